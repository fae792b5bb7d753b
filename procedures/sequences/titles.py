"""What people call each step: "1 GΩ at 5 V". The stored names stay as they are, for programs."""

import contextlib
import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...analysis.fields import Model, unit_of
from ...analysis.quantities import format_duration, format_quantity
from ...recording.session import RunRecord
from ..items import Spec, specs_in
from ..results import has_reduction, procedure_of, stored_models
from ..toolkit.procedure import Procedure
from .sequence import Sequence as Steps
from .sequence import Step
from .waits import Wait

_REPEAT = re.compile(r"( \((round )?\d+ of \d+\))*$")
_QUANTITY = re.compile(r"[+−-]?[\d.]+([eE][+-]?\d+)? ?\S{0,5}")
_EXCITATIONS = ("voltage", "current")
_MOST_DIFFERENCES, _MOST_LISTED = 2, 3


@dataclass
class _Draft:
    text: str
    repeat: str = ""
    method: str = ""
    """Its procedure's title, where the text does not tell that."""
    known: dict[str, str] = field(default_factory=dict)
    """What it measures, at which level, and by which procedure."""
    models: tuple[Model, ...] = ()

    @functools.cached_property
    def facts(self) -> dict[str, str]:
        """Each role and setting in words, the most telling first."""
        keys = ((n, model, key) for n, model in enumerate(self.models) for key, _ in model)
        return self.known | {f"{n}.{key}": _fact(model, key) for n, model, key in keys}


def step_titles(steps: Iterable[Step | Wait | RunRecord]) -> list[str]:
    """Of a sequence's items or a session's runs. No two are alike, and a user's own name stays."""
    drafts = [_draft(step) for step in steps]
    if len({draft.known["procedure"] for draft in drafts if draft.known}) > 1:
        for draft in (draft for draft in drafts if draft.method):
            draft.text = f"{draft.method}: {draft.text}"
    for alike in _alike(drafts):
        _tell_apart(alike)
    for alike in _alike(drafts):
        for number, draft in enumerate(alike, start=1):
            draft.repeat += f" ({number} of {len(alike)})"
    return [draft.text + draft.repeat for draft in drafts]


def table_titles(sequence: Steps) -> dict[int, str]:
    """Of each [[steps]] table that measures, by its number."""
    tables = defaultdict(list)
    for item, title in zip(sequence.items, step_titles(sequence.items), strict=True):
        if isinstance(item, Step):
            tables[item.place[1]].append(title)
    return {number: _joint_title(titles) for number, titles in tables.items()}


def _joint_title(titles: Sequence[str]) -> str:
    """Of one table's sweep and repeats: "1 GΩ at 2 V and 5 V"."""
    distinct = list(dict.fromkeys(_REPEAT.sub("", title, count=1) for title in titles))
    if len(distinct) == 1:
        return distinct[0] if titles[1:] else titles[0]
    columns = zip(*(title.split(" ") for title in distinct), strict=False)
    shared = [words[0] for words in itertools.takewhile(lambda w: len(set(w)) == 1, columns)]
    if shared and _QUANTITY.fullmatch(shared[-1]):  # a number stays with its unit
        shared.pop()
    stem = "".join(f"{word} " for word in shared)
    return stem + _listed([title[len(stem) :] for title in distinct])


def _alike(drafts: Sequence[_Draft]) -> list[list[_Draft]]:
    groups = defaultdict(list)
    for draft in drafts:
        groups[draft.text + draft.repeat].append(draft)
    return [group for group in groups.values() if len(group) > 1]


def _tell_apart(drafts: Sequence[_Draft]) -> None:
    """By as few facts as will do."""
    chosen: list[str] = []

    def kinds(keys: Sequence[str]) -> int:
        return len({tuple(draft.facts.get(key) for key in keys) for draft in drafts})

    for key in dict.fromkeys(key for draft in drafts for key in draft.facts):
        if len(chosen) < _MOST_DIFFERENCES and kinds([*chosen, key]) > kinds(chosen):
            chosen.append(key)
    for draft in drafts:
        draft.text = ", ".join(filter(None, (draft.text, *map(draft.facts.get, chosen))))


def _draft(step: Step | Wait | RunRecord) -> _Draft:
    # A plug-in may be absent, or have settings of any form. Its step then keeps its name.
    with contextlib.suppress(Exception):
        if isinstance(step, Step):
            return _measurement(step.name, step.procedure, step.setup, step.settings)
        if isinstance(step, RunRecord) and has_reduction(step):
            return _measurement(step.name, procedure_of(step), *stored_models(step)[:2])
    return _Draft(step.name)


def _measurement(
    name: str, procedure: Procedure[Any, Any], setup: Model, settings: Model
) -> _Draft:
    stem = _REPEAT.sub("", name, count=1)
    repeat, subjects = name[len(stem) :], _subjects(procedure, setup, settings)
    excitation = _excitation(settings)
    facts = {"subject": _listed([item.name for item in subjects]), "excitation": excitation}
    facts["procedure"] = procedure.title
    draft = functools.partial(_Draft, repeat=repeat, known=facts, models=(setup, settings))
    own = stem
    while (shorter := own.rpartition(", "))[0] and _is_swept(shorter[2], setup, settings):
        own = shorter[0]
    if own != procedure.title:
        swept = stem[len(own) :]
        for key, _ in settings:
            swept = swept.replace(f", {key} ", f", {_words(key)} ")
        return draft(own + swept)
    what = _listed([_nominal(item) or item.name for item in subjects])
    if not what:
        return draft(f"{procedure.title} {excitation}".strip())
    if not excitation:
        return draft(f"{procedure.title}: {what}")
    return draft(f"{what} {excitation}", method=procedure.title)


def _is_swept(label: str, setup: Model, settings: Model) -> bool:
    """Whether a sweep, and no person, has put this after a step's name."""
    names = {item.name for item in specs_in(setup)}
    return (
        all(map(_QUANTITY.fullmatch, label.split(" and ")))
        or names.issuperset(label.split(" and "))
        or any(label == value or label.startswith(f"{key} ") for key, value in settings)
    )


def _subjects(procedure: Procedure[Any, Any], setup: Model, settings: Model) -> list[Spec]:
    """The items that it measures."""
    names = {result.artefact for result in procedure.expected(setup, settings)}
    return [item for item in specs_in(setup) if item.name in names]


def _nominal(item: Spec) -> str:
    is_resistor = "nominal" in type(item).model_fields and unit_of(type(item), "nominal") == "Ω"
    return format_quantity(dict(item)["nominal"], "Ω", 9) if is_resistor else ""


def _excitation(settings: Model) -> str:
    if own := getattr(settings, "unusual_excitation", ""):
        return f"at {own}"
    values = dict(settings)
    for key in _EXCITATIONS:
        if isinstance(values.get(key), float):
            return f"at {_value(values[key], unit_of(type(settings), key))}"
    if levels := getattr(settings, "voltages", None):
        if len(levels) == 1:
            return f"at {_value(levels[0], 'V')}"
        signs = "±" if min(levels) < 0 < max(levels) else "−" * (max(levels) < 0)
        return f"up to {signs}{_value(max(map(abs, levels)), 'V')}"
    return ""


def _fact(model: Model, key: str) -> str:
    value = getattr(model, key)
    if isinstance(value, bool):
        return _words(key) if value else f"without {_words(key)}"
    text = _value(value, unit_of(type(model), key))
    return text and f"{_words(key)} {text}"


def _value(value: Any, unit: str) -> str:
    if isinstance(value, tuple | list):
        return _listed([_value(part, unit) for part in value])
    if isinstance(value, float) and unit == "s" and value >= 120 and value % 60 == 0:
        return format_duration(value).removesuffix(" 0 s").removesuffix(" 0 min")
    if isinstance(value, float):
        return format_quantity(value, unit, 9).replace("-", "−") if unit else f"{value:.9g}"
    if isinstance(value, Model):
        return str(getattr(value, "name", ""))
    return "" if value is None else str(value)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        return f"{names[0]} and {len(names) - 1} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def _words(key: str) -> str:
    return "NPLC" if key == "nplc" else key.replace("_", " ")
