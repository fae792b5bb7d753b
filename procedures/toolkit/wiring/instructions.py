"""A circuit as a list of things to do: the whole of it, or what has changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ....analysis.quantities import format_quantity
from .schematic import Lead, Schematic, Terminal

KIND_WORDS = {
    "plain": "",
    "low-thermal": "low-thermal",
    "coaxial": "coaxial or triaxial",
    "guard": "guard",
    "sense": "sense",
    "earth": "earth",
    "cable": "special cable",
}
_STAYS = "Leads that are not listed stay as they are."
_NO_OTHERS = "These are all the measuring leads of these items. Remove any others."


class Row(NamedTuple):
    """A task in a table. Each end is a terminal's name, and its item's on a second line."""

    verb: str
    start: str
    end: str
    note: str
    is_high_voltage: bool


@dataclass(frozen=True)
class Task:
    verb: Literal["Connect", "Remove", "Move", "Add"]
    lead: Lead
    """For a move: as it will be, with the end that stays as its start."""
    was_on: Terminal | None = None

    @property
    def note(self) -> str:
        lead = self.lead
        if self.verb == "Remove":
            return ""
        kind = KIND_WORDS[lead.kind] * (lead.kind != "earth")  # its end says that
        words = (high_voltage_words(lead.volts) * lead.is_high_voltage, kind)
        return "; ".join(filter(None, (*words, lead.remark)))

    @property
    def row(self) -> Row:
        start, end = (f"{t.label}\n{t.box}".strip() for t in (self.lead.start, self.lead.end))
        move = f"it went to {self.was_on}" if self.was_on else ""
        note = "; ".join(filter(None, (move, self.note)))
        return Row(self.verb, start, end, note, self.lead.is_high_voltage and self.verb != "Remove")

    def __str__(self) -> str:
        start, end = self.lead.start, self.lead.end
        sentence = {
            "Connect": f"Connect {start} to {end}",
            "Remove": f"Remove the lead from {start} to {end}",
            "Move": f"Move the lead that comes from {start}: off {self.was_on}, onto {end}",
            "Add": f"Add a lead from {start} to {end}",
        }[self.verb]
        return sentence + f" ({self.note})" * bool(self.note) + "."


@dataclass(frozen=True)
class Instructions:
    tasks: tuple[Task, ...]
    remarks: tuple[str, ...]
    is_change: bool = False

    @property
    def new_leads(self) -> frozenset[frozenset[Terminal]]:
        """The ends of those that are moved or added."""
        return frozenset(task.lead.ends for task in self.tasks if task.verb in ("Move", "Add"))

    def lines(self) -> list[str]:
        return [*(f"{n}. {task}" for n, task in enumerate(self.tasks, 1)), *self.remarks]


def high_voltage_words(volts: float) -> str:
    return f"HIGH VOLTAGE, up to {format_quantity(volts, 'V', 4)}"


def instructions(schematic: Schematic, before: Sequence[Lead] = ()) -> Instructions:
    """From the leads that are known to be in place; with none, the whole circuit.

    Earth leads go on first, and come off last.
    """
    remarks = (*_open_remarks(schematic), *schematic.remarks)
    tasks = _changes(schematic.leads, before) if before else []
    if not tasks:
        leads = sorted(schematic.leads, key=lambda lead: lead.kind != "earth")
        return Instructions(tuple(Task("Connect", lead) for lead in leads), (_NO_OTHERS, *remarks))
    stays = len(schematic.leads) > sum(task.verb != "Remove" for task in tasks)
    return Instructions(tuple(tasks), (*[_STAYS] * stays, *remarks), is_change=True)


def _changes(leads: Sequence[Lead], before: Sequence[Lead]) -> list[Task]:
    gone = [old for old in before if not any(_serves(old, new) for new in leads)]
    tasks = []
    for new in leads:
        if any(_serves(old, new) for old in before):
            continue
        if old := _movable(gone, new):
            gone.remove(old)
            (kept,), (onto,), (off,) = old.ends & new.ends, new.ends - old.ends, old.ends - new.ends
            tasks.append(Task("Move", Lead(kept, onto, new.kind, new.volts, new.remark), off))
        else:
            tasks.append(Task("Add", new))
    tasks += (Task("Remove", old) for old in gone)
    return sorted(tasks, key=_turn)


def _is_fit(old: Lead, new: Lead) -> bool:
    """A lead that was chosen for a low voltage is not trusted with a high one."""
    return old.kind == new.kind and (old.volts >= new.volts or not new.is_high_voltage)


def _serves(old: Lead, new: Lead) -> bool:
    return old.ends == new.ends and _is_fit(old, new)


def _movable(gone: Sequence[Lead], new: Lead) -> Lead | None:
    fit = (old for old in gone if _is_fit(old, new) and len(old.ends & new.ends) == 1)
    # A procedure names the end at the source, or at the standard, first. That end stays if it can.
    best = min(fit, key=lambda old: new.start not in old.ends, default=None)
    return None if new.kind == "earth" else best


def _turn(task: Task) -> tuple[int, bool]:
    is_earth = task.lead.kind == "earth"
    turns = {"Add": 0, "Remove": 4} if is_earth else {"Remove": 1, "Move": 2, "Add": 3}
    return turns[task.verb], task.verb == "Remove" and not task.lead.is_high_voltage


def _open_remarks(schematic: Schematic) -> list[str]:
    labels = {box: list[str]() for box in schematic.boxes}
    for terminal in schematic.open_terminals:
        labels[terminal.box].append(terminal.label)
    return [
        f"Nothing is connected to {' or '.join(names)} of {box}."
        for box, names in labels.items()
        if names
    ]
