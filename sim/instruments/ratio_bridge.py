"""Current-comparator bridges: the MI 6010, and one that is worked by hand."""

import math
import re
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from ..core.noise import BOLTZMANN
from ..core.terminals import SourceTwin
from ..core.twin import Hidden

_HIGHEST_RATIO, _HIGHEST_RX = 13.4, 13.4e3
_LEAST_CURRENT, _MOST_CURRENT = 10e-6, 0.15
_FIRST_RATIO = 106.0
_DETECTOR_NOISE = 1e-9
# Of a ratio's noise, what the filter carries into the next one.
_CARRIED = 0.5
_UNSTATED_ERROR = 0.05e-6


class Seen(NamedTuple):
    """What the bridge finds on its Rx and Rs terminals, in ohms."""

    rx: float
    rs: float


def _nothing(time: float) -> Seen | None:
    return None


class BridgeTwin(SourceTwin):
    secrets: ClassVar = {
        "ratio_error": Hidden(None, ""),  # at every ratio, in place of the stated ones
        "wild_first": Hidden(4.6e-6, ""),  # the error of a run's first ratio
        "open_lead": Hidden(False),
    }

    def set_up(self) -> None:
        super().set_up()
        self.look: Callable[[float], Seen | None] = _nothing
        """What a circuit puts on the terminals at a time; None if they are open."""
        self.amperes = 0.0
        self.reversal_time = 8.0
        self._noise, self._filtered = self.random("noise"), 0.0

    def unwire(self) -> None:
        self.look = _nothing

    def energise(self, amperes: float) -> None:
        """Through Rx. Zero is standby."""
        self.amperes, self.operating = amperes, amperes > 0
        seen = self.look(self.now) if amperes else None
        self.drive(amperes * seen.rx if seen else 0.0)

    def measure(self, time: float, count: int = 1) -> float | None:
        """The mean of `count` ratios about this time."""
        if self.hidden["open_lead"] or not (seen := self.look(time)):
            return None
        johnson = 4 * BOLTZMANN * 296.15 * (seen.rx + seen.rs) / (2 * self.reversal_time)
        noise = math.sqrt((_DETECTOR_NOISE**2 + johnson) / count) / (self.amperes * seen.rx)
        fresh = math.sqrt(1 - _CARRIED**2) * self._noise.standard_normal()
        self._filtered = _CARRIED * self._filtered + fresh
        ratio = seen.rx / seen.rs
        ratio *= 1 + self.error_within("current_dependence", f"{self.amperes:.3g}")
        return ratio * (1 + self._error_at(ratio) + noise * self._filtered)

    def _error_at(self, ratio: float) -> float:
        if self.hidden["ratio_error"] is not None:
            return self.hidden["ratio_error"]
        tables: list[Any] = self.stated.get("ratios") or []
        table = min(tables, key=lambda one: abs(math.log(one["ratio"] / ratio)), default=None)
        if table and abs(table["ratio"] / ratio - 1) < 0.05:
            return self.draw(table["error"], "ratio", table["ratio"])
        return _UNSTATED_ERROR * self.random("ratio", f"{ratio:.2g}").uniform(-1, 1)


class MI6010(BridgeTwin):
    models = ("MI 6010",)
    secrets: ClassVar = {
        **BridgeTwin.secrets,
        "standby_toggles": Hidden(False),
        "line_feed": Hidden(False),  # after each reply's carriage return
    }

    def power_on(self) -> None:
        super().power_on()
        self._count, self._made, self._due = 30, 0, math.inf
        self._set_current, self.reversal_time = 1e-3, 8.0
        self.energise(0.0)

    def trip(self) -> None:
        """As when somebody presses its standby key: nothing says so."""
        self._catch_up()
        self._due = math.inf
        self.energise(0.0)

    def execute(self, message: str) -> None:
        self._catch_up()
        letter, text = message[0], message[1:]
        if re.fullmatch(r"[CXZEjY][\d.]*|\*.*", message):
            self.abuse(f"was sent {message!r}, which must never be")
        elif letter in "AITMJ":
            if not text:
                self._error(2)
            elif re.fullmatch(r"\d+(\.\d*)?" if letter in "AI" else r"\d+", text):
                self._take(letter, float(text))
            else:
                self._error(6)
        elif message == "Q":
            self._say("Rsq" if self.operating else "RSq")
        elif message == "S":
            is_toggled_on = self.hidden["standby_toggles"] and not self.operating
            self._due = math.inf
            self.energise(self._set_current * is_toggled_on)
        elif message != "R":
            self._error(10)

    def next_output(self) -> float:
        self._catch_up()
        return min(super().next_output(), self._due)

    def serial_poll(self) -> int:
        return 64 if self.next_output() <= self.now else 0

    def _take(self, letter: str, value: float) -> None:
        if letter == "I" and _LEAST_CURRENT * 0.999 <= value / 1000 <= _MOST_CURRENT:
            self._set_current = value / 1000
            self.energise(self._set_current)
        elif letter == "T" and 4 <= value <= 1000:
            self.reversal_time = value
        elif letter == "M" and value >= 1:
            self._count = int(value)
        elif letter == "J" and value >= 2:
            if self.operating:
                self._made, self._due = 0, self.now + _FIRST_RATIO + 2 * self.reversal_time
            else:
                self._error(12)
        elif not (letter == "A" and value > 0):
            self._error(9)

    def _catch_up(self) -> None:
        while self._due <= self.now:
            time = self._due - self.reversal_time
            ratio, seen = self.measure(time), self.look(time)
            if ratio is None or seen is None:
                return self._fail(13)
            if not 1 / _HIGHEST_RATIO < ratio < _HIGHEST_RATIO or seen.rx > _HIGHEST_RX:
                return self._fail(15)
            ratio *= 1 + self.hidden["wild_first"] * (self._made == 0)
            self._made += 1
            self._say(f"#{self._made}")
            self._say(f"&{ratio:#.13g}")
            self._due += 2 * self.reversal_time
            if self._made >= self._count:  # the current stays on: nothing says that it does not
                self._due = math.inf
        return None

    def _fail(self, code: int) -> None:
        self._due = math.inf
        self._error(code)
        self.energise(0.0)

    def _error(self, code: int) -> None:
        self._say(f"E {code}")

    def _say(self, text: str) -> None:
        self.reply(text + "\r" + "\n" * self.hidden["line_feed"])


class ManualBridge(BridgeTwin):
    """Its operator waits for the ratio to settle, and reads a mean."""

    models = ("manual ratio bridge",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> float | None:
        if action == "ratio":
            count = round(value or 1)
            span = 2 * self.reversal_time * count
            self.lab.clock.sleep(_FIRST_RATIO + span)
            return round(self.measure(self.now - span / 2, count) or 0.0, 10)
        if reversal := re.fullmatch(r"reverse every (\d+) s", action):
            self.reversal_time = float(reversal[1])
        self.energise((value or 0.0) if reversal else 0.0)
        self.lab.clock.sleep(5)
        return None


TWINS = (MI6010, ManualBridge)
