"""The printed certificate's tables of conditions and results."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...analysis.quantities import format_quantity, prefix_exponent, prefixed
from ...analysis.result import Result
from ...analysis.rounding import (
    deviation_scale,
    dof_text,
    format_relative,
    round_to_uncertainty,
)
from ...analysis.statement.capabilities import kind_of
from ...analysis.statement.expansion import rounded_up
from ..sessions import summary
from .content import RAISED_TEXTS, Condition, Measurement, Stated
from .wording import Wording

_MARKS = {"not_accredited": "*", "raised_to_capability": "†", "raised_as_declared": "‡"}
_AMBIENT = ("temperature", "humidity", "pressure")
_NONE = "–"
# Within this factor, the times of a series are given as one range.
_ALIKE_TIMES = 1.5
# 10 nV of 9.999 994 V is still 0.001 µV/V.
_ALL_BUT = 0.9999


def measurement_tables(one: Measurement, say: Wording) -> dict[str, Any]:
    common = _common(one)
    series: dict[str, list[Stated]] = {}
    errors = _errors_beside(one.results)
    for stated in one.results:
        if not any(stated is error for error in errors.values()):
            series.setdefault(stated.quantity, []).append(stated)
    marks = {key for stated in one.results for key in _mark_keys(stated)}
    means = dict.fromkeys(stated.mean for stated in one.results)
    if len(means) > 1:
        means = [f"{stated.title}: {stated.mean}" for stated in one.results if stated.mean]
    notes = [
        *(f"{mark} {say(key)}" for key, mark in _MARKS.items() if key in marks),
        *means,
        *[say("previous_note")] * any(stated.previous for stated in one.results),
    ]
    return {
        "tables": [_table(results, errors, common, say) for results in series.values()],
        "notes": list(filter(None, notes)),
        "conditions": list(_condition_rows(one, common, say)),
    }


def with_budgets(one: Measurement) -> list[Stated]:
    """A scale factor's budget would repeat that of its error."""
    errors = _errors_beside(one.results)
    return [stated for stated in one.results if id(stated) not in errors]


def _errors_beside(results: Sequence[Stated]) -> dict[int, Stated]:
    """For the `id` of each scale factor, the error that says the same."""
    errors = {one.point: one for one in results if kind_of(one.result) == "error"}
    factors = (one for one in results if kind_of(one.result) == "scale factor")
    return {id(one): errors[one.point] for one in factors if one.point in errors}


def _common(one: Measurement) -> dict[str, list[Condition]]:
    """The conditions that are said once, since they are the same for all that have them."""
    found: dict[str, list[Condition]] = {}
    for condition in (condition for stated in one.results for condition in stated.conditions):
        found.setdefault(condition.key, []).append(condition)
    first = [s for s in one.results if s.quantity == one.results[0].quantity]

    def is_common(key: str, each: list[Condition]) -> bool:
        if not all(any(c.key == key for c in stated.conditions) for stated in first):
            return False
        numbers = [c.value for c in each if not isinstance(c.value, str)]
        if len({c.role for c in each}) > 1 or not numbers or each[0].role in ("set", "reference"):
            return len({(c.role, _value_text(c.value, c.unit, c.U)) for c in each}) == 1
        if key == "temperature_C":
            return max(numbers) - min(numbers) <= 2 * max(c.U or 0.1 for c in each)
        return each[0].name in _AMBIENT or max(numbers) <= _ALIKE_TIMES * min(numbers)

    return {key: each for key, each in found.items() if is_common(key, each)}


def _condition_rows(
    one: Measurement, common: dict[str, list[Condition]], say: Wording
) -> Iterator[list[str]]:
    def row(name: str, values: list[Any], unit: str, U: float | None, role: str) -> list[str]:
        ends = (say.term(_value_text(end, unit, U)) for end in (min(values), max(values)))
        cells = (say.span(*ends), _uncertainty_text(U, unit))
        return [say.heading(name), *map(say.figure, cells), say(f"{role}_condition")]

    around = {each.quantity for each in one.surroundings}
    in_bath = any(each.name.startswith("bath") for each in one.surroundings)
    for each in common.values():
        first, expanded = each[0], max(c.U or 0.0 for c in each)
        # The rows of the room and the bath say that already, but for the pressure under oil.
        is_said = first.name in around and not (in_bath and first.name == "pressure")
        is_a_mean = (first.name, first.role) == ("temperature", "measured")
        if first.role == "reference" or is_a_mean or not is_said:
            name = "mean temperature" if is_a_mean else first.name
            yield row(name, [c.value for c in each], first.unit, expanded, first.role)
    for each in one.surroundings:
        yield row(each.name, [each.lowest, each.highest], each.unit, each.U, each.role)


def _table(
    results: list[Stated], errors: dict[int, Stated], common: dict[str, Any], say: Wording
) -> dict[str, Any]:
    def error(one: Stated) -> Stated | None:
        return errors.get(id(one))

    def condition(key: str) -> Callable[[Stated], str]:
        def cell(one: Stated) -> str:
            found = next((c for c in one.conditions if c.key == key), None)
            if found is None or isinstance(found.value, str):
                return say.term(str(found.value)) if found else ""
            text = _value_text(found.value, found.unit, found.U)
            if found.role == "set":
                return "" if text in one.point.replace("−", "-").replace(",", ".") else text
            mark = say("reference_condition") if found.role == "reference" else ""
            doubt = f"U = {_uncertainty_text(found.U, found.unit)}" if found.U else ""
            return "\n".join(filter(None, (text, mark or doubt)))

        return cell

    def factors(one: Stated) -> str:
        both = (stated for stated in (one, error(one)) if stated)
        return " / ".join(dict.fromkeys(f"{stated.result.k:.2f}" for stated in both))

    own = {c.key: c.name for one in results for c in one.conditions if c.key not in common}
    beside = next(filter(None, map(error, results)), None)
    columns: list[tuple[str, Callable[[Stated], str]]] = [
        (say("point"), lambda one: one.point),
        *((say.heading(name), condition(key)) for key, name in own.items()),
        (say("nominal"), lambda one: _plain(one.nominal, one.result)),
        (f"{results[0].quantity} ± U", _stated_text),
        (f"{beside.quantity} ± U" if beside else "", lambda one: _stated_text(error(one))),
        (say("relative"), lambda one: "" if beside else _relative_text(one)),
        ("k", factors),
        (say("dof"), lambda one: "" if beside else dof_text(one.result.dof)),
        (say("deviation"), lambda one: "" if beside else _deviation_text(one)),
        (say("previous"), _previous_text),
    ]
    filled = [(title, cells) for title, cell in columns if any(cells := list(map(cell, results)))]
    return {
        "headings": [title for title, _ in filled],
        "rows": [
            [say.figure(cell) or _NONE for cell in row]
            for row in zip(*(cells for _, cells in filled), strict=True)
        ],
        "strong": [place for place, (title, _) in enumerate(filled) if title.endswith(" ± U")],
    }


def _mark_keys(stated: Stated) -> list[str]:
    keys = ["not_accredited"] if stated.accredited is False else []
    return [*keys, RAISED_TEXTS[stated.raised]] if stated.raised else keys


def _stated_text(stated: Stated | None) -> str:
    if stated is None:
        return ""
    result, marks = stated.result, "".join(_MARKS[key] for key in _mark_keys(stated))
    return f"{summary.value_text(result.value, result.U, result.measurand.unit)} {marks}".strip()


def _relative_text(stated: Stated) -> str:
    """Rounding must not take it below the CMC either."""
    result = stated.result
    if result.measurand.unit == "°C" or not summary.relative_text(result.U, result):
        return ""
    part = float(round_to_uncertainty(0, result.U / abs(result.value))[1])
    least = rounded_up(_ALL_BUT * (stated.capability or 0.0) / abs(result.value))
    return format_relative(max(part, least), 1.0, result.measurand.unit)


def _deviation_text(stated: Stated) -> str:
    if not stated.nominal:
        return ""
    result = stated.result
    factor, unit = deviation_scale(result.measurand.unit, stated.nominal)
    printed = float(round_to_uncertainty(result.value, result.U)[0])
    deviation, spread = (printed - stated.nominal) * factor, result.U * factor
    exponent = prefix_exponent(max(abs(deviation), spread), unit)
    figure = round_to_uncertainty(deviation, spread, exponent)[0]
    return f"{'+' * (float(figure) > 0)}{figure} {prefixed(unit, exponent)}"


def _previous_text(stated: Stated) -> str:
    if (earlier := stated.previous) is None:
        return ""
    parts = (_plain(earlier.value, stated.result), str(earlier.calibrated or ""))
    return "\n".join(filter(None, parts))


def _plain(value: float | None, result: Result) -> str:
    if value is None:
        return ""
    if summary.in_ppm(result.value, result.U, result.measurand.unit):
        return format_quantity(value * 1e6, "ppm", 12)
    return format_quantity(value, result.measurand.unit)


def _value_text(value: float | str, unit: str, U: float | None) -> str:
    if isinstance(value, str):
        return value
    exponent, shown = (2, "hPa") if unit == "Pa" else (0, unit)
    if U:
        return f"{round_to_uncertainty(value, U, exponent)[0]} {shown}"
    digits = {"°C": 5, "%": 3, "s": 3 if value < 1000 else 5, "h": 3, "W": 4, "Pa": 6}.get(unit, 9)
    return format_quantity(value / 10**exponent, shown, digits)


def _uncertainty_text(U: float | None, unit: str) -> str:
    exponent, shown = {"Pa": (2, "hPa"), "°C": (0, "K")}.get(unit, (0, unit))
    return f"{round_to_uncertainty(0, U, exponent)[1]} {shown}" if U else _NONE
