"""A surrogate of a whole problem: one fitted kriging model for each objective and constraint."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ..._base.geometry.scaling import HUGE
from . import failures, unfolding
from .calibration import SAFETY, Calibration, similarity, under_noise
from .kriging import Kriging
from .specs import Data, ModelSpec
from .transforms import Transform, usual_size

_LEAST_DEVIATION = 1e-9
# The following constants were tuned.
# The chance that an evaluation succeeds is raised to this power, as a failure teaches the other models nothing.
_FEAR_OF_FAILURE = 5
# If no candidate reaches this log chance to meet the constraints, the power grows in proportion. Otherwise the vast
# differences among such log chances would drown the risk of failure.
_NO_CHANCE = -20
_WITHIN_TOLERANCE = 0.5  # The search aims to stay within this fraction of an equality's tolerance.
_WITHIN_A_BAND = 0.98  # An unfolded equality's tolerance may be wide, so the search may use up to this fraction of it.


@dataclass(frozen=True)
class _Function:
    """The fitted model of one objective or constraint.

    The model predicts values that were transformed by `transform`, and all other fields are in the transformed units.
    `weights` and `coefficients` come from `Kriging.fit`.
    `error` is the median leave-one-out error at the points of greatest weight. A constraint is met between `low` and
    `high`. `widening` is the calibration's factor on the standard deviations.
    """

    transform: Transform
    weights: np.ndarray
    coefficients: np.ndarray
    error: float
    low: float
    high: float
    widening: float = 1.0


@dataclass(frozen=True)
class Forecast:
    """Random draws of what `n` candidates would give if they were evaluated.

    `F` has the shape (draws, n, n_obj). `log_chance`, of shape (draws, n), is the log probability of being feasible.

    The chance that the evaluation does not fail, raised to a power, is a factor of that probability.
    """

    F: np.ndarray
    log_chance: np.ndarray


class Surrogate:
    """Predicts each column of the data that has a spec. An objective without a spec is predicted as zero.

    Columns with the same inputs, kernel and known rows form one of the `groups`, and share one `Kriging`. The `bands`
    are the constraints with both a lower and an upper limit: equalities and unfolded inequalities. Without a
    `calibration`, the standard deviations come from the leave-one-out errors alone, and are too small.
    """

    def __init__(
        self,
        data: Data,
        specs: dict[int, ModelSpec],
        tolerance: float,
        rng: np.random.Generator,
        calibration: Calibration | None = None,
    ) -> None:
        self.data, self.calibration = data, calibration
        self.relative_noise = 0.0  # The largest noise that any model finds, relative to its function's usual size.
        self.functions: dict[int, _Function] = {}
        self.groups: list[tuple[str, Kriging, list[int]]] = []
        alike = defaultdict(list)
        for column, spec in specs.items():
            alike[spec.inputs, spec.kernel.key, data.rows_for(column, spec.inputs).tobytes()].append(column)
        for (inputs, *_), columns in alike.items():
            rows = data.rows_for(columns[0], inputs)
            Z = data.inputs(inputs, data.U[rows], data.Y[rows, : data.n_obj])
            model = Kriging(Z, specs[columns[0]].kernel)
            self.groups.append((inputs, model, columns))
            for column in columns:
                self.functions[column] = self._fitted(column, specs[column], model, rows, tolerance, rng)
        for column in data.exact:
            low, high = (-tolerance, tolerance) if data.is_equality[column] else (-np.inf, 0.0)
            self.functions[column] = _Function(Transform(), np.zeros(0), np.zeros(0), 0.0, low, high)
        constraints = [column for column in sorted(self.functions) if column >= data.n_obj]
        self.inequalities = [column for column in constraints if self.functions[column].low == -np.inf]
        self.bands = [column for column in constraints if column not in self.inequalities]

    def predict(self, U: np.ndarray, caution: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the predicted objectives F at the positions `U`, and the constraints G and H for the search to meet.

        G and H are not the problem's own columns. G has a column for each of the `inequalities`, in the model's
        transformed units, and includes a safety margin of `caution` times the model's error. H has a column for each of
        the `bands`, scaled so that the range which the search aims for is -1 to 1.
        """
        means = self._moments(U, None)[0]
        F = self._objectives(means, len(U))
        means |= self._moments(U, F)[0]
        G = np.empty((len(U), len(self.inequalities)))
        for place, column in enumerate(self.inequalities):
            function = self.functions[column]
            G[:, place] = means[column] + caution * function.error + _LEAST_DEVIATION - function.high
        H = np.empty((len(U), len(self.bands)))
        for place, column in enumerate(self.bands):
            function = self.functions[column]
            half = (function.high - function.low) / 2
            wide = 0 if self.data.is_equality[column] else _WITHIN_A_BAND * half - caution * function.error
            reach = max(_WITHIN_TOLERANCE * half, wide, function.error / 10, _LEAST_DEVIATION)
            H[:, place] = (means[column] - (function.high + function.low) / 2) / reach
        return F, G, H

    def forecast(self, U: np.ndarray, normals: np.ndarray) -> Forecast:
        """Draw outcomes at the positions `U`, one for each row of the standard `normals`, of shape (draws, n_obj).

        The objectives are drawn without the `widening`. An expected gain counts only the good outcomes, so a wider
        spread would send the search to wherever the models know least.
        """
        means, deviations = self._moments(U, None, with_deviations=True)
        log_success = failures.log_chance_to_succeed(U, self.data.U, self.data.Y[:, -1])
        if (rejection := self.data.Y.shape[1] - 1) in means:
            log_success += self._log_chance({rejection: means.pop(rejection)}, deviations, len(U))
        common = self._log_chance(means, deviations, len(U))
        modelled = [column for column in means if column < self.data.n_obj]
        F = np.array(
            [
                self._objectives(
                    {column: means[column] + z[column] * deviations[column] for column in modelled}, len(U)
                )
                for z in normals
            ]
        )
        deviations = self._moments(U, self._objectives(means, len(U)), with_deviations=True)[1]
        log_chance = common + np.array([self._log_chance(self._moments(U, f)[0], deviations, len(U)) for f in F])
        fear = _FEAR_OF_FAILURE * np.clip(log_chance.max() / _NO_CHANCE, 1, HUGE)
        return Forecast(F, log_chance + fear * log_success)

    def estimate(self, U: np.ndarray, *, with_noise: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the noise-free estimates of all columns at `U`, and the standard deviations of these estimates.

        `with_noise`, the deviations are those of one new measurement. Both are NaN in a column that has no model.
        """
        values, errors = np.full((2, len(U), self.data.Y.shape[1]), np.nan)
        means, deviations = self._moments(U, None, with_deviations=True, with_noise=with_noise)
        for column, mean in means.items():
            function = self.functions[column]
            deviation = function.widening * deviations[column]
            transform = function.transform
            values[:, column], errors[:, column] = transform.backward(mean), transform.deviation(mean, deviation)
            if transform.side:
                # A logarithm assumes that small values have little noise. A few results cannot show that, so no value
                # is taken to be more exact than one of the usual size.
                usual = transform.forward(np.nanmedian(self.data.Y[:, column]))
                errors[:, column] = np.maximum(errors[:, column], transform.deviation(usual, deviation))
        return values, errors

    def draw(self, U: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Draw what an evaluation at each position would give, once for each row of the standard `normals`.

        `normals` has a column for each column of the data. The result has the shape (draws, n, columns), and is NaN in
        a column that has no model.
        """
        is_random = bool(normals.any())
        means, deviations = self._moments(U, None, with_deviations=is_random, with_noise=True)
        deviations |= self._moments(U, self._objectives(means, len(U)), with_deviations=is_random, with_noise=True)[1]
        deviations = {column: self.functions[column].widening * each for column, each in deviations.items()}
        values = np.full((len(normals), len(U), self.data.Y.shape[1]), np.nan)
        for table, z in zip(values, normals, strict=True):
            drawn = {column: mean + z[column] * deviations.get(column, 0) for column, mean in means.items()}
            chained = self._moments(U, self._objectives(drawn, len(U)))[0]
            drawn |= {column: mean + z[column] * deviations.get(column, 0) for column, mean in chained.items()}
            for column, transformed in drawn.items():
                function = self.functions[column]
                table[:, column] = function.transform.backward(transformed)
                if self._is_folded(column):
                    table[:, column] = np.abs(table[:, column]) - function.transform.backward(np.array(function.high))
        return values

    def standard_errors(self, U: np.ndarray, Y: np.ndarray) -> dict[int, np.ndarray]:
        """Return, by column, how many standard deviations the new results `Y` at `U` are from their forecasts.

        An error is NaN where a result is unknown.
        """
        means, deviations = self._moments(U, None, with_deviations=True, with_noise=True)
        chained = self._moments(U, self._objectives(means, len(U)), with_deviations=True, with_noise=True)
        means, deviations, errors = means | chained[0], deviations | chained[1], {}
        for column in means.keys() - set(self.data.exact):
            function, y = self.functions[column], Y[:, column]
            if self._is_folded(column):  # The result is abs(h) - tolerance, and h has the sign that was forecast.
                h, tolerance = (function.transform.backward(np.asarray(z)) for z in (means[column], function.high))
                y = np.copysign(y + tolerance, h)
            errors[column] = np.abs(function.transform.forward(y) - means[column]) / deviations[column]
        return errors

    def _is_folded(self, column: int) -> bool:
        return column in self.bands and not self.data.is_equality[column]

    def _fitted(
        self, column: int, spec: ModelSpec, model: Kriging, rows: np.ndarray, tolerance: float, rng: np.random.Generator
    ) -> _Function:
        y = self.data.Y[rows, column]
        limits = np.array([-tolerance, tolerance] if self.data.is_equality[column] else [0.0, 0.0])
        if spec.is_folded:
            Z = self.data.inputs("plain", self.data.U[rows], self.data.Y[rows])
            y, tolerance = unfolding.unfolded(Z, y, model, spec.guess(Z), rng)
            limits = np.array([-tolerance, tolerance])
        transform = spec.transform.covering(y)
        low, high = transform.forward(limits)
        weights, coefficients = model.fit(transform.forward(y))
        errors = weights * model.left_out_variance
        importance = self.data.weights[rows]
        deviation = float(np.sqrt(np.average(errors * weights, weights=importance)))
        nugget = model.kernel.nugget
        if column < self.data.Y.shape[1] - 1:
            size = usual_size(transform.forward(y) - np.median(transform.forward(y)))
            self.relative_noise = max(self.relative_noise, deviation * np.sqrt(nugget) / size)
        if self.data.noisy:  # Use the error in estimating the true value, not in predicting a noisy measurement.
            errors = deviation * np.sqrt(np.maximum(nugget - nugget**2 / model.left_out_variance, 0))
        return _Function(
            transform,
            weights,
            coefficients,
            error=float(np.median(np.abs(errors[importance == importance.max()]))),
            low=low if spec.is_folded or self.data.is_equality[column] else -np.inf,
            high=high,
            widening=self.calibration.factor(column, noisy=self.data.noisy) if self.calibration else 1.0,
        )

    def _moments(
        self, U: np.ndarray, F: np.ndarray | None, *, with_deviations: bool = False, with_noise: bool = False
    ) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
        """Return the predicted means, and on request the standard deviations, as dicts by column, in transformed units.

        Chained models take the objectives as inputs. If `F` is given, only the chained models are evaluated. If `F` is
        None, all other models and the formulas are. On noisy data, the deviations are those of the true values, or
        `with_noise` those of one new measurement. They do not include the `widening`.
        """
        means, deviations = {}, {}
        if F is None and self.data.formulas is not None:
            exact = np.nan_to_num(self.data.formulas.values(U), nan=HUGE).clip(-HUGE, HUGE)
            means = dict(zip(self.data.exact, exact.T, strict=True))
            deviations = dict.fromkeys(self.data.exact, np.zeros(len(U)))
        for inputs, model, columns in self.groups:
            if (inputs == "chained") != (F is not None):
                continue
            correlations, monomials = model.features(self.data.inputs(inputs, U, U if F is None else F))
            for column in columns:
                function = self.functions[column]
                means[column] = correlations @ function.weights + monomials @ function.coefficients
            if with_deviations:
                variance = model.variance(correlations, monomials)
                scales = self._scales(model, columns, variance)
                if self.data.noisy:
                    of_truth = (variance - model.kernel.nugget).clip(0) * under_noise(len(model.centres)) ** 2
                    variance = of_truth + model.kernel.nugget * with_noise
                for column, scale in zip(columns, scales, strict=True):
                    deviations[column] = np.maximum(scale * np.sqrt(variance), _LEAST_DEVIATION / 4)
        return means, deviations

    def _scales(self, model: Kriging, columns: list[int], variance: np.ndarray) -> np.ndarray:
        """Return, for each of the model's columns, what turns the root of a kriging `variance` into a deviation."""
        functions = [self.functions[column] for column in columns]
        squared_errors = np.array([function.weights**2 * model.left_out_variance for function in functions])
        return np.sqrt(squared_errors @ similarity(variance, model.left_out_variance).T)

    def _objectives(self, means: dict[int, np.ndarray], n: int) -> np.ndarray:
        F = np.zeros((n, self.data.n_obj))
        for column in means.keys() & range(self.data.n_obj):
            F[:, column] = self.functions[column].transform.backward(means[column])
        return F

    def _log_chance(self, means: dict[int, np.ndarray], deviations: dict[int, np.ndarray], n: int) -> np.ndarray:
        """Return the log probability that each of `n` points meets all the modelled constraints in `means`.

        Only the nearer limit of a band counts. A narrow band is easily missed, but a miss within the model's error is
        still useful, because the result corrects the model there.

        The `widening` applies only where it lowers the probability. The search picks the points whose forecasts are
        the most optimistic, so their errors are seldom good news, and a wider spread must not make a likely violation
        look harmless. Under noise, a point must also keep the margin without which the result would not accept it.
        """
        total = np.zeros(n)
        for column, mean in means.items():
            if column >= self.data.n_obj and column not in self.data.exact:  # Candidates already meet the formulas.
                function = self.functions[column]
                margin = np.minimum(function.high - mean, mean - function.low) / deviations[column]
                needed = SAFETY if self.data.noisy and column in self.inequalities else 0
                total += log_ndtr(np.minimum(margin, margin / function.widening) - needed)
        return total
