"""Surrogates of any run's results, in the user's names and units. Forecasts and importances are built on them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._base.geometry.space import Space
from .._base.threads import one_thread
from .._named.problem import NamedProblem
from .._named.question import Column
from .._optimiser.adapters import reading
from .._optimiser.adapters.individuals import population
from .._optimiser.adapters.options import MODEL_PARTS
from .._optimiser.expensive import noise
from .._optimiser.expensive.model_search import ModelSearch
from .._optimiser.expensive.training import TrainingSet
from .._optimiser.surrogates.fitting import Fitter, fitted_in_stages
from .._optimiser.surrogates.specs import Data
from .._optimiser.surrogates.surrogate import Surrogate
from .._optimiser.swarms.swarms import Swarms
from .designs import sources_of

_NOISY = 0.02  # Results may be noisy if a surrogate finds this much noise, relative to an output's usual size.


@dataclass(frozen=True)
class Results:
    """The evaluations to fit to. The `swarms` say which are the best, and those are kept if there are too many.

    `places` has the column of `training.Y` for each output that needs a model. An output with an objective and a limit,
    or with two limits, is modelled once, by its first column.
    """

    training: TrainingSet
    places: dict[str, int]
    problem: Problem
    space: Space
    swarms: Swarms
    is_noisy: bool

    @classmethod
    def of(
        cls, evaluated: Sequence[Individual], problem: Problem, space: Space, swarms: Swarms, *, is_noisy: bool
    ) -> "Results":
        if space.kind == "opaque":
            raise ValueError("predict and importance need numeric or mixed variables, not permutations or objects")
        space = space.telling_apart(population(evaluated).get("X"))
        training = TrainingSet.of(reading.read(np.asarray(population(evaluated)), problem, space))
        places: dict[str, int] = {}
        for place, source in enumerate(sources_of(problem, training.Y.shape[1] - 1)):
            places.setdefault(source.output, place)
        if isinstance(problem, NamedProblem):
            places = {name: places[name] for name in problem.simulated_outputs}
        return cls(training, places, problem, space, swarms, is_noisy or _repeats_differ(training))

    @cached_property
    def sources(self) -> list[Column]:
        return sources_of(self.problem, self.training.Y.shape[1] - 1)

    def of_rows(self, rows: np.ndarray) -> "Results":
        known = self.training
        return replace(
            self, training=replace(known, individuals=known.individuals[rows], U=known.U[rows], Y=known.Y[rows])
        )

    def of_outputs(self, names: Collection[str]) -> "Results":
        return replace(self, places={name: place for name, place in self.places.items() if name in names})

    def n_known(self, name: str) -> int:
        return int(np.count_nonzero(~np.isnan(self.training.Y[:, self.places[name]])))

    def within_reason(
        self, name: str, forecasts: np.ndarray, low: np.ndarray | float = -np.inf, high: np.ndarray | float = np.inf
    ) -> np.ndarray:
        """Limit an output's `forecasts`, because a model that is unsure can give absurd values far from all results.

        A forecast may go beyond the lowest or the highest result by no more than the distance between those two. If its
        whole interval, from `low` to `high`, lies beyond the results, the nearer end counts as one more result. So a
        model that is sure, as of an exact formula, may forecast any value.
        """
        known = self.sources[self.places[name]].in_own_units(self.training.Y[:, self.places[name]])
        least, most = np.minimum(np.nanmin(known), high), np.maximum(np.nanmax(known), low)
        return forecasts.clip(2 * least - most, 2 * most - least)

    @property
    def n_needed(self) -> int:
        return ModelSearch.points_needed(len(self.space.step))


class Models:
    """Surrogates that are fitted to some `results`. They never evaluate the problem.

    Only `with_uncertainty` are their random draws honest. Fitting then takes about four times as long.
    """

    @one_thread()
    def __init__(self, results: Results, *, with_uncertainty: bool) -> None:
        self.results, training = results, results.training
        for name in (name for name in results.places if results.n_known(name) < results.n_needed):
            raise ValueError(
                f"predict and importance need {results.n_needed} results for each output, and {name!r} has "
                f"{results.n_known(name)}"
            )
        unused = ~np.isin(np.arange(training.Y.shape[1]), [*results.places.values(), len(results.sources)])
        data = replace(training, Y=np.where(unused, np.nan, training.Y)).data(results.space, results.swarms)
        data = replace(data, weights=np.ones(len(data.U)))  # A user may ask about any design, not only the best ones.
        fit, parts = fitted_in_stages if with_uncertainty else _fitted, frozenset(MODEL_PARTS)
        # Results that may be noisy are fitted with and without noise, and the surrogates share each forecast.
        self.surrogates = [] if results.is_noisy else [fit(data, training.tolerance, parts)]
        if results.is_noisy or self.surrogates[0].relative_noise > _NOISY:
            # Under noise, logarithms can win by luck and forecast absurd values. A model without them tempers that.
            noisy = replace(data, noisy=True)
            self.surrogates += [fit(noisy, training.tolerance, each) for each in (parts, parts - {"logarithms"})]

    @one_thread()
    def draw(self, U: np.ndarray, normals: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Draw each modelled output at the positions `U`, and whether the evaluation fails, each as (draws, n)."""
        results = self.results
        Y = np.concatenate([surrogate.draw(U, normals) for surrogate in self.surrogates])
        outputs = {}
        for name, place in results.places.items():
            known = results.training.Y[:, place]
            low, high = np.fmin.reduce(known), np.fmax.reduce(known)
            values = np.where(np.isnan(Y[..., place]) & (low == high), low, Y[..., place])  # A constant has no model.
            if low == 0 and place >= results.problem.n_obj and (known == 0).sum() > 1:  # It has the form max(g, 0).
                values = values.clip(0)
            outputs[name] = results.sources[place].in_own_units(values)
        return outputs, Y[..., -1] > 0

    def means(self, U: np.ndarray) -> dict[str, np.ndarray]:
        """Return the mean of the surrogates' forecasts of each modelled output."""
        forecasts = self.draw(U, np.zeros((1, self.results.training.Y.shape[1])))[0]
        return {name: self.results.within_reason(name, values).mean(axis=0) for name, values in forecasts.items()}


def free_outputs(problem: Problem, X: np.ndarray) -> dict[str, np.ndarray]:
    """Return a named problem's formulas at the points `X`, and the variables that its question names."""
    rows = [problem.free_outputs(x) for x in X] if isinstance(problem, NamedProblem) else [{}]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _fitted(data: Data, tolerance: float, parts: frozenset[str]) -> Surrogate:
    return Fitter().fit(data, len(data.U), tolerance, parts, np.random.default_rng(0), data.Y.shape[1])


def _repeats_differ(training: TrainingSet) -> bool:
    """Whether some design was evaluated twice with different results."""
    _, first, group = np.unique(training.U, axis=0, return_index=True, return_inverse=True)
    Y = training.Y[:, :-1]
    return noise.differ(Y, Y[first[group.ravel()]], Y, np.zeros(Y.shape[1]))
