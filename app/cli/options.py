"""Arguments that several commands share, and how they all print JSON."""

import functools
import inspect
import json
from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from ...analysis.errors import InputError
from ...analysis.tables.options import DateOrder, DecimalMark, TableOptions, UncertaintyKind
from ..simulator import DEFAULT_SEED

FAILED = 1

SequenceArgument = Annotated[Path, typer.Argument(metavar="SEQUENCE", help="A sequence file.")]
BenchArgument = Annotated[Path, typer.Argument(metavar="BENCH", help="A bench file.")]
SessionArgument = Annotated[Path, typer.Argument(metavar="FILE.h5", help="A session file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document, and no more.")]
BenchOption = Annotated[
    Path | None, typer.Option("--bench", help="Use this bench file, not the sequence's own.")
]
SeedOption = Annotated[
    int | None,
    typer.Option(min=0, max=2**62, help=f"The simulator's seed.  [default: {DEFAULT_SEED}]"),
]


LaboratoryOption = Annotated[
    Path | None,
    typer.Option(
        "--laboratory",
        metavar="FILE",
        help="The laboratory file, beside which the register lies.  [default: laboratory.toml]",
    ),
]


def laboratory_file(named: Path | None) -> Path:
    path = named or Path()
    path = path / "laboratory.toml" if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            f"{path}: no such laboratory file, and the register lies beside that. Go to the "
            "laboratory's folder, or name its file with --laboratory. `metrobench init` writes one."
        )
    return path


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


Command = Callable[..., None]


def _choice(values: Any, help_text: str) -> Any:
    choices = StrEnum("Choice", get_args(values))
    return Annotated[choices | None, typer.Option(help=help_text, case_sensitive=False)]


_OPTIONS = {
    "decimal": _choice(DecimalMark, "The table's decimal mark, where 1,018 leaves it in doubt."),
    "date_order": _choice(DateOrder, "The order of day, month and year in 03/04/2022."),
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's code page, such as cp1254.")
    ],
    "uncertainty": _choice(UncertaintyKind, "What the table's uncertainties are."),
    "coverage_factor": Annotated[
        float | None, typer.Option(min=1, metavar="K", help="The k of a U that states none.")
    ],
    "sheet": Annotated[
        str | None, typer.Option(metavar="NAME", help="A workbook's sheet, by name or number.")
    ],
    "header_line": Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The line that holds the header.")
    ],
    "skip_lines": Annotated[
        list[int] | None,
        typer.Option("--skip-line", min=1, metavar="N", help="Leave this row out."),
    ],
    "use_lines": Annotated[
        list[int] | None,
        typer.Option(
            "--use-line",
            min=1,
            metavar="N",
            help="Count this row, though it looks like a total or a comment.",
        ),
    ],
    "columns": Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="ROLE=HEADING",
            help="Take a column, by heading or number, for a role: value=Reading, ignore=3.",
        ),
    ],
}


def unbundled(
    command: Command, name: str, fields: Iterable[inspect.Parameter], bundle: Callable[..., Any]
) -> Command:
    """The command with an option for each field, of which `bundle` makes its parameter `name`."""
    added = [field.replace(kind=inspect.Parameter.KEYWORD_ONLY) for field in fields]

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {field.name: arguments.pop(field.name) for field in added}
        command(**arguments, **{name: bundle(**given)})

    own = inspect.signature(command).parameters.values()
    parameters = [parameter for parameter in own if parameter.name != name] + added
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options


def table_options_without(*omitted: str) -> Callable[[Command], Command]:
    """A decorator that turns a command's parameter `table_options` into an option per field."""
    fields = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _OPTIONS.items()
        if name not in omitted
    ]

    def bundle(**given: Any) -> TableOptions:
        plain: Any = {k: v.value if isinstance(v, StrEnum) else v for k, v in given.items()}
        return TableOptions(**plain)

    return lambda command: unbundled(command, "table_options", fields, bundle)


with_table_options = table_options_without()
