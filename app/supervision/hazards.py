"""The hazard of all of a user's runs together, also of those that hang or have died.

A run or script that has real sources keeps a locked note of them. What it leaves behind names
the sources that nobody has read back since.
"""

import contextlib
import json
import secrets
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.errors import InputError
from ...recording.disk import discard
from ...recording.locking import is_locked, try_lock
from .control_socket import open_panels, private_folder, send

if TYPE_CHECKING:  # `status` must answer without loading the drivers
    from ...procedures.bench import Bench

Status = Mapping[str, Any]
BY_GRAVITY = ("unknown", "live", "armed", "off")
_READ_BACK = "read-back"


@dataclass(frozen=True)
class Note:
    holder: str
    """The session's file; empty for a script."""
    bench: str
    simulated: bool
    sources: dict[str, str]
    """Each one's name, by where it is reached."""
    is_held: bool = False
    """Whether its process still has them."""

    @property
    def text(self) -> str:
        names = ", ".join(self.sources.values())
        holder = Path(self.holder).name or "a script"
        if self.is_held:
            return f"{names} may be on, in the hands of {holder}"
        return f"{names} may still be on, after {holder}"


@contextlib.contextmanager
def noted(
    bench: "Bench",
    names: Collection[str],
    holder: Path | None,
    left_on: Callable[[], Collection[str]],
) -> Iterator[None]:
    """For as long as a process has these sources. No trouble with the note stops a run."""
    simulated = bool(bench.general.simulation.server)
    place = str(bench.file.path.absolute())
    note = Note(str(holder.absolute()) if holder else "", place, simulated, _by_place(bench, names))
    doubt_until_read_back(bench, names, note.holder)
    path = None
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, InputError):
            if names:
                path = private_folder() / f"{secrets.token_hex(8)}.sources"
                file = stack.enter_context(path.open("ab", buffering=0))
                for _ in range(100):  # a reader holds the lock for an instant
                    if try_lock(file.fileno()):
                        break
                    time.sleep(0.01)
                file.write(json.dumps(asdict(note)).encode("ascii"))
        try:
            yield
        finally:
            left = _by_place(bench, left_on())
            stack.close()
            if path:
                _keep(path, replace(note, sources=left))


def doubt_until_read_back(bench: "Bench", names: Collection[str], holder: str) -> None:
    """Before a first standby, for the sources that only a fallen voltage shows to be off."""
    slow = (one for one in bench.instruments if getattr(one.driver, "waits_for_discharge", False))
    places = _by_place(bench, (spec.name for spec in slow if spec.name in names))
    simulated, file = bool(bench.general.simulation.server), str(bench.file.path.absolute())
    with contextlib.suppress(OSError, InputError):
        left = (note.sources for note in _notes().values() if not note.is_held) if places else ()
        if places.keys() - {place for sources in left for place in sources}:
            path = private_folder() / f"{secrets.token_hex(8)}.sources"
            _keep(path, Note(holder, file, simulated, places))


def read_back(bench: "Bench", names: Iterable[str]) -> None:
    """These sources have confirmed standby. A process that still has one speaks for it itself."""
    places = _by_place(bench, names)
    with contextlib.suppress(OSError, InputError):
        for path, note in _notes().items():
            left = {place: name for place, name in note.sources.items() if place not in places}
            if not note.is_held and left != note.sources:
                _keep(path, replace(note, sources=left))
        if places:
            (private_folder() / _READ_BACK).touch()


def forget_left_on() -> None:
    """A person has seen to the sources that dead runs left in doubt."""
    for path, note in _notes().items():
        if not note.is_held:
            discard(path)


def unaccounted(running: Iterable[Path], panels: Iterable[Status] = ()) -> list[Note]:
    """The notes for which none of these running sessions and manual panels speaks."""
    spoken_for = {*map(str, running), *(panel["file"] for panel in panels)}
    notes = _notes().values()
    return [note for note in notes if not (note.is_held and note.holder in spoken_for)]


def of_run(path: Path, status: Status | None) -> dict[str, Any]:
    """The status, with a hazard even if the run is silent, or of a version that tells none."""
    text = f"{path.name} does not tell the state of its sources"
    unknown = {"hazard": "unknown", "hazard_text": text, "high_voltage": True}
    return {"file": str(path), "state": "not answering", **unknown, **(status or {})}


def of_panels() -> list[dict[str, Any]]:
    """A status for each window whose manual panels have a source, or do not answer."""
    found = []
    for path in open_panels():
        try:
            found.append(send(path, "status"))
        except (InputError, OSError):
            if path in open_panels():  # or else it has just ended
                found.append(of_run(path, None))
    return [status for status in found if "hazard" in status]


def overall(statuses: Iterable[Status], notes: Collection[Note]) -> str:
    """With no run, it is off only if the last thing known is a standby that was read back."""
    states = [status["hazard"] for status in statuses] + ["unknown"] * len(notes)
    idle = "off" if (private_folder() / _READ_BACK).exists() else "unknown"
    return min(states, key=BY_GRAVITY.index, default=idle)


def _notes() -> dict[Path, Note]:
    found = {}
    for path in sorted(private_folder().glob("*.sources")):
        with contextlib.suppress(OSError, ValueError, TypeError):
            is_held = is_locked(path)
            found[path] = Note(**json.loads(path.read_bytes()) | {"is_held": is_held})
    return found


def _keep(path: Path, note: Note) -> None:
    if not note.sources:
        discard(path)
        return
    with contextlib.suppress(OSError):
        draft = path.with_name(secrets.token_hex(8))
        draft.write_bytes(json.dumps(asdict(note)).encode("ascii"))
        draft.replace(path)


def _by_place(bench: "Bench", names: Iterable[str]) -> dict[str, str]:
    """Two bench files may give one source two names. One with no bus is known by its file."""
    specs, file = {spec.name: spec for spec in bench.instruments}, bench.file.path.absolute()
    return {
        f"{spec.gateway or ''} {spec.address}" if spec.address else f"{file} {name}": name
        for name in names
        if (spec := specs.get(name))
    }
