"""Unfolding: recovering the smooth function h from an inequality that is written as ``abs(h) - tolerance``.

The inequality has a kink where h is zero, so h is easier to model. The sign of h at each point has to be guessed.
"""

import numpy as np

from ..._base.geometry.absolute import absolute_h, unfold
from .kriging import LINEAR, Kriging, terms

_STARTS = 100
_RELABELLINGS = 30
_BEST_STARTS = 4


def unfolded(
    Z: np.ndarray, y: np.ndarray, model: Kriging, guess: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Recover h from the values `y` of ``abs(h) - tolerance`` at the inputs `Z`, and return h and the tolerance.

    We look for the signs that make h smoothest under the kriging `model`. The starts are the signs of `guess`, and
    signs found by alternately fitting a trend and taking the trend's signs. Each start is then improved by single
    flips.
    """
    size = absolute_h(y, y.min())
    basis = terms(Z, max(model.kernel.trend, LINEAR))
    planes = np.zeros((basis.shape[1], _STARTS))
    planes[: Z.shape[1] + 1] = rng.normal(size=(Z.shape[1] + 1, _STARTS))
    h = unfold(size[:, None], 0.0, basis, np.linalg.pinv(basis), planes, _RELABELLINGS)[0]
    roughness = (h * (model.precision @ h)).sum(axis=0)
    starts = [h[:, i].copy() for i in np.unique(roughness, return_index=True)[1][:_BEST_STARTS]]
    starts += [size.copy()] if guess is None else [np.copysign(size, guess)]
    h = min((_smoothed(start, model.precision) for start in starts), key=lambda h: h @ model.precision @ h)

    signs = np.copysign(1, h)
    pull = model.precision @ signs
    estimate = -(pull @ (signs * y)) / max(pull @ signs, 1e-300)
    tolerance = max(min(estimate, np.quantile(size, 0.1)), -y.min(), 0.0)
    return signs * (y + tolerance), float(tolerance)


def _smoothed(h: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Flip one sign of `h` at a time, in place, for as long as that lowers the roughness ``h @ precision @ h``."""
    pull = precision @ h
    for _ in range(2 * len(h)):
        saving = h * pull - h**2 * precision.diagonal()
        i = saving.argmax()
        if saving[i] <= 0:
            break
        pull -= 2 * h[i] * precision[i]
        h[i] = -h[i]
    return h
