"""How the plots of a comparison mark laboratories, dates and names."""

from collections.abc import Iterable
from datetime import UTC, datetime

_LONGEST_LABEL = 24
_MARKERS = "osD^v<>PXh"


def lab_styles(labs: Iterable[str]) -> dict[str, dict[str, str]]:
    from ...documents.figures import BLUE, GREEN, ORANGE, RED

    colours = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#000000")
    return {
        lab: {"color": colours[n % len(colours)], "fmt": _MARKERS[n % len(_MARKERS)]}
        for n, lab in enumerate(labs)
    }


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def short(name: str) -> str:
    name = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in name)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
