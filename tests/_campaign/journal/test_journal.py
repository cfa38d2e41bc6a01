"""The journal's file, and the report on it."""

import csv
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from campaigns import in_a_thread
from discrete import Strut
from helpers import Disc
from pymoo.core.variable import Choice
from vessels import tank

from pymoo_dualpso import DualityMOPSO, explain, run_campaign
from pymoo_dualpso.__main__ import _main

STORED = Path(__file__).parents[2] / "data" / "journal-1.sqlite"


def campaign(problem, journal, n_eval):
    with ThreadPoolExecutor(1) as executor:
        return run_campaign(problem, DualityMOPSO(8), n_eval=n_eval, journal=journal, executor=executor, seed=1)


def strut(**variables):
    problem = Strut()
    problem.vars |= variables
    return problem


def renamed():
    problem = Strut()
    problem.vars["depth"] = problem.vars.pop("height")
    return problem


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (Disc(), Disc(n_var=4), "n_var is 3 there and 4 here"),
        (Disc(), Disc(n_ieq_constr=0), "n_ieq_constr is 1 there and 0 here"),
        (Disc(), Disc(xu=np.array([1, 2, 1])), r"variable 'x2' has the bounds \[0.0, 1.0\] there"),
        (Disc(), Disc(vtype=int), "the kind 'real' there and 'integer' here"),
        (Disc(objective_names=["b", "a"]), Disc(objective_names=["a", "b"]), "objective_names"),
        (Strut(), renamed(), "the name 'height' there and 'depth' here"),
        (Strut(), strut(material=Choice(options=["steel", "wood"])), "'material' has the options"),
    ],
)
def test_another_problems_journal_is_refused_and_left_as_it_is(tmp_path, first, second, cause):
    campaign(first, path := tmp_path / "run.sqlite", 8)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=rf"run\.sqlite is the journal of another problem: .*{cause}"):
        campaign(second, path, 16)
    assert path.read_bytes() == before


def test_a_journal_of_nothing_but_errors_is_not_wiped(tmp_path):
    campaign(Disc(), path := tmp_path / "run.sqlite", 8)
    execute(path, "UPDATE evaluations SET status = 'error', error = 'tangled'")
    with pytest.raises(ValueError, match="another problem"):
        campaign(Strut(), path, 8)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (lambda path: path.write_text("x,y\n1,2\n"), "not a journal"),
        (lambda path: execute(path, "CREATE TABLE evaluations (x)"), "not a journal"),
        (lambda path: execute(shutil.copy(STORED, path), "PRAGMA user_version = 99"), "format 99.*upgrade"),
        (lambda path: path.write_bytes(STORED.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(STORED.read_bytes()[:-10]), "damaged"),
        (lambda path: execute(shutil.copy(STORED, path), "DROP TABLE evaluations"), "damaged"),
        (lambda path: execute(shutil.copy(STORED, path), "UPDATE evaluations SET extra = '{'"), "damaged"),
        (lambda path: execute(shutil.copy(STORED, path), "UPDATE evaluations SET f1 = 'one'"), "damaged.*f1"),
    ],
)
def test_a_file_that_is_no_usable_journal_is_refused_and_left_as_it_is(tmp_path, prepare, cause, capsys):
    prepare(path := tmp_path / "data")
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        campaign(Strut(), path, 50)
    assert _main(["report", str(path)]) == 2
    assert str(path) in capsys.readouterr().err
    assert path.read_bytes() == before


def test_a_journal_of_format_1_opens_whole(tmp_path):
    """It holds 20 evaluations of `Strut`, of which those in wood raised. Never write it again."""
    path = shutil.copy(STORED, tmp_path)
    res = campaign(problem := Strut(), path, 20)
    assert np.array_equal(problem.evaluate(res.X)[0], res.F)
    assert {failure.X["material"] for failure in explain(res).failures} == {"wood"}
    assert explain(campaign(problem, path, 25)).n_eval == 25


def test_the_report_writes_the_front_all_evaluations_and_the_plots(tmp_path, capsys):
    def troubled(x, out):
        if x[0, 2] > 0.7:
            raise ValueError("=cmd()\n-2+3")
        out["mass"] = x.sum(axis=1)

    names = {"objective_names": ["=cost", r"$\frac{$"], "constraint_names": ["clearance"]}
    res = campaign(Disc(troubled, **names), tmp_path / "run.sqlite", 16)
    assert _main(["report", str(tmp_path / "run.sqlite"), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "finished, 16 of 16 evaluations" in printed
    assert f"{explain(res).n_failed} x error: -2+3" in printed

    everything, front = rows(tmp_path / "out/evaluations.csv"), rows(tmp_path / "out/front.csv")
    assert list(front[0])[:8] == ["evaluation", "x1", "x2", "x3", "'=cost", r"$\frac{$", "clearance", "mass"]
    assert [float(row["'=cost"]) for row in front] == sorted(res.F[:, 0])
    assert len(everything) == 16
    assert all(row["error"].startswith("Traceback") for row in everything if float(row["x3"]) > 0.7)
    assert all(plt.imread(tmp_path / "out" / name).std() > 0 for name in ("front.png", "convergence.png"))


def test_a_report_on_no_file_makes_none(tmp_path, capsys):
    assert _main(["report", str(tmp_path / "run.sqlite")]) == 2
    assert "there is no journal" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_journal_of_format_2_opens_whole(tmp_path):
    """12 runs of the tank, a recorded row, a suggestion that failed and one that is out. Never write it again."""
    path = shutil.copy(STORED.with_name("journal-2.sqlite"), tmp_path)
    report = explain(path)
    assert (report.n_eval, report.n_failed) == (14, 1)
    assert "13 of 12 evaluations; 1 recorded without a suggestion; 1 pending" in report._source.title[0]
    res = campaign(problem := tank(), path, 15)
    assert len(problem.calls) == 2
    assert np.array_equal(problem.evaluate(res.X)[0], res.F)


def test_a_journal_of_format_3_opens_whole(tmp_path):
    """8 runs of the tank, a completed row and a suggestion, with `volume` made a formula. Never write it again."""
    path = shutil.copy(STORED.with_name("journal-3.sqlite"), tmp_path)
    assert "8 of 8 evaluations; 1 recorded without a suggestion; 1 pending" in explain(path)._source.title[0]
    res = in_a_thread(problem := tank(), path, 8, amend=True)
    assert problem.calls == []
    assert np.allclose(problem.evaluate(res.X)[0], res.F)
    assert "007" in [member.get("sample") for member in res.opt]
