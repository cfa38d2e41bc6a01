"""The replaceable parts of DualityMOPSO: the choice of leaders, and the choice of each repository's members."""

from abc import ABC, abstractmethod

import numpy as np

from .._base.geometry import truncation
from .._base.geometry.dominance import dominated_by, ranks
from .._base.geometry.points import SKIPPED, Points
from .._base.geometry.scaling import capped, normalised
from .paper.step2_leaders import gravity_leaders
from .paper.step6_repositories import infeasible_members, least_crowded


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
            True for a feasible particle, and False for an infeasible one. A scout always counts as infeasible.
        members
            The members of the feasible repository R_F, followed by those of the infeasible repository R_I.
            `members.feasible` tells them apart. Either repository may be empty, but not both.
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
    """The paper's choice of leaders.

    A particle is in a member's orbit if their distance in the objectives, in units of `orbit`, is at most sqrt(n_obj).
    The extremes of a repository are its members of infinite crowding distance, and the other members are inner members.

    A feasible particle (section 6.1.3) follows the nearest extreme of R_F if it is in that extreme's orbit. Failing
    that, it follows the nearest inner member with the chance `leader_prob`, if it is in that member's orbit. Otherwise
    it follows the least crowded inner member.

    Any other particle (section 7.1) follows the nearest member of R_F if it is in that member's orbit. Otherwise its
    leader is drawn from the extremes and the least crowded inner member of R_I.
    """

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
        """Return the indices of the `candidates` that stay, at most `capacity` of them. `candidates` is never empty.

        For the feasible repository R_F, the candidates are feasible and non-dominated, and `front` is the old R_F. For
        the infeasible repository R_I, the candidates are infeasible, and `front` is the new R_F. Members of R_I that
        come earlier in the result are chosen more often as parents.

        The indices must be distinct integers. The result may be empty only if `front` is not empty.
        """

    def crowding(self, members: Points) -> np.ndarray:
        """Return each member's crowding distance, which the leader selection uses. `members` may be empty.

        In R_F, the members with larger distances also come first, and are chosen more often as parents.
        """
        return truncation.crowding(members.F, skip_placeholders=True)


class CrowdingUpdate(RepositoryUpdate):
    """The paper's update of R_F (section 6.2): while R_F is too large, its most crowded member is dropped."""

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return least_crowded(candidates.F, capacity)

    def crowding(self, members: Points) -> np.ndarray:
        return truncation.crowding(members.F)


class ViolationUpdate(RepositoryUpdate):
    """The paper's update of R_I (section 7): it keeps the points whose violation vectors are non-dominated.

    If these are too many, they are cut down by the crowding distance of their violation vectors.
    """

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return infeasible_members(candidates.V, capacity)

    def crowding(self, members: Points) -> np.ndarray:
        return truncation.crowding(capped(members.V))


class HypervolumeUpdate(RepositoryUpdate):
    """The default update of R_F: while R_F is too large, the member that adds the least hypervolume is dropped.

    With three objectives, several members are dropped at a time. With more than three, the member that is closest to
    being dominated is dropped instead, because hypervolume contributions cost too much. The best member in each
    objective stays, if the capacity is at least the number of objectives.
    """

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return truncation.by_hypervolume(candidates.F, capacity)


class ScoutUpdate(RepositoryUpdate):
    """The default update of R_I: it keeps infeasible points that the front does not dominate.

    Half of the members are the best in the objectives alone, which lets the search cross infeasible bands. The other
    half are the best in objectives and violation together, and so lie along the boundary of the feasible set. This
    second half starts with the least violating point of each region that the front does not cover.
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
        rank[truncation.least_violating_by_region(F[others], violation[others], front.F, capacity)] = -1
        by_both = others[truncation.by_rank_and_cell(scaled[others], rank, capacity - len(by_objectives))]
        place_in_group = np.concatenate([np.arange(len(by_both)), np.arange(len(by_objectives))])
        return rest[np.concatenate([by_both, by_objectives])[place_in_group.argsort(kind="stable")]]
