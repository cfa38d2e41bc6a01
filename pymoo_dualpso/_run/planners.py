"""Who decides what to evaluate: the swarms on the problem itself, or a search on models of it."""

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination

from .._expensive.model_search import EXPLORATION, REPEAT, Domain, ModelSearch
from .._geometry.space import Space
from .._pymoo.individuals import population
from .._pymoo.variables import kind_of
from .._search.proposer import NO_ORIGIN
from .._surrogates.specs import Formulas
from .._swarms.batch import Batch
from .._swarms.settings import Settings
from .builder import BatchBuilder
from .estimates import with_estimates
from .ledger import Ledger

if TYPE_CHECKING:
    from .run import Run


@dataclass(frozen=True)
class Budget:
    """The evaluations that the termination allows, and those that pymoo has counted: under ask and tell, maybe none."""

    total: float
    counted: int

    def room(self, ledger: Ledger, wanted: int) -> int:
        """How many of the `wanted` points still fit."""
        return int(max(min(wanted, self.total - max(self.counted + len(ledger.pending), ledger.n_asked)), 0))


def limit_of(termination: Termination, name: str) -> float:
    """The "n_max_evals" or the "max_time" after which a termination ends a run in any case."""
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    combine = max if isinstance(termination, TerminateIfAll) else min
    own = getattr(termination, name, None)
    return combine((limit_of(part, name) for part in parts), default=math.inf) if own is None else own


@dataclass
class Planner:
    """The planner of the default and of `paper()`: the particles take turns to move. It needs no memory of its own."""

    name: ClassVar[str] = "swarms"
    least_particles: ClassVar[int] = 1
    largest_batch: ClassVar[int] = 1_000_000

    def sample_size(self, problem: Problem, budget: float) -> int | None:
        """What a `pop_size` of None means."""
        return None

    def draw(self, space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
        """The first sample, where the user gives none."""
        return space.sample(size, rng)

    def check(self, space: Space, X: np.ndarray) -> None:
        """Refuse a space that it cannot search. `X` are some of its points."""

    def is_sampling(self, ledger: Ledger) -> bool:
        """Whether an `ask` before any results adds to the first sample, and does not begin again."""
        return False

    def add_sample(self, builder: BatchBuilder, sample: Population, budget: Budget) -> None:
        builder.add_sample(sample, len(sample))

    def add_batch(self, builder: BatchBuilder, n: int, run: "Run", settings: Settings, budget: Budget) -> None:
        """Add up to `n` points to evaluate next."""
        if run.started.hints:
            builder.add_positions(run.started.take_hints(n), NO_ORIGIN)
        builder.add_random(run.started.n_newcomers(n - len(builder), settings.pop_size))
        run.add_moves(builder, n - len(builder), settings)

    def is_finished(self, ledger: Ledger, budget: Budget, *, is_exhausted: bool) -> bool:
        """Whether the run ends, whatever the termination says. It `is_exhausted` if it could not find a new point."""
        return is_exhausted

    def learn(self, batch: Batch, origins: np.ndarray | None, run: "Run", settings: Settings) -> None:
        """Take evaluations that the swarms have taken. Those from an edited population have no `origins`."""

    def revision(self, run: "Run", problem: Problem, settings: Settings) -> list[Individual]:
        """The points that the swarms should start again from, if what is known of the earlier ones has changed."""
        return []

    def drop_stale(self, fresh: Batch) -> None:
        """The problem has changed, and these are evaluations of the new one."""

    def move_to(self, space: Space) -> None:
        """The bounds have changed."""


@dataclass
class ModelPlanner(Planner):
    """The planner of `expensive()`: few points at a time, chosen on models, and never more than the budget."""

    name = "models"
    least_particles = 20
    largest_batch = 1000

    models: ModelSearch = field(default_factory=ModelSearch)

    def sample_size(self, problem: Problem, budget: float) -> int:
        """Enough points for a plane, and at most half of the budget. Each option of a choice counts as a variable."""
        variables = getattr(problem, "vars", None) or {}
        options = [len(variable.options) for variable in variables.values() if kind_of(variable) == "choice"]
        d = max(problem.n_var, 1) - len(options) + sum(options)
        size = min(2 * d + 3, max(d + 3, 12))
        return int(max(min(size, budget / 2), 1))

    def draw(self, space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
        """A thin feasible set often holds the middle of the box, or everything at its largest or smallest."""
        return space.latin_hypercube(size, rng, has_corners=size >= 6)

    def check(self, space: Space, X: np.ndarray) -> None:
        if space.kind == "opaque":
            is_permutation = X.dtype.kind in "iu" and all(len(set(x)) == len(x) for x in X.tolist())
            what = "permutations" if is_permutation else "custom objects, or points that only your operators can move"
            raise ValueError(f"DualityMOPSO.expensive() cannot model {what}: use DualityMOPSO()")

    def is_sampling(self, ledger: Ledger) -> bool:
        return bool(ledger.pending)

    def add_sample(self, builder: BatchBuilder, sample: Population, budget: Budget) -> None:
        needed = ModelSearch.points_needed(len(builder.space.step))
        if budget.total + sum(bool(member.evaluated) for member in sample) <= needed:
            warnings.warn(
                f"The first model needs {needed} evaluations, and the budget is {budget.total:g}: expensive() will "
                "only spread its points evenly. Raise the budget, fix some variables, or pass earlier results.",
                stacklevel=2,
            )
        builder.add_sample(sample, budget.room(builder.ledger, len(sample)))

    def add_batch(self, builder: BatchBuilder, n: int, run: "Run", settings: Settings, budget: Budget) -> None:
        """The models' picks and some ordinary moves. What these leave open goes to exploration."""
        n = budget.room(run.ledger, n)
        space, models, rng = run.space, self.models, builder.rng
        if n and models.can_model:
            if "ordinary_moves" in settings.extensions:
                run.add_moves(builder, models.n_ordinary(n, rng), settings)
            if len(builder) < n:
                screen = builder.screen
                formulas = Formulas(screen.problem.free_columns, screen.values) if screen else None
                domain = Domain(space, run.pending(), builder.valid_positions, formulas)
                picks = models.plan(n - len(builder), domain, run.started.swarms, settings, rng)
                for origin, U in picks.items():
                    if origin == REPEAT:
                        builder.add_again(models.points_at(U), REPEAT)
                    else:
                        builder.add_positions(U, origin)
        if len(builder) < n:
            builder.add_positions(models.explore(n - len(builder), run.pending(), space, rng), EXPLORATION)
            builder.add_random(n - len(builder), EXPLORATION)
        if len(builder) < n and settings.noisy and run.search is not None:  # No new design is left.
            builder.add_again(
                rng.permutation(run.search.swarms.survivors.points.individuals)[: n - len(builder)], REPEAT
            )

    def is_finished(self, ledger: Ledger, budget: Budget, *, is_exhausted: bool) -> bool:
        """Results that could not be traced stand for as many of the running points."""
        return (is_exhausted or budget.room(ledger, 1) == 0) and len(ledger.pending) <= ledger.n_unclaimed

    def learn(self, batch: Batch, origins: np.ndarray | None, run: "Run", settings: Settings) -> None:
        batch = batch if origins is not None else batch[np.array(["F_std" not in m.data for m in batch.individuals])]
        if origins is not None and not settings.noisy and self.models.shows_noise(batch):
            run.warn_once(
                "noise",
                "Two evaluations of the same design have given different values, so the front may hold designs that "
                "were only lucky. For a noisy problem, use DualityMOPSO.expensive(noisy=True).",
            )
        self.models.learn(batch, origins, run.started.swarms, noisy=settings.noisy)

    def revision(self, run: "Run", problem: Problem, settings: Settings) -> list[Individual]:
        found = self.models.estimates(run.space, run.started.swarms, settings) if settings.noisy else None
        if found is None:
            return []
        # A point that has failed, or is barred from the front, has an infinite CV.
        members = with_estimates(*found, problem)
        return [member for member, group in zip(members, found[0], strict=True) if np.isfinite(group[0].CV).all()]

    def drop_stale(self, fresh: Batch) -> None:
        if self.models.training is not None:
            self.models.training.drop_stale(fresh)

    def move_to(self, space: Space) -> None:
        self.models = self.models.moved(lambda individuals: space.encode(population(individuals).get("X")))


PLANNERS = {kind.name: kind for kind in (Planner, ModelPlanner)}
