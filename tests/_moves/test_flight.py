"""The flight."""

import numpy as np
import pytest

from pymoo_dualpso._moves.flight import fly


def test_flight_is_equations_2_and_3():
    r1, r2 = np.random.default_rng(3).random(2)
    x, v, best, leader = (np.array([[value]]) for value in (0.5, 0.1, 0.7, 0.2))
    new = fly(x, v, best, leader, w=0.4, c1=1, c2=2, rng=np.random.default_rng(3))
    assert new.item() == pytest.approx(0.5 + 0.04 + 0.2 * r1 - 0.6 * r2)
