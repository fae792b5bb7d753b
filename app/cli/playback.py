"""Plays a session back in a terminal, at a multiple of the pace at which it was taken."""

import json
import math
from collections.abc import Callable, Iterator
from typing import Any

from ...analysis.result import Result
from ...procedures.errors import NoResultError
from ...procedures.replay.playback import block_ends, readings_by, record_until
from ...procedures.replay.reanalysis import block_label
from ...procedures.results import reduce_record
from ...recording.session import RunRecord, Session
from ..sessions import summary

Moment = dict[str, Any]
_PROGRESS_INTERVAL = 0.5
_MOST_PROGRESS_EVENTS = 100_000


def play(
    session: Session,
    speed: float,
    monotonic: Callable[[], float],
    sleep: Callable[[float], None],
) -> Iterator[Moment]:
    """Each event when it falls due. After each block come the results as they then stood."""
    began, played, readings = monotonic(), 0.0, 0
    for record, title in zip(session.runs, summary.run_titles(session), strict=True):
        moments = _moments(record, title, speed, readings)
        for moment in moments:  # the time between runs, as before a resume, is passed over
            due = began + (played + moment["time"] - record.started) / speed
            sleep(max(0.0, due - monotonic()))
            if moment["event"] == "block":
                moment["results"] = _results_at(record, moment["time"])
            yield moment
        played += moments[-1]["time"] - record.started
        readings += record.readings


def moment_text(moment: Moment, as_json: bool) -> str:
    """Empty for what a person need not read."""
    if as_json:
        return json.dumps(moment, allow_nan=False)
    if moment["event"] == "progress":
        return ""
    results = map(Result.from_record, moment.get("results", ()))
    text = moment.get("title", moment["message"])
    figures = (f"{result.name} = {summary.result_text(result)}" for result in results)
    return f"{summary.utc_text(moment['time'])}  {'; '.join([text, *figures])}"


def _moments(record: RunRecord, title: str, speed: float, earlier_readings: int) -> list[Moment]:
    moments: list[Moment] = [{"event": "run", "time": record.started, "message": record.name}]
    moments[0]["title"] = title
    moments += ({"event": e.kind, "time": e.time, "message": e.message} for e in record.events)
    moments += (
        {"event": "block", "time": end, "message": block_label(record.blocks[row])}
        for row, end in block_ends(record).items()
        if record.blocks[row].complete
    )
    last_rows = (float(table["time"].max()) for table in record.tables.values() if len(table))
    end = max(record.ended or record.started, *(m["time"] for m in moments), *last_rows)
    span = end - record.started
    count = min(math.ceil(span / speed / _PROGRESS_INTERVAL), _MOST_PROGRESS_EVENTS)
    ticks = [*(record.started + span * n / count for n in range(1, count)), end]
    moments += (
        {"event": "progress", "time": tick, "readings": earlier_readings + readings}
        for tick, readings in zip(ticks, readings_by(record, ticks), strict=True)
    )
    return sorted(moments, key=lambda moment: moment["time"])


def _results_at(record: RunRecord, utc: float) -> list[Moment]:
    try:
        return [result.to_record() for result in reduce_record(record_until(record, utc)).results]
    except NoResultError:
        return []
