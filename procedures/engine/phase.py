"""What a run is doing and what comes next, in one line. It rests on the record alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...analysis.quantities import format_duration, format_quantity
from ...recording.session import Block, Event, Json

PHASE = "phase"
"""The kind of event with which a procedure says what it is doing."""
_COUNTS = "planned blocks"
# These end whatever was said of the phase.
_FRESH_STARTS = ("step", "retry", "resumed", "recovered", "start")
_HOLD_UPS = {"prompt": "waiting for you", "paused": "paused", "fault": "recovering from a fault"}


@dataclass(frozen=True)
class Place:
    """How far a step has got."""

    block: Block | None = None
    """The latest."""
    count: int = 0
    """Of blocks of that name, at most. Zero where the record does not tell."""
    settling: float = 0.0
    row_time: float = -math.inf
    """When the latest reading was taken."""
    since_change: float = math.nan


def counted(notes: Json, name: str, count: int) -> tuple[str, dict[str, int]] | None:
    """The note that tells how many blocks of this name are planned, if that is news."""
    counts = notes.get(_COUNTS, {})
    return (_COUNTS, {**counts, name: count}) if count > 1 and counts.get(name) != count else None


def place_of(block: Block | None, notes: Json, settings: Json, row: Mapping[str, Any]) -> Place:
    settling = settings.get("settling") if block and block.name == "cycle" else None
    return Place(
        block,
        notes.get(_COUNTS, {}).get(block.name, 0) if block else 0,
        settling if isinstance(settling, int | float) else 0.0,
        row.get("time", -math.inf),
        row.get("since_change", math.nan),
    )


@dataclass(frozen=True)
class Phase:
    """What the events so far say. It never changes, so that another thread may read it."""

    title: str = ""
    coming: str = ""
    """The title of the next step."""
    is_last: bool = False
    is_wait: bool = False
    levels: tuple[tuple[str, float, str], ...] = ()
    changed: float = -math.inf
    """When a source was last given a level."""
    said: str = ""
    until: float | None = None
    hold_up: str = ""

    def after(self, event: Event) -> "Phase":
        try:
            return self._after(event)
        except (KeyError, TypeError):  # a procedure may log any kind of event, with any details
            return self

    def _after(self, event: Event) -> "Phase":
        kind, details, now = event.kind, event.details, self
        if kind in _FRESH_STARTS:
            now = replace(now, said="", until=None, hold_up="")
        if kind == "step":
            title, coming = details.get("title", event.message), details.get("next", "")
            is_last = details["number"] == details["steps"]
            return Phase(title, coming, is_last, "until" in details, now.levels)
        if kind == "source" and isinstance(details["level"], int | float | None):
            name, level = details["source"], details["level"]
            levels = [one for one in now.levels if one[0] != name]
            levels += [(name, level, details.get("unit", "V"))] * (level is not None)
            return replace(now, levels=tuple(levels), changed=event.time)
        if kind in _HOLD_UPS or kind == "answer":
            return replace(now, hold_up=_HOLD_UPS.get(kind, ""))
        if kind == PHASE:
            until = details.get("until")
            until = until if isinstance(until, float) and math.isfinite(until) else None
            return replace(now, said=str(details["phase"]), until=until)
        if kind == "autocal":
            said = "" if details["done"] else f"{details['meter']} calibrates itself"
            return replace(now, said=said, until=None)
        if kind == "wait" and "rest" in details:
            return replace(now, said="the meters rest", until=event.time + details["rest"])
        return now

    def line(self, place: Place | None, now: float, left: float | None) -> str:
        """`place` is None between steps. `left` is the seconds to the step's end, if known."""
        parts = [self.title] if self.is_wait else [_block_text(place), self._level_text()]
        doing = ", ".join(filter(None, (*parts, self.hold_up or self._activity(place, now))))
        doing = doing or "getting ready"
        when = "" if left is None or not math.isfinite(left) or self.hold_up else _within(left)
        if self.coming:
            ahead = f" Next: {self.coming}{', ' * bool(when)}{when}"
        else:
            ahead = f" The run ends {when}" if self.is_last and when else ""
        return f"{doing[0].upper()}{doing[1:]}.{ahead}"

    def _level_text(self) -> str:
        levels = [one for one in self.levels if one[2] in ("V", "A")]
        if not levels:
            return ""
        _, level, unit = max(levels, key=lambda one: abs(one[1]))
        return "+" * (level > 0) + format_quantity(level + 0.0, unit, 6).replace("-", "−")

    def _activity(self, place: Place | None, now: float) -> str:
        if self.said and self.until is None:
            return self.said
        if self.said and self.until and now < self.until:
            return f"{self.said} for {_rounded(self.until - now)}"
        if place is None or self.is_wait:
            return ""
        if place.row_time < self.changed:
            return "settling" if self.levels else "sources in standby"
        if math.isinf(place.row_time):
            return ""
        return "settling" if place.since_change < place.settling else "measuring"


def _block_text(place: Place | None) -> str:
    if place is None or (block := place.block) is None or block.complete or block.reason:
        return ""
    if place.count:
        return f"{block_word(block.name)} {block.index + 1} of {place.count}"
    return f"{block_word(block.name)} {block.index + 1}" if block.index else block_word(block.name)


def block_word(name: str) -> str:
    """A log's blocks are stretches of rows."""
    return "stretch" if name == "rows" else name.replace("_", " ")


def _rounded(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return format_duration(60 * round(seconds / 60)).removesuffix(" 0 s").removesuffix(" 0 min")


def _within(seconds: float) -> str:
    return f"in {_rounded(seconds)}" if seconds >= 1 else "soon"
