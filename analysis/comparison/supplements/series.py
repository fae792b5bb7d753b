"""Series: a laboratory's measurements of one artefact during one stay, with their statistics."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...tables import SYNONYMS, Table
from ..entries import Entry
from ..rows.standing import is_reference_name, is_statistic_name
from ..units import factor
from .curves import take_value

SERIES_SYNONYMS = {
    **{name: SYNONYMS[name] for name in ("lab", "value", "unit", "point", "date", "artefact")},
    "series": "stage",
    "std": "sd stdev std_dev standard_deviation",
}
_FEWEST_SHOWN = 3


@dataclass(frozen=True)
class Measurement:
    point: str
    artefact: str
    lab: str
    stage: str
    date: float | None
    value: float
    unit: str
    source: str
    std: float | None = None
    """Where the row stands for a whole series."""


@dataclass(frozen=True)
class Series:
    lab: str
    stage: str
    dates: tuple[float, ...]
    """Empty unless every value has one."""
    values: tuple[float, ...]
    stated_std: float | None = None

    @property
    def mean(self) -> float:
        return statistics.fmean(self.values)

    @property
    def std(self) -> float | None:
        """Of one measurement."""
        return statistics.stdev(self.values) if len(self.values) > 1 else self.stated_std


@dataclass(frozen=True)
class ArtefactSeries:
    point: str
    artefact: str
    unit: str
    series: tuple[Series, ...]
    corrected: bool
    """They are the comparison's own measurements, and not those of a further table."""


def measurements_of(
    table: Table, lab: str = "", artefact: str = "", point: str = ""
) -> Iterator[Measurement]:
    """The names that are given replace the table's own."""
    take_value(table)
    hint = "Series need lab and value, and may have point, artefact, series, date and std."
    table.require(*(() if lab else ("lab",)), "value", hint=hint)
    table.leave_out([row.line for row in table.rows if not row.has("value")], "for lack of a value")
    names = {row.line: row.text("lab") for row in table.rows}
    summaries = [
        n for n, name in names.items() if is_statistic_name(name) or is_reference_name(name)
    ]
    table.leave_out(summaries, "as a statistic of the series")
    for row in table.rows:
        if not (name := lab or row.text("lab")):
            raise row.error("lab", "empty. Name the laboratory.")
        unit = row.unit()
        value = row.quantity("value", unit)
        std = row.spread("std", unit, value, beside=unit) if row.has("std") else None
        date = row.moment("date").timestamp() if row.has("date") else None
        owner = (point or row.text("point"), artefact or row.text("artefact"), name)
        yield Measurement(*owner, row.text("series"), date, value, unit, row.place, std)


def series_of_results(entries: Sequence[Entry]) -> tuple[ArtefactSeries, ...]:
    """For the artefacts that some laboratory has measured several times in a row."""
    measurements = [
        Measurement(e.point, e.artefact, _owner(e), "", e.date, e.value, e.unit, e.source)
        for e in entries
        if e.date is not None
    ]
    try:
        found = series_of(measurements, corrected=True)
    except InputError:  # their units are of different kinds until the design converts them
        return ()
    return tuple(a for a in found if any(len(s.values) >= _FEWEST_SHOWN for s in a.series))


def series_of(
    measurements: Sequence[Measurement], corrected: bool = False
) -> tuple[ArtefactSeries, ...]:
    """A series ends where another laboratory measures the artefact, or its name changes."""
    artefacts: dict[tuple[str, str], list[Measurement]] = {}
    for one in measurements:
        artefacts.setdefault((one.point, one.artefact), []).append(one)
    return tuple(
        ArtefactSeries(*key, own[0].unit, tuple(_stays(own, own[0].unit)), corrected)
        for key, own in artefacts.items()
    )


def _stays(own: Sequence[Measurement], unit: str) -> Iterator[Series]:
    if all(one.date is not None for one in own):
        own = sorted(own, key=lambda one: one.date or 0.0)
    stays: dict[tuple[str, str, int], list[Measurement]] = {}
    runs = [list(run) for _, run in itertools.groupby(own, lambda one: (one.lab, one.stage))]
    # Laboratories that take turns, row by row, have one series each.
    take_turns = len(runs) > 3 * len({(one.lab, one.stage) for one in own})
    for number, run in enumerate(runs):
        is_one = take_turns or run[0].stage
        stays.setdefault((run[0].lab, run[0].stage, 0 if is_one else number), []).extend(run)
    for (lab, stage, _), stay in stays.items():
        # A row with its own standard deviation is a whole series.
        singles = [one for one in stay if one.std is None]
        for group in filter(None, (singles, *([one] for one in stay if one.std is not None))):
            dates = tuple(one.date for one in group if one.date is not None)
            values = tuple(one.value * _factor(one, unit) for one in group)
            std = group[0].std and group[0].std * _factor(group[0], unit)
            yield Series(lab, stage, dates if len(dates) == len(values) else (), values, std)


def _factor(one: Measurement, unit: str) -> float:
    found = 1.0 if one.unit == unit else factor(one.unit, unit)
    if found is None:
        raise InputError(
            f"{one.source}: {one.unit or 'no unit'} does not go with {unit or 'no unit'}, in "
            "which this artefact's other values are. Give them one unit, or name their points."
        )
    return found


def _owner(entry: Entry) -> str:
    return entry.lab if entry.represents and not entry.origin else entry.participant
