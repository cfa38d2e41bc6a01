"""From moves to a batch of pymoo individuals that are valid, repaired and new."""

from functools import partial

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .._geometry.space import Space
from .._moves.guides import Guides
from .._moves.mutation import mutate
from .._moves.proposer import Proposer, Turns
from .._search.tickets import NO_TICKET, tickets_for
from .breeding import Breeding
from .individuals import population, with_tickets
from .seen import Seen, keys_of
from .shortcuts import QuickPopulation

_MUTATIONS = 8  # Rounds in which a duplicate is mutated, before random points are tried.
_ROUNDS = 100  # Rounds of tries, after which the space counts as used up (as in NSGA2).
_LEAST_DRAW = 64  # Random points in a round.


class Order:
    """Collects one batch. It lets a point in only once, unless the user has switched that off."""

    def __init__(self, breeding: Breeding, space: Space, seen: Seen) -> None:
        self.breeding = breeding
        self.space = space
        self.seen = seen
        self.rng = breeding.rng
        self.individuals: list[Individual] = []

    def __len__(self) -> int:
        return len(self.individuals)

    def population(self) -> Population | None:
        return population(self.individuals).view(QuickPopulation) if self.individuals else None

    def add_sample(self, pop: Population) -> None:
        """The first sample. Random points stand in for its duplicates, unless the user handed it over."""
        self.individuals += list(pop[self._admit(pop.get("X"), np.full(len(pop), NO_TICKET))])
        if not isinstance(self.breeding.sampling, np.ndarray):
            self.add_random(len(pop) - len(self))

    def add_random(self, n: int) -> None:
        """Up to `n` points of the user's sampling operator, or else uniform ones. They belong to no particle."""
        full = len(self) + n
        for _ in range(_ROUNDS):
            if len(self) == full:
                return
            X = self.breeding.random_points(max(full - len(self), _LEAST_DRAW), self.space)
            while len(self) < full and len(X):
                tried, X = np.split(X, [full - len(self)])
                self._add(tried, np.full(len(tried), NO_TICKET))

    def add_moves(self, proposer: Proposer, turns: Turns) -> None:
        """One new point for each of the `turns`. Where a move finds none, a random point stands in."""
        full = len(self) + len(turns)
        bred = np.array([move.breeds for move in proposer.moves])[turns.move] & self.breeding.takes_over
        if bred.any():
            for scout in (False, True):
                self._add_offspring(proposer.scene.guides, tickets_for(turns[bred & (turns.scout == scout)]), scout)
        if not bred.all():
            own = turns[~bred]
            self.add_positions(proposer.positions(own), tickets_for(own))
        self.add_random(full - len(self))

    def _add_offspring(self, guides: Guides, tickets: np.ndarray, scout: bool) -> None:
        """Points from the user's operators, which try again for each duplicate."""
        parents = (guides.scouts if scout else guides.main).individuals
        for _ in range(_ROUNDS if self.space.kind == "opaque" else _MUTATIONS):
            if len(tickets) == 0:
                return
            X = self.breeding.offspring(parents, partial(guides.parents, scout), len(tickets), self.space)
            tickets = tickets[~self._add(self.breeding.repaired(X), tickets)]

    def add_positions(self, U: np.ndarray, tickets: np.ndarray) -> None:
        """Points from our own moves. A duplicate is mutated until it is new."""
        for _ in range(_MUTATIONS):
            repeated = ~self._add(self.breeding.repaired(self.space.decode(U, self.rng)), tickets)
            if not repeated.any():
                return
            U = mutate(U[repeated], 1.0, self.space, self.rng)
            tickets = tickets[repeated]

    def _add(self, X: np.ndarray, tickets: np.ndarray) -> np.ndarray:
        admitted = self._admit(X, tickets)
        self.individuals += with_tickets(X[admitted], tickets[admitted])
        return admitted

    def _admit(self, X: np.ndarray, tickets: np.ndarray) -> np.ndarray:
        if not self.breeding.eliminates:
            self.seen.note(keys_of(X, self.space), tickets.tolist())
            return np.ones(len(X), dtype=bool)
        admitted = self.breeding.unlike(X, self.individuals)
        if admitted.any():
            admitted[admitted] = self.seen.claim(keys_of(X[admitted], self.space), tickets[admitted].tolist())
        return admitted
