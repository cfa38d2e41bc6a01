"""Every use of pymoo's private attributes. On a cheap problem, the public ones take much of a run's time."""

import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population

_SMALL_BATCH = 2**17  # `rows_of` copies the rows of a table that has more bytes than this.
# Naming the attribute in the code takes little more than half the time of `getattr` or `attrgetter`.
_READERS: dict[str, Callable[[Sequence[Individual]], list[Any]]] = {
    "X": lambda individuals: [individual._X for individual in individuals],
    "F": lambda individuals: [individual._F for individual in individuals],
    "G": lambda individuals: [individual._G for individual in individuals],
    "H": lambda individuals: [individual._H for individual in individuals],
    "CV": lambda individuals: [individual._CV for individual in individuals],
}


def values_of(individuals: Sequence[Individual], key: str) -> list[Any]:
    """Return each individual's X, F, G, H or cached CV. A CV that is not cached is None, and is not computed."""
    return _READERS[key](individuals)


def write_values(individuals: Sequence[Individual], key: str, rows: Sequence[np.ndarray]) -> None:
    """Set each individual's F, G, H or CV to its one of the `rows`."""
    name = sys.intern(f"_{key}")  # Otherwise `setattr` would intern the name anew for each individual.
    for individual, row in zip(individuals, rows, strict=True):
        setattr(individual, name, row)


def raw_bytes(individuals: Sequence[Individual], keys: Sequence[str]) -> list[bytes]:
    """Return, for each individual, the bytes of its arrays with these keys. Raise a TypeError if one is no array."""
    return list(map(b"".join, zip(*(values_of(individuals, key) for key in keys), strict=True)))


class LightIndividual(Individual):
    """An individual that is cheap to make: it stores only the values that are set, and makes `config` on first use.

    Copying or unpickling one gives a plain `Individual`.
    """

    _F = _G = _H = _dF = _dG = _dH = _ddF = _ddG = _ddH = np.array([])
    _CV = None

    @cached_property
    def config(self) -> dict[str, Any]:
        return default_config()

    def new(self) -> Individual:
        return Individual()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Individual, (), vars(self) | {"config": self.config}


def own_configs(individuals: Sequence[Individual]) -> list[Any]:
    """Return each individual's `config`, or None for a `LightIndividual` that has not made its default `config` yet."""
    return [vars(individual).get("config") for individual in individuals]


def new_individuals(X: np.ndarray) -> list[Individual]:
    if Individual.default_config is not default_config:
        return [Individual(X=x) for x in rows_of(X)]
    individuals = []
    for x in rows_of(X):
        individual = object.__new__(LightIndividual)
        individual._X, individual.data, individual.evaluated = x, {}, set()
        individuals.append(individual)
    return individuals


def rows_of(table: np.ndarray) -> list[Any]:
    """Split a table into a list of rows. A large table's rows are copied, as a view keeps its whole table alive."""
    return [row.copy() for row in table] if table.ndim > 1 and table.nbytes > _SMALL_BATCH else list(table)


class QuickPopulation(Population):
    """A view of a population with shortcuts for the calls that pymoo makes on every batch."""

    def get(self, *args: Any, **kwargs: Any) -> Any:
        if args == ("X",) and not kwargs:
            return np.array(values_of(self.tolist(), "X"))
        return super().get(*args, **kwargs)

    def set(self, *args: Any, **kwargs: Any) -> Population | None:
        key, value = args if len(args) == 2 and not kwargs else (None, None)
        if key in ("n_gen", "n_iter") and isinstance(value, int):
            for individual in self.tolist():
                individual.data[key] = value
        elif key in ("F", "G", "H") and isinstance(value, np.ndarray) and value.shape[:-1] == self.shape:
            write_values(self.tolist(), key, rows_of(value.copy()) if value.size else [value[0].copy()] * len(self))
        else:
            return super().set(*args, **kwargs)
        return self

    def apply(self, func: Callable[[Individual], Any]) -> None:
        for individual in self.tolist():
            func(individual)

    def __reduce__(self) -> Any:
        # Pickle as a plain population, because an evaluator's callback may keep this view and be checkpointed.
        return self.view(Population).__reduce__()
