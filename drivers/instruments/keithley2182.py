"""Keithley 2182 and 2182A nanovoltmeter, on channel 1."""

from typing import ClassVar

from ..bases.driver import NUMBER, SWITCH
from ..bases.scpi import WORD, ScpiMeter, commands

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


class Keithley2182(ScpiMeter):
    model = "Keithley 2182A"
    terminal_names: ClassVar = {"input": ("Channel 1 HI", "Channel 1 LO")}
    aliases = ("2182A", "2182", "Keithley 2182")
    identity_pattern = r"^KEITHLEY.*,\s*MODEL 2182"
    allowed = commands(
        r":READ\?|:SYST:LFR\?|:SENS:FUNC(\?| 'VOLT')",
        numbers=(_RANGE, _NPLC, ":SENS:CHAN"),
        switches=tuple(_SWITCHES),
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

    @classmethod
    def offered_nplc(cls, nplc: float, mains: float) -> float:
        return min(max(nplc, 0.01), mains)  # one second at most

    def initialise(self) -> None:
        self.reset()
        self.set_word(":SENS:FUNC", "'VOLT'", "VOLT(:DC)?")
        self.set_number(":SENS:CHAN", 1)
        for header, on in _SWITCHES.items():
            self.set_switch(header, on)

    def give_back(self) -> None:
        self.link.clear()
        self.write(":SENS:VOLT:CHAN1:RANG:AUTO ON")
        self.write(":INIT:CONT ON")
        super().give_back()

    def send_voltage_range(self, largest: float) -> None:
        """With no question asked, for a meter that may no longer reply."""
        self.write(f"{_RANGE} {self.voltage_range(largest)[0]:g}")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self.discard_reading()
        self.set_integration(_NPLC, self.offered_nplc(nplc, self.mains))
        return self.set_number(_RANGE, nominal)


DRIVERS = (Keithley2182,)
