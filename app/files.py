"""Writes what commands produce and the packaged examples, and destroys no file in doing so."""

import contextlib
import itertools
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from ..analysis.errors import InputError

EXAMPLES = Path(__file__).parent / "examples"
_SESSION_SIGNATURES = (b"\x89HDF\r\n", b"metrobench journal")
_SEARCHED_BYTES = 2**20
_FOREIGN = "was no earlier output of this kind"
_log = logging.getLogger(__name__)
_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


def stamp(kind: str) -> str:
    """What a document of this kind carries among its metadata, to be known again."""
    return f"metrobench output ({kind})"


def write_output(
    path: Path, content: str | bytes, mark: str | re.Pattern[bytes] = "", why: str = _FOREIGN
) -> None:
    """A file that is there already is kept beside the new one, and a session is never replaced.

    Only an earlier output of the same kind is simply replaced. It is known by `mark`, which such
    outputs hold near their start or their end.
    """
    new = content.encode("utf-8", "replace") if isinstance(content, str) else content
    with _writing(path):
        if path.is_file():
            with _opened_to_replace(path) as file:
                if not _may_go(file, new, mark):
                    keep_beside(path, why)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(new)


def check_output(path: Path) -> None:
    """Raise now what `write_output` would, for work that cannot be taken back."""
    with _writing(path):
        if path.is_file() or path.is_dir():
            _opened_to_replace(path).close()
        else:
            folder = next(one for one in path.absolute().parents if os.path.lexists(one))
            tempfile.TemporaryFile(dir=folder).close()


def _opened_to_replace(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        if file.read(32).startswith(_SESSION_SIGNATURES):
            raise InputError(f"{path}: a session is never overwritten. Choose another name.")
    return path.open("rb+")  # one that cannot be written fails before it is copied


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open, or choose "
            "another name or folder."
        ) from None


def keep_beside(path: Path, why: str = _FOREIGN) -> None:
    """Copy the file to a free name, and say so."""
    endings = (".kept" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
    names = (path.with_stem(path.stem + ending) for ending in endings)
    kept = next(name for name in names if not os.path.lexists(name))
    with path.open("rb") as old, kept.open("xb") as copy:
        try:
            shutil.copyfileobj(old, copy)
            copy.flush()
            os.fsync(copy.fileno())
        except OSError:
            with contextlib.suppress(OSError):
                copy.close()
            kept.unlink()
            raise
    with contextlib.suppress(OSError):
        shutil.copystat(path, kept)
    message = f"{path} {why}. The old file is kept as {kept.name}."
    if (messages := _kept.get()) is None:
        _log.warning(message)
    else:
        messages.append(message)


@contextlib.contextmanager
def kept_files() -> Iterator[list[str]]:
    """Gathers the sentences about files that were kept, which otherwise are logged as warnings."""
    messages: list[str] = []
    token = _kept.set(messages)
    try:
        yield messages
    finally:
        _kept.reset(token)


def _may_go(old: BinaryIO, new: bytes, mark: str | re.Pattern[bytes]) -> bool:
    size = os.fstat(old.fileno()).st_size
    if not size or (size == len(new) and old.read() == new):
        return True
    if not mark:
        return False
    old.seek(0)
    ends = old.read(_SEARCHED_BYTES)
    old.seek(max(len(ends), size - _SEARCHED_BYTES))
    ends += old.read()
    return mark.encode() in ends if isinstance(mark, str) else bool(mark.search(ends))


def write_examples(folder: Path) -> list[Path]:
    """Copy the examples. A file that the user has edited is never replaced."""
    sources = sorted(path for path in EXAMPLES.rglob("*") if path.suffix in (".toml", ".csv"))
    copies = {folder / source.relative_to(EXAMPLES): source.read_bytes() for source in sources}
    for target, content in copies.items():
        if target.is_file() and target.read_bytes() != content:
            raise InputError(
                f"{target}: exists, and differs from the example. Nothing was written. "
                "Choose another folder, or move the file away."
            )
    for target, content in copies.items():
        write_output(target, content)
    return list(copies)
