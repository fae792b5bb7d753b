"""The V/I method through a relay switch. Whatever its contacts join is joined."""

from typing import Any

from ..core.circuit import Circuit
from ..core.steps import Steps
from ..instruments.ulca import TIME_CONSTANT

# What limits the current when two outputs meet, or one meets the earth.
_SOURCE_OHMS, _ULCA_OHMS = 50.0, 100.0
_HARMLESS_VOLTS = 1.5
_FLOATING_METER = 1e-9
# A resistor that gets less of the source's voltage than this absorbs no charge to speak of.
_DRIVEN = 1e-4


class ThroughSwitch(Circuit):
    name = "V/I through a switch"

    def connect(self) -> None:
        parts = self.parts
        self._source, self._ulca, self._switch = parts["source"], parts["ulca"], parts["switch"]
        self._meter, self._resistors = parts["output_meter"], parts["resistors"]
        ends: dict[int, set[str]] = {}
        for port in self._switch.stated["ports"]:
            for relay in port["relays"]:
                ends.setdefault(relay, set()).add(port["item"])
        self._relays = {frozenset(items): relay for relay, items in ends.items()}
        self._applied = {resistor.name: Steps() for resistor in self._resistors}
        parts["input_meter"].voltage = self._source_output
        self._meter.voltage = self._meter_input
        if thermometer := parts.get("temperature_meter"):
            thermometer.voltage = self._ulca.temperature_output
        self._source.on_change = self._switch.on_change = self._follow
        self._follow()

    def disconnect(self) -> None:
        self._switch.on_change = None
        super().disconnect()

    def _relay(self, one: str, other: str) -> int:
        return self._relays.get(frozenset((one, other)), 0)

    def _siemens(self, one: str, other: str) -> float:
        return self._switch.conductance(relay) if (relay := self._relay(one, other)) else 0.0

    def _is_closed(self, one: str, other: str) -> bool:
        return self._relay(one, other) in self._switch.contacts

    def _follow(self) -> None:
        """Each high end is a divider between the source and the earth."""
        source, volts = self._source.name, self._source.volts.level
        self._branches: list[tuple[Any, float, float]] = []
        self._droop, amperes = 1.0, 0.0
        for resistor in self._resistors:
            up, down = (self._siemens(resistor.name, end) for end in (source, "earth"))
            self._branches.append((resistor, up / (up + down), 1 / (up + down)))
            if all(self._is_closed(resistor.name, end) for end in (source, "earth")):
                self._droop = 1 / (1 + _SOURCE_OHMS / (1 / up + 1 / down))
                self._harm(self._source, "shorted")
        if all(self._is_closed(self._meter.name, end) for end in (source, self._ulca.name)):
            self._droop /= 1 + _SOURCE_OHMS / _ULCA_OHMS
            self._harm(self._ulca, "its output was driven by the source")
        for resistor, share, ohms in self._branches:
            nominal = resistor.stated["nominal"]
            across = share * self._droop * nominal / (nominal + ohms)
            self._applied[resistor.name].go_to(
                self._source.now, volts * across * (across > _DRIVEN)
            )
            resistor.judge(volts * across)
            amperes += volts * across / nominal
        self._ulca.judge(amperes)
        self._switch.judge(volts)

    def _harm(self, twin: Any, what: str) -> None:
        if abs(self._source.volts.level) > _HARMLESS_VOLTS:
            twin.abuse(what)

    def _source_output(self, start: float, end: float) -> float:
        return self._droop * self._source.output(start, end)

    def _meter_input(self, start: float, end: float) -> float:
        meter, switch = self._meter.name, self._switch
        to_source, to_ulca = (self._siemens(meter, one.name) for one in (self._source, self._ulca))
        if all(self._is_closed(meter, one.name) for one in (self._source, self._ulca)):
            to_ulca = 1 / (1 / to_ulca + _ULCA_OHMS)
        total = to_source + to_ulca
        is_floating = not any(self._is_closed(meter, n.name) for n in (self._source, self._ulca))
        total += _FLOATING_METER * is_floating
        volts = 0.0
        for twin, siemens, signal in (
            (self._source, to_source, self._source_output),
            (self._ulca, to_ulca, self._ulca_output),
        ):
            emf = switch.thermal(self._relay(meter, twin.name), start)
            volts += siemens / total * (signal(start, end) + emf)
        return volts

    def _ulca_output(self, start: float, end: float) -> float:
        source, inlet = self._source, self._ulca.input_resistance
        level = source.volts.mean(start, end)
        volts = level - source.volts.tail(start, end, TIME_CONSTANT)
        volts += source.noise((start + end) / 2 - TIME_CONSTANT)
        amperes = siemens = noise = 0.0
        for resistor, share, ohms in self._branches:
            share *= self._droop
            relays = (self._relay(resistor.name, end) for end in (source.name, "earth"))
            drive = share * volts + sum(self._switch.thermal(relay, start) for relay in relays)
            drive += resistor.absorbed(self._applied[resistor.name], start, end)
            path = 1 / (resistor.apparent_resistance(start, share * level) + ohms)
            amperes, siemens = amperes + drive * path, siemens + path
            noise += resistor.current_noise() ** 2
        return self._ulca.output(amperes / (1 + inlet * siemens), noise**0.5, start, end)


CIRCUITS = (ThroughSwitch,)
