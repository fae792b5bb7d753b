"""A hysteretic Josephson array with its bias source and locked microwaves, all worked by hand."""

import math
from typing import ClassVar

from ..core.steps import Steps
from ..core.twin import Hidden, Twin

_VOLTS_PER_HERTZ = 6.62607015e-34 / (2 * 1.602176634e-19)
# A turn of the bias lands this many steps from its aim, and misjudges a long way by this part.
_SCATTER, _MISJUDGED = 4, 1e-3
_SIZES, _SHARES = (1, 2, 5, 20), (0.82, 0.1, 0.05, 0.03)
# Where the bias current lies, in step widths from the middle: when set to a side, and at most
# when the bias is disconnected.
_SIDE, _LEFT_OVER = 0.35, 0.1
# Whoever has not noticed a fall after this many seconds has left the detector overloaded.
_TIME_TO_NOTICE = 15.0
_SECONDS = {"zero": 4.0, "steer": 3.0, "side": 5.0, "lock": 8.0, "counter": 3.0}


class ConventionalArray(Twin):
    models = ("conventional array",)
    by_hand = True
    secrets: ClassVar = {
        "jump_interval": Hidden(180.0, "s"),  # on average
        "falls": Hidden(0.03, ""),  # the share of the jumps that end at zero
        "slope": Hidden(0.0, "V"),  # across a whole step
        "slope_after": Hidden(0.0, "s"),  # when it traps the flux that causes that
        "lock_lost_after": Hidden(None, "s"),
    }

    def set_up(self) -> None:
        self.step = Steps()
        self.jumps: list[tuple[float, int]] = []
        """When it left a step by itself, and for which."""
        self._chance, self._hand = self.random("jumps"), self.random("hand")
        self._set = self.stated["frequency"]
        self._reference = 1 + self.actual("frequency_error") / self._set
        self._unlocked = float(self._hand.choice((-1, 1)) * self._hand.uniform(3e3, 20e3))
        leak = self.random("leak").uniform(0, 1) * self.lab.calibration_errors
        self._divided = 1 - leak * self.stated["lead_resistance"] / self.stated["insulation"]
        self._residue = self.error_within("step_flatness")
        self._current, self._next_jump, self._fell = 0.0, math.inf, -math.inf

    @property
    def is_failing(self) -> bool:
        return self.lab.clock.monotonic() - self._fell < _TIME_TO_NOTICE

    def follow(self) -> None:
        self._jump_until(self.lab.clock.monotonic())

    def voltage(self) -> float:
        now = self.lab.clock.monotonic()
        return self.mean_voltage(now, now + 1e-6)

    def mean_voltage(self, start: float, end: float) -> float:
        """Each step counts for the time that was spent on it."""
        self._jump_until(end)
        number = self.step.mean(start, end)
        volts = number * self._counter(start) * self._reference * _VOLTS_PER_HERTZ * self._divided
        slope = self.hidden["slope"] * (start >= self.hidden["slope_after"])
        return volts + math.copysign(1, number) * (slope * self._current + self._residue)

    def operate(self, action: str, value: float | None) -> str | None:
        """To steer, the operator goes by `value`, the null that is shown; None is an overload."""
        self.lab.clock.sleep(_SECONDS[action])
        self.follow()
        if action == "side":
            self._current = _SIDE * (value or 0.0)
        elif action == "steer" and value is not None:
            way = value / (self._set * _VOLTS_PER_HERTZ) * (1 + self._hand.normal(0, _MISJUDGED))
            self._land(
                round(self.step.level + way) + int(self._hand.integers(-_SCATTER, _SCATTER + 1))
            )
        elif action != "counter":  # it keeps no step while its frequency is changed
            self._land(0)
        if action == "lock":
            self._set = value or self._set
        if action not in ("lock", "counter"):
            return None
        shown = self._counter(self.lab.clock.monotonic()) + self._hand.integers(-1, 2)
        return f"{shown / 1e9:.9f}"

    def _counter(self, time: float) -> float:
        """It cannot see the error of its own reference."""
        lost = self.hidden["lock_lost_after"]
        return self._set + self._unlocked * (lost is not None and time >= lost)

    def _land(self, number: float) -> None:
        now = self.lab.clock.monotonic()
        self.step.go_to(now, float(number))
        self._current = self._hand.uniform(0, _LEFT_OVER)
        self._stay(now)

    def _stay(self, since: float) -> None:
        wait = self._chance.exponential(max(self.hidden["jump_interval"], 0.01))
        self._next_jump = since + wait if self.step.level else math.inf

    def _jump_until(self, time: float) -> None:
        while (when := self._next_jump) < time:
            size = self._chance.choice((-1, 1)) * self._chance.choice(_SIZES, p=_SHARES)
            if self._chance.random() < self.hidden["falls"]:
                size, self._fell = -self.step.level, when
            self.step.go_to(when, float(self.step.level + size))
            self.jumps.append((when, round(self.step.level)))
            self._stay(when)


TWINS = (ConventionalArray,)
