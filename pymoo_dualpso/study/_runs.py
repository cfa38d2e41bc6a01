"""Carrying out the runs that a study's folder still lacks."""

import copy
import inspect
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.util.optimum import filter_optimum

from ._store import Run, Store, describe, describe_problem

Factory = Callable[..., Algorithm]
Key = tuple[str, str, int]  # problem, algorithm, seed


def run_once(
    problem: Problem, factory: Factory, seed: int, pop_size: int, n_gen: int, sampling: Sampling | None
) -> Run:
    """One run, from the initial population that `seed` gives every algorithm."""
    sampling = sampling or (MixedVariableSampling() if hasattr(problem, "vars") else FloatRandomSampling())
    start = sampling.do(problem, pop_size, random_state=np.random.default_rng([seed, 1]))
    extra = {"problem": problem} if "problem" in inspect.signature(factory).parameters else {}
    # The copy keeps runs in threads from sharing the operators that pymoo uses as default arguments.
    algorithm = copy.deepcopy(factory(pop_size=pop_size, sampling=start, **extra))
    began = time.perf_counter()
    algorithm.setup(problem, termination=("n_eval", pop_size * n_gen), seed=seed)
    algorithm.next()
    feasible_at_start = float((algorithm.off.get("feas") & np.isfinite(algorithm.off.get("F")).all(axis=1)).mean())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No feasible point")  # The report counts these runs.
        found = algorithm.run().opt
    front = None if found is None else filter_optimum(found[np.isfinite(found.get("F")).all(axis=1)])
    F, X = ([], []) if front is None else (front.get("F").tolist(), front.get("X").tolist())
    return Run(F, X, int(algorithm.evaluator.n_eval), time.perf_counter() - began, feasible_at_start)


def collect(
    problems: Mapping[str, Problem],
    algorithms: Mapping[str, Factory],
    out: Path,
    *,
    runs: int,
    pop_size: int,
    n_gen: int,
    sampling: Sampling | None,
    executor: Executor | None,
    progress: bool,
) -> dict[Key, Run]:
    """Every run of the study: read from `out` if it is there, otherwise carried out and stored at once."""
    settings = {
        "pop_size": pop_size,
        "n_gen": n_gen,
        "sampling": describe(sampling),
        "problems": {name: describe_problem(problem) for name, problem in problems.items()},
        "algorithms": {name: describe(factory) for name, factory in algorithms.items()},
    }
    store = Store(out, settings)
    keys = [(problem, algorithm, seed) for seed in range(runs) for problem in problems for algorithm in algorithms]
    done = {key: run for key in keys if (run := store.load(*key))}
    jobs = {k: (problems[k[0]], algorithms[k[1]], k[2], pop_size, n_gen, sampling) for k in keys if k not in done}
    if progress:
        print(f"{len(done)} of {len(keys)} runs are in {out} already", file=sys.stderr)
    began, found = time.perf_counter(), len(done)
    with closing(_finished(jobs, executor)) as finished:  # type: ignore[type-var]
        for key, run in finished:
            store.save(*key, run)
            done[key] = run
            if progress:
                _show_progress(len(done), len(keys), (time.perf_counter() - began) / (len(done) - found))
    return done


def _finished(jobs: dict[Key, tuple[Any, ...]], executor: Executor | None) -> Iterator[tuple[Key, Run]]:
    """Runs as they finish. After one fails, those under way are still delivered before its error is raised."""
    if executor is None:
        yield from ((key, run_once(*job)) for key, job in jobs.items())
        return
    futures = {executor.submit(run_once, *job): key for key, job in jobs.items()}
    try:
        for future in as_completed(futures):
            if future.exception():
                under_way = [other for other in futures if not other.cancel()]
                yield from ((futures[f], f.result()) for f in as_completed(under_way) if not f.exception())
            yield futures.pop(future), future.result()
    finally:
        for future in futures:
            future.cancel()


def _show_progress(done: int, total: int, seconds_each: float) -> None:
    line = f"{done}/{total} runs, about {(total - done) * seconds_each / 60:.1f} min left"
    if sys.stderr.isatty():
        print(f"\r{line}  ", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif done == total or done % max(total // 20, 1) == 0:
        print(line, file=sys.stderr, flush=True)
