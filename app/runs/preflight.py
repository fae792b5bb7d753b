"""The one check of a sequence. Every way in makes it, and only what passes it can be run."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...analysis.errors import InputError, as_one
from ...analysis.text import has_lost_backslashes
from ...analysis.toml_file import TomlFile
from ...procedures.bench import Bench
from ...procedures.sequences.forecast import forecast
from ...procedures.sequences.sequence import (
    Sequence,
    Step,
    bench_named_in,
    check_step,
    general_of,
    items_of,
    sequence_file,
)
from ...procedures.sequences.tables import SequenceFile
from ...procedures.sequences.waits import Wait
from .final_reports import closing_problems

_MADE_UP = ("example",)


@dataclass(frozen=True)
class Use:
    """How a sequence is to be run."""

    out: Path | None
    """The session file. With none, nothing is stored."""
    simulate: bool = False
    bare: bool = False
    """For a simulation that nobody attends: it has no briefing, [closing] or [notify]."""
    first: int = 0
    """The step or wait to go on with."""


TRIAL = Use(None, simulate=True, bare=True)


@dataclass
class Checked:
    use: Use
    problems: list[InputError] = field(default_factory=list)
    """What stands in the way of a run, each with its file and place."""
    warnings: list[str] = field(default_factory=list)
    """What the operator should know, though the run may go ahead."""
    bench: Bench | None = None
    """None if it cannot be read; so too `sequence`."""
    sequence: Sequence | None = None
    tables: dict[int, list[Step | Wait]] = field(default_factory=dict)
    """What each sound [[steps]] table spells out, by its place."""

    def sound(self) -> Sequence:
        """Raises the problems, except made-up data: its instruments may still be contacted."""
        if problems := [problem for problem in self.problems if problem.place != _MADE_UP]:
            raise as_one(problems)
        assert self.sequence is not None
        return self.sequence


def check(sequence: Path | TomlFile, bench: Path | TomlFile | None, use: Use) -> Checked:
    """Contacts no instrument. Without `bench`, it is the one that the sequence names."""
    checked = Checked(use)
    with _noting(checked):
        file = sequence_file(sequence) if isinstance(sequence, Path) else sequence
        bench = bench or bench_named_in(file)
        checked.bench = Bench.read(bench) if isinstance(bench, Path) else Bench(bench)
        checked.bench.ambient  # noqa: B018 (its sensor may lack a driver)
        general = general_of(file)
        _check_steps(checked, general, file, checked.bench)
        if not use.bare:
            checked.problems += closing_problems(general.closing, file)
            checked.problems += _notify_problems(general, file)
            program = general.notify and general.notify.command and general.notify.command[0]
            if has_lost_backslashes(program):
                place = ("notify", "command")
                checked.warnings.append(str(file.error(place, "no program has such a name.")))
    if checked.sequence and use.out:
        checked.problems += _disk_problems(checked.sequence, use.out, use.first)
    if checked.bench and not use.simulate:
        checked.problems += _real_bench_problems(checked.bench)
    if checked.sequence:
        checked.warnings += checked.sequence.warnings_from(use.first)
    return checked


@contextlib.contextmanager
def _noting(checked: Checked) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error) not in map(str, checked.problems):  # several steps may meet one in the bench
            checked.problems.append(error)


def _check_steps(checked: Checked, general: SequenceFile, file: TomlFile, bench: Bench) -> None:
    first = checked.use.first
    for number in range(len(general.steps)):
        with _noting(checked):
            checked.tables[number] = items_of(general, number, file, bench, checked=not first)
    if checked.problems:
        return
    with _noting(checked):
        checked.sequence = Sequence.assembled(general, checked.tables.values(), file, bench)
    # What has been measured need not suit the limits of today.
    for item in checked.sequence.items[first:] if checked.sequence and first else ():
        if isinstance(item, Step):
            with _noting(checked):
                check_step(item, file, bench)


def _notify_problems(general: SequenceFile, file: TomlFile) -> Iterator[InputError]:
    if (variable := general.notify and general.notify.url_variable) and not os.getenv(variable):
        message = f"{variable} is not set. Set it to the address, or remove this line."
        yield file.error(("notify", "url_variable"), message)


def _disk_problems(sequence: Sequence, out: Path, first: int) -> Iterator[InputError]:
    folder = next((parent for parent in out.absolute().parents if parent.exists()), None)
    needed = forecast(sequence, time.time(), first).disk_space
    if folder and (free := shutil.disk_usage(folder).free) < needed:
        yield InputError.at(
            f"it has {free / 1e6:.0f} MB free, and the session may need {needed / 1e6:.0f} MB. "
            "Make room, or choose another disk with --out.",
            folder,
        )


def _real_bench_problems(bench: Bench) -> Iterator[InputError]:
    if not bench.general.example and not bench.general.simulation.server:
        yield from bench.simulated_calibrations()
    if bench.general.example and not bench.general.simulation.server:
        yield bench.file.error(
            _MADE_UP,
            "this bench's calibration data are made up. Replace them with your certificates' and "
            "set this to false, or run on the simulator (--sim).",
        )
