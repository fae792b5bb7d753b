"""A guard stands between a procedure and anything that energises the circuit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ...drivers.clock import Clock


class Guard(Protocol):
    live: bool
    changed_at: float
    """The monotonic time at which it last reached a new level."""

    def off(self) -> None:
        """Go to standby in good order."""
        ...

    def check(self) -> None:
        """Raise if the output should be on and is not."""
        ...


@dataclass(frozen=True)
class Charge:
    """What a guard is given."""

    driver: Any
    clock: Clock
    demands: tuple[Any, ...]
    """The step's `Demand`s on this source, which the operator has confirmed."""
    loads: tuple[Any, ...]
    """The specs of the standards that it may drive."""
    announce: Callable[..., None]
    """Records (name, level, unit); a level of None is standby."""
    through: tuple[Any, ...] = ()
    """The specs of the switches that it is wired to."""
    wired: Callable[[], Mapping[str, Any]] = dict
    """Gives the name of the item in each place of the circuit that it is in now."""


G_co = TypeVar("G_co", bound=Guard, covariant=True)


class Guardable(Protocol[G_co]):
    """The spec of a source."""

    @property
    def name(self) -> str: ...

    def guard(self, charge: Charge) -> G_co: ...
