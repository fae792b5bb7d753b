"""Takes a relay switch from one circuit to the next, and proves each at a harmless voltage.

A relay may read back rightly and yet stay closed or open. Only the meters can tell.
"""

import math

from ....analysis.quantities import format_quantity
from ....drivers.roles import Reading, Voltmeter
from ...errors import SuspectReadingError
from ...toolkit.addresses import note_told_apart
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from .circuits import through_switch
from .settings import Settings, Setup, expected_output, gain_voltage, ranges

_PROBE_VOLTS, _PROBE_SETTLING = 1.0, 1.0
_LEAK_POLARITIES, _LEAK_SETTLING, _LEAK_TIME = (+1, -1, -1, +1), 2.0, 6.0
_ROUGHLY = 0.2
# How far two meters in parallel may differ, and how far if one is an electrometer.
_ALIKE, _COARSELY_ALIKE = 5e-4, 1e-2
# Of a range: the most that a meter's noise and linearity add to a single reading.
_FLOOR = 1e-5


class Switching:
    def __init__(
        self, run: Run, setup: Setup, settings: Settings, meters: tuple[Voltmeter, Voltmeter]
    ) -> None:
        assert setup.matrix
        self._run, self._setup, self._settings = run, setup, settings
        self._source, self._switch = run.source(setup.source), run.switch(setup.matrix.switch)
        self._routes = setup.matrix.routes(setup.resistor.name)
        self._circuit = through_switch(setup, settings)
        self._volts = min(gain_voltage(setup, settings), _PROBE_VOLTS)
        self._floor = _FLOOR * max(ranges(setup, settings))
        channels = (
            Channel("input", meters[0], "V", "Read by the input meter"),
            Channel("output", meters[1], "V", "Read by the output meter"),
        )
        self._probes = run.sampler("routing", channels, (POLARITY,))
        self._leaks = run.sampler("leakage", channels, (POLARITY,))

    def to_gains(self) -> None:
        applied, output = self._close(self._routes.gains)
        meters = (self._setup.input_meter, self._setup.ulca.output_meter)
        alike = _COARSELY_ALIKE if any(one.driver.zero_error for one in meters) else _ALIKE
        if not abs(output - applied) <= alike * self._volts + self._floor:
            first = format_quantity(applied, "V", 5)
            raise self._suspect(f"both meters should read alike, {first}, but {self._sees(output)}")

    def to_resistor(self) -> None:
        """By way of the connection that drives no resistor, in which the ULCA must see nothing."""
        if self._switch.connections == (self._routes.resistor,):
            return
        setup, voltage = self._setup, self._settings.voltage
        _, output = self._close(self._routes.leakage)
        harmless = min(_ROUGHLY, setup.ulca.output_limit / 2 / voltage) * self._volts
        if not abs(output) <= harmless:
            raise self._suspect(f"no current should flow, but {self._sees(output)}")
        note_told_apart(self._run, setup.input_meter.name, [setup.ulca.output_meter.name])
        for polarity in _LEAK_POLARITIES:
            self._hold(polarity * voltage, _LEAK_SETTLING)
            end = self._run.clock.monotonic() + _LEAK_TIME
            list(self._leaks.take(polarity, until=end, every=self._settings.interval, fewest=2))
        self._close(self._routes.resistor)

    def check_current(self, polarity: int, output: Reading) -> None:
        """At the end of a dwell. An overload is the ULCA's own matter."""
        expected = expected_output(self._setup, self._settings)
        if abs(output.value) < expected / 2:
            seen, due = (format_quantity(v, "V", 3) for v in (polarity * output.value, expected))
            raise self._suspect(f"the ULCA should give about {due}, but gives {seen}")

    def _close(self, connection: str) -> tuple[float, float]:
        """Returns how far each meter follows the probing voltage."""
        self._run.wire(self._circuit)
        self._run.sources_off()
        self._switch.connect(connection)
        rows = []
        for polarity in (+1, -1, +1):
            self._hold(polarity * self._volts, _PROBE_SETTLING)
            rows += self._probes.record(polarity, count=1)
        applied, output = (
            (first.value - 2 * second.value + third.value) / 4
            for first, second, third in zip(*rows, strict=True)
        )
        if not abs(applied - self._volts) <= _ROUGHLY * self._volts + self._floor:
            meter = self._setup.input_meter.name
            raise self._suspect(f"the source may be shorted: {self._sees(applied, meter)}")
        return applied, output

    def _hold(self, volts: float, seconds: float) -> None:
        self._source.apply(volts)
        self._run.wait(self._source.changed_at + seconds - self._run.clock.monotonic())

    def _sees(self, volts: float, meter: str = "") -> str:
        seen = format_quantity(volts, "V", 5) if math.isfinite(volts) else "an overload"
        meter = meter or self._setup.ulca.output_meter.name
        return f"{meter} reads {seen} with {format_quantity(self._volts, 'V')} from the source"

    def _suspect(self, finding: str) -> SuspectReadingError:
        return SuspectReadingError(
            f"With {self._switch.name} set to “{self._switch.connections[0]}”, {finding}. A relay "
            "may have stuck. Check the relays, the leads, and the meters' addresses."
        )


def switching_time(setup: Setup, reading: float) -> float:
    """Four connections are closed and proved, and one is measured."""
    if not setup.switch:
        return 0.0
    proof = setup.switch.settling + 3 * (_PROBE_SETTLING + reading)
    return 4 * proof + len(_LEAK_POLARITIES) * (_LEAK_SETTLING + _LEAK_TIME)
