"""Notes of trips and of a person's stops, so that no queue starts a job after one by itself.

Whoever stops a bench knows nothing of the queues that use it. So the notes lie in the user's
private folder, where every queue looks before it starts a job.
"""

import contextlib
import hashlib
import json
import secrets
import time
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...analysis.errors import InputError
from ...recording.disk import discard
from .control_socket import private_folder

if TYPE_CHECKING:
    from ...procedures.bench import Bench
    from ...procedures.items import InstrumentSpec

Places = dict[str, list[str]]
"""For each source's name, the ways in which it is known."""


@dataclass(frozen=True)
class Stop:
    token: str
    kind: Literal["trip", "stop"]
    places: list[str]
    """Without any, it is meant for everything."""
    source: str
    reason: str
    time: float


def source_places(
    bench: "Bench", specs: Iterable["InstrumentSpec"], is_virtual: bool = False
) -> Places:
    """By its address, whatever a file calls it; and by its name, should the address change."""
    from ...drivers.roles import Source
    from .locks import place_of

    world, file = "twin " * is_virtual, json.dumps(str(bench.file.path.resolve()))
    return {
        spec.name: ([f"{world}{place_of(spec)}"] if spec.address else [])
        + [f"{world}{file} {json.dumps(spec.name)}"]
        for spec in specs
        if issubclass(spec.driver, Source)
    }


def note(kind: Literal["trip", "stop"], sources: Places, reason: str) -> None:
    """No trouble with a note may stand in the way of a standby."""
    with contextlib.suppress(OSError, InputError):
        for name, places in sources.items():
            stop = Stop(secrets.token_hex(8), kind, places, name, reason, time.time())
            draft = private_folder() / stop.token
            draft.write_bytes(json.dumps(asdict(stop)).encode("ascii"))
            key = hashlib.sha256(json.dumps([kind, places[:1]]).encode("ascii")).hexdigest()
            draft.replace(draft.with_name(f"{key[:32]}.stop"))


def note_all_off() -> None:
    note("stop", {"": []}, "All sources were switched off.")


def noted() -> list[Stop]:
    return list(_notes().values())


def forget_trips(places: Collection[str]) -> None:
    """A person has seen to these sources."""
    for path, stop in _notes().items():
        if stop.kind == "trip" and set(stop.places) & set(places):
            discard(path)


def _notes() -> dict[Path, Stop]:
    found = {}
    with contextlib.suppress(OSError, InputError):
        for path in sorted(private_folder().glob("*.stop")):
            with contextlib.suppress(OSError, ValueError, TypeError):
                found[path] = Stop(**json.loads(path.read_bytes()))
    return found
