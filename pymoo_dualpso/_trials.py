"""Each particle's latest evaluated copy, which is where projection starts."""

from dataclasses import dataclass

import numpy as np

from ._moves import PROJECTION
from ._pareto import gain
from ._points import Points

IDLE, PROMISING = -2, -1
_LEAST_GAIN = 2e-4  # Of the front's range.


@dataclass
class Trials:
    """One row for each particle.

    `status` is IDLE, or PROMISING for an infeasible copy that is `gain` ahead of the front. If a model move made
    such a copy, and its violation is below `goal`, the status is that move: it goes on with another Newton step.
    """

    U: np.ndarray
    individuals: np.ndarray
    violation: np.ndarray
    gain: np.ndarray
    goal: np.ndarray
    status: np.ndarray

    @classmethod
    def idle(cls, n: int, d: int) -> "Trials":
        violation, gains, goal = np.zeros((3, n))
        return cls(np.zeros((n, d)), np.empty(n, dtype=object), violation, gains, goal, np.full(n, IDLE))

    def add(self, n: int) -> None:
        """Rows for new particles."""
        for name, rows in vars(self.idle(n, self.U.shape[1])).items():
            setattr(self, name, np.concatenate([getattr(self, name), rows]))

    def note(self, particle: np.ndarray, move: np.ndarray, copies: Points, front: np.ndarray) -> None:
        """Take the evaluated `copies`. `front` holds the objectives of R_F."""
        self.status[particle] = IDLE
        rows = (~copies.feasible).nonzero()[0]
        gains = gain(copies.F.take(rows, axis=0), front)
        rows, gains = rows[gains > _LEAST_GAIN], gains[gains > _LEAST_GAIN]
        particle, move, violation = particle[rows], move[rows], copies.violation[rows]
        self.U[particle], self.individuals[particle] = copies.U[rows], copies.individuals[rows]
        self.violation[particle], self.gain[particle] = violation, gains
        self.status[particle] = np.where((violation < self.goal[particle]) & (move >= PROJECTION), move, PROMISING)

    def sources(self, particle: np.ndarray, move: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Whose copy each particle projects: its own if it goes on, or a promising one; -1 if it starts a descent."""
        goes_on = self.status[particle] == move
        source = np.where(goes_on, particle, -1)
        if len(fresh := (~goes_on & (move == PROJECTION)).nonzero()[0]):
            offered = (self.status == PROMISING).nonzero()[0]
            offered = offered[(self.gain[offered] ** -2 * self.violation[offered].clip(max=1e200)).argsort()]
            # Near misses that would gain much tend to come first, and none is taken twice before all were.
            queue = (np.sqrt(rng.random(len(offered))) * np.arange(1, len(offered) + 1)).argsort()
            source[fresh] = offered[queue.take(np.arange(len(fresh)), mode="wrap")]
        self.goal[particle] = np.where(source < 0, np.inf, self.violation[source] / 2)
        self.status[particle] = self.status[source[source >= 0]] = IDLE
        return source
