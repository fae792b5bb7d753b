"""Turns a request into a frame. A run's analysis, which grows with it, goes on beside that."""

import bisect
import functools
import itertools
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....analysis.errors import InputError
from ....procedures.catalogue import all_procedures
from ....procedures.engine.hazard import LiveSource, ended_unsafe
from ....procedures.engine.phase import Phase, place_of
from ....procedures.equipment import ambient
from ....procedures.results import has_reduction
from ....procedures.toolkit.sampling import POLARITY
from ....recording.session import Event, RunRecord, Session
from ...sessions.summary import run_titles
from .decimation import Overloads, Trace
from .frames import Analysis, Frame, Readings, Request
from .viewing.analysis import Masks, analyse
from .viewing.channels import channels_of, level_labels, main_channel
from .viewing.close_up import CloseUp
from .viewing.follower import Follower, NotStartedError, as_it_was, last_time
from .viewing.plot_data import heading

EVENTS_SHOWN = 1000
_ALL_USED = np.empty(0, bool)
_LEAST_REST = 0.5
_REST_PER_WORK = 4
_PATIENCE = 0.03
_stamps = itertools.count()


class Viewer:
    def __init__(self, request: Request) -> None:
        self.opened = (request.path, request.opening)
        self._follower = Follower(request.path)
        self._thread = ThreadPoolExecutor(1, "analysis")
        self._job: Future[tuple[Analysis, Masks, float]] | None = None
        self._asked: tuple[Any, Any] = (None, None)
        self._analysis: Analysis | None = None
        self._masks: Masks = {}
        self._rest_until = 0.0
        self._titles: list[str] = []
        self._close_up, self._centred = CloseUp(), 0
        self._trace = Trace()
        self._overloads = Overloads()
        self._traced: Any = None
        self._rising = (0, True)
        self._sources: dict[str, LiveSource] = {}
        self._read_back: set[str] = set()
        self._sources_read = (0, 0)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def frame(self, request: Request) -> Frame:
        session, cursor = self._follower.poll(), request.cursor
        events = self._follower.events
        seen = len(events)
        runs = session.runs
        if len(self._titles) != len(runs):
            self._titles = run_titles(session)
        if cursor is not None:
            seen = bisect.bisect_right(events, cursor, key=lambda event: event.time)
            begun = [run for run in runs if run.started <= cursor] or runs[:1]
            runs = (*begun[:-1], *(as_it_was(run, cursor) for run in begun[-1:]))
        index = len(runs) - 1 if request.run is None else min(request.run, len(runs) - 1)
        readings, pending = Readings(), False
        if runs:
            channels = channels_of(runs[index])
            name = request.channel if request.channel in channels else next(iter(channels), "")
            pending = self._keep_analysing(replace(session, runs=runs), index, name, request)
            if name:
                readings = self._readings(session.runs[index], runs[index], index, name, request)
        analysis = self._analysis
        if analysis is None or analysis.run != index:
            is_over = not runs and session.status != "running"
            stamp, why_none = -2 - index - is_over * 10**6, "Calculating…" if runs else ""
            analysis = Analysis(stamp, index, why_none=why_none, ended=is_over)
        ends = [session.header.started, session.ended or 0.0, *map(last_time, session.runs[-1:])]
        news = tuple(events[max(0, seen - EVENTS_SHOWN) : seen])
        # A run that died has had no shutdown, unless its guardian made one.
        was_secured = session.status != "interrupted" or any(
            e.kind == "guardian" for e in events[-1:]
        )
        every, phase = (*runs, *session.runs[len(runs) :]), ""
        if cursor is not None and runs and has_reduction(runs[-1]):
            phase = _phase_at(session, runs[-1], events, seen, cursor)
        return Frame(
            path=request.path,
            name=session.header.name,
            bench=Path(session.header.bench_path),
            simulated=session.header.simulated,
            status=session.status,
            message=session.message,
            started=session.header.started,
            latest=max(ends),
            count=sum(run.readings for run in runs),
            runs=tuple((title, run.status) for title, run in zip(self._titles, every, strict=True)),
            run=index,
            sources=self._live_sources(events, seen),
            read_back=tuple(sorted(self._read_back - self._sources.keys())) * was_secured,
            readings=readings,
            analysis=None if analysis.stamp == request.analysis_seen else analysis,
            events=None if seen == request.events_seen else news,
            event_count=seen,
            pending=pending,
            procedure=runs[index].procedure if runs else "",
            phase=phase,
            ended_unsafe=session.status != "running" and ended_unsafe(events),
        )

    def rows(self, request: Request) -> Iterator[tuple[Any, ...]]:
        """Every reading that the plot spans, as it was taken."""
        frame = self.frame(request)
        run, shown = self._follower.poll().runs[frame.run], frame.readings
        name, column = channels_of(run)[shown.channel]
        table = (run if request.cursor is None else as_it_was(run, request.cursor)).tables[name]
        labels, used = level_labels(run, table), np.ones(len(table), bool)
        known = self._masks.get(name, _ALL_USED)[: len(table)]
        used[: len(known)] = known
        x = table["elapsed"] if shown.timed else np.arange(len(table))
        start, end = request.span or (-np.inf, np.inf)
        columns = (table["elapsed"], table[column.name], *(table[label] for label in labels))
        columns += (np.where(used, "yes", "no"),)
        words = (label.replace("_", " ").capitalize() for label in labels)
        yield ("Time (s)", heading(shown.channel, column.unit), *words, "Used")
        yield from zip(*(one[(x >= start) & (x <= end)].tolist() for one in columns), strict=True)

    def _keep_analysing(self, session: Session, index: int, name: str, request: Request) -> bool:
        run, revision = session.runs[index], request.revision
        change = revision if revision and revision.run == index else None
        statuses = [one.status for one in session.runs]
        urgent = (index, statuses, name, change, request.cursor)
        growth = (run.readings, len(run.blocks), run.blocks[-1:], len(run.notes))
        self._collect()
        rested = time.monotonic() >= self._rest_until
        if not self._job and (urgent != self._asked[0] or (growth != self._asked[1] and rested)):
            quick = urgent != self._asked[0]
            self._asked = (urgent, growth)
            channel = channels_of(run).get(name)
            self._job = self._thread.submit(_timed, session, index, channel, change, self._titles)
            wait([self._job], _PATIENCE if quick else 0)
            self._collect()
        return self._job is not None or (urgent, growth) != self._asked

    def _collect(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            self._analysis, self._masks, self._rest_until = job.result()

    def _readings(
        self, whole: RunRecord, run: RunRecord, index: int, name: str, request: Request
    ) -> Readings:
        channels = channels_of(whole)
        table_name, column = channels[name]
        table, count = whole.tables[table_name], len(run.tables[table_name])
        labels = [table[label] for label in level_labels(whole, table)]
        close_up = bool(labels) and request.close_up
        if (traced := (self._follower.rereads, index, name, close_up)) != self._traced:
            self._trace, self._traced, self._rising = Trace(), traced, (0, True)
            self._overloads, self._close_up = Overloads(), CloseUp()
        x, y = table["elapsed"], table[column.name]
        checked, timed = self._rising
        timed = timed and bool((np.diff(x[max(checked - 1, 0) :]) >= 0).all())
        self._rising = (len(x), timed)
        x = x if timed else np.arange(len(x), dtype=float)
        current = self._analysis is not None and self._analysis.run == index
        used = self._masks.get(table_name, _ALL_USED) if current else _ALL_USED
        drawn = self._close_up.of(y, labels, used) if close_up else y
        if self._centred != self._close_up.rebuilds:
            self._trace, self._centred = Trace(), self._close_up.rebuilds
        self._trace.update(x, drawn, table.data.get(POLARITY.name), used)
        start, end = request.span or (-np.inf, np.inf)
        outline = None
        if count:
            outline = self._trace.outline(start, min(end, x[count - 1]), request.width)
        latest = float(y[count - 1]) if count else None
        shown = Readings(
            tuple(channels),
            name,
            column.unit,
            outline,
            latest,
            timed,
            has_levels=bool(labels),
            close_up=close_up,
            judged=float(x[len(used) - 1]) if 0 < len(used) < count else np.inf,
            table=(table_name == ambient.TABLE and main_channel(whole)[0]) or table_name,
        )
        if (flags := table.data.get(f"{column.name}_flag")) is None or not count:
            return shown
        rows = self._overloads.among(flags, count)
        return replace(
            shown,
            overloads=Overloads.thinned(rows, x, start, end, request.width),
            overload_count=len(rows),
            is_overloaded=bool(len(rows) and rows[-1] == count - 1),
        )

    def _live_sources(self, events: list[Event], seen: int) -> tuple[LiveSource, ...]:
        rereads, read = self._sources_read
        if seen < read or rereads != self._follower.rereads:
            self._sources, self._read_back, read = {}, set(), 0
        for event in events[read:seen]:
            if event.kind == "source":
                name, level = event.details["source"], event.details["level"]
                old = self._sources.pop(name, None)
                unit = event.details.get("unit", "V")
                if level is not None:
                    self._sources[name] = LiveSource(name, level, unit, old.level if old else 0.0)
                else:
                    self._read_back.add(name)
            elif event.kind == "guardian":
                for name, problem in event.details.get("sources", {}).items():
                    if not problem:
                        self._sources.pop(name, None)
                        self._read_back.add(name)
        self._sources_read = (self._follower.rereads, seen)
        return tuple(self._sources[name] for name in sorted(self._sources))


def _phase_at(session: Session, run: RunRecord, events: list[Event], seen: int, now: float) -> str:
    """`run` is as it was `now`, by which time `seen` of the events had happened."""
    steps = (n for n in range(seen - 1, -1, -1) if events[n].kind == "step")
    phase = functools.reduce(Phase.after, events[next(steps, 0) : seen], Phase())
    later = (events[n].time for n in range(seen, len(events)) if events[n].kind == "step")
    end, place = next(later, session.ended), None
    if run.status == "running" and run.started <= now:
        sampled = (t for t in run.tables.values() if len(t) and "since_change" in t)
        rows = ({key: float(t[key][-1]) for key in ("time", "since_change")} for t in sampled)
        newest = max(rows, key=lambda row: row["time"], default={})
        place = place_of(next(iter(run.blocks[-1:]), None), run.notes, run.settings, newest)
    return phase.line(place, now, end and end - now)


def _timed(*question: Any) -> tuple[Analysis, Masks, float]:
    began = time.monotonic()
    analysis, masks = analyse(next(_stamps), *question)
    now = time.monotonic()
    return analysis, masks, now + max(_LEAST_REST, _REST_PER_WORK * (now - began))


_viewer: Viewer | None = None


def frame(request: Request) -> Frame | None:
    """A helper process shows one session at a time. None until that has recorded something."""
    global _viewer
    if _viewer is None or _viewer.opened != (request.path, request.opening):
        if _viewer:
            _viewer.close()
        _viewer = Viewer(request)
        request = replace(request, analysis_seen=-1, events_seen=-1)
    try:
        return _viewer.frame(request)
    except NotStartedError:
        return None


def readings_rows(request: Request) -> Iterator[tuple[Any, ...]]:
    if _viewer is None or _viewer.opened != (request.path, request.opening):
        raise InputError("The session is no longer on show. Open it again.")
    return _viewer.rows(request)


def warm_up() -> None:
    """Imports, while nobody waits, what the first result would have to wait for."""
    from ....analysis.budget import Budget, coverage_factor, within

    all_procedures()
    coverage_factor(1)
    Budget().type_b("", within(1))
