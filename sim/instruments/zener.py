"""A Zener voltage standard with an oven."""

import functools
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any, ClassVar

from ..core.twin import YEAR, Hidden, Twin

_THERMISTOR = 39e3
_COEFFICIENTS = ("thermistor_coefficient", "pressure_coefficient", "humidity_coefficient")
_NOISE_FLOOR = 4e-9
_OHMS_PER_KELVIN_OF_ROOM = -30.0
# It falls by 4 % for each kelvin, and warms by a kelvin for each 5 mW.
_SELF_HEATING = -0.04 / 5e-3
_ON_MAINS, _RECOVERY = 2e-8, 3600.0
_HUMIDITY_LAG = 30 * 86400.0
_TRUTH_SAMPLES = 240
# 1/f noise has no mean. A run's mean differs by just the Allan floor from the mean over a window
# around it that is exp(4 ln 2 − 1) times as long, so that window defines the true value.
_TRUTH_WINDOW = 16 / math.e
_VOLT_OF_1990 = 483_597.9e9 * 6.62607015e-34 / (2 * 1.602176634e-19)


class Output:
    def __init__(self, zener: "Zener", stated: Mapping[str, Any]) -> None:
        self.nominal, self.channels = stated["nominal"], stated["channels"]
        self.resistance = stated["resistance"]
        self._zener, self._stated = zener, stated
        self.drift, self.per_ohm, self.per_pascal, self.per_percent = (
            zener.draw(stated.get(key), key, self.nominal) for key in ("drift", *_COEFFICIENTS)
        )
        floor = stated.get("noise_floor") or _NOISE_FLOOR * self.nominal
        if (hidden := zener.hidden["noise_floor"]) is not None:
            floor = hidden * self.nominal
        self.flicker = zener.wander(f"flicker {self.nominal}", floor, 2.0)

    @functools.cached_property
    def value(self) -> float:
        """The references of a bank share a part of the error of their calibrations."""
        zener, stated = self._zener, self._stated["value"]
        unknown = self.nominal * (1 + zener.random("value", self.nominal).normal(0, 5e-6))
        value = zener.draw(stated, "value", self.nominal, default=unknown)
        banks = (twin for twin in zener.lab.twins.values() if isinstance(twin, Bank))
        if stated and (bank := next((one for one in banks if one.rests_on(zener)), None)):
            share, own = bank.stated["correlation"], value - stated["value"]
            common = stated["u"] * bank.common_error(self.nominal)
            value = stated["value"] + math.sqrt(1 - share) * own + math.sqrt(share) * common
        return value * (1 + zener.hidden["departure"])


class Bank(Twin):
    models = ("zener bank",)

    def rests_on(self, zener: Twin) -> bool:
        names = [one["name"] for one in self.stated["references"]]
        return len(names) > 1 and zener.name in names

    def common_error(self, nominal: float) -> float:
        return self.random("calibration", nominal).standard_normal() * self.lab.calibration_errors


class Zener(Twin):
    models = ("zener",)
    secrets: ClassVar = {
        "noise_floor": Hidden(None, ""),  # the relative Allan deviation of its 1/f noise
        "white_noise": Hidden(3e-9, ""),  # relative, in a mean over one second
        "departure": Hidden(0.0, ""),  # from its stated values
        # The time constants with which it follows a chamber. Humidity's is by default as stated.
        "thermal_lag": Hidden(600.0, "s"),
        "pressure_lag": Hidden(0.0, "s"),
        "humidity_lag": Hidden(None, "s"),
        "step": Hidden(0.0, ""),  # by which its outputs jump, for good
        "step_after": Hidden(0.0, "s"),
        "thermistor_excess": Hidden(12.0, "Ω"),  # over its reference value, in a room at 23 °C
    }

    def set_up(self) -> None:
        self.outputs = [Output(self, stated) for stated in self.stated["outputs"]]
        self._reference = self.stated["reference_thermistor"] or _THERMISTOR
        self._reading_error = self.error_within("thermistor_accuracy")
        # It has taken up the humidity of the weeks before, and not today's.
        self._damper = self.error_within("humidity_swing")
        lag = self.hidden["humidity_lag"]
        self._humidity_lag = (
            max(self.actual("humidity_lag", _HUMIDITY_LAG), 1.0) if lag is None else lag
        )
        self._chamber: Any = None
        self._put_in = 0.0
        self._white = self.random("white")
        self._calibrated = self.calibration_time()
        since = self.stated["off_mains_since"]
        unplugged = datetime.fromisoformat(since).timestamp() if since else -math.inf
        # One that never leaves the mains has an offset of its own.
        self._on_mains = 0.0 if since else self.error_within("mains_effect")
        self._unplugged = unplugged - self.lab.clock.start

    def put_into(self, chamber: Any) -> None:
        """None takes it out again."""
        self._chamber, self._put_in = chamber, self.lab.clock.monotonic()

    def voltage(self, output: Output, start: float, end: float) -> float:
        middle = (start + end) / 2
        volts = self._steady(output, middle, {}) + output.flicker(middle)
        mains = _ON_MAINS * math.exp(min(self._unplugged - middle, 0) / _RECOVERY) + self._on_mains
        white = self.hidden["white_noise"] / math.sqrt(max(end - start, 1e-3))
        return volts + output.nominal * (mains + white * self._white.standard_normal())

    def thermistor(self, start: float, end: float, amperes: float) -> float:
        """As a meter finds it."""
        if amperes > 1.001 * self.stated["thermistor_current"]:
            self.abuse("too much current in its thermistor")
        ohms = self._thermistor((start + end) / 2)
        return ohms * (1 + _SELF_HEATING * amperes**2 * ohms) + self._reading_error

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        outputs = [o for o in self.outputs if o.nominal == conditions.get("nominal_V")]
        if outputs and (key := quantity.replace(" ", "_")) in _COEFFICIENTS:
            slopes = outputs[0].per_ohm, outputs[0].per_pascal, outputs[0].per_percent
            return slopes[_COEFFICIENTS.index(key)]
        if quantity not in ("voltage", "assigned voltage") or not outputs:
            return None
        middle, window = (start + end) / 2, _TRUTH_WINDOW * (end - start)
        shares = ((n + 0.5) / _TRUTH_SAMPLES - 0.5 for n in range(_TRUTH_SAMPLES))
        flicker = math.fsum(outputs[0].flicker(middle + window * share) for share in shares)
        volts = self._steady(outputs[0], middle, conditions) + flicker / _TRUTH_SAMPLES
        return volts / _VOLT_OF_1990 if conditions.get("josephson_constant") == "K_J-90" else volts

    def _thermistor(self, time: float) -> float:
        if self._chamber:
            warming = self._chamber.felt(time, self.hidden["thermal_lag"]) - 23
        else:
            warming = self.lab.room.temperature(time) - 23
        excess = self.hidden["thermistor_excess"] + _OHMS_PER_KELVIN_OF_ROOM * warming
        return self._reference + excess

    def _pressure(self, time: float) -> float:
        if self._chamber:
            return self._chamber.pressure(time, self.hidden["pressure_lag"])
        return self.lab.room.pressure(time)

    def _humidity(self, time: float) -> float:
        if not self._chamber:
            return self.lab.room.humidity(time) + self._damper
        left = math.exp((self._put_in - time) / self._humidity_lag) if self._humidity_lag else 0.0
        return self._chamber.humidity(time, self._humidity_lag) + self._damper * left

    def _steady(self, output: Output, time: float, conditions: Mapping[str, Any]) -> float:
        ohms = conditions.get("thermistor_ohm") or self._thermistor(time)
        pascals = conditions.get("pressure_Pa") or self._pressure(time)
        change = output.drift * (time - self._calibrated) / YEAR
        change += output.nominal * self.hidden["step"] * (time >= self.hidden["step_after"])
        change += output.per_ohm * (ohms - self._reference)
        change += output.per_pascal * (pascals - self.stated["reference_pressure"])
        usual = self.stated.get("reference_humidity")
        if usual is not None and conditions.get("humidity_percent") != usual:
            change += output.per_percent * (self._humidity(time) - usual)
        return output.value + change


TWINS = (Zener, Bank)
