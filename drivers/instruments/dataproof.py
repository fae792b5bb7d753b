"""Data Proof 160A and 320A low-thermal scanners. They only listen."""

import re
from typing import Any, ClassVar, Literal

from ..bases.driver import Driver
from ..errors import InstrumentError
from ..links.link import Framing

# A command that follows another within 0.2 s may be lost without a sign.
_GAP = 0.25


class DataProof160A(Driver):
    model = "Data Proof 160A"
    aliases = ("160A",)
    kind = "switch"
    framing = Framing(write_end="\r\n")
    identity_pattern = "listens"
    allowed = re.compile(r"[AB](0[0-9]|1[0-6])")
    inputs: ClassVar[int] = 16

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._sent_at = self.clock.monotonic()  # another process may just have sent something

    def ask_identity(self) -> str:
        """Nothing is sent: what the scanner makes of a question is not known."""
        if self.link.bus is None:
            raise InstrumentError(f"{self.name}: a {self.model} has only GPIB. Give that address.")
        self.link.clear()
        return "not identified: a scanner only listens"

    def initialise(self) -> None:
        """One that may carry a bridge's current is left alone until that is known to be off."""
        if not self.bench_options.get("four_terminal"):
            self.protect()

    def protect(self) -> None:
        """Always sent, for the relays latch and cannot be read."""
        self._send("A00")
        self._send("B00")

    def select(self, line: Literal["A", "B"], channel: int) -> None:
        if not 1 <= channel <= self.inputs:
            raise InstrumentError(
                f"{self.name}: a {self.model} has channels 1 to {self.inputs}, not {channel}. "
                "Correct the bench file."
            )
        self._send(f"{line}{channel:02d}")

    def _send(self, command: str) -> None:
        self._rest()  # the rest after the last command may have been cut short by a stop
        try:
            self.write(command)
        finally:
            self._sent_at = self.clock.monotonic()
        self._rest()

    def _rest(self) -> None:
        if (left := self._sent_at + _GAP - self.clock.monotonic()) > 0:
            self.clock.sleep(left)


class DataProof320A(DataProof160A):
    model = "Data Proof 320A"
    aliases = ("320A",)
    allowed = re.compile(r"[AB]([0-2][0-9]|3[0-2])")
    inputs = 32


DRIVERS = (DataProof160A, DataProof320A)
