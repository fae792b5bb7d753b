"""What is done between measurements, with every source in standby: waits and autocals."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from ...analysis.quantities import format_duration, format_quantity
from ...drivers.roles import Voltmeter
from ..errors import MeasurementError
from ..items import Spec
from ..sequences.autocal import meters_among, rest_after
from ..sequences.tables import AutocalTable, WaitTable
from ..sequences.waits import held_for
from .context import Context

_LOOK_INTERVAL = 30.0
_GLANCE_INTERVAL = 300.0
# An output that has just gone to standby may still show on a meter's input.
_FALLING = 5.0
_QUIET_INPUT = 0.5
_HIGHEST_RANGE = 1000.0


def sit_out(table: WaitTable, context: Context, end: float) -> None:
    """`end` is on the monotonic clock."""
    if table.stable is None:
        _sleep_until(context, end)
    else:
        _until_stable(table, context, table.stable, end)


def _sleep_until(context: Context, end: float) -> None:
    """The sooner a power cycle is noticed, the more of the wait counts as warming up."""
    while (left := end - context.clock.monotonic()) > _GLANCE_INTERVAL:
        context.clock.sleep(_GLANCE_INTERVAL)
        context.station.conditions.glance()
    context.clock.sleep(left)


def _until_stable(table: WaitTable, context: Context, span: float, earliest: float) -> None:
    clock, sensor, window = context.clock, context.bench.ambient.sensor, held_for(table)
    assert sensor is not None
    deadline = earliest + max(table.at_most - window, 2 * _LOOK_INTERVAL)
    seen: deque[tuple[float, float]] = deque()
    glanced = clock.monotonic()
    while True:
        celsius = context.station.drivers[sensor.name].read_ambient().temperature
        if math.isnan(celsius):
            raise MeasurementError(f"{sensor.name} gives no temperature to wait for.")
        now = clock.monotonic()
        context.achieved += now < deadline
        seen.append((now, celsius))
        while len(seen) > 1 and seen[1][0] <= now - window:
            seen.popleft()
        low, high = min(value for _, value in seen), max(value for _, value in seen)
        state = f"between {low:.6g} and {high:.6g} °C for {format_duration(now - seen[0][0])}"
        if now - seen[0][0] >= window and high - low <= span + 1e-9:
            return context.log("wait", f"The room has been {state}.", low=low, high=high)
        if now > deadline:
            raise MeasurementError(
                f"The temperature did not settle within {format_duration(table.at_most)}: "
                f"it was last {state}."
            )
        clock.sleep(min(_LOOK_INTERVAL, window / 4))
        if now >= glanced + _GLANCE_INTERVAL:
            context.station.conditions.glance()
            glanced = now


def autocal_and_rest(context: Context, names: list[str], table: AutocalTable) -> None:
    """The meters rest together, and a rest that was interrupted is only completed."""
    context.station.conditions.look(names)
    for name in names:
        if reason := _why_due(context, name, table):
            _autocal(context, name, table, reason)
    rest, now, last = rest_after(table), context.clock.utc(), context.autocals
    resting = {name: last[name] + rest - now for name in names if name in last}
    if (left := min(max(resting.values(), default=0.0), rest)) > 0:
        who = " and ".join(name for name, seconds in resting.items() if seconds > 0)
        context.log("wait", f"Resting {who} for {format_duration(left)} after autocal.", rest=left)
        _sleep_until(context, context.clock.monotonic() + left)


class AutocalsWithin:
    """A step's own autocals. It goes on reading while the meters rest."""

    def __init__(self, context: Context, table: AutocalTable) -> None:
        self._context, self._table = context, table
        self._put_off: dict[str, float] = {}
        """For a meter with a voltage on its input: the monotonic time of the next try."""

    def run_those_due(self, meters: Sequence[Spec], sources_off: Callable[[], None]) -> bool:
        context, table, now = self._context, self._table, self._context.clock.monotonic()
        names = [n for n in meters_among(meters, table) if now >= self._put_off.get(n, now)]
        due = {name: reason for name in names if (reason := _why_due(context, name, table))}
        if due:
            sources_off()
            context.clock.sleep(_FALLING)
        for name, reason in due.items():
            if not _autocal(context, name, table, reason):
                self._put_off[name] = now + table.every
        return bool(due)

    def is_resting(self, meters: Sequence[Spec]) -> bool:
        since, last = self._context.clock.utc() - rest_after(self._table), self._context.autocals
        return any(last.get(meter.name, since) > since for meter in meters)


def _why_due(context: Context, name: str, table: AutocalTable) -> str:
    meter, last = context.station.drivers[name], context.autocals
    if name not in last:
        return "the age of its last one is not known"
    if (age := abs(context.clock.utc() - last[name])) >= table.every:
        return f"its last one was {format_duration(age)} ago"
    if abs(change := meter.internal_temperature() - meter.autocal_temperature()) >= table.change:
        return f"its temperature has changed by {change:+.1f} K"
    return ""


def _autocal(context: Context, name: str, table: AutocalTable, reason: str) -> bool:
    """False if its input does not allow one."""
    meter, last = context.station.drivers[name], context.autocals
    if issubclass(type(meter), Voltmeter):
        meter.measure_voltage(_HIGHEST_RANGE, 1)
        meter.start()
        if not abs(volts := meter.fetch().value) <= _QUIET_INPUT:
            seen = format_quantity(volts, "V", 3) if math.isfinite(volts) else "an overload"
            message = f"No autocal of {name}, though {reason}: its input has {seen} on it."
            context.log("warning", message, meter=name)
            return False
    context.log("autocal", f"Autocal of {name} begins: {reason}.", meter=name, done=False)
    last.pop(name, None)
    with context.control.winding_down():  # a meter that is cut short is left uncalibrated
        meter.autocal(table.functions)
    context.log("autocal", f"Autocal of {name} is done.", meter=name, done=True)
    last[name] = context.clock.utc()
    if table.functions == "all":
        context.station.conditions.after_full_autocal(meter)
    context.achieved += 1
    return True
