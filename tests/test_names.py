"""A user's names are theirs: renaming a variable or an output to a name that we use changes no value anywhere."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from campaigns import exported, in_a_thread, stored, table
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pymoo.core.variable import Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

ROLES = ("t", "y", "T", "extra")  # A variable, an objective, an output with a limit, and a further output.
OURS = [
    *(name + ending for name in ("y", "T") for ending in ("_std", "_measured", "_low", "_high", "_std_")),
    *(name + ending for name in ("y", "T") for ending in (" (measured)", " (uncertainty)", " (output)")),
    *(f"{key}_{kind}" for key in "FG" for kind in ("std", "measured")),
    *("evaluation", "evaluation number", "status", "status_", "feasible", "on_front", "error", "started", "seconds"),
    *("state", "x1", "f1", "g1"),
]


def everything(names, is_noisy, folder):
    """Run a short campaign under these names for the `ROLES`, and return all values that a user can get at."""
    t, y, T, extra = names
    rng, journal, copy = np.random.default_rng(0), folder / "run.sqlite", folder / "copy.sqlite"

    def simulate(x):
        return {y: rng.normal(x[t], 0.05), T: rng.normal(1 - x[t], 0.05), extra: 7.5 + x[t]}

    problem = NamedProblem(simulate, vars={t: Real(bounds=(0, 1))}, minimize=y, limits={T: (None, 0.7)})
    res = in_a_thread(problem, journal, 8, DualityMOPSO.expensive(8, noisy=is_noisy))
    found = {"result": [res.opt[0].X[t], *res.opt[0].get(y, T, extra), *res.F]}
    for kind, report in (("of the result", explain(res)), ("of the journal", explain(journal))):
        best = report.short_list["balanced"]
        found[kind] = [report.n_feasible, report.objectives[0][1:], best.X[t], *best.get(y, T, extra)]
    forecast = report.predict({t: 0.5})[0]
    found["forecast"] = [forecast[y], forecast[T], *forecast.values()]

    frame = pd.read_csv(path := exported(journal), float_precision="round_trip")
    found["exported"] = frame[list(names)].to_numpy().tolist()
    found["recorded"] = [record(problem, path, journal=copy), record(problem, path, journal=journal)]
    found["copied"] = [pd.json_normalize(table(copy).extra.map(json.loads))[[y, T, extra]].to_numpy().tolist()]

    suggest(problem, DualityMOPSO(4), n=2, journal=journal, seed=1, sheet=folder / "sheet.csv")
    pd.read_csv(folder / "sheet.csv").assign(**{y: [0.25, None], T: [0.5, None], extra: [3.5, None]}).to_csv(
        folder / "sheet.csv", index=False
    )
    found["answered"] = [record(problem, folder / "sheet.csv", journal=journal), table(journal).number.tolist()]
    found["pending"] = [list(design.values()) for design in explain(journal).pending]
    return found


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return {is_noisy: everything(ROLES, is_noisy, tmp_path_factory.mktemp("usual")) for is_noisy in (False, True)}


@settings(max_examples=12)
@given(role=st.sampled_from(ROLES), name=st.sampled_from(OURS), is_noisy=st.booleans())
@example("extra", "y_std", True)
@example("extra", "F_std", False)
@example("y", "T_high", False)
@example("extra", "y (measured)", False)
@example("T", "status", True)
def test_renaming_changes_no_value(usual, tmp_path_factory, role, name, is_noisy):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        names = [name if each == role else each for each in ROLES]
        assert everything(names, is_noisy, tmp_path_factory.mktemp("renamed")) == usual[is_noisy]


def test_our_names_yield_by_taking_underscores(journal):
    problem = NamedProblem(vars={"t": Real(bounds=(0, 1))}, minimize=["T", "T_high"])
    record(problem, [{"t": t, "T": t, "T_high": 5 - t} for t in np.linspace(0, 1, 6)], journal=journal)
    (row,) = explain(journal).predict({"t": 0.5})
    assert [row[name] for name in ("T_high", "T_high_")] == pytest.approx([4.5, 0.5], 0.01)


def test_an_output_named_like_one_of_our_notes_is_kept(journal):
    problem = NamedProblem(vars={"t": Real(bounds=(0, 1))}, minimize="y")
    record(problem, {"t": 0.5, "y": 1, "dualpso_settings": 2, "dualpso_error": 3}, journal=journal)
    assert stored(journal) == [{"t": 0.5, "y": 1, "dualpso_settings_": 2, "dualpso_error_": 3, "status": "ok"}]
    assert explain(journal).n_feasible == 1
