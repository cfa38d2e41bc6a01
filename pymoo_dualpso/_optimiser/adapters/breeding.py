"""The user's pymoo operators: sampling, recombination, repair and duplicate elimination."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.initialization import Initialization
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population, pop_from_array_or_individual
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from ..._base.geometry.space import Space
from ..moves.recombination import mutate, recombine
from .individuals import as_points, new_population, population
from .members import TOURNAMENT_TYPE, chosen, complete, is_default, is_ours, is_plain_mating
from .screening import screen_of

_PERMUTING = (PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover, InversionMutation)
_Choose = Callable[[tuple[int, int]], np.ndarray]  # Selects parents, given the shape (matings, parents per mating).


@dataclass(frozen=True)
class Breeding:
    """The operators that an algorithm holds now. This object is made on demand and never stored.

    `mating` is None unless the user has passed or patched a mating, and in that case `selection`, `crossover` and
    `mutation` are None. Otherwise each of these three is None unless the user has passed or edited that operator.
    """

    problem: Problem
    pop: Population | None
    n_offsprings: int
    rng: np.random.Generator
    context: Mapping[str, object]  # The keywords that pymoo's operators expect.
    sampling: Sampling | Population | np.ndarray | None
    selection: Selection | None
    crossover: Crossover | None
    mutation: Mutation | None
    mating: InfillCriterion | None
    mating_repair: Repair | None
    repair: Repair | None
    eliminate_duplicates: bool | DuplicateElimination | None
    has_recombination: bool  # Whether the recombination move is switched on.
    uses_models: bool  # Whether the algorithm is `expensive()`.

    @classmethod
    def of(cls, algorithm: Any, *, for_sample: bool = False) -> "Breeding":
        """Collect the algorithm's operators for the later batches, or with `for_sample` for the first sample."""
        complete(algorithm)
        mating, initialization = algorithm.mating, algorithm.initialization
        # An initialization with a `do` of the user's is called as a whole, and brings its own repair.
        is_plain = getattr(initialization.do, "__func__", None) is Initialization.do
        selection = crossover = mutation = None
        mating_repair, repair, rule = getattr(mating, "repair", None), algorithm.repair, algorithm.eliminate_duplicates
        if is_taken_apart := is_ours(mating) and is_plain_mating(mating):
            selection, crossover, mutation = map(chosen, (mating.selection, mating.crossover, mating.mutation))
            selection = selection if algorithm.tournament_type == TOURNAMENT_TYPE else mating.selection
        if is_ours(mating):
            repair, rule = None, mating.eliminate_duplicates
            if for_sample and not isinstance(mating_repair, RoundingRepair):
                mating_repair = None
        if for_sample:
            repair, rule = (initialization.repair, initialization.eliminate_duplicates) if is_plain else (None, rule)
        return cls(
            algorithm.problem,
            algorithm.pop,
            algorithm.n_offsprings,
            algorithm.random_state,
            {"algorithm": algorithm, "random_state": algorithm.random_state},
            as_points(chosen(initialization.sampling)) if is_plain else initialization.do,
            selection,
            crossover,
            mutation,
            mating=None if is_taken_apart else mating,
            mating_repair=mating_repair,
            repair=None if type(repair) is NoRepair else repair,
            eliminate_duplicates=rule and (chosen(rule) or True),
            has_recombination="recombination" not in algorithm.without,
            uses_models=algorithm._dualpso_uses_models,
        )

    @property
    def replaces_recombination(self) -> bool:
        """Whether the user's operators make the recombination move."""
        return self.has_variation or self.selection is not None

    @property
    def has_variation(self) -> bool:
        """Whether the user has given a mating, a crossover or a mutation."""
        return any(op is not None for op in (self.mating, self.crossover, self.mutation))

    @property
    def is_custom(self) -> bool:
        """Whether the mating, crossover or mutation is neither one of pymoo's nor a subclass of one of pymoo's."""
        mating = self.mating
        if mating is not None and not isinstance(mating, Mating | MixedVariableMating):
            return True
        homes = ([base.__module__ for base in type(op).__mro__] for op in self._variation())
        return any(not any(home.startswith("pymoo.operators") for home in modules) for modules in homes)

    @property
    def rewrites_variation(self) -> bool:
        """Whether both a crossover and a mutation are given, and the user has written the code of at least one."""
        homes = [getattr(type(op), name).__module__ for op in self._variation() for name in ("do", "_do")]
        return len(homes) == 4 and not all(home.startswith("pymoo.") for home in homes)

    @property
    def has_own_sample(self) -> bool:
        """Whether the first sample comes from the user's own points or code, and not from one of pymoo's operators."""
        is_pymoos = isinstance(self.sampling, Sampling) and type(self.sampling).__module__.startswith("pymoo.")
        return self.sampling is not None and not is_pymoos

    @property
    def permutes(self) -> bool:
        """Whether the sampling, the crossover or the mutation is one of pymoo's operators for permutations."""
        return any(isinstance(op, _PERMUTING) for op in (self.sampling, *self._variation()))

    @property
    def rounds(self) -> bool:
        """Whether the user's operators round to integers, with ``vtype=int`` or with a `RoundingRepair`."""
        casts = any(op.vtype is int for op in self._variation())
        return casts or any(isinstance(repair, RoundingRepair) for repair in self._repairs)

    def keeps_integers(self, X: np.ndarray) -> bool:
        """Tell whether the user's operators breed integers from the integers `X`. NSGA2's own mutation does not."""
        mutations = [op for op in self._variation() if isinstance(op, Mutation)]
        if self.is_custom or not mutations:
            return self.is_custom
        context = {**self.context, "random_state": np.random.default_rng(0)}
        return bool(np.asarray(mutations[0]._do(self.problem, X.copy(), **context)).dtype.kind in "iu")

    def writes_integers_as_floats(self, X: np.ndarray) -> bool:
        """Tell whether the user's own sampling operator draws whole numbers for a variable of the float sample `X`.

        With a repair the answer is no, because the repair can make the points of any move whole.
        """
        if self._repairs or len(X) < 3 or not (callable(self.sampling) and self.has_own_sample):
            return False
        return bool(((X == np.rint(X)).all(axis=0) & (X != X[0]).any(axis=0)).any())

    def random_points(self, n: int, space: Space) -> Population:
        """Draw `n` random points and repair them.

        In an opaque space or with custom operators, points may need a certain structure, so the user's sampling
        operator draws them if there is one. Otherwise the points are uniform, and an opaque space yields no points.
        """
        if callable(self.sampling) and (space.kind == "opaque" or self.is_custom):
            sample = self.sampling(self.problem, n, **self.context)
            return self.repaired(pop_from_array_or_individual(sample).get("X"), space)
        return Population() if space.kind == "opaque" else self.repaired(space.sample(n, self.rng), space)

    def offspring(self, choose: _Choose, n: int, space: Space) -> Population:
        """Breed about `n` points with the user's operators, and repair them.

        Our own crossover and mutation are used where the user has given none, and `choose` is the default selection.
        The user's selection or mating gets the whole population, as it does from NSGA2. A mating with its own code is
        also asked for a whole generation, because it may make one child for each member.
        """
        if self.mating is None:
            children = self._mutated(self._crossed(self._couples(choose, n), space)[:n], space)
        else:
            n = n if is_plain_mating(self.mating) else self.n_offsprings
            children = self.mating.do(self.problem, self.pop, n, **self.context)
        if len(children) == 0:
            return children
        X = children.get("X")
        # Snapping moves a point just inside the bounds, but a custom operator may land on a bound on purpose.
        X = X if self.is_custom and space.kind in ("real", "mixed") else space.snapped(X)
        return self.repaired(X, space, children)

    def _couples(self, choose: _Choose, n: int) -> Population:
        n_parents = 2 if self.crossover is None else self.crossover.n_parents
        n_matings = n if self.crossover is None else math.ceil(n / self.crossover.n_offsprings)
        if self.selection is None:
            return population(choose((n_matings, n_parents)))
        return self.selection(self.problem, self.pop, n_matings, n_parents=n_parents, **self.context)

    def _crossed(self, couples: Population, space: Space) -> Population:
        if self.crossover is not None and is_default(self.crossover) and space.kind == "mixed":
            inside = new_population(space.encode(couples.ravel().get("X"))).reshape(couples.shape)
            return new_population(self._in_the_cube(self.crossover, inside, space))
        if self.crossover is not None:
            return self.crossover(self.problem, couples, **self.context)
        if space.kind == "opaque":
            return new_population(copy.deepcopy(couples[:, 0].get("X")))
        first, second = (space.encode(couples[:, side].get("X")) for side in (0, 1))
        return new_population(space.decode(recombine(first, second, self.rng), self.rng))

    def _mutated(self, children: Population, space: Space) -> Population:
        X = children.get("X")
        if self.mutation is not None and is_default(self.mutation) and space.kind == "mixed":
            X = self._in_the_cube(self.mutation, new_population(space.encode(X)), space)
        elif self.mutation is not None:
            # Mutation works in place, and a child that was not crossed still shares its object with its parent.
            X = copy.deepcopy(X) if X.dtype == object else X
            return self.mutation(self.problem, new_population(X, children), **self.context)
        elif space.kind != "opaque":
            X = space.decode(mutate(space.encode(X), 1.0, space, self.rng), self.rng)
        return new_population(X, children)

    def _in_the_cube(self, operator: Crossover | Mutation, positions: Population, space: Space) -> np.ndarray:
        """Apply a default operator in the unit cube and return X. NSGA2's operators cannot take `vars=` dicts."""
        cube = Problem(n_var=len(space.step), xl=0.0, xu=1.0)
        return space.decode(operator(cube, positions, **self.context).get("X"), self.rng)

    def repaired(self, X: np.ndarray, space: Space, sources: Iterable[Individual] = ()) -> Population:
        """Return new individuals for the points `X` after every repair. `sources` are as in `new_population`.

        The points are first moved within the limits on a `NamedProblem`'s formulas. The repairs inside the user's
        operators come next, and the algorithm's `repair` comes last.
        """
        if screen := screen_of(self.problem, space, self.rng):
            X = screen.refined(screen.projected(X))
        has_operators = callable(self.sampling) or self.mating is not None
        if space.kind == "mixed" and has_operators and self.pop is not None and len(self.pop):
            _use_numpy_scalars_like(self.pop[0].X, X)
        if isinstance(self.mating, MixedVariableMating):
            for table in (self.mating.crossover, self.mating.mutation):
                for kind, op in table.items():
                    if op.repair is not None and type(op.repair) is not RoundingRepair:
                        _repair_variables(X, self.problem, kind, op.repair)
        pop = new_population(X, sources)
        for repair in self._repairs:
            fixed = repair(self.problem, pop, **self.context)
            pop = pop if fixed is None else fixed
        return pop

    def break_the_bounds(self, X: np.ndarray, space: Space) -> np.ndarray:
        """Tell which of the points `X` are outside the bounds, except at places where the user's repair leaves them.

        A repair that does so, for example to make shares add up to 100, says better than the bounds what is valid.
        """
        is_outside = space.is_outside(X)
        if self._repairs and is_outside.any():
            nearest = self.repaired(space.snapped(X[is_outside]), space)
            is_outside[is_outside] = ~space.is_outside(nearest.get("X"))
        return is_outside

    def valid_positions(self, U: np.ndarray, space: Space) -> np.ndarray:
        """Repair the positions `U` and return them, leaving out any that still break a limit on a formula."""
        screen = screen_of(self.problem, space, self.rng)
        if screen is None and not self._repairs:
            return U
        X = self.repaired(space.decode(U, self.rng), space).get("X")
        return space.encode(X)[slice(None) if screen is None else screen.allows(X)]

    def are_distinct(self, points: Population, batch: list[Individual]) -> np.ndarray:
        """Return a mask of the points that the user's `DuplicateElimination`, if there is one, accepts as new.

        The points are compared with each other, with the population and with `batch`.
        """
        rule = self.eliminate_duplicates
        if rule is None or isinstance(rule, bool | NoDuplicateElimination):
            return np.ones(len(points), dtype=bool)
        kept = set(rule.do(points, self.pop, population(batch)))
        rebuilt = [point.X for point in kept.difference(points)]  # The rule may return new individuals.
        return np.array([p in kept or any(np.array_equal(p.X, x) for x in rebuilt) for p in points], dtype=bool)

    @property
    def eliminates(self) -> bool:
        rule = self.eliminate_duplicates
        return bool(rule) and not isinstance(rule, NoDuplicateElimination)

    def _variation(self) -> Iterator[Crossover | Mutation]:
        owner = self if self.mating is None else self.mating
        operators = getattr(owner, "crossover", None), getattr(owner, "mutation", None)
        return (op for op in operators if isinstance(op, Crossover | Mutation))

    @cached_property
    def _repairs(self) -> list[Repair]:
        repairs = [*(op.repair for op in self._variation()), self.mating_repair, self.repair]
        return list({id(r): r for r in repairs if r is not None and type(r) is not NoRepair}.values())


def _use_numpy_scalars_like(example: dict[Any, Any], X: np.ndarray) -> None:
    """Give the dicts `X` NumPy's scalars where the `example` has them, as it does after `MixedVariableSampling`."""
    for name in (name for name, value in example.items() if isinstance(value, np.generic)):
        for x in X:
            if type(x.get(name)) in (bool, int, float, str):
                x[name] = np.array(x[name])[()]


def _repair_variables(X: np.ndarray, problem: Problem, kind: type, repair: Repair) -> None:
    """Repair the variables of type `kind` in place. `repair` gets them as it would from `MixedVariableMating`."""
    variables = {name: variable for name, variable in problem.vars.items() if type(variable) is kind}
    if not variables:
        return
    xl, xu = (np.array([getattr(variable, side, None) for variable in variables.values()]) for side in ("lb", "ub"))
    pop = new_population(np.array([[x[name] for name in variables] for x in X]))
    repair.do(Problem(vars=variables, xl=xl, xu=xu), pop)
    for x, individual in zip(X, pop, strict=True):
        x.update(zip(variables, individual.X, strict=True))
