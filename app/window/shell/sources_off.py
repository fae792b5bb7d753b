"""What the header says of the sources, and "All sources off"."""

import time
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ....procedures.engine.hazard import Hazard, is_high_voltage, sources_text
from ...supervision import hazards
from ...supervision.locks import PANELS
from ...supervision.standby import SwitchedOff, switch_everything_off
from ..backend.links import links_of
from ..panels.dashboard import Dashboard
from ..state.live import LiveBench
from ..state.queue import JobQueue
from ..state.runs import Supervisor
from ..state.workspace import Workspace
from ..widgets import dialogs
from ..widgets.tables import local_time

_NOT_READ_BACK = Hazard("unknown", "no source of this bench has been read back")
_NO_SOURCE = "this bench has no source"
_SIMULATED = "  (simulated)"


@dataclass(frozen=True)
class _ReadBack:
    """A standby that holds until the next run, and only for its own bench."""

    bench: Path
    simulated: bool
    text: str
    links: frozenset[tuple[str, str]] | None = None
    """Where all of a bench was switched off: the instruments that its file had."""

    def holds_for(self, bench: Path, simulated: bool) -> bool:
        return bench == self.bench and (simulated or not self.simulated)


class Safety(QObject):
    changed = Signal()

    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        supervisor: Supervisor,
        watched: Dashboard,
        live: LiveBench,
        queue: JobQueue,
    ) -> None:
        super().__init__(window)
        self._window, self._workspace = window, workspace
        self._supervisor, self._watched, self._live = supervisor, watched, live
        self._queue = queue
        self._under_way = 0
        self._is_unconfirmed = False
        self._read_back: _ReadBack | None = None
        self._by_hand: _ReadBack | None = None
        """Where the manual panels' sources are, while one is connected."""
        self._made_safe: tuple[Path, float] | None = None
        self._ending: Path | None = None
        """The watched run, until its record shows how it has ended."""
        supervisor.changed.connect(self._follow_runs)
        watched.refreshed.connect(self._follow_runs)
        live.hazard_changed.connect(self._follow_panels)
        queue.changed.connect(self.changed)

    def switch_off(self) -> None:
        workspace, frame = self._workspace, self._watched.frame
        # Made-up addresses are dialled only if the operator has chosen real instruments.
        only_simulated = (
            workspace.simulate and workspace.bench.get(("example",)) and not workspace.served
        )
        bench = workspace.bench.path if workspace.bench.loaded and not only_simulated else None
        served, sessions = workspace.served, set(self._supervisor.statuses)
        if frame and (frame.is_in_doubt or frame.status == "running"):
            sessions.add(frame.path)
        state = (frame.path, frame.latest) if frame else None
        links = links_of(tomllib.loads(workspace.bench.saved_text))

        def seen_to() -> None:
            self._is_unconfirmed, self._made_safe = False, state
            failed = dialogs.complaint(self._window, "The warning cannot be withdrawn")
            done = lambda _: self.changed.emit()  # noqa: E731
            workspace.workers.emergency.submit(hazards.forget_left_on, done=done, failed=failed)

        def done(outcome: SwitchedOff) -> None:
            self._under_way -= 1
            self._queue.refresh()  # which is held now
            self._is_unconfirmed = not outcome.confirmed
            if outcome.confirmed:
                self._made_safe = state
                if bench:
                    text = _read_back_now(outcome.report) if outcome.report else _NO_SOURCE
                    self._read_back = _ReadBack(bench, served, text, links)
            else:
                self._read_back = None
                text = f"Switch it off by hand before you touch the circuit.\n\n{outcome.report}"
                choices = {"Close": None, "I have switched it off by hand": seen_to}
                title = "A SOURCE MAY STILL BE ON"
                dialogs.Dialog(self._window, title, text, choices, role="problem")
            self.changed.emit()

        self._under_way += 1
        self._live.switch_off()
        if self._supervisor.starting:
            self._supervisor.command("off")
        workspace.workers.emergency.submit(
            switch_everything_off,
            sessions,
            bench,
            done=done,
            failed=lambda failure: done(SwitchedOff(False, failure.message)),
        )
        self.changed.emit()

    @property
    def real_run(self) -> bool:
        """Whether real sources are, or may be, in a run's hands. In doubt, they are."""
        frame, statuses = self._watched.frame, self._supervisor.statuses
        simulated = {
            path: bool(status and status["simulated"]) for path, status in statuses.items()
        }
        if frame and (frame.status == "running" or self._left_on):
            simulated[frame.path] = frame.simulated
        others = [note.simulated for note in self._supervisor.notes]
        others += (panel.get("simulated", False) for panel in self._supervisor.panels)
        others += (turn.is_simulated for turn in self._queue.unasked)
        return self._live.is_real or not all((*simulated.values(), *others))

    def hazard(self, is_watching: bool) -> tuple[Hazard, bool]:
        """The gravest of all that is known, and whether it asks for care.

        `is_watching`: the watched session is on show, and not the open bench.
        """
        if self._under_way:
            return Hazard("unknown", "switching all sources off…", is_high=True), True
        found = sorted(self._threats(), key=lambda one: hazards.BY_GRAVITY.index(one.state))
        if not found:
            return self._standby(is_watching), False
        state = found[0].state
        texts = (
            one.text if one.state == state else f"{one.state.upper()}: {one.text}" for one in found
        )
        return Hazard(state, ";  ".join(dict.fromkeys(texts)), any(h.is_high for h in found)), True

    @property
    def _left_on(self) -> bool:
        frame = self._watched.frame
        return bool(frame and frame.is_in_doubt and self._made_safe != (frame.path, frame.latest))

    @property
    def _notes(self) -> list[hazards.Note]:
        """But for those of this window's panels, which speak for themselves."""
        own = f"{PANELS}{self._live.process_id})"
        return [n for n in self._supervisor.notes if not (n.is_held and n.holder.endswith(own))]

    def _threats(self) -> list[Hazard]:
        supervisor, frame = self._supervisor, self._watched.frame
        found = [one for one in self._of_runs().values() if one.state != "off"]
        if not found and (supervisor.starting or supervisor.is_waking):
            found.append(Hazard("armed", "a source may come on at any moment", is_high=False))
        is_real = not all(turn.is_simulated for turn in self._queue.unasked)
        if (queued := self._queue.hazard) and (is_real or not found):
            found.append(queued)
        found += self._of_panels()
        if supervisor.blind:
            found.append(Hazard("unknown", supervisor.blind, is_high=True))
        if self._is_unconfirmed:
            found.append(Hazard("unknown", "a source may still be on. Switch it off by hand", True))
        recorded = None
        if frame and not supervisor.statuses.get(frame.path):
            if self._left_on:
                text = f"{sources_text(frame.sources) or 'a source'} may still be on"
                is_high = frame.status != "running" or is_high_voltage(frame.sources)
                found.append(Hazard("unknown", text + _SIMULATED * frame.simulated, is_high))
                recorded = frame.path
            elif frame.status == "running" and frame.path not in supervisor.statuses:
                found.append(Hazard("unknown", f"{frame.path.name} is out of reach"))
        for note in self._notes:
            is_starting = note.is_held and supervisor.starting
            if Path(note.holder) != recorded and not is_starting:
                found.append(Hazard("unknown", note.text + _SIMULATED * note.simulated, True))
        return found

    def _of_runs(self) -> dict[Path, Hazard]:
        found = {}
        for path, told in self._supervisor.statuses.items():
            status = hazards.of_run(path, told)
            text = status["hazard_text"] + _SIMULATED * status.get("simulated", False)
            found[path] = Hazard(status["hazard"], text, status["high_voltage"])
        return found

    def _of_panels(self) -> list[Hazard]:
        """This window's own tell it at once, unless they have frozen."""
        live, found = self._live, []
        if (own := live.hazard) and own.state != "off":
            found.append(replace(own, text=own.text + _SIMULATED * live.is_simulated))
        for panel in self._supervisor.panels:
            if panel["hazard"] != "off" and panel.get("process", -1) != live.process_id:
                text = panel["hazard_text"] + _SIMULATED * panel.get("simulated", False)
                found.append(Hazard(panel["hazard"], text, panel["high_voltage"]))
        return found

    def _follow_panels(self) -> None:
        live, hazard = self._live, self._live.hazard
        if hazard and live.opening:
            self._by_hand = _ReadBack(live.opening.path.absolute(), live.is_simulated, "")
            self._read_back = None
        names = live.report.outputs if hazard else live.report.read_back
        if self._by_hand and names and (hazard is None or hazard.state == "off"):
            self._read_back = replace(self._by_hand, text=_read_back_now(", ".join(names)))
        if hazard is None:
            self._by_hand = None
        self.changed.emit()

    def _standby(self, is_watching: bool) -> Hazard:
        """Off, if that has been read back for what is on show."""
        supervisor, workspace, known = self._supervisor, self._workspace, self._read_back
        shown = (workspace.bench.path.absolute(), workspace.simulated)
        for path, hazard in self._of_runs().items():
            status = supervisor.statuses[path] or {}
            is_open = (Path(status["bench"]), status["simulated"]) == shown
            if status["all_sources"] and (is_open or (is_watching and path == supervisor.watched)):
                return hazard
        if is_watching and (frame := self._watched.frame):
            benches = (shown, (frame.bench, frame.simulated))
        else:
            benches = (shown,)
        if known and known.links is not None and not workspace.links <= known.links:
            return _NOT_READ_BACK  # it has an instrument that was not in the saved file
        if known and any(known.holds_for(*one) for one in benches):
            return Hazard("off", known.text + _SIMULATED * known.simulated)
        return _NOT_READ_BACK

    def _follow_runs(self, *_: object) -> None:
        supervisor, frame = self._supervisor, self._watched.frame
        states = {one.state for one in (*self._of_runs().values(), *self._of_panels())}
        if supervisor.starting or states - {"off"} or any(n.is_held for n in self._notes):
            self._read_back = None
        if supervisor.running:
            self._ending = supervisor.watched
            return
        has_ended = frame and frame.path == self._ending and frame.status != "running"
        if frame and has_ended and frame.read_back and not frame.is_in_doubt:
            text = _read_back_now(", ".join(frame.read_back))
            self._read_back, self._ending = _ReadBack(frame.bench, frame.simulated, text), None


def _read_back_now(names: str) -> str:
    return f"{names} in standby, read back at {local_time(time.time(), '%a %H:%M')}"
