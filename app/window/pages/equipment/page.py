"""The Equipment page. Its tabs, from left to right, are also the steps of setting up."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QTabBar, QWidget

from .....procedures.catalogue import all_procedures
from ...backend.equipment.folders import OWN_FOLDER
from ...backend.equipment.kinds import SECTIONS
from ...backend.files import Problem
from ...panels.mode_choice import ModeChoice
from ...state.documents import Place
from ...state.laboratories import Laboratories
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import STRETCH, Line, button, card, column, holding, label, row, say
from ..page import Page
from .bench_choice import BenchChoice
from .changes import Changes
from .details import Details
from .overview import Overview
from .picker import Picker
from .problem_bar import ProblemBar
from .testing import Outcome, Tests
from .welcome import Welcome

_TABS = {
    "laboratory": (
        "Laboratory",
        "Certificates carry these details. You can measure before they are complete.",
    ),
    "instruments": (
        "Instruments",
        "Add each instrument, say how it is connected, and test it. A source needs limits, "
        "which no run can exceed.",
    ),
    "standards": (
        "Standards",
        "Add your own standards and those that you calibrate, each with its last certificate.",
    ),
    "ambient": (
        "Room",
        "Choose a sensor, which is read every minute, or type the room's values with their "
        "uncertainty. Add a sensor under Instruments.",
    ),
    "roles": (
        "Roles",
        "Which item does what in each procedure. A role fills itself where one item fits, and "
        "like instruments are taken in order. A step can choose otherwise.",
    ),
    "bench": (
        "Bench",
        "What holds for this bench as a whole. The list at the top right has your other benches, "
        "a new one, and the simulator's examples.",
    ),
}
_STEPS = list(_TABS)[:-1]
_ADVICE_WIDTH, _ANY_WIDTH = 360, 100_000
_EXAMPLE = "This is an example, with made-up figures. Its original is never overwritten."


class EquipmentPage(QWidget, Page):
    finished = Signal()
    """The last step of setting up is done."""
    panel_asked = Signal(str)

    def __init__(self, workspace: Workspace, laboratories: Laboratories) -> None:
        super().__init__()
        self._workspace, self._bench = workspace, workspace.bench
        self._laboratories = laboratories
        self.section, self.name = "instruments", ""
        self._is_stale, self._laboratory_name = True, ""
        self.tests, self._changes = Tests(workspace), Changes(self, workspace)

        self.welcome = Welcome(laboratories)
        self.benches, self.state = BenchChoice(workspace, laboratories), Line(role="quiet")
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setAccessibleName("Parts of the equipment")
        for title, _ in _TABS.values():
            self.tabs.addTab(title)
        choices = (self.state, self.benches, ModeChoice(workspace))
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        top = card(row(self.tabs, *choices, grow=self.state), margin=6)
        panes = row(self._left(), self._right())
        panes.setStretch(0, 9)
        panes.setStretch(1, 11)
        self.problems = ProblemBar(workspace, self.show_problem)
        self.undo = button("Undo changes", workspace.undo_equipment)
        self.save = button("Save", lambda: workspace.save(self._bench))
        self.next = button("", self._go_on, "primary")
        saving = row(self.problems, self.undo, self.save, self.next, grow=self.problems)
        self._editor = holding(column(top, panes, card(saving, margin=8), grow=panes))
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self._editor)
        self._stack.addWidget(self.welcome)
        self._connect()

    def _left(self) -> QWidget:
        self.advice = label(role="quiet", wrap=True)
        self.table = Overview(self._bench, self.tests)
        self.filled = label(role="note", wrap=True)
        self.add = button("", lambda: self.show_part(self.section, adding=True))
        self.test_all = button("Test all", self.tests.test_all, hint="Asks each only who it is.")
        self.folder = button("Use another folder…", self._laboratories.ask_for_folder)
        self.example = label(role="warning", wrap=True)
        self.own = button("", self._leave_the_example)
        self._space = QWidget()
        actions = row(self.add, self.test_all, self.folder, self.own, STRETCH)
        middle = column(self.table, self._space)
        middle.setStretch(0, 1)
        middle.setStretch(1, 1)
        self._list = card(self.advice, middle, self.filled, self.example, actions, grow=middle)
        return self._list

    def _right(self) -> QWidget:
        self.heading, self.test = Line(role="title"), Outcome(self.tests)
        changes = self._changes
        self.rename = button("Rename…", lambda: changes.ask_to_rename(self.section, self.name))
        self.remove = button("Remove…", lambda: changes.ask_to_remove(self.section, self.name))
        self.details = Details(self._workspace, self.tests.has_bus)
        self.details.model_changed.connect(lambda: self._show_change(self.section, self.name))
        self.pickers = {
            section: Picker(section, lambda offer, section=section: changes.add(section, offer))
            for section in SECTIONS
        }
        self._right_side = QStackedLayout()
        for widget in (self.details, *self.pickers.values()):
            self._right_side.addWidget(widget)
        buttons = (self.test.messages, self.rename, self.remove, self.test.test)
        heading, body = row(self.heading, *buttons, grow=self.heading), holding(self._right_side)
        return card(heading, self.test, body, grow=body)

    def _connect(self) -> None:
        workspace = self._workspace
        self.tabs.currentChanged.connect(lambda index: self.show_part(list(_TABS)[index]))
        self.table.itemSelectionChanged.connect(self._selected)
        self.test.keep_reading.clicked.connect(lambda: self.panel_asked.emit(self.name))
        self._changes.made.connect(self._show_change)
        self._bench.replaced.connect(self._rebuild)
        workspace.laboratory.replaced.connect(self._take_laboratory)
        workspace.laboratory.changed.connect(self._follow_laboratory)
        workspace.problem_asked.connect(self.problems.show_first)
        for signal in (workspace.mode_changed, self.tests.changed, self.problems.changed):
            signal.connect(self._refresh)

    def save_state(self) -> dict[str, object]:
        return {"bench": str(self._bench.path)}

    def restyle(self) -> None:
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if self._is_stale:
            self._rebuild()

    def set_in_use(self, in_use: bool) -> None:
        self.tests.set_in_use(in_use)

    def show_part(self, section: str, name: str = "", adding: bool = False) -> None:
        """One of the tabs, by its key in the file; and on it an item or a procedure."""
        self._is_stale = False
        self._stack.setCurrentWidget(self._editor if self._bench.loaded else self.welcome)
        if not self._bench.loaded:
            self.welcome.setFocus()
            return
        self.section = section
        names: list[str] = []
        if section in (*SECTIONS, "roles"):
            self.table.show_section(section, "", ())
            names = self.table.names
        self.name = "" if adding else name if name in names else next(iter(names), "")
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(list(_TABS).index(section))
        is_item, title = section in SECTIONS and bool(self.name), _TABS[section][0]
        picker = None if is_item else self.pickers.get(section)
        self.details.show_part(section, self.name)
        self._right_side.setCurrentWidget(picker or self.details)
        if picker:
            title = "Choose the model" if section == "instruments" else "Choose the kind"
            picker.search.clear()
            if adding:
                picker.setFocus()
        elif self.name:
            title = self.name if is_item else all_procedures()[self.name].title
        self.heading.setText(title)
        self.rename.setVisible(is_item)
        self.remove.setVisible(is_item)
        self.add.setText("Add an instrument" if section == "instruments" else "Add a standard")
        self.add.setVisible(section in SECTIONS)
        self.test_all.setVisible(section == "instruments")
        self.folder.setVisible(section == "laboratory" and not self._workspace.is_example)
        self.table.setVisible(bool(names))
        self._space.setVisible(not names)
        self._list.setMaximumWidth(_ANY_WIDTH if section in (*SECTIONS, "roles") else _ADVICE_WIDTH)
        say(self.filled, "")
        following = _STEPS[_STEPS.index(section) + 1 :] if section in _STEPS else []
        self.next.setText(f"Next: {_TABS[following[0]][0]}" if following else "Go to Run")
        self.test.show_item(self.name if section == "instruments" else "")
        self.problems.prefer((section, self.name))
        self._refresh()

    def begin_typing(self) -> None:
        """Puts the cursor where the keys are wanted next."""
        if (shown := self._right_side.currentWidget()) is self.details:
            self.details.begin_typing()
        elif shown:
            shown.setFocus()

    def lead_to(self, place: Place) -> None:
        """To the field of a place in the bench."""
        check = self._workspace.check
        is_checks = check and check.problem.in_bench and check.problem.place == place
        self.show_problem(check.problem if check and is_checks else Problem(place, "", True))

    def show_problem(self, problem: Problem) -> None:
        place, workspace = problem.place, self._workspace
        section = str(place[0]) if place[:1] and place[0] in (*SECTIONS, "roles", "ambient") else ""
        section = (section or "bench") if problem.in_bench else "laboratory"
        self.show_part(section, str(place[1]) if place[1:] else "")
        document = self._bench if problem.in_bench else workspace.laboratory
        if self.details.lead_to(problem) or place in ((), ("example",)):
            return
        is_whole = isinstance(document.get(place), dict) and place[1:] in ((), (self.name,))
        is_unknown = problem.message.startswith("unknown")
        if document.get(place) is not None and (is_unknown or not is_whole):

            def remove() -> None:
                document.set(place, None)
                self._rebuild()

            text = f"{self.problems.text_of(problem)}\n\nNo form has a field for this entry."
            dialogs.Dialog(self, "Remove this entry?", text, {"Remove": remove, "Cancel": None})

    def _rebuild(self) -> None:
        self._is_stale = not self.isVisible()
        if not self._is_stale:
            self.show_part(self.section, self.name)

    def _refresh(self) -> None:
        if self._is_stale:
            return
        workspace, section = self._workspace, self.section
        modified = workspace.equipment_modified
        self.state.setText("Not saved yet" if modified else "")
        self.benches.setStatusTip(str(self._bench.path))
        self.save.setEnabled(modified)
        self.undo.setEnabled(modified)
        advice = _TABS[section][1]
        if section == "laboratory":
            advice += f"\n\nThis laboratory is kept in {workspace.laboratory_path.parent}"
        self.advice.setText(advice)
        made_up = section == "laboratory" and workspace.laboratory.get(("example",))
        note = _EXAMPLE if workspace.is_example else ""
        say(self.example, "These details are made up, for the simulator." if made_up else note)
        own = "Set up a bench like this…" if workspace.is_example else "Enter my own details"
        self.own.setText(own)
        self.own.setVisible(bool(self.example.text()))
        found = self.problems.found
        if section in (*SECTIONS, "roles"):
            self.table.show_section(section, self.name, {one.place[:2] for one in found})
        self.test_all.setEnabled(any(map(self.tests.may_test, workspace.items)))
        self.test.refresh()
        self.details.show_problems(found if workspace.check else ())

    def _selected(self) -> None:
        for number in self.table.selected_rows():
            self.show_part(self.section, self.table.names[number])

    def _show_change(self, section: str, name: str, filled: str | None = None) -> None:
        filled = self._changes.fill_roles() if filled is None else filled
        self.show_part(section, name)
        say(self.filled, filled)
        if self.details.link:
            self.details.link.kind.setFocus()
        else:
            self.details.begin_typing()

    def _go_on(self) -> None:
        """Saves on the way what can be saved. The rest is kept as a draft."""
        workspace = self._workspace
        if self.section not in _STEPS[:-1]:
            workspace.save(self._bench, self.finished.emit)
            return
        if not workspace.is_example:
            workspace.save_what_is_sound()
        self.show_part(_STEPS[_STEPS.index(self.section) + 1])
        self.begin_typing()

    def _leave_the_example(self) -> None:
        if self._workspace.is_example:
            self.benches.ask_for_new_bench(self._bench.text)
        else:
            self._workspace.begin_own_details()

    def _take_laboratory(self) -> None:
        self._laboratory_name = str(self._workspace.laboratory.get(("name",)) or "")
        if self.section == "laboratory":
            self._rebuild()

    def _follow_laboratory(self) -> None:
        """The bench names its laboratory too, for comparisons. It follows unless it differs."""
        name = str(self._workspace.laboratory.get(("name",)) or "")
        if name != self._laboratory_name:
            if self._bench.get(("laboratory",)) in (self._laboratory_name, OWN_FOLDER):
                self._bench.set(("laboratory",), name or OWN_FOLDER)
            self._laboratory_name = name
        self._refresh()
