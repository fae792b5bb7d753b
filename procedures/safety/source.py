"""The only way from a procedure to a source: within its limits, ramped, and on record."""

import math
from collections.abc import Mapping, Sequence

from ...drivers.errors import InstrumentError
from ..errors import LimitError
from .guard import Charge, Guard
from .limits import SOURCE_FUNCTIONS, Envelope, Sine, as_wired, peak_of, sine_span

_RAMP_INTERVAL = 0.25


class GuardedSource:
    """Gives the functions that the step's `Demand`s ask for, and changes them only in standby."""

    def __init__(
        self, name: str, envelope: Envelope, charge: Charge, others: Sequence[Envelope] = ()
    ) -> None:
        self.name = name
        self._envelope = self._widest = envelope
        self._functions = {one.unit: one for one in (envelope, *others)}
        self._hertz = self._lowest_rms = self._set_point = 0.0
        self._wires = 0
        self._demands, self._wired = charge.demands, charge.wired
        self._driver = charge.driver
        self._clock = charge.clock
        self._announce = charge.announce
        self._asked = 0.0
        self.live = False
        self.volts = 0.0
        """The set point of a voltage, as read back. In AC it is the peak."""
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
        self._enter("A")
        _ramp({self: amperes}, settle=True)
        return self.amperes

    def apply_ac(self, volts: float, hertz: float) -> float:
        """As `apply`, for a sine wave of this RMS. The limits bind its peak."""
        return self._apply_sine("V peak", Sine(volts, hertz))

    def apply_ac_current(self, amperes: float, hertz: float) -> float:
        return self._apply_sine("A peak", Sine(amperes, hertz))

    def apply_resistance(self, ohms: float, wires: int = 4) -> float:
        """Returns the value that the source knows it to have."""
        self._require("Ω")
        try:
            self._driver.check_resistance(ohms, wires)
        except InstrumentError as error:
            raise LimitError(f"{self.name}: {error}") from None
        self._enter("Ω")
        if not self.live or (ohms, wires) != (self._asked, self._wires):
            self._announce(self.name, ohms, "Ω")
            self.live, self._asked, self._wires = True, ohms, wires
            self._set_point = self._driver.apply_resistance(ohms, wires)
            self.changed_at = self._clock.monotonic()
            self._driver.settle()
        return self._set_point

    def off(self) -> None:
        """Ramp to zero, then go to standby."""
        if self.live:
            _ramp({self: 0.0} if self._is_ramped else {}, settle=False)
            self.standby()

    def standby(self) -> None:
        """At once."""
        self._driver.standby()
        self.live, self.volts, self.amperes, self._asked = False, 0.0, 0.0, 0.0
        self._announce(self.name, None, self._envelope.unit)

    def check(self) -> None:
        if self.live:
            self._driver.check_output()

    @property
    def _is_ramped(self) -> bool:
        return self.live and self._envelope.unit != "Ω"

    def _require(self, unit: str) -> None:
        if unit not in self._functions:
            asked = SOURCE_FUNCTIONS[unit][1]
            raise LimitError(f"{self.name} was asked for {asked}, which the step did not demand.")

    def _enter(self, unit: str, hertz: float = 0.0) -> None:
        self._require(unit)
        if (unit, hertz) != (self._envelope.unit, self._hertz):
            self.off()
            self._envelope = self._widest = self._functions[unit]
            self._hertz = hertz

    def _apply_sine(self, unit: str, sine: Sine) -> float:
        self._require(unit)
        try:
            lowest = sine_span(self._driver, unit, sine)[0]
        except InstrumentError as error:
            raise LimitError(f"{self.name}: {error}") from None
        self._enter(unit, sine.hertz)
        self._lowest_rms = lowest
        _ramp({self: sine.rms}, settle=True)
        return self._set_point

    def _crest(self, level: float) -> float:
        """What the limits bind, and what is announced."""
        return peak_of(level) if self._hertz else level

    def _set(self, level: float) -> None:
        self.live, self._asked = True, level
        unit, rms = self._envelope.unit, max(level, self._lowest_rms)  # AC does not reach zero
        if unit == "A":
            self.amperes = self._driver.apply_current(level)
        elif unit == "A peak":
            self._set_point = self._driver.apply_ac_current(rms, self._hertz)
            self.amperes = peak_of(self._set_point)
        elif unit == "V peak":
            self._set_point = self._driver.apply_ac_voltage(rms, self._hertz)
            self.volts = peak_of(self._set_point)
        else:
            self.volts = self._driver.apply_voltage(level)
        self.changed_at = self._clock.monotonic()


def apply_together(targets: Mapping[GuardedSource, float], settle: bool = True) -> None:
    """Ramp several voltages so that all are the same part of the way at every step."""
    for source in targets:
        source._enter("V")
    _ramp(targets, settle)


def switch_off(guards: Sequence[Guard]) -> None:
    """Sources that balance each other must come down together."""
    ramped = [guard for guard in guards if isinstance(guard, GuardedSource) and guard._is_ramped]
    _ramp(dict.fromkeys(ramped, 0.0), settle=False)
    for guard in guards:
        guard.off()


def _ramp(targets: Mapping[GuardedSource, float], settle: bool) -> None:
    for source, level in targets.items():
        source._envelope = as_wired(source._widest, source._demands, source._wired())
        if objection := source._envelope.objection(source._crest(level)):
            raise LimitError(f"{source.name}: {objection}")
    moves = {s: (s._asked, to) for s, to in targets.items() if not s.live or s._asked != to}
    if not moves:
        return
    clock = next(iter(moves))._clock
    for source, (_, to) in moves.items():
        # First: a display may be early, never late.
        source._announce(source.name, source._crest(to), source._envelope.unit)
    # An operator is asked once, not at every step of a ramp.
    for source in [source for source in moves if source._driver.by_hand]:
        source._set(moves.pop(source)[1])
    times = (abs(s._crest(to - at)) / s._envelope.ramp for s, (at, to) in moves.items())
    seconds = max(times, default=0)
    steps = max(1, math.ceil(seconds / _RAMP_INTERVAL))
    for step in range(1, steps + 1):
        for source, (start, to) in moves.items():
            source._set(to if step == steps else start + (to - start) * step / steps)
        clock.sleep(seconds / steps)
    for source in moves if settle else ():
        source._driver.settle()
