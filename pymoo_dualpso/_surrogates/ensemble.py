"""An ensemble of surrogates. Many different models fit a few points, and any single model is overconfident."""

import numpy as np

from .calibration import Calibration
from .specs import Data, ModelSpec
from .surrogate import Forecast, Surrogate


class Ensemble:
    """Several surrogates of one problem, built from each column's list of specs, which is sorted best first.

    Member k uses the k-th spec of each column, and a shorter list starts again. So `best` has all the first specs.
    """

    def __init__(
        self,
        data: Data,
        specs: dict[int, list[ModelSpec]],
        tolerance: float,
        rng: np.random.Generator,
        calibration: Calibration | None = None,
    ) -> None:
        size = max(map(len, specs.values()), default=1)
        choices = ({column: rivals[k % len(rivals)] for column, rivals in specs.items()} for k in range(size))
        self.members = [Surrogate(data, choice, tolerance, rng, calibration) for choice in choices]
        self.best = self.members[0]

    def forecast(self, U: np.ndarray, normals: np.ndarray) -> Forecast:
        """Take the draws of the objectives from the members in rotation, and average their chances of feasibility."""
        parts = [member.forecast(U, normals) for member in self.members]
        F = np.array([parts[draw % len(parts)].F[draw] for draw in range(len(normals))])
        return Forecast(
            F, _log_mean([part.log_chance for part in parts]), _log_mean([part.log_success for part in parts])
        )

    def draw(self, U: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Return all members' draws of the results at `U`, as `Surrogate.draw` makes them."""
        return np.concatenate([member.draw(U, normals) for member in self.members])


def _log_mean(logarithms: list) -> np.ndarray:
    """Return the logarithm of the mean of some probabilities, given their logarithms."""
    return np.logaddexp.reduce(logarithms, axis=0) - np.log(len(logarithms))
