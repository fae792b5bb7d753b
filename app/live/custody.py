"""The locks, the guardian and the notes of a run, for instruments that come and go."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from ...drivers.roles import Protected, Source
from ...procedures.bench import Bench
from ...procedures.engine.inputs.control import Control
from ...procedures.engine.inputs.rig import Rig
from ...procedures.items import InstrumentSpec
from ..runs.launch import guarded
from ..supervision import hazards
from ..supervision.guardian import Watch
from ..supervision.locks import line_of, locked

HANG_TIME = 3.0
# A guardian takes seconds to load, and `safe` may hold a lock for half a minute.
_PATIENCE = 60.0


class Custody:
    def __init__(self, bench: Bench, rig: Rig, control: Control, holder: Path) -> None:
        self._bench, self._rig, self._control, self._holder = bench, rig, control, holder
        self._locks: dict[str, contextlib.ExitStack] = {}
        self._notes: dict[str, contextlib.ExitStack] = {}
        self._watched: set[str] = set()
        self._guardian = contextlib.ExitStack()
        self._tell_guardian: Callable[[dict[str, float]], None] = lambda live: None
        self._live: dict[str, float] = {}

    def on_live(self, live: dict[str, float]) -> None:
        self._live = dict(live)
        self._tell_guardian(live)

    def hold(self, specs: list[InstrumentSpec]) -> None:
        """These and no others. Raises `InputError` if one is in use elsewhere."""
        if self._rig.is_virtual:
            return
        self._control.expect(_PATIENCE)
        lines = {line_of(spec): spec for spec in specs}
        for line in lines.keys() - self._locks.keys():
            self._locks[line] = _entered(locked([lines[line]], self._holder))
        sources = {spec.name for spec in specs if issubclass(spec.driver, Source)}
        for name in self._notes.keys() - sources:  # first, or the guardian could not withdraw it
            self._notes.pop(name).close()
        self._watch([s for s in specs if sources and issubclass(s.driver, Source | Protected)])
        for name in sources - self._notes.keys():
            left_on = lambda name=name: self._live.keys() & {name}  # noqa: E731
            self._notes[name] = _entered(hazards.noted(self._bench, [name], self._holder, left_on))
        for line in self._locks.keys() - lines.keys():
            self._locks.pop(line).close()

    def _watch(self, specs: list[InstrumentSpec]) -> None:
        """The new guardian is ready before the old one goes."""
        if (names := {spec.name for spec in specs}) == self._watched:
            return
        stack, watch = contextlib.ExitStack(), Watch(self._bench, specs, HANG_TIME)
        tell = stack.enter_context(guarded(watch, self._rig, self._control))
        tell(self._live)
        if self._live.keys() <= names:  # with a source in doubt, it has a try of its own
            self._tell_guardian({})
        old, self._guardian, self._tell_guardian, self._watched = self._guardian, stack, tell, names
        old.close()


def _entered(manager: contextlib.AbstractContextManager[None]) -> contextlib.ExitStack:
    stack = contextlib.ExitStack()
    stack.enter_context(manager)
    return stack
