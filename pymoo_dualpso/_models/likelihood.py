"""A length, a warp and the noise for each input of one function, by maximum likelihood."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .kriging import LEAST_NUGGET, Kernel, Kriging, n_terms, warped

_STEPS = 20
_LOG_SCALES = (-6.0, 4.5)
_MOST_WARP = 30.0
_SCALE_SPREAD = 2.0  # The prior deviations of a scale's logarithm, ...
_WARP_SPREAD = 1.5  # ... and of a warp, whose prior has heavy tails.
_WARP_STEP = 1e-4


def fitted(start: Kernel, Z: np.ndarray, y: np.ndarray) -> Kernel:
    """The kernel, improved from `start` for the values `y` at the inputs `Z`."""
    d = Z.shape[1]
    y = (y - y.mean()) / (y.std() or 1)

    def kernel_of(p: np.ndarray) -> Kernel:
        return replace(start, scales=np.exp(p[:d]), warps=p[d:-1].copy(), nugget=float(np.exp(3 * p[-1])))

    def cost(p: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = _misfit(kernel_of(p), Z, y)
        slope[-1] *= 3
        from_usual = (p[:d] + np.log(d) / 2) / _SCALE_SPREAD
        warps = p[d:-1] / _WARP_SPREAD
        slope[:d] += from_usual / _SCALE_SPREAD
        slope[d:-1] += 2 * warps / (1 + warps**2) / _WARP_SPREAD
        return (value + (from_usual**2).sum() / 2 + np.log1p(warps**2).sum()) / len(y), slope / len(y)

    first = np.concatenate([np.log(start.scales), start.warps, [np.log(start.nugget) / 3]])
    bounds = [_LOG_SCALES] * d + [(-_MOST_WARP, _MOST_WARP)] * d + [(np.log(LEAST_NUGGET) / 3, 0)]
    found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _STEPS, "ftol": 1e-4})
    return kernel_of(found.x)


def _misfit(kernel: Kernel, Z: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the restricted log-likelihood at the best variance, and its slopes by log scales, warps and log nugget."""
    model = Kriging(Z, kernel)
    weights = model.precision @ y
    energy = max(y @ weights, 1e-12)
    freedom = max(len(y) - n_terms(kernel.trend, Z.shape[1]), 1)
    by_entry = model.precision - freedom / energy * np.outer(weights, weights)

    r = model.r
    pull = by_entry * np.exp(-r) * (1 if kernel.is_rough else (1 + r) / 3)
    by_centre = pull @ model.centres - pull.sum(axis=1)[:, None] * model.centres
    bend = (warped(Z, kernel.warps + _WARP_STEP) - warped(Z, kernel.warps - _WARP_STEP)) / (2 * _WARP_STEP)
    slopes = [
        (by_centre * model.centres).sum(axis=0),
        (by_centre * bend).sum(axis=0) * kernel.scales,
        [by_entry.trace() * kernel.nugget / 2],
    ]
    return freedom / 2 * np.log(energy) + model.half_log_determinant, np.concatenate(slopes)
