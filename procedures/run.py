"""What a procedure's `acquire` works with."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ..analysis.quantities import format_quantity
from ..drivers.roles import Source
from ..drivers.ulca import Ulca
from ..recording.session import Column, Event
from . import ambient
from .context import Context
from .equipment.ulca import UlcaSpec
from .errors import LimitError, MeasurementError, NoResultError
from .guard import Charge, Guard, Guardable
from .guarded import switch_off
from .limits import HIGH_VOLTAGE
from .repeats import Repeats
from .rig import Prompt
from .sampling import Channel, Sampler
from .sequence import Step
from .specs import InstrumentSpec, Spec, StandardSpec, specs_in

T = TypeVar("T")
G = TypeVar("G", bound=Guard)

_STAMPS = (
    Column("time", "s", "UTC, in seconds since 1970-01-01"),
    Column("elapsed", "s", "Since the run started, by a clock that never jumps"),
    Column("block", "", "The row of `blocks` that this belongs to, or -1", "integer"),
)
_AMBIENT_INTERVAL = 60.0
_SOURCE_CHECK_INTERVAL = 10.0


class Run:
    def __init__(self, step: Step, context: Context, started: float) -> None:
        self._step = step
        self._context = context
        self._recorder = context.recorder
        self.clock = context.clock
        self._origin = self.clock.monotonic() - (self.clock.utc() - started)
        self._sources: dict[str, Any] = {}
        self._block = -1
        self._ambient_due = self._source_check_due = -math.inf

    def execute(self) -> None:
        """Confirmations, the procedure's `acquire`, and an orderly way to standby."""
        step = self._step
        for driver in self._context.station.drivers.values():
            if driver.by_hand and isinstance(driver, Source):
                driver.standby()
        self.read_ambient()
        for text in step.procedure.checklist:
            self.confirm(text)
        for demand in step.demands:
            if abs(demand.volts) > HIGH_VOLTAGE:
                level = format_quantity(abs(demand.volts), "V")
                text = f"{demand.source.name} will apply up to {level}. The area is clear"
                self._ask(Prompt("high voltage", text))
        step.procedure.acquire(self, step.setup, step.settings)
        self.sources_off()
        self.read_ambient()

    def instrument(self, spec: InstrumentSpec, role: type[T]) -> T:
        driver = self._context.station.drivers[spec.name]
        if isinstance(driver, Source):
            raise LimitError(f"{spec.name} is a source. A procedure gets it from `run.source`.")
        if not isinstance(driver, role):
            raise MeasurementError(f"{spec.name}: a {spec.model} is no {role.__name__}.")
        return driver

    def source(self, spec: Guardable[G]) -> G:
        context = self._context
        if spec.name not in self._sources:
            demands = tuple(d for d in self._step.demands if d.source.name == spec.name)
            loads = tuple(load for demand in demands for load in demand.loads) or tuple(
                item for item in specs_in(self._step.setup) if isinstance(item, StandardSpec)
            )
            driver = context.station.drivers[spec.name]
            charge = Charge(driver, self.clock, demands, loads, context.announce_source)
            # The bench's own entry counts, whatever a procedure has made of its copy.
            entry: Any = context.bench.items[spec.name]
            self._sources[spec.name] = entry.guard(charge)
        return self._sources[spec.name]

    def ulca(self, spec: UlcaSpec) -> Ulca:
        drivers = self._context.station.drivers
        thermometer = drivers[spec.temperature_meter.name] if spec.temperature_meter else None
        return Ulca(spec.name, spec.output_limit, drivers[spec.output_meter.name], thermometer)

    def record_settings(self, *instruments: Any) -> None:
        """Store these drivers' settings, as read back."""
        for driver in instruments:
            self._recorder.instrument(driver.name, {"settings": driver.snapshot()})

    def confirm(self, text: str) -> None:
        """Have the operator confirm something, with every source in standby."""
        self._ask(Prompt("confirm", text))

    def connect(self, circuit: str, text: str, **parts: Spec | Sequence[Spec] | None) -> None:
        """Have the operator wire `parts` as `text` says, unless they are wired so already."""
        names = {
            place: part.name if isinstance(part, Spec) else [spec.name for spec in part]
            for place, part in parts.items()
            if part is not None
        }
        wiring, prompt = self._context.wiring, Prompt("wiring", text, circuit, names)
        involved = {spec.name for spec in specs_in(tuple(parts.values()))}
        if (prompt, involved) not in wiring:
            wiring[:] = [(old, items) for old, items in wiring if not items & involved]
            self._ask(prompt)
            wiring.append((prompt, involved))

    def checkpoints(self, name: str, count: int = 1) -> Iterator[int]:
        """Each pass of the loop is a block. It counts once it has ended, and is never redone."""
        done = {b.index for b in self._recorder.run.blocks if b.name == name and b.complete}
        for index in range(count):
            if index not in done:
                self.clock.sleep(0)
                self._block = self._recorder.start_block(name, index)
                yield index
                self.check_sources()
                self._recorder.end_block(True)
                self._block = -1
                self._context.on_checkpoint()

    def cycles(self, repeats: Repeats, cycle_time: float) -> Iterator[int]:
        """Checkpoints named "cycle", for the number, time or target that the settings give."""
        if "target reached" in self.notes:
            return
        for index in self.checkpoints("cycle", repeats.most_cycles(cycle_time)):
            if repeats.target and index >= repeats.minimum_cycles and self._reached(repeats.target):
                self.note("target reached", index)
                self.abandon_block("not needed: the target uncertainty was reached")
                return
            yield index

    def abandon_block(self, reason: str) -> None:
        """The open block's readings stay in the file, marked, and do not count."""
        if self._block >= 0:
            self._block = -1
            self._recorder.end_block(False, reason)

    @property
    def notes(self) -> dict[str, Any]:
        return self._recorder.run.notes

    def note(self, key: str, value: Any) -> None:
        """Store something that `reduce`, or `acquire` after an interruption, needs to know."""
        self._recorder.note(key, value)

    def log(self, kind: str, message: str, **details: Any) -> None:
        self._context.event(Event(self.clock.utc(), kind, message, details))

    def sampler(
        self,
        table: str,
        channels: Sequence[Channel],
        labels: Sequence[Column] = (),
        together: bool = True,
    ) -> Sampler:
        return Sampler(self, table, channels, labels, together)

    def table(self, name: str, columns: Sequence[Column]) -> Callable[..., None]:
        """A function that stores a row, stamped now or with the monotonic time `at`."""
        write, clock = self._recorder.table(name, (*_STAMPS, *columns)), self.clock

        def write_row(*values: float, at: float | None = None) -> None:
            now = clock.monotonic()
            at = now if at is None else at
            write(clock.utc() - (now - at), at - self._origin, self._block, *values)

        return write_row

    def wait(self, seconds: float) -> None:
        """Wait, and keep watching the room and the sources."""
        end = self.clock.monotonic() + seconds
        while (left := end - self.clock.monotonic()) > 1e-6:
            self.clock.sleep(min(left, _SOURCE_CHECK_INTERVAL))
            self.attend()

    @property
    def last_change(self) -> float:
        """The monotonic time at which a live source last reached a new level; NaN if none is."""
        return max((s.changed_at for s in self._sources.values() if s.live), default=math.nan)

    def attend(self) -> None:
        """Do what has fallen due between two readings."""
        now = self.clock.monotonic()
        if now >= self._ambient_due:
            self.read_ambient()
        if now >= self._source_check_due:
            self.check_sources()

    def check_sources(self) -> None:
        self._source_check_due = self.clock.monotonic() + _SOURCE_CHECK_INTERVAL
        for source in self._sources.values():
            source.check()

    def sources_off(self) -> None:
        """Protect the detectors, then ramp the sources down together, to standby."""
        if any(source.live for source in self._sources.values()):
            for driver in self._context.station.protected():
                driver.protect()
            switch_off(list(self._sources.values()))

    def read_ambient(self) -> None:
        self._ambient_due = self.clock.monotonic() + _AMBIENT_INTERVAL
        spec, readings = self._context.bench.ambient, []
        if spec.sensor and spec.sensor.driver.by_hand:  # asked only before and after
            self._ambient_due = math.inf
        if spec.sensor:
            readings.append(self._context.station.drivers[spec.sensor.name].read_ambient())
            self.table(ambient.TABLE, ambient.COLUMNS)(*readings[0])
        if spec.outside == "stop" and (complaints := spec.complaints(*readings)):
            raise MeasurementError(" ".join(complaints))

    def _ask(self, prompt: Prompt) -> None:
        self.sources_off()
        self._context.ask(prompt)

    def _reached(self, target: float) -> bool:
        step = self._step
        try:
            reduction = step.procedure.reduce(self._recorder.run.build(), step.setup, step.settings)
        except NoResultError:
            return False
        return all(target * abs(result.value) >= result.U for result in reduction.results)
