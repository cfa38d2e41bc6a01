"""`Driver`, through which a campaign resumes an algorithm, asks it for any number of points and tells it results."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.misc import termination_from_tuple

from .._base.geometry.space import Space
from .adapters.breeding import Breeding
from .adapters.individuals import population
from .adapters.variables import declared_space, space_holding
from .run.ledger import limit_of

_MOST_REPLAYS = 200  # Earlier results are told in at most about this many batches.
_LARGEST_BATCH = 1000  # One ask requests at most this many points, unless the algorithm's usual batch is larger.


class Driver:
    """A copy of the user's `algorithm` that is set up, and has been asked for its first `sample`.

    `time_limit` is the seconds that the user's own termination allows. `is_used_up` says that the algorithm found no
    new point when it was last asked.
    """

    def __init__(self, problem: Problem, algorithm: Any, n_eval: int | None, seed: int | None) -> None:
        self.time_limit = limit_of(termination_from_tuple(algorithm.termination), "max_time")
        self.algorithm = searcher = copy.deepcopy(algorithm)
        termination = NoTermination() if n_eval is None else MaximumFunctionCallTermination(n_eval)
        searcher.setup(problem, termination=termination, seed=algorithm.seed if seed is None else seed)
        if not Breeding.of(searcher).eliminates:  # Before pymoo 0.6.1.6, `Breeding.of` works only after `setup`.
            searcher.eliminate_duplicates = True
        self.sample: Population = searcher.ask()
        if self.sample is None:
            raise ValueError("no point of the sampling meets the limits on the formulas")
        self.is_used_up = False

    @property
    def has_given_points(self) -> bool:
        """Whether the user has passed the initial points themselves as the algorithm's `sampling`."""
        return isinstance(Breeding.of(self.algorithm).sampling, np.ndarray | Population)

    def space(self) -> Space:
        """Return the space of the variables. Those that only a mutation keeps whole count as real, as without it."""
        breeding = Breeding.of(self.algorithm)
        space = space_holding(breeding.problem, self.sample.get("X"), breeding)
        if space.kind == "integer" and not isinstance(breeding.sampling, IntegerRandomSampling):
            return declared_space(breeding.problem, breeding)
        return space

    def belong_to(self, journal: str, *, last_number: int, noisy: bool | None) -> None:
        """Join a journal's campaign. If it has begun already, draw other random numbers than its earlier calls did."""
        algorithm = self.algorithm
        algorithm.noisy, algorithm.data["journal"] = noisy, journal
        if last_number:
            algorithm.random_state = np.random.default_rng([int(algorithm.random_state.integers(2**63)), last_number])

    def replay(self, results: Sequence[Individual], pending: Iterable[Individual], *, n_charged: int) -> None:
        """Tell earlier `results` in their order, of which `n_charged` count against the budget. No callback sees them.

        The `pending` points are being evaluated elsewhere, and use none of the budget.
        """
        algorithm, pending = self.algorithm, list(pending)
        kept = algorithm.callback, algorithm.termination
        algorithm.callback, algorithm.termination = Callback(), NoTermination()
        step, start = max(algorithm.n_offsprings or algorithm.pop_size, len(results) // _MOST_REPLAYS), 0
        for end in [*range(len(self.sample), len(results), step), len(results)]:
            algorithm.evaluator.n_eval += end - start
            algorithm.tell(population(results[start:end]))
            start = end
        algorithm.callback, algorithm.termination = kept
        algorithm.evaluator.n_eval = n_charged
        algorithm.reserve(pending)
        if isinstance(algorithm.termination, MaximumFunctionCallTermination):
            algorithm.termination.n_max_evals += len(pending)

    def ask(self, wanted: int, *, at_least_a_batch: bool = False) -> list[Individual]:
        """Ask the algorithm for `wanted` new points, or with `at_least_a_batch` for no fewer than its usual batch.

        The list is empty if the algorithm needs more results first, has finished, or can find no new point.
        """
        algorithm = self.algorithm
        if not algorithm.has_next() or algorithm.termination.force_termination:
            return []
        if self.has_given_points and not algorithm.is_initialized:  # An ask would repeat the user's points.
            return []
        usual = algorithm.n_offsprings
        algorithm.n_offsprings = max(min(wanted, _LARGEST_BATCH), usual if at_least_a_batch else 0)
        try:
            asked = algorithm.ask()
        finally:
            algorithm.n_offsprings = usual
        self.is_used_up = asked is None
        return [] if asked is None else list(asked)

    def tell(self, results: list[Individual]) -> None:
        if results:
            self.algorithm.evaluator.n_eval += len(results)
            self.algorithm.tell(results)
