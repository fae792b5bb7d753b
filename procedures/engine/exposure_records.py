"""Keeps a step's account of the standards that remember a voltage, and stores it with the run."""

import math
from collections.abc import Callable, Collection, Mapping

from ...recording.session import RunRecord
from ..exposure import COLUMNS, NAMES, TABLE, course_of
from ..items import StandardSpec, specs_in
from ..safety.guard import Guard
from ..sequences.sequence import Step
from ..toolkit.run import Run
from .context import Context


class ExposureRecords:
    def __init__(self, run: Run, step: Step, context: Context) -> None:
        self._run, self._context, self._exposures = run, context, context.exposures
        items = (item for item in specs_in(step.setup) if isinstance(item, StandardSpec))
        self._memories = {item.name: item.memory for item in items if item.memory}
        self._stored = dict.fromkeys(self._memories, 0)
        self._loads: dict[str, list[str]] = {}
        self._write: Callable[..., None] | None = None
        self._is_reopened = False

    def take_up(self, record: RunRecord) -> None:
        self._is_reopened = True
        self._stored = {name: len(course_of(record, name) or ()) for name in self._memories}

    def begin(self) -> None:
        """At each entry into the procedure."""
        if self._memories and self._write is None:
            for name, memory in self._memories.items():
                self._exposures.forget(name, math.inf if self._is_reopened else memory)
            self._run.note(NAMES, list(self._memories))
            self._write = self._run.table(TABLE, COLUMNS)
        self.store()

    def add_source(self, source: str, loads: tuple[StandardSpec, ...]) -> None:
        self._loads[source] = list(dict.fromkeys(x.name for x in loads if x.name in self._memories))

    def follow(self, guards: Mapping[str, Guard]) -> None:
        """While no source is in the middle of a ramp."""
        for source, guard in guards.items():
            self.arrive(source, guard)
        self.store()

    def arrive(self, source: str, guard: Guard) -> None:
        if self._memories:
            self._exposures.arrive(
                source, guard.changed_at, self._context.station.drivers[source].by_hand
            )

    def head_for(self, source: str, volts: float, closed: Collection[str]) -> None:
        """`closed` names switches. What a circuit has as `switched` is behind its `switch`."""
        wired, parts = (
            self._context.wiring.joined_to(source),
            self._context.wiring.parts_with(source),
        )
        if parts.get("switch") not in closed:
            wired -= set(parts.get("switched", ()))
        loads = self._loads.get(source, ())
        self._exposures.head_for(source, (n for n in loads if n in wired or not wired), volts)

    def store(self) -> None:
        if self._write is None:
            return
        rows = [
            (corner, number, name)
            for number, (name, count) in enumerate(self._stored.items())
            for corner in self._exposures.course(name)[count:]
        ]
        for corner, number, name in sorted(rows, key=lambda row: row[0].time):
            self._write(number, *corner[1:], at=corner.time)
            self._stored[name] += 1
