"""Failing simulators, bad bounds and problems without a solution."""

import numpy as np
import pytest
from helpers import Disc, evaluated, impossible, run, started, volumes
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize

from pymoo_dualpso import DualityMOPSO, explain


def failing(key, value, where=lambda x: x[:, 2] > 0.5):
    def change(x, out):
        out[key][where(x)] = value

    return change


@pytest.mark.parametrize(("key", "value"), [("F", np.nan), ("F", np.inf), ("F", -np.inf), ("G", np.nan)])
def test_failed_evaluations_are_counted_and_never_used(ours, key, value):
    def fails(x):
        return (x[:, 0] < 0.3) & ((x[:, :2] ** 2).sum(axis=1) >= 0.5)

    def check(a):
        n_usable = (~fails(np.array(problem.seen))).sum()  # As in NSGA2, failures fill the places that are left in pop.
        for pop in (a.pop[:n_usable], a.opt, a.feasible_swarm, a.infeasible_swarm, a.infeasible_repository):
            assert len(pop) == 0 or not fails(pop.get("X")).any()
        assert np.isfinite(a._dualpso_run.search.swarms.particles.best.F).all()

    problem = Disc(failing(key, value, fails))
    res = run(problem, ours(20), 20, callback=check)
    assert len(res.pop) == 20
    assert explain(res).n_failed == fails(np.array(problem.seen)).sum() > 0
    assert len(problem.seen) == 400


@pytest.mark.parametrize("options", [{}, {"survival": RankAndCrowding(crowding_func="ce")}], ids=["plain", "survival"])
@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_failed_evaluations_keep_the_population_at_its_size(anyone, options, value):
    def change(x, out):
        out["F"][x[:, 2] > 0.2], out["G"][x[:, 2] > 0.2] = value, np.inf

    res = run(Disc(change), anyone(20, **options), 3, save_history=True)
    assert [len(entry.pop) for entry in res.history] == [20, 20, 20]
    assert not np.isfinite(res.history[0].pop.get("F")).all()


def test_an_infinite_constraint_is_just_infeasible(ours):
    res = run(Disc(failing("G", np.inf)), ours(20), 20, save_history=True)
    assert explain(res).n_failed == 0
    assert np.isinf(res.history[0].infeasible_swarm.get("G")).any()
    assert (res.G <= 0).all()


@pytest.mark.parametrize("placeholder", [1e20, 1e300])
def test_placeholder_objectives_distort_nothing(ours, placeholder):
    spoilt, clean = (
        [run(Disc(change), ours(40), 30, seed).F for seed in range(3)] for change in (failing("F", placeholder), None)
    )
    scores = volumes(*spoilt, *clean)
    assert np.median(scores[:3]) > np.median(scores[3:]) - 0.05


@pytest.mark.parametrize("generations", [{1}, {1, 2, 3}, {4}])
def test_whole_failed_generations_are_survived(ours, generations):
    def change(x, out):
        for key in "FG":
            out[key] *= np.nan if len(problem.seen) // 20 in generations else 1

    problem = Disc(change)
    res = minimize(
        problem, ours(20), seed=1, verbose=True, callback=lambda a: a.n_gen > 9 and a.termination.terminate()
    )
    assert explain(res).n_failed == 20 * len(generations)
    assert len(res.pop) == 20
    assert np.isfinite(res.F).all()


@pytest.mark.slow
def test_a_simulator_that_always_fails(ours):
    with pytest.warns(UserWarning, match="All of them failed"):
        res = minimize(
            Disc(failing("F", np.nan, lambda x: slice(None)), n_ieq_constr=0), ours(5), return_least_infeasible=True
        )
    assert res.X is None
    assert "First failed evaluations" in str(explain(res))


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("generation", [1, 5])
def test_the_run_goes_on_after_an_exception(ours, error, generation):
    def crash(x, out):
        if len(problem.seen) == 20 * generation:
            raise error

    problem, algorithm = Disc(crash), ours(20)
    with pytest.raises(error):
        run(problem, algorithm, copy_algorithm=False)
    so_far = algorithm.result().X
    assert so_far is None if generation == 1 else np.array_equal(so_far, run(Disc(), ours(20), 4).X)
    res = minimize(problem, algorithm, copy_algorithm=False)
    assert res.algorithm.evaluator.n_eval == 200
    assert len(res.pop) == 20


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"xu": None}, r"x\[0\] has no upper bound"),
        ({"xl": np.array([0, None, 0])}, r"x\[1\] has no lower bound"),
        ({"xu": np.array([1, 1, np.inf])}, r"x\[2\] has an infinite upper bound"),
        ({"xl": np.array([0, 2, 0])}, r"x\[1\] has reversed bounds"),
        ({"xl": np.zeros(2)}, "xl has 2 entries for n_var=3"),
    ],
)
def test_bad_bounds_name_the_variable(ours, bounds, message):
    with pytest.raises(ValueError, match=message):
        run(problem := Disc(**bounds), ours(10))
    assert problem.seen == []


def test_a_sample_of_the_wrong_width_is_refused(ours):
    with pytest.raises(ValueError, match="has 2 variables, but the problem has n_var=3"):
        run(Disc(), ours(10, sampling=np.zeros((10, 2))))


@pytest.mark.filterwarnings("ignore:No feasible point")
def test_without_a_feasible_point_x_is_none(anyone):
    res = run(Disc(impossible, n_ieq_constr=3), anyone(20))
    assert res.X is None
    assert len(res.algorithm.opt) == 1
    least = run(Disc(impossible, n_ieq_constr=3), anyone(20), return_least_infeasible=True)
    assert least.X.shape == (1, 3)
    assert least.CV.item() == pytest.approx(0.4)


def test_one_warning_names_the_constraints_in_the_way(ours):
    with pytest.warns(UserWarning, match=r"Never met together: G\[0\] and G\[1\]\..*explain") as caught:
        run(Disc(impossible, n_ieq_constr=3), ours(20)).algorithm.result()
    assert len(caught) == 1
    with pytest.warns(UserWarning, match=r"Never met: H\[0\]"):
        run(Disc(lambda x, out: out.update(H=x[:, 0] + 1), n_eq_constr=1), ours(20))


def gated(missing, n_constr=1):
    """Only points in a small ball get their objectives, and the second constraint if there is one."""

    def change(x, out):
        gate = ((x[:, 1:] - 0.6) ** 2).sum(axis=1) - 0.05
        out["G"] = np.column_stack([gate, np.where(gate > 0, missing, 0.2 - x[:, 0])])[:, :n_constr]
        out["F"] = np.where(gate[:, None] > 0, missing, np.column_stack([x[:, 0], x[:, 1] - x[:, 0]]))

    return Disc(change, n_var=12, n_ieq_constr=n_constr)


@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_objectives_that_are_skipped_where_a_constraint_fails(breeder, missing):
    res = run(gated(missing), breeder(40), 50)
    assert len(res.F) > 5
    assert np.isfinite(res.F).all()


@pytest.mark.parametrize("missing", [np.nan, np.inf])
@pytest.mark.parametrize("n_constr", [1, 2])
@pytest.mark.slow
def test_a_point_with_skipped_values_is_infeasible_and_not_failed(missing, n_constr):
    res = minimize(problem := gated(missing, n_constr), DualityMOPSO(40), seed=1, verbose=True)
    report = explain(res)
    assert np.ptp(res.F[:, 0]) > 0.7
    assert report.n_failed == 0
    assert report.constraints[0].met == (((np.array(problem.seen)[:, 1:] - 0.6) ** 2).sum(axis=1) <= 0.05).mean()


@pytest.mark.parametrize("first", [([np.inf] * 2, [-1]), ([np.nan] * 2, [np.nan]), ([np.inf] * 2, [1e-9])], ids=str)
@pytest.mark.parametrize("n_gen", [1, 3])
def test_a_point_that_is_retried_enters_the_front(ours, first, n_gen):
    algorithm = started(ours(20), n_gen=n_gen)
    retried = Population.new(X=np.array([[0.5, 0.5000001, 0]]), F=np.array(first[:1]), G=np.array(first[1:]))
    algorithm.tell(retried)
    algorithm.tell(evaluated(algorithm, retried))
    assert list(algorithm.opt).count(retried[0]) == list(algorithm.pop).count(retried[0]) == 1
    assert retried[0].CV == 0


@pytest.mark.parametrize("step", ["swarms.swarms.refill", "run.link.write_ranks", "search.history.History.add"])
@pytest.mark.parametrize("n_gen", [0, 3])
def test_ctrl_c_inside_advance(ours, monkeypatch, step, n_gen):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    algorithm = started(ours(20), n_gen=n_gen)
    with monkeypatch.context() as patch:
        patch.setattr(f"pymoo_dualpso._optimiser.{step}", interrupt)
        with pytest.raises(KeyboardInterrupt):
            algorithm.next()
    assert algorithm.result().X is not None or n_gen == 0
    algorithm.next()
    assert algorithm.result().G.max() <= 0


def test_a_survival_keeps_the_whole_first_sample_although_half_of_it_fails(breeder):
    algorithm = breeder(10, sampling=np.random.default_rng(0).random((30, 3)), survival=RankAndCrowding())
    assert len(run(Disc(lambda x, out: [failing(key, np.inf)(x, out) for key in "FG"]), algorithm, 1).pop) == 30
