"""The names that a user has given to a problem's objectives and constraints."""

from collections.abc import Iterable

from pymoo.core.problem import Problem

from ..._named.problem import NamedProblem


def given_names(problem: Problem) -> tuple[list[str] | None, list[str] | None]:
    """Return the problem's `objective_names` and `constraint_names`, with None for a list that was not given.

    Each list may be an attribute of the problem or a keyword of its constructor. A wrong length raises a ValueError.
    """
    return _names(problem, "objective_names", problem.n_obj), _names(problem, "constraint_names", problem.n_constr)


def objective_names(problem: Problem) -> list[str]:
    return given_names(problem)[0] or [f"f{i + 1}" for i in range(problem.n_obj)]


def signs(problem: Problem) -> list[int]:
    """Return the factor that turns each column of F back into the user's output: -1 if maximised, and otherwise 1."""
    return [c.sign for c in problem.question.objectives] if isinstance(problem, NamedProblem) else [1] * problem.n_obj


def _names(problem: Problem, key: str, count: int) -> list[str] | None:
    names = getattr(problem, key, getattr(problem, "data", {}).get(key))
    if names is None:
        return None
    listed = [str(name) for name in names] if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if len(listed) != count:
        raise ValueError(f"the problem's {key} must hold {count} names, got {names!r}")
    return listed
