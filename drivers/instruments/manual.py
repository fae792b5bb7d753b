"""Stand-ins for a source, bridge, switch or sensor with no bus: the operator does the work."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ..bases.driver import Driver, exact
from ..errors import InstrumentError, SourceTrippedError
from ..roles import Ambient

_MOST_MISTYPED, _NEAR_NOMINAL = 10, 0.2


class Request(NamedTuple):
    text: str
    action: str
    """The same in one word, for a simulated operator."""
    value: float | None = None
    unit: str | None = None
    """The unit of the number that is wanted; None if a yes is."""


class ManualDriver(Driver):
    by_hand = True
    identity_pattern = ""
    allowed = re.compile("(?!)")
    ask_operator: Callable[[Request], str] | None = None

    def ask_identity(self) -> str:
        return self.bench_options.get("description") or "operated by hand"

    def initialise(self) -> None:
        """Nothing is asked before the session can record the answer."""

    def request(self, request: Request) -> str:
        if self.ask_operator is None:
            raise InstrumentError(f"{self.name} has no bus. See by hand that: {request.text}.")
        return self.ask_operator(request)

    def request_number(self, request: Request, lowest: float, highest: float) -> float:
        """Asks until the answer is a number in this range."""
        again = f"is no number from {lowest} to {highest}. The {request.action}, in {request.unit}"
        while True:
            answer = self.request(request)
            try:
                if lowest <= (value := float(answer)) <= highest:
                    return value
            except ValueError:
                pass
            request = request._replace(text=f"'{answer}' {again}")


class _ManualOutput(ManualDriver):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._confirmed_off = False

    def standby(self) -> None:
        if not self._confirmed_off:
            self.request(Request(f"The output of {self.name} is off", "standby"))
            self._confirmed_off = True

    def settle(self) -> None:
        """The operator has confirmed a steady output."""

    def check_output(self) -> None:
        """Only the readings can tell."""


class ManualSource(_ManualOutput):
    model = "manual source"
    kind = "source"

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        return -math.inf, math.inf

    def apply_voltage(self, volts: float) -> float:
        ramp = (self.bench_options.get("limits") or {}).get("ramp")
        pace = f", reached at no more than {exact(ramp)} V/s" if ramp else ""
        self._confirmed_off = False
        text = f"{self.name} is on and steady at {exact(volts)} V{pace}"
        self.request(Request(text, "voltage", volts))
        return volts


class ManualRatioBridge(_ManualOutput):
    """The operator starts it, and types one mean for each start."""

    model = "manual ratio bridge"
    kind = "ratio bridge"
    start_time = 120.0
    _count = 1

    @classmethod
    def current_span(cls) -> tuple[float, float]:
        return 0.0, math.inf

    def begin_ratios(
        self, rs: float, amperes: float, reversal_time: int, count: int, may_be_open: bool = False
    ) -> None:
        self._confirmed_off, self._count = False, count
        text = (
            f"{self.name} is measuring, with Rs set to {rs:.9g} Ω, {amperes * 1000:.9g} mA in Rx, "
            f"and a reversal every {reversal_time} s"
        )
        self.request(Request(text, f"reverse every {reversal_time} s", amperes))

    def next_ratio(self, expected: float) -> float:
        wanted = f"The mean of {self._count} settled ratios Rx/Rs on {self.name}, with every digit"
        text = wanted
        for _ in range(_MOST_MISTYPED):
            answer = self.request(Request(text, "ratio", self._count, ""))
            with contextlib.suppress(ValueError):
                if abs((ratio := float(answer.replace(",", "."))) / expected - 1) < _NEAR_NOMINAL:
                    return ratio
            text = f"'{answer}' is no ratio near {expected:.6g}. {wanted}"
        raise SourceTrippedError(
            f"{self.name} gives no ratio near {expected:.6g}. Check the resistors and their leads."
        )


class ManualSwitch(ManualDriver):
    model = "manual switch"
    kind = "switch"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._confirmed_open = False

    def select(self, line: Literal["A", "B"], channel: int) -> None:
        self._confirmed_open = False
        text = f"Line {line} of {self.name} is on channel {channel}, and on no other"
        self.request(Request(text, line, channel))

    def protect(self) -> None:
        if not self._confirmed_open:
            self.request(Request(f"Both lines of {self.name} are open", "open"))
            self._confirmed_open = True


class ManualSensor(ManualDriver):
    """Asked for each quantity whose accuracy the bench file states."""

    model = "manual sensor"
    kind = "sensor"

    def read_ambient(self) -> Ambient:
        return Ambient(
            self._reading("temperature", "°C", -50, 100),
            self._reading("humidity", "%", 0, 100),
            self._reading("pressure", "hPa", 500, 1200) * 100,
        )

    def _reading(self, quantity: str, unit: str, lowest: float, highest: float) -> float:
        if self.bench_options.get(f"{quantity}_accuracy") is None:
            return math.nan
        text = f"The {quantity} that {self.name} shows, in {unit}"
        return self.request_number(Request(text, quantity, unit=unit), lowest, highest)


class ManualThermometer(ManualDriver):
    model = "manual thermometer"
    kind = "thermometer"

    def read_temperature(self, channel: int) -> float:
        text = f"The temperature that channel {channel} of {self.name} shows, in °C"
        return self.request_number(Request(text, "temperature", channel, "°C"), -100, 300)


class ManualBath(ManualDriver):
    model = "manual bath"
    kind = "bath controller"
    standby_order = 9
    standby_words = "set to its resting temperature"
    _is_at_rest = False
    _rest_of_the_air = ""

    def set_temperature(self, celsius: float) -> float:
        self._is_at_rest = False
        self.request(Request(f"{self.name} is set to {exact(celsius)} °C", "set", celsius))
        return celsius

    def standby(self) -> None:
        if not self._is_at_rest:
            celsius = exact(self.bench_options["resting_temperature"])
            text = f"{self.name} is set to its resting {celsius} °C{self._rest_of_the_air}"
            self.request(Request(text, "standby"))
            self._is_at_rest = True

    def control_temperature(self) -> float:
        return math.nan

    def own_limits(self) -> tuple[float, float] | None:
        return None

    def settle(self) -> None:
        """Only a thermometer beside the standard can tell."""

    def check_output(self) -> None:
        """Only the readings can tell."""


class ManualChamber(ManualBath):
    model = "manual chamber"
    standby_words = "set to its resting temperature and the room's air"
    _rest_of_the_air = ", and is on its way back to the room's pressure and humidity"

    def set_air(self, quantity: str, value: float) -> None:
        self._is_at_rest = False
        level = f"{value / 100:g} hPa" if quantity == "pressure" else f"{value:g} % humidity"
        self.request(Request(f"{self.name} is set to {level}", quantity, value))


DRIVERS = (
    ManualSource,
    ManualRatioBridge,
    ManualSwitch,
    ManualSensor,
    ManualThermometer,
    ManualBath,
    ManualChamber,
)
