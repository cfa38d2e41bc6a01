"""Working out a problem's `Space` from its declaration, its first sample and the user's operators."""

from typing import Any

import numpy as np
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from ..._base.geometry.space import Kind, Space
from ..._named.problem import named
from .breeding import Breeding

_OPAQUE = Space("opaque", np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
_VAST_BOUND = 1e20
_KINDS = {Real: "real", Integer: "integer", Binary: "binary", Choice: "choice"}


def takes_dicts(problem: Problem) -> bool:
    """Tell whether the problem's `vars` declare its variables, so that each point is a dict.

    A problem may have `vars` beside arrays of bounds. NSGA2 then samples a matrix within those bounds, and so do we.
    """
    has_arrays = isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)
    return getattr(problem, "vars", None) is not None and not has_arrays


def declared_space(problem: Problem, breeding: Breeding) -> Space:
    """Return the space that the problem declares, with its `vars` or with its bounds and `vtype`.

    A problem that declares real bounds gets an integer space if the user's operators round to integers.
    """
    has_vars = getattr(problem, "vars", None) is not None
    if takes_dicts(problem) or (has_vars and isinstance(breeding.mating, MixedVariableMating)):
        return _mixed(problem)
    if problem.n_var < 1:
        raise ValueError(f"the problem must declare n_var, got n_var={problem.n_var}")
    declared = np.dtype(problem.vtype).kind if isinstance(problem.vtype, type | np.dtype) else "f"
    if declared == "O" or (declared != "b" and problem.xl is None and problem.xu is None):
        raise ValueError(
            "the variables, from x[0] on, have no bounds: give the problem xl and xu, "
            "or for custom objects pass sampling=, crossover= and mutation="
        )
    return _box(problem, "binary" if declared == "b" else "integer" if declared in "iu" or breeding.rounds else "real")


def sampled_space(problem: Problem, X: np.ndarray, breeding: Breeding, *, is_repaired: bool = False) -> Space:
    """Return the space in which to search from the user's sample `X`. The arguments are those of `space_holding`."""
    return (
        _OPAQUE
        if _has_a_structure(problem, X, breeding)
        else space_holding(problem, X, breeding, is_repaired=is_repaired)
    )


def space_holding(problem: Problem, X: np.ndarray, breeding: Breeding, *, is_repaired: bool = False) -> Space:
    """Work out the space from the user's sample `X`, which may show permutations, objects, integers or booleans.

    `is_repaired` says that the user's repair has given `X` its data type.
    """
    variables = getattr(problem, "vars", None)
    if variables is not None and isinstance(X[0], dict) and all(map(kind_of, variables.values())):
        return _mixed(problem)
    if X.dtype.kind not in "fiub":
        return _opaque("custom objects", "your own crossover= and mutation=", breeding)
    if _holds_permutations(X, breeding):
        return _opaque("permutations", "crossover=OrderCrossover(), mutation=InversionMutation()", breeding)
    if breeding.has_recombination and breeding.is_custom and (X.dtype.kind != "f" or not problem.has_bounds()):
        return _OPAQUE  # Operators of the user's own may keep a structure, such as a subset's size.
    if X.dtype.kind == "b":
        return _box(problem, "binary")
    if X.dtype.kind in "iu" and problem.has_bounds() and (is_repaired or stays_whole(X, breeding)):
        declared = declared_space(problem, breeding)
        return _box(problem, "integer") if declared.kind == "real" else declared
    return declared_space(problem, breeding)


def stays_whole(X: np.ndarray, breeding: Breeding) -> bool:
    """Tell whether the user's operators mean the integers `X` to stay integers.

    Starting points may just happen to be whole. So the operators decide, as they do with NSGA2.
    """
    if isinstance(breeding.sampling, IntegerRandomSampling) or breeding.rounds or breeding.permutes:
        return True
    return breeding.keeps_integers(X)


def space_of(problem: Problem, kind: Kind) -> Space:
    return _mixed(problem) if kind == "mixed" else _box(problem, kind)


def current_space(problem: Problem, before: Space) -> Space:
    """Return the space with the problem's current bounds, or the object `before` itself if they have not changed."""
    if before.kind == "real" and np.array_equal(problem.xl, before.lower) and np.array_equal(problem.xu, before.upper):
        return before
    now = space_of(problem, before.kind)
    return before if now.equals(before) else now


def check_bounds(problem: Problem, breeding: Breeding) -> None:
    """Raise a ValueError if bounds are given but unusable, before the sampling fails on them less clearly.

    An infinite bound is usable unless the sample is to be drawn between the bounds, as ours and pymoo's are.
    """
    bounds = {}
    if takes_dicts(problem):
        for name, variable in problem.vars.items():
            if isinstance(variable, Real | Integer):
                _bounds_of(repr(name), *variable.bounds, whole=isinstance(variable, Integer))
                bounds[repr(name)] = variable.bounds
    elif problem.has_bounds() and problem.n_var > 0:
        _box(problem, "real")
        sides = np.column_stack(_sides(problem))
        bounds = {f"x[{i}]": sides[i] for i in np.flatnonzero(np.isinf(sides).any(axis=1))}
    if not breeding.has_own_sample:
        for name, (lower, upper) in bounds.items():
            if np.isinf(lower) or np.isinf(upper):
                raise ValueError(
                    f"variable {name} has an infinite {'lower' if np.isinf(lower) else 'upper'} bound, so no sample "
                    "can be drawn: pass finite bounds, or some plausible points as sampling="
                )


def _has_a_structure(problem: Problem, X: np.ndarray, breeding: Breeding) -> bool:
    """Tell whether the numbers `X` seem to have a structure that the user's operators keep, and our moves would break.

    A subclass of one of pymoo's operators may only round or count. It is taken to keep a structure only if the sample
    is the user's own too, since pymoo's samplings give none.
    """
    is_users = breeding.is_custom or (breeding.rewrites_variation and breeding.has_own_sample)
    if not is_users or not breeding.has_recombination or breeding.uses_models:
        return False
    if X.dtype.kind == "f":
        return problem.has_bounds() and (breeding.writes_integers_as_floats(X) or _ignores_bounds(X, breeding))
    return X.dtype.kind == "b" or (X.dtype.kind in "iu" and stays_whole(X, breeding))


def _ignores_bounds(X: np.ndarray, breeding: Breeding) -> bool:
    """Tell whether the user's sampling operator has drawn all of `X` outside the bounds, which then mean nothing."""
    return callable(breeding.sampling) and bool(_box(breeding.problem, "real").is_outside(X).all())


def _holds_permutations(X: np.ndarray, breeding: Breeding) -> bool:
    if X.dtype.kind not in "iu" or X.shape[1] < 2:
        return False
    ordered = np.sort(X, axis=1)
    could_be = (ordered == ordered[0]).all() and (np.diff(ordered[0]) == 1).all()
    is_no_accident = callable(breeding.sampling) and len(X) > 2 and X.shape[1] > 2
    return bool(could_be and (breeding.permutes or is_no_accident))


def _opaque(what: str, advice: str, breeding: Breeding) -> Space:
    """Return the opaque space, or raise a ValueError with the `advice` if no operator can move points in that space.

    In the opaque space, points such as permutations have no coordinates, and only the user's operators can move them.
    """
    if not breeding.has_recombination:
        raise ValueError(
            f"particles cannot fly through {what}, and this configuration has no recombination (paper() has none): "
            f"use DualityMOPSO() with {advice}"
        )
    if not breeding.has_variation:
        raise ValueError(f"the sample holds {what}, which DualityMOPSO moves with your operators: pass {advice}")
    return _OPAQUE


def _box(problem: Problem, kind: Kind) -> Space:
    n = problem.n_var
    if kind == "binary" and not problem.has_bounds():
        return Space(kind, np.zeros(n), np.ones(n), np.ones(n, dtype=bool))
    lower, upper = map(_finite, _sides(problem))
    whole = kind != "real"
    usable = np.isfinite(lower) & np.isfinite(upper) & ((np.ceil(lower) if whole else lower) <= upper)
    for i in np.flatnonzero(~usable):
        _bounds_of(f"x[{i}]", lower[i], upper[i], whole=whole)  # This call raises an error that names the fault.
    if whole:
        lower, upper = np.ceil(lower), np.floor(upper)
    if kind == "binary":
        lower, upper = lower.clip(0, 1), upper.clip(0, 1)
    return Space(kind, lower, upper, np.full(n, whole))


def _sides(problem: Problem) -> list[np.ndarray]:
    """Return `xl` and `xu` with an entry for each variable. None becomes NaN."""
    sides = [np.asarray(side, dtype=float) for side in (problem.xl, problem.xu)]
    for name, side in zip(("xl", "xu"), sides, strict=True):
        if side.size not in (1, problem.n_var):
            raise ValueError(f"{name} has {side.size} entries for n_var={problem.n_var}")
    return [np.zeros(problem.n_var) + side.ravel() for side in sides]


def _finite(bounds: np.ndarray) -> np.ndarray:
    """Replace each infinite bound by a vast one, of which the search uses only a window."""
    return np.where(np.isinf(bounds), np.copysign(_VAST_BOUND, bounds), bounds)


def _mixed(problem: Problem) -> Space:
    """Return the space of the problem's `vars`. Only a `NamedProblem` gets points that lie exactly on a bound."""
    described, columns, exact = [], [], {}
    for name, variable in problem.vars.items():
        kind = kind_of(variable)
        options = list(variable.options) if kind in ("choice", "ordered") and variable.options is not None else []
        if not kind:
            raise ValueError(f"variable {name!r} is a {type(variable).__name__}: pass sampling= and mating= for it")
        if kind == "choice" and not options:
            raise ValueError(f"variable {name!r} is a Choice without options")
        if kind in ("real", "integer", "log"):
            bounds = _bounds_of(repr(name), *variable.bounds, whole=kind == "integer")
            # A fixed variable is not put on a log scale, because exp(log(x)) may differ from x.
            kind = "real" if kind == "log" and bounds[0] == bounds[1] else kind
            columns.append((*(np.log(bounds) if kind == "log" else bounds), kind == "integer"))
            if kind != "integer" and named(problem):
                exact[name] = bounds
        elif kind == "ordered":
            columns.append((0, len(options) - 1, True))
        else:
            columns += [(0, 1, True)] * (len(options) or 1)
        described.append((name, kind, options))
    lower, upper, whole = np.array(columns, dtype=float).T
    return Space("mixed", lower.copy(), upper.copy(), whole.astype(bool), tuple(described), exact)


def kind_of(variable: Any) -> str:
    """Return the variable's `dualpso_kind` if it has one, and otherwise the kind of its pymoo class.

    The kinds of pymoo's classes are "real", "integer", "binary" and "choice". Any other class gives the empty string.
    """
    pymoos = next((kind for base, kind in _KINDS.items() if isinstance(variable, base)), "")
    return getattr(variable, "dualpso_kind", pymoos)


def _bounds_of(name: str, lower: Any, upper: Any, *, whole: bool) -> tuple[float, float]:
    """Return one variable's bounds, rounded inward if `whole`. Raise a ValueError if the bounds are unusable."""
    for side, bound in (("lower", lower), ("upper", upper)):
        if bound is None or np.isnan(bound):
            raise ValueError(f"variable {name} has no {side} bound; DualityMOPSO needs bounds")
    if np.isinf(lower) or np.isinf(upper):
        lower, upper = _finite(np.array([lower, upper])).tolist()
    if lower > upper:
        raise ValueError(f"variable {name} has reversed bounds: lower {lower} is above upper {upper}")
    if whole and np.ceil(lower) > upper:
        raise ValueError(f"variable {name} has no integer between its bounds {lower} and {upper}")
    return (np.ceil(lower), np.floor(upper)) if whole else (lower, upper)
