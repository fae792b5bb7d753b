"""Vaisala PTU300 transmitter of pressure, temperature and humidity."""

import math
import re

from ..base import NUMBER, Driver
from ..errors import InstrumentError, NoReplyError
from ..link import Framing
from ..roles import Ambient

_PASCALS = {"hPa": 100.0, "mbar": 100.0, "kPa": 1000.0, "Pa": 1.0, "bar": 1e5}
_MOST_LINES = 60


class VaisalaPTU300(Driver):
    """Reads by label and unit, so the unit's stored format and echo setting stay as they are."""

    model = "Vaisala PTU300"
    aliases = ("PTU300",)
    kind = "sensor"
    framing = Framing(write_end="\r", baud=4800, data_bits=7, parity="even")
    identity_pattern = "^PTU30"
    allowed = re.compile(r"S|SEND|ERRS|\?")

    def ask_identity(self) -> str:
        self.write("S")  # another program may have left it printing
        self.link.clear()
        lines = [self._answer("?")]
        with self.patience(0.5):
            try:
                while len(lines) < _MOST_LINES:
                    lines.append(self.read())
            except NoReplyError:
                pass  # silence is the only end that every model's list has
        serial = [line.split(":")[-1].strip() for line in lines if line.startswith("Serial number")]
        return ", ".join([lines[0], *serial])

    def initialise(self) -> None:
        self.link.clear()
        self.check_errors()

    def pending_errors(self) -> list[str]:
        reply = self._answer("ERRS")
        return [] if reply.lower() == "no errors" else [reply]

    def read_ambient(self) -> Ambient:
        line = self._answer("SEND")
        fields = {
            label: (math.nan if "*" in value else float(value), unit)
            for label, value, unit in re.findall(
                rf"\b(P|T|RH)=\s*({NUMBER}|[*.]*\*[*.]*)\s*(\S+)", line
            )
        }
        temperature, scale = fields.get("T", (math.nan, "'C"))
        pressure, unit = fields.get("P", (math.nan, "hPa"))
        humidity, percent = fields.get("RH", (math.nan, "%RH"))
        if not fields or scale not in ("'C", "'F") or unit not in _PASCALS or percent != "%RH":
            raise InstrumentError(
                f"{self.name}: cannot read {line!r}. Restore the transmitter's default format "
                "with FORM /, and pressure in hPa with UNIT P hPa."
            )
        celsius = temperature if scale == "'C" else (temperature - 32) / 1.8
        return Ambient(celsius, humidity, pressure * _PASCALS[unit])

    def _answer(self, command: str) -> str:
        """The first line that is neither a prompt nor the command's echo."""
        self.write(command)
        for _ in range(_MOST_LINES):
            line = self.read().lstrip("> ")
            if line and line != command:
                return line
        raise self.garbled(command, "")


DRIVERS = (VaisalaPTU300,)
