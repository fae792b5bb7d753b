"""HP, Agilent and Keysight 34420A nanovoltmeter."""

from typing import ClassVar

from ..bases.driver import NUMBER, SWITCH
from ..bases.nanovoltmeter import Nanovoltmeter
from ..bases.scpi import WORD, commands
from ..links.link import Framing

_RANGE, _NPLC = ":SENS:VOLT:RANG", ":SENS:VOLT:NPLC"
_AUTORANGE = ":SENS:VOLT:DC:RANG:AUTO ON"
# The filter is a moving average, which correlates readings.
_SWITCHED_OFF = (":INP:FILT:STAT", ":SENS:VOLT:DC:NULL:STAT")
_SECOND_RANGE, _SECOND_AUTORANGE = ":SENS2:VOLT:DC:RANG", ":SENS2:VOLT:DC:RANG:AUTO"
_INTEGRATION_TIMES = (0.02, 0.2, 1, 2, 10, 20, 100, 200)


class Agilent34420A(Nanovoltmeter):
    model = "Agilent 34420A"
    terminal_names: ClassVar = {"input": ("Channel 1 HI", "Channel 1 LO")}
    aliases = ("34420A", "HP 34420A", "Keysight 34420A")
    framing = Framing(stop_bits=2, flow_control="dtr_dsr")
    identity_pattern = r",\s*34420A,"
    allowed = commands(
        r':READ\?|:SYST:(REM|LOC)|:SENS:FUNC(\?| "VOLT:DC")|:ROUT:TERM(\?| FRON[12])',
        _AUTORANGE,
        numbers=(_RANGE, _NPLC, _SECOND_RANGE),
        switches=(*_SWITCHED_OFF, _SECOND_AUTORANGE),
    )
    reply_forms: ClassVar = {
        **dict.fromkeys((":SENS:FUNC", ":ROUT:TERM"), WORD),
        **dict.fromkeys((_RANGE, _NPLC), NUMBER),
        **dict.fromkeys(_SWITCHED_OFF, SWITCH),
    }
    snapshot_headers = tuple(reply_forms)
    voltage_ranges = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0)
    over_range = 1.2
    conversions = 2.65
    integration_header, second_range_header = _NPLC, _SECOND_RANGE
    lowest_second_range, second_switches = 0.001, (_SECOND_AUTORANGE,)

    @classmethod
    def offered_nplc(cls, nplc: float, mains: float) -> float:
        return next((n for n in _INTEGRATION_TIMES if n >= nplc), _INTEGRATION_TIMES[-1])

    def ask_identity(self) -> str:
        if self.link.bus is None and self.link.address.upper().startswith("ASRL"):
            self.write(":SYST:REM")  # on its serial port, this must come first
        return super().ask_identity()

    def initialise(self) -> None:
        if self.link.bus is None:
            self.write(":SYST:REM")
        self.reset()
        self.send_channel(1)
        self.set_word(":SENS:FUNC", '"VOLT:DC"', "VOLT(:DC)?")
        for header in _SWITCHED_OFF:
            self.set_switch(header, False)

    def send_channel(self, channel: int) -> None:
        self.set_word(":ROUT:TERM", f"FRON{channel}", "FRON1?" if channel == 1 else "FRON2")

    def was_switched_on(self) -> bool:
        if self.link.bus is None:
            self.write(":SYST:REM")  # it wakes up in the local state
        return super().was_switched_on()

    def give_back(self) -> None:
        """In the local state it triggers itself."""
        self.link.clear()
        self.select(1)
        self.write(_AUTORANGE)
        super().give_back()

    def go_to_local(self) -> None:
        if self.link.bus is None:
            self.write(":SYST:LOC")
        super().go_to_local()

    def send_voltage_range(self, largest: float) -> None:
        """With no question asked, for a meter that may no longer reply."""
        self.write(f"{_RANGE} {self.voltage_range(largest)[0]:g}")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self.discard_reading()
        self.select(1)
        self.set_integration(_NPLC, self.offered_nplc(nplc, self.mains))
        return self.set_number(_RANGE, nominal)


DRIVERS = (Agilent34420A,)
