"""Fluke's 8845A and 8846A, which follow the 34401A, and the 8588A."""

from typing import Any, ClassVar

from ...core.scpi import Handler, Rejected, choice, number
from ...core.twin import Hidden
from .core import AC, OHMS, BenchMultimeter
from .keysight import Agilent34401A


class Fluke8845A(Agilent34401A):
    models = ("Fluke 8845A",)
    secrets: ClassVar = {
        **Agilent34401A.secrets,
        "other_language": Hidden(False),
        "early_firmware": Hidden(False),
        "filter_after_reset": Hidden(True),  # unconfirmed
    }
    identity = "FLUKE,8845A,9400001,08/02/10-11:53"
    queue_length = 16
    stop_bits = 1
    ranges: ClassVar = Agilent34401A.ranges | {
        "CURR": (1e-4, 1e-3, 0.01, 0.1, 0.4, 1, 3, 10),
        "CURR:AC": (0.01, 0.1, 0.4, 1, 3, 10),
    }
    full_scales: ClassVar = Agilent34401A.full_scales | {10: 10.0}
    test_currents: ClassVar = Agilent34401A.test_currents | {1e6: 10e-6, 1e7: 1e-6, 1e8: 1e-6}
    fuse = 11.0

    def own_handlers(self) -> dict[str, Handler]:
        handlers = super().own_handlers()
        if self.hidden["other_language"]:
            handlers["*IDN?"] = lambda: "FLUKE, 45, 9400001, 2.0 D2.0"
        return handlers

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        if function in AC:
            return {}
        handlers = self.switch(f"{branch}:FILTer[:STATe]", f"{function} analog filter", False)
        if not self.hidden["early_firmware"]:
            header, is_on = f"{branch}:FILTer:DIGital[:STATe]", self.hidden["filter_after_reset"]
            handlers |= self.switch(header, f"{function} averaging", is_on)
        return handlers

    def refuse_in_local(self) -> str | None:
        return '+550,"Command not allowed in local"'


class Fluke8846A(Fluke8845A):
    models = ("Fluke 8846A",)
    identity = "FLUKE,8846A,9400002,08/02/10-11:53"
    ranges: ClassVar = Fluke8845A.ranges | {
        "VOLT:AC": (0.1, 1, 10, 100, 1000),
        "CURR:AC": Fluke8845A.ranges["CURR"],
    }
    test_currents: ClassVar = {10: 5e-3} | Fluke8845A.test_currents | {1e9: 1e-6}
    unstated_gain_error = 18e-6


class Fluke8588A(BenchMultimeter):
    models = ("Fluke 8588A",)
    identity = "FLUKE,8588A,5000000001,1.31"
    ranges: ClassVar = {
        **dict.fromkeys(("VOLT", "VOLT:AC"), (0.1, 1, 10, 100, 1000)),
        **dict.fromkeys(("CURR", "CURR:AC"), (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 30)),
    }
    over_range = 2.02
    full_scales: ClassVar = {30: 30.2, 1000: 1050.0}
    test_currents: ClassVar = {
        1: 0.1,
        10: 10e-3,
        1e2: 10e-3,
        1e3: 1e-3,
        1e4: 100e-6,
        1e5: 100e-6,
        1e6: 10e-6,
        1e7: 1e-6,
        1e8: 100e-9,
        1e9: 10e-9,
    }
    unstated_gain_error = 3e-6
    unstated_function_errors: ClassVar = {"DCI": 10e-6, "ACV": 60e-6, "ACI": 250e-6}
    fuse = 30.2
    noise = 0.08e-6
    digits = 8
    conversions = 1.0
    ac_times: ClassVar = {0.1: 62.0, 1: 6.2, 10: 0.62, 40: 0.156, 100: 0.063, 1000: 0.015}
    default_filter = 40
    overload = "9.91E+37"

    def power_on(self) -> None:
        super().power_on()
        self.settings["continuous"] = True
        self.settings["terminals"] = "REAR" if self.hidden["rear_terminals"] else "FRON"

    @property
    def uses_rear(self) -> bool:
        return self.settings["terminals"] == "REAR"

    def take_nplc(self, text: str) -> float:
        return number(text, 0.001, 10 * self.lab.mains)

    def own(self, key: str, default: Any = None) -> Any:
        if key == "high impedance":
            return self.settings["input"] == "AUTO"
        if key == "compensation":
            return self.settings["FRES mode"] == "TRUE"
        return super().own(key, default)

    def own_handlers(self) -> dict[str, Handler]:
        return {
            **self.word(":ROUTe:TERMinals", "terminals", "FRONt", "REAR"),
            **self.word(":TRIGger:SOURce", "trigger", "IMMediate", "BUS", "EXTernal"),
            **self.switch(":INITiate:CONTinuous", "continuous", False),
            **self.switch(":TRIGger:DELay:AUTO", "automatic delay", True),
            **self.switch(":CALCulate:AVERage:STATe", "averaging", False),
            **self.switch(":CALCulate:MATH:STATe", "mathematics", False),
        }

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        handlers = self.word(f"{branch}:RESolution", f"{function} digits", "DEFault", "MINimum")
        if function in AC:
            return handlers | self.filter_setting(f"{branch}:FILTer", f"{function} filter")
        modes = ("AUTO", "FAST", "MANual")
        handlers |= self.word(f"{branch}:APERture:MODE", f"{function} aperture", *modes)
        if function == "VOLT":
            handlers |= self.word(f"{branch}:IMPedance", "input", "AUTO", "10M", "1M")
        if function in OHMS:
            handlers |= self.switch(f"{branch}:LOWI", f"{function} low current", False)
        if function == "FRES":
            handlers |= self.setting(f"{branch}:MODE", "FRES mode", "NORM", self._take_mode)
        return handlers

    def fix_range(self, function: str, text: str) -> float:
        is_limited = function == "FRES" and self.settings["FRES mode"] == "TRUE"
        if is_limited and number(text, 0, 3e9) > 20.2e3:
            raise Rejected(-222)
        return super().fix_range(function, text)

    def read(self) -> str | None:
        if self.settings["continuous"]:
            raise Rejected(-213)
        return super().read()

    def show_reading(self, value: float) -> str:
        if self.own("digits") != "MIN":
            value = round(value / self.range, 6) * self.range
        return f"{value:+.9E}"

    def _take_mode(self, text: str) -> str:
        mode = choice(text, "NORMal", "TRUE", "HIV")
        if mode == "HIV":
            self.abuse("200 V on its terminals, in its high-voltage mode")
        if mode == "TRUE" and self.settings["FRES range"] > 1e4:
            raise Rejected(-221)
        return mode
