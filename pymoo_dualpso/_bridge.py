"""The border between pymoo's individuals and arrays. It is crossed once a generation in each direction."""

from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ._individuals import TICKET, rows_of, twin
from ._memory import NO_TICKET

_DTYPE = attrgetter("dtype")


@dataclass
class Batch:
    """What a batch of individuals holds. `C` is G beside H, and `V` the violation of each."""

    individuals: np.ndarray
    X: np.ndarray
    F: np.ndarray
    C: np.ndarray
    n_ieq: int
    V: np.ndarray
    CV: np.ndarray
    feasible: np.ndarray
    failed: np.ndarray
    steady: bool  # False if the individuals' verdicts can change, as under pymoo's epsilon wrapper.


def positions(individuals: Any, problem: Problem) -> np.ndarray:
    """The X of each individual, refused if it does not fit the problem."""
    rows = [individual._X for individual in individuals]
    with suppress(ValueError):  # Rows of different lengths.
        X = _stacked(rows)
        if X.dtype.kind in "fiub" and X.shape[1:] == (problem.n_var,) and np.isfinite(X).all():
            return X
    variables = getattr(problem, "vars", None)
    for i, x in enumerate(rows):
        if isinstance(x, dict):
            if variables is not None and variables.keys() - x.keys():
                raise ValueError(f"point {i} lacks the variables {[name for name in variables if name not in x]}")
        elif isinstance(x, np.ndarray) and x.dtype != object and x.shape != (problem.n_var,) and problem.n_var > 0:
            raise ValueError(f"point {i} has {x.size} variables, but the problem has n_var={problem.n_var}")
    X = np.array(rows)
    if X.dtype.kind == "f" and not np.isfinite(X).all():
        i, j = np.argwhere(~np.isfinite(X))[0]
        raise ValueError(f"point {i} has {X[i, j]} for variable x[{j}]")
    return X


def read(individuals: np.ndarray, problem: Problem) -> Batch:
    """Read at least one evaluated individual. Nothing is changed, so a refused batch can be told again."""
    members = individuals.tolist()
    supplied = [m._CV is not None and ("CV" in m.evaluated or not m._CV <= 0) for m in members]
    F = _table([m._F for m in members], "F", problem.n_obj, required=True)
    G = _table([m._G for m in members], "G", problem.n_ieq_constr, required=not all(supplied))
    H = _table([m._H for m in members], "H", problem.n_eq_constr, required=not all(supplied))
    X = positions(members, problem)

    config = members[0].config
    V = np.concatenate([G - config["cv_ieq"]["eps"], np.abs(H) - config["cv_eq"]["eps"]], axis=1)
    np.maximum(V, 0, out=V)
    CV, limit = V[:, : G.shape[1]].sum(axis=1) + V[:, G.shape[1] :].sum(axis=1), np.zeros(len(F))
    unknown = np.isnan(CV)
    shared, steady = _is_plain_sum(config), True
    usual = shared and not any(supplied) and all(member.config is config for member in members)
    for i, member in enumerate(() if usual else members):
        if supplied[i] or not (shared and _same(member.config, config)):
            CV[i] = np.ravel((member if supplied[i] else _uncached(member)).CV)[0]
            limit[i] = member.config.get("cv_eps", 0.0)
            steady &= bool(member.config["cache"])
    feasible = CV <= limit

    if V.shape[1] == 0:
        V = np.zeros((len(F), 1))
    if any(supplied) or not shared:  # Where G and H say nothing about a violation, CV speaks for them.
        silent = ~V.any(axis=1) | np.isinf(V).all(axis=1)
        V[silent] = CV[silent, None]
        V[feasible] = 0
    failed = ~np.isfinite(F).all(axis=1) | unknown | np.isnan(CV)
    return Batch(individuals, X, F, np.concatenate([G, H], axis=1), G.shape[1], V, CV, feasible, failed, steady)


def write_back(batch: Batch) -> np.ndarray:
    """Cache each CV, infinite for a failed evaluation, and take the tickets off the individuals."""
    members = batch.individuals.tolist()
    for individual, cv in zip(members, rows_of(np.where(batch.failed, np.inf, batch.CV)[:, None]), strict=True):
        individual._CV = cv
    if any(getattr(values, "dtype", None) == np.object_ for values in (members[0].F, members[0].G, members[0].H)):
        for individual, f, c in zip(members, batch.F, batch.C, strict=True):  # Plain numbers for boxed ones.
            individual.F, individual.G, individual.H = f.copy(), c[: batch.n_ieq].copy(), c[batch.n_ieq :].copy()
    return np.array([individual.data.pop(TICKET, NO_TICKET) for individual in members])


def values(individuals: np.ndarray) -> np.ndarray:
    """F, G and H side by side."""
    members = individuals.tolist()
    columns = [m._F for m in members], [m._G for m in members], [m._H for m in members]
    return np.concatenate([_table(rows, "", 0, required=False) for rows in columns], axis=1)


def has_gradients(individual: Individual) -> bool:
    return any(getattr(given, "size", 0) for given in (individual.dF, individual.dG, individual.dH))


def gradients(individual: Individual) -> tuple[np.ndarray, str]:
    """The gradients of F, G and H in rows, NaN where there is none; and the name of a part that is unusable."""
    parts, faulty = [], ""
    for name in "FGH":
        shape = np.size(getattr(individual, name)), len(individual.X)
        given = np.asarray(getattr(individual, f"d{name}"), dtype=float)
        if given.size != shape[0] * shape[1]:
            given = np.full(shape, np.nan)
        elif given.size and not (np.isfinite(given).all() and given.any()):
            faulty = f"d{name}"
        parts.append(given.reshape(shape))
    return np.concatenate(parts), faulty


def verdicts(individuals: np.ndarray) -> np.ndarray:
    """Whether each individual holds itself feasible now."""
    return np.array([individual.feas for individual in individuals], dtype=bool)


def write_ranks(individuals: np.ndarray, rank: np.ndarray, crowding: np.ndarray) -> None:
    """Set `rank` and `crowding` on the first individuals, as NSGA2 does on feasible ones."""
    for individual, level, distance in zip(individuals.tolist(), rank.tolist(), crowding.tolist(), strict=False):
        individual.data["rank"], individual.data["crowding"] = level, distance


def _table(rows: list[Any], name: str, declared: int, *, required: bool) -> np.ndarray:
    if not declared and rows[0] is rows[-1] and np.size(rows[0]) == 0:
        return np.zeros((len(rows), 0))
    try:
        table = _stacked(rows).astype(float, copy=False).reshape(len(rows), -1)
        if rows[0] is not None and (table.shape[1] == declared or not (required and declared)):
            return table
    except (ValueError, TypeError):
        pass
    sizes = [0 if row is None else np.size(row) for row in rows]
    if not any(sizes) and not (required and declared):
        return np.zeros((len(rows), 0))
    for i, size in enumerate(sizes):
        if size == 0 and declared:
            raise ValueError(f"point {i} of the batch is not evaluated: it has no {name}. Evaluate it before `tell`")
        if size != declared:
            raise ValueError(f"point {i} of the batch has {size} values in {name}, but the problem declares {declared}")
    try:  # Under autograd, a problem that calls plain NumPy returns its numbers in boxes.
        return np.array([[getattr(value, "_value", value) for value in np.ravel(row)] for row in rows], dtype=float)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must hold numbers, but the batch begins with {rows[0]!r:.80}") from error


def _stacked(rows: list[Any]) -> np.ndarray:
    """``np.array(rows)``, which for vectors of floats takes twice as long as joining their bytes."""
    with suppress(AttributeError, TypeError):
        if rows[0].ndim == 1 and set(map(_DTYPE, rows)) == {np.dtype(float)} and len(set(map(len, rows))) == 1:
            return np.frombuffer(bytearray().join(rows)).reshape(len(rows), len(rows[0]))
    return np.array(rows)


def _is_plain_sum(config: dict[str, Any]) -> bool:
    parts = config["cv_ieq"], config["cv_eq"]
    sums = all(part.get("scale") is None and part.get("pow") is None and part.get("func") is np.sum for part in parts)
    return sums and config["cache"] and config.get("cv_eps", 0.0) == 0


def _same(config: dict[str, Any], plain: dict[str, Any]) -> bool:
    try:
        return config == plain
    except ValueError:  # It holds an array.
        return False


def _uncached(individual: Individual) -> Individual:
    """Reading CV before the evaluation leaves a cached 0 behind."""
    other = twin(individual)
    other.CV = None
    return other
