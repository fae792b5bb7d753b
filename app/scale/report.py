"""The report of a scale."""

import functools
from collections.abc import Iterator
from pathlib import Path

from ..documents.document import Grid, Heading, Part, Picture, Text, write_document
from . import text
from .drawing import draw_network
from .inputs import Fitted

_MOST_DRAWN, _MOST_CORRELATED = 60, 12
_CAPTION = "The network. An arrow leads from a reference to an artefact, with its ratios' numbers."


def write_scale_report(fitted: Fitted, path: Path) -> None:
    parts = list(_parts(fitted))
    write_document(path, "Resistance scale", parts, fitted.scale.simulated, "scale report")


def _parts(fitted: Fitted) -> Iterator[Part]:
    scale = fitted.scale
    yield Heading("Values")
    yield Text(f"{text.opening(scale)} {text.verdict(scale)}")
    yield from (Text(flag, "flag") for flag in scale.flags)
    yield Grid(*text.value_table(scale))
    if len(scale.fit.values) <= _MOST_DRAWN:
        yield Picture(functools.partial(draw_network, scale), _CAPTION)
    else:
        yield Text(f"A network of more than {_MOST_DRAWN} standards is not drawn.", "quiet")
    if 1 < len(scale.fit.values) <= _MOST_CORRELATED:
        yield Grid(*text.correlation_table(scale), "The correlations of the values")
    yield Heading("Ratios and loops")
    yield Grid(*text.ratio_table(scale))
    if scale.dof:
        yield Grid(*text.loop_table(scale))
    yield from map(Text, text.blind_spots(scale))
    yield from (Text(note, "quiet") for note in fitted.notes)
    yield Heading("Budgets")
    for name, result in scale.fit.values.items():
        yield Heading(name, 2)
        yield Grid(*text.budget_table(scale, result))
