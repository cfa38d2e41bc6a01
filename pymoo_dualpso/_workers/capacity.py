"""How many evaluations to hand an executor. Executors have no public way to tell their size."""

import os
import sys
import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import suppress

from .._words import say

_RECOUNT = 2  # Seconds between two counts of a cluster's workers.
_LONG_EMPTY = 60  # Seconds without a worker, after which the user is told. A job queue may take days, so we wait on.
_LEAST_QUEUE = 8  # Points that wait on a cluster that can grow. It asks for workers by the work that is waiting.
_THREAD_PAUSE, _PROCESS_PAUSE = 0.03, 0.4  # Seconds for which each task of a roll call holds its worker.
_ROLL_CALL_WAIT = 30
_MOST_WORKERS = 1024


def processors() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Capacity:
    """The number that the user has `given`; else a Dask cluster's threads as they come and go, or a pool's workers."""

    def __init__(self, executor: Executor, given: int | None) -> None:
        homes = {kind.__module__.partition(".")[0] for kind in type(executor).__mro__ if kind is not Executor}
        self.client = None
        if given is None and "distributed" in homes:
            with suppress(ValueError):  # There is no default client.
                self.client = sys.modules["distributed"].Client.current()
        if given is None and homes & {"concurrent", "loky", "joblib"}:
            given = _roll_call(executor)
        self.size = given or getattr(executor, "num_workers", None) or processors()
        self.counted_at = -float("inf")
        self.first_count: int | None = None
        self.can_grow = False
        self.complain_at = time.monotonic() + _LONG_EMPTY

    def now(self) -> int:
        if self.client is not None and time.monotonic() > self.counted_at + _RECOUNT:
            self.counted_at = time.monotonic()
            with suppress(Exception):  # The scheduler is out of reach. The evaluations' futures will say so.
                count = sum(self.client.nthreads().values())
                self.first_count = count if self.first_count is None else self.first_count
                self.can_grow |= count == 0 or count > self.first_count
                self.size = count + (max(_LEAST_QUEUE, count // 2) if self.can_grow else 1)
                self._mention_if_empty(count)
        return self.size

    def _mention_if_empty(self, count: int) -> None:
        if count:
            self.complain_at = time.monotonic() + _LONG_EMPTY
        elif time.monotonic() >= self.complain_at:
            self.complain_at = float("inf")
            say("The cluster has no worker. The campaign waits for one; after Ctrl-C, the same call resumes.")


def _roll_call(executor: Executor) -> int:
    """Count the workers that answer, with twice as many short tasks as are known, until no new one turns up."""
    pause = _THREAD_PAUSE if isinstance(executor, ThreadPoolExecutor) else _PROCESS_PAUSE
    known: set[tuple[int, int]] = set()
    while len(known) < _MOST_WORKERS:
        calls = [executor.submit(_present, pause) for _ in range(2 * max(len(known), 1))]
        answers = {call.result() for call in wait(calls, _ROLL_CALL_WAIT).done}
        if answers <= known:
            break
        known |= answers
    return len(known)


def _present(pause: float) -> tuple[int, int]:
    time.sleep(pause)
    return os.getpid(), threading.get_ident()
