"""The wiring of the V/I method."""

from ..core.circuit import Circuit
from ..instruments.ulca import TIME_CONSTANT


class ResistorIntoUlca(Circuit):
    name = "resistor into ULCA"

    def connect(self) -> None:
        self._source, self._resistor, self._ulca = (
            self.parts[place] for place in ("source", "resistor", "ulca")
        )
        self.parts["input_meter"].voltage = self._source.output
        self.parts["output_meter"].voltage = self._ulca_output
        if thermometer := self.parts.get("temperature_meter"):
            thermometer.voltage = self._ulca.temperature_output
        self._source.on_change = self._judge

    def _ulca_output(self, start: float, end: float) -> float:
        applied = self._source.volts
        level = applied.mean(start, end)
        volts = level - applied.tail(start, end, TIME_CONSTANT)
        volts += self._source.noise((start + end) / 2 - TIME_CONSTANT)
        volts += self._resistor.absorbed(applied, start, end)
        ohms = self._resistor.apparent_resistance(start, level) + self._ulca.input_resistance
        return self._ulca.output(volts / ohms, self._resistor.current_noise(), start, end)

    def _judge(self) -> None:
        volts = self._source.volts.level
        self._resistor.judge(volts)
        self._ulca.judge(volts / self._resistor.resistance(self._source.now, volts))


CIRCUITS = (ResistorIntoUlca,)
