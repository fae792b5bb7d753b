"""The only way from a procedure to a source: within its limits, ramped, and on record."""

import math
from collections.abc import Mapping, Sequence

from ..drivers.roles import VoltageSource
from .errors import LimitError
from .guard import Charge, Guard
from .limits import Envelope

_RAMP_INTERVAL = 0.25


class GuardedSource:
    def __init__(self, name: str, envelope: Envelope, charge: Charge) -> None:
        self.name = name
        self._envelope = envelope
        self._driver: VoltageSource = charge.driver
        self._clock = charge.clock
        self._announce = charge.announce
        self._asked = 0.0
        self.live = False
        self.volts = 0.0
        """The set point as read back."""
        self.changed_at = math.nan
        """The monotonic time at which it last reached a new level."""

    def apply(self, volts: float) -> float:
        """Ramp to `volts`, and wait until settled. Returns the set point as read back."""
        apply_together({self: volts})
        return self.volts

    def off(self) -> None:
        """Ramp to zero, then go to standby."""
        if self.live:
            apply_together({self: 0.0}, settle=False)
            self.standby()

    def standby(self) -> None:
        """At once."""
        self._driver.standby()
        self.live, self.volts, self._asked = False, 0.0, 0.0
        self._announce(self.name, None)

    def check(self) -> None:
        if self.live:
            self._driver.check_output()


def apply_together(targets: Mapping[GuardedSource, float], settle: bool = True) -> None:
    """Ramp several sources so that all are the same part of the way at every step."""
    for source, volts in targets.items():
        if objection := source._envelope.objection(volts):
            raise LimitError(f"{source.name}: {objection}")
    moves = {
        s: (s._asked, volts) for s, volts in targets.items() if not s.live or s._asked != volts
    }
    if not moves:
        return
    clock = next(iter(moves))._clock
    seconds = max(abs(to - start) / s._envelope.ramp for s, (start, to) in moves.items())
    steps = max(1, math.ceil(seconds / _RAMP_INTERVAL))
    for source, (_, volts) in moves.items():
        source._announce(source.name, volts)  # first: a display may be early, never late
    for step in range(1, steps + 1):
        for source, (start, to) in moves.items():
            source.live = True
            source._asked = to if step == steps else start + (to - start) * step / steps
            source.volts = source._driver.apply_voltage(source._asked)
            source.changed_at = clock.monotonic()
        clock.sleep(seconds / steps)
    for source in moves if settle else ():
        source._driver.settle()


def switch_off(guards: Sequence[Guard]) -> None:
    """Sources that balance each other must come down together."""
    ramped = [guard for guard in guards if isinstance(guard, GuardedSource) and guard.live]
    apply_together(dict.fromkeys(ramped, 0.0), settle=False)
    for guard in guards:
        guard.off()
