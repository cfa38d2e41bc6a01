"""Drawing the first sample, or checking and repairing the sample that the user has given."""

import warnings
from numbers import Real

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population, pop_from_array_or_individual
from pymoo.core.sampling import Sampling

from ..._base.geometry.space import TYPES, Space
from ..adapters import variables
from ..adapters.breeding import Breeding
from ..adapters.individuals import EVALUATION_NOTE, independent_copy, new_population, population
from ..adapters.reading import has_values, positions
from ..adapters.screening import screen_of
from .run import Run
from .surrogate_planner import SurrogatePlanner

_NO_BOUND = 1e18  # A bound at least this large, with zero inside the range, probably means "unbounded".


def first_sample(size: int, breeding: Breeding, planner: SurrogatePlanner | None) -> tuple[Population, Run]:
    """Return the initial population, and a new `Run` in the space that the population lies in."""
    variables.check_bounds(breeding.problem, breeding)
    if breeding.sampling is None:
        declared = variables.declared_space(breeding.problem, breeding)
        if breeding.permutes:
            raise ValueError("operators for permutations need sampling=PermutationRandomSampling()")
        if planner is None:
            X = declared.sample(size, breeding.rng)
        else:  # A thin feasible set often contains the middle of the box, or one of two corners.
            X = declared.latin_hypercube(size, breeding.rng, has_corners=size >= 6)
        screen = screen_of(breeding.problem, declared, breeding.rng)
        pop = breeding.repaired(screen.first_sample(X) if screen else X, declared)
        if declared.kind == "real" and pop[0].X.dtype.kind in "iub":  # The user's repair has made these integers.
            declared = variables.sampled_space(breeding.problem, pop.get("X"), breeding, is_repaired=True)
    else:
        pop, declared = _users_sample(size, breeding)
    run = Run.around(pop.get("X"), declared, planner)
    if declared.kind != "opaque":
        _warn_of_bounds(run, pop.get("X"), breeding)
    return pop, run


def _users_sample(size: int, breeding: Breeding) -> tuple[Population, Space]:
    problem = breeding.problem
    pop = _drawn(size, breeding)
    if len(pop) == 0:
        raise ValueError("the sampling holds no point")
    X = positions(pop, problem)
    if X.dtype == object and not breeding.has_variation and all(isinstance(value, Real) for value in X.flat):
        pop.set("X", X.astype(float))  # NSGA2's default operators take such objects for real numbers too.
    for individual in pop:
        individual.data.pop(EVALUATION_NOTE, None)  # The number comes from another run.
        if has_values(individual, problem) and (individual.evaluated or _holds_a_given_result(individual)):
            individual.evaluated.update("FGH")
    raw = np.array([not individual.evaluated for individual in pop])
    if breeding.repair is not None and raw.any():
        _as_floats_unless_whole(pop[raw], breeding)
        pop[raw] = breeding.repair(problem, pop[raw], **breeding.context)
    is_repaired = breeding.repair is not None and bool(raw.any())
    space = variables.sampled_space(problem, pop.get("X"), breeding, is_repaired=is_repaired)
    if raw.any():
        X = _of_the_right_type(pop[raw].get("X"), space, breeding)
        if not space.has_options(X).all():
            raise ValueError(
                f"a starting point has a choice that is not among the options: {X[~space.has_options(X)][0]}"
            )
        if screen := screen_of(problem, space, breeding.rng):
            X = screen.first_sample(X) if callable(breeding.sampling) else screen.projected(X)
        for individual, x in zip(pop[raw], X, strict=True):
            individual.X = x
    return pop, space


def _holds_a_given_result(individual: Individual) -> bool:
    """Tell whether the values of an individual that pymoo has not marked as evaluated are a result that the user gave.

    NaN stands for a value that is still missing. A member of an earlier run has lost its mark only if the user has
    cleared that, in order to have the member evaluated again.
    """
    values = [np.ravel(part) for part in individual.get("F", "G", "H") if part is not None]
    return "n_iter" not in individual.data and not np.isnan(np.concatenate(values).astype(float)).any()


def _drawn(size: int, breeding: Breeding) -> Population:
    """Return the user's `sampling` as a new population. `size` applies only if `sampling` is an operator."""
    sampling: Sampling | Population | np.ndarray = breeding.sampling
    if isinstance(sampling, Population):
        return population([independent_copy(individual) for individual in sampling])
    if isinstance(sampling, np.ndarray):
        return new_population(sampling if sampling.dtype == object else np.atleast_2d(sampling))
    return pop_from_array_or_individual(sampling(breeding.problem, size, **breeding.context))


def _as_floats_unless_whole(pop: Population, breeding: Breeding) -> None:
    """Turn starting points that only happen to be whole into floats, so that a repair shows whether it rounds them."""
    X = pop.get("X")
    if X.dtype.kind in "iu" and not variables.stays_whole(X, breeding):
        pop.set("X", X.astype(float))


def _of_the_right_type(X: np.ndarray, space: Space, breeding: Breeding) -> np.ndarray:
    """Return `X` in the space's data type. If an integer variable holds a fraction, round and repair the points."""
    if space.kind == "opaque":
        return X
    values = space.values(X)
    if (values != np.rint(values))[:, space.whole].any():
        return breeding.repaired(space.snapped(X), space).get("X")
    is_as_drawn = space.kind == "real" and callable(breeding.sampling)
    return X if space.kind == "mixed" or is_as_drawn else X.astype(TYPES[space.kind])


def _warn_of_bounds(run: Run, X: np.ndarray, breeding: Breeding) -> None:
    """Warn if a starting point is outside the bounds, or if a bound is so large that it probably means "unbounded"."""
    declared, space = run.declared, run.space
    values = declared.values(X)
    for i in np.flatnonzero(breeding.break_the_bounds(X, declared))[:1]:
        beyond = np.maximum(declared.lower - values[i], values[i] - declared.upper)
        j = beyond.argmax()
        value = f"{values[i, j]:g}" if declared.kind != "mixed" else "a value"
        what = f"{value} for variable {declared.names()[j]}, outside its bounds"
        warnings.warn(
            f"Starting point {i} has {what if beyond[j] > 0 else 'a choice that is not among the options'}. "
            "Such points are learnt from, and kept off the front.",
            stacklevel=2,
        )
    boundless = (np.maximum(-space.lower, space.upper) >= _NO_BOUND) & (space.lower <= 0) & (space.upper >= 0)
    if boundless.any():
        j = boundless.argmax()
        warnings.warn(
            f"Variable {space.names()[j]} has the bounds {space.lower[j]:g} to {space.upper[j]:g}, and the first "
            "sample spans them. If they mean 'none', pass tighter bounds, or a sampling of plausible points.",
            stacklevel=2,
        )
