"""The options of the commands that read a log."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import table_options_without

if TYPE_CHECKING:
    from ...analysis.logs.selection import Window


def text_option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


TimeColumn = Annotated[str | None, text_option("NAME", "The column that holds the time.")]
TimeUnit = Annotated[
    str | None, text_option("UNIT", "That column's unit: ms, s, min, h, d or mm:ss.")
]
Interval = Annotated[str | None, text_option("TIME", 'The time between rows, such as "5 s".')]
Zone = Annotated[str | None, text_option("ZONE", "Such as Europe/Paris or +01:00.  [default: UTC]")]
Where = Annotated[list[str] | None, text_option("NAME=VALUE", "Take only such rows: channel=101.")]
After = Annotated[str | None, text_option("TIME", 'Start this far in: "30 min".', "--from")]
Until = Annotated[str | None, text_option("TIME", "End this far in.")]
Least = Annotated[float | None, text_option("X", "Reject readings below this.", "--min")]
Most = Annotated[float | None, text_option("X", "Reject readings above this.", "--max")]
with_log_options = table_options_without("uncertainty", "coverage_factor", "columns")


def window_of(
    after: str | None, until: str | None, least: float | None, most: float | None
) -> "Window":
    from ...analysis.logs.selection import Window
    from ...analysis.logs.timing import seconds_typed

    return Window(
        seconds_typed("--from", after, may_be_zero=True) if after else -math.inf,
        seconds_typed("--until", until) if until else math.inf,
        -math.inf if least is None else least,
        math.inf if most is None else most,
    )


def is_session(path: Path) -> bool:
    import h5py

    return path.suffix in (".h5", ".journal") or (os.access(path, os.R_OK) and h5py.is_hdf5(path))
