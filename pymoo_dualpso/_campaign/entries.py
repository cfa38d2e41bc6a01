"""Between a journal's entries and pymoo's individuals."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual

from .._geometry.space import Space
from .._pymoo.individuals import ERROR_NOTE
from .._pymoo.ledger import NUMBER, TICKET
from ..algorithm import DualityMOPSO
from .evaluation import Outcome
from .journal import Entry
from .outline import Outline

_MOST_REPLAYS = 200  # Batches in which a journal is told.


@dataclass(frozen=True)
class Translator:
    outline: Outline
    space: Space

    def digest(self, individual: Individual) -> str:
        return hashlib.blake2b(repr(self.outline.cells(individual.X, self.space)).encode(), digest_size=8).hexdigest()

    def entry(self, individual: Individual, outcome: Outcome) -> Entry:
        out = dict(outcome.out)
        values = self.outline.cells(out.pop("X", individual.X), self.space)
        for key in "FGH":
            numbers = out.pop(key, np.full(self.outline.sizes[key], np.nan)).tolist()
            values += [None if math.isnan(number) else number for number in numbers]
        extra = {str(key): np.asarray(value).tolist() for key, value in out.items()}
        error = outcome.error and outcome.error.encode(errors="backslashreplace").decode()
        times = outcome.started, outcome.finished
        return Entry(outcome.status, error, *times, self.digest(individual), individual.data[TICKET], extra, values)

    def fill(self, individual: Individual, entry: Entry) -> Individual:
        """Write the entry's values onto the individual."""
        sizes = self.outline.sizes
        individual.X = self.outline.point(entry.values[: sizes["X"]], self.space)
        numbers = np.array(entry.values[sizes["X"] :], dtype=float)
        individual.F, individual.G, individual.H = np.split(numbers, [sizes["F"], sizes["F"] + sizes["G"]])
        for key, value in entry.extra.items():
            with suppress(AttributeError):  # pymoo has a property of that name. The journal must open all the same.
                individual.set(key, np.array(value)[()])
        individual.evaluated.update([*"FGH", *entry.extra])
        if entry.error:
            individual.data[ERROR_NOTE] = entry.error
        return individual

    def individuals(self, entries: Sequence[Entry]) -> list[Individual]:
        return [self.fill(Individual(**{NUMBER: -1, TICKET: entry.ticket}), entry) for entry in entries]


def replay(algorithm: DualityMOPSO, individuals: Sequence[Individual], first: int) -> None:
    """Tell earlier evaluations in their order, the `first` few together. The user's callback has seen them already."""
    callback, algorithm.callback = algorithm.callback, Callback()
    step = max(algorithm.n_offsprings or algorithm.pop_size, len(individuals) // _MOST_REPLAYS)
    start = 0
    for end in [*range(max(first, 1), len(individuals), step), len(individuals)]:
        algorithm.evaluator.n_eval += end - start
        algorithm.tell(individuals[start:end])
        start = end
    algorithm.callback = callback
