"""The other readings of the points that the paper leaves open, each as options or as a patch."""

from contextlib import contextmanager, nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from scipy.spatial.distance import cdist

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._base.geometry.dominance import dominates
from pymoo_dualpso._base.geometry.truncation import crowding
from pymoo_dualpso._optimiser import operators
from pymoo_dualpso._optimiser.moves import flight
from pymoo_dualpso._optimiser.paper import step2_leaders as leaders
from pymoo_dualpso._optimiser.paper import step5_migration as migration
from pymoo_dualpso._optimiser.paper import step6_repositories as repositories
from pymoo_dualpso._optimiser.swarms import swarms
from pymoo_dualpso.study._runs import run_once

MOVE, ACCEPTS, ORBIT_UNITS = swarms.move, swarms.accepts, flight.orbit_units


def after_a_dropped_copy(part_of_the_old_velocity):
    def move(swarm, rows, copies, accepted, rng):
        old = swarm.velocity[rows]
        migrations = MOVE(swarm, rows, copies, accepted, rng)
        swarm.velocity[rows[~accepted]] = part_of_the_old_velocity * old[~accepted]
        return migrations

    return patch.object(swarms, "move", move)


@contextmanager
def leaving_all_at_once():
    with (
        patch.object(operators, "least_crowded", all_at_once),
        patch.object(repositories, "least_crowded", all_at_once),
    ):
        yield


def gravity_with_itself(F, members, among, orbit):
    distance = np.column_stack([cdist(F / orbit, members[among] / orbit), np.full(len(F), np.inf)])
    return np.append(among, 0)[distance.argmin(axis=1)], distance.min(axis=1)


def all_at_once(F, size):
    return np.sort(np.argsort(-crowding(F), kind="stable")[:size])


def velocity_for_each_variable(v, x, best, leader, *, w, c1, c2, rng):
    return w * v + c1 * rng.random(x.shape) * (best - x) + c2 * rng.random(x.shape) * (leader - x)


def the_widest_ranges_so_far():
    widest = [0]

    def ranges(*arguments):
        widest[0] = np.maximum(widest[0], ORBIT_UNITS(*arguments))
        return widest[0]

    return patch.object(flight, "orbit_units", ranges)


def the_new_point_wins_a_tie(best, new, rng):
    loses = np.where(new.feasible, dominates(best.F, new.F), dominates(best.V, new.V))
    return np.where(best.feasible == new.feasible, ~loses, new.feasible)


def accepts_by_the_swarm(before, copies, front):
    return ACCEPTS(before, copies, before.F[before.feasible])


# Options of paper(), or a function that gives a patch.
READINGS = {
    "ours": {},
    "the old velocity": partial(after_a_dropped_copy, 1),
    "no velocity": partial(after_a_dropped_copy, 0),
    "its own leader": partial(patch.object, leaders, "nearest_member", gravity_with_itself),
    "all at once": leaving_all_at_once,
    "r1 and r2 for each variable": partial(patch.object, flight, "velocity", velocity_for_each_variable),
    "w = 0.7": {"w": 0.7},
    "c1 = 2": {"c1": 2},
    "c2 = 1": {"c2": 1},
    "gravity 0.2": {"gravity": 0.2},
    "probability 0.5": {"leader_prob": 0.5},
    "R_I holds 3": {"infeasible_capacity": 3},
    "the widest ranges so far": the_widest_ranges_so_far,
    "it keeps its step at a bound": partial(patch.object, migration, "velocity_after", lambda start, end: end - start),
    "the new point wins a tie": partial(patch.object, migration, "replaces_best", the_new_point_wins_a_tie),
    "non-dominated in the swarm": partial(patch.object, swarms, "accepts", accepts_by_the_swarm),
}


def run(label, problem, seed, pop_size=200, n_gen=100):
    reading = READINGS.get(label, {})
    make = NSGA2 if label == "NSGA2" else partial(DualityMOPSO.paper, **{} if callable(reading) else reading)
    with reading() if callable(reading) else nullcontext():
        return run_once(problem, make, seed, pop_size, n_gen, None)
