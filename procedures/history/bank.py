"""What a Zener bank's earlier nights say of the next one."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.designs.control import line_through
from ...analysis.errors import InputError
from ...analysis.result import Result
from ...recording.overview import session_paths
from ...recording.session import RunRecord
from ..equipment.zener_bank import (
    ASSIGNED,
    CHECK_STANDARD,
    LEFT_RIGHT,
    OUT_OF_CONTROL,
    REPEATABILITY,
    REPEATABILITY_DOF,
    ZenerBankSpec,
)
from .observations import Findings, latest_analyses
from .prediction import written_estimate

FEWEST_NIGHTS, _MOST_NIGHTS = 5, 60
# Runs closer together than this share their slow noise, and count as one night.
_NIGHT = 12 * 3600.0


@dataclass(frozen=True)
class _Run:
    time: float
    deviation: float
    dof: float
    left_right: float
    check: float | None
    offsets: list[float]
    """They do not depend on the restraint, so a new calibration leaves them as they are."""


def control_keys(folder: Path, bank: ZenerBankSpec, example: bool) -> dict[str, Any]:
    """A folder that does not exist yet has no nights. Only an example draws on simulated ones."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name the folder that holds the bank's sessions.")
    found, by_output = Findings(), defaultdict[float, list[_Run]](list)
    overviews = latest_analyses(session_paths(folder), found)
    if found.problems:
        raise InputError(f"{found.problems[0]} Mend it, or move it out of {folder}.")
    sessions = (one.session for one in overviews if one.session.header.simulated == example)
    for record in (run for session in sessions for run in session.runs):
        for nominal, run in _runs_in(record, bank):
            by_output[nominal].append(run)
    return {"control": [_control(nominal, runs) for nominal, runs in sorted(by_output.items())]}


def _runs_in(record: RunRecord, bank: ZenerBankSpec) -> Iterator[tuple[float, _Run]]:
    stored = record.setup.get("bank")
    if not isinstance(stored, dict) or _members(stored) != _members(bank.model_dump()):
        return
    if any(flag.startswith(OUT_OF_CONTROL) for flag in record.flags):
        return
    if datetime.fromtimestamp(record.started, UTC).date() < (bank.history_since or date.min):
        return
    results = defaultdict[str, list[Result]](list)
    for result in map(Result.from_record, record.results):
        results[result.measurand.quantity].append(result)
    values = [one.value for one in results[ASSIGNED]]
    for result in results[LEFT_RIGHT]:
        what = result.measurand
        check = next((one.value for one in results[CHECK_STANDARD]), None)
        scatter = (float(what.conditions[key]) for key in (REPEATABILITY, REPEATABILITY_DOF))
        offsets = [value - statistics.fmean(values) for value in values]
        deviation, dof = scatter
        run = _Run((what.started + what.ended) / 2, deviation, dof, result.value, check, offsets)
        yield float(what.conditions["nominal_V"]), run


def _members(bank: dict[str, Any]) -> list[str | None]:
    standards = (*bank.get("references", ()), bank.get("check_standard"))
    return [one and (one["serial"] or one["name"]) for one in standards]


def _control(nominal: float, runs: list[_Run]) -> dict[str, Any]:
    nights: list[list[_Run]] = []
    for run in sorted(runs, key=lambda run: run.time):
        if not nights or run.time > nights[-1][0].time + _NIGHT:
            nights.append([])
        nights[-1].append(run)
    nights = nights[-_MOST_NIGHTS:]
    runs = [run for night in nights for run in night]
    dof = sum(run.dof for run in runs)
    pooled = math.sqrt(math.fsum(run.dof * run.deviation**2 for run in runs) / dof)
    keys: dict[str, Any] = {"nominal": f"{nominal!r} V"}
    keys |= {"repeatability": f"{pooled!r} V", "dof": dof} if pooled else {}
    if len(nights) < FEWEST_NIGHTS:
        return keys
    rows = ([(r.time, r.left_right, r.check or 0.0, *r.offsets) for r in one] for one in nights)
    times, left_right, check, *offsets = np.array([np.mean(row, axis=0) for row in rows]).T
    keys["left_right"] = _trend(times, left_right, drifts=False)
    if runs[0].check is not None:
        keys["check_standard"] = _trend(times, check, drifts=True)
    if len(offsets) > 1:
        keys["offsets"] = [_trend(times, one, drifts=True) for one in offsets]
    return keys


def _trend(times: Any, values: Any, drifts: bool) -> dict[str, Any]:
    line = line_through(times, values, drifts)
    keys: dict[str, Any] = {"value": written_estimate(line.value, 1.0, "V")}
    if line.drift:
        keys["drift"] = written_estimate(line.drift, 1.0, "V/year")
        keys["time"] = datetime.fromtimestamp(round(line.time), UTC)
    return keys
