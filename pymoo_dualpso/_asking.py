"""From moves to a batch of pymoo individuals that are valid, repaired and new."""

from functools import partial
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population, pop_from_array_or_individual

from . import _bridge, _moves, _variables
from ._breeding import Breeding
from ._individuals import QuickPopulation, new_individuals, new_population, population, twin
from ._memory import NO_TICKET, Memory, keys_of, tickets_for
from ._proposals import Proposer
from ._space import Space

_MUTATIONS = 8  # Rounds in which a duplicate is mutated, before random points are tried.
_ROUNDS = 100  # Rounds of tries, after which the space counts as used up (as in NSGA2).


def first_sample(algorithm: Any) -> tuple[Population, Space]:
    """The initial population, and the space that it lies in."""
    problem, sampling, breeding = algorithm.problem, algorithm.sampling, Breeding(algorithm)
    if sampling is None:
        space = _variables.declared_space(problem, breeding)
        if breeding.permutes:
            raise ValueError("operators for permutations need sampling=PermutationRandomSampling()")
        return new_population(breeding.repaired(space.sample(algorithm.pop_size, algorithm.random_state))), space

    _variables.check_bounds(problem)
    context = {"algorithm": algorithm, "random_state": algorithm.random_state}
    if isinstance(sampling, Population):
        pop = population([twin(individual) for individual in sampling])
        for individual in pop:  # The evaluator adds to this set, and the user's own population must stay as it is.
            individual.evaluated = set(individual.evaluated)
    elif isinstance(sampling, np.ndarray):
        pop = new_population(sampling if sampling.dtype == object else np.atleast_2d(sampling))
    else:
        pop = pop_from_array_or_individual(sampling(problem, algorithm.pop_size, **context))
    if len(pop) == 0:
        raise ValueError("the sampling holds no point")
    _bridge.positions(pop, problem)
    raw = np.array([not individual.evaluated for individual in pop])
    if algorithm.repair is not None and raw.any():
        pop[raw] = algorithm.repair(problem, pop[raw], **context)
    return pop, _variables.sampled_space(problem, pop.get("X"), breeding)


class Order:
    """Collects one batch. It lets a point in only once, unless the user has switched that off."""

    def __init__(self, algorithm: Any, space: Space, memory: Memory) -> None:
        self.algorithm, self.space, self.memory, self.breeding = algorithm, space, memory, Breeding(algorithm)
        self.rng = algorithm.random_state
        self.individuals: list[Any] = []
        self.blank = Individual()

    def __len__(self) -> int:
        return len(self.individuals)

    def population(self) -> Population | None:
        return population(self.individuals).view(QuickPopulation) if self.individuals else None

    def add_sample(self, pop: Population) -> None:
        """The first sample. Random points stand in for its duplicates, unless the user handed it over."""
        self.individuals += list(pop[self._admit(pop.get("X"), np.full(len(pop), NO_TICKET))])
        if not isinstance(self.algorithm.sampling, np.ndarray):
            self.add_random(len(pop) - len(self))

    def add_random(self, n: int) -> None:
        """Up to `n` points of the user's sampling operator, or else uniform ones. They belong to no particle."""
        for _ in range(_ROUNDS):
            if n == 0 or (X := self._random(max(n, 64))) is None:
                return
            while n and len(X):
                n, X = n - int(self._add(X[:n], np.full(len(X[:n]), NO_TICKET)).sum()), X[n:]

    def add_moves(self, proposer: Proposer, n: int) -> None:
        """One new point for each of the next `n` particles."""
        particle, move, scout = proposer.assign(n)
        tickets = tickets_for(particle, move, scout)
        full, opaque = len(self) + n, self.space.kind == "opaque"
        bred = (move == _moves.RECOMBINATION) & (self.breeding.varies or self.algorithm.selection is not None)
        for scouts in (False, True) if bred.any() else ():
            waiting, choose = tickets[bred & (scout == scouts)], partial(proposer.guides.parents, scouts)
            parents = (proposer.guides.scouts if scouts else proposer.guides.main).individuals
            for _ in range(_ROUNDS if opaque else _MUTATIONS):
                if len(waiting):
                    X = self.breeding.offspring(parents, choose, len(waiting), self.space)
                    waiting = waiting[~self._add(self.breeding.repaired(X), waiting)]

        own = ~bred
        if own.any():
            U, waiting = proposer.positions(particle[own], move[own], scout[own]), tickets[own]
            for _ in range(_MUTATIONS):
                repeated = ~self._add(self.breeding.repaired(self.space.decode(U, self.rng)), waiting)
                if not repeated.any():
                    break
                U, waiting = _moves.mutate(U[repeated], 1.0, self.space, self.rng), waiting[repeated]
        self.add_random(full - len(self))

    def _random(self, n: int) -> np.ndarray | None:
        algorithm = self.algorithm
        if callable(algorithm.sampling) and (self.space.kind == "opaque" or self.breeding.is_custom):
            sample = algorithm.sampling(algorithm.problem, n, algorithm=algorithm, random_state=self.rng)
            return self.breeding.repaired(pop_from_array_or_individual(sample).get("X"))
        return None if self.space.kind == "opaque" else self.breeding.repaired(self.space.sample(n, self.rng))

    def _add(self, X: np.ndarray, tickets: np.ndarray) -> np.ndarray:
        admitted = self._admit(X, tickets)
        self.individuals += new_individuals(X.compress(admitted, axis=0), self.blank, tickets[admitted].tolist())
        return admitted

    def _admit(self, X: np.ndarray, tickets: np.ndarray) -> np.ndarray:
        if not self.breeding.eliminates:
            self.memory.note(keys_of(X, self.space), tickets.tolist())
            return np.ones(len(X), dtype=bool)
        admitted = self.breeding.unlike(X, self.individuals)
        if admitted.all():
            return self.memory.claim(keys_of(X, self.space), tickets.tolist())
        if admitted.any():
            admitted[admitted] = self.memory.claim(keys_of(X[admitted], self.space), tickets[admitted].tolist())
        return admitted
