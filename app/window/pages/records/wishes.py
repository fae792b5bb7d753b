"""The certificate dialog's form."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from ...backend.records.certifying import Basis, Candidate, Wishes
from ...widgets.basic import Choice, column, holding, label, say, tip
from .signing import Signing, entry

_OPERATOR = "certificate/operator"
_BUDGETS = {"As the laboratory does": None, "With budgets": True, "Without budgets": False}
_DETAILS = {
    "description": "Description",
    "manufacturer": "Maker",
    "model": "Model",
    "serial": "Serial number",
}
_NO_ITEM, _OTHER, _OWN = "Choose the item…", "As typed below", "This laboratory"


def _lines(name: str) -> QPlainTextEdit:
    widget = QPlainTextEdit(tabChangesFocus=True)
    widget.setAccessibleName(name)
    widget.setProperty("role", "entry")
    widget.setFixedHeight(2 * widget.fontMetrics().height() + 16)
    return widget


class Ticks(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[Any, QCheckBox] = {}
        self.setLayout(layout := column(gap=2))
        self._layout = layout

    @property
    def ticked(self) -> tuple[Any, ...]:
        return tuple(key for key, box in self.boxes.items() if box.isChecked())

    def offer(self, options: Sequence[tuple[Any, str]], ticked: bool) -> None:
        for box in self.boxes.values():
            box.hide()
            box.deleteLater()
        self.boxes = {key: QCheckBox(text.replace("&", "&&")) for key, text in options}
        for box, (key, text) in zip(self.boxes.values(), options, strict=True):
            box.setToolTip(tip(key.name if isinstance(key, Path) else text))
            box.setChecked(ticked)
            box.setMinimumWidth(40)
            box.toggled.connect(self.changed)
            self._layout.addWidget(box)


class WishesForm(QWidget):
    """A job's customer and item are not open to choice."""

    changed = Signal()

    def __init__(self, basis: Basis, settings: QSettings) -> None:
        super().__init__()
        self._basis, self._settings = basis, settings
        self._rows = rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setVerticalSpacing(5)
        rows.setFieldGrowthPolicy(rows.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        names = [one.name for one in basis.items]
        self.item = Choice([_NO_ITEM] * (len(names) > 1) + names, "Item")
        self.details = {key: entry(name) for key, name in _DETAILS.items()}
        self.customer = Choice(
            [_OTHER, _OWN, *(one["name"] for one in basis.customers)], "Customer"
        )
        self.name, self.address = entry("Name"), _lines("Address")
        self.operator, self.remarks = entry("Operator"), _lines("Remarks")
        self.operator.setText(str(settings.value(_OPERATOR) or ""))
        self.remarks.setPlainText(basis.remarks)
        self.flags, self.justification = label(role="warning", wrap=True), _lines("Justification")
        self.justification.setPlaceholderText(
            "Why the results stand. It is printed with the flags."
        )
        self.signing = Signing(settings, basis.can_sign)
        self.budgets = Choice(_BUDGETS, "Budgets")
        self.uncertainty = entry("Larger U", "Optional, such as 30 ppm")
        self.runs, self.further = Ticks(), Ticks()
        self.combine = QCheckBox("State one mean for each point")
        self.number = entry("Number", "The register gives the next")
        self.replaces = entry("Replaces", "Found by itself for a correction")
        self._lay_out()
        self._take_item()
        self._connect()

    @property
    def candidate(self) -> Candidate | None:
        place = self.item.currentIndex() - (len(self._basis.items) > 1)
        return self._basis.items[place] if place >= 0 else None

    @property
    def problem(self) -> str:
        """Why there can be no preview yet."""
        if not self.candidate:
            return "Choose the item. A certificate is for one item alone."
        return "Tick a run." if self.runs.boxes and not self.runs.ticked else ""

    @property
    def wishes(self) -> Wishes:
        assert self.candidate
        typed = {"name": self.name.text(), "address": self.address.toPlainText()}
        entries = {"operator": self.operator, "number": self.number, "replaces": self.replaces}
        texts = {key: one.text() for key, one in entries.items()}
        texts["remarks"] = self.remarks.toPlainText()
        texts["justification"] = self.justification.toPlainText()
        runs = self.runs.ticked
        return Wishes(
            self.candidate.name,
            {key: one.text() for key, one in self.details.items()},
            (typed, None, *self._basis.customers)[self.customer.currentIndex()],
            texts,
            self.uncertainty.text().strip(),
            _BUDGETS[self.budgets.currentText()],
            runs if len(runs) < len(self.runs.boxes) else (),
            self.further.ticked,
            self.combine.isChecked(),
        )

    def show_flags(self, flags: Sequence[str]) -> None:
        say(self.flags, "\n".join(flags))
        self._rows.setRowVisible(self.flags, bool(flags))
        self._rows.setRowVisible(
            self.justification, bool(flags or self.justification.toPlainText())
        )

    def remember(self) -> None:
        self._settings.setValue(_OPERATOR, self.operator.text().strip())

    def _lay_out(self) -> None:
        rows = self._rows
        rows.addRow(self.flags)
        chosen = (self.item, *self.details.values(), self.customer, self.name, self.address)
        for one in (self.justification, *chosen, self.operator, self.remarks):
            rows.addRow(one.accessibleName(), one)
        for one in chosen:
            rows.setRowVisible(one, not self._basis.job)
        rows.addRow("Signature", self.signing)
        for one in (self.budgets, self.uncertainty):
            rows.addRow(one.accessibleName(), one)
        rows.addRow("Runs", self.runs)
        rows.addRow("Other sessions", self.further)
        self._combining = holding(column(self.combine))
        rows.addRow("Combine", self._combining)
        for one in (self.number, self.replaces):
            rows.addRow(one.accessibleName(), one)

    def _connect(self) -> None:
        own = self.signing.findChildren(QLineEdit)
        for one in (*self.findChildren(QLineEdit), *self.findChildren(QPlainTextEdit)):
            if one not in own:
                one.textChanged.connect(self.changed)
        self.item.currentIndexChanged.connect(self._take_item)
        self.customer.currentIndexChanged.connect(self._take_customer)
        self.further.changed.connect(self._take_further)
        for signal in (self.budgets.currentIndexChanged, self.combine.toggled, self.runs.changed):
            signal.connect(self.changed)

    def _take_item(self) -> None:
        """Nothing that was said of one item passes to the next."""
        item = self.candidate or Candidate("", {}, (), ())
        for key, one in self.details.items():
            one.setText(item.details.get(key, ""))
        self.justification.clear()
        self.show_flags(item.flags)
        self.runs.offer(item.runs if len(item.runs) > 1 else (), ticked=True)
        self.further.offer(item.further, ticked=False)
        self.combine.setChecked(False)
        self._rows.setRowVisible(self.runs, bool(self.runs.boxes))
        self._rows.setRowVisible(self.further, bool(item.further))
        self._rows.setRowVisible(self._combining, bool(self.runs.boxes or item.further))
        self._take_further()

    def _take_customer(self) -> None:
        for one in (self.name, self.address):
            self._rows.setRowVisible(one, not self.customer.currentIndex())
        self.changed.emit()

    def _take_further(self) -> None:
        """With other sessions, every run counts."""
        if self.further.ticked:
            self.combine.setChecked(True)
            for box in self.runs.boxes.values():
                box.setChecked(True)
        self.runs.setEnabled(not self.further.ticked)
        self.changed.emit()
