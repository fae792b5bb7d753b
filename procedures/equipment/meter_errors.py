"""A meter's lines in a budget: its calibration on a range, and what has befallen it since."""

from ...analysis.budget import Budget, UncertainNumber, unstated, within
from ...analysis.fields import Uncertain
from ...analysis.type_a import Floats, undithered_step
from ...drivers.catalogue import find_driver
from ...recording.session import RunRecord
from ..errors import RefusedError, require, require_dof
from .ambient import ambient_mean
from .condition import autocal_doubt
from .meter import MeterSpec

# Of a long-scale multimeter. They only judge whether a key that is left out matters.
_TYPICAL_DRIFT, _TYPICAL_PER_KELVIN, _TYPICAL_AFTER_AUTOCAL = 2e-6, 0.5e-6, 0.15e-6
# Half the limit on a 3458A's best range. Beyond the 1 K that its accuracy covers, it is flagged.
_TYPICAL_SINCE_AUTOCAL = 0.25e-6
# As a part of the range: no meter with a bus shows fewer than 5½ digits, and no other than 3½.
_COARSEST_STEP, _COARSEST_BY_HAND = 1e-5, 1e-3


def require_gain(meter: MeterSpec, span: float, sign: int = 0) -> None:
    """Refuse a meter with no calibration on this range. With no sign: for both."""
    if not meter.ranges:
        require(meter, "gain")
    if not meter.has_gain_on(span, sign):
        signs = {0: "both polarities", 1: "positive voltages", -1: "negative voltages"}
        message = f"no gain is stated for {signs[sign]} on the {span:g} V range. Add it."
        raise RefusedError("ranges", message, meter)
    require_dof(meter, "ranges", "drift", "temperature_coefficient", "autocal_coefficient")
    if not all(meter.stated_on("gain", span, one)[1] for one in ((sign,) if sign else (1, -1))):
        require_dof(meter, "gain")


class MeterErrors:
    """One meter on one range, between two Unix times. `label` begins the name of each line."""

    def __init__(
        self,
        budget: Budget,
        record: RunRecord,
        meter: MeterSpec,
        span: float,
        times: tuple[float, float],
        label: str = "",
        since_autocal: float | None = None,
    ) -> None:
        """`since_autocal` is the mean of the kelvins, where the run has measured it."""
        self._mean_since_autocal = since_autocal
        self._budget, self._record, self._meter = budget, record, meter
        self._span, self._times, self._label = span, times, label or meter.name

    def gain(self, sign: int = 0, name: str = "gain") -> UncertainNumber:
        """Reading / true value − 1, with drift and warming. With no sign: of a reversal."""
        error = self.calibration(sign, name) + self._drift(sign)
        return error + self._warming(sign) + self._after_autocal()

    def linearity(self, volts: float, sign: int = 0, name: str = "linearity") -> UncertainNumber:
        """The relative error that its bend leaves at this voltage."""
        limit = within(self._meter.linearity_on(self._span, sign) / abs(volts))
        shared = self._meter.shared(f"linearity at {(sign or 1) * abs(volts):.2g} V")
        remedy = f"Choose a voltage nearer to the top of the range of {self._meter.name}."
        return self._budget.type_b(f"{self._label} {name}", limit, "", shared, remedy=remedy)

    def resolution(
        self, readings: Floats, name: str = "resolution", unit: str = "V"
    ) -> UncertainNumber:
        """In the readings' unit. It has a line only where noise does not average the last digit."""
        driver = find_driver(self._meter.model)  # a stored record may name one not installed
        by_hand = bool(driver and driver.by_hand)
        coarsest = (_COARSEST_BY_HAND if by_hand else _COARSEST_STEP) * self._span
        if not (step := undithered_step(readings, coarsest)):
            return 0.0
        remedy = f"Raise nplc, so that {self._meter.name} shows more digits."
        remedy = "Use a meter that shows more digits." if by_hand else remedy
        return self._budget.type_b(f"{self._label} {name}", within(step / 2), unit, remedy=remedy)

    def calibration(self, sign: int = 0, name: str = "gain") -> UncertainNumber:
        """The certificate's part of `gain`. It is enough for a null detector."""
        meter = self._meter
        estimate, where = self._stated("gain", sign)
        assert estimate is not None, "`require_gain` has passed"
        remedy = f"Have {meter.name} calibrated more closely on its {self._span:g} V range."
        shared = meter.shared(f"gain on {self._span:g} V")
        return self._budget.type_b(self._named(name, where), estimate, "", shared, remedy=remedy)

    def _drift(self, sign: int) -> UncertainNumber:
        meter = self._meter
        estimate, where = self._stated("drift", sign)
        years = meter.years_since_calibration(sum(self._times) / 2)
        if meter.calibrated is None:
            estimate, years = unstated(f"{meter.name} states no drift and no date", None), 1.0
        elif estimate is None:
            lack = f"{meter.name} states no drift since its calibration of {meter.calibrated}"
            estimate = unstated(lack, _TYPICAL_DRIFT)
        shared, name = self._shared("drift", where), self._named("drift", where)
        remedy = f"Have {meter.name} calibrated again."
        return years * self._budget.type_b(name, estimate, "1/year", shared, remedy=remedy)

    def _warming(self, sign: int) -> UncertainNumber:
        meter, kelvins = self._meter, self._since_autocal()
        remedy = f"Run an autocal of {meter.name} before the step."
        typical = _TYPICAL_SINCE_AUTOCAL
        if kelvins is None:
            kelvins, remedy = self._from_reference(), "Keep the room nearer to its calibration's."
            typical = _TYPICAL_PER_KELVIN
        estimate, where = self._stated("temperature_coefficient", sign)
        if estimate is None and self._needs_autocal():
            return 0.0
        lack = f"{meter.name} states no temperature_coefficient"
        estimate, name = estimate or unstated(lack, typical), "temperature coefficient"
        shared = self._shared(name, where)
        line = self._budget.type_b(self._named(name, where), estimate, "1/K", shared, remedy=remedy)
        return line * kelvins

    def _after_autocal(self) -> UncertainNumber:
        if (since := self._since_autocal()) is None:
            return 0.0
        meter, name = self._meter, "autocal coefficient"
        if meter.autocal_coefficient is None and self._needs_autocal():
            return 0.0
        lack = f"{meter.name} states no autocal_coefficient"
        estimate = meter.autocal_coefficient or unstated(lack, _TYPICAL_AFTER_AUTOCAL)
        line = self._budget.type_b(self._named(name), estimate, "1/K", meter.shared(name))
        return line * (self._from_reference() - since)

    def _needs_autocal(self) -> bool:
        """That has a flag of its own, which names the better remedy."""
        return bool(autocal_doubt(self._meter.name, self._since_autocal() or 0.0, 0.0))

    def _since_autocal(self) -> float | None:
        if self._mean_since_autocal is not None:
            return self._mean_since_autocal
        facts = self._record.instruments.get(self._meter.name, {})
        if "autocal_temperature" not in facts:
            return None
        return facts["internal_temperature"] - facts["autocal_temperature"]

    def _from_reference(self) -> float:
        room = ambient_mean(self._record, "temperature", *self._times)
        return room.value - self._meter.reference_temperature if room else 0.0

    def _stated(self, key: str, sign: int) -> tuple[Uncertain | None, str]:
        """For a reversal, the mean of both signs, whose errors come from the same standard."""
        if sign:
            return self._meter.stated_on(key, self._span, sign)
        (one, where), (other, _) = (self._meter.stated_on(key, self._span, s) for s in (1, -1))
        if one is None or other is None or one == other:
            return one or other, where.lstrip("+")
        mean = {"value": (one.value + other.value) / 2, "u": (one.u + other.u) / 2}
        return max(one, other, key=lambda estimate: estimate.u).model_copy(update=mean), "both"

    def _shared(self, name: str, where: str) -> str:
        return self._meter.shared(f"{name} on {self._span:g} V" if where else name)

    def _named(self, name: str, where: str = "") -> str:
        return f"{self._label} {name}" + (f" at {where}" if where.startswith(("+", "−")) else "")
