"""How a Zener's run in a chamber takes its readings."""

import itertools
import math

from ....drivers.roles import Sensor, Thermometer
from ....recording.session import Column
from ...equipment.ambient import AMBIENT_UNITS
from ...errors import SuspectReadingError
from ...toolkit.coefficients.waiting import Soak
from ...toolkit.run import Run
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called
from ...toolkit.zener.pairs import PairReader
from .settings import DESIGN, NEAR, Settings, Setup, opposed

TABLE, PLATEAU = "chamber", "plateau"
WAITING, HALF_WAY, SOAKED = -1, 0, 1
_PART = Column("part", "", "0 half-way through the soak, 1 after it, -1 during a wait", "integer")
_CYCLE = Column("cycle", "", "Within that part", "integer")
_READINGS_OF_A_SOAK = 200
_USUAL_RATES = {"temperature": 0.005, "pressure": 20.0, "humidity": 0.02}


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    run.wire(circuit(setup, settings))
    chamber = _Chamber(run, setup, settings)
    reader = PairReader(run, opposed(setup, settings), (_PART, _CYCLE))
    chamber.read()
    reader.cycle(DESIGN, WAITING, 0)  # a loose lead should not cost a whole soak
    for number in run.checkpoints(PLATEAU, len(settings.set_points)):
        chamber.set(settings.set_points[number])
        for part in (HALF_WAY, SOAKED):
            chamber.soak()
            chamber.read(part)
            for cycle in range(settings.cycles):
                reader.cycle(DESIGN, part, cycle)
            chamber.read(part)
    chamber.guard.off()


def duration(setup: Setup, settings: Settings) -> float:
    quantity, values = settings.quantity, settings.set_points
    ways = (abs(end - start) - NEAR[quantity] for start, end in itertools.pairwise(values))
    cycle = opposed(setup, settings).cycle_time(DESIGN)
    each = settings.soak + 2 * settings.cycles * cycle
    return cycle + sum(ways) / _USUAL_RATES[quantity] + len(values) * each


def circuit(setup: Setup, settings: Settings) -> Schematic:
    sheet, chamber = Sheet(), setup.controller.bath
    text, parts = opposed(setup, settings).draw(sheet)
    inside = called(*filter(None, (setup.standard, setup.chamber_sensor)))
    text = f"Put {inside} into the chamber, and leave the reference outside. {text}"
    sheet.remark("Take both leads of an output through the chamber's wall side by side.")
    parts |= {"inside": setup.standard, "chamber": chamber, "sensor": setup.chamber_sensor}
    return sheet.schematic("Zener in a chamber", "The standard in its chamber", text, **parts)


class _Chamber:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._quantity, self._set_point = run, settings.quantity, math.nan
        self._sensor, self._probe = setup.chamber_sensor, setup.controller.bath.thermometer
        if self._sensor and self._sensor.reads("temperature"):
            self._probe = None
        set_point = Column(
            "set_point", AMBIENT_UNITS[self._quantity], "What the chamber was set to"
        )
        read = (
            Column(q, unit, f"The chamber's {q}", "reading") for q, unit in AMBIENT_UNITS.items()
        )
        self._write = run.table(TABLE, (_PART, set_point, *read))
        probe = self._probe if self._quantity == "temperature" else None
        reader, instrument = probe or self._sensor, probe.thermometer if probe else self._sensor
        assert reader and instrument, "`check` has required one"
        near, is_by_hand = NEAR[self._quantity], instrument.driver.by_hand
        waits = (near, settings.soak / 2, near, settings.longest_wait)
        interval = min(max(settings.soak / _READINGS_OF_A_SOAK, 60.0), 900.0)
        self._soak = Soak(self._quantity, *waits, reader.name, is_by_hand, "chamber", interval)
        self.guard = run.source(setup.controller)
        self.guard.holds((setup.standard,))

    def set(self, value: float) -> None:
        if self._quantity == "temperature":
            self.guard.set(value)
        else:
            self.guard.set_air(self._quantity, value)
        self._set_point = value

    def soak(self) -> None:
        """For half of the whole time."""
        self._soak.wait(self._run, self._set_point, self.read)

    def read(self, part: int = WAITING) -> float:
        """Stores all of the air, and returns what is being varied."""
        run, air, name = self._run, dict.fromkeys(AMBIENT_UNITS, math.nan), self._soak.reader
        if self._sensor:
            air |= run.instrument(self._sensor, Sensor).read_ambient()._asdict()
        if probe := self._probe:
            thermometer = run.instrument(probe.thermometer, Thermometer)
            air["temperature"] = thermometer.read_temperature(probe.channel)
        self._write(part, self._set_point, *air.values())
        if not math.isfinite(value := air[self._quantity]):
            raise SuspectReadingError(f"{name} gives no {self._quantity}. Check its sensor.")
        self.guard.watch(air["temperature"], name)
        if self._quantity != "temperature" and self.guard.live:
            self.guard.watch_air(self._quantity, value, name)
        return value
