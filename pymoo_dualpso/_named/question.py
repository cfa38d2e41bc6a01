"""A problem's question, which is its objectives and limits, and how F, G and H follow from the outputs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
from pymoo.core.individual import Individual

_PYMOOS = frozenset([*dir(Individual()), "rank", "crowding", "n_gen", "n_iter"])
TOLERANCE: float = Individual.default_config()["cv_eq"]["eps"]  # An equality is met if abs(H) is at most this.
_ENOUGH_VALUES = 3  # Fewer values than this say nothing about an output's range.


class Column(NamedTuple):
    """One column of F, G or H, which is ``sign * (output - offset) / unit``."""

    label: str
    output: str
    sign: int
    offset: float
    unit: float = 1.0

    def value(self, outputs: Mapping[str, object]) -> float:
        """Compute this column from a design's outputs. Return NaN if the output is missing or not a number."""
        return self.sign * (as_number(outputs.get(self.output)) - self.offset) / self.unit

    def in_own_units(self, values: np.ndarray) -> np.ndarray:
        """Convert values of this column back to values of its output."""
        return self.sign * values * self.unit + self.offset


@dataclass(frozen=True)
class Question:
    """The names of the outputs to minimise and to maximise, and the limits on outputs.

    Each limit is a list of a lower and an upper end, with None for an open end.
    """

    minimize: list[str]
    maximize: list[str]
    limits: dict[str, list[float | None]]

    @classmethod
    def checked(cls, minimize: object, maximize: object, limits: object) -> "Question":
        """Build a question from a user's arguments, and raise a TypeError or a ValueError if they are invalid."""
        if not isinstance(limits, Mapping):
            raise TypeError(f"limits must be a dict such as {{'stress': (None, 400)}}, got {limits!r}")
        ends = {name: _ends(name, limits[name]) for name in _names("limits", limits)}
        question = cls(_names("minimize", minimize), _names("maximize", maximize), ends)
        names = question.minimize + question.maximize
        if not names:
            raise ValueError("there is no objective: name an output in minimize= or maximize=")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the output {twice[0]!r} is an objective twice")
        return question

    @cached_property
    def objectives(self) -> list[Column]:
        signs = dict.fromkeys(self.minimize, 1) | dict.fromkeys(self.maximize, -1)
        return [Column(name, name, sign, 0.0) for name, sign in signs.items()]

    @cached_property
    def inequalities(self) -> list[Column]:
        return [
            Column(f"{name} {relation} {end:.12g}", name, sign, end)
            for name, ends in self.limits.items()
            for relation, sign, end in zip((">=", "<="), (-1, 1), ends, strict=True)
            if end is not None and ends[0] != ends[1]
        ]

    @cached_property
    def equalities(self) -> list[Column]:
        """pymoo's tolerance for H is fixed. A target below 1 is H's unit, so that the tolerance shrinks with it."""
        targets = {name: low for name, (low, high) in self.limits.items() if low is not None and low == high}
        return [Column(f"{name} = {a:.12g}", name, 1, a, min(abs(a), 1) or 1) for name, a in targets.items()]

    @cached_property
    def columns(self) -> list[Column]:
        return self.objectives + self.inequalities + self.equalities

    @cached_property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys([*self.minimize, *self.maximize, *self.limits]))

    @cached_property
    def places(self) -> dict[str, int]:
        """For each output, the index of its first column."""
        return {column.output: place for place, column in reversed(list(enumerate(self.columns)))}

    def values(self, outputs: Mapping[str, object]) -> list[float]:
        """Return a design's F, G and H as one list, with NaN where an output is missing or is not a number."""
        return [column.value(outputs) for column in self.columns]

    def too_small_to_test(self, outputs: Mapping[str, np.ndarray]) -> list[str]:
        """Return a warning for each output that should equal 0, but whose given values all lie within the tolerance."""
        messages = []
        for name in (c.output for c in self.equalities if c.offset == 0 and c.output in outputs):
            values = outputs[name][~np.isnan(outputs[name])]
            if len(values) >= _ENOUGH_VALUES and 0 < (largest := np.abs(values).max()) <= TOLERANCE:
                messages.append(
                    f"The limit {name} = 0 rules nothing out: it counts as met within {TOLERANCE:g}, and no value so "
                    f"far is beyond {largest:.2g}. Give {name!r} in smaller units, or give the limit a range."
                )
        return messages


def as_number(value: object) -> float:
    """Return a real number, or an array of one, as a float. Anything else gives NaN, even a text such as "1.5"."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return float(value) if isinstance(value, Real) else math.nan


def free_name(name: str) -> str:
    """Return the name that an output gets on pymoo's individuals. A name in use there gets an underscore added."""
    is_our_note = isinstance(name, str) and name.startswith("dualpso_") and not name.endswith("_")
    return f"{name}_" if name in _PYMOOS or is_our_note else name


def _names(argument: str, names: object) -> list[str]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) and name for name in listed):
        raise TypeError(f"{argument} must hold the names of outputs, got {names!r}")
    return list(map(str, listed))


def _ends(name: str, pair: object) -> list[float | None]:
    """Check the user's limit on `name`, and return the limit as [lower, upper], with None for an open end."""
    ends = list(pair) if isinstance(pair, tuple | list | np.ndarray) else []
    if len(ends) != 2 or any(end is not None and math.isnan(as_number(end)) for end in ends):
        raise ValueError(f"the limit on {name!r} must be (lower, upper), each a number or None, got {pair!r}")
    low, high = (-math.inf if ends[0] is None else float(ends[0])), (math.inf if ends[1] is None else float(ends[1]))
    if low > high or low == math.inf or high == -math.inf:
        raise ValueError(f"the limit on {name!r} cannot be met: its lower end is {low:g}, and its upper {high:g}")
    return [end if math.isfinite(end) else None for end in (low, high)]
