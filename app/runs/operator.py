"""A person answers the prompts: at the terminal, through the control channel, or in a script."""

import contextlib
import itertools
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable

from ...analysis.errors import InputError
from ...procedures.engine.context import LIVE_PATIENCE
from ...procedures.errors import StopRequested
from ...procedures.sequences.prompts import Operator, Prompt
from ..supervision.signals import handling

_YES, _NO = ("y", "yes"), ("n", "no")
_TERMINAL, _CHANNEL = "at the terminal", "through the control channel"
_SCRIPT = "through the script"
_LOOK_INTERVAL = 0.05
_BAR_MAKES_WAY = 0.5
_NEGLECT = 120.0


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
        try:
            while True:
                text, where = self._ask(prompt, check)
                if prompt.kind == "value":
                    return text
                if text.lower() in _NO:
                    raise StopRequested(f"The operator did not confirm: {prompt.text}.")
                if text.lower() in _YES:
                    if self.hands:
                        self.hands.answer(prompt, check)
                    return f"confirmed {where}"
        finally:
            self.pending = None
            self.asking.clear()

    def _ask(self, prompt: Prompt, check: Callable[[], None]) -> tuple[str, str]:
        number, began = next(self._numbers), time.monotonic()
        is_shown = is_neglected = False
        self.pending = (number, prompt)
        while True:
            check()
            waited = time.monotonic() - began
            if not is_shown and waited >= _BAR_MAKES_WAY:
                is_shown = True
                self._show(prompt)
            if not is_neglected and waited >= _NEGLECT:
                is_neglected = True
                self.on_neglect(prompt)
            with contextlib.suppress(queue.Empty):
                answered, text, where = self._answers.get(timeout=_LOOK_INTERVAL)
                if answered == number and text is None:
                    raise StopRequested(
                        f"Nobody is there to confirm: {prompt.text}. "
                        "Start the run in a terminal, or with --remote-prompts."
                    )
                if answered == number and text is not None:
                    return text.strip(), where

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

    def _ask(self, prompt: Prompt, check: Callable[[], None]) -> tuple[str, str]:
        check()
        self.expect(LIVE_PATIENCE)
        with handling([signal.SIGINT], signal.default_int_handler):  # or `input` would not end
            reply = self._function(prompt)
        check()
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


def _question(prompt: Prompt, remote: bool = False) -> str:
    warning = "HIGH VOLTAGE. " if prompt.kind == "high voltage" else ""
    ending = ": " if prompt.kind == "value" else "Confirm? [yes/no] "
    listed = "".join(f"\n  {line}" for line in prompt.lines)
    stop = "" if prompt.kind == "value" and not remote else f".{listed}\n" if listed else ". "
    ending = "Waiting for `metrobench answer`.\n" if remote else ending
    return warning + prompt.text + stop + ending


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
