"""What the results of one point must satisfy, each with its own message."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from .entries import Entry, Floats, at

MOST_RESULTS = 500
_LARGEST, _SMALLEST = 1e60, 1e-60  # so that no square of a ratio overflows
_WIDEST_RATIO = 1e12
_SINGULAR = 1e-12


def check_numbers(entry: Entry) -> None:
    if not (abs(entry.value) < _LARGEST and _SMALLEST < entry.u < _LARGEST):
        raise InputError(
            f"{entry.source}: {entry.value:g} with an uncertainty of {entry.u:g} cannot be "
            f"evaluated. Both must be below {_LARGEST:g}, and the uncertainty above {_SMALLEST:g}."
        )


def check_count(entries: Sequence[Entry]) -> None:
    if len(entries) > MOST_RESULTS:
        raise InputError(
            f"{entries[MOST_RESULTS].source}: {len(entries)} results{at(entries[0].point)}, and "
            f"the limit is {MOST_RESULTS}. Give each laboratory's mean, or add a column 'point'."
        )


def check_point_names(entries: Sequence[Entry]) -> None:
    """Two spellings of one point would be evaluated apart, each with some of the results."""
    seen: dict[str, Entry] = {}
    for entry in entries:
        plain = "".join(entry.point.casefold().split()).replace("−", "-").replace("–", "-")
        first = seen.setdefault(plain.removeprefix("+"), entry)
        if first.point != entry.point:
            raise InputError(
                f"{entry.source}: the point '{entry.point}' is '{first.point}' in {first.source}. "
                "Spell it one way."
            )


def check_entries(entries: Sequence[Entry]) -> None:
    first = entries[0]
    check_count(entries)
    seen: dict[str, Entry] = {}
    for entry in entries:
        check_numbers(entry)
        earlier = seen.setdefault(" ".join(entry.lab.casefold().split()), entry)
        if earlier is not entry:
            raise InputError(
                f"{entry.source}: a duplicate: {entry.lab} already has a result{at(first.point)} "
                f"({earlier.source}). Remove one, or name them apart. Repeated visits of a "
                'travelling standard belong in a study with design = "circulation".'
            )
    if len(entries) == 1:
        raise InputError(
            f"{first.source}: {first.lab} has the only result{at(first.point)}, and a comparison "
            f"needs at least two. Add another{', or check the spelling' if first.point else ''}."
        )
    finest, coarsest = min(entries, key=lambda e: e.u), max(entries, key=lambda e: e.u)
    if coarsest.u > _WIDEST_RATIO * finest.u:
        raise InputError(
            f"{finest.source}: the uncertainty is over {_WIDEST_RATIO:g} times smaller than "
            f"that of {coarsest.lab}. Check the exponents and the units."
        )


def check_covariance(entries: Sequence[Entry], covariance: Floats, source: str = "") -> None:
    where = f"{source or entries[0].source}: "
    point = at(entries[0].point)
    u = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(u, u)
    between = np.abs(correlation - np.eye(len(u)))
    i, j = sorted(divmod(int(between.argmax()), len(u)))
    pair = f"{entries[i].lab} and {entries[j].lab}"
    if between[i, j] > 1 + _SINGULAR:
        raise InputError(
            f"{where}the covariance{point} is impossible: it gives {pair} a correlation of "
            f"{correlation[i, j]:.4g}, outside −1 to 1. Check it, and its unit."
        )
    smallest = np.linalg.eigvalsh(correlation)[0] if between.any() else 1.0
    if smallest < -_SINGULAR:
        raise InputError(
            f"{where}the covariance{point} is impossible: it is not positive definite, so these "
            f"correlations contradict each other. Check them, beginning with {pair}."
        )
    if smallest < _SINGULAR:
        raise InputError(
            f"{where}the covariance{point} is singular: a result follows wholly from others. "
            f"Remove it, or lower the correlation; the strongest is between {pair}."
        )
