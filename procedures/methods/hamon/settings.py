"""The roles and settings of the Hamon transfer, its stages, and what it refuses."""

import math
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ....analysis.fields import Advanced, Amperes, Model, Seconds
from ....analysis.quantities import format_quantity
from ....drivers.roles import Ohmmeter
from ...equipment.bath import BathSpec
from ...equipment.hamon import Form, HamonSpec
from ...equipment.meter import MeterSpec
from ...equipment.ratio_bridge import RatioBridgeSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import ScannerSpec
from ...errors import RefusedError, require_dof
from ...items import Needs
from ...safety.limits import Demand
from ...toolkit.network.stages import Stage, stages_of
from ...toolkit.ratio_bridge.pair import BridgePair, BridgeSettings
from ...toolkit.substitution.comparison import Comparison
from ...toolkit.substitution.ohmmeter import OhmmeterPair, OhmmeterSettings
from ...toolkit.substitution.on_bridge import OnBridge

_FORMS: dict[str, tuple[Form, Form]] = {
    "parallel and series": ("parallel", "series"),
    "parallel and series-parallel": ("parallel", "series-parallel"),
    "series-parallel and series": ("series-parallel", "series"),
}
_ELEMENTS_FOR_TRIPLETS = 10


class Setup(Model):
    network: HamonSpec
    """The Hamon network that carries the value."""
    reference: ResistorSpec
    """The resistor whose value is known."""
    resistor: ResistorSpec
    """The resistor to measure, which may be the higher or the lower."""
    bridge: RatioBridgeSpec | None = None
    """The current-comparator bridge that makes the comparisons. Name this or an ohmmeter."""
    meter: Annotated[MeterSpec, Needs(Ohmmeter)] | None = None
    """The ohmmeter that makes the comparisons, by substitution. Name this or a bridge."""
    bath: BathSpec | None = None
    """The bath that holds the network and both resistors. Without one, they are in the air."""
    scanner: ScannerSpec | None = None
    """Connects the network and each resistor. The links are always moved by the operator."""

    @property
    def low_and_high(self) -> tuple[ResistorSpec, ResistorSpec]:
        low, high = sorted((self.reference, self.resistor), key=lambda one: one.nominal)
        return low, high

    def standard_of(self, stage: Stage) -> ResistorSpec:
        return self.low_and_high[stage.is_high]


class Settings(OhmmeterSettings, BridgeSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("settling", "discard")

    current: Amperes = Field(default=100e-6, gt=0)
    """On a bridge: the current in each element, which is the same in every form."""
    cycles: int = Field(default=4, ge=2, le=10_000)
    """For each stage: the starts of the bridge, or the cycles of substitution."""
    rest: Seconds = Field(default=600.0, ge=0, le=86400)
    """The wait after the links have been changed."""
    forms: Advanced[
        Literal[
            "nearest",
            "parallel and series",
            "parallel and series-parallel",
            "series-parallel and series",
        ]
    ] = "nearest"
    """The two forms to use. By default, those that are nearest in value to the two resistors."""


def stages(setup: Setup, settings: Settings) -> list[Stage]:
    network = setup.network

    def distance(forms: tuple[Form, Form]) -> float:
        pairs = zip(forms, setup.low_and_high, strict=True)
        return round(sum(abs(math.log(network.nominal_of(f) / x.nominal)) for f, x in pairs), 6)

    able = list(_FORMS.values())[: None if network.elements == _ELEMENTS_FOR_TRIPLETS else 1]
    return stages_of(network, *(_FORMS.get(settings.forms) or min(able, key=distance)))


def comparison(setup: Setup, settings: Settings, stage: Stage) -> Comparison:
    """Of the stage's form with its resistor."""
    form, standard = setup.network.as_resistor(stage.form), setup.standard_of(stage)
    baths = dict.fromkeys((form.name, standard.name), setup.bath)
    if setup.bridge:
        amperes = settings.current * setup.network.shape(stage.form).wide
        pair = BridgePair(setup.bridge, form, standard, amperes, setup.scanner, baths)
        return OnBridge(pair, settings)
    if not setup.meter:
        raise RefusedError("bridge", "nothing makes the comparisons. Name a bridge or a meter.")
    return OhmmeterPair(setup.meter, form, standard, settings, setup.scanner, baths)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    first = (stage for stage in stages(setup, settings) if not stage.is_repeat)
    return tuple(x for one in first for x in comparison(setup, settings, one).demands("current"))


def check(setup: Setup, settings: Settings) -> None:
    network, (low, high) = setup.network, setup.low_and_high
    if setup.bridge and setup.meter:
        raise RefusedError("meter", "a bridge is named too. Keep one of the two.")
    if low.nominal == high.nominal:
        message = f"{low.name} has this value too, so no network is needed. Compare them directly."
        raise RefusedError("nominal", message, high)
    if "series-parallel" in settings.forms and network.elements != _ELEMENTS_FOR_TRIPLETS:
        raise RefusedError("forms", f"{network.name} has no such form: that needs ten elements.")
    require_dof(network)
    for stage in stages(setup, settings):
        standard, nominal = setup.standard_of(stage), network.nominal_of(stage.form)
        if setup.meter and abs(standard.nominal / nominal - 1) > 0.01:
            message = (
                f"the {stage.form} form of {network.name} is {format_quantity(nominal, 'Ω')}, and "
                "a substitution needs that value within 1 %. Use a bridge, or another network."
            )
            raise RefusedError("nominal", message, standard)
        (way := comparison(setup, settings, stage)).check()
        if settings.cycles < way.fewest_blocks:
            raise RefusedError("cycles", f"each stage needs {way.fewest_blocks} or more.")
