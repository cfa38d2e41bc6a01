"""What a move earns for a new point."""

import numpy as np

from ..._base.geometry.dominance import gain, repeats
from ..._base.geometry.points import Points
from ..._base.geometry.scaling import HUGE, upper_end
from ..swarms.swarms import Swarms

# The mean credit for a new point that enters R_F, the other survivors, or R_I. All numbers in this file were tuned.
_IN_FRONT = 1.0
_AMONG_SURVIVORS = 0.2
_IN_R_I = 0.1
_BY_GAIN = 0.8  # This part of the credit for entering R_F is in proportion to the point's gain.
_LEAST_GAIN = 1e-12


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
