"""The window's end of the panels' process. Nothing here waits."""

import contextlib
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from typing import IO, Any

from ..jobs import Failure
from ..runs.process import detached
from .messages import Opening, Order, Report, Verb


class Client:
    def __init__(
        self, opening: Opening, heard: Callable[[Report], None], ended: Callable[[Failure], None]
    ) -> None:
        """`heard` and `ended` are called from another thread."""
        self.opening, self._heard, self._ended = opening, heard, ended
        self.sent = 0
        self.process: subprocess.Popen[Any] | None = None
        self._outbox: queue.SimpleQueue[Opening | Order | None] = queue.SimpleQueue()
        self._outbox.put(opening)
        self.thread = threading.Thread(target=self._follow, name="panels", daemon=True)
        self.thread.start()

    def send(self, verb: Verb, name: str = "", *arguments: Any) -> int:
        self.sent += 1
        self._outbox.put(Order(self.sent, verb, name, arguments))
        return self.sent

    def close(self) -> None:
        """The process puts its sources in standby at once, seals its recordings, and ends."""
        self._outbox.put(None)

    def _follow(self) -> None:
        try:
            with tempfile.TemporaryFile() as errors:
                status = self._run(errors)
                errors.seek(0)
                details = errors.read()[-8000:].decode("utf-8", "replace")
        except OSError as error:
            self._ended(Failure(f"The panels' process could not be started ({error})."))
            return
        how = f"was killed (signal {-status})" if status < 0 else f"ended with status {status}"
        self._ended(Failure(f"The panels' process {how}.", details))

    def _run(self, errors: IO[bytes]) -> int:
        command = [sys.executable, "-P", "-m", __name__.rpartition(".")[0]]
        options: Any = detached() | {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process: subprocess.Popen[Any] = subprocess.Popen(command, stderr=errors, **options)
        self.process = process
        assert process.stdout
        writer = threading.Thread(target=self._write, args=(process.stdin,), daemon=True)
        writer.start()
        with process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._heard(pickle.load(process.stdout))
        self.close()
        writer.join()
        return process.wait()

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while message := self._outbox.get():
                pipe.write(pickle.dumps(message))
                pipe.flush()
