"""A reference resistor's value and drift, for a bench file, from its history."""

import itertools
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...analysis.fields import Uncertain
from ..equipment.resistor import ResistorSpec
from .observations import Subject, gather
from .standards import fit_history, sort_by_subject


def predicted_keys(folder: Path, item: ResistorSpec, point: str, example: bool) -> dict[str, Any]:
    """The keys of a bench file that say what the drift line says, so that any date follows.

    Only an example bench, which cannot run on hardware, may draw on simulated values.
    """
    found = gather([folder])
    if found.problems:
        raise InputError(f"{found.problems[0]} Mend it, or move it out of {folder}.")
    groups = {
        subject: group
        for subject, group in sort_by_subject(found.observations).items()
        if (subject.quantity, subject.unit) == ("resistance", "Ω")
        and _is_about(subject, item)
        and point in ("", subject.point)
    }
    simulated = example and any(subject.simulated for subject in groups)
    subjects = [subject for subject in groups if subject.simulated == simulated]
    if not subjects:
        kind = "only simulated values" if groups else "no value"
        raise InputError(f"{folder} holds {kind} of {item.name}. See `metrobench history`.")
    if len(subjects) > 1:
        names = ", ".join(f"serial {s.serial!r} at point {s.point!r}" for s in subjects)
        raise InputError(
            f"{item.name} has several histories: {names}. Add serial or history_point."
        )
    history = fit_history(subjects[0], groups[subjects[0]], item)
    line = history.chart.line
    if history.doubt or line.slope is None:
        raise InputError(f"{history.doubt} Calibrate it again, or give value and drift by hand.")
    # A calibration cannot be dated ahead. From an earlier day the uncertainty is only larger.
    latest = history.observations[-1].time
    day = date(1970, 1, 1) + timedelta(seconds=min(line.pivot + 43200, latest))
    value = line.at(datetime.combine(day, time(), UTC).timestamp())
    used = list(itertools.compress(history.observations, history.chart.used))
    first, last = (datetime.fromtimestamp(one.time, UTC).date() for one in (used[0], used[-1]))
    source = f"drift line of {len(used)} {'simulated ' * simulated}values, {first} to {last}"
    return {
        "value": written_estimate(value, 1.0, "Ω"),
        "drift": written_estimate(line.slope, 1e6 / value.value, "ppm/year"),
        "calibrated": day,
        "certificate": "; ".join(filter(None, (item.certificate, source))),
    }


def _is_about(subject: Subject, item: ResistorSpec) -> bool:
    if subject.serial and item.serial:
        return subject.serial == item.serial
    return subject.artefact in (item.name, item.serial)


def written_estimate(estimate: Uncertain, scale: float, unit: str) -> dict[str, Any]:
    keys = {"value": f"{estimate.value * scale!r} {unit}", "u": f"{estimate.u * scale!r} {unit}"}
    return keys | ({"dof": estimate.dof} if estimate.dof else {})
