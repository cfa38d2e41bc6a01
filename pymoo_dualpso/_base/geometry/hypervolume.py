"""The hypervolume of a front that is scaled to the unit cube."""

import moocore
import numpy as np

from .dominance import dominated_by

REFERENCE = 1.1
EXACT_OBJECTIVES = 6
_SAMPLES = 100_000  # Every front is estimated from the same random points. The standard error is at most 0.002.


def hypervolume(F: np.ndarray) -> float:
    """Compute the fraction of the box from 0 to `REFERENCE` that the scaled front `F` dominates.

    With more than `EXACT_OBJECTIVES` objectives, the result is a Monte Carlo estimate.
    """
    F = F[(F < REFERENCE).all(axis=1)]
    reference = np.full(F.shape[1], REFERENCE)
    if len(F) == 0 or F.shape[1] == 1:
        return float(1 - F.min(initial=REFERENCE) / REFERENCE)
    if F.shape[1] > EXACT_OBJECTIVES:
        samples = np.random.default_rng(0).uniform(0, REFERENCE, (_SAMPLES, F.shape[1]))
        return float(dominated_by(samples, F).mean())
    return float(moocore.hypervolume(F, ref=reference) / reference.prod())
