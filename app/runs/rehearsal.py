"""What `check` finds out about a sequence, with nothing energised."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...analysis.quantities import format_duration, format_quantity
from ...analysis.result import Result
from ...procedures.engine.execution import Execution
from ...procedures.equipment.divider_arms import DISAGREEMENT
from ...procedures.equipment.zener_bank import OUT_OF_CONTROL
from ...procedures.results import reduce_record
from ...procedures.safety.limits import VOLTAGE_UNITS
from ...procedures.sequences.forecast import Forecast
from ...procedures.sequences.sequence import Sequence
from ...procedures.toolkit.procedure import Reduction
from ...recording.session import Event, RunRecord
from ..sessions.summary import relative_text, uncertainty_text
from ..simulator import DEFAULT_SEED
from ..simulator.rig import simulated_rig
from .briefing import expired_by
from .preflight import TRIAL, Checked
from .session import Listener, run

_USUAL_REMEDIES = {
    "A": "It is scatter: measure for longer, at a higher level, or with less noise.",
    "B": "More readings will not shrink it. It needs a better calibration or a tighter limit.",
}


@dataclass
class Rehearsal:
    """A whole sequence on the simulated twin of its bench."""

    status: str = ""
    message: str = ""
    duration: float = 0.0
    levels: dict[tuple[str, str], float] = field(default_factory=dict)
    """The highest level of each source, by its name and unit."""
    steps: list[dict[str, Any]] = field(default_factory=list)
    abuses: list[str] = field(default_factory=list)
    title: str = ""
    """Of the step under way."""

    def on_event(self, event: Event) -> None:
        if event.kind == "step":
            self.title = event.details.get("title", self.title)
        if event.kind == "source" and (level := event.details["level"]):
            key = (event.details["source"], event.details["unit"])
            self.levels[key] = max(abs(level), self.levels.get(key, 0.0))

    def on_run_end(self, run: RunRecord) -> None:
        # Remedies, and which remarks are cautions, are not stored with a run.
        reduction = reduce_record(run) if run.results else Reduction(())
        expected = [
            {"name": result.name, "unit": result.measurand.unit, "U": result.U}
            | {"text": _uncertainty_text(result), "largest": _largest_line(result)}
            for result in reduction.results
        ]
        duration = (run.ended or run.started) - run.started
        # The simulator's standards have not had the nights of a bank's history, nor have its
        # arms the values that real sessions found.
        flags = [flag for flag in run.flags if not flag.startswith((OUT_OF_CONTROL, DISAGREEMENT))]
        outcome = {"status": run.status, "flags": flags, "expected": expected}
        outcome["remarks"] = list(reduction.cautions)
        self.steps.append({"name": run.name, "title": self.title, "duration": duration, **outcome})


class _Observer(Listener):
    def __init__(self, found: Rehearsal) -> None:
        self._found = found

    @contextlib.contextmanager
    def following(self, execution: Execution) -> Iterator[None]:
        execution.on_event, execution.on_run_end = self._found.on_event, self._found.on_run_end
        yield


def rehearse(checked: Checked) -> Rehearsal:
    rig, lab = simulated_rig(checked.sound().bench, DEFAULT_SEED, faults=False)
    found = Rehearsal()
    outcome = run(replace(checked, use=TRIAL, problems=[]), rig, _Observer(found))
    outcome.pass_on_signal()
    found.status, found.message, found.abuses = outcome.status, outcome.message, lab.abuses
    found.duration = rig.clock.monotonic()
    return found


def rehearsal_document(
    sequence: Sequence, forecast: Forecast, rehearsal: Rehearsal, start: float
) -> dict[str, Any]:
    levels = dict(rehearsal.levels)
    # A rehearsal that ends early has not seen everything that the steps may ask for.
    for demand in (demand for step in sequence.steps for demand in step.demands if demand.volts):
        if rehearsal.status != "finished":
            key = (demand.source.name, "V")
            levels[key] = max(abs(demand.volts), levels.get(key, 0.0))
    duration = rehearsal.duration if rehearsal.status == "finished" else forecast.duration
    voltages = [level for (_, unit), level in levels.items() if unit in VOLTAGE_UNITS]
    prompts = [(0.0, "", prompt, False) for prompt in forecast.prompts_at_start]
    prompts += [(v.after, v.step, v.prompt, v.recurs) for v in forecast.visits]
    return {
        "name": sequence.name,
        "duration": duration,
        "highest_voltage": max(voltages, default=0.0),
        "sources": [{"name": name, "highest": v, "unit": u} for (name, u), v in levels.items()],
        "disk": {"needed": forecast.disk_space, "free": shutil.disk_usage(Path.cwd()).free},
        "expired": expired_by(sequence, start + duration),
        "prompts": [
            {"after": after, "step": step, "kind": p.kind, "text": p.text, "recurs": recurs}
            for after, step, p, recurs in prompts
        ],
        "rehearsal": {key: getattr(rehearsal, key) for key in ("status", "message", "abuses")},
        "steps": rehearsal.steps,
    }


def rehearsal_lines(document: dict[str, Any]) -> list[str]:
    disk, rehearsal = document["disk"], document["rehearsal"]
    highest = "Highest levels:"
    if volts := document["highest_voltage"]:
        highest = f"Highest voltage: {format_quantity(volts, 'V', 4)}"
    lines = [
        f"Rehearsal on the simulator: {rehearsal['status']}. {rehearsal['message']}".strip(),
        *(f"ABUSE: {abuse}" for abuse in rehearsal["abuses"]),
        f"Duration: {format_duration(document['duration'])}",
        *[highest] * bool(document["sources"]),
        *(
            f"  {source['name']}: {format_quantity(source['highest'], source['unit'], 4)}"
            for source in document["sources"]
        ),
        f"Disk: at most {disk['needed'] / 1e6:.0f} MB, of {disk['free'] / 1e6:.0f} MB free here",
        *(f"EXPIRED by its end: {name}, due {day}" for name, day in document["expired"].items()),
        "\nExpected uncertainty (95 %), with the simulator's noise:",
    ]
    for step in document["steps"]:
        lines.append(f"  {step['title']}, {format_duration(step['duration'])}")
        advised = set()
        for result in step["expected"]:
            lines.append(f"    {result['name']}: {result['text']}")
            if line := result["largest"]:
                remedy = "" if line["quantity"] in advised else f" {line['remedy']}"
                advised.add(line["quantity"])
                share = f"{100 * line['share']:.0f} % of the variance"
                lines.append(f"      Largest line: {line['quantity']}, {share}.{remedy}")
        lines += (f"    FLAG: {flag}" for flag in step["flags"])
        lines += (f"    Remark: {remark}" for remark in step["remarks"])
    lines.append("\nPrompts:" if document["prompts"] else "\nThere are no prompts.")
    for prompt in document["prompts"]:
        when = (
            "at the start" if prompt["after"] < 1 else f"after {format_duration(prompt['after'])}"
        )
        lines.append(f"  {when}{', in every cycle' if prompt['recurs'] else ''}: {prompt['text']}")
    return lines


def _largest_line(result: Result) -> dict[str, Any] | None:
    line = max(result.budget, key=lambda line: line.contribution, default=None)
    if line is None or not result.u:
        return None
    return {
        "quantity": line.quantity,
        "contribution": line.contribution,
        "share": (line.contribution / result.u) ** 2,
        "remedy": line.remedy or _USUAL_REMEDIES[line.evaluation],
    }


def _uncertainty_text(result: Result) -> str:
    absolute, relative = uncertainty_text(result.U, result), relative_text(result.U, result)
    return f"{absolute} ({relative})" if relative else absolute
