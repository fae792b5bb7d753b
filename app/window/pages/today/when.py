"""When a job shall start: now, next, or at a time."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QRadioButton, QWidget

from .....analysis.errors import InputError
from ...text.typed import read_date_and_time, read_time
from ...widgets import dialogs
from ...widgets.basic import column, label, row, say
from ...widgets.tables import local_time

_YEAR = 365 * 86400.0


def read_start(text: str) -> float:
    """A time of day alone is the next time that the clock shows it."""
    now = datetime.now()  # noqa: DTZ005 - on the wall clock, which summer time moves
    if not text.strip():
        raise InputError("Type a time, such as 22:00, or a date and a time.")
    if sum(map(str.isdigit, text)) <= 6:
        moment = datetime.combine(now.date(), read_time(text))
        return (moment if moment > now else moment + timedelta(days=1)).timestamp()
    start = read_date_and_time(text).timestamp()
    if not 0 < start - time.time() < _YEAR:
        raise InputError("Give a time within the coming year.")
    return start


class WhenChoice(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.now = QRadioButton("Now, before the other queued jobs")
        self.next = QRadioButton("Next, at the end of the queue")
        self.timed = QRadioButton("At a time")
        self.time, self.note = QLineEdit(placeholderText="22:00, or a date and a time"), label()
        self.time.setAccessibleName("Time of the start")
        self.note.setWordWrap(True)
        self.next.setChecked(True)
        timed = row(self.timed, self.time, grow=self.time)
        self.setLayout(column(self.now, self.next, timed, self.note, gap=5))
        self.setFocusProxy(self.next)
        self.value: Any = "next"
        """"now", "next" or a Unix time. None while the time is not clear."""
        self.time.textEdited.connect(lambda: self.timed.setChecked(True))
        self.time.textChanged.connect(self._read)
        for choice in (self.now, self.next, self.timed):
            choice.toggled.connect(self._read)
        self._read()

    def _read(self) -> None:
        self.value, text = "now" if self.now.isChecked() else "next", ""
        if self.timed.isChecked():
            try:
                self.value = read_start(self.time.text())
                text = f"Not before {local_time(self.value, '%A, %Y-%m-%d, %H:%M')}."
            except InputError as error:
                self.value, text = None, str(error)
        role = "quiet" if self.value else "bad"
        say(self.note, text or "A run that is going is never cut short.", role)
        self.changed.emit()


def ask_when(
    parent: QWidget, title: str, text: str, verb: str, then: Callable[[Any], object]
) -> None:
    when = WhenChoice()
    choices = {verb: lambda: then(when.value), "Cancel": None}
    dialog = dialogs.Dialog(parent, title, text, choices, when)
    when.changed.connect(lambda: dialog.buttons[verb].setEnabled(when.value is not None))
