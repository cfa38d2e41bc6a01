"""Typos: the warnings about them, `replace=True`, and "void"."""

import json

import pandas as pd
import pytest
from campaigns import exported, in_a_thread, line, stored, table
from helpers import Disc
from pymoo.core.variable import Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = [{"t": t, "y": y} for t, y in [(10, 41), (30, 55), (70, 66), (90, 48)]]
TYPO = {"t": 50, "y": 620}


def oven(simulate=None, **question):
    return NamedProblem(simulate, **{"vars": {"t": Real(bounds=(0, 100))}, "maximize": "y", **question})


def best(journal):
    return explain(journal).objectives[0][2]


@pytest.fixture
def mistyped(journal):
    record(oven(), ROWS, journal=journal)
    with pytest.warns(UserWarning, match="evaluation 5 has y = 620, but the others lie from 41 to 66.*replace=True"):
        record(oven(), TYPO, journal=journal)
    return journal


@pytest.mark.parametrize("row", [{"evaluation": 5}, {"t": 50}, {"evaluation": 5.0, "t": 50}, {"Evaluation": "5"}])
def test_a_correction_replaces_the_value_and_the_journal_keeps_the_old_one(row, mistyped):
    assert [record(oven(), [row | {"y": 62}], journal=mistyped, replace=True) for _ in range(2)] == [1, 0]
    assert (best(mistyped), stored(mistyped)[4:]) == (66, [{"t": 50, "y": 62, "status": "ok"}])
    assert [old["outputs"] for old in json.loads(table(mistyped).earlier[4])] == [{"y": 620}]
    assert record(oven(), [*ROWS, TYPO], journal=mistyped) == 0
    assert best(mistyped) == 66


def test_a_correction_changes_only_the_cells_that_it_gives(journal):
    problem = oven(minimize="cost", formulas={"half": lambda x: x["t"] / 2})
    record(problem, {"t": 5, "y": 1, "cost": 2, "who": "A"}, journal=journal)
    record(problem, {"evaluation": 1, "t": 50, "cost": None}, journal=journal, replace=True)
    assert stored(journal) == [{"t": 50, "y": 1, "cost": 2, "who": "A", "status": "ok"}]
    assert json.loads(table(journal).derived[0]) == {"half": 25}
    assert json.loads(table(journal).earlier[0])[0]["variables"] == {"t": 5}
    assert record(problem, {"t": 5, "y": 1, "cost": 2, "who": "A"}, journal=journal) == 0


def test_a_void_result_leaves_the_front_the_models_and_the_counts_and_can_return(mistyped):
    for count in (1, 0):
        assert record(oven(), {"evaluation": 5, "y": "void"}, journal=mistyped, replace=True) == count
    report = explain(mistyped)
    assert (report.n_eval, report.n_failed, best(mistyped)) == (4, 0, 66)
    assert report.predict({"t": 50})[0]["y"] < 100
    assert table(mistyped, "attempts")[["status", "extra"]].to_numpy().tolist() == [["void", '{"y": 620.0}']]
    with pytest.warns(UserWarning, match="That result is void"):
        assert record(oven(), TYPO, journal=mistyped) == 0
    assert record(oven(), [TYPO | {"evaluation": 5}, ROWS[0]], journal=mistyped, replace=True) == 0
    record(oven(), {"evaluation": 5, "y": 68}, journal=mistyped, replace=True)
    assert (explain(mistyped).n_eval, best(mistyped)) == (5, 68)


def test_a_plain_problem_is_corrected_too_and_a_void_run_is_not_charged(journal):
    in_a_thread(Disc(), journal, 6)
    changes = [{"evaluation": 1, "f1": "void"}, {"evaluation": 2, "f2": 0.125}, {"evaluation": 3, "g1": "failed"}]
    before = table(journal).set_index("number")
    assert record(Disc(), changes, journal=journal, replace=True) == 3
    in_a_thread(problem := Disc(), journal, 6)
    after = table(journal).set_index("number")
    assert (len(problem.seen), after.f1[2], after.f2[2], after.status[3]) == (1, before.f1[2], 0.125, "error")
    assert before.f1[1] in json.loads(table(journal, "attempts").cells[0])


def test_a_failure_can_be_given_its_value(journal):
    record(oven(), {"t": 1, "y": "failed"}, journal=journal)
    record(oven(), {"evaluation": 1, "y": 3}, journal=journal, replace=True)
    assert record(oven(), {"t": 1, "y": "failed"}, journal=journal) == 0
    assert stored(journal) == [{"t": 1, "y": 3, "status": "ok"}]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([{"evaluation": 99, "y": 1}], {"replace": True}, "row 1: .* has no evaluation 99"),
        ([{"evaluation": 1, "y": 1}], {"replace": True}, "corrects evaluation 1, as an earlier row does"),
        ([{"t": 51, "y": "void"}], {"replace": True}, "no evaluation has its design"),
        ([{"evaluation": 5, "y": "void"}], {}, "pass replace=True"),
        ([{"y": 1}], {"replace": True}, "needs every variable or an evaluation's number"),
    ],
)
def test_a_refused_correction_changes_nothing(rows, options, message, mistyped):
    before = mistyped.read_bytes()
    with pytest.raises(ValueError, match=message):
        record(oven(), [{"evaluation": 1, "y": 42}, *rows], journal=mistyped, **options)
    assert mistyped.read_bytes() == before


def test_a_second_value_without_replace_is_stored_with_a_warning(mistyped):
    with pytest.warns(UserWarning, match="evaluation 6 has y = 62, but evaluation 5 of the same design has 620"):
        assert record(oven(), {"t": 50, "y": 62}, journal=mistyped) == 1
    with pytest.raises(ValueError, match=r"does not say which result it replaces.*evaluation 5, 6"):
        record(oven(), {"t": 50, "y": 62}, journal=mistyped, replace=True)


def test_under_noise_only_a_gross_disagreement_gets_a_warning(journal):
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal)
    record(oven(), ROWS, journal=journal)
    record(oven(), {"t": 30, "y": 57}, journal=journal)
    with pytest.warns(UserWarning, match="y = 6.6, but evaluation . of the same design has 66"):
        record(oven(), {"t": 70, "y": 6.6}, journal=journal)


@pytest.mark.parametrize("digits", ["%.17g", "%.9g", "%.6g"])
def test_an_edited_report_table_changes_only_what_was_edited(digits, journal):
    def simulate(x):
        return {"y": 1 / 0 if x["t"] > 80 else x["t"] / 7, "label": "007", "note": "two\nlines", "flag": True}

    problem = oven(simulate, formulas={"third": lambda x: x["t"] / 3}, minimize="third")
    in_a_thread(problem, journal, 12)
    before, sheet = table(journal), pd.read_csv(path := exported(journal), dtype={"label": str})
    first, second = sheet.index[sheet.status == "ok"][:2]
    sheet.loc[first, "y"], sheet.loc[second, "status"] = 5.5, "void"
    sheet.loc[mended := sheet.index[sheet.status == "error"][0], "y"] = 7.5
    sheet.to_csv(path, index=False, float_format=digits)
    assert [record(problem, path, journal=journal, replace=True) for _ in range(2)] == [3, 0]
    after = table(journal).set_index("number")
    assert after.f2[sheet.evaluation[first]] == -5.5
    assert after.status[sheet.evaluation[mended]] == "ok"
    untouched = before.set_index("number").drop(sheet.evaluation[[first, second, mended]])
    pd.testing.assert_frame_equal(after.drop(sheet.evaluation[[first, mended]]), untouched, check_dtype=False)


def test_under_noise_an_edit_belongs_in_the_column_of_measurements(mistyped):
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=mistyped, seed=1)
    sheet = pd.read_csv(path := exported(mistyped))
    sheet.assign(y=[*sheet.y[:4], 62]).to_csv(path, index=False)
    with pytest.warns(UserWarning, match=r"To correct evaluation 5, edit the column 'y \(measured\)'"):
        assert record(oven(), path, journal=mistyped, replace=True) == 0
    sheet.assign(**{"y (measured)": [41, 55, 66, 48, 62]}).to_csv(path, index=False)
    assert record(oven(), path, journal=mistyped, replace=True) == 1
    assert [row["y"] for row in stored(mistyped)] == [41, 55, 66, 48, 62]
    sheet.assign(**{"y (measured)": None}).tail(1).to_csv(path, index=False)
    assert record(oven(), path, journal=mistyped, replace=True) == 0


def test_an_old_row_still_brings_a_missing_output_after_a_correction(journal):
    problem = oven(minimize="life")
    record(problem, TYPO | {"life": None}, journal=journal)
    record(problem, {"evaluation": 1, "y": 62}, journal=journal, replace=True)
    record(problem, TYPO | {"life": 7}, journal=journal)
    assert stored(journal) == [{"t": 50, "y": 62, "life": 7, "status": "ok"}]


def test_a_correction_that_would_correct_nothing_says_so(journal):
    record(problem := oven(maximize="y (%)"), {"t": 1, "y (%)": 620}, journal=journal)
    with pytest.raises(ValueError, match=r"no column 'y \(%\)'. If the column 'y' holds it"):
        record(problem, {"evaluation": 1, "y": 62}, journal=journal, replace=True)
    with pytest.warns(UserWarning, match="To correct a variable, give the evaluation's number"):
        record(problem, {"t": 10, "y (%)": 620}, journal=journal, replace=True)


def test_the_report_doubts_a_typo_on_the_front_until_it_is_corrected(journal):
    problem = line(minimize=[], maximize=["y"])
    with pytest.warns(UserWarning, match="typo"):
        record(problem, [{"t": i / 9, "y": y} for i, y in enumerate([7, 30, 387, 55, 81, 12])], journal=journal)
    assert "may rest on a typo: evaluation 3 has y = 387, but the others lie from 7 to 81" in str(explain(journal))
    record(problem, [{"evaluation": 3, "y": 38.7}], journal=journal, replace=True)
    assert "typo" not in " ".join(explain(journal).advice)


def test_under_noise_the_report_doubts_a_typo_off_the_front_too(journal):
    problem = line(minimize=["y"], maximize=[])
    suggest(problem, DualityMOPSO.expensive(noisy=True), n=6, journal=journal, seed=1)
    rows = [{"evaluation": i + 1, "y": y} for i, y in enumerate([7, 30, 387, 55, 81, 12])]
    with pytest.warns(UserWarning, match="typo"):
        record(problem, rows, journal=journal)
    assert "may rest on a typo: evaluation 3 has y = 387" in str(explain(journal))


def test_a_correction_without_replace_is_told_how_to_undo_it(journal):
    record(problem := oven(maximize="y"), {"t": 1, "y": 620}, journal=journal)
    with pytest.warns(UserWarning, match="of the same design has 620.*discard the new one, and correct the earlier"):
        record(problem, {"evaluation": 1, "y": 62}, journal=journal)
