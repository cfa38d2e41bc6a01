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
from pymoo_dualpso._reports.designs import Column
from pymoo_dualpso.plots import plot_convergence, plot_front

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point", "ignore:Check for a typo")


def reported(journal, names, rows, variables=None, **question):
    """The report on a table whose first columns are the variables."""
    problem = NamedProblem(vars=variables or {names[0]: Real(bounds=(0, 100))}, **question)
    record(problem, [dict(zip(names, row, strict=True)) for row in rows], journal=journal)
    return explain(journal)


def lines_after(title, report):
    return [" ".join(line.split()) for line in str(report).split(title)[1].split("\n\n")[0].splitlines()[2:]]


AMPLIFIERS = [
    (1, 1, 50, 85, 80),
    (2, 2, 105, 80, 80),
    (3, 2, 171, 60, 80),  # It breaks only the margin.
    (4, 0.8, 60, 69, 80),  # So does this one.
    (5, 0.1, 900, 10, 10),  # It breaks both limits, so it prices neither.
    (6, 3, 20, 90, 50),  # It breaks only the gain, and is no better.
]


def test_each_limit_has_its_price_and_only_one_without_has_room_to_spare(journal):
    limits = {"margin": (70, None), "gain": (60, None)}
    names = ["x", "power", "speed", "margin", "gain"]
    report = reported(journal, names, AMPLIFIERS, minimize="power", maximize="speed", limits=limits)
    assert lines_after("What relaxing", report) == [
        "margin >= 70 >= 69 the best power from 1 to 0.8 4",
        "margin >= 70 >= 60 the best speed from 105 to 171 3",
    ]
    assert str(report).endswith("With room to spare: gain >= 60.")


def test_a_plain_problems_inequality_and_equality_are_priced_too(journal):
    problem = Disc(n_var=1, n_obj=1, n_eq_constr=1)
    rows = [(0.1, 5, -1, 0), (0.2, 4, 0.25, 0), (0.3, 3, -1, -0.125)]
    record(problem, [dict(zip(["x1", "f1", "g1", "h1"], row, strict=True)) for row in rows], journal=journal)
    assert lines_after("What relaxing", explain(journal)) == [
        "g1 (G[0]) <= 0.25 the best f1 from 5 to 4 2",
        "h1 (H[0]) 0 +- 0.13 the best f1 from 5 to 3 3",
    ]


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


def test_a_design_that_fills_a_gap_has_a_price_and_two_near_misses_leave_no_room(journal):
    rows = [(1, 0, 100, 1, 1, 1), (2, 100, 0, 1, 1, 1), (3, 1, 2, 10.1, 1, 1), (4, -1, -1, 1, 10.4, 10.2)]
    report = reported(journal, "xabsuv", rows, minimize=["a", "b"], limits=dict.fromkeys("suv", (None, 10)))
    assert lines_after("What relaxing", report) == [
        "s <= 10 <= 10.1 a from 100 to 1, among designs with b <= 2 3",
        "s <= 10 <= 10.1 b from 100 to 2, among designs with a <= 1 3",
        "u <= 10 <= 10.4 the front, but only if other limits are relaxed too 4",
        "v <= 10 <= 10.2 the front, but only if other limits are relaxed too 4",
    ]


def test_an_absurd_first_value_does_not_hide_progress(journal):
    rows = [(i, value) for i, value in enumerate([5000, *range(39, 0, -1)])]
    assert "still improving" in reported(journal, "xy", rows, minimize="y").advice[0]


def test_small_values_within_wide_bounds_are_neither_on_a_bound_nor_constant(journal):
    rows = [(i, i, -i) for i in range(2, 10)]
    assert reported(journal, "Lab", rows, {"L": Real(bounds=(0, 1000))}, minimize=["a", "b"]).advice[1:] == ()


def test_an_estimate_has_the_digits_that_its_uncertainty_needs():
    assert Column("f", "minimize", [10003.4567], errors=[0.02]).cell(0) == "10003.457 +- 0.02"


def test_a_failed_programs_own_message_is_the_cause(journal):
    def simulate(x):
        if x["t"] > 0.7:
            subprocess.run(
                [sys.executable, "-S", "-c", "raise SystemExit('no mesh')", str(x)], capture_output=True, check=True
            )
        return {"y": x["t"], "z": 1 - x["t"]}

    report = explain(in_a_thread(line(simulate), journal, 12))
    assert lines_after("What failed", report) == [f"{report.n_failed} no mesh"]
