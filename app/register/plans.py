"""From a job's item and table of points to the bench and sequence that its run is given.

The item is added to the saved bench's text only for that run, so the session holds all of it.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import tomlkit

from ...analysis.conformity import RULES, Rule
from ...analysis.errors import InputError, Place, suggest
from ...analysis.toml_file import TomlFile
from ...procedures.bench import Bench
from ...procedures.catalogue import all_procedures
from ...procedures.sequences.later_bench import JOB_ITEM_MARK
from ...procedures.toolkit.procedure import Procedure
from ...recording.register.labels import JobLabel
from ...recording.register.records import Item, Json
from .customers import clean_text
from .methods import as_toml, is_connection, item_role, level_key, method_on, spec_of, takes_several

_MOST_POINTS = 200
_CELLS = ("level", "tolerance", "nominal", "lower", "upper")


@dataclass(frozen=True)
class Point:
    level: str = ""
    """Such as "10 V". Without it, the procedure's own."""
    tolerance: str = ""
    """Such as "50 ppm", about `nominal`. Or else give `lower`, `upper` or both."""
    nominal: str = ""
    """By default the item's."""
    lower: str = ""
    upper: str = ""
    settings: Json = field(default_factory=dict)
    """For this point alone; so too `roles`."""
    roles: Json = field(default_factory=dict)

    @property
    def is_judged(self) -> bool:
        return bool(self.tolerance or self.lower or self.upper)


@dataclass(frozen=True)
class Plan:
    procedure: str
    points: tuple[Point, ...]
    settings: Json = field(default_factory=dict)
    roles: Json = field(default_factory=dict)
    """Items in place of the bench's usual ones; "" leaves an optional role empty."""
    connection: Json = field(default_factory=dict)
    """Keys of the item that say where it is connected, such as its channel."""
    rule: Rule = "guard-band"
    specification: str = "The customer's requirement"
    high_voltage_in_advance: bool = False

    @classmethod
    def of(cls, stored: Json) -> "Plan":
        points = tuple(Point(**point) for point in stored["points"])
        return cls(**{**stored, "points": points})


@dataclass(frozen=True)
class Composed:
    bench: TomlFile
    sequence: TomlFile
    name: str
    """The item's, on this bench."""
    kind: str
    plan: Plan

    def in_the_jobs_terms(self, error: InputError) -> InputError:
        """Nobody wrote these texts, so an error in them is moved to the job's own field."""
        place: Any = error.place
        plan = self.plan
        if error.file == self.sequence.path:
            step = place[1] if len(place) > 1 and isinstance(place[1], int) else 0
            place, key = place[2:], place[3] if len(place) > 3 else ""
            procedure = procedure_of(plan)
            if place[:2] == ("settings", level_key(procedure)):
                step = place[2] if len(place) > 2 and isinstance(place[2], int) else step
                place = ("points", step, "level")
            elif key and key in getattr(plan.points[step], str(place[0]), ()):
                place = ("points", step, *place)
        elif place[:2] == ("standards", self.name):
            place = ("connection" if is_connection(self.kind, place[2:]) else "keys", *place[2:])
        else:
            return error
        return InputError.at(error.reason, place=place)


def procedure_of(plan: Plan) -> Procedure[Any, Any]:
    if plan.procedure not in (known := all_procedures()):
        hint = suggest(plan.procedure, known)
        raise InputError.at(f"unknown method {plan.procedure!r}. {hint}", place=("procedure",))
    return known[plan.procedure]


def is_one_step(plan: Plan) -> bool:
    """Whether the procedure takes all the levels at once, as a divider's does."""
    procedure = procedure_of(plan)
    return takes_several(procedure.settings, level_key(procedure))


def step_name(plan: Plan, number: int) -> str:
    """Of the step that measures this point. No two are alike."""
    if is_one_step(plan):
        return procedure_of(plan).title
    level = plan.points[number].level
    return f"Point {number + 1}" + f", {level}" * bool(level)


def checked_plan(plan: Plan, kind: str) -> Plan:
    """As far as it can be judged with no bench and no item."""
    procedure = procedure_of(plan)
    if not item_role(procedure, spec_of(kind)):
        message = f"{procedure.title} does not calibrate a {kind}. Choose another method."
        raise InputError.at(message, place=("procedure",))
    if not 0 < len(plan.points) <= _MOST_POINTS:
        raise InputError.at(f"a job has 1 to {_MOST_POINTS} points.", place=("points",))
    if plan.rule not in RULES:
        raise InputError.at(f"unknown rule. {suggest(plan.rule, RULES)}", place=("rule",))
    stored = as_toml(asdict(plan), ())
    stored["specification"] = clean_text(plan.specification, ("specification",))
    for place in _places_in(stored["connection"], ()):
        if not is_connection(kind, place):  # or a job could lift the item's limits
            message = "this says nothing of the connection. Enter it with the item."
            raise InputError.at(message, place=("connection", *place))
    for number, point in enumerate(stored["points"]):
        point |= {key: clean_text(point.get(key, ""), ("points", number, key)) for key in _CELLS}
        if point["level"] and not level_key(procedure):
            message = f"{procedure.title} has no level. Leave this empty."
            raise InputError.at(message, place=("points", number, "level"))
        if is_one_step(plan) and (point["settings"] or point["roles"] or not point["level"]):
            message = f"{procedure.title} takes a level for each point, and one setting for all."
            raise InputError.at(message, place=("points", number, "level"))
    return Plan.of(stored)


def compose(item: Item, plan: Plan, bench: Path, sequence: Path, label: JobLabel) -> Composed:
    """`sequence` only says where that text belongs; no file is written."""
    saved, procedure = Bench.read(bench), procedure_of(plan)
    method = method_on(saved, procedure, spec_of(item.kind))
    if method.lacks:
        message = f"this bench cannot do {method.title}. It lacks: {' '.join(method.lacks)}"
        raise InputError.at(message, place=("procedure",))
    taken = {*saved.general.instruments, *saved.general.standards, "room"}
    names = (item.name + "-item" * n for n in itertools.count())
    name = next(name for name in names if name not in taken)
    table = {"kind": item.kind, "description": item.description, "serial": item.serial}
    table |= _laid_over(item.keys, plan.connection)
    roles = {role.name: role.usual for role in method.roles if role.usual} | dict(plan.roles)
    own = {method.role: [name] if takes_several(procedure.setup, method.role) else name}
    levels: list[Any] = [point.level for point in plan.points]
    points = (
        [(plan.points[0], levels)] if is_one_step(plan) else zip(plan.points, levels, strict=True)
    )
    steps = [
        {
            "name": step_name(plan, number),
            "procedure": procedure.name,
            "roles": {**roles, **point.roles, **own},
            "settings": {**plan.settings, **point.settings}
            | ({method.level_key: level} if level else {}),
        }
        for number, (point, level) in enumerate(points)
    ]
    general = {"name": f"Job {label.number}: {item.title}", "bench": bench.absolute().as_posix()}
    general |= {"high_voltage_in_advance": plan.high_voltage_in_advance, "steps": steps}
    text = replace(label, item=name).line + tomlkit.dumps(general)
    return Composed(
        _with_item(saved.file, name, table), TomlFile.parse(text, sequence), name, item.kind, plan
    )


def _with_item(saved: TomlFile, name: str, table: dict[str, Any]) -> TomlFile:
    """At the end, so that the saved file's lines keep their numbers."""
    added = tomlkit.dumps({"standards": {name: table}})
    with contextlib.suppress(InputError):
        return TomlFile.parse(saved.text + JOB_ITEM_MARK + added, saved.path)
    # An inline table of standards cannot be added to.
    data = saved.data | {"standards": saved.data["standards"] | {name: table}}
    return TomlFile.parse(tomlkit.dumps(data), saved.path)


def _places_in(value: Any, place: Place) -> Iterator[Place]:
    if place and not isinstance(value, dict | list):
        yield place
    elif isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _places_in(part, (*place, key))


def _laid_over(under: Any, over: Any) -> Any:
    """Tables key by key, and lists of tables, such as a Zener's outputs, in order."""
    if isinstance(under, Mapping) and isinstance(over, Mapping):
        return {**under, **{key: _laid_over(under.get(key), new) for key, new in over.items()}}
    if isinstance(under, list) and isinstance(over, list) and all(type(x) is dict for x in over):
        return [_laid_over(*pair) for pair in itertools.zip_longest(under, over, fillvalue={})]
    return over
