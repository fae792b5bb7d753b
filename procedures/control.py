"""How a run is told to stop: a flag, which every wait looks at."""

import contextlib
from collections.abc import Iterator

from ..drivers.clock import Clock
from .errors import StopRequested

_SLICE = 0.1


class Control:
    """`stop` is safe in a signal handler and from another thread: it raises nothing there."""

    def __init__(self) -> None:
        self._reason = ""
        self.is_shielded = False

    def stop(self, reason: str) -> None:
        self._reason = self._reason or reason

    def check(self) -> None:
        if self._reason and not self.is_shielded:
            raise StopRequested(self._reason)

    @contextlib.contextmanager
    def shielded(self) -> Iterator[None]:
        """Nothing stops what makes the bench safe."""
        before, self.is_shielded = self.is_shielded, True
        try:
            yield
        finally:
            self.is_shielded = before


class InterruptibleClock:
    def __init__(self, clock: Clock, control: Control) -> None:
        self._clock = clock
        self._control = control

    def monotonic(self) -> float:
        return self._clock.monotonic()

    def utc(self) -> float:
        return self._clock.utc()

    def sleep(self, seconds: float) -> None:
        clock = self._clock
        end = clock.monotonic() + seconds
        self._control.check()
        while seconds > _SLICE:
            clock.sleep(_SLICE)
            self._control.check()
            seconds = end - clock.monotonic()
        clock.sleep(seconds)
