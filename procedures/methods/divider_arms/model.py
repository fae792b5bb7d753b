"""S = 1 + R_high / R_low + R_high / R_load, with each arm as it is under the voltage."""

import math
from dataclasses import dataclass, replace

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import YEAR
from ....analysis.result import Measurand, Result
from ....analysis.scale.inherited import ScaleLine, with_inherited_lines
from ...equipment.divider import DividerSpec
from ...equipment.divider_arms import measurement_of
from ...equipment.earlier_result import EarlierResult
from ...equipment.resistor import ResistorSpec
from ...errors import NoResultError

# These only judge whether what is not stated matters. The first three are at the rated voltage.
_TYPICAL_CHANGES = {"voltage_coefficient": 10e-6, "power_coefficient": 60e-6}
_TYPICAL_LEAKAGE = 2e-6
_TYPICAL_TIME_CONSTANT = 300.0
_TYPICAL_LINEARITY, _TYPICAL_DEPARTURE = 3e-6, 2.0
_CONDITIONS = ("temperature_C", "pressure_Pa", "voltage_V")


@dataclass(frozen=True)
class State:
    """What a scale factor holds for."""

    volts: float
    celsius: float
    load: float | None
    utc: float
    age: float
    """The seconds since the level was reached: none if it is cold, infinite if it has settled."""
    ramp: float | None = None
    """The seconds that a real supply took to get there."""
    is_settled: bool = False


def volts_across(arm: ResistorSpec, divider: DividerSpec, state: State) -> float:
    """By nominal values, which are near enough for a correction of parts in a million."""
    assert divider.low_arm
    low = 1 / (1 / divider.low_arm.nominal + 1 / (state.load or math.inf))
    whole = low + sum(module.nominal for module in divider.high_arm)
    return abs(state.volts) * (low if arm.name == divider.low_arm.name else arm.nominal) / whole


class Evaluation:
    """One budget. A cause that several of its inputs have enters it once, by its name."""

    def __init__(self, divider: DividerSpec) -> None:
        self.budget = Budget()
        self._divider = divider
        self._causes: dict[str, tuple[ScaleLine, ...]] = {}

    def scale_factor(self, state: State) -> UncertainNumber:
        divider, warmth = self._divider, self._warmth(state)
        assert divider.low_arm, "the check requires it"
        high = sum(self._arm(self._module(one), state, warmth) for one in divider.high_arm)
        high += self._common_calibration()
        low = self._arm(divider.low_arm, state, warmth)
        lack = unstated(f"{divider.name} states no leakage", _TYPICAL_LEAKAGE)
        leakage = self._line(
            "leakage", lack if divider.leakage is None else within(divider.leakage)
        )
        factor = 1 + high / low + high / (state.load or math.inf)
        return factor * (1 + leakage * abs(state.volts) / divider.rated_voltage)

    def measured(self, one: EarlierResult, quantity: str) -> UncertainNumber:
        """`result` puts its causes in its place."""
        name = f"measurement of {one.artefact}"
        self._causes[name] = one.lines
        return self.budget.type_b(quantity, Uncertain(value=one.value, u=one.u), "", name)

    def unknown_temperature(self, whose: str) -> UncertainNumber:
        lack = f"The measurement of {whose} states no temperature"
        return self.budget.type_b(
            lack, unstated(lack, _TYPICAL_DEPARTURE, is_grave=True), "K", lack
        )

    def certified_factor(self) -> UncertainNumber:
        """The divider's own cold value, which holds at any level within its linearity."""
        divider = self._divider
        assert divider.scale_factor
        lack = unstated(f"{divider.name} states no linearity", _TYPICAL_LINEARITY)
        bend = lack if divider.linearity is None else within(divider.linearity)
        factor = self._line("calibration", divider.scale_factor, "V/V")
        return factor * (1 + self._line("linearity", bend))

    def result(self, number: UncertainNumber, what: Measurand) -> Result:
        result = self.budget.result(number, what)
        lines = list(result.budget)
        for arm in (arm for arm in self._divider.arms if arm.from_scale):
            assert arm.from_scale
            start = arm.shared("\0").partition("\0")[0]
            lines = [
                replace(line, shared=arm.from_scale.name_of(line.shared, line.u))
                if line.shared.startswith(start) and line.shared not in self._causes
                else line
                for line in lines
            ]
        return with_inherited_lines(replace(result, budget=tuple(lines)), self._causes)

    def _arm(self, arm: ResistorSpec, state: State, warmth: UncertainNumber) -> UncertainNumber:
        budget, volts = self.budget, volts_across(arm, self._divider, state)
        there = {"temperature_C": state.celsius, "voltage_V": volts}
        if found := measurement_of(arm, self._divider):
            ohms = self.measured(found, f"{arm.name} calibration")
            origin = {k: float(v) for k, v in found.conditions.items() if k in _CONDITIONS}
            if "temperature_C" not in origin:
                there["temperature_C"] += self.unknown_temperature(arm.name)
            change = arm.relative_change(budget, None, there, origin)
            change += self._drift(arm) * (state.utc - found.time) / YEAR
        elif arm.value:
            ohms = arm.calibrated_value(budget)
            if arm.from_scale:
                self._causes[arm.shared("calibration")] = arm.from_scale.lines
            change = arm.relative_change(budget, state.utc, there)
        else:
            raise NoResultError(f"{arm.name} has no value, and no earlier step has measured it.")
        if arm.power_coefficient:  # that change is of the settled arm
            name, shared = f"{arm.name} power coefficient", arm.shared("power coefficient")
            per_watt = budget.type_b(name, arm.power_coefficient, "1/W", shared)
            change -= (1 - warmth) * per_watt * volts**2 / arm.nominal
        return ohms * (1 + change)

    def _module(self, module: ResistorSpec) -> ResistorSpec:
        """So far above the voltage of its measurement, neither coefficient stands for the other."""
        divider = self._divider
        volts = divider.rated_voltage * module.nominal / sum(x.nominal for x in divider.high_arm)
        sizes = {"voltage_coefficient": volts, "power_coefficient": volts**2 / module.nominal}
        gaps = {
            key: unstated(f"{module.name} states no {key}", _TYPICAL_CHANGES[key] / size)
            for key, size in sizes.items()
            if not getattr(module, key)
        }
        return module.model_copy(update=gaps)

    def _drift(self, arm: ResistorSpec) -> UncertainNumber:
        drift = arm.needing("drift").drift
        assert drift
        remedy = f"Measure {arm.name} again."
        name, shared = f"{arm.name} drift", arm.shared("drift")
        return self.budget.type_b(name, drift, "1/year", shared, remedy=remedy)

    def _common_calibration(self) -> UncertainNumber:
        """Modules whose values bring no causes most likely came from one bridge."""
        divider = self._divider
        typed = [
            (module.shared("calibration"), module.value.u)
            for module in divider.high_arm
            if module.value and not (module.from_scale or measurement_of(module, divider))
        ]
        if len(typed) < 2:
            return 0.0
        names, sizes = zip(*typed, strict=True)
        u = math.sqrt(max(sum(sizes) ** 2 - sum(size**2 for size in sizes), 0.0))
        quantity = "common part of the modules' calibrations"
        remedy = "Take the modules' values from their sessions, or from a scale."
        shared = " and ".join(sorted(names))
        return self.budget.type_b(quantity, Uncertain(value=0, u=u), "Ω", shared, remedy=remedy)

    def _warmth(self, state: State) -> UncertainNumber:
        """The part of its settled self-heating that it has."""
        divider, age = self._divider, state.age
        if age == 0 or math.isinf(age):
            return float(age > 0)
        # A steady ramp warms like a third of its time at the level. The supply then settles.
        lead_in = 0.0 if state.ramp is None else state.ramp / 3
        if (stated := divider.time_constant) is None:
            warmth = 1 - math.exp(-(age + lead_in) / _TYPICAL_TIME_CONSTANT)
            taken = float(state.is_settled)
            lack = unstated(f"{divider.name} states no time_constant", abs(warmth - taken), taken)
            return self._line("time constant", lack)
        tau, age = self._line("time constant", stated, "s"), age + lead_in
        if lead_in:
            age += self.budget.type_b("heat of the ramp", within(lead_in), "s")
        return 1 - math.e ** (-age / tau)

    def _line(self, name: str, estimate: Uncertain, unit: str = "") -> UncertainNumber:
        divider = self._divider
        return self.budget.type_b(f"{divider.name} {name}", estimate, unit, divider.shared(name))
