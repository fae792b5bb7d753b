"""Which result each point of a job is about, and what that result must meet."""

import math
from collections.abc import Sequence
from typing import TypeVar

from pydantic import ValidationError

from ...analysis.errors import InputError
from ...analysis.quantities import parse_quantity
from ...analysis.result import Measurand, Result
from ...procedures.toolkit.procedure import Expected
from ...recording.register.records import Item
from ..certificates.conformity import decide
from ..certificates.details import Requirement
from .plans import Plan, is_one_step

M = TypeVar("M", Measurand, Expected)
_LEVEL_UNITS = ("V", "A")


def main_result(plan: Plan, number: int, results: Sequence[M]) -> M | None:
    """Of the item's results in the point's step, the first at the point's level."""
    level = plan.points[number].level
    fitting = (one for one in results if not is_one_step(plan) or _is_same(one.point, level))
    return next(fitting, None)


def requirement_of(plan: Plan, number: int, item: Item, what: Measurand | Expected) -> Requirement:
    point = plan.points[number]
    nominal = point.nominal or (_usual_nominal(item, what) if point.tolerance else "")
    limits = {"tolerance": point.tolerance, "lower": point.lower, "upper": point.upper}
    given = {key: text for key, text in (limits | {"nominal": nominal}).items() if text}
    name = f"{what.artefact} {what.quantity}" + f" at {what.point}" * bool(what.point)
    stated = {"result": name, "specification": plan.specification, "rule": plan.rule}
    try:
        requirement = Requirement.model_validate(stated | given)
        trial = Measurand(what.quantity, what.unit, what.artefact, 0.0, 0.0)
        decide(requirement, Result(trial, 1.0, 1.0, math.inf, 2.0, ()))
    except ValidationError:
        if not plan.specification:
            message = "missing. Say what the tolerances come from."
            raise InputError.at(message, place=("specification",)) from None
        message = "give either a tolerance, or a lower limit, an upper one or both."
        raise InputError.at(message, place=("points", number, "tolerance")) from None
    except InputError as error:
        raise InputError.at(error.reason, place=("points", number, "tolerance")) from None
    return requirement


def _usual_nominal(item: Item, what: Measurand | Expected) -> str:
    """A resistor's own, or that of a Zener's output. An error lies about zero."""
    written = (str(item.keys.get("nominal", "")), what.point) if what.unit else ()
    return next((text for text in written if _value(text, what.unit) is not None), "")


def _is_same(point: str, level: str) -> bool:
    values = ((_value(point, unit), _value(level, unit)) for unit in _LEVEL_UNITS)
    return point == level or any(a and b and math.isclose(a, b) for a, b in values)


def _value(text: str, unit: str) -> float | None:
    try:
        return parse_quantity(text, unit)
    except InputError:
        return None
