"""Evaluating a problem without turning its further outputs into floats.

pymoo's `Problem.evaluate` casts every output to float where it can. The label "007" then becomes 7.0, and a long
integer loses digits.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .question import free_name


class _Listener:
    """Takes a problem's place in `Problem.evaluate`, and keeps the outputs as they were before the cast."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.given: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self.problem, name)

    def do(self, *args: Any, **kwargs: Any) -> dict[Any, Any]:
        self.given = self.problem.do(*args, **kwargs)
        return self.given


def evaluate_as_given(evaluate: Callable[..., Any], X: Any, *args: Any, **kwargs: Any) -> Any:
    """Call a problem's `evaluate` method on several points, and undo pymoo's cast of the further outputs to float.

    The further outputs are the outputs whose names pymoo does not use, unlike F, G and H. A method that overrides
    pymoo's `evaluate` is simply called, and its result is not changed.
    """
    if not (inspect.ismethod(evaluate) and evaluate.__func__ is Problem.evaluate):
        return evaluate(X, *args, **kwargs)
    listener = _Listener(evaluate.__self__)
    out = evaluate.__func__(listener, X, *args, **kwargs)
    for name, rows in listener.given.items() if isinstance(out, dict) else ():
        is_further = free_name(name) == name
        if is_further and np.asarray(rows).dtype.kind != "f" and np.shape(out.get(name)) == np.shape(rows):
            out[name] = np.array(rows)
    return out
