"""Dominance, against naive versions."""

from unittest import mock

import moocore
import numpy as np
import pytest
from helpers import naive_front, rows, tables
from hypothesis import given
from hypothesis import strategies as st

from pymoo_dualpso._base.geometry.dominance import dominated_by, dominates, gain, non_dominated, ranks, strength


@given(tables, st.integers(0, 25))
def test_dominated_by(table, split):
    F, others = table[:split], table[split:]
    expected = [any((b <= a).all() and (b < a).any() for b in others) for a in F]
    assert dominated_by(F, others).tolist() == expected


@given(tables)
def test_ranks_peel_off_fronts(F):
    rank = ranks(F)
    for level in range(rank.max() + 1):
        assert rows(F[rank == level]) == naive_front(F[rank >= level])


@pytest.mark.parametrize("n_obj", [2, 3])
def test_gain_is_the_distance_from_being_dominated(n_obj):
    F, front = np.random.default_rng(0).random((2, 30, n_obj))
    front /= front.sum(axis=1, keepdims=True)
    expected = ((front - F[:, None]) / np.ptp(front, axis=0)).max(axis=2).min(axis=1)
    assert gain(F, front) == pytest.approx(expected)


@given(tables)
def test_dominates_row_by_row(A):
    B = A[::-1]
    assert dominates(A, B).tolist() == [(a <= b).all() and (a < b).any() for a, b in zip(A, B, strict=True)]


def test_strength_counts_the_dominated():
    assert strength(np.array([[0.0, 0], [1, 2], [2, 1], [3, 3]])).tolist() == [3, 1, 1, 0]


@given(tables)
def test_infinite_values_rank_like_any_other_and_never_reach_moocore(F):
    def finite_only(values):
        assert np.abs(values).max() < np.finfo(float).max
        return pareto_rank(values)

    extreme = np.array([-np.inf, -np.finfo(float).max, 0, np.finfo(float).max, np.inf])[F.astype(int)]
    pareto_rank = moocore.pareto_rank
    with mock.patch.object(moocore, "pareto_rank", finite_only):
        assert ranks(extreme).tolist() == ranks(F).tolist()
        assert rows(extreme[non_dominated(extreme)]) == naive_front(extreme)
