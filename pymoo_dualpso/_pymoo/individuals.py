"""Making, copying and marking pymoo individuals."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .._search.tickets import NO_TICKET
from .shortcuts import new_individuals

_TICKET = "dualpso_ticket"
ERROR_NOTE = "dualpso_error"  # Why an evaluation in a campaign failed.


def population(individuals: np.ndarray | Sequence[Individual]) -> Population:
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
    return population(new_individuals(X.copy(), [{} for _ in range(len(X))]))


def with_tickets(X: np.ndarray, tickets: np.ndarray) -> list[Individual]:
    return new_individuals(X, [{_TICKET: ticket} for ticket in tickets.tolist()])


def ticket_of(individual: Individual) -> int:
    return individual.data.get(_TICKET, NO_TICKET)


def take_tickets(individuals: np.ndarray) -> np.ndarray:
    return np.array([individual.data.pop(_TICKET, NO_TICKET) for individual in individuals.tolist()])


def twin(individual: Individual) -> Individual:
    """A copy with notes of its own, which shares the arrays."""
    other = copy.copy(individual)
    other.data = individual.data.copy()
    return other


def detached(individual: Individual) -> Individual:
    """A twin that an evaluator or a callback can change without touching the original."""
    other = twin(individual)
    other.evaluated = set(individual.evaluated)
    other.config = copy.deepcopy(individual.config)
    return other


def stand_in(failed: Individual) -> Individual:
    """A failed evaluation as the most infeasible point, for `opt` while there is nothing else."""
    other = detached(failed)
    other.config.update(cache=True, cv_eps=0.0)
    other.CV = np.array([np.finfo(float).max])  # pymoo's terminations subtract CVs, so it is finite.
    return other


def verdicts(individuals: np.ndarray) -> np.ndarray:
    """Whether each individual holds itself feasible now."""
    return np.array([individual.feas for individual in individuals], dtype=bool)


def write_ranks(individuals: np.ndarray, rank: np.ndarray, crowding: np.ndarray) -> None:
    """Set `rank` and `crowding` on the first individuals, as NSGA2 does on feasible ones."""
    for individual, level, distance in zip(individuals.tolist(), rank.tolist(), crowding.tolist(), strict=False):
        individual.data["rank"] = level
        individual.data["crowding"] = distance
