"""The conditions for which a result holds, as a bench file's reference conditions."""

import re
from decimal import Decimal

from ....analysis.dcc.content import Entry, Fact, nearest
from ....analysis.dcc.figures import Figure

# DCCs name their conditions freely, mostly in English or German.
_NO_POINT = re.compile(
    r"(\b|temperature|pressure|voltage|current)(min|max)(imum|imal\w*)?\b|lowest|highest|limit|"
    r"stabil|uncertain|unsicher|toleran|variation|schwank|drift|range|bereich"
)
_ELSEWHERE = re.compile(r"mains|power supply|supply voltage|netz|emf|offset|microwave")
_ROOM = re.compile(r"ambient|room|umgebung|raum")
_ZERO_CELSIUS = Decimal("273.15")
_COLDEST = -100


def condition(entry: Entry, *units: str, called: str = "") -> Figure | None:
    """The nearest in one of these units. None if there is none, or if two disagree."""
    return nearest([fact for fact in _points(entry, units) if re.search(called, fact.words)])


def temperature(entry: Entry, of_the_room: bool) -> Decimal | None:
    """In °C. The room's counts only where the item has no temperature of its own."""
    facts = [fact for fact in _points(entry, ("K", "°C")) if _celsius(fact.figure) > _COLDEST]
    own = [fact for fact in facts if not _ROOM.search(fact.words)]
    figure = nearest(own or facts * of_the_room)
    return figure and _celsius(figure)


def stated_in_words(entry: Entry, called: str) -> str:
    return next((f.text for f in entry.facts if f.text and re.search(called, f.words)), "")


def is_alternating(entry: Entry) -> bool:
    """A slow reversal is still direct current, and a Josephson array's drive is not the item's."""
    return any(1 < (fact.figure.value or 0) < 10**9 for fact in _points(entry, ("Hz",)))


def _points(entry: Entry, units: tuple[str, ...]) -> list[Fact]:
    return [
        fact
        for fact in entry.facts
        if fact.figure.value is not None
        and fact.figure.unit in units
        and fact.role not in ("error", "limit")
        and not _NO_POINT.search(fact.words)
        and not _ELSEWHERE.search(fact.words)
    ]


def _celsius(figure: Figure) -> Decimal:
    return (figure.value or Decimal(0)) - (_ZERO_CELSIUS if figure.unit == "K" else 0)
