"""How a power run takes its readings."""

import itertools
import math

from ...toolkit.coefficients.stages import is_done, next_group, take_stage
from ...toolkit.run import Run
from .settings import Settings, Setup, comparison


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    flowing, since = 0.0, math.nan
    for number, current in enumerate(settings.currents):
        if is_done(run, number):
            continue
        way = comparison(setup, settings, current)
        if current != flowing:
            flowing, since = current, run.clock.monotonic()
            group = next_group(run, number)
            count = _blocks_of_heating(setup, settings)
            for _ in run.checkpoints(f"heating {group}", count):
                way.take_block(run, group)
        take_stage(run, way, "level", number, settings, since)


def duration(setup: Setup, settings: Settings) -> float:
    changes = len(list(itertools.groupby(settings.currents)))
    blocks = changes * _blocks_of_heating(setup, settings)
    blocks += len(settings.currents) * settings.blocks
    return blocks * comparison(setup, settings, settings.low_current).block_time


def _blocks_of_heating(setup: Setup, settings: Settings) -> int:
    """A bridge holds its current only while it measures."""
    return math.ceil(
        settings.heating / comparison(setup, settings, settings.low_current).block_time
    )
