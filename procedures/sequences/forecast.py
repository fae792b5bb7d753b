"""What a sequence will take: how long, which confirmations, and a person at which times."""

import math
from dataclasses import dataclass, field

from ..items import specs_in
from . import autocal
from .prompts import Prompt, Wiring, area_prompt
from .sequence import Sequence, Step
from .tables import AutocalTable
from .waits import Wait

# A prompt this soon after the start is answered by whoever starts the run.
AT_THE_START = 300.0
# Generous for any procedure that triggers its meters over a bus, with the sealed copy.
_BYTES_PER_SECOND = 1500
_BYTES_PER_STEP = 200_000


@dataclass(frozen=True)
class Visit:
    """A prompt that cannot be answered in advance."""

    after: float
    """Seconds from the start."""
    step: str
    prompt: Prompt
    recurs: bool = False
    """True if it comes again in every cycle."""
    item: int = 0
    """Its step's place in the sequence."""


@dataclass
class Forecast:
    durations: list[float] = field(default_factory=list)
    """Of each step and wait, with the autocals and their rest; zero for those that are done."""
    in_advance: list[Prompt] = field(default_factory=list)
    high_voltage: dict[str, float] = field(default_factory=dict)
    """For each source, the level that is confirmed in advance too."""
    hazards: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each source, what that confirmation warns of."""
    visits: list[Visit] = field(default_factory=list)
    rewired: set[int] = field(default_factory=set)
    """The items that begin with a person at the bench, who goes through the checklist then."""
    disk_space: int = 0
    """Bytes, at most."""
    is_complete: bool = True
    """False if a step was not surveyed, so that it may ask for more."""

    @property
    def duration(self) -> float:
        return math.fsum(self.durations)

    @property
    def prompts_at_start(self) -> list[Prompt]:
        levels = self.high_voltage.items()
        areas = (area_prompt(name, volts, self.hazards[name], True) for name, volts in levels)
        return [*self.in_advance, *areas]

    @property
    def later_visits(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.after > AT_THE_START or visit.recurs]


def forecast(sequence: Sequence, start: float, first: int = 0, begun: bool = False) -> Forecast:
    """From the item `first` on, begun at the Unix time `start`. `begun`: it is part done."""
    plan = Forecast([0.0] * first, high_voltage=sequence.high_voltage_from(first))
    plan.hazards = sequence.hazards_from(first)
    wiring, touched, calibrated = Wiring(), set[str](), dict[str, float]()
    moved = set[str]()
    now = 0.0
    for index, item in enumerate(sequence.items[first:], first):
        began = now
        if isinstance(item, Wait):
            now += item.seconds_from(start + now)
        else:
            is_begun, table = begun and index == first, sequence.autocal_of(item)
            for name in () if is_begun else autocal.meters_among(specs_in(item.setup), table):
                if table and now - calibrated.get(name, -math.inf) >= table.every:
                    now = calibrated[name] = now + autocal.SECONDS[table.functions]
            if table and now > began:
                now += autocal.rest_after(table)
            _add_prompts(plan, item, now, wiring, touched, moved, is_begun)
            now += item.duration
            if table and item.autocals:
                now = _with_autocals_within(item, table, now, calibrated)
            plan.disk_space += _BYTES_PER_STEP + round(item.duration * _BYTES_PER_SECOND)
        plan.durations.append(now - began)
    return plan


def _with_autocals_within(
    step: Step, table: AutocalTable, end: float, calibrated: dict[str, float]
) -> float:
    """The step's end, after those that fall due by age. Its readings go on during the rests."""
    start = end - step.duration
    for name in autocal.meters_among(specs_in(step.setup), table):
        if count := int((start + step.duration - calibrated.get(name, start)) // table.every):
            end += count * autocal.SECONDS[table.functions]
            calibrated[name] = calibrated.get(name, start) + count * table.every
    return end


def _add_prompts(
    plan: Forecast,
    step: Step,
    now: float,
    wiring: Wiring,
    touched: set[str],
    moved: set[str],
    is_begun: bool,
) -> None:
    """`touched` names the items that an earlier step or circuit needs where they are.

    `moved` names those that were rewired half-way through a step, and must be put back.
    """
    items = {spec.name for spec in specs_in(step.setup)}
    plan.is_complete &= step.needs is not None
    number = len(plan.durations)
    visits: list[Visit] = []
    is_rewired, is_first = False, True
    for need in step.needs or ():
        prompt = need.prompt
        if need.is_half_way:
            moved |= prompt.items
        elif prompt.kind == "wiring":
            is_there = prompt in wiring
            is_free = not (is_begun or prompt.items & touched)
            is_rewired |= is_first and not (is_there or is_free)
            is_first = False
            wiring.add(prompt)
            touched |= prompt.items
            if is_free:
                plan.in_advance.append(prompt)
            was_moved = prompt.items & moved
            moved -= prompt.items
            if (is_free or is_there) and not (need.recurs or was_moved):
                continue
        visits.append(Visit(now + need.after, step.name, prompt, need.recurs, number))
    touched |= items
    first: list[Prompt] = []
    for prompt in (Prompt("confirm", text) for text in step.procedure.checklist):
        if is_rewired:
            plan.rewired.add(len(plan.durations))
            first.append(prompt)
        elif prompt not in plan.in_advance:
            plan.in_advance.append(prompt)
    levels = () if plan.high_voltage else step.high_voltage.items()
    first += (area_prompt(*level, step.hazards) for level in levels)
    plan.visits += [*(Visit(now, step.name, prompt, item=number) for prompt in first), *visits]
