"""Campaigns: results, resuming, failures and executors."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from campaigns import are_gone, campaign, launch, table, until
from discrete import KINDS, Knapsack, Stock, Strut
from distributed import Client, LocalCluster
from helpers import Disc
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.variable import Choice
from simulators import Simulator

from pymoo_dualpso import DualityMOPSO, explain
from pymoo_dualpso._campaign.journal import journal as journals

# Two of these meet the simulator's fault.
START = np.array([[0.9, 0.9, 0.1], [0.2, 0.8, 0.9], [0.8, 0.2, 0.3], [0.5, 0.7, 0.85], [0.1, 0.9, 0.5]])
CONFIGURATIONS = pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])
pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "calls.txt"


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as executor:
        yield executor


@CONFIGURATIONS
@pytest.mark.slow
def test_every_result_is_in_the_journal_and_a_larger_budget_extends_it(make, journal, log):
    problem = Simulator(log)
    first = campaign(problem, journal, 13, make(8), workers=2)
    res = campaign(problem, journal, 30, make(8), workers=2)
    rows = table(journal)
    assert len(set(problem.calls())) == len(problem.calls()) == len(rows) == res.algorithm.evaluator.n_eval == 30
    assert set(problem.calls()) == {str(x) for x in rows[["x1", "x2", "x3"]].to_numpy().tolist()}
    assert np.array_equal(rows.f1, rows.x1 + rows.x3**2)
    assert (rows.started <= rows.finished).all()
    assert np.array_equal(res.opt.get("stresses"), 2 * res.X[:, :2])
    assert (res.F.min(axis=0) <= first.F.min(axis=0)).all()


@CONFIGURATIONS
def test_a_finished_campaign_evaluates_nothing_and_gives_its_front_again(make, journal, log):
    with ThreadPoolExecutor(3) as executor:
        first = campaign(problem := Simulator(log), journal, 24, make(8, feasible_capacity=24), executor=executor)
    before = journal.read_bytes()
    again = campaign(problem, journal, 24, make(8, feasible_capacity=24), workers=4)
    assert sorted(again.X.tolist()) == sorted(first.X.tolist())
    assert np.array_equal(again.opt.get("mass"), again.X.sum(axis=1))
    assert len(problem.calls()) == 24
    assert journal.read_bytes() == before


def test_with_one_worker_the_seed_decides(tmp_path, threads):
    first, again = (campaign(Disc(), tmp_path / name, 21, DualityMOPSO.expensive(), executor=threads) for name in "ab")
    assert np.array_equal(first.X, again.X)


class Catalogue(Strut):
    """Its options are objects, which a journal cannot hold."""

    def __init__(self):
        super().__init__()
        self.vars["grade"] = Choice(options=[(1, "a"), (2, "b"), None])
        self.vars["law"] = Choice(options=[abs, lambda value: value])

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"][0] += x["law"](-0.1) + (x["grade"] is None)


@pytest.mark.parametrize("make", [Stock, Knapsack, Strut, Catalogue])
def test_every_kind_of_variable_comes_back_as_it_was(make, journal, threads):
    campaign(make(), journal, 20, executor=threads)
    res = campaign(problem := make(), journal, 30, executor=threads)
    assert np.allclose(problem.evaluate(res.pop.get("X"))[0], res.pop.get("F"))
    assert res.pop.get("X").dtype == {Stock: int, Knapsack: bool}.get(make, object)
    assert not table(journal).asked.duplicated().any()


def test_more_values_than_a_table_has_columns(journal, threads, log):
    for n_eval in (4, 6):
        res = campaign(Simulator(log, n_ieq_constr=2500), journal, n_eval, executor=threads)
    assert (res.pop.get("G") == res.pop.get("G")[:, :1]).all()
    assert res.pop.get("G").shape == (6, 2500)


def test_earlier_work_costs_nothing_and_the_users_points_are_each_evaluated_once(journal, threads):
    earlier = Evaluator().eval(Disc(), Population.new(X=np.array([[0.5, 0.5000001, 0]])))
    sampling, problem = Population.merge(earlier, Population.new(X=START)), Disc()
    for n_eval in (2, 9):
        res = campaign(problem, journal, n_eval, DualityMOPSO.expensive(sampling=sampling), executor=threads)
    assert np.array_equal(problem.seen[:5], START)
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == 9
    assert [0.5, 0.5000001, 0] in res.X.tolist()


def test_a_small_space_and_a_callback_end_a_campaign_early(tmp_path, threads):
    campaign(problem := Disc(xu=2, vtype=int), tmp_path / "a", 100, executor=threads)
    assert len(problem.seen) == 27
    stopping = DualityMOPSO(8, callback=lambda algorithm: algorithm.termination.terminate())
    campaign(problem := Disc(), tmp_path / "b", 100, stopping, executor=threads)
    assert len(problem.seen) == 8


@pytest.mark.parametrize(
    ("fault", "cause"), [("error", "the mesh is tangled"), ("died", "exit code EXIT(3)"), ("timeout", "of 1.5 s")]
)
@pytest.mark.slow
def test_a_failure_costs_one_evaluation_and_leaves_no_process(fault, cause, journal, log):
    problem, before = Simulator(log, fault), set(psutil.Process().children())
    res = campaign(problem, journal, 5, DualityMOPSO(5, START), workers=2, timeout=1.5 if fault == "timeout" else 600)
    failed = table(journal).query("status != 'ok'")
    assert (sorted(failed.x3), set(failed.status)) == ([0.85, 0.9], {fault})
    assert all(cause in error for error in failed.error)
    assert cause in str(explain(res))
    assert (len(problem.calls()), len(problem.children())) == (5, 4)
    assert are_gone(problem.children())
    assert are_gone(p.pid for p in set(psutil.Process().children()) - before if "tracker" not in str(p.cmdline()))


@pytest.mark.slow
def test_a_typo_stops_the_campaign_and_the_mended_script_starts_afresh(journal, log):
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*x\.smu\(\).*AttributeError"):
        campaign(problem := Simulator(log, "typo"), journal, 100, workers=2)
    assert len(problem.calls()) < 10
    campaign(Simulator(log, n_var=4), journal, 12)
    assert table(journal).status.tolist() == ["ok"] * 12


def test_a_typo_in_a_resumed_campaign_costs_nothing_either(journal, log, threads):
    campaign(Simulator(log), journal, 10, executor=threads)
    with pytest.raises(RuntimeError, match="mend the problem"):
        campaign(Simulator(log, "typo"), journal, 100, executor=threads)
    assert table(journal).status.tolist() == ["ok"] * 10


SCRIPT = """
import sys
from simulators import Simulator
from pymoo_dualpso import DualityMOPSO, run_campaign

class Local(Simulator):  # As in a notebook, a worker cannot import it.
    pass

problem = Local("calls.txt", sys.argv[1] or None, 0.05)
run_campaign(problem, DualityMOPSO.expensive(), n_eval=40, journal="run.sqlite", workers=2)
"""


def script(folder, fault=""):
    return launch(folder, SCRIPT, fault, stderr=subprocess.PIPE)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda stop: stop.name)
def test_the_same_call_resumes_after_a_stop(stop, journal, log):
    problem, process = Simulator(log), script(log.parent)
    until(lambda: len(problem.calls()) > 12)
    workers = [child.pid for child in psutil.Process(process.pid).children()]
    process.send_signal(stop)
    process.communicate()
    until(lambda: are_gone(workers))
    kept, n_calls = table(journal), len(problem.calls())
    n_kept = len(journals.read(journal).evaluations())  # A result may be waiting in the overflow file.
    assert n_calls - 2 <= n_kept < 40

    lines = script(log.parent).communicate()[1].splitlines()
    assert table(journal)[: len(kept)].equals(kept)
    assert len(problem.calls()) - n_calls == 40 - n_kept
    assert not table(journal).asked.duplicated().any()
    assert lines[0].startswith(f"{n_kept}/40 evaluations, 0 failed")
    assert lines[1].endswith(" left")
    assert lines[-1].startswith("40/40 evaluations")


@pytest.mark.slow
def test_a_running_campaign_keeps_its_journal_and_takes_its_simulators_along_when_killed(journal, log):
    problem, process = Simulator(log), script(log.parent, "timeout")
    try:
        until(lambda: len(problem.children()) >= 2)
        with pytest.raises(ValueError, match=r"run\.sqlite is in use"):
            campaign(problem, journal, 40)
        command = [sys.executable, "-m", "pymoo_dualpso", "report", journal]
        assert "running" in subprocess.check_output(command, text=True)
    finally:
        process.kill()
        process.communicate()
    until(lambda: are_gone(problem.children()))


@pytest.mark.slow
def test_a_process_pool_and_threads_with_a_timeout(tmp_path, log):
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        campaign(Simulator(log), tmp_path / "a", 12, executor=pool)
    assert table(tmp_path / "a").status.tolist() == ["ok"] * 12
    with ThreadPoolExecutor(2) as pool:
        campaign(
            problem := Simulator(log, "timeout"), tmp_path / "b", 2, DualityMOPSO(2, START), executor=pool, timeout=1
        )
    assert sorted(table(tmp_path / "b").status) == ["ok", "timeout"]
    assert are_gone(problem.children())


@pytest.mark.slow
def test_a_dask_cluster_with_a_worker_killed_midway_and_with_a_timeout(tmp_path, log):
    def kill_a_worker():
        until(lambda: len(problem.calls()) > 5)
        os.kill(victim, signal.SIGKILL)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        problem, victim = Simulator(log, seconds=0.1), min(client.run(os.getpid).values())
        killer = threading.Thread(target=kill_a_worker)
        killer.start()
        campaign(problem, tmp_path / "a", 30, executor=client.get_executor())
        killer.join()
        assert are_gone([victim])
        assert table(tmp_path / "a").status.tolist() == ["ok"] * 30

        problem = Simulator(log, "timeout")
        campaign(problem, tmp_path / "b", 3, DualityMOPSO(3, START), executor=client.get_executor(), timeout=1)
        assert sorted(table(tmp_path / "b").status) == ["ok", "ok", "timeout"]
        assert are_gone(problem.children())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n_eval": 0}, "n_eval must be a positive integer, got 0"),
        ({"workers": 1.5}, "workers must be"),
        ({"timeout": -1}, "timeout must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"algorithm": NSGA2()}, "must be a DualityMOPSO"),
        ({"problem": Disc(threading.Lock())}, "cannot be sent to a worker"),
        ({"problem": Disc(objective_names=["mass"])}, "objective_names must hold 2 names"),
        ({"problem": KINDS["permutation"][0](), "algorithm": DualityMOPSO(**KINDS["permutation"][1])}, "permutations"),
    ],
)
def test_bad_arguments_write_nothing(arguments, cause, journal):
    with pytest.raises((TypeError, ValueError), match=cause):
        campaign(**{"problem": Disc(), "journal": journal, "n_eval": 5, **arguments})
    assert list(journal.parent.iterdir()) == []


def test_a_terminal_gets_a_bar(journal, threads, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    res = campaign(Disc(), journal, 8, executor=threads, progress=True)
    assert (
        capsys.readouterr()
        .err.split("\r")[-1]
        .strip()
        .endswith(f"█ 8/8 evaluations, 0 failed, {len(res.F)} on the front")
    )
