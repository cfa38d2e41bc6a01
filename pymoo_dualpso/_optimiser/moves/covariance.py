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
_LEARNING_FACTOR = 1.5  # The tutorial's learning rates c_1 and c_mu are multiplied by this factor.


@dataclass
class Gaussian:
    """The normal distribution ``mean + sigma * N(0, C)``. The rows of `paths` are the evolution paths p_sigma and p_c.

    Names and equation numbers are those of Hansen's "The CMA Evolution Strategy: A Tutorial" (arXiv 1604.00772). We
    leave out its h_sigma and its bound on the negative weights in eq. 51. Comments mark the other departures.

    We do not use pycma, because its state cannot be stored as plain data, and it draws from a random generator of its
    own.
    """

    mean: np.ndarray
    sigma: float
    C: np.ndarray
    paths: np.ndarray

    @classmethod
    def around(cls, mean: np.ndarray, deviations: np.ndarray) -> "Gaussian":
        return cls(mean, 1.0, np.diag(deviations**2), np.zeros((2, len(mean))))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        B, D = self._eigendecomposition()
        z = rng.normal(size=(count, len(D)))  # eq. 38
        return self.mean + self.sigma * (z * D) @ B.T  # eqs. 39 and 40

    def update(self, x: np.ndarray) -> None:
        """Move the distribution toward the better half of any number of samples `x`, which are ordered best first."""
        lambda_, n = x.shape
        p_sigma, p_c = self.paths
        B, D = self._eigendecomposition()
        C_inverse_root = B / D @ B.T

        # The weights and the learning rates.
        w_prime = np.log((lambda_ + 1) / 2) - np.log(np.arange(1, lambda_ + 1))  # eq. 49
        w_positive = w_prime.clip(min=0)
        w_positive /= w_positive.sum()  # eq. 53
        mu_eff = 1 / (w_positive**2).sum()
        c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # eq. 55
        d_sigma = 1 + c_sigma + 2 * max(np.sqrt((mu_eff - 1) / (n + 1)) - 1, 0)  # eq. 55
        c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # eq. 56
        c_1 = _LEARNING_FACTOR * 2 / ((n + 1.3) ** 2 + mu_eff)  # eq. 57 with alpha_cov = 2
        c_mu = _LEARNING_FACTOR * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)  # eq. 58 with 1.75 for 2
        c_mu = min((1 - c_1) / 2, c_mu)  # The limit is half of that in eq. 58.
        alpha_mu = 1 + c_1 / c_mu  # eq. 50
        alpha_pos_def = (1 - c_1 - c_mu) / (n * c_mu)  # eq. 52
        w_negative = w_prime.clip(max=0)
        w_negative *= min(alpha_mu, alpha_pos_def) / -w_negative.sum()  # eq. 53

        # Unlike the tutorial, we shorten long steps, because a bound or a repair may have moved a sample far.
        y = (x - self.mean) / self.sigma
        full_length = np.linalg.norm(y @ C_inverse_root, axis=1) + 1e-12
        length = np.minimum(full_length, np.sqrt(n) + 2)
        y *= (length / full_length)[:, None]

        # Selection and recombination.
        y_w = w_positive @ y  # eq. 41
        self.mean = self.mean + self.sigma * y_w  # eq. 42 with c_m = 1

        # Step-size control.
        p_sigma = (1 - c_sigma) * p_sigma + np.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * (C_inverse_root @ y_w)  # eq. 43
        chi_n = np.sqrt(n - 0.5)  # This approximates the expected length of a sample from N(0, I).
        self.sigma *= np.exp(min(c_sigma / d_sigma * (np.linalg.norm(p_sigma) / chi_n - 1), 0.5))  # eq. 44 with a cap

        # Covariance matrix adaptation.
        p_c = (1 - c_c) * p_c + np.sqrt(c_c * (2 - c_c) * mu_eff) * y_w  # eq. 45
        w_circle = w_positive + w_negative * n / length**2  # eq. 46
        rank_one = np.outer(p_c, p_c)
        rank_mu = y.T * w_circle @ y
        w_sum = 1 + w_negative.sum()
        self.C = (1 - c_1 - c_mu * w_sum) * self.C + c_1 * rank_one + c_mu * rank_mu  # eq. 47
        self.paths = np.array([p_sigma, p_c])

    def _eigendecomposition(self) -> tuple[np.ndarray, np.ndarray]:
        """Return B, whose columns are the principal axes of `C`, and D, the standard deviations along these axes."""
        variances, B = np.linalg.eigh(self.C)
        return B, np.sqrt(variances.clip(1e-14 * variances[-1]))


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
            self.rest_until = _REST * swarms.n_points if self.n_runs > 1 else 0.0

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
