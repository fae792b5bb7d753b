"""A stage is a stay at one temperature or current. Its ratio is measured until that is steady."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ....analysis.budget import Budget, coverage_factor
from ....analysis.fields import Advanced, Model, Ratio, Uncertain
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...errors import MeasurementError, NoResultError
from ..run import Run
from ..substitution.comparison import Comparison, Measured

_DONE, _TRIES, _NOISE = "stages", "tries", "scatter of the blocks"
# A try's group is its stage's number times this, plus its own number.
_MOST_TRIES = 100
_CONFIDENCE = 0.99


class StageSettings(Model):
    blocks: int = Field(default=4, ge=3, le=100)
    """How many blocks of ratios give the mean at each temperature or current."""
    steady_ratio: Advanced[Ratio] = Field(default=2e-9, ge=0)
    """A change of the ratio through those blocks that is too small to wait for."""
    tries: Advanced[int] = Field(default=4, ge=1, le=20)
    """How often the blocks are taken while the ratio still moves. Then the result is flagged."""


def is_done(run: Run, number: int) -> bool:
    return str(number) in run.notes.get(_DONE, {})


def next_group(run: Run, number: int) -> int:
    """Each call gives a new label for rows, so that no try is mixed with an interrupted one."""
    tries = run.notes.get(_TRIES, {})
    if (count := tries.get(str(number), 0) + 1) >= _MOST_TRIES:
        raise MeasurementError(f"The measurement was begun {count} times at one level.")
    run.note(_TRIES, {**tries, str(number): count})
    return number * _MOST_TRIES + count


def take_stage(
    run: Run,
    way: Comparison,
    word: str,
    number: int,
    settings: StageSettings,
    since: float,
    between: Callable[[int], object] = lambda group: None,
) -> None:
    """`since` is the monotonic time of the last change. `between` is called around each block."""
    for left in reversed(range(settings.tries)):
        group, began, ratios = next_group(run, number), run.clock.monotonic(), []
        again = f", try {group % _MOST_TRIES}," * (group % _MOST_TRIES > 1)
        between(group)
        for _ in run.checkpoints(f"{word} {number + 1}{again} block", settings.blocks):
            ratios.append(way.take_block(run, group))
            between(group)
        is_steady = _is_steady(run, np.array(ratios) / ratios[0] - 1, settings)
        if is_steady or not left:
            age = (began + run.clock.monotonic()) / 2 - since
            done = {"group": group, "steady": is_steady, "age": age}
            return run.note(_DONE, {**run.notes.get(_DONE, {}), str(number): done})
    return None


def _is_steady(run: Run, changes: Floats, settings: StageSettings) -> bool:
    """The slope is judged by the scatter of all the blocks so far, each about its own line."""
    place = np.arange(len(changes)) - (len(changes) - 1) / 2
    slope = float(place @ changes / (place @ place))
    squares, dof = run.notes.get(_NOISE, (0.0, 0))
    squares += float(np.sum((changes - changes.mean() - slope * place) ** 2))
    dof += len(changes) - 2
    chance = coverage_factor(dof, _CONFIDENCE) * math.sqrt(squares / dof / (place @ place))
    is_steady = abs(slope) <= max(chance, settings.steady_ratio / (len(changes) - 1))
    if is_steady:  # a settling curve is no noise
        run.note(_NOISE, (squares, dof))
    return is_steady


@dataclass(frozen=True)
class Stage:
    number: int
    group: int
    is_steady: bool
    age: float
    """Seconds from the change to the middle of its blocks."""
    found: Measured

    @property
    def time(self) -> float:
        return float(self.found.times.mean())


@dataclass(frozen=True)
class Stages:
    """Those that are complete, in their order."""

    each: tuple[Stage, ...]

    @classmethod
    def of(cls, record: RunRecord, way_at: Callable[[int], Comparison]) -> "Stages":
        each = []
        while done := record.notes.get(_DONE, {}).get(str(len(each))):
            found = way_at(len(each)).measured(Budget(), record, done["group"])
            each.append(Stage(len(each), done["group"], done["steady"], done["age"], found))
        if not each:
            raise NoResultError("The first blocks of ratios are not yet complete.")
        return cls(tuple(each))

    @property
    def times(self) -> Floats:
        return np.array([stage.time for stage in self.each])

    @property
    def span(self) -> tuple[float, float]:
        return self.each[0].found.span[0], self.each[-1].found.span[1]

    @property
    def changes(self) -> Floats:
        """Of each mean ratio, relative to the first."""
        means = np.array([stage.found.ratios.mean() for stage in self.each])
        return means / means[0] - 1

    @property
    def scatter(self) -> Uncertain:
        """Of one stage's mean, from the blocks of all."""
        blocks = [one.found.ratios / one.found.ratios.mean() - 1 for one in self.each]
        dof, count = sum(len(one) - 1 for one in blocks), min(map(len, blocks))
        squares = sum(float(one @ one) for one in blocks)
        return Uncertain(value=0.0, u=math.sqrt(squares / dof / count), dof=dof)

    def used(self, record: RunRecord) -> dict[str, np.ndarray]:
        """For each table, the rows of the tries that count."""
        masks, groups = [one.found.used for one in self.each], [one.group for one in self.each]
        return {
            name: np.logical_or.reduce([mask[name] for mask in masks])
            & np.isin(record.tables[name]["group"], groups)
            for name in masks[0]
        }

    def creep(self, steps: Floats) -> Uncertain:
        """The part of its last step by which the ratio still moves each second, over all stages."""
        moment = product = squares = 0.0
        dof = -1
        for stage, step in zip(self.each, steps.tolist(), strict=True):
            ratios = stage.found.ratios / stage.found.ratios.mean() - 1
            pattern = step * (stage.found.times - stage.time)
            moment, product = moment + pattern @ pattern, product + pattern @ ratios
            squares, dof = squares + ratios @ ratios, dof + len(ratios) - 1
        if not moment:
            return Uncertain(value=0.0, u=0.0)
        variance = max(squares - product**2 / moment, 0.0) / dof
        return Uncertain(value=product / moment, u=math.sqrt(variance / moment), dof=dof)
