"""Converting between evaluations and pymoo's individuals, and working out F, G and H from what was measured."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.evaluation import ERROR, FAILED, OK, RECORDED_AS_FAILED, RUN, Evaluation, Notes
from ..._base.geometry.space import Space
from ..._base.values import Value, number_in, restored, storable, without_nan
from ..._base.words import folded
from ..._named.description import Description
from ..._named.problem import OVERRULED, NamedProblem, named
from ..._optimiser.interface import ERROR_NOTE, EVALUATION_NOTE, NUMBER, ORIGIN, PARTIAL_NOTE, Batch, judged


@dataclass(frozen=True)
class Translator:
    """Converts between evaluations and the points and individuals of one problem.

    `named` is the problem too if it is a `NamedProblem`, whose F, G and H follow from its outputs.
    """

    problem: Problem
    space: Space
    description: Description
    named: NamedProblem | None

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Translator":
        if space.kind == "opaque":
            raise ValueError("a journal needs numeric or mixed variables, not permutations or custom objects")
        return cls(problem, space, Description.of(problem, space), named(problem))

    @cached_property
    def asked_outputs(self) -> list[str]:
        """The names of the outputs that a complete evaluation has measured."""
        return self.named.simulated_outputs if self.named else self.description.question.outputs

    @property
    def formulas(self) -> list[str]:
        return list(self.named.formulas) if self.named else []

    def digest(self, x: Any) -> str:
        """Return a short hash of a design. Equal designs have the same hash in every process."""
        cells = list(self.description.design(x, self.space).values())
        return hashlib.blake2b(repr(cells).encode(), digest_size=8).hexdigest()

    def point(self, entry: Evaluation) -> Any:
        """Return the evaluation's design in the form that the problem takes."""
        return self.description.point(entry.variables, self.space)

    def attempt(self, individual: Individual, status: str, source: str, now: float) -> Evaluation:
        """Return a new evaluation for an individual that has no result yet."""
        notes = Notes(source, now, now, self.digest(individual.X), individual.data.get(ORIGIN, Notes.origin))
        return Evaluation(status, self.description.design(individual.X, self.space), notes=notes)

    def result(self, attempt: Evaluation, out: Mapping[str, Any]) -> Evaluation:
        """Return the attempt with the problem's outputs `out` added, which come from `Outcome.out`."""
        out, sizes = dict(out), self.description.sizes
        variables = self.description.design(out.pop("X"), self.space) if "X" in out else attempt.variables
        values = without_nan(value for key in "FGH" for value in out.pop(key, np.full(sizes[key], np.nan)).tolist())
        derived = {name: out.pop(name) for name in self.formulas if name in out and attempt.status == OK}
        overruled = out.pop(OVERRULED, {})
        return replace(attempt, variables=variables, values=values, outputs=out | overruled).noting(derived=derived)

    def restated(self, entry: Evaluation) -> Evaluation:
        """Return a named problem's result with its formulas, F, G and H computed under the current question.

        Any other evaluation is returned unchanged.
        """
        if not (self.named and entry.is_result):
            return entry
        x, question = self.point(entry), self.named.question
        marked = {name for name, value in entry.outputs.items() if value == FAILED}
        if marked and (entry.status == OK or entry.error == RECORDED_AS_FAILED):
            # A failed output fails the evaluation only for as long as the question asks for that output.
            has_failed = not marked.isdisjoint(self.asked_outputs)
            entry = replace(entry, status=ERROR if has_failed else OK, error=RECORDED_AS_FAILED if has_failed else None)
        if entry.status != OK:
            return replace(entry, values=[None] * len(question.columns), notes=replace(entry.notes, derived={}))
        outputs = self._asked_numbers(entry)
        try:
            outputs |= self.named.free_outputs(x)
        except Exception:
            if not self.space.is_outside(np.array([x]))[0]:  # A formula need not know an option that was dropped.
                raise
        derived = {
            name: storable(number)
            for name, number in outputs.items()
            if name in self.named.formulas or (name not in x and storable(number) != entry.outputs.get(name))
        }
        return replace(entry, values=without_nan(question.values(outputs)), notes=replace(entry.notes, derived=derived))

    def measurements(self, entry: Evaluation) -> dict[str, Value]:
        """Return all that was measured for an evaluation, by the names that a table uses. NaN is left out."""
        numbers = without_nan(self._asked_numbers(entry).values()) if self.named else entry.values
        asked = dict(zip(self.asked_outputs, numbers, strict=False))
        return {name: value for name, value in (entry.outputs | asked).items() if value is not None}

    def fill(self, individual: Individual, entry: Evaluation) -> Individual:
        """Write a result onto the individual, and return the individual."""
        sizes, outputs = self.description.sizes, entry.current_outputs
        individual.X = self.point(entry)
        numbers = np.array(entry.values, dtype=float)
        if entry.status != OK:  # A failure stays a failure, even if some of its outputs were recorded.
            numbers[:] = np.nan
        individual.F, individual.G, individual.H = np.split(numbers, [sizes["F"], sizes["F"] + sizes["G"]])
        for key, value in outputs.items():
            with suppress(AttributeError):  # pymoo has a property of that name. The journal must open all the same.
                individual.set(key, restored(value))
        individual.evaluated.update([*"FGH", *outputs])
        individual.data[EVALUATION_NOTE] = entry.number
        # The question may ask for an output that the simulator was not yet returning at the time.
        lacks_an_output = self.named and not set(self.named.question.outputs) <= {*outputs, *entry.variables}
        if entry.error:
            individual.data[ERROR_NOTE] = entry.error
        elif entry.notes.source != RUN or lacks_an_output:
            individual.data[PARTIAL_NOTE] = True
        return individual

    def individual(self, entry: Evaluation) -> Individual:
        """Return a new individual for an evaluation, with its result if it has one.

        The individual's `NUMBER` is -1, so the algorithm matches the individual to no pending point. `NUMBER` is the
        algorithm's own numbering, and is unrelated to `entry.number`.
        """
        blank = Individual(X=self.point(entry), **{NUMBER: -1, ORIGIN: entry.notes.origin})
        return self.fill(blank, entry) if entry.is_result else blank

    def judged(self, individuals: Sequence[Individual]) -> Batch:
        return judged(individuals, self.problem, self.space)

    def _asked_numbers(self, entry: Evaluation) -> dict[str, float]:
        """Return a named problem's simulated outputs as numbers, with NaN for each that the evaluation lacks."""
        # A column that was recorded before the question asked for it may differ from the name in case or spacing.
        is_exact = entry.notes.source == RUN or entry.outputs.keys() >= set(self.asked_outputs)
        spelt = {} if is_exact else {folded(name): value for name, value in entry.outputs.items()}
        mark = "," if entry.notes.has_decimal_comma else None
        cells = {name: entry.outputs.get(name, spelt and spelt.get(folded(name))) for name in self.asked_outputs}
        return {name: number_in(cell, mark) for name, cell in cells.items()}
