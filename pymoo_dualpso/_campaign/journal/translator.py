"""Converting between a journal's entries and pymoo's individuals."""

import hashlib
import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.geometry.space import Space
from ..._base.words import folded
from ..._named.problem import OVERRULED, NamedProblem
from ..._optimiser.adapters import reading
from ..._optimiser.adapters.individuals import ERROR_NOTE, EVALUATION_NOTE, PARTIAL_NOTE, population
from ..._optimiser.run.ledger import NUMBER, ORIGIN
from ..._optimiser.search.origins import NO_ORIGIN
from ..._optimiser.swarms.batch import Batch
from .description import Cell, Description
from .entries import DECIMAL_COMMA, ERROR, FAILED, OK, RECORDED_AS_FAILED, RUN, Entry
from .values import Value, number_in, restored, storable


@dataclass(frozen=True)
class Translator:
    """Converts between the entries of a journal and the points and individuals of one problem."""

    problem: Problem
    space: Space
    description: Description

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Translator":
        return cls(problem, space, Description.of(problem, space))

    def digest(self, x: Any) -> str:
        """Return a short hash of a design. Equal designs have the same hash in every process."""
        return hashlib.blake2b(repr(self.description.cells(x, self.space)).encode(), digest_size=8).hexdigest()

    def point(self, entry: Entry) -> Any:
        """Return the entry's design in the form that the problem takes."""
        return self.description.point(self.design(entry), self.space)

    def design(self, entry: Entry) -> list[Cell]:
        """Return the entry's variables in the form that the journal stores."""
        return entry.values[: len(self.description.variables)]

    def attempt(self, individual: Individual, status: str, source: str, now: float) -> Entry:
        """Return a new entry for an individual that has no result yet."""
        cells, origin = self.description.cells(individual.X, self.space), individual.data.get(ORIGIN, NO_ORIGIN)
        return Entry(status, cells, source, None, now, now, self.digest(individual.X), origin)

    def result(self, attempt: Entry, out: Mapping[str, Any]) -> Entry:
        """Return the attempt's entry with the outputs `out` added, which come from `Outcome.out`.

        The formulas' values go to `derived`, and all other outputs beyond F, G and H go to `measured`.
        """
        out = dict(out)
        values = self.description.cells(out.pop("X"), self.space) if "X" in out else list(attempt.values)
        for key in "FGH":
            values += without_nan(out.pop(key, np.full(self.description.sizes[key], np.nan)).tolist())
        derived = {name: out.pop(name) for name in self._formulas if name in out and attempt.status == OK}
        overruled = out.pop(OVERRULED, {})
        return replace(attempt, values=values, measured=out | overruled, derived=derived)

    def restated(self, entry: Entry) -> Entry:
        """Return the entry with its formulas, F, G and H computed from its measurements under the current question.

        An attempt, or an entry of a problem that is not a `NamedProblem`, is returned unchanged.
        """
        if not isinstance(self.problem, NamedProblem) or not entry.is_evaluation:
            return entry
        x, question = self.point(entry), self.problem.question
        marked = {name for name, value in entry.measured.items() if value == FAILED}
        if marked and (entry.status == OK or entry.error == RECORDED_AS_FAILED):
            # A failed output fails the evaluation only for as long as the question asks for that output.
            has_failed = not marked.isdisjoint(self.problem.simulated_outputs)
            entry = replace(entry, status=ERROR if has_failed else OK, error=RECORDED_AS_FAILED if has_failed else None)
        if entry.status != OK:
            return replace(entry, values=entry.values[: len(x)] + [None] * len(question.columns), derived={})
        outputs = self._asked_numbers(entry, self.problem)
        try:
            outputs |= self.problem.free_outputs(x)
        except Exception:
            if not self.space.is_outside(np.array([x]))[0]:  # A formula need not know an option that was dropped.
                raise
        derived = {
            name: storable(number)
            for name, number in outputs.items()
            if name in self._formulas or (name not in x and storable(number) != entry.measured.get(name))
        }
        return replace(entry, values=entry.values[: len(x)] + without_nan(question.values(outputs)), derived=derived)

    def with_todays_tolerance(self, entry: Entry) -> Entry:
        """Return the entry with H computed again from its stored outputs. Journal formats 1 and 2 did not scale H."""
        if not (isinstance(self.problem, NamedProblem) and self.problem.n_eq_constr and entry.status == OK):
            return entry
        outputs = entry.outputs | self.point(entry)
        H = [column.value(outputs) for column in self.problem.question.equalities]
        return replace(entry, values=entry.values[: -len(H)] + without_nan(H))

    @property
    def asked_outputs(self) -> list[str]:
        """The names of the outputs that a complete evaluation has measured."""
        return self.problem.simulated_outputs if isinstance(self.problem, NamedProblem) else self.description.outputs

    def measurements(self, entry: Entry) -> dict[str, Value]:
        """Return all that was measured for an entry, by the names that a table of results uses. NaN is left out."""
        if isinstance(self.problem, NamedProblem):
            asked = {name: storable(number) for name, number in self._asked_numbers(entry, self.problem).items()}
        else:
            asked = dict(zip(self.asked_outputs, entry.values[len(self.description.variables) :], strict=False))
        return {name: value for name, value in (entry.measured | asked).items() if value is not None}

    def with_measurements(self, entry: Entry, outputs: Mapping[str, Value], **fields: Any) -> Entry:
        """Return the entry with the `outputs` added to its measurements, and with any other `fields` replaced.

        No other code changes a measurement. If the journal already has the entry, each replaced value is kept in
        `earlier`.
        """
        cells = {}
        if len(entry.values) > len(self.description.variables) and not isinstance(self.problem, NamedProblem):
            cells = {name: place for place, name in enumerate(self.asked_outputs, len(self.description.variables))}
        before = entry.measured | {name: entry.values[place] for name, place in cells.items()}
        values: list[Any] = list(entry.values)
        for name in cells.keys() & outputs.keys():
            values[cells[name]] = outputs[name]
        measured = entry.measured | {name: value for name, value in outputs.items() if name not in cells}
        replaced = {name: before[name] for name, value in outputs.items() if before.get(name, value) != value}
        old = {"outputs": replaced} if replaced else {}
        old |= {name: getattr(entry, name) for name, value in fields.items() if getattr(entry, name) != value}
        earlier = [*entry.earlier, {"replaced": time.time(), **old}] if old and entry.number else entry.earlier
        return self.restated(replace(entry, values=values, measured=measured, earlier=earlier, **fields))

    def corrected(self, entry: Entry, design: list[Cell], outputs: Mapping[str, Value], **fields: Any) -> Entry:
        """Return the entry with another `design`, `outputs` and `fields`. What they replace is kept in `earlier`."""
        moved = replace(entry, values=design + entry.values[len(design) :], earlier=[])
        changed = self.with_measurements(moved, outputs, **fields)
        old = changed.earlier[0] if changed.earlier else {}
        pairs = zip(self.description.names, entry.values, design, strict=False)
        if variables := {name: before for name, before, now in pairs if before != now}:
            old["variables"] = variables
        notes = [{"replaced": time.time(), **old, "corrected": True}] if old else []
        return replace(changed, earlier=entry.earlier + notes)

    def before_corrections(self, entry: Entry) -> Iterator[Entry]:
        """Yield the entry as it was before each of its corrections, the latest first."""
        for old in reversed(entry.earlier):
            pairs = zip(self.description.names, entry.values, strict=False)
            design = [old.get("variables", {}).get(name, cell) for name, cell in pairs]
            fields = {name: old[name] for name in ("status", "error") if name in old}
            entry = self.corrected(entry, design, old.get("outputs", {}), **fields)
            if old.get("corrected"):
                yield entry

    def fill(self, individual: Individual, entry: Entry) -> Individual:
        """Write the entry's values onto the individual, and return the individual."""
        sizes, outputs = self.description.sizes, entry.outputs
        individual.X = self.point(entry)
        numbers = np.array(entry.values[sizes["X"] :], dtype=float)
        if entry.status != OK:  # A failure stays a failure, even if some of its outputs were recorded.
            numbers[:] = np.nan
        individual.F, individual.G, individual.H = np.split(numbers, [sizes["F"], sizes["F"] + sizes["G"]])
        for key, value in outputs.items():
            with suppress(AttributeError):  # pymoo has a property of that name. The journal must open all the same.
                individual.set(key, restored(value))
        individual.evaluated.update([*"FGH", *outputs])
        individual.data[EVALUATION_NOTE] = entry.number
        if entry.error:
            individual.data[ERROR_NOTE] = entry.error
        elif entry.source != RUN or self._lacks_an_output(entry):
            individual.data[PARTIAL_NOTE] = True
        return individual

    def individual(self, entry: Entry) -> Individual:
        """Return a new individual for an entry, with the entry's results if the entry is an evaluation.

        The individual's `NUMBER` is -1, so the algorithm matches the individual to no pending point. `NUMBER` is the
        algorithm's own numbering, and is unrelated to `entry.number`.
        """
        blank = Individual(X=self.point(entry), **{NUMBER: -1, ORIGIN: entry.origin})
        return self.fill(blank, entry) if entry.is_evaluation else blank

    def judged(self, individuals: Sequence[Individual]) -> Batch:
        """Return a `Batch` that says which individuals have failed and which are feasible, by the algorithm's rules."""
        members = population(individuals)
        batch = reading.read(np.asarray(members), self.problem, self.space)
        return batch.with_ineligible(self.space.is_outside(members.get("X")))

    @property
    def _formulas(self) -> Collection[str]:
        return self.problem.formulas if isinstance(self.problem, NamedProblem) else ()

    def _asked_numbers(self, entry: Entry, problem: NamedProblem) -> dict[str, float]:
        """Return the entry's value for each simulated output in the question, as a number, or NaN if there is none."""
        # A column that was recorded before the question asked for it may differ from the name in case or spacing.
        is_exact = entry.source == RUN or entry.measured.keys() >= set(problem.simulated_outputs)
        spelt = {} if is_exact else {folded(name): value for name, value in entry.measured.items()}
        mark = "," if DECIMAL_COMMA in entry.measured else None
        cells = {name: entry.measured.get(name, spelt.get(folded(name))) for name in problem.simulated_outputs}
        return {name: number_in(cell, mark) for name, cell in cells.items()}

    def _lacks_an_output(self, entry: Entry) -> bool:
        """Whether the question asks for an output that the simulator was not yet returning at the time."""
        description = self.description
        return description.question is not None and not set(description.outputs) <= {*entry.outputs, *description.names}


def without_nan(numbers: list[float]) -> list[Cell]:
    """Return the numbers with None in place of each NaN."""
    return [None if math.isnan(number) else number for number in numbers]
