"""The roles and settings of a temperature run, and what it refuses."""

import itertools
from typing import Annotated

from pydantic import Field, model_validator

from ....analysis.coefficients.plateaux import is_determined
from ....analysis.fields import Advanced, Amperes, Celsius, Kelvins, Model, Seconds
from ....drivers.roles import Ohmmeter
from ...equipment.bath import BathSpec
from ...equipment.bath_controller import BathControllerSpec
from ...equipment.meter import MeterSpec
from ...equipment.ratio_bridge import RatioBridgeSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import ScannerSpec
from ...equipment.thermometer import ProbeSpec
from ...errors import RefusedError
from ...items import Needs
from ...safety.limits import Demand
from ...toolkit.coefficients.stages import StageSettings
from ...toolkit.ratio_bridge.pair import BridgePair, BridgeSettings
from ...toolkit.substitution.comparison import Comparison
from ...toolkit.substitution.ohmmeter import OhmmeterPair, OhmmeterSettings
from ...toolkit.substitution.on_bridge import OnBridge

_FEWEST_PLATEAUX, _LEAST_STEP = 5, 0.5


class Setup(Model):
    resistor: ResistorSpec
    """The resistor to be measured. It stands in the controller's bath."""
    reference: ResistorSpec
    """A stable resistor to compare it with. Its value need not be known."""
    controller: BathControllerSpec
    """What sets the temperature of the resistor's bath."""
    reference_bath: BathSpec | None = None
    """The bath that holds the reference. Without one, it is in the room's air."""
    bridge: RatioBridgeSpec | None = None
    """The current comparator that measures their ratio."""
    meter: Annotated[MeterSpec, Needs(Ohmmeter)] | None = None
    """In place of a bridge: an ohmmeter that reads the two in turn, through a scanner."""
    scanner: ScannerSpec | None = None
    """The scanner that both resistors are wired to."""

    @property
    def probe(self) -> ProbeSpec:
        """The controller's own sensor is not the resistor's temperature."""
        if probe := self.resistor.thermometer or self.controller.bath.thermometer:
            return probe
        message = f"missing. Name a probe beside it, here or for {self.controller.bath.name}."
        raise RefusedError("thermometer", message, self.resistor)

    @property
    def in_the_bath(self) -> tuple[ResistorSpec, ...]:
        is_shared = self.reference_bath and self.reference_bath.name == self.controller.bath.name
        return (self.resistor, self.reference) if is_shared else (self.resistor,)

    @model_validator(mode="after")
    def _has_one_way(self) -> "Setup":
        if (self.bridge is None) == (self.meter is None):
            raise ValueError("name either a bridge or a meter, to measure the ratio.")
        if self.meter and not self.scanner:
            raise ValueError("an ohmmeter needs a scanner here, for no lead may be moved.")
        return self


class _Plateaux(Model):
    temperatures: tuple[Celsius, ...] = Field(
        default=(23.0, 21.5, 20.0, 21.5, 23.0, 24.5, 26.0, 24.5, 23.0), max_length=200
    )
    """The plateaux in their order: down and up, and ending where they began."""
    current: Amperes | None = Field(default=None, gt=0)
    """With a bridge: the current in the resistor."""
    soak: Seconds = Field(default=2400.0, ge=60, le=7 * 86400)
    """The least wait at each plateau once the bath is near it. The resistor lags its probe."""
    steady_temperature: Advanced[Kelvins] = Field(default=0.005, gt=0)
    """The most that the probe may move in the last quarter of that time."""
    longest_wait: Advanced[Seconds] = Field(default=4 * 3600.0, ge=60, le=7 * 86400)
    """How much longer a plateau may take to become steady, before the run gives up."""


class Settings(OhmmeterSettings, BridgeSettings, StageSettings, _Plateaux):
    pass


def comparison(setup: Setup, settings: Settings) -> Comparison:
    resistor, reference, scanner = setup.resistor, setup.reference, setup.scanner
    baths = {resistor.name: setup.controller.bath, reference.name: setup.reference_bath}
    if setup.bridge:
        if settings.current is None:
            raise RefusedError("current", "missing. A bridge needs the current in the resistor.")
        pair = BridgePair(setup.bridge, resistor, reference, settings.current, scanner, baths)
        return OnBridge(pair, settings)
    assert setup.meter, "the setup has one or the other"
    if settings.current is not None:
        raise RefusedError("current", "an ohmmeter's range sets the current. Remove this one.")
    return OhmmeterPair(setup.meter, resistor, reference, settings, scanner, baths)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    return comparison(setup, settings).demands("current")


def ambient_needs(setup: Setup, settings: Settings) -> dict[str, str]:
    is_in_air = not (setup.reference_bath or setup.reference.thermometer)
    return {"temperature": setup.reference.name} if is_in_air else {}


def check(setup: Setup, settings: Settings) -> None:
    resistor, controller = setup.resistor, setup.controller
    comparison(setup, settings).check()
    if setup.probe == setup.reference.thermometer and len(setup.in_the_bath) == 1:
        message = f"{setup.probe.name} is in the bath with {resistor.name}. Name another, or none."
        raise RefusedError("thermometer", message, setup.reference)
    if objection := controller.objection(controller.resting_temperature, setup.in_the_bath):
        raise RefusedError("resting_temperature", objection, controller)
    for celsius in settings.temperatures:
        if objection := controller.objection(celsius, setup.in_the_bath):
            raise RefusedError("temperatures", objection)
    if objection := _course_objection(setup, settings.temperatures):
        raise RefusedError("temperatures", f"{objection} Take, for one, 23, 20, 23, 26 and 23 °C.")


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    resistor, found = setup.resistor, []
    if resistor.temperature_limits is None:
        found.append(
            f"{resistor.name} states no limits of temperature, so only those of "
            f"{setup.controller.name} protect it. A wide range may shift its value for good."
        )
    if len(setup.in_the_bath) > 1:
        found.append(
            f"{setup.reference.name} is in the same bath, so the result is no better than its "
            "coefficients are known. Hold it in another bath."
        )
    return tuple(found)


def _course_objection(setup: Setup, temperatures: tuple[float, ...]) -> str:
    if len(temperatures) < _FEWEST_PLATEAUX:
        return f"a fit needs {_FEWEST_PLATEAUX} plateaux or more."
    if temperatures[0] != temperatures[-1]:
        return "end where you began, or a drift cannot be told from a coefficient."
    if any(abs(b - a) < _LEAST_STEP for a, b in itertools.pairwise(temperatures)):
        return f"each plateau must differ from the one before by {_LEAST_STEP} K or more."
    if not is_determined(setup.controller.resting_temperature, temperatures):
        return "these cannot tell the two coefficients, the drift and the hysteresis apart."
    if (
        not min(temperatures)
        <= (about := setup.resistor.reference_temperature)
        <= max(temperatures)
    ):
        return f"they must span the {about:g} °C at which {setup.resistor.name} is stated."
    return ""
