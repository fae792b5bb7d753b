"""From the stages' ratios to that across the network, with the network's own lines."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ....analysis.budget import Budget, UncertainNumber, combine, coverage_factor, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.result import BudgetLine, Result
from ....analysis.rounding import format_relative
from ....recording.session import RunRecord
from ...equipment.ambient import ambient_mean
from ...equipment.bath import BathSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.thermometer import probe_mean
from ...equipment.typical_resistors import unstated_key
from .stages import Stage

_TYPICAL_INSULATION, _TYPICAL_STEADINESS = 1e12, 0.02
_REPEAT, _CONFIDENCE = "change of the network", 0.999


@dataclass(frozen=True)
class Compared:
    """What one stage has found."""

    stage: Stage
    ratio: Result
    """Of the form to its resistor, or the inverse. Its budget is its own."""
    power: int
    """+1 for the first of these, −1 for the second."""
    volts: float
    """Across the form."""

    @property
    def span(self) -> tuple[float, float]:
        return self.ratio.measurand.started, self.ratio.measurand.ended


class Transfer:
    """`ratio` is the high side's resistor over the low side's."""

    def __init__(
        self,
        budget: Budget,
        record: RunRecord,
        parts: Sequence[Compared],
        bath: BathSpec | None = None,
    ) -> None:
        self._budget, self._record, self._parts, self._bath = budget, record, parts, bath
        self._network = parts[0].stage.network
        self._weights = _weights(parts)
        warmings = [self._celsius(part) - self._celsius(parts[0]) for part in parts]
        self._difference, self._noise, self._dof = self._repeat(warmings)
        log = _merged_lines(budget, parts, self._weights) + self._own_lines(warmings)
        log += self._summed(self._log_of)
        self.ratio: UncertainNumber = math.exp(log.x) * (1 + log - log.x)

    @property
    def remark(self) -> str:
        form, size = self._parts[0].stage.form, 1e6 * self._difference
        return (
            f"Against its resistor, the {form} form of {self._network.name} changed by "
            f"{size:+.3f} µΩ/Ω from the first stage to the last."
        )

    def flags(self, u: float) -> list[str]:
        """`u` is the relative standard uncertainty of the result."""
        others = math.sqrt(max(u**2 - self._excess**2 / 12, 0.0))
        is_real = abs(self._difference) > coverage_factor(self._dof, _CONFIDENCE) * self._noise
        if not (is_real and abs(self._difference) / 2 > others):
            return []
        return [
            f"{self.remark} That is beyond its scatter, and half of it, "
            f"{format_relative(abs(self._difference) / 2, 1.0, 'Ω')}, may be in the result. "
            "Tighten every link, and let the network rest for longer after each change."
        ]

    @property
    def _excess(self) -> float:
        return math.sqrt(max(self._difference**2 - self._noise**2, 0.0))

    def _summed(self, term: Callable[[Compared], UncertainNumber]) -> UncertainNumber:
        return sum(w * term(part) for w, part in zip(self._weights, self._parts, strict=True))

    def _log_of(self, part: Compared) -> float:
        """The form over its resistor, without the form's nominal value."""
        nominal = self._network.nominal_of(part.stage.form)
        return part.power * math.log(part.ratio.value) - math.log(nominal)

    def _celsius(self, part: Compared) -> float:
        """Only its changes count, so a bath whose temperature is typed in has none."""
        bath, record = self._bath, self._record
        for probe in filter(None, (self._network.thermometer, bath and bath.thermometer)):
            if (celsius := probe_mean(record, probe, *part.span)) is not None:
                return celsius
        room = None if bath else ambient_mean(record, "temperature", *part.span)
        return room.value if room else 0.0

    def _repeat(self, warmings: list[float]) -> tuple[float, float, float]:
        """The low side's change from first to last, its scatter, and that scatter's dof.

        What the seen change of temperature may explain is counted as scatter.
        """
        difference, kelvins, lines = 0.0, 0.0, []
        for part, warming in zip(self._parts, warmings, strict=True):
            if not part.stage.is_high:
                weight = part.stage.share * (1 if part.stage.is_repeat else -1)
                difference, kelvins = (
                    difference + weight * self._log_of(part),
                    kelvins + weight * warming,
                )
                scale = weight / part.ratio.value
                lines += [
                    replace(line, sensitivity=scale * line.sensitivity)
                    for line in part.ratio.budget
                    if line.evaluation == "A" or line.wanders
                ]
        alpha = self._network.alpha.value if self._network.alpha else 0.0
        lines.append(BudgetLine("warming", 0.0, "K", abs(kelvins), math.inf, alpha, "B"))
        return difference, *combine(lines)

    def _own_lines(self, warmings: list[float]) -> UncertainNumber:
        """Each term is what makes a form exceed its nominal value; the weights give the sign."""
        network, budget = self._network, self._budget

        def line(
            name: str, estimate: Uncertain, unit: str = "", remedy: str = ""
        ) -> UncertainNumber:
            shared = network.shared(name)
            return budget.type_b(f"{network.name} {name}", estimate, unit, shared, remedy=remedy)

        linked = self._summed(lambda part: network.shape(part.stage.form).wide > 1)
        # Elements in parallel fall short of their mean by the mean square of their departures.
        half = network.mismatch**2 / 2
        error = linked * line("mismatch", within(half, half), "", "Trim the elements.")
        if (imbalance := network.link_imbalance) is None:
            links = line("links", network.link_resistance, "Ω", "Use compensating resistors.")
        else:
            links = line("links", within(imbalance * network.link_resistance.value), "Ω")
        error -= linked * links / network.element
        leak = unstated(f"{network.name} states no insulation", 1 / _TYPICAL_INSULATION)
        if network.insulation:
            leak = within(0.5 / network.insulation, 0.5 / network.insulation)
        siemens = line("leakage", leak, "S", "Guard the network, or measure its insulation.")
        error += siemens * self._summed(lambda part: network.nominal_of(part.stage.form))
        kelvins = sum(w * warming for w, warming in zip(self._weights, warmings, strict=True))
        error -= self._conditions(kelvins)
        if self._excess:
            error += budget.type_b(_REPEAT, within(self._excess / 2), independent=True)
        return error

    def _conditions(self, seen: float) -> UncertainNumber:
        """The elements on the low side over those on the high, which are `seen` kelvins colder."""
        network, budget = self._network, self._budget
        steadiness = unstated(f"{network.name} states no steadiness", _TYPICAL_STEADINESS)
        if network.steadiness is not None:
            steadiness = within(network.steadiness)
        kelvins = budget.type_b(f"{network.name} steadiness", steadiness, "K", independent=True)
        if seen:  # a network lags behind its air, so it may have followed all of a change or none
            lagging = within(seen / 2, seen) if network.thermometer else within(seen, seen / 2)
            kelvins += budget.type_b(f"{network.name} warming", lagging, "K", independent=True)
        name = "temperature coefficient"
        alpha = network.alpha or unstated_key(
            f"{network.name} states no alpha", "alpha", network.element
        )
        change = budget.coefficient_times(
            kelvins, f"{network.name} {name}", alpha, "1/K", network.shared(name)
        )
        element = ResistorSpec.model_construct(
            **network.model_dump(include={"name", "laboratory", "serial", "calibrated"}),
            nominal=network.element,
            power_coefficient=network.power_coefficient,
            voltage_coefficient=network.voltage_coefficient,
        )
        low, high = (
            math.sqrt(
                sum(
                    abs(weight) * (part.volts / network.shape(part.stage.form).long) ** 2
                    for weight, part in zip(self._weights, self._parts, strict=True)
                    if part.stage.is_high == is_high
                )
            )
            for is_high in (False, True)
        )
        low = high if math.isclose(low, high) else low
        return change + element.relative_change(
            budget, None, {"voltage_V": low}, {"voltage_V": high}
        )


def _weights(parts: Sequence[Compared]) -> list[float]:
    """Positive on the low side, whose two visits are brought to the time of the high one."""

    def time_of(is_high: bool, is_repeat: bool) -> float:
        own = [x for x in parts if (x.stage.is_high, x.stage.is_repeat) == (is_high, is_repeat)]
        return statistics.fmean([sum(x.span) / 2 for x in own], [x.stage.share for x in own])

    first, middle, last = time_of(False, False), time_of(True, False), time_of(False, True)
    # A computer's clock may have been set back.
    late = (middle - first) / (last - first) if first < middle < last else 0.5
    sides = {(True, False): -1.0, (False, False): 1 - late, (False, True): late}
    return [x.stage.share * sides[x.stage.is_high, x.stage.is_repeat] for x in parts]


def _merged_lines(
    budget: Budget, parts: Sequence[Compared], weights: Sequence[float]
) -> UncertainNumber:
    """The stages' relative errors. One that several have is one line, and so cancels or adds."""
    groups: dict[tuple[str, str], list[tuple[float, BudgetLine, str]]] = {}
    gaps: dict[tuple[str, bool, bool], float] = {}
    for part, weight in zip(parts, weights, strict=True):
        stage, scale = part.stage, weight * part.power / part.ratio.value
        for line in part.ratio.budget:
            place = stage.name if line.evaluation == "A" or line.independent else stage.form
            key = (line.shared, "") if line.shared else (line.quantity, place)
            groups.setdefault(key, []).append((scale * line.sensitivity * line.u, line, place))
        for gap in part.ratio.gaps:
            key = (gap.lack, gap.is_grave, gap.may_be_poor)
            gaps[key] = gaps.get(key, 0.0) + scale * gap.sign * gap.effect
    error, names = 0.0, Counter(group[0][1].quantity for group in groups.values())
    for group in groups.values():
        _, line, place = max(group, key=lambda entry: entry[1].u)
        if not line.u:
            continue
        name = f"{line.quantity}, {place}" if names[line.quantity] > 1 else line.quantity
        dof = line.dof if math.isfinite(line.dof) else None
        estimate = Uncertain.model_construct(
            value=line.value, u=line.u, dof=dof, distribution=line.distribution or "normal"
        )
        if line.evaluation == "A":
            number = budget.type_a(name, estimate, line.unit, line.remedy)
        else:
            marks = (line.shared, line.independent, line.remedy, line.wanders)
            number = budget.type_b(name, estimate, line.unit, *marks)
        error += (number - line.value) * sum(effect for effect, _, _ in group) / line.u
    for (lack, is_grave, may_be_poor), effect in gaps.items():
        typical = None if math.isnan(effect) else abs(effect)
        error += budget.type_b(
            lack, unstated(lack, typical, is_grave=is_grave, may_be_poor=may_be_poor)
        )
    return error


def beside(part: Compared, u: float) -> Result:
    """A stage's ratio, for its flags: as uncertain as a result of the relative `u`."""
    ratio = part.ratio
    rest = math.sqrt(max((u / part.stage.share) ** 2 - (ratio.u / ratio.value) ** 2, 0.0))
    line = BudgetLine("the other stages", 0.0, "", rest, math.inf, ratio.value, "B")
    return replace(ratio, budget=(*ratio.budget, line))
