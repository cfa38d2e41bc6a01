"""Outages, regions that fail, and trouble on our own side. All of it in threads."""

import errno
import io
import json
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from campaigns import campaign, in_a_thread, line, table
from helpers import Disc
from pymoo.core.repair import Repair

from pymoo_dualpso import DualityMOPSO, explain, record
from pymoo_dualpso._base import locks
from pymoo_dualpso._campaign.journal import database
from pymoo_dualpso._campaign.journal import journal as journals
from pymoo_dualpso._campaign.loop import loop, outages
from pymoo_dualpso._campaign.workers.executors import Capacity, processors
from pymoo_dualpso._campaign.workers.pools import ExecutorPool

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(outages, "_FIRST_PAUSE", 0.01)
    monkeypatch.setattr(journals, "_RETRY", 0.05)


def down(calls, how="raise"):
    def change(x, out):
        if len(problem.seen) in calls:
            if how == "raise":
                raise RuntimeError("no licence")
            out.update(F=np.nan * out["F"], G=np.nan * out["G"])

    problem = Disc(change)
    return problem


@pytest.mark.parametrize("how", ["raise", "nan"])
@pytest.mark.parametrize("first", [13, 28], ids=["midway", "at the end"])
def test_an_outage_costs_nothing_and_teaches_nothing(how, first, journal):
    res = in_a_thread(problem := down(range(first, first + 6), how), journal, 30)
    rows = table(journal)
    assert (len(rows), rows.f1.isna().sum(), explain(res).n_failed) == (30, 0, 0)
    assert problem.seen[first - 1].tolist() in rows[["x1", "x2", "x3"]].to_numpy().tolist()
    assert table(journal, "attempts").status.value_counts().to_dict() == {"outage": 3, "check": 4}


def test_after_the_patience_the_front_is_returned_with_the_cause_and_the_same_call_goes_on(journal):
    with pytest.warns(UserWarning, match="stopped early.*RuntimeError: no licence"):
        res = in_a_thread(down(range(13, 999)), journal, 30, patience=0.2)
    assert (len(table(journal)), explain(res).n_failed, len(res.F) > 0) == (12, 0, True)
    in_a_thread(Disc(), journal, 30)
    assert table(journal).status.tolist() == ["ok"] * 30


def mostly_raising(x, out):
    if x[0, 2] > 0.2:
        raise ValueError("no convergence")


def starting_with(size, working):
    """An algorithm whose first sample has `size` designs. Those at the places in `working` pass `mostly_raising`."""
    X = np.column_stack([np.linspace(0.6, 0.9, size), np.full((size, 2), 0.9)])
    X[working, 2] = 0.1
    return DualityMOPSO(size, X)


@pytest.mark.parametrize("working", [range(0, 40, 5), range(4, 40, 5), [0], [39], [10, 11, 12, 30]], ids=str)
def test_a_sound_simulator_that_mostly_raises_is_not_refused(working, journal):
    in_a_thread(problem := Disc(mostly_raising), journal, 40, starting_with(40, working))
    rows = table(journal)
    assert (rows.status == "error").tolist() == (rows.x3 > 0.2).tolist()
    assert len(rows) == 40
    assert len(problem.seen) - 40 < 5


@pytest.mark.parametrize("seed", range(4))
def test_the_search_goes_on_from_a_sample_that_has_mostly_raised(seed, journal):
    in_a_thread(Disc(mostly_raising), journal, 40, starting_with(20, [7, 15]), seed=seed)
    rows = table(journal)
    assert (rows.status == "error").tolist() == (rows.x3 > 0.2).tolist()
    assert len(rows) == 40


def test_after_a_refusal_other_points_are_tried(journal):
    problem = Disc(lambda x, out: x.smu())
    for _ in range(2):
        with pytest.raises(RuntimeError, match="mend the problem"):
            in_a_thread(problem, journal, 30)
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen) == 16


def test_a_design_that_brings_the_simulator_down_is_charged_in_the_end(journal):
    def change(x, out):
        left[0] = 5 if x[0, 2] == 0.75 else left[0] - 1
        if left[0] > 0:
            raise RuntimeError

    left, X = [0], np.random.default_rng(0).random((12, 3))
    X[2, 2] = 0.75
    in_a_thread(Disc(change), journal, 12, DualityMOPSO(12, X))
    assert table(journal).query("status != 'ok'").x3.tolist() == [0.75]


def test_failed_rows_can_be_run_again(journal):
    in_a_thread(Disc(mostly_raising), journal, 20, starting_with(20, [2, 7, 15]))
    failed = table(journal).query("status == 'error'")
    in_a_thread(problem := Disc(), journal, 20, retry_failed=True)
    assert np.array_equal(problem.seen, failed[["x1", "x2", "x3"]])
    assert table(journal).status.tolist() == ["ok"] * 20
    assert set(table(journal, "attempts").query("status == 'retried'").number) == set(failed.number)


@pytest.mark.parametrize("retry_failed", [True, False])
def test_an_interrupted_retry_forgets_no_failure(retry_failed, journal):
    in_a_thread(Disc(mostly_raising), journal, 20, starting_with(20, [2, 7, 15]))
    failed = set(table(journal).query("status == 'error'").x1)
    problem = Disc(lambda x, out: len(problem.seen) == 2 and os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        in_a_thread(problem, journal, 20, retry_failed=True)
    in_a_thread(again := Disc(), journal, 20, retry_failed=retry_failed)
    rows = table(journal)
    assert (len(rows), failed <= set(rows.x1)) == (20, True)
    assert (rows.status == "ok").all() if retry_failed else again.seen == []


def test_a_smaller_budget_forgets_no_failure_either(journal):
    in_a_thread(Disc(mostly_raising), journal, 20, starting_with(20, [2, 7, 15]))
    in_a_thread(Disc(), journal, 5, retry_failed=True)
    assert table(journal).status.tolist() == ["ok"] * 20


@pytest.mark.parametrize("was_run", [False, True], ids=["recorded", "completed by record"])
def test_the_outage_check_uses_only_designs_that_the_simulator_has_done(was_run, journal):
    def gives_nan(x, out):
        out["F"] *= np.nan if x[0, 2] > 0.2 else 1

    X = np.array([[0.9, 0.9, 0.9], *([0.8, 0.8, t] for t in np.linspace(0.3, 0.8, 6))])
    if was_run:
        in_a_thread(Disc(gives_nan), journal, 1, DualityMOPSO(1, X[:1]))
    record(
        Disc(), [{"x1": 0.9, "x2": 0.9, "x3": 0.9, "f1": 1, "f2": 1, "g1": None if was_run else -1}], journal=journal
    )
    in_a_thread(problem := Disc(gives_nan), journal, 6 + was_run, DualityMOPSO(6, X[1:]), patience=0.2)
    assert np.array_equal(problem.seen, X[1:])
    assert len(table(journal)) == 7


def test_nor_does_it_use_a_design_that_has_raised_and_was_completed_by_record(journal):
    def simulate(x):
        return {"y": x["t"], "z": 1} if x["t"] < 0.5 else {"y": x["t"]}

    X = [{"t": t} for t in (0.1, 0.6, 0.7, 0.8, 0.9)]
    in_a_thread(line(simulate), journal, 2, DualityMOPSO(2, X[:2]))
    record(line(), [{"t": 0.6, "y": 0.6, "z": 1}], journal=journal)
    in_a_thread(line(simulate), journal, 5, DualityMOPSO(3, X[2:]), patience=0)
    assert table(journal).status.tolist() == ["ok", "ok", "error", "error", "error"]


def test_the_outputs_of_a_failure_are_on_the_disk_while_it_is_held(journal):
    def change(x, out):
        out.update(F=out["F"] * (np.nan if len(problem.seen) == 2 else 1), hours=np.array([24.0]))
        found.append([entry.outputs for entry in journals.read(journal).entries.values()])

    found, problem = [], Disc(change)
    in_a_thread(problem, journal, 3)
    assert found[2] == [{"hours": 24}, {"hours": 24}, {}]


def leave_a_deleted_folder(x, out):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)


@pytest.mark.parametrize("start", [in_a_thread, campaign])
@pytest.mark.parametrize("is_deleted_already", [False, True])
def test_a_simulator_may_end_in_a_folder_that_it_has_deleted(start, is_deleted_already, journal, monkeypatch):
    monkeypatch.chdir(journal.parent)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    if is_deleted_already:
        leave_a_deleted_folder(None, None)
    start(Disc(leave_a_deleted_folder), journal if is_deleted_already else journal.name, 6)
    assert table(journal).status.tolist() == ["ok"] * 6


def test_threads_do_not_share_a_problem(journal):
    class Careless(Disc):
        def _evaluate(self, x, out, *args, **kwargs):
            self.design = x
            all_four.wait()
            super()._evaluate(self.design, out)

    all_four = threading.Barrier(4, timeout=60)
    with ThreadPoolExecutor(4) as pool:
        campaign(Careless(), journal, 8, executor=pool)
    rows = table(journal)
    assert rows.status.tolist() == ["ok"] * 8
    assert np.array_equal(rows.f1, rows.x1 + rows.x3**2)


def test_one_that_cannot_be_copied_is_shared_with_a_warning(journal):
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="cannot be copied"):
        campaign(problem := Disc(lock=threading.Lock()), journal, 9, executor=pool)
    assert len(problem.seen) == 9


@pytest.mark.parametrize("size", [1, 3, 9])
def test_an_executors_size_is_found(size):
    with ThreadPoolExecutor(size) as pool:
        assert Capacity(pool, None).now() == size


def test_an_executor_of_unknown_size_gets_a_stated_default(capsys):
    assert Capacity(Executor(), None).now() == processors()
    assert f"unknown, so it gets {processors()} evaluation" in capsys.readouterr().err


def test_a_cluster_that_has_lost_its_workers_is_mentioned_once(monkeypatch, capsys):
    monkeypatch.setattr("pymoo_dualpso._campaign.workers.executors._LONG_EMPTY", 0)
    monkeypatch.setattr("pymoo_dualpso._campaign.workers.executors._RECOUNT", -1)
    capacity, counts = Capacity(object(), 1), iter([{"a": 2}, {}, {}, {"b": 2}])
    capacity.client = SimpleNamespace(nthreads=lambda: next(counts))
    said = [capacity.now() and "no worker" in capsys.readouterr().err for _ in range(4)]
    assert said == [False, True, False, False]


def test_an_exception_leaves_the_folder_and_the_environment_as_they_were(journal, monkeypatch):
    def wander(x, out):
        assert (os.getcwd(), os.environ.get("CASE")) == (home, None)
        if x[0, 2] > 0.7:
            os.chdir(journal.parent)
            os.environ["CASE"] = "1"
            raise ValueError

    monkeypatch.chdir(home := os.getcwd())
    X = np.array([[0.9, 0.9, t] for t in (0.1, 0.8, 0.2, 0.9, 0.75, 0.3)])
    in_a_thread(Disc(wander), journal, 6, DualityMOPSO(6, X))
    assert sorted(table(journal).query("status == 'error'").x3) == [0.75, 0.8, 0.9]


class Breaking(Repair):
    def _do(self, problem, X, algorithm, **kwargs):
        if algorithm.is_initialized:
            raise ZeroDivisionError
        return X


@pytest.mark.parametrize(
    "options", [{"callback": lambda algorithm: 1 / 0}, {"repair": Breaking()}], ids=["callback", "repair"]
)
def test_trouble_of_ours_lets_running_evaluations_finish(options, journal, monkeypatch):
    def outlast_the_trouble(x, out):
        assert x[0, 2] == 0 or is_stopping.wait(60)

    is_stopping, problem = threading.Event(), Disc(outlast_the_trouble)
    monkeypatch.setattr(loop, "say", lambda text: "once 2 running evaluations" in text and is_stopping.set())
    algorithm = DualityMOPSO(3, np.array([[0.9, 0.9, 0.8], [0.8, 0.9, 0.7], [0.9, 0.8, 0]]), **options)
    with ThreadPoolExecutor(3) as pool, pytest.raises(ZeroDivisionError):
        campaign(problem, journal, 20, algorithm, executor=pool)
    assert sorted(table(journal).query("status == 'ok'").x3) == [0, 0.7, 0.8]


def test_results_that_are_there_at_ctrl_c_are_kept(journal, monkeypatch):
    def interrupted(futures, *args):
        if done := [future for future in futures if future in evaluations]:
            Future.result(done[0])
            raise KeyboardInterrupt

    evaluations, submit = [], ExecutorPool.submit
    monkeypatch.setattr(ExecutorPool, "submit", lambda *a, **k: evaluations.append(submit(*a, **k)) or evaluations[-1])
    monkeypatch.setattr("pymoo_dualpso._campaign.loop.loop.wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        in_a_thread(Disc(), journal, 5)
    assert table(journal).status.tolist() == ["ok"]


def test_a_disk_that_is_full_for_a_while(journal, monkeypatch):
    """The disk fills during the fourth and the last evaluation, and each time refuses the next six writes."""

    def guarded(function, error):
        def call(*args):
            if refusals_left[0]:
                refusals_left[0] -= 1
                refused_after.append(len(problem.seen))
                raise error
            return function(*args)

        return call

    def fill(x, out):
        if len(problem.seen) in (4, 10):
            refusals_left[0] = 6

    refusals_left, refused_after = [0], []
    monkeypatch.setattr(journals, "_RETRY", -1)
    monkeypatch.setattr(
        database, "write", guarded(database.write, sqlite3.OperationalError("database or disk is full"))
    )
    monkeypatch.setattr(os, "fsync", guarded(os.fsync, OSError(errno.ENOSPC, "No space left")))
    in_a_thread(problem := Disc(fill), journal, 10)
    assert refused_after == [4] * 6 + [10] * 6  # Nothing has started while the disk was full.
    assert np.array_equal(table(journal)[["x1", "x2", "x3"]], problem.seen)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_closed_standard_error(is_terminal, journal, monkeypatch):
    class Broken(io.StringIO):
        def isatty(self):
            return is_terminal

        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Broken())
    assert explain(in_a_thread(Disc(), journal, 8, progress=True)).n_eval == 8


def test_a_reader_that_never_finishes_holds_nothing_up(journal):
    in_a_thread(Disc(), journal, 5)
    with closing(sqlite3.connect(journal)) as reader:
        unfinished = reader.execute("SELECT * FROM evaluations")
        with pytest.warns(UserWarning, match=r"latest results are in run\.sqlite-pending"):
            in_a_thread(Disc(), journal, 12)
        assert len(journals.read(journal).evaluations()) == 12
        unfinished.close()
    stale = (pending := journal.with_name("run.sqlite-pending")).read_bytes()
    in_a_thread(problem := Disc(), journal, 14)
    assert (len(problem.seen), table(journal).number.tolist(), pending.exists()) == (2, list(range(1, 15)), False)
    pending.write_bytes(stale + b'\n[99, true, {"sta')
    assert [entry.status for entry in journals.read(journal).entries.values()] == ["ok"] * 14


def test_after_the_time_limit_nothing_starts_and_what_finishes_is_kept(journal, monkeypatch):
    """On the campaign's clock, each evaluation takes an hour, and nothing else takes any time."""
    problem = Disc()
    clock = SimpleNamespace(monotonic=lambda: 3600 * len(problem.seen), time=time.time, sleep=time.sleep)
    for module in ("campaign", "loop"):
        monkeypatch.setattr(f"pymoo_dualpso._campaign.loop.{module}.time", clock)
    in_a_thread(problem, journal, 50, DualityMOPSO(8, termination=("time", "02:30:00")))
    assert len(table(journal)) == len(problem.seen) == 3


def test_a_callback_that_copies_the_folder_keeps_the_lock_and_gets_a_whole_copy(tmp_path):
    def copy(algorithm):
        shutil.copytree(journal.parent, backup := tmp_path / f"backup{algorithm.n_gen}")
        found.append((locks.state_of(journal), len(journals.read(backup / journal.name).evaluations())))

    journal, found = tmp_path / "run" / "run.sqlite", []
    in_a_thread(Disc(), journal, 16, DualityMOPSO(8, callback=copy))
    assert found == [(locks.IN_USE, 8), (locks.IN_USE, 16)]


def test_a_file_system_without_locks_is_not_in_use(journal, monkeypatch):
    def refuse(*args):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="has no locks"):
        in_a_thread(Disc(), journal, 5)
    assert len(journals.read(journal).evaluations()) == 5


def test_the_journal_is_synced_in_full(journal):
    with journals.writing(journal) as book:
        assert book.connection.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_each_evaluation_knows_its_number_which_is_never_used_again(journal):
    class Numbered(Disc):
        def _evaluate(self, x, out, *args, evaluation, **kwargs):
            on_disk.append(evaluation in journals.read(journal).entries)
            super()._evaluate(x, out)
            out.update(folder=np.array([f"case {evaluation}"]), odd=np.array([[np.nan, -np.inf, 1]]))

    on_disk = []
    in_a_thread(Numbered(requires_kwargs=True), journal, 4)
    with closing(sqlite3.connect(journal)) as connection, connection:
        connection.execute("DELETE FROM evaluations WHERE number = 4")
        assert connection.execute("SELECT min(json_valid(extra)) FROM evaluations").fetchone() == (1,)
    res = in_a_thread(Numbered(requires_kwargs=True), journal, 5)
    rows = table(journal)
    assert rows.number.tolist() == [1, 2, 3, 5, 6]
    assert [json.loads(extra)["folder"] for extra in rows.extra] == [f"case {n}" for n in rows.number]
    assert set(res.pop.get("folder")) == {f"case {n}" for n in rows.number}
    np.testing.assert_equal(res.pop[0].get("odd"), [np.nan, -np.inf, 1])
    assert on_disk == [True] * 6


def test_a_resumed_campaign_draws_new_random_numbers(tmp_path):
    """With the first call's numbers, the sample that is filled up would be the one of a fresh campaign's next step."""
    draws = []
    for n_first in (8, 9):
        in_a_thread(Disc(), journal := tmp_path / str(n_first), n_first)
        res = in_a_thread(Disc(), journal, n_first)
        draws.append(res.algorithm.random_state.bit_generator.state["state"]["inc"])
    assert draws[0] != draws[1]


@pytest.mark.parametrize(("witness", "n_held", "expected"), [(None, 1, True), (None, 0, False), ("a design", 1, False)])
def test_the_script_is_in_doubt_only_while_nothing_has_worked(witness, n_held, expected):
    watch = outages.OutageWatch(witness, 0, 0, patience=1)
    watch.held = [SimpleNamespace(entry=SimpleNamespace(status="error"))] * n_held
    assert watch.has_only_raised == expected
