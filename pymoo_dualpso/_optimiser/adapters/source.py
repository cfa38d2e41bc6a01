"""The values and gradients of evaluated individuals, for the moves that follow slopes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pymoo.core.individual import Individual

from .reading import table


@dataclass(frozen=True)
class IndividualSource:
    """Reads values and gradients from pymoo individuals. A gradient that the problem has not given is NaN.

    A gradient is useless if it has no finite entry other than zero. That may happen at a single point, so the user is
    warned only if the gradient is also useless at all the individuals in `witnesses`.
    """

    witnesses: np.ndarray
    warn_once: Callable[[str, str], None]

    def values(self, individuals: np.ndarray) -> np.ndarray:
        members = individuals.tolist()
        return np.concatenate([table(members, key, 0) for key in "FGH"], axis=1)

    def gradients(self, individual: Individual) -> np.ndarray:
        return np.concatenate([self._gradients_of(individual, key) for key in "FGH"])

    def _gradients_of(self, individual: Individual, key: str) -> np.ndarray:
        shape = np.size(individual.get(key)), len(individual.X)
        given = np.asarray(individual.get(f"d{key}"), dtype=float)
        if given.size != shape[0] * shape[1]:
            return np.full(shape, np.nan)
        if given.size and _is_useless(individual, key) and all(_is_useless(other, key) for other in self.witnesses):
            self.warn_once(
                "gradients",
                f"The problem's d{key} is all zero or not finite, so fitted slopes are used in its place. "
                "For autograd, write the problem with pymoo.gradient.toolbox instead of numpy.",
            )
        return given.reshape(shape)


def _is_useless(individual: Individual, key: str) -> bool:
    given = np.asarray(individual.get(f"d{key}"), dtype=float)
    return not (np.isfinite(given) & (given != 0)).any()
