"""The planner of `expensive()`, which chooses a few points at a time on surrogates, and keeps to the budget."""

import warnings
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..._base.geometry.space import Space
from ..._named.problem import named
from ..adapters.individuals import NOISE_NOTE, population
from ..adapters.screening import screen_of
from ..adapters.variables import kind_of, takes_dicts
from ..expensive.model_search import REPEAT, SPACE_FILLING, Domain, ModelSearch
from ..expensive.training import best_positions
from ..search.proposer import Proposal
from ..surrogates.specs import Formulas
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .estimates import with_estimates
from .ledger import Budget, Ledger
from .plan import Plan, Request

LEAST_PARTICLES = 20
LARGEST_BATCH = 1000


@dataclass
class SurrogatePlanner:
    """Chooses points on the surrogates that `models` fits. Only a run of `expensive()` has such a planner."""

    models: ModelSearch = field(default_factory=ModelSearch)

    @staticmethod
    def sample_size(problem: Problem, budget: float) -> int:
        """Return the first sample's size: ``d + 3`` for d variables, but at most half the budget.

        A size below 12 is raised to 12 or to ``2 * d + 3``, whichever is less. Each option of a choice counts as one
        variable.
        """
        variables = problem.vars if takes_dicts(problem) else {}
        options = [len(variable.options) for variable in variables.values() if kind_of(variable) == "choice"]
        d = max(problem.n_var, 1) - len(options) + sum(options)
        size = min(2 * d + 3, max(d + 3, 12))
        return int(max(min(size, budget / 2), 1))

    def check(self, space: Space, X: np.ndarray) -> None:
        """Raise an error if the space cannot be modelled. `X` holds some points of the space."""
        if space.kind == "opaque":
            is_permutation = X.dtype.kind in "iu" and all(len(set(x)) == len(x) for x in X.tolist())
            what = "permutations" if is_permutation else "custom objects, or points that only your operators can move"
            raise ValueError(f"DualityMOPSO.expensive() cannot model {what}: use DualityMOPSO()")

    def room_for_sample(self, sample: Population, space: Space, ledger: Ledger, budget: Budget) -> int:
        """Return how many points of the first sample may be evaluated."""
        needed = ModelSearch.points_needed(len(space.step))
        if budget.total + sum(bool(member.evaluated) for member in sample) <= needed:
            warnings.warn(
                f"The first model needs {needed} evaluations, and the budget is {budget.total:g}. That leaves none for "
                "the model to choose, so expensive() will only spread its points evenly. Raise the budget, fix some "
                "variables, or pass earlier results.",
                stacklevel=2,
            )
        return budget.room(ledger, len(sample))

    def plan(self, request: Request) -> Plan:
        """Plan a batch that fits into the budget.

        Points are chosen on the surrogates, and space-filling points take the places that are left.
        """
        space, swarms, settings, breeding = request.space, request.search.swarms, request.settings, request.breeding
        plan = Plan(request.budget.room(request.ledger, request.n), filler=SPACE_FILLING)
        if plan.size == 0:
            return plan
        models, rng, taken = self.models, breeding.rng, request.ledger.pending_positions(space)
        if models.can_model:
            screen = screen_of(breeding.problem, space, rng)
            formulas = Formulas(screen.problem.free_columns, screen.values) if screen else None
            domain = Domain(space, taken, partial(breeding.valid_positions, space=space), formulas)
            for origin, U in models.plan(plan.n_open, domain, swarms, settings, rng).items():
                taken = np.vstack([taken, U])
                if origin == REPEAT:
                    plan.repeats += models.points_at(U).tolist()
                else:
                    plan.proposals.append(Proposal.at(U, origin))
        if plan.n_open:
            plan.proposals.append(Proposal.at(models.explore(plan.n_open, taken, space, rng), SPACE_FILLING))
        if settings.noisy:
            plan.spare = swarms.survivors.points.individuals.tolist()
        return plan

    def learn(self, batch: Batch, origins: np.ndarray | None, settings: Settings) -> None:
        """Learn from evaluations that the swarms have just taken.

        `origins` is None if the points come from an edit of `algorithm.pop` or from a restart. A restart passes our own
        estimates back in. They are no new measurements, so they are left out.
        """
        if origins is None:
            batch = batch[np.array([NOISE_NOTE not in member.data for member in batch.individuals])]
        self.models.learn(batch, origins, noisy=settings.noisy)

    def estimates(self, swarms: Swarms, space: Space, problem: Problem, settings: Settings) -> list[Individual]:
        """Return all designs with new estimates of their values, if results have arrived since the last call."""
        exact = own.free_columns if (own := named(problem)) else []
        if (found := self.models.estimates(space, best_positions(swarms), settings.extensions, exact)) is None:
            return []
        # A point that has failed, or is ineligible for the front, has an infinite CV.
        members = with_estimates(*found, problem)
        return [member for member, group in zip(members, found[0], strict=True) if np.isfinite(group[0].CV).all()]

    def space_for(self, space: Space, arriving: np.ndarray) -> Space:
        """Give an axis to each held variable for which some result has another value."""
        if (space.upper > space.lower).all():
            return space
        known = arriving[:0] if self.models.training is None else self.models.training.individuals
        return space.telling_apart(population(np.concatenate([known, arriving])).get("X"))

    def move_to(self, space: Space) -> None:
        """Follow a change of the space."""
        self.models = self.models.moved(lambda individuals: space.encode(population(individuals).get("X")))
