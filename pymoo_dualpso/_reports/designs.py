"""A run's evaluations as a table, in the user's names and signs."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._base.geometry.space import Space
from .._base.words import digits_for, last_line, listed, written
from .._campaign.journal.description import Description, readable
from .._named.problem import NamedProblem
from .._named.question import Column as Source
from .._named.question import as_number
from .._optimiser.adapters import reading
from .._optimiser.adapters.individuals import (
    ERROR_NOTE,
    EVALUATION_NOTE,
    NOISE_NOTE,
    NOISE_NOTES,
    NOT_MEASURED,
    PARTIAL_NOTE,
    population,
)
from .._optimiser.adapters.names import given_names, objective_names
from .._optimiser.surrogates.calibration import SAFETY
from .._optimiser.swarms.batch import Batch

FRONT, FEASIBLE, INFEASIBLE, INCOMPLETE, OUTSIDE, FAILED = STATES = (
    "front",
    "feasible",
    "infeasible",
    "lacks an output",
    "outside the bounds",
    "failed",
)
_PYMOOS_NOTES = ("rank", "crowding", "n_gen", "n_iter", *NOISE_NOTES)

_EXACT = 1e-6  # An output whose uncertainties are all below this part of its range is shown without them.
_KINDS = ("std", "measured", "noise")
_MOST_VALUES = 100  # An array output with more entries than this is left out of the table.
_DECADES = 1.3  # A column is shown on a logarithmic scale if the middle 80% of its values span more decades than this.


@dataclass(frozen=True)
class Column:
    """One variable or output, with a value for each evaluation. A missing value is None.

    `role` is "variable", "minimize", "maximize", "limit" or "output", and `spec` describes a variable. Under noise, a
    row that has entries in `errors` and `measured` holds an estimate in `values`, and `noise` is the usual standard
    deviation of one measurement.
    """

    name: str
    role: str
    values: list[Any]
    spec: dict[str, Any] = field(default_factory=dict)
    errors: list[float | None] | None = None
    measured: list[float | None] | None = None
    noise: float = 0.0

    def cell(self, row: int) -> str:
        """Return a row's value as text, with its uncertainty if it is an estimate."""
        value, error = self.values[row], self.errors and self.errors[row]
        return f"{written(value, digits_for(value, error))} +- {written(error, 2)}" if error else as_text(value)

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.array([as_number(value) for value in self.values])

    def is_logarithmic(self, rows: np.ndarray) -> bool:
        """Return whether to show the column on a logarithmic axis, judging by the values in these rows."""
        numbers = self.numbers[rows]
        numbers = numbers[np.isfinite(numbers)]
        if "options" in self.spec or len(numbers) == 0 or numbers.min() <= 0:
            return False
        spans = np.quantile(numbers, 0.9) > 10**_DECADES * np.quantile(numbers, 0.1)
        return self.spec.get("kind") == "log" or bool(spans)


@dataclass(frozen=True)
class Designs:
    """A table with one row for each evaluation, in the order of evaluation.

    Each of the `states` is one of `STATES`. `causes` says why an evaluation failed or lacks an output, or is empty.

    `F` holds the objectives as pymoo has them, and `sources` says which output each column of F, G and H is made of.
    `excess` has a column for each constraint, which says by how much a row misses it, and is 0 where it is met.
    """

    individuals: list[Individual]
    numbers: list[int]
    states: np.ndarray
    causes: list[str]
    variables: list[Column]
    objectives: list[Column]
    outputs: list[Column]
    F: np.ndarray
    excess: np.ndarray
    sources: list[Source]
    n_ieq: int

    @classmethod
    def empty(cls) -> "Designs":
        return cls([], [], np.array([], dtype=str), [], [], [], [], np.zeros((0, 0)), np.zeros((0, 0)), [], 0)

    @classmethod
    def of(
        cls, evaluated: Sequence[Individual], front: Sequence[Individual], problem: Problem, space: Space
    ) -> "Designs":
        """Build the table. Of several individuals with one number the last counts, so estimates should come last."""

        def key(member: Individual) -> object:
            return member.data.get(EVALUATION_NOTE, member)

        members = list({key(member): member for member in [*evaluated, *front]}.values())
        members.sort(key=lambda member: member.data.get(EVALUATION_NOTE, 0))
        batch = reading.read(np.asarray(population(members)), problem, space)
        values, on_front = np.hstack([batch.F, batch.C]), set(front)
        is_incomplete = ~np.isfinite(values).all(axis=1) & (~batch.feasible)
        cases = {
            FRONT: [member in on_front for member in members],
            FAILED: batch.failed,
            OUTSIDE: space.is_outside(population(members).get("X")),
            FEASIBLE: batch.feasible,
            INCOMPLETE: is_incomplete,
        }
        states = np.select([np.array(case) for case in cases.values()], list(cases), INFEASIBLE)
        states[_ties(batch.F, states, members)] = FRONT
        sources = sources_of(problem, values.shape[1])
        causes = [
            _cause(member, row, sources) if is_lacking else ""
            for member, row, is_lacking in zip(members, values, is_incomplete | batch.failed, strict=True)
        ]
        variables = list(_variables(members, problem, space))
        asked = list(_objectives_and_limits(members, values, sources, problem))
        suffixes = ("", "_measured", "_std")
        taken = (
            {column.name + suffix for column in asked for suffix in suffixes}
            if isinstance(problem, NamedProblem)
            else set()
        )
        limits = [c for c in asked[problem.n_obj :] if not (taken and c.name in problem.vars)]
        numbers = [member.data.get(EVALUATION_NOTE, 0) for member in members]
        objectives, outputs = asked[: problem.n_obj], limits + list(_others(members, taken))
        excess = np.where(np.isin(states, [FRONT, FEASIBLE])[:, None], 0, _excess(batch, members))
        return cls(
            members, numbers, states, causes, variables, objectives, outputs, batch.F, excess, sources, batch.n_ieq
        )

    @property
    def columns(self) -> list[Column]:
        return self.variables + self.objectives + self.outputs

    @cached_property
    def front(self) -> np.ndarray:
        """The rows that are on the front, sorted by the first objective."""
        rows = np.flatnonzero(self.states == FRONT)
        return rows[np.argsort(self.F[rows, 0], kind="stable")] if len(rows) else rows

    @cached_property
    def feasible(self) -> np.ndarray:
        """The rows that are feasible, on the front or not."""
        return np.flatnonzero(np.isin(self.states, [FRONT, FEASIBLE]))

    @cached_property
    def is_waiting(self) -> np.ndarray:
        """For each row, whether it lacks an output that nobody has measured yet. That is no failure."""
        return np.array([cause.startswith(NOT_MEASURED) for cause in self.causes], dtype=bool)

    def failures(self) -> list[tuple[str, int]]:
        """Each cause of a failure, or of an output that the simulator did not give, and how often it occurred."""
        return Counter(cause for cause in self.causes if cause and not cause.startswith(NOT_MEASURED)).most_common()


def as_text(value: Any, digits: int = 6) -> str:
    """Return a value or a whole design on one short line."""
    if isinstance(value, float):
        return written(value, digits)
    if isinstance(value, dict):
        text = ", ".join(f"{name}={as_text(item, 4)}" for name, item in value.items())
    elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
        text = f"[{', '.join(written(item, 4) for item in value[:40])}]"
    else:
        text = " ".join(str(value).split())
    return text if len(text) <= 90 else text[:87] + "..."


def _ties(F: np.ndarray, states: np.ndarray, members: list[Individual]) -> list[int]:
    """Return the feasible rows that have the objectives of a member of the front, but a design of their own.

    The search keeps only one of such designs, and a user would want to know of all.
    """
    designs = {(F[row] + 0.0).tobytes(): {str(members[row].X)} for row in np.flatnonzero(states == FRONT)}
    ties = []
    for row in np.flatnonzero(states == FEASIBLE).tolist():
        if (known := designs.get((F[row] + 0.0).tobytes())) is not None and str(members[row].X) not in known:
            known.add(str(members[row].X))
            ties.append(row)
    return ties


def _excess(batch: Batch, members: list[Individual]) -> np.ndarray:
    """Return by how much each row misses each constraint. An estimate must meet an inequality with a margin."""
    n_obj, m = batch.F.shape[1], batch.C.shape[1]
    deviations = np.nan_to_num([_noted(member, "std", n_obj + m)[n_obj:] for member in members])
    (G, G_std), (H, H_std) = zip(*(np.hsplit(table, [batch.n_ieq]) for table in (batch.C, deviations)), strict=True)
    G, H = G + SAFETY * G_std, np.abs(H)
    return np.hstack([np.where(G > batch.tolerances[0], G, 0), np.where(H > batch.tolerances[1] + 2 * H_std, H, 0)])


def sources_of(problem: Problem, width: int) -> list[Source]:
    """For each column of F, G and H, the output that it is made of."""
    if isinstance(problem, NamedProblem):
        return problem.question.columns
    sizes = {"g": problem.n_ieq_constr, "h": width - problem.n_obj - problem.n_ieq_constr}
    constraints = given_names(problem)[1] or [f"{letter}{i + 1}" for letter, n in sizes.items() for i in range(n)]
    return [Source(name, name, 1, 0.0) for name in objective_names(problem) + constraints][:width]


def _variables(members: list[Individual], problem: Problem, space: Space) -> Iterator[Column]:
    if space.kind == "opaque":
        yield Column("X", "variable", [" ".join(str(member.X).split()) for member in members])
        return
    description = Description.of(problem, space)
    columns = zip(*(description.cells(member.X, space) for member in members), strict=True)
    for spec, cells in zip(description.variables, columns, strict=True):
        yield Column(spec["name"], "variable", [readable(cell, spec) for cell in cells], spec)


def _objectives_and_limits(
    members: list[Individual], values: np.ndarray, sources: list[Source], problem: Problem
) -> Iterator[Column]:
    """Yield a column for each objective, and then for each output that only has a limit."""
    is_named, done = isinstance(problem, NamedProblem), set()
    is_noisy = any("F_std" in member.data for member in members)
    notes = {kind: np.array([_noted(m, kind, len(sources)) for m in members]) for kind in _KINDS if is_noisy}
    for i, source in enumerate(sources):
        if is_named and source.output in done:
            continue
        done.add(source.output)
        role = "limit" if i >= problem.n_obj else "minimize" if source.sign > 0 else "maximize"
        own = source.in_own_units(values[:, i]).tolist()
        if is_named:  # Read the output itself, because recovering it from G would lose digits.
            own = [as_number(m.data.get(source.output, m.X.get(source.output))) for m in members]
        column = Column(source.output, role, _finite(own))
        known = values[np.isfinite(values[:, i]), i]
        if is_noisy and len(known) and (notes["std"][:, i] > _EXACT * (np.ptp(known) or abs(known[0]))).any():
            errors, measured, noise = (notes[kind][:, i] for kind in _KINDS)
            column = replace(
                column,
                errors=_finite((errors * source.unit).tolist()),
                measured=_finite(source.in_own_units(measured).tolist()),
                noise=float(np.nanmedian(noise)) * source.unit,
            )
        elif is_noisy:  # The estimates are the measurements, but for rounding errors.
            exact = source.in_own_units(notes["measured"][:, i])
            column = replace(column, values=_finite(np.where(np.isnan(exact), own, exact).tolist()))
        yield column


def _noted(member: Individual, kind: str, width: int) -> np.ndarray:
    """Return a member's "std", "measured" or "noise" of F, G and H as one row, or NaNs if it holds no estimate."""
    if "F_std" not in member.data:
        return np.full(width, np.nan)
    if kind == "noise":
        return member.data.get(NOISE_NOTE, np.zeros(width))
    return np.concatenate([member.data[f"{key}_{kind}"] for key in "FGH"])


def _others(members: list[Individual], taken: set[str]) -> Iterator[Column]:
    """Yield a column for each output that is no objective and has no limit. A short array gets a column per entry."""
    rows = [dict(_flattened(member.data, taken)) for member in members]
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        is_whole = all(
            value is None or (isinstance(value, float) and value.is_integer() and abs(value) < 1e6) for value in values
        )
        yield Column(name, "output", [value if value is None or not is_whole else int(value) for value in values])


def _flattened(notes: dict[Any, Any], taken: set[str]) -> Iterator[tuple[str, Any]]:
    """Yield (column name, value) pairs for the outputs in `notes`, which is an individual's `data`.

    An array gives the names "name[0]", "name[1]" and so on. The names in `taken`, the bookkeeping of pymoo and of this
    package, long arrays, and values that are neither numbers nor text are left out.
    """
    for key, value in notes.items():
        if key in taken or key in _PYMOOS_NOTES or str(key).startswith("dualpso_"):
            continue
        entries = np.ravel(value).tolist() if isinstance(value, np.ndarray | np.generic) else [value]
        for i, entry in enumerate(entries if len(entries) <= _MOST_VALUES else ()):
            if isinstance(entry, str | int) or (isinstance(entry, float) and not math.isnan(entry)):
                yield str(key) if len(entries) == 1 else f"{key}[{i}]", entry


def _finite(numbers: list[float]) -> list[float | None]:
    """Return the numbers with None in place of each NaN or infinity."""
    return [number if math.isfinite(number) else None for number in numbers]


def _cause(member: Individual, values: np.ndarray, sources: list[Source]) -> str:
    if error := member.data.get(ERROR_NOTE):
        return last_line(error)
    lacking = list(dict.fromkeys(s.output for s, value in zip(sources, values, strict=False) if not np.isfinite(value)))
    return (NOT_MEASURED if PARTIAL_NOTE in member.data else "no value for ") + (listed(lacking, 3) or "CV")
