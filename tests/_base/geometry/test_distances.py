"""Neighbours, ranges and crowding."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pymoo_dualpso._base.geometry.neighbours import nearest
from pymoo_dualpso._base.geometry.scaling import extent, normalised
from pymoo_dualpso._base.geometry.truncation import crowding


@pytest.mark.parametrize(("n", "d"), [(10, 2), (400, 2), (1200, 9)])
def test_nearest_neighbours(n, d):
    a, b = np.random.default_rng(0).random((2, n, d))
    assert (np.sort(nearest(a, b, 3)) == np.sort(cdist(a, b).argsort()[:, :3])).all()


def test_placeholders_do_not_count_toward_a_range():
    F = np.array([[0, 5], [1, 5], [2, 5], [4, 5], [1e20, 5], [1e20, 5]])
    assert extent(F)[1].tolist() == [4, 1]
    assert normalised(F)[:, 0].tolist() == [0, 0.25, 0.5, 1, 2, 2]


def test_crowding_distance():
    assert crowding(np.array([[0.0, 10], [2, 8], [3, 6], [7, 2], [10, 0]])) == pytest.approx(
        [np.inf, 0.7, 1.1, 1.3, np.inf]
    )
