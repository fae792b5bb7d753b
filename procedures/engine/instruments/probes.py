"""Reads the temperature probes that a step's setup names, whatever its procedure."""

import math

from ....analysis.fields import Model
from ...equipment.thermometer import PROBE_TABLE, probe_columns, probes_among
from ...items import specs_in
from ...toolkit.run import Run
from .station import Station

_INTERVAL = 60.0


class ProbeRecords:
    def __init__(self, run: Run, setup: Model, station: Station) -> None:
        self._run, self._station = run, station
        self._probes = probes_among(specs_in(setup))
        self.due = math.inf
        """The monotonic time of the next reading of those that have a bus."""
        self.has_begun = False

    def read(self, by_hand: bool) -> None:
        """A person is asked only `by_hand`."""
        wanted = [by_hand or not probe.thermometer.driver.by_hand for probe in self._probes]
        if not any(wanted):
            return
        if not all(probe.thermometer.driver.by_hand for probe in self._probes):
            self.due = self._run.clock.monotonic() + _INTERVAL
        values = [math.nan] * len(wanted)
        for index, probe in enumerate(self._probes):
            if wanted[index]:
                readout = self._station.drivers[probe.thermometer.name]
                values[index] = readout.read_temperature(probe.channel)
        self._run.table(PROBE_TABLE, probe_columns(self._probes))(*values)
        self.has_begun = True
