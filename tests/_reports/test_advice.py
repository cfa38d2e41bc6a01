"""The short list, what to do next, and the report's files."""

import csv
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from campaigns import in_a_thread
from discrete import KINDS, Strut
from helpers import Disc, run
from pymoo.core.variable import Binary, Integer, Real
from pymoo.problems import get_problem
from vessels import named, tank

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record
from pymoo_dualpso.__main__ import _main
from pymoo_dualpso._commands.benchmarks.awkward_problems import Band
from pymoo_dualpso._commands.benchmarks.hard_problems import Distillation
from pymoo_dualpso.plots import plot_front

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def test_the_short_list_is_in_the_users_signs(journal):
    problem = NamedProblem(vars={"size": Real(bounds=(0, 9))}, minimize="cost", maximize="gain")
    pairs = [(10, 10), (20, 40), (40, 70), (90, 80), (110, 110), (200, 5)]
    record(problem, [{"size": i, "cost": c, "gain": g} for i, (c, g) in enumerate(pairs)], journal=journal)
    report = explain(journal)
    assert {label: design.X["size"] for label, design in report.short_list.items()} == {
        "lowest cost": 0,
        "highest gain": 4,
        "balanced": 2,
    }
    assert report.objectives == (("cost", 10, 110), ("gain", 10, 110))
    assert ["gain", "10", "110", "70"] in [line.split() for line in str(report).splitlines()]


def test_what_to_do_next():
    def simulate(x):
        loss = 1 - x["wide"] + (x["tuned"] - 0.3) ** 2 + (not x["ribs"])
        return {"a": x["trade"] + loss, "b": 1 - x["trade"] + loss}

    variables = dict.fromkeys(["trade", "wide", "tuned"], Real(bounds=(0, 1))) | {"ribs": Binary()}
    early, late = (
        explain(run(named(simulate, {}, vars=variables, minimize=["a", "b"]), DualityMOPSO(20), n)) for n in (5, 150)
    )
    assert "still growing" in early.advice[0]
    assert "stopped growing" in late.advice[0]
    n_on_bound = [design["wide"] for design in late.front].count(1)
    assert late.advice[1:3] == (
        "On the front, ribs is True (100%).",
        f"On a bound on most of the front, where a wider one may pay: wide (upper, {n_on_bound} of {late.n_front}).",
    )
    assert late.advice[3].startswith(
        ("Constant along the front: tuned = 0.3", "Constant along the front: tuned = 0.29")
    )


@pytest.mark.parametrize(
    ("fails", "said"),
    [(lambda x: x[:, 2] > 0.6, ["x3 is above 0.6"]), (lambda x: 1e6 * x[:, 2] % 1 < 0.2, [])],
)
def test_where_it_fails(fails, said):
    def change(x, out):
        out["F"][fails(x)] = out["G"][fails(x)] = np.nan

    text = str(explain(run(Disc(change), DualityMOPSO(900), 1))).replace("0.59", "0.6")
    assert (re.findall(r"Where (.*?\.\d)", text), "What failed" in text) == (said, True)


def test_huge_violations_do_not_make_a_constraint_bind():
    """As in a water network, all pressures collapse together. The second has over half of its room left."""

    def network(x, out):
        loss = 0.02 / (x[:, :2].min(axis=1) + 0.001) ** 20
        out["G"] = np.column_stack([loss - 30, loss - 61])

    first, second = explain(run(Disc(network, n_ieq_constr=2), DualityMOPSO(20), 60)).constraints
    assert first.binding > 0 == second.binding


def test_equalities_that_were_written_as_inequalities_are_pointed_out():
    with pytest.warns(UserWarning, match=r"abs\(h\) - tolerance.*declare them as H"):
        res = run(Band(Distillation()), DualityMOPSO(30), 5)
    assert "declare them as H" in str(explain(res))
    assert "declare" not in str(explain(run(Disc(lambda x, out: out.update(G=out["G"] + 9)), DualityMOPSO(30), 5)))


@pytest.mark.parametrize("seed", [1, 4, 5, 9])
def test_a_short_run_on_plain_inequalities_is_not_told_of_equalities(seed, recwarn):
    report = explain(run(get_problem("tnk"), DualityMOPSO(8), 3, seed))
    assert "equalit" not in " ".join([str(report), *(str(warning.message) for warning in recwarn)])


@pytest.mark.filterwarnings("ignore:Check for a typo")
def test_coming_close_to_a_limit_does_not_make_it_an_equality(journal):
    rows = [{"x1": x, "f1": -x, "g1": x} for x in [*np.linspace(1, 0.3, 12), *np.linspace(0.02, 0.001, 12)]]
    record(Disc(n_var=1, n_obj=1), rows, journal=journal)
    assert "equalit" not in str(explain(journal))


def test_a_campaigns_picture_shows_its_evaluations_in_the_users_signs(journal):
    res = in_a_thread(tank(), journal, 60)
    ax, report = plot_front(res), explain(res)
    assert ax.get_legend_handles_labels()[1] == [
        f"infeasible ({60 - report.n_feasible})",
        f"feasible ({report.n_feasible})",
        f"front ({report.n_front})",
    ]
    drawn = ax.collections[-1].get_offsets()[:, 1]
    assert (drawn.min(), drawn.max()) == report.objectives[1][1:]
    assert drawn.max() == res.opt.get("volume").max()


def test_a_long_run_keeps_an_even_sample(monkeypatch):
    monkeypatch.setattr("pymoo_dualpso._optimiser.run.run._MOST_SAMPLED", 50)
    res = run(problem := Disc(), DualityMOPSO(7), 25)
    assert np.array_equal([member.X for member in res.algorithm._dualpso_run.sample.members], problem.seen[::4])


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_variable_has_a_page(kind, tmp_path):
    problem, options = KINDS[kind]
    report = explain(run(problem(), DualityMOPSO(20, **options), 8))
    assert '"role":"variable"' in report.to_html(tmp_path / "a.html").read_text(encoding="utf-8")


SIGMA = "\N{GREEK SMALL LETTER SIGMA}_max"


@pytest.fixture
def awkward(journal):
    def simulate(x):
        if x["n"] == 3:
            raise ValueError("\x1b[31mred\x1b[0m\x07")
        return {SIGMA: x["r"] + x["n"], "status": "converged", "b": -x["n"], "iterations": 7}

    variables = {"r": Real(bounds=(2, 25)), "n": Integer(bounds=(0, 4)), "on": Binary()}
    in_a_thread(NamedProblem(simulate, vars=variables, minimize=[SIGMA, "b"], limits={"b": (None, -1)}), journal, 80)
    return journal


def test_the_tables_suit_a_spreadsheet(awkward, tmp_path):
    assert _main(["report", str(awkward), "--out", str(tmp_path)]) == 0
    text = (tmp_path / "evaluations.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeffevaluation")
    assert (len(text.splitlines()), "\x1b" in text) == (81, False)
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert {(row["n"], row["feasible"], row["status_"]) for row in rows} == {
        ("0", "False", "ok"),
        ("3", "False", "error"),
        *((n, "True", "ok") for n in "124"),
    }
    assert {row["on"] for row in rows} == {"True", "False"}
    assert {(row["status"], row["iterations"]) for row in rows} == {("converged", "7"), ("", "")}
    assert min(float(row["r"]) for row in rows) == 2


@pytest.mark.slow
def test_a_narrow_terminal_and_a_reader_that_has_left_lose_no_file(awkward, tmp_path):
    command = [sys.executable, "-m", "pymoo_dualpso", "report", awkward, "--out"]
    printed = subprocess.check_output([*command, tmp_path / "a"], env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert b"ValueError: red" in printed
    assert b"\x1b" not in printed
    process = subprocess.Popen([*command, tmp_path / "b"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert len(list((tmp_path / "a").iterdir())) == len(list((tmp_path / "b").iterdir())) == 5


def test_missing_outputs_and_a_used_up_space_are_called_that(journal, capsys):
    def forgetful(x, out):
        if x[0, 2] == 2:
            del out["G"]

    in_a_thread(Disc(forgetful, xu=2, vtype=int), journal, 100)
    assert _main(["report", str(journal)]) == 0
    printed = capsys.readouterr().out
    assert "finished, as no new design is left, 27 of 100" in printed
    assert "0 failed, 9 without all outputs" in printed
    assert "no value for g1" in printed


def test_a_start_from_known_points():
    with pytest.warns(UserWarning, match=r"x0 not used.*sampling=\[x0\]"):
        DualityMOPSO(x0=np.ones(3))
    x = {"material": "wood", "ribs": 1, "hollow": True, "width": 1.5, "height": 2.5}
    assert run(Strut(), DualityMOPSO(5, sampling=[x]), 1).pop.get("X").tolist() == [x]
    assert run(Disc(), DualityMOPSO(5), 1, sampling=[[1, 1, 0.5]]).X.tolist() == [[1, 1, 0.5]]
