"""The command line and the plots."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import Disc, run, started
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO, _benchmark
from pymoo_dualpso.__main__ import _main
from pymoo_dualpso.plots import plot_front, plot_progress
from pymoo_dualpso.study._suites import SUITES

TINY = ["--pop-size", "12", "--generations", "3"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_solve_writes_the_front(tmp_path):
    command = [sys.executable, "-m", "pymoo_dualpso", "solve", "osy", "--generations", "20", "--out", "a/b"]
    assert "points on the front after 2000" in subprocess.check_output(command, cwd=tmp_path, text=True)
    rows = np.loadtxt(tmp_path / "a/b/front.csv", delimiter=",", skiprows=1)
    assert np.array_equal(rows[:, 6:], np.hstack(get_problem("osy").evaluate(rows[:, :6])))
    assert plt.imread(tmp_path / "a/b/front.png").std() > 0


@pytest.mark.parametrize(("name", "cause"), [("nope", "no problem named 'nope'"), ("dascmop1", "difficulty")])
def test_a_bad_name_gets_one_line(capsys, name, cause):
    assert _main(["solve", name]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_solve_without_a_feasible_point(capsys, tmp_path):
    assert _main(["solve", "dascmop1", "8", "--paper", *TINY, "--out", str(tmp_path)]) == 0
    assert "No feasible point" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [["--jobs", "2"], ["--suite", "equality", "--ablation"], ["--suite", "mw", "--rivals", "ctaea", "gde3", "cmopso"]],
    ids=" ".join,
)
def test_study(tmp_path, monkeypatch, options):
    monkeypatch.setitem(SUITES, "mw", lambda: {"MW3": get_problem("mw3"), "MW4": get_problem("mw4")})
    assert _main(["study", "--out", str(tmp_path), "--runs", "1", *TINY, *options]) == 0
    assert "Hypervolume" in (tmp_path / "report.md").read_text()
    assert _main(["study", "--out", str(tmp_path), "--runs", "1", *options]) == 2


@pytest.mark.parametrize("suite", SUITES)
def test_every_suite_evaluates(suite):
    for problem in SUITES[suite]().values():
        assert np.isfinite(started(DualityMOPSO(5), problem, 1).pop.get("F")).all()


def test_benchmark_prints_a_table(monkeypatch, capsys):
    monkeypatch.setitem(_benchmark.TABLES, "speed", [_benchmark.Case("tiny", _benchmark.Scalable, 10, 3)])
    assert _main(["benchmark", "--tables", "speed", "--repeats", "1"]) == 0
    header, _, row = capsys.readouterr().out.splitlines()
    assert row.startswith("| tiny | 10 x 3 |")
    assert row.count("|") == header.count("|")


def test_plot_front_shows_the_four_populations(ours):
    res, ax = run(Disc(), ours(30), 3), plt.subplots()[1]
    assert plot_front(res, ax) is ax
    a = res.algorithm
    pops = a.infeasible_repository, a.infeasible_swarm, a.feasible_swarm, a.feasible_repository
    assert [drawn.get_offsets().tolist() for drawn in ax.collections] == [pop.get("F").tolist() for pop in pops]


def test_plot_front_with_other_numbers_of_objectives():
    assert plot_front(run(get_problem("g1"), DualityMOPSO(20), 20)).get_ylabel() == "constraint violation"
    res = run(get_problem("dtlz2"), DualityMOPSO(20), 2)
    assert plot_front(res, objectives=(2, 0)).get_xlabel() == "f3"
    with pytest.raises(ValueError, match="below n_obj=3"):
        plot_front(res, objectives=(0, 3))


@pytest.mark.parametrize("n_gen", [1, 8])
def test_plot_progress_needs_no_history(ours, n_gen):
    sizes = []
    res = run(Disc(), ours(30), n_gen, callback=lambda a: sizes.append((len(a.feasible_swarm), a.n_migrations)))
    top, bottom = plot_progress(res)
    assert list(zip(top.lines[0].get_ydata(), top.lines[2].get_ydata(), strict=True)) == sizes
    assert "flight" in bottom.get_legend_handles_labels()[1]
