import pytest
from pymeasure.test import expected_protocol

from metrobench.drivers.errors import InstrumentError, SourceTrippedError
from metrobench.drivers.instruments.heinzinger import Heinzinger
from metrobench.drivers.links.link import LinkAdapter
from support import Rack


def supply(rating=200e3, polarity="positive", address="ASRL5::INSTR", **hidden):
    limits = {"voltage": rating, "current": 0.5e-3, "ramp": 10e3}
    stated = {"model": "Heinzinger PNC", "address": address, "limits": limits, "polarity": polarity}
    rack = Rack({"hv": hidden}, hv=stated)
    twin, levels = rack.lab.twins["hv"], [0.0]
    twin.on_change = lambda: levels.append(abs(twin.volts.level))
    return rack.driver("hv"), twin, rack, levels


def terminals(twin):
    return twin.output(twin.now, twin.now + 0.02)


@pytest.mark.parametrize(
    ("identity", "volts", "amperes"),
    [
        ("PNChp 60000-1neg", 1, 1e-3),
        ("SN 12 PNC 99999-2000 pos", 1, 1),
        ("PNChp 100000-1000pos", 1e3, 1e-3),
        ("PNC 300000-0,5ump", 1e3, 1e-6),
    ],
)
def test_its_units_follow_its_rating(identity, volts, amperes):
    with expected_protocol(Heinzinger, [("*IDN?", identity), ("MEAS:VOLT?", "-12.5")]) as source:
        assert source.measured_voltage() == 12.5 * volts
        assert source.rating.ampere_unit == amperes


@pytest.mark.parametrize("identity", ["PNC", "PNChp 60kV-1neg", "PNChp 60000-05neg"])
def test_a_name_without_a_plain_rating_is_refused(identity):
    with (
        expected_protocol(Heinzinger, [("*IDN?", identity)]) as source,
        pytest.raises(InstrumentError, match="units depend"),
    ):
        source.measured_voltage()


@pytest.mark.parametrize("rating", [10e3, 60e3, 100e3, 400e3])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_gives_what_is_asked_and_is_discharged_in_standby(rating, sign):
    polarity = "positive" if sign > 0 else "negative"
    source, twin, _, levels = supply(rating, polarity, signed_monitor=True)
    twin.load = 10e9
    for volts in (sign * rating, sign * rating / 2):
        assert source.apply_voltage(volts) == volts
        source.settle()
        assert terminals(twin) == pytest.approx(volts, rel=0.03)
    assert next(filter(None, levels)) == pytest.approx(rating / 100, rel=2e-3)
    source.standby()
    assert (twin.operating, abs(terminals(twin)) < 50) == (False, True)


def test_its_current_limit_has_the_right_unit():
    source, twin, _, _ = supply(400e3)
    twin.load = 100e6
    source.apply_voltage(60e3)
    with pytest.raises(SourceTrippedError, match="at its limit"):
        source.settle()
    assert max(course.target for course in twin._courses) == pytest.approx(50e3)


@pytest.mark.parametrize("beyond_rating", ["ignored", "clamped"])
def test_a_supply_that_counts_in_kilovolts_after_all_is_never_switched_on(beyond_rating):
    source, twin, _, levels = supply(60e3, other_unit=True, beyond_rating=beyond_rating)
    with pytest.raises(SourceTrippedError, match="counted in kilovolts"):
        source.apply_voltage(50)
    assert max(levels) == 0
    for careless in ("CURR 1", "VOLT 50", "OUTP ON"):
        twin.execute(careless)
    assert max(levels) == pytest.approx(50e3, rel=2e-3)


@pytest.mark.parametrize("discharge_time", [1.0, 60.0])
@pytest.mark.parametrize("address", ["ASRL5::INSTR", "GPIB0::8::INSTR"])
def test_a_stranger_proves_standby_past_a_stale_zero(discharge_time, address):
    source, twin, rack, _ = supply(address=address, discharge_time=discharge_time)
    source.apply_voltage(200e3)
    source.settle()
    twin.reply("0\n")
    Heinzinger(LinkAdapter(rack.link("hv")), "hv", rack.lab.clock).standby()
    assert (twin.operating, terminals(twin) < 50) == (False, True)


@pytest.mark.parametrize("fault", [{"ignores_off": True}, {"discharge_time": 1e5}])
def test_a_voltage_that_does_not_fall_is_no_standby(fault):
    source, twin, _, _ = supply(**fault)
    source.apply_voltage(5e3)
    source.settle()
    began = twin.now
    with pytest.raises(InstrumentError, match="does not fall"):
        source.standby()
    assert (twin.now - began < 15, source.is_discharging) == (True, False)


def test_a_supply_that_once_stayed_on_is_not_switched_on_again():
    source, twin, _, _ = supply(ignores_off=True)
    source.apply_voltage(5e3)
    with pytest.raises(SourceTrippedError, match="does not fall"):
        source.standby()
    twin.trip()
    source.standby()
    with pytest.raises(SourceTrippedError, match="does not fall"):
        source.apply_voltage(5e3)
    assert not twin.operating


def test_with_an_open_interlock_it_is_never_set_high_and_stays_off():
    source, twin, _, _ = supply(interlock_open=True)
    with pytest.raises(SourceTrippedError, match="set to 2000 V"):
        source.apply_voltage(100e3)
    twin.hidden["interlock_open"] = False
    twin.execute("VOLT 1")
    assert not twin.operating


@pytest.mark.parametrize("mishap", ["trip", "power_on"])
def test_a_trip_or_a_power_cut_is_final(mishap):
    source, twin, _, _ = supply()
    source.apply_voltage(50e3)
    source.settle()
    getattr(twin, mishap)()
    twin.lab.clock.sleep(0.5)
    for _ in range(2):
        with pytest.raises(SourceTrippedError):
            source.apply_voltage(50e3)
        source.standby()
    assert not twin.operating


def test_the_wrong_sign_and_too_high_a_level_are_refused():
    source, twin, rack, _ = supply(60e3, "negative")
    for volts, words in ((1e3, "is negative"), (-61e3, "rated for 60000 V")):
        with pytest.raises(InstrumentError, match=words):
            source.apply_voltage(volts)
    assert not twin.operating
    rack.equipment["hv"] = rack.equipment["hv"] | {"polarity": "positive"}
    with pytest.raises(InstrumentError, match='polarity = "negative"'):
        rack.driver("hv")
