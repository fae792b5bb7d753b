"""How the current comparator takes its ratios."""

import math
from typing import NamedTuple

from ...toolkit.ratio_bridge.taking import block_time, prove_scanner, take_block
from ...toolkit.run import Run
from ...toolkit.wiring.schematic import Schematic
from .settings import SLOW_GROUP, Settings, Setup, pairs


class _Place(NamedTuple):
    reference: int
    exchanged: bool


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    compared, plan = pairs(setup, settings), _plan(setup, settings)
    for _ in run.checkpoints("proof") if _needs_proof(setup, settings) else ():
        prove_scanner(run, compared[0], settings)
    for index in run.checkpoints("block", len(plan)):
        reference, exchanged = plan[index]
        take_block(run, compared[reference], settings, reference, exchanged)
    for _ in run.checkpoints("slow reversals") if settings.check_reversal else ():
        take_block(run, compared[0], settings.slow, SLOW_GROUP)


def duration(setup: Setup, settings: Settings) -> float:
    pair = pairs(setup, settings)[0]
    seconds = len(_plan(setup, settings)) * block_time(pair, settings)
    seconds += _needs_proof(setup, settings) * block_time(pair, settings, 1)
    return seconds + settings.check_reversal * block_time(pair, settings.slow)


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    compared = pairs(setup, settings)
    if setup.scanner:
        return [compared[0].schematic()]
    return [compared[n].schematic(way) for n, way in dict.fromkeys(_plan(setup, settings))]


def _needs_proof(setup: Setup, settings: Settings) -> bool:
    drivers = (one.driver for one in (setup.scanner, setup.bridge) if one)
    return bool(setup.scanner and settings.prove_scanner) and not any(d.by_hand for d in drivers)


def _plan(setup: Setup, settings: Settings) -> list[_Place]:
    """The second half mirrors the first, as in 1, 2, 2, 1, so that a steady drift cancels."""
    ways = [
        (False, True) if settings.interchange and pair.is_one_to_one else (False,)
        for pair in pairs(setup, settings)
    ]
    places = [_Place(n, way) for n, own in enumerate(ways) for way in own]
    if len(places) == 1:
        return places * settings.blocks
    turns = math.ceil(settings.blocks / 2 / max(map(len, ways)))
    if setup.scanner and not setup.scanner.driver.by_hand:
        return (places + places[::-1]) * turns
    return [place for place in places + places[::-1] for _ in range(turns)]
