"""What Fluke's calibrators share: DC and AC voltage and current, and resistance."""

import math
import re
from typing import Any, ClassVar

from ..errors import BusError, InstrumentError, SourceTrippedError
from ..links.link import Framing
from .driver import NUMBER, exact
from .source import SourceDriver

OPERATING, _SETTLED = 1, 4096
# What a question leaves in the error queue if its reply is never read.
_UNREAD_REPLY = re.compile(r"488\.2|query|unterminated", re.IGNORECASE)
_SETTLING_TIMEOUT = 20.0
# A real 5700A kept its OPER bit for over 1 s after STBY, and its SETTLED bit for 60 ms after OUT.
_SWITCHING_TIMEOUT, _STANDBY_TIMEOUT, _STALE_SETTLED = 3.0, 5.0, 0.3
# No range of current is coarser than this part of its lowest value, or than this many amperes.
_CURRENT_STEP, _LEAST_CURRENT_STEP = 3.1e-5, 1e-9
# In AC: how far a setting may be rounded, as a part of it and at least. OUT? may give only three
# digits of a frequency.
_AC_STEPS = {"V": (3.1e-5, 1e-6), "A": (3.1e-4, 1e-8)}
_FREQUENCY_STEP = 5e-3


def commands(*queries: str) -> re.Pattern[str]:
    """A driver's `allowed`, given the patterns of its own queries."""
    common = r"(\*IDN|\*ESR|OUT|ISR)\?|\*CLS|REMOTE|LOCAL|OPER|STBY|RANGELCK OFF"
    outputs = f"OUT {NUMBER} ([VA], {NUMBER} HZ|OHM)"
    return re.compile("|".join((common, outputs, *queries)))


class FlukeCalibrator(SourceDriver):
    framing = Framing(xon_xoff=True)
    warm_up = 1800.0
    high_voltage: ClassVar[float]
    """A setting that rises to this drops the calibrator to standby."""
    voltage_steps: ClassVar[tuple[tuple[float, float], ...]]
    """The upper end and the step of each range."""
    output_pattern: ClassVar[str]
    """The reply to OUT?, with groups for amplitude, unit and frequency."""
    ohms_step: ClassVar[tuple[float, float]]
    """How far a resistance may be from the one asked for, as a part of it and at least."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._setting, self._unit = 0.0, "V"
        self._hertz = 0.0
        self._sent = 0.0
        """The last level that was sent, which may not have been read back."""
        self._changed_at = self._operated_at = -math.inf
        self._may_hide_trip = False
        """Whether the last OPER went to an output that still showed as on."""
        self.keeps_trip_record = True
        """False once an entry may have left the error queue, and never arrived."""

    def ask_identity(self) -> str:
        identity = super().ask_identity()
        if identity.endswith("*IDN?"):
            raise InstrumentError(
                f"{self.name}: the serial port echoes commands. In the calibrator's set-up menu, "
                "change its remote interface from 'term' to 'comp'."
            )
        return identity

    def initialise(self) -> None:
        # No *RST: it would undo the earth, guard and sense settings that the operator chose.
        self.standby()
        self.pending_errors()
        self.write("*CLS")
        self.write("RANGELCK OFF")
        self._program(0.0, "V")

    def was_switched_on(self) -> bool:
        return self.has_power_on_event()

    def go_to_local(self) -> None:
        if self.link.bus is None:
            self.write("LOCAL")
        super().go_to_local()

    def pending_errors(self) -> list[str]:
        was_whole, self.keeps_trip_record = self.keeps_trip_record, False
        errors = self.read_error_queue()
        self.keeps_trip_record = was_whole or not self._live
        return errors

    def read_error_queue(self) -> list[str]:
        raise NotImplementedError

    def apply_voltage(self, volts: float) -> float:
        # Crossing the threshold drops to standby. Whether a reversal or a change of range above
        # it does is not known, so a drop is accepted there too, if no error explains it.
        before = self._setting
        changes_state = volts * before < 0 or self._range_of(volts) != self._range_of(before)
        is_high = abs(volts) >= self.high_voltage - 1e-5
        crosses = abs(before) <= self.high_voltage
        return self._apply(volts, "V", may_drop=is_high and (changes_state or crosses))

    def apply_current(self, amperes: float) -> float:
        # Which changes of current drop to standby is not known. An overload leaves an error.
        return self._apply(amperes, "A", may_drop=amperes != self._setting)

    @classmethod
    def ac_voltage_span(cls, hertz: float) -> tuple[float, float]:
        raise NotImplementedError

    @classmethod
    def ac_current_span(cls, hertz: float) -> tuple[float, float]:
        raise NotImplementedError

    @classmethod
    def check_resistance(cls, ohms: float, wires: int = 4) -> None:
        raise NotImplementedError

    @classmethod
    def no_such_frequency(cls, what: str, band: str, hertz: float) -> InstrumentError:
        return InstrumentError(f"A {cls.model} gives AC {what} from {band}, not at {hertz:g} Hz.")

    def apply_ac_voltage(self, volts: float, hertz: float) -> float:
        return self._apply_ac(volts, "V", hertz, self.ac_voltage_span(hertz))

    def apply_ac_current(self, amperes: float, hertz: float) -> float:
        return self._apply_ac(amperes, "A", hertz, self.ac_current_span(hertz))

    def apply_resistance(self, ohms: float, wires: int = 4) -> float:
        self.check_resistance(ohms, wires)
        return self._apply(ohms, "OHM", may_drop=True, wires=wires)

    def prepare_function(self, level: float, unit: str, hertz: float, wires: int) -> None:
        """After OUT, and in standby: whatever else a function needs before it goes on."""

    def settle(self) -> None:
        self.clock.sleep(self._changed_at + _STALE_SETTLED - self.clock.monotonic())
        self.wait_until(self._has_settled, _SETTLING_TIMEOUT, "the output to settle", every=0.05)
        self._check_no_trip()

    def check_output(self) -> None:
        if self._trip:
            raise SourceTrippedError(self._trip)
        while self._live and not self.is_operating():
            if self.clock.monotonic() > self._operated_at + _SWITCHING_TIMEOUT:
                raise self.tripped()
            if errors := self.pending_errors():
                raise self.tripped("; ".join(errors))
            self.clock.sleep(0.05)

    def resynchronise(self) -> None:
        if self.link.bus is None:  # a late reply may still be on its way
            self.read_up_to("*IDN?", self.identity_pattern)
        else:
            self.link.clear()

    def check_after_fault(self, was_sent_standby: bool) -> None:
        if self._trip or not was_sent_standby:
            self.check_output()
        if not self._live:
            return
        # The error queue comes last, for a reply that is lost takes its entry along.
        is_on = self.is_operating()
        errors = "; ".join(one for one in self.pending_errors() if not _UNREAD_REPLY.search(one))
        if errors or not self.keeps_trip_record:
            if self._goes_off():
                raise self.tripped(errors or "an entry of its error queue may have been lost")
        elif was_sent_standby and not is_on and self._has_lost_power():
            raise self.tripped("it has lost its setting, as after a loss of power")

    def send_standby(self) -> None:
        self.write("STBY")
        if self.link.bus is None:
            self.write("REMOTE")  # in the local state it may ignore commands
            self.write("STBY")

    def standby(self) -> None:
        self._live = False
        try:
            self.send_standby()  # first, in case nothing else gets through
        finally:
            self.link.clear()
        self.write("STBY")  # the clear may have emptied the input buffer
        if not self.comes_true(lambda: not self.is_operating(), _STANDBY_TIMEOUT):
            raise InstrumentError(f"{self.name}: still in operate after STBY. Press STBY on it.")

    def _apply_ac(self, rms: float, unit: str, hertz: float, span: tuple[float, float]) -> float:
        if not span[0] <= rms <= span[1]:
            raise InstrumentError(
                f"{self.name}: at {hertz:g} Hz a {self.model} gives {span[0]:g} {unit} to "
                f"{span[1]:g} {unit}, not {rms:g} {unit}."
            )
        # Which changes drop to standby in AC is not known. An overload leaves an error.
        return self._apply(rms, unit, rms != self._setting, hertz)

    def _apply(
        self, level: float, unit: str, may_drop: bool, hertz: float = 0.0, wires: int = 4
    ) -> float:
        self.check_output()
        # Each resistance is a function of its own, since OUT may undo its sensing.
        is_new = (unit, hertz) != (self._unit, self._hertz) or unit == "OHM"
        if is_new and (self._live or hertz or unit == "OHM"):
            self.standby()
        self._program(level, unit, hertz)
        if not self._live:
            self.prepare_function(level, unit, hertz, wires)
        if unit == "OHM":  # a resistor's value may depend on where it is sensed
            self._read_back(level, unit, hertz)
        # A drop may show a second late, so OPER does not wait for it.
        if may_drop or not self._live:
            seems_on = self.is_operating()
            self._check_no_trip()
            self._live, self._may_hide_trip = True, seems_on
            self.write("OPER")
            self._changed_at = self._operated_at = self.clock.monotonic()
        self.check_output()
        return self._setting

    def _program(self, level: float, unit: str, hertz: float = 0.0) -> None:
        self._sent = level
        # Without "0 HZ" the calibrator keeps an earlier frequency.
        frequency = "" if unit == "OHM" else f", {exact(hertz)} HZ"
        self.write(f"OUT {exact(level if abs(level) > 1e-15 else 0)} {unit}{frequency}")
        self._check_no_trip()
        self._read_back(level, unit, hertz)

    def _read_back(self, level: float, unit: str, hertz: float) -> None:
        reply = self.ask_matching("OUT?", self.output_pattern)
        setting = float(reply[1])
        is_near = abs(setting - level) <= 1.001 * self._step(level, unit, hertz)
        is_in_tune = unit == "OHM" or abs(float(reply[3]) - hertz) <= _FREQUENCY_STEP * hertz
        if not (reply[2] == unit and is_near and is_in_tune):
            kind = f" at {exact(hertz)} Hz" if hertz else " DC" * (unit != "OHM")
            raise BusError(
                f"{self.name}: set {exact(level)} {unit}{kind}, but OUT? reads {reply[0]!r}."
            )
        self._setting, self._unit, self._hertz = setting, unit, hertz
        self._changed_at = self.clock.monotonic()

    def _step(self, level: float, unit: str, hertz: float) -> float:
        if unit == "OHM":
            part, least = self.ohms_step
        elif hertz:
            part, least = _AC_STEPS[unit]
        elif unit == "A":
            part, least = _CURRENT_STEP, _LEAST_CURRENT_STEP
        else:
            return self._range_of(level)[1]
        return max(part * abs(level), least)

    def _check_no_trip(self) -> None:
        try:
            self.check_errors()
        except BusError:
            raise
        except InstrumentError as error:
            if self._live and self._goes_off():
                raise self.tripped(str(error)) from error
            raise

    def _goes_off(self) -> bool:
        """After an error: whether that was a trip, which the status may show late or never."""
        is_recent = self.clock.monotonic() < self._operated_at + _SWITCHING_TIMEOUT
        if is_recent and self._may_hide_trip:
            return True
        try:
            return self.comes_true(lambda: not self.is_operating(), _SWITCHING_TIMEOUT)
        except BaseException:
            self.keeps_trip_record = False  # the error has left the queue, and was never judged
            raise

    def _has_lost_power(self) -> bool:
        """Standby keeps the setting. Power-on makes it zero, and empties the error queue."""
        if float(self.ask_matching("OUT?", self.output_pattern)[1]):
            return False
        if self._setting and self._sent:
            return True
        self.keeps_trip_record = False  # should the reply be lost: reading clears the register
        self.lost_power = self.was_switched_on()
        self.keeps_trip_record = True
        return self.lost_power

    def _has_settled(self) -> bool:
        status = self.ask_integer("ISR?")
        if not status & OPERATING:
            self.check_output()
        return bool(status & OPERATING and status & _SETTLED)

    def _range_of(self, volts: float) -> tuple[float, float]:
        ranges = self.voltage_steps
        return next((one for one in ranges if abs(volts) < one[0]), ranges[-1])
