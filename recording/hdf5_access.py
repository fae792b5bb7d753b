"""The one way into a sealed file. It never follows a link or reads data that lie elsewhere."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
from h5py import h5d, h5l, h5z

from .errors import SessionFileError

FORMAT = "metrobench session"
FORMAT_VERSION = 1

READ_ERRORS = (OSError, KeyError, TypeError, ValueError, RuntimeError, AttributeError, MemoryError)
"""What h5py raises, and what reading its values raises, where a file is not as it was written."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Any other filter would have HDF5 load a plug-in.
_BUILT_IN_FILTERS = (h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE, h5z.FILTER_FLETCHER32)
_RESTORE = "Restore it from a copy."


class DamagedFileError(SessionFileError):
    """A session file is no longer as it was written."""


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The session's HDF5 file. Take a dataset's values with `content` alone."""
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        raise _unopenable(path, error) from error
    try:
        with file:
            _check_format(path, file)
            _check_links(path, file)
            yield file
    except READ_ERRORS as error:
        raise DamagedFileError(f"{path}: the file is damaged ({error}). {_RESTORE}") from error


def content(dataset: Any) -> Any:
    """A dataset's values, with text decoded."""
    storage = dataset.id.get_create_plist()
    if storage.get_layout() == h5d.VIRTUAL or storage.get_external_count():
        raise ValueError(f"{dataset.name} keeps its data in another file, which is never read")
    filters = [storage.get_filter(n)[0] for n in range(storage.get_nfilters())]
    if any(code not in _BUILT_IN_FILTERS for code in filters):
        raise ValueError(f"{dataset.name} needs a plug-in, which is never loaded")
    if dataset.size and dataset.id.get_space_status() == h5d.SPACE_STATUS_NOT_ALLOCATED:
        raise ValueError(f"{dataset.name} holds no data")  # HDF5 would hand out zeros
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[()]


def _unopenable(path: Path, error: OSError) -> SessionFileError:
    try:
        with path.open("rb") as file:
            start = file.read(len(_SIGNATURE))
    except OSError as failure:
        return SessionFileError(
            f"{path}: cannot be read ({failure.strerror}). Name a session file."
        )
    if not _SIGNATURE.startswith(start):
        return SessionFileError(
            f"{path}: not a session file. Name one that `metrobench run` or `metrobench import` "
            "wrote."
        )
    size, whole = path.stat().st_size, re.search(r"stored_eof = (\d+)", str(error))
    if whole or size < 96:  # the superblock, which states the length, is itself cut
        extent = f"{size} of {whole[1]} bytes" if whole else f"only {size} bytes"
        return DamagedFileError(
            f"{path}: the file is truncated, with {extent}. A copy or a download was cut short: "
            "copy it again."
        )
    if "lock" in str(error) and "block" not in str(error):
        return SessionFileError(f"{path}: another program has it open for writing. Close it there.")
    return DamagedFileError(f"{path}: the file is damaged ({error}). {_RESTORE}")


def _check_format(path: Path, file: Any) -> None:
    stated = file.attrs.get("format")
    if not isinstance(stated, str) or stated != FORMAT:
        raise SessionFileError(
            f"{path}: an HDF5 file, but not a metrobench session. Open it with the program that "
            "wrote it."
        )
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise SessionFileError(
            f"{path}: format version {file.attrs['format_version']} is newer than this "
            f"metrobench reads ({FORMAT_VERSION}). Update metrobench."
        )


def _check_links(path: Path, file: Any) -> None:
    def first_link(name: bytes, link: Any) -> bytes | None:
        return None if link.type == h5l.TYPE_HARD else name

    if name := file.id.links.visit(first_link, info=True):
        raise DamagedFileError(
            f"{path}: /{name.decode(errors='replace')} is a link, which a session never holds and "
            f"metrobench never follows. The file was changed. {_RESTORE}"
        )
