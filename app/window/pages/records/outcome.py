"""The table that a job or a session ends on, and the ways on from it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from ...backend.records.lists import Filed
from ...backend.records.outcome import Outcome
from ...widgets import dialogs
from ...widgets.basic import STRETCH, Line, button, card, column, label, row, say, set_role
from .entries import Entries

_MOST_SENTENCES = 3


def open_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def open_certificate(parent: QWidget, filed: Filed) -> None:
    if filed.pdf:
        open_file(filed.pdf)
        return
    text = "It is not in the laboratory's folder of certificates. It was put elsewhere."
    dialogs.Dialog(parent, f"Certificate {filed.number}", text, {"Close": None})


def brief(sentences: list[str] | tuple[str, ...]) -> str:
    more = len(sentences) - _MOST_SENTENCES
    return "\n".join([*sentences[:_MOST_SENTENCES], *[f"And {more} more."] * (more > 0)])


class OutcomePanel(QWidget):
    replay_asked = Signal(object)
    certificate_asked = Signal(object)
    history_asked = Signal(object)

    def __init__(self, go_back: Callable[[], object]) -> None:
        super().__init__()
        self.outcome = Outcome("", "")
        self.back = button("‹ All records", go_back)
        self.title, self.state = Line(role="title"), label(role="quiet")
        self.simulated = label("SIMULATED", "simulated")
        self.table = Entries("Results", elastic=(0, 6), numbers=(1,))
        self.flags, self.notes = label(role="warning", wrap=True), label(role="note", wrap=True)
        self.issued = Line(role="quiet")
        self.open = button("Open certificate", self._open)
        self.replay = button("Replay", lambda: self.replay_asked.emit(self.outcome.session))
        self.history = button("History", self._ask_for_history, hint="Of the item in this row.")
        self.certificate = button(
            "Certificate…", lambda: self.certificate_asked.emit(self.outcome.session), "primary"
        )
        heading = row(self.back, self.title, self.state, self.simulated, grow=self.title)
        ways = row(self.replay, self.history, self.issued, STRETCH, self.open, self.certificate)
        parts = (heading, self.table, self.flags, self.notes, ways)
        self.setLayout(column(card(*parts, grow=self.table)))
        self.table.chosen.connect(self._show_flags)
        self.table.activated.connect(partial(self.history.click))
        self.show_outcome(self.outcome)

    def show_outcome(self, outcome: Outcome, absent: str = "It has no result.") -> None:
        self.outcome, self.table.absent = outcome, absent
        self.title.setText(outcome.title)
        self.state.setText(outcome.state)
        self.simulated.setVisible(outcome.simulated)
        self.table.show_entries(outcome.headings, outcome.rows)
        self._show_flags()
        say(self.notes, brief(outcome.notes))
        numbers = [
            one.number + " (replaced)" * bool(one.replaced_by) for one in outcome.certificates
        ]
        self.issued.setText("Certificates: " * bool(numbers) + ", ".join(reversed(numbers)))
        self.open.setVisible(bool(numbers))
        set_role(self.certificate, "" if numbers else "primary")
        self.replay.setEnabled(outcome.session is not None)
        self.history.setEnabled(bool(outcome.rows))
        self.certificate.setEnabled(outcome.can_be_certified)

    def _show_flags(self) -> None:
        """Those of the chosen row come first."""
        rows = (*filter(None, [self.table.entry]), *self.outcome.rows)
        say(self.flags, brief(list(dict.fromkeys(flag for one in rows for flag in one.doubts))))

    def _open(self) -> None:
        open_certificate(self, self.outcome.certificates[-1])

    def _ask_for_history(self) -> None:
        if entry := self.table.entry:
            self.history_asked.emit(entry.key)
