"""Stored sessions: browse them, play one back, analyse it anew, export it and certify it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QElapsedTimer, QSettings, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QSlider, QStackedWidget

from ....analysis.quantities import format_duration
from ....procedures.replay.reanalysis import Revision
from ...jobs import Failure, writing
from ..backend import sessions
from ..backend.frames import Frame
from ..panels.browser import Browser
from ..panels.dashboard import Dashboard
from ..panels.revision import RevisionPanel
from ..state.workers import Workers
from ..text.words import in_words
from ..widgets import dialogs
from ..widgets.basic import STRETCH, Choice, button, menu_button, row
from ..widgets.tables import local_time
from .page import Page

_STEPS = 10_000
_FRAME_MS = 100
_SPEEDS = {f"{speed} ×": speed for speed in (1, 10, 60, 600, 3600)}


class ReplayPage(QStackedWidget, Page):
    open_asked = Signal(object)
    resume_asked = Signal(object)
    certificate_asked = Signal(object)
    manual = "window.md#replay"

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self._workers = workers
        self._moment: float | None = None
        self._expected: tuple[Path, int, list[int]] | None = None
        self.browser = Browser(workers)
        self.browser.chosen.connect(self.open_asked)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        self.slider.setPageStep(_STEPS // 20)
        self.slider.setSingleStep(_STEPS // 200)
        self.slider.setAccessibleName("Time")
        self.slider.valueChanged.connect(self._slid)
        self.back = button("‹ Sessions", lambda: self.settle(self.browse))
        self.play = button("Play", self._toggle)
        self.speed = Choice(_SPEEDS, "Speed")
        self.speed.setCurrentText("60 ×")
        self.certificate = button("Certificate…", lambda: self.certificate_asked.emit(self._path))
        self.export = button("Export…", self._ask_where_to_export)
        more = menu_button("More", {"Verify the file": lambda: self._verify(asked=True)})
        self.resume = more.menu().addAction(
            "Resume the session", lambda: self.resume_asked.emit(self._path)
        )
        outputs = (self.export, self.certificate, more)
        controls = row(self.back, self.play, self.speed, STRETCH, *outputs, gap=5)
        self.dashboard = board = Dashboard("replay", workers.replay, self.slider, controls)
        self.revision = RevisionPanel()
        board.tables.addTab(self.revision, "Cycles and settling")
        self.addWidget(self.browser)
        self.addWidget(board)
        self._player, self._played = QTimer(self, interval=_FRAME_MS), QElapsedTimer()
        self._player.timeout.connect(self._advance)
        board.refreshed.connect(self._show_state)
        board.failed.connect(self._cannot_show)
        board.cycles.picked.connect(self._pick)
        board.marked.connect(self._exclude)
        self.revision.revised.connect(board.analyse_with)
        self.revision.revised.connect(self._enable)
        self.revision.save_asked.connect(self._save_analysis)

    @property
    def procedure_in_view(self) -> str:
        return self.dashboard.frame.procedure if self.dashboard.frame else ""

    def expect_exclusion(self, path: Path, run: int, blocks: list[int]) -> None:
        """Asks why these blocks are to be left out, once their session has been opened."""
        self._expected = (path, run, blocks)

    def restore_state(self, stored: QSettings) -> None:
        self.dashboard.restore_state(stored)

    def open(self, path: Path) -> None:
        self._set_playing(False)
        self._moment = None
        self.dashboard.open(path)
        self.revision.reset()
        if self._expected and self._expected[0] == path:
            self.dashboard.show_run(self._expected[1])
        else:
            self._expected = None
        self.dashboard.state.setText(f"Opening {path.name}…")
        self.setCurrentWidget(self.dashboard)
        self._verify(asked=False)

    def browse(self) -> None:
        self._set_playing(False)
        self.dashboard.open(None)
        self.revision.reset()
        self.setCurrentWidget(self.browser)
        self.browser.refresh()

    def settle(self, then: Callable[[], object]) -> None:
        if self.revision.revision is None:
            then()
            return
        text = "The cycles that you left out and the settings that you changed are not saved."
        dialogs.Dialog(self, "Drop the new analysis?", text, {"Keep it": None, "Drop it": then})

    @property
    def _path(self) -> Path:
        assert self.dashboard.path is not None
        return self.dashboard.path

    def _cannot_show(self, failure: Failure) -> None:
        self.browse()
        dialogs.show_failure(self, "The session cannot be shown", failure)

    def _show_state(self, frame: Frame) -> None:
        board, span = self.dashboard, frame.latest - frame.started
        if frame.analysis:
            self.revision.show_analysis(frame.analysis)
            place, is_useful = board.tables.indexOf(self.revision), bool(frame.analysis.blocks)
            board.tables.setTabVisible(place, is_useful or bool(frame.analysis.adjustable))
            if self._expected and self._expected[1] == frame.analysis.run and is_useful:
                blocks, self._expected = self._expected[2], None
                self._exclude(blocks)
        board.phase.setText(frame.phase)
        moment = frame.latest if self._moment is None else self._moment
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(
                    round(_STEPS * (moment - frame.started) / span) if span else _STEPS
                )
        board.state.setText(f"{'SIMULATED ' * frame.simulated}{frame.path.name}: {frame.status}")
        position = f"{format_duration(moment - frame.started)} of {format_duration(span)}"
        count = f"{frame.count:,} readings".replace(",", "\u202f")
        board.timing.setText(f"{position}   ·   {local_time(moment)}   ·   {count}")
        self._enable()

    def _enable(self) -> None:
        frame, unsaved = self.dashboard.frame, self.revision.revision is not None
        self.export.setEnabled(frame is not None)
        self.certificate.setEnabled(frame is not None and not unsaved)
        self.certificate.setToolTip("First save the new analysis, or undo it." if unsaved else "")
        self.resume.setEnabled(bool(frame and frame.status not in ("finished", "running")))

    def _seek(self, moment: float) -> None:
        if frame := self.dashboard.frame:
            self._moment = moment if moment < frame.latest else None
            self.dashboard.seek(self._moment)

    def _slid(self, value: int) -> None:
        if frame := self.dashboard.frame:
            moment = frame.started + (frame.latest - frame.started) * value / _STEPS
            self._seek(frame.latest if value == _STEPS else moment)

    def _toggle(self) -> None:
        if (frame := self.dashboard.frame) and self._moment is None:
            self._seek(frame.started)
        self._set_playing(not self._player.isActive())

    def _set_playing(self, playing: bool) -> None:
        self.play.setText("Pause" if playing else "Play")
        self._played.start()
        (self._player.start if playing else self._player.stop)()

    def _advance(self) -> None:
        seconds = self._played.restart() / 1000 * _SPEEDS[self.speed.currentText()]
        if self._moment is None:
            self._set_playing(False)
        else:
            self._seek(self._moment + seconds)

    def _pick(self, elapsed: float) -> None:
        self.dashboard.tables.setCurrentWidget(self.revision)
        self.revision.select_at(elapsed)

    def _exclude(self, blocks: list[int]) -> None:
        self.dashboard.tables.setCurrentWidget(self.revision)
        self.revision.ask_to_leave_out(blocks)

    def _save_analysis(self, revision: Revision, then: Callable[[], object] | None) -> None:
        def saved(outcome: tuple[Path, list[str]]) -> None:
            self.open(outcome[0])
            self.dashboard.show_run(revision.run or 0)
            self.dashboard.show_results()
            if then:
                then()
                return
            text = "\n".join((*map(in_words, outcome[1]), "", "The earlier file is unchanged."))
            dialogs.Dialog(self, f"Saved as {outcome[0].name}", text, {"Close": None})

        failed = dialogs.complaint(self, "The analysis was not saved")
        job = (sessions.save_analysis, self._path, revision)
        self._workers.files.submit(*job, done=saved, failed=failed)

    def _verify(self, asked: bool) -> None:
        """Unasked, it checks only the checksums, and speaks only if they are wrong."""

        def verified(outcome: tuple[bool, list[str]]) -> None:
            sound, lines = outcome
            if sound and not asked:
                return
            title = f"{path.name} {'is sound' if sound else 'failed verification'}"
            dialogs.Dialog(
                self,
                title,
                in_words("\n".join(lines)),
                {"Close": None},
                role="" if sound else "problem",
            )

        path, failed = self._path, dialogs.complaint(self, "The file cannot be verified")
        self._workers.files.submit(sessions.verify, path, asked, done=verified, failed=failed)

    def _ask_where_to_export(self) -> None:
        path = self._path
        if self.revision.revision is not None:
            text = "Your changes are saved as a new file beside the session, and that is exported."
            save = lambda: self.revision.ask_to_save(self._ask_where_to_export)  # noqa: E731
            choices = {"Save and export…": save, "Cancel": None}
            dialogs.Dialog(self, "Save the new analysis first?", text, choices)
            return

        def export(to: Path) -> None:
            failed = dialogs.complaint(self, "Nothing was exported")
            done = lambda written: dialogs.show_written(self, *written)  # noqa: E731
            self._workers.files.submit(writing, sessions.export, path, to, done=done, failed=failed)

        kinds = "Workbook (*.xlsx);;Text tables (*.csv)"
        dialogs.choose_target(self, "Export", path.with_suffix(".xlsx"), kinds, export)
