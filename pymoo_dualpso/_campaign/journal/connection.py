"""Opening a journal's SQLite file, and explaining SQLite's errors.

Only SQLite may open the file. On POSIX systems, closing any other handle to the file drops all the locks that the
process holds on it (see "How To Corrupt An SQLite Database File" in SQLite's documentation).
"""

import errno
import os
import sqlite3
import tempfile
import time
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
    """Connect to the file for writing. We keep SQLite's rollback mode, because it works on network file systems."""
    check_header(path)
    with explained(path):
        connection = _connect(path, "" if has_locks else "?nolock=1")
    with closing(connection):
        with explained(path):
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA fullfsync = ON")  # On macOS, a plain sync leaves the data in the disk's cache.
        yield connection


@contextmanager
def connected_for_reading(path: Path, *, sees_the_writer: bool) -> Iterator[sqlite3.Connection]:
    """Connect to a whole state of the journal, in a way that cannot change the file or its side files.

    An ordinary connection undoes any write that it takes for abandoned, and only a lock shows that a write is alive.
    If the reader `sees_the_writer` hold its lock, then locks work between them, and the file is read in place.
    Otherwise a writer may be at work unseen, so a copy is read.
    """
    check_header(path)
    if sees_the_writer:
        with explained(path):
            connection = _connect(path, "?mode=ro")
        with closing(connection):
            if _begins_to_read(connection, path):
                yield connection
                return
    with tempfile.TemporaryDirectory(prefix="pymoo-dualpso-") as folder:
        copy = Path(folder, "copy")
        _copy_a_steady_state(path, copy)
        with closing(_connect(copy, "?nolock=1")) as connection:
            yield connection


def _connect(path: Path, options: str) -> sqlite3.Connection:
    return sqlite3.connect(uri_of(path.resolve()) + options, timeout=LONG_WAIT, uri=True)


def _begins_to_read(connection: sqlite3.Connection, path: Path) -> bool:
    """Tell whether a read-only connection can read. It cannot while a crashed write has yet to be undone."""
    try:
        with explained(path):
            connection.execute("PRAGMA schema_version").fetchall()
    except PermissionError:
        return False
    return True


def _copy_a_steady_state(path: Path, copy: Path) -> None:
    """Copy the database and SQLite's rollback file as they were at one moment.

    SQLite saves a page in the rollback file before it changes that page. So if the database is the same before and
    after the rollback file is read, that file can undo any part of a write that the database holds.
    """
    rollback, deadline = Path(f"{path.resolve()}-journal"), time.monotonic() + LONG_WAIT
    while time.monotonic() < deadline:
        content, undoing = _copy_the_pages(path, copy), b""
        try:
            undoing = rollback.read_bytes()
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
        if _copy_the_pages(path, copy) == content:
            Path(f"{copy}-journal").write_bytes(undoing)
            return
    raise OSError(f"{path} changes too often to be read without locks. Try again when its campaign has ended")


def _copy_the_pages(path: Path, copy: Path) -> bytes:
    """Let SQLite copy the database as it is, even if it is half-written, and return the content of the copy."""
    copy.write_bytes(b"")
    if path.stat().st_size:
        with explained(path), _as_it_is(path) as source, closing(_connect(copy, "?nolock=1")) as target:
            target.execute("PRAGMA synchronous = OFF")
            source.backup(target)
    return copy.read_bytes()


@contextmanager
def _as_it_is(path: Path) -> Iterator[sqlite3.Connection]:
    """Connect without taking locks or undoing a write. An ordinary connection may repair a file just by opening it."""
    with closing(_connect(path, "?mode=ro&immutable=1")) as connection:
        connection.execute("PRAGMA writable_schema = ON")  # With this, SQLite reads even a half-written file.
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
    with explained(path):
        try:
            with _as_it_is(path) as connection:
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
