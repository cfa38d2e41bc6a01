"""A process that evaluates one point after another, and can be ended with everything that it has started."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from multiprocessing import connection
from typing import Any

import psutil

from ..._base.evaluation import DIED, ERROR, LOST, TIMEOUT
from . import guardian
from .evaluation import Outcome, Parcel, evaluate, working_folder

_LOOK = 0.05  # Seconds between two checks on a busy worker.
_FAREWELL = 5  # Seconds for all idle workers together to end by themselves.
_GRACE = 2  # Seconds for a worker that is told to stop to run its `finally` blocks and `atexit` functions.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_FROM_OUTSIDE = ("SIGTERM", "SIGHUP", "SIGINT")  # A death by one of these signals is not the design's fault.
_STOP = getattr(signal, "SIGBREAK", signal.SIGTERM)  # The signal that stops a worker. Only Windows has SIGBREAK.
_TERMINATED = 128 + signal.SIGTERM


class CannotLoad(RuntimeError):
    """A worker could not unpickle the problem."""


class Guardian:
    """Runs a helper process that kills all workers with this `mark` if the present process dies before `close`."""

    def __init__(self) -> None:
        self.mark = uuid.uuid4().hex
        code = f"import runpy; runpy.run_path({guardian.__file__!r}, run_name='__main__')"
        streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = _python(code, [str(os.getpid()), self.mark], bufsize=0, **streams)

    def tell(self, news: str) -> None:
        """Tell the guardian that a worker has started ("+pid") or has ended ("-pid")."""
        with suppress(OSError, ValueError):
            self.process.stdin.write(f"{news}\n".encode())  # type: ignore[union-attr]

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()


class Worker:
    """A handle on one worker process, for use by one thread at a time.

    `threads` limits the threads of the worker's linear algebra libraries, unless the user has set such a limit.
    """

    def __init__(self, parcel: Parcel, keys: list[str], guard: Guardian, threads: int | None = None) -> None:
        self.greeting: tuple[Parcel, list[str]] | None = parcel, keys
        self.mark = f"{guard.mark}-{uuid.uuid4().hex}"
        environment = {**os.environ, guardian.MARK: self.mark}
        if threads is not None and not environment.keys() & set(_THREAD_LIMITS):
            environment |= dict.fromkeys(_THREAD_LIMITS, str(threads))
        self.pipe, theirs = multiprocessing.Pipe()
        with theirs:
            code = f"from {__name__} import serve; serve({theirs.fileno()})"
            self.process = _python(code, [], handle=theirs.fileno(), env=environment)
        self.guard = guard
        guard.tell(f"+{self.process.pid}")
        self.is_busy = False
        # In a virtual environment on Windows, `process` is only a launcher, and the interpreter is its child.
        self.own_pids = {self.process.pid}
        self.descendants: list[psutil.Process] = []

    def evaluate(self, x: Any, number: int, timeout: float | None, stop: threading.Event | None = None) -> Outcome:
        """Send the design `x` to the worker, and wait for the outcome.

        The `timeout` starts once the problem is loaded. Setting `stop` ends the wait at any time.
        """
        self.is_busy, has_begun = True, False
        started, began = time.time(), time.monotonic()
        with suppress(EOFError, OSError):
            if self.greeting is not None:
                self.pipe.send(self.greeting)
                if error := self._answer(None, stop):
                    raise CannotLoad(f"a worker could not load the problem: {error}")
                self.greeting = None
            self.pipe.send((x, number))
            self.own_pids.add(self._answer(None, stop))
            has_begun = True
            started, began = time.time(), time.monotonic()
            outcome = self._answer(timeout, stop)
            if outcome is None:
                return Outcome(
                    TIMEOUT, started, started + (timeout or 0), f"Stopped after the timeout of {timeout:g} s"
                )
            self.is_busy = False
            return outcome
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(0 if stop is not None and stop.is_set() else _GRACE)
        code = _exit_code(self.process.returncode)
        status = DIED if has_begun and not code.startswith((*_FROM_OUTSIDE, "unknown")) else LOST
        return Outcome(
            status, started, started + time.monotonic() - began, f"The worker died, with the exit code {code}"
        )

    def is_spent(self, outcome: Outcome) -> bool:
        """Tell whether the worker must be replaced: it is dead or stuck, or an exception has left processes behind."""
        if self.is_busy or outcome.status != ERROR:
            return self.is_busy
        return any(process.pid not in self.own_pids for process in guardian.family(self.mark, [self.process.pid]))

    def close(self) -> None:
        end_all([self])

    def note_descendants(self) -> None:
        """Remember what the worker has started. Once it has exited, macOS may give us no way to find those programs."""
        if self.process.poll() is None:
            with suppress(psutil.Error):
                self.descendants = psutil.Process(self.process.pid).children(recursive=True)

    def ask_to_stop(self) -> None:
        """Interrupt the process in a way that lets it clean up. On Windows, `terminate` would end it at once."""
        with suppress(OSError, SystemError):  # Windows can raise a SystemError if there is no console.
            self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))

    def kill(self) -> None:
        """End the process at once, with all that it has started."""
        left = [process.pid for process in self.descendants if guardian.is_alive(process)]
        guardian.kill_family(self.mark, [self.process.pid, *left])
        self.process.kill()
        self.guard.tell(f"-{self.process.pid}")
        self.process.wait()
        self.pipe.close()

    def _answer(self, timeout: float | None, stop: threading.Event | None) -> Any:
        """Return the worker's next message, or None after `timeout` seconds.

        An EOFError is raised if the worker has died or `stop` is set. We check the process itself, because the
        simulator's children may keep a dead worker's pipe open.
        """
        began = time.monotonic()
        while not self.pipe.poll(_LOOK):
            if (self.process.poll() is not None and not self.pipe.poll()) or (stop is not None and stop.is_set()):
                raise EOFError
            if timeout is not None and time.monotonic() > began + timeout:
                return None
        return self.pipe.recv()


def end_all(workers: Sequence[Worker]) -> None:
    """Ask the workers to exit, wait for all of them together, and then kill whatever is left of them."""
    with ExitStack() as on_exit:
        for worker in workers:
            on_exit.callback(worker.kill)
        for worker in workers:
            worker.note_descendants()
        idle = [worker for worker in workers if not worker.is_busy]
        for worker in idle:
            with suppress(OSError):
                worker.pipe.send(None)
        _wait_for(idle, _FAREWELL)
        for worker in workers:  # An idle worker is still there if the simulator has left a thread running.
            worker.ask_to_stop()
        _wait_for(workers, _GRACE)


def _wait_for(workers: Sequence[Worker], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for worker in workers:
        with suppress(subprocess.TimeoutExpired):
            worker.process.wait(max(deadline - time.monotonic(), 0))


def supervised(parcel: Parcel, x: Any, number: int, keys: list[str], timeout: float | None) -> Outcome:
    """Evaluate one design in a new child process. This function runs in a worker of the user's executor.

    The child can be stopped at the `timeout`, and can crash without taking the executor's worker down.
    """
    with closing(Guardian()) as guard, closing(Worker(parcel, keys, guard)) as worker:
        return worker.evaluate(x, number, timeout)


class _Terminated(BaseException):
    """Raised in a worker that is told to stop. It runs the simulator's `finally` blocks, but no `except Exception`."""


def serve(handle: int) -> None:
    """Run a worker process: load the problem, and evaluate each design that arrives on the pipe `handle`."""

    def stop(*_: object) -> None:
        signal.signal(_STOP, signal.SIG_IGN)
        raise _Terminated

    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        pipe = connection.PipeConnection(handle)
    else:
        os.set_inheritable(handle, False)
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
        pipe = connection.Connection(handle)
    signal.signal(_STOP, stop)
    try:
        parcel, keys = pipe.recv()
        try:
            multiprocessing.set_start_method(parcel.start_method, force=True)
            problem = parcel.opened()
        except Exception:
            pipe.send(traceback.format_exc())
            return
        pipe.send("")
        for x, number in iter(pipe.recv, None):
            pipe.send(os.getpid())
            outcome = evaluate(problem, x, number, keys)
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, ValueError, AttributeError):
                    stream.flush()
            pipe.send(outcome)
    except (_Terminated, EOFError, ConnectionError):
        sys.exit(_TERMINATED)


def _python(code: str, arguments: list[str], handle: int | None = None, **options: Any) -> subprocess.Popen:
    """Start a Python process that runs `code` with our `sys.path`, and inherits the pipe `handle` if one is given.

    The process gets a process group of its own, so that Ctrl-C in the terminal does not reach it.
    """
    code = f"import json, sys; sys.path[:] = json.loads(sys.argv.pop(1)); {code}"
    handles = [] if handle is None else [handle]
    if sys.platform == "win32":
        for each in handles:
            os.set_handle_inheritable(each, True)
        options["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options |= {"pass_fds": handles, "start_new_session": True}
    path = json.dumps([os.path.abspath(folder) for folder in sys.path if os.path.isabs(folder) or working_folder()])
    if working_folder() is None:  # Some libraries cannot be imported in a folder that has been deleted.
        options["cwd"] = tempfile.gettempdir()
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.Popen([sys.executable, "-c", code, path, *arguments], **options)


def _exit_code(code: int | None) -> str:
    """Format an exit code, such as "EXIT(1)" or "SIGKILL(-9)".

    Keep this spelling: stored journals use it, and a report groups failures by their text.
    """
    code = -signal.SIGTERM if code == _TERMINATED else code
    if code is None or code >= 0:
        return "unknown" if code is None else f"EXIT({code})"
    return f"{next((known.name for known in signal.Signals if known == -code), 'SIGNAL')}({code})"
