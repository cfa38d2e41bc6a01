"""R_F and the next best points."""

import numpy as np
from helpers import naive_front, points, rows, seeds, sizes, tables
from hypothesis import given
from hypothesis import strategies as st

from pymoo_dualpso._optimiser.swarms.survivors import refill
from pymoo_dualpso.operators import CrowdingUpdate, HypervolumeUpdate


@given(tables, sizes, seeds, st.sampled_from([CrowdingUpdate(), HypervolumeUpdate()]))
def test_r_f_is_the_feasible_front_cut_to_capacity(F, capacity, seed, update):
    candidates, before = points(F, np.random.default_rng(seed).choice([0, 0, 0, 1, 2], (len(F), 2))), F.copy()
    survivors = refill(candidates, candidates[:0], update, capacity, 12, None)
    front = naive_front(F[candidates.feasible])
    assert rows(survivors.front.F) <= front
    assert survivors.n_front == len(rows(survivors.front.F)) == min(capacity, len(front))
    assert len(set(survivors.points.serial)) == len(survivors.points) == min(len(F), 12)
    assert survivors.points.feasible.tolist() == sorted(survivors.points.feasible, reverse=True)
    assert (np.diff(survivors.rank) >= 0).all()
    assert (before == candidates.F).all()


def test_after_the_feasible_points_come_the_least_violating():
    candidates = points([[0, 0]] * 3 + [[5, 5]], V=[[3], [1], [2], [0]])
    assert refill(candidates, candidates[:0], CrowdingUpdate(), 3, 3, None).points.serial.tolist() == [3, 1, 2]
