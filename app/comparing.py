"""A comparison from files: tables of results, and sessions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.comparison.core import PointEvaluation, evaluate
from ..analysis.comparison.entries import Entry, entries_of_table, entry_of_result
from ..analysis.errors import InputError, suggest
from ..analysis.quantities import prefix_exponent, prefixed
from ..analysis.result import Result
from ..analysis.rounding import format_result, round_to_uncertainty
from ..analysis.tables import read_table

METHODS = ("weighted-mean", "weighted-mean-all")
_SESSION_SUFFIXES = (".h5", ".hdf5", ".journal")


@dataclass(frozen=True)
class Comparison:
    inputs: tuple[Path, ...]
    method: str
    points: tuple[PointEvaluation, ...]
    simulated: bool
    notes: tuple[str, ...]


def compare_files(paths: Sequence[Path], method: str = METHODS[0]) -> Comparison:
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggest(method, METHODS)}")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is named twice, and would count twice. Name each once.")
    entries: list[Entry] = []
    notes: list[str] = []
    simulated = False
    for path in paths:
        if path.suffix.lower() in _SESSION_SUFFIXES:
            simulated |= _add_session(path, entries, notes)
        else:
            entries += entries_of_table(read_table(path))
    points = evaluate(_named_apart(entries), exclude=method == "weighted-mean")
    return Comparison(tuple(paths), method, tuple(points), simulated, tuple(notes))


def _add_session(path: Path, entries: list[Entry], notes: list[str]) -> bool:
    from ..recording.files import open_session

    session = open_session(path)
    if not any(run.results for run in session.runs):
        raise InputError(f"{path}: the session is {session.status}, with no result. Leave it out.")
    for run in session.runs:
        notes += (f"{path.name}, {run.name}: {flag}" for flag in run.flags)
        for result in map(Result.from_record, run.results):
            entries.append(entry_of_result(session.header.laboratory, result, str(path)))
    return session.header.simulated


def _named_apart(entries: list[Entry]) -> list[Entry]:
    """A laboratory may have measured twice. In a table, though, a second row is a slip."""
    from_sessions = [e for e in entries if Path(e.source).suffix.lower() in _SESSION_SUFFIXES]
    totals = Counter((entry.lab, entry.point) for entry in from_sessions)
    seen: Counter[tuple[str, str]] = Counter()
    named = []
    for entry in entries:
        key = (entry.lab, entry.point)
        seen[key] += 1
        named.append(replace(entry, lab=f"{entry.lab} #{seen[key]}") if totals[key] > 1 else entry)
    return named


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    return {
        "method": comparison.method,
        "simulated": comparison.simulated,
        "notes": list(comparison.notes),
        "points": [_point_document(point) for point in comparison.points],
    }


def _point_document(point: PointEvaluation) -> dict[str, Any]:
    def pick(source: object, *keys: str) -> dict[str, Any]:
        return {key: getattr(source, key) for key in keys}

    reference = ("value", "u", "U", "chi2", "dof", "p")
    return {
        **pick(point, "point", "unit", "consistent"),
        "reference": pick(point.reference, *reference),
        "labs": [
            pick(lab.entry, "lab", "value", "u")
            | pick(lab, "in_reference", "d", "u_d", "U_d", "En")
            for lab in point.labs
        ],
        "pairs": [pick(pair, "a", "b", "d", "u") for pair in point.pairs],
        "rounds": [
            pick(one.reference, *reference) | pick(one, "dropped", "reason") for one in point.rounds
        ],
    }


def reference_text(point: PointEvaluation) -> str:
    reference = point.reference
    value = format_result(reference.value, reference.U, point.unit)
    test = f"χ² = {reference.chi2:.2f}, {reference.dof} dof, p = {100 * reference.p:.1f} %"
    return f"Reference value {value} (k = 2); {test}"


def difference_unit(point: PointEvaluation) -> tuple[int, str]:
    """The power of ten in which degrees of equivalence read best, and that unit."""
    exponent = prefix_exponent(max(lab.U_d for lab in point.labs), point.unit)
    return exponent, prefixed(point.unit, exponent)


def equivalence_table(point: PointEvaluation) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    exponent, unit = difference_unit(point)
    per = f" ({unit})" if unit else ""
    rows = [
        (
            lab.entry.lab,
            format_result(lab.entry.value, 2 * lab.entry.u, point.unit),
            *round_to_uncertainty(lab.d, lab.U_d, exponent),
            f"{lab.En:.2f}",
            "yes" if lab.in_reference else "no",
        )
        for lab in point.labs
    ]
    return ("Laboratory", "Result (k = 2)", f"d{per}", f"U(d){per}", "En", "In reference"), rows
