"""Which kinds of item a customer can bring, and how a bench can calibrate each."""

import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...analysis.errors import InputError, Place, suggest
from ...analysis.fields import TYPED, Unit
from ...analysis.toml_file import DEEPEST, first_problem
from ...procedures.bench import Bench
from ...procedures.catalogue import all_procedures, all_specs
from ...procedures.items import Spec, StandardSpec
from ...procedures.toolkit.procedure import Procedure

_FIXTURES = ("bath", "josephson array", "conventional array")
"""Standards that are part of a bench, and that nobody brings."""
_OWN_COLUMNS = ("name", "laboratory", "description", "serial", "due", "from_scale")
# A divider's arms are standards of a bench, so a customer's divider has none.
_OWN_COLUMNS += ("high_arm", "low_arm", "leakage", "measured")
_OF_THE_VISIT = ("channel", "current_channel", "channels", "off_mains_since")
_OF_THE_VISIT += ("thermistor_channel",)
_LEVEL_KEYS = ("voltage", "current", "levels", "voltages", "currents", "level")
_MEASURED = re.compile(r"to (be )?(measur|calibrat)|under test|unknown|\bdut\b|\buut\b", re.I)
_KNOWN = re.compile(r"reference|\bknown", re.I)


@dataclass(frozen=True)
class Role:
    name: str
    description: str
    choices: tuple[str, ...]
    """The items of the bench that can fill it."""
    usual: str | list[str] | None
    """What fills it unless the job says otherwise."""
    is_required: bool


@dataclass(frozen=True)
class Method:
    procedure: str
    title: str
    role: str
    """The one that the customer's item fills."""
    level_key: str
    """The setting that a point's level fills; empty if there is none."""
    level_unit: str
    roles: tuple[Role, ...]
    """The others."""
    lacks: tuple[str, ...]
    """What the bench would need as well. With none, it can do this."""
    is_set_up: bool = False
    """Whether the bench file has roles for it."""


def item_kinds() -> dict[str, type[Spec]]:
    procedures = all_procedures().values()
    return {
        kind: spec
        for kind, spec in all_specs().items()
        if kind not in _FIXTURES and any(item_role(one, spec) for one in procedures)
    }


def spec_of(kind: str) -> type[Spec]:
    if kind not in (kinds := item_kinds()):
        raise InputError.at(f"unknown kind {kind!r}. {suggest(kind, kinds)}", place=("kind",))
    return kinds[kind]


def item_keys(kind: str) -> list[str]:
    apart = (*_OWN_COLUMNS, *connection_keys(kind))
    return [key for key in spec_of(kind).model_fields if key not in apart]


def connection_keys(kind: str) -> list[str]:
    """Those that belong to a visit to the bench, and so to a job."""
    fields = (pair for pair in spec_of(kind).model_fields.items() if pair[0] not in _OWN_COLUMNS)
    return [key for key, one in fields if key in _OF_THE_VISIT or any(_specs_in(one.annotation))]


def is_connection(kind: str, place: Place) -> bool:
    """Whether this key of an item belongs to a job, as the channels of a Zener's output do."""
    return bool(set(place[:1]) & set(connection_keys(kind)) or set(place) & set(_OF_THE_VISIT))


def checked_keys(kind: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """An item's keys, as far as they can be judged with no bench."""
    spec, keys = spec_of(kind), as_toml(keys, ("keys",))
    for key in keys.keys() & set(_OWN_COLUMNS):
        raise InputError.at("this is no key of a customer's item. Remove it.", place=("keys", key))
    try:
        spec.model_validate(keys, context=TYPED)
    except ValidationError as failure:
        errors = [error for error in failure.errors() if not is_connection(kind, error["loc"])]
        # A list counts as too short where its entries fail, if only for want of a channel.
        inner = {error["loc"][:-2] for error in failure.errors()}
        if errors := [e for e in errors if e["type"] != "too_short" or e["loc"] not in inner]:
            place, message = first_problem(errors, spec)
            raise InputError.at(message, place=("keys", *place)) from None
    return dict(keys)


def as_toml(value: Any, place: Place) -> Any:
    """Without the keys that are None; refuses what a bench or sequence file could not hold."""
    if len(place) > DEEPEST // 2:
        raise InputError.at("this is nested too deeply.", place=place[:2])
    if isinstance(value, Mapping):
        return {str(k): as_toml(v, (*place, str(k))) for k, v in value.items() if v is not None}
    if isinstance(value, list | tuple):
        return [as_toml(one, (*place, n)) for n, one in enumerate(value)]
    if not isinstance(value, str | int | float | date | time):
        raise InputError.at(f"{value!r} is neither text, a number nor a date.", place=place)
    if isinstance(value, str) and re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", value):
        raise InputError.at("it holds an unprintable character. Type it afresh.", place=place)
    return value


def methods_for(bench: Path, kind: str) -> list[Method]:
    """Those that the bench is set up for come first, and those that it cannot do last."""
    whole, spec = Bench.read(bench), spec_of(kind)
    # A job has one step, so there are no earlier ones to build on.
    able = (one for one in all_procedures().values() if item_role(one, spec) and not one.builds_on)
    found = [method_on(whole, procedure, spec) for procedure in able]
    return sorted(found, key=lambda m: (bool(m.lacks), not m.is_set_up))


def method_on(bench: Bench, procedure: Procedure[Any, Any], spec: type[Spec]) -> Method:
    own = item_role(procedure, spec)
    usual = bench.general.roles.get(procedure.name) or procedure.usual_roles(
        [*bench.items.values()]
    )
    names = [name for name in procedure.setup.model_fields if name != own]
    roles = [_role(bench, procedure, name, usual.get(name)) for name in names]
    lacks, needed = [], [role for role in roles if role.is_required]
    for role in needed:
        rivals = [other for other in needed if set(other.choices) <= set(role.choices)]
        if not role.choices or len(role.choices) < sum(bool(one.choices) for one in rivals):
            lacks.append(role.description or role.name.replace("_", " "))
    key = level_key(procedure)
    unit = next(_units_in(_hints(procedure.settings).get(key)), "")
    named = (procedure.name, procedure.title, own, key, unit)
    return Method(*named, tuple(roles), tuple(lacks), procedure.name in bench.general.roles)


def item_role(procedure: Procedure[Any, Any], spec: type[Spec]) -> str:
    """The role in which the procedure calibrates such an item; empty if it does not."""
    roles, told = {}, {}
    for name, field in procedure.setup.model_fields.items():
        if kinds := tuple(one for one in _specs_in(field.annotation) if _is_brought(one)):
            roles[name], told[name] = kinds, f"{name.replace('_', ' ')} {field.description or ''}"
    measured = [name for name in roles if _MEASURED.search(told[name])]
    required = (name for name in roles if procedure.setup.model_fields[name].is_required())
    measured = measured or [name for name in required if not _KNOWN.search(told[name])][::-1]
    return next((name for name in measured if issubclass(spec, roles[name])), "")


def level_key(procedure: Procedure[Any, Any]) -> str:
    hints = _hints(procedure.settings)
    quantities = [key for key in procedure.settings.model_fields if any(_units_in(hints[key]))]
    electrical = (key for key in quantities if next(_units_in(hints[key])) in ("V", "A"))
    return next((key for key in _LEVEL_KEYS if key in quantities), next(electrical, ""))


def takes_several(model: Any, key: str) -> bool:
    return bool(key) and typing.get_origin(model.model_fields[key].annotation) in (tuple, list)


def _role(bench: Bench, procedure: Procedure[Any, Any], name: str, usual: Any) -> Role:
    field, choices = procedure.setup.model_fields[name], []
    for item in bench.items if any(_specs_in(field.annotation)) else ():
        try:
            bench.resolve(procedure.setup, {name: item}, bench.file, ())
        except InputError:
            continue
        choices.append(item)
    if usual is None and field.is_required() and len(choices) == 1:
        usual = choices if takes_several(procedure.setup, name) else choices[0]
    return Role(name, field.description or "", tuple(choices), usual, field.is_required())


def _is_brought(spec: type[Spec]) -> bool:
    return issubclass(spec, StandardSpec) and getattr(spec, "kind", "") not in _FIXTURES


def _hints(model: type) -> dict[str, Any]:
    return typing.get_type_hints(model, include_extras=True)


def _parts_of(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts_of(argument)


def _specs_in(annotation: Any) -> Iterator[type[Spec]]:
    classes = (p for p in _parts_of(annotation) if isinstance(p, type) and not typing.get_args(p))
    return (one for one in classes if issubclass(one, Spec))


def _units_in(annotation: Any) -> Iterator[str]:
    return (part.symbol for part in _parts_of(annotation) if isinstance(part, Unit))
