"""Sharing the evaluations among the moves, and between the swarms, by recent success."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._moves.move import ModelMove, Move

# All numbers in this file were tuned, on the suites of the study.
_MEMORY = 0.1  # The weight of one generation in the moving averages.
_PRIOR_CREDIT = 0.01  # What an untried move is expected to earn.
# A move costs about the same time for few particles as for many. One with a share below this is made in only some
# generations, and then by more particles.
_BLOCK = 0.35
_MODEL_BLOCK = 0.6  # The same for the model moves together, unless there are equalities for them to meet.


@dataclass
class Success:
    """Moving sums of credit and of tries. The rows are the main swarm and the scouts, and the columns the moves."""

    credit: np.ndarray
    tries: np.ndarray

    @classmethod
    def none(cls, n_moves: int) -> "Success":
        return cls(np.zeros((2, n_moves)), np.zeros((2, n_moves)))

    def record(self, scout: np.ndarray, move: np.ndarray, credit: np.ndarray, size: int) -> None:
        """Add a batch. The past fades by the batch's part of a generation of `size`."""
        shape = self.credit.shape
        cell = scout * shape[1] + move
        kept = (1 - _MEMORY) ** (len(move) / size)
        self.credit = self.credit * kept + np.bincount(cell, credit, self.credit.size).reshape(shape)
        self.tries = self.tries * kept + np.bincount(cell, minlength=self.tries.size).reshape(shape)

    def of_moves(self) -> np.ndarray:
        return (self.credit + _PRIOR_CREDIT) / (self.tries + 1)

    def of_swarms(self) -> np.ndarray:
        return (self.credit.sum(axis=1) + _PRIOR_CREDIT) / (self.tries.sum(axis=1) + 1)


@dataclass(frozen=True)
class Policy:
    """A `fixed` part of each swarm's evaluations is split by the moves' weights, and the rest by success."""

    fixed: float
    least_scouts: float
    most_scouts: float

    def draw_moves(
        self,
        moves: Sequence[Move],
        success: Success,
        weight: np.ndarray,
        scout: np.ndarray,
        rng: np.random.Generator,
        *,
        has_equalities: bool = False,
    ) -> np.ndarray:
        """The number of a move for each particle. A move whose `weight` is 0 is not drawn."""
        rate = success.of_moves() * (weight > 0)
        shares = self.fixed / weight.sum() * weight + (1 - self.fixed) * rate / rate.sum(axis=1, keepdims=True)
        by_model = np.array([isinstance(move, ModelMove) for move in moves])
        together = 1 if has_equalities else shares[0] @ by_model / _MODEL_BLOCK
        chance = np.minimum(np.where(by_model, together, shares[0] / _BLOCK), 1)
        # One sweep decides for all moves, so that every generation makes about equally many kinds.
        ends = np.cumsum(np.where(by_model, 0, chance))
        start = rng.random()
        is_made = np.where(by_model, rng.random() < chance, np.floor(ends + start) > np.floor(ends - chance + start))
        shares *= is_made / np.maximum(chance, 1e-9) + 1e-12
        draw = rng.random(len(scout))
        main, scouts = (limits.searchsorted(draw * limits[-1], "right") for limits in shares.cumsum(axis=1))
        return np.where(scout, scouts, main)

    def scout_share(self, success: Success) -> float:
        main, scouts = success.of_swarms().tolist()
        return min(max(scouts / (main + scouts), self.least_scouts), self.most_scouts)


CONTINUOUS = Policy(fixed=0.5, least_scouts=0.2, most_scouts=0.5)
# Without slopes, short steps lead nowhere, and nothing projects a scout's find back.
DISCRETE = Policy(fixed=0.8, least_scouts=0.05, most_scouts=0.05)
