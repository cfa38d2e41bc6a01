"""The hypervolume of a front that is scaled to the unit cube."""

import moocore
import numpy as np

from .dominance import dominated_by

REFERENCE = 1.1
EXACT_OBJECTIVES = 6
_SAMPLES = 100_000  # The same for every front. The standard error is at most 0.002.


def hypervolume(F: np.ndarray) -> float:
    """The part of the box from 0 to `REFERENCE` that a scaled front dominates."""
    F = F[(F < REFERENCE).all(axis=1)]
    reference = np.full(F.shape[1], REFERENCE)
    if len(F) == 0 or F.shape[1] == 1:
        return float(1 - F.min(initial=REFERENCE) / REFERENCE)
    if F.shape[1] > EXACT_OBJECTIVES:
        samples = np.random.default_rng(0).uniform(0, REFERENCE, (_SAMPLES, F.shape[1]))
        return float(dominated_by(samples, F).mean())
    return float(moocore.hypervolume(F, ref=reference) / reference.prod())
