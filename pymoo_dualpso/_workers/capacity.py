"""How many evaluations to hand an executor. Executors have no public way to tell their size."""

import os
import sys
import time
from concurrent.futures import Executor
from contextlib import suppress

from .._words import counted, say

_RECOUNT = 2  # Seconds between two counts of a cluster's workers.
_LONG_EMPTY = 60  # Seconds without a worker, after which the user is told. A job queue may take days, so we wait on.
_LEAST_QUEUE = 8  # Points that wait on a cluster that can grow. It asks for workers by the work that is waiting.


def processors() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Capacity:
    """An executor's size: the number that the user has `given`, a pool's own, or a Dask cluster's changing one."""

    def __init__(self, executor: Executor, given: int | None) -> None:
        homes = {kind.__module__.partition(".")[0] for kind in type(executor).__mro__ if kind is not Executor}
        self.client = None
        if given is None and "distributed" in homes:
            with suppress(ValueError):  # There is no default client.
                self.client = sys.modules["distributed"].Client.current()
        size = given or _stated_size(executor)
        self.size = size or processors()
        if size is None and self.client is None:
            say(
                f"The size of this {type(executor).__name__} is unknown, so it gets {counted(self.size, 'evaluation')} "
                "at a time: one for each processor of this machine. Pass workers= to change that."
            )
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


def _stated_size(executor: Executor) -> int | None:
    """The size as the standard library's pools and loky's (`_max_workers`) or mpi4py's (`num_workers`) state it."""
    sizes = (getattr(executor, name, None) for name in ("num_workers", "_max_workers"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)
