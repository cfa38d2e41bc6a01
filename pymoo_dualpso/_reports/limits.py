"""What a run says about each limit: whether the front lies on it, and what relaxing it would buy."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.geometry.dominance import non_dominated
from .._base.words import digits_for, written
from .._optimiser.run import diagnosis
from .._optimiser.run.run import Run
from .._optimiser.surrogates.transforms import usual_size
from .designs import INFEASIBLE, Designs

# An inequality binds if its slack is below a fraction of the largest slack seen. A short run gets less close to the
# limit, so that fraction is this number divided by the number of evaluations.
_BINDING_TIMES_EVALUATIONS = 10
_BINDING = (1e-3, 0.05)  # The lowest and the highest value of that fraction.
_MOST_ROOM = 5  # The largest slack is capped at this many times the usual size, as a few designs may have absurd slack.
_BAND = 1e-3  # An inequality whose slack never reaches this, both absolutely and relatively, counts as an equality.
MARGIN = 3  # Under noise, the front keeps up to this many standard deviations from a limit, and still lies on it.

_STEPS = (0.05, 0.2, math.inf)  # A limit is priced for being relaxed by up to these parts of its size.
_WORTH_A_LINE = 0.005  # A smaller gain, as a part of the objective's range, is not listed.
_CLEARLY_MORE = 1.2  # A larger relaxation is listed only if it buys this many times as much.
_MOST_COMPARED = 300  # A gain inside the front is sought among this many rows.
_LEAST_RELAXATION = 1e-6  # A smaller miss, as a part of the limit's size, is written as this.


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint over a whole run.

    Attributes
    ----------
    name
        The name that the problem gives it, or else "G[0]", "H[1]" and so on; "CV" if the problem gives only CV.
    met
        The fraction of the successful evaluations that met the constraint.
    least_violation
        The smallest violation in the run, which is zero if the constraint was ever met.
    binding
        The fraction of the front that lies on the constraint's limit; None without a front.
    """

    name: str
    met: float
    least_violation: float
    binding: float | None


@dataclass(frozen=True)
class Price:
    """If a limit were `relaxed_to` this, the evaluation with this `number` would count, and would bring this `gain`."""

    relaxed_to: str
    gain: str
    number: int


def nearness(run: Run) -> np.ndarray:
    """Return, for each inequality, the slack up to which a design counts as lying on it.

    That is a small part of the largest slack seen. It is infinite for an inequality that leaves next to no slack.
    """
    search = run.started
    room, usual = -diagnosis.lowest_inequalities(run), search.tally.spread[: search.n_ieq]
    if len(usual) < len(room):  # Every evaluation has failed.
        return np.zeros(len(room))
    part = np.clip(_BINDING_TIMES_EVALUATIONS / search.tally.n_told, *_BINDING)
    return np.where(room < _BAND * np.minimum(usual, 1), np.inf, part * np.minimum(room, _MOST_ROOM * usual))


def constraint_reports(run: Run, names: list[str], near: np.ndarray) -> tuple[ConstraintReport, ...]:
    """Report on each constraint. `near` is the result of `nearness`, and an equality always binds."""
    search = run.started
    tally, front, n = search.tally, search.swarms.survivors.front, search.n_ieq
    binding: list[float | None] = [None] * len(names)
    if len(front) and len(tally.spread):
        G = np.array([np.ravel(member.G)[:n] + MARGIN * member.data.get("G_std", 0) for member in front.individuals])
        binding = (G.astype(float) >= -near).mean(axis=0).tolist() + [1.0] * (len(names) - n)
    met = tally.met / max(tally.n_told - tally.n_failed, 1)
    return tuple(map(ConstraintReport, names, met.tolist(), tally.least.tolist(), binding))


def prices(designs: Designs) -> dict[int, list[Price]]:
    """Return what relaxing each limit would buy, by the limit's index, judging by the rows that break only that limit.

    A limit is left out if none of these rows would improve the front. As an exception, a limit gets a line for a better
    row that only just misses it and other limits too.
    """
    if len(designs.front) == 0:
        return {}
    front = designs.F[designs.feasible][non_dominated(designs.F[designs.feasible])]
    is_broken, sizes = designs.excess > 0, _sizes(designs)
    is_alone, is_near = is_broken.sum(axis=1) == 1, (designs.excess <= _STEPS[0] * sizes).all(axis=1)
    rows = np.flatnonzero((designs.states == INFEASIBLE) & (is_alone | is_near))
    rows = rows[[not (front <= designs.F[row]).all(axis=1).any() for row in rows]] if len(rows) else rows
    found = {}
    for limit in np.flatnonzero(is_broken[rows].any(axis=0)).tolist():
        own, excess = rows[is_broken[rows, limit]], designs.excess[:, limit]
        if is_alone[own].any():
            gains = sorted(
                _gains(own[is_alone[own]], excess / sizes[limit], front, designs), key=lambda g: excess[g[0]]
            )
        else:
            gains = [(own[excess[own].argmin()], "the front, but only if other limits are relaxed too")]
        least = _LEAST_RELAXATION * sizes[limit]
        found[limit] = [
            Price(_relaxed(limit, max(excess[row], least), designs), g, designs.numbers[row]) for row, g in gains
        ]
    return found


def _sizes(designs: Designs) -> np.ndarray:
    """Return each limit's size in the units of `excess`. For a limit of 0, that is the median amount of a miss."""
    limits = zip(designs.sources[designs.F.shape[1] :], designs.excess.T, strict=True)
    return np.array([abs(s.offset) / s.unit or usual_size(excess[np.isfinite(excess)]) for s, excess in limits])


def _gains(rows: np.ndarray, relaxation: np.ndarray, front: np.ndarray, designs: Designs) -> list[tuple[int, str]]:
    """Return rows with what they gain in each objective, for a small, a moderate and any `relaxation` of one limit."""
    F, found = designs.F, []
    spread = np.ptp(front if len(front) > 1 else F[np.append(designs.feasible, rows)], axis=0)
    least = _WORTH_A_LINE * spread
    for step in _STEPS:
        within = rows[relaxation[rows] <= step]
        within = within[non_dominated(F[within])] if len(within) else within
        for k in range(F.shape[1]) if len(within) else ():
            row, before = within[F[within, k].argmin()], front[:, k].min()
            is_best = before - F[row, k] > _WORTH_A_LINE * spread[k]
            row, before = (row, before) if is_best else _largest_gain_inside(k, within, front, F)
            if before - F[row, k] > least[k]:
                least[k] = _CLEARLY_MORE * (before - F[row, k])
                found.append((row, _in_words(k, row, before, designs, is_best=is_best)))
    return found or [(rows[relaxation[rows].argmin()], "the front by very little")]


def _largest_gain_inside(k: int, rows: np.ndarray, front: np.ndarray, F: np.ndarray) -> tuple[int, float]:
    """Return the row that gains most in objective `k` for someone who needs its other objectives, and what it beats.

    That is the best value among the front's designs that are at least as good as the row in all other objectives.
    """
    rows, others = rows[:: len(rows) // _MOST_COMPARED + 1], np.arange(F.shape[1]) != k
    offered = np.array([front[(front <= F[row])[:, others].all(axis=1), k].min(initial=np.inf) for row in rows])
    gains = np.where(np.isfinite(offered), offered - F[rows, k], 0)
    return (best := rows[gains.argmax()]), F[best, k] + gains.max()


def _in_words(k: int, row: int, before: float, designs: Designs, *, is_best: bool) -> str:
    source, F = designs.sources[k], designs.F[row]
    digits = max(digits_for(before, before - F[k]), 4)
    change = f"{source.output} from {written(source.sign * before, digits)} to {written(source.sign * F[k], digits)}"
    if is_best:
        return f"the best {change}"
    if len(F) > 2:
        return f"{change}, at that evaluation's values of the other objectives"
    other = designs.sources[1 - k]
    condition = f"{other.output} {'<=' if other.sign > 0 else '>='} {written(other.sign * F[1 - k])}"
    return f"{change}, among designs with {condition}"


def _relaxed(limit: int, excess: float, designs: Designs) -> str:
    """Write what a limit must become to admit a row that misses it by `excess`."""
    source = designs.sources[designs.F.shape[1] + limit]
    if limit >= designs.n_ieq:
        return f"{written(source.offset)} +- {_rounded_up(excess * source.unit, 0)}"
    return f"{'<=' if source.sign > 0 else '>='} {_rounded_up(excess, source.sign * source.offset, source.sign)}"


def _rounded_up(excess: float, end: float, sign: int = 1) -> str:
    """Write ``sign * (end + excess)``, with the excess rounded up to about two digits so that the row does count."""
    unit = 10.0 ** (math.floor(math.log10(excess)) - 1)
    return written(sign * math.ceil((end + excess) / unit - 1e-9) * unit, 12)
