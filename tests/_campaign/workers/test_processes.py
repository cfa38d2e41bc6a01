"""Workers' processes: how they start, end, crash and are killed."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from campaigns import are_gone, campaign, launch, table, until
from distributed import Client, LocalCluster
from simulators import Simulator

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._campaign.workers import guardian, worker
from pymoo_dualpso._campaign.workers.evaluation import Parcel
from pymoo_dualpso._campaign.workers.executors import Capacity, processors
from pymoo_dualpso._commands.benchmarks import soak

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
SCRIPT = """
import atexit, ctypes, multiprocessing, os, pathlib, sys, threading, time
import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo_dualpso import DualityMOPSO, run_campaign

def square(value):
    return value * value

class Mine(ElementwiseProblem):
    def __setstate__(self, state):
        vars(self).update(state)
        if self.mode == "importing":
            self.hang()

    def hang(self):
        pathlib.Path(f"pid.{os.getpid()}").touch()
        ctypes.PyDLL(None).sleep(300)

    def _evaluate(self, x, out, *args, **kwargs):
        if self.mode == "native":
            self.hang()
        if self.mode == "slow":
            pathlib.Path(f"pid.{os.getpid()}").touch()
            time.sleep(300)
        if self.mode == "thread":
            threading.Thread(target=time.sleep, args=[300]).start()
        if not hasattr(self, "memory"):
            self.memory = np.ones(50_000_000)
            atexit.register(print, "licence returned")
            time.sleep(1.1)
        print("solved")
        with multiprocessing.Pool(1) as pool:
            out["F"] = pool.map(square, x)
        out.update(pid=os.getpid(), threads=int(os.environ["OPENBLAS_NUM_THREADS"]))

if __name__ == "__main__":
    problem = Mine(n_var=2, n_obj=2, xl=0, xu=1)
    problem.mode = sys.argv[1]
    run_campaign(problem, DualityMOPSO(6), n_eval=6, journal="run.sqlite", workers=2)
"""


def pids(folder):
    return [int(path.suffix[1:]) for path in folder.glob("pid.*")]


@pytest.mark.slow
def test_a_large_simulator_with_a_pool_of_its_own_keeps_its_worker_and_ends_in_good_order(journal):
    printed = launch(journal.parent, SCRIPT, "plain", stdout=subprocess.PIPE).communicate()[0]
    rows = table(journal)
    extras = list(map(json.loads, rows.extra))
    assert np.array_equal(rows.f1, rows.x1**2)
    assert (printed.count("solved"), printed.count("licence returned")) == (6, 2)
    assert len({extra["pid"] for extra in extras}) == 2
    assert {extra["threads"] for extra in extras} == {max(processors() // 2, 1)}


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["native", "importing"])
def test_a_worker_that_holds_the_interpreter_ends_with_a_killed_campaign(mode, tmp_path):
    process = launch(tmp_path, SCRIPT, mode)
    until(lambda: len(pids(tmp_path)) == 2)
    process.kill()
    process.wait()
    until(lambda: are_gone(pids(tmp_path)))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP], ids=lambda stop: stop.name)
@pytest.mark.slow
def test_a_schedulers_signal_acts_like_ctrl_c_and_blames_no_design(stop, journal):
    process = launch(journal.parent, SCRIPT, "slow", stderr=subprocess.PIPE)
    until(lambda: len(pids(journal.parent)) == 2)
    for pid in pids(journal.parent):
        os.kill(pid, stop)
    time.sleep(0.5)
    children = [child.pid for child in psutil.Process(process.pid).children()]
    process.send_signal(stop)
    assert "KeyboardInterrupt" in process.communicate()[1]
    assert len(table(journal)) == 0
    assert are_gone(children)


@pytest.mark.slow
def test_workers_with_a_thread_left_running_still_end_in_good_order(tmp_path):
    assert launch(tmp_path, SCRIPT, "thread", stdout=subprocess.PIPE).communicate()[0].count("licence returned") == 2


class Stuck:
    """A worker that never ends by itself, on a clock that only its waits move."""

    def __init__(self, clock):
        self.clock, self.is_busy, self.process, self.pipe = clock, False, self, self
        self.send = self.note_descendants = self.ask_to_stop = self.kill = lambda *args: None

    def wait(self, seconds):
        self.clock[0] += seconds
        raise subprocess.TimeoutExpired("worker", seconds)


def test_the_workers_share_one_deadline(monkeypatch):
    clock = [0]
    monkeypatch.setattr(worker, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    worker.end_all([Stuck(clock) for _ in range(8)])
    assert clock == [7]


def test_on_windows_a_worker_gets_a_signal_that_it_can_handle(monkeypatch):
    monkeypatch.setattr(signal, "CTRL_BREAK_EVENT", 1, raising=False)
    sent = []
    worker.Worker.ask_to_stop(SimpleNamespace(process=SimpleNamespace(send_signal=sent.append)))
    assert sent == [1]


def test_the_guardian_finds_a_worker_whose_environment_it_cannot_read(monkeypatch, tmp_path):
    campaign = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    with monkeypatch.context() as patched:
        patched.setattr(os, "getpid", lambda: campaign.pid)
        guard = worker.Guardian()
    monkeypatch.setattr(guardian, "MARK", "A_NAME_THAT_THE_GUARDIAN_DOES_NOT_KNOW")
    unmarked = worker.Worker(Parcel.of(Simulator(tmp_path / "calls.txt")), ["F"], guard)
    campaign.kill()
    campaign.wait()
    try:
        assert unmarked.process.wait(60) == -signal.SIGKILL
    finally:
        unmarked.kill()
        guard.close()


@pytest.mark.skipif(sys.version_info < (3, 11), reason="max_tasks_per_child is new in Python 3.11")
def test_the_size_of_a_pool_that_renews_its_processes():
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        assert Capacity(pool, None).now() == 2


class Crashing(Simulator):
    def _evaluate(self, x, out, *args, **kwargs):
        if x[2] > 0.8:
            time.sleep(0.1)
            os._exit(3)
        self.design = x
        time.sleep(0.3)
        super()._evaluate(self.design, out)


def only_the_crash_is_blamed(journal, executor):
    X = np.array([[0.9, 0.9, 0.1], [0.2, 0.8, 0.9], [0.8, 0.2, 0.3], [0.5, 0.7, 0.2], [0.1, 0.9, 0.5]])
    campaign(Crashing(journal.with_name("calls.txt")), journal, 5, DualityMOPSO(5, X), executor=executor)
    good = table(journal).query("status == 'ok'")
    return sorted(good.x3) == [0.1, 0.2, 0.3, 0.5] and np.array_equal(good.f1, good.x1 + good.x3**2)


@pytest.mark.slow
def test_the_neighbours_of_a_crash_in_a_process_pool_are_run_again(journal):
    pool = ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn"))
    with pool, pytest.warns(UserWarning, match="crash has broken the executor"):
        assert only_the_crash_is_blamed(journal, pool)


@pytest.mark.slow
def test_so_are_those_in_a_dask_worker_with_threads(journal):
    options = {"n_workers": 1, "threads_per_worker": 2, "scheduler_kwargs": {"allowed_failures": 0}}
    with LocalCluster(**options, **LOCAL) as cluster, Client(cluster) as client:
        assert only_the_crash_is_blamed(journal, client.get_executor())


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_no_workers(journal):
    class Patient(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            until(lambda: len(self.calls()) >= 3)

    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp://", **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        cluster.adapt(minimum=0, maximum=3, interval="100ms", target_duration="1s", wait_count=100)
        campaign(Patient(journal.with_name("calls.txt")), journal, 12, executor=client.get_executor())
    rows = table(journal)
    assert rows.status.tolist() == ["ok"] * 12
    assert max(((rows.started <= time) & (time < rows.finished)).sum() for time in rows.started) == 3


@pytest.mark.slow
@pytest.mark.parametrize("on_dask", [False, True], ids=["workers", "dask"])
def test_a_short_soak(on_dask):
    verdict = soak.soak(0, 30, 2 if on_dask else 4, on_dask=on_dask)
    assert (verdict.statuses.total(), verdict.n_wrong, verdict.n_left) == (30, 0, 0)
    assert verdict.n_calls > 1
    assert verdict.statuses["ok"] > 15
