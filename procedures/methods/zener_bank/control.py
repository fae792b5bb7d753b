"""The tests of a night: against the references' drift lines, and against the nights before."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ....analysis.designs.control import f_limit, t_limit
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ...equipment.zener_bank import OUT_OF_CONTROL, Trend
from .night import Inputs, Night


@dataclass(frozen=True)
class Departure:
    name: str
    volts: float
    limit: float

    @property
    def excess(self) -> float:
        return abs(self.volts) / self.limit if self.limit else 0.0

    def words(self, usual: str) -> str:
        side = "above" if self.volts > 0 else "below"
        return (
            f"{self.name} is {_volts(abs(self.volts))} {side} {usual}, where "
            f"{_volts(self.limit)} is allowed."
        )


def from_predictions(night: Night) -> list[Departure]:
    """Each reference's assigned value less its own drift line's."""
    references, found = night.setup.bank.references, []
    count = len(references)
    for number, reference in enumerate(references if count > 1 else ()):
        inputs = Inputs(night)
        mean = sum(map(inputs.predicted, range(count))) / count
        volts = mean + inputs.difference(number) - inputs.predicted(number)
        result = inputs.budget.result(volts, Measurand("", "V", "", *night.times))
        # A correlation that was assumed for caution must not make this test the keener.
        common = (((n == number) - 1 / count) * inputs.common_part(n) for n in range(count))
        doubts = (gap.effect for gap in result.gaps if math.isfinite(gap.effect))
        limit = t_limit(result.dof) * math.hypot(result.u, *common, *doubts)
        found.append(Departure(reference.name, result.value, limit))
    return found


def from_history(night: Night, assigned: list[Result]) -> list[Departure]:
    """Each reference's place in the bank, less its usual one."""
    trends = night.control.offsets if night.control else ()
    mean = math.fsum(result.value for result in assigned) / len(assigned)
    return [
        _departure(result.measurand.artefact, result, trend, night, mean)
        for result, trend in zip(assigned, trends, strict=False)
    ]


def control_flags(
    night: Night, assigned: list[Result], left_right: Result, check: Result | None
) -> Iterator[str]:
    kept = "The restraint has not been changed."
    if worst := _worst(from_predictions(night)):
        advice = "It may have stepped, or its channel has an EMF."
        if len(assigned) == 2:
            advice = "Either reference may have stepped."
        yield f"{worst.words('its drift line')} {advice} {kept}"
    if (control := night.control) is None:
        return
    usual = control.repeatability
    if usual and night.deviation > usual * math.sqrt(f_limit(night.dof, control.dof)):
        yield (
            f"{OUT_OF_CONTROL}the pairs scatter by {_volts(night.deviation)}, and usually by "
            f"{_volts(usual)}. Look for a loose lead, a draught or a noisy standard."
        )
    for result, trend in ((check, control.check_standard), (left_right, control.left_right)):
        if result and trend:
            departure = _departure(f"the {result.measurand.quantity}", result, trend, night)
            yield from [OUT_OF_CONTROL + departure.words("its history")] * (departure.excess > 1)
    if worst := _worst(from_history(night, assigned)):
        yield f"{OUT_OF_CONTROL}{worst.words('its usual place in the bank')} {kept}"


def untested(night: Night, has_check: bool) -> list[str]:
    control, bank = night.control, night.setup.bank
    tests = {"the repeatability": control and control.repeatability}
    tests["the left-right effect"] = control and control.left_right and 1.0
    tests["the check standard"] = not has_check or (control and control.check_standard and 1.0)
    if not (lacking := [name for name, known in tests.items() if not known]):
        return []
    return [
        f"Not tested, for lack of earlier nights: {', '.join(lacking)}. The history of "
        f"{bank.name} needs five nights with the same references."
    ]


def _departure(
    name: str, result: Result, trend: Trend, night: Night, less: float = 0.0
) -> Departure:
    usual = trend.at(night.middle)
    # Earlier nights may have agreed by luck, but not better than tonight's readings do.
    own = next(line.contribution for line in result.budget if line.evaluation == "A")
    limit = t_limit(usual.dof) * max(usual.u, own)
    return Departure(name, result.value - less - usual.value, limit)


def _worst(departures: list[Departure]) -> Departure | None:
    """One reference that steps moves the others too, by a share of that."""
    return max((d for d in departures if d.excess > 1), key=lambda d: d.excess, default=None)


def _volts(volts: float) -> str:
    return format_quantity(volts, "V", 2)
