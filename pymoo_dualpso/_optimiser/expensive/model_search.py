"""The state of an `expensive()` run, and how it chooses the next positions to evaluate."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..._base.geometry.neighbours import spread_out
from ..._base.geometry.space import Space
from ..._base.threads import one_thread
from ..surrogates.fitting import Fitter
from ..surrogates.specs import Data, Formulas
from ..surrogates.surrogate import Surrogate
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from . import acquisition, noise
from .candidates import candidates, search_models
from .training import TrainingSet, best_positions

ORIGINS = ("sample", "models", "scouts", "exploration", "other", "repeats", "noise check")
# The origin of each kind of point named above. These are negative, unlike the origins of the particles' moves.
# A point that a particle has made, as in a journal of the default, counts as OTHER. Only stored runs have SCOUT.
SAMPLE, MODELS, SCOUT, SPACE_FILLING, OTHER, REPEAT, CHECK = range(-1, -1 - len(ORIGINS), -1)

# All of these were tuned on the problems of `curves` and their like.
_LEAST_POINTS = 10  # The first surrogates need this many points, or the number of variables plus 2 if that is less.
_SAME = 1e-6  # A candidate this close to a known point would teach nothing.
_ENOUGH_FOR_NOISE = 24  # A check for noise is made only once there are this many results.
_MOST_REPEATED = 100  # Under noise, this many of the best designs are candidates for a repeated evaluation.
_CHOICES = 20  # Each space-filling point is chosen from this many random points.


@dataclass(frozen=True)
class Domain:
    """Where to search. `valid` repairs positions, and drops the positions that must not be evaluated."""

    space: Space
    pending: np.ndarray
    valid: Callable[[np.ndarray], np.ndarray]
    formulas: Formulas | None


@dataclass
class ModelSearch:
    """Chooses positions to evaluate, using surrogates that are fitted to the `training` set.

    `origins` has an entry for each result. `last_swarm` holds the best positions that the previous
    search on the surrogates found.
    """

    training: TrainingSet | None = None
    last_swarm: np.ndarray | None = None
    origins: list[int] = field(default_factory=list)
    fitter: Fitter = field(default_factory=Fitter)
    is_estimated: bool = False  # Whether the estimates of the noisy designs take all results so far into account.
    has_checked: bool = False  # Whether the run's one check for noise has been proposed.

    def learn(self, batch: Batch, origins: np.ndarray | None, *, noisy: bool = False) -> None:
        """Add a batch to the training set. `origins` is None for points that do not count as new results."""
        self.training = TrainingSet.of(batch) if self.training is None else self.training
        self.training.add(batch, noisy=noisy)
        self.is_estimated = False
        if origins is not None:
            self.has_checked |= CHECK in origins  # The check may come from the journal of an earlier call.
            self.origins += np.where(origins >= 0, OTHER, origins).tolist()

    def shows_noise(self, batch: Batch) -> bool:
        """Return whether a point of the batch repeats a known position but has different values."""
        if self.training is None:
            return False
        rows, places = np.nonzero(cdist(batch.U, self.training.U, "chebyshev") < noise.CLOSE)
        if len(rows) == 0:
            return False
        known, now = self.training.Y[:, :-1], TrainingSet.of(batch).Y[:, :-1]
        # An equality that most points meet has no usual size but its tolerance.
        least = self.training.tolerance * (np.arange(known.shape[1]) >= self.training.n_obj + self.training.n_ieq)
        return noise.differ(known, known[places], now[rows], least)

    def points_at(self, U: np.ndarray) -> np.ndarray:
        """Return the individual that was evaluated at each of the known positions `U`."""
        assert self.training is not None
        return self.training.individuals[cdist(U, self.training.U).argmin(axis=1)]

    @one_thread()
    def estimates(
        self, space: Space, best: np.ndarray, parts: frozenset[str], exact: list[int]
    ) -> tuple[list[list], noise.Estimates] | None:
        """Return the evaluated individuals grouped by design, and the noise-free estimates of each design.

        `best` is as in `TrainingSet.data`. The `exact` columns come from formulas, and get no estimate. Return None if
        no surrogate can be fitted yet, or if no result has arrived since the last estimates.
        """
        known = self.training
        if known is None or not self.can_model or self.is_estimated:
            return None
        self.is_estimated = True
        groups = defaultdict(list)
        for row in np.flatnonzero(known.Y[:, -1] != 1):
            groups[known.U[row].tobytes()].append(row)
        if not groups:
            return None
        data = known.data(space, best, noisy=True)
        data.Y[:, exact] = np.nan
        models = self._fitted(data, parts, np.random.default_rng(len(known)))
        estimates = noise.estimated(models, known.U[[rows[0] for rows in groups.values()]], known.n_ieq)
        return [known.individuals[rows].tolist() for rows in groups.values()], estimates

    def moved(self, encode: Callable[[np.ndarray], np.ndarray]) -> "ModelSearch":
        """Return this search adapted to new bounds. `encode` gives the individuals' positions in the new unit cube."""
        training = self.training and replace(self.training, U=encode(self.training.individuals))
        return ModelSearch(training or None, origins=self.origins, has_checked=self.has_checked)

    @staticmethod
    def points_needed(d: int) -> int:
        return min(d + 2, _LEAST_POINTS)

    @property
    def can_model(self) -> bool:
        known = self.training
        return known is not None and len(known) >= self.points_needed(known.U.shape[1]) and known.n_with_values >= 2

    def explore(self, n: int, pending: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
        """Return `n` space-filling positions, far from all evaluated and `pending` positions."""
        known = pending if self.training is None else np.vstack([pending, self.training.U])
        choices = space.encode(space.sample(_CHOICES * n, rng))
        return choices[spread_out(choices, known, n)]

    @one_thread()
    def plan(
        self, n: int, domain: Domain, swarms: Swarms, settings: Settings, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """Fit the surrogates, search them, and return up to `n` positions to evaluate, in a dict by origin.

        The picks allow for what the domain's pending points are expected to add to the front.
        """
        assert self.training is not None
        space, pending = domain.space, domain.pending
        data = replace(
            self.training.data(space, best_positions(swarms), noisy=settings.noisy), formulas=domain.formulas
        )
        models = self._fitted(data, settings.extensions, rng)
        found = search_models(
            models, swarms, pending[:0] if self.last_swarm is None else self.last_swarm, settings, rng
        )
        self.last_swarm = np.vstack([found.survivors.points.U, found.infeasible_repository.U])
        check = pending[:0]
        if not (settings.noisy or self.has_checked) and len(data.U) >= _ENOUGH_FOR_NOISE:
            check = noise.point_to_check_noise(models, swarms.survivors.points.U)
            n, self.has_checked = n - len(check), len(check) > 0

        new = self._untried(candidates(swarms, self.last_swarm, space, rng), domain)
        again = swarms.survivors.points.U[:_MOST_REPEATED] if settings.noisy else pending[:0]
        U = np.vstack([pending, again, new])
        if len(U) == len(pending):
            return {CHECK: check}
        forecast = models.forecast(U, acquisition.standard_normals(data.n_obj, rng))
        picks = acquisition.best(forecast, len(pending), swarms.survivors.front.F, data.known_objectives, n, rng)
        is_repeat = np.array(picks) < len(pending) + len(again)
        return {MODELS: U[picks][~is_repeat], REPEAT: U[picks][is_repeat], CHECK: check}

    def _untried(self, U: np.ndarray, domain: Domain) -> np.ndarray:
        """Make the positions `U` valid, and return those that are neither evaluated nor pending, each once."""
        assert self.training is not None
        U = np.unique(domain.valid(domain.space.on_grid(U)), axis=0)
        return U[cdist(U, np.vstack([self.training.U, domain.pending])).min(axis=1) > _SAME]

    def _fitted(self, data: Data, parts: frozenset[str], rng: np.random.Generator) -> Surrogate:
        assert self.training is not None
        return self.fitter.fit(data, len(self.origins), self.training.tolerance, parts, rng)
