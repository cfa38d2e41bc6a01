"""The options that configure a search."""

from dataclasses import dataclass

from ..operators import LeaderSelection, RepositoryUpdate


@dataclass(frozen=True)
class Settings:
    """The algorithm's options, with every default filled in. `extensions` names the extensions that are switched on."""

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
    noisy: bool  # Whether `expensive()` treats the evaluations as noisy.
