"""The map between a problem's variables and the unit cube, in which all moves are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

Kind = Literal["real", "integer", "binary", "mixed", "opaque"]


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

    def encode(self, X: np.ndarray) -> np.ndarray:
        """Positions of shape (n, d) for the problem's points."""
        if self.kind == "opaque":
            return np.zeros((len(X), 0))
        values = self._values_of_dicts(X) if self.kind == "mixed" else np.asarray(X, dtype=float)
        return (values[:, self._axes] - self.lower[self._axes]) / self._width

    def decode(self, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The problem's points nearest to the positions, inside the bounds."""
        values = np.empty((len(U), len(self.lower)))
        values[:] = self.lower
        values[:, self._axes] += U * self._width
        if self.kind == "real":
            return values.clip(self.lower, self.upper, out=values)
        values += self.whole * rng.uniform(-1e-6, 1e-6, values.shape)  # Ties go either way.
        snapped = np.where(self.whole, np.rint(values), values).clip(self.lower, self.upper)
        if self.kind == "mixed":
            return self._dicts_of_values(snapped, values)
        return snapped.astype(bool if self.kind == "binary" else int)

    def slopes(self, gradients: np.ndarray) -> np.ndarray:
        """Gradients (m, n_var) of a real problem, along the axes of the cube."""
        return gradients[:, self._axes] * self._width

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random points of the problem."""
        return self.decode(rng.random((n, len(self.step))) * (1 + self.step) - self.step / 2, rng)

    def _values_of_dicts(self, X: np.ndarray) -> np.ndarray:
        columns = []
        for name, _, options in self.variables:
            values = [x[name] for x in X]
            if options:
                places = np.array([_place(name, value, options) for value in values], dtype=int)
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


def _place(name: Any, value: Any, options: list[Any]) -> int:
    for place, option in enumerate(options):
        if option is value or (not isinstance(option, np.ndarray) and np.all(option == value)):
            return place
    # pymoo's sampling passes the options through an array, which can turn them into text.
    texts = [str(option) for option in options]
    if str(value) not in texts:
        raise ValueError(f"variable {name!r} is {value!r}, which is not among its options {options!r}")
    return texts.index(str(value))
