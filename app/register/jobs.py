"""A job: a customer's item, a method that the bench can do, and a table of points."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...procedures.items import Spec
from ...procedures.sequences.sequence import Sequence
from ...recording.register import records
from ...recording.register.database import reading, register_path, writing
from ...recording.register.labels import JobLabel
from ...recording.register.records import Item, Job, Json, Template
from ...sim.core.errors import SimulationError
from ..runs import preflight
from ..runs.rehearsal import rehearse
from . import customers
from .customers import clean_text, existing
from .following import follow
from .needs import needs_of
from .plans import Plan, Point, checked_plan, compose, is_one_step
from .tolerances import main_result, requirement_of

__all__ = ["Checked", "Draft", "Job", "Plan", "Point"]

_MOST_FLAGS = 6


@dataclass(frozen=True)
class Draft:
    item: int
    bench: Path
    plan: Plan
    simulate: bool = False
    """As `--sim`. It is false for a bench that `sim serve` serves."""
    received: date | None = None
    condition: str = ""
    """The item's state on receipt."""
    remarks: str = ""
    speed: float | None = None
    """With `simulate`: so many times real time. By default as fast as can be."""

    @classmethod
    def of(cls, job: Job) -> "Draft":
        if job.item is None:
            raise InputError(f"Job {job.id} is a sequence file, and has no customer's item.")
        work: Any = {**job.work, "plan": Plan.of(job.work["plan"])}
        work["received"] = work["received"] and date.fromisoformat(work["received"])
        return cls(job.item, job.bench, simulate=job.simulate, **work)

    @property
    def work(self) -> Json:
        """What has no column of its own in the register."""
        return {k: v for k, v in asdict(self).items() if k not in ("item", "bench", "simulate")}


@dataclass(frozen=True)
class Checked:
    problems: tuple[InputError, ...] = ()
    warnings: tuple[str, ...] = ()
    duration: float = 0.0
    visits: tuple[tuple[float, str], ...] = ()
    """The seconds from the start at which a person is needed, and what for."""
    needs: Json = field(default_factory=dict, repr=False)


def check_job(lab: Path, draft: Draft, in_full: bool = False) -> Checked:
    """Contacts no instrument. It takes each step through the simulator to find the prompts.

    `in_full` also rehearses the whole job, and warns of the flags that it would get.
    """
    try:
        checked = prepared(lab, draft, None, register_path(lab).with_name("session.h5"))
    except InputError as error:
        return Checked((error,))
    if checked.problems:
        return Checked(tuple(checked.problems), tuple(checked.warnings))
    needs = needs_of(checked.sound(), draft.simulate, draft.speed)
    visits = tuple(needs.visits_from(0.0))
    warnings = (*checked.warnings, *(_foreseen_flags(checked) if in_full else ()))
    return Checked((), warnings, needs.duration, visits, asdict(needs))


def _foreseen_flags(checked: preflight.Checked) -> list[str]:
    try:
        steps = rehearse(checked).steps
    except (InputError, SimulationError):  # a model may have no twin
        return []
    flags = dict.fromkeys(flag for step in steps for flag in step["flags"])
    return [f"A trial on the simulator was flagged: {flag}" for flag in list(flags)[:_MOST_FLAGS]]


def cleaned(draft: Draft, item: Item) -> Draft:
    texts: Any = {k: clean_text(getattr(draft, k), (k,), True) for k in ("condition", "remarks")}
    return replace(draft, plan=checked_plan(draft.plan, item.kind), **texts)


def sequence_path(lab: Path, number: int) -> Path:
    """Where a job's sequence would lie. Only its session holds the text."""
    return register_path(lab).with_name(f"job-{number}.toml")


def prepared(lab: Path, draft: Draft, job: Job | None, out: Path) -> preflight.Checked:
    """The run's own check, with the item and the bench as they are saved now."""
    item = customers.item(lab, draft.item)
    owner, plan = customers.customer(lab, item.customer), cleaned(draft, item).plan
    uid, number = (job.uid, job.id) if job else ("", 0)
    label = JobLabel(uid, number, owner.name, item.name, f"{item.title} {item.maker}".strip())
    composed = compose(item, plan, draft.bench, sequence_path(lab, number), label)
    checked = preflight.check(composed.sequence, composed.bench, preflight.Use(out, draft.simulate))
    problems = [composed.in_the_jobs_terms(problem) for problem in checked.problems]
    if checked.sequence:
        problems += _point_problems(checked.sequence, composed.name, item, plan)
    checked.problems = list({str(problem): problem for problem in problems}.values())
    checked.warnings = [_about_the_item(text, composed.name) for text in checked.warnings]
    if checked.bench and composed.name in checked.bench.items:
        checked.warnings += _shared_channels(checked.bench.items, composed.name)
    return checked


def job(lab: Path, number: int) -> Job:
    follow(lab)
    with reading(register_path(lab)) as register:
        return existing(register, Job, number)


def jobs(lab: Path, item: int | None = None) -> list[Job]:
    """Oldest first, ended ones included."""
    follow(lab)
    where = "status != 'removed' AND (? IS NULL OR item = ?)"
    with reading(register_path(lab)) as register:
        return records.select(register, Job, where, (item, item))


def draft_of(lab: Path, number: int) -> Draft:
    return Draft.of(job(lab, number))


def last_draft(lab: Path, item: int) -> Draft | None:
    """What a returning item starts from. What belonged to the last visit is left out."""
    if not (earlier := jobs(lab, item)):
        return None
    draft = Draft.of(earlier[-1])
    connection = {k: v for k, v in draft.plan.connection.items() if k != "off_mains_since"}
    plan = replace(draft.plan, connection=connection)
    return replace(draft, plan=plan, received=None, condition="", remarks="")


def save_template(lab: Path, name: str, kind: str, plan: Plan) -> None:
    """It takes the place of one with the same name."""
    if not (name := clean_text(name, ("name",))):
        raise InputError.at("missing. Give the template a name.", place=("name",))
    stored = asdict(checked_plan(plan, kind))
    with writing(register_path(lab)) as register:
        old = records.select(register, Template, "name = ?", (name,))
        records.save(register, Template(name, kind, stored, old[0].id if old else 0))


def templates(lab: Path, kind: str | None = None) -> dict[str, Plan]:
    with reading(register_path(lab)) as register:
        found = records.select(register, Template, "coalesce(?, kind) = kind", (kind,))
    return {one.name: Plan.of(one.plan) for one in sorted(found, key=lambda one: one.name)}


def remove_template(lab: Path, name: str) -> None:
    if name not in templates(lab):
        raise InputError(f"The register has no template {name!r}.")
    with writing(register_path(lab)) as register:
        for one in records.select(register, Template, "name = ?", (name,)):
            records.delete(register, one)


def _point_problems(sequence: Sequence, name: str, item: Item, plan: Plan) -> Iterator[InputError]:
    for number, point in enumerate(plan.points):
        step = sequence.steps[0 if is_one_step(plan) else number]
        expected = step.procedure.expected(step.setup, step.settings)
        if not expected:  # a plug-in need not tell its results beforehand
            continue
        what = main_result(plan, number, [one for one in expected if one.artefact == name])
        if what is None:
            message = f"with these settings, {step.procedure.title} gives no result here."
            yield InputError.at(message, place=("points", number, "level"))
        elif point.is_judged:
            try:
                requirement_of(plan, number, item, what)
            except InputError as error:
                yield error


def _shared_channels(items: Mapping[str, Spec], name: str) -> Iterator[str]:
    """A like standard that is still on the item's channel would be measured in its place."""

    def channels(item: Spec) -> set[int]:
        wired = (n for output in getattr(item, "outputs", ()) for n in output.channels)
        return {*wired, getattr(item, "channel", None) or 0} - {0}

    own = items[name]
    for other in (one for one in items.values() if one.kind == own.kind and one is not own):
        for channel in sorted(channels(own) & channels(other)):
            yield f"The bench has {other.name} on channel {channel}. Put {name} in its place."


def _about_the_item(warning: str, name: str) -> str:
    if warning.startswith(f"{name} has no limits"):
        return warning.partition(" Add limits")[0] + " Enter the item's limits."
    return warning
