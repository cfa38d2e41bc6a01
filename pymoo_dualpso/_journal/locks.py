"""Keeping a second campaign out of a journal.

The lock is the system's, on a hidden file beside the journal, so it ends with the process. Unlike SQLite's locks, it
survives when other code in the process opens and closes that file, as a callback that copies the folder does.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

FREE, IN_USE, NO_LOCKS = "free", "in use", "no locks"
_WAIT = 1  # Seconds. A report holds the lock for a moment, to see whether it is free.
_held: set[BinaryIO] = set()


@contextmanager
def locked(journal: Path) -> Iterator[bool]:
    """Hold the journal's lock. It gives False on a file system that has no locks."""
    with _lock_file(journal).open("ab", buffering=0) as file:
        deadline = time.monotonic() + _WAIT
        while (state := _try_to_lock(file)) == IN_USE:
            if time.monotonic() > deadline:
                raise ValueError(f"{journal} is in use by another campaign that is still running")
            time.sleep(0.05)
        _held.add(file)
        try:
            yield state == FREE
        finally:
            _held.discard(file)


def state_of(journal: Path) -> str:
    with suppress(OSError), _lock_file(journal).open("rb", buffering=0) as file:
        return _try_to_lock(file, is_shared=True)
    return FREE


def _lock_file(journal: Path) -> Path:
    journal = journal.resolve()
    return journal.with_name(f".{journal.name}.lock")


def _try_to_lock(file: BinaryIO, *, is_shared: bool = False) -> str:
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
    """A forked child shares the lock, and might outlive the campaign."""
    while _held:
        _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
