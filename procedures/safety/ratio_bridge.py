"""The only way from a procedure to a ratio bridge, which drives current through both resistors."""

import math
from collections.abc import Callable
from typing import Any

from ...drivers.bases.source import remembered_trip
from ...drivers.roles import RatioBridge
from ..errors import LimitError
from ..items import StandardSpec
from .guard import Charge
from .limits import LimitedSource, as_confirmed, current_envelope_of


class GuardedBridge:
    def __init__(self, spec: LimitedSource, charge: Charge) -> None:
        self.name = spec.name
        self._spec = spec
        self._charge = charge
        self._driver: RatioBridge = charge.driver
        self.live = False
        self.changed_at = math.nan
        self.channels: tuple[int, int] | None = None
        """Those that a scanner was last told to put on Rx and Rs, since any interruption."""

    def begin(
        self,
        rx: StandardSpec,
        rs: StandardSpec,
        amperes: float,
        reversal_time: int,
        count: int,
        may_be_open: bool = False,
    ) -> None:
        """`amperes` flow in `rx`. The bridge sends through `rs` what gives the same voltage."""
        ohms = [self._ohms_of(side) for side in (rx, rs)]
        if not amperes > 0:
            raise LimitError(f"{self.name}: the current must be above zero.")
        currents = [amperes * (ohms[0] / resistance) for resistance in ohms]
        for side, current in zip((rx, rs), currents, strict=True):
            self._hold_to_limits(side, current)
        self.off()
        self._charge.announce(self.name, max(currents), "A")
        self.live, self.changed_at = True, self._charge.clock.monotonic()
        self._driver.begin_ratios(ohms[1], amperes, reversal_time, count, may_be_open)

    def next_ratio(self, expected: float) -> float | None:
        """Rx/Rs, or None while there is no new one."""
        return self._driver.next_ratio(expected)

    def off(self) -> None:
        if self.live:
            self.standby()

    def standby(self) -> None:
        """Read back even if it should be off already, as it must be before anything is switched."""
        self._driver.standby()
        if self.live:
            if trip := remembered_trip(self._driver):  # it may show only on the way to standby
                raise trip
            self.live = False
            self._charge.announce(self.name, None, "A")

    def check(self) -> None:
        if self.live:
            self._driver.check_output()

    def record_settings(self, record: Callable[[Any], None]) -> None:
        """`record` is the run's `record_settings`."""
        record(self._driver)

    def _ohms_of(self, side: StandardSpec) -> float:
        if not (ohms := side.load_resistance()):
            raise LimitError(f"{self.name} compares resistors, and {side.name} is none.")
        return ohms

    def _hold_to_limits(self, side: StandardSpec, amperes: float) -> None:
        """Those of the step's own entry count, whatever a procedure has made of its copy."""
        known = (side.name, side.load_resistance())
        loads = [one for one in self._charge.loads if (one.name, one.load_resistance()) == known]
        if not loads:
            raise LimitError(f"{self.name} was asked to drive {side.name}, which is not demanded.")
        for load in loads:
            envelope = as_confirmed(current_envelope_of(self._spec, [load]), self._charge.demands)
            if objection := envelope.objection(amperes):
                raise LimitError(f"{self.name}, in {side.name}: {objection}")
