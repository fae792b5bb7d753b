"""The high-voltage circuit, as the acquisition handles it: nothing is touched while it is live."""

import math
from collections.abc import Sequence
from typing import Any

from ....analysis.quantities import format_quantity
from ....drivers.errors import SourceTrippedError
from ....drivers.roles import Reading, Voltmeter
from ....recording.session import Column
from ...equipment.divider import DividerSpec
from ...errors import MeasurementError, StillLiveError, SuspectReadingError
from ...toolkit.addresses import note_told_apart
from ...toolkit.run import Run
from ...toolkit.sampling import Channel, Sampler
from .settings import MIDDLES, Settings, Setup, level_text, meter_range
from .wiring import on_the_supply

_PROVING_VOLTAGE = 1000.0
# How far a divider may be from the supply's setting, which is coarse at low levels.
_AGREEMENT = 0.2
_WATCH_INTERVAL = 2.0
# A zero waits, for a while, until the circuit changes by less than this part of the level.
_QUIET, _QUIET_TIMEOUT = 2e-5, 120.0

_LABELS = (
    Column("level", "V", "The level that this belongs to"),
    Column("set", "", "Counts the sets at a level; for a zero, 0 before and 1 after", "integer"),
)
_HISTORY = (
    Column("voltage", "V", "The supply's setting; between rows it changes evenly"),
    Column("reference_on", "", "1 while the reference divider is connected", "integer"),
)


class Circuit:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._setup, self._settings = run, setup, settings
        self._supply = run.source(setup.supply)
        self._dividers = tuple(setup.channels.values())
        self._meters = [run.instrument(divider.meter, Voltmeter) for divider in self._dividers]
        self._history = run.table("history", _HISTORY)
        self._samplers: dict[str, Sampler] = {}
        self._connected: Sequence[DividerSpec] = ()
        self._proven = False
        self._level = 0.0
        self._ranges: list[float] = []
        self._mark()
        self.off_since = run.clock.monotonic()

    @property
    def reached_at(self) -> float:
        return self._supply.changed_at

    def set_ranges(self, level: float) -> None:
        """Autoranging would change the dividers' load unseen."""
        spans = [meter_range(divider, level) for divider in self._dividers]
        if spans != self._ranges:
            largest = map(self._dividers[0].meter.within_range, spans)
            pairs = zip(self._meters, largest, strict=True)
            self._ranges = [meter.measure_voltage(s, self._settings.nplc) for meter, s in pairs]
            self._run.record_settings(*self._meters)
            meters: list[Any] = self._meters
            timings = zip(self._setup.channels, (one.timing() for one in meters), strict=True)
            self._run.note(MIDDLES, {name: (t.opens + t.closes) / 2 for name, t in timings})
        self._level = level

    def connect(self, dividers: Sequence[DividerSpec]) -> None:
        if dividers == self._connected:
            return
        self.discharge()
        self._run.wire(on_the_supply(self._setup, self._settings, dividers))
        self._connected, self._proven = dividers, False

    def energise(self) -> None:
        """A low voltage first shows that each divider can be trusted to show a charge."""
        if not self._proven and abs(self._level) > _PROVING_VOLTAGE:
            self._apply(math.copysign(_PROVING_VOLTAGE, self._level))
            self.read("watch", count=1)
        self._apply(self._level)

    def prove_alone(self, divider: DividerSpec, level: float) -> None:
        """With only this divider on the supply, its own meter must show the voltage."""
        self.set_ranges(level)
        self.connect((divider,))
        self._apply(math.copysign(min(_PROVING_VOLTAGE, abs(level)), level))
        self.read("watch", count=1)
        self.discharge()

    def discharge(self) -> None:
        """Switch off, and wait until every divider shows that the charge has gone."""
        if self._supply.live:
            self._mark()
            self._supply.off()
            self._mark()
            self.off_since = self._run.clock.monotonic()
        deadline = self._run.clock.monotonic() + self._settings.discharge_timeout
        while (volts := self._charge()) >= self._settings.discharged:
            if self._run.clock.monotonic() > deadline:
                shown = format_quantity(volts, "V", 3) if math.isfinite(volts) else "an overload"
                raise StillLiveError(
                    f"DANGER: {self._setup.supply.name} is off, but the dividers still show "
                    f"{shown}. Treat the circuit as live, and earth it."
                )
            self._run.wait(_WATCH_INTERVAL)

    def zero(self, number: int) -> None:
        self.discharge()
        deadline, before = self._run.clock.monotonic() + _QUIET_TIMEOUT, math.inf
        while self._run.clock.monotonic() < deadline:
            if abs(before - (before := self._charge())) < _QUIET * abs(self._level):
                break
            self._run.wait(_WATCH_INTERVAL)
        self.read("zero", number, self._settings.readings)

    def read(
        self, table: str, number: int = 0, count: int = 1, every: float = 0.0
    ) -> list[list[Reading]]:
        rows = []
        labels = (self._level, number, *self._ranges)
        for readings in self._sampler(table).take(*labels, count=count, every=every):
            rows.append(readings)
            if self._supply.live:
                self._check_agreement(readings)
        return rows

    def hold(self, until: float) -> None:
        """Keep the voltage on, with an eye on the dividers."""
        clock, interval = self._run.clock, 15 * _WATCH_INTERVAL
        reading = max(meter.reading_time() for meter in self._meters)
        while until - clock.monotonic() > interval + 2 * reading:
            self._run.wait(interval)
            self.read("watch")
        self._run.wait(until - clock.monotonic())

    def _apply(self, volts: float) -> None:
        self._mark()
        self._supply.apply(volts)
        self._mark()

    def _mark(self) -> None:
        self._history(self._supply.volts, int(self._setup.reference in self._connected))

    def _charge(self) -> float:
        """The highest voltage that any divider shows. No reading counts as a charge."""
        shown = self._shown(self.read("discharge")[0])
        return max(abs(volts) if math.isfinite(volts) else math.inf for volts in shown)

    def _shown(self, readings: Sequence[Reading]) -> list[float]:
        pairs = zip(readings, self._dividers, strict=True)
        return [reading.value * divider.nominal for reading, divider in pairs]

    def _check_agreement(self, readings: Sequence[Reading]) -> None:
        applied = self._supply.volts
        for divider, volts in zip(self._dividers, self._shown(readings), strict=True):
            if not abs(volts / applied - 1) < _AGREEMENT and divider in self._connected:
                self._run.check_sources()  # a trip is the better explanation
                raise self._disagreement(divider, volts)
        self._proven = True
        pairs = zip(self._dividers, self._shown(readings), strict=True)
        if idle := [one.meter.name for one, volts in pairs if abs(volts / applied) < _AGREEMENT]:
            for divider in self._connected:
                note_told_apart(self._run, divider.meter.name, idle)

    def _disagreement(self, divider: DividerSpec, volts: float) -> Exception:
        supply, applied = self._setup.supply.name, self._supply.volts
        seen = f"{supply} is set to {level_text(applied)}, but {divider.name} shows"
        advice = (
            "Earth the circuit, then check its leads, its nominal scale factor and the supply's "
            "polarity, and that no two meters' addresses are exchanged."
        )
        if math.isfinite(volts):
            return MeasurementError(f"{seen} {format_quantity(volts, 'V', 3)}. {advice}")
        if abs(applied) <= _PROVING_VOLTAGE:
            return SuspectReadingError(f"{seen} an overload. {advice}")
        # As a trip, so that nothing tries again: only the same voltage could show if it has passed.
        return SourceTrippedError(
            f"{seen} an overload, which may be a flashover. Earth the circuit and inspect the "
            "divider and its meter, then resume the session."
        )

    def _sampler(self, table: str) -> Sampler:
        if table not in self._samplers:
            named = self._setup.channels.items()
            channels = [
                Channel(name, meter, "V", f"Output of {divider.name}")
                for (name, divider), meter in zip(named, self._meters, strict=True)
            ]
            ranges = [Column(f"{n}_range", "V", f"The range of {d.meter.name}") for n, d in named]
            self._samplers[table] = self._run.sampler(table, channels, (*_LABELS, *ranges))
        return self._samplers[table]
