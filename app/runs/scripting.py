"""A bench in a script's hands. Limits, locks, the guardian and confirmations bind as in a run."""

import contextlib
import functools
import math
import os
import signal
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, TypeVar

from ...analysis.errors import InputError, suggest
from ...analysis.quantities import parse_quantity
from ...drivers import roles
from ...drivers.errors import InstrumentError, OverloadedError
from ...drivers.meter_functions import METER_FUNCTIONS, function_name, select_function
from ...drivers.triggering import prepare_trigger
from ...procedures.bench import Bench
from ...procedures.engine.direct import DirectBench, Loads, StoppedError
from ...procedures.engine.inputs.control import Control
from ...procedures.engine.inputs.rig import Rig
from ...procedures.equipment.meter import MeterSpec
from ...procedures.equipment.relay_switch import RelaySwitchSpec
from ...procedures.equipment.sensor import SensorSpec
from ...procedures.equipment.source import SourceSpec
from ...procedures.items import InstrumentSpec, Spec, StandardSpec
from ...procedures.safety.limits import SOURCE_FUNCTIONS
from ..simulator.rig import wire_as_for_a_log
from ..supervision import control_socket
from ..supervision.guardian import Watch
from ..supervision.signals import STOP_SIGNALS, handling, stopping_on_signals
from .launch import asking, note_standby, note_trips, noting_sources, supervised
from .operator import TerminalOperator

S = TypeVar("S", bound=Spec)
Amount = float | str
"""A number in SI units, or text such as "5 mV"."""


class OpenBench:
    """What `connect` gives. It serves only inside its `with` block."""

    def __init__(self, bench: Bench, direct: DirectBench, control: Control) -> None:
        self._bench, self._direct, self._control = bench, direct, control
        self._is_open = True

    def __repr__(self) -> str:
        names = ", ".join(self._direct.station.drivers) if self._is_open else "closed"
        return f"<OpenBench {self._bench.file.path.name}: {names}>"

    def source(
        self, name: str, loads: Iterable[str] | None = None, up_to: Amount = 0.0
    ) -> "OpenSource":
        """Its limits are its own and those of its `loads`: by default every standard of the bench.

        A high voltage is confirmed for `up_to` volts at least, so that a sweep asks only once.
        """
        spec = self._instrument(name, SourceSpec, "source of voltage or current")
        names = [loads] if isinstance(loads, str) else loads
        known = {n: one for n, one in self._bench.items.items() if isinstance(one, StandardSpec)}
        driven = (_named(one, known, "standard") for one in (known if names is None else names))
        return OpenSource(self, spec, tuple(driven), abs(_number(up_to, "V", "up_to")))

    def meter(self, name: str) -> "OpenMeter":
        return OpenMeter(self, self._instrument(name, MeterSpec, "meter"))

    def switch(self, name: str, connection: str | None) -> None:
        """Close one of a relay switch's listed connections, and no other; with None, open all.

        It is refused while a source is on.
        """
        spec = self._instrument(name, RelaySwitchSpec, "relay switch")
        with self._operation() as direct:
            direct.switch(spec.name, connection)

    def ambient(self, name: str | None = None) -> roles.Ambient:
        """What a sensor reads, by default the room's own: °C, % and Pa, or NaN."""
        room = self._bench.general.ambient.get("sensor", "")
        spec = self._instrument(name or room, SensorSpec, "sensor")
        with self._operation() as direct:
            return direct.station.drivers[spec.name].read_ambient()

    def wait(self, seconds: Amount) -> None:
        """Wait, and keep watching the sources. On the simulator it takes no real time."""
        seconds = _number(seconds, "s", "the time to wait")
        with self._operation() as direct:
            direct.wait(seconds)

    def off(self) -> None:
        """Ramp every source down, to standby."""
        with self._operation() as direct:
            direct.off()

    def _instrument(self, name: str, kind: type[S], word: str) -> S:
        items, connected = self._bench.items, self._direct.station.drivers
        known = {n: item for n in connected if isinstance(item := items[n], kind)}
        return _named(name, known, f"connected {word}")

    @contextlib.contextmanager
    def _operation(self) -> Iterator[DirectBench]:
        if not self._is_open:
            raise StoppedError("The bench is closed. Use it inside its `with` block.")
        signals: list[int] = []
        try:
            with stopping_on_signals(self._control) as signals, self._direct.operation():
                yield self._direct
        finally:
            for number in signals[:1]:  # it was held back only until the bench was safe
                self._control.forget_stop()
                signal.raise_signal(number)


class OpenSource:
    def __init__(self, bench: OpenBench, spec: SourceSpec, loads: Loads, up_to: float) -> None:
        self._bench, self._spec, self._loads, self._up_to = bench, spec, loads, up_to

    def __repr__(self) -> str:
        return f"<OpenSource {self._spec.name} ({self._spec.model})>"

    def apply(self, volts: Amount, frequency: Amount | None = None) -> float:
        """Ramp to this voltage, and wait until settled. Returns the set point as read back.

        With a `frequency` it is the RMS of a sine wave, and the limits bind its peak.
        """
        return self._apply(volts, "V", frequency)

    def apply_current(self, amperes: Amount, frequency: Amount | None = None) -> float:
        """As `apply`, for a current through the loads in series."""
        return self._apply(amperes, "A", frequency)

    def apply_resistance(self, ohms: Amount, wires: Literal[2, 4] = 4) -> float:
        """Returns the value that the source knows it to have."""
        return self._apply(ohms, "Ω", wires=_wires(wires))

    def off(self) -> None:
        """Ramp to zero, then go to standby."""
        with self._bench._operation() as direct:
            direct.off(self._spec.name)

    def _apply(
        self, written: Amount, unit: str, frequency: Amount | None = None, wires: int = 4
    ) -> float:
        spec, level = self._spec, _number(written, unit, f"the level of {self._spec.name}")
        hertz = None if frequency is None else _number(frequency, "Hz", "frequency")
        if hertz is None and unit != "Ω":  # a demand for any other function checks its own role
            role, what = SOURCE_FUNCTIONS[unit]
            _require_role(spec, role, f"give {what}")
        with self._bench._operation() as direct:
            return direct.apply(spec, self._loads, level, unit, self._up_to, hertz, wires)


class OpenMeter:
    def __init__(self, bench: OpenBench, spec: MeterSpec) -> None:
        self._bench, self._spec = bench, spec

    def __repr__(self) -> str:
        return f"<OpenMeter {self._spec.name} ({self._spec.model})>"

    def read(
        self,
        quantity: Literal[
            "voltage", "current", "resistance", "ac voltage", "ac current", "true ohms"
        ] = "voltage",
        largest: Amount | None = None,
        nplc: float = 10.0,
        **options: Any,
    ) -> float:
        """One uncorrected reading, on the smallest range that holds `largest`.

        A resistance also takes `wires` (2 or 4) and `most_current`, true ohms only the latter, and
        AC the signal's `frequency`. An overload raises.
        """
        spec, name = self._spec, function_name(str(quantity))
        role, unit, _, known = function = _named(name, dict(METER_FUNCTIONS), "quantity")
        _require_role(spec, role, f"read {function.phrase}")
        if largest is None:
            raise InputError(
                f"{spec.name}: a range is never guessed. Add largest=10.0 or the like."
            )
        size, cycles = abs(_number(largest, unit, "largest")), _number(nplc, "", "nplc")
        for key in options.keys() - {"frequency" if one == "hertz" else one for one in known}:
            raise InputError(f"{spec.name}: a reading of {function.title} has no option '{key}'.")
        if (frequency := options.get("frequency")) is not None:
            options["hertz"] = _number(frequency, "Hz", "frequency")
        with self._bench._operation() as direct:
            meter = direct.station.drivers[spec.name]
            select_function(meter, name, size, cycles, **options)
            prepare_trigger([meter])()
            reading = meter.fetch()
            direct.check_sources()  # a reading counts only if the sources stayed on
        if reading.flag == roles.Flag.OVERLOAD:
            raise OverloadedError(f"{spec.name} is overloaded. Give a larger value of largest.")
        if reading.flag != roles.Flag.GOOD:
            raise InstrumentError(f"{spec.name} gave no reading: {reading.flag.name.lower()}.")
        return float(reading.value)


@contextlib.contextmanager
def opened(
    watch: Watch, rig: Rig, person: TerminalOperator, always_ask: bool
) -> Iterator[OpenBench]:
    """Every way out ends with the sources in standby, read back, or with `UnsafeError`."""
    bench, control = watch.bench, Control()
    person.expect = control.expect
    if rig.simulated:
        wire_as_for_a_log(bench, rig.operator)
    rig = asking(person, rig) if always_ask else rig
    direct = DirectBench(bench, rig, control)
    # It names the script in another's "is in use by", and lets `safe` find its control channel.
    card = Path(f"{bench.file.path.resolve()} (in a script, {os.getpid()})")
    ending = (n for n in STOP_SIGNALS if signal.getsignal(n) == signal.SIG_DFL)

    def switch_off(reason: str) -> bool:
        """Between two calls, the script would not notice a stop."""
        return direct.switch_off_from_outside(reason) is not None and not direct.context.live

    with contextlib.ExitStack() as stack:
        stack.enter_context(handling(ending, _exit))
        on_live = stack.enter_context(supervised(watch, rig, control, card, switch_off))
        left_on: dict[str, float] = {}
        stack.enter_context(noting_sources(watch, rig, lambda: left_on))
        stack.callback(direct.station.close)
        direct.connect(watch.instruments, on_live)
        left_on = direct.context.live
        note_standby(watch, rig)
        open_bench = OpenBench(bench, direct, control)
        if not rig.is_virtual:
            serve = functools.partial(_serve, direct)
            stack.enter_context(control_socket.listening(card, serve, is_listed=False))
        try:
            yield open_bench
            open_bench.off()
        finally:
            open_bench._is_open = False
            stack.callback(note_trips, watch, rig, direct.tripped, "under direct control")
            with stopping_on_signals(control):  # a second Ctrl-C must not cut this short
                direct.make_safe()


def _serve(direct: DirectBench, command: str) -> dict[str, Any]:
    """Only `safe` knows of a script's channel, and asks until the sources are off."""
    confirmed = direct.switch_off_from_outside("The operator switched all sources off.")
    return {"state": "pausing" if confirmed is None else "paused", "all_sources": confirmed}


def _exit(number: int, frame: object) -> None:
    raise SystemExit(128 + number)


def _named(name: str, known: dict[str, Any], word: str) -> Any:
    if name not in known:
        raise InputError(f"'{name}' is no {word}. {suggest(str(name), known)}")
    return known[name]


def _require_role(spec: InstrumentSpec, role: type, task: str) -> None:
    if not issubclass(spec.driver, role):
        raise InputError(f"{spec.name}: a {spec.model} cannot {task}.")


def _wires(wires: int) -> int:
    if wires not in (2, 4):
        raise InputError(f"wires: {wires!r} is neither 2 nor 4.")
    return wires


def _number(written: Amount, unit: str, what: str) -> float:
    try:
        value = parse_quantity(written, unit) if isinstance(written, str) else float(written)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what}: {error}") from None
    if not math.isfinite(value):
        raise InputError(f"{what}: {value} is no finite number.")
    return value
