"""What scripts written for NSGA2 pass in and read out."""

import warnings

import numpy as np
import pytest
from helpers import OLD_PYMOO, Disc, evaluated, run, started
from pymoo.algorithms.moo.nsga2 import binary_tournament
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.callback import Callback
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.individual import Individual, default_config
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.termination import TerminateIfAny
from pymoo.decomposition.asf import ASF
from pymoo.indicators.igd import IGD
from pymoo.mcdm.pseudo_weights import PseudoWeights
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.cv import UntilFeasibleTermination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination
from pymoo.termination.xtol import DesignSpaceTermination
from pymoo.util.archive import MultiObjectiveArchive
from pymoo.util.display.output import Output
from pymoo.visualization.scatter import Scatter

from pymoo_dualpso import DualityMOPSO


class Pin(Repair):
    def _do(self, problem, X, **kwargs):
        X[:, 2] = 0.25
        return X


class Stamp(PM):
    def _do(self, problem, X, *args, **kwargs):
        X = super()._do(problem, X, *args, **kwargs)
        X[:, 2] = 0.125
        return X


def counting(base):
    class Counting(base):
        calls = 0

        def do(self, *args, **kwargs):
            type(self).calls += 1
            return super().do(*args, **kwargs)

    return Counting


def test_pop_is_full_best_first_and_holds_opt(anyone):
    res = run(Disc(), anyone(30), 3)
    assert len(res.pop) == 30
    assert set(map(id, res.opt)) <= set(map(id, res.pop))
    feasible = res.pop[res.pop.get("feas")]
    assert feasible[0] is res.pop[0]
    assert (np.diff(feasible.get("rank")) >= 0).all()
    assert (feasible.get("crowding") >= 0).all()
    assert set(map(id, feasible[feasible.get("rank") == 0])) == set(map(id, res.opt))
    assert res.CV.shape == (len(res.X), 1)


def test_extra_outputs_stay_with_their_points(anyone):
    res = run(Disc(lambda x, out: out.update(V=2 * x, mass=x.sum(axis=1))), anyone(20))
    for pop in (res.opt, res.pop):
        assert np.array_equal(pop.get("V"), 2 * pop.get("X"))
        assert np.array_equal(pop.get("mass"), pop.get("X").sum(axis=1))


def test_out_x_replaces_the_position(anyone):
    res = run(Disc(lambda x, out: out.update(X=x.round(2))), anyone(20))
    assert np.array_equal(res.X, res.X.round(2))


def test_n_offsprings(anyone):
    for n in (1, 7, 45):
        res = run(problem := Disc(), anyone(20, n_offsprings=n), 6)
        assert (len(problem.seen), len(res.pop)) == (20 + 5 * n, 20)


def test_setup_takes_options_and_junk(anyone):
    res = run(problem := Disc(), anyone(), 1, pop_size=5, pf=None)
    assert len(problem.seen) == len(res.pop) == 5


@pytest.mark.parametrize("size", [1, 20, 50])
@pytest.mark.parametrize("wrap", [np.array, lambda X: Population.new(X=X)], ids=["array", "population"])
def test_a_sample_of_any_size(anyone, size, wrap):
    X = np.random.default_rng(0).random((size, 3))
    res = run(problem := Disc(), anyone(20, wrap(X)), 8)
    assert np.array_equal(problem.seen[:size], X)
    assert len(res.pop) == 20


def test_an_evaluated_sample_costs_nothing(anyone):
    start = run(Disc(), DualityMOPSO(20)).pop
    run(problem := Disc(), anyone(20, sampling=start), 3)
    assert len(problem.seen) == 40


def test_one_unevaluated_population_can_start_two_runs(anyone):
    start = Population.new(X=np.random.default_rng(0).random((10, 3)))
    first, second = (run(Disc(), anyone(10, sampling=start), copy_algorithm=False).X for _ in range(2))
    assert np.array_equal(first, second)


def test_a_sampling_operator(anyone):
    run(problem := Disc(), anyone(10, sampling=LHS()), 1)
    assert sorted((np.array(problem.seen)[:, 0] * 10).astype(int)) == list(range(10))


def test_repair_binds_every_point(anyone):
    run(problem := Disc(), anyone(20, repair=Pin()))
    assert {x[2] for x in problem.seen} == {0.25}


@pytest.mark.parametrize(
    "operators",
    [
        {"mutation": PM(repair=Pin())},
        {"crossover": SBX(repair=Pin())},
        {"mating": Mating(RandomSelection(), SBX(), PM(), repair=Pin())},
    ],
    ids=lambda operators: next(iter(operators)),
)
def test_a_repair_inside_an_operator_binds_every_move(operators):
    run(problem := Disc(), DualityMOPSO(20, **operators))
    assert {x[2] for x in problem.seen} == {0.25}


def test_the_users_mutation_makes_points(breeder):
    run(problem := Disc(), breeder(20, mutation=Stamp(prob=1.0)))
    assert sum(x[2] == 0.125 for x in problem.seen) > 20


@pytest.mark.parametrize(
    ("name", "base", "arguments"),
    [
        ("crossover", SBX, ()),
        ("selection", TournamentSelection, (binary_tournament,)),
        ("mating", Mating, (TournamentSelection(binary_tournament), SBX(), PM())),
        ("survival", RankAndCrowding, ()),
    ],
)
def test_the_users_operators_are_used_and_seeded(breeder, name, base, arguments):
    kind = counting(base)
    first, again = (run(Disc(), breeder(20, **{name: kind(*arguments)}), 20).X for _ in range(2))
    assert kind.calls > 0
    assert np.array_equal(first, again)


def test_the_paper_warns_once_of_operators_that_it_cannot_use():
    with pytest.warns(UserWarning, match="crossover, mutation not used") as caught:
        run(Disc(), DualityMOPSO.paper(20, crossover=SBX(), mutation=PM()))
    assert len(caught) == 1


def test_operators_beside_a_mating_get_one_warning():
    with pytest.warns(UserWarning, match="selection not used .* mating brings its own"):
        DualityMOPSO(selection=RandomSelection(), mating=Mating(RandomSelection(), SBX(), PM()))


def test_no_point_is_evaluated_twice():
    run(problem := Disc(n_var=2, n_ieq_constr=0), DualityMOPSO(20), 100)
    assert len(np.unique(problem.seen, axis=0)) == 2000


def test_duplicates_can_be_allowed():
    run(problem := Disc(n_var=2, n_ieq_constr=0), DualityMOPSO(20, eliminate_duplicates=False), 50)
    assert len(np.unique(problem.seen, axis=0)) < len(problem.seen) == 1000


def test_the_users_duplicate_rule(breeder):
    X = run(Disc(), breeder(20, eliminate_duplicates=DefaultDuplicateElimination(epsilon=0.05)), 20).pop.get("X")
    assert (np.linalg.norm(X[:, None] - X, axis=2) + np.eye(20)).min() > 0.05


@pytest.mark.parametrize(
    "termination",
    [
        None,
        ("n_eval", 100),
        ("time", 0.01),
        UntilFeasibleTermination(),
        DefaultMultiObjectiveTermination(period=5, n_max_gen=50),
        TerminateIfAny(RobustTermination(DesignSpaceTermination(0.05), 3), get_termination("n_gen", 99)),
        RobustTermination(MultiObjectiveSpaceTermination(0.05), 3),
    ],
    ids=lambda termination: type(termination).__name__,
)
@pytest.mark.slow
def test_terminations(anyone, termination):
    res = minimize(Disc(), anyone(10), termination, seed=1)
    assert res.algorithm.termination.has_terminated()
    assert (res.G <= 0).all()


def test_the_base_classes_options_in_the_constructor(ours):
    class Count(Callback):
        def notify(self, algorithm):
            self.data["last"] = algorithm.n_gen

    res = minimize(Disc(), ours(10, termination=("n_gen", 4), callback=Count(), save_history=True, seed=1))
    assert res.algorithm.callback.data["last"] == len(res.history) == 4
    assert np.array_equal(res.X, run(Disc(), ours(10), 4).X)


def test_verbose_in_the_constructor(ours, capsys):
    run(Disc(), ours(10, verbose=True), 1, verbose=False)
    assert capsys.readouterr().out == ""
    run(Disc(), ours(10, verbose=True), 1)
    assert "n_gen" in capsys.readouterr().out


def test_a_callback_can_stop_the_run(anyone):
    res = run(Disc(), anyone(10), 99, callback=lambda a: a.n_gen == 3 and a.termination.terminate())
    assert res.algorithm.evaluator.n_eval == 40


def test_history_keeps_each_generation_as_it_was(anyone):
    def record(a):
        live.append((a.n_gen, a.evaluator.n_eval, a.opt.get("F").tolist(), a.pop.get("rank").tolist()))

    live = []
    for entry in run(Disc(), anyone(20), callback=record, save_history=True).history:
        record(entry)
    assert live[:10] == live[10:]


@pytest.mark.parametrize("key", ["X", "F", "G"])
def test_history_is_not_reached_by_an_edit_in_place(anyone, key):
    res = run(Disc(), anyone(10), 3, save_history=True)
    before = [entry.pop.get(key).tolist() for entry in res.history]
    for member in res.pop:
        member.get(key)[0] += 1
    assert [entry.pop.get(key).tolist() for entry in res.history] == before


def test_the_users_output(anyone, capsys):
    run(Disc(), anyone(10, output=Output()), 2, verbose=True)
    assert capsys.readouterr().out.splitlines()[-1].split() == ["2", "|", "20"]


def test_progress(anyone):
    assert run(Disc(), anyone(10), 2, progress=True).algorithm.termination.perc == 1


def test_the_archive_is_the_users(anyone):
    res = run(problem := Disc(), anyone(10, archive=MultiObjectiveArchive()), 20)
    assert isinstance(res.archive, MultiObjectiveArchive)
    assert len(res.archive) > 3
    assert {tuple(x) for x in res.archive.get("X")} <= {tuple(x) for x in problem.seen}


def test_the_epsilon_wrapper(anyone):
    res = run(get_problem("srn"), AdaptiveEpsilonConstraintHandling(anyone(40), 0.5), 40)
    assert len(res.F) > 3
    assert (res.G <= 0).all()


def test_the_epsilon_wrappers_tolerance_reaches_the_swarms():
    history = run(Disc(), AdaptiveEpsilonConstraintHandling(DualityMOPSO(20), 0.5), 20, save_history=True).history
    assert history[4].feasible_repository.get("G").max() > 0
    assert all(entry.opt.get("G").max() <= 0 or len(entry.opt) == 1 for entry in history)


def test_constraints_as_penalty_or_objective(anyone):
    assert run(ConstraintsAsPenalty(get_problem("g1"), penalty=100.0), anyone(20)).F.shape == (1,)
    assert run(ConstraintsAsObjective(get_problem("bnh")), anyone(20)).F.shape[1] == 3


def test_feasibility_follows_the_individuals_configuration(anyone, monkeypatch):
    monkeypatch.setattr(Individual, "default_config", lambda: {**default_config(), "cv_eps": 0.2})
    assert 0 < run(Disc(), anyone(20), 20).G.max() <= 0.2


def test_the_problem_may_supply_cv(anyone):
    res = run(Disc(lambda x, out: out.update(CV=np.maximum(0.6 - x[:, :1], 0))), anyone(20), 20)
    assert res.X[:, 0].min() >= 0.6


def test_reading_cv_before_the_evaluation_does_no_harm(ours):
    algorithm = started(ours(20), n_gen=0)
    (pop := algorithm.ask()).get("CV")
    algorithm.tell(evaluated(algorithm, pop))
    assert (algorithm.result().G <= 0).all()


def test_pymoos_tools_work_on_the_result(anyone):
    res = run(problem := get_problem("bnh"), anyone(40), 20)
    assert IGD(problem.pareto_front(), zero_to_one=True)(res.F) < 0.05
    scaled = (res.F - res.F.min(axis=0)) / np.ptp(res.F, axis=0)
    for compromise in (PseudoWeights(np.array([0.5, 0.5])).do(res.F), ASF().do(scaled, np.ones(2)).argmin()):
        assert res.F[compromise] == pytest.approx([33, 16], abs=6)  # Where both scaled objectives are about 1/4.
    if not OLD_PYMOO:  # Its plots need an older matplotlib.
        assert np.array_equal(Scatter().add(res.F).do().ax.collections[0].get_offsets(), res.F)


def test_an_ordinary_run_is_silent(ours, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run(Disc(), ours(20))
    assert capsys.readouterr() == ("", "")


def test_another_algorithms_keywords_get_one_warning(ours):
    with pytest.warns(UserWarning, match="ref_dirs, n_neighbors not used") as caught:
        res = run(Disc(), ours(10, ref_dirs=np.eye(2), n_neighbors=5))
    assert len(caught) == 1
    assert np.array_equal(res.X, run(Disc(), ours(10)).X)
