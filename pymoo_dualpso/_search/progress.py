"""The front at evenly spaced moments of a run, for `plot_convergence`. It does not grow without bound."""

from dataclasses import dataclass, field

import numpy as np

from .._swarms.survivors import Survivors

_MOST_MOMENTS = 64
_MOST_POINTS = 1000


@dataclass
class Progress:
    """Each moment holds the count of evaluations, the least violation, and the objectives of the front."""

    moments: list[tuple[int, float, np.ndarray]] = field(default_factory=list)
    spacing: int = 1

    def add(self, n_eval: int, survivors: Survivors) -> None:
        if self.moments and n_eval < self.moments[-1][0] + self.spacing:
            return
        if len(self.moments) == _MOST_MOMENTS:
            self.moments = self.moments[::2]
            self.spacing = 2 * (n_eval - self.moments[0][0]) // _MOST_MOMENTS
        self.moments.append(_moment(n_eval, survivors))

    def until(self, n_eval: int, survivors: Survivors) -> list[tuple[int, float, np.ndarray]]:
        """All moments, and the present one."""
        return [*(moment for moment in self.moments if moment[0] < n_eval), _moment(n_eval, survivors)]


def _moment(n_eval: int, survivors: Survivors) -> tuple[int, float, np.ndarray]:
    F = survivors.front.F[:: survivors.n_front // (_MOST_POINTS + 1) + 1].copy()
    return n_eval, float(survivors.points.CV.min(initial=np.inf)), F
