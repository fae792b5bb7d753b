"""The one clock through which everything waits and stamps."""

import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds since some instant, for intervals."""
        ...

    def utc(self) -> float:
        """Unix seconds, for stamps."""
        ...

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    monotonic = staticmethod(time.perf_counter)  # time.monotonic ticks every 16 ms on Windows
    utc = staticmethod(time.time)

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)
