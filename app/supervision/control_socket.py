"""A running session's control channel: a socket file or named pipe that only its user reaches."""

import contextlib
import hashlib
import json
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...recording.disk import discard, local_data_folder, made_private
from ...recording.locking import is_locked, try_lock

Json = dict[str, Any]
_TIMEOUT = 5.0
_LONGEST_MESSAGE = 100_000


class NotRunningError(InputError):
    """No process of this user answers for the session."""


def send(session: Path, command: str, **arguments: Any) -> Json:
    """Give a running session a command. Returns its status."""
    try:
        card = _card_naming(session) or json.loads(_card_path(session).read_bytes())
        return _request(card, {"command": command, **arguments})
    except InputError:
        raise
    except (OSError, EOFError, ValueError):
        raise NotRunningError(
            f"{session}: no run of yours answers for this session. `metrobench status` lists those "
            "that do; `metrobench safe BENCH` puts the sources in standby without one."
        ) from None


def running_sessions() -> list[Path]:
    """Those whose process lives, even if it is frozen. Waits for none."""
    cards = map(_live_card, sorted(private_folder().glob("*.json")))
    return [Path(card["file"]) for card in cards if card and card.get("listed", True)]


def open_panels() -> list[Path]:
    """The names under which the windows' manual panels listen. Waits for none."""
    cards = map(_live_card, sorted(private_folder().glob("*.json")))
    return [Path(card["file"]) for card in cards if card and card.get("panels")]


@contextlib.contextmanager
def listening(
    session: Path, serve: Callable[..., Json], is_listed: bool = True, has_panels: bool = False
) -> Iterator[None]:
    """`serve(command, **arguments)` is called from another thread, and may raise `InputError`.

    What is not listed can be sent to, but is not among the running sessions.
    """
    name, card_path = secrets.token_hex(8), _card_path(session)
    address = (
        rf"\\.\pipe\metrobench-{name}"
        if sys.platform == "win32"
        else str(card_path.with_name(name))
    )
    # On Windows other users can open a pipe, but cannot read the token.
    card: Json = {"address": address, "token": secrets.token_hex(16), "listed": is_listed}
    card |= {"file": str(session.absolute()), "panels": has_panels}
    card["names"] = [card["file"], str(session.resolve())]
    closing = threading.Event()
    if _live_card(card_path):
        raise InputError(f"{session}: this session is running already. Choose another name.")

    def keep_serving() -> None:
        while not closing.is_set():
            with contextlib.suppress(OSError, EOFError, ValueError), listener.accept() as client:
                if client.poll(1.0):
                    request = json.loads(client.recv_bytes(_LONGEST_MESSAGE))
                    client.send_bytes(json.dumps(_reply(request, card["token"], serve)).encode())

    with Listener(address, backlog=16) as listener:
        thread = threading.Thread(target=keep_serving, name="control channel", daemon=True)
        thread.start()
        try:
            with card_path.open("ab", buffering=0) as file:
                for _ in range(100):  # a reader holds the lock for an instant
                    if try_lock(file.fileno()):
                        break
                    time.sleep(0.01)
                file.truncate(0)
                file.write(json.dumps(card).encode("ascii"))
                yield
        finally:
            discard(card_path)  # one that stays is no longer locked, and is cleared away later
            closing.set()
            with contextlib.suppress(OSError):
                Client(address).close()  # wakes the thread
            thread.join(_TIMEOUT)


def _reply(request: Any, token: str, serve: Callable[..., Json]) -> Json:
    if not isinstance(request, dict) or not secrets.compare_digest(
        str(request.pop("token", "")).encode(), token.encode()
    ):
        return {"error": "This session belongs to another user."}
    try:
        return serve(**request)
    except (InputError, TypeError) as error:
        return {"error": str(error)}


def _request(card: Json, request: Json) -> Json:
    replies: list[bytes | Exception] = []

    def exchange() -> None:
        try:
            with Client(card["address"]) as connection:
                connection.send_bytes(json.dumps(request | {"token": card["token"]}).encode())
                if connection.poll(_TIMEOUT):
                    replies.append(connection.recv_bytes())
        except (OSError, EOFError) as error:
            replies.append(error)

    # Connecting has no time-out of its own, and blocks once a frozen run's queue is full.
    thread = threading.Thread(target=exchange, name="control request", daemon=True)
    thread.start()
    thread.join(_TIMEOUT)
    reply = replies[0] if replies else TimeoutError()
    if isinstance(reply, Exception):
        raise reply
    if "error" in (answer := json.loads(reply)):
        raise InputError(answer["error"])
    return answer


def _live_card(path: Path) -> Json | None:
    """A run keeps its card locked. What a killed one left is cleared away."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        card = json.loads(path.read_bytes())
        if is_locked(path) and card["file"]:
            return card
        path.unlink()
        if sys.platform != "win32":
            Path(card["address"]).unlink()
    return None


def _card_naming(session: Path) -> Json | None:
    """Found without a look at the session's own disk, which may hang while a source is on."""
    cards = map(_live_card, private_folder().glob("*.json"))
    name = str(session.absolute())
    return next((card for card in cards if card and name in card.get("names", ())), None)


def _card_path(session: Path) -> Path:
    name = os.path.normcase(session.resolve()).removesuffix(".journal")
    return private_folder() / f"{hashlib.sha256(os.fsencode(name)).hexdigest()[:32]}.json"


def private_folder() -> Path:
    return own_folder(os.environ.get("METROBENCH_RUNNING"))


def own_folder(named: str | None = None) -> Path:
    # Not by TMPDIR, in which two terminals may differ; and a socket's path must be short.
    default = (
        local_data_folder() / "running"
        if sys.platform == "win32"
        else f"/tmp/metrobench-{os.getuid()}"
    )
    if not made_private(folder := Path(named or default).absolute()):
        raise InputError(f"{folder} must be a folder that only you can open. Have it removed.")
    return folder
