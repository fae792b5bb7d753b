"""Reads the files of a comparison: tables of results, and sessions."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.comparison.entries import Entry
from ...analysis.comparison.evaluation import Material
from ...analysis.comparison.rows.references import StatedReference
from ...analysis.comparison.study.admission import Admission, without_lone_runs
from ...analysis.comparison.study.plan import Plan, Source
from ...analysis.comparison.study.results_table import RESULT_SYNONYMS, Reading, entries_of_table
from ...analysis.comparison.study.tables import CLAIM_SYNONYMS, LINK_SYNONYMS, STANDARD_SYNONYMS
from ...analysis.comparison.supplements.curves import CURVE_SYNONYMS, samples_of
from ...analysis.comparison.supplements.series import SERIES_SYNONYMS, measurements_of
from ...analysis.errors import InputError
from ...analysis.repeats import Origin
from ...analysis.tables import SYNONYMS, Table, TableOptions, read_table
from .accounts import check_lines, check_roles
from .codes import CODE_SYNONYMS

_SESSION_SUFFIXES = (".h5", ".hdf5", ".journal")
# In a matrix the headings are laboratories, whatever else their names may mean.
_MATRIX_SYNONYMS = {"lab": SYNONYMS["lab"], "point": ""}
_SYNONYMS = {"link": LINK_SYNONYMS, "claims": CLAIM_SYNONYMS, "standards": STANDARD_SYNONYMS}
_SYNONYMS |= {"curves": CURVE_SYNONYMS, "series": SERIES_SYNONYMS, "codes": CODE_SYNONYMS}
_OF_ANY_TABLE = ("decimal", "date_order", "encoding")


@dataclass(frozen=True)
class InputFile:
    path: Path
    role: str
    sha256: str


class Inputs:
    def __init__(self, plan: Plan, options: TableOptions, study_text: str | None = None) -> None:
        """`study_text` is the study as it has been changed since it was read."""
        self.files: list[InputFile] = []
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.tables: list[Table] = []
        self.references: list[StatedReference] = []
        self.simulated = False
        self._plan, self._options = plan, options
        self._admission = Admission()
        if plan.study and study_text is not None:
            digest = hashlib.sha256(study_text.encode()).hexdigest()
            self.files.append(InputFile(plan.study, "study, with unsaved changes", digest))
        elif plan.study:
            self.files.append(InputFile(plan.study, "study", _sha256(plan.study)))
        groups = [
            self._entries(plan.results, "results"),
            self._entries(plan.pilot_results, "pilot's results", plan.pilot),
            self._entries(plan.history, "history", plan.pilot or "pilot"),
        ]
        tables = {role: self._table(source, role) for role, source in plan.tables.items()}
        check_roles(self.tables)
        results, pilots, history = self._admission.with_points(groups, plan.design == "plain")
        self.notes += self._admission.timing_notes([*results, *pilots])
        if plan.design == "plain":
            results, remarks = without_lone_runs(results)
            self.remarks += remarks
        self.material = Material(results, pilots, history, tables)
        report = plan.report
        self.samples = [
            sample
            for one in report.curves
            for sample in samples_of(self._further(one, "curves"), one.lab, one.point)
        ]
        self.measurements = [
            measurement
            for one in report.series
            for measurement in measurements_of(
                self._further(one, "series"), one.lab, one.artefact, one.point
            )
        ]
        self.codes = self._further(report.codes, "codes") if report.codes else None

    @property
    def names(self) -> list[str]:
        """Of all the laboratories."""
        material = self.material
        entries = (*material.results, *material.pilot_results, *material.history)
        further = (one.lab for one in (*self.samples, *self.measurements))
        return list(dict.fromkeys((*(entry.participant for entry in entries), *further)))

    def _further(self, source: Source, role: str) -> Table:
        """A table of the report's. Only the options that hold for any layout reach it."""
        general = {key: getattr(self._options, key) for key in _OF_ANY_TABLE}
        options = TableOptions(**general).over(source.options)
        return self._read(source.path, options, _SYNONYMS[role], role)

    def _entries(self, sources: Sequence[Source], role: str, lab: str = "") -> list[Entry]:
        plan, entries = self._plan, []
        wanted = (
            *plan.rules.references,
            *(("current", "voltage") if "power" in plan.rules.references else ()),
        )
        dates = plan.design != "plain" or "drift" in wanted
        for source in sources:
            if source.path.suffix.lower() in _SESSION_SUFFIXES:
                found = self._session(source, role)
            else:
                table = self._table(source, role)
                self._admission.count_once((source.path.resolve(), table.sheet), source.path)
                reading = Reading(dates, wanted, source.lab or lab, plan.oil, role == "history")
                found = entries_of_table(table, reading, self.remarks, self.references)
            names = {
                name: new for name in ("lab", "artefact", "point") if (new := getattr(source, name))
            }
            entries += (replace(entry, **names) for entry in found)
        return entries

    def _table(self, source: Source, role: str) -> Table:
        check_lines(self.tables, self._options)
        matrix = role in ("covariance", "correlation")
        synonyms = _MATRIX_SYNONYMS if matrix else _SYNONYMS.get(role, RESULT_SYNONYMS)
        return self._read(source.path, self._options.over(source.options), synonyms, role)

    def _read(
        self, path: Path, options: TableOptions, synonyms: Mapping[str, str], role: str
    ) -> Table:
        table = read_table(path, options, synonyms, one_of_several=True)
        self.tables.append(table)
        self.files.append(InputFile(table.path, role, table.sha256))
        if not self._plan.report.coded:  # a table's comments may say anything of its laboratory
            self.remarks += (f"{table.path.name} notes: {note}" for note in table.notes)
        if not table.rows:
            raise table.error("the table has a header but no results.")
        return table

    def _session(self, source: Source, role: str) -> list[Entry]:
        from ...procedures.results import results_of
        from ...recording.files import open_session
        from ...recording.journal.writer import journal_path

        path = source.path
        session = open_session(path)
        self.files.append(
            InputFile(path, role, _sha256(path if path.exists() else journal_path(path)))
        )
        self.simulated |= session.header.simulated
        lab, entries = source.lab or session.header.laboratory, []
        if session.status != "finished":
            self.notes.append(f"{path.name}: the session is not finished, but {session.status}.")
        for number, run in enumerate(session.runs, start=1):
            results = [r for r in results_of(run) if source.result in r.name]
            if run.status != "finished":
                used = "its result so far is used" if results else "it has no result"
                self.notes.append(f"{path.name}, {run.name}: the run is {run.status}; {used}.")
            if results:
                self.notes += (f"{path.name}, {run.name}: {flag}" for flag in run.flags)
            for result in results:
                origin = Origin.of(result, f"{lab}: {run.procedure}", run.settings)
                entries.append(self._admission.admit(lab, result, path, number, origin))
        if not entries:
            named = f" whose name holds '{source.result}'" if source.result else ""
            raise InputError(
                f"{path}: the session is {session.status}, with no result{named}. Leave it out."
            )
        return entries


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
