"""The `metrobench` command."""

import contextlib
import importlib
import logging
import pkgutil
import sys
from typing import Annotated

import typer

from ..certificates.signatures.password import withheld_from_children
from ..jobs import BAD_INPUT_ERRORS
from ..supervision.streams import use_utf8
from . import commands

BAD_INPUT = 2


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            print(f"Warning: {record.getMessage()}", file=sys.stderr, flush=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"metrobench {version('metrobench')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Instrument control and data acquisition for electrical metrology.

    Start with `metrobench demo`. Exit status: 0 done; 1 a run failed or was stopped, or a file
    failed verification; 2 bad input.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__, prefix=f"{commands.__name__}."):
        importlib.import_module(module.name).register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    use_utf8()
    warnings, log = _Warnings(), logging.getLogger("metrobench")
    log.addHandler(warnings)
    try:
        with withheld_from_children():
            build_app()(arguments, prog_name="metrobench")
    except BAD_INPUT_ERRORS as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        log.removeHandler(warnings)
