"""Sharing the evaluations among the moves, and between the swarms, by recent success."""

import numpy as np

from ._knobs import K
from ._moves import MOVES

_MEMORY = K("mem", 0.1)  # The weight of one generation in the moving averages.
_FLOOR = K("floor", 0.5)  # The part of a swarm's evaluations that is split evenly, whatever the success.
_SCOUTS = (K("slo", 0.2), K("shi", 0.5))


def new_record() -> np.ndarray:
    """Moving sums of credit and of tries, shape (2, 2, moves): the second axis is main swarm, scouts."""
    return np.zeros((2, 2, len(MOVES)))


def recorded(record: np.ndarray, scout: np.ndarray, move: np.ndarray, credit: np.ndarray, size: int) -> np.ndarray:
    """The record after a batch. The past fades by the batch's part of a generation of `size`."""
    cell, cells = scout * len(MOVES) + move, 2 * len(MOVES)
    batch = np.array([np.bincount(cell, credit, cells), np.bincount(cell, minlength=cells)])
    return record * (1 - _MEMORY) ** (len(move) / size) + batch.reshape(record.shape)


def move_shares(record: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each move's probability, shape (2, moves)."""
    success = _rate(*record) * usable
    weight = usable * np.array(K("prior", [1] * len(MOVES)))
    return _FLOOR * weight / weight.sum() + (1 - _FLOOR) * success / success.sum(axis=1, keepdims=True)


def scout_share(record: np.ndarray) -> float:
    """The part of the particles that scouts."""
    main, scouts = _rate(*record.sum(axis=2))
    return float(min(max(scouts / (main + scouts), _SCOUTS[0]), _SCOUTS[1]))


def _rate(credit: np.ndarray, tries: np.ndarray) -> np.ndarray:
    return (credit + K("eps", 0.01)) / (tries + 1)
