"""How a temperature run takes its readings."""

import itertools
import math

from ....drivers.roles import Thermometer
from ....recording.session import Column
from ...errors import MeasurementError
from ...toolkit.coefficients.stages import is_done, take_stage
from ...toolkit.coefficients.waiting import Soak
from ...toolkit.run import Run
from .settings import Settings, Setup, comparison

TABLE = "bath"
_COLUMNS = (
    Column("group", "", "That of the ratios taken meanwhile; -1 during a wait", "integer"),
    Column("set_point", "°C", "What the controller was set to"),
    Column("temperature", "°C", "Read by the resistor's probe", "reading"),
)
_WAITING = -1
# A controller's sensor may be this far from the probe.
_NEAR = 1.0
_USUAL_RATE = 0.005


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    way, bath = comparison(setup, settings), _Bath(run, setup, settings)
    course = itertools.pairwise((setup.controller.resting_temperature, *settings.temperatures))
    left = [(number, pair) for number, pair in enumerate(course) if not is_done(run, number)]
    if not left:
        return
    way.rest(run)
    run.wire(way.schematics()[0])
    bath.approach_as_planned(*left[0][1])
    for number, (_, celsius) in left:
        since = run.clock.monotonic()
        bath.settle_at(celsius)
        take_stage(run, way, "plateau", number, settings, since, bath.read)
        way.rest(run)
    bath.guard.off()


def duration(setup: Setup, settings: Settings) -> float:
    course = itertools.pairwise((setup.controller.resting_temperature, *settings.temperatures))
    travel = sum(max(abs(end - start) - _NEAR, 0.0) for start, end in course) / _USUAL_RATE
    each = settings.soak + settings.blocks * comparison(setup, settings).block_time
    return travel + len(settings.temperatures) * each


class _Bath:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._probe = run, setup.probe
        self._rest = self._set_point = setup.controller.resting_temperature
        self._thermometer = run.instrument(self._probe.thermometer, Thermometer)
        self._write = run.table(TABLE, _COLUMNS)
        waits = (_NEAR, settings.soak, settings.steady_temperature, settings.longest_wait)
        is_by_hand = self._probe.thermometer.driver.by_hand
        self._soak = Soak("temperature", *waits, self._probe.name, is_by_hand)
        self.guard = run.source(setup.controller)
        self.guard.holds(setup.in_the_bath)

    def read(self, group: int = _WAITING) -> float:
        celsius = self._thermometer.read_temperature(self._probe.channel)
        self._write(group, self._set_point, celsius)
        if not math.isfinite(celsius):
            raise MeasurementError(f"{self._probe.name} gives no temperature. Check its plug.")
        self.guard.watch(celsius, self._probe.name)
        return celsius

    def approach_as_planned(self, before: float, celsius: float) -> None:
        """After an interruption the bath has gone towards rest, perhaps to the wrong side."""
        if (celsius - before) * (celsius - self._rest) <= 0 and before != celsius:
            self.settle_at(before)

    def settle_at(self, celsius: float) -> None:
        self._set_point = celsius
        self.guard.set(celsius)
        self._soak.wait(self._run, celsius, self.read)
