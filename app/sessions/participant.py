"""What a participant in a comparison of Zener standards reports: each day, and their mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from ...analysis.budget import combine
from ...analysis.errors import InputError, suggest
from ...analysis.repeats import Origin
from ...analysis.result import BudgetLine, Result, stored_dof
from ...analysis.statement.mean import Repeat, days_of
from ...analysis.statement.weeks import mean_above_floor, type_a_of
from ...procedures.equipment.zener import ZenerSpec
from ...procedures.history.observations import Findings, latest_analyses, sorted_inputs
from ...procedures.items import specs_in
from ...procedures.results import procedure_of, results_of, stored_models
from ...recording.overview import Overview
from ...recording.session import RunRecord
from .summary import utc_text

INFLUENCES = {
    "thermistor": "thermistor_ohm",
    "pressure": "pressure_Pa",
    "humidity": "humidity_percent",
}
# The lines that section 5.1 of the protocol of APMP.EM.BIPM-K11.5 foresees, and words of ours.
FORESEEN = {
    "Gain of the null detector": ("detector",),
    "Irreversibility of the switch": ("switch EMF", "EMF of channel"),
    "Leakage": ("leakage",),
    "Uncompensated offset voltages": ("uncompensated offset",),
    "Microwave frequency": ("frequency",),
    "Electromagnetic interference": ("interference",),
    "Readings of thermistor and air": tuple(f"{name} reading" for name in INFLUENCES),
}
_MIDDLE = "middle_s"


@dataclass(frozen=True)
class Choice:
    standards: Sequence[str] = ()
    first: date | None = None
    last: date | None = None
    without_flagged: bool = False
    simulated: bool | None = None
    """By default the real results are taken, if there are any."""

    def has(self, result: Result) -> bool:
        day = datetime.fromtimestamp(result.measurand.started, UTC).date()
        return (self.first or day) <= day <= (self.last or day)


@dataclass(frozen=True)
class Measurement:
    result: Result
    """Its conditions are as they were read, with each correction that was added."""
    references: tuple[tuple[str, float | str], ...]
    """The conditions that it is corrected to."""
    standard: ZenerSpec
    run: RunRecord
    source: Overview

    @property
    def hours_off_mains(self) -> float | None:
        """None if the bench did not say, or named a time that cannot hold for this run."""
        hours = self.standard.hours_off_mains(self.result.measurand.started)
        return (
            hours if hours is not None and 0 <= 3600 * hours <= self.standard.battery_life else None
        )


@dataclass(frozen=True)
class Value:
    """One measurement, or the mean of several."""

    parts: tuple[Measurement, ...]
    result: Result
    disagrees: bool

    @classmethod
    def of(cls, parts: Sequence[Measurement]) -> "Value":
        repeats = [
            Repeat(one.result, Origin.of(one.result, one.run.procedure, one.run.settings))
            for one in parts
        ]
        output = parts[-1].standard.output(parts[-1].result.value)
        mean = mean_above_floor(repeats, output and output.noise_floor)
        return cls(tuple(parts), mean.result, mean.disagrees)

    def condition(self, key: str) -> float | None:
        value = self.result.measurand.conditions.get(key)
        return None if value is None else float(value)

    @property
    def middle(self) -> float:
        """The time that it holds for, if the standard drifts in a straight line."""
        return self.condition(_MIDDLE) or 0.0

    @property
    def corrections(self) -> dict[str, float]:
        found = {name: self.condition(f"{name}_correction_V") for name in INFLUENCES}
        return {name: volts for name, volts in found.items() if volts is not None}

    @property
    def measured(self) -> float:
        return self.result.value - sum(self.corrections.values())

    @property
    def hours_off_mains(self) -> float | None:
        """The shortest wait before any of its measurements."""
        hours = [hours for one in self.parts if (hours := one.hours_off_mains) is not None]
        return min(hours) if len(hours) == len(self.parts) else None

    @property
    def subtotals(self) -> dict[str, float]:
        lines = [line for line in self.result.budget if line.evaluation == "B"]
        return {
            "type_a": type_a_of(self.result)[0],
            "type_b": combine(lines)[0],
            "type_b_system": combine(x for x in lines if not _is_of_a_correction(x))[0],
            "type_b_corrections": combine(filter(_is_of_a_correction, lines))[0],
        }

    @property
    def flags(self) -> list[str]:
        return list(dict.fromkeys(flag for one in self.parts for flag in one.run.flags))


@dataclass(frozen=True)
class Entry:
    """One output of one standard, by one method."""

    days: tuple[Value, ...]
    mean: Value

    @property
    def latest(self) -> Measurement:
        return self.mean.parts[-1]

    @property
    def method(self) -> str:
        return procedure_of(self.latest.run).title

    @property
    def foreseen(self) -> dict[str, float | None]:
        """The standard uncertainty from each of the protocol's sources; None if it has no line."""
        found = {}
        for source, words in FORESEEN.items():
            lines = [x for x in self.mean.result.budget if any(w in x.quantity for w in words)]
            found[source] = combine(lines)[0] if lines else None
        return found


@dataclass(frozen=True)
class Summary:
    laboratory: str
    simulated: bool
    entries: tuple[Entry, ...]
    notes: tuple[str, ...]
    problems: tuple[str, ...]


def summarise(inputs: Sequence[Path], choice: Choice) -> Summary:
    findings = Findings()
    paths, tables, scales = sorted_inputs(inputs)
    for path in (*(path for path, is_named in tables if is_named), *set(scales) & set(inputs)):
        raise InputError(f"{path}: this is no session. Name session files, or their folder.")
    found = [one for x in latest_analyses(paths, findings) for one in _measurements(x, findings)]
    chosen = _chosen(found, choice, findings)
    if not chosen:
        start = "No voltage of a Zener standard was found" + " within that choice" * bool(found)
        raise InputError("\n".join([f"{start}.", *findings.problems, *findings.notes]))
    headers = [one.source.session.header for one in chosen]
    if len(names := sorted({header.laboratory for header in headers})) > 1:
        raise InputError(f"The sessions are from {' and '.join(names)}. Name those of one.")
    groups: dict[tuple[object, ...], list[Measurement]] = {}
    for one in sorted(chosen, key=lambda one: one.result.measurand.started):
        what = one.result.measurand
        key = (-round(one.result.value, 1), what.artefact, one.standard.serial, one.run.procedure)
        groups.setdefault((*key, repr(one.references)), []).append(one)
    entries = tuple(_entry(groups[key]) for key in sorted(groups))
    if len({key[:-1] for key in groups}) < len(groups):
        findings.notes.append(
            "A standard's results were corrected to different reference conditions. They are "
            "kept apart: re-analyse the sessions with one bench file to join them."
        )
    notes, problems = tuple(findings.notes), tuple(findings.problems)
    return Summary(names[0], headers[0].simulated, entries, notes, problems)


def _chosen(found: list[Measurement], choice: Choice, findings: Findings) -> list[Measurement]:
    names = {name for one in found for name in (one.standard.name, one.standard.serial) if name}
    for name in sorted(set(choice.standards) - names) if found else ():
        raise InputError(f"No Zener standard {name} was measured here. {suggest(name, names)}")
    wanted = set(choice.standards) or names
    found = [
        x for x in found if wanted & {x.standard.name, x.standard.serial} and choice.has(x.result)
    ]
    kinds = {one.source.session.header.simulated for one in found}
    simulated = kinds == {True} if choice.simulated is None else choice.simulated
    if len(kinds) > 1 and choice.simulated is None:
        findings.notes.append("The simulated results are left out.")
    found = [one for one in found if one.source.session.header.simulated == simulated]
    if choice.without_flagged and (count := sum(bool(one.run.flags) for one in found)):
        findings.notes.append(f"{count} flagged result(s) are left out, as was asked.")
        return [one for one in found if not one.run.flags]
    return found


def _entry(parts: list[Measurement]) -> Entry:
    days = days_of([one.result for one in parts])
    return Entry(tuple(Value.of([parts[n] for n in day]) for day in days), Value.of(parts))


def _measurements(source: Overview, findings: Findings) -> Iterator[Measurement]:
    for run in source.session.runs:
        if not any(result["quantity"] == "voltage" for result in run.results):
            continue
        try:
            specs = specs_in(stored_models(run))
        except InputError as error:
            findings.problems.append(f"{source.path}: {error}")
            continue
        zeners = {one.name: one for one in specs if isinstance(one, ZenerSpec)}
        for result in results_of(run):
            what = result.measurand
            if what.quantity == "voltage" and what.artefact in zeners and result.u > 0:
                yield Measurement(*_as_read(result), zeners[what.artefact], run, source)


def _as_read(result: Result) -> tuple[Result, tuple[tuple[str, float | str], ...]]:
    """A corrected result's conditions are the reference ones. The readings are in its budget."""
    what, lines = result.measurand, {line.quantity: line.value for line in result.budget}
    conditions = {**what.conditions, _MIDDLE: (what.started + what.ended) / 2}
    references = [(key, conditions[key]) for key in ("josephson_constant",) if key in conditions]

    def own(name: str) -> float | None:
        """Where several standards enter a budget, each one's lines begin with its name."""
        return lines.get(f"{what.artefact} {name}", lines.get(name))

    for name, key in INFLUENCES.items():
        slope, reading = own(f"{name} coefficient"), own(f"{name} reading")
        if slope is not None and reading is not None and key in conditions:
            references.append((key, usual := float(conditions[key])))
            conditions |= {key: reading, f"{name}_correction_V": -slope * (reading - usual)}
    return replace(result, measurand=replace(what, conditions=conditions)), tuple(references)


def _is_of_a_correction(line: BudgetLine) -> bool:
    return any(name in line.quantity for name in INFLUENCES)


def summary_document(summary: Summary) -> dict[str, Any]:
    return {
        "laboratory": summary.laboratory,
        "simulated": summary.simulated,
        "standards": [
            {
                "name": entry.latest.standard.name,
                "serial": entry.latest.standard.serial,
                "point": entry.mean.result.measurand.point,
                "procedure": entry.latest.run.procedure,
                "reference_conditions": dict(entry.latest.references),
                "mean": _document(entry.mean) | {"budget": entry.mean.result.to_record()["budget"]},
                "foreseen": entry.foreseen,
                "days": list(map(_document, entry.days)),
                "measurements": [_document(Value.of([one])) for one in entry.mean.parts],
            }
            for entry in summary.entries
        ],
        "notes": list(summary.notes),
        "problems": list(summary.problems),
    }


def _document(value: Value) -> dict[str, Any]:
    result, what = value.result, value.result.measurand
    times = {"started": what.started, "ended": what.ended, "middle": value.middle}
    return {
        **{key: utc_text(time) for key, time in times.items()},
        "runs": len(value.parts),
        "hours_off_mains": value.hours_off_mains,
        **{key: value.condition(key) for key in ("temperature_C", *INFLUENCES.values())},
        "measured": value.measured,
        "corrections": value.corrections,
        "value": result.value,
        **value.subtotals,
        **{"u": result.u, "dof": stored_dof(result.dof), "k": result.k, "U": result.U},
        "flags": value.flags,
        "files": list(dict.fromkeys(str(one.source.path) for one in value.parts)),
    }
