"""The public Python API. Every other module is private, and may change."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..analysis.errors import InputError, suggest
from ..analysis.result import BudgetLine, Measurand, Result
from ..drivers.errors import InstrumentError
from ..procedures.bench import Bench
from ..procedures.engine.direct import StoppedError, UnsafeError
from ..procedures.results import replay as replayed
from ..procedures.results import results_of
from ..procedures.sequences.prompts import Prompt
from ..recording import files
from ..recording.errors import SessionFileError
from ..recording.session import RunRecord, Session, Table
from .runs import launch, preflight
from .runs.operator import CalledOperator, TerminalOperator, ask_in_notebook
from .runs.scripting import OpenBench, OpenMeter, OpenSource, opened
from .runs.session import run as run_checked
from .supervision.guardian import Watch

__version__ = version("metrobench")
__all__ = [
    "BudgetLine",
    "InputError",
    "InstrumentError",
    "Measurand",
    "OpenBench",
    "OpenMeter",
    "OpenSource",
    "Prompt",
    "Result",
    "RunRecord",
    "Session",
    "SessionFileError",
    "StoppedError",
    "Table",
    "UnsafeError",
    "certificate",
    "check",
    "compare",
    "connect",
    "open_session",
    "reanalyse",
    "replay",
    "results",
    "run",
    "simulate",
    "verify",
]

PathLike = str | os.PathLike[str]
Ask = Callable[[Prompt], object]
"""Answers a prompt: True or "yes" confirms, and anything else declines. A value is its text."""


def check(
    sequence: PathLike, *, bench: PathLike | None = None, simulate: bool = False
) -> list[InputError]:
    """What would keep `run` from starting, each with `file` and `place`. Contacts nothing."""
    use = preflight.Use(Path("sessions", "new.h5"), simulate)
    return preflight.check(Path(sequence), _path(bench), use).problems


def run(
    sequence: PathLike,
    out: PathLike | None = None,
    *,
    simulate: bool = False,
    seed: int | None = None,
    speed: float | None = None,
    bench: PathLike | None = None,
    ask: Ask | None = None,
) -> Session:
    """Run a sequence as `metrobench run` does. The session's `status` says how it ended."""
    path = _path(out) or launch.new_session_path(Path("sessions"), Path(sequence).stem)
    return _run(Path(sequence), _path(bench), preflight.Use(path, simulate), seed, speed, ask)


@contextlib.contextmanager
def connect(
    bench: PathLike,
    *,
    simulate: bool = False,
    seed: int | None = None,
    instruments: Iterable[str] | None = None,
    ask: Ask | None = None,
    hang_time: float = 3.0,
) -> Iterator[OpenBench]:
    """The bench's `instruments`, by default all. Every way out of the block ends in standby."""
    whole, person = Bench.read(Path(bench)), _person(ask)
    specs = {spec.name: spec for spec in whole.instruments}
    names = [instruments] if isinstance(instruments, str) else list(instruments or specs)
    for name in set(names) - specs.keys():
        raise whole.file.error((), f"it has no instrument '{name}'. {suggest(name, specs)}")
    if not 1 <= hang_time <= 600:
        raise InputError(f"hang_time is {hang_time}. Give 1 to 600 seconds.")
    watch = Watch(whole, [specs[name] for name in dict.fromkeys(names)], hang_time)
    rig = launch.choose_rig(whole, person, simulate, seed)
    with opened(watch, rig, person, always_ask=ask is not None) as open_bench:
        yield open_bench


def open_session(path: PathLike) -> Session:
    """A session file: finished, still running, or interrupted."""
    return files.open_session(Path(path))


def results(session: Session) -> list[Result]:
    """Every run's results, in order."""
    return [result for run in session.runs for result in results_of(run)]


def replay(session: Session) -> Session:
    """The session, with its results computed again from its readings."""
    return replayed(session)


def reanalyse(
    path: PathLike,
    out: PathLike | None = None,
    *,
    lines: Iterable[Mapping[str, Any]] = (),
    remove_lines: Iterable[str] = (),
    bench: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    run: int | None = None,
    reason: str = "",
) -> Session:
    """As `metrobench reanalyse`. `lines` have the keys of [[steps.budget]]; `run` counts from 1."""
    from ..procedures.replay.reanalysis import Revision
    from .sessions.reanalyse import lines_of, reanalyse

    revision = Revision(
        run=None if run is None else run - 1,
        settings=settings or {},
        bench=Bench.read(Path(bench)) if bench else None,
        reason=reason,
        lines=lines_of(lines, "lines"),
        removed_lines=(remove_lines,) if isinstance(remove_lines, str) else tuple(remove_lines),
    )
    return reanalyse(Path(path), revision, _path(out)).session


def verify(path: PathLike) -> list[str]:
    """What is changed or damaged in a session file, or does not follow from its readings."""
    from .sessions.verify import verify

    return list(verify(Path(path)).problems)


def simulate(sequence: PathLike, out: PathLike, seed: int = 1) -> Session:
    """Run a sequence on the simulated twin of its bench, without [closing] or [notify]."""
    return _run(Path(sequence), None, preflight.Use(Path(out), simulate=True, bare=True), seed)


def compare(*inputs: PathLike, method: str | None = None) -> dict[str, Any]:
    """What `metrobench compare --json` prints for these files."""
    from .comparisons.evaluate import compare_files, comparison_document

    return comparison_document(compare_files([Path(path) for path in inputs], method))


def certificate(
    sessions: PathLike | Iterable[PathLike],
    to: PathLike,
    *,
    laboratory: PathLike | None = None,
    order: PathLike | None = None,
    number: str = "",
    customer: str = "",
    customer_address: str = "",
    operator: str = "",
    justification: str = "",
    items: Iterable[str] = (),
    runs: Iterable[int] = (),
    combine: bool = False,
    budgets: bool | None = None,
) -> dict[str, Any]:
    """As `metrobench certificate`; `runs` count from 1. The results are as they are certified."""
    from .certificates.issue import Request, issue_certificate

    paths = [
        Path(one) for one in ([sessions] if isinstance(sessions, str | os.PathLike) else sessions)
    ]
    if not paths:
        raise InputError("A certificate needs a session file. Name at least one.")
    request = Request(
        laboratory=_path(laboratory),
        order=_path(order),
        number=number,
        customer=customer,
        customer_address=customer_address,
        justification=justification,
        runs=tuple(run - 1 for run in runs),
        items=(items,) if isinstance(items, str) else tuple(items),
        further=tuple(paths[1:]),
        operator=operator,
        combine=combine,
        budgets=budgets,
    )
    issued = issue_certificate(paths[0], Path(to), request)
    return {
        "number": issued.number,
        "replaces": issued.order.replaces,
        "results": [stated.result for stated in issued.results],
        "notes": list(issued.notes),
        "warnings": list(issued.warnings),
    }


def _run(
    sequence: Path,
    bench: Path | None,
    use: preflight.Use,
    seed: int | None,
    speed: float | None = None,
    ask: Ask | None = None,
) -> Session:
    assert use.out is not None
    checked, person = preflight.check(sequence, bench, use), _person(ask)
    rig = launch.choose_rig(checked.sound().bench, person, use.simulate, seed, speed)
    outcome = run_checked(checked, launch.asking(person, rig) if ask else rig, person=person)
    outcome.pass_on_signal()
    if not outcome.is_stored:
        raise SessionFileError(outcome.message or f"{use.out}: the disk is full.")
    return open_session(outcome.path or use.out)


def _person(ask: Ask | None) -> TerminalOperator:
    in_notebook = "ipykernel" in sys.modules
    function = ask or (ask_in_notebook if in_notebook else None)
    return CalledOperator(function) if function else TerminalOperator()


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)
