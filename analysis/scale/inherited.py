"""A reference's value from a scale brings its lines by name, to cancel or add in a later result."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pydantic import Field

from ..budget import combine, coverage_factor
from ..fields import Model
from ..result import BudgetLine, Result, stored_dof
from .links import folded

_JOINT = " calibration: "
_DATE = re.compile(r" of \d{4}-\d\d-\d\d$")


class ScaleLine(Model):
    quantity: str
    """What the cause is called."""
    shared: str = Field(min_length=1)
    """Its name in every result that has it."""
    u: float = Field(gt=0)
    """Its standard uncertainty."""
    unit: str = ""
    """That of its uncertainty."""
    dof: float | None = Field(default=None, gt=0)
    """Its degrees of freedom, unless they are infinite."""
    effect: float
    """What one standard uncertainty of it adds to the value, in ohms and with its sign."""

    @classmethod
    def of(cls, line: BudgetLine) -> "ScaleLine":
        names = {"quantity": line.quantity, "shared": line.shared, "unit": line.unit}
        return cls(**names, u=line.u, dof=stored_dof(line.dof), effect=line.sensitivity * line.u)

    def in_budget(self, factor: float = 1.0, start: str = "") -> BudgetLine:
        figures = (0.0, self.unit, self.u, self.dof or math.inf, factor * self.effect / self.u)
        return BudgetLine(start + self.quantity, *figures, "B", self.shared, "normal")


class FromScale(Model):
    lines: tuple[ScaleLine, ...]
    """The causes of the value's uncertainty."""
    flags: tuple[str, ...] = ()
    """The scale's doubts about the value."""
    simulated: bool = False
    """The scale rests on simulated ratios."""

    def name_of(self, shared: str, u: float) -> str:
        """The scale's name for one of the standard's own errors, such as that of its alpha.

        The name ends in the date of calibration, which the scale has since changed.
        """
        stem = _DATE.sub("", shared)
        alike = (x for x in self.lines if _DATE.sub("", x.shared) == stem and math.isclose(x.u, u))
        return next((line.shared for line in alike), shared)


def with_inherited_lines(result: Result, inherited: Mapping[str, Sequence[ScaleLine]]) -> Result:
    """Each line that `inherited` names gives way to its causes. One cause makes one line."""
    replaced = [line for line in result.budget if line.shared in inherited]
    if not replaced:
        return result
    lines = [line for line in result.budget if line.shared not in inherited]
    places = {folded(line.shared): n for n, line in enumerate(lines) if line.shared and line.u}
    for whole in replaced:
        start = whole.quantity.removesuffix(" calibration") + _JOINT
        for cause in inherited[whole.shared]:
            new = cause.in_budget(whole.sensitivity, start)
            place = places.setdefault(folded(cause.shared), len(lines))
            if place == len(lines):
                lines.append(new)
                continue
            if (old := lines[place]).wanders:  # only half its variance is in common
                old = replace(old, u=old.u * math.sqrt(0.5), wanders=False)
                lines.append(replace(old, shared="", independent=True))
            slope = old.sensitivity + new.sensitivity * new.u / old.u
            lines[place] = replace(old, sensitivity=slope)
    u, dof = combine(lines)
    return replace(result, u=u, dof=dof, k=coverage_factor(dof), budget=tuple(lines))


def gathered(lines: Iterable[BudgetLine], unit: str, below: float = math.inf) -> list[BudgetLine]:
    """For reading: of each reference's inherited lines, those `below` a contribution become one."""
    kept: list[BudgetLine] = []
    groups: dict[str, list[BudgetLine]] = {}
    for line in lines:
        name, joint, _ = line.quantity.partition(_JOINT)
        is_small = joint and line.shared and line.contribution < below
        (groups.setdefault(name, []) if is_small else kept).append(line)
    for name, group in groups.items():
        rest = f": {len(group)} smaller lines" * math.isfinite(below)
        u, dof = combine(group)
        whole = BudgetLine(f"{name} calibration{rest}", 0.0, unit, u, dof, 1.0, "B", "", "normal")
        kept.append(group[0] if rest and len(group) == 1 else whole)
    return kept
