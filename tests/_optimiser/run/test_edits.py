"""Callbacks that edit the population and the operators."""

import pickle

import numpy as np
import pytest
from discrete import Strut
from helpers import Disc, evaluated, run, started
from pymoo.algorithms.hyperparameters import HyperparameterProblem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.parameters import flatten, get_params
from pymoo.core.population import Population
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from pymoo_dualpso import DualityMOPSO, explain

BEST = [0.5, 0.5000001, 0]


def at(generation, edit):
    return lambda algorithm: algorithm.n_gen == generation and edit(algorithm)


def moved_by(shift):
    def edit(algorithm):
        algorithm.problem.change = lambda x, out: out.update(G=out["G"] + shift)
        algorithm.evaluator.eval(algorithm.problem, algorithm.pop, skip_already_evaluated=False)
        for individual in algorithm.pop:
            individual.CV = None

    return edit


@pytest.mark.parametrize("shift", [0.3, -0.3], ids=["tightened", "loosened"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_constraint_moves_and_the_population_is_evaluated_again(anyone, shift):
    res = run(problem := Disc(), anyone(30), 60, callback=at(10, moved_by(shift)))
    F, G = problem.evaluate(res.X)
    assert np.array_equal(F, res.F)
    assert np.array_equal(G, res.G)
    assert -0.1 < np.median(G) <= G.max() <= 0


def test_nothing_stale_is_left_after_a_constraint_has_moved(ours):
    algorithm = started(ours(30), problem := Disc(), 10)
    moved_by(0.3)(algorithm)
    algorithm.problem = Disc()  # A lambda cannot be pickled.
    algorithm = pickle.loads(pickle.dumps(algorithm))
    algorithm.ask()
    for name in ("pop", "feasible_swarm", "infeasible_swarm", "feasible_repository", "infeasible_repository"):
        for individual in getattr(algorithm, name):
            assert np.array_equal(individual.G, problem.evaluate(individual.X)[1])
    assert explain(algorithm).n_eval == 300


@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.expensive])
def test_a_constraint_moves_and_the_population_is_built_anew(make):
    def rebuild(algorithm):
        algorithm.problem.change = lambda x, out: out.update(G=out["G"] + 0.3)
        algorithm.pop = evaluated(algorithm, algorithm.pop.get("X"))

    res = run(problem := Disc(), make(20), 14, callback=at(3, rebuild))
    assert np.array_equal(problem.evaluate(res.X)[1], res.G)
    assert -0.1 < np.median(res.G) <= res.G.max() <= 0


def test_an_edit_in_the_last_generation_reaches_the_result(ours):
    res = run(Disc(), ours(30), 3, callback=at(3, moved_by(0.05)))
    assert res.G.max() <= 0


def test_a_point_merged_into_the_population_stays(anyone):
    def merge(algorithm):
        algorithm.pop = Population.merge(algorithm.pop, evaluated(algorithm, [BEST]).set(rank=0, crowding=0.0))

    res = run(Disc(), anyone(20), 4, callback=at(2, merge))
    assert BEST in res.X.tolist()
    assert len(res.pop) == 20


def test_a_point_written_over_a_member_stays(anyone):
    def overwrite(algorithm):
        algorithm.pop[-1] = evaluated(algorithm, [BEST]).set(rank=0, crowding=0.0)[0]

    assert BEST in run(Disc(), anyone(20), 4, callback=at(2, overwrite)).X.tolist()


def test_a_removed_point_does_not_return(anyone):
    def remove(algorithm):
        algorithm.pop = algorithm.pop[[x != BEST for x in algorithm.pop.get("X").tolist()]]

    start = np.vstack([BEST, np.random.default_rng(0).random((19, 3))])
    assert BEST in run(Disc(), anyone(20, start), 4).X.tolist()
    assert BEST not in run(Disc(), anyone(20, start), 4, callback=at(2, remove)).pop.get("X").tolist()


def test_a_value_changed_in_place_counts(ours):
    def spoil(algorithm):
        algorithm.opt.apply(lambda individual: individual.F.fill(99))

    assert run(Disc(), ours(20), 4, callback=at(3, spoil)).F.max() < 99


def test_reading_and_reordering_the_population_change_nothing(ours):
    def reorder(algorithm):
        algorithm.pop = algorithm.pop[::-1]
        algorithm.pop.get("CV", "feas")

    assert np.array_equal(run(Disc(), ours(20), callback=reorder).X, run(Disc(), ours(20)).X)


def test_an_unevaluated_point_in_the_population_is_named(ours):
    algorithm = started(ours(10))
    algorithm.pop = Population.merge(algorithm.pop, Population.new(X=np.array([BEST])))
    with pytest.raises(ValueError, match=r"algorithm\.pop was edited.*not evaluated"):
        algorithm.ask()


def test_each_individual_has_its_own_configuration(anyone):
    first, *others = started(anyone(10)).ask()
    first.config["cv_eq"]["eps"] = first.config["cv_eps"] = 9
    assert {(other.config["cv_eq"]["eps"], other.config["cv_eps"]) for other in others} == {(1e-4, 0)}


EDITS = {
    "mutation.prob": lambda mating: setattr(mating.mutation, "prob", 0.1),
    "mutation.eta": lambda mating: mating.mutation.eta.set(3.0),
    "crossover.prob": lambda mating: setattr(mating.crossover, "prob", 0.5),
    "crossover": lambda mating: setattr(mating, "crossover", SBX(eta=2)),
    "selection": lambda mating: setattr(mating.selection, "func_comp", lambda pop, P, **kwargs: P[:, :1]),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_of_the_mating_takes_effect(breeder, name):
    edited = run(Disc(), breeder(20), callback=at(3, lambda algorithm: EDITS[name](algorithm.mating))).problem.seen
    plain = run(Disc(), breeder(20)).problem.seen
    assert np.array_equal(edited[:60], plain[:60])
    assert not np.array_equal(edited[60:], plain[60:])


@pytest.mark.parametrize("name", ["mutation.prob", "crossover.prob"])
def test_an_edited_mating_works_on_declared_variables(name):
    edited = run(Strut(), DualityMOPSO(20), callback=lambda algorithm: EDITS[name](algorithm.mating))
    assert not np.array_equal(edited.F, run(Strut(), DualityMOPSO(20)).F)


def test_the_mating_holds_the_users_operators(breeder):
    mutation = PM(eta=5)
    assert breeder(mutation=mutation).mating.mutation is mutation
    assert breeder().mating.crossover.eta.value == 15


def test_operators_given_to_setup_or_in_anothers_mating_are_used():
    expected = run(Disc(), DualityMOPSO(20, mutation=PM(eta=5))).X
    assert np.array_equal(run(Disc(), DualityMOPSO(20), mutation=PM(eta=5)).X, expected)
    assert DualityMOPSO(mating=DualityMOPSO(mutation=PM(eta=5)).mating).mating.mutation.eta.value == 5


def test_the_tuner_finds_nsga2s_parameters_and_they_matter():
    assert flatten(get_params(DualityMOPSO())).keys() == flatten(get_params(NSGA2())).keys()
    tuning = HyperparameterProblem(DualityMOPSO(10), lambda algorithm: {"F": run(Disc(), algorithm).F.sum()})
    values = {name: variable.value for name, variable in tuning.vars.items()}
    F = tuning.evaluate([{**values, "mating.mutation.eta": eta} for eta in (3.0, 30.0)])
    assert F[0] != F[1]
