"""What relaxing a limit would buy.

An evaluation that breaks one limit may be better than the front by chance, or because the front has a gap there. So
its gain is claimed only if the slopes around it show that it would lose that gain on its way back to the limit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from .._base.geometry.scaling import finite_median
from .._base.words import digits_for, written
from .designs import Designs

_STEPS = (0.05, 0.25)  # A limit is priced for being relaxed by up to these parts of its size.
_WORTH_A_LINE = 0.005  # A smaller gain, as a part of the objective's range, is not listed.
_CLEARLY_MORE = 1.2  # A larger relaxation is listed only if it buys this many times as much.
_MOST_TRIED = 5  # For each line, the cause of at most this many gains is checked.
_MOST_COMPARED = 300  # A gain inside the front is sought among this many rows.
_MOST_AXES = 60  # With more variables, the slopes are not known well enough.
_SPARE_ROWS = 5  # A fit of the slopes needs this many rows more than it has variables.
_DETOUR = 2  # The way back may change each variable by this many times as much as the shortest way does.


@dataclass(frozen=True)
class Price:
    """If a limit were `relaxed_to` this, the evaluation with this `number` would count, and would bring this `gain`."""

    relaxed_to: str
    gain: str
    number: int


def prices(designs: Designs) -> dict[int, list[Price]]:
    """Return what relaxing each limit would buy, by the limit's index. A limit without a proven gain is left out."""
    F, front = designs.F, designs.front
    if len(front) == 0 or not 0 < designs.batch.U.shape[1] <= _MOST_AXES:
        return {}
    width = np.ptp(F[front if len(front) > 1 else designs.feasible], axis=0)
    width = np.where(width > 0, width, np.maximum(np.abs(F[front[0]]), np.finfo(float).tiny))
    found = {}
    for limit in np.flatnonzero(designs.excess.any(axis=0)).tolist():
        rows, excess, column = designs.breaking_only(limit), designs.excess[:, limit], designs.limits[limit]
        size = abs(column.offset) / column.unit or finite_median(np.abs(designs.batch.C[:, [limit]]))[0]
        groups = [rows[excess[rows] <= step * size] for step in _STEPS]
        gains = [gain for k in range(F.shape[1]) for gain in _at_an_end(k, groups, limit, width, designs)]
        if gains := gains or list(_inside(groups[-1], limit, width, designs)):
            gains.sort(key=lambda gain: excess[gain[0]])
            found[limit] = [Price(_relaxed(limit, excess[row], designs), g, designs.numbers[row]) for row, g in gains]
    return found


def _at_an_end(
    k: int, groups: list[np.ndarray], limit: int, width: np.ndarray, designs: Designs
) -> Iterator[tuple[int, str]]:
    """Yield, for each group of rows, one that beats the front's best value of objective `k`, with words on that."""
    f, errors, least = designs.F[:, k], designs.spread[:, k], _WORTH_A_LINE * width[k]
    best = designs.front[f[designs.front].argmin()]
    gain, column = f[best] - f, designs.source.description.question.objectives[k]
    for rows in groups:
        rows = rows[gain[rows] > np.maximum(least, 2 * np.hypot(errors[rows], errors[best]))]
        for row in _spread_over(rows[np.argsort(-gain[rows])]):
            if _loss_on_return(row, limit, [k], width, designs) >= gain[row] / width[k] / 2:
                least, digits = _CLEARLY_MORE * gain[row], max(digits_for(f[best], gain[row]), 4)
                before, after = (written(column.sign * f[each], digits) for each in (best, row))
                yield row, f"the best {column.output} from {before} to {after}"
                break


def _inside(rows: np.ndarray, limit: int, width: np.ndarray, designs: Designs) -> Iterator[tuple[int, str]]:
    """Yield one of the `rows` that beats a design of the front in every objective, if there is one.

    That design may lag behind for other reasons too, so no more is claimed than the limit causes.
    """
    F, front, n_obj = designs.F / width, designs.front, designs.F.shape[1]
    rows = rows[:: len(rows) // _MOST_COMPARED + 1] if n_obj > 1 else rows[:0]
    rivals = np.array([front[(F[front] - F[row]).min(axis=1).argmax()] for row in rows], dtype=int)
    gains, errors = F[rivals] - F[rows], designs.spread[:, :n_obj] / width
    is_clear = (gains > np.maximum(_WORTH_A_LINE, 2 * np.hypot(errors[rows], errors[rivals]))).all(axis=1)
    gain = gains.min(axis=1)
    for i in _spread_over(np.flatnonzero(is_clear)[np.argsort(-gain[is_clear])]):
        if (loss := _loss_on_return(rows[i], limit, list(range(n_obj)), width, designs)) >= gain[i] / 2:
            share, rival = math.floor(1000 * min(gain[i], loss)) / 10, designs.numbers[rivals[i]]
            yield rows[i], f"every objective of the front's evaluation {rival}, by at least {share:g}% of its range"
            return


def _spread_over(ordered: np.ndarray) -> list[int]:
    """Return a few evenly spaced items, beginning with the first."""
    return ordered[:: len(ordered) // (_MOST_TRIED + 1) + 1].tolist()


def _loss_on_return(row: int, limit: int, objectives: list[int], width: np.ndarray, designs: Designs) -> float:
    """Return how much a row must lose in one of the `objectives` to meet the limit, as a part of their `width`.

    A linear fit to the nearest rows gives the slopes, and a linear programme finds the cheapest short step that meets
    all limits and bounds. Twice the standard error is taken off. The result is 0 if the rows do not tell.
    """
    batch, space = designs.batch, designs.source.space
    Y, u = np.hstack([(batch.F / width)[:, objectives], batch.C]), batch.U[row]
    known = np.flatnonzero(np.isfinite(Y).all(axis=1))
    if len(known) < len(u) + _SPARE_ROWS:
        return 0
    near = known[np.linalg.norm(batch.U[known] - u, axis=1).argsort()[: 3 * len(u) + _SPARE_ROWS]]
    A = np.column_stack([batch.U[near] - u, np.ones(len(near))])
    inverse = np.linalg.pinv(A)
    fit = inverse @ Y[near]
    misfit = np.linalg.norm((A @ fit - Y[near])[:, : len(objectives)], axis=0) / math.sqrt(len(near) - A.shape[1])
    dF, dC = np.vsplit(fit[:-1].T * ~space.is_choice, [len(objectives)])

    # Each constraint becomes ``dC @ step <= room``. An equality counts from the side on which the row lies.
    side = np.where(np.arange(len(dC)) < batch.n_ieq, 1, np.sign(batch.C[row]))
    dC, room = side[:, None] * dC, np.maximum(-side * batch.C[row], 0)
    room[limit] = -designs.excess[row, limit]
    reach = _DETOUR * room[limit] / -(np.abs(dC[limit]).sum() or np.inf)
    bounds = [*zip(-u.clip(0, reach), (1 - u).clip(0, reach), strict=True), (None, None)]
    rows = np.block([[dF, -np.ones((len(dF), 1))], [dC, np.zeros((len(dC), 1))]])
    best = scipy.optimize.linprog(np.eye(len(u) + 1)[-1], rows, np.append(np.zeros(len(dF)), room), bounds=bounds)
    return best.fun - 2 * misfit.max() * np.linalg.norm(best.x[:-1] @ inverse[:-1]) if best.success else 0


def _relaxed(limit: int, excess: float, designs: Designs) -> str:
    """Write what a limit must become to admit a row that misses it by `excess`."""
    column = designs.limits[limit]
    if limit >= designs.batch.n_ieq:
        return f"{written(column.offset)} +- {_rounded_up(excess * column.unit, 0)}"
    return f"{'<=' if column.sign > 0 else '>='} {_rounded_up(excess, column.sign * column.offset, column.sign)}"


def _rounded_up(excess: float, end: float, sign: int = 1) -> str:
    """Write ``sign * (end + excess)``, with the excess rounded up to about two digits so that the row does count."""
    unit = 10.0 ** (math.floor(math.log10(excess)) - 1)
    return written(sign * math.ceil((end + excess) / unit - 1e-9) * unit, 12)
