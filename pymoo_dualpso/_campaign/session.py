"""Setting up an algorithm and telling it the results in a journal. `run_campaign` and `suggest` both begin so."""

from collections.abc import Sequence

from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._base.evaluation import SUGGESTED, VOID, WITHDRAWN, Evaluation
from .._optimiser.interface import Driver
from ..algorithm import DualityMOPSO
from .journal.journal import Journal
from .journal.translator import Translator


class Session:
    """The `driver` of a copy of the user's algorithm. Creating a session writes nothing to the disk."""

    def __init__(self, problem: Problem, algorithm: DualityMOPSO, n_eval: int | None, seed: int | None) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")
        if not isinstance(algorithm, DualityMOPSO):
            raise TypeError(f"algorithm must be a DualityMOPSO, such as DualityMOPSO.expensive(), got {algorithm!r}")
        if algorithm.problem is not None:
            raise ValueError("algorithm is set up already: pass a new one, as the journal holds all that is resumed")
        self.driver = Driver(problem, algorithm, n_eval, seed)
        self.algorithm: DualityMOPSO = self.driver.algorithm
        self.translator = Translator.of(problem, self.driver.space())
        self.known: list[Individual] = []

    def resume(self, journal: Journal, leaving_out: Sequence[Evaluation] = ()) -> list[Individual]:
        """Tell the algorithm what the journal holds, and return the points of the first sample that are still to do.

        The evaluations in `leaving_out` are about to be run again, so they are neither told nor counted.
        """
        driver, translator, sample = self.driver, self.translator, list(self.driver.sample)
        earlier, out = journal.evaluations(), journal.having(SUGGESTED)
        if self.algorithm.noisy is not None:
            journal.set(noisy=bool(self.algorithm.noisy))
        driver.belong_to(str(journal.path), last_number=journal.last_number, noisy=journal.settings.get("noisy"))
        done = {entry.notes.asked for entry in earlier + out + journal.having(WITHDRAWN, VOID)}
        free = [member for member in sample if member.evaluated]
        rest = [member for member in sample if not member.evaluated and translator.digest(member.X) not in done]
        if not driver.has_given_points:
            has_only_failed = journal.entries and not done  # The same sample might then fail in every call.
            rest = rest[: 0 if has_only_failed else max(len(sample) - len(earlier + out), 0)]
        self.algorithm.withdraw(set(sample).difference(free, rest))

        left_out = {entry.number for entry in leaving_out}
        earlier = [entry for entry in earlier if entry.number not in left_out]
        self.known = list(map(translator.individual, earlier))
        n_charged = sum(entry.is_charged for entry in earlier)
        driver.replay(free + self.known, map(translator.individual, out), n_charged=n_charged)
        return rest
