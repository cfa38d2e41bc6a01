"""`run_campaign`, which checks its arguments, resumes from the journal and runs the loop."""

import math
import os
import time
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from itertools import compress
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from ..._base.evaluation import RUN, STARTED, Evaluation
from ..._named.problem import named
from ..._optimiser.interface import EVALUATION_NOTE, Batch
from ...algorithm import DualityMOPSO
from ..journal import journal as journals
from ..journal.amending import align
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..session import Session
from ..workers.evaluation import Parcel
from ..workers.pools import ExecutorPool, Pool, WorkerPool
from .loop import Loop, has_worked
from .outages import OutageWatch
from .progress import ProgressBar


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
    patience: float = 3600,
    retry_failed: bool = False,
    amend: bool = False,
) -> Result:
    """Optimise a costly problem on many workers, keep every result in a journal, and return pymoo's `Result`.

    The same call resumes after an interruption, and a larger `n_eval` extends the campaign. An exception, a worker
    that dies and a run past `timeout` each cost one evaluation, unless the simulator fails on every design.

    Parameters
    ----------
    problem
        Any pymoo problem with numeric or mixed variables. Each worker has its own copy.
    algorithm
        A `DualityMOPSO` in any configuration, not yet set up. The algorithm is copied. If its termination has a time
        limit, no evaluation starts after that time. The rest of its termination is ignored.
    n_eval
        The number of evaluations in the whole campaign, earlier calls included.
    journal
        The path of an SQLite file: a new file, or the journal of an earlier call on the same problem.
    workers
        How many evaluations run at once, each in a process of its own. 1 by default, or the size of the `executor`.
    timeout
        The seconds after which an evaluation is stopped, with every process that it has started.
    seed
        With one worker and no interruption, the same seed gives the same campaign. With more workers, the order in
        which the results arrive matters too.
    executor
        Any `concurrent.futures` executor, such as Dask's ``client.get_executor()``, in place of our processes.
    progress
        Whether to show progress on standard error.
    patience
        How many seconds to wait during an outage, when even a design that has worked before fails. After that time,
        the front so far is returned with a warning.
    retry_failed
        Whether to run the journal's failed designs again. Each new result takes the place of its failure.
    amend
        Whether to adapt the journal to changed bounds, options, limits and objectives. Otherwise a change is refused.
    """
    began = time.monotonic()
    _check(n_eval, workers, timeout, executor, patience)
    if named(problem) and problem.simulate is None and problem.simulated_outputs:
        raise ValueError("this NamedProblem has no simulate function: use it with suggest and record")
    n_eval = int(n_eval)
    session = Session(problem, algorithm, n_eval, seed)
    deadline = began + session.driver.time_limit
    keys = list(dict.fromkeys([*"FGH", *session.algorithm.evaluator.evaluate_values_of]))
    pool: Pool
    if executor is None:
        pool = WorkerPool(Parcel.of(problem), keys, workers or 1, timeout)
    else:
        pool = ExecutorPool(problem, keys, workers, timeout, executor)

    with journals.writing(Path(journal)) as book:
        align(book, session.translator, amend=amend)
        book.set(n_eval=n_eval, ending=None)
        failures = _failures_to_retry(book, session.translator) if retry_failed else []
        retries = {session.translator.individual(replace(entry, status=STARTED)): entry for entry in failures}
        waiting = [*retries, *session.resume(book, leaving_out=failures)]
        session.algorithm.reserve(retries)
        n_done = session.algorithm.evaluator.n_eval
        budget = max(n_eval - n_done, len(retries))

        earlier = session.translator.judged(session.known) if session.known else None
        watch = _outage_watch(earlier, book, session.translator, patience)
        with closing(ProgressBar(n_done + budget if budget else n_eval, n_done, earlier, is_shown=progress)) as bar:
            Loop(session, pool, book, watch, bar, waiting, retries, budget, deadline).run()
    return session.algorithm.result()


def _failures_to_retry(journal: Journal, translator: Translator) -> list[Evaluation]:
    """Return the entries that have failed in the simulator, and whose designs the current problem still allows."""
    entries = [entry for entry in journal.evaluations() if entry.notes.source == RUN]
    if not entries:
        return []
    individuals = list(map(translator.individual, entries))
    return list(compress(entries, translator.judged(individuals).failed & _can_run(individuals, translator)))


def _outage_watch(earlier: Batch | None, journal: Journal, translator: Translator, patience: float) -> OutageWatch:
    """Create an `OutageWatch` from the journal's `earlier` results.

    All results count towards the failure rate. A result that came from `record`, or in which `record` has replaced a
    value, cannot be the witness, because such a result does not show that the simulator can run its design.
    """
    if earlier is None:
        return OutageWatch(None, 0, 0, patience)
    entries = [journal.entries[member.data[EVALUATION_NOTE]] for member in earlier.individuals]
    was_run = np.array([entry.notes.source == RUN and not entry.notes.earlier for entry in entries])
    has_succeeded = was_run & earlier.usable & has_worked(earlier.F) & _can_run(list(earlier.individuals), translator)
    witness = earlier.individuals[has_succeeded][-1] if has_succeeded.any() else None
    return OutageWatch(witness, len(earlier), earlier.failed.sum(), patience)


def _can_run(individuals: list[Individual], translator: Translator) -> np.ndarray:
    """Return a mask of the individuals that lie within the current bounds and meet the limits on the formulas."""
    X = np.array([individual.X for individual in individuals])
    allowed = ~translator.space.is_outside(X)
    if translator.named:
        allowed[allowed] = translator.named.allows(X[allowed])
    return allowed


def check_count(name: str, count: object) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise ValueError(f"{name} must be a positive integer, got {count!r}")


def _check(n_eval: object, workers: object, timeout: object, executor: object, patience: object) -> None:
    check_count("n_eval", n_eval)
    check_count("workers", 1 if workers is None else workers)
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) < math.inf):
        raise ValueError(f"timeout must be a positive number of seconds or None, got {timeout!r}")
    if not (isinstance(patience, Real) and float(patience) >= 0):
        raise ValueError(f"patience must be a number of seconds, from 0 up, got {patience!r}")
    if not isinstance(executor, Executor | None):
        raise TypeError(f"executor must be an Executor, such as Dask's client.get_executor(), got {executor!r}")
