"""Handling Ctrl-C, and the signals that a scheduler or a closing terminal sends."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def interruptions() -> Iterator[threading.Event]:
    """Yield an event that the first signal sets, so that the campaign can stop at a safe point.

    A second Ctrl-C raises KeyboardInterrupt at once. A signal that the user handles or ignores, as `nohup` does, is
    left alone.
    """
    interrupted = threading.Event()

    def handle(number: int, frame: object) -> None:
        if interrupted.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        interrupted.set()

    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                stack.callback(signal.signal, number, signal.signal(number, handle))
        yield interrupted
