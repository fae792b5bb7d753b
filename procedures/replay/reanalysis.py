"""A session's results under other calibration data, settings or cycles. Readings never change."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from ...analysis.errors import InputError, suggest
from ...analysis.result import Result
from ...recording.session import Block, Json, RunRecord, Session
from ..bench import Bench
from ..corrections.applying import described
from ..corrections.reach import Reach, Stated, reach_of
from ..errors import NoResultError, RefusedError
from ..items import specs_in
from ..own_lines import OwnLine, run_lines
from ..results import (
    has_reduction,
    own_lines_of,
    procedure_of,
    results_of,
    run_differences,
    stored_models,
    with_results,
)
from .own_lines import with_bench_lines, with_lines
from .recalibration import describe_value, recalibrated

_REVISED = ("settings", "setup", "ambient", "results", "flags", "remarks", "reduction_version")
_REVISED += ("own_lines", "ratios")
_SWITCH_WORDS = {"true": True, "false": False}
_Edit = Callable[[RunRecord], tuple[RunRecord, tuple[str, ...]]]


@dataclass(frozen=True)
class Revision:
    run: int | None = None
    """A place in `session.runs`; by default every finished run."""
    exclude: Mapping[int, str] = field(default_factory=dict)
    """For each place in the run's `blocks` to leave out, the reason."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """As a sequence file has them, such as {"settling": "30 s"}; or numbers in SI units."""
    bench: Bench | None = None
    """Holds the new calibration data."""
    items: tuple[str, ...] = ()
    """The items to take from `bench`; by default all that the run used."""
    reason: str = ""
    lines: tuple[OwnLine, ...] = ()
    """The laboratory's own budget lines to add."""
    removed_lines: tuple[str, ...] = ()
    """The names of the bench's, a step's or an earlier re-analysis's lines to take out."""


@dataclass(frozen=True)
class Change:
    run: int
    what: str
    reason: str
    details: tuple[str, ...]
    shifts: Mapping[str, float]
    """How far it moved each result, once the changes before it were made."""


@dataclass(frozen=True)
class Move:
    run: int
    before: Result | None
    after: Result | None


@dataclass(frozen=True)
class Reanalysis:
    session: Session
    changes: tuple[Change, ...]
    moves: tuple[Move, ...]


def block_label(block: Block) -> str:
    """People count from 1."""
    return f"{block.name} {block.index + 1}"


def adjustable_settings(record: RunRecord) -> tuple[str, ...]:
    """Those that only the reduction uses. The others state what was done, and stay."""
    if not has_reduction(record):
        return ()
    model = procedure_of(record).settings
    return tuple(k for k in getattr(model, "adjustable", ("settling",)) if k in model.model_fields)


def revise(session: Session, revision: Revision) -> Reanalysis:
    """Makes one change after another, so that each one's share of a move is known."""
    chosen = chosen_runs(session, revision.run)
    _check(session, revision, [session.runs[number] for number in chosen])
    runs, changes, moves = list(session.runs), [], []
    for number in chosen_runs(session, None):
        record, made = runs[number], len(changes)
        edits = [*_edits(record, revision, session.header.laboratory)] if number in chosen else []
        if changes:  # also a run that was not chosen must not keep resting on superseded results
            following = functools.partial(_following, earlier=runs[:number])
            edits.append(("the re-analysis of earlier steps", revision.reason, following))
        for what, reason, edit in edits:
            edited, details = edit(record)
            if details:
                try:
                    edited = with_results(edited)
                except NoResultError as error:
                    raise InputError(f"{record.name} has no result with {what}: {error}") from None
                changes.append(Change(number, what, reason, details, _shifts(record, edited)))
                record = edited
        if len(changes) > made:
            old, new = _results(runs[number]), _results(record)
            moves += (Move(number, old.get(name), new.get(name)) for name in old | new)
            runs[number] = record
    return Reanalysis(replace(session, runs=tuple(runs)), tuple(changes), tuple(moves))


def chosen_runs(session: Session, run: int | None) -> list[int]:
    able = [n for n, r in enumerate(session.runs) if r.status == "finished" and has_reduction(r)]
    if not able:
        raise InputError("No run has finished with a result, so there is nothing to re-analyse.")
    if run is not None and run not in able:
        choices = ", ".join(f"{n + 1} ({session.runs[n].name})" for n in able)
        raise InputError(f"Run {run + 1} is no finished measurement. Choose from: {choices}.")
    return able if run is None else [run]


def superseded(parent: Session, child: Session) -> list[Json]:
    """What `as_recorded` needs to get from the child back to its parent."""
    return [
        {"run": number + 1, "left_out": _left_out(old, new)}
        | {k: getattr(old, k) for k in _REVISED}
        for number, (old, new) in enumerate(zip(parent.runs, child.runs, strict=True))
        if old is not new
    ]


def as_recorded(session: Session) -> Session:
    """The session as it was measured, with every re-analysis undone."""
    runs = list(session.runs)
    for analysis in reversed(session.analyses):
        for old in analysis["superseded"]:
            run = runs[old["run"] - 1]
            blocks = tuple(
                replace(block, complete=True, reason="") if row in old["left_out"] else block
                for row, block in enumerate(run.blocks)
            )
            old = {"reduction_version": "", "own_lines": (), "ratios": ()} | old
            values = {k: tuple(old[k]) if isinstance(old[k], list) else old[k] for k in _REVISED}
            values["own_lines"] = list(old["own_lines"]) or ()
            runs[old["run"] - 1] = replace(run, blocks=blocks, **values)
    return replace(session, runs=tuple(runs), analyses=())


def _check(session: Session, revision: Revision, runs: list[RunRecord]) -> None:
    if revision.exclude and len(runs) > 1:
        raise InputError("The session has several runs. Name the one whose cycles are meant.")
    adjustable = {key for run in runs for key in adjustable_settings(run)}
    for key in revision.settings.keys() - adjustable:
        known = any(key in run.settings for run in runs)
        problem = "states how the readings were taken" if known else "is no setting of this run"
        choices = ", ".join(sorted(adjustable)) or "none"
        raise InputError(f"'{key}' {problem}. A re-analysis may change: {choices}.")
    _check_lines(revision, runs)
    if (bench := revision.bench) is None:
        if revision.items:
            raise InputError("Name the bench file that holds the items' new data: --bench.")
        return
    if bench.general.example and not session.header.simulated:
        raise bench.file.error(("example",), "made-up data cannot enter a real measurement.")
    if not session.header.simulated and (errors := bench.simulated_calibrations()):
        raise errors[0]
    used = {item.name for run in runs for item in specs_in(stored_models(run))}
    for name in revision.items:
        if name not in used or name not in bench.items:
            hint = suggest(name, used & bench.items.keys())
            raise InputError(f"'{name}' is not in both the session and {bench.file.path}. {hint}")
    if not used & bench.items.keys():
        raise bench.file.error((), f"it has none of the items used: {', '.join(sorted(used))}.")


def _check_lines(revision: Revision, runs: list[RunRecord]) -> None:
    names = {line.quantity for run in runs for line in own_lines_of(run)}
    for name in sorted(set(revision.removed_lines) - names):
        hint = suggest(name, names) if names else "An item's line changes with --bench."
        raise InputError(f"No line of a step or of the whole bench is called '{name}'. {hint}")
    for line in revision.lines:
        reaches = [_reach(line, run) for run in runs]
        if not any(reach.signs for reach in reaches):
            raise InputError(f"The line '{line.quantity}' cannot be applied: {reaches[0].problem}")


def _lines_for(record: RunRecord, revision: Revision) -> list[OwnLine]:
    """In a session of several procedures, a line goes to the runs with a result that it fits."""
    return [line for line in revision.lines if _reach(line, record).signs]


def _reach(line: OwnLine, record: RunRecord) -> Reach:
    setup, settings, _ = stored_models(record)
    found = described(results_of(record), procedure_of(record).expected(setup, settings))
    return reach_of(Stated(line, "re-analysis", ""), found, ())


def _edits(
    record: RunRecord, revision: Revision, laboratory: str
) -> Iterator[tuple[str, str, _Edit]]:
    yield "the present software", revision.reason, _recomputed
    if bench := revision.bench:
        for name in dict.fromkeys(item.name for item in specs_in(stored_models(record))):
            if name in (revision.items or bench.items):
                edit = lambda run, name=name: recalibrated(run, bench, name)  # noqa: E731
                yield f"new calibration data for {name}", revision.reason, _checked(edit)
        if not revision.items:
            of_bench = run_lines(bench.general.budget, "bench", laboratory)
            yield "the bench's own lines", revision.reason, lambda r: with_bench_lines(r, of_bench)
    lines = run_lines(_lines_for(record, revision), "re-analysis", laboratory)
    yield "own lines", revision.reason, lambda r: with_lines(r, lines, revision.removed_lines)
    settings = {k: v for k, v in revision.settings.items() if k in adjustable_settings(record)}
    yield "new settings", revision.reason, _checked(lambda run: _with_settings(run, settings))
    for reason in dict.fromkeys(revision.exclude.values()):
        rows = sorted(row for row, why in revision.exclude.items() if why == reason)
        why = reason or revision.reason
        yield "readings left out", why, lambda run, rows=rows, why=why: _without(run, rows, why)


def _recomputed(record: RunRecord) -> tuple[RunRecord, tuple[str, ...]]:
    """A later version may reduce differently. That share must not be laid to another change."""
    try:
        return record, tuple(run_differences(record, with_results(record)))
    except NoResultError:
        return record, ()  # the changes asked for may yet bring a result


def _following(record: RunRecord, earlier: list[RunRecord]) -> tuple[RunRecord, tuple[str, ...]]:
    if (builds_on := procedure_of(record).builds_on) is None:
        return record, ()
    old = stored_models(record)[0]
    if (new := builds_on(old, earlier)) == old:
        return record, ()
    details = ("the results that it builds on have changed",)
    return replace(record, setup=new.model_dump(mode="json")), details


def _checked(edit: _Edit) -> _Edit:
    def checked_edit(record: RunRecord) -> tuple[RunRecord, tuple[str, ...]]:
        record, details = edit(record)
        if details:
            try:
                procedure_of(record).check(*stored_models(record)[:2])
            except RefusedError as refusal:
                owner = refusal.item.name if refusal.item else record.name
                raise InputError(f"{owner}, {refusal.key}: {refusal}") from None
        return record, details

    return checked_edit


def _with_settings(record: RunRecord, typed: Json) -> tuple[RunRecord, tuple[str, ...]]:
    model = procedure_of(record).settings
    old = stored_models(record)[1]
    switches = {key for key in typed if isinstance(getattr(old, key), bool)}
    words = {key: _SWITCH_WORDS.get(str(typed[key]).strip().lower()) for key in switches}
    try:
        new = model.model_validate({**record.settings, **typed, **words})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "settings"
        raise InputError(f"{place}: {first['msg'].removeprefix('Value error, ')}") from None
    details = tuple(
        f"{key}: {describe_value(old, key)} → {describe_value(new, key)}"
        for key in typed
        if getattr(old, key) != getattr(new, key)
    )
    return replace(record, settings=new.model_dump(mode="json")), details


def _without(record: RunRecord, rows: list[int], reason: str) -> tuple[RunRecord, tuple[str, ...]]:
    blocks = list(record.blocks)
    for row in rows:
        if not (0 <= row < len(blocks) and blocks[row].complete):
            raise InputError(f"{record.name} has no block {row} that counts. Choose one that does.")
        blocks[row] = replace(blocks[row], complete=False, reason=f"left out: {reason}")
    return replace(record, blocks=tuple(blocks)), (", ".join(block_label(blocks[r]) for r in rows),)


def _left_out(old: RunRecord, new: RunRecord) -> list[int]:
    return [row for row, (a, b) in enumerate(zip(old.blocks, new.blocks, strict=True)) if a != b]


def _results(record: RunRecord) -> dict[str, Result]:
    return {result["name"]: Result.from_record(result) for result in record.results}


def _shifts(before: RunRecord, after: RunRecord) -> dict[str, float]:
    old, new = _results(before), _results(after)
    return {name: new[name].value - old[name].value for name in old if name in new}
