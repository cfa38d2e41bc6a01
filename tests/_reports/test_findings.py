"""The sentences of a report that could mislead: prices of limits, bounds, growth, ties, counts and noise."""

import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from campaigns import in_a_thread, line
from helpers import Disc, naive_front, run
from pymoo.core.variable import Choice, Integer, Real
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO, NamedProblem, Ordered, explain, record
from pymoo_dualpso._base.words import written
from pymoo_dualpso._reports.quantities import Quantity
from pymoo_dualpso.plots import plot_convergence, plot_front

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point", "ignore:Check for a typo")


def reported(journal, names, rows, variables=None, **question):
    """The report on a table whose first columns are the variables."""
    problem = NamedProblem(vars=variables or {names[0]: Real(bounds=(0, 100))}, **question)
    record(problem, [dict(zip(names, row, strict=True)) for row in rows], journal=journal)
    return explain(journal)


def lines_after(title, report):
    return [" ".join(line.split()) for line in str(report).split(title)[1].split("\n\n")[0].splitlines()[2:]]


def test_a_bound_is_all_along_the_front_only_if_it_is_and_zero_is_not_to_be_widened(journal):
    variables = {"L": Real(bounds=(1, 4)), "dose": Real(bounds=(0, 5)), "fill (%)": Real(bounds=(50, 100))}
    rows = [(4 if i == 0 else 1, 0, 100, i, -i) for i in range(12)]
    advice = reported(journal, [*variables, "a", "b"], rows, variables, minimize=["a", "b"]).advice
    assert advice[1:] == (
        "On a bound on most of the front, where a wider one may pay: L (lower, 11 of 12).",
        "As far as it can go all along the front: dose (0), fill (%) (100).",
    )


def test_a_bound_that_holds_three_quarters_of_the_front_is_named_and_the_last_option_is_no_bound(journal):
    variables = {"L": Real(bounds=(1, 4)), "wall": Ordered(options=[1, 2, 5])}
    rows = [(2 if i < 3 else 4, 5, i, -i) for i in range(12)]
    advice = reported(journal, [*variables, "a", "b"], rows, variables, minimize=["a", "b"]).advice
    assert advice[1:] == (
        "On the front, wall is 5 (100%).",
        "On a bound on most of the front, where a wider one may pay: L (upper, 9 of 12).",
    )


def test_a_limit_that_rules_out_most_evaluations_is_named_even_if_the_front_is_far_from_it(journal):
    rows = [(10, 1, 0), *[(20 + i, 2 + i, 150 + i) for i in range(5)]]
    report = reported(journal, ["t", "y", "heat"], rows, minimize="y", limits={"heat": (None, 100)})
    assert "Broken by most evaluations: heat <= 100 was met in 1 of 6." in str(report)


def test_a_rounding_error_does_not_choose_the_best_design_of_an_objective(journal):
    rows = [(1, 1e-65, 9, 1), (2, 1e-17, 1, 1), (3, 1, 0, 2), (4, 2, 2, 0)]
    report = reported(journal, ["t", "a", "b", "c"], rows, minimize=["a", "b", "c"])
    assert report.short_list["lowest a"].X == {"t": 2}
    assert "Evaluation 2 shares the lowest a with evaluation 1." in str(report)


def test_the_last_quarter_adds_nothing_if_the_last_gain_came_just_before(journal):
    def simulate(x):
        calls.append(x)
        return {"y": x["t"] + (len(calls) < 72) + 5 * (len(calls) > 72), "z": 1 - x["t"] + 5 * (len(calls) > 72)}

    calls = []
    res = in_a_thread(line(simulate), journal, 96)
    for source in (res, journal):
        assert (
            explain(source)
            .advice[0]
            .endswith("stopped growing: the last quarter of the evaluations added 0.0% of its hypervolume.")
        )
    assert plot_convergence(res).get_legend_handles_labels()[1] == ["the last quarter added 0.0%"]


def test_a_tie_is_on_the_front_but_a_replicate_is_not_another_design(journal):
    report = reported(journal, "xab", [(1, 1, 9), (2, 1, 9), (2, 1, 9), (3, 5, 5)], minimize=["a", "b"])
    assert report.n_front == 3
    assert "Evaluation 1 shares the lowest a with evaluation 2." in str(report)


def test_one_objective_gets_its_best_designs(journal):
    report = reported(journal, "xy", [(1, 3), (2, 8), (3, 8), (4, 7), (4, 7), (5, 1), (6, 2), (7, 0)], maximize="y")
    assert "The best y is 8, and 2 designs tie for it." in str(report)
    assert "on the front" not in str(report)
    assert lines_after("The best designs", report) == ["y 8 8 7 3 2", "x 2 3 4 1 6"]
    assert report.short_list["balanced"] is report.short_list["highest y"]


@pytest.mark.parametrize(
    ("n", "sentence"),
    [
        (8, "The last quarter of the evaluations added nothing, but 8 are too few to say that more would not pay."),
        (30, "The best value has stopped improving. Evaluation 2 first reached it."),
    ],
)
def test_few_evaluations_do_not_show_that_the_search_has_stopped_improving(journal, n, sentence):
    report = reported(journal, "xy", [(i + 1, 50 - abs(i - 1)) for i in range(n)], maximize="y")
    assert report.advice[0] == sentence


def test_a_constant_variable_is_counted_within_the_range_that_is_printed(journal):
    rows = [(15 + 1e-9 * i if i < 30 else 15.5, i, -i) for i in range(40)]
    assert "(from 15 to 15.5 in 40 of 40 designs)" in str(reported(journal, "tab", rows, minimize=["a", "b"]))


def test_a_variable_that_is_an_objective_has_one_line(journal):
    report = reported(journal, "ty", [(1, 1), (2, 3)], minimize="t", maximize="y")
    assert [line.split()[0] for line in lines_after("Short list", report)] == ["evaluation", "t", "y"]


def test_a_gap_in_the_numbers_is_explained(journal):
    assert "Their numbers" not in str(reported(journal, "ty", [(1, 5), (2, 4), (3, 3)], minimize="y"))
    problem = NamedProblem(vars={"t": Real(bounds=(0, 100))}, minimize="y")
    record(problem, [{"evaluation": 2, "y": "void"}], journal=journal, replace=True)
    assert "2 evaluations: 2 feasible, 0 failed.\nTheir numbers go up to 3," in str(explain(journal))


def test_nearest_misses_say_that_their_total_mixes_units(journal):
    limits = {"heat": (None, 100), "gap": (None, 0.1)}
    report = reported(journal, ["t", "y", *limits], [(1, 1, 120, 0), (2, 2, 90, 5)], minimize="y", limits=limits)
    assert "Nearest misses, by the sum of their violations, whatever the units" in str(report)


@pytest.mark.parametrize("source", ["result", "journal"])
def test_under_noise_the_report_says_so_and_formulas_stay_exact(source, journal):
    rng = np.random.default_rng(0)
    problem = NamedProblem(
        lambda x: {"y": rng.normal(10 * x["a"], 0.5), "T": rng.normal(50 - 10 * x["a"], 1)},
        vars={"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 2))},
        formulas={"odd": lambda x: abs(x["a"] - 0.8) ** 0.5, "none": lambda x: x["n"] ** 2},
        minimize=["y", "odd"],
        limits={"T": (None, 47), "none": (None, 0)},
    )
    res = in_a_thread(problem, journal, 40, DualityMOPSO.expensive(noisy=True))
    report = explain({"result": res, "journal": journal}[source])
    noise = str(report).split("a standard deviation of about ")[1].split(".\n")[0].split(", ")
    assert {text.split()[-1]: float(text.split()[0]) for text in noise} == pytest.approx({"y": 0.5, "T": 1}, rel=0.35)
    assert {line.split()[0] for line in lines_after("Short list", report) if "+-" in line} == {"y", "T"}
    assert report.n_feasible == np.isin(report._designs.states, ["front", "feasible"]).sum() > 5


def noisy_line(journal, slope, offset, n=30):
    """The load is ``offset + slope * t`` with noise, and its limit is 5. Every design was measured twice."""
    rng = np.random.default_rng(2)
    rows = [(t, rng.normal(t, 0.02), rng.normal(offset + slope * t, 0.3)) for t in np.linspace(0, 1, n // 2).repeat(2)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*only just miss")
        reported(
            journal, ["t", "y", "load"], rows, {"t": Real(bounds=(0, 1))}, maximize="y", limits={"load": (None, 5)}
        )
    return explain(journal, noisy=True)


def test_under_noise_a_limit_is_met_as_often_as_the_estimates_say(journal):
    report = noisy_line(journal, slope=2, offset=4)
    n_readings = sum(row["load"] <= 5 for row in report.evaluations)
    n_unsure = int(re.match(r"30 evaluations: \d+ feasible, 0 failed, (\d+) too close to be sure", str(report))[1])
    assert 30 * report.constraints[0].met == pytest.approx(report.n_feasible)
    assert report.n_feasible < n_readings
    assert f"in {report.n_feasible} of 30, and {n_unsure} more too close to be sure" in str(report)
    assert "only just" not in str(report)


def test_a_design_that_is_too_close_to_be_sure_has_no_violation(journal):
    report = noisy_line(journal, slope=0, offset=5)
    assert (report.n_front, report.constraints[0].least_violation) == (0, 0)
    assert lines_after("Nearest misses", report)[0] == "total violation" + " too close to be sure" * 5


def test_record_does_not_advise_a_wider_limit_for_a_design_on_the_front(journal):
    problem = NamedProblem(vars={"t": Real(bounds=(0, 1))}, maximize="y", limits={"load": (None, 5)})
    rows = [(0.1, 10, 1), (0.3, 30, 2), (0.5, 50, 3), (0.9, 90, 4.99), (0.9, 93, 5.01)]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        record(problem, [dict(zip(["t", "y", "load"], row, strict=True)) for row in rows], journal=journal)


@pytest.mark.parametrize(("n_others", "is_said"), [(1, True), (13, False)])
def test_options_that_were_barely_tried_are_named(n_others, is_said, journal):
    variables = {"solvent": Choice(options=["Toluene", "Ethanol", "Water"]), "t": Real(bounds=(0, 99))}
    rows = [("Toluene", t, t, -t) for t in range(26)]
    rows += [(solvent, t, t + 1, 1 - t) for solvent in ("Ethanol", "Water") for t in range(n_others)]
    advice = reported(journal, [*variables, "a", "b"], rows, variables, minimize=["a", "b"]).advice
    warning = (
        " 26 of the 28 evaluations went to solvent = Toluene, and other options were barely tried: Ethanol (1), "
        "Water (1). Try these before you rule them out."
    )
    assert advice[1] == "On the front, solvent is Toluene (100%)." + (warning if is_said else "")


def test_nearest_misses_show_their_outputs_in_the_users_units(journal):
    rows = [(1, 7, 0.03), (2, 8, 0.05)]
    report = reported(journal, ["x", "y", "gap"], rows, maximize="y", limits={"gap": (0.02, 0.02)})
    assert lines_after("Nearest misses", report)[1:] == ["y 7 8", "x 1 2", "gap 0.03 0.05"]
    assert float(lines_after("Constraints", report)[0].split()[-1]) == pytest.approx(0.01, abs=1e-5)


def test_a_campaigns_result_and_its_journal_have_one_front(journal):
    in_a_thread(line(), journal, 20)
    res = in_a_thread(line(), journal, 40)
    assert explain(res).front == explain(journal).front
    assert explain(res).n_front > len(res.opt)


def test_the_front_of_a_sample_is_the_best_of_it_and_is_called_a_sample(monkeypatch):
    monkeypatch.setattr("pymoo_dualpso._optimiser.run.run._MOST_SAMPLED", 200)
    report = explain(run(get_problem("carside"), DualityMOPSO(20), 20))
    feasible = [(row["f1"], row["f2"], row["f3"]) for row in report.evaluations if row["feasible"]]
    assert {(row["f1"], row["f2"], row["f3"]) for row in report.front} == naive_front(feasible)
    assert f"only a sample of {len(report.evaluations)}, and the front here is the best of these" in str(report)
    assert "as far as the designs that the algorithm returns show: the last quarter" in str(report)
    assert "a sample of" in plot_front(report).get_legend().get_title().get_text()


def test_the_picture_says_how_many_points_it_leaves_out():
    ax = plot_front(run(Disc(lambda x, out: out.update(F=out["F"] + 50 * x[:, 2:])), DualityMOPSO.expensive(), 5))
    points = np.vstack([layer.get_offsets() for layer in ax.collections])
    n_outside = ((points < [ax.get_xlim()[0], ax.get_ylim()[0]]) | (points > [ax.get_xlim()[1], ax.get_ylim()[1]])).any(
        axis=1
    )
    assert ax.get_legend().get_title().get_text() == f"{n_outside.sum()} points outside the axes"


def test_one_format_for_numbers():
    numbers = [0.0000485845, 3.5e-7, 158139700.0, 12345.678, -0.0]
    assert list(map(written, numbers)) == ["4.85845e-05", "3.5e-07", "1.5814e+08", "12345.7", "0"]
    assert written(12345.678, 4) == "12350"


def test_an_absurd_first_value_does_not_hide_progress(journal):
    rows = [(i, value) for i, value in enumerate([5000, *range(39, 0, -1)])]
    assert "still improving" in reported(journal, "xy", rows, minimize="y").advice[0]


def test_small_values_within_wide_bounds_are_neither_on_a_bound_nor_constant(journal):
    rows = [(i, i, -i) for i in range(2, 10)]
    assert reported(journal, "Lab", rows, {"L": Real(bounds=(0, 1000))}, minimize=["a", "b"]).advice[1:] == ()


def test_an_estimate_has_the_digits_that_its_uncertainty_needs():
    assert Quantity("f", "minimize", [10003.4567], errors=[0.02]).cell(0) == "10003.457 +- 0.02"


def test_a_failed_programs_own_message_is_the_cause(journal):
    def simulate(x):
        if x["t"] > 0.7:
            subprocess.run(
                [sys.executable, "-S", "-c", "raise SystemExit('no mesh')", str(x)], capture_output=True, check=True
            )
        return {"y": x["t"], "z": 1 - x["t"]}

    report = explain(in_a_thread(line(simulate), journal, 12))
    assert lines_after("What failed", report) == [f"{report.n_failed} no mesh"]
