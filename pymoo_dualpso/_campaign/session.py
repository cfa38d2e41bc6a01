"""Setting up an algorithm and telling it the results in a journal. `run_campaign` and `suggest` both begin so."""

import copy
from collections.abc import Sequence

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from .._base.geometry.space import Space
from .._optimiser.adapters.breeding import Breeding
from .._optimiser.adapters.individuals import population
from .._optimiser.adapters.variables import declared_space, sampled_space
from ..algorithm import DualityMOPSO
from .journal.entries import SUGGESTED, VOID, WITHDRAWN, Entry
from .journal.journal import Journal
from .journal.translator import Translator

_MOST_REPLAYS = 200  # A journal's results are told in at most about this many batches.
_LARGEST_BATCH = 1000  # One ask requests at most this many points, unless the algorithm's usual batch is larger.


class Session:
    """A copy of the user's algorithm that is set up and has been asked for its first `sample`.

    Creating a session writes nothing to the disk.
    """

    def __init__(self, problem: Problem, algorithm: DualityMOPSO, n_eval: int | None, seed: int | None) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")
        if not isinstance(algorithm, DualityMOPSO):
            raise TypeError(f"algorithm must be a DualityMOPSO, such as DualityMOPSO.expensive(), got {algorithm!r}")
        if algorithm.problem is not None:
            raise ValueError("algorithm is set up already: pass a new one, as the journal holds all that is resumed")
        self.algorithm = searcher = copy.deepcopy(algorithm)
        termination = NoTermination() if n_eval is None else MaximumFunctionCallTermination(n_eval)
        searcher.setup(problem, termination=termination, seed=algorithm.seed if seed is None else seed)
        if not Breeding.of(searcher).eliminates:  # Before pymoo 0.6.1.6, `Breeding.of` works only after `setup`.
            searcher.eliminate_duplicates = True
        sample = searcher.ask()
        if sample is None:
            raise ValueError("no point of the sampling meets the limits on the formulas")
        self.sample: list[Individual] = list(sample)
        self.translator = Translator.of(problem, _stored_space(sample, Breeding.of(searcher)))
        self.known: list[Individual] = []
        self.is_used_up = False  # Whether the algorithm found no new point when it was last asked.

    @property
    def has_given_points(self) -> bool:
        """Whether the user has passed the initial points themselves as the algorithm's `sampling`."""
        return isinstance(Breeding.of(self.algorithm).sampling, np.ndarray | Population)

    def resume(self, journal: Journal, leaving_out: Sequence[Entry] = ()) -> list[Individual]:
        """Tell the algorithm what the journal holds, and return the points of the first sample that are still to do.

        The evaluations in `leaving_out` are about to be run again, so they are neither told nor counted.
        """
        algorithm, translator = self.algorithm, self.translator
        earlier, out = journal.evaluations(), journal.having(SUGGESTED)
        if algorithm.noisy is not None:
            journal.set(noisy=bool(algorithm.noisy))
        algorithm.noisy = journal.settings.get("noisy")
        algorithm.data["journal"] = str(journal.path)
        done = {entry.asked for entry in earlier + out + journal.having(WITHDRAWN, VOID)}
        free = [member for member in self.sample if member.evaluated]
        rest = [member for member in self.sample if not member.evaluated and translator.digest(member.X) not in done]
        if not self.has_given_points:
            has_only_failed = journal.entries and not done  # The same sample might then fail in every call.
            rest = rest[: 0 if has_only_failed else max(len(self.sample) - len(earlier + out), 0)]
        algorithm.withdraw(set(self.sample).difference(free, rest))
        if journal.entries:  # Draw other random numbers than the earlier calls did.
            algorithm.random_state = np.random.default_rng(
                [int(algorithm.random_state.integers(2**63)), journal.last_number]
            )

        left_out = {entry.number for entry in leaving_out}
        earlier = [entry for entry in earlier if entry.number not in left_out]
        self.known = list(map(translator.individual, earlier))
        replay(algorithm, free + self.known, first=len(self.sample))
        algorithm.evaluator.n_eval = sum(entry.is_charged for entry in earlier)
        algorithm.reserve(map(translator.individual, out))
        if isinstance(algorithm.termination, MaximumFunctionCallTermination):
            algorithm.termination.n_max_evals += len(out)
        return rest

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
        algorithm.n_offsprings = max(min(wanted, _LARGEST_BATCH), (usual or 1) * at_least_a_batch)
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


def _stored_space(sample: Population, breeding: Breeding) -> Space:
    """Return the space by which a journal describes the problem.

    Variables that only a mutation keeps whole are stored as real ones, so that a journal fits the problem under any
    mutation.
    """
    space = sampled_space(breeding.problem, sample.get("X"), breeding)
    if space.kind == "integer" and not isinstance(breeding.sampling, IntegerRandomSampling):
        return declared_space(breeding.problem, breeding)
    return space


def replay(algorithm: DualityMOPSO, individuals: Sequence[Individual], first: int) -> None:
    """Tell the algorithm earlier evaluations in their order, with the `first` few as one batch.

    The callback and the termination are switched off meanwhile.
    """
    kept = algorithm.callback, algorithm.termination
    algorithm.callback, algorithm.termination = Callback(), NoTermination()
    step = max(algorithm.n_offsprings or algorithm.pop_size, len(individuals) // _MOST_REPLAYS)
    start = 0
    for end in [*range(max(first, 1), len(individuals), step), len(individuals)]:
        algorithm.evaluator.n_eval += end - start
        algorithm.tell(population(individuals[start:end]))
        start = end
    algorithm.callback, algorithm.termination = kept
