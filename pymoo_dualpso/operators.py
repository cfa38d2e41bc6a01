"""The replaceable parts of DualityMOPSO: who leads, and who stays in a repository."""

from abc import ABC, abstractmethod

import numpy as np

from ._geometry import truncation
from ._geometry.crowding import crowding as crowding_distance
from ._geometry.dominance import dominated_by, ranks
from ._geometry.points import SKIPPED, Points
from ._geometry.regions import least_violating_by_region
from ._geometry.scaling import capped, normalised
from ._paper.step2_leaders import gravity_leaders
from ._paper.step6_repositories import infeasible_members, least_crowded

__all__ = [
    "CrowdingUpdate",
    "GravityLeaders",
    "HypervolumeUpdate",
    "LeaderSelection",
    "Points",
    "RepositoryUpdate",
    "ScoutUpdate",
    "ViolationUpdate",
]


class LeaderSelection(ABC):
    """Chooses the leader of each particle that flies."""

    @abstractmethod
    def do(
        self,
        F: np.ndarray,
        feasible: np.ndarray,
        *,
        members: Points,
        crowding: np.ndarray,
        orbit: np.ndarray,
        leader_prob: float,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        """Return an index into `members` for each particle.

        Parameters
        ----------
        F : (n, n_obj)
            The particles' objectives.
        feasible : (n,)
            True for a particle that is led as a feasible one; False for infeasible particles and scouts.
        members
            R_F, then R_I; `members.feasible` tells them apart. Either may be empty, but not both.
        crowding : (len(members),)
            Each member's crowding distance in its own repository.
        orbit : (n_obj,)
            The paper's u: the gravity factor times the range of each objective.
        leader_prob
            The algorithm's option of that name.
        random_state
            The source of every random draw.
        """


class GravityLeaders(LeaderSelection):
    """The paper's rules: three levels for feasible particles (6.1.3), leader replacement for the rest (7.1)."""

    def do(
        self,
        F: np.ndarray,
        feasible: np.ndarray,
        *,
        members: Points,
        crowding: np.ndarray,
        orbit: np.ndarray,
        leader_prob: float,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        return gravity_leaders(F, feasible, members, crowding, orbit, leader_prob, random_state)


class RepositoryUpdate(ABC):
    """Chooses a repository's members from its old members and the points offered to it."""

    @abstractmethod
    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        """Return the indices of at most `capacity` of the candidates, of which there is at least one.

        R_F's candidates are feasible and non-dominated, and `front` is the old R_F.
        R_I's are infeasible, and `front` is the new R_F. Earlier members of R_I are chosen more often as parents.
        """

    def crowding(self, members: Points) -> np.ndarray:
        """The members' crowding distances, for leader selection."""
        return crowding_distance(members.F, skip_placeholders=True)


class CrowdingUpdate(RepositoryUpdate):
    """The paper's R_F (6.2): above capacity, the members of least crowding distance leave, one after another."""

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return least_crowded(candidates.F, capacity)

    def crowding(self, members: Points) -> np.ndarray:
        return crowding_distance(members.F)


class ViolationUpdate(RepositoryUpdate):
    """The paper's R_I (7): non-dominated in the violation vector, and cut by crowding in that space."""

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return infeasible_members(candidates.V, capacity)

    def crowding(self, members: Points) -> np.ndarray:
        return crowding_distance(capped(members.V))


class HypervolumeUpdate(RepositoryUpdate):
    """The default R_F: above capacity, the members that add the least hypervolume leave, one after another."""

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return truncation.by_hypervolume(candidates.F, capacity)


class ScoutUpdate(RepositoryUpdate):
    """The default R_I: infeasible points that the front does not dominate.

    Half are the best in the objectives alone, which see past infeasible bands. The other half are the best in
    objectives and violation together, which line the boundary of the feasible set. First among these come the least
    violating points of each region that the front does not cover.
    """

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        rest = (~dominated_by(candidates.F, front.F)).nonzero()[0]
        if len(rest) == 0:
            return rest
        F = candidates.F[rest]
        violation = candidates.violation[rest]
        scaled = normalised(F)
        known = np.flatnonzero(F[:, 0] != SKIPPED)
        by_objectives = known[truncation.by_rank_and_cell(scaled[known], ranks(F[known]), capacity // 2)]
        others = (np.bincount(by_objectives, minlength=len(rest)) == 0).nonzero()[0]
        place = np.sort(violation).searchsorted(violation[others])
        rank = ranks(np.column_stack([F[others], place]))
        rank[least_violating_by_region(F[others], violation[others], front.F, capacity)] = -1
        by_both = others[truncation.by_rank_and_cell(scaled[others], rank, capacity - len(by_objectives))]
        turn = np.concatenate([np.arange(len(by_both)), np.arange(len(by_objectives))])
        return rest[np.concatenate([by_both, by_objectives])[turn.argsort(kind="stable")]]
