"""Meters on a source, by their voltage inputs or their current inputs."""

from ..core.circuit import Circuit
from ..core.terminals import MultimeterTwin, no_load, no_signal, no_wave

# Up to this, a voltage across a current input only proves the wiring wrong.
_HARMLESS_VOLTS = 0.1


class MetersInParallel(Circuit):
    """For DC and AC voltage, and for the source's resistance with two wires or four."""

    name = "meters in parallel"

    def connect(self) -> None:
        source = self.parts["source"]
        for meter in self.parts["meters"]:
            meter.voltage = source.output
            if isinstance(meter, MultimeterTwin):
                meter.ac_voltage, meter.load = source.ac_output, source.presented_resistance

    def disconnect(self) -> None:
        super().disconnect()
        for meter in self.parts["meters"]:
            if isinstance(meter, MultimeterTwin):
                meter.ac_voltage, meter.load = no_wave, no_load
                meter.current, meter.ac_current = no_signal, no_wave


class MetersInSeries(Circuit):
    """For DC and AC current."""

    name = "meters in series"

    def connect(self) -> None:
        self._source = source = self.parts["source"]
        for meter in self.parts["meters"]:
            meter.current, meter.ac_current = source.current, source.ac_current
        source.load, source.on_change = 0.0, self._judge

    def disconnect(self) -> None:
        super().disconnect()
        for meter in self.parts["meters"]:
            meter.current, meter.ac_current = no_signal, no_wave

    def _judge(self) -> None:
        if abs(self._source.peak_volts()) > _HARMLESS_VOLTS:
            for meter in self.parts["meters"]:
                meter.abuse("a voltage across its current input")


class MetersFollowSource(MetersInParallel):
    """For work by hand, where nothing asks for a wiring: the leads suit the function."""

    name = "meters follow the source"

    def connect(self) -> None:
        super().connect()
        source = self.parts["source"]
        for meter in self.parts["meters"]:
            if isinstance(meter, MultimeterTwin):
                meter.current, meter.ac_current = source.current, source.ac_current


CIRCUITS = (MetersInParallel, MetersInSeries, MetersFollowSource)
