"""Kriging: a polynomial trend plus a Gaussian process, for any number of functions known at the same points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cholesky, qr, solve_triangular
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

CONSTANT, LINEAR, SQUARES, QUADRATIC = range(4)  # The trends.
LEAST_NUGGET = 1e-10
# The inverse of the prior standard deviation of the trend's coefficients. This weak prior keeps the fit defined when
# there are too few points.
_VAGUE = 1e-5


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Matérn covariance of smoothness 5/2, or 3/2 if `is_rough`, together with the kind of `trend`.

    Each input has a scale, which is the inverse of its length scale, and a warp, which stretches one end of its range.
    `nugget` is the noise variance as a fraction of the process variance.
    """

    trend: int
    scales: np.ndarray
    warps: np.ndarray
    nugget: float = LEAST_NUGGET
    is_rough: bool = False

    @property
    def key(self) -> tuple[object, ...]:
        return tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in vars(self).values())

    def stretched(self, Z: np.ndarray) -> np.ndarray:
        """Return the inputs `Z` warped and scaled, in the coordinates in which the kernel measures distances."""
        return self.scales * (warped(Z, self.warps) if self.warps.any() else Z - 0.5)

    def correlation(self, r: np.ndarray) -> np.ndarray:
        return (1 + r if self.is_rough else 1 + r * (1 + r / 3)) * np.exp(-r)


def warped(Z: np.ndarray, warps: np.ndarray) -> np.ndarray:
    """Warp each column of `Z` by an exponential curve that takes [0, 1] to [-1/2, 1/2]. A warp of 0 is linear."""
    warps = np.where(np.abs(warps) < 1e-6, 1e-6, warps)
    return np.expm1(warps * Z.clip(-0.5, 1.5)) / np.expm1(warps) - 0.5


def n_terms(trend: int, d: int) -> int:
    return (1, d + 1, 2 * d + 1, (d + 1) * (d + 2) // 2)[trend]


def terms(Z: np.ndarray, trend: int) -> np.ndarray:
    """The trend's monomials at each point."""
    Z = Z - 0.5
    parts = [np.ones((len(Z), 1)), Z, Z**2][: trend + 1]
    if trend == QUADRATIC:
        i, j = np.triu_indices(Z.shape[1], 1)
        parts.append(Z[:, i] * Z[:, j])
    return np.concatenate(parts, axis=1)


class Kriging:
    """The matrix factorisations for fitting and predicting with one kernel, at training inputs `Z`.

    The inputs should lie mostly within the unit cube. The factorisations do not depend on the function's values.
    """

    def __init__(self, Z: np.ndarray, kernel: Kernel) -> None:
        self.kernel = kernel
        self.centres = kernel.stretched(Z)
        self.r = cdist(self.centres, self.centres)
        root = _cholesky(kernel.correlation(self.r), kernel.nugget)
        self.whiten = dtrtri(root, lower=1)[0]
        basis = self.whiten @ terms(Z, kernel.trend)
        Q, self.R = qr(np.vstack([basis, _VAGUE * np.eye(basis.shape[1])]), mode="economic", check_finite=False)
        self.Q = Q[: len(Z)]
        self.half_log_determinant = np.log(root.diagonal()).sum() + np.log(np.abs(self.R.diagonal())).sum()

    @cached_property
    def _precision_root(self) -> np.ndarray:
        along = self.Q.T @ self.whiten
        return np.vstack([self.whiten - self.Q @ along, _VAGUE * solve_triangular(self.R, along, check_finite=False)])

    @cached_property
    def precision(self) -> np.ndarray:
        """The matrix that turns a function's values into the weights of the Gaussian process."""
        return self._precision_root.T @ self._precision_root

    @cached_property
    def left_out_variance(self) -> np.ndarray:
        """At each point, the variance of a prediction from all the other points, relative to the process variance.

        It is the inverse of the diagonal of `precision`.
        """
        return 1 / np.maximum(np.square(self._precision_root).sum(axis=0), 1e-300)

    def fit(self, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gaussian process's weights and the trend's coefficients, for each column of `Y`."""
        white = self.whiten @ Y
        along = self.Q.T @ white
        return self.whiten.T @ (white - self.Q @ along), solve_triangular(self.R, along, check_finite=False)

    def left_out_errors(self, Y: np.ndarray) -> np.ndarray:
        """Each value minus its prediction from all the others (Rippa, 1999)."""
        return self.fit(Y)[0] * self.left_out_variance[:, None]

    def features(self, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the correlations and monomials at `Z`, which multiply the weights and coefficients from `fit`."""
        return self.kernel.correlation(cdist(self.kernel.stretched(Z), self.centres)), terms(Z, self.kernel.trend)

    def predict(self, y: np.ndarray, Z: np.ndarray) -> np.ndarray:
        """Fit the training values `y`, and return the predictions at `Z`."""
        weights, coefficients = self.fit(y)
        correlations, monomials = self.features(Z)
        return correlations @ weights + monomials @ coefficients

    def variance(self, correlations: np.ndarray, monomials: np.ndarray) -> np.ndarray:
        """Return the prediction variance for these `features`, noise included, relative to the process variance."""
        white = correlations @ self.whiten.T
        unexplained = solve_triangular(self.R, monomials.T, trans="T", check_finite=False).T - white @ self.Q
        return np.maximum(1 - (white**2).sum(axis=1), 0) + (unexplained**2).sum(axis=1) + self.kernel.nugget


def _cholesky(K: np.ndarray, nugget: float) -> np.ndarray:
    """Return the Cholesky factor of `K` plus the nugget. If rounding makes that indefinite, raise the nugget."""
    while True:
        try:
            return cholesky(K + nugget * np.eye(len(K)), lower=True, check_finite=False)
        except LinAlgError:
            if nugget > 1:
                raise
            nugget *= 100
