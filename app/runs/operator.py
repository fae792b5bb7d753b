"""A person answers the prompts: at the terminal, through the control channel, or in a script."""

import contextlib
import itertools
import math
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ...analysis.errors import InputError
from ...procedures.engine.context import LIVE_PATIENCE
from ...procedures.errors import StopRequested
from ...procedures.sequences.prompts import Gauge, Operator, Prompt
from ..supervision.signals import handling

_YES, _NO = ("y", "yes"), ("n", "no")
_TERMINAL, _CHANNEL = "at the terminal", "through the control channel"
_SCRIPT = "through the script"
_LOOK_INTERVAL = 0.05
_BAR_MAKES_WAY = 0.5
_NEGLECT = 120.0
_BETWEEN_NULLS, _BETWEEN_LOGGED_NULLS = 0.2, 2.0


@dataclass
class _Waiting:
    number: int
    began: float
    is_shown: bool = False
    is_neglected: bool = False
    logged: float = 0.0


class TerminalOperator:
    def __init__(self, remote: bool = False) -> None:
        """With `remote`, the terminal is not read."""
        self.asking = threading.Event()
        self.pending: tuple[int, Prompt] | None = None
        self.hands: Operator | None = None
        """Does in a simulated laboratory what the person has confirmed."""
        self.on_neglect: Callable[[Prompt], None] = lambda prompt: None
        self.expect: Callable[[float], None] = lambda seconds: None
        """Tells the guardian for how long the run may be silent."""
        self._remote = remote
        self._numbers = itertools.count(1)
        self._answers: queue.SimpleQueue[tuple[int, str | None, str]] = queue.SimpleQueue()
        self._is_reading = False
        self._waiting: _Waiting | None = None

    def reply(self, number: int, text: str) -> None:
        """From another thread."""
        pending = self.pending
        if pending is None or pending[0] != number:
            raise InputError("That prompt no longer waits. See `metrobench status`.")
        if pending[1].kind != "value" and text.strip().lower() not in (*_YES, *_NO):
            raise InputError(f"'{text}' does not answer a confirmation. Say yes or no.")
        self.pending = None
        self._answers.put((number, text, _CHANNEL))

    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        self.asking.set()
        if prompt.gauge:  # it goes on waiting while the null is read
            prompt.gauge.when_over.add(self._end)
            if self.hands:
                self.hands.answer(prompt, check)
        try:
            while reply := self._ask(prompt, check):
                (text, where), self._waiting = reply, None
                is_value = prompt.kind == "value"
                if not is_value and text.lower() in _NO:
                    raise StopRequested(f"The operator did not confirm: {prompt.text}.")
                if is_value or text.lower() in _YES:
                    if self.hands and not prompt.gauge:
                        self.hands.answer(prompt, check)
                    return text if is_value else f"confirmed {where}"
            return ""
        finally:
            if not prompt.gauge:
                self._end()

    def _end(self) -> None:
        self.pending = self._waiting = None
        self.asking.clear()

    def _ask(self, prompt: Prompt, check: Callable[[], None]) -> tuple[str, str] | None:
        """The text, and where it came from; None if it is time to read the prompt's null again."""
        if self._waiting is None:
            self._waiting = _Waiting(next(self._numbers), time.monotonic())
            self.pending = (self._waiting.number, prompt)
        waiting = self._waiting
        if prompt.gauge and waiting.is_shown:
            self._show_null(prompt.gauge, waiting)
        until = time.monotonic() + _BETWEEN_NULLS if prompt.gauge else math.inf
        while time.monotonic() < until:
            check()
            waited = time.monotonic() - waiting.began
            if not waiting.is_shown and waited >= _BAR_MAKES_WAY:
                waiting.is_shown = True
                self._show(prompt)
            if not waiting.is_neglected and waited >= _NEGLECT:
                waiting.is_neglected = True
                self.on_neglect(prompt)
            with contextlib.suppress(queue.Empty):
                answered, text, where = self._answers.get(timeout=_LOOK_INTERVAL)
                if answered == waiting.number and text is None:
                    raise StopRequested(
                        f"Nobody is there to confirm: {prompt.text}. "
                        "Start the run in a terminal, or with --remote-prompts."
                    )
                if answered == waiting.number and text is not None:
                    return text.strip(), where
        return None

    def _show_null(self, gauge: Gauge, waiting: _Waiting) -> None:
        """A terminal has it above what is being typed. A log gets a line now and then."""
        with contextlib.suppress(OSError):
            if _moves_its_cursor():
                line = f"\0337\033[{1 + self._remote}A\r  {gauge.text}\033[K\0338"
            elif time.monotonic() > (waiting.logged or waiting.began) + _BETWEEN_LOGGED_NULLS:
                waiting.logged, line = time.monotonic(), f"\n  {gauge.text} "
            else:
                return
            print(line, end="", file=sys.stderr, flush=True)

    def _show(self, prompt: Prompt) -> None:
        with contextlib.suppress(OSError):
            print(_question(prompt, self._remote), end="", file=sys.stderr, flush=True)
        if not (self._remote or self._is_reading):
            _discard_type_ahead()
            self._is_reading = True
            threading.Thread(target=self._read_line, name="prompt", daemon=True).start()

    def _read_line(self) -> None:
        line = b""
        # Unbuffered: a thread that waits inside sys.stdin would abort Python's exit.
        with (
            contextlib.suppress(OSError, AttributeError, ValueError),
            open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stream,
        ):
            line = stream.readline()
        self._is_reading = False
        if pending := self.pending:  # what is typed between two prompts answers neither
            self._answers.put((pending[0], line.decode("ascii", "replace") or None, _TERMINAL))


class CalledOperator(TerminalOperator):
    """A function of the user's answers, in the run's own thread."""

    def __init__(self, ask: Callable[[Prompt], object]) -> None:
        super().__init__()
        self._function = ask

    def _ask(self, prompt: Prompt, check: Callable[[], None]) -> tuple[str, str] | None:
        check()
        self.expect(LIVE_PATIENCE)
        with handling([signal.SIGINT], signal.default_int_handler):  # or `input` would not end
            reply = self._function(prompt)
        check()
        if prompt.gauge and reply == "":
            return None
        if prompt.kind == "value" and reply is not None and reply is not False:
            return str(reply).strip(), _SCRIPT
        if reply is True or str(reply).strip().lower() in _YES:
            return "yes", _SCRIPT
        raise StopRequested(f"The operator did not confirm: {prompt.text}.")


def ask_in_notebook(prompt: Prompt) -> str:
    while True:
        reply = input(_question(prompt)).strip()
        if prompt.kind == "value" or reply.lower() in (*_YES, *_NO):
            return reply
        if prompt.gauge:  # it is asked again, with a new reading
            return ""


def _question(prompt: Prompt, remote: bool = False) -> str:
    warning = "HIGH VOLTAGE. " if prompt.kind == "high voltage" else ""
    ending = ": " if prompt.kind == "value" else "Confirm? [yes/no] "
    lines = [prompt.gauge.text] if prompt.gauge else prompt.lines
    listed = "".join(f"\n  {line}" for line in lines)
    stop = "" if prompt.kind == "value" and not remote else f".{listed}\n" if listed else ". "
    ending = "Waiting for `metrobench answer`.\n" if remote else ending
    return warning + prompt.text + stop + ending


def _moves_its_cursor() -> bool:
    """The old console of Windows would print the escape codes."""
    is_able = sys.platform != "win32" or "WT_SESSION" in os.environ
    return is_able and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _discard_type_ahead() -> None:
    """A yes that was typed before the question is no answer to it."""
    with contextlib.suppress(Exception):  # each system has its own error for what is no terminal
        if sys.platform == "win32":
            import msvcrt

            while sys.stdin.isatty() and msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
