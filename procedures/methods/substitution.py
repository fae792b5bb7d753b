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
from ..toolkit.resistors import needs_air_temperature
from ..toolkit.run import Run
from ..toolkit.scaling.ratios import expected_of
from ..toolkit.scaling.references import check_references, reduce_against_each, references_of
from ..toolkit.substitution.ohmmeter import OhmmeterPair, OhmmeterSettings
from ..toolkit.substitution.outcome import reduction_of, visits_chart
from ..toolkit.wiring.schematic import Schematic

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
    second_reference: ResistorSpec | None = None
    """Another resistor of known value. The result is then the mean against both."""
    bath: BathSpec | None = None
    """The bath that holds both resistors. Without one, they are in the room's air."""
    scanner: ScannerSpec | None = None
    """Puts each resistor in place. Without one, the operator does so twice in each cycle."""


class Settings(OhmmeterSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("settling",)

    cycles: int = Field(default=8, ge=OhmmeterPair.fewest_blocks, le=100_000)
    """For each reference. A cycle visits the reference, the resistor twice, and the reference."""


def _pairs(setup: Setup, settings: Settings) -> list[OhmmeterPair]:
    """One for each reference."""
    meter, resistor, references = setup.meter, setup.resistor, references_of(setup)
    baths = {one.name: setup.bath for one in (resistor, *references)}
    return [
        OhmmeterPair(meter, resistor, one, settings, setup.scanner, baths, references)
        for one in references
    ]


def check(setup: Setup, settings: Settings) -> None:
    check_references(setup)
    for pair in _pairs(setup, settings):
        pair.check()


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    for group, pair in enumerate(_pairs(setup, settings)):
        for _ in run.checkpoints("second cycle" if group else "cycle", settings.cycles):
            pair.take_block(run, group)
        pair.rest(run)


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    def against(part: RunRecord, single: Setup) -> Reduction:
        group, budget = references_of(setup).index(single.reference), Budget()
        pair, resistors = _pairs(setup, settings)[group], (single.resistor, single.reference)
        volts = pair.volts(single.resistor), pair.volts(single.reference)
        found = pair.measured(budget, part, group)
        return reduction_of(budget, part, found, resistors, volts, setup.bath)

    return reduce_against_each(record, setup, "substitution", against, label="group")


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    circuits = (one for pair in _pairs(setup, settings) for one in pair.schematics())
    return list({one.text: one for one in circuits}.values())


def charts(record: RunRecord, setup: Setup, _: Settings, reduction: Reduction) -> tuple[Chart]:
    columns = np.empty((3, 0))
    for name, mask in reduction.used.items():
        rows = record.tables[name].select(mask)
        columns = rows["elapsed"], rows["side"], np.log(rows["resistance"])
    elapsed, side, logs = columns
    return (
        visits_chart(
            elapsed,
            side,
            logs,
            (setup.resistor.name, " and ".join(x.name for x in references_of(setup))),
        ),
    )


PROCEDURE = Procedure(
    name="substitution",
    title="Substitution on an ohmmeter",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (expected_of(setup.resistor, setup.reference),),
    duration=lambda setup, settings: (
        settings.cycles * sum(pair.block_time for pair in _pairs(setup, settings))
    ),
    check=check,
    ambient_needs=lambda s, _: needs_air_temperature((s.resistor, *references_of(s)), s.bath),
    checklist=("Both resistors have reached the temperature of their surroundings",),
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="substitution/resistance",
    level_labels=("side",),
)
