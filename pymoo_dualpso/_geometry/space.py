"""The map between a problem's variables and the unit cube, in which all moves are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal
from zlib import crc32

import numpy as np
from scipy.stats import qmc

Kind = Literal["real", "integer", "binary", "mixed", "opaque"]
# A continuous variable stays this far inside its bounds, as a part of their size: a few units in the last place.
# Models are often undefined on a bound, and NSGA2's operators practically never land on one.
_HAIR = 1e-15
_HAIR_ABOVE_ZERO = 1e-20  # Roots are steep there: the fourth root of the usual hair is 0.0002.
_TIE = 1e-6
_ROUNDING_ERROR = 1e-9
_MOST_DECIMALS = 6
_DIAL = 0.05  # Of its range: how far a variable may be from what was asked for, however it was rounded.
_NEAR_ZERO = 1e-6  # Of its range: what is added to a variable from zero, so that it has a logarithm.


@dataclass(frozen=True)
class Space:
    """Bounds and kinds of the columns. Fixed variables have no axis in the cube.

    A mixed space lists its `variables` as (name, kind, options). A choice takes one 0/1 column for each option, so
    that the options have no order. An opaque space (permutations, objects) has no columns: only the user's
    operators can move in it.
    """

    kind: Kind
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    variables: tuple[tuple[Any, str, list[Any]], ...] = ()

    @cached_property
    def _axes(self) -> np.ndarray | slice:
        free = self.upper > self.lower
        return np.flatnonzero(free) if free.any() and not free.all() else slice(None)

    @cached_property
    def _width(self) -> np.ndarray:
        width = (self.upper - self.lower)[self._axes]
        return width + (width == 0)

    @cached_property
    def _hair(self) -> np.ndarray:
        hair = _HAIR * np.maximum(np.abs(self.lower), np.abs(self.upper))
        return np.minimum(hair, self.upper / 4 - self.lower / 4) * ~self.whole

    @cached_property
    def _inner_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        below = np.where(self.lower == 0, _HAIR_ABOVE_ZERO / _HAIR, 1) * self._hair
        return self.lower + below, self.upper - self._hair

    @cached_property
    def _faces(self) -> np.ndarray:
        """For each axis, the distance from a face of the cube within which a position counts as on it."""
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
        """For each axis, a probability that makes one variable change on average."""
        weights = [np.full(len(options), 1 / len(options)) if options else [1.0] for _, _, options in self.variables]
        weight = (np.concatenate(weights) if weights else np.ones(len(self.lower)))[self._axes]
        return weight / max(weight.sum(), 2)

    def equals(self, other: "Space") -> bool:
        if other is self:
            return True
        same_box = np.array_equal(self.lower, other.lower) and np.array_equal(self.upper, other.upper)
        return same_box and repr(self.variables) == repr(other.variables)

    def values(self, X: np.ndarray) -> np.ndarray:
        """The problem's points as numbers, with one column for each bound."""
        return self._values_of_dicts(X) if self.kind == "mixed" else np.asarray(X, dtype=float)

    def identities(self, X: np.ndarray) -> np.ndarray:
        """The points as numbers that do not depend on the bounds or the options, with one column for each variable."""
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
        """Whether all choices of each point are among the options."""
        choices = [(name, options) for name, _, options in self.variables if options]
        return np.array([all(place_of(x[name], options) >= 0 for name, options in choices) for x in X], dtype=bool)

    def is_outside(self, X: np.ndarray) -> np.ndarray:
        """Whether each point passes a bound by more than a rounding error, or has a choice that is no option."""
        if self.kind == "opaque":
            return np.zeros(len(X), dtype=bool)
        values = self.values(X)
        slack = _ROUNDING_ERROR * np.maximum(np.abs(self.lower), np.abs(self.upper)).clip(max=np.abs(values) + 1)
        beyond = (values + slack < self.lower) | (values - slack > self.upper)
        return beyond.any(axis=1) | ~self.has_options(X)

    def rounding(self, X: np.ndarray) -> np.ndarray:
        """Along each axis, how far each point may have been from here, if someone has rounded it."""
        values = self.values(X)
        unit = np.zeros(values.shape)
        for decimals in range(_MOST_DECIMALS, -1, -1):
            unit[np.abs(values - values.round(decimals)) < _ROUNDING_ERROR] = 10.0**-decimals
        return np.maximum((unit / 2 * ~self.whole + _ROUNDING_ERROR)[:, self._axes] / self._width, _DIAL)

    def encode(self, X: np.ndarray) -> np.ndarray:
        """Positions of shape (n, d) for the problem's points."""
        if self.kind == "opaque":
            return np.zeros((len(X), 0))
        U = (self.values(X)[:, self._axes] - self.lower[self._axes]) / self._width
        U[np.abs(U) <= self._faces] = 0
        U[np.abs(U - 1) <= self._faces] = 1
        return U

    def decode(self, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The problem's valid points nearest to the positions."""
        values = np.empty((len(U), len(self.lower)))
        values[:] = self.lower
        values[:, self._axes] += U * self._width
        if self.kind != "real":
            values += self.whole * rng.uniform(-_TIE, _TIE, values.shape)  # Ties go either way.
        return self._points(values)

    def snapped(self, X: np.ndarray) -> np.ndarray:
        """The valid points nearest to `X`: whole where they must be, and inside the bounds."""
        if self.kind == "opaque":
            return X
        values = self.values(X)
        return self._points(np.where(np.isnan(values), self.lower / 2 + self.upper / 2, values))

    def on_grid(self, U: np.ndarray) -> np.ndarray:
        """The nearest positions that stand for valid points."""
        U = U.clip(0, 1)
        if not self.step.any():
            return U
        snapped = np.where(self.step > 0, np.rint(U * self._width) / self._width, U)
        axis = np.arange(len(self.lower))[self._axes]
        start = 0
        for _, _, options in self.variables:
            if options:
                columns = np.flatnonzero((axis >= start) & (axis < start + len(options)))
                snapped[:, columns] = U[:, columns].argmax(axis=1)[:, None] == np.arange(len(options))
            start += len(options) or 1
        return snapped

    @cached_property
    def is_positive(self) -> np.ndarray:
        """The axes along which the variable has a logarithm, except perhaps on the lower bound."""
        return (self.lower[self._axes] >= 0) & (self.step < 1)

    def logarithmic(self, U: np.ndarray) -> np.ndarray:
        """The positions on a logarithmic scale, along the axes that are positive."""
        lower = np.where(self.lower[self._axes] > 0, self.lower[self._axes], _NEAR_ZERO * self._width)
        ratio = self._width / lower
        return np.where(self.is_positive, np.log1p(U.clip(0) * ratio) / np.log1p(ratio), U)

    def names(self) -> list[str]:
        """For each column of `values`, its variable as messages name it."""
        named = [repr(name) for name, _, options in self.variables for _ in options or [None]]
        return named or [f"x[{i}]" for i in range(len(self.lower))]

    def slopes(self, gradients: np.ndarray) -> np.ndarray:
        """Gradients (m, n_var) of a real problem, along the axes of the cube."""
        return gradients[:, self._axes] * self._width

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random points of the problem."""
        return self.decode(rng.random((n, len(self.step))) * (1 + self.step) - self.step / 2, rng)

    def latin_hypercube(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Random points of the problem, with one in each `n`th of every axis."""
        U = qmc.LatinHypercube(len(self.step), seed=rng.integers(2**32)).random(n)
        return self.decode(U * (1 + self.step) - self.step / 2, rng)

    def _points(self, values: np.ndarray) -> np.ndarray:
        inside = values.clip(*self._inner_bounds)
        if self.kind == "real":
            return inside
        snapped = np.where(self.whole, np.rint(inside), inside)
        if self.kind == "mixed":
            return self._dicts_of_values(snapped, values)
        return snapped.astype(bool if self.kind == "binary" else int)

    def _values_of_dicts(self, X: np.ndarray) -> np.ndarray:
        columns = []
        for name, _, options in self.variables:
            values = [x[name] for x in X]
            if options:
                places = np.array([place_of(value, options) for value in values], dtype=int)
                columns.append(places[:, None] == np.arange(len(options)))
            else:
                columns.append(np.array(values, dtype=float)[:, None])
        return np.hstack(columns, dtype=float)

    def _dicts_of_values(self, snapped: np.ndarray, raw: np.ndarray) -> np.ndarray:
        columns, start = {}, 0
        for name, kind, options in self.variables:
            if options:
                columns[name] = [options[i] for i in raw[:, start : start + len(options)].argmax(axis=1)]
            else:
                columns[name] = snapped[:, start].astype({"real": float, "integer": int, "binary": bool}[kind]).tolist()
            start += len(options) or 1
        return np.array([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def place_of(value: Any, options: list[Any]) -> int:
    """The index of a value among the options, or -1."""
    for place, option in enumerate(options):
        if option is value or (not isinstance(option, np.ndarray) and np.all(option == value)):
            return place
    # pymoo's sampling passes the options through an array, which can turn them into text.
    texts = [str(option) for option in options]
    return texts.index(str(value)) if str(value) in texts else -1


def labels(options: list[Any]) -> list[float | str]:
    """Numbers and text stand for themselves, and other objects for their `repr` or, if that varies, their place."""
    plain = [option.item() if isinstance(option, np.generic) else option for option in options]
    names = [option if type(option) in (int, float, str) else repr(option) for option in plain]
    if len(set(names)) < len(names) or any(" at 0x" in str(name) or name != name for name in names):
        return [f"option {i + 1}" for i in range(len(options))]
    return names
