"""The append-only journal: a signature, then records of length, CRC-32 and payload."""

import os
import struct
import sys
import threading
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

from .errors import SessionFileError
from .locking import try_lock

SIGNATURE = b"metrobench journal 1\n"
_FRAME = struct.Struct("<II")
_SYNC_INTERVAL = 0.5


def journal_path(session_path: Path) -> Path:
    return session_path.with_name(session_path.name + ".journal")


def framed(payload: bytes) -> bytes:
    return _FRAME.pack(len(payload), zlib.crc32(payload)) + payload


class JournalWriter:
    """A record is safe from a kill once `append` returns, and from a power cut within a second."""

    def __init__(self, path: Path, first: bytes = b"", existing: bool = False) -> None:
        """A new journal that begins with the record `first`, or the end of an `existing` one."""
        self.path = path
        self._file = path.open("rb+" if existing else "xb", buffering=0)
        self._lock()
        self._size = 0
        self._synced_size = 0
        self._sync_error: OSError | None = None
        try:
            if existing:
                self._find_end()
            else:
                self._write(SIGNATURE + (framed(first) if first else b""))
        except (OSError, SessionFileError):
            self._file.close()
            if not existing:
                path.unlink()
            raise
        sync_folder(path.parent)
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, name="journal sync", daemon=True)
        self._syncer.start()

    def append(self, payload: bytes) -> None:
        if self._sync_error:
            error, self._sync_error = self._sync_error, None
            raise storing_failed(self.path, error)
        self._write(_FRAME.pack(len(payload), zlib.crc32(payload)) + payload)  # `framed`, inline

    def close(self) -> None:
        if self._file.closed:
            return
        self._closing.set()
        self._syncer.join()
        self._sync()
        self._file.close()

    def _find_end(self) -> None:
        """Cut off a torn end, which would hide every later record. What it holds is kept aside."""
        reader = JournalReader(self.path)
        if not sum(1 for _ in reader.records()):
            raise SessionFileError(f"{self.path}: the session ended before it recorded anything.")
        self._size = self._file.seek(reader.position)
        if torn := self._file.readall().rstrip(b"\0"):
            with self.path.with_name(self.path.name + ".torn").open("ab") as aside:
                aside.write(torn)
        self._file.truncate(self._size)
        self._file.seek(self._size)

    def _write(self, data: bytes) -> None:
        try:
            written = self._file.write(data)
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            # Half a record would hide every later one from the reader.
            self._file.truncate(self._size)
            self._file.seek(self._size)
            raise storing_failed(self.path, error) from error
        self._size += written

    def _lock(self) -> None:
        for _ in range(50):  # a reader holds the lock for an instant, to see whether we do
            if try_lock(self._file.fileno()):
                return
            time.sleep(0.01)
        self._file.close()
        raise SessionFileError(f"{self.path}: another process is writing this session.")

    def _keep_synced(self) -> None:
        while not self._closing.wait(_SYNC_INTERVAL):
            self._sync()

    def _sync(self) -> None:
        size = self._size
        if size != self._synced_size:
            try:
                os.fsync(self._file.fileno())
                self._synced_size = size
            except OSError as error:
                self._sync_error = error


def storing_failed(path: Path, error: OSError) -> SessionFileError:
    return SessionFileError(
        f"{path}: cannot store readings ({error.strerror}). Check the disk and its space."
    )


class JournalReader:
    """Reads the whole records that are there. Ask again to follow a growing journal."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.position = 0
        """The end of the last whole record read."""

    def records(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if self.position == 0:
                start = file.read(len(SIGNATURE))
                if not SIGNATURE.startswith(start.rstrip(b"\0")):
                    raise SessionFileError(
                        f"{self.path}: not a journal that this version of metrobench can read."
                    )
                if start != SIGNATURE:
                    return
                self.position = len(SIGNATURE)
            file.seek(self.position)
            while len(frame := file.read(_FRAME.size)) == _FRAME.size:
                length, checksum = _FRAME.unpack(frame)
                end = self.position + _FRAME.size + length
                if length == 0 or end > size:  # zeros or a torn record: the writer died here
                    return
                payload = file.read(length)
                if zlib.crc32(payload) != checksum:
                    return
                self.position = end
                yield payload


def sync_folder(folder: Path) -> None:
    """Make a new name in `folder` survive a power cut. Windows has no such call."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError:
            pass  # some network file systems refuse; the file's own content is synced regardless
        finally:
            os.close(descriptor)
