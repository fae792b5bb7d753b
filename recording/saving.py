"""Saves a session that is whole in memory."""

import os
from pathlib import Path

import h5py

from .errors import SessionFileError
from .files import check_unused, publish
from .hdf5_writer import write_run, write_session
from .session import Session


def save_session(path: Path, session: Session) -> None:
    """The file appears whole or not at all, and never over another."""
    check_unused(path)
    temporary = path.with_name(f"{path.name}.{os.getpid()}.saving")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with h5py.File(temporary, "w") as file:
                for run in session.runs:
                    write_run(file, run)
                write_session(file, session)
            publish(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except (OSError, RuntimeError) as error:
        raise SessionFileError(
            f"{path}: cannot be written ({error}). Choose a folder that you can write to."
        ) from error
