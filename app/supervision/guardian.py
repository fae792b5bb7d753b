"""A second process, which makes the bench safe if the run's own is killed or hangs.

The run writes its orders as one line of JSON, then a byte several times a second.
"""

import contextlib
import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...drivers.clock import SystemClock
from ...drivers.links.connections import Connections
from ...procedures.bench import Bench
from ...procedures.engine.inputs.control import Control
from ...procedures.engine.recovery import danger
from ...procedures.items import InstrumentSpec
from ...procedures.sequences.tables import NotifyTable
from ...recording.errors import SessionFileError
from ...recording.reopening import add_events
from ...recording.session import Event
from . import stops
from .hazards import read_back
from .locks import locked_if_free
from .notify import Notifier
from .shutdown import GUARDIAN_LEVEL, ShutdownHold, holding_shutdown
from .standby import stand_by
from .streams import use_utf8

_LIVE, _IDLE, _DISMISSED = b"1", b"0", b"."
_BEAT = 0.2
_ATTEMPTS, _BETWEEN_ATTEMPTS = 5, 1.0
# Once Windows has told the guardian that it is ending, the run has this long to reach standby.
_SHUTDOWN_GRACE = 2.0
_JOURNAL_PATIENCE = 10.0


@dataclass(frozen=True)
class Watch:
    """What a guardian looks after."""

    bench: Bench
    instruments: list[InstrumentSpec]
    hang_time: float
    session: Path | None = None
    notifier: Notifier | None = None


class Guardian:
    """The run's end of it."""

    def __init__(self, watch: Watch, control: Control) -> None:
        self._control = control
        self._state = _IDLE
        self._lock = threading.Lock()
        self._orders = {
            "process": os.getpid(),
            "bench": [watch.bench.file.text, str(watch.bench.file.path)],
            "instruments": [spec.name for spec in watch.instruments],
            "hang_time": watch.hang_time,
            "session": watch.session and str(watch.session.absolute()),
            "notify": watch.notifier and watch.notifier.to_orders(),
            "console": _console_processes(),
        }

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Begins once the guardian has loaded all that it needs."""
        self._start()
        done = threading.Event()
        thread = threading.Thread(target=self._beat, args=(done,), name="heartbeat", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            # With a source still in doubt, the guardian has a try of its own.
            if self._state == _IDLE:
                self._send(_DISMISSED)
            self._release()

    def on_live(self, live: dict[str, float]) -> None:
        self._state = _LIVE if live else _IDLE
        self._send()

    def _start(self) -> None:
        # Apart from the terminal's group, so that what ends the run does not end it too.
        apart: Any = {"start_new_session": True}
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            apart = {"creationflags": flags}
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, **apart)
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):
            process.stdin.write(json.dumps(self._orders).encode("ascii") + b"\n")
            process.stdin.flush()
        with process.stdout:
            is_ready = any(line.strip() == b"ready" for line in process.stdout)
        with self._lock:
            self._process = process
        if not is_ready:
            self._release()
            raise InputError("The guardian process did not start. Install metrobench again.")
        with contextlib.suppress(OSError, AttributeError):  # a frozen guardian must not hold us
            os.set_blocking(process.stdin.fileno(), False)

    def _release(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(60)

    def _send(self, message: bytes = b"") -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):
            assert self._process.stdin
            os.write(self._process.stdin.fileno(), message or self._state)

    def _beat(self, done: threading.Event) -> None:
        while not done.wait(_BEAT):
            if self._process.poll() is not None:
                self._release()
                try:
                    self._start()
                except (InputError, OSError):
                    return self._control.stop("The guardian process is gone, and does not start.")
                self._send()
            elif time.perf_counter() < self._control.due + _BEAT:
                self._send()
        return None


def _console_processes() -> list[int]:
    """On Windows the guardian has a console of its own. Through these it finds the operator's."""
    if sys.platform == "win32" and sys.stderr and sys.stderr.isatty():
        from . import win32

        return win32.console_processes()
    return []


def _watch(
    process: int, hang_time: float, beats: queue.SimpleQueue[bytes], warned_at: list[float]
) -> str:
    """What became of the run; nothing if it ended in good order.

    `warned_at` gets the times at which Windows says that it is ending.
    """
    is_live, silence = False, 0.0
    cause = f"The run hung for {hang_time:g} s with a source on, and was ended."
    while not (is_live and silence >= hang_time):
        began = time.monotonic()
        if is_live and warned_at and began - warned_at[0] > _SHUTDOWN_GRACE:
            cause = "Windows was shutting down and the run still had a source on, so it was ended."
            break
        try:
            beat = beats.get(timeout=_BEAT / 2)
        except queue.Empty:
            # A stall of the whole computer is no fault of the run's.
            silence += min(time.monotonic() - began, 2 * _BEAT)
            continue
        if beat in (_DISMISSED, b""):
            return "" if beat else "The run's process ended without making the bench safe."
        is_live, silence = beat == _LIVE, 0.0
    # It holds the ports, and might wake up and switch a source on again.
    with contextlib.suppress(OSError):
        os.kill(process, getattr(signal, "SIGKILL", signal.SIGTERM))
    with contextlib.suppress(queue.Empty):
        while beats.get(timeout=0.5):
            pass
    return cause


def _listen(beats: queue.SimpleQueue[bytes]) -> None:
    with contextlib.suppress(OSError):
        while data := os.read(sys.stdin.fileno(), 1024):
            beats.put(data[-1:])
    beats.put(b"")


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # at a log-out all get one; it ends with the run
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    use_utf8()
    orders = json.loads(sys.stdin.buffer.readline())
    logging.disable()  # the run has given the same warnings
    bench = Bench.parse(*orders["bench"])
    logging.disable(logging.NOTSET)
    specs = [spec for spec in bench.instruments if spec.name in orders["instruments"]]
    connections = Connections(bench.general.visa_library)
    connections.load(spec.address for spec in specs if not spec.gateway)
    beats: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(beats,), daemon=True).start()
    warned_at: list[float] = []
    hold = ShutdownHold(lambda reason: warned_at.append(time.monotonic()))
    with holding_shutdown(hold, GUARDIAN_LEVEL):
        print("ready", flush=True)
        if cause := _watch(orders["process"], orders["hang_time"], beats, warned_at):
            _take_over(cause, orders, bench, specs, connections)
        os._exit(0)  # a thread may hang on the run's pipe or on its disk


def _take_over(
    cause: str,
    orders: dict[str, Any],
    bench: Bench,
    specs: list[InstrumentSpec],
    connections: Connections,
) -> None:
    found: dict[str, str] = {}
    with locked_if_free(specs):
        for _ in range(_ATTEMPTS):
            found = stand_by(bench, specs, connections, SystemClock())
            if not any(found.get(spec.name) for spec in specs if not spec.driver.by_hand):
                break
            time.sleep(_BETWEEN_ATTEMPTS)
        stops.note("stop", stops.source_places(bench, specs), "A run died or hung.")
        read_back(bench, [name for name, why in found.items() if not why])
        lines = [danger(n, why) if why else f"{n} is in standby." for n, why in found.items()]
        message = " ".join([cause, "The guardian took over:", *lines])
        event = Event(time.time(), "guardian", message, {"sources": found})
        # Each in a thread: a share or a terminal that hangs must not silence the other ways.
        ways = [
            threading.Thread(target=_record, args=(orders["session"], event), daemon=True),
            threading.Thread(
                target=_tell, args=(message, any(found.values()), orders["console"]), daemon=True
            ),
        ]
        for way in ways:
            way.start()
        ways[0].join(_JOURNAL_PATIENCE)
    if notify := orders["notify"]:
        table = NotifyTable.model_validate(notify.pop("table"))
        Notifier(table, **notify).tell("failed", message)
    ways[1].join(_JOURNAL_PATIENCE)


def _record(session: str | None, event: Event) -> None:
    with contextlib.suppress(OSError, SessionFileError):
        if session:
            add_events(Path(session), [event])


def _tell(message: str, is_danger: bool, console: list[int]) -> None:
    if sys.platform == "win32":
        from . import win32

        with contextlib.suppress(OSError):
            if is_danger:  # the console may be closed, and a run from the window has none
                win32.raise_alarm(message)
        with contextlib.suppress(OSError):
            if console and win32.print_to_console_of(console, message):
                return
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
