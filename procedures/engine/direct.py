"""A bench that a person's script drives directly, under the same guards as a procedure."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...analysis.errors import InputError
from ...drivers.errors import SourceTrippedError
from ...drivers.roles import Source
from ...recording.journal.recorder import Recorder
from ...recording.session import Event
from ..bench import Bench
from ..equipment.source import SourceSpec
from ..errors import LimitError, RefusedError
from ..items import InstrumentSpec, StandardSpec
from ..safety.guard import Charge
from ..safety.limits import HIGH_VOLTAGE, Demand, check_demand, demand_of, envelope_for
from ..safety.source import GuardedSource, switch_off
from ..safety.switch import GuardedSwitch
from ..sequences.prompts import area_prompt
from .context import Context
from .inputs.control import Control, InterruptibleClock
from .inputs.rig import Rig
from .instruments.station import Station
from .instruments.switching import switches_on
from .recovery import danger, describe

_SOURCE_CHECK_INTERVAL = 1.0
Loads = tuple[StandardSpec, ...]


class StoppedError(RuntimeError):
    """The sources are in standby, because a person said so or something went wrong."""


class UnsafeError(RuntimeError):
    """A source could not be confirmed off."""


class _Unrecorded(Recorder):
    def event(self, event: object) -> None:
        """A script keeps what it wants to keep."""


def _log_warnings(event: Event) -> None:
    if event.kind == "warning":
        logging.getLogger(__name__).warning("%s", event.message)


class _RampClock:
    """A guard waits only between two steps of a ramp, when its source has nothing to say."""

    def __init__(self, clock: InterruptibleClock, between_steps: Callable[[], None]) -> None:
        self._clock, self._between_steps = clock, between_steps
        self.monotonic, self.utc = clock.monotonic, clock.utc

    def sleep(self, seconds: float) -> None:
        end = self.monotonic() + seconds
        self._between_steps()
        self._clock.sleep(end - self.monotonic())


class DirectBench:
    def __init__(self, bench: Bench, rig: Rig, control: Control) -> None:
        self.clock = InterruptibleClock(rig.clock, control)
        self.station = Station(bench, rig.connections, self.clock)
        self._parts = (bench, rig, control, self.clock, self.station)
        self._control = control
        self._guards: dict[str, GuardedSource] = {}
        self._switches: dict[str, GuardedSwitch] = {}
        self._uses: dict[str, object] = {}
        self._cleared: dict[str, float] = {}
        """The high voltage that was confirmed for each source since it was last in standby."""
        self._barred = ""
        self.tripped: set[str] = set()
        self._lock = threading.RLock()
        self.between_steps: Callable[[], None] = lambda: None
        """Called at each step of a ramp. An `InputError` from it leaves the source at that step."""

    def connect(
        self, specs: list[InstrumentSpec], on_live: Callable[[dict[str, float]], None]
    ) -> None:
        with self._control.shielded():
            self.station.connect(specs)
        self.context = Context(*self._parts, _Unrecorded(lambda payload: None), on_live=on_live)
        self.context.on_event = _log_warnings
        self._control.expect(math.inf)

    @contextlib.contextmanager
    def operation(self) -> Iterator[None]:
        """Any failure but a refusal ends with every source in standby."""
        with self._lock:
            try:
                self._control.check()
                if not self.station.is_ready:
                    self.station.restore()
                self.context.pass_on_notices()
                with self.context.watch.over(self._guards, self.station.drivers):
                    yield
            except InputError:
                raise
            except BaseException as failure:
                if self.context.live:  # standby wipes out the sign of a trip
                    self._barred = self._barred or describe(failure)
                if isinstance(failure, SourceTrippedError):
                    self.tripped |= self.context.live.keys()
                self.station.is_ready = False
                self.make_safe()
                if isinstance(failure, Exception | KeyboardInterrupt | SystemExit):
                    raise
                raise StoppedError(f"{failure} The sources are in standby.") from None
            finally:
                self._control.expect(math.inf)  # between two calls the script may take its time

    def apply(
        self,
        spec: SourceSpec,
        loads: Loads,
        level: float,
        unit: str,
        up_to: float,
        hertz: float | None = None,
        wires: int = 4,
    ) -> float:
        """Within an operation. High voltage is confirmed up to `up_to` at least.

        The level is in "V", "A" or "Ω". With `hertz` it is the RMS of a sine wave.
        """
        if self._barred:
            raise StoppedError(
                f"No source may go on again after this: {self._barred} Look at the bench, then "
                "connect to it anew."
            )
        demand = demand_of(spec, loads, level, unit, hertz, wires)
        volts, through = demand.volts, switches_on(spec.name, self.context.bench.instruments)
        try:
            if objection := envelope_for(spec, loads, (demand,), through).objection(demand.level):
                raise RefusedError("", objection)
            check_demand(demand)
        except RefusedError as refusal:
            raise InputError(f"{spec.name}: {refusal}") from None
        guard = self._guard(demand)
        if abs(volts) > max(HIGH_VOLTAGE, self._cleared.get(spec.name, 0.0)):
            highest = max(abs(volts), up_to)
            self.context.ask(area_prompt(spec.name, highest, demand.hazards))
            self._cleared[spec.name] = highest
        if unit == "Ω":
            return guard.apply_resistance(level, wires)
        if hertz is not None:
            return (guard.apply_ac_current if unit == "A" else guard.apply_ac)(level, hertz)
        return guard.apply_current(level) if unit == "A" else guard.apply(level)

    def off(self, *names: str) -> None:
        """Within an operation. Ramps these sources down together, or with no name all."""
        guards = [guard for name, guard in self._guards.items() if name in names or not names]
        if any(guard.live for guard in guards):
            for driver in self.station.protected():
                driver.protect()
            switch_off(guards)
        for guard in guards:
            self._cleared.pop(guard.name, None)

    def switch(self, name: str, connection: str | None) -> None:
        """Within an operation. With no connection, every relay opens."""
        guard = self._switches.setdefault(name, self.context.guard_switch(name))
        try:
            guard.open() if connection is None else guard.connect(connection)
        except LimitError as refusal:
            raise InputError(str(refusal)) from None

    def add(self, spec: InstrumentSpec) -> None:
        """Connect one more. To connect a source is to say that a person has looked at the bench."""
        try:
            self.station.add(spec)
        except BaseException:
            with self._control.shielded():
                self.station.remove(spec.name)
            raise
        if issubclass(spec.driver, Source):
            self._barred = ""

    def remove(self, name: str) -> None:
        """Only a source that is in standby."""
        assert name not in self.context.live
        self._guards.pop(name, None)
        self.station.remove(name)

    def check_sources(self) -> None:
        for guard in self._guards.values():
            guard.check()
        for switch in self._switches.values():
            switch.check()

    def wait(self, seconds: float) -> None:
        end = self.clock.monotonic() + seconds
        while (left := end - self.clock.monotonic()) > 1e-6:
            self.clock.sleep(min(left, _SOURCE_CHECK_INTERVAL))
            self.check_sources()

    def make_safe(self) -> None:
        """At once, and read back. Raises `UnsafeError`."""
        if in_doubt := self._stand_by():
            raise UnsafeError(" ".join(danger(name, why) for name, why in in_doubt.items()))

    def switch_off_from_outside(self, reason: str) -> list[str] | None:
        """From another thread. The sources that are confirmed off; None if it is too early."""
        self._barred = reason
        self._control.pause(reason, orderly=False)
        if not self._lock.acquire(timeout=0.5):  # the operation under way meets the request
            return None
        try:
            problems = self._stand_by(ask_person=False)
            self._control.resume()
        finally:
            self._lock.release()
        drivers = self.station.drivers.items()
        return [name for name, one in drivers if isinstance(one, Source) and name not in problems]

    def _stand_by(self, ask_person: bool = True) -> dict[str, str]:
        with self._lock, self._control.shielded():
            self.context.serve_stand_ins(ask_person)
            in_doubt = self.station.make_safe()
            self.context.serve_stand_ins()
            self._guards.clear()
            self._switches.clear()
            self._cleared.clear()
            for name in self.context.live.keys() - in_doubt.keys():
                self.context.announce_source(name, None)
            self._control.expect(math.inf)
        return in_doubt

    def _guard(self, demand: Demand) -> GuardedSource:
        spec, use = demand.source, (demand.loads, demand.unit)
        if spec.name in self._guards and self._uses[spec.name] != use:
            self.off(spec.name)
            del self._guards[spec.name]
        if spec.name not in self._guards:
            # No demand bounds it in advance: `apply` has each high voltage confirmed as it comes.
            unbounded = replace(demand, volts=math.inf)
            driver, announce = self.station.drivers[spec.name], self.context.announce_source
            clock = _RampClock(self.clock, self.between_steps)
            through = switches_on(spec.name, self.context.bench.instruments)
            charge = Charge(driver, clock, (unbounded,), demand.loads, announce, through)
            self._guards[spec.name], self._uses[spec.name] = spec.guard(charge), use
        return self._guards[spec.name]
