"""A table that is filled again and again, and keeps its selection."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QHeaderView

from ...widgets import theme
from ...widgets.basic import Grid, tip

T = TypeVar("T")
_ANY_HEIGHT = 2**24 - 1


class Listing(Grid, Generic[T]):
    """Long text wraps, since a flag that is cut off would be a hidden one."""

    def __init__(
        self, name: str, key: Callable[[T], Hashable], tone: Callable[[T, int], str] | None = None
    ) -> None:
        """`tone` names the theme's colour for a record's cell in a column."""
        super().__init__(name, stretch=None)
        self._key, self._tone = key, tone
        self.records: Sequence[T] = ()
        self._shown: object = None
        self._shares: Sequence[int] = ()
        self.setWordWrap(True)
        self.setMinimumHeight(50)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalScrollBar().valueChanged.connect(self._fit_rows)

    @property
    def chosen(self) -> T | None:
        return next((self.records[number] for number in self.selected_rows()), None)

    def show_records(
        self,
        records: Sequence[T],
        columns: dict[str, int],
        rows: Sequence[Sequence[str]],
    ) -> None:
        """Each column has its share of the room that is left; with none, what its text needs."""
        if self._shown == (records, columns, rows):
            return
        key = None if self.chosen is None else self._key(self.chosen)
        self._shown, self._shares = (records, columns, rows), list(columns.values())
        with QSignalBlocker(self.selectionModel()), QSignalBlocker(self):
            self.clearSelection()
            self.records = records
            self.fill(list(columns), rows)
        self.restyle()
        self._fit()
        self.choose(key, scroll=False)

    def choose(self, key: Hashable, scroll: bool = True) -> None:
        position = self.verticalScrollBar().value()
        keys = [self._key(record) for record in self.records]
        if key in keys:
            self.selectRow(keys.index(key))
        if not scroll:
            self.verticalScrollBar().setValue(position)
        self.viewport().update()

    def hug(self, is_hugging: bool) -> None:
        """It then takes no more height than its rows need."""
        needed = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4
        self.setMaximumHeight(max(needed, self.minimumHeight()) if is_hugging else _ANY_HEIGHT)

    def restyle(self) -> None:
        for number, record in enumerate(self.records):
            for place in range(self.columnCount()):
                tone, cell = self._tone and self._tone(record, place), self.cell(number, place)
                cell.setForeground(QColor(getattr(theme.current(), tone or "text")))
                cell.setToolTip(tip(cell.text()) if self._shares[place] else "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        fixed = sum(self.columnWidth(n) for n, share in enumerate(self._shares) if not share)
        left = max(self.viewport().width() - fixed, 0)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for place, share in enumerate(self._shares):
            if share:
                self.setColumnWidth(place, left * share // sum(self._shares))
        self._fit_rows()

    def _fit_rows(self) -> None:
        """Only those in sight, for measuring wrapped text is slow."""
        number, least = max(self.rowAt(0), 0), self.verticalHeader().defaultSectionSize()
        while number < self.rowCount() and self.rowViewportPosition(number) < self.height():
            self.setRowHeight(number, max(least, self.sizeHintForRow(number) + 6))
            number += 1
