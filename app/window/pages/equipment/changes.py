"""Adding, renaming and removing items, with all that follows from it."""

import tomllib
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from .....procedures.catalogue import all_procedures
from ...backend import links
from ...backend.equipment import folders, roles
from ...backend.equipment.kinds import Offer, free_name, items_of
from ...backend.equipment.references import Change, changed, mentions
from ...state.documents import Place
from ...state.workspace import Workspace
from ...text.words import title_of
from ...widgets import dialogs
from .bench_choice import ask_for_name


class Changes(QObject):
    made = Signal(str, str, str)
    """The section, the item to show, and which roles have filled themselves."""

    def __init__(self, page: QWidget, workspace: Workspace) -> None:
        super().__init__(page)
        self._page, self._workspace, self._bench = page, workspace, workspace.bench

    def add(self, section: str, offer: Offer) -> None:
        def add(name: str) -> None:
            table = dict(offer.table)
            if offer.has_bus:
                instruments = list(self._bench.tables("instruments").values())
                table |= links.next_on_the_bus(self._bench.data, [*instruments])
            self._bench.set((section, name), table)
            self.made.emit(section, name, self.fill_roles())

        taken = list(self._workspace.items)
        name = free_name(offer.name, taken)
        if section == "instruments":
            add(name)
        else:
            text = "Its name, as results and certificates shall show it."
            ask_for_name(self._page, f"Add a standard: {offer.name}", text, name, taken, add)

    def fill_roles(self) -> str:
        found = roles.fillings(self._bench.data)
        for place, names in found.items():
            self._bench.set(place, names)
        return f"Roles filled: {_fillings_text(found)}." if found else ""

    def ask_to_rename(self, section: str, name: str) -> None:
        def rename(new: str) -> None:
            if new == name:
                return
            if all(name in self._bench.tables(one) for one in ("instruments", "standards")):
                self._bench.set((section, new), self._bench.get((section, name)))
                self._bench.set((section, name), None)
            else:
                self._workspace.change_item(Change(name, new))
            self.made.emit(section, new, "")

        def ask(sequences: list[str]) -> None:
            uses = [*self._uses(name), *(f"the sequence “{one}”" for one in sequences)]
            lines = [f"The new name also goes to: {'; '.join(uses)}." * bool(uses)]
            lines += [self._history_warning(section, name)]
            text = "\n\n".join(filter(None, lines)) or "Nothing else names it."
            taken = [other for other in self._workspace.items if other != name]
            ask_for_name(self._page, f"Rename {name}", text, name, taken, rename, "Rename")

        self._with_sequences(name, ask)

    def ask_to_remove(self, section: str, name: str) -> None:
        def remove() -> None:
            self._workspace.change_item(Change(name, None))
            self.made.emit(section, "", self.fill_roles())

        def ask(sequences: list[str]) -> None:
            lines = ["Its data leave the bench when you save. Earlier results keep their own."]
            if uses := self._uses(name):
                lines.append(f"It is taken out of: {'; '.join(uses)}.")
            if found := roles.fillings(
                tomllib.loads(changed(self._bench.text, Change(name, None)))
            ):
                lines.append(f"These roles are then filled: {_fillings_text(found)}.")
            if sequences:
                lines.append(
                    f"It is taken out of these sequences: {'; '.join(sequences)}. A step that "
                    "needs it does not run until you have chosen another item."
                )
            choices = {"Remove": remove, "Cancel": None}
            dialogs.Dialog(self._page, f"Remove {name}?", "\n\n".join(lines), choices)

        self._with_sequences(name, ask)

    def _with_sequences(self, name: str, then: Callable[[list[str]], object]) -> None:
        """Finds the names of the sequences that name the item."""
        sequence, bench = self._workspace.sequence, self._bench.path

        def found(titles: dict[Path, str]) -> None:
            titles.pop(sequence.path, None)
            if name in mentions(sequence.data).values():
                titles[sequence.path] = str(sequence.get(("name",)) or sequence.path.stem)
            if self._bench.path == bench and name in self._workspace.items:
                then(list(titles.values()))

        failed = dialogs.complaint(self._page, "The sequences cannot be read")
        job = (folders.sequences_naming, bench, self._workspace.renamed, name)
        self._workspace.workers.files.submit(*job, done=found, failed=failed)

    def _uses(self, name: str) -> list[str]:
        places = [place for place, one in mentions(self._bench.data).items() if one == name]
        if any(name in self._bench.tables("simulation", key) for key in ("hidden", "unstated")):
            places.append(("simulation",))
        return list(dict.fromkeys(map(role_text, places)))

    def _history_warning(self, section: str, name: str) -> str:
        first = name
        for change in reversed(self._workspace.renamed):
            first = change.old if change.new == first else first
        if section != "standards" or first not in items_of(tomllib.loads(self._bench.saved_text)):
            return ""
        if self._bench.get((section, name, "serial")):
            return (
                "Its history follows its serial number. Results that were recorded without one "
                "stay under the old name, and are cut off from its history."
            )
        return (
            "It has no serial number, so its earlier results are known by its name alone. "
            "A new name cuts it off from its history."
        )


def role_text(place: Place) -> str:
    if place[0] == "roles":
        procedure = all_procedures().get(str(place[1]))
        owner = procedure.title if procedure else place[1]
    elif place[0] in ("ambient", "simulation"):
        return "the room's sensor" if place[0] == "ambient" else "the simulator's settings"
    else:
        owner = place[1]
    return f"{owner} › {title_of(str(place[2]))}"


def _fillings_text(found: dict[Place, str | list[str]]) -> str:
    listed = {at: ", ".join(one) if isinstance(one, list) else one for at, one in found.items()}
    return "; ".join(f"{names} as {role_text(place)}" for place, names in listed.items())
