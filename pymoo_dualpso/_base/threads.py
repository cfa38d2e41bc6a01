"""Limiting linear algebra to one thread.

Our matrices are small, and the simulator needs the other cores. Besides, NumPy and SciPy each bring a pool of threads,
and the two pools slow each other down severalfold when calls alternate between them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_LOCK = threading.RLock()  # The limit applies to the whole process, so only one run at a time may set it.
_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _LOCK, _controller().limit(limits=1, user_api="blas"):
        yield
