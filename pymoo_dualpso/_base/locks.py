"""Keeping a second writer out of a journal, or out of a study's settings.

We use the operating system's locks on hidden files, so a lock ends with its process. Unlike SQLite's locks, these locks
survive when other code in the process opens and closes the files, as a callback that copies the folder does.

A journal has two such files. Every writer first waits for the lock on the "queue" file, and then takes the lock on the
"lock" file. A brief call such as `record` keeps both locks, so the next writer waits in the queue. A campaign releases
the queue, so the next writer reaches the second lock and is refused.
"""

import errno
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .words import duration

FREE, IN_USE, NO_LOCKS = "free", "in use", "no locks"
_WAIT = 1  # Seconds to wait for the lock. A reader holds the lock for a moment, to see whether it is free.
_QUEUE_WAIT = 900  # Seconds to wait in the queue. A large `suggest` may take minutes.
_held: set[BinaryIO] = set()


@contextmanager
def locked(journal: Path, *, is_brief: bool) -> Iterator[bool]:
    """Hold the journal's lock during the block. Yield False if the file system has no locks, and otherwise True."""
    by_a_call = f"{journal} is in use by a call of record or suggest that has not ended in {duration(_QUEUE_WAIT)}"
    by_a_campaign = f"{journal} is in use by another campaign that is still running"
    with ExitStack() as queue:
        queue.enter_context(holding(_lock_file(journal, "queue"), _QUEUE_WAIT, by_a_call))
        with holding(_lock_file(journal, "lock"), _WAIT, by_a_campaign) as has_locks:
            if not is_brief:
                queue.close()
            yield has_locks


def state_of(journal: Path) -> str:
    """Return IN_USE if a writer holds the journal's lock now, NO_LOCKS if the file system has none, or else FREE."""
    with suppress(OSError), _lock_file(journal, "lock").open("rb", buffering=0) as file:
        return _try_to_lock(file, is_shared=True)
    return FREE


@contextmanager
def holding(path: Path, seconds: float = math.inf, refusal: str = "") -> Iterator[bool]:
    """Lock the file at `path` during the block, and yield whether the file system has locks.

    If the lock is still taken after `seconds`, a ValueError is raised with the message `refusal`.
    """
    file = _opened(path)
    if file is None:  # The folder is read-only, so nobody can write through it.
        yield True
        return
    _held.add(file)
    try:
        deadline = time.monotonic() + seconds
        while (state := _try_to_lock(file)) == IN_USE:
            if time.monotonic() > deadline:
                raise ValueError(refusal)
            time.sleep(0.05)
        yield state == FREE
    finally:
        _held.discard(file)
        file.close()


def _opened(path: Path) -> BinaryIO | None:
    """Open a lock file, so that every user who may write beside it can lock it. Return None if it cannot be made."""
    try:
        with suppress(FileExistsError), path.open("xb") as new:
            if hasattr(os, "fchmod"):
                with suppress(OSError):
                    os.fchmod(new.fileno(), 0o666)  # The file stays empty.
        return path.open("ab", buffering=0)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        return path.open("rb", buffering=0) if path.exists() else None  # Except on NFS, reading is enough to lock.


def _lock_file(journal: Path, kind: str) -> Path:
    journal = journal.resolve()
    return journal.with_name(f".{journal.name}.{kind}")


def _try_to_lock(file: BinaryIO, *, is_shared: bool = False) -> str:
    """Try to lock the file without waiting. Return FREE if this call took the lock, and else IN_USE or NO_LOCKS."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        return IN_USE if error.errno in (errno.EAGAIN, errno.EACCES) else NO_LOCKS
    return FREE


def _let_go() -> None:
    """Close a forked child's copies of the locks, because the child might outlive the campaign."""
    while _held:
        _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
