"""Work that must not hold up the interface.

Computing goes to processes, since a busy thread would share the interpreter's lock with every
stroke of painting. Threads serve only for waiting.
"""

import functools
import multiprocessing
from collections.abc import Callable
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from ...jobs import Failure, attempt, serve_the_window

Done = Callable[[Any], object]
Failed = Callable[[Failure], object]

_CRASH = (
    "The helper process that was doing this ended unexpectedly. A run that is going is not "
    "affected. If a file was being read, it may be damaged: restore it from a copy."
)


class Lane(QObject):
    """Does jobs in order, and calls back on the interface's thread."""

    _finished = Signal(object)

    def __init__(self, start: Callable[[], Executor]) -> None:
        super().__init__()
        self._start = start
        self._executor: Executor | None = None
        self._callbacks: dict[Future[Any], tuple[Done, Failed, Executor]] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._callbacks)

    def submit(self, job: Callable[..., Any], *arguments: Any, done: Done, failed: Failed) -> None:
        self._executor = self._executor or self._start()
        try:
            future = self._executor.submit(attempt, job, *arguments)
        except BrokenExecutor:
            self._executor = self._start()
            future = self._executor.submit(attempt, job, *arguments)
        self._callbacks[future] = (done, failed, self._executor)
        future.add_done_callback(self._finished.emit)

    def forget(self) -> None:
        """Jobs under way are finished, but nobody hears of them."""
        self._callbacks.clear()

    def close(self) -> None:
        self.forget()
        if self._executor:
            self._executor.shutdown()
            self._executor = None

    def _deliver(self, future: Future[Any]) -> None:
        if future not in self._callbacks:
            return
        done, failed, executor = self._callbacks.pop(future)
        error = future.exception()
        if isinstance(error, BrokenExecutor):
            if executor is self._executor:
                self._executor = None
            failed(Failure(_CRASH))
        elif error:
            failed(Failure.of(error))
        elif isinstance(outcome := future.result(), Failure):
            failed(outcome)
        else:
            done(outcome)


class Latest:
    """For questions whose answer goes stale: one at a time, and only the last one asked counts."""

    def __init__(self, lane: Lane, done: Done, failed: Failed) -> None:
        self._lane, self._done, self._failed = lane, done, failed
        self._next: tuple[Any, ...] | None = None
        self.busy = False

    def ask(self, job: Callable[..., Any], *arguments: Any) -> None:
        self._next = (job, *arguments)
        if not self.busy:
            self._send()

    def _send(self) -> None:
        assert self._next is not None
        question, self._next, self.busy = self._next, None, True
        self._lane.submit(
            *question,
            done=lambda answer: self._answered(self._done, answer),
            failed=lambda failure: self._answered(self._failed, failure),
        )

    def _answered(self, callback: Callable[[Any], object], answer: Any) -> None:
        self.busy = False
        if self._next:
            self._send()
        else:
            callback(answer)


def _process(niceness: int = 0) -> Executor:
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, serve_the_window, (niceness,))


class Workers:
    """Apart, so that a long replay or a silent instrument never delays the view of a live run."""

    def __init__(self, niceness: int = 10) -> None:
        """With that niceness, helpers that share a core with the window give way to it."""
        helper = functools.partial(_process, niceness)
        self.watch = Lane(_process)  # the view of a live run must not wait
        self.replay = Lane(helper)
        self.files = Lane(helper)
        self.records = Lane(helper)
        self.instruments = Lane(helper)
        self.register = Lane(_process)  # the queue's runs inherit its priority
        self.commands = Lane(lambda: ThreadPoolExecutor(4, "command"))
        self.emergency = Lane(lambda: ThreadPoolExecutor(4, "sources off"))

    @property
    def lanes(self) -> list[Lane]:
        return list(vars(self).values())

    def close(self) -> None:
        for lane in self.lanes:
            lane.close()
