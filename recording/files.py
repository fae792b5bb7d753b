"""A session's life on disk: a journal while it runs, then one sealed HDF5 file."""

import contextlib
import os
import pickle
import zlib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from .errors import SessionFileError
from .hdf5_reader import read_sealed
from .hdf5_writer import write_attachment, write_run, write_session
from .journal import JournalReader, JournalWriter, journal_path, sync_folder
from .locking import is_locked
from .records import SessionBuilder
from .session import Column, RunRecord, Session, Table

_METADATA_CACHE = 2**18


def check_unused(path: Path) -> None:
    if os.path.lexists(path) or journal_path(path).exists():
        raise SessionFileError(
            f"{path}: a session of this name exists, and is never overwritten. Choose another name."
        )


def create_journal(path: Path, first_record: bytes = b"") -> JournalWriter:
    """The journal of a new session that will be sealed as `path`."""
    check_unused(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return JournalWriter(journal_path(path), first_record)
    except OSError as error:
        raise SessionFileError(
            f"{path}: cannot be created ({error.strerror}). Choose a folder that you can write to."
        ) from error


def seal(path: Path, journal: JournalWriter) -> Session:
    """Build the session file from its journal, which goes only once that file is safe on disk.

    Returns the session's outline: however long it is, no more than a run is ever in memory.
    """
    temporary = path.with_name(path.name + ".sealing")
    builder, outlines = SessionBuilder(), []
    try:
        temporary.unlink(missing_ok=True)  # a kill may have left it as a link to a sealed file
        with h5py.File(temporary, "w") as file:
            _limit_cache(file)
            for payload in JournalReader(journal.path).records():
                builder.feed(payload)
                if builder.ended_runs and builder.run:  # until then it may be reopened
                    write_run(file, builder.ended_runs[0])
                    outlines.append(_packed(builder.ended_runs.pop()))
                while len(builder.attachments) > 1:
                    name = next(iter(builder.attachments))
                    write_attachment(file, name, builder.attachments.pop(name))
            session = builder.build("interrupted")
            for last in session.runs:
                write_run(file, last)
                outlines.append(_packed(last))
            write_session(file, session)
        publish(temporary, path)
    except (OSError, RuntimeError) as error:
        temporary.unlink(missing_ok=True)
        raise SessionFileError(
            f"{path}: cannot be written ({error}). Every reading is kept in {journal.path}."
        ) from error
    finally:
        journal.close()
    with contextlib.suppress(OSError):  # on Windows a follower may have it open
        journal.path.unlink()
    return replace(session, runs=tuple(map(_outline, outlines)))


def _limit_cache(file: h5py.File) -> None:
    """Left to grow, HDF5's cache of metadata takes some 100 MB for a week's many small datasets."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.min_size = config.initial_size = config.max_size = _METADATA_CACHE
    file.id.set_mdc_config(config)


def _packed(run: RunRecord) -> bytes:
    """All but its readings, and small: the checksums need the memory first."""
    events = tuple(event for event in run.events if event.kind != "source")
    return zlib.compress(pickle.dumps((replace(run, tables={}, events=events), run.readings)), 1)


def _outline(packed: bytes) -> RunRecord:
    """The run with the number of its readings, but not their values."""
    run, readings = pickle.loads(zlib.decompress(packed))
    table = Table((Column("count", kind="reading"),), {"count": np.broadcast_to(np.nan, readings)})
    return replace(run, tables={"outline": table})


def publish(temporary: Path, path: Path) -> None:
    """Give a finished file its name, durably, and never over an existing file."""
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    try:
        os.link(temporary, path)
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists") from None
        temporary.rename(path)  # a file system without hard links
    else:
        temporary.unlink()
    sync_folder(path.parent)


def open_session(path: Path) -> Session:
    """The session at `path`: sealed, still running, or interrupted."""
    if path.suffix == ".journal":
        return _read_journal(path)
    if not path.exists():
        try:
            return _read_journal(journal_path(path))
        except SessionFileError:
            if not path.exists():  # or else it was sealed just now
                raise
    return read_sealed(path)


def _read_journal(path: Path) -> Session:
    builder = SessionBuilder()
    try:
        running = is_locked(path)
        for payload in JournalReader(path).records():
            builder.feed(payload)
    except FileNotFoundError:
        name = str(path).removesuffix(".journal")
        raise SessionFileError(f"{name}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise SessionFileError(f"{path}: cannot be read ({error.strerror}).") from error
    if builder.header is None:
        raise SessionFileError(f"{path}: the session ended before it recorded anything.")
    return builder.build("running" if running else "interrupted")
