"""An evolution strategy (CMA-ES) that minimises one sum of the objectives. The other moves spread what it finds.

The strategy keeps no elite, so it follows the overall shape of a rippled landscape, and it learns the direction of a
valley. Its first run starts from the best parent. Later runs wait until the search stalls, and start from the whole
box.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._base.geometry.points import Points
from ..._base.geometry.scaling import extent
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .move import DirectMove, MoveContext

# All of these were tuned.
_MOST_VARIABLES = 60
_MOST_WITHOUT_STALL = 20  # With more variables, a run costs so much that even the first run waits for a stall.
_LEAST_WAIT = 15  # The first run waits for at least this many generations.
_WAIT = 1 / 6  # With d variables, the first run waits at least this times d**2 generations: its cost grows as d**2.
_REST = 1.5  # After a run from the whole box, the next waits until the evaluations have grown by this factor.
_NEAR_PARENTS = 20  # The first run takes its standard deviations from this many of the best parents.
_DEVIATIONS = (0.01, 0.3)  # The limits on the first run's standard deviations.
_WHOLE_BOX = 0.2  # The standard deviation at the start of a later run.
_LEAST_SAMPLES = 16  # The distribution is updated once this many samples have been evaluated.
_FLAT_UPDATES = 6  # A run ends once its level has been flat for this many updates.
_FLAT = 1e-3  # Levels are flat if they differ by less than this part of the front's range.
_PATIENCE = 30  # A run also ends once this many updates have not lowered its level.
_CONSTRAINED = 3  # Every third run ranks its samples by violation first. The other runs ignore the constraints.
_LEARNING_FACTOR = 1.5  # The covariance's usual learning rates are multiplied by this factor.


@dataclass
class Gaussian:
    """The normal distribution ``mean + sigma * N(0, C)``.

    `paths` holds the two evolution paths, which are fading sums of the mean's steps: one for `sigma`, and one for `C`.

    The update (Hansen and Ostermeier, 2001) has the usual learning rates and negative weights, and takes any number of
    samples. We do not use pycma, because its state cannot be stored as plain data, and it draws from a random generator
    of its own.
    """

    mean: np.ndarray
    sigma: float
    C: np.ndarray
    paths: np.ndarray

    @classmethod
    def around(cls, mean: np.ndarray, deviations: np.ndarray) -> "Gaussian":
        return cls(mean, 1.0, np.diag(deviations**2), np.zeros((2, len(mean))))

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        lengths, axes = self._axes()
        return self.mean + self.sigma * (rng.normal(size=(n, len(axes))) * lengths) @ axes.T

    def update(self, U: np.ndarray) -> None:
        """Move the distribution toward the better half of the samples `U`, which are ordered best first."""
        n, d = U.shape
        lengths, axes = self._axes()
        whiten = axes / lengths @ axes.T
        Y = (U - self.mean) / self.sigma
        size = np.linalg.norm(Y @ whiten, axis=1) + 1e-12
        usual = np.minimum(size, np.sqrt(d) + 2)
        Y *= (usual / size)[:, None]  # A bound or a repair may have moved a sample far.

        preference = np.log((n + 1) / 2) - np.log(np.arange(1, n + 1))
        good, bad = preference.clip(0), preference.clip(max=0)
        good /= good.sum()
        mu = 1 / (good**2).sum()
        c_sigma, c_c = (mu + 2) / (d + mu + 5), (4 + mu / d) / (d + 4 + 2 * mu / d)
        c_1 = _LEARNING_FACTOR * 2 / ((d + 1.3) ** 2 + mu)
        c_mu = min((1 - c_1) / 2, _LEARNING_FACTOR * 2 * (mu - 1.75 + 1 / mu) / ((d + 2) ** 2 + mu))
        bad *= min(1 + c_1 / c_mu, (1 - c_1 - c_mu) / (d * c_mu)) / -bad.sum()

        step, rates = good @ Y, np.array([[c_sigma], [c_c]])
        self.mean = self.mean + self.sigma * step
        self.paths = (1 - rates) * self.paths + np.sqrt(rates * (2 - rates) * mu) * [whiten @ step, step]
        rank_mu = Y.T * (good + bad * d / usual**2) @ Y
        self.C = (1 - c_1 - c_mu * (1 + bad.sum())) * self.C + c_1 * np.outer(*self.paths[[1, 1]]) + c_mu * rank_mu
        damping = 1 + c_sigma + 2 * max(np.sqrt((mu - 1) / (d + 1)) - 1, 0)
        self.sigma *= np.exp(min(c_sigma / damping * (np.linalg.norm(self.paths[0]) / np.sqrt(d - 0.5) - 1), 0.5))

    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard deviations along the principal axes of `C`, and a matrix with these axes as columns."""
        variances, axes = np.linalg.eigh(self.C)
        return np.sqrt(variances.clip(1e-14 * variances[-1])), axes


@dataclass
class Covariance(DirectMove):
    """Samples from `gaussian` during a run, which minimises the sum of the objectives times `weights`.

    `gaussian` is None between runs. `levels` holds the run's level at each of the latest updates, which is the weighted
    sum of the sample that ranks a quarter of the way down. No run starts before `rest_until` evaluations.
    """

    name = "covariance"
    weight = 10
    is_always_usable = False

    gaussian: Gaussian | None = None
    weights: np.ndarray | None = None
    samples: list[np.ndarray] = field(default_factory=list)  # Each row is a violation, a sum and a position.
    levels: list[float] = field(default_factory=list)
    n_runs: int = 0
    rest_until: float = 0

    def is_usable(self, context: MoveContext) -> bool:
        d = len(context.space.step)
        first_at = max(_LEAST_WAIT, _WAIT * d**2) * context.settings.pop_size
        is_first_run = self.n_runs == 0 and d <= _MOST_WITHOUT_STALL
        is_due = context.swarms.n_points >= max(first_at, self.rest_until) and (is_first_run or context.is_stalled)
        fits = context.has_slopes and 1 < d <= _MOST_VARIABLES
        return super().is_usable(context) and fits and (self.gaussian is not None or is_due)

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        self.gaussian = self.gaussian or self._begin(context)
        return self.gaussian.sample(len(particle), context.rng)

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms, settings: Settings) -> None:
        if self.gaussian is None or self.weights is None or not own.any():
            return
        sums = copies.F[own] @ self.weights
        self.samples.append(np.column_stack([copies.violation[own], sums, copies.U[own]]))
        if sum(map(len, self.samples)) < _LEAST_SAMPLES:
            return
        rows, self.samples = np.vstack(self.samples), []
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0] if self.n_runs % _CONSTRAINED == 0 else np.zeros(len(rows))))]
        self.gaussian.update(rows[:, 2:])

        levels = self.levels = [*self.levels[-_PATIENCE:], float(rows[len(rows) // 4, 1])]
        least_change = _FLAT * self.weights @ _ranges(swarms)
        is_flat = len(levels) >= _FLAT_UPDATES and np.ptp(levels[-_FLAT_UPDATES:]) < least_change
        is_stuck = len(levels) > _PATIENCE and np.median(levels[-8:]) >= np.median(levels[:8])
        if is_flat or is_stuck:
            self.gaussian, self.levels = None, []
            self.rest_until = _REST * swarms.n_points * (self.n_runs > 1)

    def _begin(self, context: MoveContext) -> Gaussian:
        parents, d = context.parents, len(context.space.step)
        self.weights = 1 / _ranges(context.swarms)
        self.n_runs += 1
        if self.n_runs > 1:
            return Gaussian.around(context.rng.uniform(0.3, 0.7, d), np.full(d, _WHOLE_BOX))
        sums = np.concatenate([parents.main.F, parents.scouts.F]) @ self.weights
        best = parents.U[sums.argsort()[:_NEAR_PARENTS]]
        return Gaussian.around(best[0], best.std(axis=0).clip(*_DEVIATIONS))


def _ranges(swarms: Swarms) -> np.ndarray:
    """Return each objective's range over R_F, or over all survivors if R_F has fewer than three members."""
    survivors = swarms.survivors
    return extent(survivors.front.F if survivors.n_front > 2 else survivors.points.F)[1]
