"""The options of the commands that read a log."""

import inspect
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from .options import Command, table_options_without, unbundled

if TYPE_CHECKING:
    from ...analysis.logs.selection import Window
    from ...analysis.logs.timing import TimeOptions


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


@dataclass(frozen=True)
class Reading:
    """Which rows of a log or a session count, and how a log tells its time."""

    after: After = None
    until: Until = None
    least: Least = None
    most: Most = None
    where: Where = None
    run: Annotated[int | None, typer.Option(metavar="N", min=1, help="A session's run.")] = None
    time_column: TimeColumn = None
    time_unit: TimeUnit = None
    interval: Interval = None
    zone: Zone = None

    def window(self) -> "Window":
        from ...analysis.logs.selection import Window
        from ...analysis.logs.timing import seconds_typed

        return Window(
            seconds_typed("--from", self.after, may_be_zero=True) if self.after else -math.inf,
            seconds_typed("--until", self.until) if self.until else math.inf,
            -math.inf if self.least is None else self.least,
            math.inf if self.most is None else self.most,
        )

    def timing(self, file: Path) -> "TimeOptions":
        from ...analysis.logs.timing import DEFAULT_TIMING, TimeOptions

        timing = TimeOptions(self.time_column, self.time_unit, self.interval, None, self.zone)
        if timing != DEFAULT_TIMING and is_session(file):
            raise InputError(
                f"{file}: a session has its own times. Leave out the options for time."
            )
        return timing


EVERY_ROW = Reading()


def with_reading_options(command: Command) -> Command:
    """Turns the parameters `reading` and `table_options` into an option per field."""
    fields = inspect.signature(Reading).parameters
    return with_log_options(unbundled(command, "reading", fields.values(), Reading))


def is_session(path: Path) -> bool:
    import h5py

    return path.suffix in (".h5", ".journal") or (os.access(path, os.R_OK) and h5py.is_hdf5(path))
