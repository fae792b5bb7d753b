"""What a procedure describes its circuit with."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from ....analysis.quantities import format_quantity
from ....drivers.catalogue import find_driver
from ...equipment.resistor import ResistorSpec
from ...items import InstrumentSpec, Spec, specs_in
from .schematic import EARTH, Box, Kind, Lead, Schematic, Side, Terminal, nets_of

Part = Spec | Sequence[Spec] | None
_USUAL_NAMES = {"input": "Input", "voltage": "Output", "current": "Current output"}
_USUAL_NAMES |= {"current input": "Current input", "sense": "Sense"}
_KIND_NAMES = {
    "hamon network": "Hamon network",
    "conventional array": "Josephson array",
    "zener": "Zener standard",
    "josephson array": "Josephson array",
}
# A longer description stays out of a sentence.
_SHORT = 40


class Pair(NamedTuple):
    hi: Terminal
    lo: Terminal

    @property
    def crossed(self) -> "Pair":
        return Pair(self.lo, self.hi)


def box_of(item: Spec | Box) -> Box:
    if isinstance(item, Box):
        return item
    model = getattr(item, "model", "") or _KIND_NAMES.get(item.kind, item.kind)
    if isinstance(item, ResistorSpec):
        model = f"{format_quantity(item.nominal, 'Ω')} resistor"
    title, description = (" ".join(t.split()) for t in (item.name, item.description))
    return Box(item.name, title.replace("_", " "), model, description)


def called(*items: Spec) -> str:
    """Items as an operator knows them, for a sentence: the HP 3458A “dmm input”."""

    def one(box: Box) -> str:
        return f"the {box}" + f" ({box.description})" * (0 < len(box.description) <= _SHORT)

    *others, last = [one(box) for box in dict.fromkeys(map(box_of, items))] or ["nothing"]
    return f"{', '.join(others)} and {last}" if others else last


def names_in(parts: dict[str, Part]) -> dict[str, str | list[str]]:
    return {
        place: part.name if isinstance(part, Spec) else [spec.name for spec in part]
        for place, part in parts.items()
        if part is not None
    }


class Sheet:
    """Name the terminals, join them, and ask for the `schematic`."""

    def __init__(self) -> None:
        self._terminals: dict[Terminal, Terminal] = {}
        self._leads: list[Lead] = []
        self._open: set[Terminal] = set()
        self._remarks: list[str] = []
        self._columns: tuple[tuple[str, ...], ...] = ()

    def terminal(self, item: Spec | Box, label: str, side: Side = "", port: str = "") -> Terminal:
        """An item's terminals are drawn in the order in which they are first named."""
        terminal = Terminal(box_of(item), label, side, port or label)
        return self._terminals.setdefault(terminal, terminal)

    def pair(self, item: Spec | Box, name: str, side: Side = "") -> Pair:
        """The terminals `name` HI and `name` LO."""
        return Pair(*(self.terminal(item, f"{name} {pole}", side, name) for pole in ("HI", "LO")))

    def port(self, instrument: InstrumentSpec, use: str, side: Side = "") -> Pair:
        """A meter's "input" or "current input", a source's "voltage" or "current", or either's
        "sense", as its driver names them."""
        driver = find_driver(instrument.model)
        if not (labels := driver and driver.terminal_names.get(use)):
            return self.pair(instrument, _USUAL_NAMES[use], side)
        return Pair(*(self.terminal(instrument, label, side, use) for label in labels))

    def earth(self) -> Terminal:
        return self.terminal(EARTH, "")

    def lead(
        self,
        start: Terminal,
        end: Terminal,
        kind: Kind = "plain",
        volts: float = 0.0,
        remark: str = "",
    ) -> None:
        """`volts` is the most that it carries. That holds for every lead that is joined to it."""
        if kind not in get_args(Kind):
            raise ValueError(f"A lead's kind is one of {get_args(Kind)}, and not {kind!r}.")
        if start == end or any(lead.ends == {start, end} for lead in self._leads):
            raise ValueError(f"The lead from {start} to {end} joins nothing new.")
        self._leads.append(Lead(start, end, kind, abs(volts), remark))

    def join(self, start: Pair, end: Pair, kind: Kind = "plain", volts: float = 0.0) -> None:
        """HI to HI, which carries `volts`, and LO to LO."""
        self.lead(start.hi, end.hi, kind, volts)
        self.lead(start.lo, end.lo, kind)

    def sense(self, source: InstrumentSpec, load: Pair) -> None:
        """The source's sense leads, if the bench file says that it has them."""
        if getattr(source, "external_sense", False):
            self.join(self.pair(source, "Sense"), load, "sense")

    def leave_open(self, *terminals: Terminal) -> None:
        """Nothing may be connected to these."""
        self._open.update(terminals)

    def remark(self, sentence: str) -> None:
        self._remarks.append(sentence)

    def arrange(self, *columns: Iterable[Spec | Box | Terminal | None]) -> None:
        """A hint for the drawing: the items of each column, from the top down."""
        self._columns = tuple(
            tuple(box_of(one.box if isinstance(one, Terminal) else one).key for one in items if one)
            for items in columns
        )

    def schematic(self, name: str, title: str, text: str, /, **parts: Part) -> Schematic:
        """`name` and `parts` tell the simulator's `Circuit` what is wired."""
        used = {end for lead in self._leads for end in lead.ends}
        for terminal in self._terminals:
            if (terminal in used) == (terminal in self._open):
                fault = "is left open, but has a lead" if terminal in used else "has no lead"
                raise ValueError(f"In the circuit '{name}', {terminal} {fault}.")
        volts = {
            lead: max(one.volts for one in net) for net in nets_of(self._leads) for lead in net
        }
        if any(level and EARTH in (x.start.box, x.end.box) for x, level in volts.items()):
            raise ValueError(f"In the circuit '{name}', a lead with a voltage is earthed.")
        return Schematic(
            name,
            title,
            text.removesuffix("."),
            tuple(self._terminals),
            tuple(replace(lead, volts=volts[lead]) for lead in self._leads),
            tuple(self._remarks),
            self._columns,
            names_in(parts),
            tuple(sorted({spec.name for spec in specs_in(tuple(parts.values()))})),
        )
