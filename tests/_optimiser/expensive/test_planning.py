"""Picking among candidates, sharing a batch, and what the models learn from."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from helpers import CUBE, Disc, batch, search_after, settings
from pymoo.core.variable import Binary, Choice, Real
from pymoo.optimize import minimize
from scipy.spatial.distance import pdist

from pymoo_dualpso import DualityMOPSO, NamedProblem, record, suggest
from pymoo_dualpso._optimiser.adapters.variables import space_of
from pymoo_dualpso._optimiser.expensive import acquisition, candidates, noise, training
from pymoo_dualpso._optimiser.expensive.model_search import CHECK, MODELS, Domain, ModelSearch
from pymoo_dualpso._optimiser.expensive.training import TrainingSet, best_positions
from pymoo_dualpso._optimiser.surrogates.surrogate import Forecast

FRONT = np.array([[0.0, 1], [1, 0]])
RNG = np.random.default_rng(0)


def picks(F, chance=1, n=2, n_pending=0, front=FRONT):
    forecast = Forecast(np.array([F], dtype=float), np.log(np.broadcast_to(chance, (1, len(F)))))
    return acquisition.best(forecast, n_pending, front, front, n, np.random.default_rng(0))


def test_a_batch_holds_no_two_points_for_one_gap_and_none_without_a_gain():
    assert picks([[0.5, 0.5], [0.51, 0.5], [0.2, 0.8], [2, 2]], n=4) == [0, 2]


def test_a_point_that_is_pending_fills_its_gap():
    assert picks([[0.5, 0.5], [0.49, 0.5], [0.2, 0.8]], n=1, n_pending=1) == [2]


def test_a_candidate_that_would_all_but_repeat_a_pending_one_is_passed_over():
    assert picks([[0.5, 0.5], [0.4999, 0.5]], n=1, n_pending=1) == []


def test_with_one_objective_a_batch_is_not_one_design_many_times(journal):
    problem = NamedProblem(vars=dict.fromkeys("ab", Real(bounds=(0, 1))), minimize=["y"])
    for _ in range(3):
        designs = suggest(problem, DualityMOPSO.expensive(noisy=True), n=6, journal=journal, seed=1)
        assert pdist([[x["a"], x["b"]] for x in designs]).min() > 0.01
        record(problem, [x | {"y": np.hypot(x["a"] - 0.3, x["b"] - 0.3)} for x in designs], journal=journal)


def test_a_gain_is_weighed_by_its_chance():
    assert [picks([[0.2, 0.2], [0.6, 0.6]], [chance, 0.99], 1) for chance in (0.5, 0.2)] == [[0], [1]]


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_the_first_pick_adds_nearly_the_most_hypervolume(n_obj):
    front, F = np.eye(n_obj), np.random.default_rng(0).dirichlet(np.ones(n_obj), 30)
    volumes = np.array([moocore.hypervolume(np.vstack([front, f]), ref=np.full(n_obj, 1.15)) for f in F])
    gains = volumes - moocore.hypervolume(front, ref=np.full(n_obj, 1.15))
    assert gains[picks(F, n=1, front=front)] > 0.9 * gains.max()


def data_of(first):
    return TrainingSet.of(first).data(CUBE, best_positions(search_after(first, DualityMOPSO(10)).swarms))


def test_past_the_limit_the_models_keep_the_best_the_latest_and_a_spread(monkeypatch):
    monkeypatch.setattr(training, "_LEAST_LIMIT", 60)
    U = RNG.random((500, 3))
    kept = {tuple(u) for u in data_of(batch(U, U[:, :1], -U[:, 1:])).U}
    assert len(kept) == 60
    assert kept >= {tuple(u) for u in [*U[U[:, 0].argsort()[:10]], *U[-15:]]}


def test_a_placeholder_is_no_value_and_marks_a_failure():
    U = RNG.random((20, 3))
    Y = data_of(batch(U, np.vstack([[1e20], U[1:, :1]]), -U[:, 1:2])).Y
    assert np.isnan(Y[0, 0])
    assert Y[:, -1].tolist() == [1] + [-1] * 19


@pytest.mark.parametrize(("top", "n_marked"), [([40_960], 0), ([40_960] * 2, 2), ([1e10], 1)])
def test_a_large_value_that_occurs_once_is_real_unless_it_is_absurd(top, n_marked):
    U = np.random.default_rng(0).random((12, 3))
    Y = data_of(batch(U, U[:, :1], np.append(top, 10 * U[len(top) :, 1])[:, None])).Y
    assert (np.isnan(Y[:, 1]).sum(), (Y[:, -1] > 0).sum()) == (n_marked, n_marked)


def test_a_step_around_a_design_often_changes_a_choice_or_a_switch():
    variables = {"x": Real(bounds=(0, 1)), "metal": Choice(options=list("abcd")), "is_hollow": Binary()}
    space, rng = space_of(SimpleNamespace(vars=variables), "mixed"), np.random.default_rng(0)
    start = np.array([{"x": 0.5, "metal": "b", "is_hollow": True}] * 2000)
    steps = space.decode(candidates.around(space.encode(start), space, rng), rng)
    for name, value in [("metal", "a"), ("metal", "c"), ("metal", "d"), ("is_hollow", False)]:
        assert 0.03 < np.mean([x[name] == value for x in steps]) < 0.25


@pytest.mark.filterwarnings("ignore:No feasible point")
@pytest.mark.slow
def test_while_nothing_is_feasible_the_picks_keep_away_from_where_evaluations_fail():
    def hostile(x, out):
        """Nothing is feasible, and the best objectives lie where the problem returns NaN."""
        out["F"] = np.where(x[:, :1] + x[:, 1:2] < 0.8, np.nan, x[:, :2])
        out["G"] = np.where(np.isnan(out["F"][:, :1]), np.nan, 1 + x[:, 2:])

    runs = [minimize(Disc(hostile), DualityMOPSO.expensive(), ("n_gen", 14), seed=seed).algorithm for seed in range(4)]
    picked = np.vstack(
        [np.array(a.problem.seen)[np.array(a._dualpso_run.planner.models.origins) == MODELS] for a in runs]
    )
    assert len(picked) > 20
    assert np.mean(picked[:, :2].sum(axis=1) < 0.8) < 0.25  # That region is 32% of the space.


def test_a_constraint_that_stops_at_zero_is_continued():
    U = RNG.random((30, 3))
    g = U[:, 1:2] - 0.4
    assert data_of(batch(U, U[:, :1], g.clip(0))).Y[:, 1:2] == pytest.approx(g, abs=1e-3)


def test_the_best_and_the_latest_points_weigh_ten_times():
    U = np.linspace(0, 1, 40)[:, None] * np.ones(3)
    assert data_of(batch(U, U[:, :1], -U[:, 1:])).weights.tolist() == [10] * 10 + [1] * 18 + [10] * 12


def test_points_far_outside_the_bounds_are_left_out_unless_too_few_remain():
    for n_near, n_kept in [(5, 5), (4, 8)]:
        U = RNG.random((8, 3)) + 9 * (np.arange(8) >= n_near)[:, None]
        assert len(data_of(batch(U, U[:, :1], -U[:, 1:])).U) == n_kept


def test_some_candidates_lie_between_a_real_point_and_a_find():
    real = search_after(batch(np.full((1, 3), 0.2), [[0, 0]], [[-1]]), DualityMOPSO(10)).swarms
    between = candidates.candidates(real, np.full((30, 3), 0.6), CUBE, RNG)[30:60]
    assert 0.2 <= between.min() < 0.3 < 0.5 < between.max() <= 0.6


def test_the_predictions_of_earlier_points_can_be_looked_up():
    problem = candidates._ModelProblem(
        SimpleNamespace(predict=lambda U, _: (U[:, :2], U[:, 2:], U[:, :0])), CUBE, 0, []
    )
    for points in [problem.evaluate(RNG.random((5, 3))) for _ in range(2)]:
        assert np.array_equal(problem.values(points.individuals), points.U)


@pytest.mark.parametrize(("relative_noise", "n"), [(0.1, 1), (0, 0)])
def test_the_check_for_noise_stays_inside_the_bounds(relative_noise, n):
    models = SimpleNamespace(data=SimpleNamespace(space=CUBE), relative_noise=relative_noise)
    parents = np.array([[0, 1, 1], [1, 0.5, 0]])
    assert ((noise.point_to_check_noise(models, parents) - parents[1]) != 0).tolist() == [[False, True, False]] * n


def test_the_check_for_noise_takes_one_place_of_the_batch(monkeypatch):
    monkeypatch.setattr(noise, "point_to_check_noise", lambda _, parents: parents[:1])
    U, models = np.random.default_rng(0).random((24, 3)), ModelSearch()
    first = batch(U, np.column_stack([U[:, 0], 1 - U[:, 0] + U[:, 1]]), U[:, 2:] - 0.9)
    swarms = search_after(first, DualityMOPSO(10)).swarms
    models.learn(first, np.full(24, MODELS))
    domain = Domain(CUBE, U[:0], lambda U: U, None)
    plan = models.plan(4, domain, swarms, settings(DualityMOPSO.expensive(10)), np.random.default_rng(0))
    assert (len(plan[CHECK]), sum(map(len, plan.values()))) == (1, 4)


def test_a_check_for_noise_that_is_replayed_from_a_journal_is_not_made_again():
    first, models = batch(RNG.random((2, 3)), [[0, 3], [3, 0]], -np.ones((2, 1))), ModelSearch()
    models.learn(first, np.array([MODELS, CHECK]))
    assert models.has_checked


@pytest.mark.parametrize(("change", "is_noise"), [(3e-9, False), (1e-3, True)])
def test_the_slope_of_a_narrow_band_that_most_results_meet_is_no_noise(change, is_noise):
    known = np.append(np.linspace(0.1, 1, 10), np.linspace(0, 1e-7, 60))[:, None] - 1e-4
    assert noise.differ(known, known[-1:], known[-1:] + change, np.zeros(1)) == is_noise


@pytest.mark.parametrize(
    ("row", "change", "is_noise"), [(-1, 2e4, False), (-1, 1e8, True), (0, 0.01, True)], ids=["slope", "noise", "aside"]
)
def test_the_slope_beside_a_pole_is_no_noise(row, change, is_noise):
    known = np.append(np.linspace(-1, 1, 60), -6e9)[:, None]
    assert noise.differ(known, known[[row]], known[[row]] + change, np.zeros(1)) == is_noise


def test_the_search_on_the_models_spares_no_end_that_adds_next_to_no_volume():
    def predict(U, caution):
        F = U / U.sum(axis=1, keepdims=True).clip(1e-9)
        F[(U == lone).all(axis=1)] = [-1e-9, 1, 1]
        return F, np.zeros((len(U), 0)), np.zeros((len(U), 0))

    rng, lone, algorithm = np.random.default_rng(0), np.full((1, 3), 0.4321), DualityMOPSO(10)
    real = search_after(batch(rng.random((4, 3)), rng.random((4, 3)), -np.ones((4, 1))), algorithm).swarms
    surrogate = SimpleNamespace(predict=predict, data=SimpleNamespace(space=CUBE))
    front = candidates.search_models(surrogate, real, lone, settings(algorithm), rng).survivors.front
    assert front.F.min() >= 0
