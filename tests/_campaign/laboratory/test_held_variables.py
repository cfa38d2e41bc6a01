"""Results at other values of a variable that is now held at one value, or nearly so."""

import warnings

import numpy as np
import pytest
from campaigns import in_a_thread
from pymoo.core.variable import Choice, Integer, Real

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, Ordered, explain, record, suggest

GRID = [(t, c) for t in (10, 30, 50, 70, 90) for c in (0, 0.25, 0.5, 0.75, 1)]


def truth(x):
    t = float(x["t"])
    return {"y": t / 10 - 10 * (x["c"] - t / 100) ** 2}


def held(variable, journal, kind=int):
    """A problem with this variable for t, and a journal with the grid's results."""
    earlier = Choice(options=[kind(t) for t, _ in GRID[::5]]) if isinstance(variable, Choice) else variable
    before, problem = (
        NamedProblem(truth, vars={"t": t, "c": Real(bounds=(0, 1))}, maximize="y") for t in (earlier, variable)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Outside the bounds|.*only just miss")
        record(before, [(x := {"t": kind(t), "c": c}) | truth(x) for t, c in GRID], journal=journal)
    record(problem, [], journal=journal, amend=True)
    return problem


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("variable", "kind", "best"),
    [
        (Real(bounds=(30, 30)), int, 0.3),
        (Real(bounds=(40, 40)), int, 0.4),
        (Real(bounds=(39.99, 40.01)), int, 0.4),
        (Integer(bounds=(40, 40)), int, 0.4),
        (LogReal(bounds=(40, 40)), int, 0.4),
        (Ordered(options=[40]), int, 0.4),
    ],
)
def test_rows_at_other_values_teach_the_model(variable, kind, best, journal):
    designs = suggest(held(variable, journal, kind), DualityMOPSO.expensive(), n=3, journal=journal, seed=1)
    assert [x["t"] for x in designs] == pytest.approx([100 * best] * 3, abs=0.011)
    assert min(abs(x["c"] - best) for x in designs) < 0.02


@pytest.mark.filterwarnings("error::UserWarning")
def test_several_dropped_options_are_not_taken_for_noise(journal):
    problem = held(Choice(options=["30"]), journal, str)
    assert in_a_thread(problem, journal, 8, DualityMOPSO.expensive()).X["c"] == pytest.approx(0.3, abs=0.03)


@pytest.mark.filterwarnings("ignore:No feasible point")
def test_forecasts_know_the_held_value(journal):
    held(Real(bounds=(40, 40)), journal)
    report, designs = explain(journal), [{"t": 40, "c": c} for c in (0.1, 0.4, 0.9)]
    forecasts = [row["y"] for row in report.predict(designs)]
    assert np.array(forecasts) == pytest.approx([truth(x)["y"] for x in designs], abs=0.05)
    assert report.importance["y"] == {"t": 0, "c": 1}
