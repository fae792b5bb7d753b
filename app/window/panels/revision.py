"""Leave out cycles or change the settling time, and see the result move. Readings never change."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from ....analysis.quantities import format_duration
from ....analysis.tables.account import listed
from ....procedures.replay.reanalysis import Revision
from ..backend.frames import Analysis
from ..state.field_shapes import title_of
from ..widgets import dialogs, theme
from ..widgets.basic import STRETCH, button, column, holding, label, row, say
from ..widgets.tables import Awaiting

_TYPING_PAUSE_MS = 300


class RevisionPanel(QWidget):
    """One run's analysis is changed at a time, since that is what a saved file records."""

    revised = Signal(object)
    save_asked = Signal(object, object)
    """The revision, and what is to follow its saving, if anything."""

    def __init__(self) -> None:
        super().__init__()
        self.revision: Revision | None = None
        self.entries: dict[str, QLineEdit] = {}
        self.switches: dict[str, QCheckBox] = {}
        self._analysis = Analysis(-1, -1)
        self._settings_of: object = None
        self.table = Awaiting("Cycles", stretch=2)
        self.table.absent = "This step has no cycles to leave out."
        self.table.itemSelectionChanged.connect(self._enable)
        self.leave_out = button("Leave out…", lambda: self.ask_to_leave_out(self._selected(False)))
        self.put_back = button("Put back", self._put_back)
        self.undo = button("Undo all", self.reset)
        self.save = button("Save as new analysis", self.ask_to_save, "primary")
        self.note = label(role="quiet", wrap=True)
        self._form = QFormLayout()
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._settings_typed)
        parts = (self._form, row(self.leave_out, self.put_back), self.note, STRETCH)
        side = holding(column(*parts, row(self.undo, self.save), gap=6))
        side.setFixedWidth(side.sizeHint().width() + 10)
        self.setLayout(row(self.table, side, grow=self.table, margin=4, gap=12))
        self._enable()

    def restyle(self) -> None:
        self.show_analysis(self._analysis)

    def reset(self) -> None:
        self._settings_of = None
        self._revise(None)
        self.show_analysis(self._analysis)

    def select_at(self, elapsed: float) -> None:
        for number, block in enumerate(self._analysis.blocks):
            if block.span[0] <= elapsed <= block.span[1]:
                self.table.selectRow(number)

    def show_analysis(self, analysis: Analysis) -> None:
        self._analysis = analysis
        rows = [
            (
                b.title,
                format_duration(b.span[0]),
                "counts" if b.counts else b.reason or "not complete",
            )
            for b in analysis.blocks
        ]
        self.table.fill(("Part", "Began at", "State"), rows)
        colours = theme.current()
        for number, block in enumerate(analysis.blocks):
            colour = QColor(colours.quiet if block.counts else colours.bad)
            self.table.cell(number, 2).setForeground(colour)
        if (key := (analysis.run, analysis.adjustable)) != self._settings_of:
            self._settings_of = key
            self._build_entries()
        self._enable()

    @property
    def _editable(self) -> bool:
        return self._analysis.final and (
            not self.revision or self.revision.run == self._analysis.run
        )

    @property
    def _draft(self) -> Revision:
        return self.revision or Revision(self._analysis.run)

    def _build_entries(self) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.entries, self.switches = {}, {}
        typed = self._draft.settings if self._draft.run == self._analysis.run else {}
        for key, stored in self._analysis.adjustable.items():
            if stored in (str(True), str(False)):
                self.switches[key] = switch = QCheckBox(title_of(key))
                switch.setChecked(typed.get(key, stored) == str(True))
                switch.toggled.connect(lambda _: self._pause.start())
                self._form.addRow(switch)
                continue
            self.entries[key] = entry = QLineEdit(typed.get(key, stored))
            entry.setPlaceholderText(stored)
            entry.textChanged.connect(lambda _: self._pause.start())
            self._form.addRow(title_of(key), entry)

    def _selected(self, left_out: bool) -> list[int]:
        blocks = [self._analysis.blocks[number] for number in self.table.selected_rows()]
        ours = self._draft.exclude
        return [b.number for b in blocks if (b.number in ours if left_out else b.counts)]

    def _enable(self) -> None:
        editable = self._editable
        self.leave_out.setEnabled(editable and bool(self._selected(left_out=False)))
        self.put_back.setEnabled(editable and bool(self._selected(left_out=True)))
        for entry in (*self.entries.values(), *self.switches.values()):
            entry.setEnabled(editable)
        self.undo.setEnabled(self.revision is not None)
        self.save.setEnabled(self.revision is not None and bool(self._analysis.shown))
        if self.revision and self.revision.run != self._analysis.run:
            say(self.note, "First save or undo the changes to the other step.")
        else:
            say(
                self.note, "" if editable else "Only a step that has finished can be analysed anew."
            )

    def _revise(self, revision: Revision | None) -> None:
        self.revision = revision if revision and (revision.exclude or revision.settings) else None
        self._enable()
        self.revised.emit(self.revision)

    def _settings_typed(self) -> None:
        texts = {key: entry.text().strip() for key, entry in self.entries.items()}
        texts |= {key: str(switch.isChecked()) for key, switch in self.switches.items()}
        stored = self._analysis.adjustable
        changed = {key: text for key, text in texts.items() if text and text != stored[key]}
        self._revise(replace(self._draft, settings=changed))

    def ask_to_leave_out(self, wanted: Sequence[int]) -> None:
        """Those of these blocks that still count."""
        blocks = [b for b in self._analysis.blocks if b.number in wanted and b.counts]
        numbers, run = [block.number for block in blocks], self._analysis.run
        if not self._editable:
            return  # the note says why
        if not blocks:
            say(self.note, "Nothing that counts lies there.")
            return
        self.table.scrollToItem(self.table.cell(self._analysis.blocks.index(blocks[0]), 0))

        def leave_out(reason: str) -> None:
            if run == self._analysis.run:
                exclude = {**self._draft.exclude, **dict.fromkeys(numbers, reason)}
                self._revise(replace(self._draft, exclude=exclude))

        names = [block.title for block in blocks]
        what = listed(names, len(names), 4)
        start, end = map(format_duration, (blocks[0].span[0], blocks[-1].span[1]))
        text = (
            f"From {start} to {end}. Say why. The reason is stored with the new analysis, and "
            "the readings stay."
        )
        dialogs.ask_text(self, f"Leave out {what}", text, "Leave out", leave_out)

    def _put_back(self) -> None:
        back = self._selected(left_out=True)
        exclude = {n: reason for n, reason in self._draft.exclude.items() if n not in back}
        self._revise(replace(self._draft, exclude=exclude))

    def ask_to_save(self, then: Callable[[], object] | None = None) -> None:
        revision = self._draft
        if not revision.settings:
            self.save_asked.emit(revision, then)
            return

        def save(reason: str) -> None:
            self.save_asked.emit(replace(revision, reason=reason), then)

        text = "Say why the settings change. The reason is stored with the new analysis."
        dialogs.ask_text(self, "Save as a new analysis", text, "Save", save)
