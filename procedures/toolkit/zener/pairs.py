"""Zener standards opposed in pairs on a scanner's two lines: the circuit and the readings."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ....analysis.designs.left_right import Design
from ....analysis.fields import Advanced, Model, Seconds, Volts
from ....analysis.quantities import format_quantity
from ....analysis.type_a import Floats
from ....drivers.roles import Ohmmeter, Switch, Voltmeter
from ....recording.session import Column, RunRecord, Table
from ...equipment.meter import MeterSpec, VoltmeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.switch import ScannerSpec, SwitchSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError, SuspectReadingError, dof_objection, require
from ...items import Needs
from ..addresses import Sighting, distinct
from ..pace import reading_time
from ..run import Run
from ..sampling import Channel
from ..wiring.sheet import Part, Sheet, called
from .corrections import THERMISTOR_NPLC, judge_thermistor
from .opposition import detector_leads, output_leads, zener_output

_LABELS = (
    Column("pair", "", "Its place in the design, from 0", "integer"),
    Column("left", "", "The channel on line A", "integer"),
    Column("right", "", "The channel on line B", "integer"),
)
_STANDARD = Column("standard", "", "Its output's channel; 0 with the line open", "integer")
_SWITCHING_TIME = 1.0
# As a part of the voltage. No sound standard is this noisy.
_WORST_FIT = 5e-7
# Below this many standard deviations of a reading, two standards read alike.
_ALIKE = 4.0


class PairRoles(Model):
    scanner: ScannerSpec
    """The scanner that puts one standard on each of its lines."""
    detector: VoltmeterSpec
    """The nanovoltmeter between the two lines."""
    thermistor_meter: Annotated[MeterSpec, Needs(Ohmmeter)] | None = None
    """The meter that reads the thermistors."""
    thermistor_scanner: ScannerSpec | None = None
    """A second scanner, which puts each thermistor on that meter."""

    def sightings(self) -> list[Sequence[Sighting]]:
        """In each other's place, they would find neither a difference nor a thermistor."""
        meters = distinct(self.detector, self.thermistor_meter)
        return [meters, distinct(self.scanner, self.thermistor_scanner)]


class PairSettings(Model):
    voltage: Volts = Field(default=10.0, gt=0)
    """The nominal value of the outputs to compare."""
    cycles: int = Field(default=2, ge=1, le=10_000)
    """How often to go through all the pairs."""
    readings: Advanced[int] = Field(default=10, ge=2, le=10_000)
    """Readings of each pair."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    settling: Advanced[Seconds] = Field(default=5.0, ge=0, le=3600)
    """The wait after the scanner has moved."""
    detector_range: Advanced[Volts] = Field(default=1e-3, ge=1e-3, le=0.1)
    """The detector uses its smallest range that holds this difference."""


@dataclass(frozen=True)
class Opposed:
    """The standards, in the order in which their design counts them."""

    roles: PairRoles
    settings: PairSettings
    standards: tuple[ZenerSpec, ...]
    alone_on_meter: ZenerSpec | None = None
    """Without a scanner for the thermistors: the standard whose thermistor is read."""

    @property
    def outputs(self) -> list[ZenerOutput]:
        return [zener_output(one, self.settings.voltage) for one in self.standards]

    @property
    def channels(self) -> list[int]:
        return [output.channels[0] for output in self.outputs]

    @property
    def with_thermistor(self) -> list[ZenerSpec]:
        if self.roles.thermistor_meter is None:
            return []
        if self.roles.thermistor_scanner is None:
            return [self.alone_on_meter] if self.alone_on_meter else []
        return [one for one in self.standards if one.thermistor_channel]

    @property
    def span(self) -> float:
        return self.roles.detector.voltage_range(self.settings.detector_range)

    def cycle_time(self, design: Design) -> float:
        settings, roles = self.settings, self.roles
        reading = reading_time([roles.detector], settings.nplc) + 0.02
        pair = _SWITCHING_TIME + settings.settling + settings.readings * reading
        return len(design.pairs) * pair + len(self.with_thermistor) * 1.5

    def check(self) -> None:
        roles = self.roles
        require_gain(roles.detector, self.span)
        for standard, output in zip(self.standards, self.outputs, strict=True):
            if objection := dof_objection(output):
                raise RefusedError("outputs", objection, standard)
        wired = [(one, c) for one in self.standards for out in one.outputs for c in out.wired]
        _check_channels(roles.scanner, "outputs", wired)
        self._check_range()
        if roles.thermistor_scanner:
            if roles.thermistor_meter is None:
                message = "it scans the thermistors for no meter. Name the role thermistor_meter."
                raise RefusedError("model", message, roles.thermistor_scanner)
            wired = [(one, one.thermistor_channel or 0) for one in self.with_thermistor]
            _check_channels(roles.thermistor_scanner, "thermistor_channel", wired)
        if roles.thermistor_meter and not self.with_thermistor:
            raise RefusedError(
                "model",
                "it would read no thermistor. Name the role thermistor_scanner, and give each "
                "standard its thermistor_channel.",
                roles.thermistor_meter,
            )
        for standard in self.with_thermistor:
            require(standard, "reference_thermistor", "thermistor_accuracy")

    def draw(self, sheet: Sheet) -> tuple[str, dict[str, Part]]:
        """Adds the leads. Returns the prompt's sentence, and the parts of the circuit."""
        roles = self.roles
        meter, second = roles.thermistor_meter, roles.thermistor_scanner
        for standard in self.standards:
            output_leads(sheet, standard, roles.scanner)
        detector_leads(sheet, roles.scanner, roles.detector)
        text = (
            f"Connect {called(*self.standards)} to the channels of {called(roles.scanner)}. Join "
            f"the lows of lines A and B, and put {called(roles.detector)} between their highs, HI "
            "on A"
        )
        if meter:
            port = sheet.port(meter, "input")
            for one in self.with_thermistor:
                to = sheet.pair(second, f"Channel {one.thermistor_channel}") if second else port
                for number, end in enumerate(to, 1):
                    sheet.lead(sheet.terminal(one, f"Thermistor {number}", port="thermistor"), end)
            if second:
                sheet.join(sheet.pair(second, "Line A", "right"), port)
                text += f". Connect the thermistors to {called(second)}, and its line A to "
                text += called(meter)
            else:
                text += f". Put {called(meter)} on the thermistor of {self.with_thermistor[0].name}"
        sheet.remark("Never let the two poles of an output touch.")
        sheet.remark("Join the standards' lows nowhere but through the scanner.")
        sheet.arrange(self.standards, (roles.scanner, second), (roles.detector, meter))
        parts: dict[str, Part] = {key: getattr(roles, key) for key in PairRoles.model_fields}
        return text, parts | {"standards": self.standards, "thermistors": self.with_thermistor}

    def ohms(self, record: RunRecord, number: int, blocks: Sequence[int]) -> float | None:
        """The mean of one standard's thermistor in these blocks, if it was read."""
        if (table := record.tables.get("thermistors")) is None:
            return None
        rows = np.isin(table["block"], blocks) & (table["standard"] == self.channels[number])
        return float(table["thermistor"][rows].mean()) if rows.any() else None

    def _check_range(self) -> None:
        values = [output.value.value for output in self.outputs if output.value]
        if values and (apart := max(values) - min(values)) > self.span:
            raise RefusedError(
                "detector_range",
                f"the standards' values are up to {format_quantity(apart, 'V', 3)} apart, which "
                f"would overload {self.roles.detector.name}. Raise this.",
            )


class PairReader:
    def __init__(self, run: Run, opposed: Opposed, labels: Sequence[Column] = ()) -> None:
        self._run, self._opposed = run, opposed
        roles, settings = opposed.roles, opposed.settings
        self._scanner = run.instrument(roles.scanner, Switch)
        detector = run.instrument(roles.detector, Voltmeter)
        detector.measure_voltage(settings.detector_range, settings.nplc)
        run.record_settings(detector)
        channel = Channel("difference", detector, "V", "Left minus right")
        self._pairs = run.sampler("pairs", (channel,), (*labels, *_LABELS))
        self._thermistors = None
        if read := opposed.with_thermistor:
            assert roles.thermistor_meter, "or none would be read"
            meter = run.instrument(roles.thermistor_meter, Ohmmeter)
            ohms = 1.2 * max(one.reference_thermistor or 0.0 for one in read)
            amperes = min(one.thermistor_current for one in read)
            meter.measure_resistance(ohms, THERMISTOR_NPLC, amperes, wires=2)
            run.record_settings(meter)
            channel = Channel("thermistor", meter, "Ω", "Oven thermistor")
            self._thermistors = run.sampler("thermistors", (channel,), (_STANDARD,))

    def cycle(self, design: Design, *labels: float) -> None:
        """Every pair once, and then every thermistor. It leaves the scanners open."""
        rows = [self._pair(place, *pair, labels) for place, pair in enumerate(design.pairs)]
        self._scanner.protect()
        self._judge(design, rows)
        self.read_thermistors()

    def read_thermistors(self) -> None:
        opposed, roles = self._opposed, self._opposed.roles
        if self._thermistors is None or roles.thermistor_meter is None:
            return
        spec = roles.thermistor_scanner
        scanner = self._run.instrument(spec, Switch) if spec else None
        for standard in opposed.with_thermistor:
            if scanner:
                scanner.select("A", standard.thermistor_channel or 0)
            channel = opposed.channels[opposed.standards.index(standard)]
            [[reading]] = self._thermistors.record(channel, count=1)
            if scanner:  # then a lost command reads as an open line, and not as the one before
                scanner.protect()
            judge_thermistor(roles.thermistor_meter, standard, reading.value)
        # Thermistors are so alike that one which stayed on the line would pass for all.
        if spec and math.isfinite(self._thermistors.record(0, count=1)[0][0].value):
            raise SuspectReadingError(
                f"{spec.name} does not open: {roles.thermistor_meter.name} still reads a "
                "resistance. Check that scanner and its cable."
            )

    def _pair(self, place: int, left: int, right: int, labels: Sequence[float]) -> list[float]:
        opposed, settings = self._opposed, self._opposed.settings
        channels = opposed.channels[left], opposed.channels[right]
        self._scanner.protect()  # or a standard could be on both lines
        self._scanner.select("A", channels[0])
        self._scanner.select("B", channels[1])
        self._run.wait(settings.settling)
        rows = self._pairs.record(*labels, place, *channels, count=settings.readings)
        if any(math.isnan(reading.value) for [reading] in rows):
            raise SuspectReadingError(
                f"{opposed.roles.detector.name} is overloaded between "
                f"{opposed.standards[left].name} and {opposed.standards[right].name}. "
                "Check their leads and the scanner, or raise the detector's range."
            )
        return [reading.value for [reading] in rows]

    def _judge(self, design: Design, rows: list[list[float]]) -> None:
        """The scanner cannot be read back. Only the pairs' agreement shows that it has moved."""
        opposed, means = self._opposed, np.mean(rows, axis=1)
        noise = statistics.fmean(map(statistics.stdev, rows))
        found, name = design.solve(means), opposed.roles.scanner.name
        if found.deviation > _WORST_FIT * opposed.settings.voltage + _ALIKE * noise:
            raise SuspectReadingError(
                f"The pairs contradict each other by {format_quantity(found.deviation, 'V', 2)}. "
                f"Check that {name} follows its commands, and that the standards are steady."
            )


def pair_means(block: Table) -> Floats:
    return np.bincount(block["pair"], block["difference"]) / np.bincount(block["pair"])


def stuck_flags(opposed: Opposed, values: Floats, left_right: float, noise: float) -> list[str]:
    """A scanner that stays on one pair gives perfect residuals, and all of that pair to P.

    `values` has a row for each cycle. `noise` is the standard deviation of a pair.
    """
    if np.ptp(values.mean(axis=0)) > _ALIKE * noise:
        return []
    return [
        f"The standards read alike, beside an offset of {format_quantity(left_right, 'V', 2)}. "
        f"Check that {opposed.roles.scanner.name} moves, and that the detector is on its lines."
    ]


def _check_channels(scanner: SwitchSpec, key: str, wired: list[tuple[ZenerSpec, int]]) -> None:
    inputs = getattr(scanner.driver, "inputs", math.inf)
    for standard, channel in wired:
        if channel > inputs:
            message = f"a {scanner.model} has channels 1 to {inputs}. Name one of those."
            raise RefusedError(key, message, standard)
    for (one, channel), (other, same) in itertools.combinations(wired, 2):
        if channel == same:
            message = f"{one.name} is on channel {channel} of {scanner.name} too. Move one."
            raise RefusedError(key, message, other)
