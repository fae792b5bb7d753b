"""A run as seen from a terminal or a script: prompts, a progress bar, a stream of events."""

import contextlib
import json
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar

from ..analysis.quantities import format_duration
from ..procedures.engine import Execution, Progress
from ..procedures.errors import StopRequested
from ..procedures.rig import Prompt
from ..recording.session import Event

_REFRESH = 0.25
_LOGGED_PROGRESS_STEP = 0.1


class TerminalOperator:
    def __init__(self) -> None:
        self.asking = threading.Event()

    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        self.asking.set()
        try:
            self._wait(queue.SimpleQueue(), check, _REFRESH * 2)  # the bar makes way
            while True:
                warning = "HIGH VOLTAGE. " if prompt.kind == "high voltage" else ""
                question = ": " if prompt.kind == "value" else ". Confirm? [yes/no] "
                print(f"{warning}{prompt.text}{question}", end="", file=sys.stderr)
                sys.stderr.flush()
                line = self._read_line(check)
                if not line:
                    raise StopRequested(
                        f"Nobody is there to confirm: {prompt.text}. Start the run in a terminal."
                    )
                if prompt.kind == "value":
                    return line.strip()
                if line.strip().lower() in ("y", "yes"):
                    return "confirmed at the terminal"
                if line.strip().lower() in ("n", "no"):
                    raise StopRequested(f"The operator did not confirm: {prompt.text}.")
        finally:
            self.asking.clear()

    def _read_line(self, check: Callable[[], None]) -> str:
        lines: queue.SimpleQueue[str] = queue.SimpleQueue()

        def read() -> None:
            line = b""
            # Unbuffered: a thread that waits inside sys.stdin would abort Python's exit.
            with (
                contextlib.suppress(OSError, AttributeError, ValueError),
                open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stream,
            ):
                line = stream.readline()
            lines.put(line.decode("ascii", "replace"))

        threading.Thread(target=read, name="prompt", daemon=True).start()
        while (line := self._wait(lines, check, 0.1)) is None:
            pass
        return line

    @staticmethod
    def _wait(lines: queue.SimpleQueue[str], check: Callable[[], None], time: float) -> str | None:
        check()
        with contextlib.suppress(queue.Empty):
            return lines.get(timeout=time)
        return None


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
        while not lines.empty():
            line = lines.get()
            # Counted afresh, so that the numbers never go back.
            print_event(progress_line() if line["event"] == "progress" else line)

    with _in_background(show):
        yield


def print_event(line: dict[str, Any]) -> None:
    print(json.dumps(line, allow_nan=False), flush=True)


@contextlib.contextmanager
def progress_on_stderr(execution: Execution, asking: threading.Event) -> Iterator[None]:
    console = Console(stderr=True, markup=False, highlight=False)
    text = TextColumn("{task.description}", markup=False)
    status = TextColumn("{task.fields[status]}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), status)
    options: Any = {"transient": True, "auto_refresh": False, "redirect_stderr": False}
    bar = Bar(*columns, console=console, redirect_stdout=False, **options)
    task = bar.add_task("", total=1.0, status="")
    prefix = "SIMULATED " if execution.rig.simulated else ""
    logged = 0.0

    def show() -> None:
        nonlocal logged
        now = execution.progress()
        if not console.is_terminal:
            if now.fraction >= logged + _LOGGED_PROGRESS_STEP:
                logged = now.fraction
                console.print(f"{prefix}{now.step}: {now.fraction:.0%}, {_status(now)}")
        elif asking.is_set():
            bar.stop()
        else:
            bar.update(task, completed=now.fraction, description=prefix + now.step)
            bar.update(task, status=_status(now))
            bar.start()
            bar.refresh()

    try:
        with _in_background(show):
            yield
    finally:
        if console.is_terminal:
            with contextlib.suppress(OSError):
                bar.stop()


def _status(progress: Progress) -> str:
    return f"{format_duration(progress.time_left)} left, {progress.readings} readings"


@contextlib.contextmanager
def _in_background(show: Callable[[], None]) -> Iterator[None]:
    """A terminal that hangs, or a pipe that nobody reads, must not hold up the run."""
    done = threading.Event()

    def keep_showing() -> None:
        with contextlib.suppress(OSError):
            while not done.wait(_REFRESH):
                show()
            show()

    thread = threading.Thread(target=keep_showing, name="display", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
