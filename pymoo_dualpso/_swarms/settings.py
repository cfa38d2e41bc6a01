"""The parts and numbers that a search is made of."""

from dataclasses import dataclass

from ..operators import LeaderSelection, RepositoryUpdate


@dataclass(frozen=True)
class Settings:
    """The algorithm's options, with every default filled in. `extensions` are those that are switched on."""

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
    noisy: bool
