"""Locks on open files. The system releases them when their process dies."""

import os
import sys

if sys.platform == "win32":
    import msvcrt

    # Windows locks keep readers out, so lock a byte far beyond any content.
    _LOCKED_BYTE = 2**40

    def try_lock(descriptor: int) -> bool:
        """Take the lock until the file is closed. False if somebody else holds it."""
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            return False
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
        return True

else:
    import fcntl

    def try_lock(descriptor: int) -> bool:
        """Take the lock until the file is closed. False if somebody else holds it."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        return True


def is_locked(path: os.PathLike[str]) -> bool:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return not try_lock(descriptor)
    finally:
        os.close(descriptor)
