"""What an operator should know before a run starts: when it ends, and when it needs a person."""

import contextlib
import math
from dataclasses import dataclass
from datetime import UTC, datetime

from ...analysis.errors import InputError
from ...analysis.quantities import format_duration
from ...procedures.engine.survey import surveyed
from ...procedures.sequences.forecast import Forecast
from ...procedures.sequences.prompts import Prompt
from ...procedures.sequences.sequence import Sequence
from ...procedures.sequences.titles import step_titles
from ...sim.core.errors import SimulationError
from ..simulator import DEFAULT_SEED
from ..simulator.rig import simulated_rig

_MOST_VISITS_SHOWN, _LONGEST_CIRCUIT = 12, 160


@dataclass(frozen=True)
class Briefing:
    lines: tuple[str, ...] = ()
    is_urgent: bool = False
    """True if a person is needed later, or a calibration runs out or has not begun."""


def with_prompts(sequence: Sequence) -> Sequence:
    """The sequence, with the prompts that a cycle of each step on the simulator brings up."""
    with contextlib.suppress(InputError, SimulationError):  # a model may have no twin
        return surveyed(sequence, simulated_rig(sequence.bench, DEFAULT_SEED, faults=False)[0])
    return sequence


def expired_by(sequence: Sequence, utc: float) -> dict[str, str]:
    """The last valid day of each calibration that has run out by then."""
    return {item.name: str(item.due) for item in sequence.equipment if item.is_expired(utc)}


def briefing(sequence: Sequence, forecast: Forecast, start: float) -> Briefing:
    def at(seconds: float) -> str:
        return f"{datetime.fromtimestamp(start + seconds, UTC).astimezone():%a %H:%M}"

    end = forecast.duration
    lines = [f"{sequence.name}: about {format_duration(end)}, until {at(end)}."]
    expired = expired_by(sequence, start + end)
    lines += (f"Warning: the calibration of {n} is valid only to {d}." for n, d in expired.items())
    early = [item for item in sequence.equipment if item.is_from_the_future(start)]
    lines += (
        f"Warning: the calibration of {item.name} is dated {item.calibrated}, in the future, so "
        "results will be flagged. Correct the date, or the computer's clock."
        for item in early
    )
    visits, titles = {}, step_titles(sequence.items)
    steered = {visit.item for visit in forecast.visits if visit.prompt.gauge}
    for visit in forecast.later_visits:
        if visit.item in steered:  # its many prompts come to one thing: somebody must stay
            if visit.prompt.gauge:
                when = f"from {at(math.fsum(forecast.durations[: visit.item]))}, throughout"
                visits[when, titles[visit.item]] = f"Steer {visit.prompt.item} by the null"
            continue
        when = (
            f"from {at(visit.after)}, in every cycle" if visit.recurs else f"at {at(visit.after)}"
        )
        if visit.prompt.circuit or (when, titles[visit.item]) not in visits:
            visits[when, titles[visit.item]] = _in_short(visit.prompt)
    if visits:
        lines.append("A PERSON IS NEEDED later. Until one answers, the run waits in standby:")
        lines += (f"  {when}, {step}: {text}" for (when, step), text in visits.items())
        if (more := len(visits) - _MOST_VISITS_SHOWN) > 1:
            lines[-more - 1 : -1] = [f"  … {more} more times, and last:"]
    if any(visit.prompt.kind == "high voltage" for visit in forecast.later_visits):
        lines.append(
            "With an interlock, high_voltage_in_advance = true asks for that at the start."
        )
    if not forecast.is_complete:
        lines.append("Not every step could be tried on the simulator, so more prompts may come.")
    elif not visits:
        lines.append("Nobody is needed after the first minutes.")
    return Briefing(tuple(lines), bool(visits or expired or early))


def _in_short(prompt: Prompt) -> str:
    """A long circuit is shown whole when its time comes."""
    is_long = prompt.schematic and len(prompt.text) > _LONGEST_CIRCUIT
    return prompt.text.partition(". ")[0] if is_long else prompt.text
