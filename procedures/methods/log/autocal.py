"""Autocals within a log: the marks on its rows, and what they mean for its result."""

import numpy as np

from ....drivers.roles import SelfCalibrating
from ....recording.session import Column, RunRecord, Table
from ...equipment.meter import MeterSpec
from ...toolkit.run import Run
from ...toolkit.selection import Selection
from .settings import Settings, Setup, self_calibrating

_RESTING = Column("resting", "", "1 while a meter rests after its autocal", "integer")


def _since(meter: MeterSpec, meters: list[MeterSpec]) -> str:
    """By its place among the step's meters, for a meter's name need not suit a column."""
    return f"since_autocal_{meters.index(meter) + 1}"


def mark_columns(setup: Setup, settings: Settings) -> list[Column]:
    if not settings.autocal:
        return []
    meters, text = self_calibrating(setup, settings), "warmer than at its last autocal"
    return [_RESTING, *(Column(_since(m, meters), "K", f"{m.name} is {text}") for m in meters)]


def marks(run: Run, setup: Setup, settings: Settings) -> list[float]:
    """For the rows of the block that begins now."""
    if not settings.autocal:
        return []
    meters = self_calibrating(setup, settings)
    drivers = (run.instrument(meter, SelfCalibrating) for meter in meters)
    kelvins = [one.internal_temperature() - one.autocal_temperature() for one in drivers]
    return [int(run.is_resting(meters)), *kelvins]


def leave_out_rests(rows: Selection, record: RunRecord, settings: Settings) -> None:
    if not settings.autocal:
        return
    rows.keep(rows.table[_RESTING.name] == 0, "were taken in the rest after an autocal")
    if np.count_nonzero(rows.table[_RESTING.name]):
        rows.remarks.append("Any step that an autocal left in the readings is in their scatter.")
    missed = (e.message for e in record.events if e.kind == "warning" and "meter" in e.details)
    rows.remarks += list(missed)[:1]


def mean_warming(meter: MeterSpec, rows: Table, setup: Setup, settings: Settings) -> float | None:
    """The kelvins since its last autocal, which is not the same one for every row."""
    meters = self_calibrating(setup, settings) if settings.autocal else []
    return float(np.mean(rows[_since(meter, meters)])) if meter in meters else None
