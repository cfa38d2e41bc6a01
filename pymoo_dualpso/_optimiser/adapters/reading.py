"""Reading evaluated pymoo individuals into arrays, and deciding which evaluations have failed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import Individual, default_config
from pymoo.core.problem import Problem

from ..._base.geometry.points import LARGEST
from ..._base.geometry.space import Space
from ..paper.step1_split import violations
from ..swarms.batch import Batch
from .individuals import PARTIAL_NOTE, shallow_copy
from .shortcuts import own_configs, rows_of, values_of, write_values

# This note holds the CV that we gave an incomplete or unusable point. If the point is evaluated again, the note keeps
# that CV from being mistaken for one that the problem has supplied.
_PROVISIONAL_CV = "dualpso_cv"


def read(individuals: np.ndarray, problem: Problem, space: Space) -> Batch:
    """Turn one or more evaluated individuals into a `Batch`, which says which are feasible, failed or ineligible.

    A point with a NaN or an infinite objective, or with a NaN constraint, is incomplete. An incomplete point is
    ineligible for the front if it carries `PARTIAL_NOTE`. Otherwise it has failed, unless it is known to violate a
    constraint by a finite amount.

    The individuals are not changed, so a batch that is refused with a ValueError can be corrected and told again.
    """
    members = individuals.tolist()
    supplied = _supplies_cv(members)
    F = table(members, "F", problem.n_obj)
    G = table(members, "G", problem.n_ieq_constr, required=not supplied.all())
    H = table(members, "H", problem.n_eq_constr, required=not supplied.all())
    U = space.encode(positions(members, problem))

    config = members[0].config
    C = np.concatenate([G, H], axis=1)
    n_ieq = G.shape[1]
    tolerances = config["cv_ieq"]["eps"], config["cv_eq"]["eps"]
    V = violations(C, n_ieq, *tolerances)
    with np.errstate(over="ignore"):  # Several penalties of the largest float add up to an infinite CV.
        CV = V[:, :n_ieq].sum(axis=1) + V[:, n_ieq:].sum(axis=1)
    F, C, V = map(_cut_off, (F, C, V))
    is_complete = np.isfinite(F).all(axis=1) & ~np.isnan(CV)
    known = CV.copy()
    if not np.isfinite(CV).all():
        known = V.sum(axis=1, where=np.isfinite(V))
        V[np.isnan(V)] = np.inf

    limit = np.zeros(len(members))
    special = np.flatnonzero(supplied | ~_sums_plainly(members))
    for i in special:
        CV[i] = np.ravel((members[i] if supplied[i] else _uncached(members[i])).CV)[0]
        limit[i] = members[i].config.get("cv_eps", 0.0)
    is_complete &= ~np.isnan(CV)
    CV = np.where(np.isnan(CV), known, CV)
    feasible = is_complete & (CV <= limit)
    # A point that lacks values has not failed if we know that it violates a constraint, and by how much.
    is_violating = (CV > limit) & (np.isfinite(CV) | (known > 0))
    ineligible = ~is_complete
    ineligible[ineligible] = [PARTIAL_NOTE in members[i].data for i in np.flatnonzero(ineligible)]
    return Batch(
        individuals,
        U,
        F,
        C,
        n_ieq,
        _in_line_with_cv(V, CV, feasible) if len(special) or V.shape[1] == 0 else V,
        CV,
        feasible,
        failed=~(is_complete | is_violating | ineligible),
        ineligible=ineligible,
        is_feasibility_final=all(members[i].config["cache"] for i in special),
        has_gradients=any(getattr(members[-1].get(key), "size", 0) for key in ("dF", "dG", "dH")),
        tolerances=tolerances,
    )


def write_back(batch: Batch) -> None:
    """Store each CV on its individual. A failed or ineligible point gets an infinite CV.

    If autograd has left boxed numbers in F, G or H, they are replaced with plain floats.
    """
    members = batch.individuals.tolist()
    usable = batch.usable
    CV = np.where(usable, batch.CV, np.inf)
    is_provisional = ~(np.isfinite(batch.F).all(axis=1) & np.isfinite(batch.C).all(axis=1) & usable)
    for i in np.flatnonzero(is_provisional):
        if not usable[i] or not _supplies_cv([members[i]])[0]:
            members[i].data[_PROVISIONAL_CV] = CV[i]
    write_values(members, "CV", rows_of(CV[:, None]))
    if any(getattr(values, "dtype", None) == np.object_ for values in members[0].get("F", "G", "H")):
        for individual, f, c in zip(members, batch.F, batch.C, strict=True):
            individual.F = f.copy()
            individual.G = c[: batch.n_ieq].copy()
            individual.H = c[batch.n_ieq :].copy()


def has_values(individual: Individual, problem: Problem) -> bool:
    """Tell whether the individual has as many values in F, G and H as the problem declares."""
    sizes = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
    found = (0 if values is None else np.size(values) for values in individual.get("F", "G", "H"))
    return tuple(found) == sizes


def positions(individuals: Sequence[Individual] | np.ndarray, problem: Problem) -> np.ndarray:
    """Return the individuals' X as one array. Raise a ValueError if an X has the wrong variables or is not finite."""
    rows = values_of(individuals.tolist() if isinstance(individuals, np.ndarray) else individuals, "X")
    try:
        X = np.array(rows)
    except ValueError:  # The rows have different lengths.
        _check_shapes(rows, problem)
        raise
    if X.dtype == object or X.shape[1:] != (problem.n_var,):
        _check_shapes(rows, problem)
    if X.dtype.kind == "f" and not np.isfinite(X).all():
        i, j = np.argwhere(~np.isfinite(X))[0]
        raise ValueError(f"point {i} has {X[i, j]} for variable x[{j}]")
    return X


def table(individuals: Sequence[Individual], key: str, declared: int, *, required: bool = True) -> np.ndarray:
    """Return the individuals' F, G or H, as `key` says, in an array with one row for each individual.

    If the values are `required`, a ValueError is raised unless each individual has the `declared` number of them.
    """
    rows = values_of(individuals, key)
    required = required and declared > 0
    with suppress(ValueError, TypeError):
        values = np.array(rows, dtype=float).reshape(len(rows), -1)
        if rows[0] is not None and (values.shape[1] == declared or not required):
            return values
    sizes = [0 if row is None else np.size(row) for row in rows]
    if not any(sizes) and not required:
        return np.zeros((len(rows), 0))
    for i, size in enumerate(sizes):
        if size == 0 and declared:
            raise ValueError(f"point {i} of the batch is not evaluated: it has no {key}. Evaluate it first")
        if size != declared:
            raise ValueError(f"point {i} of the batch has {size} values in {key}, but the problem declares {declared}")
    try:  # Under autograd, a problem that calls plain NumPy returns its numbers in boxes.
        return np.array([[getattr(value, "_value", value) for value in np.ravel(row)] for row in rows], dtype=float)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{key} must hold numbers, but the batch begins with {rows[0]!r:.80}") from error


def _cut_off(values: np.ndarray) -> np.ndarray:
    """Limit the finite `values` to `LARGEST` in size. Infinities and NaN stay, because they mark missing values."""
    if -LARGEST <= values.min(initial=0) and values.max(initial=0) <= LARGEST:
        return values
    return np.where(np.isfinite(values), values.clip(-LARGEST, LARGEST), values)


def _check_shapes(rows: list[Any], problem: Problem) -> None:
    variables = getattr(problem, "vars", None)
    for i, x in enumerate(rows):
        if isinstance(x, dict):
            if variables is not None and variables.keys() - x.keys():
                raise ValueError(f"point {i} lacks the variables {[name for name in variables if name not in x]}")
        elif isinstance(x, np.ndarray) and x.dtype != object and x.shape != (problem.n_var,) and problem.n_var > 0:
            raise ValueError(f"point {i} has {x.size} variables, but the problem has n_var={problem.n_var}")


def _supplies_cv(members: list[Individual]) -> np.ndarray:
    pairs = zip(members, values_of(members, "CV"), strict=True)
    return np.array([cv is not None and _is_supplied(cv, member) for member, cv in pairs])


def _is_supplied(cv: np.ndarray, member: Individual) -> bool:
    """Tell whether the problem or the user has supplied this cached CV.

    A provisional CV of ours does not count. Nor does the zero that pymoo caches if CV is read before the evaluation.
    """
    value = np.ravel(cv)[0]
    return value != member.data.get(_PROVISIONAL_CV) and ("CV" in member.evaluated or value > 0)


def _sums_plainly(members: list[Individual]) -> np.ndarray:
    """Return a mask of the members whose CV is the plain sum of their violations, at the first member's tolerances."""
    config = members[0].config
    parts = config["cv_ieq"], config["cv_eq"]
    sums = all(part.get("scale") is None and part.get("pow") is None and part.get("func") is np.sum for part in parts)
    if sums and config["cache"] and config.get("cv_eps", 0.0) == 0:
        with suppress(ValueError):  # Comparing configurations raises this error if one holds an array.
            is_default = config == default_config()
            return np.array([is_default if own is None else own == config for own in own_configs(members)])
    return np.zeros(len(members), dtype=bool)


def _in_line_with_cv(V: np.ndarray, CV: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """Make the violations `V` agree with `CV`, and return them.

    A row that is all zero or all infinite is filled with the point's CV, and a feasible point's row becomes zero. If
    the problem has no G or H, the result has one column.
    """
    V = V if V.shape[1] else np.zeros((len(V), 1))
    silent = ~V.any(axis=1) | np.isinf(V).all(axis=1)
    V[silent] = CV[silent, None]
    V[feasible] = 0
    return V


def _uncached(individual: Individual) -> Individual:
    other = shallow_copy(individual)
    other.CV = None
    return other


@dataclass(frozen=True)
class IndividualSource:
    """Reads values and gradients from pymoo individuals. A gradient that the problem has not given is NaN.

    A gradient is useless if it has no finite entry other than zero. That may happen at a single point, so the user is
    warned only if the gradient is also useless at all the individuals in `witnesses`.
    """

    witnesses: np.ndarray
    warn_once: Callable[[str, str], None]

    def values(self, individuals: np.ndarray) -> np.ndarray:
        members = individuals.tolist()
        return np.concatenate([table(members, key, 0) for key in "FGH"], axis=1)

    def gradients(self, individual: Individual) -> np.ndarray:
        return np.concatenate([self._gradients_of(individual, key) for key in "FGH"])

    def _gradients_of(self, individual: Individual, key: str) -> np.ndarray:
        shape = np.size(individual.get(key)), len(individual.X)
        given = np.asarray(individual.get(f"d{key}"), dtype=float)
        if given.size != shape[0] * shape[1]:
            return np.full(shape, np.nan)
        if given.size and _is_useless(individual, key) and all(_is_useless(other, key) for other in self.witnesses):
            self.warn_once(
                "gradients",
                f"The problem's d{key} is all zero or not finite, so fitted slopes are used in its place. "
                "For autograd, write the problem with pymoo.gradient.toolbox instead of numpy.",
            )
        return given.reshape(shape)


def _is_useless(individual: Individual, key: str) -> bool:
    given = np.asarray(individual.get(f"d{key}"), dtype=float)
    return not (np.isfinite(given) & (given != 0)).any()
