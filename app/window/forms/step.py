"""The forms of a sequence's step. A setting or a role with several values is a sweep."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from ....analysis.fields import ADVANCED
from ....procedures.sequences.tables import StepTable, WaitTable
from ....procedures.toolkit.procedure import Procedure
from ..state.field_shapes import Entry, Items, Shape, as_written, list_of
from ..state.file_shapes import rows_of
from ..state.problems import problems_of
from ..state.values import Place, Store, write
from .form import Form

_LEVELS = ("voltage", "current")
"""The settings that are a table from the start, as most calibrations have several points."""


def sweep_of(document: Store, step: Place) -> dict[str, Any]:
    sweep = document.get((*step, "sweep"))
    return sweep if isinstance(sweep, dict) else {}


def _write_sweep(document: Store, step: Place, key: str, values: Any) -> None:
    sweep = {k: v for k, v in (sweep_of(document, step) | {key: values}).items() if v is not None}
    write(document, (*step, "sweep"), sweep or None)


class SweptForm(Form):
    """A step's settings or its roles."""

    def __init__(
        self,
        model: type[BaseModel],
        document: Store,
        place: Place,
        items: Items,
        defaults: Mapping[str, Any] | None = None,
        implied: Mapping[str, Any] | None = None,
    ) -> None:
        """`implied` holds only while the table is empty, so the first entry spells it out."""
        self._step, self._implied = place[:-1], dict(implied or {})
        defaults = {**self._implied, **(defaults or {})}
        rows, self._swept = rows_of(model), set(sweep_of(document, self._step))
        # A key that is both set and swept shows its single value, so that this can be cleared.
        self._swept -= {key for key in rows if document.get((*place, key)) is not None}
        levels = {key for key in _LEVELS if key in rows and rows[key].shape.kind == "quantity"}
        self._tables = rows.keys() & (self._swept | (levels - set(sweep_of(document, self._step))))
        shapes = {key: list_of(rows[key].shape) for key in self._tables}
        shapes |= {k: replace(shapes[k], heading=rows[k].shape.heading) for k in shapes}
        own = vars(model).get("__annotations__", {}) if place[-1] == "settings" else rows
        keys = sorted(rows, key=lambda key: key not in own)
        super().__init__(model, document, place, items, keys, defaults, shapes=shapes)

    def read(self, key: str) -> Any:
        single = super().read(key)
        if key not in self._tables:
            return single
        return sweep_of(self._document, self._step).get(key) if single is None else [single]

    def write(self, key: str, value: Any) -> None:
        while self._implied:
            super().write(*self._implied.popitem())
        if key not in self._tables:
            super().write(key, value)
            return
        is_swept = bool(value) and (len(value) > 1 or key in self._swept - set(_LEVELS))
        super().write(key, value[0] if value and not is_swept else None)
        _write_sweep(self._document, self._step, key, value if is_swept else None)

    def find_problems(self) -> dict[Place, str]:
        lists = {key: v for key in self._tables if isinstance(v := self.read(key), list) and v}
        rows = rows_of(self._model)
        entries = {
            key: replace(one, shape=rows[key].shape) if key in rows else one
            for key, one in self.fields.entries.items()
        }
        first = self._table() | {key: values[0] for key, values in lists.items()}
        found = problems_of(self._model, first, entries)
        found = {at: text for at, text in found.items() if not at or at[0] not in lists}
        for key, values in lists.items():
            for index, value in enumerate(values[:100]):  # the check of the file sees to the rest
                its = problems_of(self._model, first | {key: value}, {key: entries[key]})
                found |= {(key, index, *at[1:]): text for at, text in its.items() if at}
        return found


class StepForm(Form):
    """A step's name, its repeats, and which of its settings and roles have several values."""

    def __init__(
        self,
        procedure: Procedure[Any, Any] | None,
        document: Store,
        place: Place,
        items: Items,
        usual_roles: Mapping[str, Any],
    ) -> None:
        hidden = ["wait", "settings", "roles", "procedure"]
        self._homes: dict[str, tuple[str, Entry]] = {}
        self._usual_roles = usual_roles
        if procedure:
            self._homes = {k: ("settings", row) for k, row in rows_of(procedure.settings).items()}
            self._homes |= {k: ("roles", row) for k, row in rows_of(procedure.setup).items()}
        elif document.get((*place, "procedure")) is not None:
            hidden.remove("procedure")  # one that is not known can be replaced
        else:
            hidden += [k for k in ("sweep", "repeat", "budget") if not document.get((*place, k))]
        swept = sweep_of(document, place)
        offered = {
            key: row.title
            for key, (_, row) in self._homes.items()
            if (key in swept and len(swept) > 1)  # their order matters
            or (key not in _LEVELS and row.shape.kind not in ("table", "map"))
        }
        self._unlisted = self._homes.keys() - offered.keys()
        choice = Shape("choice", options=tuple(offered), words=tuple(offered.values()))
        keys = [key for key in rows_of(StepTable) if key not in hidden]
        shapes = {"sweep": replace(list_of(choice), heading="Sweep")}
        super().__init__(StepTable, document, place, items, keys, shapes=shapes)

    def read(self, key: str) -> Any:
        stored = super().read(key)
        if key != "sweep" or not isinstance(stored, dict):
            return stored
        return [name for name in stored if name not in self._unlisted] or None

    def write(self, key: str, value: Any) -> None:
        if key != "sweep" or not isinstance(super().read(key) or {}, dict):
            super().write(key, value)
            return
        old, shown = sweep_of(self._document, self._place), self.read(key) or ()
        new = {name: values for name, values in old.items() if name not in shown}
        for name in value or ():
            new[name] = old.get(name) or [one for one in [self._take(name)] if one is not None]
        for name in (old.keys() - new.keys()) & self._homes.keys():
            if isinstance(old[name], list) and old[name]:
                write(self._document, (*self._place, self._homes[name][0], name), old[name][0])
        super().write(key, new or None)
        self.restructured.emit()

    def _take(self, key: str) -> Any:
        """The single value that a sweep starts with."""
        home, row = self._homes[key]
        place = (*self._place, home, key)
        value = self._document.get(place)
        write(self._document, place, None)
        if value is None and home == "roles":
            return self._usual_roles.get(key)
        return as_written(row.shape, row.default) if value is None else value


class WaitForm(Form):
    """A bare duration or time of day in the file is short for a table."""

    def __init__(self, document: Store, place: Place, items: Items) -> None:
        at_most = replace(rows_of(WaitTable)["at_most"].shape, heading=ADVANCED)
        super().__init__(WaitTable, document, place, items, shapes={"at_most": at_most})

    def read(self, key: str) -> Any:
        return self._table().get(key)

    def write(self, key: str, value: Any) -> None:
        table = {k: v for k, v in (self._table() | {key: value}).items() if v is not None}
        write(self._document, self._place, table)

    def _table(self) -> dict[str, Any]:
        written = self._document.get(self._place)
        if written is None or isinstance(written, dict):
            return written or {}
        return {"until" if hasattr(written, "hour") else "duration": written}
