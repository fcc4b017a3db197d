"""Keeps SQLite's WAL-reset bug (sqlite.org/wal.html#walresetbug) from striking.

It needs one connection to commit while another checkpoints. An automatic checkpoint follows a commit, but
after SQLite's write lock is given up, so this lock is held for longer: until the commit has returned. The
only other checkpoint is that of the last connection to close, which is alone by then.
"""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import OperationalError

_FIXED, _BACKPORTS = (3, 51, 3), ((3, 44, 6), (3, 50, 7))
_POLL_SECONDS = 0.001


def is_affected(version: tuple[int, ...] = sqlite3.sqlite_version_info) -> bool:
    return version < _FIXED and not any(version[:2] == fix[:2] and version >= fix for fix in _BACKPORTS)


@contextmanager
def writing_alone(folder: Path, seconds: float) -> Iterator[None]:
    """Locks the folder, since closing a second descriptor of the database would drop SQLite's own locks."""
    descriptor, deadline = os.open(folder, os.O_RDONLY), time.monotonic() + seconds
    try:
        while not _try_lock(descriptor):
            if time.monotonic() > deadline:
                raise OperationalError("BEGIN", None, sqlite3.OperationalError("database is locked"))
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            # A child that was forked meanwhile shares the descriptor, so closing it is not enough.
            fcntl.flock(descriptor, fcntl.LOCK_UN)
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
