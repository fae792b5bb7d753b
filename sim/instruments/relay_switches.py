"""Switching mainframes. What they report is their memory, whatever the contacts do."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import ClassVar

from ..core.device import Device
from ..core.scpi import Handler, Rejected, ScpiDevice
from ..core.terminals import SourceTwin
from ..core.twin import Hidden
from .scanner import SwitchTwin

_TRAVEL = 0.03
_UNSTATED = {"thermal_emf": 3e-6, "insulation": 1e10, "contact_resistance": 1.0}


class RelayTwin(SwitchTwin, Device):
    secrets: ClassVar = {
        "stays_closed": Hidden(0),  # a relay that welds when it first closes
        "stays_open": Hidden(0),
        "latches": Hidden(True),  # through a cut of the power
        "empty_slot": Hidden(0),
        "relay_emf": Hidden(None, "V"),
    }
    slots: ClassVar[int]
    per_slot: ClassVar[int] = 1000

    def set_up(self) -> None:
        super().set_up()
        self.remembered: set[int] = set()
        self.contacts: dict[int, float] = {}
        """Those that are closed, and since when."""
        self.done_at = 0.0
        self._facts: dict[int, list[float]] = {}

    def power_on(self) -> None:
        super().power_on()
        self.remembered = set()
        if not self.hidden["latches"]:
            self._fall_to(set())

    def has(self, relay: int) -> bool:
        slot, number = divmod(relay, self.per_slot)
        return self.has_card(slot) and number > 0

    def has_card(self, slot: int) -> bool:
        return 1 <= slot <= self.slots and slot != self.hidden["empty_slot"]

    def shift(self, close: Iterable[int] = (), open_: Iterable[int] = ()) -> None:
        closing, opening, before = set(close), set(open_), set(self.contacts)
        self.remembered = (self.remembered - opening) | closing
        self.done_at = self.now + _TRAVEL
        is_live = self._is_live()
        self._fall_to((before - opening) | closing)
        if is_live and set(self.contacts) != before:
            self.abuse("switched under voltage")

    def open_all(self) -> None:
        self.shift(open_={*self.contacts, *self.remembered})

    def conductance(self, relay: int) -> float:
        contact, leak, *_ = self._facts_of(relay)
        if relay in self.contacts:
            return 1 / (contact * self._limit("contact_resistance"))
        return leak / self._limit("insulation")

    def thermal(self, relay: int, time: float) -> float:
        """It starts with the heat of the coil's pulse, and settles."""
        if relay not in self.contacts:
            return 0.0
        _, _, first, last, pace = self._facts_of(relay)
        left = math.exp(min(self.contacts[relay] - time, 0) / (5 + 55 * pace))
        share = 2 * (last + (first - last) * left) - 1
        return share * (self.hidden["relay_emf"] or self._limit("thermal_emf"))

    def emf(self, line: str, time: float) -> float:
        chosen = (one for one in self._on_lines() if one["line"] == line)
        return sum(self.thermal(relay, time) for one in chosen for relay in one["relays"])

    def judge(self, volts: float) -> None:
        if abs(volts) > 1.001 * self.stated["limits"]["voltage"]:
            self.abuse("beyond its voltage limit")

    def _limit(self, key: str) -> float:
        return _UNSTATED[key] if self.stated.get(key) is None else self.stated[key]

    def _facts_of(self, relay: int) -> list[float]:
        if relay not in self._facts:
            drawn = self.random("relay", relay).uniform(size=5).tolist()
            self._facts[relay] = drawn if self.lab.calibration_errors else [0.5] * 5
        return self._facts[relay]

    def _fall_to(self, closed: set[int]) -> None:
        closed = (closed | (self.contacts.keys() & {self.hidden["stays_closed"]})) - {
            self.hidden["stays_open"]
        }
        self.contacts = {relay: self.contacts.get(relay, self.now) for relay in sorted(closed)}
        self.lines = {"A": 0, "B": 0} | {one["line"]: one["channel"] for one in self._on_lines()}
        if self.on_change:
            self.on_change()

    def _on_lines(self) -> list[Mapping]:
        listed = (one for one in self.stated.get("connections", ()) if one.get("line"))
        return [one for one in listed if self.contacts.keys() >= set(one["relays"])]

    def _is_live(self) -> bool:
        wired = {port["item"] for port in self.stated.get("ports", ())}
        sources = (twin for twin in self.lab.twins.values() if isinstance(twin, SourceTwin))
        if rated := self.stated.get("live_voltage"):
            return any(
                abs(twin.output(self.now, self.now + 1e-3)) > 1.002 * rated for twin in sources
            )
        return any(twin.operating and (twin.name in wired or not wired) for twin in sources)


class _Keysight(RelayTwin, ScpiDevice):
    no_error = '+0,"No error"'

    def handlers(self) -> Mapping[str, Handler]:
        return {
            ":ROUTe:CLOSe": lambda *parts: self.shift(close=self._channels(parts)),
            ":ROUTe:OPEN": lambda *parts: self.shift(open_=self._channels(parts)),
            ":ROUTe:CLOSe?": lambda *parts: ",".join(
                str(int(relay in self.remembered)) for relay in self._channels(parts)
            ),
        }

    def _channels(self, parts: tuple[str, ...]) -> list[int]:
        if not re.fullmatch(r"\(@\d+(:\d+)?(,\d+(:\d+)?)*\)", text := ",".join(parts)):
            raise Rejected(-102)
        spans = ([int(end) for end in one.split(":")] for one in text[2:-1].split(","))
        relays = [relay for span in spans for relay in range(span[0], span[-1] + 1)]
        if not all(map(self.has, relays)):
            raise Rejected(-222)
        return relays


class Keysight34970A(_Keysight):
    models = ("Keysight 34970A",)
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    serial_settings = (115200, 8, "none")
    slots, per_slot = 3, 100

    def handlers(self) -> Mapping[str, Handler]:
        return {
            **super().handlers(),
            "*RST": self.open_all,
            ":ROUTe:DONE?": lambda: str(int(self.now >= self.done_at)),
            ":SYSTem:CTYPe?": self._card,
        }

    def _card(self, slot: str) -> str:
        if slot not in ("100", "200", "300"):
            raise Rejected(-222)
        card = "34904A,0,1.0" if self.has_card(int(slot) // 100) else "0,0,0"
        return f"{self.identity.split(',')[0]},{card}"


class Keysight34972A(Keysight34970A):
    models = ("Keysight 34972A",)
    identity = "Keysight Technologies,34972A,MY49000001,1.17-1.12-02-02"
    serial_settings = Device.serial_settings


class Keysight34980A(_Keysight):
    models = ("Keysight 34980A",)
    identity = "Agilent Technologies,34980A,MY44000001,2.51-2.43-2.07-1.05"
    slots = 8

    def handlers(self) -> Mapping[str, Handler]:
        return {**super().handlers(), ":ROUTe:OPEN:ALL": self._open, ":SYSTem:CTYPe?": self._card}

    def _open(self, slot: str = "ALL") -> None:
        relays = {*self.contacts, *self.remembered}
        self.shift(open_=[relay for relay in relays if slot in ("ALL", str(relay // 1000))])

    def _card(self, slot: str) -> str:
        is_there = slot.isdecimal() and self.has_card(int(slot))
        return f'"Agilent Technologies,{"34934A-8x64,MY00000001,1.01" if is_there else "0,0,0"}"'


class Keithley3706A(RelayTwin):
    models = ("Keithley 3706A",)
    slots = 6

    def execute(self, message: str) -> None:
        """A statement that fails gives no reply."""
        statement = message.replace(" ", "").replace('"', "'")
        if statement.upper() == "*IDN?":
            self.reply("KEITHLEY INSTRUMENTS INC.,MODEL 3706A-SNFP,04000001,01.56a\n")
        elif statement == "channel.open('allslots')":
            self.open_all()
        elif moved := re.fullmatch(r"channel\.(open|close)\('(\d+(,\d+)*)'\)", statement):
            relays = list(map(int, moved[2].split(",")))
            if all(map(self.has, relays)):
                self.shift(*((relays, ()) if moved[1] == "close" else ((), relays)))
        elif statement == "print(channel.getclose('allslots'))":
            self.reply(f"{';'.join(map(str, sorted(self.remembered))) or 'nil'}\n", self.done_at)
        elif slot := re.fullmatch(r"print\(slot\[(\d)\]\.idn\)", statement):
            card = "3730,6x16 High Density Matrix,01.40h,4000001"
            self.reply(f"{card if self.has_card(int(slot[1])) else 'Empty Slot'}\n")


TWINS = (Keysight34970A, Keysight34972A, Keysight34980A, Keithley3706A)
