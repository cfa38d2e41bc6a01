"""The step along slopes, on linear functions where it is exact."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import CUBE

from pymoo_dualpso._base.geometry.space import Space
from pymoo_dualpso._optimiser.slopes.recent import Recent
from pymoo_dualpso._optimiser.slopes.slopes import Slopes

START = np.array([[0.2, 0.3, 0.4]])


def slopes(function, n_ieq, space=CUBE):
    """The first column of `function` is the objective. Points stand for their own individuals."""
    U = np.random.default_rng(0).random((100, len(space.lower)))
    recent = Recent.empty(U.shape[1], function(U).shape[1])
    recent.add(U, function(U))
    return Slopes(recent, SimpleNamespace(values=function), space, 1, n_ieq, np.ones(recent.Y.shape[1] - 1), False)


def stepped(*arguments, descends=False):
    return slopes(*arguments).step(START, START, np.array([descends]), np.random.default_rng(0))[0]


def test_an_equality_is_met_and_a_slack_inequality_is_left_alone():
    def function(U):
        return U - [0, 0.9, 0.7]

    assert stepped(function, 1) == pytest.approx([0.2, 0.3, 0.7])


def test_a_violated_inequality_is_met_with_a_little_room():
    assert 0.08 <= stepped(lambda U: U[:, :2] - [0, 0.1], 1)[1] < 0.1


def test_descent_goes_downhill():
    step = stepped(lambda U: U[:, :1] - U[:, 1:2], 0, descends=True) - START[0]
    assert step / step[1] == pytest.approx([-1, 1, 0], abs=1e-6)
    assert step[1] > 0


def test_a_folded_equality_is_met():
    def function(U):
        return np.column_stack([U[:, 0], np.abs(U.sum(axis=1) - 1.2) - 1e-4])

    assert stepped(function, 1).sum() == pytest.approx(1.2, abs=0.01)


def test_a_discrete_variable_stays_where_it_is():
    space = Space("mixed", np.zeros(3), np.ones(3), np.array([False, True, False]))
    assert stepped(lambda U: np.column_stack([U[:, 0], U.sum(axis=1) - 1.1]), 0, space) == pytest.approx(
        [0.3, 0.3, 0.5]
    )


@pytest.mark.parametrize(("d", "share"), [(62, 1), (200, 0.1)])
def test_many_variables_allow_few_fits(d, share):
    space = Space("real", np.zeros(d), np.ones(d), np.zeros(d, dtype=bool))
    with_equality = replace(slopes(lambda U: U[:, :1], 0, space), spread=np.ones(1))
    n_fits = with_equality.n_affordable(1000, np.random.default_rng(0)) if with_equality.is_costly else 1000
    assert n_fits / 1000 == pytest.approx(share, rel=0.05)
