"""The rules by which results enter a comparison: each once, and only beside its like."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...repeats import Origin, shared_errors
from ...result import Result
from ..entries import Amount, Entry, grouped


class Admission:
    def __init__(self) -> None:
        self._seen: dict[object, Path] = {}
        self._measured: dict[str, Result] = {}

    def count_once(self, identity: object, path: Path) -> None:
        if identity in self._seen:
            raise InputError(
                f"{path}: holds the same results as {self._seen[identity]}, which would count "
                "twice. Name each file once."
            )
        self._seen[identity] = path

    def admit(self, lab: str, result: Result, path: Path, run: int, origin: Origin) -> Entry:
        """A session's result. A copy of its file holds the same one, under another name."""
        self.count_once((result.name, result.measurand.started, result.value), path)
        entry = _entry(lab, result, f"{path}, run {run}, {result.name}", origin)
        self._measured[entry.source] = result
        return entry

    def with_points(self, groups: list[list[Entry]], plain: bool) -> list[list[Entry]]:
        """Gives each session's result the shortest point that keeps unlike results apart."""
        of_tables = {e.point for group in groups for e in group if not e.from_session}
        kinds: dict[str, set[str]] = {}
        for group in groups:
            for entry in (e for e in group if e.from_session and not e.point):
                result = self._measured[entry.source]
                kind = result.name if plain else result.measurand.quantity
                kinds.setdefault(result.measurand.point, set()).add(kind)

        def point(entry: Entry) -> str:
            if entry.point or not entry.from_session:
                return entry.point
            result = self._measured[entry.source]
            what = result.measurand
            if len(kinds[what.point]) == 1 and (not plain or what.point in of_tables):
                return what.point
            return result.name if plain else f"{what.quantity} at {what.point}".removesuffix(" at ")

        return [[replace(entry, point=point(entry)) for entry in group] for group in groups]

    def timing_notes(self, entries: list[Entry]) -> list[str]:
        """A divider's self-heating makes a prompt result another quantity than a settled one."""
        runs = grouped((entry for entry in entries if entry.from_session), lambda e: e.point)
        mixed = []
        for point, own in runs.items():
            timings = {self._measured[e.source].measurand.conditions.get("timing") for e in own}
            if len(timings - {None}) > 1:
                mixed.append(point or "Result")
        note = "Prompt and settled results are mixed, and differ by self-heating"
        return [f"{note}: {'; '.join(mixed)}."] if mixed else []


def without_lone_runs(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """A session may hold more than is being compared. Returns what is left, and remarks."""
    groups = grouped(entries, lambda entry: entry.point).values()
    lone = {own[0].point for own in groups if len(own) == 1 and own[0].from_session}
    if not lone or len(lone) == len(groups):
        return entries, []
    remark = f"Measured only once, and not compared: {'; '.join(sorted(lone))}."
    return [entry for entry in entries if entry.point not in lone], [remark]


def _entry(lab: str, result: Result, source: str, origin: Origin) -> Entry:
    what = result.measurand
    conditions = {k: Amount(v) for k, v in what.conditions.items() if not isinstance(v, str)}
    return Entry(
        lab,
        result.value,
        result.u,
        what.unit,
        shared=shared_errors(result),
        source=source,
        artefact=what.artefact,
        date=(what.started + what.ended) / 2,
        dof=result.dof,
        conditions=conditions,
        itemised=True,
        from_session=True,
        origin=origin,
    )
