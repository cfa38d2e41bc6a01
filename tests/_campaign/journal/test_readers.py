"""Reading a journal beside its writer, on file systems whose locks do not work."""

import errno
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from campaigns import in_a_thread, launch, table, until
from helpers import Disc

from pymoo_dualpso._base import locks
from pymoo_dualpso._campaign.journal import connection
from pymoo_dualpso._campaign.journal import journal as journals

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def refuse(*args):
    raise OSError(errno.ENOSYS, "Function not implemented")


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def errors_in(journal):
    return [entry.error for entry in journals.read(journal).evaluations()]


@pytest.fixture
def writer(journal):
    """A connection that holds no lock, in the middle of a write that has reached the file in part.

    The write gives each of 8 evaluations the error "new".
    """
    in_a_thread(Disc(), journal, 8)
    before = journal.read_bytes()
    with closing(sqlite3.connect(f"{journal.as_uri()}?nolock=1", uri=True)) as writer:
        writer.execute("PRAGMA cache_size = 1")
        writer.execute("UPDATE evaluations SET error = 'new' WHERE id <= 4")
        writer.execute("INSERT INTO campaign VALUES ('filling', ?)", [f'"{"x" * 500_000}"'])
        writer.execute("UPDATE evaluations SET error = 'new'")
        assert journal.read_bytes()[: len(before)] != before
        yield writer


@pytest.mark.parametrize("flock", [refuse, lambda *args: None], ids=["no locks", "locks that exclude nobody"])
def test_a_reader_neither_undoes_nor_shows_a_write_that_is_under_way(flock, writer, journal, monkeypatch):
    monkeypatch.setattr("fcntl.flock", flock)
    before = files_in(journal.parent)
    assert errors_in(journal) == [None] * 8
    assert files_in(journal.parent) == before
    writer.commit()
    assert errors_in(journal) == ["new"] * 8


def test_a_reader_leaves_a_crashed_write_to_the_writer_that_has_just_taken_the_lock(writer, journal):
    with locks.locked(journal, is_brief=False):
        before = files_in(journal.parent)
        assert errors_in(journal) == [None] * 8
        assert files_in(journal.parent) == before


def test_a_write_that_ends_while_the_reader_copies_is_shown_whole(writer, journal, monkeypatch):
    def commit_before_the_rollback_file_is_read(path):
        if path.name == "run.sqlite-journal":
            writer.commit()
        return read_bytes(path)

    read_bytes = Path.read_bytes
    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(Path, "read_bytes", commit_before_the_rollback_file_is_read)
    assert errors_in(journal) == ["new"] * 8


def test_a_commit_that_has_written_only_its_first_pages_is_not_shown(journal):
    """The header then counts more pages than the file has."""
    in_a_thread(Disc(), journal, 8)
    size, rollback = journal.stat().st_size, journal.with_name("run.sqlite-journal")
    with closing(sqlite3.connect(journal)) as writer:
        writer.execute("PRAGMA synchronous = OFF")  # The rollback file is then complete before the commit begins.
        writer.execute("UPDATE evaluations SET error = ?", ["new" * 10_000])
        undoing = rollback.read_bytes()
        writer.commit()
    assert errors_in(journal) == ["new" * 10_000] * 8
    journal.write_bytes(journal.read_bytes()[:size])
    rollback.write_bytes(undoing)
    assert errors_in(journal) == [None] * 8


def test_an_empty_file_is_not_called_damaged(journal):
    journal.touch()
    with pytest.raises(ValueError, match="is empty: no campaign has begun"):
        journals.read(journal)


def test_a_reader_gives_up_on_a_file_that_never_rests(journal, monkeypatch):
    in_a_thread(Disc(), journal, 2)
    versions = iter(range(10**9))
    monkeypatch.setattr(connection, "LONG_WAIT", 0.05)
    monkeypatch.setattr(Path, "read_bytes", lambda path: b"%d" % next(versions))
    with pytest.raises(OSError, match=r"run\.sqlite changes too often"):
        journals.read(journal)


WITHOUT_LOCKS = """
import errno, fcntl, pathlib
from campaigns import in_a_thread
from helpers import Disc

def refuse(*args):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock = refuse
in_a_thread(Disc(lambda x, out: pathlib.Path("begun").touch()), "run.sqlite", 400)
"""


@pytest.mark.slow
def test_a_campaign_without_locks_loses_nothing_to_a_reader_that_never_pauses(journal, monkeypatch):
    monkeypatch.setattr("fcntl.flock", refuse)
    with launch(journal.parent, WITHOUT_LOCKS, stderr=subprocess.PIPE) as process:
        until(journal.with_name("begun").exists)
        states = []
        while not states or process.poll() is None:
            states.append([entry.number for entry in journals.read(journal).evaluations()])
        said = process.communicate()[1]
    assert (process.returncode, "has no locks" in said, "cannot be written" in said) == (0, True, False), said
    assert table(journal).number.tolist() == list(range(1, 401))
    assert all(numbers == list(range(1, len(numbers) + 1)) for numbers in states)
    assert states == sorted(states)
