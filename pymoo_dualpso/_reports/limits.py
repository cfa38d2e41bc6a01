"""What a run says about each limit: whether the front lies on it, and what relaxing it would buy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._geometry.dominance import non_dominated
from .._run import diagnosis
from .._run.run import Run
from .._words import written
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
_MOST_COMPARED = 300  # A gain inside the front is sought among this many designs on each side.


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

    A limit is left out if none of these rows would improve the front.
    """
    if len(designs.front) == 0:
        return {}
    front = designs.F[designs.feasible][non_dominated(designs.F[designs.feasible])]
    is_broken = designs.excess > 0
    rows = np.flatnonzero((designs.states == INFEASIBLE) & (is_broken.sum(axis=1) == 1))
    rows = rows[[not (front <= designs.F[row]).all(axis=1).any() for row in rows]] if len(rows) else rows
    limits = is_broken[rows].argmax(axis=1) if len(rows) else rows
    return {limit: list(_prices(limit, rows[limits == limit], front, designs)) for limit in np.unique(limits).tolist()}


def _prices(limit: int, rows: np.ndarray, front: np.ndarray, designs: Designs) -> Iterator[Price]:
    """Yield the gains in each objective for a small, a moderate and any relaxation. All `rows` improve the `front`."""
    source, excess = designs.sources[front.shape[1] + limit], designs.excess[:, limit]
    size = abs(source.offset) / source.unit or np.median(excess[excess > 0])
    spread = np.ptp(front if len(front) > 1 else designs.F[np.append(designs.feasible, rows)], axis=0)

    def price(row: int, gain: str) -> Price:
        if limit >= designs.n_ieq:
            return Price(f"within {_rounded_up(excess[row] * source.unit, 0)}", gain, designs.numbers[row])
        end = _rounded_up(excess[row], source.sign * source.offset, source.sign)
        return Price(f"{'<=' if source.sign > 0 else '>='} {end}", gain, designs.numbers[row])

    found, least = [], _WORTH_A_LINE * spread
    for step in _STEPS:
        within = rows[excess[rows] <= step * size]
        within = within[non_dominated(designs.F[within])] if len(within) else within
        for k in range(front.shape[1]) if len(within) else ():
            row, before, is_best = _largest_gain(k, within, front, designs.F)
            if before - designs.F[row, k] > least[k]:
                least[k], (name, sign) = _CLEARLY_MORE * (before - designs.F[row, k]), designs.sources[k][1:3]
                change = f"{name} from {written(sign * before, 4)} to {written(sign * designs.F[row, k], 4)}"
                found.append(
                    (
                        excess[row],
                        price(row, f"the best {change}" if is_best else f"{change}, with no other objective worse"),
                    )
                )
    yield from (each for _, each in sorted(found, key=lambda pair: pair[0]))
    if not found:
        yield price(rows[excess[rows].argmin()], "one more design on the front, with no clear gain")


def _largest_gain(k: int, rows: np.ndarray, front: np.ndarray, F: np.ndarray) -> tuple[int, float, bool]:
    """Return the row that gains most in objective `k`, the value that it improves on, and whether that was the best.

    If no row beats the front's best value, a row is compared with the front's designs that it dominates.
    """
    if F[row := rows[F[rows, k].argmin()], k] < front[:, k].min() - _WORTH_A_LINE * np.ptp(front[:, k]):
        return row, front[:, k].min(), True
    rows, front = (table[:: len(table) // _MOST_COMPARED + 1] for table in (rows, front))
    gains = np.where((F[rows, None] <= front).all(axis=2), front[:, k] - F[rows, None, k], 0)
    best = rows[gains.max(axis=1).argmax()]
    return best, F[best, k] + gains.max(), False


def _rounded_up(excess: float, end: float, sign: int = 1) -> str:
    """Write ``sign * (end + excess)``, with the excess rounded up to about two digits so that the row does count."""
    unit = 10.0 ** (math.floor(math.log10(excess)) - 1)
    return written(sign * math.ceil((end + excess) / unit - 1e-9) * unit, 12)
