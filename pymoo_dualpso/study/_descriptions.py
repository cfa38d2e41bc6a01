"""Describing problems and options as JSON data that is the same in every process, to detect changed settings."""

import hashlib
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

_DEPTH = 4
_DEPTH_IN_DETAIL = 8
_LONGEST = 200
_CONSTANTS = str | int | float | tuple | set | frozenset | type | None


def describe_problem(problem: Problem) -> dict[str, Any]:
    """Return the problem's class, sizes and bounds.

    Other attributes are left out, because they may be counters or paths. `_probes` detects changed parameters instead.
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
