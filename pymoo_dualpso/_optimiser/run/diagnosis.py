"""Explaining why a run has found no feasible point, or why a limit rules nothing out."""

from itertools import compress

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.words import counted, listed
from ..._named.problem import NamedProblem
from ..._named.question import as_number
from ..adapters.names import given_names
from ..search.search import Search
from .run import Run

_THIN = 0.05  # A value counts as close to zero within this fraction of the constraint's usual size.
_RARELY = 0.25  # A constraint is rarely met if less than this fraction of the evaluations meet it.


def no_feasible_point(run: Run, problem: Problem) -> str:
    """Return the text of the warning for a run that has found no feasible point."""
    search = run.started
    tally, names = search.tally, constraint_names(search, problem)
    if tally.n_failed == tally.n_told:
        cause = "All of them failed (NaN, or an infinite objective)"
    elif len(search.swarms.survivors.points) == 0:
        cause = "They have failed, lack an output, or lie outside the bounds"
    elif (tally.met == 0).any():
        cause = f"Never met: {listed(np.array(names)[tally.met == 0])}"
    elif pairs := conflicts(search, names):
        cause = f"Never met together: {listed(' and '.join(pair) for pair in pairs)}"
    else:
        cause = f"The nearest point misses {missed(search.swarms.survivors.points.individuals[0], names)}"
    sentences = [
        f"No feasible point in {counted(tally.n_told, 'evaluation')}.",
        f"{cause}.",
        hidden_equalities(run, names),
    ]
    return " ".join([*filter(None, sentences), "See print(pymoo_dualpso.explain(res))."])


def too_small_to_test(run: Run, problem: Problem) -> str:
    """Return the warnings about a named problem's measured outputs that should equal 0, and have always been near 0."""
    if not isinstance(problem, NamedProblem) or problem.n_eq_constr == 0:
        return ""
    tally = run.started.tally
    is_always_met = tally.met[problem.n_ieq_constr :] >= tally.n_told - tally.n_failed - tally.n_incomplete
    names = {column.output for column in compress(problem.question.equalities, is_always_met)}
    outputs = {
        name: np.array([as_number(member.data.get(name)) for member in run.sample.members])
        for name in names.intersection(problem.simulated_outputs)
    }
    return " ".join(problem.question.too_small_to_test(outputs))


def constraint_names(search: Search, problem: Problem) -> list[str]:
    n_constr = len(search.tally.spread)
    if n_constr == 0:
        return ["CV"] * bool(len(search.tally.misses))
    columns = [f"G[{i}]" for i in range(search.n_ieq)] + [f"H[{i}]" for i in range(n_constr - search.n_ieq)]
    return given_names(problem)[1] or columns


def conflicts(search: Search, names: list[str]) -> tuple[tuple[str, str], ...]:
    """Return the pairs of constraints that were each met somewhere, but never both at the same point.

    Only pairs that include one of the tally's `suspects` are checked.
    """
    tally = search.tally
    ever = tally.met > 0
    rows, columns = np.nonzero(~tally.together & ever[tally.suspects, None] & ever)
    pairs = np.unique(np.sort(np.column_stack([tally.suspects[rows], columns])), axis=0)
    return tuple((names[i], names[j]) for i, j in pairs.tolist())


def missed(individual: Individual, names: list[str]) -> str:
    """Return the names of the constraints that the individual violates as one phrase, or "CV" if there are none."""
    G, H = (np.ravel([] if values is None else values) for values in (individual.G, individual.H))
    is_missed = np.concatenate([G > individual.config["cv_ieq"]["eps"], np.abs(H) > individual.config["cv_eq"]["eps"]])
    return listed(name for name, is_it in zip(names, is_missed, strict=False) if is_it) or "CV"


def lowest_inequalities(run: Run) -> np.ndarray:
    """Return the lowest value of each inequality, among the run's sample of evaluations and the survivors."""
    search = run.started
    members = [*run.sample.members, *search.swarms.survivors.points.individuals]
    rows = [np.ravel(member.G) for member in members if np.size(member.G) == search.n_ieq]
    G = np.array(rows, dtype=float).reshape(len(rows), search.n_ieq)
    return np.fmin.reduce(G, axis=0, initial=np.inf)


def hidden_equalities(run: Run, names: list[str]) -> str:
    """Return advice about inequalities that look like equalities in disguise, or "" if there are none.

    Such an inequality is rarely met, and its lowest value is close to zero.
    """
    tally, n = run.started.tally, run.started.n_ieq
    is_thin = np.abs(lowest_inequalities(run)) < _THIN * tally.spread[:n]
    thin = [names[i] for i in np.flatnonzero(is_thin & (tally.met[:n] < _RARELY * tally.n_told))]
    return (
        f"Close to zero but never clearly below it, as abs(h) - tolerance is: {listed(thin)}. "
        "If these are equalities, declare them as H, with n_eq_constr, or as limits with equal ends."
    ) * bool(thin)
