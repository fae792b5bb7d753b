"""The items and the equipment, and a certificate's words for their names on the bench."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel

from ....analysis.quantities import format_quantity
from ....procedures.equipment.divider import DividerSpec
from ....procedures.equipment.divider_arms import measurement_of
from ....procedures.equipment.hamon import HamonSpec
from ....procedures.equipment.josephson_array import ArraySpec
from ....procedures.items import UNUSED_ITEMS, Spec, StandardSpec, active_fields
from ..content import Equipment, Item
from ..details import ItemDetails
from ..wording import Wording
from .sources import Run, items_of

_KINDS = {
    "zener": "Zener voltage standard",
    "zener bank": "Zener bank",
    "josephson array": "Josephson array",
    "conventional array": "conventional Josephson array",
    "ulca": "current amplifier",
}
_ROLES = {
    "ulca": "current amplifier",
    "meters": "meter",
    "other_references": "reference",
    "sensors": "sensor",
    "instrument": "meter",
    "unknown_source": "source for the item",
    "unknown_meter": "meter for the item",
    "reference_source": "source for the reference",
    "reference_meter": "meter for the reference",
}
_ARTICLE = re.compile(r"\b(?:the|an?|its|each|this|that|no|every|one) $", re.IGNORECASE)
_ADVICE_TO_THE_OPERATOR = " Add it to the bench file."
_KEY_OF_A_FILE = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b")
# A meter is a reference where its calibration gives more than this part of the uncertainty.
_MATTERS = 0.1
_SHORTEST_SERIAL = 3
_BLANK = ItemDetails()


class Names:
    """Puts a certificate's words in place of the bench's names, in what a run says."""

    def __init__(
        self, shown: Mapping[str, str], hidden: Mapping[str, str], wording: Wording
    ) -> None:
        self._shown, self._all, self._wording = shown, {**hidden, **shown}, wording
        longest_first = sorted(self._all, key=len, reverse=True)
        self._pattern = re.compile(
            rf"(?<![\w-])(?:{'|'.join(map(re.escape, longest_first))})(?!\w)"
        )

    def concerns_only_others(self, text: str) -> bool:
        named = {found[0] for found in self._names_in(text)}
        return bool(named) and not named & self._shown.keys()

    def names_others(self, text: str) -> bool:
        return any(found[0] not in self._shown for found in self._names_in(text))

    def in_name(self, text: str) -> str:
        return self._renamed(text, lambda words: words)

    def in_sentence(self, text: str) -> str:
        """A flag is translated whole or not at all."""
        return self.in_name(self._wording.term(text)).removesuffix(_ADVICE_TO_THE_OPERATOR)

    def in_phrase(self, text: str) -> str:
        return self._renamed(text, self._wording.phrases)

    def _renamed(self, text: str, translate: Callable[[str], str]) -> str:
        def plain(words: str) -> str:
            return translate(_KEY_OF_A_FILE.sub(lambda key: key[0].replace("_", " "), words))

        parts, end = [], 0
        for found in self._names_in(text):
            parts += (plain(text[end : found.start()]), self._all[found[0]])
            end = found.end()
        return "".join(parts) + plain(text[end:])

    def _names_in(self, text: str) -> Iterator[re.Match[str]]:
        """A name may also be a word, a unit or a number: "reference", "a", "V", "10"."""
        for found in self._pattern.finditer(text):
            name, before, after = found[0], text[: found.start()], text[found.end() :]
            if name.isdigit() and len(name) > 4:
                is_name = not re.search(r"\d[.,]$", before) and not re.match(r"[.,]\d", after)
            elif name.isdigit() or (name.isalpha() and len(name) < 3):
                is_placed = not before or bool(re.search(r"\D (of|for) $", before))
                is_name = is_placed and not re.match(r"[.,]\d| \S{0,2}[VAΩ%K]\b", after)
                is_name = is_name and (name not in ("a", "A") or not after.startswith(" "))
            else:
                is_name = not (name.isalpha() and name.islower() and _ARTICLE.search(before))
            if is_name or name == text or (not before and re.match(" (is|has|was|states) ", after)):
                yield found


class Inventory:
    """Numbers the items and the equipment of some runs, and leaves out other customers' items."""

    def __init__(
        self, runs: Sequence[Run], stated: Mapping[str, ItemDetails], wording: Wording
    ) -> None:
        self._wording, self._stated = wording, stated
        self.items: dict[str, Item] = {}
        self._listed: dict[tuple[object, ...], Equipment] = {}
        for run in runs:
            for name in (result.measurand.artefact for result in run.results):
                self._add_item(name, run.spec_of(name), stated.get(name, _BLANK))
        self._used = {run: self._used_in(run) for run in runs}
        self.names = {run: self._names_in(run) for run in runs}

    @property
    def equipment(self) -> tuple[Equipment, ...]:
        return tuple(self._listed.values())

    def equipment_of(self, runs: Sequence[Run]) -> tuple[Equipment, ...]:
        return tuple(dict.fromkeys(one for run in runs for _, one in self._used[run]))

    def untraced(self) -> tuple[Equipment, ...]:
        lacking = {
            one
            for run, used in self._used.items()
            for spec, one in used
            if not spec.certificate.strip() and spec in _references(run, [s for s, _ in used])
        }
        return tuple(one for one in self.equipment if one in lacking)

    def _add_item(self, name: str, spec: Spec | None, stated: ItemDetails) -> None:
        known = {"description": self._wording("channel", name=name)}
        if spec:
            known = {"description": self._description(spec), "serial": spec.serial}
            known["model"] = getattr(spec, "model", "")
        before = self.items.get(name)
        known |= before.details.model_dump(exclude_defaults=True) if before else {}
        details = ItemDetails(**known | stated.model_dump(exclude_defaults=True))
        number = before.number if before else len(self.items) + 1
        self.items[name] = Item(number, self._wording("item", number=number), details)

    def _used_in(self, run: Run) -> list[tuple[Spec, Equipment]]:
        measured = set(items_of(run.record))
        # A log's channel may have its meter's name. Its mean rests on that meter all the same.
        logging = {r.measurand.artefact for r in run.results if r.measurand.quantity[:5] == "mean "}
        used: dict[str, tuple[Spec, Equipment]] = {}
        for role, owner, spec in _roles((run.setup, run.room), measured - self.items.keys()):
            if spec.name in run.record.notes.get(UNUSED_ITEMS, ()):
                continue
            if spec.name in used or (spec.name in measured and spec.name not in logging):
                continue
            spec = self._as_measured(spec, run.spec_of(owner))
            facts = (getattr(spec, "model", ""), spec.serial, spec.certificate.strip())
            role = self._wording.phrases(_ROLES.get(role, role.replace("_", " ")))
            if owner in used or owner in self.items:
                whose = f"[{used[owner][1].number}]" if owner in used else self.items[owner].label
                role = self._wording("serves", role=role, owner=whose)
            one = Equipment(0, self._description(spec), *facts, spec.calibrated, spec.due, role)
            identity = (spec.serial or spec.name, replace(one, used_as=""))
            one = self._listed.setdefault(identity, replace(one, number=len(self._listed) + 1))
            used[spec.name] = spec, one
        return list(used.values())

    def _as_measured(self, spec: Spec, owner: Spec | None) -> Spec:
        """An arm whose value comes from a session does not rest on its own earlier certificate."""
        if not (found := isinstance(owner, DividerSpec) and measurement_of(spec, owner)):
            return spec
        numbers, day = ", ".join(found.traced_to), datetime.fromtimestamp(found.time, UTC).date()
        certificate = numbers and self._wording("measured_against", certificates=numbers)
        return spec.model_copy(update={"certificate": certificate, "calibrated": day, "due": None})

    def _names_in(self, run: Run) -> Names:
        shown = {name: item.label for name, item in self.items.items()}
        shown |= {spec.name: one.label for spec, one in self._used[run]}
        everything = (spec.name for *_, spec in _roles((run.setup, run.room), set()))
        hidden = dict.fromkeys(everything, self._wording("other_equipment"))
        others = run.source.measured - shown.keys()
        serials = {
            serial
            for name in others
            for serial in (run.source.serials.get(name), self._stated.get(name, _BLANK).serial)
            if serial and len(serial) >= _SHORTEST_SERIAL
        }
        serials -= {item.details.serial for item in self.items.values()}
        hidden |= dict.fromkeys(others | serials, self._wording("other_item"))
        return Names(shown, hidden, self._wording)

    def _description(self, spec: Spec) -> str:
        if spec.description:
            return spec.description
        sizes = {"resistor": ("nominal", "Ω"), "divider": ("rated_voltage", "V")}
        key, unit = sizes.get(spec.kind, ("", ""))
        size = getattr(spec, key, None)
        kind = self._wording.heading(_KINDS.get(spec.kind, spec.kind))
        return f"{kind}, {self._wording.figure(format_quantity(size, unit))}" if size else kind


def _roles(
    value: Any, hidden: set[str], role: str = "", owner: str = ""
) -> Iterator[tuple[str, str, Spec]]:
    """Each item, with the field and the item that name it; but no hidden one, nor its meter."""
    if isinstance(value, Spec):
        if value.name in hidden:
            return
        yield role, owner, value
        owner = value.name
    if isinstance(value, BaseModel):
        for key, part in active_fields(value):
            yield from _roles(part, hidden, key, owner)
    elif isinstance(value, tuple | list):
        for part in value:
            yield from _roles(part, hidden, role, owner)


def _references(run: Run, used: Sequence[Spec]) -> list[Spec]:
    """What the results owe their scale to. An array or a Hamon network needs no certificate."""

    def gives_the_scale(spec: Spec) -> bool:
        start = spec.shared("\0").partition("\0")[0]
        return any(
            line.shared.startswith((f"{start}calibration", f"{start}slope"))
            or f"mean {line.shared.removeprefix(start).partition(' of ')[0]}"
            == result.measurand.quantity
            or (
                re.match(rf"{re.escape(start)}(gain|frequency|\S+ ratio error)", line.shared)
                and line.contribution > _MATTERS * result.u
            )
            for result in run.results
            for line in result.budget
        )

    found = [spec for spec in used if isinstance(spec, StandardSpec) or gives_the_scale(spec)]
    # Where no line tells, as for a log of readings, the results may rest on any of it.
    return [spec for spec in found or used if not isinstance(spec, ArraySpec | HamonSpec)]
