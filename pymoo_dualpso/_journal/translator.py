"""Converting between a journal's entries and pymoo's individuals."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._geometry.space import Space
from .._moves.proposer import NO_TICKET
from .._named.problem import NamedProblem
from .._pymoo import reading
from .._pymoo.individuals import ERROR_NOTE, EVALUATION_NOTE, PARTIAL_NOTE, population
from .._pymoo.ledger import NUMBER, TICKET
from .._swarms.batch import Batch
from .._words import folded
from .description import Cell, Description
from .entries import OK, RUN, Entry


@dataclass(frozen=True)
class Translator:
    problem: Problem
    space: Space
    description: Description

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Translator":
        return cls(problem, space, Description.of(problem, space))

    def digest(self, x: Any) -> str:
        return hashlib.blake2b(repr(self.description.cells(x, self.space)).encode(), digest_size=8).hexdigest()

    def point(self, entry: Entry) -> Any:
        return self.description.point(entry.values[: len(self.description.variables)], self.space)

    def attempt(self, individual: Individual, status: str, source: str, now: float) -> Entry:
        cells, ticket = self.description.cells(individual.X, self.space), individual.data.get(TICKET, NO_TICKET)
        return Entry(status, cells, source, None, now, now, self.digest(individual.X), ticket)

    def result(self, attempt: Entry, out: dict[str, Any]) -> Entry:
        """The attempt with the outputs that the problem has returned for it."""
        out = dict(out)
        values = self.description.cells(out.pop("X"), self.space) if "X" in out else list(attempt.values)
        for key in "FGH":
            values += without_nan(out.pop(key, np.full(self.description.sizes[key], np.nan)).tolist())
        extra = {str(key): np.asarray(value).tolist() for key, value in out.items()}
        return replace(attempt, values=values, extra=extra)

    def restated(self, entry: Entry) -> Entry:
        """The entry of a `NamedProblem` with today's formulas, and with F, G and H from its outputs."""
        if not isinstance(self.problem, NamedProblem) or not entry.is_evaluation:
            return entry
        question, x, outputs = self.problem.question, self.point(entry), dict(entry.extra)
        if entry.source != RUN:  # A table's column keeps its own spelling until a question names it.
            spelt = {folded(name): value for name, value in outputs.items()}
            outputs = {name: spelt[folded(name)] for name in question.outputs if folded(name) in spelt} | outputs
        if entry.status == OK:
            try:
                outputs |= self.problem.free_outputs(x)
            except Exception:
                if not self.space.is_outside(np.array([x]))[0]:  # A formula need not know an option that was dropped.
                    raise
        values = entry.values[: len(x)] + without_nan(question.values(outputs))
        return replace(entry, values=values, extra={name: value for name, value in outputs.items() if name not in x})

    def fill(self, individual: Individual, entry: Entry) -> Individual:
        """Write the entry's values onto the individual."""
        sizes = self.description.sizes
        individual.X = self.point(entry)
        numbers = np.array(entry.values[sizes["X"] :], dtype=float)
        individual.F, individual.G, individual.H = np.split(numbers, [sizes["F"], sizes["F"] + sizes["G"]])
        for key, value in entry.extra.items():
            with suppress(AttributeError):  # pymoo has a property of that name. The journal must open all the same.
                array = np.array(value)
                individual.set(key, (array.astype(float) if array.dtype == object else array)[()])
        individual.evaluated.update([*"FGH", *entry.extra])
        individual.data[EVALUATION_NOTE] = entry.number
        if entry.error:
            individual.data[ERROR_NOTE] = entry.error
        elif entry.source != RUN or self._lacks_an_output(entry):
            individual.data[PARTIAL_NOTE] = True
        return individual

    def individual(self, entry: Entry) -> Individual:
        """A point of an earlier call, which stands for none that is running now."""
        blank = Individual(X=self.point(entry), **{NUMBER: -1, TICKET: entry.ticket})
        return self.fill(blank, entry) if entry.is_evaluation else blank

    def judged(self, individuals: Sequence[Individual]) -> Batch:
        """Which have failed and which are feasible, by the algorithm's own rules."""
        members = population(individuals)
        batch = reading.read(np.asarray(members), self.problem, self.space)
        return batch.barring(self.space.is_outside(members.get("X")))

    def _lacks_an_output(self, entry: Entry) -> bool:
        description = self.description
        return description.question is not None and not set(description.outputs) <= {*entry.extra, *description.names}


def without_nan(numbers: list[float]) -> list[Cell]:
    return [None if math.isnan(number) else number for number in numbers]
