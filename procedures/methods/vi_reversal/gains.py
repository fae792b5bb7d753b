"""The output meter's gain over the input meter's: as compared, or from their certificates."""

import math
from dataclasses import dataclass

from ....analysis.budget import Budget, UncertainNumber, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....analysis.type_a import reversal_amplitude
from ....recording.session import RunRecord, Table
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.selection import blocks_of
from ...toolkit.skew import skew_error
from .settings import Settings, Setup, expected_output, gain_voltage, ranges
from .switch_errors import emf_error, noise_advice

_SIGNS = {"input": -1, "output": +1}
_DISAGREEMENT = 2.0
# A comparison is poor below this part of a range, if it also costs this many times the ULCA's u.
_FAR_DOWN, _COSTLY = 0.05, 3.0


@dataclass(frozen=True)
class _Comparison:
    time: float
    ratio: Uncertain


class Gains:
    """`compared` and `used` are the rows that count, and `volts` each meter's amplitude."""

    def __init__(
        self,
        record: RunRecord,
        setup: Setup,
        settings: Settings,
        compared: Table,
        used: Table,
        volts: dict[str, float],
    ) -> None:
        self._record, self._meters = record, _meters(setup, settings)
        self._setup = setup
        self._compared, self._used, self._volts = compared, used, volts
        self._level = gain_voltage(setup, settings)
        self._comparisons = [_comparison_of(block) for block in blocks_of(compared).values()]
        if not self._comparisons:
            raise NoResultError("The meters' gains could not be compared: check their wiring.")
        self._ways: list[Result] = []
        for way in (
            (self._as_compared, self._as_calibrated) if _are_calibrated(self._meters) else ()
        ):
            budget = Budget()
            self._ways.append(budget.result(way(budget), Measurand("", "", "", 0.0, 0.0)))
        self._trusts_certificates = bool(self._ways) and _doubt(self._ways[1]) < self._ways[0].u

    def ratio(self, budget: Budget) -> UncertainNumber:
        """At the voltages of the measurement, whichever way is better."""
        ratio = (self._as_calibrated if self._trusts_certificates else self._as_compared)(budget)
        for role, sign in _SIGNS.items():
            digit = self._errors(budget, role).resolution(self._used[role])
            ratio *= 1 + sign * digit / self._volts[role]
        return ratio

    def flags(self) -> list[str]:
        flags = []
        if any(abs(one.ratio.value - 1) > 1e-3 for one in self._comparisons):
            flags.append(
                "The meters differ by over 0.1 %: they were not in parallel when compared."
            )
        elif self._trusts_certificates:
            compared, calibrated = self._ways
            difference = abs(compared.value - calibrated.value)
            if difference > _DISAGREEMENT * math.hypot(compared.U, calibrated.U):
                flags.append(
                    f"The meters' gain ratio was measured {difference * 1e6:.3g} ppm away from "
                    "what their certificates give. Check both meters' gains in the bench file."
                )
        if self._record.status != "running" and len(self._comparisons) < 2:
            flags.append("The meters' gains were compared only once.")
        return flags

    def remarks(self) -> list[str]:
        if not self._trusts_certificates:
            return []
        compared, calibrated = (f"{way.u * 1e6:.2g} ppm" for way in self._ways)
        return [
            f"The gain ratio is from the meters' certificates (u = {calibrated}), since comparing "
            f"them at {format_quantity(self._level, 'V')} gave it less well (u = {compared})."
        ]

    def _as_compared(self, budget: Budget) -> UncertainNumber:
        before, after = self._comparisons[0], self._comparisons[-1]
        remedy = "Raise gain_readings or nplc."
        gain = budget.type_a("gain ratio before", before.ratio, remedy=remedy)
        if after is not before:
            share = (float(self._used["elapsed"].mean()) - before.time) / (after.time - before.time)
            later = budget.type_a("gain ratio after", after.ratio, remedy=remedy)
            gain = (1 - share) * gain + share * later
        stated = math.hypot(*(meter.stability or 0 for meter, _ in self._meters.values()))
        # Only what the comparisons' own noise does not explain is a change of gain.
        change = (after.ratio.value - before.ratio.value) ** 2
        seen = math.sqrt(max(change - before.ratio.u**2 - after.ratio.u**2, 0.0)) / 2
        error = budget.type_b("gain ratio stability", within(max(stated, seen)), wanders=True)
        error += skew_error(budget, self._record, self._compared, "input", "skew in the gain ratio")
        if self._setup.switch:  # each comparison follows a closing of its own
            volts = self._level * math.sqrt(len(self._comparisons))
            error += emf_error(budget, self._setup, "switch EMF in the gain ratio", volts)
        for role, sign in _SIGNS.items():
            errors = self._errors(budget, role)
            digit = errors.resolution(self._compared[role], "resolution when compared")
            error += sign * (self._bend(budget, role) - digit / self._level)
        return gain * (1 + error)

    def _bend(self, budget: Budget, role: str) -> UncertainNumber:
        """It counts twice: where the meter was compared, and where it measures."""
        (meter, span), volts = self._meters[role], self._volts[role]
        shared = meter.shared(f"linearity from {self._level:.2g} V to {volts:.2g} V")
        estimate = within(_bend_limit(meter, span, volts, self._level))
        remedy = _remedy(self._meters)
        return budget.type_b(f"{role} meter linearity", estimate, "", shared, remedy=remedy)

    def _as_calibrated(self, budget: Budget) -> UncertainNumber:
        gains = {}
        for role, (meter, _) in self._meters.items():
            errors = self._errors(budget, role)
            gains[role] = 1 + errors.gain() + errors.linearity(self._volts[role])
            change = within(meter.stability or 0)
            gains[role] += budget.type_b(f"{role} meter stability", change, wanders=True)
        return gains["output"] / gains["input"]

    def _errors(self, budget: Budget, role: str) -> MeterErrors:
        times = float(self._used["time"][0]), float(self._used["time"][-1])
        return MeterErrors(budget, self._record, *self._meters[role], times, f"{role} meter")


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    meters, level = _meters(setup, settings), gain_voltage(setup, settings)
    volts = {"input": settings.voltage, "output": expected_output(setup, settings)}
    ulca, warnings = setup.ulca.transresistance, []
    for role, (meter, span) in meters.items():
        u = within(_bend_limit(meter, span, volts[role], level)).u
        lowest = min(level, volts[role])
        if lowest >= _FAR_DOWN * span or u <= _COSTLY * ulca.u / ulca.value:
            continue
        if lowest == volts[role]:
            cause, remedy = f"{meter.name} reads only", "Raise the voltage."
        elif not _are_calibrated(meters):
            cause, remedy = f"The meters are compared where {meter.name} reads", _remedy(meters)
        else:
            continue
        warnings.append(
            f"{cause} {format_quantity(lowest, 'V', 3)} on its {span:g} V range, so its linearity "
            f"adds about {2e6 * u:.0f} µΩ/Ω to the expanded uncertainty. {remedy}"
        )
    return (*warnings, *noise_advice(setup))


def _meters(setup: Setup, settings: Settings) -> dict[str, tuple[MeterSpec, float]]:
    """Each meter and its range, by its column."""
    pairs = zip((setup.input_meter, setup.ulca.output_meter), ranges(setup, settings), strict=True)
    return dict(zip(_SIGNS, pairs, strict=True))


def _are_calibrated(meters: dict[str, tuple[MeterSpec, float]]) -> bool:
    return all(meter.has_gain_on(span) for meter, span in meters.values())


def _remedy(meters: dict[str, tuple[MeterSpec, float]]) -> str:
    named = " and of ".join(f"{one.name} on its {span:g} V range" for one, span in meters.values())
    return f"State the calibrated gain of {named}, or choose a voltage that gives both one range."


def _bend_limit(meter: MeterSpec, span: float, volts: float, compared: float) -> float:
    if abs(volts - compared) < 1e-3 * span:
        return 0.0
    return meter.linearity_on(span) * math.hypot(1 / volts, 1 / compared)


def _doubt(way: Result) -> float:
    """Its uncertainty, with what a typical value of each missing input would add."""
    return math.hypot(way.u, *(gap.effect for gap in way.gaps if math.isfinite(gap.effect)))


def _comparison_of(block: Table) -> _Comparison:
    """The source's noise is common to both meters."""
    time, polarity = block["elapsed"] - block["elapsed"].mean(), block["polarity"]
    difference = block["output"] - block["input"]
    volts = reversal_amplitude(time, polarity, block["input"])
    if not volts:
        raise NoResultError("The input meter does not see the source. Check the wiring.")
    excess = reversal_amplitude(time, polarity, difference)
    rest = difference - excess * polarity
    rest -= rest.mean() + time * math.fsum(time * rest) / math.fsum(time**2)
    dof = len(rest) - 3
    u = math.sqrt(math.fsum(rest**2) / dof / len(rest)) / abs(volts)
    ratio = Uncertain(value=1 + excess / volts, u=u, dof=dof)
    return _Comparison(float(block["elapsed"].mean()), ratio)
