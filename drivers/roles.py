"""What procedures ask of an instrument. Any driver with these methods can fill the role."""

import enum
import math
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, Protocol, runtime_checkable


class Flag(enum.IntEnum):
    """Why a reading has no value. The numbers are stored in session files."""

    GOOD = 0
    OVERLOAD = 1
    UNDERFLOW = 2
    MISSING = 3


class Reading(NamedTuple):
    value: float
    """NaN unless the flag is GOOD."""
    flag: Flag = Flag.GOOD


OVERLOAD = Reading(math.nan, Flag.OVERLOAD)
MISSING = Reading(math.nan, Flag.MISSING)

TriggerMode = Literal["alone", "group", "lead", "follow"]


class Timing(NamedTuple):
    """Seconds from a trigger: the input is sampled between `opens` and `closes`."""

    opens: float
    closes: float
    total: float
    """Until the reading is ready."""


class Ambient(NamedTuple):
    """°C, % and Pa; NaN for what the sensor does not give."""

    temperature: float
    humidity: float
    pressure: float


@runtime_checkable
class Meter(Protocol):
    def start(self) -> None:
        """Begin one new reading, without waiting for it."""
        ...

    def fetch(self) -> Reading:
        """Wait for the reading that was begun."""
        ...

    def reading_time(self) -> float:
        """Seconds that a reading takes with the present settings."""
        ...


@runtime_checkable
class Voltmeter(Meter, Protocol):
    def measure_voltage(self, largest: float, nplc: float) -> float:
        """Fix the smallest range that holds `largest` volts. Returns the range as read back."""
        ...

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        """That range and its full scale, without asking the instrument."""
        ...


@runtime_checkable
class Ammeter(Meter, Protocol):
    def measure_current(self, largest: float, nplc: float) -> float:
        """Fix the smallest range that holds `largest` amperes. Returns the range as read back."""
        ...


@runtime_checkable
class RatedAmmeter(Ammeter, Protocol):
    """It reads the voltage across a shunt, as a multimeter does and an electrometer does not."""

    @classmethod
    def current_range(cls, largest: float) -> tuple[float, float]:
        """That range and its full scale, without asking the instrument."""
        ...


def is_picoammeter(driver: type) -> bool:
    """It holds its input at zero volts, where a multimeter puts a shunt."""
    return issubclass(driver, Ammeter) and not issubclass(driver, RatedAmmeter)


@runtime_checkable
class AcVoltmeter(Meter, Protocol):
    def measure_ac_voltage(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        """Fix the smallest range that holds `largest` volts RMS. Returns the range as read back.

        Its filter suits a sine wave of `hertz`, or with None any from 20 Hz up.
        """
        ...

    @classmethod
    def ac_voltage_range(cls, largest: float) -> tuple[float, float]:
        """That range and its full scale, without asking the instrument."""
        ...


@runtime_checkable
class AcAmmeter(Meter, Protocol):
    def measure_ac_current(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        """As `measure_ac_voltage`, for amperes RMS."""
        ...

    @classmethod
    def ac_current_range(cls, largest: float) -> tuple[float, float]: ...


@runtime_checkable
class Ohmmeter(Meter, Protocol):
    def measure_resistance(
        self, largest: float, nplc: float, most_current: float | None = None, wires: int = 4
    ) -> float:
        """Fix the smallest range that holds `largest` ohms and drives at most `most_current`."""
        ...


@runtime_checkable
class TrueOhmmeter(Meter, Protocol):
    def measure_true_ohms(
        self, largest: float, nplc: float, most_current: float | None = None
    ) -> float:
        """As `measure_resistance`, with four wires and a current that reverses."""
        ...


class OhmsRange(NamedTuple):
    span: float
    amperes: float
    """Its test current."""
    seconds: float
    """For a reading, on 50 Hz mains."""
    is_compensated: bool
    """Each reading is made with and without current, so that thermal voltages drop out."""


@runtime_checkable
class RatedOhmmeter(Ohmmeter, Protocol):
    @classmethod
    def resistance_range(cls, largest: float, nplc: float, most_current: float | None) -> OhmsRange:
        """What `measure_resistance` will choose, without asking the instrument."""
        ...


@runtime_checkable
class SelfCalibrating(Protocol):
    def internal_temperature(self) -> float: ...

    def autocal_temperature(self) -> float:
        """The internal temperature at the last autocal of DC voltage."""
        ...

    def autocal(self, functions: Literal["dcv", "ohms", "all"]) -> None:
        """Returns when it is done. The settings must then be made again."""
        ...


@runtime_checkable
class SelfMonitoring(Protocol):
    def internal_temperature(self) -> float: ...

    def gain_constant(self) -> float:
        """The gain of its 10 V range, as its last autocal found it."""
        ...


@runtime_checkable
class TwoChannelVoltmeter(Voltmeter, Protocol):
    def measure_second_voltage(self, largest: float, nplc: float) -> float:
        """As `measure_voltage`, for channel 2. Both channels have one integration time."""
        ...

    @classmethod
    def second_range(cls, largest: float) -> tuple[float, float]: ...

    def read_second_voltage(self) -> Reading:
        """A new reading of channel 2. `start` and `fetch` still read channel 1."""
        ...


@runtime_checkable
class Protected(Protocol):
    def protect(self) -> None:
        """Take the state in which no change of a source can do harm: zero check on, or open."""
        ...


@runtime_checkable
class Switch(Protected, Protocol):
    def select(self, line: Literal["A", "B"], channel: int) -> None:
        """Connect one channel, and no other, to this output line."""
        ...


@runtime_checkable
class RelayBank(Protocol):
    """Relays that close in any combination. Its `initialise` must move none of them."""

    def open_relays(self) -> None:
        """All of them. Must work with no `initialise` before it."""
        ...

    def close_relays(self, relays: Collection[int]) -> None: ...

    def closed_relays(self) -> set[int]:
        """As read back, once they have come to rest."""
        ...


@runtime_checkable
class Synchronisable(Meter, Protocol):
    def set_trigger(self, mode: TriggerMode) -> None:
        """What begins a reading: `start`, a group trigger, or after `start` a leader's pulse.

        A follower's `start` returns only once the meter is known to be armed.
        """
        ...

    def expect_trigger(self) -> None:
        """Take note that a group trigger or a leader's pulse has begun a reading."""
        ...


@runtime_checkable
class Source(Protocol):
    def standby(self) -> None:
        """Disconnect the output and read that back. Must work in any state of the bus."""
        ...

    def settle(self) -> None:
        """Wait until the output is within its specification."""
        ...

    def check_output(self) -> None:
        """Raise if the output should be on and is not."""
        ...


@runtime_checkable
class VoltageSource(Source, Protocol):
    def apply_voltage(self, volts: float) -> float:
        """Set and energise the output. Returns the set point as read back."""
        ...

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        """The lowest and highest voltage that the model can give."""
        ...


@runtime_checkable
class CurrentSource(Source, Protocol):
    def apply_current(self, amperes: float) -> float:
        """Set and energise the output. Returns the set point as read back."""
        ...

    @classmethod
    def current_span(cls) -> tuple[float, float]: ...


@runtime_checkable
class AcVoltageSource(Source, Protocol):
    def apply_ac_voltage(self, volts: float, hertz: float) -> float:
        """Set and energise a sine wave of `volts` RMS. Returns the set point as read back.

        From any other function it goes through standby.
        """
        ...

    @classmethod
    def ac_voltage_span(cls, hertz: float) -> tuple[float, float]:
        """The lowest and highest RMS at this frequency. Raises if it gives none there."""
        ...


@runtime_checkable
class AcCurrentSource(Source, Protocol):
    def apply_ac_current(self, amperes: float, hertz: float) -> float:
        """As `apply_ac_voltage`, for amperes RMS."""
        ...

    @classmethod
    def ac_current_span(cls, hertz: float) -> tuple[float, float]: ...


@runtime_checkable
class ResistanceSource(Source, Protocol):
    """Its standby is an open circuit."""

    def apply_resistance(self, ohms: float, wires: int = 4) -> float:
        """Put a resistance on the terminals. Returns its value as the source knows it, which
        for a fixed resistor is not the nominal one."""
        ...

    @classmethod
    def check_resistance(cls, ohms: float, wires: int = 4) -> None:
        """Raise if the model cannot give this, without asking the instrument."""
        ...


@runtime_checkable
class RatioBridge(Source, Protocol):
    """It drives a reversing current through two resistors, and gives their ratio."""

    def begin_ratios(
        self, rs: float, amperes: float, reversal_time: int, count: int, may_be_open: bool = False
    ) -> None:
        """Start a run of `count` ratios or more, with `amperes` in Rx. `rs` is nominal ohms.

        With `may_be_open`, open terminals are no fault, and give a ratio of NaN.
        """
        ...

    def next_ratio(self, expected: float) -> float | None:
        """Rx/Rs, or None while there is no new one. `expected` lets a typed one be checked."""
        ...

    @classmethod
    def current_span(cls) -> tuple[float, float]: ...


@runtime_checkable
class Sensor(Protocol):
    def read_ambient(self) -> Ambient: ...


@runtime_checkable
class Readout(Protocol):
    def read_property(self, number: int) -> Reading:
        """A new one of the readings that its bench entry lists, counted from 0."""
        ...

    def would_send(self) -> dict[str, list[str]]:
        """Its messages, by their occasion. Sends nothing."""
        ...


@runtime_checkable
class Thermometer(Protocol):
    def read_temperature(self, channel: int) -> float:
        """A new reading in °C of the probe on this channel; NaN if the probe gives none."""
        ...


@runtime_checkable
class Thermostat(Source, Protocol):
    """Holds a bath at a temperature. Standby is the resting set-point of its bench entry."""

    def set_temperature(self, celsius: float) -> float:
        """Returns the set-point as read back, and does not wait for the bath."""
        ...

    def control_temperature(self) -> float:
        """By its own sensor, which is not the standards' temperature. NaN if it tells none."""
        ...

    def own_limits(self) -> tuple[float, float] | None:
        """Beyond these temperatures it switches itself off, if it tells them."""
        ...


@runtime_checkable
class AirController(Protocol):
    """A thermostat whose chamber can leave the room's air. Its standby goes back to that."""

    def set_air(self, quantity: str, value: float) -> None:
        """The "pressure" in Pa, or the "humidity" in %. It does not wait for the chamber."""
        ...


@runtime_checkable
class BiasSource(Source, Protocol):
    """Several voltage channels with one common. Standby is 0 V on all of them."""

    def apply_levels(self, volts: Mapping[int, float]) -> None:
        """Move these channels, counted from 1, so that none runs far ahead of the others."""
        ...

    def channel_span(self) -> tuple[int, float]:
        """This unit's number of channels, and the highest voltage of each."""
        ...

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        """The lowest and highest voltage between two channels that the model can give."""
        ...


@runtime_checkable
class Synthesizer(Source, Protocol):
    def apply_microwaves(self, hertz: float, dbm: float) -> float:
        """Set and energise the output. Returns the frequency as read back."""
        ...

    def read_frequency(self) -> float: ...

    def lock_problem(self) -> str:
        """Why the frequency does not follow the external reference; empty if it does."""
        ...
