"""The only way from a procedure to a source: within its limits, ramped, and on record."""

import math
from collections.abc import Mapping, Sequence

from ..errors import LimitError
from .guard import Charge, Guard
from .limits import Envelope, as_wired

_RAMP_INTERVAL = 0.25


class GuardedSource:
    """Gives a voltage, or a current if that is what the step's `Demand` asks for."""

    def __init__(self, name: str, envelope: Envelope, charge: Charge) -> None:
        self.name = name
        self._envelope = self._widest = envelope
        self._demands, self._wired = charge.demands, charge.wired
        self._driver = charge.driver
        self._clock = charge.clock
        self._announce = charge.announce
        self._asked = 0.0
        self.live = False
        self.volts = 0.0
        """The set point of a voltage, as read back."""
        self.amperes = 0.0
        """The set point of a current, as read back."""
        self.changed_at = math.nan
        """The monotonic time at which it last reached a new level."""

    def apply(self, volts: float) -> float:
        """Ramp to `volts`, and wait until settled. Returns the set point as read back."""
        apply_together({self: volts})
        return self.volts

    def apply_current(self, amperes: float) -> float:
        """As `apply`, for a current."""
        self._require("A")
        _ramp({self: amperes}, settle=True)
        return self.amperes

    def off(self) -> None:
        """Ramp to zero, then go to standby."""
        if self.live:
            _ramp({self: 0.0}, settle=False)
            self.standby()

    def standby(self) -> None:
        """At once."""
        self._driver.standby()
        self.live, self.volts, self.amperes, self._asked = False, 0.0, 0.0, 0.0
        self._announce(self.name, None, self._envelope.unit)

    def check(self) -> None:
        if self.live:
            self._driver.check_output()

    def _require(self, unit: str) -> None:
        if unit != self._envelope.unit:
            asked = "a current" if unit == "A" else "a voltage"
            raise LimitError(f"{self.name} was asked for {asked}, which the step did not demand.")

    def _set(self, level: float) -> None:
        self.live, self._asked = True, level
        if self._envelope.unit == "A":
            self.amperes = self._driver.apply_current(level)
        else:
            self.volts = self._driver.apply_voltage(level)
        self.changed_at = self._clock.monotonic()


def apply_together(targets: Mapping[GuardedSource, float], settle: bool = True) -> None:
    """Ramp several voltages so that all are the same part of the way at every step."""
    for source in targets:
        source._require("V")
    _ramp(targets, settle)


def switch_off(guards: Sequence[Guard]) -> None:
    """Sources that balance each other must come down together."""
    ramped = [guard for guard in guards if isinstance(guard, GuardedSource) and guard.live]
    _ramp(dict.fromkeys(ramped, 0.0), settle=False)
    for guard in guards:
        guard.off()


def _ramp(targets: Mapping[GuardedSource, float], settle: bool) -> None:
    for source, level in targets.items():
        source._envelope = as_wired(source._widest, source._demands, source._wired())
        if objection := source._envelope.objection(level):
            raise LimitError(f"{source.name}: {objection}")
    moves = {s: (s._asked, to) for s, to in targets.items() if not s.live or s._asked != to}
    if not moves:
        return
    clock = next(iter(moves))._clock
    for source, (_, to) in moves.items():
        # First: a display may be early, never late.
        source._announce(source.name, to, source._envelope.unit)
    # An operator is asked once, not at every step of a ramp.
    for source in [source for source in moves if source._driver.by_hand]:
        source._set(moves.pop(source)[1])
    seconds = max((abs(to - at) / s._envelope.ramp for s, (at, to) in moves.items()), default=0)
    steps = max(1, math.ceil(seconds / _RAMP_INTERVAL))
    for step in range(1, steps + 1):
        for source, (start, to) in moves.items():
            source._set(to if step == steps else start + (to - start) * step / steps)
        clock.sleep(seconds / steps)
    for source in moves if settle else ():
        source._driver.settle()
