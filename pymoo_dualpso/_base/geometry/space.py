"""The map between a problem's variables and the unit cube, in which all moves are made."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal
from zlib import crc32

import numpy as np
import scipy  # It loads `scipy.stats` on first use. That takes half a second, which a campaign's workers can save.

Kind = Literal["real", "integer", "binary", "mixed", "opaque"]
TYPES: dict[str, type] = {"real": float, "log": float, "integer": int, "binary": bool}
# A continuous variable stays inside its bounds by this part of their magnitude: a few units in the last place.
# A pymoo problem is often undefined on a bound, because NSGA2's operators practically never land on one.
_HAIR = 1e-15
_HAIR_ABOVE_ZERO = 1e-20  # The margin at a lower bound of 0, where roots are steep: the fourth root of 1e-15 is 0.0002.
_TIE = 1e-6  # The size of the random nudge that breaks ties in rounding.
_ROUNDING_ERROR = 1e-9
_MOST_DECIMALS = 6
_LEAST_ROUNDING = 0.05  # However it was rounded, a told variable may differ from the asked by this part of its range.
_NEAR_ZERO = 1e-6  # This part of its range is added to a variable that starts at 0, so that it has a logarithm.


@dataclass(frozen=True)
class Space:
    """The bounds and kinds of a problem's variables, and the conversions between its points and the unit cube.

    A point is first written as a row of numbers, whose columns have the bounds `lower` and `upper`. `whole` marks the
    columns that hold integers. Each column is an axis of the cube, unless its bounds fix its value.

    A mixed space lists its `variables` as (name, kind, options). A choice takes one 0/1 column for each option, so that
    the options have no order. The column of an "ordered" variable holds the index of the option, and the column of a
    "log" variable holds the logarithm. An opaque space (permutations, objects) has no columns: only the user's
    operators can move in it.

    A real variable stays very slightly inside its bounds, unless `exact_bounds` has those bounds under its name.

    A column whose bounds are equal is *held*. If results at other values are known, `held_widths` gives the column an
    axis of that width, so that the results can be told apart. Every valid point lies at 0 on such an axis.
    """

    kind: Kind
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    variables: tuple[tuple[Any, str, list[Any]], ...] = ()
    exact_bounds: dict[Any, tuple[float, float]] = field(default_factory=dict)
    held_widths: np.ndarray | float = 0.0

    @cached_property
    def _owner(self) -> np.ndarray:
        """For each column, the index of its variable."""
        widths = [len(options) if kind == "choice" else 1 for _, kind, options in self.variables]
        return np.repeat(np.arange(len(widths)), widths) if widths else np.arange(len(self.lower))

    def _are(self, kind: str) -> np.ndarray:
        """Which columns belong to a declared variable of this kind."""
        kinds = [own == kind for _, own, _ in self.variables]
        return np.array(kinds)[self._owner] if kinds else np.zeros(len(self.lower), dtype=bool)

    @cached_property
    def is_choice(self) -> np.ndarray:
        """The axes that stand for the options of a choice."""
        return self._are("choice")[self._axes]

    @cached_property
    def owner(self) -> np.ndarray:
        """For each axis, the index of its variable."""
        return self._owner[self._axes]

    @cached_property
    def _axes(self) -> np.ndarray | slice:
        """The columns that are axes of the cube: all that have a width, or all columns if none has."""
        free = (self.upper > self.lower) | (self.held_widths > 0)
        return np.flatnonzero(free) if free.any() and not free.all() else slice(None)

    @cached_property
    def _width(self) -> np.ndarray:
        """For each axis, the distance in its column that the cube spans. It is never 0."""
        width = (self.upper - self.lower + self.held_widths)[self._axes]
        return width + (width == 0)

    @cached_property
    def _is_free(self) -> np.ndarray:
        """For each axis, whether valid points can differ along it."""
        return (self.upper > self.lower)[self._axes]

    @cached_property
    def _hair(self) -> np.ndarray:
        """For each column, the tiny margin by which its values stay inside the bounds. It is 0 for integers."""
        hair = _HAIR * (np.maximum(np.abs(self.lower), np.abs(self.upper)) + self._are("log"))
        return np.minimum(hair, self.upper / 4 - self.lower / 4) * ~self.whole

    @cached_property
    def _inner_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        below = np.where((self.lower == 0) & ~self._are("log"), _HAIR_ABOVE_ZERO / _HAIR, 1) * self._hair
        return self.lower + below, self.upper - self._hair

    @cached_property
    def _faces(self) -> np.ndarray:
        """For each axis, how close a position must be to 0 or 1 to count as lying on the bound."""
        return 2 * self._hair[self._axes] / self._width

    @cached_property
    def step(self) -> np.ndarray:
        """The smallest move along each axis: 0 where it is continuous."""
        return self.whole[self._axes] / self._width

    @cached_property
    def is_discrete(self) -> bool:
        """Whether no axis is continuous."""
        return bool(self.step.all())

    @cached_property
    def mutation_rate(self) -> np.ndarray:
        """For each axis, its relative chance to be mutated. The axes of a choice share one variable's chance."""
        weight = 1 / np.bincount(self._owner)[self.owner]
        return weight / max(weight.sum(), 2)

    def equals(self, other: "Space") -> bool:
        """Tell whether both spaces have the same bounds and `variables`. `kind` and `whole` are not compared."""
        if other is self:
            return True
        same_box = np.array_equal(self.lower, other.lower) and np.array_equal(self.upper, other.upper)
        return same_box and repr(self.variables) == repr(other.variables)

    def telling_apart(self, X: np.ndarray) -> "Space":
        """Return a space whose cube has room for the values that the points `X` give to held variables.

        If this space has that room already, it is returned itself.
        """
        is_held = self.upper == self.lower
        if len(X) == 0 or not is_held.any():
            return self
        away = np.abs(self.values(X) - self.lower).max(axis=0)
        widths = np.where(is_held & (away > _ROUNDING_ERROR * np.abs(self.lower)), away, 0)
        if (widths <= self.held_widths).all():
            return self
        return replace(self, held_widths=np.maximum(widths, self.held_widths))

    def values(self, X: np.ndarray) -> np.ndarray:
        """Convert the problem's points `X` to rows of numbers, with the same columns as `lower` and `upper`."""
        return self._values_of_dicts(X) if self.kind == "mixed" else np.asarray(X, dtype=float)

    def identities(self, X: np.ndarray) -> np.ndarray:
        """Convert each variable of each point to one number that does not depend on the bounds or the other options."""
        if self.kind != "mixed":
            return np.asarray(X, dtype=float)
        columns = []
        for name, _, options in self.variables:
            values = [x[name] for x in X]
            if options:
                names, places = labels(options), [place_of(value, options) for value in values]
                values = [crc32(str(names[i] if i >= 0 else v).encode()) for i, v in zip(places, values, strict=True)]
            columns.append(values)
        return np.array(columns, dtype=float).T

    def has_options(self, X: np.ndarray) -> np.ndarray:
        """Tell for each point whether every variable that has options is set to one of them."""
        choices = [(name, options) for name, _, options in self.variables if options]
        return np.array([all(place_of(x[name], options) >= 0 for name, options in choices) for x in X], dtype=bool)

    def is_outside(self, X: np.ndarray) -> np.ndarray:
        """Tell for each point whether it passes a bound by more than a rounding error, or has an unknown option."""
        if self.kind == "opaque":
            return np.zeros(len(X), dtype=bool)
        values = self.values(X)
        slack = _ROUNDING_ERROR * np.maximum(np.abs(self.lower), np.abs(self.upper)).clip(max=np.abs(values) + 1)
        beyond = (values + slack < self.lower) | (values - slack > self.upper)
        return beyond.any(axis=1) | ~self.has_options(X)

    def rounding(self, X: np.ndarray) -> np.ndarray:
        """For each point and each axis, estimate how far a user may have moved the point by rounding its values.

        The result is in the units of the cube. It is half a unit of the value's last decimal, but at least
        `_LEAST_ROUNDING`.
        """
        is_log = self._are("log")
        values = self.values(X)
        values = np.where(is_log, np.exp(values * is_log), values)
        unit = np.zeros(values.shape)
        for decimals in range(_MOST_DECIMALS, -1, -1):
            unit[np.abs(values - values.round(decimals)) < _ROUNDING_ERROR] = 10.0**-decimals
        unit[:, is_log] *= 1.4 / values[:, is_log]  # Rounding changes a logarithm by at most log(2), about 1.4 / 2.
        return np.maximum((unit / 2 * ~self.whole + _ROUNDING_ERROR)[:, self._axes] / self._width, _LEAST_ROUNDING)

    def encode(self, X: np.ndarray) -> np.ndarray:
        """Convert the problem's points `X` to positions in the unit cube, with the shape (n, d)."""
        if self.kind == "opaque":
            return np.zeros((len(X), 0))
        U = (self.values(X)[:, self._axes] - self.lower[self._axes]) / self._width
        U[np.abs(U) <= self._faces] = 0
        U[np.abs(U - 1) <= self._faces] = 1
        return U

    def decode(self, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Convert the positions `U` in the unit cube to the nearest valid points of the problem."""
        values = np.empty((len(U), len(self.lower)))
        values[:] = self.lower
        values[:, self._axes] += U * self._width
        if self.kind != "real":
            values += self.whole * rng.uniform(-_TIE, _TIE, values.shape)  # Ties go either way.
        return self._points(values)

    def snapped(self, X: np.ndarray) -> np.ndarray:
        """Return the valid points nearest to `X`: inside the bounds, and with integers where the problem needs them."""
        if self.kind == "opaque":
            return X
        values = self.values(X)
        return self._points(np.where(np.isnan(values), self.lower / 2 + self.upper / 2, values))

    def on_grid(self, U: np.ndarray) -> np.ndarray:
        """Move the positions `U` to the nearest positions in the cube that belong to valid points."""
        U = U.clip(0, self._is_free)
        if not self.step.any():
            return U
        snapped = np.where(self.step > 0, np.rint(U * self._width) / self._width, U)
        for variable in np.unique(self.owner[self.is_choice]):
            axes = np.flatnonzero(self.owner == variable)
            snapped[:, axes] = U[:, axes].argmax(axis=1)[:, None] == np.arange(len(axes))
        return snapped

    @cached_property
    def is_positive(self) -> np.ndarray:
        """For each axis, whether its variable suits a log scale: never negative, not 0/1, and not logarithmic yet."""
        return ((self.lower >= 0) & ~self._are("log"))[self._axes] & (self.step < 1)

    def logarithmic(self, U: np.ndarray) -> np.ndarray:
        """Put the positions `U` on a logarithmic scale from 0 to 1, along the axes for which `is_positive` holds."""
        lower = np.where(self.lower[self._axes] > 0, self.lower[self._axes], _NEAR_ZERO * self._width)
        ratio = self._width / lower
        return np.where(self.is_positive, np.log1p((U * ratio).clip(_NEAR_ZERO - 1)) / np.log1p(ratio), U)

    def names(self) -> list[str]:
        """For each column of `values`, return the name by which messages refer to its variable."""
        return [repr(self.variables[i][0]) if self.variables else f"x[{i}]" for i in self._owner]

    def slopes(self, gradients: np.ndarray) -> np.ndarray:
        """Convert a real problem's `gradients` (m, n_var) to gradients along the axes of the cube."""
        return gradients[:, self._axes] * self._width

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random points of the problem."""
        return self.decode(rng.random((n, len(self.step))) * (1 + self.step) - self.step / 2, rng)

    def latin_hypercube(self, n: int, rng: np.random.Generator, *, has_corners: bool) -> np.ndarray:
        """Draw `n` points of the problem, such that each of `n` equal slices of every axis holds one point.

        With `has_corners`, the first three points are replaced by the middle of the box, its highest corner and its
        lowest corner. The choice variables of these three points stay random.
        """
        U = scipy.stats.qmc.LatinHypercube(len(self.step), seed=rng.integers(2**32)).random(n)
        if has_corners:
            U[:3, ~self.is_choice] = [[0.5], [1], [0]]
        return self.decode(U * (1 + self.step) - self.step / 2, rng)

    def _points(self, values: np.ndarray) -> np.ndarray:
        """Convert rows of numbers to valid points of the problem, by clipping to the bounds and rounding integers."""
        inside = values.clip(*self._inner_bounds)
        if self.kind == "real":
            return inside
        snapped = np.where(self.whole, np.rint(inside), inside)
        if self.kind == "mixed":
            return self._dicts_of_values(snapped, values)
        return snapped.astype(bool if self.kind == "binary" else int)

    def _values_of_dicts(self, X: np.ndarray) -> np.ndarray:
        columns = []
        for name, kind, options in self.variables:
            values = [x[name] for x in X]
            if kind == "choice":
                places = np.array([place_of(value, options) for value in values])
                column = 1.0 * (places[:, None] == np.arange(len(options)))
                for row in np.flatnonzero(places < 0):
                    column[row] = -_own_fraction(values[row])
            elif kind == "ordered":
                column = np.array([_option_index(value, options) for value in values])[:, None]
            else:
                column = np.array(values, dtype=float)[:, None]
            columns.append(np.log(column.clip(1e-300)) if kind == "log" else column)
        return np.hstack(columns, dtype=float)

    def _dicts_of_values(self, snapped: np.ndarray, raw: np.ndarray) -> np.ndarray:
        """Convert the clipped and rounded rows `snapped` to the points of a mixed space, which are dicts.

        A choice takes the option whose column is largest in `raw`, the same rows before clipping and rounding.
        """
        columns = {}
        starts = self._owner.searchsorted(np.arange(len(self.variables))).tolist()
        for start, (name, kind, options) in zip(starts, self.variables, strict=True):
            column = snapped[:, start]
            if options:
                places = raw[:, start : start + len(options)].argmax(axis=1) if kind == "choice" else column.astype(int)
                columns[name] = [options[place] for place in places]
            else:
                numbers = np.exp(column) if kind == "log" else column.astype(TYPES[kind])
                for bound, end in zip(self.exact_bounds.get(name, ()), (self.lower, self.upper), strict=False):
                    is_declared = end[start] == (np.log(bound) if kind == "log" else bound)  # It may end a window.
                    numbers[is_declared & (np.abs(column - end[start]) <= 2 * self._hair[start])] = bound
                columns[name] = numbers.tolist()
        return np.array([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def _option_index(value: Any, options: list[Any]) -> float:
    """Return the index of `value` among the `options` of an ordered variable.

    A number that is not an option gets a fractional index between its neighbours, or an index past the nearer end. Any
    other value that is not an option gets a negative index of its own.
    """
    if (place := place_of(value, options)) >= 0:
        return place
    if not all(isinstance(number, Real) for number in (value, *options)):
        return -1 - _own_fraction(value)
    order, numbers = np.argsort(options), np.sort(options).astype(float)
    beyond = value - np.clip(value, numbers[0], numbers[-1])
    spacing = np.ptp(numbers) / max(len(numbers) - 1, 1) or abs(numbers[0]) or 1
    return float(np.interp(value, numbers, order) + beyond / spacing * (-1 if order[0] > order[-1] else 1))


def _own_fraction(value: Any) -> float:
    """Return a number from 0 to 1 that depends on the value's text. It keeps options that were dropped apart."""
    return crc32(str(value).encode()) / 2**32


def place_of(value: Any, options: list[Any]) -> int:
    """The index of a value among the options, or -1."""
    for place, option in enumerate(options):
        if option is value:
            return place
    for place, option in enumerate(options):
        if not isinstance(option, np.ndarray) and np.all(option == value):
            return place
    # pymoo's sampling passes the options through an array, which can turn them into text.
    texts = [str(option) for option in options]
    return texts.index(str(value)) if str(value) in texts else -1


def labels(options: list[Any]) -> list[float | str]:
    """Return a label for each option that is the same in every process.

    Numbers and text are their own labels, and other objects are labelled by their `repr`. If these labels would repeat,
    or include a memory address or NaN, all options are labelled by their number instead.
    """
    plain = [option.item() if isinstance(option, np.generic) else option for option in options]
    names = [option if type(option) in (int, float, str) else repr(option) for option in plain]
    if len(set(names)) < len(names) or any(" at 0x" in str(name) or name != name for name in names):
        return [f"option {i + 1}" for i in range(len(options))]
    return names
