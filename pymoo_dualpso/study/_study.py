"""A study from start to report."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from numbers import Integral
from pathlib import Path

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .._base.words import counted
from .._optimiser.interface import MOST_POINTS
from ..algorithm import DualityMOPSO
from ._indicators import measure
from ._report import write_report
from ._runs import Factory, collect
from ._woldesenbet import Woldesenbet

ALGORITHMS: dict[str, Factory] = {
    "default": DualityMOPSO,
    "paper": DualityMOPSO.paper,
    "NSGA2": NSGA2,
    "Woldesenbet": Woldesenbet,
}


def run_study(
    problems: Problem | Mapping[str, Problem],
    out: str | os.PathLike[str],
    algorithms: Mapping[str, Factory] | None = None,
    *,
    runs: int = 50,
    pop_size: int = 200,
    n_gen: int = 100,
    sampling: Sampling | None = None,
    compare: Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Path:
    """Run every algorithm on every problem, write the results to `out`, and return the path of the report.

    Runs that `out` already holds are not repeated, so the same call resumes an interrupted study. More runs and more
    algorithms may be added to a folder; any other change of settings is refused. To check that the problems have not
    changed, a call that resumes re-evaluates three stored points of each problem.

    Parameters
    ----------
    problems
        One problem, or several by name.
    out
        A new or empty folder, or the folder of an earlier call.
    algorithms
        Classes or functions by name, each called as ``make(pop_size=..., sampling=...)``, and with ``problem=`` if
        it has that parameter. By default DualityMOPSO, its `paper` form, NSGA2 and `Woldesenbet`.
    runs
        The seeds are 0 to `runs` - 1. All algorithms start a seed from the same population.
    pop_size, n_gen
        A run ends after ``pop_size * n_gen`` evaluations.
    sampling
        Draws the initial populations. Uniform over real or `vars=` variables by default.
    compare
        The algorithms that are tested against all others. By default the first, or with the default algorithms both
        forms of DualityMOPSO.
    executor
        Any `concurrent.futures` executor, such as Dask's ``client.get_executor()``. Without one, runs are serial.
    progress
        Whether to report progress on standard error.
    """
    problems = {problems.name(): problems} if isinstance(problems, Problem) else problems
    if algorithms is None:
        algorithms, compare = ALGORITHMS, compare or ("default", "paper")
    _check(problems, algorithms, {"runs": runs, "pop_size": pop_size, "n_gen": n_gen})
    runs, pop_size, n_gen = int(runs), int(pop_size), int(n_gen)
    compare = [compare] if isinstance(compare, str) else list(compare or list(algorithms)[:1])
    if unknown := [name for name in compare if name not in algorithms]:
        raise ValueError(f"compare names {unknown}, which is not among the algorithms {list(algorithms)}")

    folder = Path(out)
    done = collect(
        problems,
        algorithms,
        folder,
        runs=runs,
        pop_size=pop_size,
        n_gen=n_gen,
        sampling=sampling,
        executor=executor,
        progress=progress,
    )
    scores = [
        measure(name, problem, {a: [done[name, a, seed] for seed in range(runs)] for a in algorithms}, compare)
        for name, problem in problems.items()
    ]
    return write_report(folder, scores, f"{counted(runs, 'run')} of {pop_size} x {n_gen} evaluations")


def _check(problems: Mapping[str, Problem], algorithms: Mapping[str, Factory], counts: dict[str, int]) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or not 1 <= count <= MOST_POINTS:
            raise ValueError(f"{name} must be an integer from 1 to {MOST_POINTS:,}, got {count!r}")
    for what, table in (("problems", problems), ("algorithms", algorithms)):
        if not isinstance(table, Mapping) or not table or not all(isinstance(name, str) for name in table):
            raise TypeError(f"{what} must be a dict from names to at least one entry, got {table!r:.80}")
    for name, problem in problems.items():
        if not isinstance(problem, Problem):
            raise TypeError(f"problem {name!r} must be an instance of pymoo's Problem, got {problem!r}")
    for name, factory in algorithms.items():
        if isinstance(factory, Algorithm) or not callable(factory):
            raise TypeError(f"algorithm {name!r} must be a class or a function, such as NSGA2 without parentheses")
