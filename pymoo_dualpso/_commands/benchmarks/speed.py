"""The `benchmark` command: our time and memory beside NSGA2's, at equal evaluations, in one process."""

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.many import DTLZ2

from ...algorithm import DualityMOPSO
from . import costly, soak


class Scalable(DTLZ2):
    """DTLZ2 with any number of linear constraints, some of which cut its front."""

    def __init__(self, n_var: int = 30, n_obj: int = 2, n_constr: int = 10) -> None:
        super().__init__(n_var, n_obj)
        self.n_ieq_constr = n_constr
        self.normals = np.random.default_rng(0).normal(size=(n_var, n_constr)) / np.sqrt(n_var)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        super()._evaluate(x, out, *args, **kwargs)
        out["G"] = (x - 0.55) @ self.normals - 0.3


@dataclass(frozen=True)
class Case:
    label: str
    problem: Callable[[], Problem]
    pop_size: int
    n_gen: int
    make: Callable[[int], DualityMOPSO] = DualityMOPSO
    history: bool = False
    rival: bool = True  # Whether NSGA2 is run too. It is left out where it would take gigabytes or minutes.


_osy = partial(get_problem, "osy")
TABLES = {
    "speed": [
        Case("osy", _osy, 200, 100),
        Case("osy, paper()", _osy, 200, 100, DualityMOPSO.paper),
        Case("mw3", partial(get_problem, "mw3"), 100, 200),
        Case("c2dtlz2", partial(get_problem, "c2dtlz2"), 100, 100),
        Case("osy", _osy, 2000, 15),
    ],
    "population": [Case("osy", _osy, n, 15, rival=n < 10_000) for n in (100, 1000, 10_000)],
    "variables": [Case(f"{n} variables", partial(Scalable, n_var=n), 100, 40) for n in (30, 300, 1000)],
    "constraints": [Case(f"{n} constraints", partial(Scalable, n_constr=n), 100, 40) for n in (100, 2500)],
    "objectives": [Case(f"{n} objectives", partial(Scalable, n_obj=n), 100, 40) for n in (3, 5, 10, 15)],
    "history": [Case("osy, save_history", _osy, 100, n, history=True) for n in (30, 300)],
    "generations": [Case("osy", _osy, 100, n, rival=False) for n in (5000, 10_000)],
}


TABLE_NAMES = (*TABLES, "expensive", "campaign", "soak")


def benchmark(tables: Sequence[str], repeats: int) -> None:
    """Print Markdown tables, row by row."""
    if TABLES.keys() & set(tables):
        _against_nsga2([table for table in tables if table in TABLES], repeats)
    if "expensive" in tables:
        costly.own_time(Scalable)
    if "campaign" in tables:
        costly.busy_workers()
    if "soak" in tables:
        soak.table()


def _against_nsga2(tables: Iterable[str], repeats: int) -> None:
    print("| Case | Population x generations | µs per evaluation | NSGA2's time over ours |", end="")
    print(" Peak MB | NSGA2's MB |\n" + "|---" * 6 + "|")
    for table in tables:
        for case in TABLES[table]:
            print(f"| {' | '.join(measure(case, repeats))} |", flush=True)


def measure(case: Case, repeats: int) -> list[str]:
    """Measure one case's time and memory, and return the cells of its row in the table."""
    problem, n_eval = case.problem(), case.pop_size * case.n_gen

    def run(make: Callable[[int], Any]) -> None:
        minimize(problem, make(case.pop_size), ("n_eval", n_eval), seed=1, save_history=case.history)

    ours, theirs = partial(run, case.make), partial(run, NSGA2)
    if case.rival:
        seconds, their_seconds = np.min([(_seconds(ours), _seconds(theirs)) for _ in range(repeats)], axis=0)
        cells = [f"{their_seconds / seconds:.2f}", f"{_peak_megabytes(ours):.0f}", f"{_peak_megabytes(theirs):.0f}"]
    else:
        seconds = _seconds(ours)
        cells = ["-", f"{_peak_megabytes(ours):.0f}", "-"]
    return [case.label, f"{case.pop_size:,} x {case.n_gen:,}", f"{1e6 * seconds / n_eval:.0f}", *cells]


def _seconds(job: Callable[[], None]) -> float:
    gc.collect()
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _peak_megabytes(job: Callable[[], None]) -> float:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
