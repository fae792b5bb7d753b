"""What the window says of the queue."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime

from .overview import Queue, Turn

_MOST_VISITS = 4
_WEEK = 6 * 86400


def clock(moment: float) -> str:
    """As short as is clear."""
    local, now = (datetime.fromtimestamp(one, UTC).astimezone() for one in (moment, time.time()))
    if local.date() == now.date():
        return f"{local:%H:%M}"
    return f"{local:%a %H:%M}" if abs(moment - time.time()) < _WEEK else f"{local:%Y-%m-%d %H:%M}"


def jobs_text(turns: Sequence[Turn]) -> str:
    real = sum(not turn.is_simulated for turn in turns)
    count = f"{len(turns)} {'simulated ' * (not real)}job{'s' * (len(turns) != 1)}"
    if not real:
        return count
    return f"{count} on a real bench" if real == len(turns) else f"{count} ({real} on a real bench)"


def visits_text(visits: Sequence[tuple[float, str]], is_foreseen: bool) -> str:
    lines = [f"at {clock(moment)}: {text}" for moment, text in visits]
    if (more := len(lines) - _MOST_VISITS) > 0:
        lines[_MOST_VISITS - 2 : -1] = [f"{more + 1} more times, and last"]
    if lines:
        lines.insert(0, "A person is needed, and the sources wait in standby until one answers:")
    if not is_foreseen:
        lines.append("Not every step could be tried beforehand, so more prompts may come.")
    return "\n".join(lines)


def needs_text(queue: Queue) -> str:
    """When a person is needed. Empty if nobody is."""
    ahead = [turn for turn in queue.turns if not turn.held]
    visits = [(at, f"job {turn.job}, {text}") for turn in ahead for at, text in turn.visits]
    return visits_text(visits, all(turn.is_foreseen for turn in ahead))


def course_text(queue: Queue, is_kept_waiting: bool) -> str:
    """What the queue will do if it is left alone."""
    ends = [turn.end for turn in queue.turns if turn.end]
    if queue.is_halted:
        return f"The queue is not running. It has {jobs_text(queue.free)}, and waits for you."
    if not ends:
        return "Every job is held, so nothing starts."
    if is_kept_waiting:
        return "The queue cannot go on until its run does. The times count on that being soon."
    nobody = "" if needs_text(queue) else " Nobody is needed."
    if any(turn.held for turn in queue.turns):
        nobody = " The jobs that are held will not start."
    return f"The queue goes on without this window, and ends at about {clock(max(ends))}.{nobody}"


def farewell_text(queue: Queue, elsewhere: Queue) -> str:
    """Empty if the queue will start nothing after the window has closed."""
    ahead = [*(queue.free if queue.has_runner else ()), *elsewhere.turns]
    if not ahead:
        return ""
    first = clock(min(turn.start or 0 for turn in ahead))
    text = f"The queue will start {jobs_text(ahead)} without this window, from about {first}."
    if needs := needs_text(Queue(tuple(ahead))):
        return f"{text} Open the window again to answer.\n\n{needs}"
    return text
