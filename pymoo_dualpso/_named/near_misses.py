"""Finding results that would improve the front, but only just miss a limit or a bound."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.evaluation import Evaluation
from .._base.geometry.dominance import dominated_by, non_dominated
from .._base.words import counted, listed
from .description import Description
from .question import TOLERANCE

_JUST = 0.01  # A near miss is within this part of the limit's size, or of the range of the values if that is larger.
_BETTER = 0.01  # To be worth a word, a row must be ahead of the front by this part of an objective's range.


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
        size = np.abs(self.values.clip(self.low, self.high))  # For a miss, that is the end which it misses.
        return self.misses <= _JUST * np.maximum(size, np.ptp(np.quantile(self.values, [0.05, 0.95])))

    def widened(self, rows: np.ndarray) -> tuple[float | None, ...]:
        """Return the ends that would admit the `rows`, rounded outward to two digits of the largest miss."""
        unit = 10.0 ** (math.floor(math.log10(self.misses[rows].max())) - 1)
        low, high = self.values[rows].min(), self.values[rows].max()
        # The small extra covers the rounding error of a sum, which may differ from one row to the next.
        low = self.low if low >= self.low else math.floor(low / unit - 1e-6) * unit
        high = self.high if high <= self.high else math.ceil(high / unit + 1e-6) * unit
        return tuple(float(f"{end:.12g}") if math.isfinite(end) else None for end in (low, high))


def just_missed(results: Sequence[Evaluation], description: Description, among: Collection[int]) -> str:
    """Return sentences on the successful `results` that only just miss, or "" if none of them beats the front.

    One of the rows that beat the front must have a number from `among`.
    """
    results = [entry for entry in results if among and all(v is not None and math.isfinite(v) for v in entry.values)]
    if not results:
        return ""
    Y = np.array([entry.values for entry in results], dtype=float)
    F, limits = Y[:, : description.n_obj], list(_limits(description, Y))
    ranges = [*_bounds(results, description), *limits]
    # Neither a dropped option nor a plain problem's constraints can be widened a little.
    could_count = np.ones(len(F), dtype=bool)
    for variable in (variable for variable in description.variables if variable.options):
        could_count &= [entry.variables[variable.name] in (variable.options or ()) for entry in results]
    for limit in [] if description.stated else limits:
        could_count &= limit.misses == 0
    is_feasible = could_count & np.all([each.misses == 0 for each in ranges], axis=0)
    is_near = could_count & ~is_feasible & np.all([each.is_near for each in ranges], axis=0)
    # If a replicate has met the limits, its design counts already, and the miss is only noise.
    accepted = {frozenset(results[row].variables.items()) for row in np.flatnonzero(is_feasible)}
    is_near &= [frozenset(entry.variables.items()) not in accepted for entry in results]
    better = np.flatnonzero(is_near)[non_dominated(F[is_near])]
    margin = _BETTER * np.ptp(np.quantile(F, [0.05, 0.95], axis=0), axis=0)
    better = better[~dominated_by(np.nextafter(F[better] + margin, np.inf), F[is_feasible])]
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


def _bounds(results: Sequence[Evaluation], description: Description) -> Iterator[_Range]:
    for variable in description.variables:
        if variable.bounds:
            low, high = variable.bounds
            values = np.array([entry.variables[variable.name] for entry in results], dtype=float)
            misses = np.abs(values - values.clip(low, high))
            yield _Range(f"bounds of {variable.name!r}", low, high, values, misses * (misses > 1e-9 * np.abs(values)))


def _limits(description: Description, Y: np.ndarray) -> Iterator[_Range]:
    """Yield the range of each output that has a limit. `Y` holds the results' F, G and H."""
    columns = description.question.columns
    for name, (low, high) in description.question.limits.items():
        if own := [i for i in range(description.n_obj, len(columns)) if columns[i].output == name]:
            excess, column = (np.abs(Y[:, own]) if low == high else Y[:, own]).max(axis=1), columns[own[0]]
            misses = np.where(excess > (TOLERANCE if low == high else 0), excess * column.unit, 0)
            ends = -math.inf if low is None else low, math.inf if high is None else high
            yield _Range(f"limit on {name!r}", *ends, column.in_own_units(Y[:, own[0]]), misses)


def _gain(
    F: np.ndarray, better: np.ndarray, is_feasible: np.ndarray, results: Sequence[Evaluation], description: Description
) -> str:
    """Return a sentence on what the `better` rows would add: a new best value if there is one."""
    for f, (_, name, sign, *_) in zip(F.T, description.question.objectives, strict=True):
        if f[row := better[f[better].argmin()]] < (best := f[is_feasible].min(initial=np.inf)):
            instead = f"the best feasible row has {sign * best:g}" if is_feasible.any() else "no row is feasible"
            return f"Evaluation {results[row].number} has {name} = {sign * f[row]:g}, while {instead}."
    return f"The front would gain evaluation {listed(results[row].number for row in better)}."
