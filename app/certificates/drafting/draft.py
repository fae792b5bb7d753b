"""Puts a certificate together, or says why a session gets none."""

import inspect
import sys
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from ....analysis.errors import InputError, suggest
from ....procedures.equipment.divider import DividerSpec
from ....procedures.equipment.divider_arms import FROM_ARMS
from ....procedures.results import procedure_of
from ....procedures.toolkit.procedure import Procedure
from ...numbering import job_named_in, subject_of
from ...sessions import summary
from ...sessions.outdated import REMEDY
from ..content import Certificate, Measurement, Method, Source, Stated
from ..details import Laboratory, Order
from ..request import Details, Request, details_of
from .conditions import surroundings_of
from .equipment import Inventory
from .results import Point, points_of, state
from .sources import Opened, Run, chosen_runs, open_sources

_USER_ASSIGNED_COUNTRY = "ZZ"
_DEFINITIONS = {
    "scale factor": "scale_factor_definition",
    "error": "error_definition",
    "indicated error": "error_definition",
    "linearity": "linearity_definition",
    "change": "change_definition",
    "difference from direct": "difference_definition",
}


class JustificationNeededError(InputError):
    def __init__(self, path: Path, flags: list[str]) -> None:
        super().__init__(
            "\n".join([f"{path}: no certificate, because the results are flagged:", *flags])
            + "\nMeasure again, or say why they stand with --justification TEXT. The flags and "
            "the justification are then printed on the certificate."
        )
        self.path, self.flags = path, flags

    def __reduce__(self) -> Any:
        return type(self), (self.path, self.flags)


def draft_certificate(path: Path, request: Request) -> Certificate:
    """All that it will say, but for a number from the register."""
    sources = open_sources([path, *request.further])
    runs = chosen_runs(sources, request)
    header = next(one.session.header for one in sources if one.path == path)
    details = details_of(request, path, header)
    lab, order = details.laboratory, details.order
    inventory = Inventory(runs, order.items, details.wording)
    measured = set[str]().union(*(one.measured for one in sources))
    for name in sorted(order.items.keys() - measured):
        raise details.order_error(("items", name), f"not measured here. {suggest(name, measured)}")
    if header.simulated:
        lab, order = _filled(details, header.laboratory)
    elif missing := _missing(details, inventory, isinstance(request.order, Order)):
        raise InputError("\n".join([f"{path}: a certificate needs these details too:", *missing]))
    stated = state(points_of(runs, inventory, details), inventory, details)
    measurements = tuple(_measurements(stated, inventory, details))
    flags = [(run, flag) for run in runs for flag in run.record.flags]
    flags = [pair for pair in flags if not inventory.names[pair[0]].concerns_only_others(pair[1])]
    job = job_named_in(header.sequence_text)
    warnings = (*_outdated(runs), *_doubts(stated, inventory, details))
    untraced = _untraced(inventory)  # only a note where nothing is certified anyway
    certificate = Certificate(
        laboratory=lab,
        laboratory_file=details.laboratory_file,
        order=order,
        wording=details.wording,
        logo=details.logo,
        # A simulated session may be dated in the future.
        issued=order.issued or max(datetime.now(UTC).date(), *(m.ended for m in measurements)),
        simulated=header.simulated,
        items=tuple(inventory.items.values()),
        measurements=measurements,
        equipment=inventory.equipment,
        untraced=inventory.untraced(),
        sources=tuple(_source(one, inventory) for one in sources),
        flags=tuple(dict.fromkeys(inventory.names[run].in_sentence(flag) for run, flag in flags)),
        revisions=tuple(dict.fromkeys(_revisions(runs, inventory, details))),
        budgets=lab.budgets if order.budgets is None else order.budgets,
        subject=_subject(sources, runs, inventory),
        job=job.uid if job else "",
        notes=(*_notes(stated), *(untraced if header.simulated else ())),
        warnings=(*warnings, *(() if header.simulated else untraced)),
    )
    _check_dates(certificate, details)
    if flags and not order.justification:
        raise JustificationNeededError(path, list(dict.fromkeys(flag for _, flag in flags)))
    return certificate


def _measurements(
    stated: dict[Point, Stated], inventory: Inventory, details: Details
) -> Iterator[Measurement]:
    series: dict[tuple[str, tuple[str, ...], str], list[Point]] = {}
    for point, one in stated.items():
        what = one.result.measurand
        procedures = tuple(sorted({run.record.procedure for run in point.runs}))
        timing = str(what.conditions.get("timing", "")).removeprefix("not ")
        series.setdefault((what.artefact, procedures, timing), []).append(point)
    for (name, _, timing), points in series.items():
        runs = list(dict.fromkeys(run for point in points for run in point.runs))
        whats = [stated[point].result.measurand for point in points]
        keys = []
        if isinstance(runs[0].spec_of(name), DividerSpec):
            keys = [key for q, key in _DEFINITIONS.items() if q in {w.quantity for w in whats}]
            if whats[0].conditions.get("method") == FROM_ARMS:
                keys += [f"calculated_{timing}"] if timing else []
            else:
                keys.append(f"{timing if timing in ('prompt', 'settled') else 'stability'}_timing")
        yield Measurement(
            item=inventory.items[name],
            methods=tuple(dict.fromkeys(_method(run, details) for run in runs)),
            began=_day(min(what.started for what in whats)),
            ended=_day(max(what.ended for what in whats)),
            results=tuple(stated[point] for point in points),
            surroundings=surroundings_of(runs, name),
            equipment=inventory.equipment_of(runs),
            definitions=tuple(map(details.wording, keys)),
            software=tuple(dict.fromkeys(_release(run) for run in runs)),
        )


def _release(run: Run) -> str:
    return f"v{run.source.session.header.software.removeprefix('metrobench').strip()}"


def _method(run: Run, details: Details) -> Method:
    procedure, wording = procedure_of(run.record), details.wording
    english = " ".join((procedure.description or _docstring_of(procedure)).split())
    description = wording.methods.get(procedure.name, english)
    document = details.laboratory.methods.get(procedure.name, "")
    return Method(wording.term(procedure.title), description, document)


def _docstring_of(procedure: Procedure[Any, Any]) -> str:
    """For a plug-in with no description: the first paragraph of the package that reduces."""
    module = inspect.getmodule(procedure.reduce)
    package = sys.modules.get(getattr(module, "__package__", ""), module)
    return (inspect.getdoc(package) or "").partition("\n\n")[0]


def _source(source: Opened, inventory: Inventory) -> Source:
    is_shared = bool(source.measured - inventory.items.keys())
    return Source("" if is_shared else source.path.name, source.verification.sha256)


def _subject(sources: Sequence[Opened], runs: Sequence[Run], inventory: Inventory) -> str:
    """Naming every run of the items is the same as naming none."""
    possible = sum(
        any(result["artefact"] in inventory.items for result in record.results)
        for one in sources
        for record in one.session.runs
    )
    chosen = [run.place for run in runs] if len(runs) < possible else []
    headers = [one.session.header for one in sources]
    return subject_of(headers, inventory.items, chosen) + "-simulated" * headers[0].simulated


def _revisions(runs: Sequence[Run], inventory: Inventory, details: Details) -> Iterator[str]:
    for run in runs:
        names = inventory.names[run]
        for analysis in run.source.session.analyses:
            for change in (one for one in analysis["changes"] if one["run"] == run.place + 1):
                lines = [x for x in change["details"] if not names.concerns_only_others(x)]
                if lines and not names.concerns_only_others(change["what"]):
                    yield details.wording(
                        "reanalysed",
                        date=analysis["time"][:10],
                        change=names.in_phrase(change["what"]),
                        details="; ".join(map(names.in_sentence, lines)),
                        reason=names.in_sentence(change["reason"]) or "–",
                    )


def _notes(stated: dict[Point, Stated]) -> Iterator[str]:
    for point, one in stated.items():
        result = one.result
        if one.mean:
            days = f"{point.mean.days} days" if point.mean.days > 1 else "one day"
            yield f"{result.name}: the mean of {len(point.parts)} runs on {days}."
        if one.raised:
            before, after = (
                summary.relative_text(size, result) or summary.uncertainty_text(size, result)
                for size in (one.evaluated_U, result.U)
            )
            why = "by the laboratory's CMC" if one.raised == "capability" else "as declared"
            yield f"{result.name}: U is raised from {before} to {after}, {why}."
    if outside := [one.result.name for one in stated.values() if one.accredited is False]:
        names = "; ".join(dict.fromkeys(outside)) if len(outside) < len(stated) else "every result"
        yield f"Outside the laboratory's capabilities, and so not accredited: {names}."


def _outdated(runs: Sequence[Run]) -> tuple[str, ...]:
    changes = [line for run in runs for line in run.source.verification.outdated.get(run.place, ())]
    start = "The certificate states the stored results. Today's reduction differs from them:"
    return (start, *changes, REMEDY) if changes else ()


def _untraced(inventory: Inventory) -> tuple[str, ...]:
    names = "; ".join(one.label for one in inventory.untraced())
    sentence = (
        "The certificate claims no traceability, because no certificate number is on record "
        f"for: {names}. Enter it in the bench file, and re-analyse the session with that bench."
    )
    return (sentence,) if names else ()


def _doubts(stated: dict[Point, Stated], inventory: Inventory, details: Details) -> Iterator[str]:
    if details.order.combine and not any(one.mean for one in stated.values()):
        yield "Nothing is combined: no point was measured twice under the same conditions."
    yield from (
        f"The runs of {one.result.name} differ by more than their U. Their scatter is in the "
        "stated U, but look for its cause."
        for point, one in stated.items()
        if point.mean.disagrees
    )
    used = {one.previous.written for one in stated.values() if one.previous}
    yield from (
        f"The previous value {entry.value} is left out: it fits no result."
        for entry in details.order.previous
        if entry.result in ("", *inventory.items) and not entry.run and entry.value not in used
    )
    yield from (
        f"An item that is not on this certificate is named in its {key}. Check that this "
        "customer may read it."
        for key in ("remarks", "justification")
        if any(
            names.names_others(getattr(details.order, key)) for names in inventory.names.values()
        )
    )
    named = details.order.items.keys()
    if named and (others := sorted(inventory.items.keys() - named)):
        yield (
            f"The certificate also covers {', '.join(others)}, which the order does not name. If "
            "that is another customer's, choose the items."
        )


def _missing(details: Details, inventory: Inventory, is_from_a_form: bool) -> list[str]:
    lab, path, customer = details.laboratory, details.laboratory_file, details.order.customer
    own = {key: getattr(lab, key) for key in ("name", "address", "country", "traceability")}
    own["authoriser.name"] = lab.authoriser.name
    needed = [
        *(
            (f"the laboratory's {key.partition('.')[0]}", f"{key}, in {path}", own[key])
            for key in own
        ),
        ("the customer", "--customer, or customer.name in an --order file", customer.name),
        (
            "the customer's address",
            "--customer-address, or customer.address in an --order file",
            customer.address,
        ),
        *(
            (
                f"the serial number of {n}",
                f"items.{n}.serial in an --order file",
                one.details.serial,
            )
            for n, one in inventory.items.items()
        ),
    ]
    lacking = [(what, where) for what, where, value in needed if not value]
    if is_from_a_form or not lacking:
        return [f"  {what}" for what, _ in lacking]
    numbered = "Its number comes from the register, unless --number gives one."
    return [*(f"  {what}: {where}" for what, where in lacking), numbered]


def _filled(details: Details, name: str) -> tuple[Laboratory, Order]:
    """A simulated session's certificate is a rehearsal, and may lack details."""

    def fill(model: Any, **defaults: Any) -> Any:
        return model.model_copy(update={k: v for k, v in defaults.items() if not getattr(model, k)})

    unknown = details.wording("not_stated")
    lab = fill(details.laboratory, name=name or unknown, address=unknown, traceability=unknown)
    customer = fill(details.order.customer, name=unknown, address=unknown)
    order = details.order.model_copy(update={"customer": customer})
    return fill(lab, country=_USER_ASSIGNED_COUNTRY), order


def _check_dates(certificate: Certificate, details: Details) -> None:
    order, began, ended = certificate.order, certificate.began, certificate.ended
    if order.received and order.received > began:
        message = f"it lies after the measurement of {began}. Correct the date."
        raise details.order_error(("received",), message)
    for key, day in (("issued", certificate.issued), ("due", order.due)):
        if day and day < ended:
            message = f"it lies before the measurement of {ended}. Correct the date."
            raise details.order_error((key,), message)


def _day(utc: float) -> date:
    return datetime.fromtimestamp(utc, UTC).date()
