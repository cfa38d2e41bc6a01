"""Dominance, truncation and the repositories, against naive versions."""

import moocore
import numpy as np
import pytest
from helpers import naive_front, points
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist

from pymoo_dualpso import _pareto, _truncation
from pymoo_dualpso._neighbours import nearest
from pymoo_dualpso._pool import refill
from pymoo_dualpso.operators import CrowdingUpdate, HypervolumeUpdate, ScoutUpdate, ViolationUpdate

tables = arrays(float, st.tuples(st.integers(1, 25), st.sampled_from([1, 2, 3, 5, 40])), elements=st.integers(0, 4))
sizes, seeds = st.integers(1, 12), st.integers(0, 1000)


def rows(F):
    return {tuple(row) for row in F.tolist()}


def violations(n, seed):
    return np.random.default_rng(seed).choice([0, 0, 0, 1, 2], (n, 2))


@given(tables, st.integers(0, 25))
def test_dominated_by(table, split):
    F, others = table[:split], table[split:]
    expected = [any((b <= a).all() and (b < a).any() for b in others) for a in F]
    assert _pareto.dominated_by(F, others).tolist() == expected


@given(tables)
def test_ranks_peel_off_fronts(F):
    rank = _pareto.ranks(F)
    for level in range(rank.max() + 1):
        assert rows(F[rank == level]) == naive_front(F[rank >= level])


@given(tables, sizes, seeds, st.sampled_from([CrowdingUpdate(), HypervolumeUpdate()]))
def test_r_f_is_the_feasible_front_cut_to_capacity(F, capacity, seed, update):
    candidates, before = points(F, violations(len(F), seed)), F.copy()
    pool = refill(candidates, candidates[:0], update, capacity, 12, None)
    front = naive_front(F[candidates.feasible])
    assert rows(pool.front.F) <= front
    assert pool.n_front == len(rows(pool.front.F)) == min(capacity, len(front))
    assert len(set(pool.points.serial)) == len(pool.points) == min(len(F), 12)
    assert pool.points.feasible.tolist() == sorted(pool.points.feasible, reverse=True)
    assert (np.diff(pool.rank) >= 0).all()
    assert (before == candidates.F).all()


@given(tables, sizes)
def test_the_papers_r_i_is_the_front_of_the_violations(V, capacity):
    kept = ViolationUpdate().do(points(np.zeros((len(V), 2)), V), capacity, front=None, random_state=None)
    assert rows(V[kept]) <= naive_front(V)
    assert len(kept) == min(capacity, len(naive_front(V)))


@given(tables, sizes, seeds)
def test_scouts_are_the_points_that_the_front_does_not_dominate(table, capacity, seed):
    front, F = table[:2], table[2:]
    open_ = [i for i, f in enumerate(F) if not any((b <= f).all() and (b < f).any() for b in front)]
    kept = ScoutUpdate().do(points(F, violations(len(F), seed) + 1), capacity, front=points(front), random_state=None)
    assert set(kept) <= set(open_)
    assert len(set(kept)) == len(kept) == min(capacity, len(open_))


@given(seeds, st.integers(2, 30))
def test_two_objectives_lose_the_least_area_one_point_at_a_time(seed, size):
    x, y = np.sort(np.random.default_rng(seed).random((2, 40)))
    F, kept = np.column_stack([x, -y]), list(range(40))
    while len(kept) > size:
        del kept[1 + moocore.hv_contributions(F[kept], ref=[9, 9])[1:-1].argmin()]
    assert sorted(_truncation.by_hypervolume(F, size)) == kept


@pytest.mark.parametrize("n_obj", [2, 3, 5, 15])
@pytest.mark.parametrize("n", [30, 1500])
def test_truncation_drops_near_twins_first(n_obj, n):
    F = np.abs(np.random.default_rng(0).normal(size=(n, n_obj)))
    F = np.vstack([F, F * (1 + 1e-9 * np.arange(n_obj))])
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    for kept in (_truncation.by_hypervolume(F, n), _truncation.by_rank_and_cell(F, np.zeros(2 * n), n)):
        assert len(set(kept % n)) >= 0.8 * n


@pytest.mark.parametrize(("n", "d"), [(10, 2), (400, 2), (1200, 9)])
def test_nearest_neighbours(n, d):
    a, b = np.random.default_rng(0).random((2, n, d))
    assert (np.sort(nearest(a, b, 3)) == np.sort(cdist(a, b).argsort()[:, :3])).all()


def test_a_front_that_has_collapsed_to_rounding_noise_takes_new_points():
    noise = np.random.default_rng(0).dirichlet([1, 1, 1], 50) * [1e-17, 1e-17, 1e-3] + [0, 0, 1]
    new = np.array([[0.5, 0.5, 0.7], [0.2, 0.7, 0.6], [0.7, 0.2, 0.65]])
    assert 50 in _truncation.by_hypervolume(np.vstack([noise, new[:1]]), 40)
    assert {50, 51, 52} <= set(_truncation.by_hypervolume(np.vstack([noise, new]), 40))


def test_placeholders_do_not_count_toward_a_range():
    F = np.array([[0, 5], [1, 5], [2, 5], [4, 5], [1e20, 5], [1e20, 5]])
    assert _pareto.extent(F)[1].tolist() == [4, 1]
    assert _pareto.normalised(F)[:, 0].tolist() == [0, 0.25, 0.5, 1, 2, 2]
