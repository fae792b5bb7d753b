"""The roles and settings of a power run, and what it refuses."""

from pydantic import Field

from ....analysis.fields import Amperes, Model, Seconds
from ...equipment.bath import BathSpec
from ...equipment.ratio_bridge import RatioBridgeSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import ScannerSpec
from ...errors import RefusedError
from ...safety.limits import Demand
from ...toolkit.coefficients.stages import StageSettings
from ...toolkit.ratio_bridge.pair import BridgePair, BridgeSettings
from ...toolkit.substitution.comparison import Comparison
from ...toolkit.substitution.on_bridge import OnBridge

_LEAST_FACTOR = 1.2


class Setup(Model):
    bridge: RatioBridgeSpec
    """The current comparator."""
    resistor: ResistorSpec
    """The resistor to be measured."""
    reference: ResistorSpec
    """A stable resistor, best ten times larger, for it then takes a tenth of the power."""
    bath: BathSpec | None = None
    """The bath that holds the resistor. Without one, it is in the room's air."""
    reference_bath: BathSpec | None = None
    """The bath that holds the reference, which may be the same."""
    scanner: ScannerSpec | None = None
    """The scanner that both resistors are wired to, if any."""


class _Currents(Model):
    low_current: Amperes = Field(gt=0)
    """The lower of the two currents in the resistor."""
    high_current: Amperes = Field(gt=0)
    """The higher one."""
    cycles: int = Field(default=2, ge=1, le=100)
    """Each is low, high, high, low."""
    heating: Seconds = Field(default=600.0, ge=0, le=86400)
    """For this long after each change of the current, ratios are recorded but not used."""

    @property
    def currents(self) -> tuple[float, ...]:
        low, high = self.low_current, self.high_current
        return (low, high, high, low) * self.cycles


class Settings(BridgeSettings, StageSettings, _Currents):
    pass


def comparison(setup: Setup, settings: Settings, current: float) -> Comparison:
    resistor, reference = setup.resistor, setup.reference
    baths = {resistor.name: setup.bath, reference.name: setup.reference_bath}
    pair = BridgePair(setup.bridge, resistor, reference, current, setup.scanner, baths)
    return OnBridge(pair, settings)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    return comparison(setup, settings, settings.high_current).demands("high_current")


def in_air(setup: Setup) -> list[ResistorSpec]:
    """Those whose temperature only the room gives."""
    places = ((setup.resistor, setup.bath), (setup.reference, setup.reference_bath))
    return [one for one, bath in places if not (bath or one.thermometer)]


def ambient_needs(setup: Setup, settings: Settings) -> dict[str, str]:
    return {"temperature": exposed[0].name} if (exposed := in_air(setup)) else {}


def check(setup: Setup, settings: Settings) -> None:
    if settings.high_current < _LEAST_FACTOR * settings.low_current:
        message = f"it must be at least {_LEAST_FACTOR} times the low current. Twice is usual."
        raise RefusedError("high_current", message)
    for current in (settings.low_current, settings.high_current):
        comparison(setup, settings, current).check()


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    if setup.reference.nominal > 2 * setup.resistor.nominal:
        return ()
    return (
        f"{setup.reference.name} warms as much as {setup.resistor.name} or more, so the result is "
        "no better than its own coefficient is known. Take a reference ten times larger.",
    )
