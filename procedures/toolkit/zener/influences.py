"""α_R (R − R₀) + α_p (p − p₀) + α_H (H − H₀): what its oven and the air do to a Zener standard."""

from dataclasses import dataclass, field

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.coefficients.terms import ZENER_UNITS
from ....analysis.fields import Uncertain
from ....recording.session import RunRecord
from ...equipment.ambient import CONDITION_KEYS, ambient_conditions, ambient_input, ambient_mean
from ...equipment.meter import MeterSpec
from ...equipment.zener import ZenerOutput, ZenerSpec

# These only judge whether a key that is left out matters: a coefficient as a part of the output,
# and how far a condition lies from its reference value.
_TYPICAL = {"thermistor": 2e-10, "pressure": 2e-11, "humidity": 5e-10}
_TYPICAL_DISTANCE = {"thermistor": 30.0, "pressure": 1000.0, "humidity": 10.0}
_TYPICAL_SWING = 5.0


@dataclass
class Effect:
    volts: UncertainNumber = 0.0
    """What is subtracted from the voltage as it was measured."""
    conditions: dict[str, float | str] = field(default_factory=dict)
    """Those that it then holds for, where they are not the room's."""
    flags: list[str] = field(default_factory=list)


class Influences:
    """Between two Unix times, on any number of standards. `meter` has read their thermistors."""

    def __init__(
        self, budget: Budget, record: RunRecord, times: tuple[float, float], meter: MeterSpec | None
    ) -> None:
        self._budget, self._record, self._times, self._meter = budget, record, times, meter
        self.air = ambient_conditions(record, *times)
        self._readings: dict[str, UncertainNumber] = {}

    def on(
        self,
        standard: ZenerSpec,
        output: ZenerOutput,
        ohms: float | None,
        label: str = "",
        is_reference: bool = False,
    ) -> Effect:
        """`label` begins the name of each line that is the standard's own.

        Without a coefficient a result holds for the condition as it was. A reference's value does
        not, so there the whole distance from its reference condition is in doubt.
        """
        effect, one = Effect(), _Standard(standard, output, f"{label} ".lstrip(), is_reference)
        effect.volts += self._thermistor(one, ohms, effect)
        for quantity in ("pressure", "humidity"):
            effect.volts += self._of_air(one, quantity, effect)
        return effect

    def _thermistor(self, one: "_Standard", ohms: float | None, effect: Effect) -> UncertainNumber:
        standard, budget = one.spec, self._budget
        stated, usual = one.output.thermistor_coefficient, standard.reference_thermistor
        if ohms is None or usual is None or self._meter is None:
            if not one.is_reference:
                return 0.0
            typical = _TYPICAL_DISTANCE["thermistor"]
            distance = unstated(f"The thermistor of {standard.name} is not read", typical)
            size = stated or lacking_coefficient(standard, one.output, "thermistor")
            slope = getattr(size, "typical", None) or abs(size.value) + size.u
            return slope * budget.type_b("thermistor", distance)
        effect.conditions["thermistor_ohm"] = usual if stated else ohms
        estimate = within(standard.thermistor_accuracy or 0, ohms)
        if not stated:
            return self._doubt(one, "thermistor", ohms - usual if one.is_reference else estimate.u)
        name, shared = one.names("thermistor")
        alpha = budget.type_b(name, stated, "V/Ω", shared)
        # In a bank, most of a reading's error is that thermistor's own self-heating.
        shared = standard.shared("thermistor") if one.label else self._meter.shared("resistance")
        return alpha * (
            budget.type_b(f"{one.label}thermistor reading", estimate, "Ω", shared) - usual
        )

    def _of_air(self, one: "_Standard", quantity: str, effect: Effect) -> UncertainNumber:
        stated = getattr(one.output, f"{quantity}_coefficient")
        usual = getattr(one.spec, f"reference_{quantity}")
        mean = ambient_mean(self._record, quantity, *self._times)
        if not stated and one.is_reference:
            if mean is None or usual is None:
                return self._doubt(one, quantity, _TYPICAL_DISTANCE[quantity])
            return self._doubt(one, quantity, mean.value - usual)
        if not stated:  # humidity acts over weeks, so an error of its reading changes nothing
            return self._doubt(one, quantity, mean.u) if mean and quantity == "pressure" else 0.0
        if mean is None:
            flag = f"The {quantity} is not known, so the result is not corrected for it."
            effect.flags.append(flag)
            return 0.0
        effect.conditions[CONDITION_KEYS[quantity]] = usual
        if quantity not in self._readings:
            place = (self._record, quantity, *self._times, f"{quantity} reading")
            self._readings[quantity] = ambient_input(self._budget, *place)
        excess = self._readings[quantity] - usual
        if quantity == "humidity":
            excess += humidity_swing(
                self._budget, one.spec, f"{one.label}humidity of the weeks before"
            )
        name, shared = one.names(quantity)
        unit = ZENER_UNITS[f"{quantity} coefficient"]
        return self._budget.coefficient_times(excess, name, stated, unit, shared)

    def _doubt(self, one: "_Standard", quantity: str, distance: float) -> UncertainNumber:
        lack = lacking_coefficient(one.spec, one.output, quantity)
        return self._budget.type_b(quantity, lack) * distance


@dataclass(frozen=True)
class _Standard:
    spec: ZenerSpec
    output: ZenerOutput
    label: str
    is_reference: bool

    def names(self, quantity: str) -> tuple[str, str]:
        """Of a coefficient's line, and of its error."""
        name = f"{quantity} coefficient"
        return self.label + name, self.spec.shared(f"{name} at {self.output.nominal:g} V")


def lacking_coefficient(standard: ZenerSpec, output: ZenerOutput, quantity: str) -> Uncertain:
    lack = f"The {output.nominal:g} V output of {standard.name} states no {quantity}_coefficient"
    return unstated(lack, _TYPICAL[quantity] * output.nominal)


def humidity_swing(budget: Budget, standard: ZenerSpec, name: str) -> UncertainNumber:
    """The humidity that it has taken up, less the air's."""
    if standard.humidity_swing is None:
        lack = f"{standard.name} states no humidity_swing"
        return budget.type_b(name, unstated(lack, _TYPICAL_SWING))
    limit, shared = within(standard.humidity_swing), standard.shared("humidity swing")
    return budget.type_b(name, limit, "%", shared, remedy="Keep its air more even.")
