"""Sessions as text in a terminal. Users' text is never taken for markup."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ...analysis.result import Result
from ...recording.session import Event, RunRecord, Session
from ..sessions import summary

_MOST_BUDGETS = 4
_PIPE_WIDTH, _PLAIN_WIDTH = 180, 80
_TROUBLES = ("unsafe", "guardian", "error")
_WARNINGS = (
    "alarm",
    "fault",
    "recovered",
    "warning",
    "skipped",
    "retry",
    "clock",
    "hazard",
    "bench",
)
_STATUS_STYLES = {"finished": "green", "running": "cyan"}


def new_console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def print_table(console: Console, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for position, heading in enumerate(headings):
        table.add_column(heading, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table, soft_wrap=False)


def print_session(path: Path, session: Session, budgets: bool | None = None) -> None:
    """By default a run shows its budgets unless it has many results."""
    console, header = new_console(), session.header
    if header.simulated:
        console.print(f"SIMULATED (seed {header.seed}): this is no measurement.", style="yellow")
    console.print(f"{header.name}, {header.laboratory}, {summary.utc_text(header.started)}")
    style = _STATUS_STYLES.get(session.status, "bold red")
    console.print(f"{path}: {session.status}, {session.readings} readings", style=style)
    if session.message and session.message not in (run.message for run in session.runs):
        console.print(session.message, style=style)
    _print_troubles(console, session.events, session.message)
    for run, title in zip(session.runs, summary.run_titles(session), strict=True):
        _print_run(console, run, title, budgets)
    if budgets is not False and session.analyses:
        console.print("\n".join(["", *summary.lineage_lines(session)]))


def print_all_results(session: Session) -> None:
    """What a run of several steps ends on. A value stays with the flags of its step."""
    console, rows, flags = new_console(), [], []
    titles = summary.run_titles(session)
    for number, run in enumerate(session.runs, start=1):
        step, mark = f"{number}. {titles[number - 1]}", "FLAGGED" * bool(run.flags)
        results = summary.result_rows(map(Result.from_record, run.results))
        rows += [(step, *row, mark) for row in results] or [(step, run.status, "", "", "", mark)]
        flags += (f"FLAG on step {number}: {flag}" for flag in run.flags)
    console.print("\nAll results", style="bold")
    print_table(console, ("Step", *summary.RESULT_HEADINGS, ""), rows)
    for flag in flags:
        console.print(flag, style="bold yellow")


def _print_run(console: Console, run: RunRecord, title: str, budgets: bool | None) -> None:
    console.print(f"\n{title} ({run.procedure}): {run.status}", style="bold")
    for name, provider in summary.plugins_of(run).items():
        console.print(f"{name} is from the plug-in {provider}.", style="dim")
    if run.message:
        console.print(run.message, style="bold red")
    _print_troubles(console, run.events, run.message)
    results = list(map(Result.from_record, run.results))
    if len(results) > _MOST_BUDGETS and not budgets:
        print_table(console, summary.RESULT_HEADINGS, summary.result_rows(results))
        if budgets is None:
            console.print(
                "\n`metrobench show --budgets` gives each result's conditions and budget."
            )
        results = []
    for result in results:
        console.print(f"{result.name} = {summary.result_text(result)}", style="bold")
        if budgets is not False:
            if conditions := summary.conditions_text(result):
                console.print(f"At {conditions}")
            if result.name in run.truths:
                console.print(summary.truth_text(result, run.truths[result.name]))
            console.print()
            print_budget(console, result)
            console.print()
    for line in summary.ratio_lines(run) if budgets is not False else ():
        console.print(line)
    for flag in run.flags:
        console.print(f"FLAG: {flag}", style="bold yellow")
    for remark in run.remarks if budgets is not False else ():
        console.print(remark, style="dim")


def print_budget(console: Console, result: Result) -> None:
    """Where the table is too wide for the terminal, each line takes two rows."""
    table = [summary.BUDGET_HEADINGS, *summary.budget_rows(result)]
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    if sum(widths) - 2 <= console.width:
        return print_table(console, table[0], table[1:])
    for number, (quantity, kind, estimate, shape, dof, slope, *sizes) in enumerate(table):
        right = "".join(size.rjust(n) for size, n in zip(sizes, widths[-3:], strict=True))
        left = quantity.ljust(min(console.width, _PLAIN_WIDTH) - len(right))
        console.print(left + right, style="" if number else "bold")
        details = f"{kind}: {estimate}, {shape}, dof {dof}, c = {slope}" if kind else f"dof {dof}"
        key = "Type: estimate ± u, distribution, dof, c = sensitivity coefficient"
        console.print(f"  {details if number else key}", style="dim")
    return None


def _print_troubles(console: Console, events: Iterable[Event], already_said: str) -> None:
    for event in events:
        if event.kind in _TROUBLES + _WARNINGS and event.message not in already_said:
            style = "yellow" if event.kind in _WARNINGS else "bold red"
            console.print(f"{summary.utc_text(event.time)} {event.message}", style=style)
