"""Reads the temperature probes that a step's setup names, whatever its procedure."""

import math

from ....analysis.fields import Model
from ....drivers.errors import InstrumentError
from ...equipment.resistor import own_probes
from ...equipment.thermometer import PROBE_TABLE, ProbeSpec, probe_columns, probes_among
from ...items import specs_in
from ...toolkit.run import Run
from .station import Station

_INTERVAL = 60.0


class ProbeRecords:
    def __init__(self, run: Run, setup: Model, station: Station) -> None:
        self._run, self._station = run, station
        self._probes = probes_among(specs_in(setup))
        self._dispensable = {probe.name for _, probe in own_probes(specs_in(setup))}
        self._failed: set[str] = set()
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
                values[index] = self._read(probe, may_wait=by_hand or not self.has_begun)
        self._run.table(PROBE_TABLE, probe_columns(self._probes))(*values)
        self.has_begun = True

    def _read(self, probe: ProbeSpec, may_wait: bool) -> float:
        """No meter waits for a thermometer, and one that gives up costs a flag, not the run."""
        readout = self._station.drivers[probe.thermometer.name]
        read = getattr(readout, "temperature_if_new", readout.read_temperature)
        try:
            celsius = (readout.read_temperature if may_wait else read)(probe.channel)
        except InstrumentError as error:
            # A fault of the bus may pass, and is mended as any other instrument's is.
            if type(error) is not InstrumentError or not self.has_begun:
                raise
            if probe.name not in self._dispensable:
                raise
            if probe.name not in self._failed:
                self._run.log("thermometer", str(error))
                self._failed.add(probe.name)
            return math.nan
        return math.nan if celsius is None else celsius
