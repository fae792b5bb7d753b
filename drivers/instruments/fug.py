"""FuG high-voltage supplies with the Probus V interface."""

import math
import re
from typing import Any, ClassVar

from ..bases.driver import NUMBER, exact
from ..bases.source import SourceDriver
from ..errors import BusError, InstrumentError

_ERRORS = {
    "E2": "unknown register",
    "E4": "malformed argument",
    "E5": "value out of range",
    "E6": "read-only register",
    "E7": "command too long",
    "E9": "it is set to addressed mode",
}
_SNAPSHOT = ("S1", "S0R", "S0B", "KS")
_SWITCHING_TIMEOUT = 5.0
_SETTLING_TIMEOUT = 60.0
# Its ramp may take a moment to show that it has begun.
_STALE_RAMP_STATE = 0.3
_DISCHARGE_TIMEOUT = 600.0
# The monitor is good to about 0.1 % of the rating, and the setting has 14 bits or more.
_MONITOR_ERROR = 2e-3
_TOUCHABLE = 50.0
_FALLING_INTERVAL, _FALLING_VOLTS = 2.0, 1.0


class FuG(SourceDriver):
    model = "FuG"
    terminal_names: ClassVar = {"voltage": ("HV output", "Return")}
    aliases = ("FuG Probus V", "FuG HCP", "FuG HCN", "FuG HCK", "Probus V")
    identity_pattern = r"(?i)\bFUG\b"
    allowed = re.compile(
        rf"(\*IDN\?|>(S0|S0S|DON|DX|DIR|M0|CS0T|{'|'.join(_SNAPSHOT)})\?"
        rf"|>(S0|S1|S0R) {NUMBER}|>(BON|BX) [01]|>S0A 0|>S0B 1)\r?"
    )
    needed_limits: ClassVar = {"current": "1 mA", "ramp": "5 kV/s"}
    """The supply is set to these, so they hold even if this program does not."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._limits = self.bench_options.get("limits") or {}
        self._polarity = self.bench_options.get("polarity", "both")
        self._negative = self._polarity == "negative"
        self._rating = self._limits.get("voltage") or 0.0
        self._set_at = -math.inf

    def initialise(self) -> None:
        self.standby()
        # That this register holds the rating is not confirmed, so it is not relied on.
        if match := re.fullmatch(rf"CS0T:\s*({NUMBER})", self.ask(">CS0T?")):
            self._rating = max(self._rating, abs(float(match[1])))
        self._set_limits()

    def write(self, command: str, **kwargs: Any) -> None:
        """Its Ethernet interface is known to work with CR LF, the others with LF."""
        over_ethernet = str(self.bench_options.get("address")).upper().endswith("SOCKET")
        super().write(command + "\r" * over_ethernet)

    def snapshot(self) -> dict[str, Any]:
        return {f">{name}?": self._get(name) for name in _SNAPSHOT}

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        """Ratings differ from unit to unit. The supply refuses what is beyond its own."""
        return -math.inf, math.inf

    def apply_voltage(self, volts: float) -> float:
        self.check_output()
        if volts and self._polarity == ("negative" if volts > 0 else "positive"):
            raise InstrumentError(f"{self.name} is {self._polarity}: no {exact(volts)} V from it.")
        if volts and self._polarity == "both":
            self._choose_polarity(volts < 0)
        if not self._live:
            self._switch_on()
        self._set("S0", abs(volts))
        self._set_at = self.clock.monotonic()
        setting = abs(self._number("S0"))
        if abs(setting - abs(volts)) > 1e-4 * max(self._rating, abs(volts)):
            raise BusError(f"{self.name}: set {exact(abs(volts))} V, but S0 reads {setting} V.")
        return math.copysign(setting, volts)

    def settle(self) -> None:
        self.clock.sleep(self._set_at + _STALE_RAMP_STATE - self.clock.monotonic())
        if not self.comes_true(self._has_settled, _SETTLING_TIMEOUT):
            if self._flag("DIR"):
                raise self.tripped("it stays at its current limit")
            raise InstrumentError(
                f"{self.name}: waited {_SETTLING_TIMEOUT:.0f} s in vain for its voltage."
            )

    def resynchronise(self) -> None:
        """No device clear on GPIB, which may be its reset, and set the voltage to zero."""
        self.read_up_to("*IDN?", self.identity_pattern)

    def send_standby(self) -> None:
        self.write(">BON 0")

    def is_operating(self) -> bool:
        return self._flag("DON")

    def standby(self) -> None:
        """Off is not discharged: the output falls only as fast as its load lets it."""
        self._live = False
        self.send_standby()  # first, in case nothing else gets through
        self.resynchronise()
        self._set("BON", 0)
        self._set("S0", 0)
        self._set("S0A", 0)  # or the ramp would start from where it was
        if not self.comes_true(lambda: not self.is_operating(), _SWITCHING_TIMEOUT):
            raise InstrumentError(
                f"{self.name}: waited {_SWITCHING_TIMEOUT:.0f} s in vain for standby. "
                "Switch the high voltage off at its panel."
            )

    def measured_voltage(self) -> float:
        """The magnitude that its own monitor shows. It is no reference."""
        return abs(self._number("M0"))

    def _set_limits(self) -> None:
        if current := self._limits.get("current"):
            self._set("S1", current)
        if ramp := self._limits.get("ramp"):
            self._set("S0R", ramp)
            self._set("S0B", 1)

    def _switch_on(self) -> None:
        self._set_limits()  # again, for it may have been switched off and on since
        self._set("S0", 0)
        self._set("S0A", 0)
        self._set("BON", 1)
        if not self.comes_true(self.is_operating, _SWITCHING_TIMEOUT):
            self.standby()  # or it would come on as soon as somebody closes the interlock
            # As a trip, so that nothing tries again while a person may be inside.
            cause = "its interlock or panel switch keeps it off, or it is not under digital control"
            raise self.tripped(cause)
        self._live = True

    def _choose_polarity(self, negative: bool) -> None:
        if self._live and self._negative == negative and self._number("S0"):
            return
        try:
            if self._flag("DX") != negative:
                self.standby()
                self._wait_for_discharge()
                self._set("BX", negative)
                self._wait_for_polarity(negative)
        except _RefusedError as error:
            raise InstrumentError(f"{error} {_FIXED_POLARITY}") from None
        self._negative = negative

    def _wait_for_polarity(self, negative: bool) -> None:
        deadline = self.clock.monotonic() + _SETTLING_TIMEOUT
        while self._flag("DX") != negative:
            if self.clock.monotonic() > deadline:
                raise _RefusedError(f"{self.name} does not reverse.")
            self.clock.sleep(0.2)

    def _wait_for_discharge(self) -> None:
        """The monitor's offset can hide hundreds of volts, so it must also have stopped falling."""
        deadline, before = self.clock.monotonic() + _DISCHARGE_TIMEOUT, math.inf
        low = max(_TOUCHABLE, _MONITOR_ERROR * self._rating)
        while (volts := self.measured_voltage()) > low or abs(before - volts) > _FALLING_VOLTS:
            if self.clock.monotonic() > deadline:
                raise InstrumentError(
                    f"{self.name} is off, but still shows {volts:.0f} V, so it was not reversed. "
                    "Treat the circuit as live, and earth it."
                )
            before = volts
            self.clock.sleep(_FALLING_INTERVAL)

    def _has_settled(self) -> bool:
        self.check_output()
        return not self._flag("S0S") and not self._flag("DIR")

    def _set(self, register: str, value: float) -> None:
        command = f">{register} {value + 0.0:.9G}"
        if (reply := self.ask(command)) != "E0":
            raise self._complaint(command, reply)

    def _get(self, register: str) -> str:
        reply = self.ask(f">{register}?")
        name, colon, value = reply.partition(":")
        if not colon or name.strip().upper() != register:
            raise self._complaint(f">{register}?", reply)
        return value.strip()

    def _number(self, register: str) -> float:
        return self.number(self._get(register), f">{register}?")

    def _flag(self, register: str) -> bool:
        if (value := self._number(register)) not in (0, 1):
            raise self.garbled(f">{register}?", str(value))
        return bool(value)

    def _complaint(self, command: str, reply: str) -> InstrumentError:
        if reply == "E0" or not re.fullmatch(r"E[0-9]{1,2}", reply):
            return self.garbled(command, reply)
        meaning = _ERRORS.get(reply, "see the Probus V manual")
        return _RefusedError(f"{self.name} (FuG) answers {command} with {reply}: {meaning}.")


class _RefusedError(InstrumentError):
    pass


_FIXED_POLARITY = 'If its polarity is fixed, set polarity = "positive" or "negative" for it.'

DRIVERS = (FuG,)
