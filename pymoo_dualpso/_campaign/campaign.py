"""A campaign from its arguments to its result."""

import copy
import math
import os
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._pymoo.breeding import Breeding
from .._pymoo.individuals import population
from .._pymoo.variables import sampled_space
from ..algorithm import DualityMOPSO
from . import journal as journals
from .crews import Crew, OwnWorkers, UsersExecutor
from .entries import Translator, replay
from .journal import Entry
from .loop import Loop
from .meter import Meter
from .outline import Outline


def run_campaign(
    problem: Problem,
    algorithm: DualityMOPSO,
    *,
    n_eval: int,
    journal: str | os.PathLike[str],
    workers: int | None = None,
    timeout: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Result:
    """Optimise a costly problem on many workers, keep every result in a journal, and return pymoo's `Result`.

    The same call resumes after an interruption, and a larger `n_eval` extends the campaign. An exception, a worker
    that dies and a run past `timeout` each cost one evaluation.

    Parameters
    ----------
    problem
        Any pymoo problem with numeric or mixed variables. Each worker has its own copy.
    algorithm
        A `DualityMOPSO` in any configuration, not yet set up. It is copied, and evaluates no point twice.
    n_eval
        The evaluations of the whole campaign, earlier calls included.
    journal
        An SQLite file: a new one, or that of an earlier call on the same problem.
    workers
        How many evaluations run at once, each in a process of its own. 1 by default, or the size of the `executor`.
    timeout
        The seconds after which an evaluation is stopped, with every process that it has started.
    seed
        With one worker, it decides an uninterrupted campaign. With more, the order of the results matters too.
    executor
        Any `concurrent.futures` executor, such as Dask's ``client.get_executor()``, in place of our processes.
    progress
        Whether to show progress on standard error.
    """
    _check(problem, algorithm, n_eval, workers, timeout, executor)
    n_eval = int(n_eval)
    searcher = _set_up(algorithm, problem, n_eval, seed)
    sample = list(searcher.ask())
    space = sampled_space(problem, population(sample).get("X"), Breeding.of(searcher))
    translator = Translator(Outline.of(problem, space), space)
    keys = list(dict.fromkeys([*"FGH", *searcher.evaluator.evaluate_values_of]))
    crew = _crew(problem, keys, workers, timeout, executor)

    with journals.writing(Path(journal), translator.outline, n_eval) as book:
        earlier = book.entries()
        known = translator.individuals(earlier)
        free = [individual for individual in sample if individual.evaluated]
        waiting = _rest_of_the_sample(sample, searcher, earlier, translator)
        searcher.withdraw(set(sample).difference(free, waiting))
        if earlier:  # Draw other random numbers than the earlier calls did.
            searcher.random_state = np.random.default_rng([int(searcher.random_state.integers(2**63)), len(earlier)])
        with closing(Meter(n_eval, problem.n_obj, known, is_shown=progress)) as meter:
            if free or known:
                searcher.evaluator.n_eval -= len(free)
                replay(searcher, free + known, first=len(sample))
            Loop(searcher, crew, book, translator, meter, not earlier, waiting, max(n_eval - len(earlier), 0)).run()
    return searcher.result()


def _set_up(algorithm: DualityMOPSO, problem: Problem, n_eval: int, seed: int | None) -> DualityMOPSO:
    searcher = copy.deepcopy(algorithm)
    searcher.eliminate_duplicates = searcher.eliminate_duplicates or True
    return searcher.setup(problem, termination=("n_eval", n_eval), seed=algorithm.seed if seed is None else seed)


def _rest_of_the_sample(
    sample: list[Individual], searcher: DualityMOPSO, earlier: list[Entry], translator: Translator
) -> list[Individual]:
    """All of the user's own points that the journal lacks, or as many random ones as complete the first sample."""
    done = {entry.asked for entry in earlier}
    rest = [member for member in sample if not member.evaluated and translator.digest(member) not in done]
    if isinstance(searcher.sampling, np.ndarray | Population):
        return rest
    return rest[: max(len(sample) - len(earlier), 0)]


def _crew(
    problem: Problem, keys: list[str], workers: int | None, timeout: float | None, executor: Executor | None
) -> Crew:
    if executor is None:
        return OwnWorkers(problem, keys, workers or 1, timeout)
    return UsersExecutor(problem, keys, workers, timeout, executor)


def _check(
    problem: object, algorithm: object, n_eval: object, workers: object, timeout: object, executor: object
) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")
    if not isinstance(algorithm, DualityMOPSO):
        raise TypeError(f"algorithm must be a DualityMOPSO, such as DualityMOPSO.expensive(), got {algorithm!r}")
    if algorithm.problem is not None:
        raise ValueError("algorithm is set up already: pass a new one, as the journal holds all that is resumed")
    for name, count in {"n_eval": n_eval, "workers": 1 if workers is None else workers}.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
            raise ValueError(f"{name} must be a positive integer, got {count!r}")
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) < math.inf):
        raise ValueError(f"timeout must be a positive number of seconds or None, got {timeout!r}")
    if not isinstance(executor, Executor | None):
        raise TypeError(f"executor must be an Executor, such as Dask's client.get_executor(), got {executor!r}")
