"""Front quality, as claims that hold on most seeds. No verdict rests on one lucky or unlucky run."""

from functools import cache, partial
from itertools import count, islice

import numpy as np
import pytest
from helpers import Disc, run, volumes
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._base.geometry.dominance import hypervolume
from pymoo_dualpso._commands.benchmarks.awkward_problems import (
    Arm,
    Band,
    Blend,
    Islands,
    Reactors,
    Rescaled,
    Shell,
    Vessel,
)
from pymoo_dualpso._commands.benchmarks.decoded_problems import FaultTests, Floor, Pipes, Projects
from pymoo_dualpso._commands.benchmarks.hard_problems import Beads, Canyon, Distillation, Dunes, Gorge, Inspection

FIRST_SEED = 0  # The tests must pass with any other.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:No feasible point")]


def usually(claim):
    """Try `claim(seed)` on one seed after another, until it has held 4 times more often than not, or 8 times less.

    This is Wald's sequential test. A claim that holds on three seeds in four is rejected once in 6,000 tries, and one
    that holds on nine in ten almost never. A claim that holds on one seed in four is accepted once in 80 tries.
    """
    lead, seeds = 0, count(FIRST_SEED)
    while -8 < lead < 4:
        lead += 1 if claim(next(seeds)) else -1
    return lead > 0


def analytic_front(name):
    if name == "bnh":
        x = np.linspace(0, 5, 300)
        X = np.column_stack([x, np.minimum(x, 3)])
    else:
        X = np.column_stack([np.full(300, -2.5), np.linspace(2.5, 14.79, 300)])
    return get_problem(name).evaluate(X)[0]


def against_nsga2(problem, pop_size, n_gen):
    """Return a function that gives our hypervolume and NSGA2's for a seed.

    Both are shares of a front that includes three of our runs, so a poor run shows even if NSGA2 finds nothing.
    """

    @cache
    def front(make, seed):
        return run(problem, make(pop_size), n_gen, seed).F

    references = [front(DualityMOPSO, FIRST_SEED + offset) for offset in range(3)]
    return lambda seed: volumes(front(DualityMOPSO, seed), front(NSGA2, seed), *references)[:2]


def beats_nsga2(problem, pop_size, n_gen):
    shares = against_nsga2(problem, pop_size, n_gen)
    return usually(lambda seed: np.greater(*shares(seed)))


@pytest.mark.parametrize("name", ["bnh", "srn"])
def test_convergence_to_analytic_fronts(ours, name):
    distance = IGD(analytic_front(name), zero_to_one=True)
    seeds = range(FIRST_SEED, FIRST_SEED + 5)
    assert max(distance(run(get_problem(name), ours(100), 40, seed).F) for seed in seeds) < 0.015


@pytest.mark.parametrize(
    "problem",
    [Reactors(), Arm(), Blend(), Band(Blend()), Shell(), Islands(), Vessel()],
    ids=lambda problem: problem.name(),
)
@pytest.mark.long
def test_hard_feasible_sets(problem):
    def is_good(seed):
        ours, theirs = shares(seed)
        assert ours > 0.3
        return ours > max(0.8, theirs)

    shares = against_nsga2(problem, 50, 80)
    assert usually(is_good)


@pytest.mark.parametrize(("name", "pop_size", "n_gen"), [("osy", 20, 50), ("tnk", 40, 50), ("carside", 30, 50)])
def test_small_budgets(name, pop_size, n_gen):
    assert beats_nsga2(get_problem(name), pop_size, n_gen)


@pytest.mark.parametrize(
    "problem",
    [FaultTests(), Projects(), Pipes(), Floor(), get_problem("zdt1", n_var=300)],
    ids=lambda problem: problem.name(),
)
def test_decoded_and_very_many_variables(problem):
    assert beats_nsga2(problem, 60, 100)


@pytest.mark.long
def test_scouts_cross_an_infeasible_band():
    """A little over half of the runs cross it. Without the scouts, hardly any does."""

    def band(x, out):
        """The mean of 28 variables must go from about 0.5 to 0, and may not lie between 0.05 and 0.45."""
        out["G"] = np.minimum(0.2 - np.abs(x[:, 2:].mean(axis=1) - 0.25), 0.01)

    def crosses(seed, without=()):
        return run(Disc(band, n_var=30), DualityMOPSO(50, without=without), 100, seed).X[:, 2:].mean() < 0.1

    crossings = list(islice(filter(crosses, range(FIRST_SEED, FIRST_SEED + 20)), 4))
    assert len(crossings) == 4
    assert sum(crosses(seed, without=("scouts", "descent")) for seed in crossings) <= 2


@pytest.mark.parametrize("n_obj", [5, 10])
@pytest.mark.long
def test_many_objectives(n_obj):
    def volume(make, seed):
        return hypervolume(run(get_problem("c3dtlz4", n_var=n_obj + 4, n_obj=n_obj), make(50), 50, seed).F / 2)

    assert usually(lambda seed: volume(DualityMOPSO, seed) > volume(NSGA2, seed))


def test_units_that_are_powers_of_two_change_nothing(ours):
    problem = Rescaled(osy := get_problem("osy"))
    problem.x_unit, problem.f_unit = 2.0 ** np.arange(-10, 14, 4), np.array([2.0**-10, 2.0**10])
    problem.g_unit, problem.xl, problem.xu = np.ones(6), osy.xl * problem.x_unit, osy.xu * problem.x_unit
    assert np.array_equal(run(problem, ours(30), 30).F / problem.f_unit, run(osy, ours(30), 30).F)


@pytest.mark.long
def test_units_a_million_apart_keep_the_quality():
    def is_as_good(seed):
        rescaled, plain = (run(each, DualityMOPSO(50), 80, seed).F for each in (problem, osy))
        return np.ptp(volumes(rescaled / problem.f_unit, plain)) < 0.01

    problem = Rescaled(osy := get_problem("osy"))
    assert usually(is_as_good)


@pytest.mark.parametrize("name", ["osy", "tnk"])
@pytest.mark.long
def test_the_default_termination_does_not_stop_on_a_worse_front(name):
    def is_better(seed):
        ours, theirs = volumes(*[minimize(get_problem(name), make(50), seed=seed).F for make in (DualityMOPSO, NSGA2)])
        return ours > theirs

    assert usually(is_better)


@pytest.mark.long
def test_the_flight_helps_the_default_on_ctp4():
    """The ablation has found no other problem on which it does, and no gain in the mean."""

    def helps(seed):
        fronts = [run(get_problem("ctp4"), DualityMOPSO(100, without=off), 150, seed).F for off in ((), "flight")]
        whole, grounded = volumes(*fronts)
        return whole > grounded + 0.02

    assert usually(helps)


def height_in_the_gorge(seed, without, n_gen=200):
    res = run(Gorge(), DualityMOPSO(50, without=without), n_gen, seed)
    return (res.F[:, 0] - res.X[:, 0]).mean()


@pytest.mark.long
def test_the_flight_runs_along_a_narrow_valley_where_covariance_does_not():
    def helps(seed):
        flying, grounded = (height_in_the_gorge(seed, off) for off in ("covariance", ("covariance", "flight")))
        return flying < min(0.1, grounded / 2)

    assert usually(lambda seed: height_in_the_gorge(seed, ()) < 0.1)
    assert usually(helps)


@pytest.mark.long
def test_covariance_gets_through_a_narrow_valley_sooner():
    height = partial(height_in_the_gorge, n_gen=100)
    assert usually(lambda seed: height(seed, ()) < height(seed, "covariance") / 2)


@pytest.mark.long
def test_all_pieces_of_a_thin_feasible_set_are_found():
    def pieces(seed):
        return len(set((6 * run(Beads(), DualityMOPSO(100), 200, seed).X[:, 0]).astype(int)))

    assert usually(lambda seed: pieces(seed) >= 5)


@pytest.mark.long
def test_many_equalities_written_as_bands():
    def is_nearly_as_good(seed):
        problems = Band(Distillation()), Distillation()
        ours, plain = volumes(*[run(problem, DualityMOPSO(50), 120, seed).F for problem in problems])
        return ours > 0.8 * plain

    assert usually(is_nearly_as_good)


def test_constraints_that_say_only_pass_or_fail():
    def keeps_up(seed):
        ours, theirs = shares(seed)
        return ours > max(0.8, theirs - 0.02)

    shares = against_nsga2(Inspection(), 40, 100)
    assert usually(keeps_up)


@pytest.mark.parametrize(
    ("problem", "rival", "n_gen", "limit"),
    [
        (Dunes(), NSGA2, 220, 0.1),  # About a quarter of the runs do get stuck, and rounding decides which.
        (Canyon(), NSGA2, 400, 0.02),  # After 220 generations, two runs in five are still on their way.
        (get_problem("dtlz3"), partial(DualityMOPSO, without="escape"), 220, 0.1),
    ],
    ids=["dunes", "canyon", "dtlz3"],
)
@pytest.mark.long
def test_it_does_not_get_stuck(problem, rival, n_gen, limit):
    def height(make, seed):
        return np.median(np.linalg.norm(run(problem, make(), n_gen, seed).F, axis=1)) - 1

    assert usually(lambda seed: height(DualityMOPSO, seed) < min(limit, height(rival, seed)))
