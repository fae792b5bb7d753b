"""Gathers ratios from sessions, folders and tables, each measurement once, and fits the scale."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...analysis.ratio import RatioSide, ResistanceRatio
from ...analysis.scale.evaluation import Scale, evaluate_scale
from ...analysis.scale.links import Link
from ...analysis.scale.stored import scale_document, scale_file_text
from ...analysis.scale.table import RATIO_SYNONYMS, is_table_of_ratios, links_in
from ...analysis.tables import DEFAULT_OPTIONS, TableOptions, read_table
from ...procedures.bench import Bench
from ...procedures.equipment.resistor import ResistorSpec
from ...procedures.equipment.typical_resistors import typical_of
from ...procedures.history.observations import Findings, latest_analyses, run_key, sorted_inputs
from ...procedures.results import with_ratios
from ...recording.files import open_session
from ...recording.hdf5.access import DamagedFileError
from ...recording.hdf5.checksums import check_checksums
from ...recording.overview import Overview
from ...recording.register.labels import job_named_in
from ...recording.session import RunRecord
from ..files import write_output


@dataclass(frozen=True)
class Choices:
    origins: Sequence[str] = ()
    day: date | None = None
    bench: Path | None = None
    """Its resistors' values and drifts take the place of those that the sessions state."""
    excluded: Sequence[int] = ()
    without_flagged: bool = False
    mix: bool = False
    options: TableOptions = DEFAULT_OPTIONS


@dataclass(frozen=True)
class Fitted:
    scale: Scale
    notes: list[str] = field(default_factory=list)
    """Of the files, and then of the fit."""

    @property
    def document(self) -> dict[str, Any]:
        return scale_document(self.scale, self.notes)

    def store(self, path: Path) -> None:
        if path.suffix.lower() != ".json":
            raise InputError(f"{path}: a scale is stored as JSON. End the name in .json.")
        # Benches may rest on an earlier scale, so it is never simply replaced.
        write_output(path, scale_file_text(self.document), why="held an earlier scale, or none")


def fit_scale(inputs: Sequence[Path], choices: Choices) -> Fitted:
    found = Findings()
    for path in (path for path in inputs if path.suffix.lower() == ".toml"):
        raise InputError(f"{path}: no table of ratios, and no session. A bench goes with --bench.")
    sessions, tables, scales = sorted_inputs(inputs)
    for path in (path for path in scales if path in inputs):
        raise InputError(f"{path}: a stored scale is no input. Name the ratios, or use --bench.")
    links = [link for one in latest_analyses(sessions, found) for link in _of_session(one, found)]
    if found.problems:
        raise DamagedFileError("\n".join([*found.problems, "Mend it, or name the other files."]))
    links.sort(key=lambda link: link.time or 0)
    measured = len(links)
    for path, is_named in tables:
        links += _of_table(path, is_named, len(tables) > 1, choices.options, found)
    if not links:
        problem = (
            f"{', '.join(map(str, inputs))}: no ratio found. Name finished sessions that compare "
            "resistors, or a table with artefact, reference, ratio and u."
        )
        raise InputError("\n".join([problem, *found.notes]))
    _check_kinds(links[:measured], links, choices.mix, found)
    links = _counted_once(links, found)
    flagged = [n for n, link in enumerate(links, start=1) if link.flags and choices.without_flagged]
    described, is_example = _described(choices.bench)
    try:
        scale = evaluate_scale(
            links,
            choices.origins,
            choices.day,
            described,
            [*choices.excluded, *flagged],
            lambda ohms: typical_of("drift", ohms),
        )
    except InputError as error:  # what was left out may well be the cause
        raise InputError("\n".join([str(error), *found.notes])) from None
    if is_example:
        found.notes.append(f"{choices.bench} is an example, whose figures are made up.")
        scale = replace(scale, links=tuple(replace(x, simulated=True) for x in scale.links))
    return Fitted(scale, [*found.notes, *scale.notes])


def _of_session(overview: Overview, found: Findings) -> Iterator[Link]:
    header, job = overview.session.header, job_named_in(overview.session.header.sequence_text)

    def owned(side: RatioSide) -> RatioSide:
        """A job's item stands on the laboratory's bench, but is the customer's."""
        if job and side.name == job.item:
            return replace(side, laboratory=f"{job.customer}, {job.item}")
        return side

    runs = _runs_with_ratios(overview, found)
    for place, run in enumerate(runs):
        source = str(overview.path) + f", run {place + 1}" * (len(runs) > 1)
        if not run.ratios:
            why = "compares no resistors" if run.status == "finished" else f"is {run.status}"
            found.notes.append(f"{source} is left out: it {why.replace('is failed', 'failed')}.")
        method = f"{header.laboratory}: {run.procedure}: {json.dumps(run.settings, sort_keys=True)}"
        for ratio in map(ResistanceRatio.from_record, run.ratios):
            result, sides = ratio.result, (owned(ratio.artefact), owned(ratio.reference))
            if not (result.value > 0 and result.u > 0):
                found.notes.append(
                    f"{source} is left out: its ratio has no uncertainty, or no value."
                )
                continue
            time = (result.measurand.started + result.measurand.ended) / 2
            names = (source, run_key(header, place), method)
            doubts = (result.gaps, run.flags, header.simulated)
            yield Link(*sides, result.value, result.budget, time, *names, *doubts)


def _runs_with_ratios(overview: Overview, found: Findings) -> Sequence[RunRecord]:
    """Files from before ratios were stored yield them from their readings."""
    runs = overview.session.runs

    def may_have(run: RunRecord) -> bool:
        return not run.ratios and any(one["unit"] == "Ω" for one in run.results)

    if not any(map(may_have, runs)):
        return runs
    if check_checksums(overview.path):
        found.problems.append(f"{overview.path} was changed. `metrobench verify` says where.")
        return ()
    return [with_ratios(run) for run in open_session(overview.path).runs]


def _of_table(
    path: Path, is_named: bool, is_one_of_several: bool, options: TableOptions, found: Findings
) -> list[Link]:
    try:
        table = read_table(path, options, RATIO_SYNONYMS, one_of_several=is_one_of_several)
    except InputError as error:
        if is_named:
            raise
        found.notes.append(f"{path} is left out, for it cannot be read: {error}")
        return []
    if not is_named and not is_table_of_ratios(table):
        found.notes.append(f"{path} is left out: it lacks artefact, reference or ratio.")
        return []
    links = links_in(table)
    found.notes.append(" ".join([f"{path}:", table.account.summary(), *table.account.notes()]))
    return links


def _check_kinds(measured: list[Link], links: list[Link], mix: bool, found: Findings) -> None:
    """What was typed may go with either kind."""
    real = next((link for link in measured if not link.simulated), None)
    simulated = next((link for link in links if link.simulated), None)
    if real and simulated and not mix:
        raise InputError(
            f"{simulated.source} is simulated, and {real.source} is real. Name one kind, or give "
            "--mix for a scale that is marked SIMULATED."
        )
    found.notes += ["Simulated and real ratios are MIXED."] * bool(real and simulated)


def _counted_once(links: list[Link], found: Findings) -> list[Link]:
    """Such as a session and its export, or a simulation that was run twice with one seed."""
    first: dict[object, Link] = {}
    kept = []
    for link in links:
        facts = (link.artefact.name, link.reference.name, link.value, round(link.time or 0))
        twin = first.setdefault(facts, link)
        # Within one table, equal figures may come of rounding.
        if twin is link or (not twin.method and _file_of(twin) == _file_of(link)):
            kept.append(link)
        else:
            found.notes.append(f"{link.source} is left out: it repeats {twin.source}.")
    return kept


def _file_of(link: Link) -> str:
    return link.source.rpartition(" ")[0]


def _described(path: Path | None) -> tuple[list[RatioSide], bool]:
    """A bench's resistors, and whether their figures are made up."""
    if path is None:
        return [], False
    bench = Bench.read(path)
    sides = [item.as_side() for item in bench.items.values() if isinstance(item, ResistorSpec)]
    return sides, bench.general.example or bool(bench.simulated_calibrations())
