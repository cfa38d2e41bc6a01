"""One linear fit for all points."""

import numpy as np
import pytest
from helpers import Disc, proposer, started
from pymoo.problems.functional import FunctionalProblem
from scipy.linalg import cho_factor
from threadpoolctl import threadpool_info, threadpool_limits

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._optimiser.moves.descent import Descent
from pymoo_dualpso._optimiser.slopes import shared_fit
from pymoo_dualpso._optimiser.slopes.shared_fit import downhill_together, nearest_within, shared_slopes


@pytest.mark.parametrize(("n_points", "least_cosine"), [(600, 0.99), (60, 0.6)])
def test_the_fit_finds_slopes_from_more_or_fewer_points_than_variables(n_points, least_cosine):
    rng = np.random.default_rng(0)
    U, J = rng.random((n_points, 100)), rng.normal(size=(2, 100)) * [[1], [1e9]]
    fitted = shared_slopes(U, U @ J.T + 5)
    assert ((fitted * J).sum(axis=1) / np.linalg.norm(fitted, axis=1) / np.linalg.norm(J, axis=1) > least_cosine).all()


def test_the_fit_sees_through_steps_and_missing_values():
    rng = np.random.default_rng(0)
    U, weights = rng.random((600, 50)), rng.normal(size=50)
    y = np.where(rng.random(600) < 0.1, np.nan, (U > 0.5) @ weights)
    fitted = shared_slopes(U, np.column_stack([y, np.full(600, np.nan)]))
    assert np.corrcoef(fitted[0], weights)[0, 1] > 0.95
    assert not fitted[1].any()


def test_points_that_all_lie_in_one_place_give_no_step():
    U, rng = np.full((5, 70), 0.5), np.random.default_rng(0)
    assert not downhill_together(shared_slopes(U, rng.random((5, 2))), U, 3, rng).any()


def test_a_downhill_step_lowers_two_objectives_that_do_not_conflict():
    rng = np.random.default_rng(0)
    J = np.eye(2, 70) * [[1], [1e6]]
    assert (downhill_together(J, rng.random((50, 70)), 20, rng) @ J.T < 0).all()


def test_the_projection_meets_a_constraint_although_many_variables_meet_their_bounds():
    """The nearest point with a sum of at most 25 lowers all variables alike, until they reach 0."""
    start = np.linspace(0, 1, 200)[None]
    nearest = nearest_within(start, start, start.sum(axis=1, keepdims=True) - 25, np.ones((1, 200))).clip(0, 1)
    np.testing.assert_allclose(nearest, (start - 0.5).clip(0), atol=0.005)


def test_a_costly_fit_is_made_for_all_particles_or_for_none():
    slopes = proposer(started(DualityMOPSO(100), Disc(n_var=1000), n_gen=6)).context.slopes
    rng = np.random.default_rng(0)
    assert {slopes.n_affordable(100, rng) for _ in range(30)} == {0, 100}


def test_a_short_step_changes_some_discrete_variables():
    worth = np.random.default_rng(0).random((200, 2))
    problem = FunctionalProblem(200, [lambda x, i=i: x @ (worth[:, i] - 0.5) for i in (0, 1)], xl=0, xu=1, vtype=int)
    context = proposer(started(DualityMOPSO(100), problem, n_gen=4)).context
    starts = context.swarms.survivors.points
    assert Descent().is_usable(context)
    U = context.slopes.step(starts.U, starts.individuals, np.ones(len(starts), dtype=bool), context.rng)
    assert (np.rint(U.clip(0, 1)) != starts.U).any(axis=1).mean() > 0.9


def test_the_fit_uses_one_thread(monkeypatch):
    seen = set()

    def factor(*args, **kwargs):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return cho_factor(*args, **kwargs)

    monkeypatch.setattr(shared_fit, "cho_factor", factor)
    with threadpool_limits(2):
        shared_slopes(np.eye(5), np.eye(5))
    assert seen == {1}
