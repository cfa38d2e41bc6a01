"""How the front has grown over the evaluations."""

import math

import numpy as np

from .._base.geometry.dominance import hypervolume, non_dominated
from .._base.geometry.scaling import extent
from .._optimiser.interface import Front
from .designs import Designs

_LATEST = 0.25  # The gain in this last fraction of a run shows whether the front is still growing.
_MOMENTS = 64


def fronts(designs: Designs) -> list[Front]:
    """Return the least violation and the front after evenly spaced counts of evaluations.

    A run has kept its own. Under noise they are used only for a sample, because they lack the report's estimates.
    """
    source, run = designs.source, designs.source.run
    if run and (source.is_sample or not (source.is_noisy or run.algorithm.noisy)):
        return run.fronts()
    batch, rows = designs.batch, designs.feasible
    violation = np.minimum.accumulate(np.where(batch.usable, batch.CV, np.inf))
    counts = np.unique(np.ceil(np.linspace(0, len(batch), _MOMENTS + 1)[1:]).astype(int)).tolist()
    return [(n, float(violation[n - 1]), _front(batch.F[rows[rows < n]])) for n in counts]


def hypervolume_shares(moments: list[Front]) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts of evaluations that have a front, and its hypervolume after each as a share of the latest."""
    moments = [moment for moment in moments if len(moment[2])]
    return np.array([count for count, *_ in moments]), _shares([F for *_, F in moments])


def latest_gain(designs: Designs) -> float:
    """Return the share of the front's hypervolume that the last quarter of the evaluations has added.

    If the `designs` are only a sample of a long run, the share is interpolated in the run's history.
    """
    F, rows, start = designs.F, designs.feasible, (1 - _LATEST) * designs.tally.n_told
    if designs.source.is_sample and len((moments := fronts(designs))[-1][2]):
        return max(1 - float(np.interp(start, *hypervolume_shares(moments), left=0)), 0)
    earlier = rows[rows < math.ceil(start)]
    if len(earlier) == 0:
        return 1.0
    if F.shape[1] == 1:  # The first value may be absurd, so the gain is also held against the values' size.
        first, before, best = F[rows[0], 0], F[earlier].min(), F[rows].min()
        return float((before - best) / min(first - best, max(abs(before), abs(best)))) if best < before else 0.0
    return max(1 - float(_shares([_front(F[each]) for each in (rows[:1], earlier, rows)])[1]), 0)


def _front(F: np.ndarray) -> np.ndarray:
    return F[non_dominated(F)]


def _shares(fronts: list[np.ndarray]) -> np.ndarray:
    low, width = extent(fronts[-1] if len(fronts[-1]) > 1 else np.vstack(fronts))
    volumes = np.array([hypervolume((F - low) / width) for F in fronts])
    return volumes / (volumes[-1] or 1)
