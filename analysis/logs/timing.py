"""When each row of a log was taken: from its time column, or else from its preamble."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..quantities import conversion_factor, parse_quantity
from ..tables import Table
from ..tables.dates import is_date, orders_shown_by, read_moment, read_time_of_day
from ..tables.headings import read_heading
from ..tables.numbers import is_number, unit_in
from ..type_a import Floats

_DAY = 86400.0
_TIME_NAME = re.compile(
    r"((elapsed|relative|rel|unix|epoch|utc|run|test|date|measurement)_?)?"
    r"(time_?(stamp)?|elapsed|date|epoch|unix|seconds|minutes|hours|mjd|zeit)(_utc)?"
)
_UNIT_OF_NAME = {"seconds": "s", "minutes": "min", "hours": "h", "mjd": "d"}
_COUNTER_NAME = re.compile(r"(\w+_)?(number|no|nr|index)|n|i|points?|samples?|count|iteration")
_INTERVAL_NAME = re.compile(r"((sample|sampling|log|logging|time|scan)_)?interval|time_step")
# Seconds since 1970 of the years 1985 to 2055, and since 1904 of the years from 1999 to 2055.
_UNIX_TIMES, _LABVIEW_TIMES = (4.7e8, 2.7e9), (3.0e9, 4.8e9)
_SERIAL_DAYS = (30_000, 70_000)
_LABVIEW_EPOCH, _SPREADSHEET_EPOCH, _MJD_EPOCH = -24107 * _DAY, -25569 * _DAY, -40587 * _DAY
_LONGEST_LOG = 100 * 365 * _DAY


@dataclass(frozen=True)
class TimeOptions:
    """What the user says of a log's time, as typed."""

    column: str | None = None
    unit: str | None = None
    interval: str | None = None
    start: str | None = None
    zone: str | None = None


DEFAULT_TIMING = TimeOptions()


@dataclass
class Timing:
    seconds: Floats | None
    """Since 1970 if `dated`, and else since the start. None if the log does not tell."""
    dated: bool = False
    columns: tuple[str, ...] = ()
    """Those that hold time, or count the rows."""
    notes: list[str] = field(default_factory=list)
    order: NDArray[np.intp] | slice = field(default_factory=lambda: slice(None))
    """Puts the table's rows in the order of `seconds`."""

    @property
    def elapsed(self) -> Floats | None:
        """Where the clock was set back, the usual step stands in."""
        if self.seconds is None:
            return None
        steps = np.diff(self.seconds)
        mended = np.where(steps < 0, np.median(steps) - steps, 0) if len(steps) else steps
        return self.seconds - self.seconds[0] + np.concatenate(([0], np.cumsum(mended)))


def sample_of(cells: Sequence[str]) -> list[str]:
    """Some filled cells from all over a column."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // 40 + 1]


def find_timing(table: Table, options: TimeOptions, column: str | None) -> Timing:
    zone, settings = _zone(options.zone), _settings(table)
    counter = _counter(table)
    timing = _from_columns(table, options, column, zone, settings)
    if options.interval or timing.seconds is None:
        start = timing.seconds[0] if timing.dated and timing.seconds is not None else None
        used, timing = timing.columns, _from_interval(table, options, settings, zone, counter)
        timing.columns = used
        if start is not None and timing.seconds is not None:
            timing.seconds, timing.dated = timing.seconds + start, True
    timing.columns += tuple(counter)
    if timing.seconds is None:
        return timing
    if options.start:
        start = _typed("--start", options.start, table, zone)
        timing.seconds, timing.dated = timing.seconds - timing.seconds.min() + start, True
    elif not timing.dated and (start := _stated(table, settings, "start", zone)) is not None:
        timing.seconds, timing.dated = timing.seconds + start, True
    _put_in_order(timing, table)
    return timing


def _from_columns(
    table: Table, options: TimeOptions, column: str | None, zone: tzinfo, settings: dict[str, str]
) -> Timing:
    kinds = {name: _kind(table, name) for name in table.columns}
    first = {kind: name for name, kind in reversed(kinds.items())}
    if column:
        first = {k: n for k, n in first.items() if {k, kinds[column]} == {"day", "clock"}}
        first[kinds[column] or "number"] = column
    if "moment" in first:
        return _from_stamps(table, first["moment"], table.cells(first["moment"]), zone)
    if "clock" in first and "day" in first:
        pairs = zip(table.cells(first["day"]), table.cells(first["clock"]), strict=True)
        timing = _from_stamps(table, first["day"], [f"{day} {clock}" for day, clock in pairs], zone)
        timing.columns += (first["clock"],)
        return timing
    if "clock" in first:
        return _from_clock(table, first["clock"], zone, settings)
    if "number" in first:
        return _from_numbers(table, first["number"], options.unit, zone)
    if "day" in first:
        return _from_stamps(table, first["day"], table.cells(first["day"]), zone)
    return Timing(None)


def _kind(table: Table, column: str) -> str:
    sample = sample_of(table.cells(column))
    # "t" and "T" are a temperature too.
    named = _TIME_NAME.fullmatch(column) or (column == "t" and _seconds_per(table.unit(column)))

    def most(test: Callable[[str], object]) -> bool:
        return 2 * sum(map(bool, map(test, sample))) > len(sample)

    if most(is_number) and not ("date" in column and most(is_date)):
        nameless = column == "column_1" and len(table.columns) > 1
        return "number" if named or (nameless and _is_unix_time(sample)) else ""
    if most(is_date):
        return (
            "moment"
            if any(re.search(r"\d:\d|[ T_-]\d+\.\d\d\.\d\d$", c) for c in sample)
            else "day"
        )
    return "clock" if most(read_time_of_day) else ""


def _is_unix_time(sample: list[str]) -> bool:
    return all(re.fullmatch(r"1\d{9}(\d{3}|[.,]\d+)?", c) for c in sample) and sample == sorted(
        {*sample}
    )


def _from_stamps(table: Table, column: str, cells: list[str], zone: tzinfo) -> Timing:
    seconds, assumed, previous = np.empty(len(cells)), False, -np.inf
    for index, cell in enumerate(cells):
        try:
            moment = _iso(cell) or read_moment(cell, table.date_orders(column), None)
        except InputError as error:
            raise table.cell_error(table.lines[index], column, str(error)) from None
        if moment.tzinfo is None:
            assumed, moment = True, datetime.combine(moment, moment.time(), zone)
        now = moment.timestamp()
        # The hour that comes twice when summer time ends.
        seconds[index] = previous = moment.replace(fold=1).timestamp() if now < previous else now
    says_utc = "utc" in " ".join([column, *map(" ".join, table.preamble)]).lower()
    notes = ["The times name no zone and are taken as UTC; --zone names another."]
    return Timing(seconds, True, (column,), notes * (assumed and zone is UTC and not says_utc))


def _iso(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell) if cell[4:5] == "-" and cell[13:14] == ":" else None
    except ValueError:
        return None


def _from_clock(table: Table, column: str, zone: tzinfo, settings: dict[str, str]) -> Timing:
    seconds = np.empty(len(table.lines))
    for index, cell in enumerate(table.cells(column)):
        match = re.fullmatch(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)", cell)  # may pass 24 h
        if match:
            hours, minutes, rest = (float(part.replace(",", ".")) for part in match.groups())
        elif clock := read_time_of_day(cell):
            hours, minutes, rest = clock.hour, clock.minute, clock.second + clock.microsecond / 1e6
        else:
            raise table.cell_error(table.lines[index], column, f"'{cell}' is no time of day.")
        seconds[index] = 3600 * hours + 60 * minutes + rest
    seconds[1:] += _DAY * np.cumsum(np.diff(seconds) < -_DAY / 2)
    day = settings.get("start_date") or settings.get("date")
    if day and is_date(day) and "elapsed" not in column and seconds[0]:
        midnight = _typed("the start", day, table, zone)
        return Timing(seconds + midnight, True, (column,))
    return Timing(seconds - seconds[0], False, (column,))


def _from_numbers(table: Table, column: str, typed_unit: str | None, zone: tzinfo) -> Timing:
    cells = table.cells(column)
    try:
        if table.number_style.mark != ".":
            raise ValueError
        numbers = np.array(cells, dtype=float)
        if not np.isfinite(numbers).all():
            raise ValueError
    except ValueError:
        numbers = np.array([row.number(column) for row in table.rows])
    unit = typed_unit or table.unit(column) or _UNIT_OF_NAME.get(column, "")
    scale, least = _seconds_per(unit), float(numbers.min())
    if unit and not scale:
        raise table.error(f"'{unit}' is no unit of time. Give --time-unit s, ms, min, h or d.")
    for per_second in (1 / scale,) if scale else (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES[0] < least / per_second < _UNIX_TIMES[1] and per_second >= 1:
            return Timing(numbers / per_second, True, (column,))
    if scale in (None, 1) and _LABVIEW_TIMES[0] < least < _LABVIEW_TIMES[1]:
        note = "The times are taken as LabVIEW's, in seconds since 1904."
        return Timing(numbers + _LABVIEW_EPOCH, True, (column,), [note])
    if _SERIAL_DAYS[0] < least < _SERIAL_DAYS[1]:
        if column == "mjd":
            return Timing(numbers * _DAY + _MJD_EPOCH, True, (column,))
        if scale == _DAY:
            local = numbers * _DAY + _SPREADSHEET_EPOCH
            offset = zone.utcoffset(datetime.fromtimestamp(local[0], UTC).replace(tzinfo=None))
            return Timing(local - (offset or timedelta()).total_seconds(), True, (column,))
        if not scale:
            doubt = "may be seconds, or a spreadsheet's date. Give --time-unit s or --time-unit d."
            raise table.cell_error(table.lines[0], column, f"'{cells[0]}' {doubt}")
    note = f"'{table.heading(column)}' has no unit and is taken as seconds; see --time-unit."
    return Timing(numbers * (scale or 1), False, (column,), [] if scale else [note])


def _seconds_per(unit: str) -> float | None:
    try:
        factor = conversion_factor(unit, "s")
    except InputError:
        return None
    return float(factor) if factor else None


def _counter(table: Table) -> dict[str, Floats]:
    """The first column, if it numbers the rows."""
    column = table.columns[0]
    if len(table.columns) > 1 and _COUNTER_NAME.fullmatch(column):
        cells = table.cells(column)
        if all(map(str.isdecimal, cells)):
            return {column: np.array(cells, dtype=float)}
    return {}


def _from_interval(
    table: Table,
    options: TimeOptions,
    settings: dict[str, str],
    zone: tzinfo,
    counter: dict[str, Floats],
) -> Timing:
    rows = next(iter(counter.values()), None)
    if rows is None or (np.diff(rows) <= 0).any():
        rows = np.arange(len(table.lines), dtype=float)
    rows = rows - rows[0]
    if options.interval:
        return Timing(rows * seconds_typed("--interval", options.interval))
    for name, written in settings.items():
        if _INTERVAL_NAME.fullmatch(name) and written[:1].isdigit():
            text = written.replace(",", ".") + ("" if unit_in(written) else " s")
            interval = seconds_typed(f"{table.path}: the interval", text)
            return Timing(rows * interval, notes=[f"The rows are {text} apart, by the preamble."])
    start, stop = (_stated(table, settings, end, zone) for end in ("start", "stop"))
    if start is None or stop is None or stop <= start:
        return Timing(None)
    interval = (stop - start) / (rows[-1] + 1)
    note = f"The rows are spread evenly from start to stop, {interval:.4g} s apart; see --interval."
    return Timing(rows * interval, notes=[note])


def seconds_typed(what: str, text: str, may_be_zero: bool = False) -> float:
    try:
        seconds = parse_quantity(text, "s")
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if seconds < 0 or not (seconds or may_be_zero):
        raise InputError(f"{what}: '{text}' must be above zero.")
    return seconds


def _settings(table: Table) -> dict[str, str]:
    """The preamble's "key: value" pairs, which may be in one cell or two."""
    found = {}
    for cells in table.preamble:
        parts = [p for cell in cells for p in re.split(r"(?<=\D)\s*[:=]\s*", cell, maxsplit=1) if p]
        for key, value in zip(parts[::2], parts[1::2], strict=False):
            heading = read_heading(key)
            name = re.sub("^end_", "stop_", heading.name.replace("started", "start"))
            found[name] = f"{value} {heading.unit}" if is_number(value) and heading.unit else value
    return found


def _stated(table: Table, settings: dict[str, str], end: str, zone: tzinfo) -> float | None:
    """The start or the stop that the preamble states."""
    day, clock = settings.get(f"{end}_date", ""), settings.get(f"{end}_time", "")
    for text in (f"{day} {clock}", day, clock, settings.get(end, "")):
        if is_date(text.strip()):
            return _typed(f"{table.path}: the {end}", text.strip(), table, zone)
    return None


def _typed(what: str, text: str, table: Table, zone: tzinfo) -> float:
    order = table.options.date_order
    try:
        return read_moment(text, {order} if order else orders_shown_by([text]), zone).timestamp()
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _zone(name: str | None) -> tzinfo:
    if not name:
        return UTC
    try:
        if re.fullmatch(r"[+-]\d\d:?\d\d|UTC", name):
            offset = datetime.strptime(name.replace("UTC", "Z"), "%z").utcoffset()
            return timezone(offset or timedelta(), name)
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise InputError(f"--zone {name}: write it like Europe/Helsinki or +02:00.") from None


def _put_in_order(timing: Timing, table: Table) -> None:
    assert timing.seconds is not None
    if not (np.ptp(timing.seconds) < _LONGEST_LOG and np.abs(timing.seconds).max() < 1e10):
        raise table.error("its times span over a century. Check --time-column and --time-unit.")
    steps = np.diff(timing.seconds)
    back = np.flatnonzero(steps < 0)
    if len(back) > max(2, len(steps) / 100) or (len(back) and not (steps > 0).any()):
        timing.order = np.argsort(timing.seconds, kind="stable")
        timing.seconds = timing.seconds[timing.order]
        timing.notes.append("The rows were not in the order of time, and are sorted.")
    elif len(back):
        timing.notes.append(
            f"The clock goes back by {-steps[back[0]]:g} s at line {table.lines[back[0] + 1]}. The "
            "rows keep their order. If summer time ended there, give --zone."
        )
