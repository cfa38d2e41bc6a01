"""Linear models, Newton steps and gradients from autograd."""

import warnings

import numpy as np
import pytest
from gradients import Ellipsoids, compare
from helpers import Disc, run
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.gradient.automatic import AutomaticDifferentiation

from pymoo_dualpso import DualityMOPSO, explain
from pymoo_dualpso._model import LocalFit
from pymoo_dualpso._pareto import gain
from pymoo_dualpso._projection import downhill, newton_step


def step(x, values, J, equality):
    x, values = np.array([x], dtype=float), np.array([values], dtype=float)
    return newton_step(x, values, np.array([J], dtype=float), np.array([equality]), 0 * values, x)[0]


def test_the_shortest_step_onto_an_equality():
    assert step([0.5, 0.5], [0.2], [[1, 1]], [True]) == pytest.approx([0.4, 0.4])


def test_a_met_inequality_is_left_alone_until_the_step_would_break_it():
    assert step([0.5, 0.5], [0.2, -0.3], [[1, 1], [-1, 0]], [True, False]) == pytest.approx([0.4, 0.4])
    assert step([0.5, 0.5], [0.2, -0.05], [[1, 1], [-1, 0]], [True, False]) == pytest.approx([0.45, 0.35])


def test_a_variable_stays_at_its_bound_and_the_others_make_up_for_it():
    assert step([0.05, 0.5], [0.2], [[1, 1]], [True]) == pytest.approx([0, 0.35])


def test_units_and_flat_constraints_do_not_matter():
    assert step([0.5, 0.5], [2e8, 1], [[1e9, 1e9], [0, 0]], [True, False]) == pytest.approx([0.4, 0.4])


def test_descent_lowers_objectives_that_agree():
    J = np.tile([[1e6, 0], [1e-6, 1e-6]], (50, 1, 1))
    assert (np.einsum("nmd,nd->nm", J, downhill(J, np.ones((50, 1)), np.random.default_rng(0))) < 0).all()


def test_the_fit_recovers_a_linear_function():
    rng = np.random.default_rng(0)
    steps, J = rng.normal(size=(3, 11, 4)), rng.normal(size=(3, 2, 4))
    steps[:, 0] = 0
    assert LocalFit(steps).slopes(steps @ J.transpose(0, 2, 1)) == pytest.approx(J)


def test_the_fit_sees_through_an_absolute_value():
    rng, normal = np.random.default_rng(0), np.array([1.0, -2, 3])
    steps = rng.normal(size=(6, 15, 3))
    slopes, folded = LocalFit(steps).unfolded(np.full(6, 0.5), np.abs(0.5 + steps @ normal), rng)
    assert folded.all()
    assert slopes == pytest.approx(np.tile(normal, (6, 1)))


@pytest.mark.parametrize("n_obj", [2, 3])
def test_gain_is_the_distance_from_being_dominated(n_obj):
    F, front = np.random.default_rng(0).random((2, 30, n_obj))
    front /= front.sum(axis=1, keepdims=True)
    expected = ((front - F[:, None]) / np.ptp(front, axis=0)).max(axis=2).min(axis=1)
    assert gain(F, front) == pytest.approx(expected)


def test_more_constraints_than_a_model_holds():
    normals = np.random.default_rng(0).normal(size=(6, 40))

    def many(x, out):
        out["G"], out["H"] = (x - 0.5) @ normals - 0.6, np.outer(x[:, 2:].sum(axis=1) - 2, np.arange(1, 21))

    assert len(run(Disc(many, n_var=6, n_ieq_constr=40, n_eq_constr=20), DualityMOPSO(30), 40).F) > 10


def test_autograd_pays_in_fifty_variables():
    fitted, exact = compare(50, range(2), n_gen=40)
    assert exact > 0.8
    assert exact > fitted + 0.1


def test_gradients_that_the_problem_computes_when_asked():
    evaluator = Evaluator(evaluate_values_of=["F", "G", "H", "dG", "dH"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        exact = explain(run(Ellipsoids(50), DualityMOPSO(40), 20, evaluator=evaluator))
    assert exact.n_feasible > 40
    assert exact.n_eval == 800


class PlainNumpy(Problem):
    def __init__(self):
        super().__init__(n_var=3, n_obj=2, n_eq_constr=1, xl=0.0, xu=1.0)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack([x[:, 0], x[:, 1]])
        out["H"] = np.column_stack([x[:, 0] + x[:, 1] * x[:, 2] - 0.5])


class NoGradients(Ellipsoids):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, values := {})
        out.update(values)


@pytest.mark.parametrize(
    ("problem", "keys", "plain"),
    [(AutomaticDifferentiation(PlainNumpy()), "FGH", PlainNumpy()), (NoGradients(5), [*"FGH", "dH"], Ellipsoids(5))],
    ids=["all zero", "infinite"],
)
def test_unusable_gradients_fall_back_to_the_model_with_one_warning(problem, keys, plain):
    with pytest.warns(UserWarning, match="all zero or not finite") as caught:
        res = run(problem, DualityMOPSO(20), 25, evaluator=Evaluator(evaluate_values_of=list(keys)))
    assert sum("all zero" in str(warning.message) for warning in caught) == 1
    assert np.array_equal(res.X, run(plain, DualityMOPSO(20), 25).X)
