"""The closure of the Wheatstone balance, measured around a loop that a Hamon network closes."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from .....analysis.budget import Budget
from .....analysis.fields import Model, Seconds, Uncertain, Volts
from .....analysis.quantities import format_quantity
from .....analysis.result import Measurand
from .....drivers.roles import Meter
from .....recording.session import RunRecord
from ....equipment.bridge import BridgeSpec
from ....equipment.hamon import HamonSpec
from ....equipment.meter import MeterSpec, VoltmeterSpec
from ....equipment.resistor import ResistorSpec
from ....equipment.source import VoltageSourceSpec
from ....errors import NoResultError, RefusedError, require_dof
from ....items import Needs
from ....safety.limits import Demand
from ....toolkit.charts import Chart
from ....toolkit.network.stages import Stage, stages_chart, stages_of, used_in
from ....toolkit.network.transfer import Compared, Transfer
from ....toolkit.procedure import Expected, Procedure, Reduction
from ....toolkit.resistors import needs_air_temperature
from ....toolkit.run import Run
from ....toolkit.wiring.schematic import Schematic
from .. import acquisition, circuits, reduction
from .. import settings as balance
from ..settings import CHECKLIST, BalanceSettings

DESCRIPTION = (
    "The Wheatstone balance steps up twice by the same ratio: from the parallel form of a Hamon "
    "network to a resistor, and from that to the network's series form. Half of what the two "
    "steps miss the network's own ratio by is the error of one step."
)


class Setup(Model):
    unknown_source: VoltageSourceSpec
    """The calibrator that drives the higher resistance of each step."""
    reference_source: VoltageSourceSpec
    """The calibrator that drives the lower resistance, and is adjusted to null."""
    detector: Annotated[MeterSpec, Needs(Meter)]
    """The electrometer or voltmeter at the junction."""
    network: HamonSpec
    """The Hamon network, whose known ratio closes the loop."""
    reference: ResistorSpec
    """A steady resistor with the value of one element. That value need not be known."""
    bridge: BridgeSpec
    """The bridge whose closure is sought."""
    unknown_meter: VoltmeterSpec | None = None
    """The meter on the first source. Without one, that source's calibration counts."""
    reference_meter: VoltmeterSpec | None = None
    """The meter on the second source. Without one, that source's calibration counts."""


class Settings(BalanceSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("settling",)

    voltage: Volts = Field(default=100.0, gt=0)
    """The voltage across the higher resistance of each step, applied with both signs."""
    cycles: int = Field(default=6, ge=2, le=10_000)
    """The number of cycles in each of the three stages."""
    rest: Seconds = Field(default=600.0, ge=0, le=86400)
    """The wait after the links have been changed."""


def _steps(setup: Setup, settings: Settings) -> list[tuple[Stage, Any, Any]]:
    """Each stage, with the setup and settings of its balance. No closure is allowed for."""
    timing = balance.Settings.model_construct(**settings.model_dump(exclude={"rest"}))
    roles = {key: item for key, item in setup if key not in ("network", "reference")}
    roles["bridge"] = setup.bridge.model_copy(update={"closure": 0.0})
    steps = []
    for stage in stages_of(setup.network, "parallel", "series"):
        pair = (setup.reference, setup.network.as_resistor(stage.form))
        lower, higher = pair if stage.is_high else pair[::-1]
        # Only the ratio is used, so these values serve only to find the null.
        value = lower.value or Uncertain(value=lower.nominal, u=0.0)
        lower, higher = (
            x.model_copy(update={"value": v}) for x, v in ((lower, value), (higher, None))
        )
        own = balance.Setup.model_construct(**roles, resistor=higher, reference=lower)
        steps.append((stage, own, timing))
    return steps


def check(setup: Setup, settings: Settings) -> None:
    network = setup.network
    if abs(setup.reference.nominal / network.element - 1) > 0.01:
        message = (
            f"both steps must have one ratio, so it needs the value of an element of "
            f"{network.name}, {format_quantity(network.element, 'Ω')}."
        )
        raise RefusedError("nominal", message, setup.reference)
    require_dof(network)
    for _, *step in _steps(setup, settings):
        acquisition.check(*step)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    return tuple(x for _, *step in _steps(setup, settings)[:2] for x in balance.demands(*step))


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    steps = _steps(setup, settings)[:2]
    return [stage.linked(one) for stage, *step in steps for one in circuits.schematics(*step)]


def duration(setup: Setup, settings: Settings) -> float:
    return sum(settings.rest + acquisition.duration(*step) for _, *step in _steps(setup, settings))


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    for stage, *step in _steps(setup, settings):
        acquisition.acquire(stage.part_of(run, settings.rest), *step)


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    steps = _steps(setup, settings)
    stages, each = [step[0] for step in steps], [_reduce_stage(record, *step) for step in steps]
    parts = []
    for stage, found in zip(stages, each, strict=True):
        volts = settings.voltage / (1 if stage.is_high else setup.network.elements)
        parts.append(Compared(stage, found.ratios[0].result, 1 if stage.is_high else -1, volts))
    budget = Budget()
    transfer = Transfer(budget, record, parts)
    # The loop leads from the reference back to itself, so it should give 1.
    error = transfer.ratio**-0.5 - 1
    span, ohms = (parts[0].span[0], parts[-1].span[1]), setup.network.nominal_of("series")
    conditions = {"voltage_V": settings.voltage, "resistance_ohm": ohms}
    what = Measurand("closure", "", setup.bridge.name, *span, "", conditions)
    result = budget.result(error, what)

    def told(key: str) -> list[str]:
        pairs = zip(stages, each, strict=True)
        return [f"{x.name.capitalize()}: {text}" for x, one in pairs for text in getattr(one, key)]

    limit, stated = abs(result.value) + result.U, setup.bridge.closure
    remarks = [*told("remarks"), transfer.remark]
    remarks.append(f"This bears out a closure of {1e6 * limit:.3g} ppm for {setup.bridge.name}.")
    if stated is not None and abs(result.value) - result.U > stated:
        remarks.append(f"The {1e6 * stated:.3g} ppm that the bench file states are too little.")
    flags = (*told("flags"), *transfer.flags(2 * result.u))
    return Reduction(
        (result,), flags, tuple(remarks), used_in(record, stages, [x.used for x in each])
    )


def charts(record: RunRecord, setup: Setup, settings: Settings, _: Reduction) -> tuple[Chart]:
    points = []
    for step in _steps(setup, settings):
        try:
            (series,) = _reduce_stage(record, *step).series
        except NoResultError:
            break
        points.append((step[0], series.time - record.started, np.log(series.values)))
    return (stages_chart(points),)


def _reduce_stage(record: RunRecord, stage: Stage, setup: Any, settings: Any) -> Reduction:
    try:
        return reduction.reduce(stage.record_of(record), setup, settings)
    except NoResultError as error:
        raise NoResultError(f"The stage “{stage.name}” has no result. {error}") from None


CLOSURE = Procedure(
    name="wheatstone-closure",
    title="Closure of the Wheatstone balance",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    duration=duration,
    expected=lambda setup, _: (Expected(setup.bridge.name, "closure", "", is_apart=True),),
    demands=demands,
    check=check,
    ambient_needs=lambda setup, _: needs_air_temperature((setup.reference,)),
    hazards=lambda setup, settings: balance.hazards(*_steps(setup, settings)[1][1:]),
    checklist=CHECKLIST,
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="balance/detector",
    level_labels=("polarity", "stage"),
)
