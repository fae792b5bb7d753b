"""Tests of instruments, and how their outcome is shown."""

from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit, QPushButton, QWidget

from .....drivers.catalogue import find_driver
from .....procedures.equipment.readout import READOUT_KEYS
from .....procedures.items import CONNECTION_KEYS
from ....jobs import Failure
from ....runs.identify import Contact, warm_up_notes
from ...backend.equipment.contact import Tested, try_instrument
from ...backend.links import is_unfinished
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import STRETCH, button, column, holding, label, row, say, tip


class Tests(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._outcomes: dict[str, tuple[Any, Tested | None]] = {}
        self._in_use = False

    def set_in_use(self, in_use: bool) -> None:
        """A test would take a reply from under a run's nose."""
        if in_use != self._in_use:
            self._in_use = in_use
            self.changed.emit()

    def has_bus(self, name: str) -> bool:
        driver = find_driver(str(self._item(name).get("model", "")))
        return bool(driver and not driver.by_hand)

    def may_test(self, name: str) -> bool:
        return self.state(name) not in ("", "in use", "no address", "testing…")

    def test(self, name: str, read: bool = True) -> None:
        workspace, asked = self._workspace, self._connection(name)

        def answered(outcome: Tested | Failure) -> None:
            if isinstance(outcome, Failure):
                outcome = Tested(Contact(name, "", "", problem=outcome.message))
            self._outcomes[name] = (asked, outcome)
            self.changed.emit()

        self._outcomes[name] = (asked, None)
        job = (try_instrument, (workspace.bench.path, workspace.bench.text), name)
        workspace.workers.instruments.submit(
            *job, workspace.simulate, read, done=answered, failed=answered
        )
        self.changed.emit()

    def test_all(self) -> None:
        for name in filter(self.may_test, self._workspace.bench.tables("instruments")):
            self.test(name, read=False)

    def outcome(self, name: str) -> Tested | None:
        asked, tested = self._outcomes.get(name, (None, None))
        return tested if asked == self._connection(name) else None

    def state(self, name: str) -> str:
        item, gateway = self._item(name), str(self._workspace.bench.get(("gateway",)) or "")
        if not self.has_bus(name):
            return ""
        if is_unfinished(item, gateway):
            return "no address"
        if self._in_use and not self._workspace.simulate:
            return "in use"
        asked, tested = self._outcomes.get(name, (None, None))
        if asked != self._connection(name):
            return "not tested"
        if tested is None:
            return "testing…"
        if (contact := tested.contact).problem:
            return "✗ wrong model" if contact.answer == "wrong model" else "✗ failed"
        if contact.doubts:
            return "✗ fault" if contact.faults else "! in doubt"
        return "✓ simulated" if tested.simulated else "✓ answers"

    def _item(self, name: str) -> dict[str, Any]:
        return self._workspace.bench.tables("instruments").get(name, {})

    def _connection(self, name: str) -> Any:
        """A test's outcome holds only while this stays the same."""
        bench, keys = self._workspace.bench, ("model", "channel", *CONNECTION_KEYS, *READOUT_KEYS)
        shared = (bench.path, bench.get(("gateway",)), self._workspace.simulate)
        return [*shared, *map(self._item(name).get, keys)]


class Outcome(QWidget):
    def __init__(self, tests: Tests) -> None:
        super().__init__()
        self._tests, self._name = tests, ""
        hint = (
            "Asks the instrument who it is. A meter is then set to DC volts for one reading, and "
            "a sensor is read. No source is switched on."
        )
        self.test = button("Test", lambda: tests.test(self._name), "primary", hint)
        self.messages = button("Messages…", self._show_transcript)
        self.reading, self.taken = label(role="result"), label(role="quiet")
        self.reading.setAccessibleName("Reading")
        self.outcome, self.keep_reading = label(wrap=True), QPushButton("Keep reading")
        self.keep_reading.setToolTip("Shows its panel on the Live page.")
        self._reading_row = holding(
            row(self.reading, self.taken, STRETCH, self.keep_reading, gap=14)
        )
        self.setLayout(column(self._reading_row, self.outcome, gap=4))
        tests.changed.connect(self.refresh)

    def show_item(self, name: str) -> None:
        self._name = name
        self.refresh()

    def refresh(self) -> None:
        tests, name = self._tests, self._name
        tested, state = tests.outcome(name), tests.state(name)
        self.test.setVisible(bool(state))
        self.test.setEnabled(tests.may_test(name))
        self.test.setText("Testing…" if state == "testing…" else "Test")
        self.messages.setVisible(bool(tested and tested.contact.transcript))
        self.setVisible(tested is not None or state == "in use")
        self._reading_row.setVisible(bool(tested and tested.reading))
        self.reading.setText(tested.reading if tested else "")
        if tested is None:
            say(self.outcome, "It can be tested when the run has ended.", "note")
            return
        contact = tested.contact
        self.keep_reading.setVisible(not contact.would_send)  # a readout has no live panel
        self.taken.setText(f"{'simulated, ' * tested.simulated}read at {tested.taken}")
        self.outcome.setToolTip(tip(_settings_text(contact)))
        if contact.problem:
            say(self.outcome, "\n".join([contact.problem, *contact.doubts]), "problem")
            return
        who = "Its simulated twin" if tested.simulated else "It"
        lines = [f"{who} answers: {contact.identity}", *contact.doubts, *contact.notes]
        lines += () if tested.simulated else warm_up_notes([contact])
        lines += contact.message_lines
        role = "problem" if contact.faults else "warning" if contact.warnings else "note"
        say(self.outcome, "\n".join(lines), role)

    def _show_transcript(self) -> None:
        if tested := self._tests.outcome(self._name):
            contact = tested.contact
            text = QPlainTextEdit("\n".join(contact.transcript), readOnly=True)
            text.setAccessibleName("Messages")
            text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
            text.setMinimumSize(640, 260)
            about = "\n".join(filter(None, (contact.address, _settings_text(contact, "; "))))
            dialogs.Dialog(self, f"Test of {contact.name}", about, {"Close": None}, text)


def _settings_text(contact: Contact, between: str = "\n") -> str:
    return between.join(f"{key.replace('_', ' ')}: {one}" for key, one in contact.settings.items())
