"""Opens the register for one transaction at a time.

It keeps SQLite's rollback journal, since a write-ahead log does not work on a network share.
Nothing but SQLite opens the file: on POSIX, closing any descriptor drops the process's locks.
"""

import atexit
import contextlib
import getpass
import json
import os
import secrets
import socket
import sqlite3
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import disk
from ..errors import RegisterError
from .schema import APPLICATION_ID, UPGRADES

FILE_NAME = "register.sqlite"
_PATIENCE = 30.0
_FROM_BACKUP = "from backup"
_checked: dict[Path, tuple[int, ...]] = {}
"""The state in which this process last left each file, and so knows it to be sound."""
_stand_ins: dict[Path, sqlite3.Connection] = {}
_looked_at: ContextVar[Path | None] = ContextVar("looked_at", default=None)


@dataclass(frozen=True)
class Change:
    time: float
    who: str
    action: str
    subject: str
    details: dict[str, Any]


class Register:
    """Within one transaction."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.execute = connection.execute
        self.path = path

    def stored_path(self, path: Path) -> str:
        """From the laboratory's folder where it lies within, so that the folder can move."""
        whole = Path(os.path.abspath(path))  # noqa: PTH100 (a link within the folder stays one)
        for one, folder in (
            (whole, self.path.parent),
            (whole.resolve(), self.path.parent.resolve()),
        ):
            if one.is_relative_to(folder):
                return one.relative_to(folder).as_posix()
        return str(whole)

    def whole_path(self, stored: str) -> Path:
        return self.path.parent / stored

    def fact(self, key: str) -> str:
        row = self.execute("SELECT value FROM facts WHERE key = ?", (key,)).fetchone()
        return row[0] if row else ""

    def set_fact(self, key: str, value: str) -> None:
        self.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (key, value))

    def insert(self, table: str, values: dict[str, Any]) -> int:
        """`table` and the keys come from the code, never from a user."""
        names, marks = ", ".join(values), ", ".join("?" * len(values))
        statement = f"INSERT INTO {table} ({names}) VALUES ({marks})"
        return self.execute(statement, list(values.values())).lastrowid or 0

    def note(self, action: str, subject: str, details: dict[str, Any] | None = None) -> None:
        """Add to the record of who changed what."""
        what = {"action": action, "subject": subject, "details": json.dumps(details or {})}
        self.insert("changes", {"time": time.time(), "who": _who(), **what})

    def changes(self, last: int | None = None) -> list[Change]:
        query = "SELECT time, who, action, subject, details FROM changes ORDER BY id DESC LIMIT ?"
        rows = self.execute(query, (last or -1,)).fetchall()
        return [Change(*row[:4], details=json.loads(row[4])) for row in reversed(rows)]


def register_path(laboratory_file: Path) -> Path:
    return Path(os.path.abspath(laboratory_file)).with_name(FILE_NAME)  # noqa: PTH100


@contextlib.contextmanager
def looking(path: Path) -> Iterator[None]:
    """Within it no register is made. While there is none, its index is kept in memory."""
    token = _looked_at.set(path)
    try:
        yield
    finally:
        _looked_at.reset(token)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Register]:
    """Where there is no register, an empty one stands in, and none is made."""
    if stand_in := _stand_in(path):
        yield Register(stand_in, path)
        return
    with _explained(path), contextlib.closing(_existing_or_empty(path)) as connection:
        connection.execute("PRAGMA query_only = ON")
        connection.execute("BEGIN")
        yield Register(connection, path)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Register]:
    """All of it is on the disk when the block ends, or none of it. Other writers wait."""
    if stand_in := _stand_in(path):
        with _explained(path), stand_in:
            stand_in.execute("BEGIN")
            yield Register(stand_in, path)
        return
    with _explained(path):
        if not os.path.lexists(path):
            _create(path)
        with contextlib.closing(_opened(path)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            if _checked.get(path) != _state(path):
                _check_sound(connection, path)
            _notice_origin(register := Register(connection, path))
            yield register
            connection.execute("COMMIT")
            _checked[path] = _state(path)


def is_displaced(register: Register) -> bool:
    """Whether it has been moved, copied or restored since it was last written."""
    return bool(register.fact(_FROM_BACKUP)) or register.fact("home") not in ("", _home(register))


def backup_name() -> str:
    return f"register-{time.strftime('%Y%m%d-%H%M%S')}.sqlite"


def back_up(path: Path, target: Path) -> None:
    """A copy as of one moment, though others go on writing. It takes no file's place."""
    if not os.path.lexists(path):
        raise RegisterError(f"{path}: there is no register yet, so there is nothing to back up.")
    if os.path.lexists(target):
        raise RegisterError(f"{target}: it exists, and is not overwritten. Choose another name.")
    with _explained(path), contextlib.closing(_opened(path)) as source:
        source.execute("BEGIN")
        _check_sound(source, path)
        with _explained(target), _drafted(target) as copy:
            source.backup(copy)
            Register(copy, target).set_fact(_FROM_BACKUP, time.strftime("%Y-%m-%d %H:%M"))


def _who() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):
        user = "unknown"
    return f"{user}@{socket.gethostname()}".encode(errors="replace").decode()


def _state(path: Path) -> tuple[int, ...]:
    facts = path.stat()
    return facts.st_ino, facts.st_size, facts.st_mtime_ns


def _connect(path: Path | None, mode: str = "rw") -> sqlite3.Connection:
    # A share's \\server\folder must come after an empty authority.
    uri = path.absolute().as_uri() if path else "file::memory:"
    uri = uri if path is None or uri.startswith("file:///") else f"file://{uri[5:]}"
    connection = sqlite3.connect(f"{uri}?mode={mode}", _PATIENCE, isolation_level=None, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


def _existing_or_empty(path: Path) -> sqlite3.Connection:
    if os.path.lexists(path):
        return _opened(path)
    _upgrade(connection := _connect(None))
    return connection


def _stand_in(path: Path) -> sqlite3.Connection | None:
    if _looked_at.get() != path or os.path.lexists(path):
        return None
    if path not in _stand_ins:
        while _stand_ins:
            _stand_ins.popitem()[1].close()
        _stand_ins[path] = connection = _existing_or_empty(path)
        connection.execute("PRAGMA foreign_keys = ON")
        atexit.register(connection.close)
    return _stand_ins[path]


def _opened(path: Path) -> sqlite3.Connection:
    """Also a reader opens it for writing if it may, to roll back what a kill left half done."""
    connection = _connect(path)
    try:
        connection.execute("PRAGMA trusted_schema = OFF")
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise _foreign(path)
        for setting in ("foreign_keys = ON", "synchronous = EXTRA", "fullfsync = ON"):
            connection.execute(f"PRAGMA {setting}")
        if (version := _version(connection)) > len(UPGRADES):
            raise RegisterError(
                f"{path}: this register has format version {version}, and this metrobench knows "
                f"only up to {len(UPGRADES)}. Install a newer metrobench. The file is untouched."
            )
        if version < len(UPGRADES):
            _check_sound(connection, path)
            _upgrade(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _upgrade(connection: sqlite3.Connection) -> None:
    connection.execute("BEGIN IMMEDIATE")
    first = _version(connection)  # another process may have been quicker
    for version, statements in enumerate(UPGRADES[first:], first + 1):
        for statement in statements:
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {version}")
        Register(connection, Path()).note("upgraded" if first else "made", f"format {version}")
    connection.execute("COMMIT")


def _create(path: Path) -> None:
    with contextlib.suppress(FileExistsError), _drafted(path) as connection:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        _upgrade(connection)


@contextlib.contextmanager
def _drafted(path: Path) -> Iterator[sqlite3.Connection]:
    """A new database, which gets its name only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with contextlib.closing(_connect(draft, "rwc")) as connection:
            connection.execute("PRAGMA journal_mode = MEMORY")
            yield connection
        disk.publish(draft, path)
    finally:
        disk.discard(draft)


def _check_sound(connection: sqlite3.Connection, path: Path) -> None:
    if (finding := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise _damaged(path, finding.splitlines()[-1])


def _home(register: Register) -> str:
    return json.dumps(str(register.path.resolve()))


def _notice_origin(register: Register) -> None:
    """A copy or a restored backup lists as queued what may have run since, so its queue is held."""
    home, reason = register.fact("home"), ""
    if made := register.fact(_FROM_BACKUP):
        reason = f"This register was restored from a backup of {made}."
        register.set_fact(_FROM_BACKUP, "")
    elif home == _home(register):
        return
    elif home:
        with contextlib.suppress(OSError):  # it has moved, or another computer names it otherwise
            if not (original := Path(json.loads(home))).samefile(register.path):
                reason = f"This register is a copy of {json.dumps(str(original))}."
                register.set_fact("original", home)
    register.set_fact("home", _home(register))
    if reason:
        register.note("displaced", "register", {"reason": reason})
        hold = {"cause": secrets.token_hex(8), "kind": "copy", "place": "", "source": ""}
        reason += " Its queued jobs may have run since."
        register.insert("holds", hold | {"reason": reason, "time": time.time()})


def _foreign(path: Path) -> RegisterError:
    return RegisterError(
        f"{path}: this is no register of metrobench, or its start is damaged. It is untouched. "
        "Move it away, or restore a backup in its place."
    )


def _damaged(path: Path, finding: object) -> RegisterError:
    return RegisterError(
        f"{path}: the register is damaged ({finding}). It is untouched. Move it away, and restore "
        "a backup in its place."
    )


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_NOTADB"):
            raise _foreign(path) from None
        if name.startswith("SQLITE_BUSY"):
            raise RegisterError(
                f"{path}: another program has kept the register locked for {_PATIENCE:g} s, or "
                "its disk has no locks. Close that program, and try again."
            ) from None
        if name.startswith("SQLITE_CORRUPT") or str(error).startswith(("no such", "Could not de")):
            raise _damaged(path, error) from None
        if not isinstance(error, sqlite3.OperationalError):
            raise
        raise _unusable(path, error) from None
    except OSError as error:
        raise _unusable(path, error) from None
    except json.JSONDecodeError as error:
        raise _damaged(path, error) from None
    except (UnicodeEncodeError, OverflowError) as error:
        raise RegisterError(f"{path}: it cannot hold this text or number ({error}).") from None


def _unusable(path: Path, error: Exception) -> RegisterError:
    return RegisterError(
        f"{path}: cannot be used ({disk.reason_of(error)}). Check that its folder is there, may be "
        "written to, and has room."
    )
