"""A list of entries, of which one is chosen."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QColor, QResizeEvent

from ...backend.records.lists import FLAG, Entry
from ...widgets import theme
from ...widgets.axes import grouped
from ...widgets.basic import tip
from ...widgets.tables import Awaiting

_NARROWEST = 60


class Entries(Awaiting):
    """Columns with nothing in them are hidden. Those that are `elastic` give way to the others."""

    chosen = Signal()

    def __init__(self, name: str, elastic: Sequence[int], numbers: Sequence[int] = ()) -> None:
        super().__init__(name, stretch=None, numbers=())
        self._elastic, self._figures = elastic, numbers
        self._wanted: list[int] = []
        self.entries: Sequence[Entry] = ()
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.horizontalHeader().setStretchLastSection(True)
        self.itemSelectionChanged.connect(self.chosen)

    @property
    def entry(self) -> Entry | None:
        return next((self.entries[number] for number in self.selected_rows()), None)

    def show_entries(
        self, headings: Sequence[str], entries: Sequence[Entry], key: Any = None
    ) -> None:
        """Quietly. The one with `key` is chosen, or else the one that was, or else the first."""
        keys = [entry.key for entry in entries]
        wanted = [one for one in (key, self.entry and self.entry.key) if one and one in keys]
        if entries != self.entries or not self.columnCount():
            self.entries = entries
            rows = [
                [grouped(text) if n in self._figures else text for n, text in enumerate(one.cells)]
                for one in entries
            ]
            for place in range(self.columnCount()):
                self.showColumn(place)
            self.horizontalHeader().setStretchLastSection(False)
            self.fill(headings, rows)
            used = [any(cells[place] for cells in rows) for place in range(len(headings))]
            self._wanted = [(self.columnWidth(n) + 12) * is_used for n, is_used in enumerate(used)]
            for place, is_used in enumerate(used):
                self.setColumnHidden(place, not is_used)
            self.horizontalHeader().setStretchLastSection(True)
            self.restyle()
            self._fit()
        with QSignalBlocker(self):
            if entries and not (wanted and self.entry and self.entry.key == wanted[0]):
                self.selectRow(keys.index(wanted[0]) if wanted else 0)
        self.viewport().update()

    def restyle(self) -> None:
        colours = theme.current()
        for number, entry in enumerate(self.entries):
            for place, text in enumerate(entry.cells):
                is_marked = bool(entry.doubts) and text.startswith((FLAG, *entry.doubts))
                colour = colours.warning if is_marked else colours.quiet if entry.is_dim else ""
                colour = colours.bad if text == "fail" else colour
                cell = self.cell(number, place)
                cell.setForeground(QColor(colour or colours.text))
                if is_marked or place in self._elastic:
                    cell.setToolTip(tip("\n".join(entry.doubts) if is_marked else text))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        widths = dict(enumerate(self._wanted))
        elastic = sorted(
            (place for place in self._elastic if widths.get(place)), key=widths.__getitem__
        )
        room = self.viewport().width() - sum(w for n, w in widths.items() if n not in elastic)
        for number, place in enumerate(elastic):
            widths[place] = min(widths[place], max(room // (len(elastic) - number), _NARROWEST))
            room -= widths[place]
        for place, width in widths.items():
            if width:
                self.setColumnWidth(place, width)
