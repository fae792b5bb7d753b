"""The Records page: sessions, standards, certificates, and who changed what."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from ....jobs import Failure
from ...backend.records import lists, outcome
from ...backend.records.lists import Entry
from ...backend.records.outcome import Outcome
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import STRETCH, button, card, column, label, menu_button, row, say, split
from ..page import Page
from .certificate import Certificates
from .entries import Entries
from .history import HistoryPanel
from .outcome import OutcomePanel, open_certificate
from .signing import entry

_TYPING_PAUSE_MS = 150
_LONGEST_CHANGE = 1500


@dataclass(frozen=True)
class _Part:
    find: Callable[..., list[Entry]]
    headings: tuple[str, ...]
    elastic: tuple[int, ...]
    sought: str
    absent: str


_PARTS = {
    "Sessions": _Part(
        lists.sessions,
        ("Begun", "Customer", "Item", "Procedure", "Result", "State", "Certificate"),
        (1, 2, 3),
        "Customer, item, serial number, certificate number, procedure or date",
        "Nothing has been measured yet. Every job and run will be listed here.",
    ),
    "Standards": _Part(
        lists.standards,
        ("Standard", "Customer", "State", "Sessions"),
        (0, 1),
        "Standard, serial number or customer",
        "Your standards and your customers' items will be listed here, each with its history.",
    ),
    "Certificates": _Part(
        lists.certificates,
        ("Number", "Issued", "Customer", "Item", "State"),
        (2, 3),
        "Number, customer, item or date",
        "No certificate has been issued yet. Choose a session, and then Certificate.",
    ),
    "Changes": _Part(
        lists.changes,
        ("When", "Who", "What", "Details"),
        (3,),
        "Person, date or any word",
        "Who changed what in the register will be listed here.",
    ),
}


class RecordsPage(QWidget, Page):
    replay_asked = Signal(object)
    show_asked = Signal()
    manual = "records.md"

    def __init__(self, workspace: Workspace, settings: QSettings) -> None:
        super().__init__()
        self._workspace, self._lane = workspace, workspace.workers.records
        self._pinned: tuple[Any, ...] | None = None
        """The question for the one job or session that is shown in place of the lists."""
        self._wanted: Any = None
        self._stale = ""
        self._is_refreshing = False
        self.certificates = Certificates(self, workspace, settings)
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setAccessibleName("Kinds of record")
        for title in _PARTS:
            self.tabs.addTab(title)
        self.search = entry("Search")
        self.search.setClearButtonEnabled(True)
        self.count, self.problem = label(role="quiet"), label(role="problem", wrap=True)
        self.upkeep = menu_button(
            "Register",
            {
                "Back it up": self._back_up,
                "Back it up to another folder…": self._ask_where_to_back_up,
                "Rebuild its index of sessions": self._rebuild,
            },
        )
        self.lists = {
            title: Entries(title, part.elastic, (4,) * (title == "Sessions"))
            for title, part in _PARTS.items()
        }
        self.outcome, self.history = OutcomePanel(self._unpin), HistoryPanel(workspace)
        self.open = button("Open", self._open_certificate, "primary")
        self.check = button("Check its signature", self._check_certificate)
        self.check_other = button("Check another file…", self.certificates.ask_to_check)
        self.change = label(role="quiet", wrap=True)
        self._lay_out()
        self._finder = Latest(self._lane, self._list, self._cannot_list)
        self._reader = Latest(self._lane, self.outcome.show_outcome, self._cannot_read)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._connect()

    @property
    def part(self) -> str:
        return self.tabs.tabText(self.tabs.currentIndex())

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._pause.isActive()

    def show_job(self, number: int) -> None:
        self._pin(outcome.of_job, number)

    def show_session(self, path: Path) -> None:
        self._pin(outcome.of_session, path)

    def show_standard(self, name: str, serial: str = "", simulated: bool = False) -> None:
        self._wanted, self._pinned = (name, serial, simulated), None
        with QSignalBlocker(self.search), QSignalBlocker(self.tabs):
            self.search.setText(name)
            self.tabs.setCurrentIndex(list(_PARTS).index("Standards"))
        self._come_forward()

    def follow_ended(self, path: Path, is_wanted: Callable[[], bool]) -> None:
        """A job that has finished leads to its table, if that `is_wanted` still."""

        def known(number: int | None) -> None:
            if number and is_wanted():
                self.show_job(number)

        failed = dialogs.complaint(self, "The job's table cannot be shown")
        if is_wanted():
            self._lane.submit(outcome.job_number, self._lab, path, done=known, failed=failed)
        else:
            self.refresh()

    def refresh(self) -> None:
        """What the index has is shown first, for reading new sessions may take long."""

        def refreshed(stale: str | Failure) -> None:
            self._is_refreshing = False
            self._stale = stale.message if isinstance(stale, Failure) else stale
            self._find()

        if not self.isVisible():
            return
        self._find()
        if self._lab.name and not (self._is_refreshing or self._pinned):
            self._is_refreshing = True
            self._lane.submit(lists.refresh, self._lab, done=refreshed, failed=refreshed)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    @property
    def _lab(self) -> Path:
        return self._workspace.laboratory_path

    def _lay_out(self) -> None:
        sessions, standards, certificates, changes = self.lists.values()
        self._sessions = card(sessions, margin=6)
        buttons = row(self.check_other, STRETCH, self.check, self.open)
        self._stack = QStackedWidget()
        for part in (
            split("records", (self._sessions, 6), (self.outcome, 5), vertical=True),
            split("standards", (card(standards, margin=6), 8), (self.history, 19)),
            card(certificates, buttons, grow=certificates, margin=6),
            card(changes, self.change, grow=changes, margin=6),
        ):
            self._stack.addWidget(part)
        top = row(self.tabs, self.search, self.count, self.upkeep, grow=self.search, gap=12)
        self._top = card(top, margin=6)
        self.setLayout(column(self._top, self.problem, self._stack, grow=self._stack))
        for widget in (self.outcome, self.history, self.problem):
            widget.hide()

    def _connect(self) -> None:
        self._pause.timeout.connect(self._find)
        self.search.textChanged.connect(lambda: self._pause.start())
        self.search.returnPressed.connect(lambda: self.lists[self.part].setFocus())
        self.tabs.currentChanged.connect(self._find)
        for table in self.lists.values():
            table.chosen.connect(self._show_chosen)
        self.lists["Sessions"].activated.connect(
            lambda index: self.show_session(self.lists["Sessions"].entries[index.row()].key)
        )
        self.lists["Certificates"].activated.connect(self._open_certificate)
        self.outcome.replay_asked.connect(self.replay_asked)
        self.outcome.certificate_asked.connect(self.certificates.begin)
        self.outcome.history_asked.connect(lambda key: self.show_standard(*key))
        self.certificates.issued.connect(self.refresh)
        self._workspace.laboratory.replaced.connect(self._follow_laboratory)
        self._shown_lab = self._lab
        finding = QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        finding.setContext(Qt.ShortcutContext.WindowShortcut)

    def _follow_laboratory(self) -> None:
        if self._lab != self._shown_lab:
            self._shown_lab, self._stale, self._is_refreshing = self._lab, "", False
            for title, table in self.lists.items():
                table.show_entries(_PARTS[title].headings, ())
            self._unpin()

    def _pin(self, read: Callable[..., Outcome], which: object) -> None:
        self._pinned = (read, self._lab, which)
        self.outcome.show_outcome(Outcome("", ""), "Reading…")
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(0)
        self._come_forward()

    def _unpin(self) -> None:
        self._wanted, self._pinned = self.outcome.outcome.session, None
        self.refresh()

    def _come_forward(self) -> None:
        if self.isVisible():
            self.refresh()
        self.show_asked.emit()

    def _find(self) -> None:
        title, part, is_pinned = self.part, _PARTS[self.part], bool(self._pinned)
        self._stack.setCurrentIndex(self.tabs.currentIndex())
        self._top.setVisible(not is_pinned)
        self._sessions.setVisible(not is_pinned)
        self.outcome.back.setVisible(is_pinned)
        self.search.setPlaceholderText(part.sought)
        self.upkeep.setEnabled(bool(self._lab.name))
        if self._pinned:
            self.outcome.show()
            self._reader.ask(*self._pinned)
        elif not self._lab.name:
            self._list((title, []))
        else:
            self.lists[title].absent = "Reading the records…"
            tables = self._workspace.bench.tables("standards")
            serials = {name: str(table.get("serial", "")) for name, table in tables.items()}
            question = (self._lab, self.search.text(), *[serials] * (title == "Standards"))
            self._finder.ask(lists.titled, title, part.find, *question)

    def _list(self, found: tuple[str, list[Entry]]) -> None:
        title, entries = found
        if self._pinned or title != self.part:
            return
        table, part = self.lists[title], _PARTS[title]
        table.absent = "Nothing fits the search." if self.search.text().strip() else part.absent
        table.absent = "Reading the records…" if self._is_refreshing else table.absent
        table.show_entries(part.headings, entries, self._wanted)
        self._wanted = self._wanted if self._is_refreshing else None
        is_cut = len(entries) == lists.MOST_ROWS
        self.count.setText(f"The first {len(entries)}. Search for others." * is_cut)
        say(self.problem, self._stale)
        self._show_chosen()

    def _cannot_list(self, failure: Failure) -> None:
        table = self.lists[self.part]
        table.absent = "The records cannot be read."
        table.show_entries(_PARTS[self.part].headings, ())
        say(self.problem, failure.message)
        self._show_chosen()

    def _show_chosen(self) -> None:
        if self._pinned:
            return
        chosen = self.lists[self.part].entry
        if self.part == "Sessions":
            self.outcome.setVisible(bool(chosen))
            if chosen and chosen.key != self.outcome.outcome.session:
                self.outcome.show_outcome(Outcome("", ""), "Reading…")
            if chosen:
                self._reader.ask(outcome.of_session, self._lab, chosen.key)
        elif self.part == "Standards":
            self.history.setVisible(bool(chosen))
            if chosen:
                self.history.show_standard(chosen.key)
        elif self.part == "Certificates":
            self.open.setEnabled(bool(chosen))
            self.check.setEnabled(bool(chosen and chosen.key.pdf))
        else:
            say(self.change, chosen.cells[-1][:_LONGEST_CHANGE] if chosen else "")

    def _cannot_read(self, failure: Failure) -> None:
        unread = Outcome("Its results cannot be shown", "", notes=(failure.message,))
        self.outcome.show_outcome(unread, "")

    def _open_certificate(self) -> None:
        if chosen := self.lists["Certificates"].entry:
            open_certificate(self, chosen.key)

    def _check_certificate(self) -> None:
        if chosen := self.lists["Certificates"].entry:
            self.certificates.check(chosen.key.pdf)

    def _ask_where_to_back_up(self) -> None:
        dialogs.choose_folder(self, "Folder for the backup", self._lab.parent, self._back_up)

    def _back_up(self, folder: Path | None = None) -> None:
        def done(path: Path) -> None:
            text = (
                f"{path}\n\nIt holds the customers, jobs and numbers. Sessions, certificates and "
                "benches are files in the laboratory's folder: back that up too."
            )
            dialogs.Dialog(self, "The register is backed up", text, {"Close": None})

        failed = dialogs.complaint(self, "No backup was made")
        self._lane.submit(lists.back_up, self._lab, folder, done=done, failed=failed)

    def _rebuild(self) -> None:
        def done(text: str) -> None:
            dialogs.Dialog(self, "The index is rebuilt", text, {"Close": None})
            self.refresh()

        self.count.setText("Rebuilding the index…")
        failed = dialogs.complaint(self, "The index was not rebuilt")
        self._lane.submit(lists.rebuild, self._lab, done=done, failed=failed)
