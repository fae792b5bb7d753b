"""What a result or a certificate would change in a standard's data, and making that change."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .....analysis.errors import InputError
from .....analysis.result import Result
from .....analysis.toml_file import TomlFile
from .....recording.register.database import register_path, writing
from .....recording.register.labels import measurement_key
from .....recording.register.records import Item
from ....register import customers
from ...text.words import in_words, title_of
from ..files import Text
from . import lists
from .histories import Pick
from .outcome import job_in

if TYPE_CHECKING:
    from ....certificates.intake.changes import Adoption, Change
    from ....certificates.intake.measured import Measured


@dataclass(frozen=True)
class Proposal:
    """Nothing has been changed yet."""

    subject: str
    rows: tuple[tuple[str, str, str], ...]
    """Each field that changes, with what it holds now and afterwards."""
    warnings: tuple[str, ...]
    record: tuple[str, ...]
    flags: tuple[str, ...] = ()
    bench: tuple[Text, str] | None = None
    """The bench that it was worked out for, and its new text."""
    item: tuple[Item, Item] | None = None
    """Or else a customer's item, before and after."""


@dataclass(frozen=True)
class Offered:
    lines: tuple[str, ...]
    """What the certificate is, and what its signature showed."""
    offers: tuple[tuple[int, str], ...]
    obvious: tuple[int, ...]


def of_result(lab: Path, bench: Text, pick: Pick, justification: str) -> Proposal:
    from ....certificates.intake.measured import adoption_of

    measured, item = _measured(lab, pick)
    if item:
        is_example = TomlFile.read(lab).data.get("example") is True
        change = adoption_of(measured, {**item.keys, "kind": item.kind}, is_example, justification)
        keys = {key: value for key, value in change.table.items() if key != "kind"}
        proposal = _proposal(f"{customers.customer(lab, item.customer).name}: {item.title}", change)
        return replace(proposal, flags=measured.flags, item=(item, replace(item, keys=keys)))
    data = TomlFile.parse(bench[1], bench[0]).data
    items = data.get("instruments", {}) | data.get("standards", {})
    name = _name_on_bench(items, pick)
    table, is_example = items[name], data.get("example") is True
    change = adoption_of(measured, table, is_example, justification)
    return replace(_on_bench(bench, name, change), flags=measured.flags)


def offered(path: Path, table: dict[str, Any], is_example: bool) -> Offered:
    from ....certificates.intake.adoption import ChoiceNeededError, adoption, fitting, obvious
    from ....certificates.intake.offers import read_offers

    received = read_offers(path)
    with contextlib.suppress(ChoiceNeededError):  # what no choice can mend is said at once
        adoption(received, table, (), is_example)
    offers = fitting(received, table)
    texts = tuple((one.number, " ".join((one.text, *one.doubts))) for one in offers)
    return Offered(tuple(received.lines), texts, obvious(offers))


def of_certificate(path: Path, bench: Text, place: tuple[str, str], numbers: list[int]) -> Proposal:
    from ....certificates.intake.adoption import adoption
    from ....certificates.intake.offers import read_offers

    data, (section, name) = TomlFile.parse(bench[1], bench[0]).data, place
    if name not in data.get(section, {}):
        raise InputError(f"The open bench has no {name} any more.")
    change = adoption(read_offers(path), data[section][name], numbers, data.get("example") is True)
    return _on_bench(bench, name, change)


def save_item(lab: Path, proposal: Proposal) -> None:
    assert proposal.item
    before, after = proposal.item
    if customers.item(lab, before.id) != before:
        raise InputError(f"{before.title} has been changed meanwhile. Adopt the result again.")
    customers.save_item(lab, after)
    note(lab, proposal)


def note(lab: Path, proposal: Proposal) -> None:
    """In the record of who changed what."""
    told = {"new": [f"{field}: {new}" for field, _, new in proposal.rows], "from": proposal.record}
    with writing(register_path(lab)) as register:
        register.note("adopted", f"data for {proposal.subject}", told)


def _measured(lab: Path, pick: Pick) -> "tuple[Measured, Item | None]":
    """With the customer's item that it is of, if any."""
    from .....analysis.dcc.document import read_file
    from .....analysis.dcc.reader import read_dcc
    from ....certificates.intake.measured import Measured
    from ....sessions.verify import verified

    session, verification = verified(pick.session)
    fitting = (
        (run, result)
        for run in session.runs
        for result in map(Result.from_record, run.results)
        if (what := result.measurand).artefact == pick.standard
        and (what.quantity, (what.started + what.ended) / 2) == (pick.quantity, pick.time)
    )
    run, result = next(fitting, (None, None))
    if not (run and result and run.status == "finished"):
        raise InputError(f"{pick.session.name} holds no such result of a finished step.")
    key, certificates = measurement_key(session.header), []
    for one in lists.issued(lab):
        if key in one.measurements and not one.replaced_by and (pdf := lists.filed(lab, one).pdf):
            certificates.append(read_dcc(read_file(pdf)))
    job = job_in(lab, session.header)
    item = customers.item(lab, job.item) if job and job.item else None
    facts = (verification.sha256, session.header.simulated, run.flags, tuple(certificates))
    is_items = item and item.name == pick.standard
    beside = tuple(Result.from_record(r) for r in run.results if r["artefact"] == pick.standard)
    return Measured(result, pick.session, *facts, beside), item if is_items else None


def _name_on_bench(items: dict[str, Any], pick: Pick) -> str:
    """A name may have passed to another item, and an item may have been renamed."""
    serials = {name: str(table.get("serial", "")) for name, table in items.items()}
    if pick.standard in serials and pick.serial in ("", serials[pick.standard]):
        return pick.standard
    same = [name for name, serial in serials.items() if serial and serial == pick.serial]
    if len(same) == 1:
        return same[0]
    which = pick.standard + f" with the serial number {pick.serial}" * bool(pick.serial)
    raise InputError(f"The open bench has no standard {which}. Open its bench under Equipment.")


def _on_bench(bench: Text, name: str, change: "Adoption") -> Proposal:
    from ....certificates.intake.bench_text import with_adoption

    text = with_adoption(bench[1], bench[0], name, change)
    return replace(_proposal(name, change), bench=(bench, text))


def _proposal(subject: str, change: "Adoption") -> Proposal:
    from ....certificates.intake.changes import in_words as written

    def row(one: "Change") -> tuple[str, str, str]:
        old, new = ("–" if value in (None, "") else written(value) for value in (one.old, one.new))
        return one.label if one.place[1:] else title_of("".join(map(str, one.place))), old, new

    rows = tuple(map(row, change.changes))
    return Proposal(subject, rows, tuple(map(in_words, change.warnings)), change.record)
