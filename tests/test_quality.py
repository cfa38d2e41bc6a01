"""Front quality, as thresholds over several seeds."""

from functools import partial

import numpy as np
import pytest
from helpers import Disc, run, volumes
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._benchmarks.awkward_problems import Arm, Band, Blend, Islands, Reactors, Rescaled, Shell, Vessel
from pymoo_dualpso._benchmarks.decoded_problems import FaultTests, Floor, Pipes, Projects
from pymoo_dualpso._benchmarks.hard_problems import Beads, Canyon, Column, Dunes, Gorge, Inspection
from pymoo_dualpso._geometry.hypervolume import hypervolume

SEEDS = range(3)
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:No feasible point")]


def analytic_front(name):
    if name == "bnh":
        x = np.linspace(0, 5, 300)
        X = np.column_stack([x, np.minimum(x, 3)])
    else:
        X = np.column_stack([np.full(300, -2.5), np.linspace(2.5, 14.79, 300)])
    return get_problem(name).evaluate(X)[0]


def against_nsga2(problem, pop_size, n_gen):
    fronts = [run(problem, make(pop_size), n_gen, seed).F for make in (DualityMOPSO, NSGA2) for seed in SEEDS]
    return volumes(*fronts).reshape(2, -1)


@pytest.mark.parametrize("name", ["bnh", "srn"])
def test_convergence_to_analytic_fronts(ours, name):
    distance = IGD(analytic_front(name), zero_to_one=True)
    assert max(distance(run(get_problem(name), ours(100), 40, seed).F) for seed in range(5)) < 0.015


@pytest.mark.parametrize(
    "problem",
    [Reactors(), Arm(), Blend(), Band(Blend()), Shell(), Islands(), Vessel()],
    ids=lambda problem: problem.name(),
)
def test_hard_feasible_sets(problem):
    ours, theirs = against_nsga2(problem, 50, 80)
    assert ours.min() > 0.3
    assert np.median(ours) > max(0.8, np.median(theirs))


@pytest.mark.parametrize(("name", "pop_size", "n_gen"), [("osy", 20, 50), ("tnk", 40, 50), ("carside", 30, 50)])
def test_small_budgets(name, pop_size, n_gen):
    ours, theirs = against_nsga2(get_problem(name), pop_size, n_gen)
    assert np.median(ours) > np.median(theirs)


@pytest.mark.parametrize(
    "problem",
    [FaultTests(), Projects(), Pipes(), Floor(), get_problem("zdt1", n_var=300)],
    ids=lambda problem: problem.name(),
)
def test_decoded_and_very_many_variables(problem):
    ours, theirs = against_nsga2(problem, 60, 100)
    assert np.median(ours) > np.median(theirs)


def test_scouts_cross_an_infeasible_band():
    def band(x, out):
        """The mean of 28 variables must go from about 0.5 to 0, and may not lie between 0.05 and 0.45."""
        out["G"] = np.minimum(0.2 - np.abs(x[:, 2:].mean(axis=1) - 0.25), 0.01)

    def crossings(without):
        runs = (run(Disc(band, n_var=30), DualityMOPSO(50, without=without), 100, seed) for seed in SEEDS)
        return sum(res.X[:, 2:].mean() < 0.1 for res in runs)

    assert crossings(()) == len(SEEDS) > crossings(("scouts", "descent"))


@pytest.mark.parametrize("n_obj", [5, 10])
def test_many_objectives(n_obj):
    problem = get_problem("c3dtlz4", n_var=n_obj + 4, n_obj=n_obj)
    ours, theirs = (
        np.median([hypervolume(run(problem, make(50), 50, seed).F / 2) for seed in SEEDS])
        for make in (DualityMOPSO, NSGA2)
    )
    assert ours > theirs


def test_units_that_are_powers_of_two_change_nothing(ours):
    problem = Rescaled(osy := get_problem("osy"))
    problem.x_unit, problem.f_unit = 2.0 ** np.arange(-10, 14, 4), np.array([2.0**-10, 2.0**10])
    problem.g_unit, problem.xl, problem.xu = np.ones(6), osy.xl * problem.x_unit, osy.xu * problem.x_unit
    assert np.array_equal(run(problem, ours(30), 30).F / problem.f_unit, run(osy, ours(30), 30).F)


def test_units_a_million_apart_keep_the_quality():
    problem = Rescaled(osy := get_problem("osy"))
    seeds = range(9)  # Some runs end 0.015 lower than the rest, which a median of three does not absorb.
    fronts = [run(problem, DualityMOPSO(50), 80, seed).F / problem.f_unit for seed in seeds]
    rescaled, plain = volumes(*fronts, *[run(osy, DualityMOPSO(50), 80, seed).F for seed in seeds]).reshape(2, -1)
    assert np.median(rescaled) == pytest.approx(np.median(plain), abs=0.01)


@pytest.mark.parametrize("name", ["osy", "tnk"])
def test_the_default_termination_does_not_stop_on_a_worse_front(name):
    ours, theirs = volumes(*[minimize(get_problem(name), make(50), seed=1).F for make in (DualityMOPSO, NSGA2)])
    assert ours > theirs


def test_the_flight_helps_the_default_on_ctp4():
    """The ablation has found no other problem on which it does, and no gain in the mean."""
    fronts = [
        run(get_problem("ctp4"), DualityMOPSO(100, without=off), 150, s).F for off in ((), "flight") for s in range(5)
    ]
    whole, grounded = np.median(volumes(*fronts).reshape(2, -1), axis=1)
    assert whole > grounded + 0.02


def height_in_the_gorge(without, n_gen=200, seeds=SEEDS):
    runs = (run(Gorge(), DualityMOPSO(50, without=without), n_gen, seed) for seed in seeds)
    return np.median([(res.F[:, 0] - res.X[:, 0]).mean() for res in runs])


def test_the_flight_runs_along_a_narrow_valley_where_covariance_does_not():
    assert height_in_the_gorge(()) < 0.1
    assert height_in_the_gorge("covariance") < min(0.1, height_in_the_gorge(("covariance", "flight")) / 2)


def test_covariance_gets_through_a_narrow_valley_sooner():
    height = partial(height_in_the_gorge, n_gen=100, seeds=range(9))
    assert height(()) < height("covariance") / 2


def test_all_pieces_of_a_thin_feasible_set_are_found():
    pieces = [len(set((6 * run(Beads(), DualityMOPSO(100), 200, seed).X[:, 0]).astype(int))) for seed in SEEDS]
    assert np.median(pieces) >= 5


def test_many_equalities_written_as_bands():
    ours, plain = volumes(*[run(problem, DualityMOPSO(50), 120).F for problem in (Band(Column()), Column())])
    assert ours > 0.8 * plain


def test_constraints_that_say_only_pass_or_fail():
    ours, theirs = against_nsga2(Inspection(), 40, 100)
    assert np.median(ours) > max(0.8, np.median(theirs) - 0.02)


@pytest.mark.parametrize(
    ("problem", "rival", "seeds", "n_gen", "limit"),
    [
        (Dunes(), NSGA2, range(11), 220, 0.1),  # A third of the runs do get stuck, and rounding decides which.
        (Canyon(), NSGA2, SEEDS, 400, 0.02),  # After 220 generations, two runs in five are still on their way.
        (get_problem("dtlz3"), partial(DualityMOPSO, without="escape"), SEEDS, 220, 0.1),
    ],
    ids=["dunes", "canyon", "dtlz3"],
)
def test_it_does_not_get_stuck(problem, rival, seeds, n_gen, limit):
    def height(make):
        runs = (run(problem, make(), n_gen, seed) for seed in seeds)
        return np.median([np.median(np.linalg.norm(res.F, axis=1)) - 1 for res in runs])

    assert height(DualityMOPSO) < min(limit, height(rival))
