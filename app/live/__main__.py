"""The panels' own process. It ends, in standby, when its window closes the pipe or dies."""

import contextlib
import os
import pickle
import sys
import threading
from typing import BinaryIO

from ..jobs import Failure, attempt
from ..supervision.signals import stopping_on_signals
from .inbox import Inbox
from .messages import Report
from .service import Service


class _Outbox:
    """Only the latest report counts, so a window that has frozen holds nothing up."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self._news = pipe, threading.Event()
        self._latest, self._is_last = Report(), False
        self._thread = threading.Thread(target=self._write, name="reports", daemon=True)
        self._thread.start()

    def put(self, report: Report) -> None:
        self._latest = report
        self._news.set()

    def close(self) -> None:
        self._is_last = True
        self._news.set()
        self._thread.join(2.0)

    def _write(self) -> None:
        is_last = False
        with contextlib.suppress(OSError):
            while not is_last:
                self._news.wait()
                self._news.clear()
                is_last = self._is_last
                self._pipe.write(pickle.dumps(self._latest))
                self._pipe.flush()


def _listen(pipe: BinaryIO, inbox: Inbox) -> None:
    try:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(pipe))
    finally:
        inbox.control.stop("The window has gone.")


def main() -> None:
    orders, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a plug-in may print
    opening, inbox, outbox = pickle.load(orders), Inbox(), _Outbox(reports)
    threading.Thread(target=_listen, args=(orders, inbox), name="orders", daemon=True).start()
    with stopping_on_signals(inbox.control):
        outcome = attempt(lambda: Service(opening, inbox, outbox.put).serve())
    if isinstance(outcome, Failure):
        print(outcome.details, file=sys.stderr, flush=True)
        outbox.put(Report(ending=outcome.message))
    outbox.close()
    os._exit(0)  # a thread may wait on the window's pipe


if __name__ == "__main__":
    main()
