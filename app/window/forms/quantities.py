"""A number with a list of units. The digits stay text, so that none is ever lost."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFocusEvent

from ....analysis.errors import InputError
from ....analysis.quantities import parse_quantity
from ..state.field_shapes import Entry, Shape
from ..text.typed import read_quantity
from ..text.units import spread_units, units_for, usual_unit
from ..widgets.basic import STRETCH, Choice, column, label, row
from .editor import (
    EDITOR_WIDTH,
    Compound,
    Edited,
    Editor,
    Kit,
    Problems,
    as_typed,
    digits_wide,
    mark,
    refused,
)
from .editors import Entrance, TextEditor

_STORED = re.compile(r"\s*([+−–-]?\s*[\d.](?:[\d._]| (?=\d))*(?:[eE][+-]?\d+)?)\s*([^\d\s,].*?)\s*")
_SPREADS = {"U": "± expanded", "u": "± standard", "half_width": "± limit"}


class _Number(Entrance):
    left = Signal()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if event.reason() != Qt.FocusReason.ActiveWindowFocusReason:
            self.left.emit()
        super().focusOutEvent(event)


class QuantityEditor(Compound):
    def __init__(
        self, entry: Entry, value: Any, edited: Edited, _: Kit, offers: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self.begin(value, edited)
        self._unit, self._offers = entry.shape.unit, offers or units_for(entry.shape.unit)
        self._default = entry.shape.write(entry.default)
        self._hint = "needed" if entry.is_needed else ""
        self._is_typed = False
        usual = self._split(self._default)[1] or usual_unit(self._unit)
        usual = usual if self._default or usual in self._offers else self._offers[0]
        digits, unit = self._split("" if value is None else str(value))
        self.number, self.unit = _Number(digits), Choice(self._offers, f"Unit of {entry.title}")
        self.number.setAccessibleName(entry.title)
        self.number.setCursorPosition(0)
        # A bare number in a file has no unit, and must not seem to have one.
        self.show_unit(unit or (usual if not digits or value == 0 else ""))
        if isinstance(value, str) and value != as_typed(value):
            self.show_unit(usual)
            self._problem = self._reading()[1]
        longest = max(map(self.fontMetrics().horizontalAdvance, [*self.unit.options, "ppm"]))
        self.unit.setFixedWidth(longest + 32)
        self.setLayout(row(self.number, self.unit, grow=self.number, gap=3))
        self.first = self.number
        self.setAccessibleName(entry.title)
        self.number.textChanged.connect(self._typed)
        self.number.returnPressed.connect(self.settle)
        self.number.left.connect(self.settle)
        self.unit.currentIndexChanged.connect(self._unit_chosen)
        self.unit.activated.connect(lambda _: self._problem and self._unit_chosen())

    def text(self) -> str:
        return "" if self.stored is None else str(self.stored)

    def si(self) -> float | None:
        """In the field's own unit; None if it is empty or refused."""
        try:
            return 0.0 if self.stored == 0 else parse_quantity(self.text(), self._unit)
        except InputError:
            return None

    def complain(self, problems: Problems) -> str:
        return mark(self.number, super().complain(problems))

    def hint_at(self, hint: str) -> None:
        self._hint = hint
        self.number.setPlaceholderText(hint)

    def forget_default(self) -> None:
        self._default = ""
        self.number.setPlaceholderText("")

    def show_unit(self, unit: str) -> None:
        with QSignalBlocker(self.unit):
            if unit not in self.unit.options:
                self.unit.addItem(unit)
            self.unit.setCurrentIndex(self.unit.options.index(unit))
        if self.unit.fontMetrics().horizontalAdvance(unit) + 32 > self.unit.maximumWidth():
            self.unit.setFixedWidth(self.unit.fontMetrics().horizontalAdvance(unit) + 32)
        digits, usual = self._split(self._default)
        self.number.setPlaceholderText((digits if usual == unit else self._default) or self._hint)

    def settle(self) -> None:
        """Moves a typed unit to the list, and shows the number as it was understood."""
        if self._is_typed and isinstance(self.stored, str) and not self._problem:
            digits, _, unit = self.stored.partition(" ")
            with QSignalBlocker(self.number):
                self.number.setText(digits)
            self.show_unit(unit)
        self._is_typed = False

    def _split(self, text: str) -> tuple[str, str]:
        if text != as_typed(text) or not (match := _STORED.fullmatch(text)):
            return as_typed(text), ""
        try:
            return match[1], read_quantity(f"1 {match[2]}", self._unit, "", self._offers)[1]
        except InputError:
            return match[1], match[2]

    def _reading(self) -> tuple[str | None, str]:
        if not (text := self.number.text().strip()):
            return None, ""
        try:
            found = read_quantity(text, self._unit, self.unit.currentText(), self._offers)
        except InputError as error:
            return refused(text), str(error)
        return " ".join(found), ""

    def _typed(self) -> None:
        self._is_typed = True
        self.tell(*self._reading())

    def _unit_chosen(self) -> None:
        if match := re.fullmatch(r"(.*\d) ?[^\W\d_][^\d]*", self.number.text().strip()):
            with QSignalBlocker(self.number):  # the list answers the question about a typed unit
                self.number.setText(match[1])
        self.show_unit(self.unit.currentText())
        if self.number.text().strip():
            self._typed()


class UncertainEditor(Compound):
    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        stated: dict[str, Any] = value if isinstance(value, dict) else {"value": value}
        self._form = next((key for key in _SPREADS if key in stated), "U")
        title, quantity = entry.title, Shape("quantity", entry.shape.unit)

        def changed(_: object) -> None:
            self._changed()

        def number(key: str, name: str, usual: Any) -> TextEditor:
            shown = stated.get(key, usual if self._form not in stated else None)
            editor = TextEditor(Entry(f"{name} of {title}", Shape("number")), shown, changed)
            editor.setFixedWidth(digits_wide(self, 5))
            editor.setToolTip(name)
            return editor

        own = replace(entry, shape=quantity, default=None)
        self.value = QuantityEditor(own, stated.get("value"), changed, kit)
        self.value.setFixedWidth(digits_wide(self, EDITOR_WIDTH + 8))
        spread, units = Entry(f"Uncertainty of {title}", quantity), spread_units(quantity.unit)
        self.spread = QuantityEditor(spread, stated.get(self._form), changed, kit, units)
        self.spread.hint_at("uncertainty")
        self.spread.number.setMinimumWidth(digits_wide(self, 6))
        if self.spread.stored is None and quantity.unit in ("Ω", "V", "V/V"):
            self.spread.show_unit("ppm")
        elif self.spread.stored is None and quantity.unit in ("°C", "K"):
            self.spread.show_unit("K")
        self.spread.setMaximumWidth(digits_wide(self, EDITOR_WIDTH + 4))
        self.form = Choice(_SPREADS.values(), f"Kind of uncertainty of {title}")
        self.form.setToolTip("Expanded with its factor k, standard, or the half-width of limits.")
        self.form.setCurrentText(_SPREADS[self._form])
        self.form.setFixedWidth(self.form.sizeHint().width())
        self.form.currentIndexChanged.connect(changed)
        self.k = number("k", "Coverage factor", 2)
        self.k.setEnabled(self._form == "U" or "k" in stated)
        self.dof = number("dof", "Degrees of freedom", None)
        self.dof.setPlaceholderText("∞")
        small = (label("k", "quiet"), self.k, label("ν", "quiet"), self.dof)
        below = row(self.form, self.spread, *small, STRETCH, gap=4)
        below.setStretchFactor(self.spread, 100)
        self.setLayout(column(row(self.value, STRETCH), below, gap=3))
        self.first = self.value.number
        self.setAccessibleName(title)

    def parts(self) -> list[Editor]:
        is_used = self.stored is not None
        return [self.value, self.spread, *[self.k] * (self._form == "U"), self.dof] * is_used

    def complain(self, problems: Problems) -> str:
        message = super().complain(problems)
        if not self.problem and problems and set(problems) <= {("u",)}:
            message = "An uncertainty cannot be negative."
        lacking = [one for one in (self.value, self.spread) if one.stored is None]
        blamed = [] if self.problem or not message else lacking or [self.value]
        for part in (self.value, self.spread, self.k, self.dof):
            part.complain({(): message} if part in blamed else {})
        return message

    def _changed(self) -> None:
        self._form = list(_SPREADS)[self.form.currentIndex()]
        self.k.setEnabled(self._form == "U")
        if self._form == "U" and self.k.stored is None and self.form.hasFocus():
            self.k.setText("2")
        stated = {"value": self.value.stored, self._form: self.spread.stored}
        numbers = {"k": self.k.stored if self._form == "U" else None, "dof": self.dof.stored}
        if all(one is None for one in stated.values()):
            self.tell(None)
        else:
            self.tell({k: one for k, one in (stated | numbers).items() if one is not None})
