"""HP, Agilent and Keysight 3458A multimeter."""

import math
import re
from typing import Any

from ..base import NUMBER, Driver, exact
from ..errors import InstrumentError, PowerCycledError
from ..roles import OVERLOAD, Reading, TriggerMode

_POWER_ON, _ERROR, _DATA_READY = 8, 32, 128
_DCV = 1
_VOLTAGE_RANGES = ((0.1, 0.12), (1.0, 1.2), (10.0, 12.0), (100.0, 120.0), (1000.0, 1050.0))
# Real meters send ten digits, the manual shows nine. Fewer is a fragment.
_READING = re.compile(r"[+-]?[0-9]\.[0-9]{8,9}E[+-][0-9]{2}")
_ERROR_BITS = 30
_TRIGGER_SETUP: dict[TriggerMode, tuple[str, ...]] = {
    "alone": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,AUTO", "EXTOUT OFF"),
    # A group trigger acts only on an armed meter.
    "group": ("TRIG HOLD", "NRDGS 1,AUTO", "EXTOUT OFF", "TARM AUTO"),
    # APER falls as integration begins; the power-on pulse, ICOMP, comes at its end.
    "lead": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,AUTO", "EXTOUT APER,NEG"),
    "follow": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,EXT", "EXTOUT OFF"),
}
_SNAPSHOT = ("FUNC", "NPLC", "AZERO", "FIXEDZ", "LFREQ", "TERM", "TEMP", "REV", "CALNUM")


class HP3458A(Driver):
    model = "HP 3458A"
    aliases = ("3458A", "Agilent 3458A", "Keysight 3458A")
    kind = "meter"
    identity_pattern = "3458A"
    allowed = re.compile(
        rf"(ID|ERRSTR|{'|'.join(_SNAPSHOT)})\?"
        r"|RESET|CSB|END ALWAYS|INBUF ON|AZERO ON|FIXEDZ OFF|LFREQ LINE"
        r"|TARM (AUTO|HOLD|SGL)|TRIG (AUTO|HOLD)|NRDGS 1,(AUTO|EXT)|EXTOUT (OFF|APER,NEG)"
        rf"|(DCV|NPLC) {NUMBER}"
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._reading_time = 0.0
        self._started = 0.0
        self._trigger_mode: TriggerMode | None = None

    def ask_identity(self) -> str:
        self.link.clear()
        self.write("END ALWAYS")  # until then a reply has no EOI, and reading it times out
        return self.ask("ID?")

    def initialise(self) -> None:
        if self.link.bus is None:
            raise InstrumentError(
                f"{self.name}: a 3458A has only GPIB. Give its GPIB address, and a gateway if any."
            )
        self.link.clear()
        for command in ("RESET", "TARM HOLD", "END ALWAYS", "INBUF ON", "LFREQ LINE", "CSB"):
            self.write(command)
        self._trigger_mode = None
        self.set_trigger("alone")

    def snapshot(self) -> dict[str, Any]:
        return {f"{name}?": self.ask(f"{name}?") for name in _SNAPSHOT}

    def pending_errors(self) -> list[str]:
        errors: list[str] = []
        for _ in range(_ERROR_BITS):
            reply = self.ask_matching("ERRSTR?", r'([0-9]+),\s*".*"')
            if int(reply[1]) == 0:
                break
            errors.append(reply[0])
        return errors

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        for nominal, full_scale in _VOLTAGE_RANGES:
            if abs(largest) <= full_scale:
                return nominal, full_scale
        raise InstrumentError(f"A 3458A measures up to 1050 V, not {exact(largest)} V.")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self._configure(f"DCV {exact(nominal)}", _DCV, nominal, nplc)
        return nominal

    def set_trigger(self, mode: TriggerMode) -> None:
        if mode != self._trigger_mode:
            for command in _TRIGGER_SETUP[mode]:
                self.write(command)
            self.check_errors()
            self._trigger_mode = mode

    def reading_time(self) -> float:
        return self._reading_time

    def start(self) -> None:
        if self._trigger_mode == "group":
            self.set_trigger("alone")
        self.write("TARM SGL")
        self.expect_trigger()

    def expect_trigger(self) -> None:
        self._started = self.clock.monotonic()

    def fetch(self) -> Reading:
        self.clock.sleep(self._started + self._reading_time - self.clock.monotonic())
        # Poll, then read: a gateway's read cannot wait as long as a reading may take.
        self.wait_until(self._has_data, 2 + self._reading_time / 2, "a triggered reading")
        reply = self.read()
        if not _READING.fullmatch(reply):
            raise self.garbled("a trigger", reply)
        value = float(reply)
        return OVERLOAD if abs(value) >= 1e37 else Reading(value)

    def _configure(self, function: str, code: int, nominal: float, nplc: float) -> None:
        self.link.clear()  # a reading that nobody fetched must not pass for the next one
        self._trigger_mode = None
        for command in ("TARM HOLD", function, f"NPLC {exact(nplc)}", "AZERO ON", "FIXEDZ OFF"):
            self.write(command)
        self.set_trigger("alone")
        reply = self.ask_matching("FUNC?", rf"([0-9]+),\s*({NUMBER})")
        if int(reply[1]) != code or not math.isclose(float(reply[2]), nominal):
            raise InstrumentError(f"{self.name}: sent {function}, but FUNC? reads {reply[0]!r}.")
        # The meter rounds the integration time up, and autozero doubles it.
        self._reading_time = 2 * self.ask_number("NPLC?") / self.mains

    def _has_data(self) -> bool:
        status = self.serial_poll()
        if status & _POWER_ON:
            raise PowerCycledError(f"{self.name} (3458A) was switched off, and lost its settings.")
        if status & _ERROR:
            self.check_errors()
        return bool(status & _DATA_READY)


DRIVERS = (HP3458A,)
