"""A worker process that can be ended together with everything that it has started."""

import multiprocessing
import os
import signal
import threading
import time
import uuid
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any

import loky
import psutil

from .evaluation import DIED, ERROR, TIMEOUT, Outcome, evaluate, unpacked

_MARK = "PYMOO_DUALPSO_WORKER"  # In the environment, which children inherit even if they leave the process group.
_WATCH = 0.2  # Seconds between a worker's looks at its parent, and a supervisor's at its worker.
_KILL_WAIT = 5

_payload = b""  # In a worker: its problem.


class Worker:
    """A pool of one, so that its death takes no other evaluation along. `future` is its start, or its evaluation."""

    def __init__(self, payload: bytes) -> None:
        self.mark = uuid.uuid4().hex
        self.pool = loky.ProcessPoolExecutor(1, env={_MARK: self.mark})
        self.future: Future = self.pool.submit(_start, payload, os.getpid())
        self.pid: int | None = None
        self.started = 0.0

    def check_start(self) -> None:
        """Wait until the worker has loaded the problem."""
        try:
            self.pid = self.future.result()
            self.process = psutil.Process(self.pid)
        except Exception as error:
            raise RuntimeError(f"a worker could not load the problem: {error}") from error

    def submit(self, x: Any, keys: list[str]) -> None:
        self.future = self.pool.submit(_evaluate, x, keys)
        self.started = time.time()

    def outcome(self, timeout: float | None) -> Outcome | None:
        """The evaluation's result, or None while it runs within its time."""
        now = time.time()
        if not self.future.done() and not _is_alive(self.process):
            # The pool notices only once the simulator's children have closed what they inherited.
            _kill(_family(self.mark, self.pid), self.pid)
            wait([self.future], _KILL_WAIT)
        if not self.future.done():
            if timeout is None or now < self.started + timeout:
                return None
            return Outcome(TIMEOUT, self.started, now, f"Stopped after the timeout of {timeout:g} s")
        try:
            return self.future.result()
        except BrokenExecutor as error:
            codes = str(error).partition("The exit codes of the workers are ")[2].partition("\n")[0].strip("{}. ")
            return Outcome(DIED, self.started, now, f"The worker died, with the exit code {codes or 'unknown'}")

    def is_spent(self, outcome: Outcome) -> bool:
        """Whether it must be replaced: it is dead or stuck, or an exception has left processes behind."""
        return outcome.status in (DIED, TIMEOUT) or (outcome.status == ERROR and len(_family(self.mark, self.pid)) > 1)

    def close(self) -> None:
        _kill(_family(self.mark, self.pid), self.pid)
        self.pool.shutdown(kill_workers=True)


def supervised(payload: bytes, x: Any, keys: list[str], timeout: float) -> Outcome:
    """Evaluate in a child of this process, which belongs to an executor that has no way to stop an evaluation."""
    with suppress(AssertionError):
        multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may have no children.
    worker = Worker(payload)
    try:
        worker.check_start()
        worker.submit(x, keys)
        while (outcome := worker.outcome(timeout)) is None:
            wait([worker.future], _WATCH)
        return outcome
    finally:
        worker.close()


def _start(payload: bytes, parent: int) -> int:
    global _payload
    if hasattr(os, "setsid"):
        os.setsid()  # Ctrl-C is for the campaign alone, and the simulator's children share this group.
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()
    _payload = payload
    unpacked(payload)
    return os.getpid()


def _evaluate(x: Any, keys: list[str]) -> Outcome:
    return evaluate(_payload, x, keys)


def _end_with(parent: psutil.Process) -> None:
    """After `kill -9`, the campaign cannot end its workers."""
    while _is_alive(parent):
        time.sleep(_WATCH)
    _kill(_family(os.environ[_MARK], os.getpid()) - {psutil.Process()}, os.getpid())
    os._exit(1)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _family(mark: str, pid: int | None) -> set[psutil.Process]:
    """The worker, its process group, all that carry its mark, and the descendants of these."""
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            in_group = hasattr(os, "getpgid") and os.getpgid(process.pid) == pid
            if _is_alive(process) and (in_group or process.environ().get(_MARK) == mark):
                found.add(process)
                found.update(process.children(recursive=True))
    return found


def _kill(processes: set[psutil.Process], group: int | None) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    if group is not None and processes and hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)  # Whatever was started in the meantime.
    deadline = time.monotonic() + _KILL_WAIT
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.005)
