"""What a campaign must know about the user's executor: how many evaluations it holds at once, and Dask's ways."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ..._base.evaluation import LOST
from ..._base.words import counted, say
from .evaluation import Outcome, Parcel

_RECOUNT = 2  # Seconds between two counts of a cluster's workers.
_LONG_EMPTY = 60  # Seconds without a worker before the user is told. We keep waiting, as a job queue may take days.
# The fewest extra evaluations to queue on a cluster that can grow. Such a cluster adds workers when work is waiting.
_LEAST_QUEUE = 8
_TOPIC = "pymoo_dualpso"  # Our key in the scheduler's metadata.


def client_of(executor: Executor) -> Any:
    """Return the Dask client that the `executor` belongs to, or None if it is not Dask's."""
    homes = {kind.__module__.partition(".")[0] for kind in type(executor).__mro__}
    return getattr(executor, "_client", None) if "distributed" in homes else None


def only_once(task: Callable[..., Outcome], parcel: Parcel, x: Any, number: int, *arguments: object) -> Outcome:
    """Run the `task` in a Dask worker, unless some worker has begun the evaluation with this `number` before.

    Dask runs a task again when its worker has left. The evaluation then counts as lost, and gets a new number.
    """
    from distributed import get_client

    client, key = get_client(), [_TOPIC, parcel.token, str(number)]
    if client.get_metadata(key, default=False):
        return Outcome(LOST, time.time(), time.time(), "The Dask worker that had begun this evaluation has left")
    client.set_metadata(key, True)
    return task(parcel, x, number, *arguments)


def forget_begun(client: Any, parcel: Parcel) -> None:
    """Remove what `only_once` has noted on the scheduler, if that can still be reached."""
    with suppress(Exception):
        if client.status == "running":
            client.set_metadata([_TOPIC, parcel.token], {})


def processors() -> int:
    """Return the number of processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Capacity:
    """The number of evaluations that an executor should hold at once.

    A number that the user has `given` comes first. Without one, a Dask cluster's threads are counted as they change,
    and a pool is asked for its size. Any other executor gets one evaluation for each processor of this machine.
    """

    def __init__(self, executor: Executor, given: int | None) -> None:
        self.client = client_of(executor) if given is None else None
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
        """Return the current size. A Dask cluster gets more evaluations than it has threads, so that some queue."""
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
    """Return a pool's size, or None. The standard library and loky have `_max_workers`, and mpi4py `num_workers`."""
    sizes = (getattr(executor, name, None) for name in ("num_workers", "_max_workers"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)
