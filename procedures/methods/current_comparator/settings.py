"""The roles and settings of the current comparator, and what it refuses."""

from typing import ClassVar

from pydantic import Field, StrictBool

from ....analysis.fields import Advanced, Amperes, Model
from ...equipment.bath import BathSpec
from ...equipment.ratio_bridge import RatioBridgeSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import ScannerSpec
from ...safety.limits import Demand
from ...toolkit.ratio_bridge.pair import BridgePair, BridgeSettings
from ...toolkit.resistors import needs_air_temperature
from ...toolkit.scaling.references import check_references, references_of

SLOW_GROUP = 2
"""Marks the block with slow reversals. Groups 0 and 1 are those of the references."""
_SLOWER, _SLOWEST = 4, 1000.0


class Setup(Model):
    idle_roles: ClassVar[tuple[str, ...]] = ("resistors",)

    bridge: RatioBridgeSpec
    """The current-comparator bridge."""
    reference: ResistorSpec
    """The resistor whose value is known. If it has none, the result is the ratio."""
    resistor: ResistorSpec
    """The resistor to measure."""
    second_reference: ResistorSpec | None = None
    """Another known resistor. The result is then the mean of what the two give."""
    scanner: ScannerSpec | None = None
    """Puts each resistor on the bridge. Without one, the operator moves the leads."""
    resistors: tuple[ResistorSpec, ...] = ()
    """With a scanner: all the resistors that stay wired to it, so that no step needs a person."""
    bath: BathSpec | None = None
    """The bath that holds all the resistors. Without one, they are in the room's air."""
    reference_bath: BathSpec | None = None
    """A bath that holds only the references."""
    resistor_bath: BathSpec | None = None
    """A bath that holds only the other resistor."""

    @property
    def baths(self) -> dict[str, BathSpec | None]:
        """By the name of each resistor."""
        baths: dict[str, BathSpec | None] = {one.name: self.bath for one in self.resistors}
        baths |= {one.name: self.reference_bath or self.bath for one in references_of(self)}
        return baths | {self.resistor.name: self.resistor_bath or self.bath}


class Settings(BridgeSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("discard",)

    current: Amperes = Field(default=100e-6, gt=0)
    """The current in the resistor that is measured. A smaller reference carries more."""
    blocks: int = Field(default=8, ge=2, le=10_000)
    """How often the bridge is started on each reference. Interchange makes it a multiple of 4."""
    interchange: StrictBool = True
    """At 1:1, let the two resistors change places, which removes the bridge's own error."""
    check_reversal: Advanced[StrictBool] = True
    """End with a block of slower reversals, to show whether their pace affects the ratio."""
    prove_scanner: Advanced[StrictBool] = True
    """First start the bridge with the scanner open, to show that the scanner obeys."""

    @property
    def slow(self) -> "Settings":
        """Those of the block with slow reversals."""
        seconds = min(_SLOWER * self.reversal_time, _SLOWEST)
        return self.model_copy(update={"reversal_time": seconds, "ratios": -(-self.ratios // 2)})


def pairs(setup: Setup, settings: Settings) -> list[BridgePair]:
    """One for each reference."""
    references = references_of(setup)
    # A customer's resistor may stand in the place of one that is listed.
    taken = {one.channel for one in (setup.resistor, *references)}
    idle = (one for one in setup.resistors if one.channel not in taken)
    rest = (settings.current, setup.scanner, setup.baths, (*idle, *references))
    return [BridgePair(setup.bridge, setup.resistor, one, *rest) for one in references]


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    first, *others = pairs(setup, settings)
    return (*first.demands(), *(pair.demands()[1] for pair in others))


def ambient_needs(setup: Setup, settings: Settings) -> dict[str, str]:
    resistors = (setup.resistor, *references_of(setup))
    return needs_air_temperature([one for one in resistors if not setup.baths[one.name]])


def check(setup: Setup, settings: Settings) -> None:
    check_references(setup)
    for pair in pairs(setup, settings):
        pair.check()
