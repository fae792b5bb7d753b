"""Gives a sitting its transcript, and takes a session's sittings through theirs again."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import analysis, drivers, procedures
from ...analysis.errors import InputError
from ...analysis.toml_file import TomlFile
from ...drivers.catalogue import driver_catalogue
from ...recording.files import open_session
from ...recording.hdf5.checksums import check_checksums
from ...recording.journal.recorder import Recorder
from ...recording.overview import is_sealed
from ...recording.reopening import run_records
from ...recording.session import Block, RunRecord, Session
from ..bench import Bench
from ..catalogue import procedure_catalogue
from ..engine.execution import Execution
from ..engine.inputs.rig import Rig
from ..engine.inputs.transcript import Transcript, entries_of, sittings_of
from ..engine.position import Position
from ..results import differences, replay
from ..sequences.sequence import Sequence
from .reanalysis import as_recorded
from .transcript_player import Retrace

_OUTCOME = ("results", "ratios", "flags", "remarks", "reduction_version")
Survey = Callable[[Sequence], Sequence]


@functools.cache
def _fingerprint() -> str:
    """Of the code that decides what goes over the bus. A version number would miss an edit."""
    digest = hashlib.sha256()
    for package in (analysis, drivers, procedures):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for catalogue in (driver_catalogue(), procedure_catalogue()):
        digest.update(repr(sorted(catalogue.providers.items())).encode())
    return digest.hexdigest()[:16]


def transcribed(
    sequence: Sequence, rig: Rig, position: Position | None = None, path: Path | None = None
) -> Execution:
    """An execution that keeps a transcript, unless the sequence says no. `position` resumes."""
    if not sequence.general.transcript:
        return Execution(sequence, rig, position=position)
    start: dict[str, Any] = {"surveyed": any(step.needs is not None for step in sequence.steps)}
    start["code"], sitting = _fingerprint(), 1
    if position and path:
        session = open_session(path)
        sitting += max(sittings_of(session), default=0)
        start |= {"position": dataclasses.asdict(position), "runs": len(session.runs)}
        start["bench"] = sequence.bench.file.text  # its addresses may have changed
        if position.reopens:
            start["open_run"] = _extent(session.runs[-1])
    transcript = Transcript(rig, sitting, start)
    return Execution(sequence, transcript.rig, transcript.control, position)


@dataclass
class Retraced:
    session: Session
    """As it was measured, with the results that the transcript gives."""
    messages: int = 0
    differences: list[str] = field(default_factory=list)
    """What counts against the file."""
    departure: str = ""
    """Where software that has changed since leaves the transcript. The results are then those of
    the stored readings."""


def retrace(path: Path, session: Session, survey: Survey) -> Retraced:
    """Feed the transcript through the drivers and the procedures again.

    `survey` finds a sequence's prompts, as it did for the sittings that began with one.
    """
    if not (sittings := sittings_of(session)):
        raise InputError(
            f"{path} holds no transcript: it was imported, or its sequence said "
            "transcript = false. Replay it from its readings, without --transcript."
        )
    stored = as_recorded(session)
    found, again, is_same_code = Retraced(stored), dict[int, RunRecord](), True
    for sitting in sittings:
        world = Retrace(entries_of(stored, sitting))
        is_same_code &= world.start.get("code") == _fingerprint()
        again |= _sit_again(stored, world, survey)
        found.messages += world.messages
        if world.difference:
            found.differences.append(world.difference)
            break
    runs = list(stored.runs)
    for index, run in enumerate(() if found.differences else stored.runs):
        if run.status == "finished":
            new = again.get(index, replace(run, results=(), ratios=(), tables={}))
            found.differences += _first_other_reading(run, new)
            runs[index] = replace(run, **{key: getattr(new, key) for key in _OUTCOME})
    found.session = replace(stored, runs=tuple(runs))
    if found.differences and not is_same_code and not (is_sealed(path) and check_checksums(path)):
        found = Retraced(replay(stored), found.messages, departure=found.differences[0])
    found.differences += differences(stored, found.session)
    return found


def _sit_again(session: Session, world: Retrace, survey: Survey) -> dict[int, RunRecord]:
    """The runs that end in this sitting, by their place in the session."""
    header, start = session.header, world.start
    bench = Bench.parse(start.get("bench", header.bench_text), header.bench_path)
    sequence = Sequence.of(
        TomlFile.parse(header.sequence_text, Path(header.sequence_path)), bench, checked=False
    )
    sequence = survey(sequence) if start["surveyed"] else sequence
    position = Position(**start["position"]) if "position" in start else None
    earlier = [replace(run, tables={}) for run in session.runs[: start.get("runs", 0)]]
    if "open_run" in start:
        earlier[-1] = _cut(session.runs[len(earlier) - 1], start["open_run"])
    records = [record for run in earlier for record in run_records(run)]
    recorder = Recorder(world.store)
    recorder.take_up(
        [Recorder.first_record(header), *records[: -1 if "open_run" in start else None]]
    )
    ended: dict[int, RunRecord] = {}

    def keep(run: RunRecord) -> None:
        if not world.is_over:
            ended[recorder.runs - 1] = run

    execution = Execution(sequence, world.rig, world.control, position)
    execution.on_run_end = keep
    try:
        execution.connect()
        execution.rehearse(recorder)
    except InputError as error:
        world.difference = world.difference or str(error)
    except BaseException:
        if not world.is_over:
            raise
    world.finish()
    return ended


def _cut(run: RunRecord, extent: dict[str, Any]) -> RunRecord:
    """The run as it stood when it was resumed."""
    return replace(
        run,
        tables={name: run.tables[name].select(slice(n)) for name, n in extent["rows"].items()},
        blocks=tuple(Block(*block) for block in extent["blocks"]),
        notes=extent["notes"],
        instruments={name: run.instruments[name] for name in extent["instruments"]},
    )


def _first_other_reading(stored: RunRecord, again: RunRecord) -> list[str]:
    for name, table in stored.tables.items():
        if len(again.tables.get(name, ())) != len(table):
            return [f"{stored.name}: the transcript gives another number of {name} rows."]
        for column in (column.name for column in table.columns if column.kind == "reading"):
            old, new = table[column], again.tables[name][column]
            if len(rows := np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))):
                return [
                    f"{stored.name}: {name}/{column}[{rows[0]}] is {float(new[rows[0]])!r} by the "
                    f"transcript, but {float(old[rows[0]])!r} is stored."
                ]
    return []


def _extent(run: RunRecord) -> dict[str, Any]:
    return {
        "rows": {name: len(table) for name, table in run.tables.items()},
        "blocks": [dataclasses.astuple(block) for block in run.blocks],
        "notes": dict(run.notes),
        "instruments": list(run.instruments),
    }
