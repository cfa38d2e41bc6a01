"""Sheets, pending designs, repeats with equal readings, and a new variable."""

import csv

import numpy as np
import pandas as pd
import pytest
from campaigns import in_a_thread, line, stored, table
from helpers import Disc
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:No feasible point")
ADDITIVES = ["none", "=1+1", "007", "Mar-4", "résine"]


def bakery(additives=ADDITIVES, **more):
    variables = {"heat (°C)": Real(bounds=(150, 250)), "additive": Choice(options=additives)}
    variables |= {"turns": Integer(bounds=(0, 5)), "lid": Binary(), **more}
    return NamedProblem(vars=variables, maximize="rise", minimize="cost", formulas={"k": lambda x: x["turns"]})


def lines_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def pending(journal):
    return [design["evaluation"] for design in explain(journal).pending]


@pytest.fixture
def sheet(journal):
    """A sheet with ten designs."""
    suggest(bakery(), DualityMOPSO.expensive(), n=10, journal=journal, seed=1, sheet=journal.with_name("round1.csv"))
    return journal.with_name("round1.csv")


def test_a_sheet_has_the_numbers_the_variables_and_room_for_the_outputs(journal, tmp_path):
    designs = suggest(bakery(), DualityMOPSO(40), n=40, journal=journal, seed=1, sheet=tmp_path / "new" / "a.csv")
    header, *rows = lines_of(tmp_path / "new" / "a.csv")
    assert header == ["evaluation", "heat (°C)", "additive", "turns", "lid", "cost", "rise"]
    assert {row[2] for row in rows} == {"none", "'=1+1", "'007", "'Mar-4", "résine"}
    expected = [{"evaluation": number} | design for number, design in enumerate(designs, 1)]
    assert [[cell.lstrip("'") for cell in row] for row in rows] == [[*map(str, x.values()), "", ""] for x in expected]
    assert explain(journal).pending == expected
    assert f"{designs[0]['heat (°C)']:.6g}" in str(explain(journal)).split("Pending designs")[1]


def test_a_sheet_never_overwrites_and_a_refusal_suggests_nothing(sheet, journal):
    before = sheet.read_bytes(), journal.read_bytes()
    for path, error in ((sheet, FileExistsError), (sheet / "a.csv", PermissionError)):
        with pytest.raises(error, match="round1"):
            suggest(bakery(), DualityMOPSO(), journal=journal, sheet=path, withdraw=[1])
    assert (sheet.read_bytes(), journal.read_bytes()) == before


FORMS = {
    "plain": {},
    "Excel": {"encoding": "utf-8-sig", "lineterminator": "\r\n", "float_format": "%.9g"},
    "European": {"encoding": "cp1252", "sep": ";", "decimal": ","},
    "Unicode text": {"encoding": "utf-16", "sep": "\t"},
    "quoted": {"quoting": csv.QUOTE_ALL},
    "with an index": {"index": True},
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_sheet_returns_rounded_sorted_and_in_parts(form, sheet, journal):
    frame = pd.read_csv(sheet, keep_default_na=False).sort_values("turns")
    frame["heat (°C)"] = (frame["heat (°C)"] / 50).round() * 50
    frame["additive"], frame["lid"] = frame.additive.replace({"'007": "7"}), frame.lid.astype(str).str.upper()
    frame["evaluation"] = frame.evaluation.astype(float)
    for n_done, n_new in ((6, 6), (6, 0), (10, 4), (10, 0)):
        values = np.where(frame.evaluation <= n_done, frame.evaluation + 0.5, np.nan)
        frame.assign(rise=values, cost=values).to_csv(sheet, **{"index": False, **form})
        assert record(bakery(), sheet, journal=journal) == n_new
        assert pending(journal) == list(range(n_done + 1, 11))
    rows = table(journal)
    assert (rows.f1 - rows.number).tolist() == [0.5] * 10
    assert (set(rows.source), set(rows.x1) <= {150, 200, 250}, set(rows.x2) <= set(ADDITIVES)) == (
        {"suggest"},
        True,
        True,
    )


def test_a_number_is_enough_and_outputs_may_come_one_by_one(sheet, journal):
    design = explain(journal).pending[2]
    assert record(bakery(), {"evaluation": 3, "rise": 1}, journal=journal) == 1
    printed = str(explain(journal))
    assert ("What failed" in printed, "Waiting for an output" in printed) == (False, True)
    assert record(bakery(), {"evaluation": 3, "cost": 2}, journal=journal) == 0
    assert {"evaluation": 3} | explain(journal).short_list["balanced"].X == design
    with pytest.raises(ValueError, match="has no evaluation 11"):
        record(bakery(), {"evaluation": 11, "cost": 2}, journal=journal)


def test_numbers_of_the_users_own_are_kept_and_answer_nothing(journal):
    designs = suggest(line(), DualityMOPSO(), n=3, journal=journal, seed=1)
    record(line(), [x | {"evaluation": i, "y": i, "z": 0} for i, x in enumerate(designs)], journal=journal)
    assert (table(journal).number.tolist(), [row["evaluation"] for row in stored(journal)]) == ([1, 2, 3], [0, 1, 2])


def test_a_row_that_is_far_from_its_suggestion_gets_a_warning(journal):
    (design,) = suggest(line(), DualityMOPSO(), journal=journal, seed=1)
    with pytest.warns(UserWarning, match="recorded as evaluation 1 is far from the one that was suggested"):
        record(line(), {"evaluation": 1, "t": int(design["t"] < 0.5), "y": 1, "z": 1}, journal=journal)


def test_a_variable_may_be_called_evaluation(journal, tmp_path):
    problem = NamedProblem(vars={"evaluation": Integer(bounds=(5, 9))}, minimize="y")
    suggest(problem, DualityMOPSO(4), n=2, journal=journal, sheet=tmp_path / "a.csv")
    pd.read_csv(tmp_path / "a.csv").assign(y=[1, None]).to_csv(tmp_path / "a.csv", index=False)
    assert record(problem, tmp_path / "a.csv", journal=journal) == 1
    assert [design["evaluation number"] for design in explain(journal).pending] == [2]


@pytest.mark.parametrize(
    ("withdrawn", "left"),
    [
        (lambda sheet, out: 2, [3, 4]),
        (lambda sheet, out: np.array([2, 4]), [3]),
        (lambda sheet, out: out[0], [3, 4]),
        (lambda sheet, out: [4, out[0], {k: v for k, v in out[1].items() if k != "evaluation"}], []),
        (lambda sheet, out: pd.DataFrame(out[:2]), [4]),
        (lambda sheet, out: sheet, []),
        (lambda sheet, out: str(sheet), []),
    ],
)
def test_withdraw_takes_numbers_and_tables(withdrawn, left, journal, tmp_path):
    suggest(bakery(), DualityMOPSO(), n=4, journal=journal, seed=1, sheet=tmp_path / "a.csv")
    record(bakery(), {"evaluation": 1, "rise": 1, "cost": 1}, journal=journal)
    source = withdrawn(tmp_path / "a.csv", explain(journal).pending)
    assert suggest(bakery(), DualityMOPSO(), n=0, journal=journal, withdraw=source) == []
    assert pending(journal) == left
    with pytest.raises(ValueError, match="evaluation 1, which is not pending"):
        suggest(bakery(), DualityMOPSO(), journal=journal, withdraw=[1])
    assert record(bakery(), {"evaluation": 2, "rise": 2, "cost": 2}, journal=journal) == 1


@pytest.mark.parametrize("has_numbers", [True, False])
def test_a_design_with_a_dropped_option_can_be_recorded_or_withdrawn(has_numbers, sheet, journal):
    out = [{k: v for k, v in x.items() if has_numbers or k != "evaluation"} for x in explain(journal).pending]
    fewer = bakery(["salt", "sugar"])
    with pytest.warns(UserWarning, match="Outside the bounds: 5 rows"):
        assert record(fewer, [x | {"rise": 1, "cost": 1} for x in out[:5]], journal=journal, amend=True) == 5
    suggest(fewer, DualityMOPSO.expensive(), journal=journal, withdraw=out[5:])
    assert (table(journal).x2.tolist(), pending(journal)) == ([x["additive"] for x in out[:5]], [11])
    with pytest.raises(ValueError, match="'slat' is not an option"):
        record(fewer, out[0] | {"additive": "slat", "rise": 1}, journal=journal)


def test_a_campaigns_result_lists_the_pending_designs_too(journal):
    suggest(line(), DualityMOPSO(), n=2, journal=journal)
    assert explain(in_a_thread(line(), journal, 5)).pending == explain(journal).pending != []


@pytest.fixture
def repeating(journal):
    """A noisy problem with two designs, both measured from a file, and a pending repeat of one."""
    problem = NamedProblem(vars={"on": Binary()}, maximize="y")
    (old := journal.with_name("old.csv")).write_text("on,y\n0,5\n1,5\n0,5\n")
    record(problem, old, journal=journal)
    (design,) = suggest(problem, DualityMOPSO.expensive(noisy=True), journal=journal, seed=1)
    return problem, design | {"y": 5}


@pytest.mark.parametrize("more", [{}, {"evaluation": 4}, {"sample": "B"}])
def test_a_repeat_with_an_equal_reading_answers_its_suggestion(more, repeating, journal):
    problem, row = repeating
    assert [record(problem, [row | more], journal=journal) for _ in range(2)] == [1, 0]
    assert (table(journal).number.tolist(), pending(journal)) == ([1, 2, 3, 4], [])


def test_an_old_or_growing_file_answers_a_repeat_only_with_a_further_row(repeating, journal):
    (problem, row), old = repeating, journal.with_name("old.csv")
    for source in (old, pd.read_csv(old)):
        with pytest.warns(UserWarning, match="answers the pending evaluation 4, put that number"):
            assert record(problem, source, journal=journal) == 0
    old.write_text(old.read_text() + f"{row['on']},5\n")
    assert (record(problem, old, journal=journal), pending(journal)) == (1, [])


def test_a_file_of_one_row_is_known_again(repeating, journal):
    (problem, row), path = repeating, journal.with_name("new.csv")
    path.write_text(f"on,y\n{row['on']},5\n")
    record(problem, path, journal=journal)
    suggest(problem, DualityMOPSO.expensive(), n=2, journal=journal)
    with pytest.warns(UserWarning, match="was not stored again"):
        assert record(problem, path, journal=journal) == 0


@pytest.mark.parametrize("problem", [line(None, minimize="y"), Disc(n_var=1, n_obj=1, n_ieq_constr=0)])
def test_no_suggestion_repeats_a_known_design_to_nine_digits(problem, journal):
    """The results are rough enough for the check on noise, and best on a bound."""
    variable, output = ("t", "y") if isinstance(problem, NamedProblem) else ("x1", "f1")
    known = list(np.linspace(0, 1, 30))
    rng = np.random.default_rng(0)
    record(problem, [{variable: t, output: 3 * t + rng.normal(0, 0.1)} for t in known], journal=journal)
    for _ in range(3):
        known += [x[variable] for x in suggest(problem, DualityMOPSO.expensive(), n=4, journal=journal, seed=1)]
    assert (len(known), np.diff(np.sort(known)).min() > 1e-8) == (42, True)


def test_a_plain_problems_suggestions_lie_exactly_on_the_bounds(journal):
    designs = suggest(Disc(xu=600), DualityMOPSO.expensive(), n=3, journal=journal)
    assert [set(x.values()) for x in designs] == [{300}, {600}, {0}]


@pytest.mark.parametrize(
    ("variable", "was"),
    [
        (Real(bounds=(0, 5), value=1.5), 1.5),
        (LogReal(bounds=(1, 9), value=2), 2),
        (Choice(options=["a", "b"], value="b"), "b"),
    ],
)
def test_a_new_variable_keeps_all_earlier_runs(variable, was, sheet, journal, capsys):
    record(bakery(), [{"evaluation": i, "rise": i, "cost": i} for i in range(1, 9)], journal=journal)
    record(bakery(), {"evaluation": 8, "rise": "void"}, journal=journal, replace=True)
    before, wider = explain(journal), bakery(rest=variable)
    wider = NamedProblem(vars=dict(reversed(wider.vars.items())), maximize="rise", minimize="cost")
    with pytest.raises(ValueError, match=r"'rest' is new.*amend=True"):
        record(wider, [], journal=journal)
    designs = suggest(wider, DualityMOPSO.expensive(), n=6, journal=journal, amend=True, seed=1)
    assert f"the variable 'rest' is new, and was {was!r}" in capsys.readouterr().err
    assert {x["rest"] for x in designs} != {was}
    after = explain(journal)
    assert after.short_list["balanced"].X == before.short_list["balanced"].X | {"rest": was}
    assert after.pending[:2] == [x | {"rest": was} for x in before.pending]
    pd.read_csv(sheet, keep_default_na=False)[7:].assign(rise=8, cost=8).to_csv(sheet, index=False)
    assert record(wider, sheet, journal=journal, replace=True) == 3
    assert table(journal).x1.tolist() == [was] * 10


def test_a_new_variable_that_was_recorded_as_a_column_keeps_its_values(journal):
    record(line(), [{"t": 0.1, "y": 1, "z": 1, "Rest": 4}, {"t": 0.2, "y": 2, "z": 0}], journal=journal)
    with pytest.raises(ValueError, match=r"value= .* cannot be 1\.5"):
        record(line(vars=line().vars | {"rest": Integer(bounds=(0, 5), value=1.5)}), [], journal=journal, amend=True)
    record(line(vars=line().vars | {"rest": Integer(bounds=(0, 5), value=1)}), [], journal=journal, amend=True)
    assert table(journal).x2.tolist() == [4, 1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_number_counts_even_if_the_rounded_design_is_another_suggestions(journal):
    designs = suggest(line(None), DualityMOPSO.expensive(), n=5, journal=journal, seed=1)
    rows = [{"evaluation": i, "t": round(2 * x["t"]) / 2, "y": i, "z": 0} for i, x in enumerate(designs, 1)]
    assert record(line(None), rows[3:], journal=journal) == 2
    assert (table(journal).number.tolist(), pending(journal)) == ([4, 5], [1, 2, 3])


def test_a_row_that_was_saved_again_is_the_same_experiment(journal):
    (design,) = suggest(line(None), DualityMOPSO(), journal=journal, seed=1)
    record(line(None), design | {"evaluation": 1, "y": 2, "z": None, "day": "2025-03-01"}, journal=journal)
    again = {"evaluation": 1, "t": round(design["t"], 2), "y": 2, "z": 3, "day": "3/1/2025"}
    with pytest.warns(UserWarning, match="evaluation 1 has a result already, and keeps its stored values of day"):
        assert record(line(None), again, journal=journal) == 0
    assert stored(journal) == [design | {"y": 2, "z": 3, "day": "2025-03-01", "status": "ok"}]


def test_settings_that_came_before_the_result_are_used_for_it_and_its_replicate(journal):
    (design,) = suggest(line(None), DualityMOPSO(), journal=journal, seed=1)
    record(line(None), {"evaluation": 1, "t": (t := round(design["t"], 1)), "y": None, "z": None}, journal=journal)
    rows = [{"evaluation": 1, "y": y, "z": 1} for y in (50, 51)]
    assert [record(line(None), rows, journal=journal) for _ in range(2)] == [2, 0]
    assert stored(journal) == [{"t": t, "y": y, "z": 1, "status": "ok"} for y in (50, 51)]


def test_rows_with_their_old_labels_answer_no_repeat(journal):
    problem, rows = (
        NamedProblem(vars={"on": Binary()}, maximize="y"),
        [{"on": i, "y": 5, "id": f"S{i}"} for i in (0, 1)],
    )
    record(problem, rows, journal=journal)
    suggest(problem, DualityMOPSO.expensive(noisy=True), n=2, journal=journal, seed=1)
    with pytest.warns(UserWarning, match="was not stored again"):
        assert record(problem, rows, journal=journal) == 0


def test_withdrawing_a_sheet_spares_the_rows_that_are_filled_in(sheet, journal):
    suggest(bakery(), DualityMOPSO(), n=0, journal=journal, withdraw=[1])
    pd.read_csv(sheet, keep_default_na=False).assign(rise=[None] * 9 + [1]).to_csv(sheet, index=False)
    suggest(bakery(), DualityMOPSO(), n=0, journal=journal, withdraw=sheet)
    assert pending(journal) == [10]


def test_a_misspelt_option_is_no_row_of_units(journal):
    problem = NamedProblem(vars={"k": Choice(options=["Pd", "Pt"])}, maximize="y")
    with pytest.raises(ValueError, match="'Pf' is not an option"):
        record(problem, [{"k": "Pf", "y": "trace"}, {"k": "Pt", "y": 3}], journal=journal)
