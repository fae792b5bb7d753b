"""The bridge's controls: both sources, moved together, and the detector that they must not hurt."""

import math
import statistics
from typing import Any

from ....drivers.bases.electrometer import Electrometer
from ....drivers.roles import Flag, Meter, Protected, Reading, Voltmeter
from ...equipment.meter import wiring_tolerance
from ...errors import MeasurementError, SuspectReadingError
from ...safety.source import apply_together
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from ...toolkit.scaling.references import reference_labels, with_each_reference
from .circuits import bridges
from .settings import (
    FEWEST_READINGS,
    Settings,
    Setup,
    arms,
    detector_spans,
    meter_range,
)
from .tables import LABELS, READINGS, Stage

_MOST_OVERLOADS = 3


class OffNullError(MeasurementError):
    """A fault of the circuit may explain it, or a resistor that has not settled."""


class Bridge:
    def __init__(self, run: Run, setup: Setup, settings: Settings, turn: int = 0) -> None:
        """`turn` is 0 with the first reference, and 1 with the second."""
        self._schematic, labels = bridges(setup, settings)[turn], reference_labels(setup)
        self._turn = (turn,) * len(labels)
        self.setup = setup = with_each_reference(setup)[turn]
        self._run, self._settings = run, settings
        self.unknown = run.source(setup.unknown_source)
        self.reference = run.source(setup.reference_source)
        self._detector: Any = run.instrument(setup.detector, Meter)
        self._spans, self._span = detector_spans(setup, settings), ""
        unit = "A" if settings.detection == "current" else "V"
        channels = [Channel("detector", self._detector, unit, "Null detector")]
        for arm, (_, spec) in arms(setup).items():
            if spec:
                meter = run.instrument(spec, Voltmeter)
                largest = spec.within_range(meter_range(setup, settings, arm))
                meter.measure_voltage(largest, settings.nplc)
                channels.append(Channel(f"{arm}_voltage", meter, "V", f"Voltage across the {arm}"))
        self._use("fine")
        self._protect()
        run.record_settings(*(channel.meter for channel in channels))
        self._sampler = run.sampler(READINGS, channels, (*LABELS, *labels), together=False)

    def connect(self) -> None:
        self._run.wire(self._schematic)

    def apply(self, volts: float, ratio: float) -> None:
        """`volts` across the unknown, and −`ratio` times that across the reference."""
        self._protect()
        apply_together({self.unknown: volts, self.reference: -ratio * volts})

    def glance(self, span: str, settled: bool = False) -> float:
        """The detector's reading soon after a change, or once the resistors have `settled`.

        Infinite if it is overloaded.
        """
        run, settings = self._run, self._settings
        if settled:  # it is not watched meanwhile, so it is protected
            self._protect()
            left = run.last_change + settings.settling - run.clock.monotonic()
            run.wait(left - settings.step_settling)
        self._use(span)
        if settled:
            run.wait(settings.step_settling)
        self._wait_for_step()
        rows = self._sampler.record(*self._labels(Stage.APPROACH), count=FEWEST_READINGS)
        self._check_meters(rows)
        good = [row[0].value for row in rows if row[0].flag == Flag.GOOD]
        if all(row[0].flag == Flag.UNDERFLOW for row in rows):
            return 0.0
        return statistics.median(good) if good else math.inf

    def hold(self, stage: Stage) -> float:
        """Read until the stage is over. Returns the detector's settled reading."""
        run, settings = self._run, self._settings
        self._use("fine")
        settled = run.last_change + settings.settling
        if stage == Stage.TRIAL:
            self._wait_for_step()
            settled = -math.inf
        settled = max(settled, run.clock.monotonic())
        end, overloads = settled + settings.dwell - settings.settling, 0
        # A junction that has risen towards the test voltage must be shunted at once.
        most = 1 if settings.detection == "voltage" and self.unknown.volts else _MOST_OVERLOADS
        values: list[float] = []
        for reading, *_ in self._sampler.take(
            *self._labels(stage), until=end, every=settings.interval, fewest=1, settled=settled
        ):
            if run.clock.monotonic() < settled:
                # Absorption may well overload a fine range at first, but a lead may be open too.
                if reading.flag == Flag.OVERLOAD and settings.detection == "current":
                    continue
            elif reading.flag == Flag.GOOD:
                values.append(reading.value)
            overloads = overloads + 1 if reading.flag == Flag.OVERLOAD else 0
            if overloads == most:
                raise self.fault(
                    f"{self.setup.detector.name} is overloaded although the bridge should be near "
                    "null. Look for an open lead; with a slow resistor, lengthen step_settling.",
                    overloaded=True,
                )
        if not values:
            raise self.fault(f"{self.setup.detector.name} gave no valid reading in a whole dwell.")
        return statistics.median(values)

    def fault(self, message: str, overloaded: bool = False) -> MeasurementError:
        self._protect()
        self._run.check_sources()  # a source that has tripped looks like an open lead
        return (SuspectReadingError if overloaded else MeasurementError)(message)

    def off_null(self, message: str, overloaded: bool = False) -> MeasurementError:
        fault = self.fault(message, overloaded)
        return fault if overloaded else OffNullError(message)

    def _check_meters(self, rows: list[list[Reading]]) -> None:
        """`reduce` would refuse such readings, but only after the whole run."""
        metered = [(source, meter) for source, meter in arms(self.setup).values() if meter]
        for column, (source, meter) in enumerate(metered, start=1):
            volts = self._run.source(source).volts
            allowed = wiring_tolerance(volts)
            read = [row[column].value for row in rows if row[column].flag == Flag.GOOD]
            if volts and read and all(abs(value - volts) > allowed for value in read):
                raise self.fault(
                    f"{meter.name} reads {read[-1]:.4g} V, but {source.name} is set "
                    f"to {volts:.4g} V. Check the meter's leads and their polarity, and that "
                    "no two instruments' addresses are exchanged."
                )

    def _labels(self, stage: Stage) -> tuple[float, ...]:
        volts = self.unknown.volts
        return stage, (volts > 0) - (volts < 0), volts, self.reference.volts, *self._turn

    def _wait_for_step(self) -> None:
        run = self._run
        run.wait(run.last_change + self._settings.step_settling - run.clock.monotonic())

    def _protect(self) -> None:
        if isinstance(self._detector, Electrometer):
            self._detector.shunt()
        elif isinstance(self._detector, Protected):
            self._detector.protect()
        else:
            return
        self._span = ""

    def _use(self, span: str) -> None:
        """Choosing a range also lifts the protection."""
        if span != self._span:
            by_current = self._settings.detection == "current"
            measure = (
                self._detector.measure_current if by_current else self._detector.measure_voltage
            )
            measure(self._spans[span], self._settings.nplc)
            self._span = span
