"""What becomes of each row: old copies, numbers of the user's own, lost digits, summaries and parts."""

import sqlite3
from contextlib import closing, nullcontext

import numpy as np
import pandas as pd
import pytest
from campaigns import exported, stored, table
from pymoo.core.variable import Choice, Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def oven(**question):
    variables = {"t": Real(bounds=(0, 100)), "p": Real(bounds=(0, 50))}
    return NamedProblem(**{"vars": variables, "maximize": "y", **question})


def ys(journal):
    return [row.get("y") for row in stored(journal)]


def pending(journal):
    return [design["evaluation"] for design in explain(journal).pending]


def saved(frame, journal, name="mine.csv", **options):
    pd.DataFrame(frame).to_csv(path := journal.with_name(name), index=False, **options)
    return path


def measured(n, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"t": rng.uniform(0, 100, n), "p": rng.uniform(0, 50, n), "y": rng.uniform(30, 70, n)})


@pytest.fixture
def sheet(journal):
    """A sheet with four designs that is filled in, and not yet recorded."""
    suggest(oven(), DualityMOPSO(4), n=4, journal=journal, seed=1, sheet=journal.with_name("blank.csv"))
    return pd.read_csv(journal.with_name("blank.csv")).round(1).assign(y=[55.0, 41, 12, 62])


@pytest.mark.parametrize("has_numbers", [True, False])
@pytest.mark.parametrize("correction", [{"y": 21}, {"y": "failed"}, {"t": 1.5}])
def test_an_old_copy_undoes_no_correction(correction, has_numbers, sheet, journal):
    sheet = sheet if has_numbers else sheet.drop(columns="evaluation")
    record(oven(), saved(sheet, journal), journal=journal)
    record(oven(), {"evaluation": 3} | correction, journal=journal, replace=True)
    third, sheet.loc[0, "y"] = stored(journal)[2], 56
    with pytest.warns(UserWarning, match="line 4 would undo a correction of evaluation 3"):
        assert record(oven(), saved(sheet, journal), journal=journal, replace=True) == 1
    assert (ys(journal)[0], stored(journal)[2], len(stored(journal))) == (56, third, 4)


def test_a_dict_of_its_own_does_undo_a_correction(journal):
    record(oven(), {"t": 1, "p": 1, "y": 12}, journal=journal)
    assert [record(oven(), {"evaluation": 1, "y": y}, journal=journal, replace=True) for y in (21, 12)] == [1, 1]
    assert ys(journal) == [12]


@pytest.mark.parametrize("word", ["failed", "void"])
def test_an_old_copy_does_not_take_back_a_result_that_was_mended(word, sheet, journal):
    record(oven(), sheet, journal=journal)
    old = saved(sheet.assign(y=[55, 41, word, 62]), journal)
    record(oven(), old, journal=journal, replace=True)
    record(oven(), {"evaluation": 3, "y": 21}, journal=journal, replace=True)
    with pytest.warns(UserWarning, match="would undo a correction of evaluation 3"):
        assert record(oven(), old, journal=journal, replace=True) == 0
    assert sorted(ys(journal)) == [21, 41, 55, 62]


@pytest.mark.parametrize("cell", ["y", "t"])
@pytest.mark.parametrize("has_the_same_designs", [False, True])
def test_a_file_with_numbers_of_its_own_corrects_its_own_rows(cell, has_the_same_designs, journal):
    record(oven(), first := measured(2), journal=journal)
    mine = (first.assign(y=first.y * 1.0005) if has_the_same_designs else measured(2, seed=1)).assign(evaluation=[1, 2])
    assert record(oven(), saved(mine, journal), journal=journal) == 2
    before = stored(journal)
    mine.loc[0, cell] += 0.01
    assert record(oven(), saved(mine, journal), journal=journal, replace=True) == 1
    assert stored(journal) == [*before[:2], before[2] | {cell: mine[cell][0]}, before[3]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (measured(2, seed=1).assign(evaluation=[1, 2]), "does not agree with that evaluation"),
        (measured(2, seed=1).head(1).assign(evaluation=1), "does not agree with that evaluation"),
        (dict(measured(2).loc[1], evaluation=1, y=5), "has the number 1, but the design of another evaluation"),
    ],
)
def test_a_correction_that_does_not_agree_with_its_number_is_refused(rows, message, journal):
    record(oven(), measured(2), journal=journal)
    before = journal.read_bytes()
    with pytest.raises(ValueError, match=message):
        record(oven(), rows, journal=journal, replace=True)
    assert journal.read_bytes() == before


@pytest.mark.parametrize("gaps", [[0], [0, 1, 2]])
def test_a_blank_variable_is_not_filled_in_by_a_number_of_the_users_own(gaps, journal):
    mine = measured(3, seed=1).assign(evaluation=[1, 2, 3])
    mine.loc[gaps, "p"] = None
    with pytest.raises(ValueError, match="has no evaluation 1, so the row needs a value for 'p'"):
        record(oven(), mine, journal=journal)
    record(oven(), measured(3), journal=journal)
    with pytest.raises(ValueError, match=r"row 0: the table's numbers are not those of .* needs a value for 'p'"):
        record(oven(), mine, journal=journal)


def test_a_number_that_fits_two_evaluations_alike_is_refused(journal):
    record(oven(), [{"t": 5, "p": 5, "y": 50}, {"t": 5, "p": 5, "y": 51, "evaluation": 1}], journal=journal)
    with pytest.raises(ValueError, match="may correct evaluation 1, or evaluation 2"):
        record(oven(), {"t": 5, "p": 5, "y": 52, "evaluation": 1}, journal=journal, replace=True)


def test_a_single_row_may_replace_a_whole_evaluation_with_a_warning(journal):
    record(oven(), {"t": 5, "p": 5, "y": 50}, journal=journal)
    with pytest.warns(UserWarning, match="both the design and the outputs of evaluation 1"):
        assert record(oven(), {"evaluation": 1, "t": 90, "p": 40, "y": 7}, journal=journal, replace=True) == 1
    assert stored(journal) == [{"t": 90, "y": 7, "status": "ok"}]


def test_a_row_that_the_user_has_numbered_on_answers_no_suggestion(sheet, journal):
    sheet.loc[3, ["t", "p"]] = (sheet.t[3] + 50) % 100, (sheet.p[3] + 25) % 50
    with pytest.warns(UserWarning, match="line 5 was stored as new.* as evaluation 4, so it does not answer that"):
        assert record(oven(), saved(sheet, journal), journal=journal) == 4
    assert (pending(journal), record(oven(), saved(sheet, journal), journal=journal)) == ([4], 0)


@pytest.mark.parametrize("digits", ["%.9g", "%.4g", "%.3g", "%.2g", "%.2f", "%.1f", "%.0f"])
@pytest.mark.parametrize("is_a_report", [True, False])
def test_a_table_that_has_lost_digits_and_gained_a_row_adds_one_evaluation(digits, is_a_report, journal):
    problem, frame = oven(formulas={"sum": lambda x: x["t"] + x["p"]}, minimize="sum"), measured(20)
    record(problem, frame.assign(day="2026-03-01", weight=frame.t / 7), journal=journal)
    before = stored(journal)
    frame = pd.read_csv(exported(journal)) if is_a_report else frame.assign(weight=frame.t / 7)
    path = saved(frame.assign(day="3/1/2026").sort_values("y"), journal, float_format=digits)
    with path.open("a") as file:
        file.write(",".join({"t": "12.3456", "p": "7", "y": "50"}.get(name, "") for name in frame.columns) + "\n")
    assert record(problem, path, journal=journal) == 1
    assert stored(journal) == [*before, {"t": 12.3456, "y": 50, "status": "ok"}]


@pytest.mark.parametrize("is_a_report", [True, False])
def test_a_correction_in_a_table_that_has_lost_digits_changes_one_cell(is_a_report, journal):
    record(oven(), frame := measured(8), journal=journal)
    before, frame = stored(journal), pd.read_csv(exported(journal)) if is_a_report else frame
    frame.loc[2, "y"] = 44.4
    with nullcontext() if is_a_report else pytest.warns(UserWarning, match="keeps all its digits"):
        assert record(oven(), saved(frame, journal, float_format="%.3g"), journal=journal, replace=True) == 1
    assert stored(journal) == [*before[:2], before[2] | {"y": 44.4}, *before[3:]]


def test_one_short_row_that_may_be_stored_already_is_kept_with_a_warning(journal):
    record(oven(), {"t": 50.04, "p": 20, "y": 41.26371}, journal=journal)
    assert record(oven(), {"t": 50.04, "p": 20, "y": 41.2637}, journal=journal) == 0
    with pytest.warns(UserWarning, match="stored as new, but it may be evaluation 1, rounded or edited"):
        assert record(oven(), {"t": 50, "p": 20, "y": 41}, journal=journal) == 1


def test_a_whole_reading_among_decimals_is_no_rounding(journal):
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal)
    designs = [{"t": t, "p": 1} for t in (1, 2, 3, 4, 5)]
    for readings in ([41.3, 52.2, 63.7, 44.5, 35.6], [41.0, 52.0, 63.9, 44.7, 35.1]):
        assert record(oven(), [x | {"y": y} for x, y in zip(designs, readings, strict=True)], journal=journal) == 5


@pytest.mark.parametrize(
    "summary",
    [
        "Mean,58,26,42.5,",
        "Average (n=4),,,42.5,",
        "Std. dev.,29,14,22,",
        ",Total,,170,",
        ",{:.1f},{:.1f},42.5,mean",
        "Ø,58,26,42,",
    ],
)
def test_a_summary_row_is_left_out_by_name(summary, sheet, journal):
    path = saved(sheet.assign(note=None), journal)
    summary = summary.format(*sheet[["t", "p"]].mean())
    path.write_text(path.read_text() + summary + "\n", encoding="utf-8")
    with pytest.warns(UserWarning, match="Left out of .*line 6, because '.*' marks it as a summary"):
        assert record(oven(), path, journal=journal) == 4


def test_a_row_of_means_needs_no_label_and_an_unknown_label_is_refused(sheet, journal):
    rows = sheet.to_dict("records")
    with pytest.raises(ValueError, match="line 6 has 'Mediaani' where the other rows have an evaluation's number"):
        record(oven(), saved([*rows, dict(sheet.median(), evaluation="Mediaani")], journal), journal=journal)
    with pytest.warns(UserWarning, match="line 6 was left out, because it holds the means"):
        assert record(oven(), saved([*rows, dict(sheet.mean().round(2), evaluation="")], journal), journal=journal) == 4


def test_a_summarys_word_may_be_an_option_or_a_value(journal):
    problem = NamedProblem(vars={"pool": Choice(options=["mean", "max"])}, maximize="y")
    rows = [{"pool": "mean", "y": 1, "load": "min"}, {"pool": "max", "y": 2, "load": "max"}]
    assert record(problem, rows, journal=journal) == 2


@pytest.mark.parametrize("replace", [False, True])
def test_rows_with_one_number_and_different_outputs_are_one_result(replace, journal):
    suggest(problem := oven(minimize="cost"), DualityMOPSO(4), journal=journal)
    rows = [{"evaluation": 1, "y": 50, "by": "A"}, {"evaluation": 1, "cost": 5, "by": "B"}]
    assert [record(problem, rows, journal=journal, replace=replace) for _ in range(2)] == [1, 0]
    assert [row | {"t": 0} for row in stored(journal)] == [
        {"t": 0, "y": 50, "cost": 5, "by": "A", "by_": "B", "status": "ok"}
    ]


def test_outputs_that_may_belong_to_either_of_two_replicates_are_refused(journal):
    suggest(problem := oven(minimize="cost"), DualityMOPSO(4), journal=journal)
    rows = [{"evaluation": 1, "y": 50}, {"evaluation": 1, "y": 51}, {"evaluation": 1, "cost": 5}]
    with pytest.raises(ValueError, match="row 2 adds an output to evaluation 1, which the table has measured more"):
        record(problem, rows, journal=journal)
    assert pending(journal) == [1]


def test_a_status_of_the_users_own_that_says_failed_gets_a_warning(journal):
    rows = [{"t": 1, "p": 1, "y": 0, "status": "failed"}, {"t": 2, "p": 1, "y": 5, "status": "error-free"}]
    with pytest.warns(UserWarning, match="although evaluation 1 has status = 'failed'. If an experiment has failed"):
        record(oven(), rows, journal=journal)
    assert record(oven(), rows, journal=journal) == 0
    record(oven(), [rows[0] | {"y": "failed"}, rows[1]], journal=journal, replace=True)
    assert table(journal).status.tolist() == ["error", "ok"]


def test_under_noise_an_equal_reading_without_a_number_gets_a_warning_that_helps(sheet, journal):
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    rows = sheet.drop(columns="evaluation").to_dict("records")
    assert [record(oven(), source, journal=journal) for source in (rows, rows, saved(rows, journal))] == [4, 0, 0]
    with pytest.warns(UserWarning, match="row 0 equals evaluation 2, and was not stored again"):
        assert record(oven(), rows[1], journal=journal) == 0
    assert record(oven(), [rows[1], rows[1]], journal=journal) == 1


@pytest.mark.parametrize("option", ["two\nlines", "two\r\nlines", "a\ttab", "\x1b[1mbold"])
def test_our_own_table_is_read_whatever_an_option_or_a_name_holds(option, journal):
    problem = NamedProblem(vars={"the\nkind": Choice(options=[option, "other"])}, maximize="y")
    record(problem, [{"the\nkind": option, "y": 1}], journal=journal)
    assert record(problem, exported(journal), journal=journal) == 0
    assert record(problem, exported(journal), journal=journal.with_name("copy")) == 1
    assert table(journal.with_name("copy")).x1.tolist() == [option]


def written(text, journal):
    (path := journal.with_name("mine.csv")).write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return path


def test_a_file_whose_further_numbers_an_earlier_release_kept_as_text_is_still_known(journal):
    for t, cost, purity in ((1, "1.200", "55%"), (2, "950,5", "60%")):
        record(oven(), {"t": t, "p": 1, "y": t, "cost": cost, "purity": purity}, journal=journal)
    with closing(sqlite3.connect(journal)) as connection, connection:
        connection.execute("UPDATE evaluations SET extra = replace(extra, 'purity', 'purity (%)')")
    assert (
        record(oven(), written("t;p;y;cost;purity (%) / 1;1;1;1.200;55% / 2;1;2;950,5;60%", journal), journal=journal)
        == 0
    )


@pytest.mark.parametrize("replace", [False, True])
def test_a_file_that_was_numbered_anew_changes_no_reading(replace, journal):
    frame = pd.DataFrame({"t": [30, 30, 50, 50, 70, 70], "p": 1, "y": [3, 3.2, 2, 2.1, 4, 4.1]})
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    record(oven(), frame.assign(evaluation=range(2, 8)), journal=journal)
    with nullcontext() if replace else pytest.warns(UserWarning, match="keeps its stored values of evaluation"):
        record(oven(), frame.tail(5).assign(evaluation=range(2, 7)), journal=journal, replace=replace)
    assert ys(journal) == frame.y.tolist()


@pytest.mark.parametrize("notes", [["clear", "cloudy; filtered", "clear"], ["a", "b", "c"]])
def test_an_edited_further_column_of_an_old_table_makes_no_new_experiment(notes, journal):
    record(oven(), measured(3).assign(note=["clear", "cloudy", "clear"]), journal=journal)
    with pytest.warns(UserWarning, match="evaluation 2 has a result already, and keeps its stored values of note"):
        assert record(oven(), measured(3).assign(note=notes), journal=journal) == 0
    record(oven(), measured(3).assign(note=notes), journal=journal, replace=True)
    assert [row["note"] for row in stored(journal)] == notes


def test_a_workbook_is_known_again_after_it_came_through_pandas(journal):
    measured(3).assign(day=pd.Timestamp("2026-05-01")).to_excel(path := journal.with_name("a.xlsx"), index=False)
    assert [record(oven(), source, journal=journal) for source in (pd.read_excel(path), path)] == [3, 0]


@pytest.mark.parametrize("has_numbers", [False, True])
def test_under_noise_the_equal_readings_of_a_second_block_get_a_warning(has_numbers, journal):
    block = pd.DataFrame({"t": [10, 20, 30, 40, 50], "p": 1, "y": [3, 4, 5, 6, 7]})
    block = block.assign(evaluation=range(1, 6)) if has_numbers else block
    record(oven(), block, journal=journal)
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    with pytest.warns(UserWarning, match="row 4 equals evaluation 5, and was not stored again"):
        assert record(oven(), block.assign(y=[3, 4.5, 5, 6.5, 7]), journal=journal) == 2


def test_one_row_of_an_old_frame_undoes_no_correction_and_typed_roundings_are_corrections(sheet, journal):
    record(oven(), sheet.assign(y=[55.3, 41.4, 12, 62]), journal=journal)
    rows = [{"evaluation": number, "y": y} for number, y in ((1, 55), (2, 41), (3, 21))]
    assert record(oven(), rows, journal=journal, replace=True) == 3
    with pytest.warns(UserWarning, match="would undo a correction of evaluation 3"):
        assert record(oven(), sheet.iloc[[2]], journal=journal, replace=True) == 0


def test_a_sheet_with_a_replicate_under_one_number_can_be_corrected(sheet, journal):
    suggest(oven(), DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    record(oven(), frame := pd.concat([sheet, sheet.head(1).assign(y=56)]), journal=journal)
    assert record(oven(), frame.replace({"y": {56: 57, 41: 42}}), journal=journal, replace=True) == 2
    assert ys(journal) == [55, 42, 12, 62, 57]


def test_a_correction_by_design_that_has_another_label_says_so(journal):
    record(oven(), {"t": 1, "p": 1, "y": 1, "sample": "A"}, journal=journal)
    with pytest.warns(UserWarning, match="has replaced evaluation 1, although it has another sample"):
        record(oven(), {"t": 1, "p": 1, "y": 1.2, "sample": "C"}, journal=journal, replace=True)


@pytest.mark.parametrize("summary", ["Average yield,1,1,1", "Mean of 3,40,2,3", "Gesamt,120,6,9", "Max,50,3,6"])
def test_a_summary_under_a_table_of_the_users_own_is_left_out(summary, journal):
    path = written(f"sample,t,p,y / A,30,1,1 / B,40,2,2 / C,50,3,6 / {summary}", journal)
    with pytest.warns(UserWarning, match="line 5, because '.*' marks it as a summary"):
        assert record(oven(), path, journal=journal) == 3


def test_a_summarys_word_in_a_remark_or_as_a_unit_leaves_nothing_out(journal):
    text = "t,p,y,note / C,min,%, / 30,1,1,good / 40,2,2,average / 50,3,6,poor / 60,3,7,mean of two readings"
    assert record(oven(), written(text, journal), journal=journal) == 4


@pytest.mark.parametrize("outputs", [{"y": 0}, {"y": None}])
def test_a_failure_in_a_longer_status_gets_a_warning_also_without_a_result(outputs, sheet, journal):
    with pytest.warns(
        UserWarning, match="Not stored as failed, although evaluation 1 has status = 'Run failed - leak'"
    ):
        record(oven(), {"evaluation": 1, "status": "Run failed - leak"} | outputs, journal=journal)
