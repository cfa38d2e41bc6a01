"""Evaluations and studies on real workers give the serial result."""

import csv
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from discrete import Strut
from distributed import Client, LocalCluster
from helpers import run, started
from pymoo.parallelization import StarmapParallelization
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso.study import run_study

SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def on(runner=None):
    problem = Strut()
    problem.elementwise_runner = runner or problem.elementwise_runner
    return problem


def front(runner=None):
    return run(on(runner), DualityMOPSO(12), 5).F


def test_a_process_pool_and_its_checkpoint():
    with SPAWN.Pool(2) as pool:
        assert np.array_equal(front(StarmapParallelization(pool.starmap)), front())
        resumed = pickle.loads(pickle.dumps(started(DualityMOPSO(12), on(StarmapParallelization(pool.starmap)), 4)))
        resumed.problem.elementwise_runner = StarmapParallelization(pool.starmap)
        resumed.next()
    assert np.array_equal(resumed.result().F, front())


def test_joblib():
    assert np.array_equal(front(JoblibParallelization(n_jobs=2)), front())


@pytest.mark.slow
def test_dask(client):
    assert np.array_equal(front(DaskParallelization(client)), front())


@pytest.mark.slow
def test_a_study_on_any_executor(client, tmp_path):
    def volumes(name, executor):
        run_study(get_problem("tnk"), tmp_path / name, runs=2, pop_size=12, n_gen=5, executor=executor, progress=False)
        return [
            row["hypervolume"] for row in csv.DictReader((tmp_path / name / "indicators.csv").read_text().splitlines())
        ]

    with ProcessPoolExecutor(2, mp_context=SPAWN) as pool:
        assert volumes("serial", None) == volumes("pool", pool) == volumes("dask", client.get_executor())
