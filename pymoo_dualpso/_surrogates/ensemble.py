"""Several surrogates of one problem. Few points fit many models, and each alone is too sure of itself."""

import numpy as np

from .specs import Data, ModelSpec
from .surrogate import Forecast, Surrogate


class Ensemble:
    """The `best` surrogate has each column's first spec, the next its second, and so on in turn."""

    def __init__(
        self, data: Data, specs: dict[int, list[ModelSpec]], tolerance: float, rng: np.random.Generator
    ) -> None:
        size = max(map(len, specs.values()), default=1)
        choices = ({column: rivals[k % len(rivals)] for column, rivals in specs.items()} for k in range(size))
        self.members = [Surrogate(data, choice, tolerance, rng) for choice in choices]
        self.best = self.members[0]

    def forecast(self, U: np.ndarray, normals: np.ndarray) -> Forecast:
        """The members take turns to draw the objectives, and the chance of being feasible is their mean."""
        parts = [member.forecast(U, normals) for member in self.members]
        log_chance = np.logaddexp.reduce([part.log_chance for part in parts], axis=0) - np.log(len(parts))
        return Forecast(np.array([parts[draw % len(parts)].F[draw] for draw in range(len(normals))]), log_chance)
