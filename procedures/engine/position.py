"""Where an unfinished session stands, by its own record."""

import heapq
from dataclasses import dataclass, field, replace

from ...recording.session import Json, Session
from .exposures import carried_from


@dataclass(frozen=True)
class Position:
    item: int = 0
    """The step or wait to go on with."""
    reopens: bool = False
    """True if that step's run is part done, and is continued."""
    wait_end: float | None = None
    """The Unix time at which a wait that was cut short is over."""
    skipped: tuple[str, ...] = ()
    autocals: dict[str, float] = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)
    bench_changes: tuple[str, ...] = ()
    """How the bench file differs by now, for the record."""
    findings: tuple[Json, ...] = ()
    """What the instruments have said of their condition, which they say only once."""
    exposure: dict[str, list[list[float]]] = field(default_factory=dict)
    """What each standard with a memory has been through."""


def position_of(session: Session) -> Position:
    events = [*session.events, *(event for run in session.runs for event in run.events)]
    found = sorted((e for e in events if "finding" in e.details), key=lambda event: event.time)
    findings = tuple(event.details["finding"] for event in found)
    return replace(_place_in(session), findings=findings, exposure=carried_from(session))


def _last_autocals(session: Session) -> dict[str, float]:
    """Before steps and within them. One that was cut short leaves the meter with none."""
    between = (event for event in session.events if event.kind == "autocal")
    within = (event for run in session.runs for event in run.events if event.kind == "autocal")
    in_order = heapq.merge(between, within, key=lambda event: event.time)
    latest = {event.details["meter"]: event for event in in_order}
    return {name: event.time for name, event in latest.items() if event.details["done"]}


def _place_in(session: Session) -> Position:
    item, runs_before, wait_end, is_over = 0, len(session.runs), None, False
    skipped: list[str] = []
    autocals = _last_autocals(session)
    identities: dict[str, str] = {}
    for event in session.events:
        details = event.details
        if event.kind == "step":
            item, runs_before = details["number"] - 1, details["runs"]
            wait_end, is_over = details.get("until"), False
        elif event.kind == "skipped":
            skipped.append(details["step"])
            is_over = True
        elif event.kind == "start":
            identities |= details["identities"]
    last = session.runs[-1] if len(session.runs) > runs_before else None
    if is_over or (last and last.status == "finished"):
        return Position(item + 1, False, None, tuple(skipped), autocals, identities)
    # A run whose readings were all taken, and gave no result, has nothing to continue.
    is_spent = last and last.status == "failed" and any(e.details.get("spent") for e in last.events)
    return Position(
        item, bool(last and not is_spent), wait_end, tuple(skipped), autocals, identities
    )


def last_time(session: Session) -> float:
    """The latest Unix time in the record."""
    times = [session.header.started, *(event.time for event in session.events)]
    for run in session.runs[-1:]:
        times += [run.ended or run.started, *(event.time for event in run.events)]
        stamps = (table.data.get("time") for table in run.tables.values() if len(table))
        times += (float(column[-1]) for column in stamps if column is not None)
    return max(times)
