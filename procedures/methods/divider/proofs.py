"""What readings prove of the wiring: that a small reference is off, and which meter is which."""

import numpy as np

from ....drivers.roles import Voltmeter
from ....recording.session import Column, RunRecord, Table
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...errors import MeasurementError
from ...items import Spec
from ...toolkit.addresses import Sighting, note_told_apart
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from ...toolkit.selection import Selection
from .roles import Setup, meter_of, nominal_of
from .settings import Settings, level_text
from .stages import Stage, stages_of

AGREEMENT = 0.2
"""How far a reading may be from the supply's setting, which is coarse at low levels."""
# Of a nominal scale factor, which may hold for another load than its meter's.
_TOLERANCE = 0.01
_APPLIED = Column("applied", "V", "The voltage on the high-voltage side")


def watched_by_own_meter(stage: Stage) -> list[DividerSpec | MeterSpec]:
    """A meter that now reads the reference divider is overloaded if it was left in its place."""
    shared = stage.setup.shared_meters
    return [
        one
        for one in stage.endangered
        if (isinstance(one, DividerSpec) and one.meter.name not in shared)
        or (isinstance(one, MeterSpec) and one not in stage.meters)
    ]


def require_idle(run: Run, stage: Stage, item: DividerSpec | MeterSpec, applied: float) -> None:
    """With `applied` volts on the high-voltage side, it must show none of them."""
    spec, nominal = meter_of(item), nominal_of(item)
    meter = run.instrument(spec, Voltmeter)
    meter.measure_voltage(1.5 * abs(applied) / nominal, stage.settings.nplc)
    number = [one.name for one in stage.setup.references].index(item.name) + 1
    channel = Channel("output", meter, "V", f"Read by {spec.name}, for {item.name}")
    ((reading,),) = run.sampler(f"idle{number}", [channel], (_APPLIED,)).record(applied, count=1)
    if not abs(reading.value * nominal / applied) < AGREEMENT:
        raise still_connected(item, applied)
    for active in stage.meters:
        note_told_apart(run, active.name, [spec.name])


def still_connected(item: Spec, applied: float) -> MeasurementError:
    return MeasurementError(
        f"{item.name} is still on the high-voltage side, as a test at {level_text(applied)} shows. "
        "A higher level would destroy it. Earth the circuit, disconnect it, and resume the session."
    )


def sightings(record: RunRecord, setup: Setup, settings: Settings) -> list[list[Sighting]]:
    rows = Selection(record, "level")
    rows.keep_good("reference", *setup.tested)
    table, groups = rows.kept(), []
    for stage in stages_of(setup, settings):
        if levels := set(stage.levels) & set(table["level"].tolist()):
            level = max(filter(levels.__contains__, stage.levels), key=abs)
            groups.append(_at_level(table.select(table["level"] == level), stage, level))
    return groups


def _at_level(table: Table, stage: Stage, level: float) -> list[Sighting]:
    outputs = np.abs([np.median(table[channel]) for channel in stage.inputs])
    shares = np.array([1 / nominal_of(one, level) for one in stage.inputs.values()])
    # The supply's setting is coarse. This estimate of its voltage holds in any order of the meters.
    volts = np.exp(np.log(outputs / shares).mean())
    places = zip(stage.meters, (outputs / volts).tolist(), shares.tolist(), strict=True)
    return [Sighting(meter.name, seen, share, _TOLERANCE * share) for meter, seen, share in places]
