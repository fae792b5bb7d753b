"""The fourth step: the points with their tolerances, and apart from them the method's settings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel, Field
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from ......analysis.conformity import RULES, Rule
from ......analysis.errors import InputError
from ......procedures.catalogue import all_procedures
from ......procedures.sequences.tables import SequenceFile
from ......recording.register.records import Item
from .....register.methods import Method
from ....backend.today.orders import Refusal, Table
from ....forms.build import make_editor
from ....forms.editor import digits_wide, drop, order_tabs, refused, small_button
from ....forms.form import Form
from ....state.field_shapes import Shape
from ....state.file_shapes import rows_of
from ....state.values import Values
from ....text.typed import read_quantity
from ....text.units import ANY
from ....text.words import title_of
from ....widgets.basic import STRETCH, Choice, Scrolled, card, column, label, row
from .step import Entered, Step, Then, bring_into_view, told

_WAYS = {"± tolerance": ("tolerance", "nominal"), "limits": ("lower", "upper")}
_HINTS = {"tolerance": "none", "nominal": "about nominal", "lower": "lower", "upper": "upper"}
_RULES = {"guard-band": "Guarded acceptance", "simple": "Simple acceptance"}
_RULES |= {"non-binary": "Non-binary statement"}
_MOST_POINTS = 200
_CELL = 20
"""In digits."""


class _Judging(BaseModel):
    rule: Rule = Field(default="guard-band", title="Decision rule")
    specification: str = Field(
        default="The customer's requirement",
        description="Where the tolerances come from, as the certificate shall say it.",
    )


class PointRow(QWidget):
    def __init__(
        self,
        point: Table,
        method: Method,
        unit: str,
        say: Callable[[str], object],
        remove: Callable[[], object],
    ) -> None:
        super().__init__()
        self.point, self._unit, self._say = point, unit, say
        self.cells: dict[str, Any] = {}
        self.number = label(role="quiet")
        self.number.setFixedWidth(digits_wide(self, 3))
        self.way = Choice(_WAYS, "Kind of requirement")
        self.way.setCurrentIndex(bool(point.get("lower") or point.get("upper")))
        self.remove = small_button("✕", "Remove this point", remove)
        self._pair = row(gap=6)
        level = []
        if method.level_key:
            level = [self._cell("level", method.level_unit, level_title(method))]
            level[0].number.setPlaceholderText("needed")
        self.setLayout(row(self.number, *level, self.way, self._pair, self.remove, STRETCH, gap=6))
        self._show_way()
        self.way.currentIndexChanged.connect(self._show_way)
        self.setFocusProxy(next(iter(self.cells.values())))

    def _cell(self, key: str, unit: str, name: str) -> Any:
        def edited(value: Any) -> None:
            self.point[key] = value or ""
            self._say("")

        shape = Shape("quantity", unit)
        self.cells[key] = cell = make_editor(shape, self.point.get(key) or None, edited, name)
        cell.setFixedWidth(digits_wide(self, _CELL + 3 * (key == "nominal")))
        return cell

    def _show_way(self) -> None:
        """What was typed for the other way stays in its cells, and does not count."""
        wanted = _WAYS[self.way.currentText()]
        for key, hint in _HINTS.items():
            if key in wanted and key not in self.cells:
                self._pair.addWidget(cell := self._cell(key, ANY, title_of(key)))
                if self._unit and key != "tolerance" and not cell.stored:
                    cell.show_unit(self._unit)
                cell.number.setPlaceholderText(hint)
            if cell := self.cells.get(key):
                cell.setVisible(key in wanted)
                self.point[key] = (key in wanted and cell.stored) or ""
        order_tabs(self)


class PointsTable(QWidget):
    """Enter adds a point, and levels pasted from a spreadsheet add several."""

    def __init__(
        self, values: Values, method: Method, unit: str, say: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._method, self._unit, self._say = method, unit, say
        points = [dict(point) for point in values.get(("points",)) or ()]
        self._points = values.data["points"] = points or [{}]
        self.rows: list[PointRow] = []
        self._rows = column(gap=3)
        self.add = small_button("Add a point", "Add a point", self._add)
        heads = [label(text, "quiet") for text in ("", level_title(method), "Requirement")]
        heads[0].setFixedWidth(digits_wide(self, 3))
        heads[1].setFixedWidth(digits_wide(self, _CELL))
        heading = row(*heads[:: 1 if method.level_key else 2], STRETCH, gap=6)
        self.setLayout(column(heading, self._rows, row(self.add, STRETCH), gap=4))
        self._grow()
        self.setFocusProxy(self.rows[0])

    def filled(self) -> list[PointRow]:
        while len(self.rows) < len(self._points):
            self._grow()
        return [one for one in self.rows if any(one.point.values())]

    def _grow(self) -> None:
        """A row at a time, or else a long table would stall the window."""
        if len(self.rows) == len(self._points):
            return
        point = self._points[len(self.rows)]
        made = PointRow(point, self._method, self._unit, self._say, lambda: self._remove(made))
        self.rows.append(made)
        self._rows.addWidget(made)
        made.number.setText(str(len(self.rows)))
        for cell in made.cells.values():
            cell.number.returnPressed.connect(partial(self._entered, made))
        if level := made.cells.get("level"):
            level.number.take_several = partial(self._paste, made)
        if self.isVisible():
            made.show()
            order_tabs(self)
        QTimer.singleShot(0, self, self._grow)

    def _add(self) -> None:
        if len(self._points) < _MOST_POINTS:
            self._points.append({})
            self.filled()
            bring_into_view(self.rows[-1])

    def _entered(self, one: PointRow) -> None:
        if one is not self.rows[-1]:
            bring_into_view(self.rows[self.rows.index(one) + 1])
        elif any(one.point.values()):
            self._add()

    def _paste(self, first: PointRow, texts: list[str]) -> None:
        """The new points get the requirement of the row that they were pasted into."""
        if len(self._points) + len(texts) - 1 > _MOST_POINTS:
            self._say(f"Nothing was pasted: a job has {_MOST_POINTS} points at most.")
            return
        level, like = first.cells["level"], {key: first.point.get(key, "") for key in _HINTS}
        unit = level.unit.currentText()
        level.number.setText(texts[0])
        for text in texts[1:]:
            try:
                stored = " ".join(read_quantity(text, self._method.level_unit, unit))
            except InputError:
                stored = refused(text)
            self._points.append(like | {"level": stored})
        self._grow()

    def _remove(self, one: PointRow) -> None:
        at = self.rows.index(one)
        del self.rows[at], self._points[at]
        if not self._points:
            self._points.append({})
        self._grow()
        self.setFocusProxy(self.rows[0])
        self.rows[min(at, len(self.rows) - 1)].setFocus()
        drop(one)
        for number, other in enumerate(self.rows, start=1):
            other.number.setText(str(number))
        self._say("")


class PointsStep(Step):
    title = "Points"
    keys = ("points", "settings", "rule", "specification", "high_voltage_in_advance")

    def __init__(self, job: Entered) -> None:
        super().__init__(job)
        self._built_for: Values | None = None
        self.table: PointsTable | None = None
        self.left, self.right = Scrolled(), Scrolled()
        self.setLayout(layout := row(card(self.left), card(self.right)))
        layout.setStretch(0, 6)
        layout.setStretch(1, 5)

    @property
    def summary(self) -> str:
        count = len(self.job.plan["points"]) if self.job.method else 0
        is_filled = count and self.job.plan["points"] != [{}]
        return f"{count} point{'s' * (count > 1)}" if is_filled else ""

    def enter(self) -> None:
        values, method, items = self.job.values, self.job.method, self.job.workspace.items
        assert method
        if values is not self._built_for:
            self._built_for = values
            self.table = PointsTable(
                values,
                method,
                _unit_of(self.job.item),
                lambda text: self.said.emit(text, "problem"),
            )
            rules = Shape("choice", options=tuple(_RULES), words=tuple(_RULES.values()))
            judging = Form(_Judging, values, (), {}, _Judging.model_fields, shapes={"rule": rules})
            meaning = label(role="quiet", wrap=True)

            def explain() -> None:
                meaning.setText(RULES[values.get(("rule",)) or "guard-band"])

            explain()
            judging.edited.connect(explain)
            verdict = label("Verdict, for the points that have a requirement", "heading")
            self.left.hold(label("Points", "heading"), self.table, verdict, judging, meaning)
            model = all_procedures()[method.procedure].settings
            keys = [key for key in rows_of(model) if key != method.level_key]
            self.forms = [(("settings",), Form(model, values, ("settings",), items, keys))]
            if method.level_unit == "V":
                advance = ["high_voltage_in_advance"]
                self.forms.append(((), Form(SequenceFile, values, (), {}, advance, folded=False)))
            heading = label(f"Settings of {method.title}", "heading")
            self.right.hold(heading, *(form for _, form in self.forms))
            self.forms.append(((), judging))
        assert self.table
        self.table.setFocus()

    def finish(self, then: Then) -> None:
        assert self.table
        for number, one in enumerate(self.table.filled() or self.table.rows[:1]):
            for key, cell in one.cells.items():
                problem = cell.problem or "needed." * (key == "level" and not cell.stored)
                if problem and not cell.isHidden():
                    self.lead_to(Refusal(("points", number, key), problem))
                    return
        super().finish(then)

    def lead_to(self, refusal: Refusal) -> None:
        assert self.table
        place, rows = refusal.place, self.table.filled() or self.table.rows
        if place[:1] != ("points",) or not isinstance(at := (*place, 0)[1], int):
            super().lead_to(refusal)
            return
        one = rows[min(at, len(rows) - 1)]
        shown = {key: cell for key, cell in one.cells.items() if not cell.isHidden()}
        key = str(place[-1]) if place[-1] in shown else "lower" if "lower" in shown else ""
        cell = shown.get(key) or next(iter(shown.values()))
        cell.complain({(): refusal.message})
        bring_into_view(cell)
        seen = Refusal(("points", self.table.rows.index(one), *place[2:]), refusal.message)
        self.said.emit(told(seen), "problem")


def _unit_of(item: Item | None) -> str:
    """In which its limits are most likely given: that of its nominal value."""
    keys = item.keys if item else {}
    nominal = str(next(iter(keys.get("outputs", ())), keys).get("nominal", ""))
    return nominal.partition(" ")[2]


def point_text(point: Table) -> str:
    parts = {"level": "{}", "tolerance": "± {}", "nominal": "about {}"}
    parts |= {"lower": "at least {}", "upper": "at most {}"}
    return "  ".join(form.format(point[key]) for key, form in parts.items() if point.get(key))


def level_title(method: Method) -> str:
    return {"V": "Voltage", "A": "Current"}.get(method.level_unit, "Level")
