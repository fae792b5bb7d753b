"""Puts a bench's sources in standby from outside a run."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ...drivers.clock import Clock, SystemClock
from ...drivers.links.connections import Connections
from ...drivers.roles import Source
from ...procedures.bench import Bench
from ...procedures.engine.instruments.station import Station
from ...procedures.items import InstrumentSpec
from ..jobs import Failure, attempt
from . import stops
from .control_socket import NotRunningError, open_panels, running_sessions, send
from .hazards import doubt_until_read_back, read_back, unaccounted
from .locks import locked_if_free

_RUN_PATIENCE = 10.0
Findings = dict[str, str]
"""For each source, what stood in the way; nothing if standby was read back."""


def stand_by(
    bench: Bench, specs: Iterable[InstrumentSpec], connections: Connections, clock: Clock
) -> Findings:
    with contextlib.closing(Station(bench, connections, clock)) as station:
        station.attach(specs)
        problems = station.make_safe()
        return {n: problems.get(n, "") for n, d in station.drivers.items() if isinstance(d, Source)}


def make_bench_safe(bench: Bench) -> Findings:
    """A run that uses the bench is paused first, or it would take the standby for a trip."""
    specs = bench.instruments
    stops.note("stop", stops.source_places(bench, specs), "The bench was made safe.")
    doubt_until_read_back(bench, [spec.name for spec in specs], "an attempt to make it safe")
    with locked_if_free(specs) as sessions:
        by_runs = {name for session in sessions for name in _switch_off(session) or ()}
        found = stand_by(bench, specs, Connections(bench.general.visa_library), SystemClock())
    found |= _without_driver(bench)
    # A paused run keeps its serial ports, and has read the standby back itself.
    found = {name: "" if name in by_runs else problem for name, problem in found.items()}
    read_back(bench, [name for name, problem in found.items() if not problem])
    return found


def _without_driver(bench: Bench) -> Findings:
    """The sources whose plug-in has failed. A source is known by the limits that it states."""
    tables, errors = bench.general.instruments, bench.unavailable
    keys = {"limits", "highest_power_dbm"}
    return {name: errors[name].reason for name in errors if keys & tables.get(name, {}).keys()}


def all_sources_off(session: Path) -> Findings:
    """Through the session's run if that answers, and otherwise directly."""
    from ...recording.files import open_session
    from ..simulator.rig import is_virtual

    if (confirmed := _switch_off(session)) is not None:
        return dict.fromkeys(confirmed, "")
    stored = open_session(session)
    if is_virtual(stored):
        return {}
    return make_bench_safe(Bench.parse(stored.header.bench_text, stored.header.bench_path))


@dataclass(frozen=True)
class SwitchedOff:
    confirmed: bool
    report: str
    """The names of the sources; or if they are not all confirmed, what stood in the way."""


def switch_everything_off(known: Collection[Path], bench: Path | None) -> SwitchedOff:
    """Through every run, all at once, so that a hung one delays no other; then on the bench.

    Last come the benches that a script has, or that a dead run has left in doubt.
    """
    stops.note_all_off()
    with ThreadPoolExecutor(32, "sources off") as pool:
        jobs = [pool.submit(_findings, path, all_sources_off) for path in known]
        others = attempt(running_sessions)
        for path in (
            () if isinstance(others, Failure) else set(map(Path.resolve, others)) - set(known)
        ):
            jobs.append(pool.submit(_findings, path, all_sources_off))
        panels = attempt(open_panels)
        for path in () if isinstance(panels, Failure) else panels:
            jobs.append(pool.submit(_findings, path, _close_panels))
        found = [job.result() for job in jobs]
    if bench:
        found.append(_findings(bench, _make_file_safe))
    notes = attempt(lambda: unaccounted(running_sessions()))
    elsewhere = set() if isinstance(notes, Failure) else {Path(note.bench) for note in notes}
    found += (_findings(path, _make_file_safe) for path in sorted(elsewhere) if path != bench)
    problems = [f"{name}: {why}" for one in found for name, why in one.items() if why]
    if problems:
        return SwitchedOff(False, "\n".join(dict.fromkeys(problems)))
    names = ", ".join(dict.fromkeys(name for one in found for name in one))
    return SwitchedOff(True, names)


def _close_panels(channel: Path) -> Findings:
    """Panels that do not answer have left a note, through which their bench is found."""
    return dict.fromkeys(_switch_off(channel) or (), "")


def _make_file_safe(bench: Path) -> Findings:
    return make_bench_safe(Bench.read(bench))


def _findings(path: Path, job: Callable[[Path], Findings]) -> Findings:
    outcome = attempt(job, path)
    return {path.name: outcome.message} if isinstance(outcome, Failure) else outcome


def _switch_off(session: Path) -> list[str] | None:
    """The sources that the run has confirmed off, once it has paused."""
    deadline = time.monotonic() + _RUN_PATIENCE
    with contextlib.suppress(NotRunningError):
        status = send(session, "off")
        while time.monotonic() < deadline:
            if status["state"] == "paused":
                return status["all_sources"]
            if status.get("discharging"):  # its driver gives up a voltage that does not fall
                deadline = time.monotonic() + _RUN_PATIENCE
            time.sleep(0.05)
            status = send(session, "status")
    return None
