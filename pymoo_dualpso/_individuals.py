"""Making and copying pymoo individuals, without pymoo's cost for each attribute."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

TICKET = "dualpso_ticket"
_SMALL_BATCH = 2**17  # bytes


def population(individuals: Any) -> Population:
    if isinstance(individuals, np.ndarray):
        return individuals.copy().view(Population)
    return np.fromiter(individuals, dtype=object, count=len(individuals)).view(Population)


def as_population(told: Population | Individual | Iterable[Individual] | None) -> Population:
    """Whatever `tell` was given, as a population."""
    if isinstance(told, Population):
        return told
    individuals = [] if told is None else [told] if isinstance(told, Individual) else list(told)
    for i, individual in enumerate(individuals):
        if not isinstance(individual, Individual):
            raise TypeError(f"tell takes pymoo individuals, but entry {i} is a {type(individual).__name__}")
    return population(individuals)


def new_population(X: np.ndarray) -> Population:
    return population(new_individuals(X.copy(), Individual()))


def new_individuals(X: np.ndarray, blank: Individual, tickets: list[int] | None = None) -> list[Individual]:
    """Fresh individuals, which share the configuration of `blank`."""
    notes = [{} for _ in range(len(X))] if tickets is None else [{TICKET: ticket} for ticket in tickets]
    empty, individuals = vars(blank), []
    for x, data in zip(rows_of(X), notes, strict=True):
        individual = object.__new__(Individual)
        individual.__dict__ = attributes = empty.copy()
        attributes["_X"], attributes["data"], attributes["evaluated"] = x, data, set()
        individuals.append(individual)
    return individuals


def rows_of(table: np.ndarray) -> list[Any]:
    """One row for each individual. A view keeps its whole table alive, so a large table's rows are copied."""
    return [row.copy() for row in table] if table.ndim > 1 and table.nbytes > _SMALL_BATCH else list(table)


def twin(individual: Individual) -> Individual:
    """A copy with notes of its own, which shares the arrays."""
    other = object.__new__(type(individual))
    other.__dict__ = {**vars(individual), "data": individual.data.copy()}
    return other


def stand_in(failed: Individual) -> Individual:
    """A failed evaluation as the most infeasible point, for `opt` while there is nothing else."""
    other = twin(failed)
    other.config = {**copy.deepcopy(failed.config), "cache": True, "cv_eps": 0.0}
    other.CV = np.array([np.finfo(float).max])  # pymoo's terminations subtract CVs, so it is finite.
    return other


class QuickPopulation(Population):
    """A view of a population with shortcuts for the calls that pymoo makes on every batch."""

    def get(self, *args: Any, **kwargs: Any) -> Any:
        if args == ("X",) and not kwargs:
            return np.array([individual._X for individual in self.tolist()])
        return super().get(*args, **kwargs)

    def set(self, *args: Any, **kwargs: Any) -> Population | None:
        key, value = args if len(args) == 2 and not kwargs else (None, None)
        if key in ("n_gen", "n_iter") and isinstance(value, int):
            for individual in self.tolist():
                individual.data[key] = value
        elif key in ("F", "G", "H") and isinstance(value, np.ndarray) and value.shape[:-1] == self.shape:
            name, rows = f"_{key}", rows_of(value.copy()) if value.size else [value[0].copy()] * len(self)
            for individual, row in zip(self.tolist(), rows, strict=True):
                individual.__dict__[name] = row
        else:
            return super().set(*args, **kwargs)
        return self

    def apply(self, func: Callable[[Individual], Any]) -> None:
        for individual in self.tolist():
            func(individual)

    def __reduce__(self) -> Any:
        return self.view(Population).__reduce__()  # An evaluator's callback may keep it, and be checkpointed.
