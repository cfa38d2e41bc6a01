"""The acquisition function: expected hypervolume improvement, times the chance of being feasible.

Seen from the reference point, a front reaches some distance in each direction, and its hypervolume is proportional to
the mean of that distance to the power of `n_obj` (Deng and Zhang, 2019). We use a fixed number of directions, so the
cost of measuring a gain hardly grows with the number of objectives.
"""

import numpy as np
import scipy  # It loads `scipy.stats` on first use. That takes half a second, which a campaign's workers can save.
from scipy.special import ndtri

from ..._base.geometry.dominance import non_dominated
from ..._base.geometry.scaling import extent
from ..surrogates.surrogate import Forecast
from ..surrogates.transforms import usual_size

# All of these were tuned.
_DIRECTIONS = 512
_DRAWS = 8
_MARGIN = 0.15  # The reference point lies this fraction of the front's range beyond the front's worst values.
_SHORTLIST = 200  # At most this many candidates are measured in all directions.
_COARSE = 5  # The shortlist is chosen by a rough measure that uses only one direction in this many.
_COARSE_SLACK = 0.97  # The rough measure shrinks the front's volumes by this factor, so as not to overlook small gains.
_LIKELY = np.log(0.2)  # Candidates that are this likely to be feasible help to set the scale and reference point.
_LEAST_LIKELY = 10  # At least this many of the likeliest candidates help to set the scale and reference point.
# A pending point that is less likely to be feasible is not expected to add anything.
_HOPELESS = np.log(0.05)
# A candidate is not picked if the pending and picked points leave it less than this share of its expected gain.
_REDUNDANT = np.log(0.01)


def standard_normals(n_obj: int, rng: np.random.Generator) -> np.ndarray:
    """Return standard normal values for a forecast, of shape (draws, n_obj), stratified in each objective."""
    return rng.permuted(np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (n_obj, 1)), axis=1).T


class _Hypervolume:
    """Measures hypervolume by direction, with the scale and reference point taken from the non-dominated rows of `F`.

    An objective in which these rows have no range is scaled by its entry in `usual` instead.
    """

    def __init__(self, F: np.ndarray, usual: np.ndarray, rng: np.random.Generator) -> None:
        F = F[non_dominated(F)]
        low, width = extent(F)
        self.width = np.where(np.ptp(F, axis=0) > 1e-9 * usual, width, usual)
        self.reference = np.minimum(F.max(axis=0), low + width) + _MARGIN * self.width
        self.inverse_directions = (1 / _directions(F.shape[1], rng)).astype(np.float32)

    def volumes(self, F: np.ndarray, directions: int | None = None) -> np.ndarray:
        """Return the volume that each point of `F` (..., n_obj) dominates in each direction, as (..., directions).

        `directions` is the number of directions to use. All are used by default.
        """
        depth = ((self.reference - F) / self.width).clip(0, 10).astype(np.float32)
        inverse = self.inverse_directions[:directions]
        reach = depth[..., :1] * inverse[:, 0]
        for k in range(1, F.shape[-1]):
            np.minimum(reach, depth[..., k : k + 1] * inverse[:, k], out=reach)
        return reach ** min(F.shape[-1], 10)


def _directions(n_obj: int, rng: np.random.Generator) -> np.ndarray:
    if n_obj == 2:
        angles = np.pi / 2 * ((rng.random() + np.arange(_DIRECTIONS) * (np.sqrt(5) - 1) / 2) % 1)
        return np.column_stack([np.cos(angles), np.sin(angles)]).clip(1e-6)
    even = scipy.stats.qmc.Sobol(n_obj, seed=rng.integers(2**32)).random(_DIRECTIONS)
    normal = ndtri(0.5 + even / 2).clip(1e-6, 9)
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def best(
    forecast: Forecast, n_pending: int, front: np.ndarray, known: np.ndarray, n: int, rng: np.random.Generator
) -> list[int]:
    """Greedily choose up to `n` candidates that are expected to add most to the `front`, and return their indices.

    Each pick assumes that the earlier picks turn out as forecast. The same is assumed of the first `n_pending`
    candidates, which are pending. A candidate that would do little but repeat one of those points is passed over.
    `known` holds the objectives of the evaluated points.
    """
    if n == 0:
        return []
    measure, chance = _framed(forecast, front, known, rng), forecast.log_chance
    covered = by_front = np.tile(measure.volumes(front).max(axis=0, initial=0), (len(chance), 1))
    for row in range(n_pending):
        covered = np.maximum(covered, measure.volumes(forecast.F[:, row]) * (chance[:, row, None] > _HOPELESS))

    few = covered.shape[1] // _COARSE
    rough = _log_gains(measure.volumes(forecast.F[:, n_pending:], few), _COARSE_SLACK * covered[:, :few])
    finalists = n_pending + np.sort(np.argsort(-_expected(rough, chance[:, n_pending:]))[:_SHORTLIST])
    volumes = measure.volumes(forecast.F[:, finalists])
    least = _REDUNDANT + _expected(_log_gains(volumes, by_front), chance[:, finalists])
    chosen = []
    for _ in range(n):
        gains = _expected(_log_gains(volumes, covered), chance[:, finalists])
        gains[gains < least] = -np.inf
        if gains.max(initial=-np.inf) == -np.inf:
            break
        chosen.append(int(finalists[gains.argmax()]))
        covered = np.maximum(covered, volumes[:, gains.argmax()])
    return chosen


def _framed(forecast: Forecast, front: np.ndarray, known: np.ndarray, rng: np.random.Generator) -> _Hypervolume:
    """Return a hypervolume measure scaled to the real front together with the candidates that are likely feasible."""
    usual = np.array([usual_size(f - np.median(f)) if len(f) else 1.0 for f in known.T])
    chance = np.logaddexp.reduce(forecast.log_chance, axis=0) - np.log(len(forecast.F))
    is_likely = chance >= min(_LIKELY, np.sort(chance)[-_LEAST_LIKELY:][0])
    return _Hypervolume(np.vstack([front, np.median(forecast.F[:, is_likely], axis=0)]), usual, rng)


def _log_gains(volumes: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """Return the log of the hypervolume that each candidate adds to `covered`, of shape (draws, candidates)."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(volumes - covered[:, None], 0).mean(axis=2))


def _expected(log_gains: np.ndarray, log_chance: np.ndarray) -> np.ndarray:
    """Return the log of each candidate's gain times its chance of being feasible, summed over the draws."""
    return np.logaddexp.reduce(log_gains + log_chance, axis=0)
