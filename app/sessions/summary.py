"""A session as the JSON that scripts read, and as the rows that people read."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...analysis.coefficients.terms import COEFFICIENT_UNITS
from ...analysis.quantities import format_quantity, prefix_exponent
from ...analysis.ratio import ResistanceRatio
from ...analysis.result import BudgetLine, Result
from ...analysis.rounding import (
    dof_text,
    format_relative,
    format_result,
    format_sensitivity,
    format_uncertainty,
    millionths,
    round_to_uncertainty,
    sensitivity_unit,
)
from ...analysis.scale.inherited import gathered
from ...recording.session import Json, RunRecord, Session

RESULT_HEADINGS = ("Result", "Value ± U (95 %)", "Relative U", "k")
BUDGET_HEADINGS = ("Quantity", "Type", "Estimate ± u", "Distribution", "dof", "Sensitivity")
BUDGET_HEADINGS += ("Contribution", "Relative", "Share")
# A scale's lines below this part of a result's uncertainty are shown as one.
_SMALL = 0.1
_NEXT_TO_NOTHING = 1e-5
_CONDITION_UNITS = {"C": "°C", "percent": "%", "ohm": "Ω"} | {
    unit: unit for unit in ("V", "A", "W", "Hz", "Pa", "K", "s", "min", "h", "m")
}


def session_document(path: Path, session: Session) -> dict[str, Any]:
    header = session.header
    return {
        "file": str(path),
        "status": session.status,
        "simulated": header.simulated,
        "readings": session.readings,
        "name": header.name,
        "laboratory": header.laboratory,
        "started": utc_text(header.started),
        "seed": header.seed,
        "message": session.message,
        "runs": [
            _run_document(run) | {"title": title}
            for run, title in zip(session.runs, run_titles(session), strict=True)
        ],
        "analyses": [
            {key: analysis[key] for key in ("parent", "time", "changes", "moves")}
            for analysis in session.analyses
        ],
    }


def run_titles(session: Session) -> list[str]:
    """What people call each run: what it was called while it ran, where the record tells."""
    steps = (event.details for event in session.events if event.kind == "step")
    known = {step["runs"]: step.get("title") for step in steps if "until" not in step}
    titles = [known.get(number) or "" for number in range(len(session.runs))]
    if all(titles):
        return titles
    from ...procedures.sequences.titles import step_titles  # it loads every procedure

    return [one or other for one, other in zip(titles, step_titles(session.runs), strict=True)]


def _run_document(run: RunRecord) -> dict[str, Any]:
    truths = {name: {"truth": truth} for name, truth in run.truths.items()}
    return {
        "name": run.name,
        "procedure": run.procedure,
        "status": run.status,
        "message": run.message,
        "readings": run.readings,
        "reduction_version": run.reduction_version,
        "plugins": plugins_of(run),
        "flags": list(run.flags),
        "remarks": list(run.remarks),
        "results": [
            {**result, "budget": budget_documents(result), **truths.get(result["name"], {})}
            for result in run.results
        ],
        "ratios": [{**ratio, "budget": budget_documents(ratio)} for ratio in run.ratios],
    }


def budget_documents(result: Json) -> list[dict[str, Any]]:
    """A stored result's lines. A file from before distributions were recorded has them empty."""
    return [
        {**line, "distribution": line.get("distribution", "")}
        | {"sensitivity_unit": sensitivity_unit(result["unit"], line["unit"])}
        for line in result["budget"]
    ]


def plugins_of(run: RunRecord) -> dict[str, str]:
    """Whose code ran, for the procedure and for each instrument, where it was not metrobench's."""
    drivers = {name: facts.get("provider", "") for name, facts in run.instruments.items()}
    return {name: who for name, who in ({run.procedure: run.provider} | drivers).items() if who}


def utc_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def result_text(result: Result) -> str:
    """Such as "(2.0399540 ± 0.0000035) GΩ, U = 1.7 µΩ/Ω (k = 2.01, 95 %)"."""
    unit = result.measurand.unit
    relative = relative_text(result.U, result)
    expanded = f"U = {relative or uncertainty_text(result.U, result)}"
    return f"{value_text(result.value, result.U, unit)}, {expanded} (k = {result.k:.2f}, 95 %)"


def ratio_lines(run: RunRecord) -> list[str]:
    """Those of its ratios that are not its results as well."""
    results, lines = {result["name"] for result in run.results}, []
    for ratio in (ResistanceRatio.from_record(x) for x in run.ratios if x["name"] not in results):
        stated = format_result(ratio.result.value, ratio.result.U, "")
        size = format_relative(ratio.result.U, ratio.result.value, "Ω")
        pair = f"{ratio.artefact.name} / {ratio.reference.name}"
        lines.append(f"Ratio {pair} = {stated}, U = {size}, both at their reference conditions")
    return lines


def truth_text(result: Result, truth: float) -> str:
    off = f"; the result is {(result.value - truth) / result.u:+.2f} u from it" if result.u else ""
    if in_ppm(result.value, result.U, result.measurand.unit):
        return f"Simulated truth: {format_quantity(truth * 1e6, 'ppm', 5)}{off}"
    return f"Simulated truth: {format_quantity(truth, result.measurand.unit, 11)}{off}"


def conditions_of(result: Result) -> list[tuple[str, Any, str | None]]:
    """Each condition's name, value and unit. Text has no unit."""
    found: list[tuple[str, Any, str | None]] = []
    for key, value in result.measurand.conditions.items():
        name, _, suffix = key.rpartition("_")
        if isinstance(value, str):
            found.append((key.replace("_", " "), value, None))
        elif name and suffix in _CONDITION_UNITS:
            found.append((name.replace("_", " "), value, _CONDITION_UNITS[suffix]))
        else:
            found.append((key.replace("_", " "), value, ""))
    return found


def conditions_parts(result: Result) -> list[str]:
    return [f"{name} {_condition(value, unit)}" for name, value, unit in conditions_of(result)]


def _condition(value: Any, unit: str | None) -> str:
    if unit is None:
        return value
    if unit == "Pa":
        return format_quantity(value / 100, "hPa", 6)
    return format_quantity(value, unit, {"°C": 4, "%": 3, "s": 3, "h": 3, "W": 4}.get(unit, 9))


def conditions_text(result: Result) -> str:
    return ", ".join(conditions_parts(result))


def in_ppm(value: float, uncertainty: float, unit: str) -> bool:
    """A small ratio, such as a divider's error, reads best in parts per million."""
    return not unit and math.hypot(value, uncertainty) < 1e-2


def value_text(value: float, uncertainty: float, unit: str) -> str:
    if in_ppm(value, uncertainty, unit):
        return f"({' ± '.join(round_to_uncertainty(value, uncertainty, -6))}) ppm"
    return format_result(value, uncertainty, unit)


def uncertainty_text(uncertainty: float, result: Result) -> str:
    if in_ppm(result.value, result.U, result.measurand.unit):
        return format_uncertainty(uncertainty * 1e6, "ppm")
    return format_uncertainty(uncertainty, result.measurand.unit)


def result_rows(results: Iterable[Result]) -> list[tuple[str, ...]]:
    """Under `RESULT_HEADINGS`."""
    return [
        (r.name, value_text(r.value, r.U, r.measurand.unit), relative_text(r.U, r), f"{r.k:.2f}")
        for r in results
    ]


def shown_lines(result: Result) -> list[BudgetLine]:
    """One for each of `budget_rows` but the last."""
    return gathered(result.budget, result.measurand.unit, _SMALL * result.u)


def budget_rows(result: Result) -> list[tuple[str, ...]]:
    """Under `BUDGET_HEADINGS`; the last row is the combined standard uncertainty."""

    def ending(contribution: float) -> tuple[str, ...]:
        share = f"{100 * (contribution / result.u) ** 2:.1f} %" if result.u else ""
        if 0 < contribution < _NEXT_TO_NOTHING * result.u:  # its zeros would widen the table
            return "≈ 0", "", share
        return uncertainty_text(contribution, result), relative_text(contribution, result), share

    rows = [
        (
            line.quantity,
            line.evaluation,
            _estimate(line.value, line.u, line.unit),
            line.distribution or "not recorded",
            dof_text(line.dof),
            format_sensitivity(line.sensitivity, result.measurand.unit, line.unit),
            *ending(line.contribution),
        )
        for line in shown_lines(result)
    ]
    return [*rows, ("combined", "", "", "", dof_text(result.dof), "", *ending(result.u))]


def lineage_lines(session: Session) -> list[str]:
    """Each re-analysis that led to this session."""
    lines = []
    for analysis in session.analyses:
        parent = analysis["parent"]
        lines.append(
            f"Re-analysed {analysis['time']} from {parent['file']} (SHA-256 {parent['sha256']})"
        )
        lines += analysis_lines(session, analysis)
    return lines


def analysis_lines(session: Session, analysis: Json) -> list[str]:
    """What one re-analysis changed, and how far each change moved each result."""
    lines = []
    for run in dict.fromkeys(change["run"] for change in analysis["changes"]):
        changes = [change for change in analysis["changes"] if change["run"] == run]
        lines.append(f"Run {run}, {run_titles(session)[run - 1]}:")
        for change in changes:
            reason = f" ({change['reason']})" if change["reason"] else ""
            lines.append(f"  {change['what'][0].upper()}{change['what'][1:]}{reason}")
            lines += (f"    {detail}" for detail in change["details"])
        for move in (move for move in analysis["moves"] if move["run"] == run):
            name, old, new = move["name"], move["before"], move["after"]
            was, now = (
                value_text(one["value"], one["U"], move["unit"]) if one else "no result"
                for one in (old, new)
            )
            lines.append(f"  {name}: {was} → {now}")
            shares = [(c["shifts"][name], c["what"]) for c in changes if name in c["shifts"]]
            if old and new:
                total = [(new["value"] - old["value"], "")] * (len(shares) > 1)
                unit = move["unit"]
                lines += (
                    f"    {shift_text(shift, old, unit)} {f'from {why}' if why else 'in all'}"
                    for shift, why in shares + total
                )
    return lines


def shift_text(shift: float, old: Json, unit: str) -> str:
    if not shift:
        return "no move"
    text = f"{'+' if shift > 0 else ''}{format_quantity(shift, unit, 4)}"
    if abs(old["value"]) > 1000 * old["u"]:
        return f"{text} ({shift / abs(old['value']) * 1e6:+.4f} {millionths(unit)})"
    return text if unit else f"{shift * 1e6:+.4f} ppm"


def relative_text(uncertainty: float, result: Result) -> str:
    """Empty for a result near zero, such as an error, where it would mean nothing."""
    if abs(result.value) < 1000 * result.u or in_ppm(result.value, result.U, result.measurand.unit):
        return ""
    if result.measurand.quantity in COEFFICIENT_UNITS:  # it is relative already
        return ""
    return format_relative(uncertainty, result.value, result.measurand.unit)


def _estimate(value: float, u: float, unit: str) -> str:
    if (unit == "" or unit.startswith("1/")) and 0 < math.hypot(value, u) < 1e-3:
        return f"({' ± '.join(round_to_uncertainty(value, u, -6))}) ppm{unit[1:]}"
    size = math.hypot(value, u)
    if 0 < size < 1e-4 and not prefix_exponent(size, unit):
        exponent = 3 * math.floor(math.log10(size) / 3)
        return f"({' ± '.join(round_to_uncertainty(value, u, exponent))})e{exponent} {unit}"
    return format_result(value, u, unit)
