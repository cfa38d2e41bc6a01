"""The `Journal` class, which keeps a campaign's settings and entries in memory and writes them to the disk."""

import hashlib
import math
import os
import sqlite3
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ..._base import locks
from ..._base.evaluation import Evaluation
from ..._base.words import say
from ..._named.description import Description
from . import database, overflow
from .connection import (
    LOCKED,
    LONG_WAIT,
    MOVED,
    READ_ONLY,
    check_header,
    connected,
    connected_for_reading,
    explained,
    obstacle_of,
)
from .database import Change
from .overflow import Line, OverflowFile, Owner

_RETRY = 1  # Seconds after a failed write before the database is tried again.
_SHORT_WAIT = 0.2  # Seconds to wait for a reader before changes go to the overflow file.
_FOREIGN = "it belongs to another journal, perhaps one that had this name before. Put it beside that one"
_UNFIT = "some of its lines are cut short, or this journal or a copy of this journal has gone on without them"


class Journal:
    """An open journal, with its `settings`, and its `entries` by number.

    A change takes effect in memory at once, and reaches the disk with `save`. While the database cannot be written,
    changes go to an overflow file beside the database, and `obstacle` says why. Opening a journal also applies the
    changes in its overflow file, which is among the `files` that lie beside it.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection, files: dict[Path, bytes]) -> None:
        self.path, self.connection = path, connection
        self.at_rest = threading.Lock()  # While another thread holds this lock, `save` does not write the database.
        self.obstacle: str | None = None
        self._location = path.resolve()  # A simulator in a thread may change the working folder.
        self._inode = self._location.stat().st_ino
        self._has_saved = False
        self._tried_at = -math.inf

        self.settings, entries = database.read(connection, path)
        self.entries = {entry.number: entry for entry in entries}
        self.last_number: int = max([self.settings.get("last_number", 0), *self.entries])
        self._last_id = max((entry.notes.id for entry in entries), default=0)
        self._identity: str = self.settings.get("identity") or _new_identity(entries, is_begun=bool(self.settings))

        self._n_committed: int = self.settings.get("n_changes", 0)
        self._uncommitted: list[Change] = []
        self._overflow: Path | None = None  # This file holds the first `_n_overflowed` of the uncommitted changes.
        self._n_overflowed = 0
        self._spent: list[Path] = []  # Overflow files to delete after the next commit.
        names = self.description.names if self.settings else []
        self.unapplied = self._apply_overflow([OverflowFile.parsed(*file, names) for file in files.items()])

    @property
    def description(self) -> Description:
        return database.description_of(self.settings["problem"])

    def evaluations(self) -> list[Evaluation]:
        """Return the entries that are results, in the order of their arrival."""
        return sorted((entry for entry in self.entries.values() if entry.is_result), key=lambda entry: entry.notes.id)

    def having(self, *statuses: str) -> list[Evaluation]:
        """Return the entries that have one of the statuses."""
        return [entry for entry in self.entries.values() if entry.status in statuses]

    def put(self, entry: Evaluation) -> Evaluation:
        """Add an entry, or replace the entry that has the same number, and return the entry as it is stored.

        An entry without a number gets the next number, and a result without an id gets the next id.
        """
        notes = replace(entry.notes, id=self._last_id + 1) if entry.is_result and not entry.notes.id else entry.notes
        entry = replace(entry, number=entry.number or self.last_number + 1, notes=notes)
        self._change(entry)
        return entry

    def set(self, **settings: object) -> None:
        if changed := {key: value for key, value in settings.items() if self.settings.get(key) != value}:
            self._change(changed)

    # ---- Writing ----

    def save(self) -> bool:
        """Write the changes to the database or an overflow file, and return whether all of them are on the disk.

        This method never waits for long. If the journal is read-only at the first save, a PermissionError is raised, so
        that nothing is evaluated in vain.
        """
        known_obstacle = self.obstacle
        if self._uncommitted and time.monotonic() > self._tried_at + _RETRY and self.at_rest.acquire(blocking=False):
            try:
                self._try_to_commit()
            finally:
                self.at_rest.release()
        if self._n_overflowed == len(self._uncommitted):
            return True
        if self.obstacle == READ_ONLY and not self._has_saved:
            self._drop_unsaved()
            raise PermissionError(f"{self.path} cannot be written, because {READ_ONLY}")
        is_saved = self._try_to_overflow(self._location)
        if self.obstacle != known_obstacle and not (is_saved and self.obstacle == LOCKED):
            outlook = f"Results go to {self._overflow} meanwhile" if is_saved else "Nothing new starts meanwhile"
            say(f"{self.path} cannot be written, because {self.obstacle}. {outlook}.")
        return is_saved

    def save_or_raise(self) -> None:
        """Save the changes, or drop the changes and raise an error.

        If `save` fails, the database is tried once more, with a longer wait for another program's lock.
        """
        if not self.save():
            self._commit_or_raise()

    def restate(self, description: Description, entries: Iterable[Evaluation]) -> None:
        """Store the problem's description and the entries in new tables, all in one transaction.

        This begins a new journal, or rewrites a journal for a changed problem.
        """
        before = self.description if self.settings else None
        self._change({"problem": database.plain(description)})
        for entry in entries:
            self._change(entry)
        self._commit_or_raise(create=True, before=before)

    def close(self) -> None:
        """Save what is left, and warn of results that are not in the database."""
        self._tried_at = -math.inf
        if not self.save():  # As a last resort, try another disk.
            self._overflow = None
            with suppress(OSError):
                self._try_to_overflow(Path(tempfile.mkdtemp(prefix="pymoo-dualpso-")) / self._location.name)
        if self._uncommitted and self._overflow is not None:
            is_beside = self._overflow.parent == self._location.parent and self.obstacle != MOVED
            warnings.warn(
                f"{self.path} could not be written, because {self.obstacle}. The latest results are in "
                f"{self._overflow.name if is_beside else self._overflow}. Keep that file in the journal's folder: "
                f"the next call on the journal moves the results in.{self._rescue() if self.obstacle == MOVED else ''}",
                stacklevel=2,
            )

    def _change(self, change: Change) -> None:
        self._uncommitted.append(change)
        if isinstance(change, dict):
            self.settings = self.settings | change
        else:
            self.entries[change.number] = change
            self.last_number, self._last_id = max(self.last_number, change.number), max(self._last_id, change.notes.id)

    def _drop_unsaved(self) -> None:
        """Forget the uncommitted changes, so that `close` does not write them. An overflow file is left as it is."""
        self._uncommitted, self._n_overflowed, self._spent = [], 0, []

    def _try_to_commit(self) -> None:
        try:
            self._commit(_SHORT_WAIT)
        except (sqlite3.Error, OSError) as error:
            self.obstacle, self._tried_at = MOVED if self._has_moved() else obstacle_of(error), time.monotonic()

    def _commit_or_raise(self, *, create: bool = False, before: Description | None = None) -> None:
        try:
            with explained(self.path):
                self._commit(LONG_WAIT, create=create, before=before)
        finally:
            self._drop_unsaved()

    def _commit(self, seconds: float, *, create: bool = False, before: Description | None = None) -> None:
        """Write the uncommitted changes in one transaction, and then delete the overflow files that are redundant.

        The write waits up to `seconds` for another program's lock. With `create`, the tables of the evaluations are
        made anew, and `before` is as in `database.create`.
        """
        if self._has_moved():
            raise OSError(f"{self.path} cannot be written, because {MOVED}")
        self.connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")
        n_changes = self._n_committed + len(self._uncommitted)
        bookkeeping = {"identity": self._identity, "n_changes": n_changes, "last_number": self.last_number}
        # New tables get only each entry's latest state, because earlier states fit the old tables.
        changes = [self.settings, *self.entries.values()] if create else self._uncommitted
        try:
            self.connection.execute("BEGIN IMMEDIATE")
            if create:
                database.create(self.connection, self.description, before)
            database.upgrade(self.connection)
            database.write(self.connection, self.description, [*changes, bookkeeping])
            self.connection.commit()
        finally:
            self.connection.rollback()
        self._n_committed, self._uncommitted, self.obstacle, self._has_saved = n_changes, [], None, True
        for path in self._spent:
            with suppress(OSError):  # It may belong to another user.
                path.unlink()
        self._overflow, self._n_overflowed, self._spent = None, 0, []

    def _has_moved(self) -> bool:
        try:
            return self._location.stat().st_ino != self._inode
        except FileNotFoundError:
            return True

    # ---- Overflow files ----

    def _try_to_overflow(self, journal: Path) -> bool:
        """Append the changes that are not on the disk yet to the overflow file, and return whether that worked.

        If there is no overflow file yet, one is made beside the path `journal` and named after it.
        """
        try:
            is_new = self._overflow is None or not self._overflow.exists()
            if self._overflow is None:
                self._overflow = overflow.unused_path(journal)
                self._spent.append(self._overflow)
            changes = list(enumerate(self._uncommitted, self._n_committed + 1))[0 if is_new else self._n_overflowed :]
            names = self.description.names
            overflow.append(self._overflow, [Line(*each, self._identity, self._inode).text(names) for each in changes])
        except OSError:
            return False
        self._n_overflowed, self._has_saved = len(self._uncommitted), True
        return True

    def _apply_overflow(self, files: list[OverflowFile]) -> dict[Path, str]:
        """Apply the overflow file that continues the database. Return why each file that must stay was not applied."""
        is_old = "identity" not in self.settings
        owner = Owner(self._location, self._inode, self._identity if self.settings else None, is_old)
        own = [file for file in files if owner.has_written(file)]
        sequels = {file.path: file.sequel_to(self.entries, self._n_committed, self.description) for file in own}
        longest = max(filter(sequels.get, sequels), key=lambda path: len(sequels[path]), default=None)
        for line in sequels[longest] if longest else ():
            self._change(line.change)
        self._n_overflowed = len(self._uncommitted)
        self._spent = [file.path for file in own if file.adds_nothing_to(self.entries)]
        if longest in self._spent and os.access(longest, os.W_OK):
            self._overflow = longest
        causes = {file.path: _FOREIGN for file in files if file.is_named_after(self._location)}
        return {
            path: cause for path, cause in (causes | dict.fromkeys(sequels, _UNFIT)).items() if path not in self._spent
        }

    def warn_of_unapplied(self, *, only_foreign: bool) -> None:
        """Warn of each overflow file with this journal's name or identity that holds lines which were not applied.

        With `only_foreign`, warn only of the files that are named after this journal but belong to another journal.
        """
        for path, cause in self.unapplied.items():
            if cause == _FOREIGN or not only_foreign:
                warnings.warn(f"{path} was left as it is, because {cause}.", stacklevel=2)

    def _rescue(self) -> str:
        """Write all entries to a new journal if the file is no longer in its folder, and return a sentence about it."""
        with suppress(OSError, ValueError):
            if any(entry.inode() == self._inode for entry in os.scandir(self._location.parent)):
                return ""
            path = self._location.with_stem(f"{self._location.stem}-rescued-{uuid.uuid4().hex[:6]}")
            with writing(path) as rescued:
                rescued.restate(self.description, self.entries.values())
                rescued.set(**self.settings)
            return f" In case the journal was deleted, {path} is a complete copy of it."
        return ""


def _new_identity(entries: list[Evaluation], *, is_begun: bool) -> str:
    """Return an identity for a journal that has none.

    A new journal gets a random identity. A journal of an older format gets a digest of its entries, so that all readers
    arrive at the same identity.
    """
    stamps = repr(sorted((entry.number, entry.notes.asked, entry.notes.started) for entry in entries))
    return hashlib.blake2b(stamps.encode(), digest_size=16).hexdigest() if is_begun else uuid.uuid4().hex


def read(path: Path) -> Journal:
    """Read the journal as it is now, without changing any file. A campaign may be running on the journal."""
    if not path.exists():
        raise FileNotFoundError(f"there is no journal {path}")
    # Read the overflow files first, because a running campaign may move their lines into the database meanwhile.
    files = overflow.files_beside(path.resolve())
    with connected_for_reading(path, sees_the_writer=locks.state_of(path) == locks.IN_USE) as connection:
        journal = Journal(path, connection, files)
    if not journal.settings:
        raise ValueError(f"{path} is empty: no campaign has begun in it")
    journal.warn_of_unapplied(only_foreign=True)  # A running campaign may be in the middle of a line.
    return journal


@contextmanager
def writing(path: Path, *, is_brief: bool = False) -> Iterator[Journal]:
    """Open or create the journal for writing, and keep other writers out until the block ends.

    If `is_brief` is set, other writers wait for the block to end. Otherwise they are refused.
    """
    check_header(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with locks.locked(path, is_brief=is_brief) as has_locks, connected(path, has_locks=has_locks) as connection:
        if not has_locks:
            warnings.warn(f"The file system of {path} has no locks: see that only one campaign uses it.", stacklevel=2)
        journal = Journal(path, connection, overflow.files_beside(path.resolve()))
        journal.warn_of_unapplied(only_foreign=False)
        try:
            yield journal
        finally:
            journal.close()
