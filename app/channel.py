"""A running session's control channel: a socket file or named pipe that only its user reaches."""

import contextlib
import hashlib
import json
import os
import secrets
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

from ..analysis.errors import InputError

Json = dict[str, Any]
_TIMEOUT = 5.0
_LONGEST_MESSAGE = 100_000


class NotRunningError(InputError):
    """No process of this user answers for the session."""


def send(session: Path, command: str, **arguments: Any) -> Json:
    """Give a running session a command. Returns its status."""
    try:
        card = json.loads(_card_path(session).read_bytes())
        return _request(card, {"command": command, **arguments})
    except InputError:
        raise
    except (OSError, EOFError, ValueError):
        raise NotRunningError(
            f"{session}: no run of yours answers for this session. `metrobench status` lists those "
            "that do; `metrobench safe BENCH` puts the sources in standby without one."
        ) from None


def running_sessions() -> list[Path]:
    found = []
    for path in sorted(_private_folder().glob("*.json")):
        with contextlib.suppress(OSError, EOFError, ValueError):
            card = json.loads(path.read_bytes())
            try:
                found.append(Path(_request(card, {"command": "status"})["file"]))
            except (ConnectionRefusedError, FileNotFoundError):  # its run was killed
                _remove(path, card["address"])
    return found


@contextlib.contextmanager
def listening(session: Path, serve: Callable[..., Json]) -> Iterator[None]:
    """`serve(command, **arguments)` is called from another thread, and may raise `InputError`."""
    name, card_path = f"metrobench-{secrets.token_hex(8)}", _card_path(session)
    address = rf"\\.\pipe\{name}" if sys.platform == "win32" else str(card_path.with_name(name))
    # On Windows other users can open a pipe, but cannot read the token.
    card = {"address": address, "token": secrets.token_hex(16)}
    closing = threading.Event()
    with contextlib.suppress(NotRunningError):
        send(session, "status")
        raise InputError(f"{session}: this session is running already. Choose another name.")
    with contextlib.suppress(OSError, ValueError):
        _remove(card_path, json.loads(card_path.read_bytes())["address"])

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
            card_path.write_text(json.dumps(card), encoding="ascii")
            yield
        finally:
            card_path.unlink(missing_ok=True)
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


def _remove(card_path: Path, address: str) -> None:
    card_path.unlink(missing_ok=True)
    if sys.platform != "win32":
        Path(address).unlink(missing_ok=True)


def _card_path(session: Path) -> Path:
    name = os.path.normcase(session.resolve()).removesuffix(".journal")
    return _private_folder() / f"{hashlib.sha256(os.fsencode(name)).hexdigest()[:32]}.json"


def _private_folder() -> Path:
    if sys.platform == "win32":
        folder = Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "metrobench" / "running"
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    # Not by TMPDIR, in which two terminals may differ; and a socket's path must be short.
    folder = Path(f"/tmp/metrobench-{os.getuid()}")
    with contextlib.suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    facts = folder.lstat()
    if not stat.S_ISDIR(facts.st_mode) or facts.st_uid != os.getuid() or facts.st_mode & 0o077:
        raise InputError(f"{folder} must be a folder that only you can open. Have it removed.")
    return folder
