"""Linear models of recent points."""

import numpy as np
import pytest

from pymoo_dualpso._optimiser.slopes.local_fit import LocalFit
from pymoo_dualpso._optimiser.slopes.recent import Recent


def test_the_fit_recovers_a_linear_function():
    rng = np.random.default_rng(0)
    steps, J = rng.normal(size=(3, 11, 4)), rng.normal(size=(3, 2, 4))
    steps[:, 0] = 0
    assert LocalFit(steps).slopes(steps @ J.transpose(0, 2, 1)) == pytest.approx(J)


def test_the_fit_sees_through_absolute_values_and_its_guess_carries_over():
    rng, normals = np.random.default_rng(0), np.array([[1.0, -2, 3], [2, 0, 1]])
    steps = rng.normal(size=(6, 15, 3))
    values = np.full((6, 2), 0.5), np.abs(0.5 + steps @ normals.T)
    guess = LocalFit(steps).unfolded(*values, np.zeros((2, 3)), rng)[2]
    slopes, folded, _ = LocalFit(steps).unfolded(*values, guess, rng)
    assert folded.all()
    assert slopes == pytest.approx(np.tile(normals, (6, 1, 1)), abs=1e-8)


def test_nearer_neighbours_weigh_more():
    steps = np.array([[[0.1], [1.0]]])
    assert 0.1 < LocalFit(steps).slopes(steps**2).item() < 0.15


def test_the_ring_keeps_the_latest_points_without_placeholders():
    recent = Recent.empty(1, 1)
    for value in [*range(1, 400), 1e20]:
        recent.add(np.array([[value]]), np.array([[float(value)]]))
    assert sorted(recent.Y[:, 0]) == list(range(400 - len(recent), 400))
    assert recent.lowest.item() == 1


def test_missing_values_take_no_part_in_the_fit():
    rng = np.random.default_rng(0)
    steps, J = rng.normal(size=(3, 11, 4)), rng.normal(size=(3, 2, 4))
    changes = steps @ J.transpose(0, 2, 1)
    changes[1, :5, 0] = np.nan
    assert LocalFit(steps).slopes(changes) == pytest.approx(J)
