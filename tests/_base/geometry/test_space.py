"""The map to the unit cube."""

import numpy as np
import pytest

from pymoo_dualpso._base.geometry.space import Space
from pymoo_dualpso._base.geometry.window import first_window, widened

RNG = np.random.default_rng(0)


def box(lower, upper, kind="real"):
    return Space(kind, np.array(lower, float), np.array(upper, float), np.full(len(lower), kind != "real"))


def test_there_and_back_without_the_fixed_variable():
    space = box([2, 7, -4], [6, 7, 4])
    assert space.encode(np.array([[3, 7, 2]])).tolist() == [[0.25, 0.75]]
    assert space.decode(np.array([[0.25, 0.75]]), RNG).tolist() == [[3, 7, 2]]
    assert space.slopes(np.ones((1, 3))).tolist() == [[4, 8]]


def test_a_face_of_the_cube_is_a_hair_inside_the_bound():
    space = box([0, 1e6], [3, 1e6 + 1])
    low, high = X = space.decode(np.array([[-1.0, -1], [2, 2]]), RNG)
    assert (space.lower < low).all()
    assert (high < space.upper).all()
    assert X == pytest.approx(np.array([space.lower, space.upper]), rel=1e-14, abs=1e-14)
    assert space.encode(X).tolist() == [[0, 0], [1, 1]]


def test_integers_are_sampled_evenly_ends_included():
    assert np.bincount(box([0], [2], "integer").sample(3000, RNG).ravel()) == pytest.approx([1000] * 3, rel=0.1)


def test_a_choice_takes_an_axis_for_each_option_and_mutates_as_one_variable():
    variables = ("a", "choice", ["x", "y"]), ("b", "real", []), ("c", "real", [])
    space = Space("mixed", np.zeros(4), np.ones(4), np.arange(4) < 2, variables)
    point = {"a": "y", "b": 0.5, "c": 0.25}
    assert space.encode(np.array([point])).tolist() == [[0, 1, 0.5, 0.25]]
    assert space.decode(np.array([[0.1, 0.2, 0.5, 0.25]]), RNG).tolist() == [point]
    assert space.mutation_rate == pytest.approx([1 / 6, 1 / 6, 1 / 3, 1 / 3])


def test_a_window_narrows_only_vast_variables_and_grows_where_it_is_pressed():
    declared = box([-1e20, 0], [1e20, 1e4])
    window = first_window(declared, np.array([[-1.0, 1], [2, 2]]))
    assert (window.lower.tolist(), window.upper.tolist()) == ([-9, 0], [10, 1e4])
    assert widened(window, declared, np.array([[5.0, 1e4]])).equals(window)
    wider = widened(window, declared, np.array([[10.0, 1e4]]))
    assert (wider.lower.tolist(), wider.upper.tolist()) == ([-9, 0], [50, 1e4])
