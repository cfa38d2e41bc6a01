"""Projection and descent in whole runs, with fitted slopes and with gradients."""

import warnings

import numpy as np
import pytest
from gradients import Ellipsoids, compare
from helpers import Disc, run
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.gradient.automatic import AutomaticDifferentiation

from pymoo_dualpso import DualityMOPSO, explain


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
    """There are hardly more points than variables, so only given slopes can aim a step."""

    def violation(keys, seed):
        res = run(Ellipsoids(200), DualityMOPSO(40), 8, seed, evaluator=Evaluator(evaluate_values_of=keys))
        assert explain(res).n_eval == 320
        return res.algorithm.pop.get("CV").mean()

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "No feasible point")
        exact, fitted = ([violation(keys, seed) for seed in range(3)] for keys in ([*"FGH", "dG", "dH"], [*"FGH"]))
    assert np.median(exact) < np.median(fitted) / 2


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


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_gradient_that_is_not_finite_at_some_points_brings_no_advice():
    def slopes(x, out):
        out["dF"] = np.stack([np.column_stack([np.tile(row, (len(x), 1)), 2 * x[:, 2]]) for row in np.eye(2)], axis=1)
        out["dF"][x[:, 0] < 0.2] = np.nan

    assert np.median(np.linalg.norm(run(Disc(slopes), DualityMOPSO(30), 20).F, axis=1)) < 0.73
