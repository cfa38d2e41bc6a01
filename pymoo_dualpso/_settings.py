"""The parts that a run is made of, as the options select them."""

from dataclasses import dataclass
from typing import Any

from ._breeding import SurvivalUpdate
from ._options import EXTENSIONS
from .operators import (
    CrowdingUpdate,
    GravityLeaders,
    HypervolumeUpdate,
    LeaderSelection,
    RepositoryUpdate,
    ScoutUpdate,
    ViolationUpdate,
)


@dataclass
class Settings:
    """The algorithm's options, with every default filled in."""

    pop_size: int
    w: float
    c1: float
    c2: float
    gravity: float
    leader_prob: float
    feasible_capacity: int
    infeasible_capacity: int
    leader_selection: LeaderSelection
    feasible_update: RepositoryUpdate
    infeasible_update: RepositoryUpdate
    extensions: frozenset[str]

    @classmethod
    def of(cls, algorithm: Any) -> "Settings":
        """The options as they stand now: `setup` and callbacks may have written to them."""
        extensions = frozenset(EXTENSIONS).difference(algorithm.without)
        feasible_update: RepositoryUpdate = HypervolumeUpdate() if "hypervolume" in extensions else CrowdingUpdate()
        if algorithm.survival is not None:
            feasible_update = SurvivalUpdate(algorithm)
        infeasible_update = ScoutUpdate() if "scouts" in extensions else ViolationUpdate()
        return cls(
            pop_size=algorithm.pop_size,
            w=algorithm.w,
            c1=algorithm.c1,
            c2=algorithm.c2,
            gravity=algorithm.gravity,
            leader_prob=algorithm.leader_prob,
            feasible_capacity=algorithm.feasible_capacity or algorithm.pop_size,
            infeasible_capacity=algorithm.infeasible_capacity or algorithm.pop_size,
            leader_selection=algorithm.leader_selection or GravityLeaders(),
            feasible_update=algorithm.feasible_update or feasible_update,
            infeasible_update=algorithm.infeasible_update or infeasible_update,
            extensions=extensions,
        )
