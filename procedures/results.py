"""From a run's record to its results. Live views, final results and replay all come this way."""

import math
import re
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from ..analysis.budget import with_shared_names
from ..analysis.errors import InputError
from ..analysis.fields import Model
from ..analysis.result import Result
from ..recording.session import Json, RunRecord, Session
from .catalogue import all_procedures, procedure_provider
from .corrections.applying import corrected
from .corrections.inheriting import with_scale_lines
from .corrections.reach import stated_lines
from .equipment.ambient import AmbientSpec, ambient_flags
from .equipment.condition import condition_flags
from .equipment.resistor import thermometer_flags
from .errors import NoResultError
from .imported import MAGNICON, is_magnicon
from .items import UNUSED_ITEMS, Spec, StandardSpec, specs_in
from .own_lines import RunLine
from .toolkit.addresses import address_doubts
from .toolkit.gaps import gap_flags_and_remarks
from .toolkit.procedure import Procedure, Reduction
from .toolkit.skew import skew_remarks

# Raise it whenever code that reductions share may give another result or flag than before.
_SHARED_VERSION = 3
_ROUNDING = 1e-6
# Version 1 of the Wheatstone balance had its own words for a meter's gain.
_OLD_GAIN_NAME = re.compile(r"(: gain on )the (\S+ V) range")


def reduction_version(procedure: Procedure[Any, Any]) -> str:
    """Such as "1.3": that of the shared code, then the procedure's. A plug-in's names it too."""
    numbers, provider = (
        f"{_SHARED_VERSION}.{procedure.reduction_version}",
        procedure_provider(procedure.name),
    )
    return f"{numbers} of {provider}" if provider else numbers


def has_reduction(record: RunRecord) -> bool:
    """An imported log has no results to compute. An imported bridge's run has."""
    return record.procedure != "import" or is_magnicon(record)


def procedure_of(record: RunRecord) -> Procedure[Any, Any]:
    procedure = MAGNICON if is_magnicon(record) else all_procedures().get(record.procedure)
    if procedure is None:
        raise InputError(
            f"The run '{record.name}' used the procedure '{record.procedure}', which is not "
            "installed. Install the package that provides it."
        )
    return procedure


def stored_models(record: RunRecord) -> tuple[Model, Model, AmbientSpec]:
    """The run's setup, settings and room."""
    procedure = procedure_of(record)
    try:
        return (
            procedure.setup.model_validate(record.setup),
            procedure.settings.model_validate(record.settings),
            AmbientSpec.model_validate(record.ambient),
        )
    except ValidationError as error:
        raise InputError(f"The stored settings of '{record.name}' are damaged: {error}") from None


def own_lines_of(record: RunRecord) -> list[RunLine]:
    try:
        return [RunLine.model_validate(line) for line in record.own_lines]
    except ValidationError as error:
        raise InputError(f"The stored lines of '{record.name}' are damaged: {error}") from None


def reduce_record(record: RunRecord) -> Reduction:
    """Raises `NoResultError` where the readings give none."""
    if not has_reduction(record):
        return Reduction((), record.flags, record.remarks)
    setup, settings, ambient = stored_models(record)
    procedure, items = procedure_of(record), _used_items(record, setup, ambient)
    reduction = procedure.reduce(record, setup, settings)
    if lines := stated_lines(own_lines_of(record), items):
        reduction = corrected(reduction, lines, procedure.expected(setup, settings), items)
    # What is being calibrated is often overdue, and no result rests on its old calibration.
    measured = {result.measurand.artefact for result in reduction.results}
    under_test = list(specs_in([getattr(setup, role) for role in procedure.calibrates]))
    expired = [
        f"The calibration of {item.name} expired on {item.due}."
        for item in items
        if item.is_expired(record.started)
        and item not in under_test
        and not (isinstance(item, StandardSpec) and item.name in measured)
    ]
    early = [
        f"The calibration of {item.name} is dated {item.calibrated}, which is after this run. "
        "Correct the date, or the computer's clock."
        for item in items
        if item.is_from_the_future(record.started)
    ]
    doubts = condition_flags(record, items)
    exchanged, unproven = _address_doubts(record, setup, settings, ambient)
    doubts += exchanged + thermometer_flags(record, items)
    reduction = with_scale_lines(_named(reduction, _scope(record)), items)
    lacking, slight = gap_flags_and_remarks(reduction.results)
    flags = (*reduction.flags, *ambient_flags(record), *expired, *early, *doubts, *lacking)
    cautions = (*reduction.cautions, *unproven, *slight)
    remarks = (*reduction.remarks, *skew_remarks(record.notes))
    remarks += tuple(caution for caution in cautions if caution not in remarks)
    return replace(reduction, flags=flags, remarks=remarks, cautions=cautions)


def _used_items(record: RunRecord, setup: Model, ambient: AmbientSpec) -> list[Spec]:
    unused = record.notes.get(UNUSED_ITEMS, ())
    return [item for item in specs_in((setup, ambient)) if item.name not in unused]


def _named(reduction: Reduction, scope: str) -> Reduction:
    results = tuple(with_shared_names(result, scope) for result in reduction.results)
    ratios = tuple(replace(x, result=with_shared_names(x.result, scope)) for x in reduction.ratios)
    return replace(reduction, results=results, ratios=ratios)


def _address_doubts(
    record: RunRecord, setup: Model, settings: Model, ambient: AmbientSpec
) -> tuple[list[str], list[str]]:
    procedure = procedure_of(record)
    may_ask = hasattr(settings, "prove_addresses") and bool(procedure.demands(setup, settings))
    sightings = procedure.sightings(record, setup, settings)
    return address_doubts(record, _used_items(record, setup, ambient), sightings, may_ask)


def results_of(record: RunRecord) -> list[Result]:
    """The stored results, with their shared errors named as today, whichever version wrote them."""
    results = []
    for result in map(Result.from_record, record.results):
        lines = (replace(x, shared=_OLD_GAIN_NAME.sub(r"\1\2", x.shared)) for x in result.budget)
        results.append(with_shared_names(replace(result, budget=tuple(lines)), _scope(record)))
    return results


def _scope(record: RunRecord) -> str:
    """Names the laboratory and the method. A standard may be a visitor, so instruments count."""
    roles = (role if isinstance(role, list) else [role] for role in record.setup.values())
    items = [item for role in roles for item in role if isinstance(item, dict)]
    items.sort(key=lambda item: "model" not in item)
    laboratory = next((item["laboratory"] for item in items if "laboratory" in item), "")
    return f"{laboratory}: {record.procedure}"


def with_results(record: RunRecord) -> RunRecord:
    """The run with the results that its readings give. Raises `NoResultError`."""
    reduction = reduce_record(record)
    results = tuple(result.to_record() for result in reduction.results)
    record = replace(record, results=results, flags=reduction.flags, remarks=reduction.remarks)
    ratios = tuple(ratio.to_record() for ratio in reduction.ratios)
    return replace(record, ratios=ratios, reduction_version=_present_version(record))


def with_ratios(record: RunRecord) -> RunRecord:
    """A run from before ratios were stored yields them from its readings."""
    if record.ratios or not any(result["unit"] == "Ω" for result in record.results):
        return record
    try:
        return replace(record, ratios=with_results(record).ratios)
    except (NoResultError, InputError):  # such as a plug-in's run, without the plug-in
        return record


def is_outdated(record: RunRecord) -> bool:
    """True if its results come from another version of the reduction than is installed."""
    return record.status == "finished" and record.reduction_version != _present_version(record)


def _present_version(record: RunRecord) -> str:
    return reduction_version(procedure_of(record)) if has_reduction(record) else ""


def replay(session: Session) -> Session:
    """The session, with every finished run's results computed again from its readings."""
    return replace(session, runs=tuple(map(_replayed, session.runs)))


def _replayed(record: RunRecord) -> RunRecord:
    if record.status != "finished":
        return record
    try:
        return with_results(record)
    except NoResultError as error:
        return replace(record, status="failed", message=str(error), results=(), ratios=())


def differences(stored: Session, replayed: Session) -> list[str]:
    """A sentence for each result that its own version of the reduction does not reproduce."""
    pairs = (
        pair for pair in zip(stored.runs, replayed.runs, strict=True) if not is_outdated(pair[0])
    )
    return [f"{old.name}: {line}" for old, new in pairs for line in run_differences(old, new)]


def run_differences(before: RunRecord, after: RunRecord) -> list[str]:
    found = []
    # Files from before ratios were stored have none to compare.
    old, new = (
        {r["name"]: r for r in (*(run.ratios if before.ratios else ()), *run.results)}
        for run in (before, after)
    )
    for name in old | new:
        if name not in old or name not in new:
            found.append(f"{name} is not {'stored' if name in new else 'found'}.")
            continue
        found += (
            f"{name} has {key} = {new[name][key]!r} by its readings, "
            f"but {old[name][key]!r} is stored."
            for key in moved_keys(old[name], new[name])
        )
    fresh = (flag for flag in after.flags if flag not in before.flags)
    # Within one version only a flag's wording can change.
    if len(after.flags) > len(before.flags) or before.reduction_version != after.reduction_version:
        found += (f"its readings raise a flag that is not stored: {flag}" for flag in fresh)
    return found


def moved_keys(old: Json, new: Json) -> list[str]:
    """Which of a result's value, u and U differ."""
    # Another computer's arithmetic may differ in the last bits.
    tolerance = max(_ROUNDING * old["u"], 4 * math.ulp(old["value"]))
    return [key for key in ("value", "u", "U") if not abs(new[key] - old[key]) <= tolerance]
