"""What holds for every meter of AC, and every source of AC or resistance."""

import math

import pytest

from metrobench.drivers import roles
from metrobench.drivers.catalogue import all_drivers
from metrobench.drivers.errors import ForbiddenCommandError, InstrumentError, SourceTrippedError
from metrobench.drivers.meter_functions import METER_FUNCTIONS, full_scale, select_function
from metrobench.sim.core.terminals import Wave
from support import Rack


def models(role):
    return [one.model for one in all_drivers() if issubclass(one, role) and not one.by_hand]


def every(role):
    return pytest.mark.parametrize("model", models(role))


def connected(model, hidden=None, **stated):
    rack = Rack({"it": hidden or {}}, it={"model": model, "address": "GPIB0::4::INSTR", **stated})
    return rack.driver("it"), rack.lab.twins["it"], rack.lab


def read(meter):
    meter.start()
    return meter.fetch()


def later(lab):
    now = lab.clock.monotonic()
    return now + 5, now + 6


@pytest.mark.parametrize("hertz", [None, 10.0, 1e3])
@pytest.mark.parametrize(
    ("name", "model"),
    [(n, m) for n in ("ac voltage", "ac current") for m in models(METER_FUNCTIONS[n].role)],
)
def test_an_ac_meter_reads_rms_with_a_filter_that_suits_and_flags_an_overload(name, model, hertz):
    meter, twin, lab = connected(model)
    if hertz == 10 and model in ("Keithley 2001", "Keithley 2002"):
        with pytest.raises(InstrumentError, match="from 20 Hz up"):
            select_function(meter, name, 0.09, 10, hertz=hertz)
        hertz = 20.0
    select_function(meter, name, 0.09, 10, hertz=hertz)
    setattr(twin, name.replace(" ", "_"), lambda start, end: Wave(0.08, hertz or 50.0))
    assert read(meter).value == pytest.approx(0.08, rel=2e-3)
    too_much = 1.05 * full_scale(type(meter), name, 0.09)
    setattr(twin, name.replace(" ", "_"), lambda start, end: Wave(too_much, hertz or 50.0))
    assert read(meter).flag == roles.Flag.OVERLOAD
    meter.measure_voltage(1.0, 1)
    twin.voltage = lambda start, end: -0.5
    assert (read(meter).value, lab.abuses) == (pytest.approx(-0.5, rel=1e-3), [])


@every(roles.RatedAmmeter)
def test_a_multimeter_tells_its_range_of_current_beforehand(model):
    meter, _, _ = connected(model)
    for amperes in (1e-4, 0.011, 1.0):
        nominal, top = meter.current_range(amperes)
        assert (meter.measure_current(amperes, 1), top >= amperes) == (nominal, True)
    with pytest.raises(InstrumentError, match="50"):
        meter.current_range(50.0)


@pytest.mark.parametrize(("hertz", "filtered"), [(1e3, 1), (2e5, 0)])
def test_a_3458a_samples_in_step_with_a_known_frequency(hertz, filtered):
    meter, twin, _ = connected("HP 3458A")
    twin.ac_voltage = lambda start, end: Wave(7.0, hertz)
    meter.measure_ac_voltage(7.0, 10, hertz)
    assert (twin.settings["SETACV"], twin.settings["LFILTER"]) == (3, filtered)
    values = [read(meter).value for _ in range(4)]
    assert max(values) - min(values) < 1e-4  # sampled at random, they would scatter by 3 mV
    with pytest.raises(InstrumentError, match="700 V AC"):
        meter.measure_ac_voltage(750, 10)


@every(roles.TrueOhmmeter)
def test_true_ohms_are_free_of_thermal_voltages(model):
    meter, twin, _ = connected(model)
    twin.load, twin._thermal_emf = (lambda start, end, amperes: 100.0), 1e-4
    meter.measure_resistance(100, 10, most_current=1e-3)
    is_compensated = meter.resistance_range(100, 10, 1e-3).is_compensated
    assert read(meter).value == pytest.approx(100.0 if is_compensated else 100.1, abs=2e-3)
    meter.measure_true_ohms(100, 10, most_current=1e-3)
    assert read(meter).value == pytest.approx(100.0, abs=2e-3)
    with pytest.raises(InstrumentError, match="true ohms"):
        meter.measure_true_ohms(1e6, 10)


def test_an_8508a_reads_at_its_rear_input_if_it_has_one():
    meter, twin, _ = connected("Fluke 8508A", rear_input=True)
    twin.voltage = lambda start, end: 1.5
    meter.measure_voltage(1.5, 10)
    assert (read(meter).value, meter.snapshot()["input"]) == (pytest.approx(1.5, rel=1e-4), "rear")
    with pytest.raises(InstrumentError, match="no rear input"):
        connected("Fluke 8508A", {"has_rear_input": False}, rear_input=True)


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("HP 3458A", "ACV 10;CAL 10"),
        ("HP 3458A", "SCAL 10"),
        ("Fluke 8508A", "HIV_OHMS 1E7,RESL7,FAST_ON,FILT_OFF,TWO_WR"),
        ("Fluke 8508A", "INPUT REAR;CAL?"),
        ("Fluke 5520A", "OUT 1 V"),
        ("Fluke 5520A", "OUT 1 OHM;CAL_START MAIN"),
        ("Fluke 5720A", "OUT 1 V, 50 HZ;CAL_STORE"),
    ],
)
def test_nothing_rides_on_the_commands_of_these_functions(model, command):
    with pytest.raises(ForbiddenCommandError):
        connected(model)[0].write(command)


@every(roles.AcVoltageSource)
def test_an_ac_source_gives_what_it_reads_back_up_to_the_ends_of_its_span(model):
    source, twin, lab = connected(model)
    for hertz in (10.0, 20.0, 1234.5, 1e3, 5e4, 3e5):
        for volts in source.ac_voltage_span(hertz):
            assert source.apply_ac_voltage(volts, hertz) == pytest.approx(volts, rel=1e-5)
            source.settle()
            assert twin.ac_output(*later(lab)) == pytest.approx((volts, hertz), rel=1e-3, abs=1e-5)
            assert lab.live_sources()["it"] == pytest.approx(1.4142 * volts, rel=1e-3, abs=2e-5)
        with pytest.raises(InstrumentError, match="gives"):
            source.apply_ac_voltage(1.01 * source.ac_voltage_span(hertz)[1], hertz)
    for hertz in (0.0, -50.0, 1e9, math.nan):
        with pytest.raises(InstrumentError, match="not at"):
            source.apply_ac_voltage(1.0, hertz)
    source.standby()
    assert (lab.live_sources(), lab.abuses) == ({}, [])


@every(roles.AcCurrentSource)
def test_an_ac_current_that_tripped_stays_off(model):
    source, twin, lab = connected(model)
    for amperes in source.ac_current_span(1e3):
        source.apply_ac_current(amperes, 1e3)
        assert twin.ac_current(*later(lab)).rms == pytest.approx(amperes, rel=1e-2)
    twin.trip()
    with pytest.raises(SourceTrippedError):
        source.apply_ac_current(0.1, 1e3)
    assert lab.live_sources() == {}


@every(roles.ResistanceSource)
def test_a_resistance_is_what_it_reads_back_and_standby_opens_it(model):
    source, twin, lab = connected(model)
    for ohms, wires in ((0.0, 4), (10.0, 4), (1e8, 2), (19e3, 4), (10.0, 2)):
        known = source.apply_resistance(ohms, wires)
        source.settle()
        error = twin.presented_resistance(*later(lab), 1e-3) - known
        leads = 0.02 * (wires == 2)
        assert error == pytest.approx(leads, abs=2e-3 + ohms * (3e-5 if wires == 4 else 5e-4))
        assert lab.live_sources() == {"it": 0.0}
    source.standby()
    assert twin.presented_resistance(*later(lab), 1e-3) == math.inf
    for ohms, wires in ((-1.0, 2), (1e10, 2), (1e8, 4), (math.nan, 2)):
        with pytest.raises(InstrumentError, match=model):
            source.apply_resistance(ohms, wires)
    assert (lab.live_sources(), lab.abuses) == ({}, [])


@every(roles.ResistanceSource)
def test_a_function_changes_only_in_standby(model):
    source, twin, lab = connected(model)
    functions = (
        lambda: source.apply_voltage(5.0),
        lambda: source.apply_ac_voltage(5.0, 1e3),
        lambda: source.apply_current(1e-3),
        lambda: source.apply_ac_current(1e-3, 1e3),
        lambda: source.apply_resistance(1e3),
    )
    for first in functions:
        for second in functions:
            first(), second(), source.settle()
    assert (twin.live_function_changes, lab.abuses) == (0, [])


@pytest.mark.parametrize("is_wired", [False, True])
def test_a_5720a_gets_its_own_sense_back_after_a_resistance(is_wired):
    source, twin, _ = connected(
        "Fluke 5720A", {"external_sense": is_wired}, external_sense=is_wired
    )
    for then in (lambda: source.apply_voltage(1.0), source.give_back, source.initialise):
        assert source.apply_resistance(1e4, 2 if is_wired else 4) != 1e4  # its calibrated value
        source.standby()
        then()
        assert twin._keywords["EXTSENSE"] == ("ON" if is_wired else "OFF")
    assert source.notices == []


@pytest.mark.parametrize("hidden", [{"waveform": "SQUARE"}, {"dc_offset": 3.0}])
def test_a_5520a_with_another_wave_than_a_plain_sine_stays_off(hidden):
    source, _, lab = connected("Fluke 5520A", hidden)
    with pytest.raises(InstrumentError, match="at its panel"):
        source.apply_ac_voltage(10.0, 1e3)
    assert (lab.live_sources(), lab.abuses) == ({}, [])


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize(
    ("model", "left"),
    [(model, "OUT 10 V, 1 KHZ;OPER") for model in models(roles.AcVoltageSource)]
    + [("Fluke 5520A", "OUT 100 OHM;OPER"), ("Datron 4708", "F1R6M10O1=")],
)
def test_a_source_that_was_left_in_another_function_gives_dc_when_asked(model, left, when):
    source, twin, lab = connected(model)
    twin.execute(left)
    assert twin.operating
    if when == "before":
        source.initialise()
        assert not twin.operating
    source.apply_voltage(2.0)
    source.settle()
    assert twin.ac_output(*later(lab)).rms == 0
    assert twin.output(*later(lab)) == pytest.approx(2.0, rel=1e-4)
