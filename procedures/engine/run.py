"""One step as it is measured. `toolkit.run` says what a procedure may ask of it."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ...analysis.quantities import format_duration
from ...drivers.roles import RelayBank, Source
from ...recording.errors import SessionFileError
from ...recording.session import Column
from ..catalogue import procedure_provider
from ..equipment import ambient
from ..errors import LimitError, MeasurementError, NoResultError
from ..exposure import Corner
from ..items import Composite, InstrumentSpec, Spec, StandardSpec, specs_in
from ..results import reduce_record
from ..safety.guard import Charge, Guard, Guardable
from ..safety.source import switch_off
from ..safety.switch import GuardedSwitch
from ..sequences.prompts import Gauge, Prompt, area_prompt
from ..sequences.sequence import Step
from ..sequences.tables import AutocalTable
from ..toolkit.addresses import TOLD_APART
from ..toolkit.repeats import Repeats
from ..toolkit.run import Run
from ..toolkit.sampling import Channel, Sampler
from ..toolkit.wiring.schematic import Schematic
from ..toolkit.wiring.sheet import names_in
from .between_steps import AutocalsWithin
from .context import Context
from .exposure_records import ExposureRecords
from .instrument_records import InstrumentRecords
from .instruments.probes import ProbeRecords
from .phase import PHASE, counted

T = TypeVar("T")
G = TypeVar("G", bound=Guard)

_STAMPS = (
    Column("time", "s", "UTC, in seconds since 1970-01-01"),
    Column("elapsed", "s", "Since the run started, by a clock that never jumps"),
    Column("block", "", "The row of `blocks` that this belongs to, or -1", "integer"),
)
_AMBIENT_INTERVAL = 60.0
_SOURCE_CHECK_INTERVAL = 10.0
_CLOCK_JUMP = 2.0
_LONGEST_REDUCTION = 60.0


class ClockJumpError(MeasurementError):
    """The computer may have slept, so that the open block has a gap."""


def _prompt_for(schematic: Schematic) -> Prompt:
    place = (schematic.text, schematic.name, schematic.parts)
    return Prompt("wiring", *place, items=frozenset(schematic.items), schematic=schematic)


class StepRun(Run):
    def __init__(
        self,
        step: Step,
        context: Context,
        reopened: bool = False,
        attended: bool = False,
        autocal: AutocalTable | None = None,
    ) -> None:
        """`attended`: a person comes for this step, and checks again what was confirmed earlier."""
        self._step = step
        self.procedure = step.procedure
        self._context = context
        self._recorder = context.recorder
        self.clock = context.clock
        self.has_started = reopened
        self.origin = self.clock.monotonic()
        self._skew = self.clock.utc() - self.clock.monotonic()
        self._sources: dict[str, Any] = {}
        self._switches: dict[str, GuardedSwitch] = {}
        self._precautions: list[Callable[[bool], None]] = []
        self._untaken: list[Callable[[bool], None]] = []
        self._instruments = InstrumentRecords(
            context, specs_in((step.setup, context.bench.ambient))
        )
        self._probes = ProbeRecords(self, step.setup, context.station)
        self._exposure = ExposureRecords(self, step, context)
        self._autocals = AutocalsWithin(context, autocal or AutocalTable())
        self.block = -1
        self._spoilt_by = ""
        self._confirmed: set[object] = set()
        self._confirmed_in_entry: set[object] = set()
        self._attended = attended
        self._is_area_clear = False
        self._ambient_due = self._source_check_due = self.attention_due = -math.inf
        if reopened:
            self._take_up()

    def begin(self) -> None:
        """Open the run's record, and store the instruments' state. Re-entrant."""
        step, context = self._step, self._context
        if not self.has_started:
            builds_on, earlier = step.procedure.builds_on, self._recorder.earlier
            setup = builds_on(step.setup, earlier) if builds_on else step.setup
            stored = (step.settings, setup, context.bench.ambient)
            documents = (model.model_dump(mode="json") for model in stored)
            self.origin, started = self.clock.monotonic(), self.clock.utc()
            name = step.procedure.name
            lines = [line.model_dump(mode="json") for line in step.own_lines]
            self._recorder.start_run(
                step.name,
                name,
                started,
                *documents,
                provider=procedure_provider(name),
                own_lines=lines,
            )
            self.has_started = True
            for warning in step.warnings:
                self.log("hazard", warning)
        self.close_spoilt_block()
        if told_apart := self.notes.get(TOLD_APART) or context.told_apart:
            self.note(TOLD_APART, told_apart)
        self._exposure.begin()
        self._instruments.begin()

    def execute(self) -> None:
        """Confirmations, the procedure's `acquire`, and an orderly way to standby. Re-entrant."""
        step, context = self._step, self._context
        self.begin()
        if self._ambient_due < math.inf:
            self._read_room()
        self._probes.read(by_hand=not self._probes.has_begun)
        for text in step.procedure.checklist:
            if text in context.given and not self._attended:
                self._recall(Prompt("confirm", text))
            else:
                self.confirm(text)
        try:
            step.procedure.acquire(self, step.setup, step.settings)
            self.sources_off()
        except BaseException:
            self._untaken = list(self._precautions)
            self._take_precautions()
            raise
        self.read_ambient()
        self._instruments.end()

    def retry_precautions(self) -> None:
        """What a fault has thwarted may succeed on new links, for the fault may be over."""
        if self._untaken and self._context.live:
            with self._context.control.shielded():
                self._context.station.relink(everything=True)
                self._context.station.relink_the_missed()
            self._take_precautions()

    def _take_precautions(self) -> None:
        """In haste. Those that fail are kept."""
        for precaution in list(self._untaken):
            with self._context.control.shielded(), contextlib.suppress(Exception):
                precaution(True)
                self._untaken.remove(precaution)

    def interrupt(self, reason: str, by_person: bool) -> None:
        """Take note that `acquire` was left, and that the sources were put in standby."""
        self._sources.clear()
        self._switches.clear()
        self._precautions.clear()
        self._untaken.clear()
        self._confirmed_in_entry.clear()
        self._is_area_clear &= not by_person
        self._spoilt_by = self._spoilt_by or reason
        with contextlib.suppress(SessionFileError):  # then it is stored before the next record
            self._exposure.store()
            self.close_spoilt_block()

    @property
    def guards(self) -> Mapping[str, Guard]:
        """Those that the procedure has taken so far, by their source."""
        return self._sources

    @property
    def open_block(self) -> tuple[str, int] | None:
        if self.block < 0:
            return None
        block = self._recorder.run.blocks[self.block]
        return block.name, block.index

    def close_spoilt_block(self) -> None:
        self.abandon_block(self._spoilt_by)
        self._spoilt_by = ""

    def time_measured(self) -> float:
        """About how many seconds lie in complete blocks."""
        record, spans = self._recorder.run.build(), [0.0]
        for table in record.tables.values():
            rows = table.select(record.in_complete_blocks(table) & (table["block"] >= 0))
            spans.append(float(np.diff(rows["elapsed"])[np.diff(rows["block"]) == 0].sum()))
        return max(spans)

    def instrument(self, spec: InstrumentSpec, role: type[T]) -> T:
        driver = self._context.station.drivers[spec.name]
        if isinstance(driver, Source):
            raise LimitError(f"{spec.name} is a source. A procedure gets it from `run.source`.")
        if isinstance(driver, RelayBank):
            driver = self.switch(spec)
        if not isinstance(driver, role):
            raise MeasurementError(f"{spec.name}: a {spec.model} is no {role.__name__}.")
        return driver

    def switch(self, spec: InstrumentSpec) -> GuardedSwitch:
        if spec.name not in self._switches:
            self._switches[spec.name] = self._context.guard_switch(spec.name)
            self.record_settings(self._context.station.drivers[spec.name])
        return self._switches[spec.name]

    def source(self, spec: Guardable[G]) -> G:
        context = self._context
        if spec.name not in self._sources:
            demands = tuple(d for d in self._step.demands if d.source.name == spec.name)
            loads = tuple(load for demand in demands for load in demand.loads) or tuple(
                item for item in specs_in(self._step.setup) if isinstance(item, StandardSpec)
            )
            driver = context.station.drivers[spec.name]
            through = tuple(context.bench.items[one.name] for one in self._step.switches)
            lasting = tuple(x for d in demands if not d.only_with for x in d.loads) or loads
            wired = functools.partial(context.wiring.parts_with, spec.name)
            charge = Charge(driver, self.clock, demands, lasting, self._announce, through, wired)
            # The bench's own entry counts, whatever a procedure has made of its copy.
            entry: Any = context.bench.items[spec.name]
            self._sources[spec.name] = entry.guard(charge)
            self._exposure.add_source(spec.name, loads)
        return self._sources[spec.name]

    def assemble(self, spec: Composite[T]) -> T:
        return spec.assemble(self.instrument)

    def exposure(self, standard: StandardSpec) -> Sequence[Corner]:
        return tuple(self._context.exposures.course(standard.name))

    def record_settings(self, *instruments: Any) -> None:
        for driver in instruments:
            self._recorder.instrument(driver.name, {"settings": driver.snapshot()})

    def confirm(self, text: str) -> None:
        key = (text, self.open_block)
        if key not in self._confirmed or key in self._confirmed_in_entry:
            self._ask(Prompt("confirm", text))
        self._confirmed.add(key)
        self._confirmed_in_entry.add(key)

    def by_hand(self, item: Spec, text: str, action: str, value: float | None = None) -> None:
        self._context.ask(Prompt("action", text, item=item.name, action=action, value=value))

    def typed(self, item: Spec, text: str, action: str, value: float | None = None) -> str:
        return self._context.ask(Prompt("value", text, item=item.name, action=action, value=value))

    def steer(self, item: Spec, text: str, null: Callable[[], float], within: float) -> None:
        gauge = Gauge("V", within)
        self._context.ask(Prompt("action", text, item=item.name, action="steer", gauge=gauge), null)

    def wire(self, schematic: Schematic) -> None:
        self._wire(_prompt_for(schematic))

    def is_wired(self, schematic: Schematic) -> bool:
        return _prompt_for(schematic) in self._context.wiring

    def connect_live(self, spec: InstrumentSpec, connection: str) -> float:
        self.check_sources()
        guard, context = self.switch(spec), self._context
        levels = {name: self._sources[name].volts for name in context.live}
        for name, volts in levels.items():  # first: heat may be counted early, never late
            self._exposure.head_for(name, volts, closed={spec.name})
        self._exposure.follow(self._sources)
        return guard.connect_live(connection, levels)

    def connect(self, circuit: str, text: str, **parts: Spec | Sequence[Spec] | None) -> None:
        items = frozenset(spec.name for spec in specs_in(tuple(parts.values())))
        self._wire(Prompt("wiring", text, circuit, names_in(parts), items=items))

    def _wire(self, prompt: Prompt) -> None:
        context, text = self._context, prompt.text
        if prompt not in context.wiring:
            prompt = context.as_it_stands(prompt)
            context.wiring.undo(prompt)
            context.is_area_in_doubt = True
            self._ask(prompt)
            context.wiring.add(prompt)
            context.given.pop(text, None)
            self._is_area_clear = False
            context.clear_area()
        elif text in context.given:
            self._recall(prompt)

    def checkpoints(self, name: str, count: int = 1) -> Iterator[int]:
        done = {b.index for b in self._recorder.run.blocks if b.name == name and b.complete}
        if note := counted(self.notes, name, count):
            self.note(*note)
        for index in range(count):
            if index not in done:
                self.clock.sleep(0)
                self.block = self._recorder.start_block(name, index)
                yield index
                self.check_sources()
                self._recorder.end_block(True)
                self.block = -1
                self._context.achieved += 1
                self._context.on_checkpoint()
                self._instruments.attend()

    def cycles(self, repeats: Repeats, cycle_time: float) -> Iterator[int]:
        if "target reached" in self.notes:
            return
        for index in self.checkpoints("cycle", repeats.most_cycles(cycle_time)):
            if repeats.target and index >= repeats.minimum_cycles and self._reached(repeats.target):
                self.note("target reached", index)
                self.abandon_block("not needed: the target uncertainty was reached")
                return
            yield index

    def abandon_block(self, reason: str) -> None:
        if self.block >= 0:
            self._recorder.end_block(False, reason)
            self.block = -1

    @property
    def notes(self) -> dict[str, Any]:
        return self._recorder.run.notes

    def note(self, key: str, value: Any) -> None:
        self._recorder.note(key, value)
        if key == TOLD_APART:  # an address stays the same for the whole session
            self._context.told_apart = value

    def log(self, kind: str, message: str, **details: Any) -> None:
        self._context.log(kind, message, **details)

    def sampler(
        self,
        table: str,
        channels: Sequence[Channel],
        labels: Sequence[Column] = (),
        together: bool = True,
    ) -> Sampler:
        return Sampler(self, table, channels, labels, together)

    def stamped_table(self, name: str, columns: Sequence[Column]) -> Callable[..., None]:
        return self._recorder.table(name, (*_STAMPS, *columns))

    def table(self, name: str, columns: Sequence[Column]) -> Callable[..., None]:
        write, clock = self.stamped_table(name, columns), self.clock

        def write_row(*values: float, at: float | None = None) -> None:
            now = clock.monotonic()
            at = now if at is None else at
            write(clock.utc() - (now - at), at - self.origin, self.block, *values)

        return write_row

    def wait(self, seconds: float) -> None:
        end = self.clock.monotonic() + seconds
        while (left := end - self.clock.monotonic()) > 1e-6:
            self.clock.sleep(min(left, _SOURCE_CHECK_INTERVAL))
            self.attend()

    def foretell(self, source: Spec, volts: float, not_before: float) -> None:
        self._context.foretell(not_before, source.name, volts)

    def phase(self, text: str, seconds: float | None = None) -> None:
        if seconds is None or math.isinf(seconds):
            self.log(PHASE, text or "The step goes on.", phase=text)
        elif seconds > 0:
            message = f"{text} for {format_duration(seconds)}"
            self.log(PHASE, message, phase=text, until=self.clock.utc() + seconds)

    @property
    def last_change(self) -> float:
        latest = math.nan
        for source in self._electrical():
            if source.live and not source.changed_at <= latest:
                latest = source.changed_at
        return latest

    def attend(self) -> None:
        now = self.clock.monotonic()
        if now >= self._ambient_due:
            self._read_room()
        if now >= self._probes.due:
            self._probes.read(by_hand=False)
        if now >= self._source_check_due:
            self.check_sources()
        self.attention_due = min(self._ambient_due, self._probes.due, self._source_check_due)

    def check_sources(self) -> None:
        self._source_check_due = self.clock.monotonic() + _SOURCE_CHECK_INTERVAL
        for source in self._sources.values():
            source.check()
        for switch in self._switches.values():
            switch.check()
        self._exposure.follow(self._sources)
        self._check_clock()

    def before_standby(self, precaution: Callable[[bool], None]) -> None:
        self._precautions.append(precaution)

    def sources_off(self) -> None:
        if any(source.live for source in self._electrical()):
            for precaution in self._precautions:
                precaution(False)
            for driver in self._context.station.protected():
                driver.protect()
            switch_off(self._electrical())

    def _electrical(self) -> list[Any]:
        """A bath keeps its temperature through a prompt. It rests when `acquire` is left."""
        return [one for one in self._sources.values() if not getattr(one, "is_thermal", False)]

    def autocal(self, meters: Sequence[InstrumentSpec]) -> bool:
        return self._autocals.run_those_due(meters, self.sources_off)

    def is_resting(self, meters: Sequence[InstrumentSpec]) -> bool:
        return self._autocals.is_resting(meters)

    def read_ambient(self) -> None:
        self._read_room()
        self._probes.read(by_hand=True)

    def _read_room(self) -> None:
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

    def _recall(self, prompt: Prompt) -> None:
        """Put an answer that was given in advance on this run's record."""
        if (prompt.kind, prompt.text) not in self._confirmed:
            answer = self._context.given[prompt.text]
            self.log("answer", f"{prompt.text}: {answer}, in advance", prompt=prompt.kind)
            self._confirmed.add((prompt.kind, prompt.text))

    def _announce(self, name: str, level: float | None, unit: str = "V") -> None:
        """High voltage is confirmed last: after the wiring, as the first source is to go on."""
        context = self._context
        if level is not None and not self._is_area_clear:
            context.clear_area()
            for source, volts in self._step.high_voltage.items():
                prompt = area_prompt(source, volts, self._step.hazards)
                if context.cleared.get(source, 0.0) >= volts:
                    self.log("answer", f"{prompt.text}: confirmed in advance", prompt=prompt.kind)
                else:
                    context.ask(prompt)
            self._is_area_clear = True
        if guard := self._sources.get(name):
            self._exposure.arrive(name, guard)
        if level is None:
            context.exposures.switch_off(name, sure_until=self.clock.monotonic())
        elif unit == "V":
            closed = {switch.name for switch in self._switches.values() if switch.connections}
            self._exposure.head_for(name, level, closed)
        context.announce_source(name, level, unit)
        try:
            self._exposure.store()
        except SessionFileError:
            if level:  # a full disk must never keep a source from going off
                raise

    def _take_up(self) -> None:
        record = self._recorder.run.build()
        self._exposure.take_up(record)
        stamps = (float(table["elapsed"][-1]) for table in record.tables.values() if len(table))
        # Even if the clock was set back meanwhile, `elapsed` goes forward.
        self.origin -= max(self.clock.utc() - record.started, max(stamps, default=0.0) + 1)
        if record.blocks and not (record.blocks[-1].complete or record.blocks[-1].reason):
            self.block, self._spoilt_by = len(record.blocks) - 1, "the session was interrupted"

    def _check_clock(self) -> None:
        before, self._skew = self._skew, self.clock.utc() - self.clock.monotonic()
        if abs(jump := self._skew - before) > _CLOCK_JUMP:
            way = "forward" if jump > 0 else "back"
            message = f"The computer's clock jumped {way} by {format_duration(abs(jump))}."
            self.log("clock", message, seconds=jump)
            if jump > 0 and self.block >= 0:
                raise ClockJumpError(f"{message} It may have slept.")

    def _reached(self, target: float) -> bool:
        self._context.control.expect(_LONGEST_REDUCTION)
        try:
            reduction = reduce_record(self._recorder.run.build())
        except NoResultError:
            return False
        return all(target * abs(result.value) >= result.U for result in reduction.results)
