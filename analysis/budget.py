"""Uncertainty budgets by the GUM's law of propagation, evaluated by GTC."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from .fields import Uncertain
from .result import BudgetLine, Gap, Measurand, Result

# GTC's uncertain real number: it follows ordinary arithmetic.
UncertainNumber = Any

# GTC gives no sensitivity coefficient for an input whose uncertainty is exactly zero.
_TRACE, _ONLY_TRACES = 1e-70, 1e-45
# Below this relative uncertainty of a distance, the second order adds under 2 % to its line.
_NONLINEAR = 0.2
# With fewer, the coverage factor is beyond any use, and soon beyond a float.
_FEWEST_DOF = 0.1


class Unstated(Uncertain):
    """Stands in for an input that the bench does not state. See `unstated`."""

    lack: str
    typical: float | None
    is_grave: bool
    may_be_poor: bool = False


def unstated(
    lack: str,
    typical: float | None,
    value: float = 0.0,
    is_grave: bool = False,
    may_be_poor: bool = False,
) -> Unstated:
    """For `Budget.type_b`, which gives it no line but tells what a `typical` error would do.

    `lack` is a clause such as "R1 states no alpha". The typical size never enters an uncertainty.
    """
    return Unstated(
        value=value, u=0.0, lack=lack, typical=typical, is_grave=is_grave, may_be_poor=may_be_poor
    )


class Budget:
    """Collects independent inputs. Calculate with what it returns, then ask for the result."""

    def __init__(self) -> None:
        self._inputs: list[tuple[UncertainNumber, BudgetLine]] = []
        self._unstated: list[tuple[UncertainNumber, Unstated]] = []
        self._shared: dict[tuple[str, str, Uncertain], UncertainNumber] = {}

    def type_a(
        self, quantity: str, estimate: Uncertain, unit: str = "", remedy: str = "", shared: str = ""
    ) -> UncertainNumber:
        """`shared` names readings that other results rest on too."""
        return self._add(replace(_line(quantity, estimate, unit, "A", remedy), shared=shared))

    def type_b(
        self,
        quantity: str,
        estimate: Uncertain,
        unit: str = "",
        shared: str = "",
        independent: bool = False,
        remedy: str = "",
        wanders: bool = False,
    ) -> UncertainNumber:
        """Repeated runs have this error in common: partly if it `wanders`, not if `independent`.

        `shared` names it, so that other measurements can have it too. Asked twice for the same
        named error, this gives the same number, and the budget has one line.
        """
        key = (quantity, shared, estimate)
        if shared and key in self._shared:
            return self._shared[key]
        if isinstance(estimate, Unstated):
            number = _number(estimate.value, 0.0, math.inf)
            self._unstated.append((number, estimate))
        else:
            line = replace(_line(quantity, estimate, unit, "B", remedy), wanders=wanders)
            number = self._add(replace(line, shared=shared, independent=independent and not shared))
        self._shared[key] = number
        return number

    def coefficient_times(
        self,
        distance: UncertainNumber,
        quantity: str,
        coefficient: Uncertain,
        unit: str,
        shared: str,
        remedy: str = "",
    ) -> UncertainNumber:
        """A correction such as α·ΔT, with the second-order term of the GUM's clause 5.1.2.

        Without it, "0 ± 10 ppm/K" at "0 ± 0.1 K" from the reference would count for nothing.
        """
        number = self.type_b(quantity, coefficient, unit, shared, remedy=remedy)
        estimate = float(getattr(distance, "x", distance))
        doubts = (gap.effect for gap in self._gaps_in(distance) if math.isfinite(gap.effect))
        spread = math.hypot(_uncertainty_of(distance), *doubts)
        reach = math.hypot(estimate, spread) if spread > _NONLINEAR * abs(estimate) else estimate
        error = (number - coefficient.value) * math.copysign(reach, estimate)
        return coefficient.value * distance + error

    def result(self, number: UncertainNumber, measurand: Measurand) -> Result:
        lines = tuple(
            replace(line, sensitivity=_sensitivity(number, source)) for source, line in self._inputs
        )
        u = _uncertainty_of(number)
        if any(line.dof < 1 for line in lines):
            dof = max(combine(lines)[1], _FEWEST_DOF)
        else:
            dof = float(number.df) if u else math.inf
        k = coverage_factor(dof)
        return Result(measurand, float(number.x), u, dof, k, lines, self._gaps_in(number))

    def _add(self, line: BudgetLine) -> UncertainNumber:
        number = _number(line.value, line.u, line.dof)
        self._inputs.append((number, line))
        return number

    def _gaps_in(self, number: UncertainNumber) -> tuple[Gap, ...]:
        slopes = ((_sensitivity(number, source), one) for source, one in self._unstated)
        return tuple(
            Gap(
                one.lack,
                math.nan if one.typical is None else abs(c * one.typical),
                one.is_grave,
                1 if c > 0 else -1,
                one.may_be_poor,
            )
            for c, one in slopes
            if c
        )


def _line(
    quantity: str, estimate: Uncertain, unit: str, evaluation: Literal["A", "B"], remedy: str
) -> BudgetLine:
    dof = math.inf if estimate.dof is None else estimate.dof
    line = BudgetLine(quantity, estimate.value, unit, estimate.u, dof, 0.0, evaluation)
    return replace(line, distribution=estimate.distribution, remedy=remedy)


def _number(value: float, u: float, dof: float) -> UncertainNumber:
    from GTC import ureal

    # GTC takes no fewer degrees of freedom than 1. `Budget.result` allows for that.
    return ureal(value, u, max(dof, 1.0)) if u else ureal(value, _TRACE)


def _uncertainty_of(number: UncertainNumber) -> float:
    u = float(getattr(number, "u", 0.0))
    return u if u > _ONLY_TRACES else 0.0


def _sensitivity(number: UncertainNumber, source: UncertainNumber) -> float:
    from GTC import reporting

    return float(reporting.sensitivity(number, source)) if hasattr(number, "u") else 0.0


def within(half_width: float, value: float = 0.0) -> Uncertain:
    """A rectangular distribution."""
    return Uncertain(value=value, u=abs(half_width) / math.sqrt(3), distribution="rectangular")


def coverage_factor(dof: float, probability: float = 0.95) -> float:
    """Student's t for a two-sided interval."""
    from scipy.special import ndtri, stdtrit

    upper = (1 + probability) / 2
    return float(ndtri(upper) if math.isinf(dof) else stdtrit(dof, upper))


def combine(lines: Iterable[BudgetLine]) -> tuple[float, float]:
    """The standard uncertainty of independent lines, and its Welch-Satterthwaite dof."""
    parts = [(line.contribution, line.dof) for line in lines]
    u = math.hypot(*(contribution for contribution, _ in parts))
    return u, effective_dof(u, parts)


def unshared_uncertainty(result: Result) -> float:
    """The part of its standard uncertainty that no other result has."""
    return combine(line for line in result.budget if not _is_shared(line))[0]


def with_shared_names(result: Result, scope: str) -> Result:
    """Each shared line that has no name gets one, which holds for this artefact within `scope`."""
    start = f"{scope}: {result.measurand.artefact}"
    lines = (
        replace(line, shared=line.shared or f"{start}: {line.quantity}")
        if _is_shared(line)
        else line
        for line in result.budget
    )
    return replace(result, budget=tuple(lines))


def _is_shared(line: BudgetLine) -> bool:
    return bool(line.shared) or (line.evaluation == "B" and not line.independent)


def effective_dof(u: float, parts: Iterable[tuple[float, float]]) -> float:
    """Welch-Satterthwaite, from each independent contribution to `u` and its dof."""
    spread = sum((contribution / u) ** 4 / dof for contribution, dof in parts) if u else 0.0
    return 1 / spread if spread else math.inf
