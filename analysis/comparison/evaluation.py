"""The whole chain: corrections, units, decisions, the design, the core, the link and the claims."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..errors import InputError, suggest
from ..quantities import spell_unit
from ..repeats import too_good_remark
from ..tables import Table
from . import units
from .alternatives import close_repeats_remark, dropped_by_test
from .checks import check_count, check_entries, check_numbers, check_point_names
from .claims import Claim, check_claims
from .core import PointEvaluation, evaluate_point
from .corrections import Corrected, Standards, condition_of, correct, uncorrected_spreads
from .designs import common, with_pilot
from .designs.circulation import circulation, name_visits
from .designs.common import Reduced
from .designs.errors import errors_of, instabilities, unknown_instabilities, with_only_totals
from .designs.joint import Joint, check_names
from .entries import Entry, at, covariance_of, decide, grouped
from .linking import FullCovariance, Link, full_covariance, link_point
from .methods import PILOT, TREE_METHODS
from .study.plan import Plan
from .study.results_table import stated_covariance
from .study.tables import claims_of_table, keys_of_table, standards_of_table

_FEW_DOF = 10
_TRAVELLING = ("circulation", "joint")
_INDEPENDENT = (
    "Where only a total uncertainty is given, a laboratory's results for its artefacts and visits "
    "are taken as independent. If its systematic errors dominate, as with resistors, U(d) is then "
    "too small. The correlated reading is shown beside it."
)
_CHOOSE = ' Give u_systematic, or choose in the study: total_u = "correlated" or "independent".'


@dataclass(frozen=True)
class Material:
    """What a plan's files hold."""

    results: Sequence[Entry]
    pilot_results: Sequence[Entry] = ()
    history: Sequence[Entry] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Point(PointEvaluation):
    """An evaluated point, with what led to it and what follows from it."""

    measurements: tuple[Corrected, ...]
    reduced: Reduced
    link: Link | None
    full: FullCovariance | None
    claims: tuple[Claim, ...]
    correlated: "Point | None" = None
    """The same point with each laboratory's totals read as correlated, where they are not."""


class Evaluation:
    def __init__(self, plan: Plan, material: Material) -> None:
        self.notes: list[str] = []
        """Warnings."""
        self.remarks: list[str] = []
        self._plan, self._tables = plan, material.tables
        table = material.tables.get("standards")
        self._standards = standards_of_table(table) if table else Standards()
        self._corrected: dict[str, Corrected] = {}
        results, pilots = material.results, material.pilot_results
        if plan.design == "star" and not pilots:
            pilots = common.of_pilot(results, plan.pilot)
            results = [entry for entry in results if entry.lab != plan.pilot]
            if not results:
                raise InputError(f"{plan.study}: only the pilot has results. Add the others'.")
        pilots = [entry.renamed(f"{entry.lab} (pilot)") for entry in pilots]
        self._review([*results, *pilots])
        self._pilots, self._history = self._correct(pilots), self._correct(material.history)
        self.history = tuple(self._history)
        """After corrections."""
        results = self._correct(results)
        if plan.design == "plain":
            results = _artefacts_apart(results)
        named = [entry for group in _by_point(results) for entry in self._name(group)]
        self._check_points(named)
        check_names(plan, named)
        self.points = tuple(map(self._point, _by_point(decide(named, plan.decisions))))

    def _review(self, entries: Sequence[Entry]) -> None:
        check_point_names(entries)
        for group in _by_point(entries):
            check_count(group)
        self.remarks += uncorrected_spreads(entries, self._plan.rules)
        if self._plan.method in TREE_METHODS and self._plan.design != "bilateral":
            if self._plan.design != "plain" and any(math.isfinite(e.dof) for e in entries):
                self.notes.append(
                    f"The degrees of freedom are not used: a {self._plan.design} design combines "
                    "several measurements into each result, and takes its uncertainty as exact."
                )
        elif few := sorted({entry.lab for entry in entries if entry.dof < _FEW_DOF}):
            self.remarks.append(
                f"{', '.join(few)}: under {_FEW_DOF} degrees of freedom, so that k = 2 covers "
                "less than 95 % and the χ² test fails too easily."
            )

    def _correct(self, entries: Sequence[Entry]) -> list[Entry]:
        rules, deviations = self._plan.rules, []
        for entry in entries:
            check_numbers(entry)
            standard = self._standards.of(entry)
            deviations.append(units.as_deviation(entry, standard.nominal))
            self._corrected[entry.source] = correct(deviations[-1], standard, rules)
        for name in rules.references:
            silent = [e for e in deviations if not condition_of(e, name, self._standards.of(e))]
            if silent:
                places = "; ".join(entry.source for entry in silent[:4])
                more = f" and {len(silent) - 4} more" if len(silent) > 4 else ""
                self.notes.append(
                    f"No {'date' if name == 'drift' else name} is stated, so these are taken to "
                    f"hold at the reference: {places}{more}."
                )
        return [self._corrected[entry.source].after for entry in entries]

    def _name(self, entries: Sequence[Entry]) -> list[Entry]:
        if self._plan.design == "star":
            return with_pilot.name_star_results(entries)
        if self._plan.design == "circulation":
            return name_visits(entries)
        if self._plan.design in ("bilateral", "joint"):
            return list(entries)
        # A laboratory may have run twice. In a table, though, a second row is a slip.
        runs = grouped((entry for entry in entries if entry.from_session), lambda entry: entry.lab)
        numbers = {e.source: n for own in runs.values() for n, e in enumerate(own, 1) if own[1:]}
        if len(artefacts := sorted({e.artefact for e in entries} - {""})) > 1:
            self.notes.append(
                f"Results of different artefacts are compared as one{at(entries[0].point)}: "
                f"{', '.join(artefacts)}."
            )
        return [
            e.renamed(f"{e.lab} #{numbers[e.source]}") if e.source in numbers else e
            for e in entries
        ]

    def _check_points(self, entries: Sequence[Entry]) -> None:
        """A misspelt point in a further table would otherwise be passed over in silence."""
        points = {entry.point for entry in entries}
        for role, table in self._tables.items():
            for row in table.rows if role != "standards" else ():
                point = row.text("point")
                if point and point not in points:
                    hint = suggest(point, points - {""})
                    raise row.error("point", f"no result is at '{point}'. {hint}")
                if not point and len(points) > 1 and role != "correlation":
                    raise row.error("point", "missing. The results have several points: name one.")

    def _point(self, measurements: Sequence[Entry]) -> Point:
        plan, name = self._plan, measurements[0].point
        point = self._evaluated(measurements, plan.total_u == "correlated")
        self.notes += point.reduced.notes + (point.tree.cautions if point.tree else ())
        fit = point.rounds[0].reference
        self.remarks += point.reduced.remarks
        self.remarks += too_good_remark(fit.chi2, fit.dof, fit.p, at(name))
        self.remarks += close_repeats_remark(point)
        stale = plan.design == "circulation" and not (plan.fit_to_pilot or point.fit)
        if stale and dropped_by_test(point):
            self.notes.append(
                f"{', '.join(dropped_by_test(point))}{at(name)}: dropped by the χ² test, but still "
                "in the drift lines. Exclude by decision to fit them again."
            )
        if plan.design not in _TRAVELLING or plan.total_u == "correlated":
            return point
        if not with_only_totals(measurements):
            return point
        said = self.remarks if plan.total_u else self.notes
        if (sentence := _INDEPENDENT + ("" if plan.total_u else _CHOOSE)) not in said:
            said.append(sentence)
        try:
            return replace(point, correlated=self._evaluated(measurements, True))
        except InputError as error:  # the reading that was asked for still stands
            self.notes.append(f"The correlated reading{at(name)} cannot be shown. {error}")
            return point

    def _evaluated(self, measurements: Sequence[Entry], correlated: bool) -> Point:
        plan, name = self._plan, measurements[0].point
        pilots = [entry for entry in self._pilots if entry.point == name]
        reduced = self._reduce(measurements, pilots, correlated)
        entries = reduced.entries
        if plan.design != "plain" and any(e.from_session for e in (*measurements, *pilots)):
            entries = [replace(entry, from_session=True) for entry in entries]
        check_entries(entries)
        covariance = covariance_of(entries)
        for role in ("covariance", "correlation"):
            if table := self._tables.get(role):
                stated = stated_covariance(table, entries, relative=role == "correlation")
                if stated is not None:
                    covariance[stated != 0] = stated[stated != 0]
        method = PILOT if plan.design == "bilateral" else plan.method
        scale = plan.tau_scale and units.difference_in(entries[0].unit, plan.tau_scale, entries[0])
        settings = replace(plan.tree, tau_scale=scale)
        core = evaluate_point(entries, method, covariance, reduced.fit, settings)
        keys, claimed = (
            self._stated("link", measurements, core),
            self._stated("claims", measurements, core),
        )
        if reduced.conclude:
            found = reduced.conclude(core, keys)
            reduced = replace(found, notes=reduced.notes + found.notes, remarks=reduced.remarks)
        link, complete = reduced.link, reduced.full_covariance
        if keys and not link:
            link = link_point(core, keys)
            complete = covariance if complete is None else complete
        return Point(
            **vars(core),
            measurements=tuple(self._corrected[e.source] for e in (*measurements, *pilots)),
            reduced=reduced,
            link=link,
            full=None if complete is None else full_covariance(core, complete, link),
            claims=check_claims(core, claimed, link),
        )

    def _reduce(
        self, measurements: Sequence[Entry], pilots: Sequence[Entry], correlated: bool
    ) -> Reduced:
        plan, first = self._plan, measurements[0]
        if plan.design == "star":
            unit = {e.artefact: e.unit for e in reversed(measurements)}
            home = [self._converted(e, unit[e.artefact]) for e in measurements]
            pilots = [self._converted(e, unit.get(e.artefact, e.unit)) for e in pilots]
            ratio = _ratio_unit(first.unit) if plan.unit is None else spell_unit(plan.unit)
            return with_pilot.star(home, pilots, plan.date, ratio)
        if plan.unit is None:
            measurements = units.in_one_unit(measurements)
        else:
            measurements = [self._converted(e, spell_unit(plan.unit)) for e in measurements]
        if plan.design == "bilateral":
            return with_pilot.bilateral(measurements, plan.pilot, plan.transport)
        if plan.design in _TRAVELLING:
            return self._travelled(measurements, correlated)
        return Reduced(tuple(measurements))

    def _travelled(self, measurements: Sequence[Entry], correlated: bool) -> Reduced:
        plan, first = self._plan, measurements[0]
        common.check_repeats(measurements)
        history = [self._converted(e, first.unit) for e in self._history if e.point == first.point]
        instability = instabilities(measurements, self._standards, history)
        if plan.design == "circulation":
            fit_to = plan.pilot if plan.fit_to_pilot else None
            reduced = circulation(measurements, instability, fit_to, correlated)
        else:
            traced = [one for one in plan.traceability if one.point in ("", first.point)]
            errors = errors_of(measurements, instability, correlated, plan.transport, traced)
            reduced = Joint(errors, plan).reduced()
        notes = () if plan.transport else unknown_instabilities(instability, first.point)
        return replace(reduced, notes=notes)

    def _converted(self, entry: Entry, unit: str) -> Entry:
        standard = self._standards.of(self._corrected[entry.source].before)
        return units.converted(entry, unit, standard.nominal)

    def _stated(
        self, role: str, measurements: Sequence[Entry], point: PointEvaluation
    ) -> list[Entry]:
        """The link's or the claims' rows for the point, in its unit."""
        if role not in self._tables:
            return []
        table, is_joint = self._tables[role], self._plan.design == "joint"
        rows = keys_of_table(table, is_joint) if role == "link" else claims_of_table(table)
        example = (
            self._converted(measurements[0], point.unit)
            if self._plan.design != "star"
            else point.entries[0]
        )
        found = []
        for row in (row for row in rows if row.point in ("", point.point)):
            one = units.Quantity(1.0, row.unit, source=row.source)
            scale = units.difference_in(point.unit, one, example)
            shared = {name: part * scale for name, part in row.shared.items()}
            scaled = replace(row, value=row.value * scale, u=row.u * scale, shared=shared)
            found.append(replace(scaled, unit=point.unit))
        return found


def _by_point(entries: Sequence[Entry]) -> list[list[Entry]]:
    return list(grouped(entries, lambda entry: entry.point).values())


def _artefacts_apart(entries: Sequence[Entry]) -> list[Entry]:
    """Where a laboratory has results of several artefacts at a point, each is a point itself."""
    own = grouped(entries, lambda entry: (entry.point, entry.lab))
    several = {point for (point, _), group in own.items() if len({e.artefact for e in group}) > 1}
    return [
        replace(e, point=f"{e.artefact} at {e.point}".removesuffix(" at "))
        if e.point in several
        else e
        for e in entries
    ]


def _ratio_unit(unit: str) -> str:
    if unit and units.factor(unit, ""):
        return unit
    return next((f"µ{base}/{base}" for base in "ΩVA" if units.factor(unit, base)), "ppm")
