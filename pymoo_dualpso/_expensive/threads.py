"""Keeping linear algebra to one thread. The matrices are small, and the other cores are the simulator's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_TURN = threading.RLock()  # The limit is the whole process's, so runs in several threads take turns.
_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _TURN, _controller().limit(limits=1, user_api="blas"):
        yield
