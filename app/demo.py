"""The main job on the simulated bench: calibrate, store, compare, report."""

import itertools
from pathlib import Path

import tomlkit

from ..analysis.errors import InputError
from ..procedures.sequence import Sequence
from ..recording.files import open_session
from .comparing import compare_files, reference_text
from .example_files import write_examples
from .launch import connected
from .output import write_output
from .printing import new_console, print_session
from .reports.comparison import write_comparison_report
from .reports.session import write_session_report
from .simulation import simulated_rig

_OTHER_LABORATORIES = ("B", "C")


def run_demo(folder: Path | None) -> bool:
    """True if every run finished."""
    folder = _empty_folder(folder)
    write_examples(folder)
    sequence = folder / "sequences" / "vi-reversal.toml"
    sessions = [folder / "sessions" / "vi-reversal.h5"]
    finished = _calibrate(Sequence.read(sequence), 1, sessions[0], budgets=True)
    for seed, letter in enumerate(_OTHER_LABORATORIES, start=2):
        sessions.append(folder / "sessions" / f"vi-reversal-{letter.lower()}.h5")
        finished &= _calibrate(_in_laboratory(sequence, letter), seed, sessions[-1], budgets=False)
    _compare("simulated-comparison", sessions, folder)
    for table in sorted((folder / "comparisons").glob("*-results.csv")):
        _compare(table.stem.removesuffix("-results"), [table], folder)
    write_session_report(sessions[0], open_session(sessions[0]), folder / "report.html")
    console = new_console()
    console.print(f"\nOpen {folder / 'report.html'} for the calibration with its plots.")
    console.print(
        f"The comparisons are in {folder / 'reports'}, the readings in {sessions[0].parent}."
    )
    return finished


def _empty_folder(folder: Path | None) -> Path:
    if folder is None:
        names = ("metrobench-demo" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        return next(path for path in map(Path, names) if not path.exists())
    if any((folder / "sessions").glob("*.h5")):
        raise InputError(f"{folder}: holds sessions, which are never overwritten. Choose another.")
    return folder


def _in_laboratory(path: Path, letter: str) -> Sequence:
    """The same resistor on another laboratory's bench."""
    bench = Sequence.read(path).bench.file
    document = tomlkit.parse(bench.text)
    document["laboratory"] = f"Laboratory {letter}"
    copy = bench.path.with_stem(f"{bench.path.stem}-{letter.lower()}")
    write_output(copy, tomlkit.dumps(document))
    return Sequence.read(path, copy)


def _calibrate(sequence: Sequence, seed: int, path: Path, budgets: bool) -> bool:
    with connected(sequence, simulated_rig(sequence.bench, seed)[0]) as execution:
        ending = execution.record(path)
    print_session(path, open_session(path), budgets)
    print()
    if ending.status == "stopped":
        raise KeyboardInterrupt
    return ending.status == "finished"


def _compare(name: str, inputs: list[Path], folder: Path) -> None:
    comparison = compare_files(inputs)
    write_comparison_report(comparison, folder / "reports" / f"{name}.html")
    first, more = comparison.points[0], len(comparison.points) - 1
    at = f" at {first.point}" if first.point else ""
    dropped = "".join(f"; {one.dropped} dropped" for one in first.rounds if one.dropped)
    rest = f" (and {more} more points)" if more else ""
    new_console().print(f"{name}{at}: {reference_text(first)}{dropped}{rest}")
