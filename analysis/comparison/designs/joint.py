"""One least-squares model: measurement = artefact's line and steps + laboratory's bias + error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from ...errors import InputError, suggest
from ..chi_square import SIGNIFICANCE
from ..core import Fit, PointEvaluation
from ..entries import Amount, Entry, Floats, at, grouped, weighted_sum
from ..linking import Link, LinkVisit, linking_places
from ..study.plan import Plan, Step
from .common import Difference, JointFit, Reduced, Residual, Test, as_result, date_of
from .errors import NEGLIGIBLE, Errors
from .least_squares import Travels, rank, undetermined

_POORLY_DETERMINED = 5.0  # times the uncertainty of the coarsest measurement


class Joint:
    def __init__(self, errors: Sequence[Errors], plan: Plan) -> None:
        first = errors[0].entry
        names = {one.entry.artefact for one in errors}
        steps = (s for s in plan.steps if s.point in ("", first.point) and s.artefact in names)
        self._plan, self._steps = plan, sorted(steps, key=lambda step: step.date)
        self._travels = travels = Travels(errors, [(s.artefact, s.date) for s in self._steps])
        _check_determined(travels, self._steps)
        self._design = np.hstack([travels.lines, travels.of_lab])
        estimates = travels.equations.estimates(self._design)
        # Both lack a constant, which the reference value supplies.
        self._lines, self._biases = np.split(estimates, [travels.lines.shape[1]])

    def reduced(self) -> Reduced:
        """Each laboratory's bias, with the uncertainty of its reading of the artefacts' level."""
        travels, equations = self._travels, self._travels.equations
        u = np.array([one.u_systematic for one in travels.errors])
        systematic = (u @ travels.of_lab / travels.of_lab.sum(axis=0)) ** 2
        level = equations.estimates(np.ones((len(u), 1)))[0] @ travels.lines @ self._lines
        readings = self._biases + level
        labs = list(grouped(travels.entries, lambda entry: entry.participant).values())
        remarks, weighting = (), np.diag(systematic)
        if self._plan.weights == "total" or not systematic.all():
            weighting = readings @ equations.weighting @ readings.T
        if self._plan.weights != "total" and not systematic.all():
            remarks = (
                f"{travels.labs[systematic.argmin()]} states no systematic uncertainty"
                f"{at(labs[0][0].point)}, so the weights come from the total uncertainties.",
            )
        shares = np.array([own[0].in_reference for own in labs]) / np.diag(weighting)
        centre = float(shares @ readings @ equations.values / (shares.sum() or 1.0))
        entries = tuple(
            as_result(own, equations.amount(reading, -centre))
            for own, reading in zip(labs, readings, strict=True)
        )
        return Reduced(entries, remarks=remarks, fit=Fit(weighting), conclude=self._conclude)

    def _conclude(self, point: PointEvaluation, keys: Sequence[Entry]) -> Reduced:
        travels, equations = self._travels, self._travels.equations
        inside = np.array([lab.in_reference for lab in point.labs])
        # A median has no weights. The mean's stand in for them in the uncertainties.
        weights = np.array(point.weights or inside / inside.sum())
        reference = weights @ self._biases
        d = np.array([lab.d for lab in point.labs])
        shift = float((self._biases - reference)[0] @ equations.values - d[0])
        lines = self._lines.copy()
        lines[: len(travels.artefacts)] += reference
        differences, residuals = [], []
        each = np.eye(len(travels.entries)) - travels.lines @ lines
        for e, own, of_lab in zip(travels.entries, each, travels.of_lab, strict=True):
            line = travels.value(lines, e.artefact, date_of(e)) + Amount(shift)
            difference = equations.amount(own, -shift)
            differences.append(
                Difference(e.lab, e.artefact, e.date, e.unit, e.amount(), line, difference)
            )
            left = equations.amount(own - of_lab @ (self._biases - reference))
            is_free = left.u > NEGLIGIBLE**2 * e.u
            residuals.append(Residual(e, left.value, left.u) if is_free else Residual(e, 0.0, 0.0))
        date = float(travels.dates.min()) if self._plan.date is None else self._plan.date
        drifts = travels.drifts(lines, date, [step.reason for step in self._steps])
        drift = equations.test(self._design)
        without = equations.test(np.hstack([travels.lines, travels.of_lab[:, ~inside]]))
        link, with_link = self._link(point, keys, weights) if keys else (None, drift)
        agreement = with_link.beyond(drift)
        joint = JointFit(
            drift if drift.dof else None,
            without,
            agreement if agreement.dof else None,
            tuple(residuals),
        )
        return Reduced(
            tuple(point.entries),
            tuple(differences),
            notes=_notes(joint, point),
            drifts=tuple(replace(one, value=one.value + shift) for one in drifts),
            link=link,
            joint=joint,
        )

    def _link(
        self, point: PointEvaluation, keys: Sequence[Entry], weights: Floats
    ) -> tuple[Link, Test]:
        """The key comparison's results take the place of the constraint, one row for each."""
        travels, count = self._travels, self._travels.lines.shape[1]
        places = [place for place, _ in linking_places(point, keys)]
        stated = [self._key(key, place) for key, place in zip(keys, places, strict=True)]
        equations = travels.with_further(stated, point.reference.tau or 0.0)
        rows = np.eye(self._design.shape[1])[[count + place for place in places]]
        design = np.vstack([self._design, rows])
        biases = equations.estimates(design)[count:]
        linked, mean = [equations.amount(row) for row in biases], weights @ biases
        link = equations.amount(mean, -float(weights @ [lab.d for lab in point.labs]))
        unlinked = np.pad(self._biases - weights @ self._biases, ((0, 0), (0, len(keys))))
        visits = []
        for row, (key, place) in enumerate(zip(keys, places, strict=True), len(self._design)):
            u = equations.amount(np.eye(len(design))[row] - unlinked[place]).u
            visits.append(
                LinkVisit(place, key, key.value - point.labs[place].d, u, float(mean[row]))
            )
        d, u_d = tuple(one.value for one in linked), tuple(one.u for one in linked)
        return Link(link.value, link.u, tuple(visits), d, u_d), equations.test(design)

    def _key(self, key: Entry, place: int) -> Amount:
        """Its covariance with the laboratory's measurements is the square of what lasted."""
        lasting, travels = math.hypot(*key.shared.values()), self._travels
        if not lasting:
            return Amount(key.value, {key.source: key.u})
        own = [
            Amount(0.0, {n: part for n, part in amount.parts.items() if n in one.of_laboratory})
            for one, amount in zip(travels.errors, travels.amounts, strict=True)
            if one.entry.participant == travels.labs[place]
        ]
        systematic = weighted_sum([1 / len(own)] * len(own), own)
        if lasting > min(systematic.u, math.sqrt(systematic.u * key.u)) * (1 + NEGLIGIBLE):
            raise InputError(
                f"{key.source}: u_lasting, {lasting:.3g} {key.unit}, is more than {key.lab} can "
                f"have in common with the key comparison: its systematic uncertainty is "
                f"{systematic.u:.3g} here, and u is {key.u:.3g} there. Check it, and u_systematic."
            )
        shared = systematic * (lasting / systematic.u) ** 2
        fresh = math.sqrt(max(key.u**2 - shared.u**2, (NEGLIGIBLE * key.u) ** 2))
        return shared + Amount(key.value, {key.source: fresh})


def check_names(plan: Plan, measurements: Sequence[Entry]) -> None:
    """A step or a traceability that is misspelt would otherwise be passed over in silence."""

    def at_point(point: str, source: str) -> list[Entry]:
        if found := [entry for entry in measurements if point in ("", entry.point)]:
            return found
        hint = suggest(point, {entry.point for entry in measurements} - {""})
        raise InputError(f"{source}: no result is at '{point}'. {hint}")

    for step in plan.steps:
        artefacts = {entry.artefact for entry in at_point(step.point, step.source)}
        if step.artefact not in artefacts:
            raise InputError(
                f"{step.source}: the artefact '{step.artefact}' has no result{at(step.point)}. "
                f"{suggest(step.artefact, artefacts)}"
            )
    for shared in plan.traceability:
        entries = at_point(shared.point, shared.u.source)
        for lab in (lab for lab in shared.labs if not any(e.is_of(lab) for e in entries)):
            hint = suggest(lab, {entry.participant for entry in entries})
            raise InputError(f"{shared.u.source}: {lab} has no result{at(shared.point)}. {hint}")


def _check_determined(travels: Travels, steps: Sequence[Step]) -> None:
    """The biases, then the slopes, then each step: so that the message can name what is open."""
    first, count = travels.entries[0], len(travels.artefacts)
    where, others = at(first.point), travels.of_lab[:, 1:]
    if apart := np.flatnonzero(undetermined(np.hstack([others, travels.of_artefact]))).tolist():
        labs = [travels.labs[place + 1] for place in apart if place < others.shape[1]]
        entry = next(entry for entry in travels.entries if entry.participant == labs[0])
        raise InputError(
            f"{entry.source}: no artefact connects {', '.join(labs)} with {first.lab}{where}, so "
            "their difference cannot be determined. Check the artefacts' names, or add a "
            "laboratory that measured in both groups."
        )
    design = np.hstack([travels.lines[:, : 2 * count], others])
    if free := np.flatnonzero(undetermined(design)[count : 2 * count]).tolist():
        names = [travels.artefacts[place] for place in free]
        entry = next(entry for entry in travels.entries if entry.artefact == names[0])
        raise InputError(
            f"{entry.source}: the drift of {', '.join(names) or 'the artefact'}{where} cannot be "
            "told from the laboratories' biases. A joint fit needs a laboratory that measured on "
            "two dates. Add its result, check the artefact's name, or use "
            'design = "circulation".'
        )
    for step, column in zip(steps, travels.lines[:, 2 * count :].T, strict=True):
        design = np.column_stack([design, column])
        if rank(design) == design.shape[1]:
            continue
        own = column[travels.of_artefact[:, travels.artefacts.index(step.artefact)] > 0]
        why = (
            f"no result is from {'before' if own.any() else 'after'} it. Check its date."
            if own.all() or not own.any()
            else "it cannot be told from the drift, the biases and any earlier step. It needs "
            "one more repeated measurement of that artefact."
        )
        raise InputError(
            f"{step.source}: the step of {step.artefact or 'the artefact'} on {_day(step.date)}"
            f"{where} cannot be determined: {why}"
        )


def _notes(joint: JointFit, point: PointEvaluation) -> tuple[str, ...]:
    notes, where = [], at(point.point)
    if joint.drift and joint.drift.p < SIGNIFICANCE:
        worst = max(joint.residuals, key=lambda one: round(abs(one.normalised), 6))
        entry = worst.entry
        notes.append(
            f"The drift model does not fit{where}: χ² = {joint.drift.chi2:.1f} with "
            f"{joint.drift.dof} degrees of freedom, so each U(d) may be too small. "
            f"{entry.artefact or 'The artefact'} at {entry.lab} on {_day(date_of(entry))} is "
            f"farthest from it, by {abs(worst.normalised):.1f} standard uncertainties. Look for a "
            "slip or a step, or allow for more instability."
        )
    if joint.link and joint.link.p < SIGNIFICANCE:
        notes.append(
            f"The linking laboratories disagree{where}: χ² = {joint.link.chi2:.1f} with "
            f"{joint.link.dof} degrees of freedom. A bias has changed since the key comparison."
        )
    coarsest = max(max(one.entry.u, one.u) for one in joint.residuals)
    if poor := [lab.entry.lab for lab in point.labs if lab.u_d > _POORLY_DETERMINED * coarsest]:
        notes.append(
            f"U(d) of {', '.join(poor)}{where} is over {_POORLY_DETERMINED:g} times the U of any "
            "measurement: the drift is poorly determined, or the artefacts are unstable."
        )
    return tuple(notes)


def _day(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"
