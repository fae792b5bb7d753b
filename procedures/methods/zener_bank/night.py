"""A run's cycles as the design solves them, and each standard's value with its lines."""

import functools
import math

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import YEAR
from ....analysis.type_a import Floats, mean_of_cycles
from ....recording.session import RunRecord
from ...equipment.meter_errors import MeterErrors
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import NoResultError
from ...toolkit.selection import Selection, blocks_of
from ...toolkit.zener.corrections import mains_flags
from ...toolkit.zener.influences import Effect, Influences
from ...toolkit.zener.pairs import pair_means
from .settings import Settings, Setup, design_of, opposed

# As parts of the output. They only judge whether a key that is left out matters.
_TYPICAL_DRIFT, _TYPICAL_WANDER, _TYPICAL_ON_MAINS = 1e-6, 2e-8, 2e-8
_RESTED = 4 * 3600.0
_COMMON = "common part of the references' calibrations"


class Night:
    def __init__(self, record: RunRecord, setup: Setup, settings: Settings) -> None:
        self.record, self.setup = record, setup
        self.members, self.design = opposed(setup, settings), design_of(setup, settings)
        self.rows = Selection(record, "pairs")
        self.rows.keep_good("difference")
        self.rows.keep_blocks(
            lambda block: len(set(block["pair"].tolist())) == len(self.design.pairs),
            "belong to cycles that lack a pair",
        )
        self.used = self.rows.kept()
        self.blocks = blocks_of(self.used)
        if not self.blocks:
            raise NoResultError(" ".join(["No cycle is complete.", *self.rows.remarks]))
        self.cycles = [self.design.solve(pair_means(block)) for block in self.blocks.values()]
        self.values: Floats = np.array([cycle.values for cycle in self.cycles])
        """Each cycle's standards, less the mean of its references."""
        self.times = float(self.used["time"][0]), float(self.used["time"][-1])
        self.dof = len(self.cycles) * self.design.dof
        self.deviation = math.sqrt(np.mean([cycle.deviation**2 for cycle in self.cycles]))
        self.control = setup.bank.control_at(settings.voltage)

    @property
    def middle(self) -> float:
        return sum(self.times) / 2

    def scatter(self, values: Floats, factor: float, floor: float | None) -> Uncertain:
        """The mean of cycles. A Zener's 1/f noise does not average down: s shows it at most."""
        once, count = factor * self.deviation, len(values)
        u = once if floor is None else math.hypot(once / math.sqrt(count), floor)
        if count > 1 and (plain := mean_of_cycles(values).estimate).u > u:
            # The pairs' own scatter still vouches for a part of it.
            dof = min((plain.dof or 1) / (1 - (u / plain.u) ** 2) ** 2, self.dof)
            return Uncertain(value=plain.value, u=plain.u, dof=dof)
        return Uncertain(value=float(values.mean()), u=u, dof=self.dof)


class Inputs:
    """The inputs of one result. Results share them by their names."""

    def __init__(self, night: Night) -> None:
        self.budget, self._night = Budget(), night
        self._bank, self._outputs = night.setup.bank, night.members.outputs
        self._references = range(len(self._bank.references))
        record, meter = night.record, night.setup.thermistor_meter
        self._influences = Influences(self.budget, record, night.times, meter)
        self.effect = functools.cache(self._effect)
        self.predicted = functools.cache(self._predicted)
        self._error = functools.cache(self._error_of)

    def conditions(self, number: int) -> dict[str, float | str]:
        nominal = {"nominal_V": self._outputs[number].nominal}
        return {**nominal, **self._influences.air, **self.effect(number).conditions}

    def difference(self, number: int, minus: int | None = None) -> UncertainNumber:
        """A standard less another, or less the references' mean, at the reference conditions."""
        night, members = self._night, self._night.members
        values = night.values[:, number] - (0.0 if minus is None else night.values[:, minus])
        floors = [self._outputs[n].noise_floor for n in (number, minus) if n is not None]
        floor = math.hypot(*filter(None, floors)) if all(floors) else None
        estimate = night.scatter(values, night.design.factor(number, minus), floor)
        volts = self.budget.type_a("scatter", estimate, "V", "Compare on several days.")
        place = (night.record, night.setup.detector, members.span, night.times, "detector")
        detector = MeterErrors(self.budget, *place)
        volts = volts / (1 + detector.calibration()) + detector.resolution(night.used["difference"])
        others = self._references if minus is None else [minus]
        return volts - self._error(number) + sum(map(self._error, others)) / len(others)

    def restraint(self) -> UncertainNumber:
        """The references' mean on the day. Nothing that this run has read goes into it."""
        bank, count = self._bank, len(self._references)
        mean = sum(map(self.predicted, self._references)) / count
        if count == 1 or not bank.correlation:
            return mean
        values = [self._value(n) for n in self._references]
        u = math.sqrt(bank.correlation) * sum(value.u for value in values) / count
        dof = min((value.dof for value in values if value.dof), default=None)
        common = Uncertain(value=0.0, u=u, dof=dof)
        days = ", ".join(sorted({str(one.calibrated) for one in bank.references}))
        shared = bank.shared(f"common part at {self._outputs[0].nominal:g} V of {days}")
        remedy = f"State the correlation of {bank.name}, or calibrate its references again."
        return mean + self.budget.type_b(_COMMON, common, "V", shared, remedy=remedy)

    def common_part(self, number: int) -> float:
        """Of a reference's standard uncertainty: what `predicted` leaves to `restraint`."""
        share = self._bank.correlation if len(self._references) > 1 else 0.0
        return math.sqrt(share) * self._value(number).u

    def _value(self, number: int) -> Uncertain:
        value = self._outputs[number].value
        assert value, "`check` has required it"
        return value

    def _predicted(self, number: int) -> UncertainNumber:
        standard, output = self._bank.references[number], self._outputs[number]
        name, at, value = standard.name, f"at {output.nominal:g} V", self._value(number)
        own = math.sqrt(max(value.u**2 - self.common_part(number) ** 2, 0.0))
        remedy, shared = f"Calibrate {name} again.", standard.shared(f"value {at}")
        estimate = value.model_copy(update={"u": own})
        volts = self.budget.type_b(f"{name} calibration", estimate, "V", shared, remedy=remedy)
        years = standard.years_since_calibration(self._night.middle) if standard.calibrated else 1.0
        lack = f"The {output.nominal:g} V output of {name} states no drift"
        drift = output.drift or unstated(lack, _TYPICAL_DRIFT * output.nominal)
        shared = standard.shared(f"drift {at}")
        volts += years * self.budget.type_b(f"{name} drift", drift, "V/year", shared, remedy=remedy)
        return volts + self._wander(standard, output, abs(years) * YEAR)

    def _wander(self, standard: ZenerSpec, output: ZenerOutput, age: float) -> UncertainNumber:
        """It was off its drift line when it was calibrated, and is so again tonight."""
        night, name = self._night, f"{standard.name} scatter between days"
        u, dof = output.wander(night.times[1] - night.times[0], max(age, 86400.0)), None
        if check := night.control and night.control.check_standard:
            # A check standard scatters as a difference of two does, or of one and the mean.
            count = 1 + 1 / len(self._references) if self._bank.check_standard else 2
            if (seen := check.value.u * math.sqrt(2 / count)) > u:
                u, dof = seen, check.value.dof
        if not u:
            lack = f"The {output.nominal:g} V output of {standard.name} states no noise_floor"
            return self.budget.type_b(name, unstated(lack, _TYPICAL_WANDER * output.nominal))
        shared = standard.shared(f"scatter between days at {output.nominal:g} V")
        estimate, remedy = Uncertain(value=0.0, u=u, dof=dof), "Add references to the bank."
        return self.budget.type_b(name, estimate, "V", shared, remedy=remedy, wanders=True)

    def _effect(self, number: int) -> Effect:
        night, standard = self._night, self._night.members.standards[number]
        ohms = night.members.ohms(night.record, number, list(night.blocks))
        is_reference = number in self._references
        return self._influences.on(
            standard, self._outputs[number], ohms, standard.name, is_reference
        )

    def _error_of(self, number: int) -> UncertainNumber:
        """What the scanner's lines hold, beyond this standard's value."""
        night, budget, scanner = self._night, self.budget, self._night.setup.scanner
        standard, output = night.members.standards[number], self._outputs[number]
        channel, limit = output.channels[0], within(scanner.thermal_emf or 0)
        shared = scanner.shared(f"thermal EMF of channel {channel}")
        error = budget.type_b(f"EMF of channel {channel}", limit, "V", shared)
        if output.resistance and scanner.insulation:
            limit = within(output.nominal * output.resistance / scanner.insulation)
            shared = scanner.shared(f"leakage of channel {channel}")
            error += budget.type_b(f"{standard.name} leakage", limit, "V", shared)
        if mains_flags(standard, _RESTED, night.times[0]):
            lack = f"{standard.name} may be on mains, and states no mains_effect"
            effect = standard.mains_effect
            limit = unstated(lack, _TYPICAL_ON_MAINS) if effect is None else within(effect)
            name, shared = f"{standard.name} on mains", standard.shared("mains")
            remedy = "Run on batteries."
            error += output.nominal * budget.type_b(name, limit, "", shared, remedy=remedy)
        return error + self.effect(number).volts
