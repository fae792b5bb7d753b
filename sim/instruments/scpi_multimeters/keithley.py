"""Keithley's 2000, 2001 and 2002, and the DMM6500 and DMM7510, which only look like them."""

from typing import Any, ClassVar

from ...core.scpi import Handler, Rejected, boolean, choice, number
from ...core.twin import Hidden
from .core import AC, BenchMultimeter

_UNITS = {"VOLT": "VDC", "VOLT:AC": "VAC", "CURR": "ADC", "CURR:AC": "AAC", "RES": "OHM"}


class Keithley2000(BenchMultimeter):
    models = ("Keithley 2000",)
    secrets: ClassVar = {**BenchMultimeter.secrets, "filter_after_reset": Hidden(True)}
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,1234567,A19  /A02  "
    serial_settings = (4800, 8, "none")
    ranges: ClassVar = {
        "VOLT": (0.1, 1, 10, 100, 1000),
        "VOLT:AC": (0.1, 1, 10, 100, 750),
        "CURR": (0.01, 0.1, 1, 3),
        "CURR:AC": (1, 3),
    }
    full_scales: ClassVar = {3: 3.1, 750: 757.5, 1000: 1010.0}
    test_currents: ClassVar = {
        1e2: 1e-3,
        1e3: 1e-3,
        1e4: 100e-6,
        1e5: 10e-6,
        1e6: 10e-6,
        1e7: 700e-9,
        1e8: 700e-9,
    }
    has_choice_of_input = False
    conversions = 3.0
    default_nplc = 1.0
    longest_nplc = 10.0
    ac_times: ClassVar = {3: 2.0, 30: 0.7, 300: 0.3}
    default_filter = 30
    says_dc = True
    overload = "+9.9E37"

    def power_on(self) -> None:
        super().power_on()
        self.settings["continuous"] = True
        self._elements = ["READ", "UNIT"]  # no reset changes these

    def take_nplc(self, text: str) -> float:
        return number(text, 0.01, self.longest_nplc)

    def own_handlers(self) -> dict[str, Handler]:
        return {
            ":SYSTem:REMote": lambda: self._take_control(True),
            ":SYSTem:LOCal": lambda: self._take_control(False),
            ":SYSTem:FRSWitch?": lambda: "0" if self.uses_rear else "1",
            ":FORMat:ELEMents": self._choose_elements,
            ":FORMat:ELEMents?": lambda: ",".join(self._elements),
            **self.switch(":INITiate:CONTinuous", "continuous", False),
            **self.setting(":SYSTem:AZERo:STATe", "autozero", True, self._autozero, "{:d}".format),
        }

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        is_on = self.hidden["filter_after_reset"]
        handlers = self.switch(f"{branch}:AVERage[:STATe]", f"{function} averaging", is_on)
        handlers |= self.switch(f"{branch}:REFerence:STATe", f"{function} null", False)
        if function in AC and len(self.ac_times) > 1:
            handlers |= self.filter_setting(f"{branch}:DETector:BANDwidth", f"{function} filter")
        return handlers

    def read(self) -> str | None:
        if self.settings["continuous"]:
            self.fail(-213)
        unit = _UNITS.get(self.function, "OHM4W") * ("UNIT" in self._elements)
        return f"{super().read()}{unit}"

    def _choose_elements(self, *words: str) -> None:
        self._elements = [choice(word, "READing", "UNITs", "CHANnel") for word in words]

    def _autozero(self, text: str) -> bool:
        if self.settings["continuous"]:
            raise Rejected(-221)
        return boolean(text)

    def _take_control(self, is_remote: bool) -> None:
        if self.on_gpib:
            raise Rejected(-221)
        self.is_remote = is_remote


class Keithley2001(Keithley2000):
    models = ("Keithley 2001",)
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2001,0654321,B17  /A02  "
    ranges: ClassVar = {
        "VOLT": (0.2, 2, 20, 200, 1000),
        "VOLT:AC": (0.2, 2, 20, 200, 750),
        **dict.fromkeys(("CURR", "CURR:AC"), (200e-6, 2e-3, 0.02, 0.2, 2)),
    }
    over_range = 1.05
    full_scales: ClassVar = {750: 775.0, 1000: 1100.0}
    test_currents: ClassVar = {
        20: 9.2e-3,
        200: 0.98e-3,
        2e3: 0.98e-3,
        2e4: 89e-6,
        2e5: 7e-6,
        2e6: 770e-9,
        2e7: 70e-9,
        2e8: 4.4e-9,
    }
    highest_four_wire = 2e5
    highest_undivided = 20.0
    unstated_gain_error = 18e-6
    fuse = 2.1
    noise = 0.2e-6
    ac_times: ClassVar = {20: 0.5}
    default_filter = 20

    def own_handlers(self) -> dict[str, Handler]:
        kinds = self.word(":SYSTem:AZERo:TYPE", "kind of autozero", "NORMal", "SYNChronous")
        return super().own_handlers() | kinds

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        handlers = super().function_handlers(function, branch)
        if function == "FRES":
            handlers |= self.switch(f"{branch}:OCOMpensated", "compensation", False)
        return handlers

    def show_range(self, function: str, name: float) -> str:
        return f"{self.full_scale(function, name):+.6E}"


class Keithley2002(Keithley2001):
    models = ("Keithley 2002",)
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2002,4108585,B02  /A02  "
    test_currents: ClassVar = {
        20: 7.2e-3,
        200: 960e-6,
        2e3: 960e-6,
        2e4: 96e-6,
        2e5: 9.6e-6,
        2e6: 1.9e-6,
        2e7: 1.4e-6,
        2e8: 1.4e-6,
    }
    highest_four_wire = 2e6
    unstated_gain_error = 8e-6
    longest_nplc = 50.0
    noise = 0.08e-6
    digits = 9

    def own_handlers(self) -> dict[str, Handler]:
        precision = self.word(":FORMat:EXPonent", "format", "NORMal", "HPRecision")
        return super().own_handlers() | precision

    def show_reading(self, value: float) -> str:
        return f"{value:+.14E}" if self.settings["format"] == "HPR" else f"{value:+.7E}"


class KeithleyDMM6500(BenchMultimeter):
    models = ("Keithley DMM6500",)
    secrets: ClassVar = {**BenchMultimeter.secrets, "other_language": Hidden(False)}
    identity = "KEITHLEY INSTRUMENTS,MODEL DMM6500,04500001,1.7.12b"
    no_error = '0,"No error;0;0 0"'
    queue_length = 1000
    ranges: ClassVar = {
        "VOLT": (0.1, 1, 10, 100, 1000),
        "VOLT:AC": (0.1, 1, 10, 100, 750),
        "CURR": (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 3),
        "CURR:AC": (1e-3, 0.01, 0.1, 1, 3),
    }
    full_scales: ClassVar = {3: 3.1, 700: 707.0, 750: 757.5, 1000: 1010.0}
    test_currents: ClassVar = {1: 10e-3, 10: 10e-3} | Keithley2000.test_currents
    four_wire_only = (1,)
    conversions = 3.0
    default_nplc = 1.0
    noise = 0.3e-6
    digits = 8
    ac_times: ClassVar = Keithley2000.ac_times
    default_filter = 3
    says_dc = True
    overload = "9.9e+37"

    def execute(self, message: str) -> None:
        if self.hidden["other_language"] and not message.startswith("*"):
            self.fail(-285, "TSP Syntax error at line 1")
        else:
            super().execute(message)

    def take_nplc(self, text: str) -> float:
        return number(text, 0.0005, 15 if self.lab.mains == 60 else 12)

    def own(self, key: str, default: Any = None) -> Any:
        if key == "high impedance":
            return self.settings["input"] == "AUTO"
        return super().own(key, default)

    def own_handlers(self) -> dict[str, Handler]:
        return {
            "*LANG?": lambda: "TSP" if self.hidden["other_language"] else "SCPI",
            "*LANG": lambda name: self.abuse("its stored language was changed"),
            ":ROUTe:TERMinals?": lambda: "REAR" if self.uses_rear else "FRON",
            **self.setting("[:SENSe[1]]:COUNt", "samples", 1, lambda n: int(number(n, 1, 1e6))),
            **self.setting(
                ":FORMat:ASCii:PRECision", "figures", 0, lambda n: int(number(n, 0, 16))
            ),
        }

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        handlers = self.switch(f"{branch}:AVERage[:STATe]", f"{function} averaging", False)
        handlers |= self.switch(f"{branch}:RELative:STATe", f"{function} null", False)
        if function in AC:
            header = f"{branch}:DETector:BANDwidth"
            return handlers | self.filter_setting(header, f"{function} filter")
        handlers |= self.switch(f"{branch}:AZERo[:STATe]", f"{function} autozero", True)
        if function == "VOLT":
            handlers |= self.word(f"{branch}:INPutimpedance", "input", "MOHM10", "AUTO")
        if function == "FRES":
            header, show = f"{branch}:OCOMpensated", {None: "AUTO", True: "ON", False: "OFF"}
            handlers |= self.setting(
                header, "compensation", None, self._compensate, show.__getitem__
            )
        return handlers

    def fix_range(self, function: str, text: str) -> float:
        if function == "FRES" and self.settings["compensation"] and number(text, 0, 2e9) > 12e3:
            raise Rejected(-221)
        return super().fix_range(function, text)

    def show_range(self, function: str, name: float) -> str:
        return f"{name:g}"

    def show_reading(self, value: float) -> str:
        return f"{value:.{(self.settings['figures'] or 7) - 1}E}"

    def _compensate(self, text: str) -> bool:
        if boolean(text) and self.settings["FRES range"] > 1e4:
            raise Rejected(-221)
        return boolean(text)


class KeithleyDMM7510(KeithleyDMM6500):
    models = ("Keithley DMM7510",)
    identity = "KEITHLEY INSTRUMENTS,MODEL DMM7510,04400001,1.7.12b"
    ranges: ClassVar = KeithleyDMM6500.ranges | {"VOLT:AC": (0.1, 1, 10, 100, 700)}
    test_currents: ClassVar = KeithleyDMM6500.test_currents | {1e9: 700e-9}
    unstated_gain_error = 12e-6
    noise = 0.1e-6
