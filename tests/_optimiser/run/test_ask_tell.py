"""Batches that come back in any shape."""

import copy
import pickle

import numpy as np
import pytest
from helpers import Disc, evaluated, started
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from pymoo_dualpso import DualityMOPSO, explain

BEST = [0.5, 0.5000001, 0]


def positions(algorithm):
    return algorithm.feasible_swarm.get("X").tolist(), algorithm.infeasible_swarm.get("X").tolist()


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda pop: pop[::-1], id="reordered"),
        pytest.param(copy.deepcopy, id="copied"),
        pytest.param(list, id="a list"),
        pytest.param(lambda pop: Population.new(**{key: pop[::-1].get(key) for key in "XFG"}), id="rebuilt"),
    ],
)
def test_each_point_finds_its_particle(ours, change):
    plain, changed = started(ours(20), n_gen=1), started(ours(20), n_gen=1)
    before = positions(plain)
    plain.tell(evaluated(plain, plain.ask()))
    changed.tell(change(evaluated(changed, changed.ask())))
    assert before != positions(plain) == positions(changed)


def test_partial_overlapping_and_single_results(ours):
    algorithm, rng, waiting = started(ours(20), n_gen=0), np.random.default_rng(0), []
    for _ in range(150):
        while len(waiting) < 30:
            waiting += list(algorithm.ask())
        rng.shuffle(waiting)
        done = [evaluated(algorithm, Population.create(waiting.pop()))[0] for _ in range(rng.integers(1, 9))]
        algorithm.tell(done[0] if len(done) == 1 else Population.create(*done))
    assert len(algorithm.feasible_swarm) + len(algorithm.infeasible_swarm) == len(algorithm.pop) == 20
    assert explain(algorithm).n_eval == algorithm.evaluator.n_eval
    assert np.median(np.linalg.norm(algorithm.result().F, axis=1)) < 0.75


def test_overlapping_asks_share_no_point():
    algorithm = started(DualityMOPSO(20))
    assert len(np.unique(np.vstack([algorithm.ask().get("X") for _ in range(10)]), axis=0)) == 200


def test_foreign_points_in_an_oversized_batch(anyone):
    algorithm = started(anyone(20))
    algorithm.tell(evaluated(algorithm, Population.merge(algorithm.ask(), Population.new(X=np.array([BEST])))))
    assert BEST in algorithm.opt.get("X").tolist()
    assert len(algorithm.pop) == 20


def test_tell_before_any_ask(ours):
    algorithm = started(ours(20), n_gen=0)
    algorithm.tell(evaluated(algorithm, [BEST, [0.9, 0.9, 0.9]]))
    assert algorithm.result().X.tolist() == [BEST]
    assert len(algorithm.ask()) == 20


def test_a_batch_told_twice_puts_no_point_on_the_front_twice(ours):
    algorithm = started(ours(20))
    pop = evaluated(algorithm, algorithm.ask())
    for _ in range(2):
        algorithm.tell(pop)
    assert len(np.unique(algorithm.result().X, axis=0)) == len(algorithm.opt)


@pytest.mark.parametrize("nothing", [None, Population()], ids=["None", "empty"])
def test_an_empty_batch(ours, nothing):
    algorithm = started(ours(20), n_gen=0)
    algorithm.tell(nothing)
    algorithm.next()
    front = algorithm.opt.get("X")
    algorithm.tell(nothing)
    assert np.array_equal(algorithm.opt.get("X"), front)


def test_the_problem_may_be_an_empty_shell(anyone):
    shell, real = Problem(n_var=3, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0), Disc()
    algorithm = anyone(20).setup(shell, termination=NoTermination(), seed=1)
    for _ in range(10):
        pop = algorithm.ask()
        F, G = real.evaluate(pop.get("X"))
        algorithm.tell(infills=Evaluator().eval(StaticProblem(shell, F=F, G=G), pop))
    assert algorithm.evaluator.n_eval == 0
    assert np.array_equal(algorithm.result().X, started(anyone(20), n_gen=10).result().X)


@pytest.mark.parametrize("n_gen", [0, 3])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda pop: Population.merge(pop, Population.new(X=np.ones((1, 3)))), "point 20 of the batch is not evalu"),
        (lambda pop: Population.new(X=pop.get("X"), F=pop.get("F")), "it has no G"),
        (lambda pop: Population.new(X=pop.get("F"), F=pop.get("F"), G=pop.get("G")), "2 variables, but .* n_var=3"),
        (lambda pop: Population.new(X=pop.get("X"), F=pop.get("X"), G=pop.get("G")), "3 values in F"),
        (lambda pop: pop.get("F"), "tell takes pymoo individuals"),
    ],
)
def test_a_bad_batch_is_refused_with_nothing_changed(ours, n_gen, spoil, message):
    algorithm = started(ours(20), n_gen=n_gen)
    pop = evaluated(algorithm, algorithm.ask())
    before = pickle.dumps((algorithm, pop))
    with pytest.raises((TypeError, ValueError), match=message):
        algorithm.tell(spoil(pop))
    assert pickle.dumps((algorithm, pop)) == before
