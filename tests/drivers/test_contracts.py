"""What holds for every driver of a role. Each takes another's place in an example bench."""

import math
import re

import pytest

from metrobench.analysis.toml_file import TomlFile
from metrobench.app.files import EXAMPLES
from metrobench.app.runs.identify import first_contact
from metrobench.app.simulator.rig import simulated_rig
from metrobench.drivers import roles
from metrobench.drivers.bases.driver import NUMBER
from metrobench.drivers.bases.source import waits_for_discharge
from metrobench.drivers.catalogue import all_drivers
from metrobench.drivers.errors import ForbiddenCommandError, InstrumentError, SourceTrippedError
from metrobench.drivers.links.link import LinkAdapter
from metrobench.procedures.bench import Bench

PLACES = {
    "meter": ("vi-reversal", "dmm_input"),
    "source": ("vi-reversal", "calibrator"),
    "sensor": ("vi-reversal", "weather"),
    "bath controller": ("resistance-ratio", "weather"),
    "thermometer": ("vi-reversal", "weather"),
    "readout": ("vi-reversal", "weather"),
    "switch": ("pjvs", "scanner"),
    "ratio bridge": ("current-comparator", "bridge"),
    "relay switch": ("vi-reversal-switched", "switch"),
    "synthesizer": ("pjvs", "synthesizer"),
    "bias source": ("pjvs", "bias"),
}


def every(role=object):
    drivers = [d for d in all_drivers() if issubclass(d, role) and not d.by_hand]
    return pytest.mark.parametrize("kind", drivers, ids=lambda driver: driver.model)


class Place:
    def __init__(self, kind):
        example, name = PLACES[kind.kind]
        file = TomlFile.read(EXAMPLES / "benches" / f"{example}.toml")
        table = file.data["instruments"][name]
        table["model"] = kind.model
        if kind.kind == "source":
            table["limits"] = {"voltage": "1 kV", "current": "1 mA", "ramp": "1 kV/s"}
            table["polarity"] = "positive" if hasattr(kind, "has_one_polarity") else "both"
        if kind.kind in ("thermometer", "bath controller", "readout"):
            file.data["instruments"][name] = {"model": kind.model, "address": table["address"]}
            file.data["ambient"] = {}
        if kind.kind == "readout":
            file.data["instruments"][name] |= {
                "instrument_class": "srs.SR830",
                "readings": [{"property": "x", "unit": "V"}],
                **{"baud": 9600, "command_ending": "LF", "reply_ending": "LF"},
            }
        if kind.kind == "bath controller":
            limits = {"resting_temperature": "23 °C", "temperature_limits": ["18 °C", "28 °C"]}
            file.data["instruments"][name] |= {"bath": "oil_bath", **limits}
        if kind.kind == "relay switch":
            for one in (*table["ports"], *table["connections"]):
                one["relays"] = [10 ** (kind.digits - 1) + n % 100 for n in one["relays"]]
        self.bench = Bench(file)
        self.spec = self.bench.items[name]
        self.rig, self.lab = simulated_rig(self.bench, 1)
        self.twin = self.lab.twins[name]

    def driver(self, initialise=True):
        spec, kind = self.spec, self.spec.driver
        link = self.rig.connections.open(spec.address, None, kind.framing)
        driver = kind(LinkAdapter(link), spec.name, self.rig.clock, 50.0, spec.model_dump())
        if initialise:
            driver.identify()
            driver.initialise()
        return driver


def read(meter):
    meter.start()
    return meter.fetch()


@every()
def test_a_first_contact_is_harmless(kind):
    place = Place(kind)
    (contact,) = first_contact(place.bench, [place.spec], place.rig)
    assert (contact.problem, bool(contact.identity)) == ("", True)
    assert (place.lab.live_sources(), place.lab.abuses) == ({}, [])
    assert (contact.faults, contact.stale_errors, place.twin.is_remote) == ([], [], False)


@every()
def test_a_stray_reading_is_never_stored_as_a_setting(kind):
    """Each reply in turn is replaced, as by a meter on the same gateway that runs freely."""
    driver, sent = Place(kind).driver(), []
    settings, read, write = driver.snapshot(), driver.adapter.read, driver.adapter.write
    driver.adapter.write = lambda command: (sent.append(command), write(command))
    for query, reply in settings.items():
        is_number = re.fullmatch(NUMBER, str(reply)) and reply not in ("0", "1")
        stray = "µ" if is_number or "CHAN?" in query else "9.999876543E+00"
        driver.adapter.read = lambda q=query, s=stray: (read(), s)[sent[-1].startswith(q)]
        if "?" in query or query == "V2":
            with pytest.raises(InstrumentError, match=driver.name):
                driver.snapshot()


@every()
@pytest.mark.parametrize("command", ["CAL 10", "CAL:PROT:SAVE", "FORMAT ALL", "*IDN?;CAL 0", ""])
def test_no_adjustment_can_be_sent(kind, command):
    with pytest.raises(ForbiddenCommandError):
        Place(kind).driver(initialise=False).write(command)


@every()
def test_an_instrument_that_falls_silent_raises_and_does_not_hang(kind):
    if issubclass(kind, roles.Switch):
        pytest.skip("a scanner only listens")
    place = Place(kind)
    place.twin.listen = lambda data, eoi: None
    with pytest.raises(InstrumentError, match=place.spec.name):
        place.driver()


@every(roles.Voltmeter)
def test_a_voltmeter_reads_afresh_on_a_fixed_range_and_flags_an_overload(kind):
    place = Place(kind)
    meter = place.driver()
    nominal, full_scale = kind.voltage_range(1.0)
    assert meter.measure_voltage(1.0, 5) == nominal
    for volts in (0.9, -0.4):
        place.twin.voltage = lambda start, end, volts=volts: volts
        began = place.rig.clock.monotonic()
        assert read(meter) == (pytest.approx(volts, abs=2e-3), roles.Flag.GOOD)
        assert place.rig.clock.monotonic() - began >= meter.reading_time() >= 5 / 50
    place.twin.voltage = lambda start, end: -1.3 * full_scale
    overload = read(meter)
    assert (math.isnan(overload.value), overload.flag) == (True, roles.Flag.OVERLOAD)


@every(roles.Ammeter)
def test_an_ammeter_reads_and_flags_an_overload(kind):
    place = Place(kind)
    meter = place.driver()
    largest = 1e-9 if roles.is_picoammeter(kind) else 1e-2
    meter.measure_current(largest, 5)
    place.twin.current = lambda start, end: -0.7 * largest
    assert read(meter).value == pytest.approx(-0.7 * largest, rel=0.01)
    place.twin.current = lambda start, end: 10 * largest
    assert read(meter).flag == roles.Flag.OVERLOAD


@every(roles.Ohmmeter)
def test_an_ohmmeter_keeps_below_the_current_that_it_is_given(kind):
    place, currents = Place(kind), []
    meter = place.driver()
    place.twin.resistance = lambda start, end, amperes, wires: currents.append(amperes) or 38e3
    meter.measure_resistance(50e3, 10, most_current=10e-6, wires=2)
    assert read(meter).value == pytest.approx(38e3, rel=1e-3)
    assert 0 < max(currents) <= 10e-6


@every(roles.VoltageSource)
def test_a_voltage_source_is_off_until_asked_and_gives_what_it_reads_back(kind):
    place = Place(kind)
    source = place.driver()
    assert place.lab.live_sources() == {}
    for volts in (10, 100, 1000, 0):
        assert source.apply_voltage(volts) == pytest.approx(volts, abs=1e-3)
        source.settle()
        source.check_output()
        assert place.twin.volts.level == pytest.approx(volts, rel=2e-3, abs=0.5)
    source.standby()
    assert (place.lab.live_sources(), place.lab.abuses) == ({}, [])


@every(roles.CurrentSource)
def test_a_current_source_reverses(kind):
    place = Place(kind)
    source = place.driver()
    for amperes in (0.05, -0.05):
        assert source.apply_current(amperes) == pytest.approx(amperes)
        source.settle()
        assert place.twin.amperes.level == pytest.approx(amperes, rel=1e-3)


@every(roles.VoltageSource)
def test_a_source_that_tripped_stays_off(kind):
    place = Place(kind)
    source = place.driver()
    source.apply_voltage(100)
    source.settle()
    place.twin.trip()
    if waits_for_discharge(source):  # only its falling voltage shows it
        place.rig.clock.sleep(0.5)
    for act in (source.check_output, lambda: source.apply_voltage(200)):
        with pytest.raises(SourceTrippedError):
            act()
    assert place.lab.live_sources() == {}


@every(roles.VoltageSource)
def test_another_process_can_put_a_source_in_standby_with_no_introduction(kind):
    place = Place(kind)
    place.driver().apply_voltage(500)
    assert place.lab.live_sources()
    place.driver(initialise=False).standby()
    assert place.lab.live_sources() == {}


@every(roles.Sensor)
def test_a_sensor_gives_si_values_or_nan(kind):
    reading = Place(kind).driver().read_ambient()
    near = zip(reading, (23, 45, 100_900), (0.5, 3, 200), strict=True)
    close = [abs(value - room) < margin for value, room, margin in near if not math.isnan(value)]
    assert close
    assert all(close)
