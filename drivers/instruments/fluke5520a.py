"""Fluke 5520A and 5522A calibrator."""

import re
from typing import Any

from ..base import NUMBER, Driver, exact
from ..errors import BusError, InstrumentError, SourceTrippedError
from ..link import Framing

_OPERATING, _SETTLED = 1, 4096
_HIGH_VOLTAGE = 33.0
_SETTLING_TIMEOUT = 20.0
_ERROR_QUEUE = 17
# The step of each range, by its upper end.
_VOLTAGE_STEPS = ((0.33, 1e-7), (3.3, 1e-6), (33.0, 1e-5), (330.0, 1e-4), (1020.1, 1e-3))
_SNAPSHOT = ("EARTH", "EXTGUARD", "LIMIT", "RANGELCK")


class Fluke5520A(Driver):
    model = "Fluke 5520A"
    aliases = ("5520A", "Fluke 5520", "Fluke 5522A", "5522A")
    kind = "source"
    framing = Framing(xon_xoff=True)
    identity_pattern = r"^FLUKE,\s*552[02]A"
    allowed = re.compile(
        rf"(\*IDN|ERR|OUT|OPER|ISR|{'|'.join(_SNAPSHOT)})\?"
        rf"|\*CLS|REMOTE|OPER|STBY|RANGELCK OFF|OUT {NUMBER} V, 0 HZ"
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._live = False
        self._volts = 0.0

    def ask_identity(self) -> str:
        identity = super().ask_identity()
        if identity.endswith("*IDN?"):
            raise InstrumentError(
                f"{self.name}: the serial port echoes commands. In the calibrator's set-up menu, "
                "change its remote interface from 'term' to 'comp'."
            )
        return identity

    def initialise(self) -> None:
        # No *RST: it would undo the earth and guard settings that the operator chose.
        if self.link.bus is None:
            self.write("REMOTE")
        self.standby()
        self.write("*CLS")
        self.write("RANGELCK OFF")
        self._program(0.0)

    def snapshot(self) -> dict[str, Any]:
        return {f"{name}?": self.ask(f"{name}?") for name in _SNAPSHOT}

    def pending_errors(self) -> list[str]:
        errors: list[str] = []
        for _ in range(_ERROR_QUEUE):
            reply = self.ask_matching("ERR?", r'([+-]?[0-9]+),\s*".*"')
            if int(reply[1]) == 0:
                break
            errors.append(reply[0])
        return errors

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        return -1020.0, 1020.0

    def apply_voltage(self, volts: float) -> float:
        self.check_output()
        # Crossing 33 V drops to standby. Whether a reversal or a change of range above it does
        # is not known, so a drop is accepted there too, if no error explains it.
        before, was_live = self._volts, self._live
        changes_state = volts * before < 0 or _step_of(volts) != _step_of(before)
        may_drop = abs(volts) >= _HIGH_VOLTAGE - 1e-5 and changes_state
        self._program(volts)
        if not self._is_operating():
            if was_live and not may_drop:
                raise self._tripped()
            self._check_no_trip()
            self._live = True
            self.write("OPER")
            self.check_output()
        self._live = True
        return self._volts

    def settle(self) -> None:
        self.wait_until(self._has_settled, _SETTLING_TIMEOUT, "the output to settle", every=0.05)
        self.check_errors()

    def check_output(self) -> None:
        if self._live and not self._is_operating():
            raise self._tripped()

    def standby(self) -> None:
        self._live = False
        try:
            self.write("STBY")  # first, in case nothing else gets through
        finally:
            self.link.clear()
        self.write("STBY")  # the clear may have emptied the input buffer
        if self._is_operating():
            raise InstrumentError(f"{self.name}: still in operate after STBY. Press STBY on it.")

    def _program(self, volts: float) -> None:
        # Without "0 HZ" the calibrator keeps an earlier frequency.
        self.write(f"OUT {exact(volts if abs(volts) > 1e-15 else 0)} V, 0 HZ")
        self._check_no_trip()
        reply = self.ask_matching("OUT?", rf"({NUMBER}),\s*(\w+),[^,]*,[^,]*,\s*({NUMBER})")
        setting = float(reply[1])
        if reply[2] != "V" or float(reply[3]) or abs(setting - volts) > 1.001 * _step_of(volts):
            raise BusError(f"{self.name}: set {exact(volts)} V DC, but OUT? reads {reply[0]!r}.")
        self._volts = setting

    def _check_no_trip(self) -> None:
        try:
            self.check_errors()
        except BusError:
            raise
        except InstrumentError as error:
            if self._live and not self._is_operating():
                raise self._tripped(str(error)) from error
            raise

    def _is_operating(self) -> bool:
        return self.ask_matching("OPER?", "[01]")[0] == "1"

    def _has_settled(self) -> bool:
        status = self.ask_integer("ISR?")
        if not status & _OPERATING:
            raise self._tripped()
        return bool(status & _SETTLED)

    def _tripped(self, cause: str = "") -> SourceTrippedError:
        cause = cause or "; ".join(self.pending_errors()) or "it reports no error"
        return SourceTrippedError(
            f"{self.name} ({self.model}) went to standby by itself: {cause}. "
            "Look for a short or an overload before you start again."
        )


def _step_of(volts: float) -> float:
    return next((step for top, step in _VOLTAGE_STEPS if abs(volts) < top), 1e-3)


DRIVERS = (Fluke5520A,)
