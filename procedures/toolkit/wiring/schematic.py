"""A circuit is terminals and leads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...safety.limits import HIGH_VOLTAGE

Kind = Literal["plain", "low-thermal", "coaxial", "guard", "sense", "earth", "cable"]
Side = Literal["left", "right", ""]


@dataclass(frozen=True)
class Box:
    """An item of the bench, or something that no bench file lists, such as the earth."""

    key: str
    title: str
    model: str = ""
    description: str = ""

    def __str__(self) -> str:
        if not self.model:
            return self.title
        return f"{self.model} “{self.title}”" if self.adds_model else f"“{self.title}”"

    @property
    def adds_model(self) -> bool:
        """False where the item is named after its model."""
        return self.model not in self.title


EARTH = Box("/earth", "Earth")


@dataclass(frozen=True)
class Terminal:
    box: Box
    label: str
    side: Side = field(default="", compare=False)
    """Where it is drawn; by default towards what it is joined to."""
    port: str = field(default="", compare=False)
    """The terminals of one port are drawn on one side."""

    def __str__(self) -> str:
        return "the earth point" if self.box == EARTH else f"{self.label} of {self.box}"


@dataclass(frozen=True)
class Lead:
    start: Terminal
    end: Terminal
    kind: Kind = "plain"
    volts: float = 0.0
    """The highest voltage that it carries, where that is known."""
    remark: str = ""

    @property
    def ends(self) -> frozenset[Terminal]:
        return frozenset((self.start, self.end))

    @property
    def is_high_voltage(self) -> bool:
        return self.volts > HIGH_VOLTAGE


@dataclass(frozen=True)
class Schematic:
    """Made by a `Sheet`."""

    name: str
    """The circuit's name in events, and for the simulator."""
    title: str
    text: str
    """What the operator is asked to do, in a sentence or two."""
    terminals: tuple[Terminal, ...]
    """Those with no lead must stay open."""
    leads: tuple[Lead, ...]
    remarks: tuple[str, ...] = ()
    columns: tuple[tuple[str, ...], ...] = ()
    """The keys of the boxes, from left to right and from the top down. It may leave some out."""
    parts: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """The name of the item in each of the circuit's places."""
    items: tuple[str, ...] = ()
    """Every item that the circuit takes up."""

    @property
    def boxes(self) -> tuple[Box, ...]:
        return tuple(dict.fromkeys(terminal.box for terminal in self.terminals))

    @property
    def open_terminals(self) -> tuple[Terminal, ...]:
        used = {end for lead in self.leads for end in lead.ends}
        return tuple(terminal for terminal in self.terminals if terminal not in used)

    @property
    def volts(self) -> float:
        return max((lead.volts for lead in self.leads), default=0.0)

    def is_wired_like(self, other: "Schematic") -> bool:
        """Whether a run goes from one to the other without a prompt."""
        return (self.name, self.text, self.parts) == (other.name, other.text, other.parts)

    def at_its_highest(self, uses: Iterable["Schematic"]) -> "Schematic":
        """Leads that stay for a later step must bear that step's voltage too."""
        return max((self, *filter(self.is_wired_like, uses)), key=lambda one: one.volts)


def nets_of(leads: Iterable[Lead]) -> list[list[Lead]]:
    """The leads that are joined to each other. In a net, each lead touches an earlier one."""
    left, nets = list(leads), []
    while left:
        net = [left.pop(0)]
        reached = set(net[0].ends)
        while joined := next((lead for lead in left if lead.ends & reached), None):
            left.remove(joined)
            net.append(joined)
            reached |= joined.ends
        nets.append(net)
    return nets
