"""Carries out the panels' orders, one at a time, and reads the meters in between.

One thread speaks to all the instruments, so they may share a gateway.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...analysis.text import read_text
from ...drivers.errors import InstrumentError, SourceTrippedError
from ...drivers.roles import Source
from ...procedures.bench import Bench
from ...procedures.engine.context import Context
from ...procedures.engine.direct import DirectBench, UnsafeError
from ...procedures.engine.recovery import describe
from ...procedures.equipment.thermometer import probes_among
from ...procedures.sequences.prompts import Prompt
from ...recording.errors import SessionFileError
from ...recording.session import Json
from ..runs.launch import choose_rig
from ..simulator.rig import wire_as_for_a_log
from ..supervision import control_socket, hazards, stops
from ..supervision.locks import PANELS, InUseError
from .custody import Custody
from .inbox import SWITCHED_OFF, Inbox
from .messages import Notice, Opening, Order, Report, Setting
from .meters import Meters
from .offers import offer_of
from .readout import Readout
from .recording import Recording, log_of
from .sources import Sources

_TICK, _REPORT_INTERVAL, _CHECK_INTERVAL = 0.02, 0.2, 1.0
_MOST_FAULTS = 3
# For checking a recording's settings and creating its journal.
_DISK_PATIENCE = 10.0


class _CalledOffError(InputError):
    """A later order takes the place of a ramp or a confirmation."""


class Service:
    def __init__(self, opening: Opening, inbox: Inbox, tell: Callable[[Report], None]) -> None:
        self._opening, self._inbox, self._tell = opening, inbox, tell
        self._control = control = inbox.control
        self._bench = bench = Bench.parse(opening.text, opening.path)
        self._specs = {spec.name: spec for spec in bench.instruments}
        inbox.sources = frozenset(n for n, s in self._specs.items() if issubclass(s.driver, Source))
        rig = choose_rig(bench, self, opening.simulate, speed=1.0 if opening.simulate else None)
        self._simulated_hands = rig.operator if rig.simulated else None
        self._rig = replace(rig, operator=self)
        # It names the panels in another's "is in use by", and lets `safe` find their channel.
        self.channel = Path(f"{opening.path.resolve()} {PANELS}{os.getpid()})")
        self._custody = Custody(bench, self._rig, control, self.channel)
        self._direct = direct = DirectBench(bench, self._rig, control)
        self._station, self._notices = direct.station, dict[str, Notice]()
        self._meters, self._sources = Meters(self._notices), Sources(direct, self._report)
        self._order = Order(0, "off")
        self._done = self._switchings_off = 0
        self._confirmed_off: tuple[str, ...] = ()
        self._question: tuple[int, str] | None = None
        self._ending = ""
        self._report_due = self._check_due = 0.0
        direct.between_steps = self._between_steps
        direct.connect([], self._on_live)
        direct.context.on_event = lambda event: self._hear(event.kind, event.message, event.details)
        self._station.conditions.tell(self._hear_of_condition)

    def serve(self) -> None:
        """Until the control says stop. Every way out ends in standby, or with the guardian."""
        with control_socket.listening(self.channel, self._reply, is_listed=False, has_panels=True):
            try:
                while not (self._control.is_stopping or self._ending):
                    self._turn()
            finally:
                if self._station.drivers:
                    self._shut(self._ending or "The window has closed.")
                self._meters.wait_until_sealed()
                self._report()

    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        """As the rig's operator. Even on the simulator it is a person who confirms."""
        self._question = (number := self._order.number, prompt.text)
        try:
            while self._inbox.answer[0] != number:
                check()
                self._between_steps()
                self._direct.clock.sleep(_TICK)
        finally:
            self._question = None
        if not self._inbox.answer[1]:
            raise InputError("The high voltage was not confirmed, so nothing was changed.")
        return "confirmed at the manual panel"

    def _turn(self) -> None:
        if (asked := self._inbox.switchings_off) != self._switchings_off:
            self._shut(SWITCHED_OFF)
            self._control.resume()
            self._switchings_off = asked
        elif order := self._inbox.take():
            if order.number > self._inbox.void_up_to and order.verb != "answer":
                self._order = order
                self._notices.pop(order.name, None)
                self._attempt(order.name, lambda: self._carry_out(order))
            self._done = order.number
            self._report()
        else:
            self._attempt("", self._idle)

    def _idle(self) -> None:
        self._meters.attend()
        if (now := self._rig.clock.monotonic()) >= self._check_due:
            self._check_due = now + _CHECK_INTERVAL
            self._direct.check_sources()
        self._report_if_due()
        self._direct.clock.sleep(_TICK)

    def _carry_out(self, order: Order) -> None:
        actions: dict[str, Callable[..., None]] = {
            "open": self._open,
            "close": lambda name: self._close([name]),
            "close all": lambda _: self._close(list(self._station.drivers)),
            "clear": lambda name: self._readout(name).clear(),
            "record": self._record,
            "end record": self._end_recording,
            "operate": self._operate,
            "standby": self._stand_by,
        }
        actions[order.verb](order.name, *order.arguments)

    def _attempt(self, name: str, action: Callable[[], None]) -> None:
        was_live = self._sources.live
        try:
            with self._direct.operation():
                action()
        except InputError as refusal:
            self._notices[name] = Notice(str(refusal))
        except Exception as failure:
            if self._control.is_pausing or self._control.is_stopping:
                return  # the next turn closes everything
            if name in self._sources.connected:
                was_live.append(name)
            self._recover(failure, self._meters.suspect or name, bool(was_live))

    def _recover(self, failure: Exception, suspect: str, was_live: bool) -> None:
        """The sources have been sent to standby. They stay closed, and the meters go on."""
        cause = failure.__context__ if isinstance(failure, UnsafeError) else failure
        why, meters = describe(cause or failure), self._meters
        if isinstance(cause or failure, SourceTrippedError):  # no queue may switch it on unasked
            specs = [self._specs[name] for name in self._sources.connected]
            stops.note("trip", stops.source_places(self._bench, specs, self._rig.is_virtual), why)
        if self._sources.live:
            self._sources.in_doubt, self._ending = tuple(self._sources.live), why
            return
        meters.report("fault", why)
        lost = {}
        if was_live:
            text = f"{why} The source is in standby. Look at the bench before you connect it again."
            lost = dict.fromkeys(self._sources.connected, text)
        if readout := meters.readouts.get(suspect):
            readout.faults += 1
            if readout.faults >= _MOST_FAULTS:
                lost[suspect] = why
            else:
                self._notices[suspect] = Notice(f"It was connected again, after: {why}", "warning")
        elif suspect:
            lost.setdefault(suspect, why)
        self._lose(lost)
        self._report()
        with self._control.shielded():
            self._release_unused()
            self._lose(self._station.restore_those_that_answer())
            for name in list(meters.readouts):
                try:
                    meters.set_up(name, self._station.drivers[name])
                except Exception as error:
                    self._lose({name: describe(error)})
            meters.suspect = ""
            self._release_unused()

    def _lose(self, reasons: dict[str, str]) -> None:
        for name, why in reasons.items():
            self._notices[name] = Notice(why)
            self._meters.drop(name, "failed", why)
        self._sources.connected = tuple(n for n in self._sources.connected if n not in reasons)

    def _shut(self, why: str) -> None:
        """Standby at once. All is let go, since `safe` may need the same gateway."""
        sources, names = self._sources, (*self._meters.readouts, *self._sources.connected)
        try:
            self._direct.make_safe()
            self._confirmed_off = sources.connected
        except UnsafeError as error:
            self._confirmed_off = ()
            if sources.live:
                self._ending = f"{error}\n\n{self._ending}".strip()
        else:
            self._ending = self._ending and f"{self._ending}\n\nStandby has since been read back."
        sources.in_doubt = tuple(sources.live)
        for name in names:
            self._notices[name] = Notice(why, "warning")
            self._meters.drop(name, "finished", why)
        sources.connected = ()
        self._report()
        with self._control.shielded():
            if sources.live:
                self._station.close()
                self._station.drivers.clear()
                self._custody.hold([])
            else:
                self._release_unused()
                self._station.is_ready = True

    def _open(self, name: str, setting: Setting | None = None) -> None:
        spec = self._specs[name]
        if (offer := offer_of(spec, self._bench)) is None or offer.kind == "none":
            raise InputError(offer.why_not if offer else f"{name} has no panel.")
        if name in self._meters.recordings:
            raise InputError("End the recording before you change a setting.")
        if setting is None:
            self._require_true_limits()
        self._meters.collect()
        try:
            self._connect(name)
            if setting is not None:
                probes = probes_among(self._bench.items.values(), name)
                self._meters.readouts[name] = Readout(spec, setting, self._direct.clock, probes)
                self._meters.set_up(name, self._station.drivers[name])
            elif name not in self._sources.connected:
                self._sources.connected += (name,)
                hazards.read_back(self._bench, () if self._rig.is_virtual else [name])
        except InputError:
            self._meters.drop(name)
            self._meters.suspect = ""
            self._release_unused()
            raise

    def _connect(self, name: str) -> None:
        if name in self._station.drivers:
            return
        try:
            self._custody.hold([self._specs[one] for one in (*self._station.drivers, name)])
            self._direct.add(self._specs[name])
        except InUseError as error:
            raise InputError(f"{name} is in use by {error.holder}, and was not touched.") from None
        except InstrumentError as error:
            raise InputError(str(error)) from None
        if hands := self._simulated_hands:
            self._simulated_hands = None
            wire_as_for_a_log(self._bench, hands)

    def _require_true_limits(self) -> None:
        general = self._bench.general
        if general.example and not self._rig.simulated:
            raise InputError("This bench's data are made up, so it drives no real source.")
        if not self._rig.is_virtual and read_text(self._opening.path) != self._opening.text:
            raise InputError(
                "Save the bench first. A source's limits, and All sources off, rest on its file."
            )

    def _close(self, names: list[str]) -> None:
        self._stand_by(*names)
        self._meters.collect()
        for name in names:
            self._meters.drop(name)
        self._sources.connected = tuple(n for n in self._sources.connected if n not in names)
        self._release_unused()

    def _release_unused(self) -> None:
        room = self._bench.ambient.sensor if self._meters.recordings else None
        used = {*self._meters.readouts, *self._sources.connected, room.name if room else ""}
        for name in self._station.drivers.keys() - used:
            self._direct.remove(name)
        self._custody.hold([self._specs[name] for name in self._station.drivers])

    def _readout(self, name: str) -> Readout:
        if name not in self._meters.readouts:
            raise InputError(f"{name} is not being read.")
        return self._meters.readouts[name]

    def _record(self, name: str, folder: Path) -> None:
        readout, meters, direct = self._readout(name), self._meters, self._direct
        if name in meters.recordings:
            return
        meters.collect()
        self._control.expect(_DISK_PATIENCE)
        what = (readout.spec, readout.setting, readout.quantities)
        log = log_of(self._bench.as_written, *what, self._rig)
        if (room := self._bench.ambient.sensor) and not room.driver.by_hand:
            try:
                self._connect(room.name)
            except InputError as error:
                self._notices[name] = Notice(f"The room is not recorded. {error}", "warning")
        # A sign of a power cycle is given only once, and must not be lost to the other panels.
        direct.check_sources()
        self._station.conditions.look(list(meters.readouts))
        parts = (log.bench, self._rig, self._control, direct.clock, self._station)
        self._control.expect(_DISK_PATIENCE)
        try:
            recording = Recording(log, folder, self._rig, lambda to: Context(*parts, to))
            meters.recordings[name] = recording
            meters.set_up(name, self._station.drivers[name])
        except SessionFileError as error:
            raise InputError(str(error)) from None
        finally:
            self._release_unused()

    def _end_recording(self, name: str) -> None:
        self._meters.collect()
        self._meters.end_recording(name)
        self._release_unused()

    def _operate(
        self, name: str, level: float, unit: str, loads: tuple[str, ...], *more: Any
    ) -> None:
        """`more` is the frequency of AC or None, and the wires of a resistance."""
        items: Any = self._bench.items
        self._meters.collect(only_detectors=True)
        for driver in self._station.protected():
            driver.protect()
        try:
            self._between_steps()
            driven = tuple(items[one] for one in loads)
            self._sources.operate(items[name], driven, level, unit, *more)
        except _CalledOffError:
            self._order = replace(self._order, verb="standby")
            self._stand_by(name)

    def _stand_by(self, *names: str) -> None:
        if live := [name for name in names if name in self._sources.live]:
            self._meters.collect(only_detectors=True)
            self._direct.off(*live)

    def _between_steps(self) -> None:
        if self._order.verb == "operate" and self._inbox.last_standby > self._order.number:
            raise _CalledOffError("Called off.")
        self._meters.attend(but_detectors=True)
        self._report_if_due()

    def _on_live(self, live: dict[str, float]) -> None:
        self._custody.on_live(live)
        self._sources.hear(live)

    def _hear(self, kind: str, message: str, details: Json) -> None:
        if kind == "warning":
            self._notices[details["source"]] = Notice(message, "warning")
        elif kind == "source":  # it is no source of the log's, which could not vouch for it
            self._meters.report("manual", f"By hand: {message}")

    def _hear_of_condition(self, message: str, finding: Json) -> None:
        self._notices[finding["instrument"]] = Notice(message, "warning")
        self._meters.report("warning", message, finding=finding)

    def _reply(self, command: str) -> dict[str, Any]:
        """On the control channel's thread."""
        if command == "off":
            self._inbox.switch_off()
        elif command != "status":
            raise InputError("Manual panels are worked in their window.")
        is_off = not (self._station.drivers or self._ending)
        state = "paused" if is_off else "running"
        return self._sources.status() | {
            "file": str(self.channel),
            "state": state if self._inbox.switchings_off == self._switchings_off else "pausing",
            "simulated": self._rig.simulated,
            "bench": str(self._opening.path.absolute()),
            "all_sources": list(self._confirmed_off if is_off else self._sources.connected),
            "discharging": self._station.is_discharging,
            "process": os.getpid(),
        }

    def _report_if_due(self) -> None:
        if self._rig.clock.monotonic() >= self._report_due:
            self._report()

    def _report(self) -> None:
        self._report_due = self._rig.clock.monotonic() + _REPORT_INTERVAL
        meters, sources = self._meters, self._sources
        is_sealing = meters.is_sealing  # first: its notice is there once it is over
        state = (meters.views(), sources.outputs(), self._notices.copy(), sources.hazard())
        rest = (self._question, is_sealing, sources.read_back, self._ending)
        self._tell(Report(self._done, *state, *rest))
