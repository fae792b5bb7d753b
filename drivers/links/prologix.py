"""GPIB through a Prologix controller or an AR488, on TCP or on a serial line."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..clock import Clock
from ..errors import BusError, NoReplyError, WrongInstrumentError
from .address import SECONDARY_BASE, Address
from .link import DEFAULT_TIMEOUT, Link

_LONGEST_READ = 3.0
# Waiting a little longer than the controller does keeps a late reply from outliving its request.
_MARGIN = 0.3
# Opening its port resets an Arduino, which is then deaf for a second or two.
_GREETING_WAITS = (0.6, 0.6, 0.6, 0.7, 1.5)
_MOST_WRONG_ANSWERS = 3
_POLLED_IN_VAIN = 1.5
_READ, _POLL = "++read eoi", "++spoll"
_SETUP = (
    "++mode 1",
    "++auto 0",
    "++eoi 1",
    "++eos 2",
    "++eot_enable 0",
    f"++read_tmo_ms {round(_LONGEST_READ * 1000)}",
)


@dataclass
class Experience:
    """What a controller has shown of itself. It outlasts the controller's line."""

    triggers_lists: bool | None = None
    """Whether `++trg` with several addresses reaches them all. None until that is known."""


class Controller:
    def __init__(self, line: Link, clock: Clock, experience: Experience) -> None:
        self.line = line
        self._clock = clock
        self._experience = experience
        self._selected: str | None = None
        self._on_trial: dict[str, float] = {}
        """The instruments that owe a reading for the first list, and when each was first polled."""
        self._version = self._greet()
        self._is_ar488 = "ar488" in self._version.lower()
        self._is_prologix = "prologix" in self._version.lower() and not self._is_ar488
        if not self._is_ar488:  # which would take this as an order to save
            line.write("++savecfg 0")  # or every change of address wears the controller's EEPROM
        for command in _SETUP:
            line.write(command)
        line.timeout = _LONGEST_READ + _MARGIN

    def check_in_step(self) -> None:
        """After a time-out, the tail of a torn reply must not pass for a whole one."""
        if (reply := self._ask_version()) != self._version:
            raise BusError(f"{self.line.address}: {reply!r} came too late. Check the connection.")

    def send(self, address: str, message: str) -> None:
        """Reads need the address as much as writes do: the last one used may be another's."""
        if address in self._on_trial and message not in (_READ, _POLL):
            self._on_trial.clear()  # what it says next need not be a reading
        if address != self._selected:
            self._selected = None
            message = f"++addr {address}\n{message}"
        self.line.write(message)
        self._selected = address

    def read(self, address: str, ends_at_eoi: bool) -> str:
        """The line carries no EOI. For a reply that needs it, the controller adds a line feed."""
        if not ends_at_eoi:
            self.send(address, _READ)
            return self.line.read()
        self.line.write("++eot_char 10\n++eot_enable 1")
        try:
            self.send(address, _READ)
            reply = self.line.read()
        finally:
            self.line.write("++eot_enable 0")
        # A reply that had a line feed of its own leaves an empty line.
        if (version := self._ask_version() or self.line.read()) != self._version:
            raise BusError(f"{self.line.address}: {version!r} came too late. Check the connection.")
        return reply

    def trigger(self, addresses: list[str]) -> float | None:
        """Only a Prologix is known to trigger a list at one instant. An AR488 goes through it."""
        began = self._clock.monotonic()
        if self._trigger_list(addresses):
            if self._is_prologix:
                return None
        else:
            began = self._clock.monotonic()
            for address in addresses:
                self.send(address, "++trg")
        self.check_in_step()  # the answer comes after the last trigger has gone out
        return self._clock.monotonic() - began

    def note_poll(self, address: str) -> None:
        if address in self._on_trial:
            now = self._clock.monotonic()
            self._on_trial[address] = min(self._on_trial[address], now)
            if now - self._on_trial[address] > _POLLED_IN_VAIN:
                self._experience.triggers_lists = False

    def note_reply(self, address: str) -> None:
        if self._on_trial.pop(address, None) is not None and not self._on_trial:
            self._experience.triggers_lists = True

    def _trigger_list(self, addresses: list[str]) -> bool:
        """False if nothing was triggered. A look-alike may refuse the list, or drop a part."""
        experience = self._experience
        is_plain = all(address.isdecimal() for address in addresses)
        knows_lists = self._is_prologix or (self._is_ar488 and is_plain)
        if not knows_lists or experience.triggers_lists is False:
            return False
        self.line.write(f"++trg {' '.join(addresses)}")
        if experience.triggers_lists is None:
            if self._ask_version() != self._version:
                experience.triggers_lists = False
                self.line.clear()
                return False
            self._on_trial = dict.fromkeys(addresses, math.inf)
        return True

    def _ask_version(self) -> str:
        self.line.write("++ver")
        return self.line.read()

    def _greet(self) -> str:
        """Asks again on the open port: to open it again would only reset an Arduino again."""
        line, waits, answers = self.line, list(_GREETING_WAITS), list[str]()
        line.clear()
        while waits and len(answers) < _MOST_WRONG_ANSWERS:
            line.timeout = waits[0]
            try:
                answers.append(self._ask_version())
            except NoReplyError:
                del waits[0]
                continue
            is_controller = re.search("prologix|gpib|ar488", answers[-1], re.IGNORECASE)
            if is_controller and len(answers) == 1 and len(waits) == len(_GREETING_WAITS):
                return answers[0]
            line.clear()  # an earlier question may be answered too
            if is_controller:  # the first answer may have had a boot loader's noise before it
                line.timeout = DEFAULT_TIMEOUT
                return self._ask_version()
        if answers:
            raise WrongInstrumentError(
                f"{line.address}: expected a Prologix controller, but it answers {answers[-1]!r}. "
                "Correct the gateway in the bench file."
            )
        raise NoReplyError(
            f"{line.address} sent no reply to ++ver within {sum(_GREETING_WAITS):.1f} s. "
            "Check the controller's power, cable and address."
        )


class PrologixLink:
    def __init__(self, controller: Controller, address: Address, ends_at_eoi: bool = False) -> None:
        self._controller = controller
        self._ends_at_eoi = ends_at_eoi
        self._numbers = str(address.primary)
        if address.secondary is not None:
            self._numbers += f" {SECONDARY_BASE + address.secondary}"
        self.bus: str | None = controller.line.address
        self.address = f"GPIB address {self._numbers} behind {self.bus}"
        self.timeout = DEFAULT_TIMEOUT

    def write(self, message: str) -> None:
        self._controller.send(self._numbers, re.sub("([\r\n\x1b+])", "\x1b\\1", message))

    def read(self) -> str:
        for attempt in range(max(1, math.ceil(self.timeout / _LONGEST_READ))):
            if attempt:
                self._controller.check_in_step()
            try:
                reply = self._controller.read(self._numbers, self._ends_at_eoi)
            except NoReplyError:
                continue
            self._controller.note_reply(self._numbers)
            return reply
        raise self._silence(f"sent no reply within {self.timeout:.1f} s")

    def read_stb(self) -> int:
        self._controller.send(self._numbers, _POLL)
        try:
            reply = self._controller.line.read()
        except NoReplyError:
            raise self._silence("did not answer a serial poll") from None
        if not re.fullmatch(r"[0-9]{1,3}", reply):
            raise BusError(f"{self.address}: expected a status byte, got {reply!r}.")
        self._controller.note_poll(self._numbers)
        return int(reply)

    def clear(self) -> None:
        self._controller.send(self._numbers, "++clr")
        self._controller.line.clear()

    def trigger(self, group: Sequence["PrologixLink"]) -> float | None:
        return self._controller.trigger([link._numbers for link in group])

    def go_to_local(self) -> None:
        self._controller.send(self._numbers, "++loc")

    def close(self) -> None:
        """The controller's line outlives its instruments."""

    def _silence(self, what: str) -> NoReplyError:
        return NoReplyError(f"{self.address} {what}. Check its power, cable and address.")
