"""The evaluated points that moves start from, and the ways to choose among them."""

from functools import cached_property

import numpy as np

from ..._base.geometry.dominance import strength
from ..._base.geometry.truncation import least_violating_by_region
from .settings import Settings
from .swarms import Swarms

# All of these were tuned.
_ROOM_AT_AN_END = 0.5  # The cap on a crowding distance. The finite distances add up to about 2 for each objective.
_MOST_CONTESTANTS = 4  # The size of the largest tournament in `strong`.
_PARTICLES_PER_CONTESTANT = 33  # A small swarm under strong selection collapses onto one piece of the front.
_CONTESTANTS_IF_COARSE = 2  # A choice that all parents have lost is hard to find again, so selection is mild.
_BY_ROOM = 0.25  # The chance that `sparse` draws a member of R_F by its crowding distance.
_BY_ROOM_IF_COARSE = 0.6  # A coarse search has no fine descent, so mostly such draws extend the front's ends.


class Parents:
    """The parents of one generation: the survivors for the main swarm, and R_I for the scouts.

    A scout is a particle that takes its parents from R_I and accepts any copy, even an infeasible one. All other
    particles form the main swarm. This division is separate from the paper's feasible and infeasible swarms.

    `U` and `individuals` hold the main swarm's parents in the order of `Survivors`, followed by the scouts' parents in
    the order of R_I. With `without="guides"`, the main swarm's parents are only R_F, unless R_F is empty.

    `random`, `sparse` and `strong` take `scout`, which tells for each particle whether it is a scout. They return
    indices into `U` and `individuals`, and give each particle parents from its own group.
    """

    def __init__(self, swarms: Swarms, settings: Settings, rng: np.random.Generator, *, is_coarse: bool) -> None:
        self.survivors = swarms.survivors
        self.rng, self.capacity = rng, settings.infeasible_capacity
        uses_all_survivors = "guides" in settings.extensions or not self.survivors.n_front
        self.main = self.survivors.points if uses_all_survivors else self.survivors.front
        self.scouts = swarms.infeasible_repository
        self.U = np.concatenate([self.main.U, self.scouts.U])
        affordable = max(settings.pop_size // _PARTICLES_PER_CONTESTANT, 2)
        self.contestants = _CONTESTANTS_IF_COARSE if is_coarse else min(affordable, _MOST_CONTESTANTS)
        self.by_room = _BY_ROOM_IF_COARSE if is_coarse else _BY_ROOM

    @cached_property
    def individuals(self) -> np.ndarray:
        return np.concatenate([self.main.individuals, self.scouts.individuals])

    @cached_property
    def least_violating_by_region(self) -> np.ndarray:
        """The indices of those `scouts` that are the least violating in a region which the front does not cover."""
        return least_violating_by_region(self.scouts.F, self.scouts.violation, self.survivors.front.F, self.capacity)

    def random(self, scout: np.ndarray, count: int) -> np.ndarray:
        """Draw `count` parents for each particle, all with the same chance. The result has the shape (count, n)."""
        sizes = np.where(scout, len(self.scouts), len(self.main))
        return (self.rng.random((count, len(scout))) * sizes).astype(int) + scout * len(self.main)

    def sparse(self, scout: np.ndarray) -> np.ndarray:
        """Choose a parent for each particle, so as to spread the front.

        Of two random parents, the one that comes first in its group wins. With the chance `by_room`, a particle of the
        main swarm instead draws a member of R_F in proportion to the members' crowding distances.
        """
        base = self.random(scout, 2).min(axis=0)
        draw = self.rng.random(len(scout)) / self.by_room
        if self.survivors.n_front == 0:
            return base
        room = np.minimum(self.survivors.crowding[: self.survivors.n_front], _ROOM_AT_AN_END).cumsum()
        return np.where(scout | (draw >= 1), base, room.searchsorted(draw * room[-1]))

    def strong(self, scout: np.ndarray) -> np.ndarray:
        """Choose a parent for each particle, so as to advance the front.

        Of a few random parents, the one that dominates the most others wins. A tie goes to the one that comes first.
        """
        drawn = np.sort(self.random(scout, self.contestants), axis=0)
        return drawn[self._strength[drawn].argmax(axis=0), np.arange(len(scout))]

    def sparse_or_strong(self, scout: np.ndarray) -> np.ndarray:
        """Choose a parent for each particle, for a move that must both spread and advance the front."""
        return np.where(self.rng.random(len(scout)) < 0.5, self.sparse(scout), self.strong(scout))

    def couples(self, scout: bool, shape: tuple[int, int]) -> np.ndarray:
        """Choose individuals for the user's crossover, which may be the only move, as an array of this `shape`."""
        chosen = self.sparse_or_strong(np.full(shape[0] * shape[1], scout))
        return self.individuals[chosen.reshape(shape)]

    @cached_property
    def _strength(self) -> np.ndarray:
        main = np.zeros(len(self.main)) if self.survivors.n_front == len(self.main) else strength(self.main.F)
        # An infeasible parent of the main swarm has no strength, however good its objectives are.
        return np.concatenate([main * self.main.feasible, strength(self.scouts.F)])
