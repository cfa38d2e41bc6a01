"""The `-pending` file, and journals that cannot be written."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import warnings
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest
from campaigns import in_a_thread, line, table
from helpers import Disc
from vessels import tank

from pymoo_dualpso import DualityMOPSO, explain, record, suggest
from pymoo_dualpso._base import locks
from pymoo_dualpso._campaign.journal import database, overflow
from pymoo_dualpso._campaign.journal.connection import uri_of
from pymoo_dualpso._campaign.loop import loop

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
DATA = Path(__file__).parents[2] / "data"


@contextmanager
def a_reader(journal):
    with closing(sqlite3.connect(journal)) as reader:
        unfinished = reader.execute("SELECT * FROM evaluations")
        yield
        unfinished.close()


def overflowed(journal):
    """A journal of 12 results, of which the last 7 are in the file that is returned."""
    in_a_thread(Disc(), journal, 5)
    with a_reader(journal), pytest.warns(UserWarning, match="another program keeps it locked"):
        in_a_thread(Disc(), journal, 12)
    return journal.with_name(f"{journal.name}-pending")


def test_another_journals_file_is_neither_applied_nor_deleted(journal):
    in_a_thread(Disc(), other := journal.with_name("other.sqlite"), 5)
    foreign = overflowed(journal).rename(other.with_name("other.sqlite-pending"))
    before = foreign.read_bytes()
    with pytest.warns(UserWarning, match="belongs to another journal"):
        assert explain(other).n_eval == 5
    with a_reader(other), pytest.warns(UserWarning, match=r"another journal|other\.sqlite-pending-2"):
        in_a_thread(Disc(), other, 7)
    with pytest.warns(UserWarning, match="belongs to another journal"):
        in_a_thread(problem := Disc(), other, 8)
    assert (len(problem.seen), len(table(other)), foreign.read_bytes()) == (1, 8, before)


def test_a_copy_in_the_same_folder_leaves_the_originals_file_alone(journal):
    overflowed(journal)
    in_a_thread(Disc(), shutil.copy(journal, journal.with_name("backup.sqlite")), 6)
    assert explain(journal).n_eval == 12


def test_a_file_is_not_applied_to_a_copy_that_has_gone_its_own_way(journal):
    pending = overflowed(journal)
    hidden = pending.rename(journal.with_name("hidden"))
    in_a_thread(Disc(), journal, 7, seed=2)
    hidden.rename(pending)
    before = table(journal)
    with pytest.warns(UserWarning, match="copy of this journal"):
        in_a_thread(Disc(), journal, 8)
    assert table(journal)[:7].equals(before)
    assert (len(table(journal)), pending.exists()) == (8, True)


def test_a_file_with_a_line_cut_short_is_applied_and_kept(journal):
    pending = overflowed(journal)
    pending.write_bytes(pending.read_bytes()[:-40])
    with pytest.warns(UserWarning, match="cut short"):
        in_a_thread(problem := Disc(), journal, 12)
    assert (len(problem.seen), len(table(journal)), pending.exists()) == (1, 12, True)


@pytest.mark.parametrize("then", ["new name", "old name", "renamed back"])
def test_a_journal_that_is_renamed_in_mid_run_loses_nothing(then, journal, capsys):
    moved = journal.with_name("moved.sqlite")
    problem = Disc(lambda x, out: len(problem.seen) == 5 and journal.rename(moved))
    with pytest.warns(UserWarning, match="renamed, moved or deleted"):
        in_a_thread(problem, journal, 30)
    assert "renamed, moved or deleted" in capsys.readouterr().err
    if then == "old name":
        with pytest.warns(UserWarning, match="belongs to another journal"):
            in_a_thread(Disc(), journal, 3)
    elif then == "renamed back":
        moved = moved.rename(journal)
    in_a_thread(again := Disc(), moved, 31)
    assert table(moved).x1.tolist() == [x[0] for x in problem.seen + again.seen]
    assert list(journal.parent.glob("*-pending*")) == []


def test_a_journal_that_is_deleted_in_mid_run_leaves_a_complete_copy(journal):
    problem = Disc(lambda x, out: len(problem.seen) == 5 and journal.unlink())
    with pytest.warns(UserWarning, match="complete copy"):
        in_a_thread(problem, journal, 8)
    (copy,) = journal.parent.glob("run-rescued-*.sqlite")
    assert table(copy).x1.tolist() == [x[0] for x in problem.seen]


def test_a_renamed_journal_that_has_gone_on_names_the_file_that_it_cannot_apply(journal):
    hidden = overflowed(journal).rename(journal.with_name("hidden"))
    in_a_thread(Disc(), moved := journal.rename(journal.with_name("moved")), 7, seed=2)
    hidden.rename(journal.with_name("run.sqlite-pending"))
    with pytest.warns(UserWarning, match=r"run\.sqlite-pending was left as it is"):
        in_a_thread(Disc(), moved, 7)


@pytest.mark.parametrize(("gap", "n_eval"), [(1, 15), (2, 14)], ids=["its own", "another's"])
def test_a_file_of_format_2(gap, n_eval, tmp_path):
    journal = Path(shutil.copy(DATA / "journal-2.sqlite", tmp_path))
    old = table(journal).iloc[0]
    fields = {"status": "ok", "values": old["x1":"g3"].tolist(), "extra": json.loads(old.extra), "number": 16, "id": 15}
    journal.with_name("journal-2.sqlite-pending").write_text("\n" + json.dumps([31 + gap, True, fields]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        suggest(tank(), DualityMOPSO(8), journal=journal, seed=1)
    assert (len(table(journal)), len(caught), len(list(tmp_path.glob("*-pending")))) == (n_eval, gap - 1, gap - 1)


def refuse(*args):
    raise sqlite3.OperationalError("attempt to write a readonly database")


def test_a_read_only_journal_is_refused_before_anything_runs_and_can_still_be_read(journal, monkeypatch):
    first = in_a_thread(Disc(), journal, 5)
    monkeypatch.setattr(database, "write", refuse)  # Permissions would not stop a test that runs as root.
    with pytest.raises(PermissionError, match="read-only"):
        in_a_thread(problem := Disc(), journal, 9)
    with pytest.raises(PermissionError, match="read-only"):
        suggest(problem, DualityMOPSO(8), journal=journal)
    assert (problem.seen, list(journal.parent.glob("*-pending"))) == ([], [])
    assert in_a_thread(problem, journal, 5).F.tolist() == first.F.tolist()


def test_results_that_the_journals_disk_cannot_take_go_to_another(journal, tmp_path_factory, monkeypatch, capsys):
    def append(path, lines, append=overflow.append):
        if path.parent == journal.parent:
            raise OSError("Read-only file system")
        append(path, lines)

    spare = tmp_path_factory.mktemp("spare")
    problem = Disc(lambda x, out: len(problem.seen) == 4 and trouble.setattr(database, "write", refuse))
    with monkeypatch.context() as trouble:
        trouble.setattr(overflow, "append", append)
        trouble.setattr(tempfile, "tempdir", str(spare))
        trouble.setattr(loop, "_LEAST_DISK_PATIENCE", 0)
        with pytest.raises(OSError, match="read-only"), pytest.warns(UserWarning, match="latest results are in"):
            in_a_thread(problem, journal, 9, patience=0.3)
    assert "read-only. Nothing new starts" in capsys.readouterr().err
    shutil.copy(next(spare.glob("*/*")), journal.parent)
    assert explain(journal).n_eval == len(problem.seen) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="only POSIX locks are dropped by closing another handle")
def test_reading_a_journal_does_not_drop_the_locks_that_the_process_holds(journal):
    in_a_thread(Disc(), journal, 5)
    code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(journal)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        explain(journal)
        assert "locked" in subprocess.run([sys.executable, "-c", code, journal], capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\my runs\a.sqlite"), "file:////server/share/my%20runs/a.sqlite"),
        (PureWindowsPath(r"C:\runs\#1.sqlite"), "file:///C:/runs/%231.sqlite"),
        (PurePosixPath("/runs/50%?.sqlite"), "file:///runs/50%25%3F.sqlite"),
    ],
)
def test_a_uri_never_has_a_host(path, uri):
    assert uri_of(path) == uri


def test_short_calls_wait_for_each_other(journal, monkeypatch):
    def slow(x):
        if journal.exists() and not recorder.is_alive() and not counts:
            recorder.start()
            recorder.join(0.5)
        return 0

    monkeypatch.setattr(locks, "_WAIT", 0)
    counts, problem = [], line(formulas={"slow": lambda x: 0})
    recorder = threading.Thread(target=lambda: counts.append(record(problem, [{"t": 1, "y": 1}], journal=journal)))
    record(problem, [{"t": 0.5, "y": 2}], journal=journal)
    suggest(line(formulas={"slow": slow}), DualityMOPSO(4), journal=journal)
    recorder.join()
    assert counts == [1]


def test_a_second_user_can_take_the_lock(journal, monkeypatch):
    def not_mine(path, mode="r", *args, open=Path.open, **kwargs):
        if path.name.startswith(".") and "a" in mode:
            raise PermissionError(13, "Permission denied")
        return open(path, mode, *args, **kwargs)

    record(line(), [{"t": 0.5, "y": 2}], journal=journal)
    assert all(os.stat(path).st_mode & 0o666 == 0o666 for path in journal.parent.glob(".*"))
    monkeypatch.setattr(Path, "open", not_mine)  # As with a lock file of an older release.
    assert record(line(), [{"t": 1, "y": 2}], journal=journal) == 1
    with locks.locked(journal, is_brief=False):
        assert locks.state_of(journal) == locks.IN_USE
