"""pymeasure's own classes as readouts, with each trap of that library."""

import math

import pytest
import tomlkit

from metrobench.analysis.errors import InputError
from metrobench.app.runs.identify import first_contact
from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.window.backend.equipment.contact import try_instrument
from metrobench.drivers.errors import BusError, ForbiddenCommandError, InstrumentError
from metrobench.drivers.links.link import LinkAdapter
from metrobench.drivers.roles import Flag
from metrobench.procedures.bench import Bench
from metrobench.recording.files import open_session
from support import cli

K2000, DMM6500 = "keithley.Keithley2000", "KeithleyDMM6500"
SEQUENCE = 'bench = "b.toml"\n[[steps]]\nprocedure = "log"\nsettings = { count = 5 }\n'


def text(kind, *properties, **keys):
    readings = [one if isinstance(one, dict) else {"property": one} for one in properties]
    table = {"model": "pymeasure", "address": "GPIB0::8::INSTR", "instrument_class": kind}
    table |= {"readings": [{"unit": "V"} | one for one in readings], **keys}
    return tomlkit.dumps({"laboratory": "L", "instruments": {"it": table}})


def setting(**values):
    return {"setup": [{"property": key, "value": value} for key, value in values.items()]}


def connected(*arguments, **keys):
    bench = Bench.parse(text(*arguments, **keys), "b.toml")
    spec, (rig, lab) = bench.items["it"], simulated_rig(bench, 1)
    link = rig.connections.open(spec.address, None, spec.framing)
    driver = spec.driver(LinkAdapter(link), "it", rig.clock, 50.0, spec.model_dump())
    script = lab.twins["it"].stated["script"] = dict(spec.plan.script)
    return driver, script, lab


def contact_with(*arguments, **keys):
    bench = Bench.parse(text(*arguments, **keys), "b.toml")
    return first_contact(bench, bench.instruments, simulated_rig(bench, 1)[0])[0]


def test_it_is_checked_logged_and_replayed_with_no_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pymeasure.instruments.instrument.VISAAdapter", pytest.fail)
    kelvin = {"property": "input_A.kelvin", "unit": "K", "accuracy": 0.3}
    serial = {"address": "ASRL3::INSTR", "baud": 57600, "parity": "odd", "data_bits": 7}
    serial |= {"command_ending": "CR LF", "reply_ending": "CR", "identity": "MODEL331"}
    serial["examples"] = [{"message": "KRDG? A", "reply": "+1.00000012345E+01"}]
    (tmp_path / "b.toml").write_text(text("LakeShore331", kelvin, "input_B.sensor", **serial))
    (tmp_path / "s.toml").write_text(SEQUENCE)
    checked = cli("check", "s.toml", "--sim")
    assert (checked.status, checked.err) == (0, "")
    assert "For each reading of input_A.kelvin: 'KRDG? A'" in checked.out
    assert cli("run", "s.toml", "--sim", "--out", "r.h5").status == 0
    (run,) = open_session(tmp_path / "r.h5").runs
    assert run.tables["log"]["it_input_A_kelvin"].tolist() == [10.0000012345] * 5
    assert (run.results[0]["unit"], run.results[0]["u"]) == ("K", pytest.approx(0.3 / 3**0.5))
    assert (run.truths, run.instruments["it"]["settings"]["class"]) == ({}, "LakeShore331")
    assert cli("replay", "r.h5", "--transcript").status == 0


def test_the_windows_test_reads_each_property(tmp_path):
    tested = try_instrument((tmp_path / "b.toml", text("SR830", "x", "y")), "it", True, True)
    assert (tested.contact.problem, tested.reading) == ("", "x: 1 V   y: 1 V")


@pytest.mark.parametrize(
    ("arguments", "keys", "said"),
    [
        (("os.system", "x"), {}, "no class of pymeasure"),
        (("subprocess.Popen", "x"), {}, "has no class"),
        (("ni.DAQmx", "x"), {}, "has no class"),
        (("srs.SR831", "x"), {}, "Did you mean srs.SR830"),
        (("SR830", "reset"), {}, "has no property 'reset'"),
        (("SR830", "__class__"), {}, "is no property"),
        (("SR830", "adapter.connection"), {}, "is no property"),
        (("LakeShore331", "input_A.parent.id"), {}, "is no property"),
        (("SR830", "x"), {"address": "ASRL1::INSTR"}, "baud and command_ending and reply_ending"),
        (("Danfysik8500", "current"), {}, "'ERRT', which is a command of its constructor"),
        (("ParkerGV6", "position"), {}, "command of its constructor"),
        (("Yokogawa7651", "source_voltage"), {}, "'H0;E'"),
        (("ITC503", "temperature_1"), {}, "VISA resource itself"),
        (("aja.DCXS", "power"), {}, "VISA resource itself"),
        (("AMI430", "field"), {}, "reads without asking"),
        (("Keithley2400", "voltage"), setting(source_enabled=True), "may drive something"),
        (("Keithley2450", "voltage"), setting(voltage_range=2), "may drive something"),
        (("LD400P", "voltage"), setting(mode="C"), "may drive something"),
        ((K2000, "voltage"), setting(beep_state="disabled"), "only a measurement's"),
        ((K2000, "voltage"), setting(voltage_reference=10.0000123), "which is another value"),
        ((K2000, "voltage"), setting(voltage_range=2000), "which is another value"),
        ((K2000, "voltage"), setting(mode="voltage;:CAL:PROT:SAVE"), "setting mode cannot"),
        ((K2000, "voltage", "resistance"), {}, "as another does"),
        ((K2000, "mode"), {}, "no single number"),
        ((DMM6500, "voltage"), setting(capacitance_range=1e-6), "another setting's commands"),
    ],
)
def test_what_is_unsafe_or_unsound_is_refused_as_the_bench_is_read(arguments, keys, said):
    with pytest.raises(InputError) as refusal:
        Bench.parse(text(*arguments, **keys), "b.toml")
    assert said in str(refusal.value)


def test_a_first_contact_lists_every_message_and_sends_none_of_them():
    contact = contact_with(DMM6500, "voltage", **setting(mode="voltage", voltage_range=10))
    assert contact.would_send["Asked for by its class, and never sent"] == ["*LANG SCPI"]
    assert contact.would_send["To set voltage_range"][-1].endswith("RANG 10")
    assert [line.split()[-1] for line in contact.transcript if "write" in line] == ["'*IDN?'"]
    assert contact_with("AgilentE4980", "frequency").would_send["As its class is built"]


def test_a_name_that_selects_nothing_and_a_reset_are_warned_of():
    assert "whatever function" in contact_with(K2000, "resistance").warnings[-1]
    assert (
        "whatever function"
        in contact_with(K2000, "resistance", **setting(mode="voltage")).warnings[-1]
    )
    assert not contact_with(K2000, "voltage", identity="2000", **setting(mode="voltage")).warnings
    assert "may reset its range" in contact_with("Agilent34410A", "voltage_dc").warnings[-1]


@pytest.mark.parametrize("reply", ["+1.0000", "+1.000000E+0", "", "+1.0E+00VDC,+12SECS", "1,2"])
def test_only_one_whole_number_is_a_reading(reply):
    driver, script, _ = connected(K2000, "voltage")
    driver.initialise()
    script[":READ?"] = [reply]
    with pytest.raises(BusError, match="it: "):
        driver.read_property(0)
    script[":READ?"] = ["+9.9E37"]
    value, flag = driver.read_property(0)
    assert (math.isnan(value), flag) == (True, Flag.OVERLOAD)


def test_a_list_gives_the_element_that_is_named():
    driver, script, _ = connected("SR830", {"property": "xy", "index": 1})
    script[next(iter(script))] = ["1.5e-3,-2.5e-3"]
    driver.initialise()
    assert driver.read_property(0).value == -2.5e-3


def test_a_setting_that_the_instrument_refuses_is_an_error():
    driver, script, _ = connected(DMM6500, "voltage", **setting(voltage_range=10))
    script["SYST:ERR?"] = ['-222,"Out of range"']
    with pytest.raises(InstrumentError, match="Out of range"):
        driver.initialise()


def test_the_wrong_instrument_is_noticed():
    driver, _, lab = connected("SR830", "x", identity="SR830")
    lab.twins["it"].stated["identity"] = "5520A"
    with pytest.raises(InstrumentError, match="but it answers"):
        driver.identify()


@pytest.mark.parametrize("message", ["*CAL?", ":OUTP ON", "X?;:SOUR:VOLT 1", "X?\nCAL 0", "L2"])
def test_every_message_of_a_run_is_screened(message):
    with pytest.raises(ForbiddenCommandError):
        connected("SR830", "x")[0].send(message)


def test_its_waits_pass_on_the_runs_clock(monkeypatch):
    driver, _, lab = connected("SR830", "x")
    slow = property(lambda self: float(self.ask("OUTP?1", query_delay=3600)))
    monkeypatch.setattr("pymeasure.instruments.srs.SR830.x", slow)
    driver.initialise()
    assert lab.clock.monotonic() >= 3600
