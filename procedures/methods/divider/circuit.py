"""The high-voltage circuit, as the acquisition handles it: nothing is touched while it is live."""

import math
from collections.abc import Sequence
from typing import Any

from ....analysis.quantities import format_quantity
from ....drivers.errors import SourceTrippedError
from ....drivers.roles import Flag, Reading, Voltmeter
from ....recording.session import Column
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.source import SourceSpec
from ...errors import MeasurementError, StillLiveError, SuspectReadingError
from ...toolkit.addresses import note_told_apart
from ...toolkit.run import Run
from ...toolkit.sampling import Channel, Sampler, reading_columns
from .proofs import AGREEMENT, require_idle, still_connected, watched_by_own_meter
from .roles import Input, meter_of, nominal_of, rating_of
from .settings import JOINED, MIDDLES, level_text, meter_range
from .stages import PROVING_VOLTAGE, Stage, calibrator_probe
from .wiring import first_circuit, on_the_supply

_WATCH_INTERVAL = 2.0
# A zero waits, for a while, until the circuit changes by less than this part of the level.
_QUIET, _QUIET_TIMEOUT = 2e-5, 120.0
# How far a meter may be taken beyond the name of its top range.
_OVERRANGE = 1.04

_LABELS = (
    Column("level", "V", "The level that this belongs to"),
    Column("set", "", "Counts the sets at a level; for a zero, 0 before and 1 after", "integer"),
)
_HISTORY = (
    Column("voltage", "V", "The supply's setting; between rows it changes evenly"),
    Column("reference_on", "", "1 while the reference divider is connected", "integer"),
)
_ANY_REFERENCE = "The reading of the level's reference; of a calibrator, its setting"


class Circuit:
    def __init__(self, run: Run, stage: Stage, after: "Circuit | None" = None) -> None:
        """`after` is the circuit that it replaces, which has shown that it is discharged."""
        self._run, self.stage, self._settings = run, stage, stage.settings
        self._supply = run.source(stage.source)
        self._inputs = tuple(stage.inputs.values())
        self._meters = [run.instrument(meter, Voltmeter) for meter in stage.meters]
        self._history = run.table("history", _HISTORY)
        self._samplers: dict[str, Sampler] = {}
        self._connected: Sequence[Input] = ()
        self._cut_off: Sequence[DividerSpec] = ()
        """Those behind the open switch."""
        self._proven = self._is_scale_proven = False
        self._is_discharged = after is not None
        self._level, self._joined_at = 0.0, -math.inf
        self._ranges: list[float] = []
        self._mark()
        self.off_since = after.off_since if after else run.clock.monotonic()

    @property
    def reached_at(self) -> float:
        """When the last of the connected dividers had the level."""
        return max(self._supply.changed_at, self._joined_at)

    def set_ranges(self, level: float) -> None:
        """Autoranging would change the dividers' load unseen."""
        spans, stage = [meter_range(one, level) for one in self._inputs], self.stage
        if spans != self._ranges:
            pairs = zip(self._meters, map(MeterSpec.within_range, spans), strict=True)
            self._ranges = [meter.measure_voltage(s, self._settings.nplc) for meter, s in pairs]
            self._run.record_settings(*self._meters)
            meters: list[Any] = self._meters
            timings = zip(stage.inputs, (one.timing() for one in meters), strict=True)
            note = MIDDLES if stage.is_plain else f"{MIDDLES} with {stage.reference.name}"
            self._run.note(note, {name: (t.opens + t.closes) / 2 for name, t in timings})
        self._level = level

    def prepare(self, level: float) -> None:
        """Have a level's first circuit wired, and prove that it holds nothing too small."""
        stage = self.stage
        self.set_ranges(level)
        if self._connected == stage.first_connected:
            return
        wanted = first_circuit(stage)
        if not self._is_discharged:
            self.discharge()
        if stage.unwatched and not self._run.is_wired(wanted):
            for divider in stage.unwatched:
                Circuit(self._run, Stage(stage.setup, self._settings, divider), self)._prove_off(
                    level
                )
            self._ranges = []
            self.set_ranges(level)
        self._run.wire(wanted)
        self._connected, self._proven = stage.first_connected, False
        self._prove_idle()
        if switch := stage.live_switch:
            guard = self._run.switch(switch)
            guard.connect(switch.connections[0].name)
            self._connected = self._inputs
            self._probe(PROVING_VOLTAGE)
            self.discharge()
            guard.open()
            self._connected, self._cut_off = stage.first_connected, stage.added_later
            self._proven = False

    def connect(self, inputs: Sequence[Input]) -> None:
        self.discharge()
        self._run.wire(on_the_supply(self.stage, inputs))
        self._connected, self._proven = inputs, False

    def add_the_cold(self) -> None:
        """Under voltage if there is a switch for that; or else as fast as the operator can."""
        if switch := self.stage.live_switch:
            self._joined_at = self._run.connect_live(switch, switch.connections[0].name)
            self._connected, self._cut_off = self._inputs, ()
            self._run.note(JOINED, self._joined_at - self._supply.changed_at)
            self._mark()
        else:
            self.connect(self._inputs)
            self._prove_idle()
            self.energise()

    def energise(self) -> None:
        """A low voltage first shows that each divider can be trusted to show a charge."""
        reference = self.stage.reference
        if isinstance(reference, MeterSpec) and abs(self._level) > rating_of(reference) / 2:
            self._prove_headroom(reference)
        elif not self._proven and abs(self._level) > PROVING_VOLTAGE:
            self._probe(PROVING_VOLTAGE)
        self._apply(self._level)

    def prove_alone(self, divider: DividerSpec, level: float) -> None:
        """With only this divider on the supply, its own meter must show the voltage."""
        self.set_ranges(level)
        self.connect((divider,))
        self._probe(self.stage.probe)
        self.discharge()
        self._connected = ()  # so that `prepare` makes its proofs, even for the same leads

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
                    f"DANGER: {self.stage.source.name} is off, but the dividers still show "
                    f"{shown}. Treat the circuit as live, and earth it."
                )
            self._run.wait(_WATCH_INTERVAL)
        self._is_discharged = True

    def zero(self, number: int) -> None:
        self.discharge()
        deadline, before = self._run.clock.monotonic() + _QUIET_TIMEOUT, math.inf
        while self._run.clock.monotonic() < deadline:
            if abs(before - (before := self._charge())) < _QUIET * abs(self._level):
                break
            self._run.wait(_WATCH_INTERVAL)
        self.read("zero", number, self._settings.readings)

    def read(
        self, table: str, number: int = 0, count: int = 1, every: float = 0.0, judged: bool = True
    ) -> list[list[Reading]]:
        """Each row begins with the reference's reading, unless that is a calibrator."""
        rows, labels = [], (self._level, number, *self._ranges)
        if isinstance(self.stage.reference, SourceSpec):
            labels = (self._level, number, 0.0, *self._ranges, self._supply.volts, Flag.GOOD)
        for readings in self._sampler(table).take(*labels, count=count, every=every):
            rows.append(readings)
            if self._supply.live and judged:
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

    def _probe(self, most: float) -> list[float]:
        """Apply the level, but `most` volts at most. Returns what each input shows."""
        self._apply(math.copysign(min(most, abs(self._level)), self._level))
        return self._shown(self.read("watch")[0])

    def _prove_off(self, level: float) -> None:
        """The reference is off the supply, while it still has the meter that can show that."""
        self.set_ranges(math.copysign(min(self.stage.probe, abs(level)), level))
        self._run.wire(on_the_supply(self.stage, self.stage.setup.dividers))
        self._connected = self.stage.setup.dividers
        if not abs(self._probe(self.stage.probe)[0] / self._supply.volts) < AGREEMENT:
            raise still_connected(self.stage.reference, self._supply.volts)
        self.discharge()

    def _prove_idle(self) -> None:
        for calibrator in (one for one in self.stage.endangered if isinstance(one, SourceSpec)):
            self._prove_calibrator_off(calibrator)
        if self.stage.endangered:
            self._probe(self.stage.probe)
            for item in watched_by_own_meter(self.stage):
                require_idle(self._run, self.stage, item, self._supply.volts)
            self.discharge()

    def _prove_calibrator_off(self, calibrator: SourceSpec) -> None:
        """In standby it could show nothing. So it gives a voltage, which must not arrive."""
        guard, volts = self._run.source(calibrator), calibrator_probe(calibrator)
        before = self._shown(self.read("discharge")[0])
        guard.apply(volts)
        during = self._shown(self.read("discharge")[0])
        guard.off()
        if not all(abs(b - a) < abs(volts) / 2 for a, b in zip(before, during, strict=True)):
            raise still_connected(calibrator, volts)

    def _prove_headroom(self, meter: MeterSpec) -> None:
        """A large supply may be hundreds of volts off, so half the level comes first."""
        shown = self._probe(abs(self._level) / 2)[0]
        if 2 * abs(shown) > _OVERRANGE * rating_of(meter):
            raise MeasurementError(
                f"{self.stage.source.name} gives {format_quantity(shown, 'V', 3)} when set to "
                f"{level_text(self._supply.volts)}, so {level_text(self._level)} could be too much "
                f"for {meter.name}. Choose a lower level, or another reference."
            )

    def _prove_scale(self, volts: float, doubt: float) -> None:
        """A supply whose unit may be mistaken first gets a setting that is low in either unit."""
        self._supply.apply(volts / doubt)
        shown = self._shown(self.read("discharge", judged=False)[0])
        most = max(map(abs, filter(math.isfinite, shown)), default=0.0)
        if most > max(abs(volts) / 2, self._settings.discharged):
            raise SourceTrippedError(
                f"{self.stage.source.name} is set to {level_text(self._supply.volts)}, but the "
                f"dividers show {format_quantity(most, 'V', 3)}. It does not count in the unit "
                "that its name implies. Earth the circuit, and do not use this supply."
            )
        if not all(map(math.isfinite, shown)):
            raise SuspectReadingError(
                "A meter is overloaded at the lowest voltage. Check its leads."
            )
        self._is_scale_proven = True

    def _apply(self, volts: float) -> None:
        self._is_discharged = False
        if not self._is_scale_proven and (
            doubt := getattr(self.stage.source.driver, "unit_doubt", 0)
        ):
            self._prove_scale(math.copysign(min(abs(volts), self.stage.probe), volts), doubt)
        self._mark()
        self._supply.apply(volts)
        self._mark()

    def _mark(self) -> None:
        self._history(self._supply.volts, int(self.stage.reference in self._connected))

    def _charge(self) -> float:
        """The highest voltage that any divider shows. No reading counts as a charge."""
        shown = self._shown(self.read("discharge")[0])
        return max(abs(volts) if math.isfinite(volts) else math.inf for volts in shown)

    def _shown(self, readings: Sequence[Reading]) -> list[float]:
        pairs = zip(readings, self._inputs, strict=True)
        return [reading.value * nominal_of(item) for reading, item in pairs]

    def _check_agreement(self, readings: Sequence[Reading]) -> None:
        applied = self._supply.volts
        pairs = list(zip(self._inputs, self._shown(readings), strict=True))
        for item, volts in pairs:
            if not abs(volts / applied - 1) < AGREEMENT and item in self._connected:
                self._run.check_sources()  # a trip is the better explanation
                raise self._disagreement(item, volts)
            if abs(volts / applied) > AGREEMENT and item in self._cut_off:
                raise SourceTrippedError(
                    f"{item.name} shows {format_quantity(volts, 'V', 3)} behind the open switch, "
                    "which has stuck, flashed over or been bypassed. Earth both sides and inspect "
                    "it, then resume the session."
                )
        self._proven = True
        if idle := [meter_of(one).name for one, volts in pairs if abs(volts / applied) < AGREEMENT]:
            for item in self._connected:
                note_told_apart(self._run, meter_of(item).name, idle)

    def _disagreement(self, item: Input, volts: float) -> Exception:
        stage, applied = self.stage, self._supply.volts
        seen = f"{stage.source.name} is set to {level_text(applied)}, but {item.name} shows"
        switch = "the switch, " * bool(stage.live_switch and item in stage.added_later)
        advice = (
            f"Earth the circuit, then check {switch}its leads, its nominal scale factor and the "
            "supply's polarity, and that no two meters' addresses are exchanged."
        )
        if math.isfinite(volts):
            return MeasurementError(f"{seen} {format_quantity(volts, 'V', 3)}. {advice}")
        if abs(applied) <= PROVING_VOLTAGE:
            return SuspectReadingError(f"{seen} an overload. {advice}")
        # As a trip, so that nothing tries again: only the same voltage could show if it has passed.
        return SourceTrippedError(
            f"{seen} an overload, which may be a flashover. Earth the circuit and inspect the "
            "divider and its meter, then resume the session."
        )

    def _sampler(self, table: str) -> Sampler:
        """A table has the same columns whichever reference a level has."""
        if table not in self._samplers:
            stage = self.stage
            texts = {} if stage.is_plain else {"reference": (_ANY_REFERENCE, "Its meter's range")}
            texts |= {
                name: (f"Output of {one.name}", f"The range of {meter_of(one).name}")
                for name, one in stage.inputs.items()
                if name not in texts
            }
            pairs = zip(stage.inputs, self._meters, strict=True)
            channels = [Channel(name, meter, "V", texts[name][0]) for name, meter in pairs]
            labels = [*_LABELS, *(Column(f"{n}_range", "V", text[1]) for n, text in texts.items())]
            if "reference" not in stage.inputs:
                labels += reading_columns("reference", "V", _ANY_REFERENCE)
            self._samplers[table] = self._run.sampler(table, channels, labels)
        return self._samplers[table]
