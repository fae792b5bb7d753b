"""Editors of one plain value: text, a number, a date, a switch, a choice."""

from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

from PySide6.QtCore import QDate, QPoint, QSignalBlocker, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QTextCharFormat
from PySide6.QtWidgets import (
    QApplication,
    QCalendarWidget,
    QCheckBox,
    QFrame,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from ....analysis.errors import InputError
from ..state.field_shapes import Entry, Shape, item_label
from ..text import typed
from ..widgets.basic import Choice, Line, column, row
from .editor import Compound, Edited, Editor, Kit, Problems, as_typed, mark, refused, small_button

_READERS: dict[str, Callable[[str], Any]] = {
    "number": typed.read_number,
    "date": typed.read_date,
    "moment": typed.read_date_and_time,
    "time": typed.read_time,
}
_EXAMPLES = {"date": "year-month-day", "moment": "date and time", "time": "hours:minutes"}


class Entrance(QLineEdit):
    """A line to type in. Within a table, several pasted values go to the table."""

    take_several: Callable[[list[str]], object] | None = None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.take_several and event.matches(QKeySequence.StandardKey.Paste):
            values = typed.pasted_values(QApplication.clipboard().text())
            if len(values) > 1:
                self.take_several(values)
                return
        super().keyPressEvent(event)


class TextEditor(Entrance, Editor):
    def __init__(self, entry: Entry, value: Any, edited: Edited, _: Kit | None = None) -> None:
        super().__init__()
        self.begin(value, edited)
        self._shape = shape = entry.shape
        self._read = _READERS.get(shape.kind, str.strip)
        self.span = "wide" if shape.kind == "text" else "narrow"
        self.setText(self._written(value))
        self.setCursorPosition(0)
        if isinstance(value, str) and value != as_typed(value):
            self._problem = self._reading(self.text())[1]
        hint = shape.write(entry.default) or _EXAMPLES.get(shape.kind, "")
        self.setPlaceholderText(hint or ("needed" if entry.is_needed else ""))
        self.setAccessibleName(entry.title)
        self.textChanged.connect(lambda text: self.tell(*self._reading(text)))

    def complain(self, problems: Problems) -> str:
        return mark(self, super().complain(problems))

    def forget_default(self) -> None:
        self.setPlaceholderText("")

    def focusOutEvent(self, event: QFocusEvent) -> None:
        is_left = event.reason() != Qt.FocusReason.ActiveWindowFocusReason
        if is_left and isinstance(self.stored, date | time):
            with QSignalBlocker(self):  # it shows how the text was understood
                self.setText(self._written(self.stored))
        super().focusOutEvent(event)

    def _written(self, value: Any) -> str:
        if isinstance(value, datetime | time):
            is_round = not (value.second or value.microsecond)
            return value.isoformat(timespec="minutes" if is_round else "auto").replace("T", " ")
        if isinstance(value, str):
            return value if self._shape.kind == "text" else as_typed(value)
        return "" if value is None else str(value)

    def _reading(self, text: str) -> tuple[Any, str]:
        try:
            return (self._read(text) if text.strip() else None), ""
        except InputError as error:
            return refused(text), str(error)


class DateEditor(Compound):
    """A date that is typed or picked, or left empty."""

    def __init__(self, entry: Entry, value: Any, edited: Edited, _: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._has_time = entry.shape.kind == "moment"
        self.span = "wide" if self._has_time else "narrow"
        self.line = TextEditor(entry, value, self.tell)
        self.picker = small_button("▾", f"Calendar for {entry.title}", self._open)
        self.calendar: QCalendarWidget | None = None
        self.setLayout(row(self.line, self.picker, grow=self.line, gap=3))
        self.first = self.line
        self.setAccessibleName(entry.title)

    def text(self) -> str:
        return self.line.text()

    def parts(self) -> list[Editor]:
        return [self.line]

    def complain(self, problems: Problems) -> str:
        return self.line.complain(problems)

    def _open(self) -> None:
        popup = QFrame(self, Qt.WindowType.Popup)
        popup.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        popup.setProperty("role", "card")
        self.calendar = calendar = QCalendarWidget()
        calendar.setAccessibleName("Calendar")
        calendar.setVerticalHeaderFormat(QCalendarWidget.VerticalHeaderFormat.NoVerticalHeader)
        for day in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):
            calendar.setWeekdayTextFormat(day, QTextCharFormat())
        if isinstance(old := self.stored, date):
            calendar.setSelectedDate(QDate(old.year, old.month, old.day))

        def take(day: QDate) -> None:
            clock = self.line.text().partition(" ")[2] if isinstance(old, datetime) else ""
            text = day.toString(Qt.DateFormat.ISODate)
            self.line.setText(f"{text} {clock}" if self._has_time else text)
            popup.close()
            self.line.setFocus()

        calendar.clicked.connect(take)
        calendar.activated.connect(take)
        popup.setLayout(column(calendar, margin=4))
        popup.adjustSize()
        corner, screen = self.mapToGlobal(QPoint(0, self.height())), self.screen().geometry()
        if corner.y() + popup.height() > screen.bottom():
            corner.setY(corner.y() - self.height() - popup.height())
        popup.move(min(corner.x(), screen.right() - popup.width()), corner.y())
        popup.show()
        calendar.setFocus()


class LinesEditor(QPlainTextEdit, Editor):
    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, _: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self.setPlainText("\n".join(value) if isinstance(value, list) else str(value or ""))
        self.setProperty("role", "entry")
        self.setTabChangesFocus(True)
        self.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 14)
        self.setAccessibleName(entry.title)
        self.textChanged.connect(lambda: self.tell(self.toPlainText().strip() or None))


class SwitchEditor(QCheckBox, Editor):
    def __init__(self, entry: Entry, value: Any, edited: Edited, _: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self.setChecked(bool(entry.default if value is None else value))
        self.setAccessibleName(entry.title)
        implied = entry.default if value is None else None
        self.toggled.connect(lambda on: self.tell(None if on is implied else on))

    def hitButton(self, pos: QPoint) -> bool:
        return self.rect().contains(pos)


class ChoiceEditor(Choice, Editor):
    """A wrong value in the file stays on offer. The default is left out of the file."""

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        shape, default = entry.shape, entry.default
        self.values = offers(shape, kit, default, value)
        texts = [offer_in_words(shape, kit, one) for one in self.values]
        if default in (None, ""):
            self.values.insert(0, None)
            nothing = "Nothing on the bench fits" if shape.kind == "item" else "Choose…"
            texts.insert(0, ("Choose…" if texts else nothing) if entry.is_needed else "(none)")
        super().__init__(texts, entry.title)
        self.begin(value, edited)
        self.span = "wide" if shape.kind == "item" or max(map(len, texts)) > 22 else "narrow"
        shown = default if value is None else value
        self.setCurrentIndex(self.values.index(shown) if shown in self.values else 0)
        implied = default if value != default else None
        self.currentIndexChanged.connect(
            lambda index: self.tell(None if self.values[index] == implied else self.values[index])
        )


class KeptEditor(QWidget, Editor):
    """A value in a file that no editor can show. It stays until the operator removes it."""

    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self.fresh: Any = None
        self._shown = Line(Shape("any").write(value) or "(empty)")
        self.remove = small_button("Remove", f"Remove {entry.title}", self._remove)
        self._layout = row(self._shown, self.remove, grow=self._shown)
        self.setLayout(self._layout)

    def parts(self) -> list[Editor]:
        return [self.fresh] if self.fresh else []

    def complain(self, problems: Problems) -> str:
        return self.fresh.complain(problems) if self.fresh else super().complain(problems)

    def _remove(self) -> None:
        self.remove.hide()
        self._shown.setText("Removed.")
        if self._entry.shape.kind != "any":
            self._shown.hide()
            self.fresh = self._kit.make(self._entry, None, self.tell)
            self._layout.addWidget(self.fresh, 1)
            self.fresh.setFocus()
        self.tell(None)


def offers(shape: Shape, kit: Kit, *present: Any) -> list[Any]:
    """What a list offers, and whatever else the file holds."""
    own = shape.candidates(kit.items) if shape.kind == "item" else shape.options
    own = (True, False) if shape.kind == "switch" else own
    return list(dict.fromkeys([*own, *(one for one in present if one not in (None, ""))]))


def offer_in_words(shape: Shape, kit: Kit, value: Any) -> str:
    if shape.kind != "item":
        return shape.write(value)
    item = kit.items.get(value)
    return item_label(value, item) if item is not None else f"{value} (not on the bench)"
