"""Keithley 2182A and Agilent 34420A nanovoltmeters, in DC volts."""

import math
from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from ..core.scpi import Handler, Rejected, ScpiDevice, choice, number, real
from ..core.terminals import Signal, VoltmeterTwin, no_signal
from ..core.twin import Hidden

_FILTER_LENGTH = 10


class Nanovoltmeter(ScpiDevice, VoltmeterTwin):
    secrets: ClassVar = {
        "offset": Hidden(None, "V"),
        "offset_drift": Hidden(0.0, "V/s"),
        "bias_current": Hidden(None, "A"),
        "filter_after_reset": Hidden(True),  # unconfirmed
    }
    unstated_gain_error = 30e-6
    noise: ClassVar[Mapping[float, float]]
    """Each range's white noise in a reading of one mains cycle."""
    conversions: ClassVar[float]
    second_ranges: ClassVar[tuple[float, ...]]

    def set_up(self) -> None:
        super().set_up()
        self.second_voltage: Signal = no_signal
        """What is on channel 2."""
        self._second_offset = self.random("second offset").normal(0, 100e-9)
        self._white = self.random("white")
        self._flicker = self.wander("offset", 0.25e-9, 20)
        drawn = {"offset": self.zero_error(self._white.normal(0, 30e-9))}
        drawn["bias_current"] = self._white.uniform(-30e-12, 30e-12)
        self.hidden |= {key: value for key, value in drawn.items() if self.hidden[key] is None}

    def reset(self) -> None:
        self.settings["filter"] = self.hidden["filter_after_reset"]
        self._recent: deque[float] = deque(maxlen=_FILTER_LENGTH)
        self._recent_on_second: deque[float] = deque(maxlen=_FILTER_LENGTH)
        self._latest: str | None = None

    def input_resistance(self) -> float:
        return 1e7 if self.settings["range"] > 10 else 1e11

    def bias_current(self, time: float) -> float:
        return self.hidden["bias_current"]

    def measuring(self, volts_range: str) -> dict[str, Handler]:
        """The commands that both models have."""
        return {
            ":READ?": self._read,
            ":FETCh?": self._fetch,
            **self.setting(f"{volts_range}[:UPPer]", "range", 10.0, self._fix_range, real),
            **self.switch(f"{volts_range}:AUTO", "autorange", True),
        }

    def measuring_on_second(self, volts_range: str) -> dict[str, Handler]:
        def fix(text: str) -> float:
            volts, self.settings["autorange 2"] = number(text, 0, 12), False
            return self._second_range_for(volts)

        return {
            **self.setting(f"{volts_range}[:UPPer]", "range 2", 10.0, fix, real),
            **self.switch(f"{volts_range}:AUTO", "autorange 2", True),
        }

    def _second_range_for(self, volts: float) -> float:
        return next((name for name in self.second_ranges if abs(volts) <= 1.2 * name), 10.0)

    def _read_second(self, start: float) -> str:
        """The certificate of channel 1 does not describe it."""
        settings, volts = self.settings, self.second_voltage(start, self.busy_until)
        if settings["autorange 2"]:
            settings["range 2"] = self._second_range_for(volts)
        nominal = settings["range 2"]
        gain = self.unstated_gain_error * self.random("second gain", nominal).uniform(-1, 1)
        value = volts * (1 + gain) + self._second_offset
        value += self._white.normal(0, self.noise[nominal] / math.sqrt(settings["nplc"]))
        self._recent_on_second.append(value)
        if settings.get("filter 2", settings["filter"]):
            value = math.fsum(self._recent_on_second) / len(self._recent_on_second)
        return _shown(value, volts, nominal)

    def _fix_range(self, text: str) -> float:
        volts = number(text, 0, 120)
        self.settings["autorange"] = False
        return self._range_for(volts)

    def _range_for(self, volts: float) -> float:
        return next((name for name in self.noise if abs(volts) <= 1.2 * name), 100.0)

    def _read(self) -> str:
        settings = self.settings
        if settings.get("continuous"):
            self.fail(-213)
        start, aperture = max(self.now, self.busy_until), settings["nplc"] / self.lab.mains
        self.busy_until = start + self.conversions * aperture
        if settings["channel"] == 2:
            self._latest = self._read_second(start)
            return self._latest
        volts = self.voltage(start, self.busy_until) if settings["channel"] == 1 else 0.0
        if abs(volts) > 150:
            self.abuse("over 150 V at its input")
        if settings["autorange"]:
            settings["range"] = self._range_for(volts)
        nominal = settings["range"]
        value = self.convert(volts, nominal, start) + self._flicker(start)
        value += self.hidden["offset"] + self.hidden["offset_drift"] * start
        value += self._white.normal(0, self.noise[nominal] / math.sqrt(settings["nplc"]))
        self._recent.append(value)
        if settings["filter"]:
            value = math.fsum(self._recent) / len(self._recent)
        self._latest = _shown(value, volts, nominal)
        return self._latest

    def _fetch(self) -> str:
        if self._latest is None:
            raise Rejected(-230)
        return self._latest


class Keithley2182A(Nanovoltmeter):
    models = ("Keithley 2182A",)
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2182A,4067825,C04  /A02  "
    noise: ClassVar = {0.01: 14e-9, 0.1: 60e-9, 1.0: 150e-9, 10.0: 1.5e-6, 100.0: 50e-6}
    conversions = 4.0
    second_ranges = (0.1, 1.0, 10.0)

    def power_on(self) -> None:
        super().power_on()
        self.settings["continuous"] = True

    def handlers(self) -> Mapping[str, Handler]:
        volts = "[:SENSe[1]]:VOLTage[:DC]"
        channel = f"{volts}[:CHANnel1]"
        return {
            ":SYSTem:LFRequency?": lambda: f"{self.lab.mains:.0f}",
            ":ABORt": lambda: None,
            **self.measuring(f"{channel}:RANGe"),
            **self.setting("[:SENSe[1]]:FUNCtion", "function", "VOLT", _volts, '"{}:DC"'.format),
            **self.setting("[:SENSe[1]]:CHANnel", "channel", 1, lambda n: int(number(n, 0, 2))),
            **self.number(f"{volts}:NPLCycles", "nplc", 5.0, 0.01, self.lab.mains),
            **self.switch(f"{channel}:DFILter[:STATe]", "filter", True),
            **self.switch(f"{channel}:LPASs[:STATe]", "analog filter", False),
            **self.switch(f"{channel}:REFerence:STATe", "relative", False),
            **self.measuring_on_second(f"{volts}:CHANnel2:RANGe"),
            **self.switch(f"{volts}:CHANnel2:DFILter[:STATe]", "filter 2", True),
            **self.switch(f"{volts}:CHANnel2:LPASs[:STATe]", "analog filter 2", False),
            **self.switch(f"{volts}:CHANnel2:REFerence:STATe", "relative 2", False),
            **self.switch(":SYSTem:AZERo[:STATe]", "autozero", True),
            **self.switch(":SYSTem:FAZero[:STATe]", "front autozero", True),
            **self.switch(":SYSTem:LSYNc[:STATe]", "line sync", False),
            **self.switch(":INITiate:CONTinuous", "continuous", False),
        }


class Agilent34420A(Nanovoltmeter):
    models = ("Agilent 34420A",)
    stop_bits = 2
    identity = "HEWLETT-PACKARD,34420A,0,10.0-5.0-3.0"
    no_error = '+0,"No error"'
    queue_length = 20
    noise: ClassVar = {1e-3: 16e-9, 0.01: 18e-9, 0.1: 1e-7, 1.0: 1e-6, 10.0: 4.5e-6, 100.0: 1.1e-4}
    conversions = 2.65
    second_ranges = (1e-3, 0.01, 0.1, 1.0, 10.0)

    def handlers(self) -> Mapping[str, Handler]:
        volts = "[:SENSe[1]]:VOLTage[:DC]"
        terminals = {1: "FRON", 2: "FRON2"}
        return {
            ":SYSTem:REMote": lambda: setattr(self, "is_remote", True),
            ":SYSTem:LOCal": self.go_to_local,
            **self.measuring(f"{volts}:RANGe"),
            **self.measuring_on_second(":SENSe2:VOLTage[:DC]:RANGe"),
            **self.setting("[:SENSe[1]]:FUNCtion", "function", "VOLT", _volts, '"{}"'.format),
            **self.setting(":ROUTe:TERMinals", "channel", 1, _terminal, terminals.__getitem__),
            **self.setting(f"{volts}:NPLCycles", "nplc", 10.0, _offered_nplc, real),
            **self.switch(":INPut:FILTer[:STATe]", "filter", False),
            **self.switch(f"{volts}:NULL[:STATe]", "relative", False),
        }


def _shown(value: float, volts: float, nominal: float) -> str:
    step = nominal * 1e-7
    return real(9.9e37 if abs(volts) > 1.2 * nominal else round(value / step) * step)


def _volts(text: str) -> str:
    return choice(text, "VOLTage[:DC]")


def _terminal(text: str) -> int:
    return 2 if choice(text, "FRONt[1]", "FRONt2") == "FRON2" else 1


def _offered_nplc(text: str) -> float:
    asked = number(text, 0, 200)
    return next(nplc for nplc in (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0) if nplc >= asked)


TWINS = (Keithley2182A, Agilent34420A)
