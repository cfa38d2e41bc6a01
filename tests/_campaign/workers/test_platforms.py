"""Campaigns under other start methods and inside joblib, and with the habits of macOS and Windows played on Linux."""

import json
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest
from campaigns import are_gone, campaign, launch, table
from simulators import Simulator

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._campaign.workers.evaluation import Parcel
from pymoo_dualpso._campaign.workers.worker import Guardian, Worker

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
FAULTY = np.array([[0.2, 0.8, 0.9]])  # Here a `Simulator` has its fault.

WITHOUT_A_MAIN_GUARD = """
import multiprocessing, sys
from dataclasses import dataclass
from pymoo.core.variable import Real
from pymoo_dualpso import DualityMOPSO, NamedProblem, run_campaign

with open("starts.txt", "a") as file:
    print("started", file=file)
if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
POWER = 2

@dataclass
class Load:
    value: float

def solve(load):
    return Load(load.value**POWER)

def simulate(x):
    with multiprocessing.Pool(1) as pool:
        y, z = pool.map(solve, [Load(x["t"]), Load(1 - x["t"])])
        return {"y": y.value, "z": z.value, "kind": type(pool._ctx).__name__}

problem = NamedProblem(simulate, vars={"t": Real(bounds=(0, 1))}, minimize=["y", "z"])
run_campaign(problem, DualityMOPSO(2), n_eval=2, journal="run.sqlite", workers=1)
"""
AS_A_NOTEBOOK = f"del __file__\nexec(compile({WITHOUT_A_MAIN_GUARD!r}, '<cell>', 'exec'))"


def exit_code_of(process):
    """Wait for a script. One that hangs is killed, and its guardian then ends its workers."""
    try:
        return process.wait(120)
    finally:
        process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "forkserver"])
@pytest.mark.parametrize("code", [WITHOUT_A_MAIN_GUARD, AS_A_NOTEBOOK], ids=["script", "notebook"])
def test_a_simulators_own_pool_works_without_running_the_script_again(code, method, journal):
    assert exit_code_of(launch(journal.parent, code, method)) == 0
    rows = table(journal)
    assert rows.f1.tolist() == [t**2 for t in rows.x1]
    assert [json.loads(extra)["kind"].lower() for extra in rows.extra] == [f"{method}context"] * 2
    assert journal.with_name("starts.txt").read_text() == "started\n"


IN_JOBLIB = """
from joblib import Parallel, delayed
from simulators import Simulator
from pymoo_dualpso import DualityMOPSO, run_campaign

def one(seed):
    run_campaign(Simulator("calls.txt"), DualityMOPSO(4), n_eval=4, journal=f"{seed}.sqlite", workers=1, seed=seed)

Parallel(n_jobs=2)(delayed(one)(seed) for seed in (1, 2))
"""


@pytest.mark.slow
def test_campaigns_for_several_seeds_run_inside_joblib(tmp_path):
    assert exit_code_of(launch(tmp_path, IN_JOBLIB)) == 0
    assert [table(tmp_path / f"{seed}.sqlite").status.tolist() for seed in (1, 2)] == [["ok"] * 4] * 2


def test_on_macos_a_campaign_ends_its_workers_although_no_environment_can_be_read(journal, monkeypatch):
    def environ(process):
        raise SystemError("<built-in function proc_environ> returned a result with an exception set")

    monkeypatch.setattr(psutil.Process, "environ", environ)
    problem = Simulator(journal.with_name("calls.txt"), "error")
    campaign(problem, journal, 2, DualityMOPSO(2, np.vstack([[0.9, 0.9, 0.1], FAULTY])), workers=1)
    assert table(journal).status.tolist() == ["ok", "error"]
    assert len(problem.children()) == 2
    assert are_gone(problem.children())


@pytest.mark.slow
def test_on_windows_without_a_console_a_timeout_is_still_one_timeout(journal, monkeypatch):
    def send_signal(process, number):
        if number != signal.SIGKILL:
            raise SystemError("<built-in function kill> returned a result with an exception set")
        really_send(process, number)

    really_send = subprocess.Popen.send_signal
    monkeypatch.setattr(subprocess.Popen, "send_signal", send_signal)
    problem = Simulator(journal.with_name("calls.txt"), "timeout")
    campaign(problem, journal, 1, DualityMOPSO(1, FAULTY), workers=1, timeout=0.2)
    assert table(journal)[["number", "status"]].to_numpy().tolist() == [[1, "timeout"]]


@pytest.mark.parametrize("leaves_programs", [False, True])
def test_behind_a_launcher_an_error_ends_the_worker_only_if_it_leaves_programs(leaves_programs, tmp_path, monkeypatch):
    """In a virtual environment on Windows, python.exe starts the real interpreter as its child."""
    (launcher := tmp_path / "python").write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    problem = Simulator(tmp_path / "calls.txt", "error" if leaves_programs else "typo")
    with closing(Guardian()) as guard:
        monkeypatch.setattr(sys, "executable", str(launcher))
        with closing(Worker(Parcel.of(problem), ["F", "G"], guard)) as worker:
            outcome = worker.evaluate(FAULTY[0], 1, None)
            (interpreter,) = psutil.Process(worker.process.pid).children()
            assert (outcome.status, worker.is_spent(outcome)) == ("error", leaves_programs)
    assert are_gone([interpreter.pid, *problem.children()])
