"""Fluke 8508A reference multimeter, in DC volts, DC current and ohms."""

import math
from typing import Any, ClassVar

from ..core.device import SELF_TEST
from ..core.terminals import MultimeterTwin
from ..core.twin import Hidden

_RANGES = {"DCV": (0.2, 2.0, 20.0, 200.0, 1000.0), "OHMS": tuple(2 * 10.0**n for n in range(8))}
_RANGES |= {"TRUE_OHMS": _RANGES["OHMS"][:5], "DCI": (2e-4, 2e-3, 2e-2, 0.2, 2.0, 20.0)}
# The options that a function does not have.
_LACKS = {
    "DCI": ("RESL8", "TWO_WR", "FOUR_WR", "LOI_ON", "LOI_OFF"),
    "TRUE_OHMS": ("FILT_ON", "FILT_OFF", "TWO_WR", "FOUR_WR"),
}
_AMPERES = {
    "LOI_OFF": (0.1, 1e-2, 1e-2, 1e-3, 1e-4, 1e-4, 1e-5, 1e-6),
    "LOI_ON": (0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-5, 1e-6, 1e-7),
}
_OPTIONS = {
    "digits": ("RESL7", "RESL5", "RESL6", "RESL8"),
    "fast": ("FAST_ON", "FAST_OFF"),
    "filter": ("FILT_OFF", "FILT_ON"),
    "wires": ("TWO_WR", "FOUR_WR"),
    "current": ("LOI_OFF", "LOI_ON"),
}
# Seconds, from RESL5 to RESL8.
_CONVERSION = {"FAST_OFF": (0.029, 0.5, 6, 25), "FAST_ON": (0.007, 0.029, 2, 6)}
_TRUE_CONVERSION = {"FAST_OFF": (3, 4, 30, 90), "FAST_ON": (3, 3, 10, 30)}
_DELAY = {"FILT_OFF": (0.08, 0.1, 1, 5), "FILT_ON": (0.8, 1, 5, 10)}
_DEVICE_ERROR, _EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON, _READY = 8, 16, 32, 128, 128
_NO_OPTION, _BAD_DATA, _OUT_OF_LIMITS, _NOT_AT_THIS_INPUT = 1001, 1007, 1013, 1024
_OVERLOAD = 200e33


class Fluke8508A(MultimeterTwin):
    models = ("Fluke 8508A",)
    family_secrets: ClassVar = SELF_TEST
    secrets: ClassVar = {
        "stale_first_reading": Hidden(True),  # after a change: unconfirmed
        "input_resistance": Hidden(1e11, "Ω"),  # up to the 20 V range
        "has_rear_input": Hidden(True),
    }
    unstated_gain_error = 3e-6
    fuse = 20.0

    def set_up(self) -> None:
        super().set_up()
        self._white = self.random("white")
        self._offset = self.wander("offset", 3e-9, 20)
        self._thermal_emf = self.zero_error(self.random("thermal emf").normal(0, 0.5e-6))

    def power_on(self) -> None:
        super().power_on()
        self._device_errors = [code] if (code := self.hidden["self_test_error"]) else []
        self._events, self._measurement_events = _DEVICE_ERROR * bool(code), 0
        self._queue: list[int] = []
        self._latest = 0.0
        self._reset()

    @property
    def settings(self) -> dict[str, Any]:
        return self._settings[self._function]

    @property
    def runs_freely(self) -> bool:
        return not self._external

    def input_resistance(self) -> float:
        return 10e6 if self.settings["range"] > 20 else super().input_resistance()

    def compensates(self) -> bool:
        return self._function == "TRUE_OHMS"

    def execute(self, message: str) -> None:
        for command in filter(None, map(str.strip, message.upper().split(";"))):
            header, _, data = command.partition(" ")
            self._finish()
            if header in _RANGES:
                self._select(header, [word.strip() for word in data.split(",")])
            elif header.startswith("CAL") or header == "ENBCAL":
                self.abuse(f"{header} could alter its adjustment")
            elif header.endswith("?"):
                self._query(header)
            elif header == "*RST":
                self._reset()
            elif header == "*CLS":
                self._events = self._measurement_events = 0
                self._queue, self._device_errors, self.shows_power_on = [], [], False
            elif header == "*TRG":
                self._trigger()
            elif header == "INPUT" and data in ("FRONT", "REAR"):
                self._choose_input(data == "REAR")
            elif header == "TRG_SRCE" and data in ("INT", "EXT"):
                self._external = data == "EXT"
            else:
                self._events |= _COMMAND_ERROR

    def _reset(self) -> None:
        defaults = {key: words[0] for key, words in _OPTIONS.items()}
        self._settings = {"DCV": defaults | {"range": 1000.0}, "OHMS": defaults | {"range": 2e4}}
        self._settings["TRUE_OHMS"] = defaults | {"range": 2e4, "wires": "FOUR_WR"}
        self._settings["DCI"] = defaults | {"range": 2.0}
        self._is_at_rear = False
        self._function, self._external, self._changed = "DCV", False, False
        self._window: tuple[float, float] | None = None

    def _choose_input(self, rear: bool) -> None:
        if rear and not self.hidden["has_rear_input"]:
            self._refuse(_NO_OPTION)
        else:
            self._is_at_rear, self._changed = rear, True

    def _select(self, function: str, words: list[str]) -> None:
        chosen: dict[str, Any] = {}
        for word in filter(None, words):
            if word in _LACKS.get(function, ()):
                self._refuse(_BAD_DATA)
                return
            if keys := [key for key, options in _OPTIONS.items() if word in options]:
                chosen[keys[0]] = word
                continue
            if word == "AUTO":  # the range itself is chosen only for a reading
                chosen["autorange"] = True
                continue
            try:
                value = abs(float(word))
            except ValueError:
                self._refuse(_BAD_DATA)
                return
            holding = [name for name in _RANGES[function] if value < name or value == name == 1000]
            if not holding:
                self._refuse(_OUT_OF_LIMITS)
                return
            if self._is_at_rear and (function, holding[0]) == ("DCI", 20):
                self._refuse(_NOT_AT_THIS_INPUT)
                return
            chosen |= {"range": holding[0], "autorange": False}
        self._settings[function] |= chosen
        self._function, self._window, self._changed = function, None, True

    def _refuse(self, code: int) -> None:
        self._events |= _EXECUTION_ERROR
        self._queue.append(code)

    def _query(self, header: str) -> None:
        if header == "*IDN?":
            answer = "FLUKE,8508A,000000001,2.04"
        elif header == "*OPT?":
            answer = "8508A/01" if self.hidden["has_rear_input"] else "0"
        elif header == "*ESR?":
            answer = self._events | _POWER_ON * self.shows_power_on
            self._events, self.shows_power_on = 0, False
        elif header == "MESR?":
            answer, self._measurement_events = self._measurement_events, 0
        elif header in ("EXQ?", "DDQ?"):
            queue = self._queue if header == "EXQ?" else self._device_errors
            answer = queue.pop() if queue else 0
        elif header == "RDG?":
            answer = _engineering(self._latest)
        else:
            self._events |= _COMMAND_ERROR
            return
        self.reply(f"{answer}\n")

    def _trigger(self) -> None:
        if self._external:
            settings = self.settings
            mode = int(settings["digits"][-1]) - 5
            start = self.now + _DELAY[settings["filter"]][mode]
            conversions = _TRUE_CONVERSION if self.compensates() else _CONVERSION
            self._window = (start, start + conversions[settings["fast"]][mode])

    def _finish(self) -> None:
        if self._window and self._window[1] <= self.now:
            if not (self._changed and self.hidden["stale_first_reading"]):
                self._latest = self._measure(*self._window)
            self._window, self._changed = None, False
            self._measurement_events |= _READY

    def _measure(self, start: float, end: float) -> float:
        settings = self.settings
        nominal = settings["range"]
        if self._is_at_rear != bool(self.stated.get("rear_input")):  # its leads are elsewhere
            true = value = math.inf if "OHMS" in self._function else 0.0
        elif self._function == "DCI":
            true = value = self.sensed("DCI", nominal, start, end)
        elif "OHMS" in self._function:
            amperes = _AMPERES[settings["current"]][_RANGES["OHMS"].index(nominal)]
            wires = 4 if settings["wires"] == "FOUR_WR" else 2
            true = self.resistance(start, end, amperes, wires)
            value = true + (0.0 if self.compensates() else self._thermal_emf / amperes)
        else:
            true = self.voltage(start, end)
            if settings.get("autorange"):
                nominal = next((name for name in _RANGES["DCV"] if abs(true) < name), 1000.0)
            if abs(true) > 1100:
                self.abuse("more than 1100 V on its input")
            value = self.convert(true + self._thermal_emf, nominal, start)
        if abs(true) >= (1050 if nominal == 1000 else nominal):
            return math.copysign(_OVERLOAD, true)
        white = 2e-8 / math.sqrt(end - start) * self._white.standard_normal()
        value += nominal * (white + self._offset(start)) * (10 if nominal == 0.2 else 1)
        step = max(nominal, 2000 * (nominal == 1000)) / 2 / 10 ** int(settings["digits"][-1])
        return round(value / step) * step


def _engineering(value: float) -> str:
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    return f"{value / 10**exponent:+.8f}E{exponent:+03d}"


TWINS = (Fluke8508A,)
