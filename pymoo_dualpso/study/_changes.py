"""Noticing that a study's settings or problems have changed since its runs were stored.

Options and problems are described as JSON data that is the same in every process. A problem is also evaluated again at
a few points ("probes") that a stored run holds.
"""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ._store import RunResult

_DEPTH = 4
_DEPTH_IN_DETAIL = 8
_LONGEST = 200
_CONSTANTS = str | int | float | tuple | set | frozenset | type | None

_RELATIVE = 1e-7  # The relative tolerance, which allows for another machine's rounding.
_NOISE = 10  # A noisy problem may miss the stored values by this many times the difference between its own repeats.
_REPEATS = 3
_MOST_POINTS = 3


def describe_problem(problem: Problem) -> dict[str, Any]:
    """Return the problem's class, sizes and bounds.

    Other attributes are left out, because they may be counters or paths. The probes detect changed parameters instead.
    """
    sizes = {key: int(getattr(problem, key)) for key in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr")}
    return {"class": type(problem).__name__, **sizes, "xl": describe(problem.xl), "xu": describe(problem.xu)}


def float_parameters(problem: Problem) -> dict[str, Any]:
    """Describe the problem's public float attributes, which hint at its parameters when stored runs have no probes."""
    numeric = {key: value for key, value in vars(problem).items() if isinstance(value, float | np.ndarray)}
    return {
        key: describe(value)
        for key, value in numeric.items()
        if key not in ("xl", "xu") and not key.startswith("_") and np.asarray(value).dtype.kind == "f"
    }


def describe(value: Any, depth: int = _DEPTH, *, in_detail: bool = False) -> Any:
    """Describe an algorithm's factory or an option as JSON data, down to `depth` levels of nesting.

    Folders of format 1 store the description made with ``in_detail=False``, so that description must never change.
    """
    if isinstance(value, np.ndarray | np.generic):
        text = repr(value.tolist())
        return text if len(text) < _LONGEST else hashlib.sha256(text.encode()).hexdigest()
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    deeper = partial(describe, depth=depth - 1, in_detail=in_detail)
    if in_detail and depth > 0 and isinstance(value, FunctionType):
        return [value.__qualname__, deeper(_constants_of(value))]
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if depth == 0:
        return type(value).__name__
    if in_detail and isinstance(value, set | frozenset):
        return sorted(map(deeper, value), key=repr)
    if isinstance(value, Mapping):
        return {str(key): deeper(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [deeper(item) for item in value]
    if isinstance(value, partial):
        keywords = {key: deeper(item) for key, item in value.keywords.items()}
        return {"call": deeper(value.func), "args": deeper(value.args), **keywords}
    attributes = {key: deeper(item) for key, item in getattr(value, "__dict__", {}).items()}
    return {"class": type(value).__name__, **attributes}


def describe_in_detail(factory: object) -> Any:
    """Describe a factory, including the members of sets and the constants that a function is written with."""
    return describe(factory, _DEPTH_IN_DETAIL, in_detail=True)


def _constants_of(function: FunctionType) -> list[object]:
    if function.__module__.partition(".")[0] in ("pymoo", "pymoo_dualpso", "numpy"):  # Upgrades change their code.
        return []
    written = [value for value in function.__code__.co_consts if not isinstance(value, CodeType)]
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [value for value in (*written, *captured, *defaults) if isinstance(value, _CONSTANTS)]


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
        chosen = np.unique(np.linspace(0, len(run.X) - 1, _MOST_POINTS if run.X else 0).astype(int))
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
