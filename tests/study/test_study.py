"""The study's problems, rival, indicators, folder and report."""

import csv
import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from discrete import KINDS, Stock, Strut
from helpers import Disc, run
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._base import locks
from pymoo_dualpso._base.geometry.dominance import hypervolume
from pymoo_dualpso.problems import _TABLE_1, CONSTR, LinearCTP, paper_problems
from pymoo_dualpso.study import Woldesenbet, run_study
from pymoo_dualpso.study._indicators import Scores, epsilon, overall, verdict
from pymoo_dualpso.study._store import Store
from pymoo_dualpso.study._woldesenbet import modified_objectives

SMALL = {"runs": 2, "pop_size": 10, "n_gen": 4, "progress": False}
TWO = {"ours": DualityMOPSO, "NSGA2": NSGA2}
# No definition that we tried gives table 1's ratio for these; docs/results.md lists the attempts.
MISMATCHES = {"CTP1": 92.9, "CTP4": 57.9, "Welded beam": 31.8}


def table(folder):
    return list(csv.DictReader((folder / "indicators.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("name", _TABLE_1)
def test_feasibility_ratios_of_table_1(name):
    problem = paper_problems()[name]
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (200_000, problem.n_var))
    ratio = 100 * (problem.evaluate(X)[1] <= 0).all(axis=1).mean()
    assert ratio == pytest.approx(MISMATCHES.get(name, _TABLE_1[name]), abs=0.35, rel=0)
    assert ratio == pytest.approx(MISMATCHES.get(name, _TABLE_1[name]), rel=0.1)


def test_our_problems_by_hand():
    assert np.hstack(CONSTR().evaluate(np.array([0.5, 1]))).tolist() == [0.5, 4, 0.5, -2.5]
    assert LinearCTP(2).evaluate(np.array([0.25, 0.5]))[0].tolist() == [0.25, 1.25]
    with pytest.raises(ValueError, match="from 2 to 8, got 1"):
        LinearCTP(1)


def test_woldesenbets_objectives_by_hand():
    # The scaled objectives are F / 10, r is 1/2, and v is (0, 0, 0.5, 0.75).
    F, V = np.array([[0, 10], [10, 0], [0, 0], [10, 10.0]]), np.array([[0, 0], [0, 0], [4, 0], [2, 3.0]])
    last = 1.25 + 0.375 + 0.5
    assert modified_objectives(F, V) == pytest.approx(np.array([[0, 1], [1, 0], [0.75, 0.75], [last, last]]))
    assert modified_objectives(F[2:], V[2:]).tolist() == [[0.5, 0.5], [0.75, 0.75]]


def test_woldesenbet_reports_a_feasible_front():
    res = run(Disc(), Woldesenbet(30), 30)
    assert (res.G <= 0).all()
    assert np.median(np.linalg.norm(res.F, axis=1)) < 0.76


def test_indicators_by_hand():
    A, B, none = np.array([[0.1, 0.6], [0.6, 0.1]]), np.array([[0.7, 0.7]]), np.zeros((0, 2))
    assert hypervolume(A) == pytest.approx(0.75 / 1.21)
    assert hypervolume(np.full((1, 8), 0.11)) == pytest.approx(0.9**8, rel=0.05)
    assert hypervolume(none) == 0
    assert (epsilon(A, B), epsilon(B, A)) == pytest.approx((-0.1, 0.6))
    assert (epsilon(none, A), epsilon(A, none), epsilon(none, none)) == (np.inf, -np.inf, 0)
    low, high = np.arange(5.0), np.arange(5.0) + 9
    assert verdict(high, low) == ("better", pytest.approx(2 / 252))
    assert [verdict(low, high)[0], verdict(low, low)[0], verdict(0 * low, 0 * low)[0]] == ["worse", "same", "same"]


def test_a_study_writes_everything_and_shares_initial_populations(tmp_path):
    report = run_study(problem := Disc(), tmp_path, **SMALL).read_text()
    starts = np.reshape(problem.seen, (2, 4, 40, 3))[:, :, :10]
    assert (starts == starts[:, :1]).all()
    assert (starts[0] != starts[1]).all()
    assert len(table(tmp_path)) == len(list(tmp_path.glob("fronts/*/*/*.json"))) == 8
    assert all(word in report for word in ("table 1", "default : NSGA2", "paper : Woldesenbet", "better / same"))
    assert {path.name for path in tmp_path.glob("*.png")} == {"fronts.png", "hypervolume.png", "epsilon.png"}


def test_an_interrupted_study_resumes_without_repeating_a_run(tmp_path, capsys):
    def interrupt(x, out):
        if len(problem.seen) == 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(problem := Disc(interrupt), tmp_path, TWO, **SMALL)
    run_study(problem := Disc(), tmp_path, TWO, **{**SMALL, "progress": True})
    assert len(problem.seen) == 80 + 3  # Three stored points show that the problem is the same.
    assert "2 of 4 runs" in capsys.readouterr().err


def test_a_folder_with_other_settings_is_refused(tmp_path):
    run_study(Disc(), tmp_path, TWO, **SMALL)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for problem, algorithms, options, cause in [
        (Disc(), TWO, {"n_gen": 5}, "n_gen: 4 there, 5 here"),
        (Disc(xu=2.0), TWO, {}, "Disc.xu"),
        (Disc(), {"ours": partial(DualityMOPSO, w=0.1)}, {}, "algorithms.ours"),
    ]:
        with pytest.raises(ValueError, match=cause):
            run_study(problem, tmp_path, algorithms, **SMALL | options)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_foreign_newer_and_damaged_folders_are_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for text, cause in [(None, "not empty"), (json.dumps({"format": 99}), "format 99"), ("{", "damaged")]:
        if text:
            (tmp_path / "study.json").write_text(text)
        with pytest.raises(ValueError, match=cause):
            run_study(Disc(), tmp_path, TWO, **SMALL)


@pytest.mark.parametrize("stored", ["study-1", "study-2"])
def test_a_stored_study_opens_whole(tmp_path, stored):
    """Never write the stored folder again."""
    folder = shutil.copytree(Path(__file__).parents[1] / "data" / stored, tmp_path / "study")
    stored = {path: path.read_bytes() for path in folder.glob("fronts/*/*/*.json")}
    run_study(get_problem("bnh"), folder, **SMALL | {"runs": 1})
    assert stored == {path: path.read_bytes() for path in folder.glob("fronts/*/*/*.json")}
    assert len(table(folder)) == len(stored) == 4


def test_runs_without_a_feasible_point_are_counted(tmp_path):
    report = run_study(Disc(xu=0.1), tmp_path, TWO, **SMALL).read_text()
    assert "| Disc | 0.0000 (2) | 0.0000 (2) |" in report
    assert [row["points"] for row in table(tmp_path)] == ["0"] * 4


def test_users_names_stay_text(tmp_path):
    name = "=../$\\frac{$|<b>"
    report = run_study({name: Disc()}, tmp_path / "out", {name: NSGA2, "_x": NSGA2}, **SMALL).read_text()
    assert table(tmp_path / "out")[0]["problem"] == f"'{name}"
    assert "<b>" not in report
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("problem", [Strut(), get_problem("g1")], ids=["vars", "one objective"])
def test_other_kinds_of_problem(tmp_path, problem):
    run_study(problem, tmp_path, {"ours": DualityMOPSO, "paper": DualityMOPSO.paper}, **SMALL | {"n_gen": 60})
    assert max(float(row["hypervolume"]) for row in table(tmp_path)) > 0.3
    runs = [json.loads(path.read_text())["run"] for path in tmp_path.glob("fronts/*/ours*/*.json")]
    assert len(runs) == 2
    for stored in runs:
        F, G = problem.evaluate(np.array(stored["X"]))
        assert F == pytest.approx(np.array(stored["F"]))
        assert (G <= 0).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"algorithms": {"a": NSGA2()}}, "without parentheses"),
        ({"runs": 0}, "runs must be"),
        ({"compare": ["x"]}, "'x'"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        run_study(Disc(), tmp_path, **arguments)
    assert list(tmp_path.iterdir()) == []


class Loaded(Disc):
    """Its parameters are no floats, and one of its floats is no parameter."""

    def __init__(self, load=100, weights=(1, 1), noise=0):
        super().__init__()
        self.load, self.weights, self.noise, self.seconds = load, weights, noise, 0.0
        self.rng = np.random.default_rng(0)

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        self.seconds += 0.1
        out["F"] = out["F"] * self.weights + self.noise * self.rng.normal(size=(len(x), 2))
        out["G"] += (self.load - 100) / 1000


def as_format_1(folder):
    settings = json.loads((folder / "study.json").read_text())
    problems = {name: parts | settings["parameters"][name] for name, parts in settings["problems"].items()}
    del settings["parameters"], settings["details"]
    (folder / "study.json").write_text(json.dumps(settings | {"format": 1, "problems": problems}))
    for path in folder.glob("fronts/*/*/*.json"):
        stored = json.loads(path.read_text())
        del stored["run"]["probes"]
        path.write_text(json.dumps(stored | {"format": 1}))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("other", [{"load": 900}, {"load": -900.0}, {"weights": (1, 2)}], ids=str)
def test_another_problems_results_are_not_reused(tmp_path, other, is_old):
    run_study(Loaded(), tmp_path, TWO, **SMALL)
    if is_old:
        as_format_1(tmp_path)
    with pytest.raises(ValueError, match="another problem: Loaded gives other values"):
        run_study(Loaded(**other), tmp_path, TWO, **SMALL)


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_clock_or_noise_does_not_block_a_resume(tmp_path, noise, is_old):
    run_study(problem := Loaded(noise=noise), tmp_path, TWO, **SMALL)
    if is_old:
        as_format_1(tmp_path)
    run_study(problem, tmp_path, TWO, **SMALL | {"runs": 3})
    assert len(table(tmp_path)) == 6


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_variable_resumes(tmp_path, kind):
    problem, options = KINDS[kind]
    ours = partial(DualityMOPSO, **{name: value for name, value in options.items() if name != "sampling"})
    for runs in (1, 2):
        run_study(problem(), tmp_path, {"ours": ours}, sampling=options["sampling"], **SMALL | {"runs": runs})
    assert len(table(tmp_path)) == 2


@pytest.mark.parametrize(
    "make",
    [lambda name: partial(DualityMOPSO, without={name}), lambda name: lambda **k: DualityMOPSO(without=name, **k)],
    ids=["set", "closure"],
)
def test_another_algorithms_results_are_not_reused(tmp_path, make):
    for _ in range(2):
        run_study(Disc(), tmp_path, {"ours": make("scouts")}, **SMALL)
    with pytest.raises(ValueError, match=r"details\.ours"):
        run_study(Disc(), tmp_path, {"ours": make("descent")}, **SMALL)


def test_a_failed_evaluation_leaves_woldesenbets_other_objectives_alone():
    F = np.array([[0, 10], [10, 0], [np.nan, 1]])
    assert modified_objectives(F, np.zeros((3, 1)))[:2].tolist() == [[0, 1], [1, 0]]
    assert modified_objectives(F, np.zeros((3, 0)))[2].min() > 2


def test_integers_stay_whole_for_every_algorithm(tmp_path):
    run_study(Stock(), tmp_path, **SMALL | {"n_gen": 10})
    X = np.array([x for path in tmp_path.glob("fronts/*/*/*.json") for x in json.loads(path.read_text())["run"]["X"]])
    assert X.dtype.kind == "i"


class Grid(Strut):
    def __init__(self):
        super().__init__()
        self.vars = {("beam", name): variable for name, variable in self.vars.items()}

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate({name: value for (_, name), value in x.items()}, out)


def test_numpy_sizes_and_tuples_as_names(tmp_path):
    for runs in np.arange(1, 3):
        run_study(Grid(), tmp_path, {"ours": DualityMOPSO}, runs=runs, pop_size=np.int64(10), n_gen=np.int32(4))
    assert [row["evaluations"] for row in table(tmp_path)] == ["40", "40"]


def test_of_two_openings_with_different_settings_one_is_refused(tmp_path):
    def opens(folder, n_gen):
        try:
            Store(folder, {"n_gen": n_gen, "algorithms": {}, "details": {}, "parameters": {}})
        except ValueError:
            return False
        return True

    with ThreadPoolExecutor(4) as pool:
        for i in range(10):
            assert sum(pool.map(partial(opens, tmp_path / str(i)), range(4))) == 1


def test_a_threaded_study_leaves_the_warning_filters_alone(tmp_path, recwarn):
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        run_study(Disc(xu=0.1), tmp_path, {"ours": DualityMOPSO}, executor=pool, **SMALL | {"runs": 8})
    assert warnings.filters == before
    assert not [caught for caught in recwarn if "feasible" in str(caught.message)]


def test_the_overall_comparison_worked_out_by_hand():
    def scores(name, cut, whole):
        return Scores(name, None, {}, [], {"cut": np.array(cut), "whole": np.array(whole)}, {})

    both = [scores("lost", [0.2, 0.21, 0.19], [0.5, 0.5, 0.5]), scores("same", [0.4, 0.8, 0.6], [0.4, 0.8, 0.6])]
    found = overall({each.name: each.hypervolume for each in both}, "cut", "whole")
    assert (found.change, found.wins, found.wins_error) == pytest.approx((-0.3, 0.25, 0.5))
    assert found.change_error == pytest.approx(2 * np.sqrt((0.02**2 + 2 * 0.25**2) / 3) / 2)
    assert found.clear == pytest.approx({"lost": -0.6})


def test_a_study_waits_while_another_holds_its_settings(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with locks.holding(tmp_path / ".lock"):
            opened = pool.submit(Store, tmp_path, {"parameters": {}})
            assert wait([opened], timeout=0.3).not_done
            assert not (tmp_path / "study.json").exists()
        opened.result(timeout=60)
    assert (tmp_path / "study.json").exists()
