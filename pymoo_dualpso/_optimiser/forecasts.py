"""Surrogates of any run's results, in the user's names and units. The reports' estimates and forecasts use them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._base.geometry.dominance import ranks
from .._base.geometry.space import Space
from .._base.threads import one_thread
from .._named.question import Column
from .adapters import reading
from .adapters.individuals import population
from .adapters.options import MODEL_PARTS
from .expensive import noise
from .expensive.model_search import ModelSearch
from .expensive.training import BEST, TrainingSet
from .run.estimates import with_estimates
from .surrogates.fitting import Fitter, fitted_in_stages
from .surrogates.specs import Data
from .surrogates.surrogate import Surrogate

_NOISY = 0.02  # Results may be noisy if a surrogate finds this much noise, relative to an output's usual size.


@dataclass(frozen=True)
class Results:
    """The evaluations to fit to. If there are too many, those at the `best` positions are kept.

    `sources` says which output each column of `training.Y` is made of. `places` has the column for each output that
    needs a model. An output with an objective and a limit, or with two limits, is modelled once, by its first column.
    """

    training: TrainingSet
    best: np.ndarray
    space: Space
    sources: list[Column]
    places: dict[str, int]
    is_noisy: bool

    @classmethod
    def of(
        cls,
        evaluated: Sequence[Individual],
        problem: Problem,
        space: Space,
        sources: list[Column],
        known: Collection[str],
        *,
        is_noisy: bool,
    ) -> "Results":
        """Prepare the `evaluated` individuals. The `known` outputs need no model, because they are formulas."""
        if space.kind == "opaque":
            raise ValueError("a model needs numeric or mixed variables, not permutations or objects")
        space = space.telling_apart(population(evaluated).get("X"))
        batch = reading.read(np.asarray(population(evaluated)), problem, space)
        training, rank = TrainingSet.of(batch), np.full(len(batch), len(batch))
        rank[batch.feasible] = ranks(batch.F[batch.feasible])
        best = batch.U[np.lexsort((batch.CV, ~batch.usable, rank))[: max(np.count_nonzero(rank == 0), BEST)]]
        outputs = [source.output for source in sources]
        places = {name: outputs.index(name) for name in outputs if name not in known}
        return cls(training, best, space, sources, places, is_noisy or _repeats_differ(training))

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
        data = replace(training, Y=np.where(unused, np.nan, training.Y)).data(results.space, results.best)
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
            if low == 0 and place >= results.training.n_obj and (known == 0).sum() > 1:  # It has the form max(g, 0).
                values = values.clip(0)
            outputs[name] = results.sources[place].in_own_units(values)
        return outputs, Y[..., -1] > 0

    def means(self, U: np.ndarray) -> dict[str, np.ndarray]:
        """Return the mean of the surrogates' forecasts of each modelled output."""
        forecasts = self.draw(U, np.zeros((1, self.results.training.Y.shape[1])))[0]
        return {name: self.results.within_reason(name, values).mean(axis=0) for name, values in forecasts.items()}


def estimated(results: Results, problem: Problem) -> dict[Individual, Individual]:
    """Return, for each measured individual, one that holds the estimated true values of its design.

    The dict is empty if there are too few results for a model.
    """
    exact = [place for place, source in enumerate(results.sources) if source.output not in results.places]
    search = ModelSearch(results.training, origins=[0] * len(results.training))
    if (found := search.estimates(results.space, results.best, frozenset(MODEL_PARTS), exact)) is None:
        return {}
    # An evaluation that lacks a value gets no estimate, and does not count in the mean of its design.
    groups = [[each for each in group if np.isfinite([*each.F, *each.G, *each.H]).all()] for group in found[0]]
    rows = np.flatnonzero(list(map(len, groups)))
    estimates = with_estimates([groups[row] for row in rows], found[1][rows], problem)
    return {member: estimate for row, estimate in zip(rows, estimates, strict=True) for member in groups[row]}


def _fitted(data: Data, tolerance: float, parts: frozenset[str]) -> Surrogate:
    return Fitter().fit(data, len(data.U), tolerance, parts, np.random.default_rng(0), data.Y.shape[1])


def _repeats_differ(training: TrainingSet) -> bool:
    """Whether some design was evaluated twice with different results."""
    _, first, group = np.unique(training.U, axis=0, return_index=True, return_inverse=True)
    Y = training.Y[:, :-1]
    return noise.differ(Y, Y[first[group.ravel()]], Y, np.zeros(Y.shape[1]))
