"""The 34401A, and the Truevolt meters that followed it."""

from typing import ClassVar

from ...core.scpi import Handler, Rejected
from ...core.twin import Hidden
from .core import AC, BenchMultimeter, next_offered

_DEVICE_ERROR = 8


class Agilent34401A(BenchMultimeter):
    models = ("Agilent 34401A",)
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    no_error = '+0,"No error"'
    queue_length = 20
    stop_bits = 2
    ranges: ClassVar = {
        "VOLT": (0.1, 1, 10, 100, 1000),
        "VOLT:AC": (0.1, 1, 10, 100, 750),
        "CURR": (0.01, 0.1, 1, 3),
        "CURR:AC": (1, 3),
    }
    test_currents: ClassVar = {
        1e2: 1e-3,
        1e3: 1e-3,
        1e4: 100e-6,
        1e5: 10e-6,
        1e6: 5e-6,
        1e7: 500e-9,
        1e8: 500e-9,
    }
    ac_times: ClassVar = {3: 7.0, 20: 1.0, 200: 0.6}
    default_filter = 20
    integration_times: ClassVar[tuple[float, ...]] = (0.02, 0.2, 1, 10, 100)
    needs_remote = True

    def take_nplc(self, text: str) -> float:
        return next_offered(text, self.integration_times)

    def own_handlers(self) -> dict[str, Handler]:
        return {
            ":SYSTem:REMote": lambda: self._take_control(True),
            ":SYSTem:LOCal": lambda: self._take_control(False),
            ":ROUTe:TERMinals?": lambda: "REAR" if self.uses_rear else "FRON",
            **self.word(":TRIGger:SOURce", "trigger", "IMMediate", "BUS", "EXTernal"),
            **self.number(":TRIGger:COUNt", "triggers", 1, 1, 50000),
            **self.number(":SAMPle:COUNt", "samples", 1, 1, 50000),
            **self.switch(":TRIGger:DELay:AUTO", "automatic delay", True),
            **self.switch(":CALCulate:STATe", "mathematics", False),
            **self.switch("[:SENSe]:ZERO:AUTO", "autozero", True),
            **self.switch(":INPut:IMPedance:AUTO", "high impedance", False),
            **self.filter_setting("[:SENSe]:DETector:BANDwidth", "filter"),
        }

    def read(self) -> str | None:
        if self.needs_remote and not self.is_remote:
            return self.refuse_in_local()
        if self.settings["trigger"] != "IMM":
            return None
        if (reading := super().read()) == self.overload:
            self.events |= _DEVICE_ERROR  # with nothing in the error queue
        return reading

    def refuse_in_local(self) -> str | None:
        raise Rejected(550, "Command not allowed in local")

    def _take_control(self, is_remote: bool) -> None:
        if self.on_gpib and self.needs_remote:
            raise Rejected(514, "Command allowed only with RS-232")
        self.is_remote = is_remote


class Keysight34461A(Agilent34401A):
    models = ("Keysight 34461A",)
    secrets: ClassVar = {**Agilent34401A.secrets, "other_language": Hidden(False)}
    identity = "Keysight Technologies,34461A,MY53200001,A.03.03-03.15-03.03-00.52-04-03"
    stop_bits = 1
    ranges: ClassVar = Agilent34401A.ranges | dict.fromkeys(
        ("CURR", "CURR:AC"), (1e-4, 1e-3, 0.01, 0.1, 1, 3)
    )
    ac_times: ClassVar = {3: 2.5, 20: 0.625, 200: 0.025}
    noise = 0.3e-6
    digits = 8
    needs_remote = False

    def own_handlers(self) -> dict[str, Handler]:
        handlers = super().own_handlers() | self.switch(":CALCulate:SCALe:STATe", "scaling", False)
        if self.hidden["other_language"]:
            handlers["*IDN?"] = lambda: "Agilent Technologies,34401A,0,A.03.03"
        return handlers

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        """Four-wire resistance has no autozero to switch, and a query of it gets no reply."""
        handlers = self.switch(f"{branch}:NULL[:STATe]", f"{function} null", False)
        if function in AC:
            return handlers | self.filter_setting(f"{branch}:BANDwidth", f"{function} filter")
        if function != "FRES":
            handlers |= self.switch(f"{branch}:ZERO:AUTO", f"{function} autozero", True)
        if function == "VOLT":
            handlers |= self.switch(f"{branch}:IMPedance:AUTO", "high impedance", False)
        return handlers


class Keysight34460A(Keysight34461A):
    models = ("Keysight 34460A",)
    identity = "Agilent Technologies,34460A,MY53100001,A.01.10-02.25-01.10-00.35-01-01"
    unstated_gain_error = 50e-6

    @property
    def uses_rear(self) -> bool:
        return False

    def own_handlers(self) -> dict[str, Handler]:
        handlers = super().own_handlers()
        del handlers[":ROUTe:TERMinals?"]
        return handlers


class Keysight34465A(Keysight34461A):
    models = ("Keysight 34465A",)
    identity = "Keysight Technologies,34465A,MY54500001,A.03.03-03.15-03.03-00.52-05-02"
    ranges: ClassVar = Keysight34461A.ranges | {"CURR": (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 3)}
    test_currents: ClassVar = Keysight34461A.test_currents | {1e9: 500e-9}
    integration_times = (0.02, 0.06, 0.2, 1, 10, 100)
    noise = 0.15e-6

    def function_handlers(self, function: str, branch: str) -> dict[str, Handler]:
        handlers = super().function_handlers(function, branch)
        if function == "FRES":
            handlers |= self.switch(f"{branch}:OCOMpensated", "compensation", False)
        return handlers


class Keysight34470A(Keysight34465A):
    models = ("Keysight 34470A",)
    identity = "Keysight Technologies,34470A,MY54700001,A.03.03-03.15-03.03-00.52-05-02"
    unstated_gain_error = 12e-6
    noise = 0.1e-6
