"""Dividers in parallel on one supply, each with its own meter.

The `reference` may be a meter or a calibrator on the same lead, and those that are `switched` hang
behind a `switch`.
"""

import functools
from typing import Any

from ..core.circuit import Circuit
from ..core.terminals import SourceTwin, VoltmeterTwin

_TOUCHABLE = 60.0
# What a meter or a calibrator bears, and what a meter's input is on its upper ranges.
_MOST_VOLTS, _METER_OHMS = 1100.0, 10e6


class DividersInParallel(Circuit):
    name = "dividers in parallel"

    def connect(self) -> None:
        self._supply, self._dividers = self.parts["supply"], self.parts["dividers"]
        self._switch, self._switched = self.parts.get("switch"), self.parts.get("switched", ())
        reference: Any = self.parts.get("reference")
        is_calibrator = isinstance(reference, SourceTwin)
        self._meter = reference if isinstance(reference, VoltmeterTwin) else None
        self._forgotten = reference if is_calibrator and reference is not self._supply else None
        self._gain = 1 + self._supply.error_within("stability")
        self._judge_touch()
        for divider, meter in zip(self._dividers, self.parts["meters"], strict=True):
            meter.voltage = functools.partial(self._output, divider, meter)
        if self._meter:
            self._meter.voltage = functools.partial(self._read_alone, self._meter)
        siemens = sum(1 / divider.stated["resistance"] for divider in self._dividers)
        self._supply.load = 1 / (siemens + bool(self._meter) / _METER_OHMS)
        self._supply.on_change = self._energise
        if self._switch:
            self._switch.on_change = self._energise

    def disconnect(self) -> None:
        self._judge_touch()
        super().disconnect()
        if self._switch:
            self._switch.on_change = None

    def _volts(self, start: float, end: float) -> float:
        other = self._forgotten.output(start, end) if self._forgotten else 0.0
        return self._supply.output(start, end) * self._gain + other

    def _is_fed(self, divider: Any) -> bool:
        if divider not in self._switched or self._switch is None:
            return True
        return self._switch.contacts.keys() >= set(self._switch.stated["connections"][0]["relays"])

    def _output(self, divider: Any, meter: Any, start: float, end: float) -> float:
        volts = self._volts(start, end) * self._is_fed(divider)
        return divider.output(volts, meter.input_resistance(), start, end)

    def _read_alone(self, meter: Any, start: float, end: float) -> float:
        volts = self._volts(start, end)
        return volts * (1 + meter.error_within("self_heating") * (volts / 1000) ** 2)

    def _energise(self) -> None:
        level = self._supply.volts.level
        for divider in self._dividers:
            divider.energise(self._supply.now, level * self._is_fed(divider))
        if self._switch:
            self._switch.judge(level / 1.002)
        if (small := self._meter or self._forgotten) and abs(level) > _MOST_VOLTS:
            small.abuse("more than 1100 V on its terminals")

    def _judge_touch(self) -> None:
        now = self._supply.now
        if abs(self._supply.output(now, now + 1e-3)) > _TOUCHABLE:
            self._supply.abuse("rewired while its circuit was charged")


CIRCUITS = (DividersInParallel,)
