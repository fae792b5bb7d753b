"""The sequence: its steps, each one's form beside its wiring, and the button that starts it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QListWidget, QVBoxLayout, QWidget

from ....analysis.quantities import format_duration, format_quantity
from ....procedures.catalogue import all_procedures
from ....procedures.sequences.tables import SequenceFile
from ....procedures.toolkit.procedure import Procedure
from ..backend.files import Problem, example_names
from ..forms.editor import order_tabs
from ..forms.form import Form
from ..forms.pacing import pace
from ..forms.step import StepForm, SweptForm, WaitForm, sweep_of
from ..panels.guide import Guide
from ..panels.mode_choice import ModeChoice
from ..panels.procedures import ProcedureChoice
from ..state.field_shapes import Shape, title_of
from ..state.roles import lacking_roles, obvious_roles
from ..state.steps import rearranged, step_text
from ..state.workspace import Workspace
from ..text.words import in_words, know_names, place_in_words
from ..widgets.basic import (
    Choice,
    Line,
    Scrolled,
    button,
    card,
    column,
    label,
    menu_button,
    row,
    say,
    split,
)
from .page import Page

SPEEDS = {"real time": 1, "10 × faster": 10, "60 × faster": 60, "600 × faster": 600}
SPEEDS |= {"at once": 0}


class RunPage(QWidget, Page):
    manual = "window.md#run"
    start_asked = Signal()
    queue_asked = Signal()
    example_asked = Signal(str)
    bench_asked = Signal(object)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._sequence = workspace, workspace.sequence
        self._busy = False
        self._forms_are_for = ""
        self._forms: dict[str, Form] = {}
        self.choice: ProcedureChoice | None = None

        self.title, self.file = label(role="title", wrap=True), Line(role="quiet")
        self.steps = QListWidget()
        self.steps.setAccessibleName("Steps")
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.options = button("Options", self._show_step, hint="Name, repeats, autocal, reports")
        self.options.setCheckable(True)
        self.steps.currentRowChanged.connect(self._choose_step)
        self.steps.clicked.connect(lambda _: self.options.isChecked() and self._choose_step())
        procedures = sorted(all_procedures().values(), key=lambda procedure: procedure.title)
        kinds = {procedure.title: {"procedure": procedure.name} for procedure in procedures}
        kinds |= {"Wait": {"wait": {"duration": "10 min"}}}
        adders = {title: lambda step=step: self.add_step(step) for title, step in kinds.items()}
        self.add = menu_button("Add step", adders)
        self.up = button("↑", lambda: self._move(-1), hint="Move the step up")
        self.down = button("↓", lambda: self._move(+1), hint="Move the step down")
        self.copy, self.remove = button("Copy", self._copy), button("Remove", self._remove)
        self.save = button("Save", lambda: workspace.save(self._sequence))
        self.bench_name = Line(role="quiet")
        names = column(self.title, self.file, self.bench_name, gap=0)
        edits = row(self.add, self.up, self.down, grow=self.add, gap=4)
        more = (row(self.copy, self.remove, gap=4), row(self.options, self.save, gap=4))
        left = card(names, self.steps, edits, *more, grow=self.steps, gap=6)

        self.heading, self.form, self.guide = Line(role="title"), Scrolled(), Guide(workspace)
        middle = card(self.heading, self.form, grow=self.form)
        self.summary = label(wrap=True)
        self.remedy = button("", self._apply_remedy)
        self._remedy: Callable[[], object] = lambda: None
        self.speed = Choice(SPEEDS, "Speed of the simulator")
        self.speed.setCurrentText("60 × faster")
        self.ask = QCheckBox("Ask me the prompts")
        self.ask.setToolTip("For practice. Otherwise a simulated operator answers them.")
        self.start = button("Start", self.start_asked.emit, "primary")
        self.start.setMinimumSize(190, 36)
        self.queue = button("Queue…", self.queue_asked.emit, hint="Run it later, or in its turn")
        choices = (self.ask, self.speed, ModeChoice(workspace), self.queue, self.start)
        bar = card(row(self.summary, self.remedy, *choices, grow=self.summary), margin=10)
        self._guide_card = card(self.guide)
        panes = split("run", (left, 9), (middle, 26), (self._guide_card, 18))
        self.setLayout(column(panes, bar, grow=panes))

        self._shown_path = self._sequence.path
        self._stages: Iterator[None] = iter(())
        self._sequence.replaced.connect(self._rebuild)
        self._sequence.changed.connect(self._list_steps)
        workspace.checked.connect(self._list_steps)
        workspace.mode_changed.connect(self._show_check)
        self._show_check()

    @property
    def forms(self) -> dict[str, Form]:
        """By heading. Those that still wait for their turn are made now."""
        for _ in self._stages:
            pass
        return self._forms

    def showEvent(self, event: Any) -> None:
        if self._forms_are_for != self._workspace.bench.text:  # which gives the choice of items
            self._fill_roles()
            self._show_step()

    def save_state(self) -> dict[str, object]:
        return {
            "speed": self.speed.currentText(),
            "sessions": str(self._workspace.chosen_folder or ""),
            "sequence": "" if self._sequence.is_new else str(self._sequence.path),
        }

    def restore_state(self, stored: QSettings) -> None:
        self.speed.setCurrentText(str(stored.value("speed", self.speed.currentText())))
        if folder := stored.value("sessions"):
            self._workspace.chosen_folder = Path(str(folder))

    def set_busy(self, busy: bool) -> None:
        if busy != self._busy:
            self._busy = busy
            self._show_check()

    def add_step(self, step: dict[str, Any]) -> None:
        at = self.steps.currentRow() + 1
        if procedure := _procedure_of(step):
            is_example = self._workspace.bench.get(("example",))
            roles = obvious_roles(procedure, self._workspace.items, self._usual_roles(procedure))
            step = step | {"roles": roles} if roles else step
            if self._sequence.is_new and not any(map(_procedure_of, self._tables)):
                stem = f"my-{procedure.name}" if is_example else procedure.name
                self._sequence.path = self._sequence.path.with_stem(stem)  # sessions take its name
        self._rearrange(lambda steps: [*steps[:at], step_text(step), *steps[at:]], at)

    @property
    def _tables(self) -> list[dict[str, Any]]:
        steps = self._sequence.get(("steps",))
        return [s if isinstance(s, dict) else {} for s in steps] if isinstance(steps, list) else []

    def _usual_roles(self, procedure: Procedure[Any, Any]) -> dict[str, Any]:
        return self._workspace.bench.tables("roles").get(procedure.name, {})

    def _move(self, by: int) -> None:
        at = self.steps.currentRow()

        def swap(steps: list[str]) -> list[str]:
            steps[at], steps[at + by] = steps[at + by], steps[at]
            return steps

        self._rearrange(swap, at + by)

    def _copy(self) -> None:
        at = self.steps.currentRow()
        self._rearrange(lambda steps: [*steps[: at + 1], *steps[at:]], at + 1)

    def _remove(self) -> None:
        at = self.steps.currentRow()
        self._rearrange(lambda steps: [*steps[:at], *steps[at + 1 :]], max(at - 1, 0))

    def _rearrange(self, arrange: Callable[[list[str]], list[str]], select: int) -> None:
        self._sequence.rewrite(rearranged(self._sequence.text, arrange))
        self.steps.setCurrentRow(select)

    def _rebuild(self) -> None:
        self._list_steps()
        is_another, self._shown_path = self._shown_path != self._sequence.path, self._sequence.path
        is_opened = is_another and not (self._sequence.is_new or self._sequence.modified)
        if is_opened and self._tables:  # reading it and all its forms at once would stall
            self._forms, self._forms_are_for = {}, self._workspace.bench.text
            self.form.hold()
            self._stages = self._step_in_stages()
            pace().defer(self, self._build_next)
        else:
            self._show_step()

    def _build_next(self) -> None:
        if not next(self._stages, "done"):
            pace().defer(self, self._build_next)

    def _list_steps(self) -> None:
        sequence, check, tables = self._sequence, self._workspace.check, self._tables
        bench, first = self._workspace.bench, next(filter(None, map(_procedure_of, tables)), None)
        usual = (
            (first.title if first else "New sequence") if sequence.is_new else sequence.path.stem
        )
        know_names(self._workspace.items)
        self.title.setText(str(sequence.get(("name",)) or usual))
        unsaved = bool(sequence.modified or (sequence.is_new and tables))
        self.file.setText("Not saved" if unsaved else " " if sequence.is_new else "Saved")
        self.bench_name.setText(f"Bench: {bench.get(('name',)) or bench.path.stem or 'none'}")
        self.save.setEnabled(unsaved)
        with QSignalBlocker(self.steps):
            if self.steps.count() != len(tables):
                self.steps.clear()
                self.steps.addItems([""] * len(tables))
                self.steps.setCurrentRow(0)
        for index, table in enumerate(tables):
            item = self.steps.item(index)
            below = item.text().partition("\n")[2] or " "
            if check:
                seconds = check.step_durations.get(index)
                below = format_duration(seconds) if seconds else _wait_text(table.get("wait"))
                below = (
                    "✗ needs attention" if check.problem.place[:2] == ("steps", index) else below
                )
            title = (check and check.step_titles.get(index)) or _step_title(table)
            item.setText(f"{index + 1}. {title}\n{below}")
        self._show_check()

    def _choose_step(self, *_: object) -> None:
        self.options.setChecked(False)
        self._show_step()

    def _show_step(self) -> None:
        self._stages = self._step_in_stages()
        self._build_next()

    def _step_in_stages(self) -> Iterator[None]:
        index, tables, workspace = self.steps.currentRow(), self._tables, self._workspace
        present = 0 <= index < len(tables)
        for widget, able in ((self.up, index > 0), (self.down, index < len(tables) - 1)):
            widget.setEnabled(present and able)
        self._guide_card.setVisible(bool(tables))
        self.copy.setEnabled(present)
        self.remove.setEnabled(present)
        self._forms, self._forms_are_for = {}, workspace.bench.text
        if self.options.isChecked():
            keys = [key for key in SequenceFile.model_fields if key not in ("bench", "steps")]
            self._forms["Sequence"] = Form(SequenceFile, self._sequence, (), workspace.items, keys)
            self.heading.setText("The whole sequence")
            self._hold(self._forms["Sequence"])
            self._show_check()
            return
        if not present:
            self.heading.setText("What do you want to measure?")
            self.choice = ProcedureChoice(
                workspace.items, lambda n: self.add_step({"procedure": n})
            )
            self._hold(self.choice)
            self.guide.show_procedure(None)
            return
        procedure, place = _procedure_of(tables[index]), ("steps", index)
        self.heading.setText(procedure.title if procedure else _step_title(tables[index]))

        sequence, items = self._sequence, workspace.items
        usual = self._usual_roles(procedure) if procedure else {}
        self.form.hold(parts := column())
        if procedure:
            for heading, form in self._swept_forms(procedure, place):
                if form.fields.entries:
                    self._append(parts, heading, form)
                yield
        elif "procedure" not in tables[index]:
            self._append(parts, "Wait", WaitForm(sequence, (*place, "wait"), items))
        self._append(parts, "Step", step := StepForm(procedure, sequence, place, items, usual))
        step.restructured.connect(lambda: self._sweep_changed(index))
        yield
        self.guide.show_procedure(procedure, index)
        self._show_check()

    def _append(self, parts: QVBoxLayout, heading: str, form: Form) -> None:
        self._forms[heading] = form
        for part in (label(heading, "heading"), form):
            parts.addWidget(part)
            part.show()
        order_tabs(form.parentWidget() or form, self.form)

    def _hold(self, *parts: QWidget) -> None:
        self.form.hold(*parts)
        if content := parts[0].parentWidget():
            order_tabs(content, self.form)

    def _swept_forms(
        self, procedure: Procedure[Any, Any], place: tuple[str, int]
    ) -> Iterator[tuple[str, Form]]:
        items, usual = self._workspace.items, self._usual_roles(procedure)
        sequence, roles = self._sequence, (*place, "roles")
        is_open = not (usual or sequence.get(roles)) and not any(
            field.is_required() for field in procedure.setup.model_fields.values()
        )
        implied = obvious_roles(procedure, items, {}) if is_open else {}
        yield "Settings", SweptForm(procedure.settings, sequence, (*place, "settings"), items)
        yield "Equipment", SweptForm(procedure.setup, sequence, roles, items, usual, implied)

    def _fill_roles(self) -> None:
        """For equipment that came after the step did. A saved sequence stays as it is."""
        for index, table in enumerate(self._tables if self._sequence.is_new else ()):
            if procedure := _procedure_of(table):
                own = self._sequence.get(("steps", index, "roles"))
                named = self._usual_roles(procedure) | (own if isinstance(own, dict) else {})
                named |= sweep_of(self._sequence, ("steps", index))
                for key, item in obvious_roles(procedure, self._workspace.items, named).items():
                    self._sequence.set(("steps", index, "roles", key), item)

    def _sweep_changed(self, index: int) -> None:
        """Leads to the table of what was ticked last."""
        self._show_step()
        for key in list(sweep_of(self._sequence, ("steps", index)))[-1:]:
            for form in (form for form in self.forms.values() if form.has(key)):
                editor = form.editor(key)
                editor.setFocus()
                QTimer.singleShot(0, editor, lambda e=editor: self.form.ensureWidgetVisible(e))

    def _show_check(self) -> None:
        workspace, check = self._workspace, self._workspace.check
        self.speed.setVisible(workspace.simulate)
        self.ask.setVisible(workspace.simulated)
        self.start.setText("Start simulation" if workspace.simulated else "Start on real bench")
        problem = check.problem if check else Problem()
        self.queue.setEnabled(bool(check and not problem and self._tables))
        self.start.setEnabled(self.queue.isEnabled() and not self._busy)
        if check is None:
            self.remedy.setVisible(bool(self.remedy.text()))
            return
        place, message = problem.place, "" if problem.in_bench else problem.message
        index = self.steps.currentRow()
        procedure = self._sequence.get(("steps", index, "procedure"))
        if problem.in_bench and place[:2] == ("roles", procedure):
            place, message = ("steps", index, "roles", *place[2:]), problem.message
        for form in self._forms.values():
            form.show_refusal(place, message)
        self._offer_remedy(problem)
        if problem:
            say(self.summary, self._in_words(problem), "bad")
        elif self._busy:
            say(self.summary, "A run is going. Another can start when it has ended.", "quiet")
        elif self._tables:
            volts = check.highest_voltage
            highest = f" Highest voltage: {format_quantity(volts, 'V', 6)}." if volts else ""
            say(
                self.summary,
                f"Ready. It takes about {format_duration(check.duration)}.{highest}",
                "",
            )
        else:
            say(self.summary, "Choose what to measure.", "quiet")

    def _in_words(self, problem: Problem) -> str:
        """What a form says of its own field is plainer than what the file's reader says."""
        step = ("steps", self.steps.currentRow())
        if not problem.in_bench and problem.place[:2] == step and not self.options.isChecked():
            for form in self._forms.values():
                if form.problems:
                    return f"{place_in_words(step)} › {form.problems[0]}"
        where = " › ".join(["Bench"] * problem.in_bench + [place_in_words(problem.place)])
        return f"{where.strip(' ›')}: {in_words(problem.message)}".removeprefix(": ")

    def _offer_remedy(self, problem: Problem) -> None:
        place, text = problem.place, "Show on the bench" if problem.in_bench else ""
        self._remedy = lambda: self.bench_asked.emit(place)
        step = next(iter(place[1:]), None) if place[:1] == ("steps",) else None
        if isinstance(step, int) and (step != self.steps.currentRow() or self.options.isChecked()):
            text, self._remedy = "Show the step", lambda: self._go_to(step)
        name = place[1] if problem.in_bench and place[:1] == ("roles",) and place[1:] else ""
        if isinstance(step, int) and place[2:3] == ("roles",):
            name = self._sequence.get(("steps", step, "procedure"))
        is_example = self._workspace.bench.get(("example",))
        procedure = all_procedures().get(str(name))
        is_other = procedure and lacking_roles(procedure, self._workspace.items)
        if is_example and is_other and name in example_names("sequences"):
            text = "Open its example"
            self._remedy = lambda: self.example_asked.emit(f"sequences/{name}.toml")
        self.remedy.setText(text)
        self.remedy.setVisible(bool(text))

    def _go_to(self, index: int) -> None:
        self.steps.setCurrentRow(index)
        if self.options.isChecked():
            self._choose_step()

    def _apply_remedy(self) -> None:
        self._remedy()


def _procedure_of(table: dict[str, Any]) -> Procedure[Any, Any] | None:
    return all_procedures().get(str(table.get("procedure", "")).strip().lower())


def _step_title(table: dict[str, Any]) -> str:
    procedure = _procedure_of(table)
    title = procedure.title if procedure else str(table.get("procedure") or "Wait")
    return str(table.get("name") or title)


def _wait_text(wait: Any) -> str:
    if not isinstance(wait, dict):
        return str(wait or " ")
    titles = {key: "" if key == "duration" else f"{title_of(key)}: " for key in wait}
    return ", ".join(titles[key] + Shape("any").write(wait[key]) for key in wait) or " "
