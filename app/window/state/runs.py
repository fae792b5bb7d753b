"""The window's line to the runs: it starts them, commands them, and puts their prompts."""

import time
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from ...jobs import Failure
from ...runs import process
from ...runs.process import Launch, Status, Survey
from ...supervision.hazards import Note
from ..backend.circuits import of_prompt
from ..widgets import dialogs
from ..widgets.circuit import CircuitView, fill_window
from ..widgets.null_meter import NullMeter
from .workers import Workers

_POLL_MS = 250
_READING_MS = 1000
# What the runs said longer ago than this many seconds may no longer be true.
_STALE = 2.0
_TITLES = {
    "high voltage": "High voltage",
    "wiring": "Wire the circuit",
    "action": "Do this by hand",
    "value": "Type in a value",
}
_YES = {"high voltage": "The area is clear", "wiring": "It is wired so", "action": "Done"}


class Supervisor(QObject):
    changed = Signal()
    recording = Signal(object)
    """The session that was launched has a journal to follow."""

    def __init__(self, window: QWidget, workers: Workers) -> None:
        super().__init__(window)
        self._window, self._lane = window, workers.commands
        self._drawer = workers.watch
        self.unrecorded: frozenset[Path] = frozenset()
        self.statuses: dict[Path, Status | None] = {}
        """Of every run of this user, whoever started it. None where it does not answer."""
        self.notes: list[Note] = []
        """Of the real sources for which no running session speaks."""
        self.panels: list[Status] = []
        """Of every window's manual panels that have a source."""
        self.blind = "looking for runs…"
        """Why nothing is known of the runs, if so."""
        self.launch: Launch | None = None
        self.starting = False
        self.watched: Path | None = None
        self.prompt: dialogs.Dialog | None = None
        self._prompted: tuple[Path | None, Any] = (None, None)
        self._surveying_since: float | None = None
        self._wakings = self._wakings_taken = self._wakings_seen = 0
        self._waiting_command = ""
        self.timer = QTimer(self, interval=_POLL_MS)
        self.timer.timeout.connect(self._survey)
        self.timer.start()
        self._survey()

    @property
    def status(self) -> Status | None:
        return self.statuses.get(self.watched) if self.watched else None

    @property
    def running(self) -> bool:
        """Whether the watched session is going, or about to."""
        return self.starting or self.watched in self.statuses

    @property
    def is_waking(self) -> bool:
        """Whether a run has been told to go on, and the statuses are older than that."""
        return self._wakings_seen < self._wakings

    def start(self, job: Any, *arguments: Any) -> None:
        def launched(launch: Launch) -> None:
            self.launch, self.watched = launch, launch.session

        self.starting, self._waiting_command = True, ""
        self._lane.submit(job, *arguments, done=launched, failed=self._not_started)
        self.changed.emit()

    def command(self, name: str, **arguments: Any) -> None:
        if self.starting:
            self._waiting_command = name
        elif self.watched:
            wakes = name in ("resume", "answer")

            def taken(reply: Status | Failure) -> None:
                self._wakings_taken += wakes
                if isinstance(reply, Failure):
                    dialogs.show_failure(self._window, f"The run did not take “{name}”", reply)
                self._survey()

            self._wakings += wakes
            job = (process.command, self.watched, name, arguments)
            self._lane.submit(*job, done=taken, failed=taken)
            self.changed.emit()

    def show_prompt(self) -> None:
        """Again, after it was put aside."""
        self._prompted = (None, None)
        self._put_prompt()

    def _survey(self) -> None:
        if self._surveying_since is not None:
            if time.monotonic() - self._surveying_since > _STALE and not self.blind:
                self.blind = "a run is slow to answer"
                self.changed.emit()
            return
        self._surveying_since, launch, wakings = time.monotonic(), self.launch, self._wakings_taken
        ended = bool(launch and launch.exit_status is not None)

        def done(found: Survey | Failure) -> None:
            self._surveying_since, self._wakings_seen, self.blind = None, wakings, ""
            if isinstance(found, Failure):
                self.blind = f"the runs cannot be asked. {found.message}"
                found = Survey(dict.fromkeys(self.statuses), self.notes, panels=self.panels)
            self.statuses, self.notes, self.panels = found.statuses, found.notes, found.panels
            self.unrecorded = found.unrecorded
            if launch and launch is self.launch:
                self._follow(launch, found.is_recording, ended)
            self._put_prompt()
            self.changed.emit()

        self._lane.submit(process.survey, launch, done=done, failed=done)

    def _follow(self, launch: Launch, on_disk: bool, ended: bool) -> None:
        if self.starting and on_disk and (launch.session in self.statuses or ended):
            self.starting = False
            if not ended or launch.has_begun or launch.exit_status == 0:
                self.recording.emit(launch.session)
            if self._waiting_command and not ended:
                self.command(self._waiting_command)
        if ended:
            self.launch = None
            if launch.complaint or self.starting or (launch.exit_status and not launch.has_begun):
                self._not_started(Failure(launch.complaint or launch.last_words, launch.details))

    def _not_started(self, failure: Failure) -> None:
        self.starting = False
        dialogs.show_failure(self._window, "The run did not start", failure)
        self.changed.emit()

    def _put_prompt(self) -> None:
        prompt = self.status and self.status["prompt"]
        key = (self.watched, prompt and prompt["id"])
        if key == self._prompted:
            if self.prompt and prompt and (meter := self.prompt.findChild(NullMeter)):
                meter.show_null(prompt["null"])
            return
        self._prompted = key
        if self.prompt:
            self.prompt.close()
        if not prompt:
            return
        kind, entry = prompt["kind"], QLineEdit() if prompt["kind"] == "value" else None

        def answer(text: str) -> None:
            self.command("answer", id=prompt["id"], answer=text)

        yes = _YES.get(kind, "Enter" if entry else "Confirm")
        choices: dict[str, dialogs.Action | None] = {
            yes: lambda: answer(entry.text().strip() if entry else "yes"),
            "No, stop the run": lambda: self.command("stop") if entry else answer("no"),
            "Later": None,
        }
        extras: list[QWidget] = [entry] if entry else []
        if "drawing" in prompt:
            extras.append(view := CircuitView(prompt["drawing"]))
            self._drawer.submit(of_prompt, prompt["drawing"], done=view.take, failed=view.fail)
        if "null" in prompt:
            extras.append(NullMeter(prompt["null"]))
        self.prompt = dialog = dialogs.Dialog(
            self._window,
            _TITLES.get(kind, "Please confirm"),
            prompt["text"].removesuffix(".") + ".",
            choices,
            *extras,
            role="warning" if kind == "high voltage" else "",
            enter_chooses=entry is not None,
        )
        if "drawing" in prompt:
            fill_window(dialog, extras[-1], self._window)
        if entry:
            dialog.buttons[yes].setEnabled(False)
            entry.textChanged.connect(
                lambda text: dialog.buttons[yes].setEnabled(bool(text.strip()))
            )
        if kind == "high voltage":  # a double click on the prompt before must not answer this one
            dialog.buttons[yes].setEnabled(False)
            QTimer.singleShot(_READING_MS, dialog, lambda: dialog.buttons[yes].setEnabled(True))
        QApplication.alert(self._window)
        dialog.finished.connect(lambda: setattr(self, "prompt", None))
