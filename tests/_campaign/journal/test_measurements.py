"""What was measured can be read back unchanged, whatever happens afterwards."""

import datetime
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from campaigns import campaign, exported, in_a_thread, line, stored, table
from helpers import Disc
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from vessels import FORMULAS, tank

from pymoo_dualpso import DualityMOPSO, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
LABELS = ["007", "12E3", "4D2", "NO", "NA", "none", "1.10", "1_000", "+49", "=1+1", 12345678901234567891]


def test_a_formula_never_replaces_a_measurement(journal):
    first = in_a_thread(line(), journal, 10)
    guessed = in_a_thread(line(formulas={"y": lambda x: 5 - x["t"]}), journal, 14, amend=True)
    assert guessed.opt.get("y").min() >= 4
    assert [row["y"] for row in stored(journal)] == [row["t"] for row in stored(journal)]
    back = in_a_thread(line(), journal, 14, DualityMOPSO(20), amend=True)
    assert set(first.F[:, 0]) <= set(back.F[:, 0]) <= set(table(journal).x1)


def test_a_formulas_values_do_not_pass_for_measurements(journal):
    in_a_thread(line(lambda x: {"z": 1 - x["t"]}, formulas={"y": lambda x: -5}), journal, 6)
    with pytest.raises(ValueError, match="'y' is a formula there and a measured output here"):
        in_a_thread(line(), journal, 10)
    res = in_a_thread(line(), journal, 10, amend=True)
    assert (res.F[:, 0].min() >= 0, explain(res).n_incomplete) == (True, 6)


def test_a_recorded_column_with_a_formulas_name_is_kept(journal):
    record(line(formulas={"y": lambda x: -5}), [{"t": 0.5, "y": 3, "z": 1}], journal=journal)
    record(line(), [], journal=journal, amend=True)
    assert table(journal).f1.tolist() == [3]


def test_an_output_with_a_variables_name_is_kept_unless_it_is_an_echo(journal):
    in_a_thread(line(lambda x: {"y": 1, "z": 1, "t": 7.5, "H": 1, "H_": 2}), journal, 1)
    in_a_thread(line(lambda x: x | {"y": 1, "z": 1}), journal, 2)
    assert list(map(json.loads, table(journal).extra)) == [
        {"y": 1, "z": 1, "t_": 7.5, "H__": 1, "H_": 2},
        {"y": 1, "z": 1},
    ]


def test_one_unusable_output_does_not_cost_the_others(journal):
    in_a_thread(line(lambda x: {"y": x["t"], "z": "diverged" if x["t"] > 0.5 else 1}), journal, 8)
    failed = [row for row in stored(journal) if row["status"] == "error"]
    assert failed
    assert all((row["y"], row["z"]) == (row["t"], "diverged") for row in failed)


def test_a_value_that_is_recorded_in_place_of_a_nan_stays(journal):
    def simulate(x):
        return {"y": x["t"], "z": np.nan if x["t"] > 0.5 else 1}

    n_failed = explain(in_a_thread(line(simulate), journal, 8)).n_failed
    t = table(journal).x1.max()
    assert record(line(), [{"t": t, "y": t, "z": -3}], journal=journal) == 0
    res = in_a_thread(line(simulate), journal, 8)
    assert ([t, -3] in res.F.tolist(), explain(res).n_failed) == (True, n_failed - 1)
    assert [row["z"] for row in stored(journal) if row["t"] == t] == [-3]


@pytest.mark.parametrize("first", [{}, {"y": 90}])
def test_a_row_that_is_later_recorded_as_failed_has_failed_and_keeps_its_values(first, journal):
    record(line(), [{"t": 0.5, "y": None} | first], journal=journal)
    for _ in range(2):
        assert record(line(), [{"t": 0.5, "y": 90, "z": "failed"}], journal=journal) == 0
    assert stored(journal) == [{"t": 0.5, "y": 90, "z": "failed", "status": "error"}]


def test_a_failed_output_fails_its_row_only_while_the_question_asks_for_it(journal):
    record(line(), [{"t": 0.5, "y": 1, "z": 2}], journal=journal)
    record(stricter := line(limits={"w": (None, 1)}), [{"t": 0.5, "w": "failed"}], journal=journal, amend=True)
    for problem, status in ((stricter, "error"), (line(), "ok"), (stricter, "error")):
        record(problem, [], journal=journal, amend=True)
        assert table(journal).status.tolist() == [status]
    record(stricter, [{"t": 0.5, "w": 0}], journal=journal)
    assert stored(journal) == [{"t": 0.5, "y": 1, "z": 2, "w": 0, "status": "ok"}]


def test_a_retry_keeps_nothing_of_its_failure(journal):
    in_a_thread(line(lambda x: {"y": np.nan, "z": 1, "warning": "diverged"}), journal, 2)
    assert in_a_thread(line(), journal, 2, retry_failed=True).opt.get("warning").tolist() == [None, None]


def test_a_result_is_kept_even_if_we_cannot_judge_it(journal):
    with pytest.raises(TypeError):
        in_a_thread(Disc(lambda x, out: out.update(data=np.array([1.5]))), journal, 2)
    assert json.loads(table(journal, "attempts").extra[0]) == {"data": 1.5}


@pytest.mark.parametrize(
    ("text", "cell", "number"),
    [('t,y,z,w\n0.5,1,1,"101,102"', "101,102", None), ("t;y;z;w\n0,5;1;1;2.100", "2.100", 2100)],
)
def test_a_cell_whose_number_depends_on_the_decimal_mark_stays_text(text, cell, number, journal):
    (path := journal.with_name("a.csv")).write_text(text)
    record(line(), path, journal=journal)
    record(line(minimize=["w"]), [], journal=journal, amend=True)
    assert (stored(journal)[0]["w"], table(journal).f1[0]) == (cell, number)


def test_times_that_differ_in_the_thirteenth_digit_are_two_rows_and_equal_lists_are_one(journal):
    for time, modes in ((1.7e9 + 0.001, [1.0, 2.0]), (1.7e9 + 0.002, [1.0, 2.0]), (1.7e9 + 0.002, [1, 2])):
        record(line(), [{"t": 0.5, "y": 1, "z": 1, "time": time, "modes": modes}], journal=journal)
    assert len(table(journal)) == 2


def test_a_row_with_results_answers_its_suggestion_before_a_note_does(journal):
    (design,) = suggest(line(), DualityMOPSO(4), journal=journal)
    record(line(), [design | {"y": None, "note": "mixed"}, design | {"y": 1, "z": 2}], journal=journal)
    assert len(table(journal, "attempts")) == 0


def test_a_failure_of_a_design_that_has_worked_is_another_row(journal):
    record(line(), [{"t": 0.5, "y": 90}], journal=journal)
    assert record(line(), [{"t": 0.5, "y": "failed"}], journal=journal) == 1
    assert table(journal).status.tolist() == ["ok", "error"]


def test_a_row_that_differs_only_in_a_further_column_is_kept(journal):
    for sample in ("007", "7", "007", 12345678901234567891, 12345678901234567892):
        record(line(), [{"t": 0.5, "y": 1, "z": 1, "sample": sample}], journal=journal)
    assert [row["sample"] for row in stored(journal)] == ["007", "7", 12345678901234567891, 12345678901234567892]


def test_a_row_with_gaps_does_not_take_the_place_of_a_fuller_one(journal):
    rows = [{"t": 0.5, "y": 1}, {"t": 0.5, "y": None}]
    record(line(), rows, journal=journal)
    record(line(), rows[::-1], journal=journal)
    assert [row.get("y") for row in stored(journal)] == [1, None]


def test_further_columns_of_a_design_that_is_still_pending_are_kept(journal):
    (design,) = suggest(line(), DualityMOPSO(4), journal=journal)
    assert record(line(), [design | {"y": None, "weight": 3.5, "state": "mixed"}], journal=journal) == 0
    assert record(line(), [design | {"y": 1, "z": 2, "state": "done"}], journal=journal) == 1
    assert stored(journal) == [design | {"y": 1, "z": 2, "weight": 3.5, "state": "done", "status": "ok"}]
    assert json.loads(table(journal).earlier[0])[0]["outputs"] == {"state": "mixed"}


@pytest.mark.parametrize("form", ["dicts", "frame", "csv"])
def test_text_in_further_columns_stays_text(form, journal):
    rows = [{"t": i / 20, "y": i, "z": -i, "label": label} for i, label in enumerate(LABELS)]
    source = rows if form == "dicts" else pd.DataFrame(rows)
    if form == "csv":
        source.to_csv(source := journal.with_name("rows.csv"))
    assert (record(line(), source, journal=journal), record(line(), source, journal=journal)) == (len(rows), 0)
    assert [row["label"] for row in stored(journal)] == LABELS
    res = in_a_thread(line(lambda x: {"y": 99, "z": 99}), journal, 1, DualityMOPSO(20))
    assert [member.get("label") for member in sorted(res.opt, key=lambda member: member.F[0])] == LABELS


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["3", "-2.5", "2.0", "1e-05", "1.5E+03"], [3, -2.5, 2.0, 1e-5, 1500.0]),
        (["12.50", "13.25"], [12.5, 13.25]),
        (["1.9", "1.10"], [1.9, "1.10"]),
        (["0.12345678901234567890123"], ["0.12345678901234567890123"]),
    ],
)
def test_a_cell_is_a_number_where_nothing_is_lost_and_can_be_asked_for_in_any_case(cells, expected, journal):
    (path := journal.with_name("a.csv")).write_text("t,y,z,Cost\n" + "".join(f"0.5,1,1,{cell}\n" for cell in cells))
    record(line(), path, journal=journal)
    assert [(row["Cost"], type(row["Cost"])) for row in stored(journal)] == [(v, type(v)) for v in expected]
    record(line(minimize=["cost"]), [], journal=journal, amend=True)
    assert table(journal).f1.tolist() == list(map(float, cells))
    assert [row["Cost"] for row in stored(journal)] == expected


def test_columns_with_the_same_title_or_none_are_all_kept(journal):
    (path := journal.with_name("a.csv")).write_text(",t,y,note,note,\nS-17,0.5,1,a,b,c\n")
    record(line(), path, journal=journal)
    further = {"column 1": "S-17", "note": "a", "note_": "b", "column 6": "c"}
    assert stored(journal) == [{"t": 0.5, "y": 1, "status": "ok"} | further]


GIVEN = {"label": "007", "id": 12345678901234567891, "count": 3, "ok": True, "modes": {"a": [1, "2"]}}


class Labelled(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out.update(F=x, **GIVEN)


@pytest.mark.parametrize(
    "make", [lambda: Labelled(n_var=2, n_obj=2, xl=0, xu=1), lambda: line(lambda x: {"y": 1, "z": 1} | GIVEN)]
)
def test_a_simulators_further_outputs_come_back_as_given(make, journal):
    for res in (campaign(make(), journal, 2), campaign(make(), journal, 2)):
        assert {name: res.opt[0].get(name) for name in GIVEN} == GIVEN
        assert [type(res.opt[0].get(name)) for name in GIVEN] == list(map(type, GIVEN.values()))


def test_so_they_do_under_minimize():
    res = minimize(line(lambda x: {"y": 1, "z": 1} | GIVEN), DualityMOPSO(4), ("n_gen", 2))
    assert {name: res.opt[0].get(name) for name in GIVEN} == GIVEN


def test_an_output_that_json_cannot_hold_is_kept_as_text(journal):
    odd = {"day": datetime.date(2024, 2, 1), "impedance": 1 + 2j, "file": Path("a/b"), "ragged": [[1], ["02", None]]}
    res = in_a_thread(line(lambda x: {"y": 1, "z": 1} | odd), journal, 1)
    assert res.opt[0].get(*odd) == ("2024-02-01", "(1+2j)", "a/b", [[1], ["02", None]])


def test_labels_and_masks_are_kept(journal):
    masked, labelled = np.ma.masked_values([1.0, -999.0], -999), pd.Series({"a": 1, "b": 2})
    in_a_thread(line(lambda x: {"y": 1, "z": 1, "masked": masked, "labelled": labelled}), journal, 1)
    assert [stored(journal)[0][name] for name in ("masked", "labelled")] == [[1, None], {"a": 1, "b": 2}]


def test_an_output_of_none_is_nan_under_minimize():
    problem = line(lambda x: {"y": x["t"], "z": -x["t"], "k": None if x["t"] > 0.5 else 1})
    res = minimize(problem, DualityMOPSO(10), ("n_gen", 1), seed=1)
    assert np.array_equal(np.isnan(res.opt.get("k")), res.F[:, 0] > 0.5)


def troubled(x):
    if x["t"] > 0.8:
        raise ValueError("tangled\nmesh")
    z = np.nan if x["t"] > 0.6 else 1 - x["t"]
    return {"y": x["t"], "z": z, "error": np.inf if x["t"] < 0.2 else 0, "label": "007", "note": "-a\nb"}


def test_a_reports_table_is_recorded_with_its_failures(journal):
    problem = line(troubled, limits={"error": (None, 1)}, formulas={"half": lambda x: x["t"] / 2})
    in_a_thread(problem, journal, 20, DualityMOPSO(20))
    record(problem, [{"t": 0.5, "y": 1}], journal=journal)
    path, copy = exported(journal), journal.with_name("copy.sqlite")
    assert (record(problem, path, journal=copy), record(problem, path, journal=journal)) == (21, 0)

    columns = ["status", "x1", "f1", "f2", "g1"]
    before, after = (table(each).sort_values("x1", ignore_index=True)[columns] for each in (journal, copy))
    assert before.equals(after)
    assert {"ok", "error"} == set(after.status)
    assert np.isinf(after.g1).any()
    counts = [(report.n_failed, report.n_incomplete, report.n_front) for report in map(explain, (journal, copy))]
    assert counts[0] == counts[1]
    assert set().union(*stored(copy)) == {"t", "y", "z", "error", "label", "note", "status"}
    assert {row.get("label") for row in stored(copy)} == {"007", None}


def test_so_is_that_of_a_plain_problem(journal):
    problem = Disc(lambda x, out: out.update(F=out["F"] * (np.nan if x[0, 2] > 0.4 else 1)), n_ieq_constr=0)
    n_failed = explain(in_a_thread(problem, journal, 12)).n_failed
    (path := exported(journal)).write_text(path.read_text() + ",0.1,0.2,0.3,1,1\n")  # The user adds a row.
    record(problem, path, journal=journal.with_name("copy"))
    assert explain(journal.with_name("copy")).n_failed == n_failed > 0


def test_a_noisy_reports_table_gives_the_measurements_and_not_the_estimates(journal):
    rng = np.random.default_rng(0)
    rows = [{"t": t, "y": rng.normal(t, 0.05), "z": rng.normal(1 - t, 0.05)} for t in [0.1, 0.3, 0.6, 0.9] * 3]
    record(line(), rows, journal=journal)
    suggest(line(), DualityMOPSO.expensive(noisy=True), journal=journal)
    record(line(), exported(journal), journal=journal.with_name("copy"))
    assert stored(journal.with_name("copy")) == stored(journal)


def test_a_table_that_an_older_release_has_recorded_adds_no_row(tmp_path):
    """That release has put the formula's value in the place of the column `mass`."""
    journal = shutil.copy(Path(__file__).parents[2] / "data" / "journal-2.sqlite", tmp_path)
    old = table(journal).iloc[0]
    design = dict(zip(["radius", "height", "wall", "shell"], old[["x1", "x2", "x3", "x4"]], strict=True))
    row = design | json.loads(old.extra) | {"mass": round(FORMULAS["mass"](design), 3)}
    assert record(tank(), [row], journal=journal) == 0
    assert json.loads(table(journal).extra[0])["mass"] == row["mass"]
