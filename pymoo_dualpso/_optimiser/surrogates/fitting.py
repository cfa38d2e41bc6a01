"""Keeping each function's choice of model between fits, deciding when to choose again, and testing the choices."""

from dataclasses import dataclass, field, replace

import numpy as np

from . import jumps, selection
from .calibration import Calibration
from .chooser import Chooser
from .jumps import Jump
from .specs import Data, ModelSpec
from .surrogate import Surrogate

_MOST_CONSTRAINTS = 40
# Models are chosen again when the number of results has grown by 10%, or by 20% once there are this many (tuned).
_MANY = 120
_STAGES = (0.5, 0.65, 0.8, 1)  # `fitted_in_stages` chooses models for these parts of the results.


@dataclass
class Fitter:
    """Fits the surrogates, and remembers which models were chosen, and how well they have forecast.

    `specs` holds each column's spec, and `tuned` the kernels from which the next tuning may start. `chosen_at` is the
    number of results at the latest choice.
    """

    specs: dict[int, ModelSpec] = field(default_factory=dict)
    tuned: dict[str, ModelSpec] = field(default_factory=dict)
    jumps: list[Jump] = field(default_factory=list)
    chosen_at: int = 0
    calibration: Calibration = field(default_factory=Calibration)

    def fit(
        self,
        data: Data,
        n_results: int,
        tolerance: float,
        parts: frozenset[str],
        rng: np.random.Generator,
        most_constraints: int = _MOST_CONSTRAINTS,
    ) -> Surrogate:
        """Return a surrogate fitted to `data`. `parts` are the enabled extensions; `tolerance` is for equalities."""
        columns = data.worth_modelling(most_constraints)
        data = replace(data, jumps=self.jumps)
        is_lost = bool(self.jumps) and self.jumps[0][0] not in columns
        if is_lost or n_results >= (1.1 if n_results < _MANY else 1.2) * self.chosen_at:
            self._test(data, n_results - self.chosen_at, tolerance, rng)
            chooser = selection.with_jumps(data, columns, parts, rng)
            self.tuned = self.tuned if len(chooser.data.jumps) == len(self.jumps) else {}
            self.specs, self.chosen_at = {}, n_results
        else:
            chooser = Chooser(replace(data, jumps=self._relocated_jumps(data)), parts, rng)
        data, self.jumps = chooser.data, chooser.data.jumps
        kept = {column: spec for column, spec in self._usable(data).items() if column in columns}
        self.specs = kept | selection.choose(chooser, [c for c in columns if c not in kept], self.tuned)
        return Surrogate(data, self.specs, tolerance, rng, self.calibration)

    def _relocated_jumps(self, data: Data) -> list[Jump]:
        if not self.jumps:
            return []
        rows = data.rows_for(column := self.jumps[0][0], "plain")
        return jumps.relocated(data.U[rows], data.Y[rows, column], self.jumps)

    def _usable(self, data: Data) -> dict[int, ModelSpec]:
        return {column: spec for column, spec in self.specs.items() if data.has_rows_for(column, spec)}

    def _test(self, data: Data, n_new: int, tolerance: float, rng: np.random.Generator) -> None:
        """Forecast the last `n_new` results, which came after the present choice, and calibrate by the errors."""
        known = len(data.U) - n_new
        if 0 < known < len(data.U) and (specs := self._usable(earlier := data.first(known))):
            surrogate = Surrogate(earlier, specs, tolerance, rng)
            for column, errors in surrogate.standard_errors(data.U[known:], data.Y[known:]).items():
                self.calibration.add(column, errors)


def fitted_in_stages(data: Data, tolerance: float, parts: frozenset[str]) -> Surrogate:
    """Fit a surrogate to ever more of the results, as a run does, so that its uncertainty has been tested."""
    fitter, rng = Fitter(), np.random.default_rng(0)
    for n in sorted({max(int(part * len(data.U)), 2) for part in _STAGES}):
        surrogate = fitter.fit(data.first(n), n, tolerance, parts, rng, data.Y.shape[1])
    return surrogate
