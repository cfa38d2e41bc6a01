"""Who evaluates: worker processes of our own, or the user's executor."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial

from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .evaluation import DIED, Outcome, evaluate, packed
from .processes import Worker, supervised

_RECOUNT = 5  # Seconds between two counts of a cluster's workers.


class Crew(ABC):
    """`running` holds the points that are being evaluated, and `size` is how many can be at once."""

    size: int

    def __init__(self) -> None:
        self.running: dict[object, Individual] = {}

    @abstractmethod
    def start(self, individual: Individual) -> bool:
        """Hand the point to a free worker, if there is one."""

    @abstractmethod
    def finished(self) -> Iterator[tuple[Individual, Outcome]]:
        """The evaluations that have ended. Each stays in `running` until the next is asked for."""

    @abstractmethod
    def futures(self) -> list[Future]:
        """What to wait for."""

    @abstractmethod
    def close(self) -> None:
        """Stop what is still running, as far as possible."""


class OwnWorkers(Crew):
    def __init__(self, problem: Problem, keys: list[str], size: int, timeout: float | None) -> None:
        super().__init__()
        self.payload = packed(problem)
        self.keys = keys
        self.size = size
        self.timeout = timeout
        self.workers: list[Worker] = []

    def start(self, individual: Individual) -> bool:
        while len(self.workers) < self.size:
            self.workers.append(Worker(self.payload))
        for worker in list(self.workers):
            if worker not in self.running and worker.pid is not None:
                try:
                    worker.submit(individual.X, self.keys)
                except BrokenExecutor:  # It died while it was idle, which costs no evaluation.
                    self._retire(worker)
                    return self.start(individual)
                self.running[worker] = individual
                return True
        return False

    def finished(self) -> Iterator[tuple[Individual, Outcome]]:
        for worker in list(self.workers):
            if worker.pid is None and worker.future.done():
                worker.check_start()
            outcome = worker.outcome(self.timeout) if worker in self.running else None
            if outcome is not None:
                yield self.running[worker], outcome
                del self.running[worker]
                if worker.is_spent(outcome):
                    self._retire(worker)

    def futures(self) -> list[Future]:
        return [worker.future for worker in self.workers if worker.pid is None or worker in self.running]

    def close(self) -> None:
        for worker in list(self.workers):
            self._retire(worker)

    def _retire(self, worker: Worker) -> None:
        worker.close()
        self.workers.remove(worker)


class UsersExecutor(Crew):
    def __init__(
        self, problem: Problem, keys: list[str], size: int | None, timeout: float | None, executor: Executor
    ) -> None:
        super().__init__()
        if timeout is not None:
            self.task = partial(supervised, packed(problem), keys=keys, timeout=timeout)
        else:
            shares_memory = isinstance(executor, ThreadPoolExecutor)
            self.task = partial(evaluate, problem if shares_memory else packed(problem), keys=keys)
        self.executor = executor
        self.size = size or _capacity(executor)
        self.counted_at = None if size else time.monotonic()
        self.submitted_at: dict[Future, float] = {}

    def start(self, individual: Individual) -> bool:
        if self.counted_at is not None and time.monotonic() > self.counted_at + _RECOUNT:
            self.size = _capacity(self.executor)
            self.counted_at = time.monotonic()
        if len(self.running) >= self.size:
            return False
        try:
            future = self.executor.submit(self.task, individual.X)
        except BrokenExecutor as error:
            if self.running:
                return False
            raise RuntimeError("the executor has broken down; with a new one, the same call resumes") from error
        self.running[future] = individual
        self.submitted_at[future] = time.time()
        return True

    def finished(self) -> Iterator[tuple[Individual, Outcome]]:
        for future in [future for future in self.submitted_at if future.done()]:
            try:
                outcome = future.result()
            except CancelledError as error:
                raise RuntimeError("the executor was shut down; with a new one, the same call resumes") from error
            except Exception as error:  # The problem's own exceptions are in the outcome.
                outcome = Outcome(DIED, self.submitted_at[future], time.time(), f"{type(error).__name__}: {error}")
            yield self.running[future], outcome
            del self.running[future], self.submitted_at[future]

    def futures(self) -> list[Future]:
        return list(self.submitted_at)

    def close(self) -> None:
        for future in self.submitted_at:
            future.cancel()


def _capacity(executor: Executor) -> int:
    """Executors have no public way to tell their size."""
    client = getattr(executor, "_client", None)
    if client is not None and hasattr(client, "nthreads"):
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
