"""Turning a plan into a batch of pymoo individuals that are valid, repaired and new."""

import copy
from functools import partial

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ..._base.geometry.space import Space
from ..adapters.breeding import Breeding
from ..adapters.individuals import new_population, population
from ..adapters.screening import screen_of
from ..adapters.shortcuts import QuickPopulation
from ..expensive.model_search import REPEAT
from ..moves.recombination import mutate
from ..search.origins import NO_ORIGIN, Assignments
from ..swarms.parents import Parents
from .ledger import Ledger
from .plan import Plan

_RETRIES = 8  # The number of tries to turn a duplicate into a new point, before random points are used.
_ROUNDS = 100  # The space counts as exhausted if this many rounds do not fill the batch (as in NSGA2).
_LEAST_DRAW = 64  # The least number of random points that are drawn in one round.


class BatchBuilder:
    """Collects one batch, and enters its points in the ledger as pending.

    A point that was asked for before is left out, unless the user has switched the elimination of duplicates off.
    """

    def __init__(self, breeding: Breeding, space: Space, ledger: Ledger) -> None:
        self.breeding, self.space, self.ledger, self.rng = breeding, space, ledger, breeding.rng
        self.screen = screen_of(breeding.problem, space, self.rng)
        self.individuals: list[Individual] = []

    def from_sample(self, sample: Population, room: int) -> Population | None:
        """Build the first batch, with at most `room` points that need evaluating.

        Random points replace the sample's duplicates, unless the user's own points or code have given the sample.
        """
        costs = np.array([not member.evaluated for member in sample])
        fits = ~costs | (costs.cumsum() <= room)
        sample, costs = sample[fits], costs[fits]
        self.individuals += list(sample[self._admit(sample, is_evaluated=~costs)]) if len(sample) else []
        unevaluated = [member for member in self.individuals if not member.evaluated]
        self.ledger.start(unevaluated, [NO_ORIGIN] * len(unevaluated))
        if not self.breeding.has_own_sample:
            self._fill_up_to(len(sample), NO_ORIGIN)
        return self._population()

    def from_plan(self, plan: Plan) -> Population | None:
        """Build a later batch, or return None if it would be empty."""
        for proposal in plan.proposals:
            if proposal.to_breed and proposal.parents:
                self._add_offspring(proposal.parents, proposal.to_breed)
            self._add_positions(proposal.U, proposal.origins)
        self._add_repeats(plan.repeats)
        self._fill_up_to(plan.size, plan.filler)
        if plan.spare and (n_missing := plan.size - len(self.individuals)) > 0:
            self._add_repeats([plan.spare[row] for row in self.rng.permutation(len(plan.spare))[:n_missing]])
        return self._population()

    def _population(self) -> Population | None:
        return population(self.individuals).view(QuickPopulation) if self.individuals else None

    def _fill_up_to(self, size: int, origin: int) -> None:
        """Add random points until the batch has this size, or until no new point can be found."""
        for _ in range(_ROUNDS):
            if len(self.individuals) >= size:
                return
            drawn = self.breeding.random_points(max(size - len(self.individuals), _LEAST_DRAW), self.space)
            self._add(drawn, np.full(size - len(self.individuals), origin))

    def _add_offspring(self, parents: Parents, assignments: Assignments) -> None:
        """Breed a point for each assignment with the user's operators. If a point is not admitted, breed another."""
        for scout in (False, True):
            origins = assignments[assignments.scout == scout].origins
            for _ in range(_ROUNDS if self.space.kind == "opaque" else _RETRIES):
                if len(origins) == 0:
                    break
                children = self.breeding.offspring(partial(parents.couples, scout), len(origins), self.space)
                origins = origins[self._add(children, origins)]

    def _add_positions(self, U: np.ndarray, origins: np.ndarray) -> None:
        """Add the points at the positions `U`. A point that is not admitted is mutated and tried again a few times."""
        for _ in range(_RETRIES if len(U) else 0):
            repeated = self._add(self.breeding.repaired(self.space.decode(U, self.rng), self.space), origins)
            if len(repeated) == 0:
                return
            U, origins = mutate(U[repeated], 1.0, self.space, self.rng), origins[repeated]

    def _add_repeats(self, evaluated: list[Individual]) -> None:
        """Add the designs of evaluated individuals once more, if the current bounds and formulas allow them."""
        if evaluated:
            X = copy.deepcopy(population(evaluated).get("X"))
            X = X[~self.space.is_outside(X)]
            X = X if self.screen is None else X[self.screen.allows(X)]
            self._start(new_population(X), np.full(len(X), REPEAT))

    def _add(self, points: Population, origins: np.ndarray) -> np.ndarray:
        """Give each of the `origins` the next point that `_admit` accepts. Return the rows of those that get none."""
        rows = np.arange(len(origins))
        while n := min(len(points), len(rows)):
            tried, points = points[:n], points[n:]
            is_admitted = self._admit(tried)
            self._start(tried[is_admitted], origins[rows[:n][is_admitted]])
            rows = np.concatenate([rows[:n][~is_admitted], rows[n:]])
        return rows

    def _start(self, points: Population, origins: np.ndarray) -> None:
        """Add the `points` to the batch without any check, and enter them in the ledger as pending."""
        new = points.tolist()
        self.ledger.start(new, origins.tolist())
        self.individuals += new

    def _admit(self, points: Population, is_evaluated: np.ndarray | bool = False) -> np.ndarray:
        """Return a mask of the points that are not duplicates and that meet the limits on the formulas.

        `is_evaluated` marks points that are already evaluated, which need not meet the limits. If duplicates are
        eliminated, the ledger remembers the admitted points.
        """
        X = points.view(QuickPopulation).get("X")
        admitted = self.breeding.are_distinct(points, self.individuals)
        if self.screen is not None:
            rows = np.flatnonzero(admitted & np.logical_not(is_evaluated))
            admitted[rows] = self.screen.allows(X[rows])
        if self.breeding.eliminates and admitted.any():
            admitted[admitted] = self.ledger.remember(X[admitted], self.space)
        return admitted
