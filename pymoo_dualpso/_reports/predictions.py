"""What an untried design would do, and which variables matter, by surrogates of a run's evaluations."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from scipy.special import ndtri
from scipy.stats import qmc

from .._expensive import noise
from .._expensive.model_search import ModelSearch
from .._expensive.threads import one_thread
from .._expensive.training import TrainingSet
from .._geometry.space import Space
from .._journal.translator import Translator
from .._laboratory.rows import rows_of
from .._named.problem import NamedProblem
from .._named.question import Column
from .._pymoo import reading
from .._pymoo.individuals import population
from .._pymoo.options import MODEL_PARTS
from .._surrogates.ensemble import Ensemble
from .._surrogates.fitting import calibrated
from .._swarms.swarms import Swarms
from .._words import counted
from .designs import sources_of

_NOISY = 0.02  # Results may be noisy if a surrogate finds this much noise, relative to an output's usual size.
_DRAWS = 200  # Of each surrogate, for each design.
_INTERVAL = (0.05, 0.5, 0.95)
_AT_ONCE = 100  # Designs whose draws are held in memory together.
_SAMPLES = 1024  # Random designs from which the importances are estimated.


class Predictor:
    """Fits surrogates to the `evaluated` individuals when they are first needed. It never evaluates the problem.

    The `swarms` say which evaluations are the best, and those are kept where there are too many to fit.
    """

    def __init__(
        self, evaluated: Sequence[Individual], problem: Problem, space: Space, swarms: Swarms, *, is_noisy: bool
    ) -> None:
        if space.kind == "opaque":
            raise ValueError("predict and importance need numeric or mixed variables, not permutations or objects")
        space = space.telling_apart(population(evaluated).get("X"))
        self.problem, self.space, self.is_noisy = problem, space, is_noisy
        self.translator = Translator.of(problem, space)
        self.training = TrainingSet.of(reading.read(np.asarray(population(evaluated)), problem, space))
        self.swarms = swarms
        self.sources = sources_of(problem, self.training.Y.shape[1] - 1)
        # An output with an objective and a limit, or with two limits, is modelled once: by its first column.
        self.places: dict[str, int] = {}
        for place, source in enumerate(self.sources):
            self.places.setdefault(source.output, place)
        if isinstance(problem, NamedProblem):
            self.places = {name: self.places[name] for name in problem.simulated_outputs}

    def predict(self, designs: Any) -> list[dict[str, float]]:
        """Return each design's outputs with their 90% intervals, and its chance to be feasible."""
        X = self._points(designs)
        if len(X) and (n_outside := int(self.space.is_outside(X).sum())):
            warnings.warn(
                f"Outside the bounds: {counted(n_outside, 'design')}. Do not rely on the predictions there.",
                stacklevel=3,
            )
        return [row for start in range(0, len(X), _AT_ONCE) for row in self._predict(X[start : start + _AT_ONCE])]

    @cached_property
    def importance(self) -> dict[str, dict[str, float]]:
        """Each output's total-effect indices (Sobol, 2001), by Jansen's estimator (1999), scaled to sum to 1."""
        space, names = self.space, self.translator.description.names
        d, rng = len(space.step), np.random.default_rng(0)
        A, B = np.hsplit(qmc.Sobol(2 * d, seed=rng).random(_SAMPLES) * (1 + np.tile(space.step, 2)), 2)

        def outputs(U: np.ndarray) -> dict[str, np.ndarray]:
            X = space.decode(U - space.step / 2, rng)
            return self._outputs(X, np.zeros((1, self.training.Y.shape[1])), stay_near_results=True)[0]

        base = outputs(A)
        effects = np.zeros((len(base), len(names)))
        for variable in np.unique(space.owner):
            changed = outputs(np.where(space.owner == variable, B, A))
            changes = np.array([(changed[name] - base[name]).mean(axis=0) for name in base])
            effects[:, variable] = np.sum(changes**2, axis=1, where=np.isfinite(changes))
        shares = effects / np.maximum(effects.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        return {name: dict(zip(names, row.tolist(), strict=True)) for name, row in zip(base, shares, strict=True)}

    def _predict(self, X: np.ndarray) -> list[dict[str, float]]:
        normals = np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (self.training.Y.shape[1], 1))
        outputs, is_feasible = self._outputs(X, np.random.default_rng(0).permuted(normals, axis=1).T)
        columns: dict[str, np.ndarray] = {}
        for name, draws in outputs.items():
            low, middle, high = np.quantile(draws, _INTERVAL, axis=0)
            columns |= {name: middle, f"{name}_low": low, f"{name}_high": high}
        columns["feasible"] = is_feasible.mean(axis=0)
        return [{name: float(values[row]) for name, values in columns.items()} for row in range(len(X))]

    @one_thread()
    def _outputs(
        self, X: np.ndarray, normals: np.ndarray, *, stay_near_results: bool = False
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Draw each output at the points `X`, and tell whether each draw is feasible. All have the shape (draws, n).

        With `stay_near_results`, a draw keeps within the results' range of the highest and the lowest result. Far from
        all results a surrogate may give absurd values, and these would decide the importances.
        """
        U, ensembles = self.space.encode(X), self._ensembles
        draws = [ensemble.draw(U, normals) for ensemble in ensembles]
        Y = np.concatenate([np.resize(part, max(each.shape for each in draws)) for part in draws])  # Equal shares.
        outputs = {}
        for name, place in self.places.items():
            known = self.training.Y[:, place]
            low, high = np.fmin.reduce(known), np.fmax.reduce(known)
            values = np.where(np.isnan(Y[..., place]) & (low == high), low, Y[..., place])  # A constant has no model.
            if stay_near_results:
                values = values.clip(2 * low - high, 2 * high - low)
            if low == 0 and place >= self.problem.n_obj and (known == 0).sum() > 1:  # It is of the form max(g, 0).
                values = values.clip(0)
            outputs[name] = self.sources[place].in_own_units(values)
        if isinstance(self.problem, NamedProblem):
            free = [self.problem.free_outputs(x) for x in X]
            outputs |= {name: np.tile([row[name] for row in free], (len(Y), 1)) for name in free[0]}
        is_feasible = ~(Y[..., -1] > 0)  # The last column says whether the evaluation fails.
        for place, source in enumerate(self.sources[self.problem.n_obj :]):
            is_feasible &= self._meets(outputs[source.output], source, is_equality=place >= self.training.n_ieq)
        variables = self.problem.vars if isinstance(self.problem, NamedProblem) else ()
        return {name: values for name, values in outputs.items() if name not in variables}, is_feasible

    def _meets(self, values: np.ndarray, limit: Column, *, is_equality: bool) -> np.ndarray:
        excess = limit.sign * (values - limit.offset) / limit.unit
        return np.abs(excess) <= self.training.tolerance if is_equality else excess <= 0

    @cached_property
    def _ensembles(self) -> list[Ensemble]:
        """Fit the ensembles that share a forecast. Results that may be noisy are fitted with and without noise."""
        needed = ModelSearch.points_needed(len(self.space.step))
        for name, place in self.places.items():
            if (n_known := np.count_nonzero(~np.isnan(self.training.Y[:, place]))) < needed:
                raise ValueError(
                    f"predict and importance need {needed} results for each output, and {name!r} has {n_known}"
                )
        unused = ~np.isin(np.arange(self.training.Y.shape[1]), [*self.places.values(), len(self.sources)])
        training = replace(self.training, Y=np.where(unused, np.nan, self.training.Y))
        data = training.data(self.space, self.swarms, noisy=self.is_noisy or _repeats_differ(self.training))
        data = replace(data, weights=np.ones(len(data.U)))  # A user may ask about any design, not only the best ones.
        tolerance, parts = self.training.tolerance, frozenset(MODEL_PARTS)
        ensembles = [] if data.noisy else [calibrated(data, tolerance, parts)]
        if data.noisy or ensembles[0].best.relative_noise > _NOISY:
            # Under noise, logarithms can win by luck and forecast absurd values. A model without them tempers that.
            ensembles += [calibrated(replace(data, noisy=True), tolerance, p) for p in (parts, parts - {"logarithms"})]
        return ensembles

    def _points(self, designs: Any) -> np.ndarray:
        """Read designs from whatever `record` takes, or from an array with a row for each design."""
        description = self.translator.description
        if isinstance(designs, np.ndarray | list | tuple) and len(designs) and not isinstance(designs[0], Mapping):
            table = np.atleast_2d(np.array(designs, dtype=object))
            if table.ndim != 2 or table.shape[1] != len(description.names):
                raise ValueError(f"each design needs {len(description.names)} values, got the shape {table.shape}")
            designs = [dict(zip(description.names, row, strict=True)) for row in table]
        rows = rows_of(designs, self.translator, needs_outputs=False)
        return np.array([description.point(row.cells, self.space) for row in rows])


def _repeats_differ(training: TrainingSet) -> bool:
    """Whether some design was evaluated twice with different results."""
    _, first, group = np.unique(training.U, axis=0, return_index=True, return_inverse=True)
    Y = training.Y[:, :-1]
    return noise.differ(Y, Y[first[group.ravel()]], Y, np.zeros(Y.shape[1]))
