"""A run's results and charts, as far as its readings go."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .....analysis.errors import InputError
from .....analysis.result import Result
from .....analysis.rounding import deviation_scale
from .....procedures.engine.phase import block_word
from .....procedures.equipment import ambient
from .....procedures.errors import NoResultError
from .....procedures.replay.reanalysis import Revision, adjustable_settings, revise
from .....procedures.replay.recalibration import describe_value
from .....procedures.results import differences, has_reduction, reduce_record, stored_models
from .....procedures.toolkit.charts import Chart
from .....procedures.toolkit.procedure import Reduction, Series
from .....recording.session import Column, RunRecord, Session
from ....jobs import Failure
from ....sessions.outdated import outdated_notes, outdated_runs
from ....sessions.summary import result_text
from .. import charts
from ..frames import Analysis, BlockRow, ResultRow, Shown
from .channels import level_labels, main_channel

Masks = dict[str, NDArray[np.bool_]]
_MOST_BLOCKS = 5000


def analyse(
    stamp: int,
    session: Session,
    index: int,
    channel: tuple[str, Column] | None,
    change: Revision | None,
    titles: list[str],
) -> tuple[Analysis, Masks]:
    stored = run = session.runs[index]
    unchanged, why_none = _reduced(stored)
    reduction = unchanged
    change = change if stored.status == "finished" else None
    if change:
        try:
            run = revise(session, change).session.runs[index]
            reduction, why_none = _reduced(run)
        except InputError as error:
            reduction, why_none = Reduction(()), str(error)
    results, flags = reduction.results, reduction.flags
    if stored.results and not change:
        # What was certified is what is shown, even where this version would compute another.
        results, flags = tuple(map(Result.from_record, stored.results)), stored.flags
        records = tuple(result.to_record() for result in reduction.results)
        again = replace(stored, results=records, flags=reduction.flags)
        pair = (replace(session, runs=(stored,)), replace(session, runs=(again,)))
        outdated = outdated_runs(*pair)
        moved = outdated_notes(pair[0], outdated) if any(outdated.values()) else differences(*pair)
        flags += (f"The results could not be recomputed. {why_none}",) if why_none else (*moved,)
    masks = _masks(run, reduction)
    allan = _channel_allan(run, channel, masks)
    analysis = Analysis(
        stamp,
        index,
        shown=tuple(_shown(r, run, reduction, unchanged if change else None) for r in results),
        final=run.status == "finished",
        why_none=why_none.partition(" Left out:")[0] if run.status == "running" else why_none,
        flags=flags,
        remarks=reduction.remarks,
        allan=allan,
        environment=charts.environment_charts(run),
        special=charts.procedure_charts(run, reduction),
        blocks=_blocks(run),
        adjustable=_adjustable(stored) if unchanged.results else {},
        results=tuple(
            row
            for number, other in enumerate(session.runs)
            for row in _rows(
                number, other, titles[number], (results, flags) if number == index else None
            )
        ),
        title=titles[index],
        ended=run.status != "running" or not has_reduction(run),
    )
    return analysis, masks


def _rows(
    number: int,
    run: RunRecord,
    title: str,
    shown: tuple[tuple[Result, ...], tuple[str, ...]] | None,
) -> list[ResultRow]:
    results, flags = shown or (tuple(map(Result.from_record, run.results)), tuple(run.flags))
    if run.status not in ("running", "finished"):
        flags = (f"The step is not finished ({run.status}). {run.message}".strip(), *flags)
    if results or run.status == "running":
        return [ResultRow(number, title, r.name, result_text(r), flags) for r in results]
    return [ResultRow(number, title, "", "no result", flags)]


def _reduced(run: RunRecord) -> tuple[Reduction, str]:
    if not has_reduction(run):
        return reduce_record(run), "An imported log has no result to compute."
    try:
        with np.errstate(all="ignore"):
            return reduce_record(run), ""
    except (NoResultError, InputError) as error:
        return Reduction(()), str(error)
    except Exception as error:  # a plug-in's slip must not take the readings off the screen
        return Reduction(()), Failure.of(error).message


def _adjustable(run: RunRecord) -> dict[str, str]:
    settings = stored_models(run)[1]
    return {key: describe_value(settings, key) for key in adjustable_settings(run)}


def _masks(run: RunRecord, reduction: Reduction) -> Masks:
    """The rows of the block under way count for now, unless they are taken while settling."""
    last = run.blocks[-1] if run.blocks else None
    is_open = run.status == "running" and last and not (last.complete or last.reason)
    masks = {}
    for name, table in run.tables.items():
        mask = reduction.used.get(name)
        settled, settling = np.ones(len(table), bool), run.settings.get("settling")
        if name == main_channel(run)[0] and "since_change" in table and type(settling) is float:
            settled = ~(table["since_change"] < settling)
        mask = run.in_complete_blocks(table) & settled if mask is None else mask
        if is_open:
            mask = mask | (table["block"] == len(run.blocks) - 1) & settled
        masks[name] = mask
    return masks


def _shown(result: Result, run: RunRecord, now: Reduction, stored: Reduction | None) -> Shown:
    def series_in(reduction: Reduction | None) -> Series | None:
        found = (s for s in reduction.series if s.result == result.name) if reduction else ()
        return next(iter(found), None)

    before = next((r for r in stored.results if r.name == result.name), None) if stored else None
    truth = run.truths.get(result.name)
    if not (series := series_in(now)):
        return Shown(result, Chart(charts.CYCLES), Chart(""), None, truth, before)
    if left_out := series_in(stored):
        spans = [row.span for row in _blocks(run) if not row.counts]
        times = left_out.time - run.started
        gone = np.array([any(a <= time <= b for a, b in spans) for time in times], bool)
        left_out = replace(left_out, time=left_out.time[gone], values=left_out.values[gone])
    scale, unit = deviation_scale(result.measurand.unit, series.nominal)
    deviations = (series.values - series.nominal) * scale
    cycles = charts.cycle_chart(series, result, run.started, left_out)
    allan = charts.allan_chart("cycles", series.time, deviations, unit)
    return Shown(result, cycles, allan, series.nominal, truth, before)


def _channel_allan(run: RunRecord, channel: tuple[str, Column] | None, masks: Masks) -> Chart:
    if channel is None or level_labels(run, run.tables[channel[0]]):
        return Chart("")
    name, column = channel
    if name != (main_channel(run)[0] or name) and name != ambient.TABLE:
        return Chart("")
    table, used = run.tables[name], masks[name]
    values = table[column.name][used]
    return charts.allan_chart(
        column.name.replace("_", " "), table["elapsed"][used], values, column.unit
    )


def _blocks(run: RunRecord) -> tuple[BlockRow, ...]:
    spans: dict[int, tuple[float, float]] = {}
    tables: dict[int, frozenset[str]] = {}
    for name, table in (item for item in run.tables.items() if len(item[1])):
        numbers, elapsed = table["block"], table["elapsed"]
        starts = np.concatenate(([0], np.flatnonzero(np.diff(numbers)) + 1))
        ends = np.append(starts[1:], len(numbers)) - 1
        parts = (numbers[starts], elapsed[starts], elapsed[ends])
        for number, start, end in zip(*(part.tolist() for part in parts), strict=True):
            old = spans.get(number, (start, end))
            spans[number] = (min(start, old[0]), max(end, old[1]))
            tables[number] = tables.get(number, frozenset()) | {name}
    several = {block.name for block in run.blocks if block.index}
    return tuple(
        BlockRow(
            number,
            block_word(block.name) + f" {block.index + 1}" * (block.name in several),
            spans[number],
            block.complete,
            block.reason,
            tables[number],
        )
        for number, block in enumerate(run.blocks[:_MOST_BLOCKS])
        if number in spans
    )
