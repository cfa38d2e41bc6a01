"""What a run on models remembers, and how it shares a batch between the models and the swarms' ordinary moves."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._geometry.neighbours import spread_out
from .._geometry.space import Space
from .._models import selection
from .._models.kriging import distances
from .._models.recipes import Data, Recipe
from .._models.surrogate import Surrogate
from .._swarms.batch import Batch
from .._swarms.settings import Settings
from .._swarms.swarms import Swarms
from . import picking
from .archive import Archive
from .candidates import candidates, search_models
from .threads import one_thread

ORIGINS = ("sample", "models", "scouting", "exploration", "ordinary moves")
SAMPLE, MODELS, SCOUTING, EXPLORATION, ORDINARY = range(len(ORIGINS))

_GROWTH = 1.2  # The recipes are chosen again whenever the evaluations have grown by this factor.
_MOST_CONSTRAINTS = 40
_SAME = 1e-6  # A candidate this close to a known point would teach nothing.
_MEMORY = 0.97  # For each evaluation.
_PRIOR_TRIES = 2
_PRIOR_RATES = {MODELS: 1.0, ORDINARY: 0.15}
_MOST_ORDINARY = 0.5
_MOST_SAFE = 0.7  # The part of the picks that avoid risk when all of the latest have failed.
_SCOUTING = 0.4  # Of the models' picks, while nothing is feasible.
_CHOICES = 20  # Random points for each one that explores.


@dataclass
class Planner:
    """`pending` are the positions that were asked for and not told yet. `origins` and `successes` cover all told."""

    pending: np.ndarray
    pending_origins: np.ndarray
    last_swarm: np.ndarray
    archive: Archive | None = None
    n_asked: int = 0
    origins: list[int] = field(default_factory=list)
    successes: list[bool] = field(default_factory=list)
    recipes: dict[int, Recipe] = field(default_factory=dict)
    tuned: dict[str, Recipe] = field(default_factory=dict)
    chosen_at: int = 0

    @classmethod
    def start(cls, d: int) -> "Planner":
        return cls(np.zeros((0, d)), np.zeros(0, dtype=int), np.zeros((0, d)))

    # ---- Keeping track ----

    def note_asked(self, U: np.ndarray, origin: int) -> None:
        self.pending = np.vstack([self.pending, U])
        self.pending_origins = np.append(self.pending_origins, np.full(len(U), origin))
        self.n_asked += len(U)

    def abandon_pending(self) -> None:
        self.n_asked -= len(self.pending)
        self.pending = self.pending[:0]
        self.pending_origins = self.pending_origins[:0]

    def keep(self, batch: Batch) -> None:
        self.archive = Archive.empty(batch) if self.archive is None else self.archive
        self.archive.add(batch)

    def learn(self, batch: Batch, asked_at: np.ndarray, swarms: Swarms) -> None:
        """Take a batch that the `swarms` have absorbed. A point is a success if it is now among their best."""
        self.keep(batch)
        best = set(swarms.pool.points.individuals[: max(swarms.pool.n_front, 2)].tolist())
        for individual, u in zip(batch.individuals, asked_at, strict=True):
            match = np.flatnonzero((self.pending == u).all(axis=1))[:1]
            self.origins.append(int(self.pending_origins[match[0]]) if len(match) else SAMPLE)
            self.successes.append(individual in best)
            self.pending = np.delete(self.pending, match, axis=0)
            self.pending_origins = np.delete(self.pending_origins, match)

    def moved(self, encode: Callable[[np.ndarray], np.ndarray], d: int) -> "Planner":
        """The planner for a space with other bounds. `encode` gives individuals' positions, NaN where there is none."""
        planner = Planner.start(d)
        planner.n_asked = self.n_asked
        planner.origins = self.origins
        planner.successes = self.successes
        if self.archive is not None:
            planner.archive = self.archive.at(encode(self.archive.individuals))
        return planner

    # ---- Planning ----

    @property
    def can_model(self) -> bool:
        """Whether the points are enough for a plane, and some of them have values."""
        archive = self.archive
        return archive is not None and len(archive) >= archive.U.shape[1] + 2 and archive.n_with_values >= 2

    def n_ordinary(self, n: int, rng: np.random.Generator) -> int:
        """How many of `n` points the ordinary moves make: the more, the less the models' picks have succeeded."""
        ordinary, models = self._success_rate(ORDINARY) ** 2, self._success_rate(MODELS) ** 2
        return int(n * min(ordinary / (ordinary + models), _MOST_ORDINARY) + rng.random())

    def explore(self, n: int, space: Space, rng: np.random.Generator) -> np.ndarray:
        """Positions far from all known ones."""
        known = self.pending if self.archive is None else np.vstack([self.pending, self.archive.U])
        choices = space.encode(space.sample(_CHOICES * n, rng))
        return choices[spread_out(choices, known, n)]

    @one_thread()
    def plan(
        self,
        n: int,
        space: Space,
        swarms: Swarms,
        settings: Settings,
        repaired: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
    ) -> dict[int, np.ndarray]:
        """Up to `n` positions that the models promise much of, by their origin."""
        assert self.archive is not None
        data = self.archive.data(space, swarms)
        surrogate = Surrogate(data, self._recipes(data, settings, rng), self.archive.tolerance, rng)
        found = search_models(surrogate, swarms, self.last_swarm, settings, rng)
        self.last_swarm = np.vstack([found.pool.points.U, found.infeasible_repository.U])

        U = repaired(space.on_grid(candidates(swarms, self.last_swarm, rng)))
        is_new = distances(U, np.vstack([self.archive.U, self.pending])).min(axis=1) > _SAME
        U = np.vstack([self.pending, np.unique(U[is_new], axis=0)])
        if len(U) == len(self.pending):
            return {}
        forecast = surrogate.forecast(U, picking.standard_normals(data.n_obj, rng))

        front = swarms.pool.front.F
        known = data.known_objectives
        scouts = len(front) == 0 and len(known) > 0 and "scouts" in settings.extensions
        n_scouting = int(n * _SCOUTING + rng.random()) if scouts else 0
        n_safe = int((n - n_scouting) * _MOST_SAFE * (1 - self._success_rate(MODELS)) + rng.random())
        picks = picking.best(forecast, len(self.pending), front, known, np.arange(n - n_scouting) < n_safe, rng)
        bold = picking.best(
            forecast.unconstrained(), len(self.pending), known, known, np.zeros(n_scouting, dtype=bool), rng
        )
        return {MODELS: U[picks], SCOUTING: U[[pick for pick in bold if pick not in picks]]}

    def _success_rate(self, origin: int) -> float:
        weights = _MEMORY ** np.arange(len(self.origins))[::-1] * (np.array(self.origins) == origin)
        return float(weights @ self.successes + _PRIOR_TRIES * _PRIOR_RATES[origin]) / (weights.sum() + _PRIOR_TRIES)

    def _recipes(self, data: Data, settings: Settings, rng: np.random.Generator) -> dict[int, Recipe]:
        columns = data.worth_modelling(_MOST_CONSTRAINTS)
        if len(self.origins) >= _GROWTH * self.chosen_at:
            self.recipes = {}
            self.chosen_at = len(self.origins)
        usable = {c: self.recipes[c] for c in columns if c in self.recipes and data.can_follow(c, self.recipes[c])}
        lacking = [column for column in columns if column not in usable]
        self.recipes = usable | selection.choose(data, lacking, self.tuned, settings.extensions, rng)
        return self.recipes
