"""What a plot shows, as a table for a spreadsheet."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from .....analysis.errors import InputError
from .....procedures.toolkit.charts import TIME_AXIS, Chart
from ....files import write_output

Rows = Iterable[Sequence[Any]]
_MOST_COPIED = 100_000


def heading(name: str, unit: str) -> str:
    unit = "s" if unit == TIME_AXIS else unit
    return f"{name} ({unit})" if unit else name


def chart_rows(chart: Chart) -> Rows:
    has_bars = any(curve.error is not None for curve in chart.curves)
    yield ("Curve", heading(*chart.x) or "Name", heading(*chart.y), *["Error bar"] * has_bars)
    for curve in chart.curves:
        for number, (x, y) in enumerate(zip(curve.x.tolist(), curve.y.tolist(), strict=True)):
            is_named = x.is_integer() and 0 <= x < len(chart.ticks)
            bar = [] if curve.error is None else [float(curve.error[number])]
            yield (curve.name, chart.ticks[int(x)] if is_named else x, y, *bar)


def clipboard_text(rows: Callable[..., Rows], *arguments: Any) -> str:
    from ....reports.export import csv_cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows(*arguments)):
        if count > _MOST_COPIED:
            raise InputError(f"These are over {_MOST_COPIED} rows. Zoom in, or save the data.")
        writer.writerow(map(csv_cell, row))
    return text.getvalue()


def save_rows(to: Path, rows: Callable[..., Rows], *arguments: Any) -> list[Path]:
    from ....reports.export import csv_bytes

    return save_bytes(to, csv_bytes(rows(*arguments)))


def save_bytes(to: Path, content: bytes) -> list[Path]:
    write_output(to, content)
    return [to]
