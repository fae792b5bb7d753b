"""From the runs' results to the stated ones: means, coverage factor, CMC and conformity."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from ....analysis.errors import InputError, suggest
from ....analysis.quantities import format_quantity, parse_quantity, split_quantity
from ....analysis.repeats import Origin
from ....analysis.result import BudgetLine, Result
from ....analysis.rounding import round_to_uncertainty
from ....analysis.scale.inherited import gathered
from ....analysis.statement.capabilities import kind_of, least_uncertainty, size_of
from ....analysis.statement.expansion import (
    TWO_SIGMA,
    Allowance,
    falls_short,
    k_for_two_sigma,
    raised_to,
)
from ....analysis.statement.mean import (
    BETWEEN_DAYS,
    BETWEEN_RUNS,
    Mean,
    Repeat,
    is_same_point,
    mean_of,
)
from ....procedures.equipment.divider import DividerSpec
from ....procedures.equipment.resistor import ResistorSpec
from ....procedures.equipment.zener import ZenerSpec
from ...sessions import summary
from ..conformity import Decision, decide
from ..content import Condition, Earlier, Raised, Stated, manner_of
from ..details import ForResults
from ..request import Details
from .conditions import conditions_of
from .equipment import Inventory, Names
from .sources import Run

_LEVELS = ("test_current_A", "test_voltage_V", "voltage_V")
_GROSS_CHANGE = 0.1


@dataclass(frozen=True, eq=False)
class Point:
    """What becomes one stated result."""

    parts: list[tuple[Run, Result]]
    mean: Mean

    @property
    def runs(self) -> list[Run]:
        return [run for run, _ in self.parts]


def points_of(runs: Sequence[Run], inventory: Inventory, details: Details) -> list[Point]:
    groups: list[list[tuple[Run, Result]]] = []
    for run in runs:
        name = inventory.names[run].in_phrase
        for result in run.results:
            lines = tuple(replace(line, quantity=name(line.quantity)) for line in result.budget)
            alike = (
                group
                for group in (groups if details.order.combine else ())
                if group[-1][0] is not run
                and all(is_same_point(result.measurand, one.measurand) for _, one in group)
            )
            if (group := next(alike, None)) is None:
                groups.append(group := [])
            group.append((run, replace(result, budget=lines)))
    return [Point(_as_stored(group), _mean(group)) for group in groups]


def state(points: Sequence[Point], inventory: Inventory, details: Details) -> dict[Point, Stated]:
    entries = {
        key: _entries(key, points, details) for key in ("conformity", "declared", "previous")
    }
    stated = {
        point: _stated(
            point,
            inventory.names[point.runs[0]],
            details,
            *(found[point] for found in entries.values()),
        )
        for point in points
    }
    return dict(zip(stated, _told_apart(list(stated.values()), details), strict=True))


def _told_apart(results: list[Stated], details: Details) -> Iterator[Stated]:
    """Results with one title differ in their timing or method, or else in their time."""

    def keys(one: Stated) -> tuple[str, str, str]:
        what = one.result.measurand
        return what.artefact, one.title, manner_of(what, details.wording)

    alike, same = Counter(keys(one)[:2] for one in results), Counter(map(keys, results))
    for one in results:
        key, began = keys(one), datetime.fromtimestamp(one.result.measurand.started, UTC)
        timing = key[2] if alike[key[:2]] > same[key] else ""
        time = f"{began:%Y-%m-%d %H:%M} UTC" if same[key] > 1 else ""
        point = ", ".join(filter(None, (one.point, time)))
        yield replace(one, point=point, title=", ".join(filter(None, (one.title, timing, time))))


def _as_stored(group: list[tuple[Run, Result]]) -> list[tuple[Run, Result]]:
    return [
        (run, next(one for one in run.results if one.measurand is result.measurand))
        for run, result in group
    ]


def _mean(group: list[tuple[Run, Result]]) -> Mean:
    if len(group) == 1:
        return Mean(group[0][1], 1)
    repeats = []
    for run, result in group:
        if not result.u > 0:
            raise InputError(f"{run.source.path}: {result.name} has no uncertainty to combine.")
        method = f"{run.source.session.header.laboratory}: {run.record.procedure}"
        repeats.append(Repeat(result, Origin.of(result, method, run.record.settings)))
    return mean_of(repeats)


def _entries(key: str, points: Sequence[Point], details: Details) -> dict[Point, list[int]]:
    """The places, in one of the order's lists, of the entries that hold for each point."""
    found: dict[Point, list[int]] = {point: [] for point in points}
    for number, entry in enumerate(getattr(details.order, key)):
        meant = [p for p in points if any(_is_meant(entry, *_names(*part)) for part in p.parts)]
        if key != "conformity" and entry.result not in {p.mean.result.name for p in meant}:
            # What is said of a whole item is not said of its linearity or its time constant.
            meant = [point for point in meant if kind_of(point.mean.result)] or meant
        if not meant and not _is_left_out(entry, points):
            hint = suggest(entry.result, {point.mean.result.name for point in points})
            if entry.run:
                hint = f"Check the name, and that run {entry.run} has it."
            raise details.order_error((key, number, "result"), f"no such result here. {hint}")
        for point in meant:
            found[point].append(number)
    return found


def _names(run: Run, result: Result) -> tuple[int, str, str]:
    return run.place, result.name, result.measurand.artefact


def _is_meant(entry: ForResults, place: int, name: str, artefact: str) -> bool:
    return entry.result in ("", name, artefact) and entry.run in (None, place + 1)


def _is_left_out(entry: ForResults, points: Sequence[Point]) -> bool:
    """One order may serve a session whose items get a certificate each."""
    sources = {run.source for point in points for run in point.runs}
    return any(
        _is_meant(entry, place, result["name"], result["artefact"])
        for source in sources
        for place, record in enumerate(source.session.runs)
        for result in record.results
    )


def _stated(
    point: Point,
    names: Names,
    details: Details,
    limits: list[int],
    declared: list[int],
    previous: list[int],
) -> Stated:
    lab, wording, result = details.laboratory, details.wording, point.mean.result
    if lab.coverage_factor:
        result = replace(result, k=k_for_two_sigma(result.dof))
    nominal, known = _nominal_and_known(point)
    capability = least_uncertainty(lab.capabilities, result, nominal)
    stated, raised = _raised(result, capability, declared, details)
    conditions = [
        replace(one, value=names.in_name(one.value)) if isinstance(one.value, str) else one
        for one in conditions_of(result, point.parts)
    ]
    where = wording.figure(names.in_name(result.measurand.point) or _level(conditions))
    quantity = wording.heading(names.in_name(result.measurand.quantity))
    counts = {"runs": len(point.parts), "days": point.mean.days}
    mean = wording("mean_of_days" if point.mean.days > 1 else "mean", **counts)
    return Stated(
        result=replace(stated, budget=_budget(result, stated, details)),
        evaluated_U=result.U,
        probability=TWO_SIGMA if lab.coverage_factor or raised else 0.95,
        quantity=quantity,
        point=where,
        title=wording("at_point", quantity=quantity, point=where) if where else quantity,
        conditions=tuple(conditions),
        nominal=nominal,
        previous=_previous(result, previous, details) or known,
        capability=capability,
        accredited=capability is not None if lab.capabilities else None,
        raised=raised,
        mean=mean if len(point.parts) > 1 else "",
        decisions=tuple(_decision(stated, nominal, number, details) for number in limits),
    )


def _raised(
    result: Result, capability: float | None, declared: list[int], details: Details
) -> tuple[Result, Raised]:
    least, printed = capability or 0.0, float(round_to_uncertainty(0, result.U)[1])
    sizes = []
    for number in declared:
        written, place = details.order.declared[number].U, ("declared", number, "U")
        try:
            sizes.append(Allowance.read(written, result.measurand.unit).at(size_of(result)))
        except InputError as error:
            raise details.order_error(place, f"for {result.name}: {error}") from None
        if sizes[-1] < (1 - 1e-9) * max(min(result.U, printed), least):
            lowest = max(result.U, least)
            size = summary.relative_text(lowest, result) or summary.uncertainty_text(lowest, result)
            why = "CMC" if least > result.U else "evaluated U"
            message = f"{written} is below the {why} of {result.name}, which is {size}."
            raise details.order_error(place, f"{message} Only a larger U may be declared.")
    if sizes:
        return raised_to(result, max(least, *sizes)), "declared"
    if capability and falls_short(result, capability):
        return raised_to(result, capability), "capability"
    return result, ""


def _budget(evaluated: Result, stated: Result, details: Details) -> tuple[BudgetLine, ...]:
    """It adds up to the stated uncertainty."""
    wording, unit = details.wording, stated.measurand.unit
    lines = [
        replace(line, quantity=wording.term(line.quantity))
        if line.quantity in (BETWEEN_RUNS, BETWEEN_DAYS)
        else line
        for line in gathered(evaluated.budget, unit)
    ]
    if stated.u > evaluated.u:
        u = math.sqrt(stated.u**2 - evaluated.u**2)
        lines.append(
            BudgetLine(wording("allowance"), 0.0, unit, u, math.inf, 1.0, "B", "", "normal")
        )
    return tuple(lines)


def _level(conditions: list[Condition]) -> str:
    """A resistor's point is the current or the voltage at which it was measured."""
    applied = {one.key: one for one in conditions if one.role == "set"}
    level = next((applied[key] for key in _LEVELS if key in applied), None)
    return format_quantity(float(level.value), level.unit, 6) if level else ""


def _nominal_and_known(point: Point) -> tuple[float | None, Earlier | None]:
    """From what the bench file said of the item in the first of the runs."""
    what = point.mean.result.measurand
    item, nominal, known = point.runs[0].spec_of(what.artefact), None, None
    if isinstance(item, ResistorSpec) and what.quantity == "resistance":
        nominal, known = item.nominal, item.value
    elif isinstance(item, ZenerSpec) and what.quantity == "voltage":
        output = item.output(nominal := float(what.conditions.get("nominal_V", 0.0)))
        # A known value is in SI volts.
        known = output.value if output and "josephson_constant" not in what.conditions else None
    elif isinstance(item, DividerSpec) and what.quantity == "scale factor":
        nominal = float(what.conditions.get("nominal", item.nominal))
        is_alike = nominal == item.nominal and what.conditions.get("timing") == "prompt"
        known = item.scale_factor if is_alike else None
    day = datetime.fromtimestamp(what.started, UTC).date()
    # A re-analysis may have brought in the value of this very calibration.
    if not known or not item or (item.calibrated and item.calibrated >= day):
        return nominal, None
    return nominal, Earlier(known.value, item.calibrated, item.certificate)


def _previous(result: Result, numbers: list[int], details: Details) -> Earlier | None:
    """Of those that name a whole item, the one that fits: a Zener has a value for each output."""
    unit = result.measurand.unit
    for number in reversed(numbers):
        entry = details.order.previous[number]
        try:
            figure, written = split_quantity(entry.value)
            value = parse_quantity(entry.value, unit) if unit or written else float(figure)
        except InputError as error:
            raise details.order_error(("previous", number, "value"), str(error)) from None
        if abs(value - result.value) <= _GROSS_CHANGE * size_of(result):
            return Earlier(value, entry.calibrated, entry.certificate, entry.value)
        if entry.result == result.name or unit == "Ω":
            message = f"it is over 10 % from {result.name}. Check its prefix, and whose it is."
            raise details.order_error(("previous", number, "value"), message)
    return None


def _decision(result: Result, nominal: float | None, number: int, details: Details) -> Decision:
    requirement = details.order.conformity[number]
    if requirement.tolerance and not requirement.nominal and kind_of(result) == "scale factor":
        requirement = requirement.model_copy(update={"nominal": nominal and repr(nominal)})
    try:
        return decide(requirement, result)
    except InputError as error:
        raise details.order_error(("conformity", number), f"for {result.name}: {error}") from None
