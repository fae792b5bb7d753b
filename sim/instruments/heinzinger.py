"""A Heinzinger PNChp of one polarity. It reports no error and no state, and cannot sink current."""

import bisect
import math
from typing import ClassVar, NamedTuple

from ..core.terminals import SourceTwin
from ..core.twin import Hidden

_WATTS = 350.0
_RISE_TIME = 0.1  # the time constant of its regulator
_RIPPLE = 5e-6  # the amplitude, as a part of the output
_STEPS = 2**16
_KEPT_COURSES = 400


class _Course(NamedTuple):
    """From one command to the next, the output goes from `volts` towards `target`."""

    time: float
    volts: float
    target: float


class Heinzinger(SourceTwin):
    models = ("Heinzinger PNC",)
    secrets: ClassVar = {
        "rating": Hidden(None, "V"),  # by default the bench's limit
        "discharge_time": Hidden(6.0, "s"),  # the time constant with which the output falls
        "interlock_open": Hidden(False),
        "signed_monitor": Hidden(False),  # unconfirmed
        "other_unit": Hidden(False),  # it counts in kV where its rating says V, or the reverse
        "beyond_rating": Hidden("ignored"),  # a setting: or "clamped", or "stored". Unconfirmed
        "ignores_off": Hidden(False),  # its output no longer follows a command to go down
    }

    def set_up(self) -> None:
        super().set_up()
        self.load = math.inf
        """The resistance that a circuit puts on the output."""
        self._rating = self.hidden["rating"] or self.stated["limits"]["voltage"]
        self._milliamperes = float(f"{1000 * _WATTS / self._rating:.3g}")
        self._volt = 1e3 if (self._rating >= 1e5) != self.hidden["other_unit"] else 1.0
        self._ampere = 1e-6 if self._milliamperes < 1 else 1e-3 if self._milliamperes <= 1e3 else 1
        self._sign = -1 if self.stated.get("polarity") == "negative" else 1
        random = self.random("errors")
        self._gain = 1 + self.actual("gain", random.uniform(-1e-3, 1e-3))
        self._monitor_offset = random.uniform(-1e-3, 1e-3) * self._rating
        self._drift = self.wander("output", 1e-6, 0.25, 7)
        self._courses = [_Course(-1e9, 0.0, 0.0)]

    def power_on(self) -> None:
        super().power_on()
        self._settings = {"VOLT": 0.0, "CURR": 0.0, "AVER": 4.0}
        self._is_asked_on = self.operating = False
        self._follow()

    def trip(self) -> None:
        """Its protection switches the output off. The settings stay, so no reply shows it."""
        self._is_asked_on = self.operating = False
        self._follow()

    def output(self, start: float, end: float) -> float:
        middle, rate = (start + end) / 2, 4 * math.pi * self.lab.mains * 1.002
        half = rate * (end - start) / 2
        ripple = _RIPPLE * math.sin(rate * middle) * (math.sin(half) / half if half else 1)
        unrest = (self._drift(middle) + ripple) * self.operating
        return self._sign * self._magnitude(middle) * (1 + unrest)

    def execute(self, message: str) -> None:
        header, _, argument = message.strip().upper().partition(" ")
        if header.endswith("?"):
            if (answer := self._answer(header[:-1])) is not None:
                self.reply(f"{answer}\n")
            return
        if header == "OUTP" and argument in ("ON", "OFF"):
            self._is_asked_on = argument == "ON"
        elif header in self._settings and argument.replace(".", "", 1).isdecimal():
            self._take(header, float(argument))
        self._follow()

    def _take(self, name: str, number: float) -> None:
        if name == "AVER":
            self._settings[name] = number if number in (1, 2, 4, 8, 16) else self._settings[name]
            return
        top = self._rating / self._volt
        top = top if name == "VOLT" else self._milliamperes / 1000 / self._ampere
        if number <= top * (1 + 1e-9) or self.hidden["beyond_rating"] == "stored":
            self._settings[name] = number
        elif self.hidden["beyond_rating"] == "clamped":
            self._settings[name] = top

    def _answer(self, name: str) -> str | None:
        if name == "*IDN":
            polarity = "neg" if self._sign < 0 else "pos"
            return f"PNChp {self._rating:.0f}-{self._milliamperes:g}{polarity} 354210211"
        if name in self._settings:
            return f"{self._settings[name]:.9g}"
        volts, step = self._magnitude(self.now), self._rating / _STEPS
        if name == "MEAS:VOLT":
            shown = step * round(max(volts + self._monitor_offset, 0.0) / step) / self._volt
            return f"{shown * (self._sign if self.hidden['signed_monitor'] else 1):.6f}"
        return {"VERS": "2005.2", "MEAS:CURR": f"{volts / self.load / self._ampere:.6f}"}.get(name)

    def _follow(self) -> None:
        before, is_stuck = self._courses[-1].target, self.operating and self.hidden["ignores_off"]
        self.operating = is_stuck or (self._is_asked_on and not self.hidden["interlock_open"])
        amperes = self._settings["CURR"] * self._ampere * self.operating
        wanted = min(self._settings["VOLT"] * self._volt, self._rating) * self._gain
        target = max(min(wanted, amperes * self.load) if amperes else 0.0, before * is_stuck)
        if target != before:
            self._courses.append(_Course(self.now, self._magnitude(self.now), target))
            del self._courses[:-_KEPT_COURSES]
        self.drive(self._sign * target)

    def _magnitude(self, time: float) -> float:
        index = bisect.bisect_right(self._courses, time, key=lambda course: course.time)
        since, volts, target = self._courses[max(index - 1, 0)]
        age = max(time - since, 0)
        if target >= volts:
            return target + (volts - target) * math.exp(-age / _RISE_TIME)
        return max(target, volts * math.exp(-age / self.hidden["discharge_time"]))


TWINS = (Heinzinger,)
