"""Substitution: a resistor and its reference take turns on one range of an ohmmeter."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ...analysis.budget import Budget
from ...analysis.fields import Model
from ...drivers.roles import Ohmmeter
from ...recording.session import RunRecord
from ..equipment.bath import BathSpec
from ..equipment.meter import MeterSpec
from ..equipment.resistor import ResistorSpec
from ..equipment.switch import ScannerSpec
from ..items import Needs
from ..toolkit.charts import Chart
from ..toolkit.procedure import Procedure, Reduction
from ..toolkit.run import Run
from ..toolkit.scaling.ratios import expected_of
from ..toolkit.substitution.ohmmeter import OhmmeterPair, OhmmeterSettings
from ..toolkit.substitution.outcome import reduction_of, visits_chart

DESCRIPTION = (
    "Substitution: the resistor and a reference of the same nominal value take turns on one range "
    "of a four-wire ohmmeter, in the order reference, resistor, resistor, reference. The "
    "ohmmeter's gain and its drift cancel."
)


class Setup(Model):
    meter: Annotated[MeterSpec, Needs(Ohmmeter)]
    """The ohmmeter. It needs no calibration of its gain."""
    reference: ResistorSpec
    """The resistor whose value is known."""
    resistor: ResistorSpec
    """The resistor to measure."""
    bath: BathSpec | None = None
    """The bath that holds both resistors. Without one, they are in the room's air."""
    scanner: ScannerSpec | None = None
    """Puts each resistor in place. Without one, the operator does so twice in each cycle."""


class Settings(OhmmeterSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("settling",)

    cycles: int = Field(default=8, ge=OhmmeterPair.fewest_blocks, le=100_000)
    """The number of cycles. Each visits the reference, the resistor twice, and the reference."""


def _pair(setup: Setup, settings: Settings) -> OhmmeterPair:
    resistors = setup.resistor, setup.reference
    baths = {one.name: setup.bath for one in resistors}
    return OhmmeterPair(setup.meter, *resistors, settings, setup.scanner, baths)


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    pair = _pair(setup, settings)
    for _ in run.checkpoints("cycle", settings.cycles):
        pair.take_block(run)
    pair.rest(run)


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    budget, pair = Budget(), _pair(setup, settings)
    volts = pair.volts(setup.resistor), pair.volts(setup.reference)
    found = pair.measured(budget, record)
    return reduction_of(budget, record, found, (setup.resistor, setup.reference), volts, setup.bath)


def charts(record: RunRecord, setup: Setup, _: Settings, reduction: Reduction) -> tuple[Chart]:
    columns = np.empty((3, 0))
    for name, mask in reduction.used.items():
        rows = record.tables[name].select(mask)
        columns = rows["elapsed"], rows["side"], np.log(rows["resistance"])
    elapsed, side, logs = columns
    return (visits_chart(elapsed, side, logs, (setup.resistor.name, setup.reference.name)),)


PROCEDURE = Procedure(
    name="substitution",
    title="Substitution on an ohmmeter",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (expected_of(setup.resistor, setup.reference),),
    duration=lambda setup, settings: settings.cycles * _pair(setup, settings).block_time,
    check=lambda setup, settings: _pair(setup, settings).check(),
    ambient_needs=lambda setup, _: {} if setup.bath else {"temperature": setup.resistor.name},
    checklist=("Both resistors have reached the temperature of their surroundings",),
    schematics=lambda setup, settings: _pair(setup, settings).schematics(),
    description=DESCRIPTION,
    charts=charts,
    main_channel="substitution/resistance",
    level_labels=("side",),
)
