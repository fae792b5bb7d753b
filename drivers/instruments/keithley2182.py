"""Keithley 2182 and 2182A nanovoltmeter."""

from typing import ClassVar

from ..bases.driver import NUMBER, SWITCH
from ..bases.nanovoltmeter import Nanovoltmeter
from ..bases.scpi import WORD, commands

_RANGE, _NPLC = ":SENS:VOLT:CHAN1:RANG", ":SENS:VOLT:NPLC"
_SWITCHES = {
    ":INIT:CONT": False,
    ":SENS:VOLT:CHAN1:RANG:AUTO": False,
    # A moving filter correlates readings, and carries old ones across a reversal.
    ":SENS:VOLT:CHAN1:DFIL:STAT": False,
    ":SENS:VOLT:CHAN1:LPAS:STAT": False,
    ":SENS:VOLT:CHAN1:REF:STAT": False,
    ":SYST:AZER:STAT": True,
    ":SYST:FAZ:STAT": True,
    ":SYST:LSYN:STAT": True,
}
_SECOND_RANGE = ":SENS:VOLT:CHAN2:RANG"
_SECOND_SWITCHES = tuple(key.replace("CHAN1", "CHAN2") for key in _SWITCHES if "CHAN1" in key)


class Keithley2182(Nanovoltmeter):
    model = "Keithley 2182A"
    terminal_names: ClassVar = {"input": ("Channel 1 HI", "Channel 1 LO")}
    aliases = ("2182A", "2182", "Keithley 2182")
    identity_pattern = r"^KEITHLEY.*,\s*MODEL 2182"
    allowed = commands(
        r":READ\?|:SYST:LFR\?|:SENS:FUNC(\?| 'VOLT')",
        numbers=(_RANGE, _NPLC, ":SENS:CHAN", _SECOND_RANGE),
        switches=(*_SWITCHES, *_SECOND_SWITCHES),
    )
    reply_forms: ClassVar = {
        ":SENS:FUNC": WORD,
        **dict.fromkeys((":SENS:CHAN", _RANGE, _NPLC, ":SYST:LFR"), NUMBER),
        **dict.fromkeys(_SWITCHES, SWITCH),
    }
    snapshot_headers = tuple(reply_forms)
    warm_up = 2.5 * 3600
    voltage_ranges = (0.01, 0.1, 1.0, 10.0, 100.0)
    over_range = 1.2
    conversions = 4.0
    integration_header, second_range_header = _NPLC, _SECOND_RANGE
    lowest_second_range, second_switches = 0.1, _SECOND_SWITCHES

    @classmethod
    def offered_nplc(cls, nplc: float, mains: float) -> float:
        return min(max(nplc, 0.01), mains)  # one second at most

    def initialise(self) -> None:
        self.reset()
        self.set_word(":SENS:FUNC", "'VOLT'", "VOLT(:DC)?")
        self.send_channel(1)
        for header, on in _SWITCHES.items():
            self.set_switch(header, on)

    def send_channel(self, channel: int) -> None:
        self.set_number(":SENS:CHAN", channel)

    def give_back(self) -> None:
        self.link.clear()
        self.select(1)
        self.write(":SENS:VOLT:CHAN1:RANG:AUTO ON")
        self.write(":INIT:CONT ON")
        super().give_back()

    def send_voltage_range(self, largest: float) -> None:
        """With no question asked, for a meter that may no longer reply."""
        self.write(f"{_RANGE} {self.voltage_range(largest)[0]:g}")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self.discard_reading()
        self.select(1)
        self.set_integration(_NPLC, self.offered_nplc(nplc, self.mains))
        return self.set_number(_RANGE, nominal)


DRIVERS = (Keithley2182,)
