"""Self-heating: what is left of it in a divider that should be cold, and its time constant."""

import math
from collections.abc import Sequence

import numpy as np

from ....analysis.budget import unshared_uncertainty
from ....analysis.fields import Uncertain
from ....analysis.result import Result
from ....analysis.type_a import Floats
from ...equipment.divider import DividerSpec
from ...exposure import Corner, warmth
from .stages import Stage

# For a divider that states none: of the size of the published curves. They enter no budget.
_TYPICAL_SELF_HEATING, _TYPICAL_TIME_CONSTANT = 60e-6, 300.0
_PARAMETERS = 3
# The fit counts if the time constant is this many times its standard uncertainty.
_RESOLVED = 3.0


def taken_as_cold(stage: Stage) -> tuple[DividerSpec, ...]:
    """For a scale factor, the reference's heat is corrected for."""
    setup, settings = stage.setup, stage.settings
    return {
        "scale factor": setup.dividers if settings.timing == "prompt" else (),
        "both cold": stage.dividers,
        "test divider warm": stage.dividers[:1],
        "reference warm": setup.dividers,
    }[settings.test]


def time_constant_of(divider: DividerSpec) -> float:
    return divider.time_constant.value if divider.time_constant else _TYPICAL_TIME_CONSTANT


def heat_left(divider: DividerSpec, course: Sequence[Corner], time: float) -> float:
    """The most by which that course still moves its scale factor, relatively."""
    settled = abs(divider.self_heating.value) if divider.self_heating else _TYPICAL_SELF_HEATING
    return settled * warmth(course, time, divider.rated_voltage, time_constant_of(divider))[1]


def fit_time_constant(times: Floats, curve: Sequence[Result]) -> Uncertain | None:
    """τ of a + b·exp(−t/τ), or None where the curve does not fix it.

    Its uncertainty comes from the residuals, or from what the points do not share if that is
    larger: a meter's slow change of gain bends the curve, and leaves no residual.
    """
    from scipy.optimize import minimize_scalar

    if len(curve) <= _PARAMETERS:
        return None
    ages, values = times - times[0], np.array([result.value for result in curve])
    values -= values.mean()

    def fit(log_tau: float) -> tuple[float, Floats, float]:
        design = np.column_stack((np.ones(len(ages)), np.exp(-ages / math.exp(log_tau))))
        solution = np.linalg.lstsq(design, values, rcond=None)[0]
        return float(np.sum((values - design @ solution) ** 2)), design, float(solution[1])

    grid = np.linspace(math.log(ages[1] / 10), math.log(ages[-1] * 10), 60)
    best = int(np.argmin([fit(log_tau)[0] for log_tau in grid]))
    if best in (0, len(grid) - 1):
        return None
    bounds = (grid[best - 1], grid[best + 1])
    found = minimize_scalar(lambda log_tau: fit(log_tau)[0], bounds=bounds, method="bounded")
    log_tau = float(found.x)  # pyright: ignore[reportAttributeAccessIssue]
    (squares, design, size), tau, dof = fit(log_tau), math.exp(log_tau), len(ages) - _PARAMETERS
    own = map(unshared_uncertainty, curve)
    spread = max(math.sqrt(squares / dof), math.hypot(*own) / math.sqrt(len(curve)))
    # What a change of ln τ does to the curve, less what a and b can make up for.
    slope = size * design[:, 1] * ages / tau
    leverage = float(np.linalg.norm(slope - design @ np.linalg.lstsq(design, slope, rcond=None)[0]))
    if leverage <= _RESOLVED * spread:
        return None
    return Uncertain(value=tau, u=tau * spread / leverage, dof=dof)
