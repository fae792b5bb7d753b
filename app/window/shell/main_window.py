"""The window: its pages, and what passes between them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QStackedWidget, QWidget

from ...jobs import Failure
from ..backend import files, viewer
from ..backend.files import Opened
from ..pages.compare import ComparePage
from ..pages.equipment.page import EquipmentPage
from ..pages.live.page import LivePage
from ..pages.records.page import RecordsPage
from ..pages.replay import ReplayPage
from ..pages.run import RunPage
from ..pages.today.page import TodayPage
from ..pages.watch import WatchPage
from ..panels.header import Header
from ..state.documents import Document, Place
from ..state.laboratories import Laboratories
from ..state.queue import JobQueue
from ..state.runs import Supervisor
from ..state.workers import Workers
from ..state.workspace import Workspace
from ..widgets import dialogs, theme
from ..widgets.basic import GAP, column, holding
from .actions import examples_menu, page_actions, run_actions, saving_actions
from .launcher import Launcher
from .menus import SEPARATOR, Action, Entry, Menus, RecentFiles
from .settings import remember_window, restore_window
from .sources_off import Safety

_CERTIFICATES = (".pdf", ".xml")
_ANY_FILE = (
    "metrobench files (*.toml *.h5 *.journal *.csv *.tsv *.txt *.dat *.lvm *.gz *.xlsx *.pdf *.xml)"
    ";;All (*)"
)


class MainWindow(QMainWindow):
    def __init__(self, workers: Workers, settings: QSettings, examples: Path) -> None:
        """`examples` is the folder that the examples are copied to when one is opened."""
        super().__init__()
        self.workers, self.settings, self._examples = workers, settings, examples
        self._may_close = self._close_when_stopped = False
        self._noticed: set[Path] = set()
        theme.apply(str(settings.value("theme", "system")))
        self.workspace = workspace = Workspace(self, workers)
        self.supervisor = Supervisor(self, workers)
        self.laboratories = Laboratories(self, workspace, settings, examples)
        self.equipment, self.run = EquipmentPage(workspace, self.laboratories), RunPage(workspace)
        self.watch = WatchPage(self.supervisor, workers)
        self.records = RecordsPage(workspace, settings)
        self.replay, self.compare = ReplayPage(workers), ComparePage(workers)
        self.live = LivePage(workspace)
        queue = JobQueue(self, workspace, self.supervisor, self.laboratories.folder)
        self.today = TodayPage(
            workspace, self.supervisor, self.laboratories, queue, self.live.bench
        )
        self.safety = Safety(
            self, workspace, self.supervisor, self.watch.dashboard, self.live.bench, queue
        )
        self.launcher = Launcher(self, workspace, self.supervisor, self.run, self.watch, self.live)
        self._pages = {
            "Today": self.today,
            "Equipment": self.equipment,
            "Live": self.live,
            "Run": self.run,
            "Watch": self.watch,
            "Replay": self.replay,
            "Records": self.records,
            "Compare": self.compare,
        }
        self.header, self.pages = Header(self._pages, self.safety.switch_off), QStackedWidget()
        for page in self._pages.values():
            self.pages.addWidget(page)
        body = column(self.pages, margin=GAP)
        self.setCentralWidget(holding(column(self.header, body, grow=body, gap=0)))
        self.menus = Menus(self, settings, self._menu_entries(), workers.commands)
        self.setAcceptDrops(True)
        self._connect()
        self._connect_today()
        self._connect_records()
        restore_window(self, self._pages.values(), settings)
        self.watch.dashboard.grab()  # its first painting is slow, and shall not fall into a run
        self._show_state()

    def begin(self, path: Path | None) -> None:
        """Opens what was open last, and then `path`. The first time it offers a choice."""

        def ready(opened: Opened | None) -> None:
            if opened:
                self.workspace.take(opened)
            else:
                self.workspace.sequence.changed.emit()
            is_unfinished = opened and (opened.draft or not self.workspace.items)
            if path:
                self.open([path])
            elif opened is None or (is_unfinished and opened.bench):
                self.show_page(self.equipment)
            else:
                self.show_page(self.today)
                self.launcher.offer_interrupted(self.settings)

        def failed(failure: Failure) -> None:
            dialogs.show_failure(self, "The last sequence cannot be opened", failure)
            if path:
                self.open([path])

        self.workers.watch.submit(viewer.warm_up, done=_ignore, failed=_ignore)
        last, bench = (self.settings.value(key) for key in ("sequence", "bench"))
        places = [Path(str(name)) if name else None for name in (last, bench)]
        job = (files.open_first, *places, Path.cwd())
        self.workers.files.submit(*job, done=ready, failed=failed)

    def show_page(self, page: QWidget) -> None:
        self.header.pages.setCurrentIndex(self.pages.indexOf(page))

    def show_panel(self, name: str) -> None:
        """An instrument's panel on the Live page. The instrument is not touched."""
        self.show_page(self.live)
        self.live.show_item(name)

    def ask_to_open(self) -> None:
        dialogs.choose_files(
            self, "Open", self.workspace.sequence.path.parent, _ANY_FILE, self.open
        )

    def open(self, paths: list[Path]) -> None:
        if len(paths) > 1:
            self._compare(paths)
        elif paths[0].suffix.lower() in _CERTIFICATES:
            self.records.certificates.check(paths[0])
        else:
            self._open(files.open_file, paths[0])

    def open_example(self, name: str) -> None:
        self._open(files.open_example, self._examples, name)

    def new_sequence(self) -> None:
        self.show_page(self.run)
        self.workspace.settle(self.workspace.new_sequence, self.workspace.sequence)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if self.pages.currentWidget() is self.compare and paths[0].suffix.lower() not in (
            ".toml",
            *_CERTIFICATES,
        ):
            both = {path.suffix.lower() for path in (*paths, *self.compare.question.paths)}
            (self.compare.add if both == {".h5"} else self.compare.open)(paths)
        else:
            self.open(paths)
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close:
            documents = (self.workspace.bench, self.workspace.sequence)
            panels = lambda: self.live.settle(self._settle_run)  # noqa: E731
            files = lambda: self.workspace.settle(panels, *documents)  # noqa: E731
            self.replay.settle(lambda: self.compare.settle(files))
        event.setAccepted(self._may_close)  # it is set by now, if there was nothing to ask
        if self._may_close:
            self._leave()

    def _settle_run(self) -> None:
        def leave() -> None:
            self._may_close = True
            self.close()

        def stop() -> None:
            self._close_when_stopped = True
            self.supervisor.command("stop")
            self.show_page(self.watch)

        farewell = self.today.farewell
        if not self.supervisor.running:
            if farewell:
                choices = {"Close the window": leave, "Cancel": None}
                dialogs.Dialog(self, "Before you go", farewell, choices)
            else:
                leave()
            return
        text = (
            "The run does not need this window, and shows again when you open it. If the run has "
            "to ask something meanwhile, it waits with the sources in standby."
        )
        choices = {"Leave it going": leave, "Stop it, then close": stop, "Cancel": None}
        dialogs.Dialog(self, "A run is going", f"{text}\n\n{farewell}".strip(), choices)

    def _menu_entries(self) -> dict[str, list[Entry]]:
        workspace = self.workspace
        edited: dict[object, Document] = {
            self.equipment: workspace.bench,
            self.run: workspace.sequence,
        }
        file = [
            Action("&New sequence", self.new_sequence, "Ctrl+N"),
            Action("&Open…", self.ask_to_open, "Ctrl+O"),
            RecentFiles("Open &recent", lambda path: self.open([path])),
            examples_menu(self.open_example),
            SEPARATOR,
            Action("&Try the simulator", self.laboratories.try_simulator),
            Action("Set up my &laboratory", self.laboratories.set_up),
            SEPARATOR,
            *saving_actions(self, workspace, lambda: edited.get(self.pages.currentWidget())),
            SEPARATOR,
            Action("&Quit", self.close, "Ctrl+Q"),
        ]
        run = run_actions(self.launcher.start, self.safety.switch_off, self.supervisor, self.watch)
        return {"&File": file, "&Run": run, "&View": page_actions(self.header.pages)}

    def _connect(self) -> None:
        self.header.pages.currentChanged.connect(self._turn_to)
        self.launcher.page_asked.connect(self.show_page)
        self.launcher.replay_asked.connect(self._replay)
        self.laboratories.entered.connect(self._enter)
        self.equipment.panel_asked.connect(self.show_panel)
        self.equipment.finished.connect(lambda: self.show_page(self.run))
        self.workspace.problem_asked.connect(lambda: self.show_page(self.equipment))
        self.run.start_asked.connect(self.launcher.start)
        self.run.bench_asked.connect(self._show_on_bench)
        self.watch.set_up_asked.connect(lambda: self.show_page(self.run))
        self.watch.replay_asked.connect(self._replay)
        self.watch.exclusion_asked.connect(self.replay.expect_exclusion)
        self.compare.imported.connect(lambda path: self.open([path]))
        self.compare.show_asked.connect(lambda: self.show_page(self.compare))
        self.live.replay_asked.connect(self._replay)
        self.replay.open_asked.connect(lambda path: self.open([path]))
        self.replay.browser.compare.clicked.connect(lambda: self.open(self.replay.browser.selected))
        self.workspace.saved.connect(self.menus.add_recent)
        self.supervisor.changed.connect(self._notice_runs)
        for page in (self.run, self.compare):
            page.example_asked.connect(self.open_example)
        for page in (self.watch, self.replay):
            page.resume_asked.connect(self.launcher.resume)
            page.dashboard.refreshed.connect(self._show_state)
        for signal in (
            self.workspace.mode_changed,
            self.workspace.sequence.changed,
            self.workspace.bench.changed,
            self.safety.changed,
            self.today.currentChanged,
        ):
            signal.connect(self._show_state)
        hints = QApplication.styleHints()
        hints.colorSchemeChanged.connect(self.menus.apply_theme)

    def _connect_today(self) -> None:
        today, board = self.today, self.today.board
        today.show_asked.connect(lambda: self.show_page(today))
        today.bench_asked.connect(self._show_on_bench)
        today.replay_asked.connect(self._replay)
        today.job_asked.connect(self.records.show_job)
        board.run_asked.connect(lambda: self.show_page(self.run))
        board.live_asked.connect(lambda: self.show_page(self.live))
        board.watch_asked.connect(self.launcher.attend)
        board.resume_asked.connect(self.launcher.resume)
        self.run.queue_asked.connect(lambda: today.queue_sequence(self.launcher.speed))

    def _connect_records(self) -> None:
        def is_watching() -> bool:
            return self.pages.currentWidget() is self.watch and not self.supervisor.running

        records, certificates = self.records, self.records.certificates
        records.show_asked.connect(lambda: self.show_page(records))
        records.replay_asked.connect(lambda path: self.open([path]))
        certificates.details_asked.connect(lambda: self._enter("set-up"))
        self.watch.finished.connect(lambda path: records.follow_ended(path, is_watching))
        for page in (self.watch, self.replay):
            page.certificate_asked.connect(certificates.begin)

    def _turn_to(self, index: int) -> None:
        self.pages.setCurrentIndex(index)
        if self.pages.currentWidget() is self.replay:
            self.replay.browser.visit(self.workspace.sessions_folder)
        self._show_state()

    def _open(self, job: Callable[..., Opened], *arguments: Any) -> None:
        failed = dialogs.complaint(self, f"{Path(arguments[-1]).name} cannot be opened")
        self.workers.files.submit(job, *arguments, done=self._opened, failed=failed)

    def _opened(self, opened: Opened) -> None:
        self.menus.add_recent(opened.path)
        if opened.kind == "comparison":
            self._compare([opened.path])
        elif opened.kind == "table":
            self.compare.preview(opened.path, opened.table_kind, self.workspace.sessions_folder)
        elif opened.kind != "session":
            page = self.run if opened.kind == "sequence" else self.equipment
            self.workspace.settle_and_take(opened, lambda: self.show_page(page))
        elif opened.status == "running":
            self.launcher.attach(opened.path)
        elif opened.status == "interrupted":
            self.launcher.offer_to_resume(opened.path)
        else:
            self._replay(opened.path)

    def _compare(self, paths: list[Path]) -> None:
        self.compare.open(paths)
        self.show_page(self.compare)

    def _replay(self, path: Path) -> None:
        self.show_page(self.replay)
        self.replay.settle(lambda: self.replay.open(path))

    def _notice_runs(self) -> None:
        supervisor = self.supervisor
        passed_over = self._noticed | supervisor.unrecorded
        unseen = [path for path in supervisor.statuses if path not in passed_over]
        unseen += (path for path, told in supervisor.statuses.items() if told and told["prompt"])
        if unseen and not supervisor.running:
            self.watch.attach(unseen[0])
            if not self._noticed and self.pages.currentWidget() is self.run:
                self.show_page(self.watch)
        if supervisor.watched in supervisor.statuses:
            self._noticed.add(supervisor.watched)
        self.run.set_busy(supervisor.running)
        self.equipment.set_in_use(bool(supervisor.statuses) or supervisor.starting)
        self._show_state()
        frame = self.watch.dashboard.frame
        if (
            self._close_when_stopped
            and not supervisor.running
            and not (frame and frame.status == "running")
        ):
            self._close_when_stopped = False
            if not (frame and frame.is_in_doubt):  # or else the operator must see the warning
                self._settle_run()

    def _show_on_bench(self, place: Place) -> None:
        self.show_page(self.equipment)
        self.equipment.lead_to(place)

    def _enter(self, purpose: str) -> None:
        if purpose == "bench" and self.today.is_entering_a_job:
            return
        self.show_page(self.run if purpose == "trial" else self.equipment)
        if purpose == "set-up":
            self.equipment.show_part("laboratory")
            self.equipment.begin_typing()

    def _show_state(self, *_: object) -> None:
        page, workspace = self.pages.currentWidget(), self.workspace
        simulated, stored = workspace.simulated, False
        if page is self.replay and (frame := self.replay.dashboard.frame):
            simulated, stored = frame.simulated, True
        elif page is self.live:
            simulated = self.live.bench.is_simulated
        elif page is self.compare and self.compare.evaluated:
            simulated, stored = self.compare.evaluated.simulated, True
        elif (frame := self.watch.dashboard.frame) and (
            page is self.watch or self.supervisor.running
        ):
            simulated = frame.simulated
        # "SIMULATED" must never stand beside a real source's voltage, or a real job's start.
        if self.safety.real_run or self.today.shows_real_jobs:
            simulated = stored = False
        self.header.show_mode(simulated, stored)
        self.header.show_hazard(*self.safety.hazard(is_watching=page is self.watch))
        names = (self.run.title.text(), self.header.mode.text())
        self.setWindowTitle(
            "{}[*] – {} – metrobench".format(*names) if names[0] else "metrobench[*]"
        )
        self.setWindowModified(workspace.bench.modified or workspace.sequence.modified)
        self.menus.enable()

    def _leave(self) -> None:
        remember_window(self, self._pages.values(), self.settings)
        for part in (
            self.supervisor,
            self.today.queue,
            self.watch.dashboard,
            self.replay.dashboard,
        ):
            part.timer.stop()
        self.live.bench.end()
        for dialog in self.findChildren(QDialog):
            dialog.close()


def _ignore(_: object) -> None:
    """For work that only prepares: whatever needs it will meet the same failure, and say so."""
