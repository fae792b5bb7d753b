"""Artefacts that travel from laboratory to laboratory, and drift on the way."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ...quantities import YEAR
from ..entries import Amount, Entry, at, covariance_of_amounts, grouped, weighted_sum
from .common import (
    FEWEST_FOR_A_LINE,
    Difference,
    Drift,
    Line,
    Reduced,
    Trace,
    as_result,
    date_of,
    of_pilot,
)
from .correlated_circulation import CorrelatedCirculation
from .errors import errors_of


def name_visits(measurements: Sequence[Entry]) -> list[Entry]:
    """A visit ends when another laboratory measures one of its artefacts."""
    visits: dict[str, int] = {}
    held: dict[str, set[str]] = {}
    named = list(measurements)
    for i in sorted(range(len(named)), key=lambda i: (date_of(named[i]), named[i].own_name)):
        entry = measurements[i]
        held = {
            lab: own for lab, own in held.items() if lab == entry.lab or entry.artefact not in own
        }
        if entry.lab not in held:
            visits[entry.lab] = visits.get(entry.lab, 0) + 1
        held.setdefault(entry.lab, set()).add(entry.artefact)
        if visits[entry.lab] > 1:
            later = entry.renamed(f"{entry.lab} (visit {visits[entry.lab]})")
            named[i] = replace(later, represents=False)
    return named


def circulation(
    measurements: Sequence[Entry],
    instability: dict[str, float | None],
    fit_to: str | None = None,
    correlated: bool = False,
) -> Reduced:
    """Each visit's mean difference from the artefacts' drift lines, fitted to all or to one."""
    fitted = (
        of_pilot(measurements, fit_to) if fit_to else [e for e in measurements if e.in_reference]
    )
    for artefact, own in grouped(measurements, lambda entry: entry.artefact).items():
        _check_line([entry for entry in fitted if entry.artefact == artefact], own[0])
    if correlated or any(entry.itemised for entry in measurements):
        errors = errors_of(measurements, instability, correlated)
        return CorrelatedCirculation(errors, fit_to).reduced()
    return _published(measurements, fitted, instability)


def _published(
    measurements: Sequence[Entry], fitted: Sequence[Entry], instability: dict[str, float | None]
) -> Reduced:
    """The form of APMP.EM.BIPM-K11.5, which takes every measurement as independent."""
    # For each measurement: its difference in the published form, and with every correlation.
    found: dict[str, tuple[Difference, Amount]] = {}
    traces, drifts, start = [], [], min(map(date_of, measurements))
    for artefact, own in grouped(measurements, lambda entry: entry.artefact).items():
        basis = [entry for entry in fitted if entry.artefact == artefact]
        line, u_z = Line.through(basis, weighted=True), instability[artefact]
        u_line = math.sqrt(line.residual_variance() / sum(line.weights))
        drifts.append(_drift(artefact, line, start))
        noisy = {
            entry.source: entry.amount(f"{entry.lab}: {artefact}")
            + Amount(0.0, {f"instability at {entry.source}": u_z or 0.0})
            for entry in own
        }
        for entry in own:
            x = noisy[entry.source]
            q = Amount(line.at(date_of(entry)), {f"line at {entry.lab}: {artefact}": u_line})
            of_line = weighted_sum(line.shares(date_of(entry)), (noisy[e.source] for e in basis))
            difference = Difference(
                entry.lab, artefact, entry.date, entry.unit, entry.amount(), q, x - q
            )
            found[entry.source] = difference, x - of_line
        traces.append(Trace(tuple(own), line))
    entries, complete = [], []
    for visit in grouped(measurements, lambda entry: entry.lab).values():
        published, full = zip(*(found[entry.source] for entry in visit), strict=True)
        weights = [difference.d.u**-2 for difference in published]
        shares = [weight / sum(weights) for weight in weights]
        entries.append(as_result(visit, weighted_sum(shares, (one.d for one in published))))
        complete.append(weighted_sum(shares, full))
    differences = tuple(difference for difference, _ in found.values())
    covariance = covariance_of_amounts(complete)
    return Reduced(
        tuple(entries), differences, tuple(traces), full_covariance=covariance, drifts=tuple(drifts)
    )


def _check_line(basis: Sequence[Entry], example: Entry) -> None:
    if len(basis) < FEWEST_FOR_A_LINE or len({entry.date for entry in basis}) < 2:
        raise InputError(
            f"{example.source}: the drift line of '{example.artefact}'{at(example.point)} needs "
            f"{FEWEST_FOR_A_LINE} results, not all of one date, and has {len(basis)}. "
            "Add results, or check the artefact's name."
        )


def _drift(artefact: str, line: Line, date: float) -> Drift:
    """With uncertainties from the scatter about the line, as the published u(q) is."""
    now, later = line.shares(date), line.shares(date + YEAR)
    u, u_slope = (
        math.sqrt(line.residual_variance() * float((shares**2 / line.weights).sum()))
        for shares in (now, later - now)
    )
    return Drift(artefact, date, line.at(date), u, line.at(date + YEAR) - line.at(date), u_slope)
