"""The roles and settings of the Warshawsky bridge, and what it refuses."""

from typing import ClassVar

from pydantic import Field

from ....analysis.fields import Advanced, Model, Ohms, Ratio, Seconds, Volts
from ....analysis.quantities import format_quantity
from ...equipment.bath import BathSpec
from ...equipment.bridge import WarshawskySpec
from ...equipment.meter import VoltmeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.resistor import ResistorSpec
from ...equipment.source import VoltageSourceSpec
from ...equipment.switch import ScannerSpec
from ...errors import RefusedError, require
from ...safety.limits import Demand
from ...toolkit.scaling.references import check_references, references_of
from ...toolkit.substitution.blocks import FEWEST_BLOCKS
from ...toolkit.substitution.placing import check_substitutes

POLARITIES = (+1, -1, -1, +1)
_HEADROOM = 1.05


class Setup(Model):
    source: VoltageSourceSpec
    """The calibrator that drives the bridge."""
    voltmeter: VoltmeterSpec
    """The meter that reads the voltage across the bridge."""
    detector: VoltmeterSpec
    """The nanovoltmeter that reads its unbalance."""
    bridge: WarshawskySpec
    """The bridge, with its three fixed arms."""
    reference: ResistorSpec
    """The resistor whose value is known."""
    resistor: ResistorSpec
    """The resistor to measure."""
    second_reference: ResistorSpec | None = None
    """Another resistor of known value. The result is then the mean against both."""
    bath: BathSpec | None = None
    """The bath that holds both resistors. Without one, they are in the room's air."""
    scanner: ScannerSpec | None = None
    """Puts each resistor in the arm. Without one, the operator does so twice in each cycle."""
    shunt: ResistorSpec | None = None
    """A high resistance that is put across the reference once, to prove the sensitivity."""

    @property
    def resistors(self) -> tuple[ResistorSpec, ...]:
        return *references_of(self), self.resistor

    @property
    def baths(self) -> dict[str, BathSpec | None]:
        return {one.name: self.bath for one in self.resistors}

    @property
    def shunt_change(self) -> float:
        """The part by which the shunt changes the arm."""
        assert self.shunt
        ohms = self.shunt.value.value if self.shunt.value else self.shunt.nominal
        return -self.reference.nominal / (self.reference.nominal + ohms)


class Settings(Model):
    adjustable: ClassVar[tuple[str, ...]] = ("settling", "input_resistance")

    voltage: Volts = Field(default=1.0, gt=0, le=25)
    """The voltage across each resistor, applied with both signs. The bridge gets twice that."""
    cycles: int = Field(default=8, ge=FEWEST_BLOCKS, le=100_000)
    """For each reference. A cycle visits the reference, the resistor twice, and the reference."""
    readings: Advanced[int] = Field(default=8, ge=2, le=1000)
    """How many readings are used at each polarity. A visit has four: + − − +."""
    settling: Advanced[Seconds] = Field(default=15.0, ge=0, le=86400)
    """Readings this soon after a reversal are recorded, but not used."""
    interval: Advanced[Seconds] = Field(default=1.0, gt=0, le=3600)
    """The time from one reading to the next."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=200)
    """Each reading's integration time, in mains cycles."""
    largest_unbalance: Advanced[Ratio] = Field(default=500e-6, ge=1e-6, le=2e-3)
    """How far either resistor may be from balancing the bridge. It sets the detector's range."""
    input_resistance: Advanced[Ohms] = Field(default=10e9, gt=0)
    """The least input resistance of the detector."""

    @property
    def applied(self) -> float:
        return 2 * self.voltage


def ranges(setup: Setup, settings: Settings) -> tuple[float, float]:
    """Of the voltmeter and the detector."""
    unbalance = settings.applied * settings.largest_unbalance / 4
    applied = setup.voltmeter.voltage_range(settings.applied, _HEADROOM)
    return applied, setup.detector.voltage_range(unbalance, _HEADROOM)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    loads = tuple(map(_with_its_like, filter(None, (*setup.resistors, setup.shunt))))
    return (Demand(setup.source, settings.applied, loads, "voltage"),)


def check(setup: Setup, settings: Settings) -> None:
    source, bridge = setup.source, setup.bridge
    check_references(setup)
    check_substitutes(setup.resistors, setup.scanner, setup.baths)
    if source.polarity != "both" or source.driver.voltage_span()[0] >= 0:  # pyright: ignore[reportAttributeAccessIssue]
        raise RefusedError("model", "the bridge needs a source that can reverse.", source)
    for one in setup.resistors:
        ohms = one.value.value if one.value else one.nominal
        if abs(ohms / bridge.nominal - 1) > settings.largest_unbalance:
            raise RefusedError(
                "largest_unbalance",
                f"{one.name}, of {format_quantity(ohms, 'Ω', 7)}, is further than this from the "
                f"{format_quantity(bridge.nominal, 'Ω')} arms of {bridge.name}.",
            )
    for meter, span in zip((setup.voltmeter, setup.detector), ranges(setup, settings), strict=True):
        require_gain(meter, span)
        require(meter, "linearity")
    if setup.shunt and not 1e-6 <= -setup.shunt_change <= settings.largest_unbalance / 2:
        message = (
            f"it would change {setup.reference.name} by {-1e6 * setup.shunt_change:.3g} µΩ/Ω. "
            "Choose a shunt that gives between 1 µΩ/Ω and half of the largest unbalance."
        )
        raise RefusedError("nominal", message, setup.shunt)


def _with_its_like(resistor: ResistorSpec) -> ResistorSpec:
    """As the source sees it: in series with an equal arm, which takes half of the voltage."""
    limits = resistor.limits.model_dump(exclude={"current"}, exclude_none=True)
    doubled = resistor.limits.model_copy(update={key: 2 * limit for key, limit in limits.items()})
    return resistor.model_copy(update={"nominal": 2 * resistor.nominal, "limits": doubled})
