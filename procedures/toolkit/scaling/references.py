"""A resistor measured against two references in turn, and the mean of both results."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ....analysis.budget import combine, coverage_factor
from ....analysis.fields import Model
from ....analysis.repeats import shared_errors
from ....analysis.result import BudgetLine, Gap, Result
from ....analysis.rounding import format_relative
from ....analysis.scale.inherited import ScaleLine, with_inherited_lines
from ....analysis.statement.mean import mean_line, mean_measurand
from ....recording.session import Column, RunRecord
from ...equipment.resistor import ResistorSpec
from ...errors import NoResultError, RefusedError, require, require_dof
from ..procedure import Reduction, Series

Setup = TypeVar("Setup", bound=Model)

REFERENCE = Column("reference", "", "0 against the first reference, 1 the second", "integer")
DISAGREEMENT = "disagreement of the references"
COMMON_CALIBRATION = "common part of the references' calibrations"
_ALIKE = 0.01
# A difference that comes by chance less often than this is a flag.
_FLAGGED = 0.9973


def references_of(setup: Any) -> tuple[ResistorSpec, ...]:
    """Of a setup with the roles `reference` and `second_reference`."""
    return tuple(one for one in (setup.reference, setup.second_reference) if one)


def with_each_reference(setup: Setup) -> list[Setup]:
    """For each reference, the setup that has no other."""
    roles = ({"reference": one, "second_reference": None} for one in references_of(setup))
    return [setup.model_copy(update=update) for update in roles]


def reference_labels(setup: Any) -> tuple[Column, ...]:
    """The label that `reduce_against_each` goes by. With one reference there is none."""
    return (REFERENCE,) if setup.second_reference else ()


def check_references(setup: Any) -> None:
    first, second = setup.reference, setup.second_reference
    for reference in (first, second) if second else ():
        require(reference, "value")
        require_dof(reference)
    if second and abs(second.nominal / first.nominal - 1) > _ALIKE:
        message = (
            f"as a second reference it needs the nominal value of {first.name}. "
            "Measure against it in a step of its own."
        )
        raise RefusedError("nominal", message, second)


def reduce_against_each(
    record: RunRecord,
    setup: Setup,
    table: str,
    reduce: Callable[[RunRecord, Setup], Reduction],
    label: str = REFERENCE.name,
) -> Reduction:
    """`reduce` knows of one reference. It gets the rows of `table` that have that one's label."""
    setups: list[Any] = with_each_reference(setup)
    if len(setups) == 1 or table not in record.tables:
        return reduce(record, setups[0])
    whole, parts, problems = record.tables[table], {}, {}
    for place, one in enumerate(setups):
        rows = whole[label] == place
        try:
            if not rows.any():
                raise NoResultError("There are no readings yet.")
            part = reduce(replace(record, tables={**record.tables, table: whole.select(rows)}), one)
        except NoResultError as error:
            problems[one.reference.name] = f"Against {one.reference.name}: {error}"
            continue
        used = np.zeros(len(whole), dtype=bool)
        used[rows] = part.used[table]
        parts[one.reference.name] = replace(part, used={**part.used, table: used})
    if not parts:
        raise NoResultError(" ".join(problems.values()))
    mean = mean_of_references(parts)
    flags = (f"The result rests on {next(iter(parts))} alone. {x}" for x in problems.values())
    return replace(mean, flags=(*mean.flags, *flags))


def mean_of_references(parts: Mapping[str, Reduction]) -> Reduction:
    """From the reduction against each reference, by its name. Each has a budget of its own."""
    each = list(parts.values())
    if len(each) == 1:
        return each[0]
    results = {name: part.results[0] for name, part in parts.items()}
    ratios = tuple(ratio for part in each for ratio in part.ratios)
    difference, u, dof = _difference(*(_with_causes(*part) for part in parts.items()))
    lines = _mean_lines(results) + _common_calibration(results)
    first, second = results.values()
    if abs(difference) > coverage_factor(dof) * u:
        excess, unit = math.sqrt(difference**2 - u**2) / 2, first.measurand.unit
        remedy = f"Compare {' with '.join(parts)}, or have both calibrated again."
        line = BudgetLine(DISAGREEMENT, 0.0, unit, excess, math.inf, 1.0, "B", remedy=remedy)
        lines += (replace(line, distribution="normal"),)
    total, freedom = combine(lines)
    what = mean_measurand([first.measurand, second.measurand], [0.5, 0.5])
    value, k = (first.value + second.value) / 2, coverage_factor(freedom)
    mean = Result(what, value, total, freedom, k, lines, _mean_gaps(first, second))

    size, allowed = (
        format_relative(x, value, what.unit) for x in (abs(difference), coverage_factor(dof) * u)
    )
    name, other = parts
    seen = (
        f"Against {other} the result is {size} {'higher' if difference > 0 else 'lower'} than "
        f"against {name}, where their uncertainties allow {allowed}."
    )
    flags, remarks = (_joined(parts, key) for key in ("flags", "remarks"))
    if abs(difference) > coverage_factor(dof, _FLAGGED) * u:
        flags += (f"{seen} One of the references may have changed: compare them with a third.",)
    remarks += (f"The result is the mean against {name} and {other}. {seen}",)
    used = {
        table: np.logical_or.reduce([part.used[table] for part in each if table in part.used])
        for table in {table: None for part in each for table in part.used}
    }
    cautions = tuple(dict.fromkeys(text for part in each for text in part.cautions))
    return Reduction((mean,), flags, remarks, used, _series(each), cautions, ratios)


def _with_causes(name: str, part: Reduction) -> Result:
    """Values from one scale have much in common, so that they must agree more closely."""
    result, sides = part.results[0], (ratio.reference for ratio in part.ratios)
    known = next((side.known.budget for side in sides if side.name == name and side.known), ())
    causes = [ScaleLine.of(line) for line in known if line.u]
    own = (line.shared for line in result.budget if line.quantity == f"{name} calibration")
    return with_inherited_lines(result, dict.fromkeys(own, causes) if causes else {})


def _difference(first: Result, second: Result) -> tuple[float, float, float]:
    """With its u and dof. Only an error that has one name in both is sure to cancel."""
    before, after = shared_errors(first), shared_errors(second)
    lines: dict[object, BudgetLine] = {}
    for side, result in enumerate((first, second)):
        for place, line in enumerate(result.budget):
            if line.shared:
                left = after.get(line.shared, 0.0) - before.get(line.shared, 0.0)
                lines[line.shared] = replace(line, u=abs(left), sensitivity=1.0)
            if line.wanders or not line.shared:
                share = math.sqrt(0.5) if line.shared else 1.0
                lines[side, place] = replace(line, u=share * line.u)
    return second.value - first.value, *combine(lines.values())


def _mean_lines(results: Mapping[str, Result]) -> tuple[BudgetLine, ...]:
    groups: dict[object, list[tuple[float, BudgetLine]]] = {}
    for name, result in results.items():
        seen: list[object] = []
        for line in result.budget:
            if not line.shared and (line.evaluation == "A" or line.independent):
                line = replace(line, quantity=f"{line.quantity}, against {name}")
            seen.append(key := (line.shared or line.quantity, line.unit))
            groups.setdefault((key, seen.count(key)), []).append((0.5, line))
    # A type B line is common to the runs of its procedure even if it has no name yet.
    named = ([(w, replace(x, shared=x.shared or "both")) for w, x in g] for g in groups.values())
    return tuple(
        replace(mean_line(group), shared=original[0][1].shared)
        for group, original in zip(named, groups.values(), strict=True)
    )


def _common_calibration(results: Mapping[str, Result]) -> tuple[BudgetLine, ...]:
    """Two values that are typed in most likely came down one chain, so their mean is no better.

    With this line their two halves add linearly. Values from a scale bring their own lines.
    """
    lines = [
        line
        for name, result in results.items()
        for line in result.budget
        if line.quantity == f"{name} calibration"
    ]
    if len(lines) != 2 or lines[0].shared == lines[1].shared:
        return ()
    u = math.sqrt(lines[0].contribution * lines[1].contribution / 2)
    unit, dof = next(iter(results.values())).measurand.unit, min(line.dof for line in lines)
    shared = common_calibration_name([line.shared for line in lines])
    remedy = "Take the references' values from a scale, which knows what they have in common."
    return (
        BudgetLine(
            COMMON_CALIBRATION, 0.0, unit, u, dof, 1.0, "B", shared, "normal", remedy=remedy
        ),
    )


def common_calibration_name(calibrations: Sequence[str]) -> str:
    return " with ".join(sorted(calibrations))


def _mean_gaps(*results: Result) -> tuple[Gap, ...]:
    gaps: dict[str, Gap] = {}
    for gap in (gap for result in results for gap in result.gaps):
        other = gaps.get(gap.lack)
        signed = gap.sign * gap.effect / 2 + (other.sign * other.effect if other else 0.0)
        gaps[gap.lack] = replace(gap, effect=abs(signed), sign=-1 if signed < 0 else 1)
    return tuple(gaps.values())


def _joined(parts: Mapping[str, Reduction], key: str) -> tuple[str, ...]:
    """What is said against one reference alone begins with its name."""
    said = {name: getattr(part, key) for name, part in parts.items()}

    def is_common(text: str) -> bool:
        return all(text in some for some in said.values()) and not text.startswith("Left out")

    texts = (
        text if is_common(text) else f"Against {name}: {text}"
        for name, own in said.items()
        for text in own
    )
    return tuple(dict.fromkeys(texts))


def _series(parts: Sequence[Reduction]) -> tuple[Series, ...]:
    if not (each := [series for part in parts for series in part.series[:1]]):
        return ()
    time = np.concatenate([series.time for series in each])
    values, order = np.concatenate([series.values for series in each]), np.argsort(time)
    return (replace(each[0], time=time[order], values=values[order]),)
