"""Points that are pending, rounded, withdrawn or given, while bounds and constraints change."""

import numpy as np
import pytest
from discrete import Strut
from helpers import Disc, evaluated, run, started
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.variable import Choice
from pymoo.optimize import minimize

from pymoo_dualpso import DualityMOPSO, explain

expensive = DualityMOPSO.expensive
every = pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, expensive])
pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def rebuilt(problem, x):
    F, G = problem.evaluate(x)
    return Individual(X=x, F=F, G=G)


@pytest.mark.parametrize(
    "dial",
    [lambda x: x.round(2), lambda x: x.round(), lambda x: np.round(x * 16) / 16, lambda x: 1 - x],
    ids=["two decimals", "whole", "sixteenths", "beyond recognition"],
)
def test_rounded_points_spend_the_budget_and_end_the_run(dial):
    algorithm = expensive().setup(problem := Disc(), termination=("n_eval", 21), seed=1)
    while algorithm.has_next():
        for individual in algorithm.ask():
            algorithm.tell(rebuilt(problem, dial(individual.X)))
    assert len(problem.seen) == 21


def test_a_rounded_point_moves_its_particle(ours):
    algorithm = started(ours(20), Disc(n_ieq_constr=0), 1)
    before = algorithm.feasible_swarm.get("X")
    algorithm.tell(evaluated(algorithm, algorithm.ask().get("X").round(3)))
    assert (algorithm.feasible_swarm.get("X") != before).any(axis=1).sum() > 5


def test_a_foreign_point_does_not_answer_a_pending_one():
    algorithm = expensive(sampling=np.array([[0.9, 0.9, 0.9]])).setup(problem := Disc(), termination=("n_eval", 9))
    asked = algorithm.ask()
    algorithm.tell(rebuilt(problem, np.array([0.81, 0.9, 0.9])))
    algorithm.withdraw(asked)
    with pytest.raises(ValueError, match="point 0 is not pending"):
        algorithm.withdraw(asked)


def test_a_withdrawn_point_costs_nothing_and_does_not_return():
    algorithm = expensive().setup(problem := Disc(xu=2, vtype=int), termination=("n_eval", 20), seed=1)
    withdrawn = []
    while algorithm.has_next():
        first, *others = asked = algorithm.ask()
        if len(withdrawn) < 3:
            withdrawn.append(first.X.tolist())
            algorithm.withdraw(Individual(X=first.X))
            asked = others
        algorithm.tell([rebuilt(problem, individual.X) for individual in asked])
    assert len(problem.seen) == 20
    assert not any(x.tolist() in withdrawn for x in problem.seen)


def test_points_whose_evaluation_raised_are_refunded():
    def crash(x, out):
        if len(problem.seen) == 13:
            raise RuntimeError

    algorithm = expensive().setup(problem := Disc(crash), termination=("n_eval", 21), seed=1)
    with pytest.raises(RuntimeError):
        algorithm.run()
    assert explain(algorithm.run()).n_eval == 21


def test_a_bound_moves_while_points_are_pending():
    algorithm = expensive().setup(problem := Disc(), termination=("n_eval", 21), seed=1)
    algorithm.tell([rebuilt(problem, individual.X) for individual in algorithm.ask()])
    pending = [individual for _ in range(3) for individual in algorithm.ask()]
    problem.xu[2] = 0.8
    assert algorithm.ask() is None
    while algorithm.has_next():
        algorithm.tell(rebuilt(problem, pending.pop().X))
    assert explain(algorithm).n_eval == 21


@pytest.mark.parametrize("make", [DualityMOPSO, expensive])
def test_no_integer_point_is_repeated_after_a_bound_has_moved(make):
    def widen(algorithm):
        algorithm.problem.xu[0] = 3 + (algorithm.n_gen >= 2)

    minimize(problem := Disc(xu=3, vtype=int), make(20, n_offsprings=20), ("n_eval", 80), seed=1, callback=widen)
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen) == 80


def test_a_point_is_known_after_the_options_were_reordered():
    algorithm = started(DualityMOPSO(10), problem := Strut(), 1)
    problem.vars["material"] = Choice(options=["glass", *problem.vars["material"].options[::-1]])
    algorithm.ask()
    assert not algorithm._dualpso_run.ledger.remember(algorithm.pop.get("X"), algorithm._dualpso_run.space).any()


@every
def test_the_bounds_are_narrowed_after_every_evaluation_has_failed(make):
    def fail(x, out):
        out["F"][abs(x[:, 2] - 0.3) > 1e-4] = out["G"][abs(x[:, 2] - 0.3) > 1e-4] = np.nan

    def narrow(algorithm):
        algorithm.problem.xl[2], algorithm.problem.xu[2] = 0.3, 0.30005

    res = run(problem := Disc(fail), make(10), 4, callback=narrow)
    assert all(0.3 <= x[2] <= 0.30005 for x in problem.seen[10:])
    assert explain(res).n_failed == 10


@pytest.mark.parametrize("is_new", [True, False], ids=["new points", "the same points"])
def test_the_models_forget_a_constraint_that_has_changed(is_new):
    algorithm = started(expensive(), problem := Disc(), 4)
    problem.change = lambda x, out: out.update(G=out["G"] + 0.3)
    X = np.random.default_rng(0).random((6, 3)) if is_new else algorithm.pop[:6].get("X")
    algorithm.pop = evaluated(algorithm, X)
    algorithm.ask()
    training = algorithm._dualpso_run.planner.models.training
    has_g = ~np.isnan(training.Y[:, 2])
    assert training.Y[has_g, 2] == pytest.approx(0.8 - (training.U[has_g, :2] ** 2).sum(axis=1))
    assert (has_g.sum(), len(training)) == (6, 6 if is_new else 21)


@every
def test_given_values_cost_nothing(make):
    F, G = Disc().evaluate(X := np.random.default_rng(0).random((10, 3)))
    sampling = Population.merge(Population.new(X=X, F=F, G=G), Population.new(X=X[:2] / 2, F=F[:2]))
    res = run(problem := Disc(), make(10, sampling), 1)
    assert np.array_equal(problem.seen, X[:2] / 2)
    assert explain(res).n_eval == 12


def earlier_results():
    """Those below 0.3 in the last variable are the best."""
    return Evaluator().eval(Disc(), Population.new(X=np.random.default_rng(0).random((30, 3)) * [1, 1, 0.6]))


@every
def test_earlier_results_outside_the_bounds_stay_off_the_front(make):
    with pytest.warns(UserWarning, match="outside its bounds.*kept off the front"):
        res = run(Disc(xl=np.array([0, 0, 0.7])), make(20, earlier_results()), 5)
    assert len(res.X) > 3
    assert res.pop.get("X")[:, 2].min() >= 0.7
    assert explain(res).n_failed == 0


@every
@pytest.mark.filterwarnings("ignore:Starting point")
def test_they_are_learnt_from(make):
    run(problem := Disc(xl=np.array([0, 0, 0.7])), make(4, earlier_results(), n_offsprings=4), 2)
    assert min(x[2] for x in problem.seen) == pytest.approx(0.7)


def test_a_result_that_is_told_from_outside_the_bounds_stays_off_the_front(ours):
    algorithm = started(ours(10))
    algorithm.tell(rebuilt(Disc(), np.array([-0.8, -0.8, 0])))
    assert algorithm.result().X.min() >= 0


def test_a_vast_batch_is_refused_at_once():
    with pytest.raises(ValueError, match="n_offsprings must be between 1 and 1,000, got 100000"):
        expensive(n_offsprings=100_000)
    with pytest.raises(ValueError, match="n_offsprings must be between 1 and 1,000"):
        run(Disc(), expensive(), n_offsprings=100_000)


def test_a_budget_too_small_for_a_model_gets_a_warning():
    with pytest.warns(UserWarning, match="first model needs 10 evaluations, and the budget is 9"):
        minimize(Disc(n_var=10), expensive(), ("n_eval", 9))


def test_a_run_that_nobody_watches_ends_as_one_that_is_watched(ours):
    alone, watched = (run(Disc(), ours(20), **options).algorithm for options in ({}, {"callback": id}))
    for name in ("pop", "feasible_swarm", "infeasible_swarm", "feasible_repository", "infeasible_repository"):
        assert np.array_equal(getattr(alone, name).get("X"), getattr(watched, name).get("X"))
    assert np.array_equal(alone.opt.get("crowding"), watched.opt.get("crowding"))


@pytest.mark.parametrize("is_rebuilt", [True, False])
def test_a_second_result_at_a_known_point_ends_the_wait_but_one_told_twice_does_not(is_rebuilt):
    X = np.array([[0.1, 0.1, 0.1], [0.9, 0.9, 0.9]])
    algorithm = expensive(sampling=X).setup(problem := Disc(), termination=("n_eval", 2))
    first = evaluated(algorithm, algorithm.ask()[:1])
    algorithm.tell(first)
    algorithm.tell(rebuilt(problem, X[0]) if is_rebuilt else first)
    assert algorithm.has_next() != is_rebuilt
