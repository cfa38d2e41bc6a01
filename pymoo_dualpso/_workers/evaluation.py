"""One evaluation, wherever it is carried out, and the problem's way there."""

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
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from .._journal.entries import ERROR, OK
from .._journal.values import storable
from .._named.as_given import evaluate_as_given
from .._named.problem import RETURNED, UnknownName

_THIS_PROCESS = uuid.uuid4().hex
_loaded = threading.local()  # Threads that evaluate at once each have a problem of their own.


@dataclass(frozen=True)
class Outcome:
    """`out` holds the problem's outputs, and X if it has replaced that. Times are seconds since 1970.

    An error `is_typo` if it is of a kind that no design can be the cause of.
    """

    status: str
    started: float
    finished: float
    error: str | None = None
    out: dict[str, Any] = field(default_factory=dict)
    is_typo: bool = False


class _Packer(cloudpickle.Pickler):
    """It notes the functions and classes that come from the user's script, and leaves the user's `runner` behind."""

    def __init__(self, file: io.BytesIO, runner: object) -> None:
        super().__init__(file)
        self.runner = runner
        self.scripted: dict[str, object] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is self.runner:  # A pool cannot travel, and is not needed.
            return LoopedElementwiseEvaluation, ()
        if isinstance(value, FunctionType | type) and value.__module__ == "__main__":
            self.scripted[value.__qualname__] = value
        return super().reducer_override(value)


@dataclass(frozen=True)
class Parcel:
    """A problem on its way to another process. cloudpickle also takes a class that was defined in a notebook."""

    data: bytes
    script: str | None
    start_method: str | None
    sender: tuple[str, int]
    token: str

    @classmethod
    def of(cls, problem: Problem) -> "Parcel":
        packer = _Packer(file := io.BytesIO(), problem.elementwise_runner)
        try:
            packer.dump(problem)
            packer.dump(dict(packer.scripted))
        except Exception as error:
            raise TypeError(
                f"the problem cannot be sent to a worker ({error}): open files and connections inside _evaluate"
            ) from error
        script = getattr(sys.modules["__main__"], "__file__", None)
        start_method = multiprocessing.get_start_method(allow_none=True)
        return cls(file.getvalue(), script, start_method, (_THIS_PROCESS, os.getpid()), uuid.uuid4().hex)

    def opened(self) -> Problem:
        """This thread's copy of the problem."""
        if getattr(_loaded, "token", None) != self.token:
            unpickler = pickle.Unpickler(io.BytesIO(self.data))
            _loaded.problem, _loaded.scripted = unpickler.load(), unpickler.load()
            _loaded.token = self.token
        if self.sender != (_THIS_PROCESS, os.getpid()):
            self._allow_multiprocessing()
        return _loaded.problem

    def _allow_multiprocessing(self) -> None:
        """A `multiprocessing.Pool` in the simulator looks the script's functions up by name, in `__main__`."""
        main = vars(sys.modules["__main__"])
        main.update(_loaded.scripted)
        if self.script is not None:
            main.setdefault("__file__", self.script)
        with suppress(AssertionError):
            multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may have no children.


def evaluate(problem: Problem | Parcel, x: Any, number: int, keys: list[str]) -> Outcome:
    """The outcome at `x`. A problem with `requires_kwargs` gets the `number` as the keyword "evaluation"."""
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
        return Outcome(ERROR, started, finished, traceback.format_exc(), returned, _is_typo(error))
    out = {key: rows[0] if np.shape(rows)[:1] == (1,) else rows for key, rows in out.items()}
    return Outcome(OK, started, started + time.monotonic() - began, out=_storable(out))


def _storable(out: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value if key in ("X", "F", "G", "H") else storable(value) for key, value in out.items()}


@contextmanager
def _process_put_back() -> Iterator[None]:
    """Undo what a simulator has left in disorder, so that it cannot spoil the next evaluation.

    An exception skips the lines with which a simulator restores its folder, its environment and its streams. A
    simulator that returns may have deleted the temporary folder that it has changed into.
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
    """The process's working folder, or None if that has been deleted."""
    try:
        return os.getcwd()
    except OSError:
        return None


def _is_typo(error: BaseException) -> bool:
    """A sound simulator that finds no solution may well leave a variable unset, or give None."""
    if isinstance(error, UnboundLocalError) or "NoneType" in str(error):
        return False
    return isinstance(error, NameError | AttributeError | ImportError | SyntaxError | TypeError | UnknownName)
