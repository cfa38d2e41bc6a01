"""Points on a bound, bounds that move, and bounds that mean "none"."""

import math
import warnings

import numpy as np
import pytest
from discrete import Strut
from helpers import Disc, run, started
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from pymoo_dualpso import DualityMOPSO

PRICES = [3.0, 2.0, 1.0]


class Fragile(ElementwiseProblem):
    """It raises on the lower bound of its first variable and on the upper bound of its second, where it is best."""

    def _evaluate(self, x, out, *args, **kwargs):
        math.log(x[0])
        out["F"] = [x[0] + x[2] + PRICES[int(x[1])] - x[1], x[0] - x[2] - x[1]]


def test_a_model_that_is_undefined_on_a_bound(anyone):
    res = run(Fragile(n_var=3, n_obj=2, xl=0, xu=np.array([1, 3, 1])), anyone(20), 30)
    assert np.median(res.X[:, 0]) < 0.1
    assert np.median(res.X[:, 1]) > 2.5


def test_pymoos_operators_do_not_land_on_a_bound_from_our_points():
    res = run(Fragile(n_var=3, n_obj=2, xl=0, xu=np.array([1, 3, 1])), DualityMOPSO(20, None, None, SBX(), PM()), 150)
    assert np.median(res.X[:, 1]) == pytest.approx(3, abs=1e-9)


@pytest.mark.parametrize(
    "mating", [None, MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination())]
)
def test_real_variables_among_others_stay_inside_too(mating):
    variables = {0: Real(bounds=(0, 1)), 1: Real(bounds=(0, 3)), 2: Integer(bounds=(0, 5))}
    res = run(Fragile(vars=variables, n_obj=2), DualityMOPSO(20, mating=mating), 40)
    assert {x[2] for x in res.X} == set(range(6))


@pytest.mark.parametrize("upper", [1.0, 1e6 + 1])
def test_an_equality_on_a_bound_is_reached(upper):
    def on_the_bound(x, out):
        out["H"] = 1e4 * (x[:, 2] - upper)

    problem = Disc(on_the_bound, n_eq_constr=1, xl=np.array([0, 0, upper - 1]), xu=np.array([1, 1, upper]))
    assert (run(problem, DualityMOPSO(20), 20).X[:, 2] < upper).all()


@pytest.mark.parametrize("options", [{}, {"crossover": SBX(), "mutation": PM()}], ids=["ours", "pymoo's"])
@pytest.mark.parametrize("upper", [0.6, 0.0])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_callback_narrows_the_bounds(options, upper):
    def narrow(algorithm):
        if algorithm.n_gen == 5:
            algorithm.problem.xu[0] = upper

    run(problem := Disc(), DualityMOPSO(20, **options), 15, callback=narrow)
    assert max(x[0] for x in problem.seen[:100]) > 0.8
    assert len(problem.seen) == 300
    assert max(x[0] for x in problem.seen[100:]) <= upper


def test_a_callback_widens_the_bounds(anyone):
    def widen(algorithm):
        algorithm.problem.xl = np.array([0, 0, 0.5 * (algorithm.n_gen < 3)])

    assert run(Disc(xl=np.array([0, 0, 0.5])), anyone(20), 30, callback=widen).X[:, 2].min() < 0.45


def test_declared_variables_can_be_narrowed():
    algorithm = started(DualityMOPSO(20), problem := Strut())
    problem.vars["width"], problem.vars["material"] = Real(bounds=(0.1, 0.5)), Choice(options=["steel", "wood"])
    X = algorithm.ask().get("X")
    assert max(x["width"] for x in X) <= 0.5
    assert {x["material"] for x in X} <= {"steel", "wood"}


@pytest.mark.parametrize("centre", [0, 5000])
@pytest.mark.parametrize("bound", [1e20, np.finfo(float).max])
def test_vast_bounds_with_a_start_of_ordinary_size(centre, bound):
    def two_bowls(x, out):
        out["F"] = np.column_stack([((x - centre) ** 2).sum(axis=1), ((x - centre - 2) ** 2).sum(axis=1)])

    start = np.random.default_rng(0).uniform(-10, 10, (20, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        res = run(Disc(two_bowls, n_ieq_constr=0, xl=-bound, xu=bound), DualityMOPSO(20, start), 120)
    assert len(res.F) == 20
    assert np.median(np.sqrt(res.F).sum(axis=1)) == pytest.approx(np.sqrt(12), rel=0.05)


def test_vast_bounds_without_a_start_get_a_warning(ours):
    with pytest.warns(UserWarning, match=r"Variable x\[1\] has the bounds 0 to 1e\+20"):
        run(Disc(xu=np.array([1, 1e20, 1])), ours(10), 1)


def test_a_start_outside_the_bounds_gets_a_warning(ours):
    with pytest.warns(UserWarning, match=r"point 1 has 7 for variable x\[2\], outside"):
        run(problem := Disc(), ours(10, np.array([[1, 1, 1], [1, 1, 7.0]])))
    assert np.max(problem.seen[2:]) <= 1
