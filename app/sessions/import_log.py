"""Another program's log as a session: one finished run, with readings and no results."""

import gzip
import re
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...analysis.logs.channels import Channel, State
from ...analysis.logs.columns import Kind
from ...analysis.logs.log import Log
from ...analysis.quantities import without_prefix
from ...analysis.tables.reader import GZIP
from ...recording.session import (
    MISSING_FLAG,
    UNREADABLE_ROWS,
    Column,
    Event,
    Header,
    RunRecord,
    Session,
    Table,
)

PROCEDURE = "import"
OVERLOAD_FLAG = 1

_FLAG_OF_STATE = np.array([0, OVERLOAD_FLAG, MISSING_FLAG, MISSING_FLAG], np.int32)
_FUNCTION_KEY = re.compile(r"\W+")
STAMPS = (
    Column("time", "s", "UTC, since 1970"),
    Column("elapsed", "s", "Since the first row"),
    Column("block", "", "An imported log has no blocks", "integer"),
)
# Readers of a session give these a meaning.
_RESERVED = ("time", "elapsed", "block", "polarity", "since_change")


def session_of_log(log: Log, name: str = "", laboratory: str = "") -> Session:
    source, seconds, elapsed = log.table, log.timing.seconds, log.timing.elapsed
    if seconds is None or elapsed is None:
        raise source.error(
            'it does not tell when its rows were taken. Give --interval, such as "5 s", or name '
            "the column with --time-column."
        )
    columns = list(STAMPS)
    data = {"time": seconds, "elapsed": elapsed, "block": np.full(len(seconds), -1, np.int32)}
    channels, unreadable = channels_of(log), {}
    for channel in channels:
        key = "_".join(filter(None, (channel.name, _FUNCTION_KEY.sub("_", _spelt(channel)))))
        while key in (*_RESERVED, *data) or key.endswith("_flag"):
            key += "_reading"
        unit, factor = without_prefix(channel.unit)
        heading = f"{channel.heading} ({channel.function})" if channel.function else channel.heading
        is_reading = channel.name in log.names
        columns.append(Column(key, unit, heading, "reading" if is_reading else "float"))
        columns.append(Column(f"{key}_flag", "", "0 good, 1 overload, 3 missing", "integer"))
        data |= {key: channel.values * factor, f"{key}_flag": _FLAG_OF_STATE[channel.states]}
        if is_reading:
            unreadable[key] = np.flatnonzero(channel.states == State.UNREADABLE).tolist()
    remarks = notes_of(log, channels)
    undated = ("The log has no date, so its times count from 1970. Import it with --start.",)
    file = source.path.name.removesuffix(".gz")
    packed = source.content
    if not packed.startswith(GZIP):
        packed = gzip.compress(packed, 1, mtime=0)
    started, ended, name = float(seconds.min()), float(seconds.max()), name or Path(file).stem
    run = RunRecord(
        name=name,
        procedure=PROCEDURE,
        started=started,
        settings={},
        setup={},
        ambient={},
        status="finished",
        ended=ended,
        notes={
            "source": {"file": source.path.name, "sheet": source.sheet, "sha256": source.sha256},
            "preamble": [" ".join(filter(None, cells)) for cells in source.preamble],
            UNREADABLE_ROWS: unreadable,
        },
        tables={"log": Table(tuple(columns), data)},
        flags=() if log.timing.dated else undated,
        remarks=tuple(remarks),
    )
    return imported_session(run, laboratory, source.path.name, {f"{file}.gz": packed})


def imported_session(
    run: RunRecord, laboratory: str, file: str, attachments: dict[str, bytes]
) -> Session:
    software, owner = f"metrobench {version('metrobench')}", laboratory or "imported"
    return Session(
        Header(run.name, owner, run.started, software, False, None, "", "", "", ""),
        "finished",
        run.ended,
        runs=(run,),
        events=(Event(time.time(), PROCEDURE, f"Imported from {file}"),),
        attachments=attachments,
    )


def channels_of(log: Log) -> list[Channel]:
    """The readings, a function at a time; and the numbers of channels and of other clocks."""
    channels = []
    for column, kind in log.kinds.items():
        beside = kind in (Kind.CHANNEL, Kind.NUMBER) and column not in log.timing.columns[:1]
        if kind == Kind.READING or (beside and log.holds_numbers(column)):
            found = log.channels(column)
            # One cell with another unit is more likely garbled than a function of its own.
            lone = any(np.count_nonzero(one.states == State.GOOD) == 1 for one in found)
            if len(found) > 1 and lone and column not in log.units:
                raise log.change_of_function(found)
            channels += found
    return channels


def notes_of(log: Log, channels: Sequence[Channel]) -> list[str]:
    readings = [channel for channel in channels if channel.name in log.names]
    notes = [*log.mixing_notes(readings), *(note for one in readings for note in one.notes)]
    for name in dict.fromkeys(one.name for one in readings if one.function):
        functions = ", ".join(one.function for one in readings if one.name == name)
        heading = log.table.heading(name)
        notes.append(f"'{heading}' changes its function, and is a channel for each: {functions}.")
    return [*log.notes, *notes]


def _spelt(channel: Channel) -> str:
    return channel.function.replace("Ω", "ohm").replace("°", "deg").replace("%", "percent").lower()
