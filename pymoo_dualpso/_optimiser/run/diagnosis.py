"""Explaining why a run has found no feasible point, or why a limit rules nothing out."""

from itertools import compress

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.words import counted, listed
from ..._named.description import given_names
from ..._named.problem import named
from ..._named.question import as_number
from ..search.history import Tally
from .run import Run

_TINY = 0.002  # A margin is tiny if it is below this fraction of the constraint's usual size.
_SAME = 0.1  # Margins are the same if they differ by less than this fraction of the largest.
_LEAST_SAME = 3  # Fewer margins may be the same by chance.


def no_feasible_point(run: Run, problem: Problem) -> str:
    """Return the text of the warning for a run that has found no feasible point."""
    search = run.started
    tally, names = search.tally, constraint_names(search.tally, search.n_ieq, problem)
    if tally.n_failed == tally.n_told:
        cause = "All of them failed (NaN, or an infinite objective)"
    elif len(search.swarms.survivors.points) == 0:
        cause = "They have failed, lack an output, or lie outside the bounds"
    elif (tally.met == 0).any():
        cause = f"Never met: {listed(np.array(names)[tally.met == 0])}"
    elif pairs := conflicts(tally, names):
        cause = f"Never met together: {listed(' and '.join(pair) for pair in pairs)}"
    else:
        cause = f"The nearest point misses {missed(search.swarms.survivors.points.individuals[0], names)}"
    rows = [np.ravel(member.G) for member in run.sample.members if np.size(member.G) == search.n_ieq]
    advice = hidden_equalities(tally, np.array(rows, dtype=float).reshape(len(rows), search.n_ieq), names)
    sentences = [f"No feasible point in {counted(tally.n_told, 'evaluation')}.", f"{cause}.", advice]
    return " ".join([*filter(None, sentences), "See print(pymoo_dualpso.explain(res))."])


def too_small_to_test(run: Run, problem: Problem) -> str:
    """Return the warnings about a named problem's measured outputs that should equal 0, and have always been near 0."""
    if not named(problem) or problem.n_eq_constr == 0:
        return ""
    tally = run.started.tally
    is_always_met = tally.met[problem.n_ieq_constr :] >= tally.n_told - tally.n_failed - tally.n_incomplete
    names = {column.output for column in compress(problem.question.equalities, is_always_met)}
    outputs = {
        name: np.array([as_number(member.data.get(name)) for member in run.sample.members])
        for name in names.intersection(problem.simulated_outputs)
    }
    return " ".join(problem.question.too_small_to_test(outputs))


def constraint_names(tally: Tally, n_ieq: int, problem: Problem) -> list[str]:
    n_constr = len(tally.spread)
    if n_constr == 0:
        return ["CV"] if len(tally.misses) else []
    columns = [f"G[{i}]" for i in range(n_ieq)] + [f"H[{i}]" for i in range(n_constr - n_ieq)]
    return given_names(problem)[1] or columns


def conflicts(tally: Tally, names: list[str]) -> tuple[tuple[str, str], ...]:
    """Return the pairs of constraints that were each met somewhere, but never both at the same point.

    Only pairs that include one of the tally's `suspects` are checked.
    """
    ever = tally.met > 0
    rows, columns = np.nonzero(~tally.together & ever[tally.suspects, None] & ever)
    pairs = np.unique(np.sort(np.column_stack([tally.suspects[rows], columns])), axis=0)
    return tuple((names[i], names[j]) for i, j in pairs.tolist())


def missed(individual: Individual, names: list[str]) -> str:
    """Return the names of the constraints that the individual violates as one phrase, or "CV" if there are none."""
    G, H = (np.ravel([] if values is None else values) for values in (individual.G, individual.H))
    is_missed = np.concatenate([G > individual.config["cv_ieq"]["eps"], np.abs(H) > individual.config["cv_eq"]["eps"]])
    return listed(name for name, is_it in zip(names, is_missed, strict=False) if is_it) or "CV"


def hidden_equalities(tally: Tally, G: np.ndarray, names: list[str]) -> str:
    """Return advice about inequalities that look like equalities in disguise, or "" if there are none.

    ``abs(h) - tolerance`` has a floor just below zero, which several of its values in `G` must have reached. Values
    that are merely close to zero show nothing, because a search comes close to any limit that it has yet to meet.
    """
    thin = []
    for name, values, usual in zip(names, G.T, tally.spread, strict=False):
        margins = -values[values < 0]
        largest = margins.max(initial=0)
        if largest < _TINY * usual and np.count_nonzero(margins > (1 - _SAME) * largest) >= _LEAST_SAME:
            thin.append(name)
    if not thin:
        return ""
    return (
        f"Met several times but never by more than a tiny margin, as abs(h) - tolerance is: {listed(thin)}. "
        "If these are equalities, declare them as H, with n_eq_constr, or as limits with equal ends."
    )
