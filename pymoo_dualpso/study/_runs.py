"""Carrying out the runs that a study's folder still lacks."""

import copy
import inspect
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pymoo.util
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.util.optimum import filter_optimum

from ._changes import describe, describe_in_detail, describe_problem, float_parameters, gives_the_same, plain, probes_of
from ._store import RunResult, Store

Factory = Callable[..., Algorithm]
Key = tuple[str, str, int]  # problem, algorithm, seed
_PROBES = 2  # A run stores this many points of its initial population as probes, and one point of its front.


def run_once(
    problem: Problem, factory: Factory, seed: int, pop_size: int, n_gen: int, sampling: Sampling | None
) -> RunResult:
    """Run one algorithm once on one problem. For a given `seed`, every algorithm gets the same initial population."""
    start = _start(problem, seed, pop_size, sampling)
    is_integer = sampling is None and isinstance(problem.vtype, type) and np.dtype(problem.vtype).kind in "iu"
    if is_integer:
        start.set("X", np.rint(start.get("X")).astype(int))
    extra = {"problem": problem} if "problem" in inspect.signature(factory).parameters else {}
    # The copy keeps runs in threads from sharing the operators that pymoo uses as default arguments.
    algorithm = copy.deepcopy(factory(pop_size=pop_size, sampling=start, **extra))
    if is_integer and isinstance(algorithm, GeneticAlgorithm) and type(algorithm.mating.repair) is NoRepair:
        # pymoo's genetic algorithms ignore `vtype`, and their fractional points would unfairly beat integer ones.
        algorithm.mating.repair = RoundingRepair()
    if hasattr(problem, "vars") and isinstance(algorithm, GeneticAlgorithm) and _takes_only_numbers(algorithm):
        algorithm.eliminate_duplicates = MixedVariableDuplicateElimination()
        algorithm.initialization.eliminate_duplicates = algorithm.eliminate_duplicates
        algorithm.mating = MixedVariableMating(
            algorithm.mating.selection, eliminate_duplicates=algorithm.eliminate_duplicates
        )

    began = time.perf_counter()
    # `return_least_infeasible` avoids the warning that no point is feasible. The report counts such runs instead.
    algorithm.setup(problem, termination=("n_eval", pop_size * n_gen), seed=seed, return_least_infeasible=True)
    algorithm.next()
    first = algorithm.off
    probes = probes_of(first[:_PROBES])
    feasible_at_start = _feasible_share(first)
    found = algorithm.run().opt
    found = [] if found is None else found[np.isfinite(found.get("F")).all(axis=1) & found.get("feas")]
    front = filter_optimum(found) if len(found) else found
    F, X = ([plain(member.get(key)) for member in front] for key in "FX")
    seconds = time.perf_counter() - began
    return RunResult(F, X, int(algorithm.evaluator.n_eval), seconds, feasible_at_start, probes + probes_of(front[:1]))


def _takes_only_numbers(algorithm: GeneticAlgorithm) -> bool:
    """Whether the algorithm uses the SBX crossover, which cannot handle the dicts of a problem with `vars`."""
    return isinstance(getattr(algorithm.mating, "crossover", None), SBX)


def _start(problem: Problem, seed: int, pop_size: int, sampling: Sampling | None) -> Population:
    """Draw the initial population for this seed, without evaluating the population."""
    sampling = sampling or (MixedVariableSampling() if hasattr(problem, "vars") else FloatRandomSampling())
    if not hasattr(pymoo.util, "default_random_state"):  # Before 0.6.1.6, pymoo draws from NumPy's global generator.
        np.random.seed([seed, 1])  # noqa: NPY002
    return sampling.do(problem, pop_size, random_state=np.random.default_rng([seed, 1]))


def _feasible_share(pop: Population) -> float:
    return float((pop.get("feas") & np.isfinite(pop.get("F")).all(axis=1)).mean())


def _is_same_problem(
    problem: Problem, run: RunResult, seed: int, store: Store, name: str, sampling: Sampling | None
) -> bool:
    """Whether a stored run was made on this problem."""
    same = gives_the_same(problem, run)
    if same is False or (same and run.probes):
        return same
    if store.parameters.get(name) == float_parameters(problem):
        return True
    # A float attribute differs. It may be a harmless timer, or it may have loosened a constraint, which the stored
    # front would not reveal. So we also compare the feasible share of the initial population.
    start = Evaluator().eval(problem, _start(problem, seed, store.settings["pop_size"], sampling))
    return bool(same) and _feasible_share(start) == run.feasible_at_start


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
) -> dict[Key, RunResult]:
    """Return every run of the study. A run that `out` lacks is carried out, and stored as soon as it finishes."""
    settings = {
        "pop_size": pop_size,
        "n_gen": n_gen,
        "sampling": describe(sampling),
        "problems": {name: describe_problem(problem) for name, problem in problems.items()},
        "algorithms": {name: describe(factory) for name, factory in algorithms.items()},
        "details": {name: describe_in_detail(factory) for name, factory in algorithms.items()},
        "parameters": {name: float_parameters(problem) for name, problem in problems.items()},
    }
    store = Store(out, settings)
    keys = [(problem, algorithm, seed) for seed in range(runs) for problem in problems for algorithm in algorithms]
    for name, problem in problems.items():
        stored = store.first_run(name)
        if stored is not None and not _is_same_problem(problem, *stored, store, name, sampling):
            raise ValueError(
                f"{out} holds a study of another problem: {name} gives other values than its stored runs hold; "
                "choose another folder"
            )
    store.join()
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


def _finished(jobs: dict[Key, tuple[Any, ...]], executor: Executor | None) -> Iterator[tuple[Key, RunResult]]:
    """Yield the runs as they finish. If a run fails, yield the runs still under way before raising its error."""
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
        print(f"\r{line}  ", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif done == total or done % max(total // 20, 1) == 0:
        print(line, file=sys.stderr, flush=True)
