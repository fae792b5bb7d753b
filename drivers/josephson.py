"""The roles of the instruments that drive a Josephson array."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from .roles import Source


@runtime_checkable
class BiasSource(Source, Protocol):
    """Several voltage channels with one common. Standby is 0 V on all of them."""

    def apply_levels(self, volts: Mapping[int, float]) -> None:
        """Move these channels, counted from 1, so that none runs far ahead of the others."""
        ...

    def channel_span(self) -> tuple[int, float]:
        """This unit's number of channels, and the highest voltage of each."""
        ...

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        """The lowest and highest voltage between two channels that the model can give."""
        ...


@runtime_checkable
class Synthesizer(Source, Protocol):
    def apply_microwaves(self, hertz: float, dbm: float) -> float:
        """Set and energise the output. Returns the frequency as read back."""
        ...

    def read_frequency(self) -> float: ...

    def lock_problem(self) -> str:
        """Why the frequency does not follow the external reference; empty if it does."""
        ...
