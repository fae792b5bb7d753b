"""What the standard gave and what it felt, half-way through each soak and after it."""

import functools
import math

import numpy as np

from ....analysis.coefficients.lag import lagged
from ....analysis.fields import Uncertain
from ....analysis.type_a import Floats
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_mean
from ...errors import NoResultError
from ...toolkit.selection import Selection, blocks_of
from ...toolkit.zener.pairs import pair_means
from .acquisition import HALF_WAY, SOAKED, TABLE
from .settings import DESIGN, TYPICAL_LAG, Settings, Setup, opposed


class Plateaux:
    """Each array has two entries for a plateau: that from half-way, and then the soaked one."""

    def __init__(self, record: RunRecord, setup: Setup, settings: Settings) -> None:
        self.record, self.setup, self.settings = record, setup, settings
        self.members = opposed(setup, settings)
        self.rows = Selection(record, "pairs")
        self.rows.mask &= self.rows.table["part"] >= 0
        self.rows.remarks.clear()  # the first cycle only tries the leads
        blocks = blocks_of(self.rows.kept())
        if not blocks:
            raise NoResultError("No plateau is complete yet.")
        self._parts = [
            block.select(block["part"] == part)
            for block in blocks.values()
            for part in (HALF_WAY, SOAKED)
        ]
        self.set_points = np.array([settings.set_points[record.blocks[n].index] for n in blocks])
        self.elapsed = np.array([part["elapsed"].mean() for part in self._parts])
        self.spans = [(float(part["time"][0]), float(part["time"][-1])) for part in self._parts]
        self._cycles = [
            [
                DESIGN.solve(pair_means(part.select(part["cycle"] == n)))
                for n in range(settings.cycles)
            ]
            for part in self._parts
        ]
        self.volts = np.array([np.mean([c.values[1] for c in part]) for part in self._cycles])
        """The standard minus the reference."""

    @property
    def noise(self) -> Uncertain:
        """Of one entry: by its own readings, or by the standards' 1/f noise between plateaux."""
        deviations = [cycle.deviation for part in self._cycles for cycle in part]
        own = DESIGN.factor(1) * math.sqrt(np.mean(np.square(deviations)) / self.settings.cycles)
        length = float(np.ptp(self._parts[0]["elapsed"]))
        wanders = (one.wander(length, self.settings.soak + length) for one in self.members.outputs)
        if (slow := math.hypot(*wanders) / math.sqrt(2)) > own:
            return Uncertain(value=0.0, u=slow)
        return Uncertain(value=0.0, u=own, dof=DESIGN.dof * len(deviations))

    @property
    def lag(self) -> float:
        stated = self.setup.standard.humidity_lag
        return stated.value if stated else TYPICAL_LAG

    def felt(self, influence: str) -> Floats | None:
        """By the standard: its "thermistor", the "pressure" or the "humidity"; None if not read."""
        if influence == "thermistor":
            return self.thermistor(1)
        if influence == "humidity":
            return self.humidity(self.lag)
        inside = self.in_chamber("pressure")
        return self.room_pressure() if inside is None else inside

    def in_chamber(self, quantity: str) -> Floats | None:
        log = self._log
        rows = (
            (log["block"] == p["block"][0]) & (log["part"] == p["part"][0]) for p in self._parts
        )
        values = np.array([log[quantity][one].mean() for one in rows])
        return values if np.isfinite(values).all() else None

    def humidity(self, lag: float) -> Floats | None:
        """What a standard with this time constant has taken up."""
        log = self._log.select(np.isfinite(self._log["humidity"]))
        if self.in_chamber("humidity") is None:
            return None
        times, values = log["elapsed"], log["humidity"]
        # Nothing is logged during an interruption, in which the chamber was at rest.
        again = np.flatnonzero(np.isnan(log["set_point"][1:])) + 1
        times, values = (
            np.insert(times, again, times[again - 1]),
            np.insert(values, again, values[again]),
        )
        return np.interp(self.elapsed, times, lagged(times, values, lag))

    def memory(self) -> Floats:
        """The part that is left of the humidity from before the run."""
        return np.exp((self._log["elapsed"][0] - self.elapsed) / self.lag)

    def thermistor(self, number: int) -> Floats | None:
        """Of the reference, 0, or of the standard, 1. It is read after each cycle."""
        if self.members.standards[number] not in self.members.with_thermistor:
            return None
        table = self.record.tables["thermistors"]
        table = table.select(table["standard"] == self.members.channels[number])
        firsts = np.searchsorted(table["elapsed"], [part["elapsed"][0] for part in self._parts])
        return np.array([table["thermistor"][n : n + self.settings.cycles].mean() for n in firsts])

    def room_pressure(self) -> Floats | None:
        means = [ambient_mean(self.record, "pressure", *span) for span in self.spans]
        return np.array([mean.value for mean in means if mean]) if all(means) else None

    @functools.cached_property
    def _log(self) -> Table:
        return self.record.tables[TABLE]
