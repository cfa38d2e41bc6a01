"""Running one evaluation in any thread or process, and sending the problem to that process."""

import copy
import io
import multiprocessing
import os
import pickle
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from subprocess import CalledProcessError, TimeoutExpired
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from ..._base.evaluation import ERROR, OK
from ..._base.values import storable
from ..._named.as_given import evaluate_as_given
from ..._named.problem import RETURNED, UnknownName

_MOST_ERROR_OUTPUT = 4000  # Characters.
_START_METHODS = ("fork", "spawn", "forkserver")
_THIS_PROCESS = uuid.uuid4().hex
_loaded = threading.local()  # Each thread's own unpickled copy of the problem.


@dataclass(frozen=True)
class Outcome:
    """What a worker reports about one evaluation.

    `out` holds the problem's outputs, and also X if the problem has replaced the design. Times are seconds since 1970.
    `is_typo` is True if the error points to a mistake in the user's code, as a NameError does, and not to the design.
    """

    status: str
    started: float
    finished: float
    error: str | None = None
    out: dict[str, Any] = field(default_factory=dict)
    is_typo: bool = False


class _Packer(cloudpickle.Pickler):
    """Pickles a problem without its `runner`, and collects the user's script's functions and classes in `scripted`."""

    def __init__(self, file: io.BytesIO, runner: object) -> None:
        super().__init__(file)
        self.runner = runner
        self.scripted: dict[str, object] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is self.runner:  # The runner may hold a pool, which cannot be pickled and is not needed.
            return LoopedElementwiseEvaluation, ()
        if isinstance(value, FunctionType | type) and value.__module__ == "__main__":
            self.scripted[value.__qualname__] = value
        return super().reducer_override(value)


@dataclass(frozen=True)
class Parcel:
    """A pickled problem for another process. We use cloudpickle, which also handles classes from a notebook.

    `data` holds two pickles: the functions and classes of the user's script that the problem uses, and the problem.
    """

    data: bytes
    script: str | None
    start_method: str | None
    sender: tuple[str, int]
    token: str

    @classmethod
    def of(cls, problem: Problem) -> "Parcel":
        finder = _Packer(io.BytesIO(), problem.elementwise_runner)
        packer = _Packer(file := io.BytesIO(), problem.elementwise_runner)
        try:
            finder.dump(problem)
            packer.dump(finder.scripted)
            packer.dump(problem)
        except Exception as error:
            raise TypeError(
                f"the problem cannot be sent to a worker ({error}): open files and connections inside _evaluate"
            ) from error
        script = getattr(sys.modules["__main__"], "__file__", None)
        start_method: str | None = multiprocessing.get_start_method(allow_none=True)
        if start_method not in _START_METHODS:  # A library such as joblib has set its own, which a worker lacks.
            start_method = None
        return cls(file.getvalue(), script, start_method, (_THIS_PROCESS, os.getpid()), uuid.uuid4().hex)

    def opened(self) -> Problem:
        """Return this thread's copy of the problem, which is unpickled on first use."""
        if getattr(_loaded, "token", None) != self.token:
            unpickler = pickle.Unpickler(io.BytesIO(self.data))
            _loaded.scripted, _loaded.problem = unpickler.load(), unpickler.load()
            _loaded.token = self.token
        if self.sender != (_THIS_PROCESS, os.getpid()):
            _allow_multiprocessing(self, _loaded.scripted)
        return _loaded.problem


@dataclass(frozen=True)
class _Inheritance:
    """When a new child process unpickles this object, the child gets the functions of the user's script."""

    parcel: Parcel

    def __reduce__(self) -> tuple[Any, ...]:
        return _inherit, (self.parcel,)


def _inherit(parcel: Parcel) -> _Inheritance:
    _stand_in_for_the_script(parcel, pickle.loads(parcel.data))
    return _Inheritance(parcel)


def _allow_multiprocessing(parcel: Parcel, scripted: dict[str, object]) -> None:
    """Prepare this process so that the simulator can use a `multiprocessing.Pool`, under any start method."""
    _stand_in_for_the_script(parcel, scripted)
    process: Any = multiprocessing.current_process()
    process._config["pymoo_dualpso"] = _Inheritance(parcel)  # `multiprocessing` sends this dict to every child.
    with suppress(AssertionError):
        process.daemon = False  # Dask's workers are daemons, which may have no children.


def _stand_in_for_the_script(parcel: Parcel, scripted: dict[str, object]) -> None:
    """Put the script's functions and classes in `__main__`, where a pool looks them up by name.

    A spawned child would run the script again to get them. That fails for a notebook, and starts a second campaign if
    the script has no main guard. `multiprocessing` leaves that step out for a module whose name is "__main__".
    """
    main = vars(sys.modules["__main__"])
    main.update(scripted, __spec__=ModuleSpec("__main__", None))
    if parcel.script is not None:
        main.setdefault("__file__", parcel.script)


def evaluate(problem: Problem | Parcel, x: Any, number: int, keys: list[str]) -> Outcome:
    """Evaluate the design `x`, and return the outcome. An exception in the problem becomes an outcome too.

    `keys` names the outputs to ask pymoo for. A problem with `requires_kwargs` gets the `number` as the keyword
    "evaluation".
    """
    problem = problem.opened() if isinstance(problem, Parcel) else problem
    started, began = time.time(), time.monotonic()
    try:
        with _process_put_back():
            X = np.array([copy.copy(x)])
            options = {"return_values_of": keys, "return_as_dictionary": True, "evaluation": number}
            out = evaluate_as_given(problem.evaluate, X, **options)
        for key in "FGH":
            out[key] = np.asarray(out.get(key, [[]]), dtype=float)
    except (Exception, SystemExit) as error:
        finished, returned = started + time.monotonic() - began, _storable(getattr(error, RETURNED, {}))
        return Outcome(ERROR, started, finished, _described(error), returned, _is_typo(error))
    out = {key: rows[0] if np.shape(rows)[:1] == (1,) else rows for key, rows in out.items()}
    return Outcome(OK, started, started + time.monotonic() - began, out=_storable(out))


def _described(error: BaseException) -> str:
    """Return the traceback of the error that is being handled. For a failed program, add the end of its error output.

    A report shows the last line as the cause, and a program's own message says more than its exit status.
    """
    said = error.stderr if isinstance(error, CalledProcessError | TimeoutExpired) else None
    said = said.decode(errors="replace") if isinstance(said, bytes) else said or ""
    return traceback.format_exc() + (
        f"The program wrote:\n{said.strip()[-_MOST_ERROR_OUTPUT:]}\n" if said.strip() else ""
    )


def _storable(out: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value if key in ("X", "F", "G", "H") else storable(value) for key, value in out.items()}


@contextmanager
def _process_put_back() -> Iterator[None]:
    """Restore the process's state after a simulator has run, so that the next evaluation is not affected.

    After an exception, we restore the working folder, the environment and the standard streams, because the exception
    may have skipped the simulator's own clean-up. After a normal return, we restore only the working folder, and only
    if the simulator has deleted the folder that it changed into.
    """
    folder, environment, streams = working_folder(), dict(os.environ), (sys.stdout, sys.stderr)
    has_failed = False
    try:
        yield
    except BaseException:
        has_failed = True
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
        sys.stdout, sys.stderr = streams
        raise
    finally:
        if folder is not None and (has_failed or working_folder() is None):
            with suppress(OSError):
                os.chdir(folder)


def working_folder() -> str | None:
    """Return the process's working folder, or None if that folder has been deleted."""
    try:
        return os.getcwd()
    except OSError:
        return None


def _is_typo(error: BaseException) -> bool:
    """Tell whether an exception points to a mistake in the user's code, and not to the design.

    Errors about an unset local variable or about None do not count, because a sound simulator may raise them when it
    finds no solution.
    """
    if isinstance(error, UnboundLocalError) or "NoneType" in str(error):
        return False
    return isinstance(error, NameError | AttributeError | ImportError | SyntaxError | TypeError | UnknownName)
