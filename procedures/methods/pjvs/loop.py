"""The loop of standard, array and detector, and the order in which it may be switched."""

from ....analysis.quantities import format_quantity
from ....drivers.errors import InstrumentError
from ....drivers.roles import Flag, Switch, Voltmeter
from ...equipment.josephson_array import ArrayState
from ...errors import SuspectReadingError
from ...toolkit.josephson import ARRAY_VOLTAGE, MICROWAVE_COLUMNS, ArrayDrive
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from ...toolkit.zener.detector import DetectorRanges
from .settings import Settings, Setup, coarse_range, output_of

# How far a sound standard may be from its nominal value.
_TOLERANCE = 2e-3
ROUTING_NPLC = 10.0
"""The longest integration of a reading that only shows how the loop is switched."""
_OPENINGS = 3


class Loop:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._setup, self._settings = run, setup, settings
        self._output = output_of(setup, settings)
        self._drive = ArrayDrive(run, setup)
        self._scanner = run.instrument(setup.scanner, Switch)
        self._detector = run.instrument(setup.detector, Voltmeter)
        self.channel = Channel("difference", self._detector, "V", "Standard minus array")
        self._routing = run.sampler("routing", (self.channel,), (POLARITY, ARRAY_VOLTAGE))
        self._microwaves = run.table("microwaves", MICROWAVE_COLUMNS)
        self._closed: ArrayState | None = None
        self._opposing: ArrayState | None = None
        """The state that the array has or is heading for, while the loop may be closed."""
        coarse = setup.detector.within_range(coarse_range(setup, settings))
        self._ranges = DetectorRanges(run, self._detector, coarse, min(settings.nplc, ROUTING_NPLC))
        self.tolerance = _TOLERANCE * self._output.nominal + 1e-5 * coarse_range(setup, settings)
        """The most that a correctly wired loop can hold."""
        self.volts = 0.0
        """The array's voltage, with its sign."""
        self.settled_at = 0.0
        run.before_standby(self._prepare_for_standby)

    def close(
        self, state: ArrayState, polarity: int, dither: float = 0.0, span: float = 0.0
    ) -> None:
        """Oppose the standard to the array, with the detector on `span` or its finest range."""
        state = state.signed(polarity)
        currents = [centre + dither for centre in self._setup.array.centres(state)]
        if self._closed and self._closed.steps == state.steps and self._drive.bias.live:
            self.volts = self._drive.apply(state, currents)
        else:
            self._switch(state, currents, polarity)
        self._closed = self._opposing = state
        self._ranges.use(span or self._settings.detector_range, self._settings.nplc)

    def wait_until_settled(self) -> None:
        self._run.wait(self.settled_at - self._run.clock.monotonic())

    def record_settings(self) -> None:
        self._run.record_settings(self._detector)

    def check_microwaves(self) -> None:
        """Record the frequency and its lock. Raises if the frequency cannot be trusted."""
        assert self._closed, "only while the loop is closed"
        self._drive.check_microwaves(self._microwaves, self._closed)

    def _prepare_for_standby(self, in_haste: bool) -> None:
        """On the coarse range the bias may drop even if the scanner has not opened."""
        if in_haste:
            self._ranges.use_coarse_in_haste()
            return
        self._closed = None
        if not self._open():
            self._run.log("warning", f"{self._does_not_open()} The detector is on a safe range.")

    def _open(self) -> bool:
        """False if readings show that the loop stays closed.

        An open input may read zero, as a closed loop does. But it does not follow the array.
        """
        self._ranges.use_coarse()
        for _ in range(_OPENINGS):
            self._scanner.protect()
            if not (self._opposing and self._drive.bias.live and self._follows(self._opposing)):
                self._opposing = None
                return True
        return False

    def _follows(self, state: ArrayState) -> bool:
        array, loop = self._setup.array, []
        for trial in (state, array.below(state, self.tolerance)):
            self.volts = self._drive.apply(trial, array.centres(trial))
            [[reading]] = self._routing.record(1 if self.volts >= 0 else -1, self.volts, count=1)
            loop.append((self.volts, reading.value))
        (first, before), (second, after) = loop
        return abs((before - after) / (second - first) - 1) < 0.5

    def _does_not_open(self) -> str:
        setup = self._setup
        return f"{setup.scanner.name} does not open: {setup.detector.name} still follows the array."

    def _switch(self, state: ArrayState, currents: list[float], polarity: int) -> None:
        """The scanner cannot be read back. So the array is at zero until a reading has shown the
        standard's sign, and not even a lost command can put the two in series."""
        setup, channel = self._setup, self._output.channels[polarity < 0]
        self._closed = None
        if not self._open():
            raise InstrumentError(f"{self._does_not_open()} Check the scanner and its cable.")
        zero = state.signed(0)
        self.volts = self._drive.apply(zero, setup.array.centres(zero))
        self._scanner.select("B", setup.array.channel or 0)
        self._scanner.select("A", channel)
        self.settled_at = self._run.clock.monotonic() + self._settings.settling
        if seen := self._surprise(polarity, polarity * self._output.nominal):
            # An instrument's error, so that the step is tried again: a command may have been lost.
            raise InstrumentError(
                f"With {setup.scanner.name} on channel {channel}, {setup.detector.name} reads "
                f"{seen} and not {format_quantity(polarity * self._output.nominal, 'V')}. Check "
                f"the scanner, the channels of {setup.standard.name}, and that the detector's HI "
                "is on line A."
            )
        self._opposing = state
        self.volts = self._drive.apply(state, currents)
        if seen := self._surprise(polarity, 0.0):
            raise SuspectReadingError(
                f"{setup.array.name} should give {format_quantity(self.volts, 'V', 6)}, but "
                f"differs from {setup.standard.name} by {seen}. Check that it is cold, has its "
                "microwaves, and is wired as the bench file says."
            )

    def _surprise(self, polarity: int, expected: float) -> str:
        """Takes a reading. Returns it in words if it is not what a sound loop gives."""
        [[reading]] = self._routing.record(polarity, self.volts, count=1)
        if reading.flag != Flag.GOOD:
            return "an overload"
        is_sound = abs(reading.value - expected) <= self.tolerance
        return "" if is_sound else format_quantity(reading.value, "V", 4)
