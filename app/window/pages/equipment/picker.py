"""The list from which a new instrument's model, or a new standard's kind, is chosen."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from ...backend.equipment.kinds import Offer, kind_title, offers
from ...widgets.basic import Grid, column


class Picker(QWidget):
    def __init__(self, section: str, chosen: Callable[[Offer], object]) -> None:
        super().__init__()
        self._offers, self._chosen = offers(section), chosen
        self._has_models = section == "instruments"
        self.shown: list[Offer] = []
        self.search = QLineEdit(placeholderText="Search by maker, model or kind")
        self.search.setAccessibleName("Search")
        self.search.textChanged.connect(self._fill)
        self.table = Grid("Models" if self._has_models else "Kinds", 2 * self._has_models)
        self.table.setSelectionMode(Grid.SelectionMode.SingleSelection)
        self.table.setCursor(Qt.CursorShape.PointingHandCursor)
        self.table.cellClicked.connect(lambda number, _: chosen(self.shown[number]))
        self.setLayout(column(self.search, self.table, grow=self.table))
        self.search.setVisible(self._has_models)
        self.setFocusProxy(self.search if self._has_models else self.table)
        self._fill()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.shown:
            self._chosen(self.shown[next(iter(self.table.selected_rows()), 0)])
        elif event.key() == Qt.Key.Key_Down:
            self.table.setFocus()
        else:
            super().keyPressEvent(event)

    def _fill(self) -> None:
        words = self.search.text().casefold().split()
        rows = [(one, (kind_title(one.kind), one.name, _others(one))) for one in self._offers]
        rows = [row for row in rows if all(word in " ".join(row[1]).casefold() for word in words)]
        self.shown = [offer for offer, _ in rows]
        if self._has_models:
            self.table.fill(("Kind", "Maker and model", "Also"), [texts for _, texts in rows])
        else:
            self.table.fill(("Kind",), [(offer.name,) for offer in self.shown])
        self.table.selectRow(0)


def _others(offer: Offer) -> str:
    """Its other names, without those that only shorten a longer one."""
    names = (offer.name, *offer.aliases)
    return ", ".join(a for a in offer.aliases if not any(a in b and a != b for b in names))
