"""Fluke 1594A and 1595A Super-Thermometers, and the Fluke 1529 Chub-E4."""

import math
import re
from typing import Any, ClassVar

from ..bases.driver import NUMBER, Driver
from ..errors import InstrumentError, NoReplyError
from ..links.link import Framing

_LONGEST_ERROR_QUEUE = 16
_MEASURING = 16
_NO_READING = -230
# Each reads its channels in turn, so a channel's next reading may be this far off.
_LONGEST_SCAN, _POLL_INTERVAL = 120.0, 1.0
# Beyond these no probe on a resistor has a temperature: it is open or shorted.
_COLDEST, _HOTTEST = -273.15, 2000.0


class _Readout(Driver):
    """Measures by itself, as its front panel has set it up. A query gives its latest reading."""

    kind = "thermometer"
    framing = Framing(write_end="\r", read_end="\r")
    channels: ClassVar[int]
    _has_error_query = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._last: dict[int, tuple[str, float]] = {}

    def read(self, **kwargs: Any) -> str:
        """Some links deliver the line feed after a reply's return as a message of its own."""
        return super().read() or super().read()

    def found_errors(self) -> list[str]:
        """That it has this query is not confirmed."""
        try:
            with self.patience(1.0):
                return self.error_queue("SYST:ERR?", _LONGEST_ERROR_QUEUE * self._has_error_query)
        except NoReplyError:
            self._has_error_query = False
            self.link.clear()
            return []

    def read_temperature(self, channel: int) -> float:
        while (celsius := self.temperature_if_new(channel)) is None:
            self.clock.sleep(_POLL_INTERVAL)
        return celsius

    def temperature_if_new(self, channel: int) -> float | None:
        """The same reading is never given twice, for a channel that has stopped keeps its last."""
        (value, unit, stamp), now = self._latest(channel), self.clock.monotonic()
        before, since = self._last.get(channel, ("", now))
        if stamp != before:
            self._last[channel] = stamp, now
            return self._celsius(value, unit, channel)
        if now > since + _LONGEST_SCAN:
            raise InstrumentError(
                f"{self.name} ({self.model}): channel {channel} gives no new readings. "
                "See on its front panel that the channel is on and that it measures."
            )
        return None

    def _latest(self, channel: int) -> tuple[float, str, str]:
        """The value, its unit and its time, as the instrument writes that."""
        raise NotImplementedError

    def _celsius(self, value: float, unit: str, channel: int) -> float:
        if unit not in ("C", "F", "K"):
            raise InstrumentError(
                f"{self.name} ({self.model}): channel {channel} shows no temperature, but the unit "
                f"{unit!r}. Give the channel its probe's coefficients on the front panel."
            )
        celsius = {"C": value, "F": (value - 32) / 1.8, "K": value - 273.15}[unit]
        return celsius if _COLDEST < celsius < _HOTTEST else math.nan


class Fluke1594A(_Readout):
    model = "Fluke 1594A"
    aliases = ("1594A", "1595A", "Fluke 1595A", "Super-Thermometer")
    identity_pattern = r"(?i)^(FLUKE|HART)[^,]*,\s*159[45]"
    allowed = re.compile(r"\*IDN\?|SYST:ERR\?|FETC\? [0-9]{1,2}|STAT:OPER:COND\?")
    channels = 24

    def initialise(self) -> None:
        self.link.clear()
        self.ask_integer("STAT:OPER:COND?")

    def is_fault(self, error: str) -> bool:
        return not error.startswith(str(_NO_READING)) and super().is_fault(error)

    def _latest(self, channel: int) -> tuple[float, str, str]:
        if not self.ask_integer("STAT:OPER:COND?") & _MEASURING:
            raise InstrumentError(
                f"{self.name} ({self.model}) is not measuring. Start it on its front panel."
            )
        query = f"FETC? {channel}"
        form = rf"({NUMBER}),([A-Z]),([0-9]+),([0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}} [0-9:]{{8}})"
        try:
            match = self.ask_matching(query, form)
        except NoReplyError:  # which is how it says that the channel has no reading
            if any(error.startswith(str(_NO_READING)) for error in self.found_errors()):
                raise InstrumentError(
                    f"{self.name} ({self.model}) has no reading of channel {channel}. "
                    "Switch the channel on, or correct the probe's channel."
                ) from None
            raise
        if int(match[3]) != channel:
            raise self.garbled(query, match[0])
        return float(match[1]), match[2], match[4]


class Fluke1529(_Readout):
    """Reads the long format, for the short one hides the unit and the time."""

    model = "Fluke 1529"
    aliases = ("1529", "Hart 1529", "Chub-E4", "Fluke 1529 Chub-E4")
    identity_pattern = r"(?i)^(FLUKE|HART)[^,]*,\s*1529"
    allowed = re.compile(r"\*IDN\?|SYST:ERR\?|FETC\? [1-4]|FORM:STAM ON")
    channels = 4

    def initialise(self) -> None:
        self.link.clear()
        self.write("FORM:STAM ON")

    def _latest(self, channel: int) -> tuple[float, str, str]:
        query = f"FETC? {channel}"
        reply = self.ask(query)
        if re.fullmatch(NUMBER, reply):  # it has been off, and has the short format again
            self.write("FORM:STAM ON")
            reply = self.ask(query)
        form = rf"[01],([1-4]),({NUMBER}),([^,]{{1,4}})((?:,[0-9]+){{6}})"
        match = re.fullmatch(form, reply.replace(" ", ""))
        if not match or int(match[1]) != channel:
            raise self.garbled(query, reply)
        return float(match[2]), match[3], match[4]


DRIVERS = (Fluke1594A, Fluke1529)
