"""The stages of a transfer. In each, one form of the network is compared with a resistor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...equipment import ambient, thermometer
from ...equipment.hamon import Form, HamonSpec
from ..charts import TIME_AXIS, Chart, Curve
from ..repeats import Repeats
from ..run import Run
from ..wiring.schematic import Schematic
from .links import with_links

Masks = Mapping[str, NDArray[np.bool_]]


@dataclass(frozen=True)
class Stage:
    network: HamonSpec
    form: Form
    is_high: bool
    """Whether it stands on the side of the higher resistance."""
    share: float = 1.0
    """Its weight on that side."""
    is_repeat: bool = False

    @property
    def name(self) -> str:
        return self.form + " again" * self.is_repeat

    def linked(self, schematic: Schematic) -> Schematic:
        return with_links(schematic, self.network, self.form)

    def part_of(self, run: Run, rest: float) -> Run:
        """A run whose circuits have these links, and whose checkpoints and notes are its own.

        After its first circuit it waits for `rest` seconds, for the hands' warmth to go.
        """
        return cast("Run", _Part(run, self, rest))

    def record_of(self, record: RunRecord) -> RunRecord:
        """As if nothing but this stage had been measured."""
        surroundings = (ambient.TABLE, thermometer.PROBE_TABLE)
        tables = {
            name: table if name in surroundings else table.select(self.rows_of(record, name))
            for name, table in record.tables.items()
        }
        return replace(record, tables=tables, notes=_own_notes(record.notes, f"{self.name}: "))

    def rows_of(self, record: RunRecord, table: str) -> NDArray[np.bool_]:
        is_own = (block.name.startswith(f"{self.name}: ") for block in record.blocks)
        return np.array([*is_own, False])[record.tables[table]["block"]]


def stages_of(network: HamonSpec, low: Form, high: Form) -> list[Stage]:
    """Low, high, and low again. The series-parallel form leaves out the last element, so that is
    measured too, and counts for its tenth."""

    def side(form: Form, is_high: bool) -> list[Stage]:
        if form != "series-parallel":
            return [Stage(network, form, is_high)]
        return [Stage(network, form, is_high, 0.9), Stage(network, "last element", is_high, 0.1)]

    first = side(low, False)
    return [*first, *side(high, True), *(replace(one, is_repeat=True) for one in first[::-1])]


def used_in(record: RunRecord, stages: Sequence[Stage], masks: Sequence[Masks]) -> Masks:
    """The rows that count in the whole record, from those of each stage's own."""
    used = {name: np.zeros(len(record.tables[name]), dtype=bool) for name in masks[0]}
    for stage, own in zip(stages, masks, strict=True):
        for name, mask in own.items():
            used[name][stage.rows_of(record, name)] = mask
    return used


def stages_chart(points: Sequence[tuple[Stage, Floats, Floats]]) -> Chart:
    """From each stage's seconds and the logarithms of its ratios, cycle by cycle."""
    curves, levels = [], {}
    for colour, (stage, seconds, logs) in enumerate(points):
        level = levels.setdefault(stage.form, logs.mean())
        curves.append(Curve(stage.name, seconds, 1e6 * (logs - level), "points", colour))
    axes = ("Time", TIME_AXIS), ("Change in a form", "µΩ/Ω")
    return Chart("Stages", *axes, tuple(curves), note="No stage has two cycles yet.")


def _own_notes(notes: Mapping[str, Any], start: str) -> dict[str, Any]:
    own = {key.removeprefix(start): value for key, value in notes.items() if key.startswith(start)}
    return {**notes, **own}


class _Part:
    def __init__(self, run: Run, stage: Stage, rest: float) -> None:
        self._run, self._stage, self._rest = run, stage, rest
        self._start = f"{stage.name}: "

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    def wire(self, schematic: Schematic) -> None:
        self._run.wire(self._stage.linked(schematic))
        if rest := self._rest:
            self._rest = 0.0
            self._run.phase(f"Letting {self._stage.network.name} settle", rest)
            self._run.wait(rest)

    def checkpoints(self, name: str, count: int = 1) -> Iterator[int]:
        return self._run.checkpoints(self._start + name, count)

    def cycles(self, repeats: Repeats, cycle_time: float) -> Iterator[int]:
        return self.checkpoints("cycle", repeats.most_cycles(cycle_time))

    @property
    def notes(self) -> dict[str, Any]:
        return _own_notes(self._run.notes, self._start)

    def note(self, key: str, value: Any) -> None:
        self._run.note(self._start + key, value)
