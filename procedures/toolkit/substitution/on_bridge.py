"""A current-comparator bridge as a `Comparison`."""

import statistics
from dataclasses import dataclass

from ....analysis.budget import Budget
from ....analysis.fields import Uncertain
from ....recording.session import RunRecord
from ...equipment.resistor import ResistorSpec
from ...errors import NoResultError
from ...safety.limits import Demand
from ..ratio_bridge.blocks import BridgeBlocks
from ..ratio_bridge.lines import measured_ratio
from ..ratio_bridge.pair import BridgePair, BridgeSettings
from ..ratio_bridge.taking import block_time, take_block
from ..run import Run
from ..wiring.schematic import Schematic
from .comparison import Measured


@dataclass(frozen=True)
class OnBridge:
    """The resistors keep their places, so the bridge's ratio error is a line of the budget."""

    pair: BridgePair
    settings: BridgeSettings
    fewest_blocks: int = 2

    @property
    def block_time(self) -> float:
        return block_time(self.pair, self.settings)

    def volts(self, resistor: ResistorSpec) -> float:
        return self.pair.volts

    def check(self) -> None:
        self.pair.check()

    def demands(self, setting: str) -> tuple[Demand, ...]:
        return self.pair.demands(setting)

    def schematics(self) -> list[Schematic]:
        return [self.pair.schematic()]

    def take_block(self, run: Run, group: int = 0) -> float:
        return statistics.median(take_block(run, self.pair, self.settings, group))

    def rest(self, run: Run) -> None:
        """Each block ends in standby."""

    def measured(
        self, budget: Budget, record: RunRecord, group: int = 0, name: str = "scatter"
    ) -> Measured:
        every = BridgeBlocks.of(record, self.settings)
        if not len(blocks := every.where(every.group == group)):
            raise NoResultError("No block of ratios is complete.")
        found = measured_ratio(budget, blocks, self.pair, self.settings, name)
        mean, deviation = float(blocks.ratio.mean()), found.deviation
        return Measured(
            found.ratio,
            Uncertain(value=mean, u=mean * deviation.u / len(blocks) ** 0.5, dof=deviation.dof),
            blocks.time,
            blocks.ratio,
            blocks.span,
            found.conditions,
            (*blocks.remarks, *found.remarks),
            blocks.used,
            lambda _: list(found.flags),
        )
