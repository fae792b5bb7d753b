"""How the plots of a comparison mark laboratories, dates and names."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

INK = "#566170"
_LONGEST_LABEL = 24
_MOST_LABELS = 60
_LETTERS_ACROSS = 85
_MARKERS = "osD^v<>PXh"


class NameAxis:
    """Names along the x axis: wrapped where they fit, and otherwise upright."""

    def __init__(self, names: Sequence[str]) -> None:
        names, room = list(map(short, names)), _LETTERS_ACROSS // len(names)
        wrapped = [textwrap.wrap(name, max(room, 1), break_long_words=False) for name in names]
        self._upright = any(len(w) > 2 or max(map(len, w), default=0) > room for w in wrapped)
        self._names = names if self._upright else ["\n".join(lines) for lines in wrapped]
        lines = 0.075 * max(map(len, names)) if self._upright else 0.15 * max(map(len, wrapped))
        self.height = 0.2 + lines

    def draw(self, axes: Any) -> None:
        names, step = self._names, math.ceil(len(self._names) / _MOST_LABELS)
        axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 * self._upright)
        axes.set_xlim(-0.5, len(names) - 0.5)


class Legend:
    """Gives each name its colour and marker, and lists those that were drawn."""

    def __init__(self, names: Iterable[str], further: int = 0) -> None:
        self._places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        self._handles: dict[str, Any] = {}
        self.height = 0.2 + 0.2 * math.ceil((len(self._places) + further) / 4)

    def colour(self, name: str) -> str:
        from ...documents.figures import BLUE, GREEN, ORANGE, RED

        colours = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#000000")
        return colours[self._places[name] % len(colours)]

    def errorbar(self, axes: Any, name: str, *data: Any, **look: Any) -> None:
        marker = _MARKERS[self._places[name] % len(_MARKERS)]
        look = {"color": self.colour(name), "marker": marker, "ls": "none"} | look
        self.add(name, axes.errorbar(*data, **look))

    def add(self, name: str, handle: Any) -> None:
        self._handles[name] = handle

    def draw(self, plot: Any) -> None:
        # Matplotlib leaves out a label that begins with an underscore.
        labels = [f" {short(name)}" for name in self._handles]
        plot.figure.legend(list(self._handles.values()), labels, loc="lower center", ncols=4)


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def short(name: str) -> str:
    name = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in name)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
