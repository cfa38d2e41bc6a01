"""Whole runs of `DualityMOPSO.expensive()`."""

import pickle
from functools import cache

import numpy as np
import pytest
from discrete import KINDS, Knapsack, Stock, Strut
from helpers import Disc, evaluated, started, volumes
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_dualpso import DualityMOPSO, explain
from pymoo_dualpso._commands.benchmarks.awkward_problems import Blend
from pymoo_dualpso._commands.benchmarks.designs import Cantilever, Drive, Pipeline
from pymoo_dualpso._optimiser.adapters.options import MODEL_PARTS

expensive = DualityMOPSO.expensive
pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def spend(problem, n_eval, algorithm=None, seed=1, **options):
    return minimize(problem, algorithm or expensive(), ("n_eval", n_eval), seed=seed, **options)


def distance(res):
    """Of the typical point of a `Disc`'s front from the true one."""
    return np.median(np.linalg.norm(res.X[:, :2], axis=1) - np.sqrt(0.5) + (res.X[:, 2:] ** 2).sum(axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "n_eval"),
    [(get_problem("tnk"), 60), (get_problem("osy"), 80), (Cantilever(), 70), (Pipeline(), 60), (Blend(), 90)],
    ids=lambda value: value if isinstance(value, int) else value.name(),
)
def test_it_beats_the_default_at_twice_the_evaluations(problem, n_eval):
    default = [spend(problem, 2 * n_eval, DualityMOPSO(20), seed).F for seed in range(3)]
    ours, *theirs = volumes(spend(problem, n_eval).F, *default)
    assert ours > max(0.9, np.median(theirs))


@pytest.mark.parametrize(("n_eval", "batch"), [(1, 4), (5, 4), (22, 4), (22, 1), (50, 32)])
def test_the_budget_is_spent_exactly(n_eval, batch):
    res = spend(problem := Disc(), n_eval, expensive(n_offsprings=batch), return_least_infeasible=True)
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen) == explain(res).n_eval == n_eval
    assert {tuple(x) for x in res.pop.get("X")} <= {tuple(x) for x in problem.seen}


@pytest.mark.parametrize(
    "termination",
    [
        DefaultMultiObjectiveTermination(n_max_evals=15),
        TerminateIfAny(*map(get_termination, ("n_gen", "n_eval"), (99, 15))),
    ],
    ids=["default", "any"],
)
def test_a_budget_inside_another_termination(termination):
    minimize(problem := Disc(), expensive(30), termination, seed=1)
    assert len(problem.seen) == 15


def test_without_a_termination_it_stops_at_200_with_a_front_larger_than_the_first_sample():
    sizes = []
    res = minimize(problem := Disc(), expensive(n_offsprings=32), seed=1, callback=lambda a: sizes.append(len(a.off)))
    assert sizes == [9, 32, 32, 32, 32, 32, 31]
    assert len(res.F) > 100
    assert np.array_equal(problem.evaluate(res.X)[0], res.F)


def test_evaluated_points_cost_nothing_and_are_learnt_from():
    radii = []
    for seed in range(5):
        earlier = Evaluator().eval(Disc(), Population.new(X=np.random.default_rng(0).random((30, 3))))
        res = spend(problem := Disc(), 4, expensive(sampling=earlier), seed)
        assert len(problem.seen) == 4
        assert explain(res).n_eval == 34
        radii += np.linalg.norm(problem.evaluate(np.array(problem.seen))[0], axis=1).tolist()
    assert np.median(radii) < 0.71


@pytest.mark.parametrize("n_obj", [1, 3, 10])
def test_any_number_of_objectives(n_obj):
    targets = np.random.default_rng(0).random((n_obj, 2))

    def spread(x, out):
        out["F"] = ((x[:, None, :2] - targets) ** 2).sum(axis=2) + (x[:, 2:] - 0.4) ** 2

    res = spend(Disc(spread, n_obj=n_obj), 40)
    assert np.median(np.abs(np.atleast_2d(res.X)[:, 2] - 0.4)) < 0.03


@pytest.mark.parametrize("folded", [False, True])
def test_an_equality(folded):
    def plane(x, out):
        h = x.sum(axis=1, keepdims=True) - 1.2
        out.update({"G": np.hstack([out["G"], np.abs(h) - 1e-4])} if folded else {"H": h})

    assert len(spend(Disc(plane, n_ieq_constr=1 + folded, n_eq_constr=1 - folded), 50).F) > 10


@pytest.mark.parametrize("problem", [Stock(), Strut(), Knapsack()], ids=lambda problem: problem.name())
def test_discrete_and_mixed_variables(problem):
    res = spend(problem, 80, expensive(n_offsprings=8))
    assert np.allclose(problem.evaluate(res.X)[0], res.F, rtol=1e-12, atol=0)
    assert volumes(res.F, spend(problem, 80, DualityMOPSO(20)).F)[0] > 0.85


def test_a_small_space_is_used_up():
    spend(problem := Disc(xu=2, vtype=int), 100)
    assert len(problem.seen) == len(np.unique(problem.seen, axis=0)) == 27


@pytest.mark.parametrize(("kind", "name"), [("permutation", "permutations"), ("object", "custom objects")])
def test_what_cannot_be_modelled_is_refused_by_name(kind, name):
    problem, options = KINDS[kind]
    with pytest.raises(ValueError, match=f"cannot model {name}"):
        spend(problem(), 20, expensive(**options))


@pytest.mark.slow
@pytest.mark.parametrize("mark", [np.nan, np.inf, 1e20])
def test_it_learns_to_stay_out_of_where_the_simulator_fails(mark):
    def fail(x, out):
        out["F"][x[:, 0] < 0.4] = out["G"][x[:, 0] < 0.4] = mark

    res = spend(problem := Disc(fail), 80)
    assert np.mean([x[0] < 0.4 for x in problem.seen[40:]]) < 0.25  # Half of the front lies there.
    assert distance(res) < 0.01


def test_a_simulator_that_always_fails():
    res = spend(Disc(lambda x, out: out.update(F=np.nan * out["F"], G=np.nan * out["G"])), 20)
    assert explain(res).n_failed == 20


def test_skipped_objectives():
    def skip(x, out):
        out["G"] = ((x[:, 1:] - 0.6) ** 2).sum(axis=1) - 0.02
        out["F"] = np.where(out["G"][:, None] > 0, np.nan, np.column_stack([x[:, 0], x[:, 1] - x[:, 0]]))

    assert len(spend(Disc(skip, n_var=6), 60).F) > 10


@pytest.mark.parametrize("is_declared", [False, True])
def test_noise(is_declared):
    rng = np.random.default_rng(0)

    def noisy(x, out):
        out["F"] = out["F"] * rng.normal(1, 0.01, out["F"].shape)
        out["G"] = out["G"] + rng.normal(0, 0.005, out["G"].shape)

    res = spend(Disc(noisy), 60, expensive(noisy=is_declared))
    assert distance(res) < 0.02
    assert all(("F_std" in member.data) == is_declared for member in res.opt)


def test_more_constraints_than_are_modelled():
    problem = Disc(lambda x, out: out.update(G=out["G"] - np.linspace(1, 0, 200)), n_ieq_constr=200)
    assert distance(spend(problem, 30)) < 0.01


def test_a_repair_binds_every_point():
    class Pin(Repair):
        def _do(self, problem, X, **kwargs):
            return np.column_stack([X[:, :2], np.zeros(len(X))])

    assert distance(spend(problem := Disc(), 30, expensive(repair=Pin()))) < 0.01
    assert {x[2] for x in problem.seen} == {0}


@pytest.mark.parametrize("n_gen", [0, 3])
def test_points_that_are_still_running_are_allowed_for(n_gen):
    algorithm = started(expensive(n_offsprings=2), n_gen=n_gen)
    X = np.vstack([algorithm.ask().get("X") for _ in range(4)])
    assert (np.linalg.norm(X[:, None] - X, axis=2) + np.eye(len(X))).min() > 0.02


def test_ask_and_tell_keep_to_the_budget_without_pymoos_count():
    algorithm, pending, told = expensive().setup(problem := Disc(), termination=("n_eval", 30), seed=1), [], 0
    while algorithm.has_next():
        asked = algorithm.ask() if len(pending) < 6 else None
        pending += [] if asked is None else list(asked)
        x = pending.pop(0).X
        algorithm.tell(Evaluator().eval(problem, Population.new(X=x[None])))
        told += 1
    assert (told, pending) == (30, [])


def test_seeds_and_checkpoints():
    algorithm = expensive().setup(get_problem("tnk"), termination=NoTermination(), seed=1)
    for _ in range(5):
        algorithm.next()
    pop = algorithm.ask()
    data = pickle.dumps(algorithm)
    resumed = pickle.loads(data)
    for each, told in ((resumed, pop.get("X")), (algorithm, pop)):
        each.tell(evaluated(each, told))
        each.next()
    assert b"pymoo_dualpso._" not in data
    assert np.array_equal(resumed.off.get("X"), algorithm.off.get("X"))
    assert np.array_equal(started(expensive(), get_problem("tnk"), 7).off.get("X"), algorithm.off.get("X"))


def test_the_models_follow_a_moved_constraint_and_moved_bounds():
    def edit(algorithm):
        if algorithm.n_gen == 4:
            problem.change = lambda x, out: out.update(G=out["G"] + 0.3)
            algorithm.evaluator.eval(problem, algorithm.pop, skip_already_evaluated=False, count_evals=False)
            algorithm.pop.set("CV", None)
            problem.xu[0] = 0.7

    res = spend(problem := Disc(), 50, callback=edit, save_history=True)
    latest = np.array(problem.seen[-20:])
    assert latest[:, 0].max() < 0.7
    assert np.median(np.linalg.norm(res.F, axis=1)) == pytest.approx(np.sqrt(0.8), abs=0.01)


@cache
def parts_used(without):
    """The parts that have left their own trace in a run on a problem that calls for all of them."""

    def awkward(x, out):
        f = np.exp(3 * x[:, :2]) + 9 * (x[:, 2:] > 0.5)
        G = [np.sin(f[:, 0] / 3), np.abs(x.sum(axis=1) - 1.5) - 0.1, np.exp(9 * x[:, 1] - 8) - 1]
        out.update(F=f, G=np.column_stack(G))

    res = spend(Disc(awkward, n_ieq_constr=3), 44, expensive(without=without))
    models = res.algorithm._dualpso_run.planner.models
    tuned, specs = {name.split()[1] for name in models.fitter.tuned}, models.fitter.specs.values()
    traces = {
        "logarithms": any(
            spec.inputs == "log" or spec.transform.kind != "plain" for spec in specs if not spec.is_folded
        ),
        "tuning": tuned & {"plain", "log"},
        "chaining": "chained" in tuned,
        "unfolding": "folded" in tuned,
        "jumps": models.fitter.jumps,
    }
    return {name for name, trace in traces.items() if trace}


@pytest.mark.parametrize("name", MODEL_PARTS)
@pytest.mark.slow
def test_each_part_can_be_switched_off(name):
    assert name in parts_used(()) - parts_used((name,))


def test_the_names_of_deleted_parts_are_accepted_and_change_nothing():
    seen = [
        spend(Disc(), 16, expensive(without=off)).problem.seen
        for off in ((), ("ridges", "ensemble", "leaps", "ordinary_moves"))
    ]
    assert np.array_equal(*seen)


def test_the_first_sample_holds_the_middle_and_two_corners():
    spend(problem := Disc(n_var=20), 50, callback=lambda algorithm: algorithm.termination.terminate())
    assert np.array(problem.seen[:3]) == pytest.approx(np.array([[0.5], [1], [0]]) * np.ones(20))
    assert len(problem.seen) == 23 + 4


@pytest.mark.slow
def test_a_hidden_choice_is_found():
    assert np.mean([2 <= np.median(spend(Drive(), 100, seed=seed).X[:, 0]) < 3 for seed in range(3)]) > 0.5
