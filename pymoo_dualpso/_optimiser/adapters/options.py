"""Checking DualityMOPSO's options, and turning them into the settings of a search."""

import inspect
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from ..._base.words import suggestion
from ..moves import MOVES
from ..moves.flight import Flight
from ..operators import (
    CrowdingUpdate,
    GravityLeaders,
    HypervolumeUpdate,
    LeaderSelection,
    Points,
    RepositoryUpdate,
    ScoutUpdate,
    ViolationUpdate,
)
from ..swarms.settings import Settings
from . import members
from .breeding import Breeding
from .individuals import population

_ADDED_MOVES = [move.name for move in MOVES.values() if move.name != Flight.name]
EXTENSIONS = ("scouts", "guides", "inertia", *_ADDED_MOVES, "adaptation", "hypervolume")
# `without=` accepts these names from earlier versions, but they have no effect.
RETIRED = ("mutation", "ridges", "ensemble", "leaps", "ordinary_moves")
# The parts that only `expensive()` has.
MODEL_PARTS = ("logarithms", "tuning", "chaining", "unfolding", "jumps")
SWITCHES = (Flight.name, *EXTENSIONS, *MODEL_PARTS, *RETIRED)
BASE_OPTIONS = tuple(name for name in inspect.signature(Algorithm).parameters if name != "kwargs")
# The options of pymoo's other algorithms. Frameworks pass some of them to whichever algorithm they are given.
_FOREIGN = """
    CR F PF a adapt_freq adaptive advance_after_initial_infill alpha archive_reduct archive_size automated_dm b bias
    bipop cmaes_verbose de_repair deciding_factor decomposition delta elite_size eps eps_max epsilon eta
    eval_initial_x extreme_points_as_reference_points family_size func_params gamma incpopsize init_V init_delta
    init_rho init_simplex_scale initial initial_velocity max_iter max_iteration max_velocity_rate maxfevals mu
    mutation_rate n_elites n_max_archive n_max_candidates n_mutants n_neighbors n_parents n_points_per_iteration
    n_sample_points noise_change_sigma_exponent noise_handler noise_kappa_exponent norm_by_dim norm_niche_size
    normalization normalize obj_crowding opt_method opts parallelize penalty perc_detect_change perc_diversity
    pertube_best phi pop_per_ref_point presi_signs prob_neighbor_mating ranking_type ref_dirs ref_points
    restart_from_best restarts return_all_opt rule sigma step_size swarm tau tolfun tolx topology var_crowding
    variant verb_log version vf_max_iter vf_type weights x0
"""
FOREIGN_OPTIONS = frozenset(_FOREIGN.split())

MOST_POINTS = 1_000_000
MOST_VALUES = 100_000_000
MOST_OBJECTIVES = 255

_COUNTS = ("pop_size", "n_offsprings", "feasible_capacity", "infeasible_capacity")
FLIGHT = {"w": 0.4, "c1": 1.0, "c2": 2.0, "gravity": 0.1, "leader_prob": 0.8}  # The flight's options and defaults.
_RANGES = {"w": (0, 1), "c1": (0, math.inf), "c2": (0, math.inf), "gravity": (0, math.inf), "leader_prob": (0, 1)}
_PARTS = {
    "leader_selection": LeaderSelection,
    "feasible_update": RepositoryUpdate,
    "infeasible_update": RepositoryUpdate,
}
_OPERATORS = ("selection", "crossover", "mutation", "mating", "survival", "repair", "initialization")


def own_keywords(keywords: Mapping[str, object], known: Iterable[str]) -> dict[str, object]:
    """Return the keywords that pymoo's `Algorithm` takes.

    Keywords of pymoo's other algorithms are dropped with one warning. Any other keyword raises a TypeError, which may
    suggest a similar name, for example one of the `known` options.
    """
    if "noisy" in keywords:
        raise TypeError("noisy= is an option of DualityMOPSO.expensive(), whose models learn the noise")
    for keyword in keywords:
        if keyword not in BASE_OPTIONS and keyword not in FOREIGN_OPTIONS:
            raise TypeError(f"DualityMOPSO has no option {keyword!r}{suggestion(keyword, (*known, *BASE_OPTIONS))}")
    foreign = [keyword for keyword in keywords if keyword not in BASE_OPTIONS]
    if foreign:
        hint = ". To start from known points, pass sampling=[x0]" if "x0" in foreign else ""
        cause = "Such an option belongs to another of pymoo's algorithms, so DualityMOPSO ignores it"
        warnings.warn(f"{', '.join(foreign)} not used. {cause}{hint}", stacklevel=3)
    return {keyword: value for keyword, value in keywords.items() if keyword in BASE_OPTIONS}


def switched_off(without: str | Iterable[str]) -> tuple[str, ...]:
    """Check the option `without`, and return its names as a tuple."""
    names = tuple(without) if isinstance(without, Iterable) and not isinstance(without, str) else (without,)
    for name in names:
        if name not in SWITCHES:
            parts = [part for part in SWITCHES if part not in RETIRED]
            hint = suggestion(str(name), parts) or f"; the parts are {', '.join(parts)}"
            raise ValueError(f"without= names {name!r}, which is not a part of the algorithm{hint}")
    first_moves = [move.name for move in MOVES.values() if move.is_always_usable]
    if set(first_moves) <= set(names):
        raise ValueError(f"without= leaves no move to start with: keep one of {', '.join(first_moves)}")
    return tuple(map(str, names))


def check(options: Mapping[str, object], largest_batch: int = MOST_POINTS) -> None:
    """Raise an error that names the first unusable option."""
    for name in _COUNTS:
        value = options[name]
        if value is None and name != "pop_size":
            continue
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise TypeError(f"{name} must be an integer, got {value!r}")
        most = largest_batch if name == "n_offsprings" else MOST_POINTS
        if not 1 <= int(value) <= most:
            raise ValueError(f"{name} must be between 1 and {most:,}, got {value}")
    for name in FLIGHT:
        if fault := _fault_in_flight(name, options[name]):
            raise fault
    for name, base in _PARTS.items():
        value = options[name]
        if not isinstance(value, base | None):
            raise TypeError(f"{name} must be an instance of pymoo_dualpso.operators.{base.__name__}, got {value!r}")
    for name in _OPERATORS:
        value = options.get(name)
        if value is not None and not members.is_operator(value):
            raise TypeError(f"{name} must be an instance of a pymoo operator, got {value!r}")
    sampling = options.get("sampling")
    if sampling is not None and not members.is_sampling(sampling):
        raise TypeError(f"sampling must be a Sampling instance, an array, a list or a Population, got {sampling!r:.80}")
    rule = options["eliminate_duplicates"]
    if not (rule is None or isinstance(rule, bool) or members.is_operator(rule)):
        raise TypeError(f"eliminate_duplicates must be True, False or a DuplicateElimination, got {rule!r}")
    if members.chosen(options["survival"]) is not None and options["feasible_update"] is not None:
        raise ValueError("survival and feasible_update both decide who stays in the front: pass one of them")


def _fault_in_flight(name: str, value: object) -> Exception | None:
    """Return the error that this value of one of the `FLIGHT` options deserves, or None if the value is usable."""
    low, high = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, Real):
        return TypeError(f"{name} must be a number, got {value!r}")
    if not (math.isfinite(value) and low <= float(value) <= high):
        span = f"between {low} and {high}" if high < math.inf else f"finite and at least {low}"
        return ValueError(f"{name} must be {span}, got {value}")
    if name == "gravity" and value == 0:
        return ValueError("gravity must be above 0 (the paper takes 0.1 to 0.2), got 0")
    return None


def of_the_flight(algorithm: Any) -> dict[str, Any]:
    """Return the `FLIGHT` options. If a subclass holds an unusable value in one, warn and use the default.

    NSGA2 has no attributes of these names, so its subclasses use the names as they like.
    """
    values = {name: getattr(algorithm, name) for name in FLIGHT}
    if not members.is_subclassed(algorithm):
        return values
    for name, default in FLIGHT.items():
        if fault := _fault_in_flight(name, values[name]):
            values[name] = default
            if name not in algorithm._dualpso_unused:
                algorithm._dualpso_unused += (name,)
                warnings.warn(
                    f"The attribute {name} is left to your subclass, and the particles fly with {name}={default}. "
                    f"As an option of DualityMOPSO, {fault}.",
                    stacklevel=3,
                )
    return values


def to_check(algorithm: Any) -> Mapping[str, Any]:
    """Return the options. Only a subclass may have its own use for a name such as `mutation` or `w`."""
    if members.is_subclassed(algorithm):
        return members.options_of(algorithm) | of_the_flight(algorithm)
    return vars(algorithm)


def give_back(algorithm: Any, earlier: dict[str, Any]) -> None:
    """Undo what the constructor has written over a subclass's methods and its `earlier` attributes.

    This concerns names that NSGA2 leaves free. An operator that was passed stays in the initialization or the mating,
    and an option of the flight that was passed stays in its attribute.
    """
    not_passed = [name for name, default in FLIGHT.items() if getattr(algorithm, name) == default]
    for name in (*members.FREE_NAMES, *not_passed):
        if name in earlier:
            setattr(algorithm, name, earlier[name])
        elif name in members.FREE_NAMES and hasattr(type(algorithm), name):
            del vars(algorithm)[name]
    members.keep_parts(algorithm)


def warn_of_unused(algorithm: Any) -> None:
    """Warn of the user's operators that this configuration never calls. Each operator is named only once."""
    has_own_mating = not members.is_ours(algorithm.mating)
    names = ["selection", "crossover", "mutation", "mating"]
    if algorithm._dualpso_uses_models:
        names, reason = [*names, "leader_selection"], "expensive() chooses its points on surrogates"
    elif "recombination" in algorithm.without:
        reason = "this configuration has no recombination (paper() has none)"
    elif has_own_mating:
        names, reason = names[:3], "mating brings its own"
    else:
        return
    held = members.options_of(algorithm)
    if not has_own_mating:
        held |= {**vars(algorithm.mating), "mating": None}
    given = [name for name in names if members.chosen(held.get(name)) is not None]
    if unused := [name for name in given if name not in algorithm._dualpso_unused]:
        algorithm._dualpso_unused += tuple(unused)
        warnings.warn(f"{', '.join(unused)} not used to make points: {reason}", stacklevel=3)


def check_size(options: Mapping[str, int | None], problem: Problem) -> None:
    """Raise a ValueError if the number of objectives is out of range, or if the run would store too many values.

    The limits are `MOST_OBJECTIVES` and `MOST_VALUES`. The memory that is really available is not measured.
    """
    if not 1 <= problem.n_obj <= MOST_OBJECTIVES:
        raise ValueError(f"n_obj must be between 1 and {MOST_OBJECTIVES}, got {problem.n_obj}")
    name = max(_COUNTS, key=lambda count: options[count] or 0)
    size = int(options[name] or 0)
    if size * (problem.n_var + problem.n_obj + problem.n_constr) > MOST_VALUES:
        raise ValueError(
            f"{name}={size} is too large for n_var={problem.n_var}, n_obj={problem.n_obj} and "
            f"n_constr={problem.n_constr}: {name} times their sum may be at most {MOST_VALUES:,}"
        )


def settings_of(options: Any, least_particles: int = 1) -> Settings:
    """Build `Settings` from the algorithm's current attributes, which `setup` or a callback may have changed."""
    extensions = frozenset(SWITCHES).difference(options.without)
    feasible_update: RepositoryUpdate = HypervolumeUpdate() if "hypervolume" in extensions else CrowdingUpdate()
    if options.feasible_capacity is not None and (survival := members.chosen(options.survival)) is not None:
        feasible_update = SurvivalUpdate(survival, Breeding.of(options))
    infeasible_update = ScoutUpdate() if "scouts" in extensions else ViolationUpdate()
    pop_size = max(options.pop_size, least_particles)
    return Settings(
        pop_size=pop_size,
        **of_the_flight(options),
        feasible_capacity=options.feasible_capacity or pop_size,
        infeasible_capacity=options.infeasible_capacity or pop_size,
        leader_selection=options.leader_selection or GravityLeaders(),
        feasible_update=options.feasible_update or feasible_update,
        infeasible_update=options.infeasible_update or infeasible_update,
        extensions=extensions,
        noisy=bool(options.noisy),
    )


@dataclass
class SurvivalUpdate(RepositoryUpdate):
    """The user's `survival`, as the rule that cuts R_F down to a `feasible_capacity` that was given."""

    survival: Survival
    breeding: Breeding

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        if len(candidates) <= capacity:
            return np.arange(len(candidates))
        pop = population(candidates.individuals)
        survivors = self.survival.do(self.breeding.problem, pop, n_survive=capacity, **self.breeding.context)
        kept = set(map(id, survivors))
        return np.flatnonzero([id(individual) in kept for individual in pop])
