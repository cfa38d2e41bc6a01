"""The evaluated points that moves start from, and the ways to choose among them."""

from functools import cached_property

import numpy as np

from .._geometry.dominance import strength
from .settings import Settings
from .swarms import Swarms

# All of these were tuned.
_ROOM_AT_AN_END = 0.5  # The finite crowding distances add up to about 2 for each objective.
_MOST_CONTESTANTS = 4
_PARTICLES_PER_CONTESTANT = 33  # A small swarm under strong selection collapses onto one piece of the front.
_BY_ROOM = 0.25
_BY_ROOM_IF_DISCRETE = 0.6  # Without descent, only this choice extends the front's ends.


class Parents:
    """The pool for the main swarm, then R_I for the scouts. Each group is ordered by rank, then sparseness.

    The methods take a flag for each particle that says whether it scouts, and return indices into its own group's
    rows of `U` and `individuals`.
    """

    def __init__(self, swarms: Swarms, settings: Settings, rng: np.random.Generator, *, discrete: bool) -> None:
        self.survivors = swarms.survivors
        self.rng = rng
        whole_pool = "guides" in settings.extensions or not self.survivors.n_front
        self.main = self.survivors.points if whole_pool else self.survivors.front
        self.scouts = swarms.infeasible_repository
        self.U = np.concatenate([self.main.U, self.scouts.U])
        affordable = max(settings.pop_size // _PARTICLES_PER_CONTESTANT, 2)
        self.contestants = _MOST_CONTESTANTS if discrete else min(affordable, _MOST_CONTESTANTS)
        self.by_room = _BY_ROOM_IF_DISCRETE if discrete else _BY_ROOM

    @cached_property
    def individuals(self) -> np.ndarray:
        return np.concatenate([self.main.individuals, self.scouts.individuals])

    def random(self, scout: np.ndarray, count: int) -> np.ndarray:
        """Shape (count, n)."""
        sizes = np.where(scout, len(self.scouts), len(self.main))
        return (self.rng.random((count, len(scout))) * sizes).astype(int) + scout * len(self.main)

    def sparse(self, scout: np.ndarray) -> np.ndarray:
        """To spread the front: the earlier of two guides, or a member of R_F drawn by the room around it."""
        base = self.random(scout, 2).min(axis=0)
        draw = self.rng.random(len(scout)) / self.by_room
        if self.survivors.n_front == 0:
            return base
        room = np.minimum(self.survivors.crowding[: self.survivors.n_front], _ROOM_AT_AN_END).cumsum()
        return np.where(scout | (draw >= 1), base, room.searchsorted(draw * room[-1]))

    def strong(self, scout: np.ndarray) -> np.ndarray:
        """To advance the front: of a few guides, the one that dominates most, or else the earliest."""
        drawn = np.sort(self.random(scout, self.contestants), axis=0)
        return drawn[self._strength[drawn].argmax(axis=0), np.arange(len(scout))]

    def couples(self, scout: bool, shape: tuple[int, int]) -> np.ndarray:
        """Individuals for the user's crossover, which may be the only move: half sparse, half strong."""
        rows = np.full(shape[0] * shape[1], scout)
        chosen = np.where(self.rng.random(len(rows)) < 0.5, self.sparse(rows), self.strong(rows))
        return self.individuals[chosen.reshape(shape)]

    @cached_property
    def _strength(self) -> np.ndarray:
        main = np.zeros(len(self.main)) if self.survivors.n_front == len(self.main) else strength(self.main.F)
        # Among the main guides, an infeasible point is no stronger for its objectives.
        return np.concatenate([main * self.main.feasible, strength(self.scouts.F)])
