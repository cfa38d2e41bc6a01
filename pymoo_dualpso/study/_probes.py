"""Checking that a problem has not changed, by re-evaluating a few points ("probes") that a stored run holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ._store import RunResult

_RELATIVE = 1e-7  # The relative tolerance, which allows for another machine's rounding.
_NOISE = 10  # A noisy problem may miss the stored values by this many times the difference between its own repeats.
_REPEATS = 3
_MOST_POINTS = 3


def plain(value: Any) -> Any:
    """Convert a value to JSON's types. An object that JSON cannot hold becomes its `repr`."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def probes_of(individuals: Sequence[Individual]) -> list[dict[str, Any]]:
    """Return a probe, with X and the values of F, G and H, for each individual whose X can be rebuilt from JSON."""
    return [
        {"X": plain(member.X), "values": np.concatenate(member.get("F", "G", "H"), axis=None).astype(float).tolist()}
        for member in individuals
        if isinstance(member.X, dict) or all(isinstance(x, str | int | float) for x in np.ravel(member.X).tolist())
    ]


def gives_the_same(problem: Problem, run: RunResult) -> bool | None:
    """Whether the problem gives the values that `run` holds, or None if the run has no point to try.

    If the run has no probes, a few points of its front must reproduce their stored objectives and still be feasible.
    """
    if run.probes:
        points = [probe["X"] for probe in run.probes]
        expected = np.array([probe["values"] for probe in run.probes])
    else:
        chosen = np.unique(np.linspace(0, len(run.X) - 1, _MOST_POINTS * bool(run.X)).astype(int))
        points = [run.X[i] for i in chosen]
        expected = np.array([run.F[i] for i in chosen])
    X = _rebuilt(points, problem, trusts_text=bool(run.probes))
    if X is None:
        return None

    def evaluate() -> np.ndarray:
        F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
        if run.probes:
            return np.hstack([F, G, H])
        return np.column_stack([F, np.maximum(G, 0).sum(axis=1)])

    if not run.probes:
        expected = np.column_stack([expected, np.zeros(len(expected))])
    found = evaluate()
    if _are_close(found, expected, 0.0):
        return True
    with np.errstate(invalid="ignore"):
        noise = np.nan_to_num([np.abs(evaluate() - found) for _ in range(_REPEATS)], posinf=0).max(axis=(0, 1))
    return _are_close(found, expected, _NOISE * noise)


def _are_close(found: np.ndarray, expected: np.ndarray, noise: np.ndarray | float) -> bool:
    size = np.nan_to_num(np.abs(expected), posinf=0).max(axis=0)
    tolerance = noise + _RELATIVE * np.where(size > 0, size, 1)
    return found.shape == expected.shape and bool(np.isclose(found, expected, 0, tolerance, equal_nan=True).all())


def _rebuilt(points: list[Any], problem: Problem, *, trusts_text: bool) -> np.ndarray | None:
    """Convert stored points back to an X that the problem can evaluate, or return None if that is impossible.

    A point that is neither a dict nor a flat list of numbers is accepted only with `trusts_text`, because its text may
    be just the `repr` of an object.
    """
    if not points:
        return None
    if isinstance(points[0], dict):
        try:
            return np.array([{name: _value(x[str(name)], kind) for name, kind in problem.vars.items()} for x in points])
        except (KeyError, AttributeError):
            return None
    if np.array(points[0], dtype=object).ndim == 1 and np.array(points[0]).dtype.kind in "fiub":
        return np.array(points)
    return np.array(points, dtype=object) if trusts_text else None


def _value(stored: Any, variable: object) -> Any:
    """Return the variable's option that was stored as `stored`, or `stored` itself if the variable has no options."""
    options = getattr(variable, "options", None)
    if options is None:
        return stored
    by_text = {str(option): option for option in options} | {str(plain(option)): option for option in options}
    return by_text[str(stored)]
