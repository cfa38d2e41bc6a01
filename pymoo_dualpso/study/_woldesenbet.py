"""Woldesenbet, Yen and Tessema's (2009) adaptive penalty, as a survival for NSGA2.

The formulas follow a third-party implementation and recollection; the original article was not available.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.optimum import filter_optimum


def modified_objectives(F: np.ndarray, violations: np.ndarray) -> np.ndarray:
    """Return distance plus penalty, of shape (n, n_obj), from the objectives and each constraint's violation.

    A point that lacks a finite objective counts as the worst in every objective. If such a point violates no
    constraint, it is treated as violating all constraints.
    """
    missing = ~np.isfinite(F).all(axis=1, keepdims=True)
    F = np.where(missing, np.inf, F)
    violations = violations if violations.shape[1] else np.zeros((len(F), 1))
    violations = np.where(missing & ~violations.any(axis=1, keepdims=True), np.inf, violations)
    feasible = ~violations.any(axis=1, keepdims=True)
    r = feasible.mean()
    f = _share_of_largest(F - (0 if missing.all() else F.min(axis=0)))
    v = _share_of_largest(violations).sum(axis=1, keepdims=True) / violations.shape[1]
    if r == 0:
        return np.broadcast_to(v, F.shape).copy()
    return np.hypot(f, v) + (1 - r) * v + r * np.where(feasible, 0, f)


def _share_of_largest(values: np.ndarray) -> np.ndarray:
    """Divide each column by its largest finite value. A value that is not finite becomes 1."""
    finite = np.isfinite(values)
    largest = values.max(axis=0, where=finite, initial=0)
    return np.where(finite, values / np.where(largest > 0, largest, 1), 1)


class _PenaltySurvival(Survival):
    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Problem, pop: Population, *, n_survive: int, algorithm: NSGA2, **kwargs: Any) -> Population:
        F, G, H = pop.get("F", "G", "H")
        excess = np.hstack([G, np.abs(H) - pop[0].config["cv_eq"]["eps"]])
        modified = modified_objectives(F, np.maximum(excess, 0))
        rank, crowding = np.full(len(pop), len(pop)), np.zeros(len(pop))
        for level, front in enumerate(NonDominatedSorting().do(modified, n_stop_if_ranked=n_survive)):
            rank[front] = level
            crowding[front] = calc_crowding_distance(modified[front]) if len(front) > 2 else np.inf
        rng = getattr(algorithm, "random_state", np.random)  # Before 0.6.1.6, pymoo seeds NumPy's global generator.
        kept = np.lexsort((rng.random(len(pop)), -crowding, rank))[:n_survive]
        return pop[kept].set(rank=rank[kept], crowding=crowding[kept])


def _by_rank_and_crowding(pop: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    # Survivors are sorted best first. NSGA2's own tournament would put feasibility before the modified objectives.
    return pairs.min(axis=1, keepdims=True)


class Woldesenbet(NSGA2):
    """NSGA2 that sorts on Woldesenbet's modified objectives, and reports its feasible non-dominated points."""

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        selection = TournamentSelection(func_comp=_by_rank_and_crowding)
        super().__init__(pop_size, selection=selection, survival=_PenaltySurvival(), **kwargs)

    def _set_optimum(self, **kwargs: Any) -> None:
        usable = self.pop[np.isfinite(self.pop.get("F")).all(axis=1)]
        if len(usable):
            self.opt = filter_optimum(usable, least_infeasible=True)
        else:  # pymoo's sorting is wrong for infinite values.
            self.opt = self.pop[[self.pop.get("CV").argmin()]]
