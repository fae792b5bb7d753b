"""A standard's values over time, as a table, a drift line and a control chart."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from .....analysis.drift_line import patterns
from .....analysis.quantities import YEAR, format_quantity
from .....analysis.rounding import round_to_uncertainty
from .....analysis.type_a import Floats
from .....procedures.equipment.zener import ZenerSpec
from .....procedures.history.observations import Observation, gather
from .....procedures.history.standards import History, fit_history, sort_by_subject
from .....procedures.toolkit.charts import TIME_AXIS, Chart, Curve
from ....register import index
from ....sessions import history as told
from ...text.typed import read_date
from ...text.words import in_words
from . import lists
from .lists import FLAG, Entry

HEADINGS = ("Date", "Value ± 2u", "From the line", "Score", "Marks", "Source")
_LIMITS: tuple[tuple[str, float, Any], ...] = (("warning", 2.0, "guide"), ("action", 3.0, "line"))
Key = tuple[str, str, bool]
"""A standard's name and serial number, and whether its simulated results are meant."""

_LATER = ("hysteresis", "second", "coefficient")


@dataclass(frozen=True)
class Pick:
    """One result of one session."""

    session: Path
    standard: str
    serial: str
    quantity: str
    time: float
    """The middle of its measurement."""


@dataclass(frozen=True)
class Course:
    """Of one quantity at one point."""

    title: str
    rows: tuple[Entry, ...]
    """Newest first. The key is a `Pick`, or None for a value from a table."""
    drift: Chart
    control: Chart
    findings: tuple[str, ...]
    doubts: tuple[str, ...]
    is_of_a_zener: bool = False


@dataclass(frozen=True)
class Story:
    key: Key
    courses: tuple[Course, ...]
    problems: tuple[str, ...]


def story(lab: Path, key: Key, folder: Path | None) -> Story:
    """`folder` is the one that the bench names as this standard's history."""
    name, serial, simulated = key
    found = gather(_inputs(lab, key, folder))
    histories = [
        fit_history(subject, group)
        for subject, group in sort_by_subject(found.observations).items()
        if subject.simulated == simulated
        and subject.artefact in (name, serial)
        and subject.serial in (serial, "" if group[0].typed else serial)
    ]
    # Its value comes before what it depends on.
    histories.sort(key=lambda one: [word in one.subject.quantity for word in _LATER])
    return Story(key, tuple(map(_course, histories)), tuple(found.problems[:3]))


def write_participant_summary(
    lab: Path, key: Key, folder: Path | None, days: tuple[str, str], unflagged: bool, path: Path
) -> list[str]:
    """`days` are the first and the last, as typed. Returns the first of its doubts."""
    from ....reports.participant import doubts, write_summary
    from ....sessions.participant import Choice, summarise

    first, last = (read_date(text.strip()) if text.strip() else None for text in days)
    choice = Choice([key[1] or key[0]], first, last, unflagged, key[2])
    write_summary(summary := summarise(_inputs(lab, key, folder), choice), path)
    return [in_words(doubt.removeprefix("* ")) for doubt in doubts(summary)[:3]]


def _inputs(lab: Path, key: Key, folder: Path | None) -> list[Path]:
    with lists.looking(lab):
        paths = [path for path in index.sessions_of(lab, *key[:2]) if path.exists()]
    return [*paths, *filter(None, [folder])]


def _course(history: History) -> Course:
    subject, observations = history.subject, history.observations
    # The simulator keeps a calendar of its own.
    moment = datetime.fromtimestamp(observations[-1].time, UTC)
    day = (moment if subject.simulated else datetime.now(UTC)).date()
    rows = [
        _row(one, cells, departs)
        for one, cells, departs in zip(
            observations, told.value_rows(history), history.chart.departs, strict=True
        )
    ]
    doubts = [history.doubt] * (bool(history.doubt) and len(rows) > 1)
    doubts += (
        f"{text}, from {rows[span[0]].cells[0]} to {rows[span[-1]].cells[0]}."
        for text, span in patterns(history.chart.scores)
    )
    findings = told.findings(history, told.Histories((history,), day, (), ()))
    if len(rows) == 1:
        findings = ["One value shows no drift yet.", *history.notes]
    joint = ", " if subject.point[:1].isalpha() else " at "
    title = joint.join(filter(None, (subject.quantity.capitalize(), subject.point)))
    charts = _drift_chart(history), _control_chart(history)
    sentences = tuple(in_words(line.removesuffix(".") + ".") for line in findings)
    is_of_a_zener = subject.quantity == "voltage" and any(
        isinstance(one.item, ZenerSpec) for one in observations
    )
    return Course(title, tuple(reversed(rows)), *charts, sentences, tuple(doubts), is_of_a_zener)


def _row(one: Observation, cells: tuple[str, ...], departs: bool) -> Entry:
    what, source = one.subject, one.source if one.typed else Path(one.source).name
    pick = Pick(Path(one.source), what.artefact, what.serial, what.quantity, one.time)
    doubts = (*map(in_words, one.flags), *["It departs from the line."] * departs)
    cells = (cells[0], FLAG * bool(doubts) + cells[1], *cells[2:-1], source)
    return Entry(None if one.typed else pick, cells, doubts)


def _time_axis(history: History) -> tuple[tuple[str, str], Any]:
    """The axis, and what turns Unix times into its values."""
    first, last = history.observations[0].time, history.observations[-1].time
    if last - first > 2 * YEAR:
        return ("Year", ""), lambda times: 1970 + times / YEAR
    since = datetime.fromtimestamp(first, UTC)
    return (f"Time since {since:%Y-%m-%d}", TIME_AXIS), lambda times: times - first


def _marked(history: History, x: Floats, y: Floats, error: Floats | None) -> list[Curve]:
    departs = np.array(history.chart.departs)
    flagged = np.array([bool(one.flags) for one in history.observations]) & ~departs
    kinds = (("values", ~(departs | flagged), 0), ("flagged", flagged, 3), ("departs", departs, 1))
    curves = []
    for name, rows, colour in kinds:
        rows = rows & np.isfinite(y)
        bars = None if error is None else error[rows]
        curves.append(Curve(name, x[rows], y[rows], "points", colour, bars))
    return curves


def _drift_chart(history: History) -> Chart:
    line, unit = history.chart.line, history.subject.unit
    (scale, per), (axis, placed) = told.parts_per_million(history), _time_axis(history)
    origin = float(round_to_uncertainty(line.value.value, 20 * line.value.u)[0])
    times, values, u = np.array([(one.time, one.value, one.u) for one in history.observations]).T
    curves = _marked(history, placed(times), (values - origin) * scale, 2 * u * scale)
    if len(times) > 1:
        along = np.linspace(times[0], times[-1], 40)
        estimates = [line.at(time) for time in along]
        middle = (np.array([one.value for one in estimates]) - origin) * scale
        wide = np.array([told.expanded(one) for one in estimates]) * scale
        curves += (
            Curve("drift line" if line.slope else "mean", placed(along), middle, "line", 2),
            Curve("its U", placed(along), middle + wide, "guide"),
            Curve("", placed(along), middle - wide, "guide"),
        )
    start = format_quantity(origin, unit, 12) if unit else f"{origin:.12g}"
    return Chart("Drift", axis, (f"From {start}", per), tuple(curves))


def _control_chart(history: History) -> Chart:
    scores = np.array([np.nan if score is None else score for score in history.chart.scores])
    if np.isfinite(scores).sum() < 3:
        return Chart("Control chart", note="A control chart needs three values.")
    axis, placed = _time_axis(history)
    x = placed(np.array([one.time for one in history.observations]))
    limits = (
        Curve(name * (sign > 0), x[[0, -1]], np.full(2, sign * size), style, 1)
        for name, size, style in _LIMITS
        for sign in (1, -1)
    )
    curves = (*_marked(history, x, scores, None), *limits)
    return Chart("Control chart", axis, ("Score", ""), curves)
