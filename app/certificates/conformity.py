"""Statements of conformity, each with its decision rule."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from ...analysis.errors import InputError
from ...analysis.quantities import (
    conversion_factor,
    format_quantity,
    parse_quantity,
    split_quantity,
)
from ...analysis.result import Result
from ...analysis.rounding import round_to_uncertainty
from .details import Requirement

Verdict = Literal["pass", "conditional pass", "conditional fail", "fail"]

RULES = {
    "simple": "Simple acceptance: an item passes if the value lies within the limits. The "
    "uncertainty is not taken into account, so at a limit the risk of a false pass is 50 %.",
    "guard-band": "Guarded acceptance, with a guard band of U: an item passes if the value lies "
    "within the limits by U or more. The risk of a false pass is at most 2.5 % at either limit.",
    "non-binary": "Non-binary statement, with a guard band of U: pass within the limits by U or "
    "more; conditional pass within them by less; conditional fail outside them by up to U; "
    "otherwise fail. The risk of a false pass is at most 2.5 % at either limit.",
}


@dataclass(frozen=True)
class Decision:
    result: Result
    specification: str
    rule: str
    lower: float | None
    upper: float | None
    verdict: Verdict

    @property
    def limits_text(self) -> str:
        unit = self.result.measurand.unit
        lower, upper = (None if x is None else _text(x, unit) for x in (self.lower, self.upper))
        if lower and upper:
            return f"{lower} to {upper}"
        return f"at least {lower}" if lower else f"at most {upper}"


def decide(requirement: Requirement, result: Result) -> Decision:
    """From the figures as printed, so that a reader of the certificate comes to the same."""
    lower, upper = _limits(requirement, result.measurand.unit)
    value, expanded = map(Decimal, round_to_uncertainty(result.value, result.U))
    margin = min(value - lower, upper - value)
    verdict: Verdict
    if margin >= (0 if requirement.rule == "simple" else expanded):
        verdict = "pass"
    elif requirement.rule != "non-binary" or margin < -expanded:
        verdict = "fail"
    else:
        verdict = "conditional pass" if margin >= 0 else "conditional fail"
    low, high = (float(limit) if limit.is_finite() else None for limit in (lower, upper))
    return Decision(result, requirement.specification, RULES[requirement.rule], low, high, verdict)


def _limits(requirement: Requirement, unit: str) -> tuple[Decimal, Decimal]:
    if written := requirement.tolerance:
        written = written.strip().removeprefix("±")
        if unit and not requirement.nominal:
            raise InputError("a tolerance needs the value that it lies about. Add nominal.")
        nominal = _number(requirement.nominal, unit, 0.0)
        stated_in = split_quantity(written)[1]
        relative = nominal and stated_in and conversion_factor(stated_in, "") is not None
        width = abs(nominal) * _number(written, "") if relative else _number(written, unit)
        lower, upper = nominal - width, nominal + width
    else:
        lower = _number(requirement.lower, unit, -math.inf)
        upper = _number(requirement.upper, unit, math.inf)
    if lower >= upper:
        raise InputError("no value lies within these limits. Check their order and their signs.")
    return lower, upper


def _number(text: str | None, unit: str, default: float = 0.0) -> Decimal:
    if text and not unit and not split_quantity(text)[1]:
        return split_quantity(text)[0]  # a scale factor has no unit
    return Decimal(repr(parse_quantity(text, unit) if text else default))


def _text(limit: float, unit: str) -> str:
    if not unit and abs(limit) < 0.1:
        return format_quantity(limit * 1e6, "ppm", 12)
    return format_quantity(limit, unit)
