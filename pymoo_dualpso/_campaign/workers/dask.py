"""What a campaign needs to know about Dask's executor. Dask is imported only if the user has passed one of those."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ..._base.evaluation import LOST
from .evaluation import Outcome, Parcel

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
