"""From moves to a batch of pymoo individuals that are valid, repaired and new."""

import copy
from functools import partial

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .._geometry.space import Space
from .._moves.mutation import mutate
from .._pymoo.breeding import Breeding
from .._pymoo.individuals import population
from .._pymoo.screening import screen_of
from .._pymoo.shortcuts import QuickPopulation, new_individuals
from .._search.proposer import NO_ORIGIN, Assignments, Proposer
from .._swarms.parents import Parents
from .ledger import Ledger

_MUTATIONS = 8  # Rounds in which a duplicate is mutated, before random points are tried.
_ROUNDS = 100  # Rounds of tries, after which the space counts as used up (as in NSGA2).
_LEAST_DRAW = 64  # Random points in a round.


class BatchBuilder:
    """Collects one batch, and enters it in the ledger. It lets a point in only once, unless that is switched off."""

    def __init__(self, breeding: Breeding, space: Space, ledger: Ledger) -> None:
        self.breeding, self.space, self.ledger, self.rng = breeding, space, ledger, breeding.rng
        self.screen = screen_of(breeding.problem, space, self.rng)
        self.individuals: list[Individual] = []

    def __len__(self) -> int:
        return len(self.individuals)

    def population(self) -> Population | None:
        return population(self.individuals).view(QuickPopulation) if self.individuals else None

    def add_sample(self, pop: Population, room: int) -> None:
        """The first sample, with at most `room` points to evaluate.

        Random points stand in for its duplicates, unless the user handed it over.
        """
        costs = np.array([not member.evaluated for member in pop])
        fits = ~costs | (costs.cumsum() <= room)
        pop, costs = pop[fits], costs[fits]
        self.individuals += list(pop[self._admit(pop.get("X"), is_free=~costs)]) if len(pop) else []
        unevaluated = [member for member in self.individuals if not member.evaluated]
        self.ledger.start(unevaluated, [NO_ORIGIN] * len(unevaluated))
        if not isinstance(self.breeding.sampling, np.ndarray):
            self.add_random(len(pop) - len(self))

    def add_random(self, n: int, origin: int = NO_ORIGIN) -> None:
        """Up to `n` points of the user's sampling operator, or else uniform ones. They belong to no particle."""
        full = len(self) + n
        for _ in range(_ROUNDS):
            if len(self) == full:
                return
            X = self.breeding.random_points(max(full - len(self), _LEAST_DRAW), self.space)
            while len(self) < full and len(X):
                tried, X = np.split(X, [full - len(self)])
                self._add(tried, np.full(len(tried), origin))

    def add_moves(self, proposer: Proposer, assignments: Assignments) -> None:
        """One new point for each of the `assignments`. Where a move finds none, a random point stands in."""
        full = len(self) + len(assignments)
        if self.breeding.takes_over:
            bred = np.array([move.breeds for move in proposer.moves])[assignments.move]
            for scout in (False, True):
                self._add_offspring(
                    proposer.context.parents, assignments[bred & (assignments.scout == scout)].origins, scout
                )
            assignments = assignments[~bred]
        if len(assignments):
            self.add_positions(proposer.positions(assignments), assignments.origins)
        self.add_random(full - len(self))

    def _add_offspring(self, parents: Parents, origins: np.ndarray, scout: bool) -> None:
        """Points from the user's operators, which try again for each duplicate."""
        members = (parents.scouts if scout else parents.main).individuals
        for _ in range(_ROUNDS if self.space.kind == "opaque" else _MUTATIONS):
            if len(origins) == 0:
                return
            X = self.breeding.offspring(members, partial(parents.couples, scout), len(origins), self.space)
            origins = origins[~self._add(self.breeding.repaired(X, self.space), origins)]

    def add_positions(self, U: np.ndarray, origins: np.ndarray | int) -> None:
        """Points from our own moves. A duplicate is mutated until it is new."""
        origins = np.broadcast_to(origins, len(U))
        for _ in range(_MUTATIONS if len(U) else 0):
            repeated = ~self._add(self.breeding.repaired(self.space.decode(U, self.rng), self.space), origins)
            if not repeated.any():
                return
            U = mutate(U[repeated], 1.0, self.space, self.rng)
            origins = origins[repeated]

    def add_again(self, evaluated: np.ndarray, origin: int) -> None:
        """The designs of some individuals once more, as far as today's bounds and formulas allow them."""
        X = copy.deepcopy(population(evaluated).get("X"))
        X = X[~self.space.is_outside(X)] if len(X) else X
        new = new_individuals(X if self.screen is None else X[self.screen.allows(X)])
        self.ledger.start(new, [origin] * len(new))
        self.individuals += new

    def valid_positions(self, U: np.ndarray) -> np.ndarray:
        """The positions as they would be evaluated, without those that would not."""
        if self.screen is None and not self.breeding.repairs:
            return U
        X = self.breeding.repaired(self.space.decode(U, self.rng), self.space)
        return self.space.encode(X)[slice(None) if self.screen is None else self.screen.allows(X)]

    def _add(self, X: np.ndarray, origins: np.ndarray) -> np.ndarray:
        admitted = self._admit(X)
        new = new_individuals(X[admitted])
        self.ledger.start(new, origins[admitted].tolist())
        self.individuals += new
        return admitted

    def _admit(self, X: np.ndarray, is_free: np.ndarray | bool = False) -> np.ndarray:
        admitted = self.breeding.passes(X, self.individuals)
        if self.screen is not None:
            rows = np.flatnonzero(admitted & np.logical_not(is_free))
            admitted[rows] = self.screen.allows(X[rows])
        if self.breeding.eliminates and admitted.any():
            admitted[admitted] = self.ledger.note(X[admitted], self.space)
        return admitted
