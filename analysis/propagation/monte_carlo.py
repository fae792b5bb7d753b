"""Propagation of distributions, and the check of the linear result (GUM Supplement 1, 7 and 8)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..budget import coverage_factor
from ..errors import InputError
from ..rounding import numerical_tolerance
from ..type_a import Floats
from .linear import Propagated
from .problem import DIVISORS, Input, Problem

USUAL_DRAWS, FEWEST_DRAWS, MOST_DRAWS = 10**6, 10**4, 10**8
_DRAWS_TO_DECIDE = 10**7
# The draws of a block stay in the processor's cache.
_BLOCK = 2**14


@dataclass(frozen=True)
class Check:
    draws: int
    seed: int
    mean: float | None
    u: float | None
    """None where an input has so few degrees of freedom that there is no variance."""
    interval: tuple[float, float]
    """Probabilistically symmetric."""
    shortest: tuple[float, float]
    linear_interval: tuple[float, float]
    tolerance: float
    undefined: int
    """The draws for which the model has no value."""
    holds: bool | None
    """None where the draws are too few to tell."""

    @property
    def difference(self) -> float:
        return _farthest(self.interval, self.linear_interval)


def check_linear(
    problem: Problem, results: Sequence[Propagated], draws: int | None, seed: int, digits: int
) -> list[Check]:
    """Without `draws`: a million, and ten million if those leave the answer open."""
    count = draws or USUAL_DRAWS
    if not FEWEST_DRAWS <= count <= MOST_DRAWS // len(results):
        most = MOST_DRAWS // len(results)
        raise InputError(f"--draws {count}: give {FEWEST_DRAWS} to {most}, or 0 for no check.")
    samples = draw_outputs(problem, count, seed)
    pairs = zip(results, samples, strict=True)
    checks = [_judge(problem, result, sample, seed, digits) for result, sample in pairs]
    affordable = len(results) <= 10 and len(problem.inputs) <= 50
    if draws is None and affordable and any(check.holds is None for check in checks):
        return check_linear(problem, results, _DRAWS_TO_DECIDE, seed, digits)
    return checks


def draw_outputs(problem: Problem, count: int, seed: int) -> Floats:
    """A row of draws for each output, in its unit."""
    generator = np.random.default_rng(seed)
    samples = np.zeros((len(problem.outputs), count))
    mixers = [_mixer(problem, group) for group in problem.groups]
    with np.errstate(all="ignore"):
        for start in range(0, count, _BLOCK):
            block, size = samples[:, start : start + _BLOCK], min(_BLOCK, count - start)
            drawn: dict[int, Any] = {}
            for group, mixer in zip(problem.groups, mixers, strict=True):
                inputs = [problem.inputs[index] for index in group]
                drawn.update(zip(group, _draw_group(inputs, mixer, generator, size), strict=True))
            _apply_model(problem, drawn, block)
    return samples


def _apply_model(problem: Problem, drawn: dict[int, Any], block: Floats) -> None:
    """`drawn` holds each input's deviations, in standard uncertainties."""
    if not problem.equations:
        for index, sensitivity in enumerate(problem.sensitivities):
            drawn[index] *= sensitivity * problem.inputs[index].u
            block[0] += drawn[index]
        return
    values = {}
    for index, one in enumerate(problem.inputs):
        drawn[index] *= one.u * one.scale
        drawn[index] += one.value * one.scale
        values[one.name] = drawn[index]
    for equation in problem.equations:
        values[equation.name] = equation.fold(values, float, lambda op, args: op.compute(*args))
    for row, output in zip(block, problem.outputs, strict=True):
        np.divide(values[output.name], output.scale, out=row)


def _mixer(problem: Problem, group: list[int]) -> Floats:
    """A root of the correlation matrix. Unlike Cholesky's, it exists for r = 1."""
    eigenvalues, vectors = np.linalg.eigh(problem.correlation_matrix[np.ix_(group, group)])
    return (vectors * np.sqrt(np.clip(eigenvalues, 0, None))) @ vectors.T


def _draw_group(
    inputs: Sequence[Input], mixer: Floats, generator: np.random.Generator, size: int
) -> list[Any]:
    if len(inputs) == 1:
        return [_draw(inputs[0], generator, size)]
    normal = mixer @ generator.standard_normal((len(inputs), size))
    # Inputs with the same degrees of freedom share their scale: a multivariate t.
    dofs = sorted({one.t_dof for one in inputs} - {math.inf})
    widening = {dof: np.sqrt(dof / generator.chisquare(dof, size)) for dof in dofs}
    return [
        _bounded(one, row) if one.distribution in DIVISORS else row * widening.get(one.t_dof, 1)
        for one, row in zip(inputs, normal, strict=True)
    ]


def _draw(one: Input, generator: np.random.Generator, size: int) -> Any:
    if not one.u:
        return 0.0
    limit = DIVISORS.get(one.distribution, 0.0)
    match one.distribution:
        case "rectangular":
            return generator.uniform(-limit, limit, size)
        case "triangular":
            return generator.triangular(-limit, 0, limit, size)
        case "u-shaped":
            return limit * np.sin(generator.uniform(-math.pi / 2, math.pi / 2, size))
    if math.isinf(one.dof):
        return generator.standard_normal(size)
    return generator.standard_t(one.dof, size)


def _bounded(one: Input, normal: Floats) -> Floats:
    """Normal draws, mapped rank for rank onto a bounded distribution."""
    from scipy.special import erf

    shape = erf(normal / math.sqrt(2))
    if one.distribution == "triangular":
        shape = np.sign(shape) * (1 - np.sqrt(1 - np.abs(shape)))
    elif one.distribution == "u-shaped":
        shape = np.sin(shape * math.pi / 2)
    return DIVISORS[one.distribution] * shape


def _judge(problem: Problem, result: Propagated, sample: Floats, seed: int, digits: int) -> Check:
    draws, centre = len(sample), result.value or 0.0
    sample.sort()
    if not np.isfinite(sample[[0, -1]]).all():
        sample = sample[np.isfinite(sample)]
    count, tail = len(sample), (1 - problem.probability) / 2
    if count * tail < 10:
        raise InputError(
            f"{count} of {draws} Monte Carlo draws give {result.output.name} a value, too few for "
            "the coverage interval. Give more --draws, or --draws 0 for no check."
        )
    outside = round(count * tail)
    interval = float(sample[outside - 1]), float(sample[-outside])
    first = int(np.argmin(sample[-2 * outside :] - sample[: 2 * outside]))
    shortest = float(sample[first]), float(sample[first - 2 * outside])
    # Two standard deviations of each end, from the binomial scatter of its rank.
    reach = round(2 * math.sqrt(outside * (1 - tail)))
    noise = max(float(sample[i + reach] - sample[i - reach]) / 2 for i in (outside, -outside))
    half_width = result.u * coverage_factor(result.dof, problem.probability)
    linear = centre - half_width, centre + half_width
    sample -= centre
    offset = float(sample.mean())
    u = math.sqrt(max(float(sample @ sample) - count * offset**2, 0) / (count - 1))
    tolerance = numerical_tolerance(result.u or u, digits)
    excess = _farthest(interval, linear) - tolerance
    holds = False if count < draws else None if abs(excess) < noise else excess <= 0
    fewest = min((line.input.t_dof for line in result.lines if line.signed), default=math.inf)
    return Check(
        draws=draws,
        seed=seed,
        mean=centre + offset if fewest > 1 else None,
        u=u if fewest > 2 and math.isfinite(u) else None,
        interval=interval,
        shortest=shortest,
        linear_interval=linear,
        tolerance=tolerance,
        undefined=draws - count,
        holds=holds,
    )


def _farthest(one: tuple[float, float], other: tuple[float, float]) -> float:
    return max(abs(one[0] - other[0]), abs(one[1] - other[1]))
