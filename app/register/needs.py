"""What a queued job will need: its time, its sources, and a person at which moments."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import time as time_of_day
from typing import TYPE_CHECKING

from ...procedures.sequences.tables import WaitTable
from ...procedures.sequences.waits import Wait

if TYPE_CHECKING:  # a look at the queue must not load the drivers
    from ...procedures.sequences.sequence import Sequence


@dataclass(frozen=True)
class Needs:
    duration: float = 0.0
    visits: list[tuple[float, str]] = field(default_factory=list)
    """Seconds from the start, and what for."""
    waits: list[tuple[float, float, str]] = field(default_factory=list)
    """Each wait until a time of day: when it began and how long it took, and that time."""
    sources: dict[str, list[str]] = field(default_factory=dict)
    """For each one's name, the ways in which it is known."""
    is_complete: bool = True
    """False if more prompts may come."""
    is_simulated: bool = False
    """Also on a served bench, whose simulated operator answers the prompts."""

    def moment(self, start: float, after: float) -> float:
        """When a job that begins at `start` gets this far. Some waits end by the clock."""
        for began, length, until in self.waits:
            if began + length <= after:
                wait = Wait("", WaitTable(until=time_of_day.fromisoformat(until)))
                start += wait.seconds_from(start + began) - length
        return start + after

    def visits_from(self, start: float) -> Iterator[tuple[float, str]]:
        return ((self.moment(start, after), text) for after, text in self.visits)


def needs_of(sequence: "Sequence", simulate: bool, speed: float | None = None) -> Needs:
    from ...procedures.sequences.forecast import forecast
    from ..runs.briefing import with_prompts

    sources = sources_of(sequence, simulate)
    is_attended = not (simulate or sequence.bench.general.simulation.server)
    plan = forecast(with_prompts(sequence) if is_attended else sequence, time.time())
    if simulate:
        return Needs(plan.duration / speed if speed else 0.0, sources=sources, is_simulated=True)
    waits, now = [], 0.0
    for item, length in zip(sequence.items, plan.durations, strict=True):
        if isinstance(item, Wait) and item.table.until is not None:
            waits.append((now, length, item.table.until.isoformat()))
        now += length
    if not is_attended:
        return Needs(now, waits=waits, sources=sources, is_simulated=True)
    later = plan.later_visits
    first = [*plan.prompts_at_start, *(one.prompt for one in plan.visits if one not in later)]
    kinds = {prompt.kind for prompt in first}
    asked = [kind for kind in ("wiring", "high voltage") if kind in kinds] or ["checklist"]
    visits = {0.0: f"to confirm the {' and the '.join(asked)}"} if first else {}
    for visit in later:
        if visit.prompt.circuit or visit.after not in visits:
            visits[visit.after] = "in every cycle from then on: " * visit.recurs + visit.prompt.text
    return Needs(now, sorted(visits.items()), waits, sources, plan.is_complete)


def sources_of(sequence: "Sequence", simulate: bool) -> dict[str, list[str]]:
    from ..supervision.stops import source_places

    return source_places(sequence.bench, sequence.instruments, simulate)
