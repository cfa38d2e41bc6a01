"""From an algorithm's options to the settings of its search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.survival import Survival

from ..operators import (
    CrowdingUpdate,
    GravityLeaders,
    HypervolumeUpdate,
    Points,
    RepositoryUpdate,
    ScoutUpdate,
    ViolationUpdate,
)
from ..swarms.settings import Settings
from .breeding import Breeding
from .individuals import population
from .members import chosen
from .options import SWITCHES


def settings_of(options: Any, least_particles: int = 1) -> Settings:
    """Build `Settings` from the algorithm's current attributes, which `setup` or a callback may have changed."""
    extensions = frozenset(SWITCHES).difference(options.without)
    feasible_update: RepositoryUpdate = HypervolumeUpdate() if "hypervolume" in extensions else CrowdingUpdate()
    if options.feasible_capacity is not None and (survival := chosen(options.survival)) is not None:
        feasible_update = SurvivalUpdate(survival, Breeding.of(options))
    infeasible_update = ScoutUpdate() if "scouts" in extensions else ViolationUpdate()
    pop_size = max(options.pop_size, least_particles)
    return Settings(
        pop_size=pop_size,
        w=options.w,
        c1=options.c1,
        c2=options.c2,
        gravity=options.gravity,
        leader_prob=options.leader_prob,
        feasible_capacity=options.feasible_capacity or pop_size,
        infeasible_capacity=options.infeasible_capacity or pop_size,
        leader_selection=options.leader_selection or GravityLeaders(),
        feasible_update=options.feasible_update or feasible_update,
        infeasible_update=options.infeasible_update or infeasible_update,
        extensions=extensions,
        noisy=bool(options.noisy),
    )


@dataclass
class SurvivalUpdate(RepositoryUpdate):
    """The user's `survival`, as the rule that cuts R_F down to a `feasible_capacity` that was given."""

    survival: Survival
    breeding: Breeding

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        if len(candidates) <= capacity:
            return np.arange(len(candidates))
        pop = population(candidates.individuals)
        survivors = self.survival.do(self.breeding.problem, pop, n_survive=capacity, **self.breeding.context)
        kept = set(map(id, survivors))
        return np.flatnonzero([id(individual) in kept for individual in pop])
