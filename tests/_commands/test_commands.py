"""The command line."""

import importlib.metadata
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from campaigns import in_a_thread
from helpers import Disc, started
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO, __version__
from pymoo_dualpso.__main__ import _main
from pymoo_dualpso._commands.benchmarks import costly, curves, speed
from pymoo_dualpso._commands.benchmarks.bracket import Bracket
from pymoo_dualpso._commands.benchmarks.curves import evaluated_by_tpe
from pymoo_dualpso._commands.benchmarks.suites import SUITES

TINY = ["--pop-size", "12", "--generations", "3"]


@pytest.mark.slow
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


def test_a_table_that_is_open_in_excel_is_named_and_the_rest_of_the_report_is_written(journal, monkeypatch, capsys):
    def replace_as_on_windows(draft, target):
        if target == locked:
            raise PermissionError(13, "Access is denied", str(draft), None, str(target))
        return replace(draft, target)

    in_a_thread(Disc(), journal, 8)
    (out := journal.with_name("out")).mkdir()
    (locked := out / "evaluations.csv").write_text("old")
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", replace_as_on_windows)
    assert _main(["report", str(journal), "--out", str(out)]) == 2
    printed, error = capsys.readouterr()
    assert "finished, 8 of 8 evaluations" in printed
    assert f"Wrote report.html, front.csv, front.png and convergence.png to {out}" in printed
    assert error.startswith(f"error: {locked} cannot be replaced")
    assert "close it" in error
    assert (len(list(out.iterdir())), locked.read_text()) == (5, "old")


@pytest.mark.slow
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
    monkeypatch.setitem(speed.TABLES, "speed", [speed.Case("tiny", speed.Scalable, 10, 3)])
    assert _main(["benchmark", "--tables", "speed", "--repeats", "1"]) == 0
    header, _, row = capsys.readouterr().out.splitlines()
    assert row.startswith("| tiny | 10 x 3 |")
    assert row.count("|") == header.count("|")


def test_one_objective_has_no_plural(capsys):
    assert _main(["solve", "g1", "--generations", "20"]) == 0
    printed = capsys.readouterr().out
    assert "13 variables, 1 objective, 9 constraints" in printed
    assert "1 point on the front" in printed


def test_version(capsys):
    with pytest.raises(SystemExit):
        _main(["--version"])
    assert capsys.readouterr().out.split()[1] == __version__ == importlib.metadata.version("pymoo-dualpso")


@pytest.mark.slow
def test_the_benchmarks_tables_for_costly_simulators(monkeypatch, capsys):
    for name, value in {"SIZES": [(3, 12)], "WORKERS": 2, "EVALUATIONS": 8, "SHORTEST": 0.01}.items():
        monkeypatch.setattr(costly, name, value)
    assert _main(["benchmark", "--tables", "expensive", "campaign"]) == 0
    printed = capsys.readouterr().out
    assert "| 3 variables | 12 |" in printed
    assert printed.count("% |") == 3


@pytest.fixture
def short_curves(monkeypatch):
    for name, value in {"PROBLEMS": {"BNH": lambda: get_problem("bnh")}, "PER_VARIABLE": 10, "LONG_RUN": 1000}.items():
        monkeypatch.setattr(curves, name, value)


def test_curves_without_optuna_and_scikit_fem(short_curves, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(curves, "find_spec", lambda name: None)
    assert _main(["curves", "--out", str(tmp_path), "--runs", "1"]) == 0
    name, budget, ours, default, _ = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert (name, budget) == ("BNH", "20")
    assert float(default) < float(ours) < 1
    assert plt.imread(tmp_path / "curves.png").std() > 0


@pytest.mark.slow
def test_curves_with_tpe_a_real_simulator_and_the_ablation(short_curves, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(curves, "MOST_EVALUATIONS", 20)
    monkeypatch.setattr(curves, "MODEL_PARTS", ("jumps",))
    assert _main(["curves", "--out", str(tmp_path), "--runs", "2", "--ablation"]) == 0
    header, _, bracket, bnh, *_, ablated = (
        line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()
    )
    assert (header[-1], bracket[0], ablated[0]) == ("Optuna's TPE", "Bracket (finite elements)", "without jumps")
    assert 0.5 < float(bnh[-1]) < float(bnh[2])
    assert "±" in ablated[2]


def test_tpe_is_told_the_constraints():
    """Only 5% of TNK's random designs are feasible, and its best objectives are infeasible."""
    assert (~np.isnan(evaluated_by_tpe(get_problem("tnk"), 60, 0)[30:, 0])).mean() > 0.2


def test_a_slender_bracket_behaves_as_beam_theory_says():
    depth, thickness, youngs = 0.05, 0.02, 210e9
    (mass, deflection), (_, below_250_hz, _) = Bracket().evaluate(np.array([depth] * 7 + [thickness]))
    assert mass == pytest.approx(7850 * depth * thickness)
    assert deflection == pytest.approx(4 * 20e3 / (youngs * thickness * depth**3), rel=0.02)
    assert 250 - below_250_hz == pytest.approx(0.1615 * depth * np.sqrt(youngs / 7850), rel=0.02)
