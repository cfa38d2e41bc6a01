"""What a move earns for a new point."""

import numpy as np
import pytest
from helpers import batch, search_after, settings

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._optimiser.search.origins import Assignments

FIRST = [[0, 4], [2, 2], [4, 0], [5, 5]]


def success_after(F, size=10):
    """The record of success, after move i has made the point with the objectives ``F[i]``."""
    algorithm, rng, n = DualityMOPSO(size), np.random.default_rng(0), len(F)
    search = search_after(batch(rng.random((4, 3)), FIRST, -np.ones((4, 1))), algorithm)
    origins = Assignments(np.arange(n), np.arange(n), np.zeros(n, dtype=bool)).origins
    search.absorb(batch(rng.random((n, 3)), F, -np.ones((n, 1))), origins, settings(algorithm), rng)
    return search.success, search.swarms.survivors.points.F.tolist()


def test_a_longer_step_past_the_front_earns_more():
    success, _ = success_after([[1, 1.6], [3.9, 0], [3, 3]])
    assert success.credit[0, :3] == pytest.approx([0.2 + 0.8 * 20 / 11, 0.2 + 0.8 * 2 / 11, 0.2])


def test_a_point_that_repeats_known_objectives_earns_nothing_and_counts_as_a_sign_of_steps():
    success, _ = success_after([[2, 2], [3, 3], [3, 3]])
    assert success.credit[0, :3].tolist() == [0, 0.2, 0]
    assert success.repeats == 2
    assert success.shows_steps


def test_a_repeat_of_the_front_does_not_push_a_different_point_out():
    _, survivors = success_after([[2, 2], [0, 4]], size=4)
    assert sorted(survivors) == FIRST


def test_a_point_at_a_known_position_is_no_sign_of_steps():
    algorithm, rng = DualityMOPSO(10), np.random.default_rng(0)
    U, G = rng.random((5, 3)), -np.ones((4, 1))
    search = search_after(batch(U[:4], FIRST, G), algorithm)
    origins = Assignments(np.arange(3), np.arange(3), np.zeros(3, dtype=bool)).origins
    search.absorb(batch(U[[1, 4, 4]], [[2, 2], [3, 3], [3, 3]], G[:3]), origins, settings(algorithm), rng)
    assert search.success.credit[0, :3].tolist() == [0, 0.2, 0]
    assert not search.success.shows_steps
