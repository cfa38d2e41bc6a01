"""Sharing the evaluations among the moves, and between the swarms, by recent success."""

from dataclasses import dataclass

import numpy as np

from ._moves import MOVES, PROJECTION

_MEMORY = 0.1  # The weight of one generation in the moving averages.
# A move costs about the same time for few particles as for many. One with a share below this is made in only some
# generations, and then by more particles.
_BLOCK = 0.2


@dataclass(frozen=True)
class Policy:
    """A `fixed` part of each swarm's evaluations is split by `weights`, and the rest by success."""

    fixed: float
    weights: np.ndarray
    least_scouts: float
    most_scouts: float

    def draw_moves(
        self, record: np.ndarray, usable: np.ndarray, scout: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One of the `usable` moves for each particle."""
        success, weight = _rate(*record) * usable, self.weights * usable
        shares = self.fixed / weight.sum() * weight + (1 - self.fixed) * success / success.sum(axis=1, keepdims=True)
        chance = np.minimum(shares[0] / _BLOCK, 1)
        chance[PROJECTION:] = 1
        shares *= (rng.random(len(MOVES)) < chance) / np.maximum(chance, 1e-9) + 1e-12
        draw = rng.random(len(scout))
        main, scouts = (limits.searchsorted(draw * limits[-1], "right") for limits in shares.cumsum(axis=1))
        return np.where(scout, scouts, main)

    def scout_share(self, record: np.ndarray) -> float:
        main, scouts = _rate(*record.sum(axis=2)).tolist()
        return min(max(scouts / (main + scouts), self.least_scouts), self.most_scouts)


# Recombination and the wide step weigh most: they leave local fronts, which happens too rarely to show as success.
CONTINUOUS = Policy(0.5, np.array([0.5, 2, 1.5, 2, 0.5, 1]), 0.2, 0.5)
# Without a continuous variable, short steps are rounded away, and nothing projects a scout's find back.
DISCRETE = Policy(0.8, np.array([0.5, 8, 1, 1, 1, 1]), 0.05, 0.05)


def new_record() -> np.ndarray:
    """Moving sums of credit and of tries, shape (2, 2, moves): the second axis is main swarm, scouts."""
    return np.zeros((2, 2, len(MOVES)))


def recorded(record: np.ndarray, scout: np.ndarray, move: np.ndarray, credit: np.ndarray, size: int) -> np.ndarray:
    """The record after a batch. The past fades by the batch's part of a generation of `size`."""
    cell, cells = scout * len(MOVES) + move, 2 * len(MOVES)
    batch = np.array([np.bincount(cell, credit, cells), np.bincount(cell, minlength=cells)])
    return record * (1 - _MEMORY) ** (len(move) / size) + batch.reshape(record.shape)


def _rate(credit: np.ndarray, tries: np.ndarray) -> np.ndarray:
    return (credit + 0.01) / (tries + 1)
