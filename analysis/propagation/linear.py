"""The GUM's law of propagation, with correlations and Welch-Satterthwaite."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..budget import coverage_factor, effective_dof
from ..errors import InputError
from ..type_a import Floats
from .equation import Operation
from .problem import Input, Output, Problem

_ValueAndSlopes = tuple[np.float64, Floats]


@dataclass(frozen=True)
class Line:
    input: Input
    sensitivity: float
    """In the result's unit per the input's unit."""

    @property
    def signed(self) -> float:
        return self.sensitivity * self.input.u

    @property
    def contribution(self) -> float:
        return abs(self.signed)


@dataclass(frozen=True)
class Propagated:
    output: Output
    value: float | None
    """None for a table, which has no model."""
    u: float
    dof: float
    k: float
    lines: tuple[Line, ...]

    @property
    def U(self) -> float:
        return self.k * self.u


def propagate(problem: Problem) -> list[Propagated]:
    if not problem.equations:
        return [_combine(problem, problem.outputs[0], None, problem.sensitivities)]
    solved = _differentiate(problem)
    results = []
    for output in problem.outputs:
        value, slopes = solved[output.name]
        sensitivities = (slopes / output.scale).tolist()
        results.append(_combine(problem, output, float(value) / output.scale, sensitivities))
    return results


def correlation_between(problem: Problem, one: Propagated, other: Propagated) -> float | None:
    if not (one.u and other.u):
        return None
    a, b = (np.array([line.signed / r.u for line in r.lines]) for r in (one, other))
    return float(np.clip(a @ problem.correlation_matrix @ b, -1, 1))


def _combine(
    problem: Problem, output: Output, value: float | None, sensitivities: Sequence[float]
) -> Propagated:
    lines = tuple(Line(*pair) for pair in zip(problem.inputs, sensitivities, strict=True))
    largest = max(line.contribution for line in lines) or 1.0
    if not largest < 1e150:
        raise InputError("a contribution is too large to calculate with. Check the exponents.")
    parts = []
    # Correlated inputs are one term of Welch-Satterthwaite, with the fewest dof among them.
    for group in problem.groups:
        signed = np.array([lines[index].signed for index in group]) / largest
        variance = float(signed @ problem.correlation_matrix[np.ix_(group, group)] @ signed)
        dofs = (lines[index].input.dof for index in group if lines[index].signed)
        parts.append((largest * math.sqrt(max(variance, 0)), min(dofs, default=math.inf)))
    u = math.hypot(*(contribution for contribution, _ in parts))
    dof = effective_dof(u, parts)
    k = problem.k or coverage_factor(dof, problem.probability)
    return Propagated(output, value, u, dof, k, lines)


def _differentiate(problem: Problem) -> dict[str, _ValueAndSlopes]:
    """Each quantity's value, and its exact derivative with respect to each input."""
    unit_vectors, zeros = np.eye(len(problem.inputs)), np.zeros(len(problem.inputs))
    solved = {
        one.name: (np.float64(one.value * one.scale), vector * one.scale * bool(one.u))
        for one, vector in zip(problem.inputs, unit_vectors, strict=True)
    }
    for equation in problem.equations:
        try:
            with np.errstate(all="ignore"):
                solved[equation.name] = equation.fold(
                    solved, lambda number: (np.float64(number), zeros), _chain_rule
                )
        except InputError as error:
            raise InputError(f"the equation for {equation.name}: {error}") from None
    return solved


def _chain_rule(operation: Operation, arguments: Sequence[_ValueAndSlopes]) -> _ValueAndSlopes:
    values = [value for value, _ in arguments]
    value, slopes = operation.compute(*values), np.zeros_like(arguments[0][1])
    for outer, (_, inner) in zip(operation.slopes(*values), arguments, strict=True):
        if inner.any():
            slopes += outer * inner
    if not (np.isfinite(value) and np.isfinite(slopes).all()):
        raise InputError(
            f"'{operation.name}' of {' and '.join(f'{one:g}' for one in values)} has no finite "
            f"{'derivative' if np.isfinite(value) else 'value'}. Check the inputs' values."
        )
    return value, slopes
