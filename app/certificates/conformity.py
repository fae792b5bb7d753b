"""Statements of conformity, each with its decision rule."""

import math
from dataclasses import dataclass
from decimal import Decimal

from ...analysis.conformity import Rule, Verdict, verdict_on
from ...analysis.errors import InputError
from ...analysis.quantities import (
    conversion_factor,
    format_quantity,
    parse_quantity,
    split_quantity,
)
from ...analysis.result import Result
from .details import Requirement
from .wording import Wording


@dataclass(frozen=True)
class Decision:
    result: Result
    specification: str
    rule: Rule
    lower: float | None
    upper: float | None
    verdict: Verdict

    @property
    def rule_key(self) -> str:
        """Of its text in the wording."""
        return f"rule_{self.rule.replace('-', '_')}"

    @property
    def limits_text(self) -> str:
        return self.limits_in(Wording())

    def limits_in(self, wording: Wording) -> str:
        unit = self.result.measurand.unit
        lower, upper = (None if x is None else _text(x, unit) for x in (self.lower, self.upper))
        if lower and upper:
            return wording.span(lower, upper)
        return wording("at_least", limit=lower) if lower else wording("at_most", limit=upper)


def decide(requirement: Requirement, result: Result) -> Decision:
    lower, upper = _limits(requirement, result.measurand.unit)
    verdict = verdict_on(result.value, result.U, lower, upper, requirement.rule)
    low, high = (float(limit) if limit.is_finite() else None for limit in (lower, upper))
    return Decision(result, requirement.specification, requirement.rule, low, high, verdict)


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
