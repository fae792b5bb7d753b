"""A table's cells, with a list above each column that says what it holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from .....analysis.logs.clocks import HOURS, MINUTES
from .....analysis.logs.timing import TimeOptions
from .....analysis.tables.options import TableOptions
from .....analysis.tables.roles import sides_of
from ....inspection import InspectedColumn, TableKind
from ....jobs import Failure
from ...backend.tables import previews
from ...backend.tables.previews import Preview, Reading
from ...state.workers import Lane, Latest
from ...widgets import theme
from ...widgets.basic import STRETCH, Choice, button, column, label, row, say, tip
from ...widgets.tables import Awaiting
from .roles import IGNORE, NOT_USED, ROLES, UNITS, WITH_UNITS, role_words

_AS_IT_SAYS = "As the table says"
_NO_UNIT = "No unit"
_MOST_NOTES, _MOST_COLUMNS, _HEAD_ROWS = 3, 40, 2
_KINDS: dict[str, TableKind] = {
    "A comparison's results": "results",
    "A log of readings": "log",
    "An uncertainty budget": "budget",
    "Earlier values": "history",
    "Ratios for a scale": "ratios",
}
_FACTORS = (1, 1.96, 2, 2.5, 2.58, 3)
_DATE_ORDERS = {"Day first": "dmy", "Month first": "mdy", "Year first": "ymd"}
_ENCODINGS = {"Unicode": "utf-8", "Western European": "cp1252", "Central European": "cp1250"}
_ENCODINGS |= {"Cyrillic": "cp1251", "Japanese": "cp932", "Chinese": "gb18030", "Korean": "cp949"}
_TIME_UNITS = ("s", "ms", "min", "h", "d", HOURS, MINUTES)
_NO_LOG: tuple[TableKind, ...] = ("results", "budget", "history", "ratios")
# Each setting's title; its choices, or else an example; and the kinds that have it, if not all.
_SETTINGS: dict[str, tuple[str, dict[str, Any] | str, tuple[TableKind, ...]]] = {
    "header_line": ("Header line", {str(line): line for line in range(1, 201)}, ()),
    "decimal": ("Decimal", {"Point": "point", "Comma": "comma"}, ()),
    "date_order": ("Date order", _DATE_ORDERS, ("results", "log", "history", "ratios")),
    "encoding": ("Encoding", _ENCODINGS, ()),
    "uncertainty": ("Uncertainty", {"Standard": "standard", "Expanded": "expanded"}, _NO_LOG),
    "coverage_factor": ("Coverage factor", {f"{k:g}": float(k) for k in _FACTORS}, _NO_LOG),
    "result_unit": ("Unit", {unit: unit for unit in UNITS}, ("budget",)),
    "unit": ("Time unit", {unit: unit for unit in _TIME_UNITS}, ("log",)),
    "interval": ("Interval", "such as 5 s", ("log",)),
    "start": ("Start", "2026-03-14 09:00", ("log",)),
    "zone": ("Zone", "such as +01:00", ("log",)),
    "skip_lines": ("Skip lines", "such as 7, 12", ()),
    "use_lines": ("Use lines", "such as 7, 12", ()),
}


class TablePreview(QWidget):
    """The file is read again, in `lane`, whenever the operator says something about it."""

    changed = Signal()

    def __init__(self, lane: Lane, paths: Sequence[Path], reading: Reading) -> None:
        super().__init__()
        self.preview: Preview | None = None
        self.roles: list[Choice] = []
        self.units: list[Choice] = []
        self._paths, self._reader = paths, Latest(lane, self._answered, self._failed)
        self._given = _given_in(reading.options)
        self._sheet, self._mistyped = reading.options.sheet, ""
        self._is_open = [True]
        self.destroyed.connect(self._is_open.clear)

        self.kind = Choice(_KINDS, "It holds")
        self.kind.setCurrentIndex(list(_KINDS.values()).index(reading.kind))
        self.kind.activated.connect(self._start_afresh)
        self.file = Choice([path.name for path in paths], "File")
        self.file.activated.connect(self.refresh)
        self.sheet = Choice(name="Sheet")
        self.sheet.textActivated.connect(self._choose_sheet)
        self._form = form = QFormLayout()
        for choice in (self.kind, self.file, self.sheet):
            form.addRow(choice.accessibleName(), choice)
        form.setRowVisible(self.file, len(paths) > 1)
        form.setRowVisible(self.sheet, False)
        stated = vars(reading.options) | vars(reading.timing) | {"result_unit": reading.unit}
        self.editors = {key: self._editor(key, stated[key]) for key in _SETTINGS}
        self.kind.setMinimumWidth(185)

        self.description, self.account = label(wrap=True), label(role="quiet", wrap=True)
        self.problem = label(role="problem", wrap=True)
        self.problem.hide()
        self.grid = Awaiting("Preview", stretch=None)
        self.grid.absent = "Reading the table…"
        self.skip = button("Skip the selected lines", self._skip_selected)
        self.skip.setEnabled(False)
        self.grid.itemSelectionChanged.connect(lambda: self.skip.setEnabled(bool(self._selected())))
        top = row(self.description, self.skip, grow=self.description)
        shown = column(top, self.grid, self.account, self.problem, grow=self.grid)
        self.setLayout(row(column(form, STRETCH), shown, grow=shown, gap=16))
        self.setMinimumSize(1080, 440)
        self.refresh()

    @property
    def path(self) -> Path:
        return self._paths[self.file.currentIndex()]

    @property
    def busy(self) -> bool:
        return self._reader.busy

    @property
    def is_sound(self) -> bool:
        """Whether the table has been read as things stand now."""
        return bool(self.preview) and not self.busy and not self.problem.text()

    @property
    def reading(self) -> Reading:
        kind, values = _KINDS[self.kind.currentText()], {}
        self._mistyped = ""
        for key, (title, choices, kinds) in _SETTINGS.items():
            editor = self.editors[key]
            if kinds and kind not in kinds:
                continue
            if isinstance(editor, Choice) and isinstance(choices, dict):
                values[key] = choices.get(editor.currentText())
            elif isinstance(editor, QLineEdit) and not key.endswith("lines"):
                values[key] = editor.text().strip() or None
            elif isinstance(editor, QLineEdit):
                lines = re.findall(r"[^\s,;]+", editor.text())
                values[key] = tuple(int(line) for line in lines if re.fullmatch(r"\d{1,9}", line))
                if len(values[key]) < len(lines):
                    self._mistyped = f"“{title}” takes the numbers of lines, such as 7, 12."
        timing = TimeOptions(**{key: values.pop(key, None) for key in vars(TimeOptions())})
        unit = values.pop("result_unit", None) or ""
        roles = tuple(
            f"{role}{f' ({unit})' * bool(unit)}={name}"
            for name, (role, unit) in self._given.items()
        )
        return Reading(kind, TableOptions(sheet=self._sheet, columns=roles, **values), timing, unit)

    def restyle(self) -> None:
        if self.preview and not self.busy:
            self._answered(self.preview)

    def refresh(self) -> None:
        reading = self.reading
        for key, (_, _, kinds) in _SETTINGS.items():
            self._form.setRowVisible(self.editors[key], not kinds or reading.kind in kinds)
        self._reader.ask(previews.preview, self.path, reading)
        self.changed.emit()

    def _editor(self, key: str, value: Any) -> QWidget:
        title, choices, _ = _SETTINGS[key]
        if isinstance(choices, dict):
            editor = Choice((_AS_IT_SAYS, *choices), title)
            editor.setCurrentText(next((w for w, one in choices.items() if one == value), ""))
            editor.activated.connect(self.refresh)
        else:
            text = ", ".join(map(str, value)) if isinstance(value, tuple) else value or ""
            editor = QLineEdit(text, placeholderText=choices)
            editor.setAccessibleName(title)
            editor.textChanged.connect(self.refresh)
        self._form.addRow(title, editor)
        return editor

    def _start_afresh(self) -> None:
        self._given = {}
        self.refresh()

    def _choose_sheet(self, sheet: str) -> None:
        self._sheet = sheet
        self._start_afresh()

    def _selected(self) -> list[int]:
        rows = self.preview.found.rows if self.preview else ()
        return [rows[n - _HEAD_ROWS][0] for n in self.grid.selected_rows() if n >= _HEAD_ROWS]

    def _skip_selected(self) -> None:
        lines = (*(self.reading.options.skip_lines or ()), *self._selected())
        entry = self.editors["skip_lines"]
        self.grid.clearSelection()
        assert isinstance(entry, QLineEdit)
        entry.setText(", ".join(map(str, sorted(set(lines)))))

    def _assign(self, place: int) -> None:
        """Takes over what the two lists above a column say."""
        assert self.preview is not None
        found = self.preview.found
        one, words, unit = found.columns[place], *(c[place].currentText() for c in self._lists)
        roles = {text: role for role, text in ROLES[found.kind].items()} | {NOT_USED: IGNORE}
        role = roles.get(words, one.role)
        if found.kind != "log" and role != IGNORE:  # only one column can have it
            self._given = {name: old for name, old in self._given.items() if old[0] != role}
        unit = unit if role in WITH_UNITS and unit in UNITS else ""
        self._given[_name_of(one, found.columns)] = (role, unit)
        self.refresh()

    @property
    def _lists(self) -> tuple[list[Choice], list[Choice]]:
        return self.roles, self.units

    def _failed(self, failure: Failure) -> None:
        if self._is_open:
            say(self.problem, failure.message)
            self.changed.emit()

    def _answered(self, preview: Preview) -> None:
        if not self._is_open:  # the dialog may be closed before a long log is read
            return
        self.preview, found, notes = preview, preview.found, preview.notes
        self._sheet = preview.sheet if len(preview.sheets) > 1 else None
        self.sheet.offer(preview.sheets, preview.sheets.index(self._sheet) if self._sheet else -1)
        self._form.setRowVisible(self.sheet, bool(self._sheet))
        say(self.description, found.description)
        say(self.problem, self._mistyped or preview.problem)
        more = f"  (and {len(notes) - _MOST_NOTES} more)" * (len(notes) > _MOST_NOTES)
        say(self.account, "" if preview.problem else "\n".join(notes[:_MOST_NOTES]) + more)
        self.account.setToolTip(tip("\n".join(notes)))
        columns = found.columns[:_MOST_COLUMNS]
        rows = [("Holds", *[""] * len(columns)), ("Unit", *[""] * len(columns))]
        rows += ((f"Line {line}", *cells[:_MOST_COLUMNS]) for line, cells in found.rows)
        self.grid.absent = "No table was found here."
        del self.roles[len(columns) :], self.units[len(columns) :]  # the grid deletes them
        self.grid.fill(("", *(one.heading for one in columns)), rows if columns else [])
        for place, one in enumerate(columns):
            self._show_column(place, one, preview)
        self.changed.emit()

    def _show_column(self, place: int, one: InspectedColumn, preview: Preview) -> None:
        found = preview.found
        if place == len(self.roles):
            for number, choices in enumerate(self._lists):
                choices.append(choice := Choice())
                choice.activated.connect(lambda _: self._assign(place))
                self.grid.setCellWidget(number, place + 1, choice)
                self.grid.setRowHeight(number, choice.sizeHint().height() + 4)
        role, unit = self._given.get(_name_of(one, found.columns), ("", ""))
        if role and (preview.problem or not one.role):  # the reader may have stopped before it
            one = replace(one, role="" if role == IGNORE else role, unit=unit or one.unit)
        words, unit = role_words(found.kind, one), one.unit or _NO_UNIT
        offers = (
            (words, list(dict.fromkeys((NOT_USED, *ROLES[found.kind].values(), words))), "Holds"),
            (
                unit,
                list(dict.fromkeys((unit, *UNITS) if not role else (_NO_UNIT, unit, *UNITS))),
                "Unit",
            ),
        )
        for choices, (chosen, options, name) in zip(self._lists, offers, strict=True):
            choices[place].offer(options, options.index(chosen))
            choices[place].setAccessibleName(f"{name}: column {one.number}, {one.heading}")
            choices[place].view().setMinimumWidth(choices[place].sizeHint().width())
        self.roles[place].setToolTip(tip(f"Left out {one.left_out}" * bool(one.left_out)))
        self.units[place].setEnabled(one.role in WITH_UNITS)
        colours, metrics = theme.current(), self.fontMetrics()
        for number in range(self.grid.rowCount()):
            colour = colours.text if one.role else colours.quiet
            self.grid.cell(number, place + 1).setForeground(QColor(colour))
        texts = (words, one.heading, *(cells[place] for _, cells in found.rows))
        width = min(max(map(metrics.horizontalAdvance, texts)), 220) + 44
        self.grid.setColumnWidth(place + 1, width)
        for choices in self._lists:  # or a list would grow to its longest entry
            choices[place].setFixedWidth(width - 10)


def _name_of(one: InspectedColumn, columns: Sequence[InspectedColumn]) -> str:
    """Its heading, unless that is in doubt."""
    is_clear = one.heading and sum(other.heading == one.heading for other in columns) == 1
    return one.heading if is_clear else str(one.number)


def _given_in(options: TableOptions) -> dict[str, tuple[str, str]]:
    """Each column's role and unit, from the entries that `reading` has written."""
    sides = (next(sides_of(entry)) for entry in options.roles)
    return {name: (role.partition(" (")[0], role.partition(" (")[2][:-1]) for role, name in sides}
