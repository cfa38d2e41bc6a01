"""Whole runs: counts, seeds, the four populations, options and replaceable parts."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import readings
from helpers import OLD_PYMOO, Disc, evaluated, naive_front, run
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._commands.benchmarks.decoded_problems import Pipes
from pymoo_dualpso._optimiser.adapters.options import EXTENSIONS
from pymoo_dualpso.operators import LeaderSelection, RepositoryUpdate


def test_evaluation_counts_are_exact(anyone):
    res = run(problem := Disc(), anyone(13), 7)
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == 13 * 7


def test_the_seed_decides_the_result_and_global_randomness_is_untouched(anyone):
    before = np.random.get_state()[1:3]  # noqa: NPY002
    first, again, other = (run(Disc(), anyone(20), seed=seed).X for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    if not OLD_PYMOO:
        np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_ask_and_tell_equal_minimize(anyone):
    algorithm = anyone(20).setup(Disc(), termination=("n_gen", 10), seed=1)
    while algorithm.has_next():
        algorithm.tell(infills=evaluated(algorithm, algorithm.ask()))
    assert np.array_equal(algorithm.result().X, run(Disc(), anyone(20)).X)


def test_swarms_and_repositories_in_callbacks_history_and_results(ours):
    def check(a):
        assert len(a.feasible_swarm) + len(a.infeasible_swarm) == 30
        assert len({id(individual) for individual in [*a.feasible_swarm, *a.infeasible_swarm]}) == 30
        assert all(individual.feas for individual in [*a.feasible_swarm, *a.feasible_repository])
        assert not any(individual.feas for individual in [*a.infeasible_swarm, *a.infeasible_repository])
        assert len(naive_front(a.feasible_repository.get("F"))) == len(a.feasible_repository) <= 10
        assert len(a.infeasible_repository) <= 5
        live.append((a.n_migrations, a.feasible_swarm.get("X").tolist(), a.infeasible_repository.get("X").tolist()))

    live = []
    algorithm = ours(30, feasible_capacity=10, infeasible_capacity=5)
    res = run(get_problem("tnk"), algorithm, 25, callback=check, save_history=True)
    for entry in res.history:
        check(entry)
    assert live[:25] == live[25:]
    assert sum(migrations for migrations, *_ in live) > 0
    assert np.array_equal(res.F, res.algorithm.feasible_repository.get("F"))


def test_the_papers_feasible_swarm_grows_by_its_migrations_alone():
    history = run(get_problem("osy"), DualityMOPSO.paper(40), 20, save_history=True).history
    assert np.diff([len(a.feasible_swarm) for a in history]).tolist() == [a.n_migrations for a in history[1:]]


def test_the_paper_only_flies():
    """Without any pull, a swarm that starts at rest never moves."""
    run(problem := Disc(), DualityMOPSO.paper(10, c1=0, c2=0), 5)
    assert np.allclose(np.reshape(problem.seen, (5, 10, 3)), problem.seen[:10])


def test_the_papers_open_numbers():
    paper = DualityMOPSO.paper()
    assert (paper.w, paper.c1, paper.c2, paper.gravity, paper.leader_prob) == (0.4, 1, 2, 0.1, 0.8)


def test_default_sizes():
    assert (DualityMOPSO().pop_size, DualityMOPSO.paper().pop_size) == (100, 200)


@pytest.mark.parametrize("n_obj", [1, 2, 3, 4, 8, 40])
def test_any_number_of_objectives(ours, n_obj):
    def spread(x, out):
        out["F"] = ((x[:, None] - np.random.default_rng(0).random((n_obj, 3))) ** 2).sum(axis=2)

    res = run(Disc(spread, n_obj=n_obj), ours(20))
    assert res.F.shape == ((1,) if n_obj == 1 else (len(res.opt), n_obj))
    assert (res.G <= 0).all()


@pytest.mark.parametrize("pop_size", [1, 2, 3])
def test_tiny_swarms(ours, pop_size):
    assert len(run(Disc(n_ieq_constr=0), ours(pop_size), 30).pop) == pop_size


def test_without_constraints_nobody_is_infeasible(ours):
    algorithm = run(Disc(n_ieq_constr=0), ours(20), 40).algorithm
    assert len(algorithm.infeasible_swarm) == len(algorithm.infeasible_repository) == 0
    assert algorithm.opt.get("F").max() < 0.05


def test_a_start_without_a_feasible_point(ours):
    def corner(x, out):
        out["G"] = np.linalg.norm(x - 0.5, axis=1) - 0.05

    res = run(Disc(corner), ours(30), 40, save_history=True)
    assert len(res.history[0].feasible_swarm) == 0
    assert (res.G <= 0).all()


def test_fixed_variables(anyone):
    run(problem := Disc(xl=np.array([0, 0, 0.3]), xu=np.array([1, 1, 0.3])), anyone(20))
    assert {x[2] for x in problem.seen} == {0.3}


def test_all_variables_fixed(ours):
    assert run(Disc(xl=0.9, xu=0.9), ours(5)).X.tolist() == [[0.9] * 3]


def test_an_objective_with_zero_range(ours):
    res = run(Disc(lambda x, out: out["F"].__setitem__((slice(None), 1), 7.0)), ours(20), 20)
    assert res.F.shape == (1, 2)
    assert res.F[0, 0] < 0.1


def test_verbose_adds_the_swarms_to_pymoos_columns(ours, capsys):
    algorithm = run(Disc(), ours(20), 3, verbose=True).algorithm
    lines = [[cell.strip() for cell in line.split("|")] for line in capsys.readouterr().out.splitlines()]
    assert lines[1][:5] == ["n_gen", "n_eval", "n_nds", "cv_min", "cv_avg"]
    assert lines[1][-3:] == ["feasible", "infeasible", "migrations"]
    sizes = len(algorithm.feasible_swarm), len(algorithm.infeasible_swarm), algorithm.n_migrations
    assert lines[-1][-3:] == list(map(str, sizes))


@cache
def designs_seen(make, **options):
    return run(Disc(), make(30, **options), 150).problem.seen


@pytest.mark.parametrize(
    "option",
    [{"w": 0.9}, {"c1": 0.1}, {"c2": 0.5}, {"gravity": 0.02}, {"leader_prob": 1}, {"feasible_capacity": 4}],
    ids=str,
)
def test_each_option_changes_the_run(ours, option):
    assert not np.array_equal(designs_seen(ours, **option), designs_seen(ours))


@cache
def result_without(off, is_decoded):
    return run(Pipes() if is_decoded else get_problem("tnk"), DualityMOPSO(20, without=off), 120)


@pytest.mark.parametrize("name", ["flight", *EXTENSIONS])
def test_each_extension_can_be_switched_off(name):
    is_decoded = name in ("reset", "redraw", "exchange")
    with_it, without = result_without((), is_decoded), result_without(name, is_decoded)
    assert not np.array_equal(with_it.X, without.X)
    assert (without.G <= 0).all()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"pop_size": 0}, "pop_size must be between"),
        ({"pop_size": 10.5}, "pop_size must be an integer, got 10.5"),
        ({"pop_size": 10**9}, "pop_size must be between 1 and 1,000,000"),
        ({"n_offsprings": -1}, "n_offsprings"),
        ({"infeasible_capacity": 0}, "infeasible_capacity"),
        ({"w": np.nan}, "w must be between"),
        ({"c1": -1}, "c1 must be finite and at least 0, got -1"),
        ({"c2": "2"}, "c2 must be a number"),
        ({"gravity": 0}, "gravity must be above 0"),
        ({"leader_prob": 1.5}, "leader_prob must be between 0 and 1"),
        ({"leader_selection": min}, "leader_selection must be an instance"),
        ({"crossover": "sbx"}, "crossover must be an instance"),
        ({"sampling": "lhs"}, "sampling must be"),
        ({"without": "scout"}, "did you mean 'scouts'"),
        ({"without": ["flight", "recombination", "local_step", "wide_step"]}, "leaves no move"),
        ({"popsize": 5}, "no option 'popsize'; did you mean 'pop_size'"),
        ({"n_offspring": 5}, "did you mean 'n_offsprings'"),
        ({"save_histroy": True}, "did you mean 'save_history'"),
    ],
)
def test_bad_options_are_refused_on_construction(ours, option, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ours(**option)


def test_a_size_that_cannot_work_is_refused_before_any_evaluation():
    with pytest.raises(ValueError, match="pop_size=1000000 is too large for n_var=1000"):
        run(problem := Disc(n_var=1000), DualityMOPSO(1_000_000))
    assert problem.seen == []


class FirstMember(LeaderSelection):
    calls = 0

    def do(self, F, feasible, **kwargs):
        self.calls += 1
        return np.zeros(len(F), dtype=int)


class LowestFirstObjective(RepositoryUpdate):
    def do(self, candidates, capacity, **kwargs):
        return candidates.F[:, 0].argsort()[:2]


class OutOfRange(RepositoryUpdate):
    def do(self, candidates, capacity, **kwargs):
        return np.array([len(candidates)])


def test_leaders_and_repositories_can_be_replaced(ours):
    parts = {"feasible_update": LowestFirstObjective(), "infeasible_update": LowestFirstObjective()}
    algorithm = run(Disc(), ours(40, leader_selection=FirstMember(), **parts), 5).algorithm
    assert algorithm.leader_selection.calls > 0
    assert len(algorithm.feasible_repository) == len(algorithm.infeasible_repository) == 2


def test_a_wrong_answer_from_a_users_part_is_named():
    with pytest.raises(ValueError, match=r"OutOfRange\.do must return"):
        run(Disc(), DualityMOPSO(20, feasible_update=OutOfRange()))


def test_a_plain_import_loads_no_plotting_or_study_code():
    code = "import sys, pymoo_dualpso; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pymoo_dualpso.algorithm" in loaded
    assert not {"matplotlib.pyplot", "pymoo_dualpso.plots", "pymoo_dualpso.study", "loky", "sqlite3"} & set(loaded)
    assert not {"scipy.stats", "openpyxl"} & set(loaded)


@cache
def front_of_reading(label, problem):
    return readings.run(label, get_problem(problem), 1, 60, 80).F


@pytest.mark.parametrize("label", list(readings.READINGS)[1:])
def test_each_other_reading_of_the_paper_gives_another_run(label):
    problem = "osy" if "R_I" in label else "tnk"
    assert front_of_reading("ours", problem) != front_of_reading(label, problem)


def test_the_name_of_a_retired_part_is_still_accepted():
    assert np.array_equal(run(Disc(), DualityMOPSO(10, without="mutation")).X, run(Disc(), DualityMOPSO(10)).X)
