"""The sentences of a report that could mislead: prices of limits, bounds, growth, ties, counts and noise."""

import subprocess
import sys

import numpy as np
import pytest
from campaigns import in_a_thread, line
from helpers import Disc, run
from pymoo.core.variable import Integer, Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record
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
            .endswith("stopped growing: the last quarter of the evaluations added 0.0% to its hypervolume.")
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
    assert report.advice[0] == "The best value has stopped improving. Evaluation 2 first reached it."
    assert report.advice[1] == "After only 8 evaluations, that may well be chance."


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
