"""What the Today page shows while no job is being entered."""

import time
from collections.abc import Hashable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from .....analysis.quantities import format_duration
from .....recording.register.records import Hold
from ....runs.process import Status
from ...backend.today import acts
from ...backend.today.overview import Overview
from ...backend.today.sentences import clock, jobs_text
from ...state.live import LiveBench
from ...state.queue import JobQueue
from ...state.runs import Supervisor
from ...state.workspace import Workspace
from ...text.words import in_words
from ...widgets import dialogs
from ...widgets.basic import Line, button, column, empty_state, holding, label, row, say
from ...widgets.tables import local_time
from .cards import DueCard, QueueCard, ResultsCard
from .strips import Notice, Strips

_MOST_INTERRUPTED = 2
_BEFORE_RELEASE = {
    "trip": "Find out why, and check the circuit, before you let the queue use this source again.",
    "stop": "Make sure that nobody is working on the bench.",
    "copy": "Make sure that these jobs have not been done elsewhere.",
}


class Board(QWidget):
    new_job_asked = Signal()
    equipment_asked = Signal()
    run_asked = Signal()
    live_asked = Signal()
    watch_asked = Signal(object)
    resume_asked = Signal(object)

    def __init__(
        self, workspace: Workspace, supervisor: Supervisor, queue: JobQueue, live: LiveBench
    ) -> None:
        super().__init__()
        self._workspace, self._supervisor, self._queue = workspace, supervisor, queue
        self._live = live
        self.title, self.calm = label(role="title"), Line(role="quiet")
        self.new_job = button("New job", self.new_job_asked.emit, "primary")
        self.new_job.setMinimumSize(150, 32)
        self.problem, self.notes = label(role="problem", wrap=True), Line(role="quiet")
        self.strips = Strips()
        self.jobs, self.results, self.due = QueueCard(queue), ResultsCard(queue), DueCard()
        self.due.setFixedWidth(300)
        text = (
            "A job takes a customer's item through a calibration, from the queue to its "
            "certificate. For your own standards, set up a run."
        )
        first = button("New job", self.new_job_asked.emit, "primary")
        run = button("Set up a run", self.run_asked.emit)
        self.idle = empty_state("Nothing is queued", text, first, run)
        text = "Enter the laboratory's instruments and standards first. Then it can take jobs."
        self.set_up = button("Go to Equipment", self.equipment_asked.emit, "primary")
        self.bare = empty_state("There is no equipment yet", text, self.set_up)
        lists = column()
        for part in (self.jobs, self.results, self.idle, self.bare):
            lists.addWidget(part, 1)
        body = holding(row(lists, self.due, grow=lists))
        top = row(self.title, self.calm, self.new_job, grow=self.calm, gap=16)
        self.setLayout(column(top, self.problem, self.strips, body, self.notes, grow=body))
        self.results.resume_asked.connect(self.resume_asked)
        queue.changed.connect(self.show_all)
        supervisor.changed.connect(self._show_notices)

    def show_all(self) -> None:
        if not self.isVisible():
            return
        state, turns = self._queue, self._queue.queue.turns
        day = state.overview or Overview()
        is_known = state.overview is not None or state.lab is None
        is_equipped = bool(state.lab and self._workspace.items)
        self.new_job.setEnabled(is_equipped)
        self.jobs.setVisible(bool(turns))
        self.results.setVisible(bool(day.outcomes))
        self.due.setVisible(bool(day.due))
        is_empty = is_known and not (turns or day.outcomes)
        self.idle.setVisible(is_empty and is_equipped)
        self.bare.setVisible(is_empty and not is_equipped)
        self.jobs.show_queue(is_alone=not day.outcomes)
        self.results.show_outcomes(day.outcomes)
        self.due.show_due(day.due)
        absent = (
            (turns, "Nothing is queued."),
            (day.outcomes, "There are no results from the last days."),
            (day.due, "Nothing is due within 60 days."),
        )
        calm = [text for found, text in absent[2 * is_empty :] if not found and state.lab]
        self.calm.setText("  ".join(calm) if is_known else "Looking…" * (not state.problem))
        say(self.problem, state.problem)
        say(self.notes, in_words("  ".join(day.notes)))
        self._show_notices()

    def _show_notices(self) -> None:
        if not self.isVisible():
            return
        self.title.setText(local_time(time.time(), "%A, %Y-%m-%d"))
        state, statuses = self._queue, self._supervisor.statuses
        notices: dict[Hashable, Notice] = {
            path: self._of_run(path, status) for path, status in statuses.items()
        }
        groups: dict[str, list[Hold]] = {}
        for hold in state.queue.holds:  # one stop may leave a hold for each source
            groups.setdefault(hold.cause if hold.kind == "trip" else hold.kind, []).append(hold)
        for key, holds in groups.items():
            text = f"The queue has been held since {clock(holds[0].time)}. {_reasons(holds)}"
            notices[key] = Notice(text, "problem", "Release…", partial(self._release, holds))
        opening = self._live.opening
        if opening and not opening.simulate and any(not t.is_virtual for t in state.queue.free):
            text = "Panels are open on Live. A job that needs their instruments waits for them."
            notices["panels"] = Notice(text, "warning", "Go to Live", self.live_asked.emit)
        for one in (state.overview or Overview()).interrupted[:_MOST_INTERRUPTED]:
            if one.file and one.file not in statuses:
                text = f"Interrupted: job {one.title}. Every reading is kept."
                resume = partial(self.resume_asked.emit, one.file)
                notices["interrupted", one.job] = Notice(text, "note", "Resume", resume)
        self.strips.show_notices(notices)

    def _of_run(self, path: Path, status: Status | None) -> Notice:
        turns = self._queue.queue.turns
        name = next((f"job {turn.name}" for turn in turns if turn.file == path), path.stem)
        watch = partial(self.watch_asked.emit, path)
        if status is None:
            return Notice(f"Not answering: {name}", "problem", "Watch", watch)
        name += "  (simulated)" * status["simulated"]
        if prompt := status["prompt"]:
            asked = prompt["text"].partition("\n")[0]
            return Notice(f"Waiting for you: {name}\n{asked}", "warning", "Answer…", watch)
        text = f"{status['state'].capitalize()}: {name}"
        if status["step"]:
            left = format_duration(status["time_left"])
            text += f"  ·  step {status['step_number']} of {status['steps']}  ·  {left} left"
        role = "warning" if status["state"] == "paused" else "note"
        return Notice(text, role, "Watch", watch, status["fraction"])

    def _release(self, holds: list[Hold]) -> None:
        waiting = [turn for turn in self._queue.queue.turns if not turn.is_running]
        text = f"{in_words(_reasons(holds))} {_BEFORE_RELEASE[holds[0].kind]}"
        if waiting:
            text += f"\n\nThe queue has {jobs_text(waiting)}, and may start one at once."
        act = ("The queue was not released", acts.release, [hold.id for hold in holds])
        choices = {"Release": lambda: self._queue.act(*act), "Keep it held": None}
        dialogs.Dialog(self, "Release the queue?", text, choices, enter_chooses=False)


def _reasons(holds: list[Hold]) -> str:
    general = [hold for hold in holds if not hold.place]
    return " ".join(dict.fromkeys(hold.reason for hold in general or holds))
