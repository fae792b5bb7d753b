"""Mainframes whose relays close in any combination. Which ones may is the guard's business."""

import re
from collections.abc import Collection, Iterable
from typing import Any, ClassVar

from ..bases.driver import Driver
from ..bases.scpi import ScpiDriver, commands
from ..errors import InstrumentError
from ..links.link import Framing

_MOVING = 5.0
# Keeps each message short.
_PER_MESSAGE = 20


def _listed(relays: Iterable[int]) -> str:
    return ",".join(map(str, sorted(relays)))


def _batches(relays: Collection[int]) -> list[list[int]]:
    order = sorted(relays)
    return [order[start : start + _PER_MESSAGE] for start in range(0, len(order), _PER_MESSAGE)]


class _Mainframe(Driver):
    kind = "relay switch"
    digits: ClassVar[int]
    """Of a relay's number, which begins with its slot."""

    @property
    def relays(self) -> set[int]:
        """All that the bench file names."""
        options = self.bench_options
        tables = (*options.get("connections", ()), *options.get("ports", ()))
        return {*options.get("other_relays", ()), *(n for one in tables for n in one["relays"])}

    @property
    def slots(self) -> list[int]:
        return sorted({relay // 10 ** (self.digits - 1) for relay in self.relays})

    def no_card(self, slot: int) -> InstrumentError:
        return InstrumentError(
            f"{self.name} ({self.model}) has no card in slot {slot}. Check the relays' numbers."
        )


class _Keysight(_Mainframe, ScpiDriver):
    slot_factor: ClassVar[int] = 1

    def initialise(self) -> None:
        """Moves no relay, for a source may be on."""
        self.write("*CLS")
        for slot in self.slots:
            if self._card(slot).split(",")[1].strip() == "0":
                raise self.no_card(slot)

    def snapshot(self) -> dict[str, Any]:
        return {self._card_query(slot): self._card(slot) for slot in self.slots}

    def close_relays(self, relays: Collection[int]) -> None:
        self._move("CLOS", relays)

    def closed_relays(self) -> set[int]:
        closed = set[int]()
        for batch in _batches(self.relays):
            form = ",".join(["[01]"] * len(batch))
            states = self.ask_matching(f"ROUT:CLOS? (@{_listed(batch)})", form)[0].split(",")
            closed |= {relay for relay, state in zip(batch, states, strict=True) if state == "1"}
        return closed

    def _move(self, way: str, relays: Collection[int]) -> None:
        for batch in _batches(relays):
            self.write(f"ROUT:{way} (@{_listed(batch)})")
        self._finish()

    def _finish(self) -> None:
        with self.patience(_MOVING):
            self.ask_matching("*OPC?", r"\+?1")
        self.check_errors()

    def _card_query(self, slot: int) -> str:
        return f"SYST:CTYP? {slot * self.slot_factor}"

    def _card(self, slot: int) -> str:
        return self.ask_matching(self._card_query(slot), r'"?([ -~]*?,[ -~]*?,[ -~]*?)"?')[1]


class Keysight34970A(_Keysight):
    model = "Keysight 34970A"
    aliases = ("34970A", "HP 34970A", "Agilent 34970A")
    framing = Framing(write_end="\r\n", baud=115200)
    identity_pattern = r",\s*34970A,"
    allowed = commands(
        r"ROUT:(CLOS\??|OPEN) \(@[1-3]\d\d(,[1-3]\d\d)*\)", r"ROUT:DONE\?", r"SYST:CTYP\? [1-3]00"
    )
    digits, slot_factor, last_slot = 3, 100, 3

    def open_relays(self) -> None:
        """It has no command for all relays. A reset opens them, and ends any scan."""
        self.write("*RST")
        self._move("OPEN", self.relays)

    def _finish(self) -> None:
        def is_done() -> bool:
            return self.ask_matching("ROUT:DONE?", r"\+?([01])")[1] == "1"

        self.wait_until(is_done, _MOVING, "its relays", every=0.02)
        self.check_errors()


class Keysight34972A(Keysight34970A):
    model = "Keysight 34972A"
    aliases = ("34972A", "Agilent 34972A")
    framing = Framing()
    identity_pattern = r",\s*34972A,"


class Keysight34980A(_Keysight):
    model = "Keysight 34980A"
    aliases = ("34980A", "Agilent 34980A")
    identity_pattern = r",\s*34980A,"
    allowed = commands(
        r"ROUT:CLOS\?? \(@[1-8]\d{3}(,[1-8]\d{3})*\)", "ROUT:OPEN:ALL ALL", r"SYST:CTYP\? [1-8]"
    )
    digits, last_slot = 4, 8

    def open_relays(self) -> None:
        self.write("ROUT:OPEN:ALL ALL")
        self._finish()


class Keithley3706A(_Mainframe):
    """It runs any Lua that it is sent, so `allowed` admits these few statements alone."""

    model = "Keithley 3706A"
    aliases = ("3706A",)
    identity_pattern = r"(?i)KEITHLEY.*,[^,]*3706A"
    allowed = re.compile(
        r"\*IDN\?|channel\.connectrule = channel\.BREAK_BEFORE_MAKE|channel\.open\('allslots'\)"
        r"|channel\.close\('[1-6]\d{3}(,[1-6]\d{3})*'\)"
        r"|print\((channel\.getclose\('allslots'\)|slot\[[1-6]\]\.idn)\)"
    )
    digits, last_slot = 4, 6

    def initialise(self) -> None:
        """Moves no relay, for a source may be on."""
        self.write("channel.connectrule = channel.BREAK_BEFORE_MAKE")
        for slot, card in zip(self.slots, self.snapshot().values(), strict=True):
            if "," not in card:
                raise self.no_card(slot)

    def snapshot(self) -> dict[str, Any]:
        return self.ask_each({f"print(slot[{slot}].idn)": "[ -~]+" for slot in self.slots})

    def open_relays(self) -> None:
        self.write("channel.open('allslots')")

    def close_relays(self, relays: Collection[int]) -> None:
        """After an error nothing closes, which the read-back shows."""
        self.write(f"channel.close('{_listed(relays)}')")

    def closed_relays(self) -> set[int]:
        reply = self.ask_matching("print(channel.getclose('allslots'))", r"nil|\d{4}(;\d{4})*")[0]
        return set(map(int, re.findall(r"\d{4}", reply)))


DRIVERS = (Keysight34970A, Keysight34972A, Keysight34980A, Keithley3706A)
