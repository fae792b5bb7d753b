"""The loop of standard, array and detector, which the scanner and the operator work together."""

import contextlib
import math
from collections.abc import Callable

from ....analysis.quantities import format_quantity
from ....drivers.errors import InstrumentError
from ....drivers.roles import Switch, Voltmeter
from ....recording.session import Column
from ...errors import MeasurementError
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel, Sampler
from ...toolkit.zener.detector import DetectorRanges
from .settings import Settings, Setup, output_of

SET_LABELS = (
    POLARITY,
    Column("set", "", "The set's number within its block", "integer"),
    Column("steering", "", "Changes whenever the operator has moved the array", "integer"),
    Column("settled", "", "0 while the loop was settling", "integer"),
)
_STEERING_NPLC = 2.0
# As a part of the standard's voltage: how near zero an array counts as being there.
_AT_ZERO = 0.02
# A reading that differs from the last by more volts than this shows a jump, and will be rejected.
# So the set takes another, up to this multiple of its usual length.
_MOVED, _LONGEST_SET = 2e-6, 3
_CLOSINGS, _STEERINGS, _MOST_UPSETS = 2, 3, 10


class Loop:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._setup, self._settings = run, setup, settings
        self._output = output_of(setup, settings)
        self._scanner = run.instrument(setup.scanner, Switch)
        self._detector = detector = run.instrument(setup.detector, Voltmeter)
        self._channel = Channel("difference", detector, "V", "Standard minus array")
        self._steering = run.sampler("steering", (self._channel,), (POLARITY,))
        # The first holds a loop with one side reversed, and the second one with the array at zero.
        coarse, self._wide = (
            setup.detector.within_range(setup.detector.voltage_range(times * self._output.nominal))
            for times in (2.1, 1.1)
        )
        self._ranges = DetectorRanges(run, detector, coarse, _STEERING_NPLC)
        self._polarity = 0
        """Of the loop; 0 unless it is known to be closed."""
        self._is_near = self._has_recorded_settings = False
        self._steerings, self._settled_at = 0, 0.0
        run.before_standby(self._prepare_for_standby)

    def sampler(self, table: str) -> Sampler:
        return self._run.sampler(table, (self._channel,), SET_LABELS)

    def open(self) -> None:
        self._polarity, self._is_near = 0, False
        self._ranges.use_coarse()
        self._scanner.protect()

    def stand_back(self) -> None:
        """Before the operator touches anything: on this range the array may fall to zero."""
        self._ranges.use(self._wide, _STEERING_NPLC)

    def steer_again(self) -> None:
        self._is_near = False

    def take_set(
        self,
        sampler: Sampler,
        polarity: int,
        number: int,
        prepare: Callable[[], None] | None = None,
    ) -> list[float]:
        """A set's readings. An array that strays or falls is brought back, and the set goes on.

        `prepare` asks for what the operator must do once the array is near the null.
        """
        settings, taken, moves = self._settings, [], 0
        for _ in range(_MOST_UPSETS):
            self._bring_near(polarity)
            if prepare:
                self.stand_back()
                prepare()
                self._note_steering()
            self._use_fine_range()
            labels = (polarity, number, self._steerings)
            settling = sampler.take(*labels, 0, until=self._settled_at)
            if not all(self._is_usable(reading.value) for [reading] in settling):
                continue
            for [reading] in sampler.take(*labels, 1):
                if not self._is_usable(reading.value):
                    break
                moves += bool(taken) and abs(reading.value - taken[-1]) > _MOVED
                taken.append(reading.value)
                if len(taken) >= min(settings.readings + moves, _LONGEST_SET * settings.readings):
                    return taken
        raise MeasurementError(
            f"{self._setup.array.name} has left the null {_MOST_UPSETS} times in one set. Check "
            "the microwave power, look for trapped flux and interference, or raise null."
        )

    def _is_usable(self, volts: float) -> bool:
        """Whether the array is still near. On an overload the loop is opened at once."""
        if math.isnan(volts):
            self.open()
            array, detector = self._setup.array.name, self._setup.detector.name
            message = f"{detector} is overloaded: {array} has probably fallen. The loop is open."
            self._run.log("warning", message)
        self._is_near = abs(volts) <= self._settings.null
        return self._is_near

    def _use_fine_range(self) -> None:
        self._ranges.use(self._settings.detector_range, self._settings.nplc)
        if not self._has_recorded_settings:
            self._run.record_settings(self._detector)
            self._has_recorded_settings = True

    def _bring_near(self, polarity: int) -> None:
        if polarity != self._polarity:
            self._close(polarity)
        if self._is_near:
            return
        setup, aim, null = self._setup, self._settings.null / 2, math.nan
        text = (
            f"Steer {setup.array.name} to {'+−'[polarity < 0]}"
            f"{format_quantity(self._output.nominal, 'V')} until the null is within "
            f"±{format_quantity(aim, 'V', 3)}. Then disconnect its bias"
        )
        self.stand_back()
        for _ in range(_STEERINGS):
            self._run.steer(setup.array, text, lambda: self._look(polarity), aim)
            if abs(null := self._look(polarity)) <= self._settings.null:
                self._is_near = True
                self._note_steering()
                return
        raise MeasurementError(
            f"After {_STEERINGS} tries {setup.detector.name} still reads {_in_words(null)}. Check "
            f"that {setup.array.name} has its microwaves, and is on channel {setup.array.channel}."
        )

    def _note_steering(self) -> None:
        self._steerings += 1
        self._settled_at = self._run.clock.monotonic() + self._settings.settling

    def _close(self, polarity: int) -> None:
        """The scanner cannot be read back. So the array stays at zero until a reading has shown
        the standard's sign, and not even a lost command can put the two in series."""
        setup, channel = self._setup, self._output.channels[polarity < 0]
        expected, seen = polarity * self._output.nominal, math.nan
        for _ in range(_CLOSINGS):
            self.open()
            self._run.by_hand(setup.array, f"Take {setup.array.name} to zero volts", "zero")
            self._scanner.select("B", setup.array.channel)
            self._scanner.select("A", channel)
            if abs((seen := self._look(polarity)) / expected - 1) <= _AT_ZERO:
                self._polarity = polarity
                return
        # An instrument's error, so that the step is tried again: a command may have been lost.
        raise InstrumentError(
            f"With {setup.scanner.name} on channel {channel}, {setup.detector.name} reads "
            f"{_in_words(seen)} and not {format_quantity(expected, 'V')}. Check that "
            f"{setup.array.name} is at zero. Then check the scanner, the channels of "
            f"{setup.standard.name}, and that the detector's HI is on line A."
        )

    def _look(self, polarity: int) -> float:
        [[reading]] = self._steering.record(polarity, count=1)
        return reading.value

    def _prepare_for_standby(self, in_haste: bool) -> None:
        """Nobody watches the array from now on, and it may fall at any time."""
        if not in_haste:
            self.open()
            return
        if not self._setup.scanner.driver.by_hand:
            with contextlib.suppress(InstrumentError):
                self._scanner.protect()
        self._ranges.use_coarse_in_haste()


def _in_words(volts: float) -> str:
    return "an overload" if math.isnan(volts) else format_quantity(volts, "V", 4)
