"""The Live page's process, against served instruments that say what is really on."""

import os
import signal
import statistics
import sys
import tempfile
import time

import pytest

from metrobench.app import api
from metrobench.app.files import write_examples
from metrobench.app.live.client import Client
from metrobench.app.live.messages import Opening, Report, Setting
from metrobench.app.live.offers import limit_text, offers_of
from metrobench.app.live.tally import CHART_POINTS, Tally
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision import stops
from metrobench.drivers.roles import OVERLOAD, Reading
from support import cli, edit, serving

FAST = Setting(0.05, nplc=1)
RESISTOR = """
[standards.R1]
kind = "resistor"
nominal = "1 GΩ"
limits = { voltage = "20 V" }
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGSTOP")


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Panels:
    def __init__(self, bench, simulate=False):
        self.report, self.death = Report(), None
        opening = Opening(bench, bench.read_text("utf-8"), simulate)
        heard, ended = (
            lambda news, key=key: setattr(self, key, news) for key in ("report", "death")
        )
        self.client = Client(opening, heard, ended)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.client.thread.join(60)

    def do(self, verb, name="", *arguments):
        """Returns what the panel then has to say."""
        number = self.client.send(verb, name, *arguments)
        until(lambda: self.report.done >= number or self.death)
        assert not self.death, (self.report.ending, self.death)
        return self.notice(name)

    def notice(self, name):
        return self.report.notices[name].text if name in self.report.notices else ""

    def latest(self, name, quantity="voltage"):
        count = self.report.readings[name].count
        until(lambda: self.report.readings[name].count > count + 1)
        return self.report.readings[name].traces[quantity]

    def switch_on(self, volts):
        assert self.do("open", "calibrator") == ""
        assert self.do("operate", "calibrator", volts, "V", ()) == ""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The calibrator and both meters are behind one Prologix."""
    write_examples(folder := tmp_path_factory.mktemp("live"))
    bench = folder / "benches" / "log.toml"
    edit(bench, "instruments.calibrator", limits={"voltage": "200 V", "ramp": "100 V/s"})
    bench.write_text(bench.read_text("utf-8") + RESISTOR, "utf-8")
    with serving(bench) as (served, port):
        yield served, lambda: ask_server(port, "state")["live"]


@pytest.fixture(autouse=True)
def own_runs(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("METROBENCH_RUNNING", folder)
        yield


def status():
    return cli("status", "--json").json


def test_a_tally_keeps_its_digits_leaves_overloads_out_and_does_not_grow():
    tally, values = Tally("V", 10.0), [10.0000001 + n % 7 * 1e-7 for n in range(5000)]
    for second, value in enumerate(values):
        tally.add(second, Reading(round(value, 7)))
    tally.add(5000, OVERLOAD)
    trace = tally.trace()
    assert (trace.digits, len(trace.values), list(trace.overloads)) == (
        "OVERLOAD",
        CHART_POINTS,
        [0],
    )
    assert statistics.stdev(values) == pytest.approx(200e-9, rel=1e-3)
    assert trace.statistics == "Mean 10.00000040 V,  scatter 200 nV,  5000 readings,  1 left out"
    tally.clear()
    tally.add(5001, Reading(10.0))
    assert (tally.trace().digits, tally.trace().statistics) == ("10.0000000 V", "1 reading")


def test_a_josephson_drive_has_no_manual_control(examples):
    path = examples / "benches" / "pjvs.toml"
    kinds = {one.model: one.kind for one in offers_of(Opening(path, path.read_text("utf-8"), True))}
    assert "source" not in kinds.values() and list(kinds.values()).count("none") == 2
    drive = next(o for o in offers_of(Opening(path, path.read_text("utf-8"), True)) if o.why_not)
    with Panels(path, simulate=True) as panels:
        assert "Only a run drives it" in panels.do("open", drive.name)


def test_limits_confirmation_locks_and_safe_bind_a_manual_source(server, tmp_path):
    bench, live = server
    with Panels(bench) as panels:
        assert limit_text(panels.client.opening, "calibrator", ("R1",), "V").startswith(
            "Up to 20 V"
        )
        panels.switch_on(5.0)
        assert [panels.do("open", name, FAST) for name in ("dmm_a", "dmm_b")] == ["", ""]
        assert panels.latest("dmm_b").values[-1] == pytest.approx(5, abs=1e-3)
        told = status()
        assert (told["hazard"], told["panels"][0]["sources"]) == ("live", {"calibrator": 5.0})
        assert not told["panels"][0]["high_voltage"]
        with Panels(bench) as other:
            assert "is in use by" in other.do("open", "dmm_a", FAST)
        assert "limits of R1" in panels.do("operate", "calibrator", 30.0, "V", ("R1",))
        assert "limits of calibrator" in panels.do("operate", "calibrator", 300.0, "V", ())
        for is_clear, volts in ((False, 5), (True, 100)):
            number = panels.client.send("operate", "calibrator", 100.0, "V", ())
            until(lambda: panels.report.question and panels.report.question[0] == number)  # noqa: B023
            assert live() == pytest.approx({"calibrator": 5}, rel=1e-3)
            panels.do("answer", "", number, is_clear)
            assert live() == pytest.approx({"calibrator": volts}, rel=1e-3)
        assert status()["panels"][0]["high_voltage"]
        assert panels.latest("dmm_a").digits == "OVERLOAD"
        assert cli("safe", bench).status == 0
        assert (live(), status()["hazard"], panels.report.outputs) == ({}, "off", {})
        assert "not connected" in panels.do("operate", "calibrator", 5.0, "V", ())
        assert live() == {}

        panels.switch_on(2.0)
        panels.do("open", "dmm_a", FAST)
        assert panels.do("record", "dmm_a", tmp_path) == ""
        rows = until(lambda: (n := panels.report.readings["dmm_a"].recorded) > 5 and n)
    # To its process, a window that closes and one that is killed are the same.
    assert (live(), status()["hazard"]) == ({}, "off")
    (path,) = tmp_path.glob("*.h5")
    session = api.open_session(path)
    assert (session.status, api.verify(path)) == ("finished", [])
    assert len(session.runs[0].tables["log"]) >= rows and len(session.runs[0].tables["ambient"])
    assert api.results(session)[0].value == pytest.approx(2, abs=1e-3)


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_guardian_outlasts_the_process_and_so_does_the_recording(server, tmp_path, name):
    bench, live = server
    with Panels(bench) as panels:
        panels.switch_on(3.0)
        panels.do("open", "dmm_a", FAST)
        panels.do("record", "dmm_a", tmp_path)
        rows = until(lambda: (n := panels.report.readings["dmm_a"].recorded) > 3 and n)
        os.kill(panels.client.process.pid, getattr(signal, name))
        while (hazard := status()["hazard"]) != "off":
            assert hazard == "unknown"
        assert live() == {}
        assert "killed" in until(lambda: panels.death).message
    session = api.open_session(next(tmp_path.glob("*.journal")))
    assert session.status == "interrupted" and len(session.runs[0].tables["log"]) >= rows


def test_standby_calls_off_a_ramp_and_the_polarity_binds(examples):
    bench = examples / "benches" / "divider.toml"
    edit(bench, "instruments.supply", polarity="negative")
    with Panels(bench, simulate=True) as panels:
        panels.do("open", "supply")
        assert "polarity is negative" in panels.do("operate", "supply", 10.0, "V", ())
        number = panels.client.send("operate", "supply", -100e3, "V", ("HV200",))
        until(lambda: panels.report.question)
        panels.client.send("answer", "", number, True)
        until(lambda: panels.report.hazard.state == "live")
        number = panels.client.send("standby", "supply")
        while (report := panels.report).done < number:
            assert not (report.outputs["supply"].level and report.outputs["supply"].is_steady)
            time.sleep(0.02)
        assert (report.hazard.state, report.read_back) == ("off", ("supply",))


def with_fault(examples, **fault):
    bench = examples / "benches" / "log.toml"
    edit(bench, "simulation", faults=[fault])
    return Panels(bench, simulate=True)


def test_a_trip_is_said_and_the_source_stays_off(examples):
    with with_fault(examples, kind="trip", item="calibrator", at="5 s") as panels:
        panels.switch_on(5.0)
        panels.do("open", "dmm_a", FAST)
        assert "Look at the bench" in until(lambda: panels.notice("calibrator"))
        assert [(one.kind, one.source) for one in stops.noted()] == [("trip", "calibrator")]
        assert "not connected" in panels.do("operate", "calibrator", 5.0, "V", ())
        assert panels.latest("dmm_a").values[-1] == pytest.approx(0, abs=0.1)
        panels.switch_on(1.0)


def test_a_lost_meter_is_said_and_the_others_go_on(examples):
    fault = {"kind": "dropped connection", "item": "weather", "at": "4 s", "duration": "3 s"}
    with with_fault(examples, **fault) as panels:
        assert panels.do("open", "weather", FAST) == ""
        panels.do("open", "dmm_a", FAST)
        until(lambda: "weather" not in panels.report.readings)
        assert panels.notice("weather") and panels.latest("dmm_a").is_good
        until(lambda: panels.do("open", "weather", FAST) == "")
        assert panels.latest("weather", "pressure").digits.endswith(" hPa")


def test_a_supply_that_cannot_tell_its_state_is_live_until_it_has_discharged(examples):
    bench = examples / "benches" / "divider-references.toml"
    edit(bench, "simulation.hidden.supply", discharge_time="0.8 s")
    with Panels(bench, simulate=True) as panels:
        assert panels.do("open", "supply") == ""
        panels.client.send("operate", "supply", 3000.0, "V", ("HV200",))
        number, _ = until(lambda: panels.report.question)
        panels.client.send("answer", "", number, True)
        until(lambda: (shown := panels.report.outputs["supply"]).level and shown.is_steady)
        began = time.monotonic()
        panels.client.send("standby", "supply")
        until(lambda: panels.report.hazard.state != "live")
        # From 3 kV to 50 V takes 4.1 time constants.
        assert (panels.report.hazard.state, time.monotonic() - began > 3.3) == ("off", True)


def test_a_bench_multimeter_has_a_panel_with_six_functions(examples):
    bench = examples / "benches" / "log.toml"
    edit(bench, "instruments.dmm_a", model="Keysight 34461A")
    edit(bench, "instruments.dmm_b", model="manual meter", address=None)
    offers = {one.name: one for one in offers_of(Opening(bench, bench.read_text("utf-8"), True))}
    assert (offers["dmm_b"].kind, offers["dmm_a"].cycles) == ("none", (0.2, 1, 10, 100))
    assert len(offers["dmm_a"].functions) == 6
    with Panels(bench, simulate=True) as panels:
        for one in (one for one in offers["dmm_a"].functions if "AC" not in one.title):  # slow
            setting = Setting(0.05, one.quantity, one.ranges[one.usual_range], 1, one.wires)
            assert panels.do("open", "dmm_a", setting) == ""
        assert panels.do("open", "dmm_a", FAST) == ""
        panels.switch_on(5.0)
        assert panels.latest("dmm_a").values[-1] == pytest.approx(5.0, rel=1e-4)
