"""Making, copying and marking pymoo individuals."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .shortcuts import new_individuals

# A note is an entry in an individual's `data`. The constants named after notes are the keys of such entries.
ERROR_NOTE = "dualpso_error"  # The reason why an evaluation in a campaign failed.
EVALUATION_NOTE = "dualpso_evaluation"  # The evaluation's number in the run, or in a journal.
NOISE_NOTE = "dualpso_noise"  # Marks an estimate, and holds the standard deviation of one measurement of F, G and H.
SPREAD_NOTE = "dualpso_spread"  # Beside an estimate: the standard deviation of the estimates of F, G and H.
PARTIAL_NOTE = "dualpso_partial"  # Marks a point whose missing values were never measured. Such a point has not failed.


def population(individuals: np.ndarray | Sequence[Individual]) -> Population:
    if isinstance(individuals, np.ndarray):
        return individuals.copy().view(Population)
    return np.fromiter(individuals, dtype=object, count=len(individuals)).view(Population)


def as_population(told: Population | Individual | Iterable[Individual] | None) -> Population:
    """Convert the argument of `tell` to a population, and raise a TypeError if an entry is not an individual."""
    if isinstance(told, Population):
        return told
    individuals = [] if told is None else [told] if isinstance(told, Individual) else list(told)
    for i, individual in enumerate(individuals):
        if not isinstance(individual, Individual):
            raise TypeError(f"tell takes pymoo individuals, but entry {i} is a {type(individual).__name__}")
    return population(individuals)


def as_points(sampling: Any) -> Any:
    """Convert a `sampling` given as a dict, an individual or a list to an array or a population. Leave others alone."""
    sampling = [sampling] if isinstance(sampling, Mapping | Individual) else sampling
    if not isinstance(sampling, list | tuple):
        return sampling
    return population(sampling) if sampling and isinstance(sampling[0], Individual) else np.array(sampling)


def new_population(X: np.ndarray, sources: Iterable[Individual] = ()) -> Population:
    """Make unevaluated individuals. Each gets what the user's operators have set on its one of the `sources`."""
    individuals = new_individuals(X.copy())
    for individual, source in zip(individuals, sources, strict=False):
        individual.data.update(item for item in source.data.items() if not str(item[0]).startswith("dualpso_"))
    return population(individuals)


def shallow_copy(individual: Individual) -> Individual:
    """Return a copy of the individual that has its own `data` dict, but shares its arrays with the original."""
    other = copy.copy(individual)
    other.data = individual.data.copy()
    return other


def copy_with_own_values(individual: Individual) -> Individual:
    """Return a `shallow_copy` with its own X, F, G and H, which a script may edit in place."""
    other = shallow_copy(individual)
    other.X = copy.deepcopy(other.X)
    for key in "FGH":
        if np.size(values := getattr(other, key)):
            setattr(other, key, copy.copy(values))
    return other


def independent_copy(individual: Individual) -> Individual:
    """Return a `shallow_copy` with its own `evaluated` and `config`, which an evaluator or a callback may change."""
    other = shallow_copy(individual)
    other.evaluated = set(individual.evaluated)
    other.config = copy.deepcopy(individual.config)
    return other


def worst_point(failed: Individual) -> Individual:
    """Copy a failed evaluation and give the copy the largest CV. `opt` holds this copy while no point is usable."""
    other = independent_copy(failed)
    other.config.update(cache=True, cv_eps=0.0)
    other.CV = np.array([np.finfo(float).max])  # pymoo's terminations subtract CVs, so the value must be finite.
    return other


def feasibility_of(individuals: np.ndarray) -> np.ndarray:
    """Return each individual's `feas`, which follows the tolerance that the individual has now."""
    return np.array([individual.feas for individual in individuals], dtype=bool)


def write_ranks(individuals: np.ndarray, rank: np.ndarray, crowding: np.ndarray) -> None:
    """Set `rank` and `crowding` on the first ``len(rank)`` individuals, as NSGA2 does on feasible individuals."""
    for individual, level, distance in zip(individuals.tolist(), rank.tolist(), crowding.tolist(), strict=False):
        individual.data["rank"] = level
        individual.data["crowding"] = distance
