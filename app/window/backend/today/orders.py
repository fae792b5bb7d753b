"""Customers, items and jobs, as the steps of a new job need them. A plan is a plain table."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .....analysis.errors import InputError
from .....recording.register.records import Customer, Item
from ....register.methods import Method, methods_for
from . import acts

if TYPE_CHECKING:
    from ....register.jobs import Draft

Table = dict[str, Any]
_UNABLE, _ABLE, _SET_UP = range(3)


@dataclass(frozen=True)
class Refusal:
    place: tuple[str | int, ...]
    message: str
    in_bench: bool = False

    @classmethod
    def of(cls, error: InputError) -> "Refusal":
        return cls(error.place, error.reason, error.file is not None)


@dataclass(frozen=True)
class Offers:
    """For one item on one bench."""

    methods: tuple[Method, ...] = ()
    last: Table | None = None
    """The plan of the item's last job."""
    templates: dict[str, Table] = field(default_factory=dict)
    other_benches: tuple[Path, ...] = ()
    """Those beside this one that are better prepared for such an item."""


@dataclass(frozen=True)
class Verdict:
    refusals: tuple[Refusal, ...]
    warnings: tuple[str, ...]
    duration: float
    visits: tuple[tuple[float, str], ...]
    is_foreseen: bool


def customers_of(lab: Path) -> list[Customer]:
    from ....register import customers

    return customers.customers(lab)


def items_of(lab: Path, customer: int) -> list[Item]:
    from ....register import customers

    return customers.items(lab, customer)


def item_and_owner(lab: Path, number: int) -> tuple[Item, Customer]:
    from ....register import customers

    item = customers.item(lab, number)
    return item, customers.customer(lab, item.customer)


def save(lab: Path, record: Customer | Item) -> Customer | Item | Refusal:
    from ....register import customers

    try:
        if isinstance(record, Customer):
            return customers.save_customer(lab, record)
        return customers.save_item(lab, record)
    except InputError as error:
        return Refusal.of(error)


def remove(lab: Path, record: Customer | Item) -> None:
    from ....register import customers

    is_customer = isinstance(record, Customer)
    (customers.remove_customer if is_customer else customers.remove_item)(lab, record.id)


def offers(lab: Path, bench: Path, item: Item) -> Offers | Refusal:
    from ....register import jobs

    try:
        methods = tuple(methods_for(bench, item.kind))
    except InputError as error:
        return Refusal(error.place, error.reason, in_bench=True)
    last = jobs.last_draft(lab, item.id)
    own = _readiness(methods)
    beside = sorted(bench.parent.glob("*.toml")) if own < _SET_UP else ()
    found = {path: _readiness_of(path, item.kind) for path in beside}
    best = max(found.values(), default=own)
    others = tuple(path for path, readiness in found.items() if readiness == best > own)
    return Offers(methods, last and asdict(last.plan), _templates(lab, item.kind), others)


def save_template(lab: Path, name: str, kind: str, plan: Table) -> dict[str, Table]:
    from ....register import jobs

    jobs.save_template(lab, name, kind, jobs.Plan.of(plan))
    return _templates(lab, kind)


def remove_template(lab: Path, name: str, kind: str) -> dict[str, Table]:
    from ....register import jobs

    jobs.remove_template(lab, name)
    return _templates(lab, kind)


def check(lab: Path, draft: Table) -> Verdict:
    from ....register import jobs

    found = jobs.check_job(lab, _draft(draft), in_full=True)
    refusals, is_foreseen = map(Refusal.of, found.problems), found.needs.get("is_complete", True)
    return Verdict(tuple(refusals), found.warnings, found.duration, found.visits, is_foreseen)


def add(lab: Path, draft: Table, when: acts.When) -> tuple[int, str] | Refusal:
    """The job's number, and why the queue could not be started."""
    from ....register import queue

    try:
        job = queue.add_job(lab, _draft(draft), when)
    except InputError as error:
        return Refusal.of(error)
    return job.id, acts.start(lab)


def _draft(table: Table) -> "Draft":
    from ....register.jobs import Draft, Plan

    fields: Any = table | {"plan": Plan.of(table["plan"])}
    return Draft(**fields)


def _templates(lab: Path, kind: str) -> dict[str, Table]:
    from ....register import jobs

    return {name: asdict(plan) for name, plan in jobs.templates(lab, kind).items()}


def _readiness(methods: Iterable[Method]) -> int:
    able = (_SET_UP if one.is_set_up else _ABLE for one in methods if not one.lacks)
    return max(able, default=_UNABLE)


def _readiness_of(bench: Path, kind: str) -> int:
    try:
        return _readiness(methods_for(bench, kind))
    except InputError:
        return _UNABLE
