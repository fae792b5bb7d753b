"""The runs and results that a certificate rests on, or the reason why a session gives none."""

import functools
from dataclasses import dataclass
from pathlib import Path

from ....analysis.errors import InputError, suggest
from ....analysis.fields import Model
from ....analysis.result import Result
from ....procedures.equipment.ambient import AmbientSpec
from ....procedures.equipment.zener_bank import UNCERTIFIED
from ....procedures.items import Spec, specs_in
from ....procedures.results import has_reduction, results_of, stored_models
from ....recording.register.labels import measurement_key
from ....recording.session import RunRecord, Session
from ...sessions.verify import Verification, verified
from ..request import Request


@dataclass(frozen=True, eq=False)
class Opened:
    path: Path
    session: Session
    verification: Verification

    @property
    def measured(self) -> set[str]:
        return {name for run in self.session.runs for name in items_of(run)}

    @functools.cached_property
    def serials(self) -> dict[str, str]:
        """Of the items that fill a role."""
        roles = (role for run in self.session.runs for role in run.setup.values())
        items = (one for role in roles for one in (role if isinstance(role, list) else [role]))
        return {
            one.get("name", ""): one.get("serial", "") for one in items if isinstance(one, dict)
        }


@dataclass(frozen=True, eq=False)
class Run:
    """A run, with those of its results that are to be certified."""

    source: Opened
    place: int
    """In its session's runs."""
    results: tuple[Result, ...]
    setup: Model
    settings: Model
    room: AmbientSpec

    @property
    def record(self) -> RunRecord:
        return self.source.session.runs[self.place]

    def spec_of(self, name: str) -> Spec | None:
        return next((one for one in specs_in((self.setup, self.room)) if one.name == name), None)


def items_of(record: RunRecord) -> list[str]:
    """The artefacts whose results a certificate can state."""
    return [one["artefact"] for one in record.results if one["quantity"] not in UNCERTIFIED]


def open_sources(paths: list[Path]) -> list[Opened]:
    sources: dict[str, Opened] = {}
    for path in paths:
        session, verification = verified(path)
        if not verification.sha256:
            raise InputError(f"{path}: the session is {session.status}. Let it end, or resume it.")
        if same := sources.get(key := measurement_key(session.header)):
            raise InputError(
                f"{path}: holds the same readings as {same.path}, which would count twice. Name "
                "each session once, in its latest analysis."
            )
        sources[key] = Opened(path, session, verification)
    kinds = {one.session.header.simulated: one.path for one in sources.values()}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated, and {kinds[False]} is real. One certificate cannot rest "
            "on both."
        )
    return sorted(sources.values(), key=lambda one: (one.session.header.started, one.path.name))


def chosen_runs(sources: list[Opened], request: Request) -> list[Run]:
    if request.runs and len(sources) > 1:
        raise InputError("Runs can be chosen in one session only. Name one file, or no run.")
    finished = [(one, n) for one in sources for n in _finished(one, request)]
    measured = {name for one, n in finished for name in items_of(one.session.runs[n])}
    for name in sorted(set(request.items) - measured):
        raise InputError(f"{sources[0].path}: '{name}' was not measured. {suggest(name, measured)}")
    runs, wanted = [], request.items or measured
    for one, place in finished:
        record = one.session.runs[place]
        names = set(wanted) & set(items_of(record))
        if results := tuple(r for r in results_of(record) if r.measurand.artefact in names):
            runs.append(Run(one, place, results, *stored_models(record)))
    for one in (one for one in sources if not any(run.source is one for run in runs)):
        raise InputError(
            f"{one.path}: it holds no result to certify. Name a calibration's session."
        )
    _check_identities(runs)
    return runs


def _finished(source: Opened, request: Request) -> list[int]:
    path, runs = source.path, source.session.runs
    good = ", ".join(f"{n + 1} ({run.name})" for n, run in enumerate(runs) if run.results)
    remedy = f"Name finished runs with --run: {good}." if good else "Measure again."
    numbers = request.runs or [
        n
        for n, run in enumerate(runs)
        if has_reduction(run)
        and not _was_retried(source.session, n)
        and _may_concern(source, run, request.items)
    ]
    for number in numbers:
        if not 0 <= number < len(runs):
            raise InputError(f"{path} has no run {number + 1}. {remedy}")
        if (run := runs[number]).status != "finished":
            state = "failed" if run.status == "failed" else f"was {run.status}"
            why = f" ({run.message})" if run.message else ""
            raise InputError(
                f"{path}: run {number + 1}, {run.name}, {state}{why}, and gives no certificate. "
                + remedy
            )
    return sorted(set(numbers))


def _may_concern(source: Opened, run: RunRecord, items: tuple[str, ...]) -> bool:
    """The failed run of another customer's item does not stand in the way of this one."""
    if run.status == "finished" or not items:
        return True
    records = (run, *(other for other in source.session.runs if other.results))
    its_own, *others = ({one.name for one in specs_in(stored_models(r))} for r in records)
    # A log's channel is no item of the bench, so any run may have been meant for it.
    return any(name in its_own or not any(name in names for names in others) for name in items)


def _was_retried(session: Session, number: int) -> bool:
    """A failed attempt does not stand in the way of the one that took its place."""
    run, *later = session.runs[number:]
    if run.status == "finished" or not later or later[0].name != run.name:
        return False
    retries = (event.time for event in session.events if event.kind == "retry")
    return any(run.started <= time <= later[0].started for time in retries)


def _check_identities(runs: list[Run]) -> None:
    """A name in the bench file may pass from one item to the next."""
    known: dict[tuple[str, str], tuple[object, Path]] = {}
    for run in runs:
        for name in {result.measurand.artefact for result in run.results}:
            for key in ("serial", "kind", "nominal"):
                if not (value := getattr(run.spec_of(name), key, None)):
                    continue
                first, path = known.setdefault((name, key), (value, run.source.path))
                if first != value:
                    raise InputError(
                        f"{name} is not the same item in {path} and in {run.source.path}: its "
                        f"{key} is {first} in one, and {value} in the other. Certify them apart."
                    )
