"""Whether the step number is right. A wrong one leaves no trace in the residuals."""

from dataclasses import dataclass

from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from .settings import Setup, step_shift, step_size

# A step must shift the second frequency's result by this many standard uncertainties.
_CLEAR = 6.0


@dataclass(frozen=True)
class Evidence:
    estimate: Uncertain
    volts: float
    """The result, before any correction."""
    offset: float
    difference: Uncertain | None
    """The second frequency's result less that; None where it has too few sound readings."""


def judge_step_number(evidence: Evidence, setup: Setup) -> tuple[list[str], list[str]]:
    """Flags and remarks."""
    step, estimate = step_size(setup, setup.array.frequency), evidence.estimate
    flags, remarks = _second_frequency(evidence, setup)
    if (reach := 3 * estimate.u + abs(evidence.offset)) >= step / 2:
        flags.append(
            f"The estimate is too uncertain to fix the step number: three times its uncertainty "
            f"and the thermal offset come to {_size(reach)}, and half a step is {_size(step / 2)}. "
            "Give the estimate of a calibrated meter."
        )
    if (apart := abs(evidence.volts - estimate.value)) > step / 4:
        flags.append(
            f"The result is {_size(apart)} from the estimate, which is over a quarter of a step. "
            "So the estimate is poor, and the step number is in doubt. Give a better estimate."
        )
    return flags, remarks


def _second_frequency(evidence: Evidence, setup: Setup) -> tuple[list[str], list[str]]:
    unproven, shift = "The step number is not proven:", step_shift(setup)
    if (difference := evidence.difference) is None:
        return [f"{unproven} too few readings at the second frequency are usable."], []
    found = (
        f"the second frequency changes the result by {_size(difference.value)} "
        f"(u = {_size(difference.u)}), and each wrong step would change it by {_size(shift)}."
    )
    if abs(shift) < _CLEAR * difference.u:
        return [f"{unproven} {found} Choose a second_frequency further away."], []
    if abs(difference.value) < abs(shift) / 2:
        return [], [f"The step number is proven: {found}"]
    return [f"THE STEP NUMBER MAY BE WRONG: {found} {_remedy(evidence, difference, setup)}"], []


def _remedy(evidence: Evidence, difference: Uncertain, setup: Setup) -> str:
    """An estimate near a half step may have been rounded another way at each frequency."""
    array, shift = setup.array, step_shift(setup)
    second = step_size(setup, array.second_frequency)
    rest = difference.value - second * round(difference.value / second)
    wrong = round(rest / shift)
    if abs(rest - wrong * shift) > 3 * difference.u:
        return "No whole number of steps explains that. Check the estimate, and both frequencies."
    volts = evidence.volts - wrong * step_size(setup, array.frequency)
    return (
        f"The standard is probably near {volts:.6f} V. Confirm that with a meter, and re-analyse "
        "the session with that estimate."
    )


def _size(volts: float) -> str:
    return format_quantity(volts, "V", 3)
