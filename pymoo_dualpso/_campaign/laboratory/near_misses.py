"""Finding results that would improve the front, but only just miss a limit or a bound."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.geometry.dominance import non_dominated
from ..._base.words import counted, listed
from ..._named.question import TOLERANCE, Question
from ..journal.description import Description, at_its_bound
from ..journal.entries import Entry

_JUST = 0.01  # A near miss is within this part of the limit's size, or of the range of the values if that is larger.
_BETTER = 0.01  # To be worth a word, a row must be ahead of the front by this part of an objective's range.
_MOST_COMPARED = 200  # At most this many rows are compared with the front.


@dataclass(frozen=True)
class _Range:
    """The allowed range of a variable or an output, with each result's value and by how much that misses the range."""

    label: str
    low: float
    high: float
    values: np.ndarray
    misses: np.ndarray

    @property
    def is_near(self) -> np.ndarray:
        ends = [abs(end) for end in (self.low, self.high) if math.isfinite(end)]
        nearer = np.minimum(*(np.abs(self.values - end) for end in (self.low, self.high)))
        size = np.where(nearer == np.abs(self.values - self.low), ends[0], ends[-1])
        return self.misses <= _JUST * np.maximum(size, np.ptp(np.quantile(self.values, [0.05, 0.95])))

    def widened(self, rows: np.ndarray) -> tuple[float | None, ...]:
        """Return the ends that would admit the `rows`, rounded outward to two digits of the largest miss."""
        unit = 10.0 ** (math.floor(math.log10(self.misses[rows].max())) - 1)
        low, high = self.values[rows].min(), self.values[rows].max()
        # The small extra covers the rounding error of a sum, which may differ from one row to the next.
        low = self.low if low >= self.low else math.floor(low / unit - 1e-6) * unit
        high = self.high if high <= self.high else math.ceil(high / unit + 1e-6) * unit
        return tuple(float(f"{end:.12g}") if math.isfinite(end) else None for end in (low, high))


def just_missed(results: Sequence[Entry], description: Description, among: Collection[int]) -> str:
    """Return sentences on the successful `results` that only just miss, or "" if none of them beats the front.

    One of the rows that beat the front must have a number from `among`.
    """
    if not among:
        return ""
    n_var, n_obj = len(description.variables), description.n_obj
    results = [entry for entry in results if all(v is not None and math.isfinite(v) for v in entry.values[n_var:])]  # type: ignore[arg-type]
    if not results:
        return ""
    Y = np.array([entry.values[n_var:] for entry in results], dtype=float)
    F, G, H = np.hsplit(Y, [n_obj, n_obj + description.n_ieq_constr])
    ranges = [*_bounds(results, description), *_limits(description, Y)]
    # Neither a plain problem's constraints nor a dropped option can be widened a little.
    could_count = np.array([_has_its_options(entry, description) for entry in results])
    if description.question is None:
        could_count &= (G <= 0).all(axis=1) & (np.abs(H) <= TOLERANCE).all(axis=1)
    is_feasible = could_count & np.all([each.misses == 0 for each in ranges], axis=0)
    is_near = could_count & ~is_feasible & np.all([each.is_near for each in ranges], axis=0)
    better = _ahead(F, np.flatnonzero(is_near), np.flatnonzero(is_feasible))
    if not any(results[row].number in among for row in better):
        return ""

    missed = [each for each in ranges if each.misses[better].any()]
    rows = is_near & np.all([each.misses == 0 for each in ranges if not any(each is m for m in missed)], axis=0)
    what = listed(f"the {each.label} by up to {each.misses[rows].max():.2g}" for each in missed)
    changes = listed(f"the {each.label} to {each.widened(rows)}" for each in missed)
    count = int(rows.sum())
    return (
        f"{counted(count, 'row')} only just {'misses' if count == 1 else 'miss'} {what}. "
        f"{_gain(F, better, is_feasible, results, description)} "
        f"To accept such rows, change {changes}, and pass amend=True."
    )


def _bounds(results: Sequence[Entry], description: Description) -> Iterator[_Range]:
    for i, spec in enumerate(description.variables):
        if "bounds" in spec:
            low, high = spec["bounds"]
            values = np.array([at_its_bound(entry.values[i], spec) for entry in results], dtype=float)
            misses = np.abs(values - values.clip(low, high))
            yield _Range(f"bounds of {spec['name']!r}", low, high, values, misses * (misses > 1e-9 * np.abs(values)))


def _limits(description: Description, Y: np.ndarray) -> Iterator[_Range]:
    """Yield the range of each output that a named problem limits. `Y` holds the results' F, G and H."""
    if description.question is None:
        return
    question = Question(**description.question)
    for name, (low, high) in question.limits.items():
        own = [
            (i, column) for i, column in enumerate(question.columns) if i >= description.n_obj and column.output == name
        ]
        if own:
            excess = np.max([np.abs(Y[:, i]) if low == high else Y[:, i] for i, _ in own], axis=0)
            misses = np.where(excess > TOLERANCE * (low == high), excess * own[0][1].unit, 0)
            ends = -math.inf if low is None else low, math.inf if high is None else high
            yield _Range(f"limit on {name!r}", *ends, own[0][1].in_own_units(Y[:, own[0][0]]), misses)


def _has_its_options(entry: Entry, description: Description) -> bool:
    return all(
        cell in spec.get("options", [cell]) for cell, spec in zip(entry.values, description.variables, strict=False)
    )


def _ahead(F: np.ndarray, rows: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """Return those of the `rows` whose objectives are clearly ahead of all `feasible` rows, and of each other."""
    rows = rows[non_dominated(F[rows])][:_MOST_COMPARED] if len(rows) else rows
    if len(rows) == 0 or len(feasible) == 0:
        return rows
    front, margin = (
        F[feasible][non_dominated(F[feasible])],
        _BETTER * np.ptp(np.quantile(F, [0.05, 0.95], axis=0), axis=0),
    )
    return rows[[not (front <= F[row] + margin).all(axis=1).any() for row in rows]]


def _gain(
    F: np.ndarray, better: np.ndarray, is_feasible: np.ndarray, results: Sequence[Entry], description: Description
) -> str:
    """Return a sentence on what the `better` rows would add: a new best value if there is one."""
    n_minimised = description.n_obj if description.question is None else len(description.question["minimize"])
    for i, name in enumerate(description.outputs[: description.n_obj]):
        row, sign = better[F[better, i].argmin()], 1 if i < n_minimised else -1
        if F[row, i] < (best := F[is_feasible, i].min(initial=np.inf)):
            instead = f"the best feasible row has {sign * best:g}" if is_feasible.any() else "no row is feasible"
            return f"Evaluation {results[row].number} has {name} = {sign * F[row, i]:g}, while {instead}."
    return f"The front would gain evaluation {listed(results[row].number for row in better)}."
