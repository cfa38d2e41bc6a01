"""The user's pymoo operators: recombination, repair, survival and duplicate elimination."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from ._individuals import new_population, population
from ._moves import mutate, recombine
from ._space import Space
from .operators import Points, RepositoryUpdate

_PERMUTING = (PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover, InversionMutation)


@dataclass(frozen=True)
class Breeding:
    """A view of the operators that `algorithm` holds now. It is made on demand and never stored."""

    algorithm: Any

    @property
    def is_on(self) -> bool:
        return "recombination" not in self.algorithm.without

    @property
    def varies(self) -> bool:
        """Whether the user passed something that makes new points."""
        return any(op is not None for op in (self.algorithm.mating, self.algorithm.crossover, self.algorithm.mutation))

    @property
    def is_custom(self) -> bool:
        """Whether new points come from an operator that is not one of pymoo's, or derived from one."""
        mating = self.algorithm.mating
        if mating is not None and not isinstance(mating, Mating | MixedVariableMating):
            return True
        homes = ([base.__module__ for base in type(op).__mro__] for op in self._variation())
        return any(not any(home.startswith("pymoo.operators") for home in modules) for modules in homes)

    @property
    def permutes(self) -> bool:
        return any(isinstance(op, _PERMUTING) for op in (self.algorithm.sampling, *self._variation()))

    @property
    def rounds(self) -> bool:
        return any(isinstance(repair, RoundingRepair) for repair in self._repairs())

    @property
    def samples_integers(self) -> bool:
        """Whether an integer sample is meant so. A typed-in array of whole numbers may be a mere starting point."""
        return isinstance(self.algorithm.sampling, Sampling) or self.rounds

    def offspring(
        self, parents: np.ndarray, choose: Callable[[tuple[int, int]], np.ndarray], n: int, space: Space
    ) -> np.ndarray:
        """`n` points bred from `parents`. Our operators, and `choose` as the selection, fill in for missing ones."""
        a, pop = self.algorithm, population(parents)
        context = {"algorithm": a, "random_state": a.random_state}
        if a.mating is not None:
            X = a.mating.do(a.problem, pop, n, **context).get("X")
            # A mating that eliminates duplicates may come back short. The parents that fill in are duplicates too.
            X = X if len(X) >= n else np.array([*X, *pop[np.arange(n - len(X)) % len(pop)].get("X")])
            return X[:n]

        n_parents, n_children = (2, 1) if a.crossover is None else (a.crossover.n_parents, a.crossover.n_offsprings)
        n_matings = -(-n // n_children)
        if a.selection is not None:
            couples = a.selection(a.problem, pop, n_matings, n_parents=n_parents, **context)
        else:
            couples = population(choose((n_matings, n_parents)))
        if a.crossover is not None:
            X = a.crossover(a.problem, couples, **context).get("X")[:n]
        elif space.kind == "opaque":
            X = copy.deepcopy(couples[:, 0].get("X"))
        else:
            first, second = space.encode(couples[:, 0].get("X")), space.encode(couples[:, 1].get("X"))
            X = space.decode(recombine(first, second, a.random_state), a.random_state)
        if a.mutation is not None:
            # Mutation works in place, and an object that was not crossed is still its parent's.
            X = copy.deepcopy(X) if X.dtype == object else X
            return a.mutation(a.problem, new_population(X), **context).get("X")
        if space.kind == "opaque":
            return X
        return space.decode(mutate(space.encode(X), 1.0, space, a.random_state), a.random_state)

    def repaired(self, X: np.ndarray) -> np.ndarray:
        """`X` after every repair: those inside the operators, then the algorithm's."""
        a = self.algorithm
        if not self.varies and a.repair is None:
            return X
        if isinstance(a.mating, MixedVariableMating):
            for table in (a.mating.crossover, a.mating.mutation):
                for kind, op in table.items():
                    if op.repair is not None and type(op.repair) is not RoundingRepair:
                        _repair_variables(X, a.problem, kind, op.repair)
        for repair in self._repairs():
            pop = new_population(X)
            fixed = repair(a.problem, pop, algorithm=a, random_state=a.random_state)
            X = (pop if fixed is None else fixed).get("X")
        return X

    def unlike(self, X: np.ndarray, batch: list[Any]) -> np.ndarray:
        """Which points the user's own duplicate elimination, if any, tells apart from the population and `batch`."""
        passed = np.ones(len(X), dtype=bool)
        rule = self.algorithm.eliminate_duplicates
        if isinstance(rule, DuplicateElimination):
            passed[rule.do(new_population(X), self.algorithm.pop, population(batch), return_indices=True)[2]] = False
        return passed

    @property
    def eliminates(self) -> bool:
        rule = self.algorithm.eliminate_duplicates
        return bool(rule) and not isinstance(rule, NoDuplicateElimination)

    def _variation(self) -> Iterator[Crossover | Mutation]:
        owner = self.algorithm if self.algorithm.mating is None else self.algorithm.mating
        operators = getattr(owner, "crossover", None), getattr(owner, "mutation", None)
        return (op for op in operators if isinstance(op, Crossover | Mutation))

    def _repairs(self) -> list[Any]:
        repairs = [
            getattr(owner, "repair", None) for owner in (*self._variation(), self.algorithm.mating, self.algorithm)
        ]
        return list({id(r): r for r in repairs if r is not None and type(r) is not NoRepair}.values())


@dataclass
class SurvivalUpdate(RepositoryUpdate):
    """The user's `survival`, as the rule that cuts R_F down to its capacity."""

    algorithm: Any

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        if len(candidates) <= capacity:
            return np.arange(len(candidates))
        a, pop = self.algorithm, population(candidates.individuals)
        survivors = a.survival.do(a.problem, pop, n_survive=capacity, algorithm=a, random_state=random_state)
        kept = set(map(id, survivors))
        return np.flatnonzero([id(individual) in kept for individual in pop])


def _repair_variables(X: np.ndarray, problem: Problem, kind: type, repair: Any) -> None:
    """Repair, in place, the variables of one type, presented as `MixedVariableMating` presents them."""
    variables = {name: variable for name, variable in problem.vars.items() if type(variable) is kind}
    if not variables:
        return
    xl, xu = (np.array([getattr(variable, side, None) for variable in variables.values()]) for side in ("lb", "ub"))
    pop = new_population(np.array([[x[name] for name in variables] for x in X]))
    repair.do(Problem(vars=variables, xl=xl, xu=xu), pop)
    for x, individual in zip(X, pop, strict=True):
        x.update(zip(variables, individual.X, strict=True))
