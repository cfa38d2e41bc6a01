"""The two kinds of pool that run evaluations: worker processes of our own, and the user's executor."""

import copy
import threading
import time
import warnings
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from ..._base.evaluation import LOST
from .evaluation import Outcome, Parcel, evaluate
from .executors import Capacity, client_of, forget_begun, only_once, processors
from .worker import CannotLoad, Guardian, Worker, end_all, supervised


class Pool(ABC):
    """Runs evaluations in the background. `size` is how many evaluations the pool should hold at once."""

    size: int
    has_delivered = False

    @abstractmethod
    def submit(self, x: Any, number: int, *, alone: bool) -> Future[Outcome]:
        """Start evaluating the design `x`.

        `alone` asks for a process in which no other evaluation runs at the same time, so that a crash harms no other
        evaluation. A `ThreadPoolExecutor` without a timeout ignores `alone`.
        """

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Return the outcome of a finished future.

        The problem's own exceptions are already inside the outcome. An exception from the future itself gives a LOST
        outcome, unless the executor was shut down or no worker has been able to load the problem.
        """
        try:
            outcome = future.result()
        except CancelledError as error:
            raise RuntimeError("the executor was shut down; with a new one, the same call resumes") from error
        except BaseException as error:  # Under Ctrl-C, an executor's worker may send a KeyboardInterrupt.
            if isinstance(error, CannotLoad) and not self.has_delivered:
                raise
            return Outcome(LOST, time.time(), time.time(), f"{type(error).__name__}: {error}")
        self.has_delivered = True
        return outcome

    @abstractmethod
    def refresh(self) -> None:
        """Replace the idle workers if possible, because a failure may have left one in a bad state."""

    @abstractmethod
    def close(self) -> None:
        """Stop what is still running, as far as that is possible."""


class WorkerPool(Pool):
    """Worker processes of our own. For each running evaluation, a thread of this process waits for one worker."""

    def __init__(self, parcel: Parcel, keys: list[str], size: int, timeout: float | None) -> None:
        self.parcel, self.keys, self.size, self.timeout = parcel, keys, size, timeout
        self.threads = ThreadPoolExecutor(size)
        self.stop = threading.Event()
        self.idle: list[Worker] = []
        self.guard: Guardian | None = None

    def submit(self, x: Any, number: int, *, alone: bool) -> Future[Outcome]:
        self.guard = self.guard or Guardian()
        return self.threads.submit(self._evaluate, x, number, self.guard, self.idle.pop() if self.idle else None)

    def _evaluate(self, x: Any, number: int, guard: Guardian, worker: Worker | None) -> Outcome:
        worker = worker or Worker(self.parcel, self.keys, guard, max(processors() // self.size, 1))
        with ExitStack() as unless_kept:
            unless_kept.callback(worker.close)
            outcome = worker.evaluate(x, number, self.timeout, self.stop)
            if not worker.is_spent(outcome):
                self.idle.append(worker)
                unless_kept.pop_all()
        return outcome

    def refresh(self) -> None:
        end_all([self.idle.pop() for _ in range(len(self.idle))])

    def close(self) -> None:
        self.stop.set()
        self.threads.shutdown()
        self.refresh()
        if self.guard is not None:
            self.guard.close()


class ExecutorPool(Pool):
    """The user's executor. If a `ProcessPoolExecutor` breaks down, workers of our own take over."""

    def __init__(
        self, problem: Problem, keys: list[str], size: int | None, timeout: float | None, executor: Executor
    ) -> None:
        self.keys, self.timeout, self.executor = keys, timeout, executor
        self.capacity = Capacity(executor, size)
        self.client = client_of(executor)
        self.source: _Copies | Parcel
        if isinstance(executor, ThreadPoolExecutor) and timeout is None:
            self.source = _Copies(problem, is_needed=self.size > 1)
        else:
            self.source = Parcel.of(problem)
        self.successor: WorkerPool | None = None

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.capacity.now()

    def submit(self, x: Any, number: int, *, alone: bool) -> Future[Outcome]:
        if self.successor is not None:
            return self.successor.submit(x, number, alone=alone)
        try:
            if isinstance(self.source, _Copies):
                return self.executor.submit(self.source.evaluate, x, number, self.keys)
            call: tuple[Any, ...] = (evaluate, self.source, x, number, self.keys)
            if alone or self.timeout is not None:
                call = (supervised, self.source, x, number, self.keys, self.timeout)
            return self.executor.submit(*call) if self.client is None else self.executor.submit(only_once, *call)
        except BrokenExecutor as error:
            if not (isinstance(self.executor, ProcessPoolExecutor) and isinstance(self.source, Parcel)):
                raise RuntimeError("the executor has broken down; with a new one, the same call resumes") from error
            warnings.warn("A crash has broken the executor. The campaign goes on in its own processes.", stacklevel=2)
            self.successor = WorkerPool(self.source, self.keys, self.size, self.timeout)
            return self.submit(x, number, alone=alone)

    def refresh(self) -> None:
        if self.successor is not None:
            self.successor.refresh()

    def close(self) -> None:
        if self.successor is not None:
            self.successor.close()
        if self.client is not None and isinstance(self.source, Parcel):
            forget_begun(self.client, self.source)


class _Copies:
    """Gives each thread of an executor its own instance of the problem.

    The first thread gets the user's object. Each other thread gets a copy of the problem as it was before any
    evaluation. All threads share the user's object if `is_needed` is False or the problem cannot be copied.
    """

    def __init__(self, problem: Problem, *, is_needed: bool) -> None:
        self.problem = problem
        self.unused = [problem]
        self.local = threading.local()
        self.template = None
        try:
            if is_needed and problem.exclude_from_serialization:
                raise TypeError(f"a copy would lack {problem.exclude_from_serialization}")
            stand_ins = {id(problem.elementwise_runner): LoopedElementwiseEvaluation()}
            self.template = copy.deepcopy(problem, stand_ins) if is_needed else None
        except Exception as error:
            warnings.warn(
                f"The problem cannot be copied ({error}), so the executor's threads share it. "
                "Its _evaluate must keep nothing on self.",
                stacklevel=2,
            )

    def evaluate(self, x: Any, number: int, keys: list[str]) -> Outcome:
        if not hasattr(self.local, "problem"):
            try:
                self.local.problem = self.unused.pop()
            except IndexError:
                self.local.problem = self.problem if self.template is None else copy.deepcopy(self.template)
        return evaluate(self.local.problem, x, number, keys)
