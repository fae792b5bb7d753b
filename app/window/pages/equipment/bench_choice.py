"""The list of the laboratory's benches and the simulator's examples."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from ...backend.equipment.kinds import free_name, name_objection
from ...backend.files import example_names
from ...state.laboratories import Laboratories
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import Choice, label, say


class BenchChoice(Choice):
    def __init__(self, workspace: Workspace, laboratories: Laboratories) -> None:
        super().__init__(name="Bench")
        self._workspace, self._laboratories = workspace, laboratories
        self._actions: list[Callable[[], object]] = []
        self.setMaximumWidth(40 * self.fontMetrics().horizontalAdvance("0"))
        self.activated.connect(self._choose)
        laboratories.listed.connect(self._list)
        workspace.bench.changed.connect(self._list)
        workspace.bench.replaced.connect(laboratories.list_benches)

    def ask_for_new_bench(self, pattern: str = "") -> None:
        """`pattern` is the text of a bench to take the models and roles from."""
        taken = [one.name for one in self._laboratories.benches]
        text = "What do you call it?"
        if pattern:
            text = (
                "It gets this example's models, names and roles. Addresses, limits and all "
                f"calibration data are yours to enter.\n\n{text}"
            )
        make = partial(self._laboratories.new_bench, pattern=pattern)
        own = sum(not one.is_example for one in self._laboratories.benches)
        ask_for_name(self, "New bench", text, free_name(f"Bench {own + 1}", taken), taken, make)

    def _list(self) -> None:
        bench, places = self._workspace.bench, self._laboratories
        entries: list[tuple[str, Callable[[], object]]] = []
        name = str(bench.get(("name",)) or bench.path.stem)
        entries.append((f"Example: {name}" if self._workspace.is_example else name, lambda: None))
        for one in sorted(places.benches, key=lambda one: one.is_example):
            if one.path != bench.path:
                title = f"Edited example: {one.name}" if one.is_example else one.name
                entries.append((title, partial(places.open_bench, one.path)))
        entries.append(("New bench…", self.ask_for_new_bench))
        entries += [
            (f"Example: {example}", partial(places.open_example, example))
            for example in example_names("benches")
        ]
        self._actions = [action for _, action in entries]
        self.offer([title for title, _ in entries], 0)

    def _choose(self, index: int) -> None:
        action = self._actions[index]
        self._list()  # until another has opened, this one is on show
        action()


def ask_for_name(
    parent: QWidget,
    title: str,
    text: str,
    suggestion: str,
    taken: list[str],
    then: Callable[[str], object],
    verb: str = "Add",
) -> None:
    entry, objection = QLineEdit(suggestion), label(role="bad")
    entry.setAccessibleName("Name")
    entry.selectAll()

    def name() -> str:
        return " ".join(entry.text().split())

    choices = {verb: lambda: then(name()), "Cancel": None}
    dialog = dialogs.Dialog(parent, title, text, choices, entry, objection)

    def judge() -> None:
        say(objection, name_objection(name(), taken))
        dialog.buttons[verb].setEnabled(bool(name()) and not objection.text())

    entry.textChanged.connect(judge)
    judge()
