"""What a run on models remembers, and how it shares a batch between the models and the swarms' ordinary moves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from .._geometry.neighbours import spread_out
from .._geometry.space import Space
from .._models import selection
from .._models.specs import Data, Formulas, ModelSpec
from .._models.surrogate import Surrogate
from .._swarms.batch import Batch
from .._swarms.settings import Settings
from .._swarms.swarms import Swarms
from . import acquisition
from .candidates import candidates, search_models
from .threads import one_thread
from .training import TrainingSet

ORIGINS = ("sample", "models", "scouting", "exploration", "ordinary moves")
SAMPLE, MODELS, SCOUTING, EXPLORATION, ORDINARY = range(-1, -1 - len(ORIGINS), -1)  # They serve as tickets.

# All of these were tuned on the problems of `curves` and their like.
_GROWTH = 1.2  # The specs are chosen again whenever the evaluations have grown by this factor.
_MOST_CONSTRAINTS = 40
_SAME = 1e-6  # A candidate this close to a known point would teach nothing.
_MEMORY = 0.97  # For each evaluation.
_PRIOR_TRIES = 2
_PRIOR_RATES = {MODELS: 1.0, ORDINARY: 0.15}
_MOST_ORDINARY = 0.5
_MOST_SAFE = 0.7  # The part of the picks that avoid risk when all of the latest have failed.
_SCOUTING = 0.4  # Of the models' picks, while nothing is feasible.
_CHOICES = 20  # Random points for each one that explores.


@dataclass(frozen=True)
class Domain:
    """Where to search. `valid` repairs positions, and drops those that must not be evaluated."""

    space: Space
    running: np.ndarray
    valid: Callable[[np.ndarray], np.ndarray]
    formulas: Formulas | None


@dataclass
class ModelSearch:
    """Chooses positions on models of the `training` set. `origins` and `successes` have an entry for each result."""

    training: TrainingSet | None = None
    last_swarm: np.ndarray | None = None
    origins: list[int] = field(default_factory=list)
    successes: list[bool] = field(default_factory=list)
    specs: dict[int, ModelSpec] = field(default_factory=dict)
    tuned: dict[str, ModelSpec] = field(default_factory=dict)
    chosen_at: int = 0

    def learn(self, batch: Batch, tickets: np.ndarray | None, swarms: Swarms) -> None:
        """Take a batch that the `swarms` have absorbed. A point is a success if it is now among their best."""
        self.training = TrainingSet.empty(batch) if self.training is None else self.training
        self.training.add(batch)
        if tickets is not None:
            best = set(swarms.pool.points.individuals[: max(swarms.pool.n_front, 2)].tolist())
            self.origins += np.where(tickets >= 0, ORDINARY, tickets).tolist()
            self.successes += [individual in best for individual in batch.individuals]

    def moved(self, encode: Callable[[np.ndarray], np.ndarray]) -> "ModelSearch":
        """The search for a space with other bounds, in which `encode` gives individuals' positions."""
        training = self.training and replace(self.training, U=encode(self.training.individuals))
        return ModelSearch(training or None, origins=self.origins, successes=self.successes)

    @staticmethod
    def points_needed(d: int) -> int:
        return d + 2  # For a plane, with one to spare.

    @property
    def can_model(self) -> bool:
        known = self.training
        return known is not None and len(known) >= self.points_needed(known.U.shape[1]) and known.n_with_values >= 2

    def n_ordinary(self, n: int, rng: np.random.Generator) -> int:
        """How many of `n` points the ordinary moves make: the more, the less the models' picks have succeeded."""
        ordinary, models = self._success_rate(ORDINARY) ** 2, self._success_rate(MODELS) ** 2
        return int(n * min(ordinary / (ordinary + models), _MOST_ORDINARY) + rng.random())

    def explore(self, n: int, running: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
        """Positions far from all known ones."""
        known = running if self.training is None else np.vstack([running, self.training.U])
        choices = space.encode(space.sample(_CHOICES * n, rng))
        return choices[spread_out(choices, known, n)]

    @one_thread()
    def plan(
        self, n: int, domain: Domain, swarms: Swarms, settings: Settings, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """Up to `n` positions that the models promise much of, by their origin, beside those that are `running`."""
        assert self.training is not None
        space, running = domain.space, domain.running
        data = replace(self.training.data(space, swarms), formulas=domain.formulas)
        surrogate = Surrogate(data, self._specs(data, settings, rng), self.training.tolerance, rng)
        found = search_models(
            surrogate, swarms, running[:0] if self.last_swarm is None else self.last_swarm, settings, rng
        )
        self.last_swarm = np.vstack([found.pool.points.U, found.infeasible_repository.U])

        U = domain.valid(space.on_grid(candidates(swarms, self.last_swarm, rng)))
        is_new = cdist(U, np.vstack([self.training.U, running])).min(axis=1) > _SAME
        U = np.vstack([running, np.unique(U[is_new], axis=0)])
        if len(U) == len(running):
            return {}
        forecast = surrogate.forecast(U, acquisition.standard_normals(data.n_obj, rng))

        front = swarms.pool.front.F
        known = data.known_objectives
        scouts = len(front) == 0 and len(known) > 0 and "scouts" in settings.extensions
        n_scouting = int(n * _SCOUTING + rng.random()) if scouts else 0
        n_safe = int((n - n_scouting) * _MOST_SAFE * (1 - self._success_rate(MODELS)) + rng.random())
        picks = acquisition.best(forecast, len(running), front, known, np.arange(n - n_scouting) < n_safe, rng)
        bold = acquisition.best(
            forecast.unconstrained(), len(running), known, known, np.zeros(n_scouting, dtype=bool), rng
        )
        return {MODELS: U[picks], SCOUTING: U[[pick for pick in bold if pick not in picks]]}

    def _success_rate(self, origin: int) -> float:
        weights = _MEMORY ** np.arange(len(self.origins))[::-1] * (np.array(self.origins) == origin)
        return float(weights @ self.successes + _PRIOR_TRIES * _PRIOR_RATES[origin]) / (weights.sum() + _PRIOR_TRIES)

    def _specs(self, data: Data, settings: Settings, rng: np.random.Generator) -> dict[int, ModelSpec]:
        columns = data.worth_modelling(_MOST_CONSTRAINTS)
        if len(self.origins) >= _GROWTH * self.chosen_at:
            self.specs = {}
            self.chosen_at = len(self.origins)
        usable = {c: self.specs[c] for c in columns if c in self.specs and data.can_follow(c, self.specs[c])}
        lacking = [column for column in columns if column not in usable]
        self.specs = usable | selection.choose(data, lacking, self.tuned, settings.extensions, rng)
        return self.specs
