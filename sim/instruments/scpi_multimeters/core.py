"""What bench multimeters with SCPI have in common: six functions, each with its own settings."""

import functools
import math
from collections import deque
from collections.abc import Mapping
from typing import Any, ClassVar

from ...core.scpi import Handler, ScpiDevice, choice, number, real
from ...core.terminals import MultimeterTwin
from ...core.twin import Hidden

SPELLINGS = {
    "VOLT": "VOLTage[:DC]",
    "VOLT:AC": "VOLTage:AC",
    "CURR": "CURRent[:DC]",
    "CURR:AC": "CURRent:AC",
    "RES": "RESistance",
    "FRES": "FRESistance",
}
AC = ("VOLT:AC", "CURR:AC")
OHMS = ("RES", "FRES")
_SENSED = {"CURR": "DCI", "VOLT:AC": "ACV", "CURR:AC": "ACI"}
_FILTER_LENGTH = 10
# What the shunt of a range of current drops, roughly, at the range's name.
_SHUNT_VOLTS = 0.1


class BenchMultimeter(ScpiDevice, MultimeterTwin):
    secrets: ClassVar = {
        "input_resistance": Hidden(1e11, "Ω"),  # on the low ranges, once it has been asked for
        "rear_terminals": Hidden(False),
    }
    harmful = (":CAL:", ":CAL?", ":CALIB", "*CAL", ":DIAG", ":L1", ":L2", ":L3")
    unstated_gain_error = 25e-6
    unstated_function_errors: ClassVar = {"DCI": 300e-6, "ACV": 400e-6, "ACI": 700e-6}
    fuse = 3.15

    ranges: ClassVar[dict[str, tuple[float, ...]]]
    """Of voltage and current."""
    test_currents: ClassVar[dict[float, float]]
    """For each range of resistance."""
    four_wire_only: ClassVar[tuple[float, ...]] = ()
    highest_four_wire = math.inf
    over_range = 1.2
    full_scales: ClassVar[dict[float, float]] = {3: 3.0, 750: 750.0, 1000: 1000.0}
    """Of the ranges of voltage and current that have less over-range."""
    highest_undivided = 10.0
    has_choice_of_input = True
    noise = 0.6e-6
    """At one mains cycle, as a part of the range."""
    digits = 7
    """Decimals of the range that a reading on the bus has."""
    conversions = 2.0
    default_nplc = 10.0
    ac_times: ClassVar[dict[float, float]]
    """The seconds of a reading with each filter."""
    default_filter: ClassVar[float]
    says_dc = False
    """Whether it names a function "VOLT:DC", and not "VOLT"."""
    overload = "+9.90000000E+37"

    def set_up(self) -> None:
        super().set_up()
        self._white = self.random("white")
        self._zero_wander = self.wander("offset", self.noise / 30, 20)
        self._thermal_emf = self.zero_error(self.random("thermal emf").normal(0, 1e-6))
        self._bias = self.random("bias").uniform(-30e-12, 30e-12)

    def reset(self) -> None:
        self._recent: deque[float] = deque(maxlen=_FILTER_LENGTH)

    @property
    def function(self) -> str:
        return self.settings["function"]

    @property
    def range(self) -> float:
        return self.own("range")

    @property
    def uses_rear(self) -> bool:
        return self.hidden["rear_terminals"]

    def own(self, key: str, default: Any = None) -> Any:
        """The present function's setting, or else the one that all functions share."""
        return self.settings.get(f"{self.function} {key}", self.settings.get(key, default))

    def input_resistance(self) -> float:
        is_high = self.own("high impedance", not self.has_choice_of_input)
        if self.function == "VOLT" and is_high and self.range <= self.highest_undivided:
            return self.hidden["input_resistance"]
        return 1e6 if self.function == "VOLT:AC" else 10e6

    def bias_current(self, time: float) -> float:
        return self._bias

    def compensates(self) -> bool:
        return self.function == "FRES" and bool(self.own("compensation"))

    def handlers(self) -> Mapping[str, Handler]:
        handlers: dict[str, Handler] = {
            ":READ?": self.read,
            ":ABORt": lambda: None,
            **self.setting("[:SENSe[1]]:FUNCtion", "function", "VOLT", self._choose, self._named),
            **self.own_handlers(),
        }
        for function, spelling in SPELLINGS.items():
            branch, top = f"[:SENSe[1]]:{spelling}", self.ranges_of(function)[-1]
            start = self.range_for(function, 1e3) if function in OHMS else top

            def fix(text: str, function: str = function) -> float:
                return self.fix_range(function, text)

            show = functools.partial(self.show_range, function)
            handlers |= self.setting(
                f"{branch}:RANGe[:UPPer]", f"{function} range", start, fix, show
            )
            handlers |= self.switch(f"{branch}:RANGe:AUTO", f"{function} autorange", True)
            if function not in AC:
                key, nplc = f"{function} nplc", self.default_nplc
                handlers |= self.setting(f"{branch}:NPLCycles", key, nplc, self.take_nplc, real)
            handlers |= self.function_handlers(function, branch)
        return handlers

    def own_handlers(self) -> dict[str, Handler]:
        return {}

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        return {}

    def take_nplc(self, text: str) -> float:
        raise NotImplementedError

    def filter_setting(self, header: str, key: str) -> dict[str, Handler]:
        def take(text: str) -> float:
            hertz = number(text, min(self.ac_times), 300e3)
            return max(one for one in self.ac_times if one <= hertz)

        return self.setting(header, key, self.default_filter, take, real)

    def word(self, header: str, key: str, *words: str) -> dict[str, Handler]:
        """The first is the default."""
        default = choice(words[0].upper(), *words)
        return self.setting(header, key, default, lambda text: choice(text, *words))

    def ranges_of(self, function: str) -> tuple[float, ...]:
        if function == "FRES":
            return tuple(one for one in self.test_currents if one <= self.highest_four_wire)
        if function == "RES":
            return tuple(one for one in self.test_currents if one not in self.four_wire_only)
        return self.ranges[function]

    def full_scale(self, function: str, name: float) -> float:
        usual = self.over_range * name
        is_top = function not in OHMS and name == self.ranges[function][-1]
        return self.full_scales.get(name, usual) if is_top or name == 3 else usual

    def range_for(self, function: str, value: float) -> float:
        names = self.ranges_of(function)
        return next((n for n in names if abs(value) <= self.full_scale(function, n)), names[-1])

    def fix_range(self, function: str, text: str) -> float:
        value = number(text, 0, self.full_scale(function, self.ranges_of(function)[-1]))
        self.settings[f"{function} autorange"] = False
        return self.range_for(function, value)

    def show_range(self, function: str, name: float) -> str:
        return real(name)

    def show_reading(self, value: float) -> str:
        return real(value)

    def read(self) -> str | None:
        start = max(self.now, self.busy_until)
        if self.function in AC:
            aperture = seconds = self.ac_times[self.own("filter", self.default_filter)]
        else:
            aperture = self.own("nplc") / self.lab.mains
            seconds = aperture * self.conversions * (1 + self.compensates())
        self.busy_until = end = start + seconds
        value = self._input_value(start, end)
        if self.own("autorange"):
            self.settings[f"{self.function} range"] = self.range_for(self.function, value)
            value = self._input_value(start, end)
        if abs(value) > self.full_scale(self.function, self.range):
            return self.overload
        value += self._noise(start, aperture)
        self._recent.append(value := abs(value) if self.function in AC else value)
        if self.own("averaging"):
            value = math.fsum(self._recent) / len(self._recent)
        step = 10.0 ** (math.floor(math.log10(self.range) + 1e-9) - self.digits)
        return self.show_reading(round(value / step) * step)

    def _input_value(self, start: float, end: float) -> float:
        function, name = self.function, self.range
        if self.uses_rear != bool(self.stated.get("rear_input")):  # nothing is wired there
            return math.inf if function in OHMS else 0.0
        if function in OHMS:
            amperes = self.test_currents[name]
            ohms = self.resistance(start, end, amperes, 4 if function == "FRES" else 2)
            return ohms + (0.0 if self.compensates() else self._thermal_emf / amperes)
        if function != "VOLT":
            lowest = self.own("filter", self.default_filter)
            return self.sensed(_SENSED[function], name, start, end, lowest)
        if abs(volts := self.voltage(start, end)) > 1100:
            self.abuse("more than 1100 V on its input")
        return self.convert(volts + self._thermal_emf, name, start)

    def _noise(self, time: float, aperture: float) -> float:
        """Below 10 V across the input, the amplifier's noise takes over."""
        volts = self.range
        if self.function in OHMS:
            volts *= self.test_currents[self.range]
        elif self.function.startswith("CURR"):
            volts = _SHUNT_VOLTS
        part = self.noise / math.sqrt(aperture * self.lab.mains) * self._white.standard_normal()
        part = (part + self._zero_wander(time)) * math.hypot(1, 0.6 / volts)
        return self.range * part * (10 if self.function in AC else 1)

    def _choose(self, text: str) -> str:
        self._recent.clear()
        return choice(text, *SPELLINGS.values())

    def _named(self, function: str) -> str:
        return f'"{function}{":DC" * (self.says_dc and function in ("VOLT", "CURR"))}"'


def next_offered(text: str, offered: tuple[float, ...]) -> float:
    asked = number(text, 0, offered[-1])
    return next(one for one in offered if one >= asked)
