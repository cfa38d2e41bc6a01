"""One evaluation, as a worker carries it out."""

import copy
import time
import traceback
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

OK, ERROR, DIED, TIMEOUT = "ok", "error", "died", "timeout"


@dataclass(frozen=True)
class Outcome:
    """`out` holds the problem's numeric outputs, and X if it has replaced that. Times are seconds since 1970."""

    status: str
    started: float
    finished: float
    error: str | None = None
    out: dict[str, Any] = field(default_factory=dict)


def packed(problem: Problem) -> bytes:
    """The problem for another process. cloudpickle also takes a class that was defined in a notebook."""
    try:
        alone = copy.copy(problem)
        alone.elementwise_runner = LoopedElementwiseEvaluation()  # The user's pool cannot travel, and is not needed.
        return cloudpickle.dumps(alone)
    except Exception as error:
        raise TypeError(
            f"the problem cannot be sent to a worker ({error}): open files and connections inside _evaluate"
        ) from error


@lru_cache(maxsize=1)
def unpacked(payload: bytes) -> Problem:
    return cloudpickle.loads(payload)


def evaluate(problem: Problem | bytes, x: Any, keys: list[str]) -> Outcome:
    problem = unpacked(problem) if isinstance(problem, bytes) else problem
    started = time.time()
    try:
        out = problem.evaluate(np.array([copy.copy(x)]), return_values_of=keys, return_as_dictionary=True)
        for key in "FGH":
            out[key] = np.asarray(out.get(key, [[]]), dtype=float)
    except (Exception, SystemExit):
        return Outcome(ERROR, started, time.time(), traceback.format_exc())
    kept = {key: rows for key, rows in out.items() if key == "X" or np.asarray(rows).dtype.kind in "fiub"}
    out = {key: rows[0] if np.shape(rows)[:1] == (1,) else rows for key, rows in kept.items()}
    return Outcome(OK, started, time.time(), out=out)
