"""Each particle's latest evaluated copy, which is where projection starts."""

from dataclasses import dataclass

import numpy as np

from ._knobs import K
from ._moves import DESCENT, PROJECTION
from ._points import Points

IDLE, PROMISING = -2, -1
_PROGRESS = K("progress", 0.5)


@dataclass
class Trials:
    """One row for each particle.

    `status` is IDLE, or PROMISING for an infeasible copy that the front does not dominate, or else the move
    that made such a copy and goes on with another Newton step. It goes on if the violation fell below `goal`.
    """

    U: np.ndarray
    individuals: np.ndarray
    violation: np.ndarray
    goal: np.ndarray
    status: np.ndarray

    @classmethod
    def empty(cls, n: int, d: int) -> "Trials":
        return cls(np.zeros((n, d)), np.empty(n, dtype=object), np.zeros(n), np.zeros(n), np.full(n, IDLE))

    def note(self, particle: np.ndarray, move: np.ndarray, copies: Points, promising: np.ndarray) -> None:
        self.U[particle], self.individuals[particle] = copies.U, copies.individuals
        self.violation[particle] = copies.violation
        goes_on = (copies.violation < self.goal[particle]) & (move >= PROJECTION)
        self.status[particle] = np.where(promising, np.where(goes_on, move, PROMISING), IDLE)

    def sources(self, particle: np.ndarray, move: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Whose copy each particle projects: its own if it goes on, else a promising one; -1 if it starts a descent."""
        goes_on = self.status[particle] == move
        source = np.where(goes_on, particle, -1)
        if len(fresh := np.flatnonzero(~goes_on & (move == PROJECTION))):
            offered = np.flatnonzero(self.status == PROMISING)
            offered = offered[self.violation[offered].argsort()]
            # The less violating are more likely to come first, and none is taken twice before all were.
            source[fresh] = np.resize(offered[(rng.random(len(offered)) ** K("greed", 1) * np.arange(1, len(offered) + 1)).argsort()], len(fresh))
        self.goal[particle] = np.where(source < 0, np.inf if K("dchain", 1) else 0, _PROGRESS * self.violation[source])
        self.status[np.append(particle, source[source >= 0])] = IDLE
        return source
