"""Whether a particle moves to its evaluated copy, and whether that becomes its personal best (sections 6 and 7)."""

import numpy as np

from ..._base.geometry.dominance import dominated_by, dominates
from ..._base.geometry.points import Points


def accepts(particles: Points, copies: Points, front: np.ndarray) -> np.ndarray:
    """Tell for each particle whether it moves to its copy. `front` holds the objectives of R_F.

    An infeasible particle always moves (section 7). A feasible particle (section 6) never moves to an infeasible copy,
    and it stays if it is non-dominated and dominates the copy. Our reading: non-dominated means by R_F.
    """
    is_better = particles.feasible & copies.feasible & dominates(particles.F, copies.F)
    stays = is_better.copy()
    stays[is_better] = ~dominated_by(particles.F[is_better], front)
    return ~particles.feasible | (copies.feasible & ~stays)


def replaces_best(best: Points, new: Points, rng: np.random.Generator) -> np.ndarray:
    """Tell for each particle whether its `new` position replaces its personal `best`.

    A feasible point beats an infeasible one. Two feasible points are compared by dominance in the objectives, and two
    infeasible ones by dominance in their violation vectors. Our reading: if neither dominates, a coin decides.
    """
    coin = rng.random(len(new)) < 0.5
    wins = dominates(new.F, best.F) | (coin & ~dominates(best.F, new.F))
    both_infeasible = np.flatnonzero(~best.feasible & ~new.feasible)
    if len(both_infeasible):
        new_V, best_V = new.V[both_infeasible], best.V[both_infeasible]
        wins[both_infeasible] = dominates(new_V, best_V) | (coin[both_infeasible] & ~dominates(best_V, new_V))
    return np.where(best.feasible == new.feasible, wins, new.feasible)
