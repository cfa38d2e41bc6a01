"""Hypervolume, binary additive epsilon and the Mann-Whitney test, for the runs on one problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np
from pymoo.core.problem import Problem
from scipy.stats import mannwhitneyu

from .._geometry.dominance import non_dominated
from .._geometry.hypervolume import hypervolume
from ._store import RunResult

LEVEL = 0.05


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
    """Whether `ours` is "better" (larger), "worse" or the "same" in the two-sided test, and its p."""
    if len(ours) == 1 or len(np.unique(np.append(ours, theirs))) == 1:
        return "same", 1.0
    test = mannwhitneyu(ours, theirs)
    larger = test.statistic > len(ours) * len(theirs) / 2
    return "same" if test.pvalue >= LEVEL else "better" if larger else "worse", float(test.pvalue)
