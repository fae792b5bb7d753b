"""Measurements International 6010 current-comparator bridges.

The maker's manual was not seen. The protocol rests on two public programs: xDevs' for a 6010B,
and INTI's for a 6010D. Only what their working code sends is sent.
"""

import contextlib
import math
import re
from collections import deque
from typing import Any, ClassVar

from ..bases.source import SourceDriver
from ..errors import BusError, InstrumentError, NoReplyError, SourceTrippedError
from ..links.link import Framing

_GAP = 0.5
_FIRST_RATIO, _LATE_PERIODS = 180.0, 5
_SPARE_RATIOS = 2
_STATISTICS = (2, 50)
_MOST_MESSAGES, _TRIES, _GLANCE = 50, 3, 0.5
_STATE = re.compile(r"[A-Za-z]([Ss])[A-Za-z]")
# With fewer digits it has been cut short.
_RATIO = re.compile(r"&\s*([0-9]+\.[0-9]{8,})")
_ERROR = re.compile(r"E.\s*([0-9]+)")
_ERRORS = {
    2: "value missing",
    3: "illegal now",
    5: "terminator expected",
    6: "invalid character",
    7: "not in remote",
    8: "too long",
    9: "bad value",
    10: "cannot decode",
    11: "needs standby off",
    12: "needs current on",
    13: "check connections",
    14: "low voltage",
    15: "ratio range",
    25: "unknown",
}
# These may come of a damaged command, so that another try may succeed.
_OF_A_COMMAND = (2, 3, 5, 6, 7, 8, 10)
_OF_OPEN_TERMINALS = (13, 14, 15)
_UNSEEN = (
    "gave no answer while it was on, and was sent standby. It keeps no record of errors, so it "
    "counts as tripped. Check the circuit and the cable, then resume the session."
)


class MI6010(SourceDriver):
    model = "MI 6010"
    aliases = ("MI 6010B", "MI 6010D", "6010B", "6010D")
    kind = "ratio bridge"
    framing = Framing(ends_at_eoi=True)
    identity_pattern = "answers as"
    allowed = re.compile(r"[RSQ]|[AI][0-9]+\.[0-9]+|[TMJ][0-9]+")
    start_time: ClassVar[float] = 106.0
    """Seconds in which it finds its balance, before the first ratio begins."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._ratios: deque[float] = deque()
        self._sent: dict[str, Any] = {}
        self._period = 0.0
        self._may_be_open = self._is_known_off = False
        self._expected_by = self._given_up_at = math.inf

    def identify(self) -> str:
        """It has no name to give, and must not be asked for one."""
        if self.link.bus is None:
            raise InstrumentError(f"{self.name}: an {self.model} has only GPIB. Give that address.")
        self.link.clear()
        self._is_running(heeding=False)
        return f"not identified: it answers as an {self.model} does"

    def initialise(self) -> None:
        self.standby()
        self.write("R")

    def snapshot(self) -> dict[str, Any]:
        """No setting can be read back."""
        return {f"{name}, as sent": value for name, value in self._sent.items()}

    def begin_ratios(
        self, rs: float, amperes: float, reversal_time: int, count: int, may_be_open: bool = False
    ) -> None:
        self.check_output()
        self._may_be_open = may_be_open
        self._ratios.clear()
        self._sent = {"Rs": rs, "current in Rx": amperes, "reversal time": reversal_time}
        self._command("R")
        self._set(f"A{_decimal(rs)}")
        self._live, self._is_known_off = True, False
        # Twice too, but with no gap: the second would switch it on again after a trip.
        self.write(current := f"I{_decimal(amperes * 1000)}")
        self._command(current)
        self._set(f"T{reversal_time}")
        # What it does after its last ratio is not known, so it is stopped before that.
        self._set(f"M{count + _SPARE_RATIOS}")
        self._command(f"J{min(max(count, _STATISTICS[0]), _STATISTICS[1])}")
        self._period = 2.0 * reversal_time
        self._expect_ratio(_FIRST_RATIO + _LATE_PERIODS * self._period)

    def next_ratio(self, expected: float) -> float | None:
        if not self._ratios:
            self.check_output()
        if self._ratios:
            return self._ratios.popleft()
        now = self.clock.monotonic()
        if now > self._expected_by:
            self._expected_by = now + 2 * self._period
            if not self.is_operating() and not self._ratios:
                raise self.tripped()
        if not self._ratios and now > self._given_up_at:
            raise NoReplyError(
                f"{self.name} ({self.model}) has sent no ratio for minutes. Look at its display.",
                self.name,
            )
        return None

    def check_output(self) -> None:
        """While it measures it is only polled, as both programs do."""
        if self._trip:
            raise SourceTrippedError(self._trip)
        if self._live:
            self._take_messages()

    def check_after_fault(self, was_sent_standby: bool) -> None:
        if not any(map(math.isnan, self._ratios)):  # open terminals may well have stopped it
            super().check_output()

    def is_operating(self) -> bool:
        return self._is_running(heeding=True)

    def settle(self) -> None:
        """It gives no ratio until it is balanced."""

    def send_standby(self) -> None:
        self.write("S")

    def standby(self) -> None:
        """S may be a toggle, so a bridge that shows standby does not get it."""
        is_running = self._glance()
        if not is_running and self._live and not (self._trip or self._may_be_open):
            if is_running is None:
                self._halted(_UNSEEN)
            else:
                self.tripped()
        if is_running is None and self._is_known_off:
            is_running = self._is_running(heeding=False)
        if is_running is False:
            self._live, self._is_known_off = False, True
            return
        self._is_known_off = False
        for _ in range(_TRIES):
            self.write("S")
            self._live = False
            self.clock.sleep(_GAP)
            self.link.clear()
            if not self._is_running(heeding=False):
                self._is_known_off = True
                return
        raise InstrumentError(
            f"{self.name} ({self.model}) does not confirm standby. Stop it at its front panel, "
            "and switch no resistor until then."
        )

    @classmethod
    def current_span(cls) -> tuple[float, float]:
        """Neither program gives its limits. The bench file does."""
        return 0.0, math.inf

    def _glance(self) -> bool | None:
        """Whether it is running. None if it will not say, and standby cannot wait."""
        for attempt in range(_TRIES):
            with contextlib.suppress(BusError), self.patience(_GLANCE):
                if attempt or not self._live:
                    self.link.clear()
                return self._is_running(heeding=False)
        return None

    def _set(self, command: str) -> None:
        """Twice, for a lost setting would leave the last run's in force, with no sign."""
        self._command(command)
        self._command(command)

    def _command(self, command: str) -> None:
        self.write(command)
        self.clock.sleep(_GAP)
        self._take_messages()

    def _expect_ratio(self, patience: float) -> None:
        now = self.clock.monotonic()
        self._expected_by = now + patience
        self._given_up_at = now + _FIRST_RATIO + _LATE_PERIODS * self._period

    def _take_messages(self) -> None:
        for _ in range(_MOST_MESSAGES):
            if not self.serial_poll():
                return
            self._heed(self.read())

    def _is_running(self, heeding: bool) -> bool:
        """Ratios and errors may come before the answer."""
        self.write("Q")
        message = ""
        for _ in range(_MOST_MESSAGES):
            message = self.read()
            if state := _STATE.fullmatch(message):
                return state[1] == "s"
            if heeding:
                self._heed(message)
            elif not message.startswith(tuple("&#DNE")):
                break
        raise self.garbled("Q", message)

    def _heed(self, message: str) -> None:
        if ratio := _RATIO.fullmatch(message):
            self._ratios.append(float(ratio[1]))
            self._expect_ratio(2 * self._period)
        elif error := _ERROR.fullmatch(message):
            code = int(error[1])
            text = f"reports error {code} ({_ERRORS.get(code, 'not listed')})."
            if code in _OF_A_COMMAND:
                raise InstrumentError(f"{self.name} ({self.model}) {text}")
            if not (self._may_be_open and code in _OF_OPEN_TERMINALS):
                raise self._halted(f"{text} Check the leads, the scanner and the nominal values.")
            self._ratios.append(math.nan)
        elif _STATE.fullmatch(message) or message.startswith(("#", "D")):
            return
        elif message.startswith("N"):
            raise self._halted(f"asks {message!r}, and what that means is not known. Look at it.")
        else:
            raise self.garbled("a poll", message)

    def _halted(self, reason: str) -> SourceTrippedError:
        self._trip = f"{self.name} ({self.model}) {reason}"
        return SourceTrippedError(self._trip)


def _decimal(value: float) -> str:
    """With a point and no exponent, as both programs write numbers."""
    return re.sub(r"(\.[0-9]+?)0+$", r"\1", f"{value:.6f}")


DRIVERS = (MI6010,)
