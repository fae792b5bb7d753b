"""The thermometers, at the wire and against their twins."""

import pytest

from metrobench.drivers.errors import InstrumentError
from metrobench.procedures.results import reduce_record
from support import Rack, edit, simulate

MODELS = pytest.mark.parametrize("model", ["Fluke 1594A", "Fluke 1529"])


def readout(model, address="ASRL5::INSTR", **hidden):
    probe = {"model": "probe", "thermometer": {"name": "readout"}, "channel": 2}
    rack = Rack({"readout": hidden}, readout={"model": model, "address": address}, prt=probe)
    return rack.driver("readout")


@pytest.mark.parametrize(
    ("model", "reply", "celsius"),
    [
        ("Fluke 1594A", "231.92811,C,4,2009-03-23 14:33:20", 231.92811),
        ("Fluke 1594A", "23,C,4,2009-03-23 14:33:20", 23.0),
        ("Fluke 1529", "1,4,73.4,F,14,5,35,2000,9,5", 23.0),
    ],
)
def test_replies_in_the_manuals_forms(model, reply, celsius):
    driver = readout(model)
    driver.ask = lambda command: reply if command == "FETC? 4" else "16"
    assert driver.read_temperature(4) == pytest.approx(celsius)


@MODELS
@pytest.mark.parametrize("unit", "CFK")
@pytest.mark.parametrize("address", ["ASRL5::INSTR", "GPIB0::7::INSTR"])
def test_any_unit_of_temperature_gives_celsius(model, unit, address):
    assert readout(model, address, unit=unit).read_temperature(2) == pytest.approx(23, abs=0.1)


@MODELS
def test_ohms_are_never_taken_for_degrees(model):
    with pytest.raises(InstrumentError, match="no temperature"):
        readout(model, unit="O").read_temperature(2)


@MODELS
def test_a_channel_that_has_stopped_does_not_give_its_last_reading_again(model):
    driver = readout(model, stops_after=1.0)
    driver.read_temperature(2)
    with pytest.raises(InstrumentError, match="no new readings"):
        driver.read_temperature(2)


def test_the_1594a_says_why_it_is_silent():
    with pytest.raises(InstrumentError, match="no reading of channel 3"):
        readout("Fluke 1594A").read_temperature(3)
    with pytest.raises(InstrumentError, match="not measuring"):
        readout("Fluke 1594A", measuring=False).read_temperature(2)


@pytest.mark.parametrize("model", ["Fluke 1594A", "manual thermometer"])
def test_a_baths_probe_takes_the_place_of_its_typed_temperature(examples, model):
    bench = examples / "benches" / "resistance-ratio.toml"
    sequence = examples / "sequences" / "resistance-ratio.toml"
    address = None if "manual" in model else "GPIB0::7::INSTR"
    edit(bench, "instruments.readout", model=model, address=address)
    edit(bench, "standards.prt", kind="probe", thermometer="readout", accuracy="2 mK")
    edit(bench, "standards.oil_bath", thermometer="prt", temperature=None)
    edit(bench, "simulation.unstated.oil_bath", temperature={"value": "23.4 °C", "u": "0 K"})
    for step in "01":
        edit(sequence, f"steps.{step}.settings", cycles=4)
    record = simulate(sequence)[0].runs[0]
    (result,) = reduce_record(record).results
    (line,) = (line for line in result.budget if line.quantity == "prt temperature")
    assert line.value == pytest.approx(23.4, abs=0.003)
    assert (len(record.tables["probes"]) == 2) == ("manual" in model)


@MODELS
def test_a_line_feed_that_comes_as_a_message_of_its_own_is_no_reply(model):
    driver = readout(model, "TCPIP::readout.invalid::hislip0::INSTR")
    assert [driver.read_temperature(2) for _ in range(3)] == pytest.approx([23] * 3, abs=0.1)
