"""The benchmark's tables for costly simulators: the overhead of `expensive()`, and how busy the workers are."""

import sqlite3
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize

from ..._campaign.loop.campaign import run_campaign
from ...algorithm import DualityMOPSO

SIZES = ((5, 200), (15, 400), (50, 2000))  # Pairs of (number of variables, number of evaluations).
_LOOK = 0.05  # Seconds between two measurements of the memory.
WORKERS = 8
EVALUATIONS = 320
SHORTEST = 0.2  # The shortest evaluation takes this many seconds, and the longest takes ten times as long.


def own_time(problem_of: Callable[[int], Problem]) -> None:
    """Print a table of the processor time and the memory that `expensive()` itself needs.

    `problem_of` builds a cheap problem with a given number of variables.
    """
    print("\n| `expensive()` | Evaluations | Seconds for each | Over NSGA2's | Peak MB |\n" + "|---" * 5 + "|")
    for n_var, n_eval in SIZES:
        ours, megabytes = _cost(problem_of(n_var), DualityMOPSO.expensive(), n_eval)
        theirs = _cost(problem_of(n_var), NSGA2(20), n_eval)[0]
        cells = f"{ours / n_eval:.3f} | {ours / theirs:.0f} | {megabytes:.0f}"
        print(f"| {n_var} variables | {n_eval:,} | {cells} |", flush=True)


def _cost(problem: Problem, algorithm: Algorithm, n_eval: int) -> tuple[float, float]:
    """Run the algorithm, and return the processor seconds used and the peak memory of the whole process in MB."""
    sizes = [psutil.Process().memory_info().rss]
    with ThreadPoolExecutor(1) as pool:
        start = time.process_time()
        run = pool.submit(minimize, problem, algorithm, ("n_eval", n_eval), seed=1)
        while wait([run], _LOOK).not_done:
            sizes.append(psutil.Process().memory_info().rss)
        run.result()
        return time.process_time() - start, max(sizes) / 1e6


class Sleeper(ElementwiseProblem):
    """A small problem whose evaluations take an unpredictable time, from `shortest` seconds to ten times as long."""

    def __init__(self, shortest: float, **kwargs: Any) -> None:
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0, **kwargs)
        self.shortest = shortest
        self.spans: list[tuple[float, float]] = []

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        started = time.time()
        time.sleep(self.shortest * 10 ** (1e6 * x.sum() % 1))
        out["F"] = x[:2] + (x[2:] ** 2).sum()
        out["G"] = 0.5 - x[:2] @ x[:2]
        self.spans.append((started, time.time()))


def busy_workers() -> None:
    print(f"\n| {WORKERS} workers, {EVALUATIONS} evaluations | Busy |\n|---|---|")
    for label, algorithm in (("expensive()", DualityMOPSO.expensive()), ("the default", DualityMOPSO(2 * WORKERS))):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "run.sqlite"
            run_campaign(
                Sleeper(SHORTEST), algorithm, n_eval=EVALUATIONS, journal=path, workers=WORKERS, seed=1, progress=False
            )
            with closing(sqlite3.connect(path)) as journal:
                spans = journal.execute("SELECT started, finished FROM evaluations").fetchall()
        print(f"| `run_campaign`, {label} | {_busy(spans):.0%} |", flush=True)
    with ThreadPoolExecutor(WORKERS) as pool:
        problem = Sleeper(SHORTEST, elementwise_runner=lambda evaluate, X: list(pool.map(evaluate, X)))
        minimize(problem, NSGA2(2 * WORKERS), ("n_eval", EVALUATIONS), seed=1)
    print(f"| pymoo's runner, NSGA2 in generations of {2 * WORKERS} | {_busy(problem.spans):.0%} |")


def _busy(spans: list[tuple[float, float]]) -> float:
    """Return the fraction of the workers' time, from the first start to the last finish, spent on evaluations."""
    started, finished = np.array(spans).T
    return float((finished - started).sum() / (WORKERS * (finished.max() - started.min())))
