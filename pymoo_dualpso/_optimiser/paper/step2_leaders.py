"""Choosing each particle's leader by gravity (sections 6.1 and 7.1).

The candidates are the members of R_F and R_I. A repository's extremes are its members of infinite crowding distance.
"""

import numpy as np

from ..._base.geometry.neighbours import nearest
from ..._base.geometry.points import SKIPPED, Points
from ..._base.geometry.scaling import extent


def orbit_units(known: np.ndarray, gravity: float) -> np.ndarray:
    """Compute u = a * b (eqs. 4-6), where a is `gravity` and b is each objective's range over the `known` points."""
    known = known[known[:, 0] != SKIPPED]
    return gravity * (extent(known)[1] if len(known) else np.ones(known.shape[1]))


def nearest_member(
    F: np.ndarray, members: np.ndarray, among: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each particle, find the nearest of the members with the indices `among`, and its distance (eqs. 7 and 8).

    `F` and `members` hold objectives. Our reading: a particle that is a member is not its own nearest (fig. 7).
    """
    if len(among) == 0:
        return np.zeros(len(F), dtype=int), np.full(len(F), np.inf)
    far = 1e100 * np.minimum(units, 1e100)  # This keeps the squares of placeholder values finite.
    ours, theirs = F.clip(-far, far) / units, members[among].clip(-far, far) / units
    closest = nearest(ours, theirs, 2)
    distance = np.linalg.norm(theirs[closest] - ours[:, None], axis=2)
    distance[distance == 0] = np.inf
    return among[closest[np.arange(len(F)), distance.argmin(axis=1)]], distance.min(axis=1)


def gravity_leaders(
    F: np.ndarray,
    feasible: np.ndarray,
    members: Points,
    crowding: np.ndarray,
    units: np.ndarray,
    leader_prob: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """For each particle with the objectives `F`, return the index of its leader among the `members` of R_F and R_I.

    `feasible` marks the feasible particles, `crowding` holds the members' crowding distances, and `units` comes from
    `orbit_units`. `leader_prob` is the chance that a feasible particle follows the nearest inner member of R_F when the
    particle is in that member's orbit. An inner member is a member that is not an extreme.
    """

    def extremes_and_inner(repository: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.flatnonzero(repository & np.isinf(crowding)), np.flatnonzero(repository & ~np.isinf(crowding))

    def most_isolated(among: np.ndarray) -> np.ndarray:
        """Return the entry of `among` with the largest crowding distance, as an array of at most one entry."""
        return among[np.argsort(-crowding[among], kind="stable")[:1]]

    def draw(among: np.ndarray) -> np.ndarray:
        return among[rng.integers(len(among), size=len(F))]

    extremes, inner = extremes_and_inner(members.feasible)
    infeasible_extremes, infeasible_inner = extremes_and_inner(~members.feasible)
    infeasible_leaders = np.append(infeasible_extremes, most_isolated(infeasible_inner))
    near_extreme, to_extreme = nearest_member(F, members.F, extremes, units)
    near_inner, to_inner = nearest_member(F, members.F, inner, units)
    radius = np.sqrt(F.shape[1])  # A particle within this distance is in a member's orbit (eq. 9).

    # A feasible particle (6.1.3). Each rule overrules the one before it. Our reading: where R_F has only extremes,
    # rule 3 draws one of them, and where it is empty, a leader from R_I.
    isolated = most_isolated(inner) if len(inner) else extremes
    of_feasible = draw(isolated if len(isolated) else infeasible_leaders)  # Rule 3: the most isolated member.
    follows_nearest = (to_inner <= radius) & (rng.random(len(F)) < leader_prob)
    of_feasible = np.where(follows_nearest, near_inner, of_feasible)  # Rule 2: perhaps the member whose orbit it is in.
    of_feasible = np.where(to_extreme <= radius, near_extreme, of_feasible)  # Rule 1: an extreme whose orbit it is in.

    # An infeasible particle (7.1) follows R_I, unless it is in the orbit of a member of R_F: leader replacement.
    near = np.where(to_extreme <= to_inner, near_extreme, near_inner)
    of_infeasible = draw(infeasible_leaders) if len(infeasible_leaders) else near
    of_infeasible = np.where(np.minimum(to_extreme, to_inner) <= radius, near, of_infeasible)
    return np.where(feasible, of_feasible, of_infeasible)
