"""Each model's habits. What all meters owe to their roles is in the contract tests."""

import math
import re

import pytest

from metrobench.drivers.catalogue import find_driver
from metrobench.drivers.errors import (
    BusError,
    ForbiddenCommandError,
    InstrumentError,
    NoReplyError,
    PowerCycledError,
    WrongInstrumentError,
)
from metrobench.drivers.instruments.scpi_multimeters import DRIVERS
from metrobench.drivers.links.link import LinkAdapter
from metrobench.drivers.roles import Flag
from metrobench.sim.bus.addresses import has_serial_port
from metrobench.sim.core.terminals import Wave
from support import Rack

GPIB, SERIAL = "GPIB0::22::INSTR", "ASRL/dev/null/meter::INSTR"
SOCKET = "TCPIP::meter.invalid::5025::SOCKET"
MODELS = [driver.model for driver in DRIVERS]
every_model = pytest.mark.parametrize("model", MODELS)


def rack_of(model, address=GPIB, **hidden):
    rack = Rack({"dmm": hidden}, dmm={"model": model, "address": address})
    return rack, rack.lab.twins["dmm"]


def connected(model, address=GPIB, **hidden):
    rack, twin = rack_of(model, address, **hidden)
    return rack.driver("dmm"), twin


def untouched(rack, model):
    return find_driver(model)(LinkAdapter(rack.link("dmm", model)), "dmm", rack.lab.clock)


def read(meter):
    meter.start()
    return meter.fetch()


@every_model
def test_every_range_of_the_table_is_one_that_the_twin_takes_and_reads_to_its_end(model):
    meter, twin = connected(model)
    inputs = {
        "VOLT:DC": (meter.measure_voltage, "voltage", float),
        "CURR:DC": (meter.measure_current, "current", float),
        "VOLT:AC": (meter.measure_ac_voltage, "ac_voltage", lambda x: Wave(x, 1e3)),
        "CURR:AC": (meter.measure_ac_current, "ac_current", lambda x: Wave(x, 1e3)),
        "RES": (lambda x, nplc: meter.measure_resistance(x, nplc, wires=2), "load", float),
        "FRES": (meter.measure_resistance, "load", float),
    }
    for function, (measure, terminal, signal) in inputs.items():
        ranges = meter.row.ranges[function]
        for span in (*ranges, ranges[0]):
            assert measure(span.full_scale, 1) == span.name == twin.range
            assert twin.function == function.removesuffix(":DC")
            applied = signal(value := 0.97 * span.full_scale)
            setattr(twin, terminal, lambda *when, applied=applied: applied)
            assert read(meter).value == pytest.approx(value, rel=5e-3, abs=0.06 * bool(span[2]))
            assert span.amperes == (twin.test_currents[span.name] if span.amperes else 0)
        assert f":SENS:{function}:RANG?" in meter.snapshot()
    assert read(meter).flag == Flag.GOOD
    twin.load = lambda *when: math.inf
    assert read(meter).flag == Flag.OVERLOAD
    assert (meter.pending_errors(), twin.lab.abuses) == ([], [])


@every_model
def test_the_input_is_as_high_as_the_driver_tells_the_budgets(model):
    meter, twin = connected(model)
    for volts in (0.1, 10, 20, 100, 1):
        meter.measure_resistance(1e3, 1)
        is_direct = meter.measure_voltage(volts, 1) <= meter.highest_direct_range
        assert twin.input_resistance() == (1e11 if is_direct else 10e6)


@pytest.mark.parametrize("model", ["Agilent 34401A", "Keysight 34470A", "Keithley DMM7510"])
def test_a_careless_program_would_load_its_source_with_10_megohms(model):
    rack, twin = rack_of(model)
    rack.link("dmm").write("*RST;:SENS:VOLT:DC:RANG 10")
    assert (twin.range, twin.input_resistance()) == (10, 10e6)


@every_model
def test_no_filter_carries_a_reading_over_and_no_digit_is_lost(model):
    meter, twin = connected(model)
    meter.measure_voltage(10, 10)
    twin.convert = lambda volts, span, time: volts
    twin._noise, twin._thermal_emf = lambda *when: 0.0, 0.0
    for volts in (10.000123, -10.000123):
        twin.voltage = lambda start, end, volts=volts: volts
        assert read(meter).value == pytest.approx(volts, abs=1e-9)


@every_model
def test_no_other_ranges_test_current_flows_on_the_way_to_a_thermistors(model):
    meter, twin = connected(model)
    currents, execute = [], twin.execute

    def watched(message):
        execute(message)
        if twin.function in ("RES", "FRES"):
            currents.append(twin.test_currents[twin.range])

    twin.execute = watched
    meter.measure_resistance(40e3, 10, most_current=10e-6)
    assert 0 < max(currents) <= 10e-6


@every_model
@pytest.mark.parametrize("ohms", [100, 1e5])
def test_a_range_of_resistance_is_as_the_driver_foretells(model, ohms):
    meter, twin = connected(model)
    rated = meter.resistance_range(ohms, 10, None)
    assert meter.measure_resistance(ohms, 10) == rated.span
    began = twin.now
    read(meter)
    assert twin.now - began == pytest.approx(rated.seconds, abs=0.1)
    assert twin.compensates() == rated.is_compensated


def test_above_its_four_wire_ranges_a_2001_uses_two_wires_but_not_for_a_substitution():
    meter, twin = connected("Keithley 2001")
    assert (meter.measure_resistance(1e6, 1), twin.function) == (2e6, "RES")
    with pytest.raises(InstrumentError, match="210000 Ω with four wires"):
        meter.resistance_range(1e6, 1, None)


@pytest.mark.parametrize(
    ("model", "asked", "taken"),
    [
        ("34401A", 2, 10),
        ("34401A", 1000, 100),
        ("34465A", 0.05, 0.06),
        ("Keithley 2000", 100, 10),
        ("Keithley 2002", 100, 50),
        ("DMM6500", 100, 12),
        ("8588A", 1000, 500),
    ],
)
def test_the_integration_time_is_one_that_the_model_has(model, asked, taken):
    meter, twin = connected(find_driver(model).model)
    meter.measure_voltage(1, asked)
    assert twin.own("nplc") == taken == meter.offered_nplc(asked, 50.0)


@pytest.mark.parametrize(("hertz", "lowest"), [(None, 3), (10, 3), (1e3, 20), (50e3, 200)])
def test_the_ac_filter_lies_well_below_the_frequency(hertz, lowest):
    meter, twin = connected("Agilent 34401A")
    meter.measure_ac_voltage(1, 10, hertz)
    assert twin.own("filter") == lowest
    with pytest.raises(InstrumentError, match="from 3 Hz up, not at 1 Hz"):
        meter.measure_ac_current(1, 10, 1.0)


@pytest.mark.parametrize("model", list(filter(has_serial_port, MODELS)))
@pytest.mark.parametrize("address", [SERIAL, SOCKET])
def test_off_the_gpib_it_reads_notices_a_power_cycle_and_is_given_back(model, address):
    meter, twin = connected(model, address)
    twin.voltage = lambda start, end: 1.0
    meter.measure_voltage(1, 1)
    assert read(meter).value == pytest.approx(1, abs=1e-3)
    twin.power_on()
    with pytest.raises((PowerCycledError, NoReplyError)):
        read(meter)
    meter.initialise()
    meter.measure_resistance(100, 1)
    meter.give_back()
    assert (twin.is_remote, twin.function, twin.own("autorange")) == (False, "VOLT", True)
    assert twin.queue == []


def test_a_press_of_local_on_an_8845a_is_named_and_is_no_reading():
    meter, twin = connected("Fluke 8845A", SERIAL)
    twin.go_to_local()
    with pytest.raises(BusError, match="LOCAL key"):
        read(meter)


def test_an_8845a_with_early_firmware_has_no_digital_filter_to_switch_off():
    header = ":SENS:VOLT:DC:FILT:DIG?"
    assert header not in connected("Fluke 8845A", early_firmware=True)[0].snapshot()
    assert connected("Fluke 8845A")[0].snapshot()[header] == "0"


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        ("Keithley DMM6500", "speaks TSP.*command set must be SCPI"),
        ("Fluke 8846A", "not the 45's"),
        ("Keysight 34461A", "pose as an older model"),
    ],
)
def test_another_language_is_refused_with_advice_and_is_not_changed(model, advice):
    rack, _ = rack_of(model, other_language=True)
    with pytest.raises(WrongInstrumentError, match=advice):
        rack.driver("dmm")
    assert rack.lab.abuses == []


@every_model
def test_rear_terminals_are_reported(model):
    for is_rear in (False, True):
        meter = untouched(rack_of(model, rear_terminals=is_rear)[0], model)
        assert bool(meter.cautions(meter.snapshot())) == (is_rear and "34460A" not in model)


@pytest.mark.parametrize("rear_input", [False, True])
def test_an_8588a_reads_at_the_terminals_that_the_bench_file_names(rear_input):
    stated = {"model": "Fluke 8588A", "address": GPIB, "rear_input": rear_input}
    rack = Rack({"dmm": {"rear_terminals": not rear_input}}, dmm=stated)
    meter, rack.lab.twins["dmm"].voltage = rack.driver("dmm"), lambda start, end: 7.0
    assert (read(meter).value, meter.cautions(meter.snapshot())) == (pytest.approx(7, abs=0.01), [])


@every_model
def test_no_other_model_passes_for_it(model):
    identity = rack_of(model)[1].identity
    assert [one.model for one in DRIVERS if re.search(one.identity_pattern, identity)] == [model]


@every_model
def test_nothing_that_changes_the_language_or_gives_a_high_voltage_can_be_sent(model):
    meter = find_driver(model)(LinkAdapter(None))
    forbidden = ("L1", "L2", "*LANG TSP", ":SENS:FRES:MODE HIV", "*CAL?", ":MEAS:VOLT:DC?")
    for command in (*forbidden, ":CONF:VOLT:DC", ":SYST:PRES", ":SENS:VOLT:DC:INP MOHM10"):
        with pytest.raises(ForbiddenCommandError):
            meter.write(command)


@pytest.mark.parametrize(
    ("model", "reply", "value"),
    [
        ("34401A", "+1.23456789E+00", 1.23456789),
        ("34401A", "-9.90000000E+37", math.nan),
        ("DMM6500", "9.9e+37", math.nan),
        ("8588A", "9.91E37", math.nan),
        ("34401A", "+1.2345", None),
        ("34401A", "+1.23456789E+0", None),
        ("Keithley 2000", "+1.23456789E+00VDC", None),
    ],
)
def test_only_a_whole_bare_number_is_a_reading(model, reply, value):
    meter = find_driver(model)(LinkAdapter(None))
    if value is None:
        with pytest.raises(BusError):
            meter.parse_reading(reply)
    else:
        assert meter.parse_reading(reply).value == pytest.approx(value, nan_ok=True, abs=0)


def test_a_range_that_was_not_taken_is_an_error():
    meter, twin = connected("Keithley 2002")
    execute = twin.execute
    twin.execute = lambda message: "RANG 2" in message or execute(message)
    with pytest.raises(InstrumentError, match="RANG 2, but it reads back 1100"):
        meter.measure_voltage(1, 1)
