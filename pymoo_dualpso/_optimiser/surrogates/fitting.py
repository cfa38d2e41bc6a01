"""Choosing each function's model, keeping the choice between fits, testing it, and deciding when to choose again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import jumps
from .calibration import Calibration
from .chooser import GOOD_ENOUGH, Chooser
from .jumps import Jump
from .specs import Data, ModelSpec
from .surrogate import Surrogate

_MOST_CONSTRAINTS = 40
# Models are chosen again when the number of results has grown by 10%, or by 20% once there are this many (tuned).
_MANY = 120
_STAGES = (0.5, 0.65, 0.8, 1)  # `fitted_in_stages` chooses models for these parts of the results.

# Both of these were tuned.
_MOST_TUNINGS = 12  # The largest number of functions whose kernels are tuned in one choice.
_JUMP_GAIN = 0.6  # Jumps are used only if they cut a function's error to less than this fraction.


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
            chooser = with_jumps(data, columns, parts, rng)
            self.tuned = self.tuned if len(chooser.data.jumps) == len(self.jumps) else {}
            self.specs, self.chosen_at = {}, n_results
        else:
            chooser = Chooser(replace(data, jumps=self._relocated_jumps(data)), parts, rng)
        data, self.jumps = chooser.data, chooser.data.jumps
        kept = {column: spec for column, spec in self._usable(data).items() if column in columns}
        self.specs = kept | choose(chooser, [c for c in columns if c not in kept], self.tuned)
        return Surrogate(data, self.specs, tolerance, rng, self.calibration)

    def _relocated_jumps(self, data: Data) -> list[Jump]:
        if not self.jumps:
            return []
        rows = data.rows_for(column := self.jumps[0][0], "plain")
        return jumps.relocated(data.U[rows], data.Y[rows, column], self.jumps)

    def _usable(self, data: Data) -> dict[int, ModelSpec]:
        """Return the specs for which the data have enough rows."""
        return {column: spec for column, spec in self.specs.items() if len(data.rows_for(column, spec.inputs)) >= 2}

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


def choose(chooser: Chooser, columns: Sequence[int], tuned: dict[str, ModelSpec]) -> dict[int, ModelSpec]:
    """Return the best spec for each of the `columns`.

    Each column first gets the best shared kernel. The columns that are still predicted worst then also try a tuned
    kernel, chaining and unfolding, as far as the chooser's parts enable these. `tuned` is updated in place with kernels
    from which the next call can start.
    """
    data = chooser.data
    parts = chooser.parts - {"chaining", "unfolding"} if data.noisy else chooser.parts
    best = {column: chooser.best_common(column) for column in columns}
    needy = [column for column in columns if best[column].error > GOOD_ENOUGH]
    needy.sort(key=lambda column: -best[column].error * chooser.relevance(column))
    needy = sorted(needy[:_MOST_TUNINGS])
    for column in needy:
        spec = best[column].spec
        candidates = [best[column]]
        if "tuning" in parts:
            candidates.append(chooser.tune(column, spec.inputs, spec.transform, tuned))
        if data.n_obj <= column < data.Y.shape[1] - 1 and len(needy) <= _MOST_TUNINGS // 2 and "chaining" in parts:
            left_out = [data.Y[:, i] if i in data.exact else i in best and best[i].left_out for i in range(data.n_obj)]
            candidates += chooser.chain(column, spec.transform, tuned, left_out)
        if column >= data.n_obj and "unfolding" in parts:
            folded = chooser.unfoldings(column, tuned.get(f"{column} folded"))
            if folded:
                tuned[f"{column} folded"] = min(folded, key=lambda candidate: candidate.error).spec
            candidates += folded
        best[column] = min(candidates, key=lambda candidate: candidate.error)
    specs = {column: candidate.spec for column, candidate in best.items()}
    return {column: chooser.with_likely_noise(column, spec) for column, spec in specs.items()} if data.noisy else specs


def with_jumps(data: Data, columns: Sequence[int], parts: frozenset[str], rng: np.random.Generator) -> Chooser:
    """Return a chooser whose data have the jumps of the one function whose error they reduce most.

    The data have no jumps if no error falls enough. The test is slow. So of the constraints among `columns`, it is made
    only on a random one, and on the one that has the present jumps.
    """
    best = plain = Chooser(replace(data, jumps=[]), parts, rng)
    if data.noisy or "jumps" not in parts:
        return plain
    constraints = [column for column in columns if data.n_obj <= column < data.Y.shape[1] - 1]
    tested = {*range(data.n_obj), *rng.permutation(constraints)[:1].tolist(), *(jump[0] for jump in data.jumps)}
    ratio, axes = _JUMP_GAIN, np.flatnonzero(data.space.step == 0)
    for column in [column for column in columns if column in tested]:
        if (before := plain.best_common(column).error) <= GOOD_ENOUGH:
            continue
        rows = data.rows_for(column, "plain")
        if found := jumps.found(data.U[rows], data.Y[rows, column], column, axes):
            stepped = Chooser(replace(data, jumps=found), parts, rng)
            if (after := stepped.best_common(column).error) < ratio * before:
                best, ratio = stepped, after / before
    return best
