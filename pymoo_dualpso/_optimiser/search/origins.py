"""Where each asked point comes from, as one integer that travels with the point and comes back with its result.

An origin from 0 up stands for a particle and its move. `NO_ORIGIN` marks a sampled point, and lower numbers say how
`expensive()` has chosen a point. Checkpoints and journals store origins under the name "ticket".
"""

from dataclasses import dataclass

import numpy as np

NO_ORIGIN = -1
N_MOVE_NUMBERS = 16  # Stored origins depend on this number, so it must not change.


@dataclass(frozen=True)
class Assignments:
    """For each new point: the `particle` that proposes it, the number of its `move`, and whether it is a `scout`."""

    particle: np.ndarray
    move: np.ndarray
    scout: np.ndarray

    def __len__(self) -> int:
        return len(self.particle)

    def __getitem__(self, rows: np.ndarray) -> "Assignments":
        return Assignments(self.particle[rows], self.move[rows], self.scout[rows])

    @property
    def origins(self) -> np.ndarray:
        """Pack each assignment into one integer."""
        return (self.particle * N_MOVE_NUMBERS + self.move) * 2 + self.scout

    @classmethod
    def of(cls, origins: np.ndarray) -> "Assignments":
        """Unpack origins. The result is meaningless for those below 0."""
        particle, move = np.divmod(origins // 2, N_MOVE_NUMBERS)
        return cls(particle, move, origins % 2 == 1)
