"""Cutting a set of points down to size."""

import moocore
import numpy as np
import pytest
from helpers import seeds
from hypothesis import given
from hypothesis import strategies as st

from pymoo_dualpso._base.geometry import truncation


@given(seeds, st.integers(2, 30))
def test_two_objectives_lose_the_least_area_one_point_at_a_time(seed, size):
    x, y = np.sort(np.random.default_rng(seed).random((2, 40)))
    F, kept = np.column_stack([x, -y]), list(range(40))
    while len(kept) > size:
        del kept[1 + moocore.hv_contributions(F[kept], ref=[9, 9])[1:-1].argmin()]
    assert sorted(truncation.by_hypervolume(F, size)) == kept


@pytest.mark.parametrize("n_obj", [2, 3, 5, 15])
@pytest.mark.parametrize("n", [30, 1500])
def test_truncation_drops_near_twins_first(n_obj, n):
    F = np.abs(np.random.default_rng(0).normal(size=(n, n_obj)))
    F = np.vstack([F, F * (1 + 1e-9 * np.arange(n_obj))])
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    for kept in (truncation.by_hypervolume(F, n), truncation.by_rank_and_cell(F, np.zeros(2 * n), n)):
        assert len(set(kept % n)) >= 0.8 * n


def test_a_front_that_has_collapsed_to_rounding_noise_takes_new_points():
    noise = np.random.default_rng(0).dirichlet([1, 1, 1], 50) * [1e-17, 1e-17, 1e-3] + [0, 0, 1]
    new = np.array([[0.5, 0.5, 0.7], [0.2, 0.7, 0.6], [0.7, 0.2, 0.65]])
    assert 50 in truncation.by_hypervolume(np.vstack([noise, new[:1]]), 40)
    assert {50, 51, 52} <= set(truncation.by_hypervolume(np.vstack([noise, new]), 40))


def test_in_many_objectives_the_point_closest_to_being_dominated_leaves():
    """The last point is hardly ahead of the knee in one objective, and far behind in the others."""
    F = np.vstack([1 - np.eye(4), [0.3, 0.3, 0.3, 0.3], [0.29, 0.6, 0.6, 0.6]])
    assert sorted(truncation.by_hypervolume(F, 5)) == [0, 1, 2, 3, 4]


def test_in_three_objectives_the_least_volume_leaves():
    F = np.vstack([1 - np.eye(3), [0.3, 0.3, 0.3], [0.29, 0.6, 0.6]])
    assert sorted(truncation.by_hypervolume(F, 4)) == [0, 1, 2, 3]


@pytest.mark.parametrize("n_obj", [2, 3, 4, 7])
@pytest.mark.parametrize(("n", "spare"), [(60, 0), (60, 10), (1200, 0), (1200, 30)])
def test_the_best_value_of_each_objective_stays_if_there_is_room_for_them(n_obj, n, spare):
    F = np.abs(np.random.default_rng(0).normal(size=(n, n_obj)))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    kept = truncation.by_hypervolume(F, n_obj + spare)
    assert len(set(kept)) == len(kept) == n_obj + spare
    np.testing.assert_array_equal(F[kept].min(axis=0), F.min(axis=0))


@pytest.mark.parametrize("n_obj", [3, 5])
@pytest.mark.parametrize("n", [20, 1200])
def test_a_front_with_less_room_than_objectives_is_still_cut_to_size(n_obj, n):
    F = np.random.default_rng(0).dirichlet(np.ones(n_obj), n)
    assert [len(truncation.by_hypervolume(F, size)) for size in (1, 2)] == [1, 2]
