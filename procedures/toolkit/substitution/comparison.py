"""One way of comparing two resistors, so that a procedure can take any."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ....analysis.budget import Budget, UncertainNumber
from ....analysis.fields import Uncertain
from ....analysis.result import Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...equipment.resistor import ResistorSpec
from ...safety.limits import Demand
from ..run import Run
from ..wiring.schematic import Schematic


@dataclass(frozen=True)
class Measured:
    """The resistor over the reference, as they both were."""

    ratio: UncertainNumber
    """With every line of the method."""
    scatter: Uncertain
    """The blocks' mean and its type A uncertainty."""
    times: Floats
    ratios: Floats
    """Of each block, before the method's corrections."""
    span: tuple[float, float]
    conditions: Mapping[str, float | str]
    remarks: Sequence[str]
    used: Mapping[str, NDArray[np.bool_]]
    flags: Callable[[Result], list[str]]
    """Some doubts can be judged only beside the result."""


class Comparison(Protocol):
    """Two resistors, with the instruments and settings that compare them."""

    @property
    def block_time(self) -> float: ...

    @property
    def fewest_blocks(self) -> int: ...

    def volts(self, resistor: ResistorSpec) -> float:
        """Across either resistor while it is measured."""
        ...

    def check(self) -> None: ...

    def demands(self, setting: str) -> tuple[Demand, ...]: ...

    def schematics(self) -> list[Schematic]: ...

    def take_block(self, run: Run, group: int = 0) -> float:
        """Within the caller's checkpoint. Returns a rough ratio. `group` labels the rows."""
        ...

    def rest(self, run: Run) -> None:
        """No current flows after this."""
        ...

    def measured(
        self, budget: Budget, record: RunRecord, group: int = 0, name: str = "scatter"
    ) -> Measured:
        """`name` is that of the type A line."""
        ...
