"""Pareto dominance and hypervolume. Rows are points, and every column is minimised."""

from functools import reduce

import moocore
import numpy as np

from .scaling import extent

_MOOCORE_COLUMNS = 31  # The most columns that every supported version of moocore accepts.
_FIRST_RANK = int(moocore.pareto_rank(np.zeros((1, 2)))[0])  # moocore's best rank differs between versions.
_GAIN_SAMPLE = 200
_STRENGTH_SAMPLE = 100  # The counts in `strength` must fit in one byte.
BLOCK = 2**20  # Entries in the largest all-pairs table that is built at once.
REFERENCE = 1.1
EXACT_OBJECTIVES = 6
_VOLUME_SAMPLE = 100_000  # Every front is estimated from the same random points. The standard error is at most 0.002.


def dominates(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Whether each row of `A` dominates the same row of `B`."""
    no_worse = np.ascontiguousarray((A <= B).T)  # NumPy is slow to reduce short rows.
    better = np.ascontiguousarray((A < B).T)
    return np.logical_and(no_worse.all(axis=0), better.any(axis=0))


def dominated_by(F: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell for each row of `F` whether some row of `others` dominates it."""
    if len(others) == 0 or len(F) == 0:
        return np.zeros(len(F), dtype=bool)
    if F.shape[1] == 2:
        x, y = others.take(others[:, 0].argsort(), axis=0).T
        lowest = np.concatenate([[np.inf], np.minimum.accumulate(y)])
        left, up_to = x.searchsorted(F[:, 0], "left"), x.searchsorted(F[:, 0], "right")
        return (lowest[left] <= F[:, 1]) | (lowest[up_to] < F[:, 1])
    if len(F) > 1 and len(F) * len(others) > BLOCK:
        return np.concatenate([dominated_by(half, others) for half in np.array_split(F, 2)])
    no_worse = np.ones((len(F), len(others)), dtype=bool)
    better = ~no_worse
    for ours, theirs in zip(F.T, np.ascontiguousarray(others.T), strict=True):
        no_worse &= theirs <= ours[:, None]
        better |= theirs < ours[:, None]
    return np.logical_or.reduce(no_worse & better, axis=1)


def gain(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Measure how far each row of `F` lies ahead of `front`, in units of the front's range.

    The gain is the amount by which all of a row's objectives could worsen before `front` dominates the row. It is
    negative for a row behind the front, and at most 1. With more than two objectives, only an even sample of at most
    200 members of the front is used.
    """
    if len(front) == 0 or len(F) == 0:
        return np.ones(len(F))
    width = extent(front if len(front) > 1 else np.concatenate([front, F]))[1]
    with np.errstate(over="ignore", invalid="ignore"):
        F, front = F / width, front / width
        if F.shape[1] == 2:  # Only the two members beside the diagonal through a point can be the nearest.
            front = front.take(front[:, 0].argsort(), axis=0)
            after = (front[:, 0] - front[:, 1]).searchsorted(F[:, 0] - F[:, 1])
            ahead = np.maximum(*(front.take([after - 1, after], axis=0, mode="clip") - F).transpose(2, 0, 1))
        else:
            front = front[:: len(front) // (_GAIN_SAMPLE + 1) + 1]
            ahead = reduce(np.maximum, (theirs[:, None] - ours for ours, theirs in zip(F.T, front.T, strict=True)))
    return ahead.min(axis=0, initial=1)


def strength(F: np.ndarray) -> np.ndarray:
    """For each row, count the other rows that it dominates or equals (after Zitzler, Laumanns and Thiele, 2001).

    Every row gets a count, but only the rows in an even sample of at most 100 are counted.
    """
    stride = len(F) // (_STRENGTH_SAMPLE + 1) + 1
    no_worse = np.ones((len(F[::stride]), len(F)), dtype=bool)
    for values in np.ascontiguousarray(F.T):
        no_worse &= values <= values[::stride, None]
    count = no_worse.sum(axis=0, dtype=np.int8)
    count[::stride] -= 1
    return count


def ranks(F: np.ndarray) -> np.ndarray:
    """Non-dominated sorting: 0 for the front, 1 for the front of the rest, and so on."""
    if len(F) == 0:
        return np.zeros(0, dtype=int)
    if F.shape[1] == 1:
        return np.unique(F[:, 0], return_inverse=True)[1]
    if F.shape[1] <= _MOOCORE_COLUMNS:
        if not np.abs(F).max() < np.finfo(float).max:  # moocore misranks infinities, so it gets the values' places.
            F = np.column_stack([np.unique(values, return_inverse=True)[1] for values in F.T]).astype(float)
        return moocore.pareto_rank(F).astype(int) - _FIRST_RANK
    rank = np.zeros(len(F), dtype=int)
    rest = np.arange(len(F))
    while len(rest):
        rest = rest[dominated_by(F[rest], F[rest])]
        rank[rest] += 1
    return rank


def repeats(F: np.ndarray) -> np.ndarray:
    """Whether each row equals an earlier one."""
    repeated = np.zeros(len(F), dtype=bool)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.sort(F.sum(axis=1))
    if not (sums[1:] > sums[:-1]).all():  # Equal rows have equal sums, so there is seldom a need to sort the rows.
        order = np.lexsort(F.T)
        repeated[order[1:]] = (F[order[1:]] == F[order[:-1]]).all(axis=1)
    return repeated


def non_dominated(F: np.ndarray) -> np.ndarray:
    """Return the indices of the rows that no other row dominates. Of equal rows, only the first is returned."""
    beaten = dominated_by(F, F) if F.shape[1] > _MOOCORE_COLUMNS else ranks(F) > 0
    return np.flatnonzero(~beaten & ~repeats(F))


def hypervolume(F: np.ndarray) -> float:
    """Compute the fraction of the box from 0 to `REFERENCE` that the scaled front `F` dominates.

    With more than `EXACT_OBJECTIVES` objectives, the result is a Monte Carlo estimate.
    """
    F = F[(F < REFERENCE).all(axis=1)]
    reference = np.full(F.shape[1], REFERENCE)
    if len(F) == 0 or F.shape[1] == 1:
        return float(1 - F.min(initial=REFERENCE) / REFERENCE)
    if F.shape[1] > EXACT_OBJECTIVES:
        samples = np.random.default_rng(0).uniform(0, REFERENCE, (_VOLUME_SAMPLE, F.shape[1]))
        return float(dominated_by(samples, F).mean())
    return float(moocore.hypervolume(F, ref=reference) / reference.prod())
