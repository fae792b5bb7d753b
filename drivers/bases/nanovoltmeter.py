"""A nanovoltmeter's second channel, which shares the converter and the low of the first."""

from typing import Any, ClassVar

from ..roles import Reading
from .scpi import ScpiMeter

_HIGHEST_SECOND_RANGE = 10.0


class Nanovoltmeter(ScpiMeter):
    second_range_header: ClassVar[str]
    lowest_second_range: ClassVar[float]
    second_switches: ClassVar[tuple[str, ...]]
    """What must be off on channel 2."""
    integration_header: ClassVar[str]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._channel: int | None = 1

    def reset(self) -> None:
        super().reset()
        self._channel = 1

    def send_channel(self, channel: int) -> None:
        """Select it, and read that back."""
        raise NotImplementedError

    def select(self, channel: int) -> None:
        if channel != self._channel:
            self.discard_reading()
            self._channel = None  # in case the next message fails
            self.send_channel(channel)
            self._channel = channel

    @classmethod
    def second_range(cls, largest: float) -> tuple[float, float]:
        low, high = cls.lowest_second_range, _HIGHEST_SECOND_RANGE
        ranges = [one for one in cls.voltage_ranges if low <= one <= high]
        return cls.range_for(largest, ranges, "V on channel 2")

    def measure_second_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.second_range(largest)[0]
        self.discard_reading()
        self.select(2)
        for header in self.second_switches:
            self.set_switch(header, False)
        self.set_integration(self.integration_header, self.offered_nplc(nplc, self.mains))
        return self.set_number(self.second_range_header, nominal)

    def start(self) -> None:
        self.select(1)
        super().start()

    def read_second_voltage(self) -> Reading:
        self.select(2)
        super().start()
        return self.fetch()
