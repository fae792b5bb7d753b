"""Two resistors on a bridge: which goes where, what they must bear, and how they are wired."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import Field, field_validator

from ....analysis.fields import Advanced, Model, Seconds
from ....analysis.quantities import format_quantity
from ...equipment.bath import BathSpec
from ...equipment.ratio_bridge import RatioBridgeSpec, StatedRatio
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import SwitchSpec
from ...errors import RefusedError, require, require_dof
from ...items import Spec
from ...safety.limits import Demand
from ..wiring.schematic import Kind, Schematic
from ..wiring.sheet import Sheet, called

_SIDES = ("Rx", "Rs")
_LEADS: dict[str, Kind] = {"current": "plain", "potential": "low-thermal"}


class BridgeSettings(Model):
    reversal_time: Seconds = Field(default=8.0, ge=4, le=1000)
    """How long the current flows each way, in whole seconds. A ratio takes twice as long."""
    ratios: Advanced[int] = Field(default=10, ge=1, le=10_000)
    """How many ratios are used from each start of the bridge."""
    discard: Advanced[int] = Field(default=3, ge=1, le=1000)
    """The ratios before those, which are recorded but not used. The first is often wild."""

    @field_validator("reversal_time")
    @classmethod
    def _is_whole(cls, seconds: float) -> float:
        if abs(seconds - round(seconds)) > 1e-9:
            raise ValueError("a bridge reverses after a whole number of seconds. Round it.")
        return float(round(seconds))


@dataclass(frozen=True)
class BridgePair:
    """The larger resistor goes on Rx. At 1:1 `resistor` does, until the two are exchanged."""

    bridge: RatioBridgeSpec
    resistor: ResistorSpec
    reference: ResistorSpec
    current: float
    """In `resistor`."""
    scanner: SwitchSpec | None = None
    baths: Mapping[str, BathSpec | None] = field(default_factory=dict)
    """By the name of the resistor that stands in each."""
    also_wired: tuple[ResistorSpec, ...] = ()
    """All the resistors on the scanner, so that one wiring serves several pairs."""
    text: str = ""
    """More for the operator to do, after the wiring's own sentence."""
    remarks: tuple[str, ...] = ()

    @property
    def volts(self) -> float:
        """Across each of the two."""
        return self.current * self.resistor.nominal

    @property
    def nominal_ratio(self) -> float:
        return self.resistor.nominal / self.reference.nominal

    @property
    def is_one_to_one(self) -> bool:
        return abs(self.nominal_ratio - 1) < 1e-3

    @property
    def stated(self) -> StatedRatio:
        """What the bench says of the bridge at this ratio."""
        ratio = max(self.nominal_ratio, 1 / self.nominal_ratio)
        if stated := self.bridge.stated_at(ratio):
            return stated
        known = ", ".join(f"{one.ratio:g}:1" for one in self.bridge.ratios)
        raise RefusedError(
            "ratios",
            f"{self.resistor.name} and {self.reference.name} are as {ratio:.6g}:1, and the error "
            f"of {self.bridge.name} is stated {f'only at {known}' if known else 'at no ratio'}. "
            "Use another reference or, if the bridge has this ratio, state its error there.",
            self.bridge,
        )

    def sides(self, exchanged: bool = False) -> tuple[ResistorSpec, ResistorSpec]:
        """The resistors on Rx and Rs."""
        if exchanged and not self.is_one_to_one:
            raise ValueError("Only resistors of one nominal value can change places.")
        is_on_rs = exchanged if self.is_one_to_one else self.nominal_ratio < 1
        return (self.reference, self.resistor) if is_on_rs else (self.resistor, self.reference)

    def current_in(self, side: ResistorSpec) -> float:
        return self.current * (self.resistor.nominal / side.nominal)

    def demands(self, setting: str = "current") -> tuple[Demand, ...]:
        """`setting` is to blame if either resistor would carry too much."""
        reference, amperes = self.reference, self.current_in(self.reference)
        cause = (
            f"with {format_quantity(self.current, 'A')} in {self.resistor.name}, the bridge "
            f"drives {format_quantity(amperes, 'A', 6)} through {reference.name}. "
        )
        return (
            Demand(self.bridge, self.volts, (self.resistor,), setting, self.current),
            Demand(self.bridge, self.volts, (reference,), setting, amperes, cause),
        )

    def check(self) -> None:
        self.stated  # noqa: B018 (it refuses a ratio that is not stated)
        for item in filter(None, (self.bridge, *self.sides(), *self.baths.values())):
            require_dof(item)
        if self.scanner:
            self._check_scanner(self.scanner)

    def schematic(self, exchanged: bool = False) -> Schematic:
        sheet, bridge, scanner = Sheet(), self.bridge, self.scanner
        resistors = self._wired() if scanner else self.sides(exchanged)
        for place, resistor in enumerate(resistors):
            port = f"Channel {resistor.channel}" if scanner else _SIDES[place]
            self._join(sheet, (resistor, ""), (scanner or bridge, port))
        if scanner:
            for line, side in zip("AB", _SIDES, strict=True):
                self._join(sheet, (scanner, f"Line {line}"), (bridge, side))
            places = [f"{called(one)} to channel {one.channel}" for one in resistors]
            text = (
                f"Connect {', '.join(places[:-1])} and {places[-1]} of {called(scanner)}. Connect "
                f"its line A to Rx and its line B to Rs of {called(bridge)}"
            )
            title = "Through the scanner"
        else:
            rx, rs = resistors
            text = f"Connect {called(rx)} to Rx, and {called(rs)} to Rs of {called(bridge)}"
            title = f"{rx.name} on Rx, {rs.name} on Rs".replace("_", " ")
        bathed = [(one, bath) for one in resistors if (bath := self.baths.get(one.name))]
        for bath in {bath.name: bath for _, bath in bathed}.values():
            inside = [one for one, its in bathed if its.name == bath.name]
            sheet.remark(f"Keep {called(*inside)} in {called(bath)}.")
        for remark in self.remarks:
            sheet.remark(remark)
        sheet.arrange(*filter(all, (resistors, (scanner,), (bridge,))))
        return sheet.schematic(
            "ratio bridge",
            title,
            f"{text}. {self.text}" if self.text else text,
            bridge=bridge,
            resistors=resistors,
            scanner=scanner,
            bathed=[one for one, _ in bathed] or None,
            baths=[bath for _, bath in bathed] or None,
        )

    def _wired(self) -> tuple[ResistorSpec, ...]:
        named = {one.name: one for one in (*self.also_wired, self.resistor, self.reference)}
        return tuple(sorted(named.values(), key=lambda one: one.channel or 0))

    def _join(self, sheet: Sheet, start: tuple[Spec, str], end: tuple[Spec, str]) -> None:
        """The four leads from an item's port to another's."""
        for use, kind in _LEADS.items():
            names = (f"{port} {use}" if port else use.capitalize() for _, port in (start, end))
            ends = zip((start[0], end[0]), names, ("right", "left"), strict=True)
            first, second = (sheet.pair(*one) for one in ends)
            sheet.join(first, second, kind, self.volts)

    def _check_scanner(self, scanner: SwitchSpec) -> None:
        if not scanner.four_terminal:
            raise RefusedError(
                "four_terminal",
                "a bridge needs a scanner that switches the current leads too. If this one does, "
                "say so here.",
                scanner,
            )
        inputs, taken = getattr(scanner.driver, "inputs", None), {}
        for resistor in self._wired():
            require(resistor, "channel")
            if inputs and (resistor.channel or 0) > inputs:
                raise RefusedError("channel", f"{scanner.name} has 1 to {inputs}.", resistor)
            if (other := taken.setdefault(resistor.channel, resistor.name)) != resistor.name:
                message = f"{other} has this channel too. Give each its own."
                raise RefusedError("channel", message, resistor)
