"""Opening a journal's SQLite file, and explaining SQLite's errors.

Only SQLite may open the file. On POSIX systems, closing any other handle to the file drops all the locks that the
process holds on it (see "How To Corrupt An SQLite Database File" in SQLite's documentation).
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from urllib.parse import quote

APPLICATION_ID = int.from_bytes(b"DPSO", "big")
LONG_WAIT = 30  # Seconds to wait for another program's lock, when the call cannot go on without the database.

LOCKED = "another program keeps it locked"
READ_ONLY = "the file or its folder is read-only"
MOVED = "it was renamed, moved or deleted while it was in use"


@contextmanager
def connected(path: Path, *, has_locks: bool) -> Iterator[sqlite3.Connection]:
    """Connect to the file. We keep SQLite's rollback mode, because it works on network file systems."""
    check_header(path)
    with explained(path):
        connection = sqlite3.connect(uri_of(path.resolve()) + "?nolock=1" * (not has_locks), LONG_WAIT, uri=True)
    with closing(connection):
        with explained(path):
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA fullfsync = ON")  # On macOS, a plain sync leaves the data in the disk's cache.
        yield connection


def uri_of(path: PurePath) -> str:
    """Return the file URI of an absolute path.

    SQLite refuses a URI with a host name, so the server of a network drive is written as a part of the path.
    """
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def check_header(path: Path) -> None:
    """Refuse a file that is not a journal, without changing it. A missing or empty file may become one."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a journal")
    if path.exists() and path.stat().st_size and _application_id(path) != APPLICATION_ID:
        raise ValueError(f"{path} is not a journal of run_campaign. Choose another file")


def _application_id(path: Path) -> int | None:
    # An ordinary connection might repair another program's database just by opening it. An immutable one never writes.
    uri = uri_of(path.resolve()) + "?mode=ro&immutable=1"
    with explained(path), closing(sqlite3.connect(uri, uri=True)) as connection:
        try:
            connection.execute("PRAGMA writable_schema = ON")  # This reads the header even of a half-written file.
            return connection.execute("PRAGMA application_id").fetchone()[0]
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:  # The file is not an SQLite database.
            return None


def obstacle_of(error: Exception) -> str:
    """Return the reason why a write has failed, worded to follow "because" in a message."""
    if "locked" in str(error):
        return LOCKED
    return READ_ONLY if "readonly" in str(error) or "unable to open" in str(error) else str(error)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file and the cause."""
    try:
        yield
    except sqlite3.Error as error:
        if obstacle_of(error) == LOCKED:
            raise OSError(f"{path} is locked by another program, such as an unfinished query: close that") from error
        if "readonly" in str(error):
            raise PermissionError(f"{path} cannot be written, because {READ_ONLY}") from error
        if isinstance(error, sqlite3.OperationalError) and "no such" not in str(error):
            raise OSError(f"{path} cannot be used: {error}") from error
        raise ValueError(f"{path} is damaged ({error}); restore it from a copy") from error
