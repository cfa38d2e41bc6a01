"""Tuning one function's kernel by maximum likelihood: each input's length scale and warp, and the noise."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .kriging import LEAST_NUGGET, Kernel, Kriging, n_terms, warped

# All of these were tuned.
_STEPS = 8  # More steps fit the results more closely, but give worse fronts.
_LOG_SCALES = (-6.0, 4.5)
_MOST_WARP = 30.0
_SCALE_SPREAD = 2.0  # The standard deviation of the prior on the logarithm of a scale.
_WARP_SPREAD = 1.5  # The width of the heavy-tailed prior on a warp.
_NUGGETS = np.geomspace(LEAST_NUGGET, 100, 13)
# In results that are said to be noisy, noise below this part of the values' spread is this much less likely.
_LITTLE_NOISE, _WITHOUT_NOISE = 0.03, 0.03
_WARP_STEP = 1e-4


def fitted(start: Kernel, Z: np.ndarray, y: np.ndarray) -> Kernel:
    """Return a kernel tuned to the values `y` at the inputs `Z`, by a few L-BFGS-B steps from the kernel `start`.

    The steps maximise the likelihood times priors on the scales and the warps.
    """
    d = Z.shape[1]
    y = (y - y.mean()) / (y.std() or 1)

    def kernel_of(p: np.ndarray) -> Kernel:
        """`p` holds the log scales, the warps, and a third of the log nugget, which evens out their steps."""
        return replace(start, scales=np.exp(p[:d]), warps=p[d:-1].copy(), nugget=float(np.exp(3 * p[-1])))

    def cost(p: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = _misfit(kernel_of(p), Z, y)
        scales, warps = (p[:d] + np.log(d) / 2) / _SCALE_SPREAD, p[d:-1] / _WARP_SPREAD
        value += (scales**2).sum() / 2 + np.log1p(warps**2).sum()
        slope[:d] += scales / _SCALE_SPREAD
        slope[d:-1] += 2 * warps / (1 + warps**2) / _WARP_SPREAD
        slope[-1] *= 3
        return value / len(y), slope / len(y)

    first = np.concatenate([np.log(start.scales), start.warps, [np.log(start.nugget) / 3]])
    bounds = [_LOG_SCALES] * d + [(-_MOST_WARP, _MOST_WARP)] * d + [(np.log(LEAST_NUGGET) / 3, 0)]
    options = {"maxfun": _STEPS, "ftol": 1e-4}
    found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return kernel_of(found.x)


def with_likely_noise(kernel: Kernel, Z: np.ndarray, y: np.ndarray) -> Kernel:
    """Return the kernel with the nugget that gives the posterior mean of the noise variance.

    A few results are often explained about equally well with and without noise. The best fit may then find none, and
    would make every estimate look exact. So we average over the nuggets, with a prior that expects some noise.
    """
    y = (y - y.mean()) / (y.std() or 1)
    freedom = max(len(y) - n_terms(kernel.trend, Z.shape[1]), 1)
    variances, misfits = np.zeros((2, len(_NUGGETS)))
    for i, nugget in enumerate(_NUGGETS):
        model = Kriging(Z, replace(kernel, nugget=nugget))
        energy = max(y @ model.fit(y)[0], 1e-12)
        variances[i], misfits[i] = nugget * energy / freedom, freedom / 2 * np.log(energy) + model.half_log_determinant
    # The prior is even in the logarithm of the noise, so each nugget stands for the stretch of noise around it.
    prior = np.abs(np.gradient(np.log(variances))) * np.where(variances < _LITTLE_NOISE**2, _WITHOUT_NOISE, 1)
    mean = np.average(variances, weights=(prior + _WITHOUT_NOISE**2) * np.exp(misfits.min() - misfits))
    return replace(kernel, nugget=float(np.exp(np.interp(np.log(mean), np.log(variances), np.log(_NUGGETS)))))


def _misfit(kernel: Kernel, Z: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the negative restricted log-likelihood, at the best process variance, and its gradient.

    The gradient is with respect to the log scales, the warps and the log nugget, in that order.
    """
    model = Kriging(Z, kernel)
    weights = model.precision @ y
    energy = max(y @ weights, 1e-12)
    freedom = max(len(y) - n_terms(kernel.trend, Z.shape[1]), 1)
    by_entry = model.precision - freedom / energy * np.outer(weights, weights)

    r = model.r
    pull = by_entry * np.exp(-r) * (1 if kernel.is_rough else (1 + r) / 3)
    by_centre = pull @ model.centres - pull.sum(axis=1)[:, None] * model.centres
    bend = (warped(Z, kernel.warps + _WARP_STEP) - warped(Z, kernel.warps - _WARP_STEP)) / (2 * _WARP_STEP)
    by_scale, by_warp = (by_centre * model.centres).sum(axis=0), (by_centre * kernel.scales * bend).sum(axis=0)
    slopes = [by_scale, by_warp, [by_entry.trace() * kernel.nugget / 2]]
    return freedom / 2 * np.log(energy) + model.half_log_determinant, np.concatenate(slopes)
