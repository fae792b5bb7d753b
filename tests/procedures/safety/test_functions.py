"""The guard binds AC by its peak, and changes a source's function only in standby."""

import math

import pytest

from metrobench.procedures.engine.hazard import LiveSource, is_high_voltage, sources_text
from metrobench.procedures.equipment.resistor import ResistorSpec
from metrobench.procedures.equipment.source import SourceSpec
from metrobench.procedures.errors import LimitError
from metrobench.procedures.safety.guard import Charge
from metrobench.procedures.safety.limits import demand_of
from metrobench.procedures.safety.source import switch_off
from support import Rack

CALIBRATOR = {"model": "Fluke 5520A", "address": "GPIB0::4::INSTR"}
EVERY_FUNCTION = ((1, "V"), (1e-3, "A"), (1, "V", 1e3), (1e-3, "A", 1e3), (100, "Ω"))


def guarded(own=None, load=None, demanded=EVERY_FUNCTION):
    """A source on 1 kΩ."""
    rack, announced = Rack(source=CALIBRATOR), []
    limits = {"voltage": 1000.0, "current": 1.0} | (own or {})
    spec = SourceSpec(name="source", limits=limits, **CALIBRATOR)
    loads = (ResistorSpec(name="load", nominal=1e3, limits=load or {}),)
    demands = tuple(demand_of(spec, loads, *one) for one in demanded)
    driver, clock = rack.driver("source"), rack.lab.clock
    charge = Charge(driver, clock, demands, loads, lambda *a: announced.append(a[1:]))
    return spec.guard(charge), rack.lab.twins["source"], announced


@pytest.mark.parametrize(("method", "per_volt"), [("apply_ac", 1), ("apply_ac_current", 1e-3)])
@pytest.mark.parametrize(
    ("own", "load", "peak", "whose"),
    [
        ({"voltage": 10.0}, None, 10.0, "source"),
        (None, {"current": 3e-3}, 3.0, "load"),
        (None, {"power": 4e-3}, 2.0, "load"),
        (None, None, 50.0, "confirmations"),
    ],
)
def test_each_limit_binds_the_peak(method, per_volt, own, load, peak, whose):
    source, twin, announced = guarded(own, load)
    rms = peak * per_volt / math.sqrt(2)
    with pytest.raises(LimitError, match=f"peak .* {whose}"):
        getattr(source, method)(1.001 * rms, 1e3)
    for level, hertz in ((-rms, 1e3), (math.nan, 1e3), (rms, 0.0), (0.0, 1e3)):
        with pytest.raises(LimitError):
            getattr(source, method)(level, hertz)
    assert (twin.rms.changes, announced) == ([], [])
    assert getattr(source, method)(0.999 * rms, 1e3) == pytest.approx(0.999 * rms, rel=1e-4)
    assert announced[0][0] == pytest.approx(0.999 * peak * per_volt, rel=1e-4)


def test_a_ramp_paces_the_peak_up_and_down_and_across_a_change_of_frequency():
    source, twin, _ = guarded({"ramp": 20.0}, demanded=[(30, "V", 50)])
    source.apply_ac(30, 50)
    source.apply_ac(30, 1e3)
    source.off()
    sizes = [math.sqrt(2) * abs(size) for _, size in twin.rms.changes]
    assert max(sizes) <= 1.002 * 0.25 * 20
    assert (sum(sizes), twin.operating) == (pytest.approx(4 * 42.43, rel=1e-3), False)


def test_every_change_of_function_is_announced_through_standby():
    source, twin, announced = guarded()
    source.apply(1.0)
    source.apply_ac(1.0, 1e3)
    source.apply_current(1e-3)
    source.apply_ac_current(1e-3, 1e3)
    assert source.apply_resistance(100.0) == 100.0
    switch_off([source])
    levels = [one for one in announced if one[0] != 0]
    assert levels[::2] == [
        (1, "V"),
        (1.4143, "V peak"),
        (1e-3, "A"),
        (1.4143e-3, "A peak"),
        (100, "Ω"),
    ]
    assert [level for level, _ in levels[1::2]] == [None] * 5
    assert (twin.live_function_changes, twin.operating, source.live) == (0, False, False)


def test_a_function_that_was_not_demanded_is_refused_and_changes_nothing():
    source, twin, _ = guarded(demanded=[(1, "V")])
    source.apply(1.0)
    for act in (lambda: source.apply_ac(1.0, 1e3), lambda: source.apply_resistance(10.0)):
        with pytest.raises(LimitError, match="did not demand"):
            act()
    assert twin.peak_volts() == pytest.approx(1.0, rel=1e-4)


def test_the_hazard_state_knows_a_peak_and_a_resistance():
    sine, ohms = LiveSource("a", 56.569, "V peak", 0.0), LiveSource("b", 1e4, "Ω", 0.0)
    assert (is_high_voltage([sine]), is_high_voltage([ohms])) == (True, False)
    assert sources_text([sine, ohms]) == "a 56.569 V peak,  b 10 kΩ"
