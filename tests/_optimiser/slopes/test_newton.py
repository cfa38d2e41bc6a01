"""Steps on a linear model."""

import numpy as np
import pytest

from pymoo_dualpso._optimiser.slopes.newton import downhill, newton_step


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
