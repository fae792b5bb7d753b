"""The laboratory's queue, as the window follows it and acts on it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ....procedures.engine.hazard import Hazard
from ...jobs import Failure
from ...runs.process import Status
from ..backend.today import acts, overview
from ..backend.today.overview import Overview, Queue, Turn
from ..backend.today.sentences import clock
from ..widgets import dialogs
from .runs import Supervisor
from .workspace import Workspace

RUNNING = "Running"
_POLL_MS = 1500
_LOOKS_PER_INDEX = 20
_LOOKS_FOR_A_RUNNER = 20
"""A runner takes some seconds to load. Meanwhile it counts as running."""


class JobQueue(QObject):
    changed = Signal()
    moved = Signal()
    """Another laboratory is open."""

    def __init__(
        self, window: QWidget, workspace: Workspace, supervisor: Supervisor, own: Path
    ) -> None:
        """`own` is the folder of the operator's laboratory, whose queue is always followed."""
        super().__init__(window)
        self._window, self._workspace, self._supervisor = window, workspace, supervisor
        self._workers = workspace.workers
        self.lab: Path | None = None
        self.queue, self.elsewhere = Queue(), Queue()
        self.overview: Overview | None = None
        self.problem = ""
        self.is_shown = False
        """Out of sight, only the queue is followed."""
        self._known = {own / "laboratory.toml"}
        self._runs: dict[Path, str] = {}
        self._looks = self._starting = 0
        self._is_looking = self._is_wanted = self._is_indexing = self._is_new = False
        self.timer = QTimer(self, interval=_POLL_MS)
        self.timer.timeout.connect(self._tick)
        self.timer.start()
        workspace.laboratory.changed.connect(self._follow_laboratory)
        workspace.bench.changed.connect(self._follow_laboratory)
        supervisor.changed.connect(self._follow_runs)

    @property
    def unasked(self) -> list[Turn]:
        """The queued jobs that will switch a source on before they ask anybody."""
        ahead = [*(self.queue.free if self.queue.has_runner else ()), *self.elsewhere.turns]
        return sorted((t for t in ahead if t.starts_unasked), key=lambda t: t.start or 0.0)

    @property
    def hazard(self) -> Hazard | None:
        """A real job asks before it uses high voltage, so this one is never high."""
        if not (ahead := self.unasked):
            return None
        turn = min(ahead, key=lambda turn: turn.is_simulated)
        when = f"at {clock(turn.start)}" if turn.not_before and turn.start else "in its turn"
        text = f"job {turn.job} starts by itself {when}"
        return Hazard("armed", text + "  (simulated)" * turn.is_simulated)

    def doing(self, turn: Turn) -> str:
        """What a running job's run is about."""
        return self._runs.get(turn.file or Path(), RUNNING)

    def refresh(self, index: bool = False) -> None:
        if self.lab is None:
            return
        if index and self.is_shown:
            self._index()
        if self._is_looking:
            self._is_wanted = True
            return
        lab, self._is_looking = self.lab, True
        self._is_wanted = False

        def done(found: tuple[Queue, Queue, Overview | None] | Failure) -> None:
            self._is_looking = False
            if lab == self.lab and not self._is_wanted:
                self._take(found)
            else:
                self.refresh()

        job = (overview.look, lab, sorted(self._known - {lab}), self.is_shown)
        self._workers.register.submit(*job, done=done, failed=done)

    def act(self, title: str, job: Callable[..., str], *arguments: Any) -> None:
        """One of `acts`. `title` is that of its failure."""

        def done(outcome: str | Failure) -> None:
            if isinstance(outcome, Failure):
                dialogs.show_failure(self._window, title, outcome)
                self.refresh()
            elif job in (acts.swap, acts.remove):
                self.refresh()
            else:
                self.expect_runner(outcome)

        self._workers.register.submit(job, self.lab, *arguments, done=done, failed=done)

    def start(self) -> None:
        self.act("The queue did not start", acts.start)

    def expect_runner(self, trouble: str) -> None:
        if trouble:
            dialogs.show_failure(self._window, "The queue did not start", Failure(trouble))
        self._starting = 0 if trouble else _LOOKS_FOR_A_RUNNER
        self.refresh()

    def _tick(self) -> None:
        self._looks += 1
        self._starting = max(0, self._starting - 1)
        if not self._is_looking:
            self.refresh(index=self._looks % _LOOKS_PER_INDEX == 0)

    def _take(self, found: tuple[Queue, Queue, Overview | None] | Failure) -> None:
        before = (self.queue, self.elsewhere, self.overview, self.problem)
        if isinstance(found, Failure):
            self.problem = found.message
        else:
            queue, self.elsewhere, whole = found
            if queue.has_runner or not queue.free:
                self._starting = 0
            self.queue = replace(queue, has_runner=queue.has_runner or self._starting > 0)
            self._match_runs()
            self.overview, self.problem = whole or self.overview, ""
            self._carry_on()
        if before != (self.queue, self.elsewhere, self.overview, self.problem):
            self.changed.emit()

    def _match_runs(self) -> None:
        """A job's run answers a moment before the register has it as running."""

        def matched(turn: Turn) -> Turn:
            own = (path for path in self._runs if path.name.startswith(f"job-{turn.job}-"))
            path = next(
                (one for one in own if one.parent.parent == (self.lab or Path()).parent), None
            )
            return replace(turn, is_running=True, file=path) if path else turn

        self.queue = replace(self.queue, turns=tuple(map(matched, self.queue.turns)))

    def _carry_on(self) -> None:
        """After a restart nobody knows the state of a real bench, so a person starts its jobs."""
        is_new, self._is_new = self._is_new, False
        if is_new and self.queue.is_halted and all(t.is_virtual for t in self.queue.turns):
            self.start()

    def _index(self) -> None:
        def done(_: object) -> None:  # a look meets the same failure, and says so
            self._is_indexing = False
            self.refresh()

        if not self._is_indexing:
            self._is_indexing = True
            self._workers.replay.submit(overview.index_sessions, self.lab, done=done, failed=done)

    def _follow_laboratory(self) -> None:
        workspace = self._workspace
        is_open = workspace.bench.loaded and workspace.laboratory_path.name
        if (lab := workspace.laboratory_path.absolute() if is_open else None) == self.lab:
            return
        self.elsewhere = Queue((*self.unasked,), has_runner=True)
        self.lab, self.queue, self.overview, self.problem = lab, Queue(), None, ""
        self._starting, self._is_new = 0, True
        if lab:
            self._known = {one for one in self._known if one.parent != lab.parent} | {lab}
        self.moved.emit()
        self.changed.emit()
        self.refresh(index=True)

    def _follow_runs(self) -> None:
        runs = {path: _doing(status) for path, status in self._supervisor.statuses.items()}
        if runs != self._runs:
            has_ended, self._runs = bool(self._runs.keys() - runs.keys()), runs
            self._match_runs()
            self.changed.emit()
            self.refresh(index=has_ended)


def _doing(status: Status | None) -> str:
    if status is None:
        return "Not answering"
    return "Waiting for you" if status["prompt"] else status["state"].capitalize()
