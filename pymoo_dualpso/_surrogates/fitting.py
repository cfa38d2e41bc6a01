"""Keeping each function's choice of model between fits, and deciding when to choose again."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from . import jumps, selection
from .calibration import Calibration
from .ensemble import Ensemble
from .jumps import Jump
from .specs import Data, ModelSpec
from .surrogate import Surrogate

_MOST_CONSTRAINTS = 40
# Models are chosen again when the number of results has grown by 10%, or by 20% once there are this many (tuned).
_MANY = 120
_STAGES = (0.5, 0.65, 0.8)  # To test the forecasts, surrogates are fitted to these parts of the results.


@dataclass
class Fitter:
    """Fits the surrogates, and remembers which models were chosen.

    `specs` holds each column's best specs, and `tuned` the kernels from which the next tuning may start. `chosen_at` is
    the number of results at the latest choice.
    """

    specs: dict[int, list[ModelSpec]] = field(default_factory=dict)
    tuned: dict[str, ModelSpec] = field(default_factory=dict)
    jumps: list[Jump] = field(default_factory=list)
    chosen_at: int = 0

    def fit(
        self,
        data: Data,
        n_results: int,
        tolerance: float,
        parts: frozenset[str],
        rng: np.random.Generator,
        most_constraints: int = _MOST_CONSTRAINTS,
    ) -> Ensemble:
        """Return an ensemble fitted to `data`. `parts` are the enabled extensions; `tolerance` is for equalities."""
        columns = data.worth_modelling(most_constraints)
        is_lost = bool(self.jumps) and self.jumps[0][0] not in columns
        if is_lost or n_results >= (1.1 if n_results < _MANY else 1.2) * self.chosen_at:
            found = selection.find_jumps(data, columns, parts, rng) if "jumps" in parts and not data.noisy else []
            self.tuned = self.tuned if len(found) == len(self.jumps) else {}
            self.specs, self.jumps, self.chosen_at = {}, found, n_results
        elif self.jumps:
            rows = data.rows_for(column := self.jumps[0][0], "plain")
            self.jumps = jumps.relocated(data.U[rows], data.Y[rows, column], self.jumps)
        data = replace(data, jumps=self.jumps)
        kept = {
            c: specs for c, specs in self.specs.items() if c in columns and all(data.has_rows_for(c, s) for s in specs)
        }
        self.specs = kept | selection.choose(data, [c for c in columns if c not in kept], self.tuned, parts, rng)
        return Ensemble(data, self.specs, tolerance, rng)


def calibrated(data: Data, tolerance: float, parts: frozenset[str]) -> Ensemble:
    """Fit an ensemble whose uncertainty is honest.

    Models are chosen for ever more of the results, in the order of their arrival. Each choice forecasts the results up
    to the next stage, and the errors of those forecasts calibrate the last choice.
    """
    fitter, calibration, rng, width = Fitter(), Calibration(), np.random.default_rng(0), data.Y.shape[1]
    stages = sorted({*(max(int(part * len(data.U)), 2) for part in _STAGES), len(data.U)})
    for known, later in pairwise(stages):
        earlier = fitter.fit(data.first(known), known, tolerance, parts, rng, width).best.data
        best = {column: specs[0] for column, specs in fitter.specs.items()}
        surrogate = Surrogate(earlier, best, tolerance, rng, Calibration(prior=1))
        for column, errors in surrogate.standard_errors(data.U[known:later], data.Y[known:later]).items():
            calibration.add(column, errors)
    data = fitter.fit(data, len(data.U), tolerance, parts, rng, width).best.data
    return Ensemble(data, fitter.specs, tolerance, rng, calibration)
