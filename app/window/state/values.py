"""Where a form keeps what is entered, and how a change reaches a file with the least stir."""

import copy
from typing import Any, Protocol

from PySide6.QtCore import QObject, Signal

Place = tuple[str | int, ...]


class Store(Protocol):
    def get(self, place: Place) -> Any: ...

    def set(self, place: Place, value: Any) -> None:
        """None removes the key. An index one past the end appends."""
        ...


class Values(QObject):
    """A store with no file behind it, for a dialog."""

    changed = Signal()

    def __init__(self, data: dict[str, Any] | None = None) -> None:
        super().__init__()
        self.data: dict[str, Any] = copy.deepcopy(data or {})

    def get(self, place: Place) -> Any:
        value: Any = self.data
        for key in place:
            try:
                value = value[key] if isinstance(value, dict | list) else None  # pyright: ignore
            except (LookupError, TypeError):
                return None
        return value

    def set(self, place: Place, value: Any) -> None:
        if value is None and self.get(place) is None:
            return
        parent: Any = self.data
        for depth, key in enumerate(place[:-1], start=1):
            wanted = list if isinstance(place[depth], int) else dict
            if not isinstance(self.get(place[:depth]), wanted):
                parent[key] = wanted()
            parent = parent[key]
        if value is None:
            del parent[place[-1]]
        elif isinstance(parent, list) and place[-1] == len(parent):
            parent.append(copy.deepcopy(value))
        else:
            parent[place[-1]] = copy.deepcopy(value)  # pyright: ignore
        self.changed.emit()


def write(store: Store, place: Place, new: Any) -> None:
    """Sets only what differs, so that the rest keeps its layout and its comments."""
    old = store.get(place)
    if _same(old, new):
        return
    is_key = isinstance(place[-1], str)
    had, has = ({} if value is None and is_key else value for value in (old, new))
    if isinstance(had, dict) and isinstance(has, dict):
        for key in (*has, *(key for key in had if key not in has)):
            write(store, (*place, key), has.get(key))
    elif isinstance(old, list) and isinstance(new, list) and new:
        gone = (n for n in range(len(old)) if _same([*old[:n], *old[n + 1 :]], new))
        if len(old) == len(new):
            for index, value in enumerate(new):
                write(store, (*place, index), value)
        elif old and _same(old, new[:-1]):
            store.set((*place, len(old)), new[-1])
        elif len(old) == len(new) + 1 and (index := next(gone, None)) is not None:
            store.set((*place, index), None)
    if not _same(store.get(place), new):
        store.set(place, new)


def _same(one: Any, other: Any) -> bool:
    """As ==, but 1 is neither true nor 1.0."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    return type(one) is type(other) and (one == other or repr(one) == repr(other))
