"""HP, Agilent and Keysight 3458A multimeter."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal

from ..bases.driver import INTEGER, NUMBER, Driver, exact
from ..bases.error_reports import code_of
from ..errors import InstrumentError
from ..roles import OVERLOAD, OhmsRange, Reading, Timing, TriggerMode

_POWER_ON, _READY, _ERROR, _DATA_READY = 8, 16, 32, 128
_FUNCTION_CODES = {"DCV": 1, "OHM": 4, "OHMF": 5, "DCI": 6, "ACV": 2, "ACI": 7}
_VOLTAGE_RANGES = ((0.1, 0.12), (1.0, 1.2), (10.0, 12.0), (100.0, 120.0), (1000.0, 1050.0))
_AC_VOLTAGE_RANGES = (*_VOLTAGE_RANGES[:-1], (1000.0, 700.0))
_CURRENT_RANGES = (*((float(f"1e{n}"), float(f"1.2e{n}")) for n in range(-7, 0)), (1.0, 1.05))
_AC_CURRENT_RANGES = _CURRENT_RANGES[3:]
# Without a known frequency, its analogue converter reads this band.
_WIDE_BAND = (20.0, 1e6)
_LOWEST_HERTZ, _HIGHEST_FILTERED = 10.0, 50e3
_AC_METHODS = {"ANA": 1, "SYNC": 3}
# How long an AC reading takes is not known, but for the 32 s that a sampled one may.
_USUAL_AC_TIME, _LONGEST_AC_TIME = 1.0, 64.0
# Each resistance range and its test current. Full scale is 1.2 times the range.
_TEST_CURRENTS = {10.0: 10e-3, 100.0: 1e-3, 1e3: 1e-3, 1e4: 100e-6, 1e5: 50e-6, 1e6: 5e-6}
_TEST_CURRENTS |= dict.fromkeys((1e7, 1e8, 1e9), 500e-9)
_HIGHEST_COMPENSATED = 1e5
_COMPENSATION_DELAY = 1.0
# The routines to run, and the seconds that each takes. Ohms builds on a fresh DC voltage autocal.
_AUTOCALS = {"dcv": {"DCV": 165}, "ohms": {"DCV": 165, "OHMS": 660}, "all": {"ALL": 960}}
# Real meters send ten digits, the manual shows nine. Fewer is a fragment.
_READING = re.compile(r"[+-]?[0-9]\.[0-9]{8,9}E[+-][0-9]{2}")
_REFERENCE = r"\b[67]\.[0-9]{5,}E\+00"
_GAIN = r"[0-9]+\.[0-9]{5,}E[+-][0-9]{2}"
_ERROR_BITS = 30
_TRIGGER_SETUP: dict[TriggerMode, tuple[str, ...]] = {
    "alone": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,AUTO", "EXTOUT OFF"),
    # A group trigger acts only on an armed meter.
    "group": ("TRIG HOLD", "NRDGS 1,AUTO", "EXTOUT OFF", "TARM AUTO"),
    # APER falls as integration begins; the power-on pulse, ICOMP, comes at its end.
    "lead": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,AUTO", "EXTOUT APER,NEG"),
    # A follower arms itself after each reading. Once sent TARM SGL it could not be asked whether
    # it is armed: that command ends only with the reading.
    "follow": ("TARM HOLD", "TRIG AUTO", "NRDGS 1,EXT", "EXTOUT OFF", "TARM AUTO"),
}
_SNAPSHOT = {
    "FUNC?": rf"[0-9]+,\s*{NUMBER}",
    "NPLC?": NUMBER,
    "AZERO?": "[012]",
    "FIXEDZ?": "[01]",
    "OCOMP?": "[01]",
    "LFREQ?": NUMBER,
    "TERM?": "[012]",
    "TEMP?": NUMBER,
    "REV?": rf"{NUMBER},\s*{NUMBER}",
    "CALNUM?": NUMBER,
    "CAL? 175": rf"[ -~]*?((?=[+-]?[0-9]+\.){NUMBER}|{INTEGER}$)[ -~]*",
}
# Of the main register, these speak of commands and triggers. The others speak of the meter.
_EVERYDAY_ERRORS = (*range(102, 108), *range(111, 114))
_AUTOCAL_REQUIRED = 110
# One message, so that it never runs freely on a function that drives a current.
_FREE_RUNNING = (
    "TARM HOLD;DCV AUTO;NPLC 10;OCOMP OFF;DELAY -1;EXTOUT OFF;TRIG AUTO;NRDGS 1,AUTO;TARM AUTO"
)


def _with_compensation(seconds: float, cycles: float) -> float:
    """Every conversion, of 10 cycles at most, is made with and without current."""
    return 2 * (seconds + _COMPENSATION_DELAY * max(cycles / 10, 1))


def _holding(
    ranges: tuple[tuple[float, float], ...], largest: float, unit: str
) -> tuple[float, float]:
    for nominal, full_scale in ranges:
        if abs(largest) <= full_scale:
            return nominal, full_scale
    most = f"{ranges[-1][1]:g} {unit}"
    raise InstrumentError(f"A 3458A measures up to {most}, not {exact(largest)} {unit}.")


class HP3458A(Driver):
    model = "HP 3458A"
    aliases = ("3458A", "Agilent 3458A", "Keysight 3458A")
    kind = "meter"
    identity_pattern = "3458A"
    allowed = re.compile(
        rf"(ID|ERRSTR)\?|{'|'.join(map(re.escape, _SNAPSHOT))}|{_FREE_RUNNING}"
        r"|RESET|CSB|END ALWAYS|INBUF ON|AZERO ON|FIXEDZ OFF|LFREQ LINE"
        r"|TARM (AUTO|HOLD|SGL)|TRIG (AUTO|HOLD)|NRDGS 1,(AUTO|EXT)|EXTOUT (OFF|APER,NEG)"
        r"|OCOMP (ON|OFF)|ACAL (DCV|OHMS|ALL)|CAL\? (2|72)"
        rf"|(DCV|DCI|ACV|ACI|OHM|OHMF|NPLC|DELAY) {NUMBER}"
        rf"|SETACV( ANA| SYNC|\?)|ACBAND {NUMBER},{NUMBER}|RES 0\.001|LFILTER (ON|OFF)"
    )

    warm_up = 4 * 3600.0
    clear_hides_power_on = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._reading_time = self._cycles = 0.0
        self._started = self._more_patience = 0.0
        self._trigger_mode: TriggerMode | None = None
        self._is_identified = self._is_set_up = self._is_calibrating = False

    def identify(self) -> str:
        """It has no serial number to give. Its 7 V reference, as last adjusted, is its own."""
        name = super().identify()
        reference = self.ask_matching("CAL? 2", rf"[ -~]*?({_REFERENCE})[ -~]*")[1]
        self._is_identified = True
        return f"{name}, reference {float(reference):.9g} V"

    @classmethod
    def internal_reference(cls, identity: str) -> float | None:
        found = re.search(rf", reference ({NUMBER}) V$", identity)
        return float(found[1]) if found else None

    def ask_identity(self) -> str:
        self.link.clear()
        self.write("END ALWAYS")  # until then a reply has no EOI, and reading it times out
        return self.ask("ID?")

    def initialise(self) -> None:
        if self.link.bus is None:
            raise InstrumentError(
                f"{self.name}: a 3458A has only GPIB. Give its GPIB address, and a gateway if any."
            )
        self._is_set_up = False
        self.link.clear()
        for command in ("RESET", "TARM HOLD", "END ALWAYS", "INBUF ON", "LFREQ LINE", "CSB"):
            self.write(command)
        self._trigger_mode = None
        self.set_trigger("alone")
        self._is_set_up = True

    def snapshot(self) -> dict[str, Any]:
        self._check_power()
        return self.ask_each(_SNAPSHOT)

    def cautions(self, settings: Mapping[str, Any]) -> list[str]:
        return ["Its rear terminals are selected."] if settings["TERM?"] == "2" else []

    def is_fault(self, error: str) -> bool:
        """Its numbering is not confirmed, so the words count too."""
        return code_of(error) not in _EVERYDAY_ERRORS or super().is_fault(error)

    def asks_for_autocal(self, error: str) -> bool:
        return code_of(error) == _AUTOCAL_REQUIRED

    def was_switched_on(self) -> bool:
        if self.link.bus is None or not self.serial_poll() & _POWER_ON:
            return False
        self.lost_power = True  # in case the next message fails
        if self._is_identified:
            self.write("CSB")
        return True

    def give_back(self) -> None:
        """An autocal is left to end, and the sign of a power-on is left for a resume."""
        if not (self._is_calibrating or self.serial_poll() & _POWER_ON):
            self.link.clear()
            self.write(_FREE_RUNNING)
        super().give_back()

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """While it runs freely, a reading may take the place of a reply."""
        reply = super().ask(command)
        for _ in range(0 if self._is_set_up or command == "CAL? 2" else 3):
            if not _READING.fullmatch(reply) or reply == (reply := super().ask(command)):
                break
        return reply

    def pending_errors(self) -> list[str]:
        return self.error_queue("ERRSTR?", _ERROR_BITS)

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        return _holding(_VOLTAGE_RANGES, largest, "V")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self._configure("DCV", nominal, nplc)
        return nominal

    @classmethod
    def current_range(cls, largest: float) -> tuple[float, float]:
        return _holding(_CURRENT_RANGES, largest, "A")

    def measure_current(self, largest: float, nplc: float) -> float:
        nominal = self.current_range(largest)[0]
        self._configure("DCI", nominal, nplc)
        return nominal

    @classmethod
    def ac_voltage_range(cls, largest: float) -> tuple[float, float]:
        return _holding(_AC_VOLTAGE_RANGES, largest, "V AC")

    def measure_ac_voltage(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        """At a known frequency it samples in step with the signal, which is its accurate way."""
        nominal = self.ac_voltage_range(largest)[0]
        self._configure_ac("ACV", nominal, nplc, hertz)
        self.write(f"SETACV {(method := 'SYNC' if hertz else 'ANA')}")
        if hertz:
            self.write("RES 0.001")
            self.write("LFILTER ON" if hertz <= _HIGHEST_FILTERED else "LFILTER OFF")
            self._reading_time = _USUAL_AC_TIME
        self.check_errors()
        if (found := self.ask_integer("SETACV?")) != _AC_METHODS[method]:
            raise InstrumentError(f"{self.name}: sent SETACV {method}, but it reads {found}.")
        return nominal

    @classmethod
    def ac_current_range(cls, largest: float) -> tuple[float, float]:
        return _holding(_AC_CURRENT_RANGES, largest, "A AC")

    def measure_ac_current(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        nominal = self.ac_current_range(largest)[0]
        self._configure_ac("ACI", nominal, nplc, hertz)
        self.check_errors()
        return nominal

    @classmethod
    def resistance_range(cls, largest: float, nplc: float, most_current: float | None) -> OhmsRange:
        for nominal, amperes in _TEST_CURRENTS.items():
            if largest <= 1.2 * nominal and (most_current is None or amperes <= most_current):
                seconds = cls.timing_at(nplc, 50.0).total
                if compensated := nominal <= _HIGHEST_COMPENSATED:
                    seconds = _with_compensation(seconds, nplc)
                return OhmsRange(nominal, amperes, seconds, compensated)
        raise InstrumentError(
            "A 3458A measures up to 1.2 GΩ, with 500 nA at least. No range suits "
            f"{exact(largest)} Ω" + ("." if most_current is None else f" at {most_current:g} A.")
        )

    def measure_resistance(
        self, largest: float, nplc: float, most_current: float | None = None, wires: int = 4
    ) -> float:
        try:
            chosen = self.resistance_range(largest, nplc, most_current)
        except InstrumentError as error:
            raise InstrumentError(f"{self.name}: a{str(error)[1:]}") from None
        self._configure("OHMF" if wires == 4 else "OHM", chosen.span, nplc, chosen.is_compensated)
        return chosen.span

    def internal_temperature(self) -> float:
        self._check_power()
        return self.ask_number("TEMP?")

    def autocal_temperature(self) -> float:
        return float(self.ask_matching("CAL? 175", _SNAPSHOT["CAL? 175"])[1])

    def gain_constant(self) -> float:
        self._check_power()
        return float(self.ask_matching("CAL? 72", rf"[ -~]*?({_GAIN})[ -~]*")[1])

    def autocal(self, functions: Literal["dcv", "ohms", "all"]) -> None:
        self._check_power()
        self.link.clear()
        self.write("TARM HOLD")
        self._trigger_mode, self._is_calibrating = None, True
        for routine, seconds in _AUTOCALS[functions].items():
            self.write(f"ACAL {routine}")
            self.clock.sleep(2)  # the meter shows "ready" until it has taken the command up
            self.wait_until(lambda: self._has(_READY), 2 * seconds, f"ACAL {routine} to end", 1)
            self.check_errors()
        self._is_calibrating = False
        self.set_trigger("alone")

    def set_trigger(self, mode: TriggerMode) -> None:
        if mode != self._trigger_mode:
            self._check_power()
            for command in _TRIGGER_SETUP[mode]:
                self.write(command)
            self.check_errors()
            self._trigger_mode = mode

    @classmethod
    def timing_at(cls, nplc: float, mains: float) -> Timing:
        """The zero is converted after the input. Above 10 cycles they alternate, 10 at a time."""
        step = 10 if nplc > 10 else 1
        aperture = (math.ceil(nplc / step) * step if nplc > 1 else nplc) / mains
        return Timing(0.0, 2 * aperture if nplc > 10 else aperture, 2 * aperture)

    def timing(self) -> Timing:
        return self.timing_at(self._cycles, self.mains)

    def reading_time(self) -> float:
        return self._reading_time

    def start(self) -> None:
        if self._trigger_mode == "group":
            self.set_trigger("alone")
        if self._trigger_mode == "follow":
            # Its answer proves that it is armed, and displaces a reading that a stray pulse began.
            self.check_errors()
        else:
            self.write("TARM SGL")
        self.expect_trigger()

    def expect_trigger(self) -> None:
        self._started = self.clock.monotonic()

    def fetch(self) -> Reading:
        self.clock.sleep(self._started + self._reading_time - self.clock.monotonic())
        # Poll, then read: a gateway's read cannot wait as long as a reading may take.
        patience = 2 + self._reading_time / 2 + self._more_patience
        self.wait_until(lambda: self._has(_DATA_READY), patience, "a triggered reading")
        reply = self.read()
        if not _READING.fullmatch(reply):
            raise self.garbled("a trigger", reply)
        value = float(reply)
        return OVERLOAD if abs(value) >= 1e37 else Reading(value)

    def _configure(self, name: str, nominal: float, nplc: float, ocomp: bool = False) -> None:
        self._check_power()
        self.link.clear()  # a reading that nobody fetched must not pass for the next one
        self._trigger_mode = None
        # Function and range go in one command, so that no other range's current ever flows.
        function = f"{name} {exact(nominal)}"
        for command in ("TARM HOLD", function, f"NPLC {exact(nplc)}", "AZERO ON", "FIXEDZ OFF"):
            self.write(command)
        self.write("OCOMP ON" if ocomp else "OCOMP OFF")
        self.write(f"DELAY {exact(_COMPENSATION_DELAY if ocomp else -1)}")
        self.set_trigger("alone")
        reply = self.ask_matching("FUNC?", rf"([0-9]+),\s*({NUMBER})")
        if int(reply[1]) != _FUNCTION_CODES[name] or not math.isclose(float(reply[2]), nominal):
            raise InstrumentError(f"{self.name}: sent {function}, but FUNC? reads {reply[0]!r}.")
        # The meter rounds the integration time up, and autozero doubles it.
        cycles = self._cycles = self.ask_number("NPLC?")
        self._reading_time, self._more_patience = 2 * cycles / self.mains, 0.0
        if ocomp:
            self._reading_time = _with_compensation(self._reading_time, cycles)

    def _configure_ac(self, name: str, nominal: float, nplc: float, hertz: float | None) -> None:
        if hertz is not None and not _LOWEST_HERTZ <= hertz <= _WIDE_BAND[1]:
            raise InstrumentError(f"{self.name} is used from 10 Hz to 1 MHz, not at {hertz:g} Hz.")
        self._configure(name, nominal, nplc)
        low, high = (0.9 * hertz, 1.1 * hertz) if hertz else _WIDE_BAND
        self.write(f"ACBAND {exact(low)},{exact(high)}")
        self._more_patience = _LONGEST_AC_TIME

    def _check_power(self) -> None:
        """Before a clear, which may hide the sign, and before a read: a meter that has just been
        switched on sends readings with no end mark, which a gateway passes on without end."""
        if self._is_set_up and self.serial_poll() & _POWER_ON:
            raise self.power_cycled()

    def _has(self, bit: int) -> bool:
        status = self.serial_poll()
        if status & _POWER_ON:
            raise self.power_cycled()
        if status & _ERROR:
            self.check_errors()
        return bool(status & bit)


DRIVERS = (HP3458A,)
