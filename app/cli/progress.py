"""A run as seen from a terminal or a script: a progress bar, or a stream of events."""

import contextlib
import json
import math
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar
from rich.text import Text

from ...analysis.quantities import format_duration, format_quantity
from ...drivers.roles import Flag
from ...procedures.engine.execution import Execution, Progress
from ...procedures.equipment import ambient
from ...recording.journal.recorder import Row
from ...recording.session import Event

_REFRESH = 0.25
_LOGGED_PROGRESS_STEP = 0.1
_NEWS: dict[str, str] = dict.fromkeys(("paused", "resumed", "recovered", "autocal", "wait"), "")
_NEWS |= dict.fromkeys(("fault", "warning", "retry", "skipped", "clock"), "yellow")
_NEWS |= dict.fromkeys(("unsafe", "alarm"), "bold red")


class _BarAndPhase(Bar):
    phase = ""

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        yield Text(self.phase, style="dim", no_wrap=True, overflow="ellipsis")


@contextlib.contextmanager
def events_on_stdout(execution: Execution) -> Iterator[None]:
    def progress_line() -> dict[str, Any]:
        now = execution.progress()
        timing = {"fraction": round(now.fraction, 4), "time_left": round(now.time_left, 1)}
        return {"event": "progress", "readings": now.readings, "step": now.step, **timing}

    def event_line(event: Event) -> dict[str, Any]:
        return {"event": event.kind, "time": event.time, "message": event.message, **event.details}

    lines: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    execution.on_event = lambda event: lines.put(event_line(event))
    execution.on_checkpoint = lambda: lines.put(progress_line())

    def show() -> None:
        lines.put(progress_line())
        for line in [lines.get() for _ in range(lines.qsize())]:
            # Counted afresh, so that the numbers never go back.
            print_event(progress_line() if line["event"] == "progress" else line)

    with in_background(show):
        yield


def print_event(line: dict[str, Any]) -> None:
    print(json.dumps(line, allow_nan=False), flush=True)


@contextlib.contextmanager
def progress_on_stderr(execution: Execution, asking: threading.Event) -> Iterator[None]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    text = TextColumn("{task.description}", markup=False)
    status = TextColumn("{task.fields[status]}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), status)
    options: Any = {"transient": True, "auto_refresh": False, "redirect_stderr": False}
    bar = _BarAndPhase(*columns, console=console, redirect_stdout=False, **options)
    task = bar.add_task("", total=1.0, status="")
    prefix = "SIMULATED " if execution.rig.simulated else ""
    logged = 0.0
    news: queue.SimpleQueue[Event] = queue.SimpleQueue()
    execution.on_event = lambda event: news.put(event) if event.kind in _NEWS else None

    def show() -> None:
        nonlocal logged
        while not news.empty():
            event = news.get()
            when = datetime.fromtimestamp(event.time, UTC).astimezone()
            console.print(f"{when:%H:%M:%S} {event.message}", style=_NEWS[event.kind])
        now = execution.progress()
        if not console.is_terminal:
            if now.fraction >= logged + _LOGGED_PROGRESS_STEP:
                logged = now.fraction
                console.print(f"{prefix}{now.title}: {now.fraction:.0%}, {_status(now, execution)}")
        elif asking.is_set():
            bar.stop()
        else:
            bar.update(task, completed=now.fraction, description=prefix + now.title)
            bar.update(task, status=_status(now, execution))
            bar.phase = execution.phase()
            bar.start()
            bar.refresh()

    try:
        with in_background(show):
            yield
    finally:
        if console.is_terminal:
            with contextlib.suppress(OSError):
                bar.stop()


def reading_texts(row: Row) -> dict[str, str]:
    """By channel."""
    numbers, texts = {column.name: value for column, value in row.items()}, {}
    for column, value in row.items():
        if column.kind == "reading":
            flag = Flag(numbers.get(f"{column.name}_flag", Flag.MISSING))
            is_known = math.isfinite(value)
            texts[column.name] = (
                format_quantity(value, column.unit, 9) if is_known else flag.name.lower()
            )
    return texts


def _status(progress: Progress, execution: Execution) -> str:
    parts = [f"{format_duration(progress.time_left)} left", f"{progress.readings} readings"]
    rows = [row for table, row in execution.latest_rows().items() if table != ambient.TABLE]
    newest = max(rows, key=_elapsed, default={})
    parts += [f"{name} {text}" for name, text in reading_texts(newest).items()][:1]
    return ", ".join(parts)


def _elapsed(row: Row) -> float:
    return next((value for column, value in row.items() if column.name == "elapsed"), 0.0)


@contextlib.contextmanager
def in_background(show: Callable[[], None]) -> Iterator[None]:
    """A terminal that hangs, or a pipe that nobody reads, must not hold up the run."""
    done = threading.Event()

    def keep_showing() -> None:
        is_over = False
        while not is_over:
            is_over = done.wait(_REFRESH)
            with contextlib.suppress(OSError):  # it goes on, or what nobody reads would pile up
                show()

    thread = threading.Thread(target=keep_showing, name="display", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
