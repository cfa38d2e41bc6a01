"""`Designs`, the table of judged evaluations from which every sentence, file and picture of a report follows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.evaluation import NOT_MEASURED
from .._base.geometry.dominance import ranks
from .._base.words import folded, last_line, listed
from .._named.question import Column
from .._optimiser.interface import NOISE_NOTE, PARTIAL_NOTE, SAFETY, SPREAD_NOTE, Batch, Tally, estimated, judged
from .quantities import Quantity, quantities_of
from .source import Source

STATES = ("front", "feasible", "infeasible", "lacks an output", "outside the bounds", "failed", "too close to be sure")
FRONT, FEASIBLE, INFEASIBLE, INCOMPLETE, OUTSIDE, FAILED, UNSURE = STATES

_NEAREST = 5
_EXACT = 1e-6  # An output whose uncertainties are all below this part of its range is shown without them.
_FIRST = 10, 100  # The first quarter of the rows shows each constraint's usual size, but within these counts.


@dataclass(frozen=True)
class Designs:
    """A `source` with at least one evaluation, and a `batch` that judges each. A row is the index of an evaluation.

    Under noise the batch holds estimates in place of the measured F, G and H, and `spread` has their standard
    deviations. Otherwise `spread` is 0.
    """

    source: Source
    batch: Batch
    spread: np.ndarray

    @classmethod
    def of(cls, source: Source) -> "Designs":
        estimates = estimated(source.results(_formulas(source)), source.problem) if source.is_noisy else {}
        members = [estimates.get(member, member) for member in source.individuals]
        batch = judged(members, source.problem, source.space)
        values = np.hstack([batch.F, batch.C])
        spread = np.array([member.data.get(SPREAD_NOTE, np.zeros(values.shape[1])) for member in members])
        for errors, column in zip(spread.T, values.T, strict=True):
            if errors.any() and errors.max() <= _EXACT * (np.ptp(known := column[errors > 0]) or abs(known[0])):
                errors[:] = 0
        return cls(source, batch, spread)

    @property
    def F(self) -> np.ndarray:
        """The objectives as pymoo has them: all are minimised."""
        return self.batch.F

    @cached_property
    def numbers(self) -> list[int]:
        return [entry.number for entry in self.source.evaluations]

    @cached_property
    def limits(self) -> list[Column]:
        """For each constraint, the output that it is made of."""
        return self.source.description.question.columns[self.F.shape[1] :][: self.batch.C.shape[1]]

    @cached_property
    def feasible(self) -> np.ndarray:
        """The rows that are feasible, on the front or not."""
        return np.flatnonzero(self.batch.feasible)

    @cached_property
    def front(self) -> np.ndarray:
        """The feasible rows that no other dominates, sorted by the first objective.

        Different designs that tie in all objectives are all on the front. Of equal repeats, only the first is.
        """
        rows = self.distinct(self.feasible[ranks(self.F[self.feasible]) == 0])
        return rows[np.argsort(self.F[rows, 0], kind="stable")]

    @cached_property
    def nearest_misses(self) -> np.ndarray:
        """The few infeasible rows of least total violation."""
        rows = np.flatnonzero(self.batch.usable & ~self.batch.feasible)
        return self.distinct(rows[self.batch.CV[rows].argsort(kind="stable")])[:_NEAREST]

    def distinct(self, rows: Iterable[int]) -> np.ndarray:
        """Return the `rows` without those that repeat an earlier one's design and objectives."""
        first_of_each: dict[object, int] = {}
        for row in rows:
            first_of_each.setdefault((*self.source.evaluations[row].variables.values(), self.F[row].tobytes()), row)
        return np.array(list(first_of_each.values()), dtype=int)

    def breaking_only(self, limit: int) -> np.ndarray:
        """Return the rows that would be feasible without one constraint."""
        rows = np.flatnonzero((self.states == INFEASIBLE) & (self.excess[:, limit] > 0))
        return rows[np.count_nonzero(self.excess[rows], axis=1) == 1]

    @cached_property
    def states(self) -> np.ndarray:
        """One of `STATES` for each row."""
        batch, n_obj = self.batch, self.F.shape[1]
        could_be_met = (self._excess(-SAFETY) == 0).all(axis=1) & self.spread[:, n_obj:].any(axis=1)
        cases = {
            FRONT: np.isin(np.arange(len(batch)), self.front),
            FAILED: batch.failed,
            OUTSIDE: batch.ineligible & self.source.space.is_outside(np.array([m.X for m in batch.individuals])),
            FEASIBLE: batch.feasible,
            INCOMPLETE: ~np.isfinite(np.hstack([batch.F, batch.C])).all(axis=1),
            UNSURE: could_be_met,
        }
        return np.select(list(cases.values()), list(cases), INFEASIBLE)

    @cached_property
    def excess(self) -> np.ndarray:
        """By how much each row misses each constraint, or 0. An estimate must meet an inequality with a margin."""
        return np.where(self.batch.feasible[:, None], 0, self._excess(SAFETY))

    @cached_property
    def is_unsure(self) -> np.ndarray:
        """For each row and constraint, whether the estimate is too close to the limit to tell on which side it lies."""
        return (self.excess > 0) & (self._excess(-SAFETY) == 0)

    @cached_property
    def causes(self) -> list[str]:
        """For each row, why it has failed or lacks an output, or ""."""
        batch, columns = self.batch, self.source.description.question.columns
        causes, is_lacking = [""] * len(batch), ~np.isfinite(np.hstack([batch.F, batch.C]))
        for row in np.flatnonzero(batch.failed | (is_lacking.any(axis=1) & ~batch.feasible)):
            entry, is_partial = self.source.evaluations[row], PARTIAL_NOTE in batch.individuals[row].data
            lacking = listed(dict.fromkeys(columns[i].output for i in np.flatnonzero(is_lacking[row])), 3) or "CV"
            causes[row] = last_line(entry.error or "") or (NOT_MEASURED if is_partial else "no value for ") + lacking
        return causes

    @cached_property
    def is_waiting(self) -> np.ndarray:
        """For each row, whether it lacks an output that nobody has measured yet. That is no failure."""
        return np.array([cause.startswith(NOT_MEASURED) for cause in self.causes], dtype=bool)

    @cached_property
    def tally(self) -> Tally:
        """The counts over all evaluations. If the rows are only a sample, the run has kept these counts."""
        if self.source.run and self.source.is_sample:
            return self.source.run.tally
        batch, tally = self.batch, Tally.empty(self.batch.V.shape[1])
        if batch.C.shape[1]:
            batch = replace(batch, V=np.where(self.spread.any(axis=1, keepdims=True), self.excess, batch.V))
        for rows in np.split(np.arange(len(batch)), [np.clip(len(batch) // 4, *_FIRST)]):
            tally.add(batch[rows])
        return tally

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The variables, the objectives and the other outputs. Under noise, they hold the estimates."""
        question, values = self.source.description.question, np.hstack([self.F, self.batch.C])
        noise = [member.data[NOISE_NOTE] for member in self.batch.individuals if NOISE_NOTE in member.data]
        quantities = list(quantities_of(self.source))
        for i, quantity in enumerate(quantities if self.spread.any() else ()):
            if (k := question.places.get(quantity.name)) is not None and (errors := self.spread[:, k]).any():
                column, usual = question.columns[k], float(np.median(np.array(noise)[:, k]))
                own = column.in_own_units(values[:, k])
                quantities[i] = quantity.estimated(own, errors * column.unit, usual * column.unit)
        return quantities

    def having(self, *roles: str) -> list[Quantity]:
        return [quantity for quantity in self.quantities if quantity.role in roles]

    @property
    def variables(self) -> list[Quantity]:
        return self.having("variable")

    @property
    def objectives(self) -> list[Quantity]:
        return self.having("minimize", "maximize")

    def _excess(self, margin: float) -> np.ndarray:
        """Return by how much each row misses each constraint, with `margin` standard deviations added to each G."""
        batch = self.batch
        G, H = np.hsplit(batch.C, [batch.n_ieq])
        G_std, H_std = np.hsplit(self.spread[:, self.F.shape[1] :], [batch.n_ieq])
        G, H = G + margin * G_std, np.abs(H)
        is_missed = np.hstack([G > batch.tolerances[0], H > batch.tolerances[1] + 2 * H_std])
        return np.where(is_missed, np.hstack([G, H]), 0)


def _formulas(source: Source) -> set[str]:
    """Return the names of the outputs that formulas have computed. Other derived values were read from a cell."""
    names = set()
    for entry in source.evaluations:
        cells = {folded(name): value for name, value in entry.outputs.items()}
        given = {name: cells.get(folded(name)) for name in entry.notes.derived}
        names |= {n for n, cell in given.items() if not isinstance(cell, str | list) and cell != entry.notes.derived[n]}
    return names
