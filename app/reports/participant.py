"""A participant's summary for a comparison of Zener standards, as tables and as a document."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from ...analysis.quantities import format_quantity
from ...analysis.rounding import dof_text, round_to_uncertainty
from ...procedures.items import InstrumentSpec, specs_in
from ...procedures.results import procedure_of, stored_models
from ..documents.document import Grid, Heading, Part, Picture, Text, write_document
from ..documents.workbook import Number
from ..sessions import summary as told
from ..sessions.participant import INFLUENCES, Entry, Summary, Value

_NONE, _SIDE_BY_SIDE = "–", 3
_SETTINGS = {
    "polarities": "Polarities of a cycle",
    "readings": "Readings in a set",
    "nplc": "Integration time, in mains cycles",
    "null": "Largest null",
    "cycles": "Cycles in a measurement",
}
_HOW = (
    "Uncertainties are standard ones, but for U, which is for 95 %. An error that the measurements "
    "share counts in full in their mean. What the budgets do not explain of the scatter within and "
    "between the days is added, and the type A part is never below the standard's 1/f floor. The "
    "mean holds for the mean date; no drift is taken out. Times are UTC."
)
_BY_HAND = (
    "The sessions do not record how the circuit was guarded, screened and earthed. Add that to "
    "your report."
)
Cell = Callable[[Value], str]


def _fixed(number: float | None, decimals: int, scale: float = 1.0) -> str:
    return _NONE if number is None else Number(number * scale, f"{number * scale:.{decimals}f}")


def _nanovolts(volts: float | None) -> str:
    return _fixed(volts, 1 if volts is None or abs(volts) >= 0.1e-9 else 3, 1e9)


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M}"


def _subtotal(key: str) -> Cell:
    return lambda value: _nanovolts(value.subtotals[key])


def _correction(name: str) -> Cell:
    return lambda value: _nanovolts(value.corrections.get(name))


_CONDITIONS: dict[str, Cell] = {
    "Until": lambda x: _time(x.result.measurand.ended),
    "Measurements": lambda x: _fixed(len(x.parts), 0),
    "Off mains / h": lambda x: _fixed(x.hours_off_mains, 1),
    "Thermistor / Ω": lambda x: _fixed(x.condition("thermistor_ohm"), 1),
    "Temperature / °C": lambda x: _fixed(x.condition("temperature_C"), 2),
    "Humidity / %": lambda x: _fixed(x.condition("humidity_percent"), 1),
    "Pressure / hPa": lambda x: _fixed(x.condition("pressure_Pa"), 2, 0.01),
}
_UNCERTAINTIES: dict[str, Cell] = {
    "Type A / nV": _subtotal("type_a"),
    "Type B, system / nV": _subtotal("type_b_system"),
    "Type B, corrections / nV": _subtotal("type_b_corrections"),
    "Type B / nV": _subtotal("type_b"),
    "Combined / nV": lambda x: _nanovolts(x.result.u),
    "Degrees of freedom": lambda x: (
        Number(x.result.dof, text) if (text := dof_text(x.result.dof)) != "∞" else text
    ),
    "k": lambda x: _fixed(x.result.k, 2),
    "U / nV": lambda x: _nanovolts(x.result.U),
}


def _voltages(entries: Sequence[Entry]) -> dict[str, Cell]:
    made = {name for entry in entries for name in entry.mean.corrections}
    names = (name for name in INFLUENCES if name != "humidity" or name in made)
    return {
        "Measured / V": lambda x: _fixed(x.measured, 10),
        **{f"{name.capitalize()} correction / nV": _correction(name) for name in names},
        "Corrected / V": lambda x: _fixed(x.result.value, 10),
    }


def _name(entry: Entry) -> str:
    standard = entry.latest.standard
    return standard.name + f" ({standard.serial})" * (standard.serial not in standard.name)


def _title(entry: Entry) -> str:
    return f"{_name(entry)} at {entry.mean.result.measurand.point}"


def forms(summary: Summary) -> Iterator[Grid]:
    """The protocol's summary form: one for each output, with the standards side by side."""
    for point, group in itertools.groupby(summary.entries, lambda x: x.mean.result.measurand.point):
        entries = list(group)
        cells: dict[str, Cell] = {"From": lambda x: _time(x.result.measurand.started)}
        cells |= {"Until": _CONDITIONS["Until"], "Mean date": lambda x: _time(x.middle)}
        cells |= _CONDITIONS | _voltages(entries) | _UNCERTAINTIES
        for start in range(0, len(entries), _SIDE_BY_SIDE):
            some = entries[start : start + _SIDE_BY_SIDE]
            rows = [("Method", *(one.method for one in some))]
            rows.append(("Days", *(_fixed(len(one.days), 0) for one in some)))
            rows += ((name, *(cell(one.mean) for one in some)) for name, cell in cells.items())
            yield Grid(("Standard", *map(_name, some)), rows, f"The mean at {point}")


def days_in_brief(entry: Entry) -> Grid:
    cells = _voltages([entry]) | _CONDITIONS | _UNCERTAINTIES
    names = ("Corrected / V", "Type A / nV", "Type B / nV", "Off mains / h")
    return _grid(entry.days, {name: cells[name] for name in names}, f"{_title(entry)}: each day")


def _grids(entry: Entry, values: Sequence[Value], word: str) -> Iterator[Grid]:
    tables = {
        "voltage": _voltages([entry]),
        "conditions": _CONDITIONS,
        "uncertainty": _UNCERTAINTIES,
    }
    return (_grid(values, cells, f"Each {word}'s {name}") for name, cells in tables.items())


def _grid(values: Sequence[Value], cells: dict[str, Cell], caption: str) -> Grid:
    starts = (_time(one.result.measurand.started) + "*" * bool(one.flags) for one in values)
    rows = [
        (start, *(cell(one) for cell in cells.values()))
        for start, one in zip(starts, values, strict=True)
    ]
    return Grid(("From", *cells), rows, caption)


def doubts(summary: Summary) -> list[str]:
    found = []
    for entry in summary.entries:
        for flag in entry.mean.flags:
            days = (_time(x.result.measurand.started)[:10] for x in entry.days if flag in x.flags)
            found.append(f"* {_title(entry)}, {', '.join(dict.fromkeys(days))}: {flag}")
        if entry.mean.disagrees:
            found.append(
                f"The values of {_title(entry)} lie much further apart than their uncertainties "
                "allow. Their scatter is in the mean's budget. Look for a drift or a step."
            )
    return found + [f"NOT USED: {problem}" for problem in summary.problems]


def write_summary(summary: Summary, path: Path) -> None:
    parts: list[Part] = [Text(doubt, "flag") for doubt in doubts(summary)]
    parts += (*forms(summary), Text(_HOW, "quiet"))
    for entry in summary.entries:
        parts += _of_entry(entry)
    parts += _methods(summary)
    parts += (Heading("Sessions"), _files(summary), *(Text(x, "quiet") for x in summary.notes))
    title = f"Zener standards as measured by {summary.laboratory}"
    write_document(path, title, parts, summary.simulated, "participant's summary")


def _of_entry(entry: Entry) -> Iterator[Part]:
    result = entry.mean.result
    yield Heading(_title(entry))
    yield Text(f"{entry.method}: {told.result_text(result)}", "result")
    yield Text(_references(entry))
    if len(entry.days) > 1:
        yield Picture(
            functools.partial(_plot, entry), "Each day's value with its type A uncertainty."
        )
    yield from _grids(entry, entry.days, "day")
    if len(entry.mean.parts) > len(entry.days):
        yield from _grids(entry, [Value.of([one]) for one in entry.mean.parts], "measurement")
    yield Grid(told.BUDGET_HEADINGS, told.budget_rows(result), "The budget of the mean", 2)
    rows = [(name, "no line" if u is None else _nanovolts(u)) for name, u in entry.foreseen.items()]
    caption = (
        "The type B sources that the protocol foresees. One with no line is not in the budget."
    )
    yield Grid(("Source", "Standard uncertainty / nV"), rows, caption)


def _references(entry: Entry) -> str:
    stated = dict(entry.latest.references)
    constant = stated.pop("josephson_constant", None)
    forms = {
        "thermistor_ohm": lambda x: f"a thermistor resistance of {format_quantity(x, 'Ω')}",
        "pressure_Pa": lambda x: f"a pressure of {x / 100:g} hPa",
        "humidity_percent": lambda x: f"a humidity of {x:g} %",
    }
    conditions = " and ".join(forms[key](float(value)) for key, value in stated.items())
    text = f"It is corrected to {conditions}." if stated else "No correction is made."
    return text + " The voltages rest on the Josephson constant of 1990." * bool(constant)


def _plot(entry: Entry, kind: str) -> bytes:
    from ..documents.figures import BLUE, GREY, RED, new_plot

    mean = entry.mean.result
    origin = round_to_uncertainty(mean.value, mean.U)[0]
    with new_plot(height=2.3) as plot:
        axes, middle = plot.axes[0], (mean.value - float(origin)) * 1e9
        band = (middle - mean.U * 1e9, middle + mean.U * 1e9)
        axes.axhspan(*band, color=GREY, alpha=0.4, linewidth=0, label="mean ± U")
        for is_flagged, colour, label in ((False, BLUE, "day"), (True, RED, "flagged")):
            if days := [day for day in entry.days if bool(day.flags) == is_flagged]:
                times = [datetime.fromtimestamp(day.middle, UTC) for day in days]
                values = [(day.result.value - float(origin)) * 1e9 for day in days]
                bars = [day.subtotals["type_a"] * 1e9 for day in days]
                axes.errorbar(times, values, bars, fmt="o", markersize=4, color=colour, label=label)
        axes.set_ylabel(f"From {origin} V / nV")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        plot.show_dates(3)
    return plot.image(kind)


def _methods(summary: Summary) -> Iterator[Part]:
    yield Heading("Method")
    runs = [one.run for entry in summary.entries for one in entry.mean.parts]
    for name in dict.fromkeys(run.procedure for run in runs):
        own = [run for run in runs if run.procedure == name]
        procedure, rows = procedure_of(own[0]), []
        for key, title in _SETTINGS.items():
            if values := dict.fromkeys(x.settings[key] for x in own if x.settings.get(key)):
                texts = (format_quantity(x, "V") if key == "null" else str(x) for x in values)
                rows.append((title, ", ".join(text.removesuffix(".0") for text in texts)))
        items = (item for run in own for item in specs_in(stored_models(run)))
        rows += dict.fromkeys(
            (item.name, item.model + f", serial number {item.serial}" * bool(item.serial))
            for item in items
            if isinstance(item, InstrumentSpec)
        )
        yield from (Heading(procedure.title, 2), Text(procedure.description))
        yield Grid(("Setting or instrument", "As used"), rows, text_columns=2)
    yield Text(_BY_HAND, "quiet")


def _files(summary: Summary) -> Grid:
    sources = {x.source.path: x.source for entry in summary.entries for x in entry.mean.parts}
    rows = ((_time(one.session.header.started), path.name) for path, one in sources.items())
    return Grid(("Begun", "File"), sorted(rows), text_columns=2)
