"""What the operator is asked before a source goes on."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from ...analysis.quantities import format_quantity
from ..toolkit.wiring.instructions import Instructions, instructions
from ..toolkit.wiring.schematic import Lead, Schematic


@dataclass(eq=False)
class Gauge:
    """A null that is read again and again while its prompt waits, for the operator to steer by."""

    unit: str
    within: float
    """How near zero it is to be brought."""
    value: float = math.nan
    """The latest reading; NaN for an overload."""
    readings: int = 0
    when_over: set[Callable[[], None]] = field(default_factory=set)
    """What is called once the prompt no longer waits, for whatever reason."""

    @property
    def is_near(self) -> bool:
        return abs(self.value) <= self.within

    @property
    def shown(self) -> str:
        if math.isnan(self.value):
            return "overload"
        return "+−"[self.value < 0] + format_quantity(abs(self.value), self.unit, 3)

    @property
    def verdict(self) -> str:
        aim = format_quantity(self.within, self.unit, 3)
        return f"{'within' if self.is_near else 'not yet within'} ±{aim}"

    @property
    def text(self) -> str:
        return f"Null: {self.shown}, {self.verdict}"


@dataclass(frozen=True)
class Prompt:
    kind: Literal["confirm", "wiring", "high voltage", "action", "value"]
    text: str
    circuit: str = ""
    """For wiring: the circuit's name, and the item in each of its places."""
    parts: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    item: str = ""
    """For an action or a value: the instrument with no bus, and what to do with it."""
    action: str = ""
    value: float | None = None
    items: frozenset[str] = frozenset()
    """For wiring: every item that the circuit takes up."""
    schematic: Schematic | None = field(default=None, compare=False, repr=False)
    """For wiring: its terminals and leads, unless it was given in words alone."""
    before: tuple[Lead, ...] = field(default=(), compare=False, repr=False)
    """For wiring: the leads that are in place, where that is known."""
    gauge: Gauge | None = field(default=None, compare=False, repr=False)
    """For an action that is steered by a null."""

    @property
    def instructions(self) -> Instructions | None:
        return self.schematic and instructions(self.schematic, self.before)

    @property
    def lines(self) -> list[str]:
        """What to do with each lead, and the remarks."""
        return steps.lines() if (steps := self.instructions) else []


class Operator(Protocol):
    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        """Wait for a yes, calling `check` often, and say who gave it. No is `StopRequested`.

        To a prompt for a value, the answer is the text that was typed. To a prompt with a
        gauge, an empty answer means "not yet": the null is read again, and the prompt is put again.
        """
        ...


class Wiring:
    """The circuits that the operator has wired."""

    def __init__(self) -> None:
        self._circuits: list[Prompt] = []
        self._doubted: list[Prompt] = []

    def __contains__(self, prompt: Prompt) -> bool:
        return prompt in self._circuits

    def joined_to(self, item: str) -> frozenset[str]:
        """The items of the circuit that has this one; none if it is in no circuit."""
        return next((one.items for one in self._circuits if item in one.items), frozenset())

    def parts_with(self, item: str) -> Mapping[str, str | Sequence[str]]:
        """What is in each place of the circuit that has this item."""
        return next((one.parts for one in self._circuits if item in one.items), {})

    def leads_under(self, schematic: Schematic) -> tuple[Lead, ...]:
        """The leads of the circuits that it replaces. None, unless each is known for sure."""
        items, leads = set(schematic.items), list[Lead]()
        shown = items | {box.key for box in schematic.boxes}
        for old in self._circuits:
            if old.items & shown:
                if old.schematic is None or old in self._doubted or not old.items & items:
                    return ()
                leads += old.schematic.leads
        return tuple(leads)

    def doubt(self) -> None:
        """After a fault or a pause, somebody may have moved a lead."""
        self._doubted = list(self._circuits)

    def undo(self, prompt: Prompt) -> None:
        """Forget the circuits that must be taken apart for this one."""
        self._circuits = [old for old in self._circuits if not old.items & prompt.items]
        self._doubted = [old for old in self._doubted if old in self._circuits]

    def add(self, prompt: Prompt) -> None:
        self.undo(prompt)
        self._circuits.append(prompt)


def area_prompt(
    source: str, volts: float, hazards: Sequence[str] = (), unattended: bool = False
) -> Prompt:
    text = f"{source} will apply up to {format_quantity(volts, 'V')}"
    text += ", with no further question. " if unattended else ". "
    text += "".join(f"WARNING: {hazard} " for hazard in hazards)
    text += "The area is clear" + ", and secured until the end" * unattended
    return Prompt("high voltage", text)
