"""The network as a picture: standards by their resistance, and an arrow for each pair's ratios."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...analysis.quantities import format_quantity
from ...analysis.scale.evaluation import Scale
from ...analysis.scale.links import OHM, QHR
from ..documents.figures import BLUE, GREEN, RED, new_plot

Point = tuple[float, float]
_DARK_GREY = "#777777"
_LONGEST_NAME, _MOST_NUMBERS = 22, 3
_WIDTH, _ROW = 6.3, 0.72
# How far an arrow's middle may lie to the side of the straight way, in inches.
_DETOURS = (0.0, 0.45, -0.45, 0.8, -0.8, 1.15, -1.15, 1.5, -1.5, 1.9, -1.9, 2.3, -2.3)
_HALF_BOX = np.array([0.55, 0.24])


def draw_network(scale: Scale, kind: str) -> bytes:
    ohms = {name: result.value for name, result in scale.fit.values.items()}
    ohms |= {QHR.name: QHR.nominal} if QHR.name in scale.origins else {}
    levels: dict[float, list[str]] = defaultdict(list)
    for name in sorted(ohms, key=lambda name: (name not in scale.origins, name)):
        levels[float(f"{ohms[name]:.1e}")].append(name)
    heights = {level: n * _ROW for n, level in enumerate(sorted(levels))}
    widest = max(map(len, levels.values()))
    places = {
        name: ((n - (len(names) - 1) / 2) * _WIDTH / max(widest, 3), heights[level])
        for level, names in levels.items()
        for n, name in enumerate(names)
    }
    top = max(heights.values())
    with new_plot(1, top + 1.2) as plot:
        axes = plot.axes[0]
        boxes = {name: _box(axes, scale, name, at, widest) for name, at in places.items()}
        _arrows(axes, scale, places, boxes)
        axes.set(xlim=(-_WIDTH / 2, _WIDTH / 2), ylim=(-0.45, top + 0.45), xticks=[], aspect=1)
        axes.set_yticks(list(heights.values()), [format_quantity(x, "Ω", 2) for x in heights])
        axes.spines["bottom"].set_visible(False)
        kinds = {"in loops that close": (BLUE, "-"), "in no loop": (_DARK_GREY, "--")}
        for label, (colour, style) in (kinds | {"in an open loop": (RED, "-")}).items():
            axes.plot([], [], color=colour, ls=style, label=label)
        axes.plot([], [], "s", mec=GREEN, mfc="white", mew=2, label="origin")
        plot.figure.legend(loc="outside lower center", ncols=4)
        return plot.image(kind)


def _box(axes: Any, scale: Scale, name: str, at: Point, widest: int) -> Any:
    is_origin = name in scale.origins
    frame = {"boxstyle": "round,pad=0.35", "fc": "white", "lw": 2 if is_origin else 1}
    frame["ec"] = GREEN if is_origin else "black"
    short = name if len(name) <= _LONGEST_NAME else f"{name[:10]}…{name[-11:]}"
    style = {"ha": "center", "va": "center", "zorder": 4, "fontsize": max(min(9, 45 / widest), 4)}
    return axes.text(*at, short, bbox=frame, **style).get_bbox_patch()


def _arrows(axes: Any, scale: Scale, places: dict[str, Point], boxes: dict[str, Any]) -> None:
    in_open_loops = {n for loop in scale.fit.loops if loop.is_open for n, _ in loop.way}
    pairs: dict[frozenset[str], list[int]] = defaultdict(list)
    for n, link in enumerate(scale.links):
        if link.reference is not OHM and link.artefact is not OHM:
            pairs[frozenset((link.artefact.name, link.reference.name))].append(n)
    labels: list[Point] = []
    for pair in sorted(pairs, key=lambda pair: math.dist(*(places[name] for name in pair))):
        ratios = pairs[pair]
        start, end = scale.links[ratios[0]].reference.name, scale.links[ratios[0]].artefact.name
        others = [at for name, at in places.items() if name not in pair]
        bend, middle = _course(places[start], places[end], others, labels)
        labels.append(middle)
        is_alone = all(scale.fit.scores[n] is None for n in ratios)
        colour = RED if in_open_loops.intersection(ratios) else _DARK_GREY if is_alone else BLUE
        arrow = {"arrowstyle": "-|>", "color": colour, "ls": "--" if is_alone else "-", "lw": 1.2}
        arrow |= {"connectionstyle": f"arc3,rad={bend}", "shrinkA": 1, "shrinkB": 1}
        arrow |= {"patchA": boxes[start], "patchB": boxes[end]}
        axes.annotate("", places[end], places[start], arrowprops=arrow, zorder=5)
        numbers = [str(scale.numbers[n]) for n in ratios]
        text = ", ".join(numbers[:_MOST_NUMBERS] + ["…"] * (len(numbers) > _MOST_NUMBERS))
        style = {"color": colour, "fontsize": 7.5, "ha": "center", "va": "center", "zorder": 6}
        axes.text(*middle, text, bbox={"fc": "white", "ec": "none", "pad": 0.8}, **style)


def _course(
    start: Point, end: Point, boxes: list[Point], labels: list[Point]
) -> tuple[float, Point]:
    """The least bend with which an arrow passes the other boxes and labels; and its middle."""
    a, b, along = np.array(start), np.array(end), np.linspace(0, 1, 41)[:, None]
    sideways = np.array([b[1] - a[1], a[0] - b[0]]) / math.dist(start, end)

    def curve(detour: float) -> Any:
        return a + along * (b - a) + 4 * along * (1 - along) * detour * sideways

    def clashes(detour: float) -> int:
        points = curve(detour)
        hits = sum(bool((np.abs(points - at) < _HALF_BOX).all(axis=1).any()) for at in boxes)
        near = sum(bool((np.abs(points - at) < 0.14).all(axis=1).any()) for at in labels)
        return 3 * hits + near + 9 * bool(np.abs(points[:, 0]).max() > _WIDTH / 2)

    best = min(_DETOURS, key=clashes)
    return 2 * best / math.dist(start, end), tuple(curve(best)[20].tolist())
