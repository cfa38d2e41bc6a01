"""A report's evaluations and its front, as rows and as CSV files."""

import numpy as np
import pandas as pd
import pytest
from campaigns import exported, line
from helpers import Disc, run
from pymoo.core.variable import Choice, Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest


@pytest.fixture
def recorded(journal):
    problem = line(minimize="y", maximize="z", limits={"load": (None, 5)})
    rows = [(0.1, 3, 30, 1), (0.2, 1, 10, 2), (0.3, 4, 20, 3), (0.4, 0, 40, 9), (0.5, "failed", None, None)]
    record(problem, [dict(zip(["t", "y", "z", "load"], row, strict=True)) for row in rows], journal=journal)
    return journal


def test_the_rows_are_in_the_users_names_and_signs(recorded):
    report = explain(recorded)
    frame = pd.DataFrame(report.evaluations)
    assert list(frame) == ["evaluation", "status", "feasible", "on_front", "t", "y", "z", "load"]
    assert [list(row.values()) for row in report.evaluations] == [
        [1, "ok", True, True, 0.1, 3, 30, 1],
        [2, "ok", True, True, 0.2, 1, 10, 2],
        [3, "ok", True, False, 0.3, 4, 20, 3],
        [4, "ok", False, False, 0.4, 0, 40, 9],
        [5, "error", False, False, 0.5, None, None, None],
    ]
    assert {type(cell) for row in report.evaluations for cell in row.values()} <= {int, float, bool, str, type(None)}
    assert report.front == [
        {"evaluation": 2, "t": 0.2, "y": 1, "z": 10, "load": 2},
        {"evaluation": 1, "t": 0.1, "y": 3, "z": 30, "load": 1},
    ]


def test_the_file_marks_the_front_just_before_feasible(recorded):
    frame = pd.read_csv(exported(recorded))
    assert list(frame)[-6:] == ["on_front", "feasible", "status", "started", "seconds", "error"]
    assert frame.on_front.tolist() == [True, True, False, False, False]


def test_a_plain_result_has_rows_too():
    res = run(problem := Disc(), DualityMOPSO(5), 2)
    frame = pd.DataFrame(explain(res).evaluations)
    assert frame.evaluation.tolist() == list(range(1, 11))
    assert frame[["x1", "x2", "x3"]].to_numpy() == pytest.approx(np.array(problem.seen), abs=1e-13)


def test_our_columns_yield_to_the_users(journal):
    record(line(), {"t": 0.5, "y": 1, "z": 2, "status": "mine", "on_front": 7}, journal=journal)
    (row,) = explain(journal).evaluations
    assert [row[name] for name in ("status", "status_", "on_front", "on_front_")] == ["mine", "ok", 7, True]


def test_the_numbers_yield_as_they_do_in_the_files(journal):
    record(line(minimize="evaluation"), {"t": 0.5, "evaluation": 7.5}, journal=journal)
    assert explain(journal).front == [{"evaluation number": 1, "t": 0.5, "evaluation": 7.5}]


def test_a_journal_without_results_has_no_rows(journal):
    suggest(line(), DualityMOPSO(), journal=journal, seed=1)
    assert explain(journal).evaluations == explain(journal).front == []


def test_noisy_gives_a_front_of_estimates_and_leaves_the_journal_alone(journal):
    rng, ts = np.random.default_rng(0), np.linspace(0, 1, 20)
    rows = [{"t": t, "y": rng.normal(t, 0.1), "z": rng.normal(1 - t, 0.1)} for t in ts]
    record(line(), rows, journal=journal)
    before, report = journal.read_bytes(), explain(journal, noisy=True)
    assert [row["y"] for row in report.evaluations] == [row["y"] for row in rows]
    front = pd.DataFrame(report.front)
    assert front["y (measured)"].tolist() == [rows[number - 1]["y"] for number in front.evaluation]
    assert (front.y - front.t).abs().mean() < (front["y (measured)"] - front.t).abs().mean()
    assert (front["y (uncertainty)"] > 0).all()
    assert (journal.read_bytes(), "+-" in str(explain(journal))) == (before, False)

    suggest(line(), DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    assert ["+-" in str(explain(journal, noisy=noisy)) for noisy in (None, False)] == [True, False]
    with pytest.raises(TypeError, match="noisy must be True, False or None"):
        explain(journal, noisy="no")


def test_an_option_with_a_line_break_is_read_back_as_itself(journal):
    options = ["two\nlines", "two\r\nlines of Windows", "an old\rbreak", "a\ttab"]
    problem = NamedProblem(vars={"kind": Choice(options=options), "t": Real(bounds=(0, 1))}, minimize="y")
    record(problem, [{"kind": kind, "t": 0.5, "y": y} for y, kind in enumerate(options)], journal=journal)
    path = exported(journal)
    assert pd.read_csv(path).kind.tolist() == options
    record(problem, path, journal=(copy := journal.with_name("copy.sqlite")))
    assert [row["kind"] for row in explain(copy).evaluations] == options
