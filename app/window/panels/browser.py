"""A folder of sessions, to sort and to search."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPaintEvent, QShortcut
from PySide6.QtWidgets import QApplication, QHeaderView, QLineEdit, QTableView, QWidget

from ...jobs import Failure
from ..backend import listing
from ..backend.listing import Listed, Listing, searchable
from ..state.workers import Latest, Workers
from ..text.words import in_words
from ..widgets import dialogs, theme
from ..widgets.axes import grouped
from ..widgets.basic import STRETCH, Choice, Line, button, card, column, label, row, tip
from ..widgets.tables import Index, say_instead

_ORDERS: dict[str, Callable[[Listed], Any]] = {
    "Started": lambda one: one.started,
    "Name": lambda one: one.name.casefold(),
    "Standard": lambda one: one.standards,
    "Procedure": lambda one: one.procedures,
    "Result": lambda one: one.size,
    "Status": lambda one: (not one.flags, one.status, one.remarks),
    "File": lambda one: one.path.name.casefold(),
}
_HEADINGS = tuple(_ORDERS)
_ROWS_MEASURED, _WIDEST = 30, 290
_NONE = "This folder holds no session yet. Each run will be listed here."


def texts_of(one: Listed) -> tuple[str, ...]:
    is_damaged = one.status == "damaged"
    return (
        one.date,
        in_words(one.result) if is_damaged else one.name,
        _few(one.standards),
        _few(one.procedures),
        "" if is_damaged else "⚠ " * bool(one.flags) + grouped(one.result),
        ", ".join((one.status, *one.remarks)),
        one.path.name,
    )


def _few(names: tuple[str, ...]) -> str:
    return ", ".join(names[:2]) + (f" and {len(names) - 2} more" if len(names) > 2 else "")


class _Sessions(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.shown: list[Listed] = []

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.shown)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Any, role: int = 0) -> Any:
        is_heading = orientation == Qt.Orientation.Horizontal
        return _HEADINGS[section] if is_heading and role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        one, heading = self.shown[index.row()], _HEADINGS[index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return texts_of(one)[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole:
            flags = one.flags if heading in ("Result", "Status") else ()
            text = str(one.path) if heading == "File" else texts_of(one)[index.column()]
            return tip("\n".join((text, *map(in_words, flags))))
        if role == Qt.ItemDataRole.ForegroundRole and heading == "Status":
            is_sound = one.status in ("finished", "running") and not one.flags
            return QColor(theme.current().quiet if is_sound else theme.current().bad)
        return None


class _Table(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.sessions, self.absent = _Sessions(), _NONE
        self.setModel(self.sessions)
        self.setAccessibleName("Sessions")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setSectionResizeMode(_HEADINGS.index("Name"), QHeaderView.ResizeMode.Stretch)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(0, Qt.SortOrder.DescendingOrder)

    @property
    def selected(self) -> list[Listed]:
        ranges = self.selectionModel().selection()
        spans = (ranges.at(number) for number in range(ranges.count()))
        rows = {number for span in spans for number in range(span.top(), span.bottom() + 1)}
        return [self.sessions.shown[number] for number in sorted(rows)]

    def show_sessions(self, shown: list[Listed]) -> None:
        """What was selected stays so."""
        model, selected = self.sessions, {one.path for one in self.selected}
        position, selection = self.verticalScrollBar().value(), QItemSelection()
        model.beginResetModel()
        model.shown = shown
        model.endResetModel()
        for number in (
            n for n, one in enumerate(shown if selected else ()) if one.path in selected
        ):
            selection.select(model.index(number, 0), model.index(number, len(_HEADINGS) - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.Select)
        self.verticalScrollBar().setValue(position)
        rows = (_HEADINGS, *map(texts_of, shown[:_ROWS_MEASURED]))
        for place, texts in enumerate(zip(*rows, strict=True)):
            width = max(map(self.fontMetrics().horizontalAdvance, texts)) + 30
            self.setColumnWidth(place, min(width, _WIDEST if place == 4 else 200))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            lines = ("\t".join(texts_of(one)) for one in self.selected)
            QApplication.clipboard().setText("\n".join(lines))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.sessions.shown:
            say_instead(self, self.absent)


class Browser(QWidget):
    chosen = Signal(object)

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self.folder = self._usual = Path()
        self.listed: list[Listed] = []
        self._unread = 0
        self._lister = Latest(workers.files, self._take, self._refuse)
        self.where, self.count = Line(role="quiet"), label(role="quiet")
        self.search = QLineEdit(placeholderText="Search names, values, dates and flags")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._fill)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        self.standard, self.procedure = Choice(name="Standard"), Choice(name="Procedure")
        self.since, self.until = QLineEdit(), QLineEdit()
        for choice in (self.standard, self.procedure):
            choice.activated.connect(self._fill)
        for entry, name in ((self.since, "From"), (self.until, "To")):
            entry.setAccessibleName(name)
            entry.setPlaceholderText("YYYY-MM-DD")
            entry.setToolTip("A year or a month will do, too.")
            entry.setFixedWidth(15 * self.fontMetrics().averageCharWidth())
            entry.textChanged.connect(self._fill)
        self.table = _Table()
        self.table.activated.connect(lambda index: self.chosen.emit(self.shown[index.row()].path))
        self.table.selectionModel().selectionChanged.connect(self._enable)
        header = self.table.horizontalHeader()
        header.sortIndicatorChanged.connect(self._fill)
        self.order = Choice([f"By {heading.lower()}" for heading in _HEADINGS], "Order")
        self.order.activated.connect(self._sort_by)
        self.open = button("Open", lambda: self.chosen.emit(self.selected[0]), "primary")
        self.compare = button("Compare", lambda: None, hint="Select two sessions or more.")
        names = column(label("Sessions", "title"), self.where, gap=0)
        folders = (button("Refresh", self.refresh), button("Other folder…", self._ask_for_folder))
        dates = (label("from", "quiet"), self.since, label("to", "quiet"), self.until)
        parts = (
            row(names, *folders, grow=names),
            row(self.search, self.standard, self.procedure, *dates, self.order, grow=self.search),
            self.table,
            row(self.count, STRETCH, self.compare, self.open),
        )
        self.setLayout(column(card(*parts, grow=self.table)))
        self._take(Listing([]))

    @property
    def shown(self) -> list[Listed]:
        return self.table.sessions.shown

    @property
    def selected(self) -> list[Path]:
        return [one.path for one in self.table.selected]

    def visit(self, usual: Path) -> None:
        """A folder that the operator chose stays, until the usual one is another."""
        changed, self._usual = usual != self._usual, usual
        self.show_folder(usual if changed else self.folder)

    def show_folder(self, folder: Path) -> None:
        if folder != self.folder:
            self._take(Listing([]))
            self.table.absent = "Reading the folder…"
        self.folder = folder
        self.where.setText(str(folder))
        self.refresh()

    def refresh(self) -> None:
        self._lister.ask(listing.list_folder, self.folder)

    def _ask_for_folder(self) -> None:
        dialogs.choose_folder(self, "Folder of sessions", self.folder, self.show_folder)

    def _refuse(self, failure: Failure) -> None:
        self._take(Listing([]))
        self.table.absent = "This folder cannot be read."
        dialogs.show_failure(self, "The folder cannot be read", failure)

    def _take(self, found: Listing) -> None:
        self.listed, self._unread = found.sessions, found.unread
        for choice, every, names in (
            (self.standard, "Every standard", {n for one in self.listed for n in one.standards}),
            (self.procedure, "Every procedure", {n for one in self.listed for n in one.procedures}),
        ):
            options, before = [every, *sorted(names)], choice.currentText()
            choice.offer(options, options.index(before) if before in options else 0)
        self._fill()
        if found.unread and self.isVisible():
            self.refresh()

    def _sort_by(self, place: int) -> None:
        order = Qt.SortOrder.AscendingOrder if place else Qt.SortOrder.DescendingOrder
        self.table.horizontalHeader().setSortIndicator(place, order)

    def _fill(self) -> None:
        words = searchable(self.search.text()).split()
        since, until = _day(self.since.text()), _day(self.until.text())
        standard, procedure = (
            choice.currentText() if choice.currentIndex() > 0 else None
            for choice in (self.standard, self.procedure)
        )
        shown = [
            one
            for one in self.listed
            if (standard is None or standard in one.standards)
            and (procedure is None or procedure in one.procedures)
            and since <= one.date
            and one.date[: len(until)] <= until
            and all(word in one.words for word in words)
        ]
        header = self.table.horizontalHeader()
        place, order = header.sortIndicatorSection(), header.sortIndicatorOrder()
        shown.sort(key=lambda one: -one.started)
        shown.sort(key=_ORDERS[_HEADINGS[place]], reverse=order == Qt.SortOrder.DescendingOrder)
        self.order.setCurrentIndex(place)
        self.table.absent = "No session fits this search." if self.listed else _NONE
        self.table.show_sessions(shown)
        rest = f"; reading {self._unread} more…" * bool(self._unread)
        self.count.setText(f"{len(shown)} of {len(self.listed)}{rest}" * bool(self.listed))
        self._enable()

    def _enable(self) -> None:
        count = len(self.table.selected)
        self.open.setEnabled(count == 1)
        self.compare.setEnabled(count > 1)


def _day(typed: str) -> str:
    """As the start of "2026-03-14", also from "14.3.2026" or "3.2026"."""
    parts = typed.strip().replace(".", "-").replace("/", "-").split("-")
    parts = parts[::-1] if "." in typed and len(parts[-1]) == 4 else parts
    return "-".join([parts[0], *(part.zfill(2) for part in parts[1:] if part)])
