"""The distribution of an evolution strategy with covariance matrix adaptation (Hansen and Ostermeier, 2001).

The update has the usual learning rates and negative weights, and takes any number of samples. We do not use pycma,
because its state cannot be stored as plain data, and it draws from a random generator of its own.
"""

from dataclasses import dataclass

import numpy as np

_LEARNING_FACTOR = 1.5  # The covariance's usual learning rates are multiplied by this factor (tuned).


@dataclass
class Gaussian:
    """The normal distribution ``mean + sigma * N(0, C)``.

    `paths` holds the two evolution paths, which are fading sums of the mean's steps: one for `sigma`, and one for `C`.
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
