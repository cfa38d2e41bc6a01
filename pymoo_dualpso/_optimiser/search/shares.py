"""What a move earns for a new point, and sharing the evaluations among the moves and the scouts by recent success."""

from dataclasses import dataclass, field

import numpy as np

from ..._base.geometry.dominance import gain, repeats
from ..._base.geometry.points import Points
from ..._base.geometry.scaling import HUGE, upper_end
from ..swarms.swarms import Swarms
from .origins import N_MOVE_NUMBERS

# All numbers in this file were tuned, on the suites of the study.
# The mean credit for a new point that enters R_F, the other survivors, or R_I.
_IN_FRONT = 1.0
_AMONG_SURVIVORS = 0.2
_IN_R_I = 0.1
_BY_GAIN = 0.8  # This part of the credit for entering R_F is in proportion to the point's gain.
_LEAST_GAIN = 1e-12

_FIXED = 0.5  # This part of the evaluations is shared by the moves' weights, whatever their success.
_FORGETTING = 0.1  # The weight of one generation in the moving averages.
_PRIOR_CREDIT = 0.01  # What an untried move is expected to earn.
_OFTEN = 0.01  # The outputs change in steps if more than this share of the new points repeat known outputs.
# A move costs about the same time for few particles as for many. So a move whose share is below this is made in only
# some generations, and then by more particles.
_BLOCK = 0.35
_SLOPE_BLOCK = 0.6  # The same limit for all moves along slopes together. It does not apply if there are equalities.


def credit_for(told: Points, swarms: Swarms, old_front: np.ndarray) -> np.ndarray:
    """Return the credit for each `told` point, by where the point has ended up in the `swarms`.

    In R_F, it also matters how far a point lies ahead of the objectives `old_front`. With many variables nearly every
    short step enters the front, and would otherwise earn as much as a long one.
    """
    first = told.serial[0]

    def rows_in(place: Points) -> np.ndarray:
        return place.serial[place.serial >= first] - first

    credit = np.zeros(len(told))
    credit[rows_in(swarms.infeasible_repository)] = _IN_R_I
    credit[rows_in(swarms.survivors.points)] = _AMONG_SURVIVORS
    if len(rows := rows_in(swarms.survivors.front)):
        gains = gain(told.F[rows], old_front).clip(_LEAST_GAIN)
        credit[rows] = _IN_FRONT * (1 - _BY_GAIN + _BY_GAIN * gains / gains.mean())
    return credit


def repeat_known(told: Points, swarms: Swarms) -> np.ndarray:
    """Tell which `told` points have the objectives and the violation of a survivor, of R_I, or of an earlier row.

    A placeholder for a failed simulation repeats too, but says nothing about steps, so it does not count.
    """
    groups = swarms.survivors.points, swarms.infeasible_repository, told
    F, violation = np.concatenate([each.F for each in groups]), np.concatenate([each.violation for each in groups])
    is_repeat = repeats(np.column_stack([F, violation]))[-len(told) :]
    if is_repeat.any():
        is_repeat &= (told.F <= np.minimum(upper_end(np.sort(F, axis=0)), HUGE)).all(axis=1)
    return is_repeat


def at_new_positions(told: Points, among: np.ndarray, swarms: Swarms) -> np.ndarray:
    """Tell which of the `told` points `among` lie where no survivor, no member of R_I and no earlier row lies.

    Only these show a step if they repeat known outputs. A search on surrogates often comes back to a known position.
    """
    if not among.any():
        return among
    groups, first_objectives = (swarms.survivors.points, swarms.infeasible_repository, told[~among]), told.F[among, 0]
    known = {u.tobytes() for each in groups for u in each.U[np.isin(each.F[:, 0], first_objectives)]}
    is_new = among.copy()
    for row in np.flatnonzero(among):
        is_new[row] = told.U[row].tobytes() not in known
        known.add(told.U[row].tobytes())
    return is_new


@dataclass
class Success:
    """Fading sums of the credit earned and of the points tried.

    Row 0 is the main swarm and row 1 the scouts. There is a column for each move's number. `repeats` counts the
    points at new positions whose objectives and violation were exactly those of a known point.
    """

    credit: np.ndarray = field(default_factory=lambda: np.zeros((2, N_MOVE_NUMBERS)))
    tries: np.ndarray = field(default_factory=lambda: np.zeros((2, N_MOVE_NUMBERS)))
    repeats: float = 0.0

    @property
    def shows_steps(self) -> bool:
        """Whether new points often change nothing, as they do if the problem rounds or sorts its variables."""
        return bool(self.repeats > _OFTEN * self.tries.sum())

    def record(self, scout: np.ndarray, move: np.ndarray, credit: np.ndarray, n_repeats: int, size: int) -> None:
        """Add each point's `credit` to its `move`. Older sums fade by `_FORGETTING` for every `size` points."""
        shape = self.credit.shape
        cell = scout * shape[1] + move
        kept = (1 - _FORGETTING) ** (len(move) / size)
        self.credit = self.credit * kept + np.bincount(cell, credit, self.credit.size).reshape(shape)
        self.tries = self.tries * kept + np.bincount(cell, minlength=self.tries.size).reshape(shape)
        self.repeats = self.repeats * kept + n_repeats

    def of_moves(self) -> np.ndarray:
        """The mean credit of a try, for each swarm and each move."""
        return (self.credit + _PRIOR_CREDIT) / (self.tries + 1)

    def of_swarms(self) -> np.ndarray:
        """The mean credit of a try, for the main swarm and for the scouts."""
        return (self.credit.sum(axis=1) + _PRIOR_CREDIT) / (self.tries.sum(axis=1) + 1)


@dataclass(frozen=True)
class Policy:
    """How strongly the shares follow success. A move's success counts to the power `greed`.

    The scouts' share of the particles lies between `least_scouts` and `most_scouts`.
    """

    greed: int
    least_scouts: float
    most_scouts: float

    def draw_moves(
        self,
        success: Success,
        weight: np.ndarray,
        uses_slopes: np.ndarray,
        scout: np.ndarray,
        rng: np.random.Generator,
        *,
        has_equalities: bool = False,
    ) -> np.ndarray:
        """Draw the number of a move for each particle. A move whose `weight` is 0 is never drawn."""
        rate = success.of_moves() ** self.greed * (weight > 0)
        shares = _FIXED / weight.sum() * weight + (1 - _FIXED) * rate / rate.sum(axis=1, keepdims=True)
        shares *= _in_blocks(shares[0], uses_slopes, rng, has_equalities=has_equalities)
        draw = rng.random(len(scout))
        main, scouts = (limits.searchsorted(draw * limits[-1], "right") for limits in shares.cumsum(axis=1))
        return np.where(scout, scouts, main)

    def scout_share(self, success: Success) -> float:
        """Return the share of the particles that should be scouts, which follows the scouts' share of the success."""
        main, scouts = success.of_swarms().tolist()
        return min(max(scouts / (main + scouts), self.least_scouts), self.most_scouts)


def _in_blocks(
    shares: np.ndarray, uses_slopes: np.ndarray, rng: np.random.Generator, *, has_equalities: bool
) -> np.ndarray:
    """Choose which moves are made in this generation, and return a factor for each move's share.

    A move with a small share is made only with some chance. The factor is 1 / chance if the move is made, and nearly 0
    if the move is left out, so the factor is 1 on average over the generations.
    """
    together = 1 if has_equalities else shares @ uses_slopes / _SLOPE_BLOCK
    chance = np.minimum(np.where(uses_slopes, together, shares / _BLOCK), 1)
    # One random number decides for all direct moves, so that every generation makes about equally many of them.
    ends = np.cumsum(np.where(uses_slopes, 0, chance))
    start = rng.random()
    is_made = np.where(uses_slopes, rng.random() < chance, np.floor(ends + start) > np.floor(ends - chance + start))
    return is_made / np.maximum(chance, 1e-9) + 1e-12


FINE = Policy(greed=1, least_scouts=0.2, most_scouts=0.5)
# In a coarse search, only the moves that suit the encoding succeed, and a scout's find is hard to make feasible.
COARSE = Policy(greed=2, least_scouts=0.05, most_scouts=0.05)
