"""Lays circuits out for the window."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....analysis.errors import InputError
from ....analysis.toml_file import TomlFile
from ....procedures.bench import Bench
from ....procedures.sequences.sequence import Step, general_of, items_of
from ....procedures.toolkit.wiring.instructions import instructions
from ....procedures.toolkit.wiring.packing import unpacked
from ....procedures.toolkit.wiring.picture import Picture, draw
from ....procedures.toolkit.wiring.schematic import Schematic

_MOST_CIRCUITS = 24


@dataclass(frozen=True)
class Drawn:
    title: str
    picture: Picture
    lines: tuple[str, ...]


def of_prompt(drawing: Any) -> Picture:
    schematic, before = unpacked(drawing)
    return draw(schematic, instructions(schematic, before).new_leads)


def of_step(
    bench_text: tuple[Path, str], sequence_text: tuple[Path, str], number: int
) -> tuple[Drawn, ...] | None:
    """Every circuit of one step, through its whole sweep. None if the step cannot be read."""
    try:
        bench, file = (TomlFile.parse(text, path) for path, text in (bench_text, sequence_text))
        general = general_of(file)
        items = items_of(general, number, file, Bench(bench)) if general.steps[number:] else []
    except InputError:
        return None
    steps = {id(item.settings): item for item in items if isinstance(item, Step)}.values()
    uses, distinct = [one for step in steps for one in step.schematics], list[Schematic]()
    for one in uses:
        if len(distinct) < _MOST_CIRCUITS and not any(map(one.is_wired_like, distinct)):
            distinct.append(one.at_its_highest(uses))
    return tuple(Drawn(one.title, draw(one), tuple(instructions(one).lines())) for one in distinct)
