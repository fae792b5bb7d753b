"""The budget, with a bar for each line's share, the results, and the event log."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ....analysis.result import Result
from ....recording.session import Event
from ...sessions.summary import BUDGET_HEADINGS, budget_rows, shown_lines
from ..backend.frames import ResultRow
from ..text.words import in_words
from . import theme
from .axes import grouped
from .basic import Grid, tip

Index = QModelIndex | QPersistentModelIndex
_BAR = Qt.ItemDataRole.UserRole
_COLUMNS = ("Quantity", "Type", "Distribution", "dof", "Sensitivity", "Contribution", "Relative")
_COLUMNS += ("Share",)
_NAME_LETTERS = 22
_ALARMING = ("error", "unsafe", "alarm")


def local_time(seconds: float, form: str = "%Y-%m-%d %H:%M") -> str:
    try:
        return datetime.fromtimestamp(seconds).astimezone().strftime(form)
    except (OSError, OverflowError, ValueError):  # an imported log may count from zero
        return ""


class _Bars(QStyledItemDelegate):
    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if share := index.data(_BAR):
            area = QRectF(option.rect).adjusted(2, 3, 0, -3)  # pyright: ignore
            area.setWidth(max(1.0, min(share, 1.0) * area.width()))
            colour = QColor(theme.current().colour(0))
            colour.setAlphaF(0.35)
            painter.fillRect(area, colour)
        super().paint(painter, option, index)


def say_instead(view: QTableView, text: str) -> None:
    """Paints what will appear in a table that has no rows."""
    with QPainter(view.viewport()) as painter:
        painter.setPen(QColor(theme.current().quiet))
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        painter.drawText(view.viewport().rect(), flags, text)


class Awaiting(Grid):
    """A table that says what will appear in it, until something has."""

    absent = ""

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        super().fill(headings, rows)
        self.horizontalHeader().setVisible(bool(rows))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rowCount():
            say_instead(self, self.absent)


class BudgetTable(Awaiting):
    """Largest line first. A bar is the line's contribution over the combined uncertainty."""

    absent = "The uncertainty budget will appear with the first result."

    def __init__(self) -> None:
        super().__init__("Uncertainty budget", stretch=None, numbers=range(3, len(_COLUMNS)))
        self.setItemDelegate(_Bars(self))
        self._result: Result | None = None

    def show_result(self, result: Result | None) -> None:
        if result == self._result and self.columnCount():
            return
        self._result = result
        lines: list[tuple[float, dict[str, str]]] = []
        if result:
            shares = [line.contribution / (result.u or 1) for line in shown_lines(result)]
            texts: list[dict[str, str]] = [
                dict(zip(BUDGET_HEADINGS, row, strict=True)) for row in budget_rows(result)
            ]
            ranked = sorted(zip(shares, texts[:-1], strict=True), key=lambda line: -line[0])
            lines = [(1.0, texts[-1] | {"Quantity": "Combined u"}), *ranked]
        self.fill(_COLUMNS, [[cells[c] for c in _COLUMNS] for _, cells in lines])
        self.setColumnHidden(_COLUMNS.index("Relative"), not any(c["Relative"] for _, c in lines))
        bold = self.font()
        bold.setBold(True)
        for number, (share, cells) in enumerate(lines):
            self.cell(number, _COLUMNS.index("Contribution")).setData(
                _BAR, share if number else 0.0
            )
            estimate = grouped(cells["Estimate ± u"])
            self.cell(number, 0).setToolTip(tip(f"{cells['Quantity']}\n{estimate}".strip()))
        if lines:
            self.cell(0, 0).setFont(bold)
        self._fit_names()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_names()

    def _fit_names(self) -> None:
        """They take the room that is left. Where that is too little, the table scrolls."""
        left = self.viewport().width() - sum(map(self.columnWidth, range(1, self.columnCount())))
        self.setColumnWidth(0, max(left, _NAME_LETTERS * self.fontMetrics().averageCharWidth()))


class ResultsTable(Awaiting):
    """Of every step. A flagged value is marked, and has its flags beside it."""

    absent = "The results of every step will be listed here."

    def __init__(self) -> None:
        super().__init__("Results", stretch=None)
        self._rows: tuple[ResultRow, ...] | None = None

    def show_results(self, rows: tuple[ResultRow, ...]) -> None:
        if rows == self._rows:
            return
        self._rows = rows
        texts = [
            (f"{r.run + 1}. {r.step}", r.name, "⚠ " * bool(r.flags) + grouped(r.text), *r.flags)
            for r in rows
        ]
        cells = [(*text[:3], " ".join(map(in_words, text[3:]))) for text in texts]
        self.fill(("Step", "Result", "Value", "Flags"), cells)
        self.setColumnHidden(3, not any(row.flags for row in rows))
        self.restyle()

    def restyle(self) -> None:
        colours = theme.current()
        for number, row in enumerate(self._rows or ()):
            for cell in (self.cell(number, 2), self.cell(number, 3)):
                cell.setForeground(QColor(colours.warning if row.flags else colours.text))
                cell.setToolTip(tip("\n".join(map(in_words, row.flags))))


class _Events(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.events: tuple[Event, ...] = ()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.events)

    def columnCount(self, parent: Index | None = None) -> int:
        return 3

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        event = self.events[-1 - index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            kind = event.kind.replace("_", " ")
            return (local_time(event.time, "%H:%M:%S"), kind, in_words(event.message))[
                index.column()
            ]
        if role == Qt.ItemDataRole.ToolTipRole:
            return tip(
                f"{local_time(event.time, '%Y-%m-%d %H:%M:%S %Z')}\n{in_words(event.message)}"
            )
        if role == Qt.ItemDataRole.ForegroundRole:
            colours = theme.current()
            usual = colours.text if index.column() == 2 else colours.quiet
            return QColor(colours.bad if event.kind in _ALARMING else usual)
        return None


class EventLog(QTableView):
    """Newest first."""

    def __init__(self) -> None:
        super().__init__()
        self._model = _Events()
        self.setModel(self._model)
        self.setAccessibleName("Events")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.horizontalHeader().hide()
        self.horizontalHeader().setStretchLastSection(True)
        widest = max(map(self.fontMetrics().horizontalAdvance, ("00:00:00", "confirmation")))
        self.horizontalHeader().setDefaultSectionSize(widest + 20)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    @property
    def events(self) -> tuple[Event, ...]:
        return self._model.events

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.events:
            say_instead(self, "What happens during the run will be listed here.")

    def show_events(self, events: tuple[Event, ...]) -> None:
        position = self.verticalScrollBar().value()
        self._model.beginResetModel()
        self._model.events = events
        self._model.endResetModel()
        self.verticalScrollBar().setValue(position)
