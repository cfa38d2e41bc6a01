"""All that a campaign knows, in memory and on the disk."""

import json
import os
import sqlite3
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from . import database, locks
from .description import Description
from .entries import Entry

_RETRY = 1  # Seconds after which the database is tried again.
_BUSY_MILLISECONDS = 200


class Journal:
    """An open journal. `entries` are by number.

    Changes count at once, and reach the disk with `save`. While a reader keeps the database locked, they go to a file
    beside it, one to a line. Whoever opens the journal reads that file too.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self.connection = path, connection
        self.overflow = path.resolve().with_name(f"{path.resolve().name}-pending")
        self.at_rest = threading.Lock()  # While another thread holds it, the database is not written.
        self.trouble: Exception | None = None
        self._unwritten: list[Entry | dict[str, Any]] = []
        self._tried_at = -float("inf")

        lines = []
        with suppress(FileNotFoundError):  # Before the database, which the lines may be on their way to.
            lines = self.overflow.read_bytes().splitlines()
        self.settings, entries = database.read(connection, path)
        self.entries = {entry.number: entry for entry in entries}
        self._last_id = max((entry.id for entry in entries), default=0)
        self.last_number: int = max([self.settings.get("last_number", 0), *self.entries])
        self._n_written = self.settings.get("n_changes", 0)
        for line in lines if self.settings else ():
            with suppress(ValueError):  # A crash may have cut a line short.
                count, is_entry, change = json.loads(line)
                if count > self._n_written + len(self._unwritten):
                    self._change(Entry(**change) if is_entry else change)
        self._n_overflowed = len(self._unwritten)

    @property
    def description(self) -> Description:
        return Description(**self.settings["problem"])

    def evaluations(self) -> list[Entry]:
        """The results, in the order of their arrival."""
        return sorted((entry for entry in self.entries.values() if entry.is_evaluation), key=lambda entry: entry.id)

    def having(self, *statuses: str) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.status in statuses]

    def put(self, entry: Entry) -> Entry:
        """Add the entry, or put it in the place of the one with its number. Without a number, it gets a new one."""
        is_arriving = entry.is_evaluation and not entry.id
        entry = replace(
            entry, number=entry.number or self.last_number + 1, id=self._last_id + 1 if is_arriving else entry.id
        )
        self._change(entry)
        return entry

    def set(self, **settings: object) -> None:
        if changed := {key: value for key, value in settings.items() if self.settings.get(key) != value}:
            self._change(changed)

    def save(self) -> bool:
        """Tell whether all changes are on the disk now. If not, `trouble` is the cause. It never waits for long."""
        if self._unwritten and time.monotonic() > self._tried_at + _RETRY and self.at_rest.acquire(blocking=False):
            try:
                self._commit(_BUSY_MILLISECONDS)
            except (sqlite3.Error, OSError):
                self._tried_at = time.monotonic()
            finally:
                self.at_rest.release()
        try:
            self._overflow()
        except OSError as error:
            self.trouble = error
            return False
        return True

    def restate(self, description: Description, entries: Iterable[Entry]) -> None:
        """Begin the journal, or write it anew for a changed problem. All or nothing."""
        before = self.description if self.settings else None
        self._change({"problem": asdict(description)})
        for entry in entries:
            self._change(entry)
        self._unwritten = [self.settings, *self.entries.values()]
        self._n_written += self._n_overflowed
        try:
            with database.explained(self.path):
                self._commit(None, create=True, before=before)
        finally:
            self._unwritten = []

    def commit(self) -> None:
        """Write all changes to the database, or else raise and drop them. It waits for a reader."""
        try:
            if self._unwritten:
                with database.explained(self.path):
                    self._commit(None)
        finally:
            self._unwritten = []

    def close(self) -> None:
        self._tried_at = -float("inf")
        if self.save() and self._unwritten:
            warnings.warn(
                f"Another program has kept {self.path} locked, so the latest results are in {self.overflow.name}. "
                "Keep the two files together: the next call moves the results in.",
                stacklevel=2,
            )

    def _change(self, change: Entry | dict[str, Any]) -> None:
        self._unwritten.append(change)
        if isinstance(change, dict):
            self.settings = self.settings | change
        else:
            self.entries[change.number] = change
            self.last_number, self._last_id = max(self.last_number, change.number), max(self._last_id, change.id)

    def _commit(self, milliseconds: int | None, *, create: bool = False, before: Description | None = None) -> None:
        self.connection.execute(f"PRAGMA busy_timeout = {milliseconds or 30_000}")
        counts = {"n_changes": self._n_written + len(self._unwritten), "last_number": self.last_number}
        try:
            self.connection.execute("BEGIN IMMEDIATE")
            if create:
                database.create(self.connection, self.description, before)
            database.upgrade(self.connection)
            database.write(self.connection, self.description, [*self._unwritten, counts])
            self.connection.commit()
        finally:
            self.connection.rollback()
        self._n_written, self._unwritten, self._n_overflowed = counts["n_changes"], [], 0
        self.overflow.unlink(missing_ok=True)

    def _overflow(self) -> None:
        new = list(enumerate(self._unwritten, self._n_written + 1))[self._n_overflowed :]
        if new:
            rows = [[count, True, vars(c)] if isinstance(c, Entry) else [count, False, c] for count, c in new]
            with self.overflow.open("a", encoding="utf-8") as file:
                file.write("".join(f"\n{json.dumps(row)}" for row in rows))
                file.flush()
                os.fsync(file.fileno())
            self._n_overflowed = len(self._unwritten)


def read(path: Path) -> Journal:
    """The journal as it is now, while its campaign may be running."""
    if not path.exists():
        raise FileNotFoundError(f"there is no journal {path}")
    with database.connected(path, has_locks=locks.state_of(path) != locks.NO_LOCKS) as connection:
        journal = Journal(path, connection)
    if not journal.settings:
        raise ValueError(f"{path} is empty: no campaign has begun in it")
    return journal


@contextmanager
def writing(path: Path) -> Iterator[Journal]:
    """The journal, new or not, for this process alone."""
    database.check_header(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with locks.locked(path) as has_locks, database.connected(path, has_locks=has_locks) as connection:
        if not has_locks:
            warnings.warn(f"The file system of {path} has no locks: see that only one campaign uses it.", stacklevel=2)
        journal = Journal(path, connection)
        try:
            yield journal
        finally:
            journal.close()
