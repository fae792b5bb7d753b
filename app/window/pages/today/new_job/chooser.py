"""A step that chooses a record from a list, enters a new one, or corrects one."""

from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QLineEdit

from ......recording.register.session_index import folded
from ....backend.today import orders
from ....backend.today.orders import Refusal, Table
from ....state.values import Values
from ....widgets import dialogs
from ....widgets.basic import Line, Part, Scrolled, button, card, label, row
from ..listing import Listing
from .step import Entered, Step, Then

_MOST_LISTED = 100


class Chooser(Step):
    """A record is only read until Correct is pressed, so that nobody types a new one over it."""

    noun = ""

    def __init__(self, job: Entered) -> None:
        super().__init__(job)
        self.records: list[Any] = []
        self.record: Any = None
        """None for a new one."""
        self.drafts: dict[int, Values] = {}
        """What has been typed and not saved, by the record's number; 0 is the new one."""
        self.search = QLineEdit(placeholderText="Search")
        self.search.setAccessibleName(f"Search the {self.noun}s")
        self.table = Listing[Any](f"{self.noun.capitalize()}s", lambda one: one.id)
        self.table.horizontalHeader().hide()
        self.new = button(f"New {self.noun}", lambda: self.choose(None))
        self.hint = label(role="quiet", wrap=True)
        top = row(self.search, self.new, grow=self.search)
        self._list = card(top, self.table, self.hint, grow=self.table)
        self._list.setFixedWidth(420)
        self.heading, self.body = Line(role="title"), Scrolled()
        self.correct = button("Correct", self.begin_correction)
        self.remove = button("Remove…", self._ask_to_remove)
        self.save = button("Save", lambda: self.finish(lambda: None))
        self.undo = button("Undo", self._undo)
        buttons = (self.undo, self.save, self.remove, self.correct)
        right = card(row(self.heading, *buttons, grow=self.heading), self.body, grow=self.body)
        self.setLayout(row(self._list, right, grow=right))
        self._list.hide()
        self._show_buttons()
        self.search.textChanged.connect(self._list_records)
        self.search.returnPressed.connect(lambda: (self.table.selectRow(0), self.table.setFocus()))
        self.table.itemSelectionChanged.connect(self._selected)
        self.table.activated.connect(self.onward_asked)

    @property
    def has_entries(self) -> bool:
        return any(draft.data != self.table_of(None) for draft in self.drafts.values())

    def texts_of(self, record: Any) -> tuple[str, str]:
        """Its name, and what else is known of it."""
        raise NotImplementedError

    def table_of(self, record: Any) -> Table:
        raise NotImplementedError

    def record_of(self, table: Table) -> Any:
        raise NotImplementedError

    def build(self, values: Values) -> list[Part]:
        """Also sets `forms`."""
        raise NotImplementedError

    def take(self, record: Any) -> None:
        """Into the job."""
        raise NotImplementedError

    def offer(self, records: list[Any], chosen: Any) -> None:
        self.records = records
        self._list.setVisible(bool(records))
        self._list_records()
        self.choose(next((one for one in records if chosen and one.id == chosen.id), None))
        if records and not self.record:
            self.search.setFocus()

    def choose(self, record: Any) -> None:
        self.record, self.forms = record, []
        with QSignalBlocker(self.table):
            self.table.clearSelection()
            self.table.choose(record and record.id)
        if record is None:
            self.drafts.setdefault(0, Values(self.table_of(None)))
        self.heading.setText(self.texts_of(record)[0] if record else f"New {self.noun}")
        if (draft := self._draft) is None:
            self.body.hold(label(self.texts_of(record)[1], wrap=True))
        else:
            self.body.hold(*self.build(draft))
            if not self.table.hasFocus():
                next(iter(self.forms[0][1].fields.rows.values())).editor.setFocus()
        self._show_buttons()
        self.take(record)
        self.said.emit("", "")
        self.changed.emit()

    def begin_correction(self) -> None:
        self.drafts.setdefault(self.record.id, Values(self.table_of(self.record)))
        self.choose(self.record)

    def finish(self, then: Then) -> None:
        def saved(record: Any) -> None:
            if isinstance(record, Refusal):
                self.lead_to(record)
                return
            self.drafts.pop(number, None)
            others = [one for one in self.records if one.id != record.id]
            self.search.clear()
            self.offer(sorted([*others, record], key=self._order), record)
            then()

        number = self.record.id if self.record else 0
        if (draft := self._draft) is None:
            then()
        elif self.is_sound():
            self.ask(orders.save, self.record_of(draft.data), done=saved)

    def lead_to(self, refusal: Refusal) -> None:
        if self._draft is None:
            self.begin_correction()
        super().lead_to(refusal)

    @property
    def _draft(self) -> Values | None:
        return self.drafts.get(self.record.id if self.record else 0)

    def _order(self, record: Any) -> str:
        return folded(self.texts_of(record)[0])

    def _show_buttons(self) -> None:
        for one in (self.undo, self.save):
            one.setVisible(bool(self.record) and self._draft is not None)
        for one in (self.correct, self.remove):
            one.setVisible(bool(self.record) and self._draft is None)

    def _list_records(self) -> None:
        words = folded(self.search.text()).split()
        texts = {one.id: self.texts_of(one) for one in self.records}
        found = [r for r in self.records if all(w in folded(str(texts[r.id])) for w in words)]
        shown = found[:_MOST_LISTED]
        rows = [[texts[one.id][0], texts[one.id][1].partition("\n")[0]] for one in shown]
        with QSignalBlocker(self.table):
            self.table.show_records(shown, {"Name": 3, "About": 2}, rows)
        more = f"{len(found) - len(shown)} more. Search for the one you want."
        self.hint.setText("None fits." if not found else more if found != shown else "")

    def _selected(self) -> None:
        if (chosen := self.table.chosen) and chosen != self.record:
            self.choose(chosen)

    def _undo(self) -> None:
        del self.drafts[self.record.id]
        self.choose(self.record)

    def _ask_to_remove(self) -> None:
        record = self.record

        def removed(_: object) -> None:
            self.offer([one for one in self.records if one.id != record.id], None)

        choices = {"Remove": lambda: self.ask(orders.remove, record, done=removed), "Keep": None}
        dialogs.Dialog(self, f"Remove this {self.noun}?", self.texts_of(record)[0], choices)
