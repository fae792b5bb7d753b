"""The star and the bilateral design, in which each laboratory meets only the pilot."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, suggest
from ..entries import Amount, Entry, at, grouped, weighted_sum
from ..units import Quantity, difference_in, factor, whole
from .common import Difference, Line, Reduced, Trace, as_result, check_repeats, mean_date, of_pilot

_SAME_TIME = 86_400.0


def name_star_results(home: Sequence[Entry]) -> list[Entry]:
    """A laboratory with several artefacts has a result for each."""
    artefacts = {lab: {e.artefact for e in own} for lab, own in grouped(home, _lab).items()}
    return [e.renamed(f"{e.lab} ({e.artefact})") if len(artefacts[e.lab]) > 1 else e for e in home]


def star(home: Sequence[Entry], pilot: Sequence[Entry], date: float | None, unit: str) -> Reduced:
    """Each laboratory has its own artefact, and the pilot measures all: e = home/pilot − 1."""
    check_repeats(home)
    check_repeats(pilot)
    one = factor("", unit)
    if one is None:
        raise InputError(f"A star's results are ratios, which {unit} is not. Use ppm, or µΩ/Ω.")
    at_pilot = grouped(pilot, lambda entry: entry.artefact)
    entries, differences, traces, notes = [], [], [], []
    for own in grouped(home, _lab).values():
        first = own[0]
        if first.artefact not in at_pilot:
            raise InputError(
                f"{first.source}: the pilot has no result for the artefact '{first.artefact}'"
                f"{at(first.point)}. {suggest(first.artefact, at_pilot)}"
            )
        visiting = at_pilot[first.artefact]
        when = mean_date(visiting) if date is None else date
        value, line = _at_date(own, when, f"{first.participant}: home", notes)
        against, _ = _at_date(visiting, when, f"pilot: {first.artefact}", notes)
        size = whole(visiting[0].with_amount(against))
        ratio = 1 + (value.value - against.value) / size
        if not 0.5 < ratio < 2:
            raise InputError(
                f"{first.source}: {ratio:.3g} times the pilot's value ({visiting[0].source}). "
                "Check the artefact's name and both units."
            )
        parts = ((value - against * ratio) * (one / size)).parts
        e = Amount((value.value - against.value) * one / size, parts)
        entries.append(replace(as_result(own, e), unit=unit, nominal=one))
        differences.append(
            Difference(first.lab, first.artefact, when, first.unit, value, against, e)
        )
        traces.append(Trace((*own, *visiting), line))
    notes += (
        f"Only the pilot has a result for '{artefact}' ({group[0].source}); it is not used."
        for artefact, group in at_pilot.items()
        if artefact not in {entry.artefact for entry in home}
    )
    return Reduced(tuple(entries), tuple(differences), tuple(traces), tuple(notes))


def bilateral(measurements: Sequence[Entry], pilot: str, transport: Quantity | None) -> Reduced:
    """The mean difference from the pilot over the artefacts. The pilot's result is zero."""
    check_repeats(measurements)
    pilots = of_pilot(measurements, pilot)
    guests = [entry for entry in measurements if entry.lab != pilot]
    if len(labs := grouped(guests, _lab)) != 1:
        raise InputError(
            f"{measurements[-1].source}: a bilateral comparison has one laboratory beside the "
            f"pilot, and here there are {len(labs)}{at(pilots[0].point)}. With more, use design = "
            '"circulation".'
        )
    at_pilot, at_guest = (grouped(side, lambda e: e.artefact) for side in (pilots, guests))
    for artefact in sorted(at_pilot.keys() ^ at_guest.keys()):
        alone = (at_pilot | at_guest)[artefact][0]
        raise InputError(
            f"{alone.source}: only {alone.lab} has a result for the artefact '{artefact}'"
            f"{at(alone.point)}. Check its name, or remove it."
        )
    differences, traces, notes = [], [], []
    for artefact, own in at_guest.items():
        when, first = mean_date(own), own[0]
        value, _ = _at_date(own, when, f"{first.lab}: all", notes)
        against, line = _at_date(at_pilot[artefact], when, f"{pilot}: all", notes)
        if transport:
            value += Amount(
                0.0, {f"transport: {artefact}": difference_in(first.unit, transport, first)}
            )
        differences.append(
            Difference(first.lab, artefact, when, first.unit, value, against, value - against)
        )
        traces.append(Trace((*own, *at_pilot[artefact]), line))
    shares = [1 / len(differences)] * len(differences)
    d = math.fsum(one.d.value for one in differences) / len(differences)
    of_guest = weighted_sum(shares, (one.own for one in differences))
    of_pilots = weighted_sum(shares, (one.against for one in differences))
    reference = replace(as_result(pilots, Amount(0.0, of_pilots.parts)), in_reference=True)
    guest = as_result(guests, Amount(d, of_guest.parts))
    guest = replace(guest, in_reference=False, reason="The pilot alone is the reference.")
    entries = (reference, guest) if measurements[0].lab == pilot else (guest, reference)
    return Reduced(entries, tuple(differences), tuple(traces), tuple(notes))


def _at_date(
    entries: Sequence[Entry], date: float | None, group: str, notes: list[str]
) -> tuple[Amount, Line | None]:
    """One laboratory's value of one artefact. It is interpolated, and never extrapolated."""
    first = entries[0]
    amounts = [entry.amount(group) for entry in entries]
    if len(entries) == 1:
        return amounts[0], None
    if date is None:
        raise InputError(f"{first.source}: there is no date to interpolate to. Fill in 'date'.")
    line = Line.through(entries)
    between = min(line.dates) <= date <= max(line.dates)
    if not between and min(abs(date - other) for other in line.dates) > _SAME_TIME:
        notes.append(
            f"{first.lab} measured {first.artefact or 'the artefact'}{at(first.point)} only "
            f"{'before' if date > line.dates[0] else 'after'} the date of comparison: the mean is "
            "used, and drift is not allowed for."
        )
    shares = line.shares(date if between else math.fsum(line.dates) / len(entries))
    value = weighted_sum(shares, amounts)
    if len(entries) > 2:
        stated = np.array([entry.own_u if entry.itemised else 0.0 for entry in entries])
        excess = float(shares**2 @ (line.residual_variance() - stated**2))
        value += Amount(0.0, {f"scatter from {first.source}": math.sqrt(max(excess, 0.0))})
    return value, line if between else None


def _lab(entry: Entry) -> str:
    return entry.lab
