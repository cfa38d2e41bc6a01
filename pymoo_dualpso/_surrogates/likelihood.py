"""Tuning one function's kernel by maximum likelihood: each input's length scale and warp, the noise and any ridge."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .kriging import LEAST_NUGGET, Kernel, Kriging, n_terms, warped

# All of these were tuned.
_STEPS = 20
_LOG_SCALES = (-6.0, 4.5)
_MOST_WARP = 30.0
_SCALE_SPREAD = 2.0  # The standard deviation of the prior on the logarithm of a scale.
_WARP_SPREAD = 1.5  # The width of the heavy-tailed prior on a warp or on a ridge's weight.
_NUGGETS = np.geomspace(LEAST_NUGGET, 100, 13)
# In results that are said to be noisy, noise below this part of the values' spread is this much less likely.
_LITTLE_NOISE, _WITHOUT_NOISE = 0.01, 0.03
_WARP_STEP = 1e-4


def fitted(start: Kernel, Z: np.ndarray, y: np.ndarray) -> Kernel:
    """Return a kernel tuned to the values `y` at the inputs `Z`, by a few L-BFGS-B steps from the kernel `start`.

    The steps maximise the likelihood times priors on the scales, the warps and the ridge's weights.
    """
    d = Z.shape[1]
    y = (y - y.mean()) / (y.std() or 1)

    k = 0 if start.ridge is None else d

    def kernel_of(p: np.ndarray) -> Kernel:
        log_scales, warps, noise, ridge = np.split(p.copy(), [d, 2 * d, 2 * d + 1])
        nugget = float(np.exp(3 * noise[0]))
        return replace(start, scales=np.exp(log_scales), warps=warps, nugget=nugget, ridge=ridge if k else None)

    def cost(p: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = _misfit(kernel_of(p), Z, y)
        slope[2 * d] *= 3
        # With a ridge, the single inputs are expected to matter less, so the prior favours smaller scales.
        from_usual = (p[:d] + np.log(d) / 2 + bool(k)) / _SCALE_SPREAD
        slope[:d] += from_usual / _SCALE_SPREAD
        value += (from_usual**2).sum() / 2
        for part in (slice(d, 2 * d), slice(2 * d + 1, None)):
            t = p[part] / _WARP_SPREAD
            slope[part] += 2 * t / (1 + t**2) / _WARP_SPREAD
            value += np.log1p(t**2).sum()
        return value / len(y), slope / len(y)

    first = np.concatenate([np.log(start.scales), start.warps, [np.log(start.nugget) / 3], start.ridge if k else []])
    bounds = [_LOG_SCALES] * d + [(-_MOST_WARP, _MOST_WARP)] * d + [(np.log(LEAST_NUGGET) / 3, 0)] + [(-50, 50)] * k
    found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _STEPS, "ftol": 1e-4})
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

    The gradient is with respect to the log scales, the warps, the log nugget and the ridge's weights, in that order.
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
    d = Z.shape[1]
    by_input = by_centre[:, :d] * kernel.scales
    by_ridge = np.zeros(0)
    if kernel.ridge is not None:
        by_input = by_input + by_centre[:, d:] * kernel.ridge
        by_ridge = by_centre[:, d] @ warped(Z, kernel.warps)
    by_scale, by_nugget = (by_centre * model.centres)[:, :d].sum(axis=0), by_entry.trace() * kernel.nugget / 2
    slopes = [by_scale, (by_input * bend).sum(axis=0), [by_nugget], by_ridge]
    return freedom / 2 * np.log(energy) + model.half_log_determinant, np.concatenate(slopes)
