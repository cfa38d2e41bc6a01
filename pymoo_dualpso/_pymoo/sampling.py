"""The first sample."""

import numpy as np
from pymoo.core.population import Population, pop_from_array_or_individual
from pymoo.core.sampling import Sampling

from .._geometry.space import Space
from . import variables
from .breeding import Breeding
from .individuals import new_population, population, twin
from .reading import positions


def first_sample(size: int, breeding: Breeding) -> tuple[Population, Space]:
    """The initial population, and the space that it lies in."""
    problem = breeding.problem
    if breeding.sampling is None:
        space = variables.declared_space(problem, breeding)
        if breeding.permutes:
            raise ValueError("operators for permutations need sampling=PermutationRandomSampling()")
        return new_population(breeding.repaired(space.sample(size, breeding.rng))), space

    variables.check_bounds(problem)
    pop = _users_sample(size, breeding)
    if len(pop) == 0:
        raise ValueError("the sampling holds no point")
    positions(pop, problem)
    raw = np.array([not individual.evaluated for individual in pop])
    if breeding.repair is not None and raw.any():
        pop[raw] = breeding.repair(problem, pop[raw], **breeding.context)
    return pop, variables.sampled_space(problem, pop.get("X"), breeding)


def _users_sample(size: int, breeding: Breeding) -> Population:
    sampling: Sampling | Population | np.ndarray = breeding.sampling
    if isinstance(sampling, Population):
        pop = population([twin(individual) for individual in sampling])
        for individual in pop:  # The evaluator adds to this set, and the user's own population must stay as it is.
            individual.evaluated = set(individual.evaluated)
        return pop
    if isinstance(sampling, np.ndarray):
        return new_population(sampling if sampling.dtype == object else np.atleast_2d(sampling))
    return pop_from_array_or_individual(sampling(breeding.problem, size, **breeding.context))
