"""Spreads the making of a large page over several turns of the event loop, from the top down.

An editor takes some milliseconds to make, and a page has dozens, so all at once would stall the
window. The allowance is a count and not a time, so that a slow computer builds the same form.
"""

import functools
from collections import deque
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

_EDITORS_PER_TURN = 3


class Pace:
    def __init__(self) -> None:
        self._made = 0
        self._waiting: deque[tuple[QWidget, Callable[[], object]]] = deque()
        self._timer = QTimer(QApplication.instance(), interval=1)
        self._timer.timeout.connect(self._turn)

    @property
    def has_room(self) -> bool:
        return self._made < _EDITORS_PER_TURN

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def count_editor(self) -> None:
        self._made += 1
        self._timer.start()

    def defer(self, owner: QWidget, action: Callable[[], object]) -> None:
        """The action gets a turn of its own, unless its owner is gone by then."""
        if (owner, action) not in self._waiting:
            self._waiting.append((owner, action))
        self._timer.start()

    def finish(self) -> None:
        """For whoever needs every field at once."""
        while self._waiting:
            self._turn()

    def _turn(self) -> None:
        self._made = 0
        alive = (one for one in self._waiting if isValid(one[0]))
        others = deque(sorted(alive, key=lambda one: not one[0].isVisible()))
        self._waiting = deque()
        try:
            (others.popleft()[1] if others else self._timer.stop)()
        finally:  # what was begun is finished first
            self._waiting += [one for one in others if one not in self._waiting]


@functools.cache
def pace() -> Pace:
    return Pace()
