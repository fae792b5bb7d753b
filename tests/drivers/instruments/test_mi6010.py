"""The MI 6010's driver against its twin, and against messages as the public logs have them."""

import math

import pytest

from metrobench.drivers.errors import (
    BusError,
    ForbiddenCommandError,
    InstrumentError,
    NoReplyError,
    SourceTrippedError,
)
from metrobench.sim.instruments.ratio_bridge import Seen
from support import Rack

PROLOGIX = {"gateway": "TCPIP0::127.0.0.1::1234::SOCKET"}


class Bench:
    def __init__(self, hidden=None, **keys):
        stated = {"model": "MI 6010", "address": "GPIB0::15::INSTR", **keys}
        meter = {"model": "Fluke 8508A", "address": "GPIB0::6::INSTR", **keys}
        self.rack = Rack({"bridge": hidden or {}}, bridge=stated, meter=meter)
        self.twin, self.heard = self.rack.lab.twins["bridge"], []
        self.twin.look = lambda time: Seen(100.001, 10.0)
        execute = self.twin.execute
        self.twin.execute = lambda message: (self.heard.append(message), execute(message))
        self.bridge = self.rack.driver("bridge")

    def ratio(self):
        while (ratio := self.bridge.next_ratio(10)) is None:
            self.rack.lab.clock.sleep(2)
        return ratio

    def running(self, **keys):
        self.bridge.begin_ratios(10, 3.16e-3, 6, 30, **keys)
        return self


def test_it_sends_the_working_programs_sequence_with_the_current_in_milliamperes():
    bench = Bench()
    assert set(bench.heard) == {"Q", "R"}
    bench.heard.clear()
    bench.running().bridge.standby()
    assert list(dict.fromkeys(bench.heard)) == ["R", "A10.0", "I3.16", "T6", "M32", "J30", "Q", "S"]
    assert bench.heard[-2:] == ["S", "Q"]


@pytest.mark.parametrize("link", [{}, PROLOGIX])
@pytest.mark.parametrize("line_feed", [False, True])
def test_the_first_ratio_is_late_and_wild_whichever_way_a_reply_ends(link, line_feed):
    bench = Bench({"line_feed": line_feed}, **link)
    meter, clock = bench.rack.driver("meter"), bench.rack.lab.clock
    bench.running()
    began, first = clock.monotonic(), bench.ratio()
    assert clock.monotonic() - began == pytest.approx(118, abs=3)
    assert "8508" in meter.identify()
    assert first / 10.0001 - 1 == pytest.approx(4.6e-6, abs=0.1e-6)
    assert bench.ratio() == pytest.approx(10.0001, rel=0.1e-6)


@pytest.mark.parametrize(
    "command", ["C", "X", "Z", "E", "j", "Y0.0", "*IDN?", "s", "I1E-2", "B1.0"]
)
def test_what_must_never_be_sent_cannot_be(command):
    with pytest.raises(ForbiddenCommandError):
        Bench().bridge.write(command)


def test_a_silent_bridge_is_not_asked_for_its_name():
    bench = Bench()
    bench.twin.reply = lambda text: None
    with pytest.raises(NoReplyError):
        bench.bridge.identify()
    assert bench.rack.lab.abuses == []


@pytest.mark.parametrize(
    ("message", "outcome"),
    [
        ("&1.000056712155", 1.000056712155),
        ("&0.9999918030642", 0.9999918030642),
        ("#12", None),
        ("&1.0000", BusError),
        ("1.000056712155", BusError),
        ("E 9", SourceTrippedError),
        ("E:15", SourceTrippedError),
        ("E 10", InstrumentError),
        ("N", SourceTrippedError),
    ],
)
def test_each_kind_of_message(message, outcome):
    bench = Bench().running()
    bench.twin.reply(f"{message}\r")
    if isinstance(outcome, type):
        with pytest.raises(outcome, match="bridge") as raised:
            bench.bridge.next_ratio(1)
        assert raised.type is outcome
    else:
        assert bench.bridge.next_ratio(1) == outcome


def test_an_open_lead_stops_it_for_good_unless_that_was_looked_for():
    bench = Bench({"open_lead": True})
    assert math.isnan(bench.running(may_be_open=True).ratio())
    bench.bridge.standby()
    with pytest.raises(SourceTrippedError, match=r"error 13 \(check connections\)"):
        bench.running().ratio()
    bench.bridge.standby()
    with pytest.raises(SourceTrippedError):
        bench.running()
    assert not bench.twin.operating


def test_standby_at_the_front_panel_is_noticed_when_a_ratio_is_overdue():
    bench = Bench().running()
    bench.ratio()
    bench.twin.trip()
    began = bench.twin.now
    with pytest.raises(SourceTrippedError, match="standby by itself"):
        bench.ratio()
    assert bench.twin.now - began < 3 * 12


def test_a_standby_that_toggles_never_switches_the_current_on():
    bench, levels = Bench({"standby_toggles": True}).running(), []
    bench.twin.on_change = lambda: levels.append(bench.twin.amperes)
    bench.rack.driver("bridge")  # as another process would
    bench.rack.driver("bridge").standby()
    assert levels == [0]


def test_a_trip_is_neither_toggled_away_nor_hidden_by_standby():
    bench = Bench({"standby_toggles": True}).running()
    bench.twin.trip()
    bench.bridge.standby()
    with pytest.raises(SourceTrippedError):
        bench.running()
    assert "S" not in bench.heard


def test_a_standby_that_is_not_confirmed_is_an_error():
    bench = Bench().running()
    execute = bench.twin.execute
    bench.twin.execute = lambda message: message == "S" or execute(message)
    with pytest.raises(InstrumentError, match="does not confirm standby"):
        bench.bridge.standby()


def test_a_lost_setting_does_not_leave_the_last_runs_current():
    bench, lost = Bench().running(), ["I0.1"]
    bench.bridge.standby()
    execute = bench.twin.execute
    bench.twin.execute = lambda message: lost.pop() if message in lost else execute(message)
    bench.bridge.begin_ratios(10, 100e-6, 6, 5)
    assert (lost, bench.twin.amperes) == ([], pytest.approx(100e-6))


def test_a_trip_as_the_current_comes_on_is_not_undone_by_its_repetition():
    bench = Bench()
    clock, sleep = bench.rack.lab.clock, bench.rack.lab.clock.sleep

    def sleep_and_trip(seconds):
        sleep(seconds)
        if seconds > 0.1 and bench.twin.operating:
            clock.sleep = sleep
            bench.twin.trip()

    clock.sleep = sleep_and_trip
    with pytest.raises(SourceTrippedError):
        bench.running()
    assert not bench.twin.operating


def test_a_silent_bridge_that_has_confirmed_standby_is_not_toggled_on():
    bench = Bench({"standby_toggles": True})
    bench.twin.reply = lambda text: None
    with pytest.raises(NoReplyError):
        bench.bridge.standby()
    assert not bench.twin.operating
