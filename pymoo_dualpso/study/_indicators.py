"""Hypervolume, binary additive epsilon and the Mann-Whitney test, for the runs on one problem."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np
from pymoo.core.problem import Problem
from scipy.stats import mannwhitneyu, ttest_ind

from .._base.geometry.dominance import hypervolume, non_dominated
from ._store import RunResult

LEVEL = 0.05  # The significance level of the Mann-Whitney test.
# A change on one problem among many is clear only if p is below this stricter level and the change is this large.
CLEAR_LEVEL, CLEAR_CHANGE = 0.01, 0.02
TIE = 0.001  # Two runs tie if their hypervolumes differ by no more than this share of the best run's.

Volumes = dict[str, dict[str, np.ndarray]]  # The hypervolume of each run, by problem and then by algorithm.


@dataclass(frozen=True)
class Scores:
    """One problem's results. Arrays run over the seeds; `epsilon[a, b]` is I(a, b), for the pairs that are tested."""

    name: str
    problem: Problem
    runs: dict[str, list[RunResult]]
    pairs: list[tuple[str, str]]
    hypervolume: dict[str, np.ndarray]
    epsilon: dict[tuple[str, str], np.ndarray]


def measure(name: str, problem: Problem, runs: dict[str, list[RunResult]], compare: Sequence[str]) -> Scores:
    """Score the runs, with the objectives scaled to the front of all of them together."""
    fronts = {a: [np.reshape(run.F, (-1, problem.n_obj)) for run in some] for a, some in runs.items()}
    pooled = np.vstack([F for some in fronts.values() for F in some])
    if len(pooled):
        best = pooled[non_dominated(pooled)]
        low, width = best.min(axis=0), np.ptp(best, axis=0)
        width = np.where(width > 0, width, np.ptp(pooled, axis=0))  # The pooled front may be one point.
        fronts = {a: [(F - low) / (width + (width == 0)) for F in some] for a, some in fronts.items()}
    pairs = [(a, b) for i, a in enumerate(compare) for b in runs if b not in compare[: i + 1]]
    both_ways = [ordered for pair in pairs for ordered in (pair, pair[::-1])]
    return Scores(
        name,
        problem,
        runs,
        pairs,
        {a: np.array([hypervolume(F) for F in some]) for a, some in fronts.items()},
        {(a, b): np.array(list(map(epsilon, fronts[a], fronts[b]))) for a, b in both_ways},
    )


def epsilon(A: np.ndarray, B: np.ndarray) -> float:
    """I(A, B): how far `A` must shift to cover `B`. An empty front is infinitely worse than any other."""
    if len(A) == 0 or len(B) == 0:
        return 0.0 if len(A) == len(B) else np.inf if len(B) else -np.inf
    return float(A.min() - B.min()) if A.shape[1] == 1 else float(moocore.epsilon_additive(A, ref=B))


def verdict(ours: np.ndarray, theirs: np.ndarray) -> tuple[str, float]:
    """Return "better" (`ours` is larger), "worse" or "same" by a two-sided Mann-Whitney test, and the p-value."""
    if len(ours) == 1 or len(np.unique(np.append(ours, theirs))) == 1:
        return "same", 1.0
    test = mannwhitneyu(ours, theirs)
    larger = test.statistic > len(ours) * len(theirs) / 2
    return "same" if test.pvalue >= LEVEL else "better" if larger else "worse", float(test.pvalue)


@dataclass(frozen=True)
class Overall:
    """How one algorithm compares with a baseline over all problems. Each error is twice the standard error.

    `change` is the difference in the mean hypervolume. `wins` is the chance that a run of the algorithm beats a run of
    the baseline, with a tie counting half. `clear` holds the change on each problem where it is significant by itself.
    """

    change: float
    change_error: float
    wins: float
    wins_error: float
    clear: dict[str, float]


def overall(volumes: Volumes, name: str, baseline: str) -> Overall:
    """Compare two algorithms over at least two problems and two seeds, in shares of each problem's best run."""
    best = np.array([max(values.max() for values in each.values()) or 1 for each in volumes.values()])
    ours, theirs = (np.array([each[a] for each in volumes.values()]) / best[:, None] for a in (name, baseline))
    n_problems, n_seeds = ours.shape
    changes = ours.mean(axis=1) - theirs.mean(axis=1)
    variance = (ours.var(axis=1, ddof=1) + theirs.var(axis=1, ddof=1)).sum() / n_seeds / n_problems**2
    # Runs that either find the front or score 0 drown small, steady differences in the mean. Wins still show those.
    gaps = ours[:, :, None] - theirs[:, None, :]
    wins = (0.5 + 0.5 * np.sign(gaps) * (np.abs(gaps) > TIE)).mean(axis=(1, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy warns of runs that are all equal.
        is_clear = (ttest_ind(ours, theirs, axis=1, equal_var=False).pvalue < CLEAR_LEVEL) & (
            abs(changes) > CLEAR_CHANGE
        )
    clear = {list(volumes)[i]: float(changes[i]) for i in np.flatnonzero(is_clear).tolist()}
    return Overall(
        changes.mean(), 2 * np.sqrt(variance), wins.mean(), 2 * wins.std(ddof=1) / np.sqrt(n_problems), clear
    )
