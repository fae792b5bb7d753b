"""A TOML file that is being edited. Comments, and keys that no form knows, stay as they are."""

import tomllib
from pathlib import Path
from typing import Any

import tomlkit
from PySide6.QtCore import QObject, Signal
from tomlkit.items import AoT, InlineTable

from .field_shapes import inline

Place = tuple[str | int, ...]
_ITEM_DEPTH = 2


class Document(QObject):
    changed = Signal()
    replaced = Signal()
    """Another file, or another arrangement: forms must be built again."""

    def __init__(self) -> None:
        super().__init__()
        self.path = Path()
        self.saved_text = self.text = ""
        self.is_new = False
        """Whether it has never been saved, so that its path is only a suggestion."""
        self._toml: Any = tomlkit.document()
        self._data: dict[str, Any] = {}
        self._base = ""
        self._edits: dict[Place, Any] = {}
        """What has been typed since the text was `_base`."""

    @property
    def loaded(self) -> bool:
        return bool(self.path.name)

    @property
    def modified(self) -> bool:
        return self.text != self.saved_text

    @property
    def was_example(self) -> bool:
        """Whether the saved file says that its data are made up."""
        return bool(tomllib.loads(self.saved_text).get("example"))

    @property
    def data(self) -> dict[str, Any]:
        """To read, not to change."""
        return self._data

    def load(self, path: Path, text: str, edited: str | None = None) -> None:
        self.path, self.saved_text, self.is_new = path, text, False
        self.rewrite(text if edited is None else edited)

    def rewrite(self, text: str) -> None:
        self._parse(text)
        self._base, self._edits = text, {}
        self.replaced.emit()
        self.changed.emit()

    def get(self, place: Place) -> Any:
        value: Any = self._data
        for key in place:
            if isinstance(value, str):
                return None
            try:
                value = value[key]
            except (KeyError, IndexError, TypeError):
                return None
        return value

    def tables(self, *place: str | int) -> dict[str, dict[str, Any]]:
        """The tables within a table, however wrong the file may be otherwise."""
        found = self.get(place)
        return (
            {k: v for k, v in found.items() if isinstance(v, dict)}
            if isinstance(found, dict)
            else {}
        )

    def set(self, place: Place, value: Any) -> None:
        """None removes the key. An index one past the end appends."""
        if value == self.get(place) and type(value) is type(self.get(place)):
            return
        old = self._edits.get(place, "")
        regains_a_key = isinstance(old, dict) and isinstance(value, dict) and value.keys() - old
        was_emptied = old is None or bool(regains_a_key)
        within = [key for key in self._edits if key != place and key[: len(place)] == place]
        if within:  # or else a replay would put them in the wrong order
            self._base, self._edits, was_emptied = self.text, {}, False
        self._edits[place] = value
        self._apply(place, value)
        if was_emptied:
            self._replay()
        if isinstance(place[-1], int) or (len(place) == _ITEM_DEPTH and _is_item(place)):
            self._base, self._edits = self.text, {}  # earlier places may now mean something else
        self.changed.emit()

    def _replay(self) -> None:
        """A field that is emptied and filled again keeps its line and its comment."""
        text, data = self.text, self._data
        self._parse(self._base)
        for edit in self._edits.items():
            self._apply(*edit)
        if self._data != data:  # the layout is not worth a table that comes back
            self._parse(text)
            self._base, self._edits = text, {}

    def _parse(self, text: str) -> None:
        self._data, self._toml, self.text = tomllib.loads(text), tomlkit.parse(text), text

    def _apply(self, place: Place, value: Any) -> None:
        if value is None and self.get(place) is None:
            return
        if isinstance(value, dict) and value and isinstance(old := self.get(place), dict):
            for name in (*value, *(old.keys() - value.keys())):  # key by key keeps the layout
                if value.get(name) != old.get(name):
                    self._apply((*place, name), value.get(name))
            return
        parent, key = self._container(place), place[-1]
        if value is None:
            del parent[key]
            emptied = not len(parent) and isinstance(parent, InlineTable | list)
            if emptied and isinstance(place[-2], str):
                del self._container(place[:-1])[place[-2]]
        else:
            headed = isinstance(parent, AoT) or (len(place) <= _ITEM_DEPTH and _is_item(place))
            item = _headed(value) if headed and isinstance(value, dict) else inline(value)
            if isinstance(key, int) and key == len(parent):
                parent.append(item)
            else:
                self._container(place)[key] = item
        self.text = tomlkit.dumps(self._toml)
        self._data = tomllib.loads(self.text)

    def _container(self, place: Place) -> Any:
        """What holds the last key of `place`; made where it is missing."""
        table = self._toml
        for depth, key in enumerate(place[:-1]):
            wanted = list if isinstance(place[depth + 1], int) else dict
            if not isinstance(self.get(place[: depth + 1]), wanted):
                table[key] = tomlkit.array() if wanted is list else _new_table(table, place, depth)
            table = table[key]
        return table


def _new_table(parent: Any, place: Place, depth: int) -> Any:
    """With a [header] where the examples have one, and otherwise inline."""
    headed = depth == 0 or place[depth] == "settings" or place[:depth] == ("roles",)
    if not headed or isinstance(parent, InlineTable):
        return tomlkit.inline_table()
    return tomlkit.table(is_super_table=depth == 0 and (_is_item(place) or place[0] == "roles"))


def _is_item(place: Place) -> bool:
    return place[0] in ("instruments", "standards")


def _headed(values: dict[str, Any]) -> Any:
    table = tomlkit.table()
    table.update({key: inline(value) for key, value in values.items()})
    table.add(tomlkit.nl())
    return table
