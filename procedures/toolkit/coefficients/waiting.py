"""The wait until a bath or a chamber is steady at its set-point."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...equipment.ambient import AMBIENT_UNITS
from ...equipment.bath_controller import air_text
from ...errors import MeasurementError
from ..run import Run


@dataclass(frozen=True)
class Soak:
    quantity: str
    """One of "temperature", "pressure" and "humidity"."""
    near: float
    """The soak begins this close to the set-point."""
    seconds: float
    steady: float
    """The most that the reading may move in the soak's last quarter."""
    longest_wait: float
    reader: str
    is_by_hand: bool
    place: str = "bath"
    interval: float = 60.0
    """Between two readings, at most."""

    def wait(self, run: Run, set_point: float, read: Callable[[], float]) -> None:
        window, wanted = self.seconds / 4, air_text(self.quantity, set_point)
        interval = window if self.is_by_hand else min(self.interval, window / 2)
        run.phase(f"Waiting for {self.reader} to be steady at {wanted}")
        began, near_since, seen = run.clock.monotonic(), math.inf, []
        while True:
            shown, now = read(), run.clock.monotonic()
            near_since = min(near_since, now) if abs(shown - set_point) <= self.near else math.inf
            seen.append((now, shown))
            while len(seen) > 2 and seen[1][0] <= now - window:
                del seen[0]
            spread = max(value for _, value in seen) - min(value for _, value in seen)
            if now >= near_since + self.seconds and spread <= self.steady:
                return run.phase("")
            if now > began + self.seconds + self.longest_wait:
                unit = AMBIENT_UNITS[self.quantity].replace("°C", "K")
                state = f"still moves by {spread:.2g} {unit}" if near_since <= now else "stays away"
                raise MeasurementError(
                    f"The {self.place} did not settle at {wanted}: {self.reader} shows "
                    f"{air_text(self.quantity, shown)}, and {state}. Check the {self.place} and "
                    "its lid, or allow more."
                )
            run.wait(interval)
