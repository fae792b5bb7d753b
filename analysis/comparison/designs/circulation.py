"""Artefacts that travel from laboratory to laboratory, and drift on the way."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ..corrections import Standards
from ..entries import Amount, Entry, at, covariance_of_amounts, grouped, weighted_sum
from ..units import difference_in
from .common import Difference, Line, Reduced, Trace, as_result, check_repeats, date_of, of_pilot

_FEWEST_FOR_A_LINE = 3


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
    standards: Standards,
    history: Sequence[Entry] = (),
    fit_to: str | None = None,
) -> Reduced:
    """Each visit's mean difference from the artefacts' drift lines, fitted to all or to one."""
    check_repeats(measurements)
    fitted = (
        of_pilot(measurements, fit_to) if fit_to else [e for e in measurements if e.in_reference]
    )
    # For each measurement: its difference in the published form, and with every correlation.
    found: dict[str, tuple[Difference, Amount]] = {}
    traces, notes = [], []
    for artefact, own in grouped(measurements, lambda entry: entry.artefact).items():
        basis = [entry for entry in fitted if entry.artefact == artefact]
        line = _drift_line(basis, own[0])
        u_line = math.sqrt(line.residual_variance() / sum(line.weights))
        u_z = _instability(own[0], standards, history)
        if u_z is None:
            notes.append(
                f"The instability of {artefact or 'the artefact'}{at(own[0].point)} is not known, "
                "and is taken as zero. Give u_instability in the standards, or a history."
            )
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
    return Reduced(tuple(entries), differences, tuple(traces), tuple(notes), covariance)


def _drift_line(basis: Sequence[Entry], example: Entry) -> Line:
    if len(basis) < _FEWEST_FOR_A_LINE or len({entry.date for entry in basis}) < 2:
        raise InputError(
            f"{example.source}: the drift line of '{example.artefact}'{at(example.point)} needs "
            f"{_FEWEST_FOR_A_LINE} results, not all of one date, and has {len(basis)}. "
            "Add results, or check the artefact's name."
        )
    return Line.through(basis, weighted=True)


def _instability(entry: Entry, standards: Standards, history: Sequence[Entry]) -> float | None:
    """As given, or else the scatter of the pilot's history about its own line."""
    if given := standards.of(entry).instability:
        return difference_in(entry.unit, given, entry)
    own = [earlier for earlier in history if earlier.artefact == entry.artefact]
    if 0 < len(own) < _FEWEST_FOR_A_LINE:
        raise InputError(
            f"{own[0].source}: the history of '{entry.artefact}' needs {_FEWEST_FOR_A_LINE} "
            f"results to show a scatter about a line, and has {len(own)}."
        )
    return math.sqrt(Line.through(own).residual_variance()) if own else None
