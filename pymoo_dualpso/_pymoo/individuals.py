"""Making, copying and marking pymoo individuals."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .shortcuts import new_individuals

ERROR_NOTE = "dualpso_error"  # Why an evaluation in a campaign failed.
EVALUATION_NOTE = "dualpso_evaluation"  # Its number in the run, or in a journal.
NOT_MEASURED = "not measured: "  # With these words a report names the outputs that a partial point lacks.
NOISE_NOTES = tuple(f"{key}_{kind}" for key in "FGH" for kind in ("measured", "std"))
PARTIAL_NOTE = "dualpso_partial"  # Set on a point whose missing values were never measured, so that it has not failed.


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
    return population(new_individuals(X.copy()))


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


def worst_point(failed: Individual) -> Individual:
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
