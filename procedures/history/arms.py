"""What a folder of sessions holds of a divider and of its arms."""

from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...recording.overview import session_paths
from ..equipment.divider import DividerSpec
from ..equipment.divider_arms import latest_of, measurements_in
from ..results import results_of
from .observations import Findings, latest_analyses


def measured_keys(folder: Path, divider: DividerSpec, example: bool) -> dict[str, Any]:
    """Only an example bench, which cannot run on hardware, draws on simulated sessions."""
    if not divider.arms:
        raise InputError("it serves a divider's arms. Add high_arm and low_arm, or remove it.")
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Name the one that holds the sessions.")
    found = Findings()
    overviews = latest_analyses(session_paths(folder), found)
    if found.problems:
        raise InputError(f"{found.problems[0]} Mend it, or move it out of {folder}.")
    each = (
        one
        for overview in overviews
        if overview.session.header.simulated == example
        for run in overview.session.runs
        for one in measurements_in(run, results_of(run), divider, overview.path.name)
    )
    latest = latest_of(sorted(each, key=lambda one: one.time), divider)
    return {"measured": [one.model_dump(mode="json", exclude_defaults=True) for one in latest]}
