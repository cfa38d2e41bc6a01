"""Building the candidate models of one function, and scoring them by their leave-one-out errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import likelihood, transforms, unfolding
from .kriging import CONSTANT, LEAST_NUGGET, LINEAR, QUADRATIC, SQUARES, Kernel, Kriging, n_terms
from .specs import Data, ModelSpec
from .transforms import Transform

# All of these were tuned.
_MOST_TERMS = 250  # The largest number of terms in a polynomial trend.
_SPARE_POINTS = 2  # A trend needs this many more points than it has terms.
# The untuned kernels that all functions share, each as (scale along the cube's diagonal, nugget, is_rough).
_SHAPES = ((0.3, LEAST_NUGGET, True), (1.5, LEAST_NUGGET, False), (1.0, 0.03, False))
_NOISY_SHAPES = ((0.3, 1e-3, False), (1.5, 1e-3, False), (1.5, 0.03, False), (1.5, 1.0, False), (1.5, 30.0, False))
# Without these short length scales, a ripple passes for noise, and the estimates along it look surer than they are.
_RIPPLE_SHAPES = ((5.0, 0.003, False), (10.0, 0.03, False))
GOOD_ENOUGH = 1e-4  # A function with a smaller error, relative to its usual size, needs no tuned kernel.
_MOST_TUNING_POINTS = 200
_REFINEMENTS = (10, 1.8, 1.15, 1.035, 1.009)  # The shrinking factors by which a logarithm's pole is varied.
_BAND = 0.4  # Unfolding is tried if an inequality is never met by more than this fraction of a large violation.
# Each penalty multiplies the error of a more flexible kind of model, so that a simpler model wins a near tie.
_FOLD_PENALTY = 1.3  # Unfolding chooses the signs to fit the data, which makes the error look smaller than it is.
_TUNED_PENALTY = 1.1
_TRANSFORM_PENALTY = 1.05  # The penalty on any transformation but the plain one.
# A fresh tuning multiplies its starting scales by one of these. A start from long length scales alone could mistake a
# ripple for noise.
_FRESH_SCALES = (1, 3)
# This share of tunings starts from the previous kernel. The rest start afresh, to escape a poor optimum.
_WARM_STARTS = 0.75


@dataclass(frozen=True)
class Candidate:
    """A spec that competes to model one column, with the spec's leave-one-out `error`, penalties included.

    For an unfolded spec, `left_out` instead has a row per known value and a column per transformation tried.
    """

    spec: ModelSpec
    error: float
    left_out: np.ndarray  # The leave-one-out prediction at each point of the data; NaN where the function is unknown.


def _untuned(d: int) -> Kernel:
    return Kernel(CONSTANT, np.full(d, 2 / np.sqrt(d)), np.zeros(d), nugget=1e-4)


class Chooser:
    """Builds and scores candidate specs on one set of data, and caches the kriging factorisations."""

    def __init__(self, data: Data, parts: frozenset[str], rng: np.random.Generator) -> None:
        self.data = data
        self.parts = parts
        self.rng = rng
        self.kinds = ("plain", "log") if data.space.is_positive.any() and "logarithms" in parts else ("plain",)
        self.models: dict[tuple[object, ...], Kriging] = {}
        self.common: dict[int, Candidate] = {}  # What `best_common` has found, by column.
        self.compressions: dict[tuple[int, int], Transform] = {}  # By column and number of rows. See `_errors`.

    def relevance(self, column: int) -> float:
        """Return about 1 for a column that matters, and less for an inequality that most points meet easily."""
        if column < self.data.n_obj or self.data.is_equality[column]:
            return 1.0
        rows = self.data.rows_for(column, "plain")
        y = self.data.Y[rows, column]
        return float(np.average(y > -0.1 * transforms.usual_size(y), weights=self.data.weights[rows])) + 0.01

    def best_common(self, column: int) -> Candidate:
        """Return the column's best combination of a shared, untuned kernel and a transformation."""
        if column not in self.common:
            y = self.data.Y[self.data.rows_for(column, "plain"), column]
            best = self._best_of(column, list(self._common_kernels(len(y))), self._transforms(column, y))
            for factor in _REFINEMENTS if best.spec.transform.side and not self.data.noisy else ():
                spec = best.spec
                best = self._best_of(
                    column, [(spec.inputs, spec.kernel)], transforms.neighbours(spec.transform, factor)
                )
            self.common[column] = best
        return self.common[column]

    def tune(self, column: int, inputs: str, transform: Transform, tuned: dict[str, ModelSpec]) -> Candidate:
        """Tune a kernel for this column by maximum likelihood, then choose the best trend and transformation."""
        data = self.data
        rows = data.rows_for(column, inputs)
        y = data.Y[rows, column]
        if len(rows) > _MOST_TUNING_POINTS:
            chance = data.weights[rows] / data.weights[rows].sum()
            rows = self.rng.choice(rows, _MOST_TUNING_POINTS, replace=False, p=chance)
        Z = self._inputs(inputs, rows)
        d = Z.shape[1]
        fresh = _untuned(d)
        if inputs == "chained":
            fresh.scales[: -data.n_obj] /= 10
            fresh.scales[-data.n_obj :] = 3
        fresh.scales[:] *= self.rng.choice(_FRESH_SCALES)
        name = f"{column} {inputs}"
        start = tuned[name].kernel if name in tuned and self.rng.random() < _WARM_STARTS else fresh
        kernel = likelihood.fitted(start, Z, transform.forward(data.Y[rows, column]))
        tuned[name] = ModelSpec(inputs, kernel, transform)
        trends = [trend for trend in (CONSTANT, LINEAR) if n_terms(trend, d) + _SPARE_POINTS <= len(y) or not trend]
        kernels = [(inputs, replace(kernel, trend=trend)) for trend in trends]
        best = self._best_of(column, kernels, self._transforms(column, y))
        return replace(best, error=_TUNED_PENALTY * best.error)

    def with_likely_noise(self, column: int, spec: ModelSpec) -> ModelSpec:
        rows = self.data.rows_for(column, spec.inputs)
        y = spec.transform.forward(self.data.Y[rows, column])
        return replace(spec, kernel=likelihood.with_likely_noise(spec.kernel, self._inputs(spec.inputs, rows), y))

    def chain(
        self, column: int, transform: Transform, tuned: dict[str, ModelSpec], objectives: Sequence[np.ndarray | bool]
    ) -> list[Candidate]:
        """Return a candidate that models a constraint with the objectives as extra inputs, or [] if data are lacking.

        `objectives` holds each objective's leave-one-out predictions, or False if the objective has no model. The
        candidate is scored on these predictions, so that its error includes the errors of the objectives' models.
        """
        data = self.data
        rows = data.rows_for(column, "chained")
        known = [predicted[rows] for predicted in objectives if isinstance(predicted, np.ndarray)]
        if len(known) < data.n_obj or len(rows) < 0.9 * len(data.rows_for(column, "plain")):
            return []
        candidate = self.tune(column, "chained", transform, tuned)
        spec = candidate.spec
        model = self._model("chained", spec.kernel, rows)
        values = spec.transform.forward(data.Y[rows, column])

        def predict(F: np.ndarray) -> np.ndarray:
            return model.predict(values, data.inputs("chained", data.U[rows], F))

        shift = predict(np.column_stack(known)) - predict(data.Y[rows, : data.n_obj])
        predicted = spec.transform.backward(spec.transform.forward(candidate.left_out[rows]) + shift)
        return [replace(candidate, error=float(self._errors(column, rows, predicted[:, None])[0]))]

    def _transforms(self, column: int, y: np.ndarray) -> list[Transform]:
        choices = transforms.candidates(y, is_constraint=column >= self.data.n_obj)
        if self.data.noisy:  # A pole next to the values would magnify their noise.
            choices = [
                m
                for m in choices
                if m.kind != "squash" and (not m.side or m.size > 0.3 * choices[0].size or m.origin == 0)
            ]
        return choices if "logarithms" in self.parts and len(np.unique(y)) > 2 else choices[:1]

    def _common_kernels(self, n: int) -> Iterator[tuple[str, Kernel]]:
        d = self.data.U.shape[1] + len(self.data.jumps)
        affordable = min(n - _SPARE_POINTS, _MOST_TERMS)
        trends = [trend for trend in (LINEAR, SQUARES, QUADRATIC) if n_terms(trend, d) <= affordable] or [CONSTANT]
        shapes = _SHAPES[:1] + _NOISY_SHAPES + _RIPPLE_SHAPES if self.data.noisy else _SHAPES
        for inputs in self.kinds:
            for trend in trends:
                for scale, nugget, is_rough in shapes:
                    yield inputs, Kernel(trend, np.full(d, scale / np.sqrt(d)), np.zeros(d), nugget, is_rough)

    def _best_of(self, column: int, kernels: list[tuple[str, Kernel]], choices: list[Transform]) -> Candidate:
        """Try each of the `kernels`, with its kind of inputs, on each transformation. Return the best combination."""
        rows = self.data.rows_for(column, kernels[0][0])
        mapped = np.column_stack([transform.forward(self.data.Y[rows, column]) for transform in choices])
        # Both of these have the shape (rows, kernels, transformations).
        guesses = np.stack([mapped - self._model(*kernel, rows).left_out_errors(mapped) for kernel in kernels], axis=1)
        predicted = np.stack([transform.backward(guesses[..., i]) for i, transform in enumerate(choices)], axis=2)
        errors = self._errors(column, rows, predicted.reshape(len(rows), -1)).reshape(len(kernels), len(choices))
        errors *= [1 if transform.kind == "plain" else _TRANSFORM_PENALTY for transform in choices]
        k, t = np.unravel_index(errors.argmin(), errors.shape)
        left_out = np.full(len(self.data.U), np.nan)
        left_out[rows] = predicted[:, k, t]
        return Candidate(ModelSpec(*kernels[k], choices[t]), float(errors[k, t]), left_out)

    def unfoldings(self, column: int, before: ModelSpec | None) -> list[Candidate]:
        """Return candidates that model an inequality as ``abs(h) - tolerance``, or [] if its values rule that out.

        `before` is the best such spec from the previous choice, if there was one.
        """
        rows = self.data.rows_for(column, "plain")
        y = self.data.Y[rows, column]
        is_band = y.min() > -_BAND * np.quantile(y, 0.9) and len(np.unique(y)) > len(y) / 2
        if self.data.is_equality[column] or not is_band:
            return []
        U = self._inputs("plain", rows)
        d = U.shape[1]
        guess = None if before is None else before.guess(U)
        kernels = [
            kernel
            for inputs, kernel in self._common_kernels(len(rows) // 2)
            if inputs == "plain" and not kernel.is_rough and kernel.nugget == LEAST_NUGGET
        ]
        candidates = [
            self._unfolding(column, kernel, guess) for kernel in kernels + ([before.kernel] if before else [])
        ]
        best = min(candidates, key=lambda candidate: candidate.error)
        if best.error > GOOD_ENOUGH and best.spec.unfolded is not None and "tuning" in self.parts:
            h = best.spec.transform.forward(best.spec.unfolded[:, -1])
            kernel = likelihood.fitted(_untuned(d), U[-_MOST_TUNING_POINTS:], h[-_MOST_TUNING_POINTS:])
            candidates.append(self._unfolding(column, kernel, h))
        return candidates

    def _unfolding(self, column: int, kernel: Kernel, guess: np.ndarray | None) -> Candidate:
        rows = self.data.rows_for(column, "plain")
        U, y = self._inputs("plain", rows), self.data.Y[rows, column]
        model = self._model("plain", kernel, rows)
        h, tolerance = unfolding.unfolded(U, y, model, guess, self.rng)
        size = transforms.usual_size(y)
        choices = [Transform("plain", 0.0, size), Transform("asinh", 0.0, size)]
        mapped = np.column_stack([m.forward(h) for m in choices])
        mapped -= model.left_out_errors(mapped)
        predicted = np.abs(np.column_stack([m.backward(z) for m, z in zip(choices, mapped.T, strict=True)])) - tolerance
        errors = _FOLD_PENALTY * self._errors(column, rows, predicted)
        error = float(errors.min())
        spec = ModelSpec("plain", kernel, choices[errors.argmin()], np.column_stack([U, h]))
        return Candidate(spec, error, predicted)

    def _errors(self, column: int, rows: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Return the weighted mean absolute error of each set of predictions of the function in `column`.

        Each column of `predicted` is one set of predictions at the `rows`. Predictions and true values are compressed
        before they are compared, so that errors count less where an objective is far from its values at the points of
        greatest weight, and where a constraint is far from zero.
        """
        y, weights = self.data.Y[rows, column], self.data.weights[rows]
        if (key := (column, len(rows))) not in self.compressions:
            middle = float(np.median(y[weights == weights.max()])) if column < self.data.n_obj else 0.0
            kind = "asinh" if column < self.data.n_obj else "squash"
            self.compressions[key] = Transform(kind, middle, transforms.usual_size(y - middle))
        compress = self.compressions[key].forward
        return weights @ np.abs(compress(predicted) - compress(y)[:, None]) / weights.sum()

    def _inputs(self, inputs: str, rows: np.ndarray) -> np.ndarray:
        return self.data.inputs(inputs, self.data.U[rows], self.data.Y[rows, : self.data.n_obj])

    def _model(self, inputs: str, kernel: Kernel, rows: np.ndarray) -> Kriging:
        key = inputs, kernel.key, rows.tobytes()
        if key not in self.models:
            self.models[key] = Kriging(self._inputs(inputs, rows), kernel)
        return self.models[key]
