"""`explain(...).predict` and `.importance`."""

import numpy as np
import pandas as pd
import pytest
from campaigns import in_a_thread, line
from discrete import KINDS
from helpers import Disc, run
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from vessels import FORMULAS, simulate_tank, tank

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record
from pymoo_dualpso._optimiser.surrogates.calibration import Calibration
from pymoo_dualpso._optimiser.surrogates.fitting import Fitter

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
TANK = {"radius": 1.0, "height": 3.0, "wall": 0.005, "shell": "steel"}


def columns(rows, name):
    return np.array([[row[name + end] for row in rows] for end in ("_low", "", "_high")])


@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])
def test_any_configurations_result_predicts_without_an_evaluation(make):
    res = minimize(problem := Disc(), make(20), ("n_eval", 40), seed=1)
    X = np.array([[0.9, 0.3, 0.2], [0.2, 0.3, 0.5]])
    rows = explain(res).predict(X)
    assert len(problem.seen) == 40
    assert [[row[name] for name in ("f1", "f2", "g1")] for row in rows] == pytest.approx(
        np.hstack(Disc().evaluate(X)), abs=1e-3
    )
    assert [row["feasible"] for row in rows] == [1, 0]


def test_nothing_is_fitted_before_it_is_asked_for_and_then_only_once(monkeypatch):
    res, fits, fit = run(Disc(), DualityMOPSO(10), 2), [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda *args: fits.append(1) or fit(*args))
    report = explain(res)
    assert (str(report) != "", fits) == (True, [])
    for ask in (lambda: report.predict([0.5, 0.5, 0.5]), lambda: report.importance):
        first, n_fits = ask(), len(fits)
        assert (ask(), len(fits)) == (first, n_fits)
        assert n_fits > 0


@pytest.mark.parametrize("source", ["result", "journal"])
@pytest.mark.parametrize("form", [dict, lambda x: [x], lambda x: pd.DataFrame([x])], ids=["dict", "list", "frame"])
def test_a_named_problem_answers_in_its_own_names_and_signs(source, form, journal):
    res = in_a_thread(tank(), journal, 40, DualityMOPSO(40))
    (row,) = explain(res if source == "result" else journal).predict(form(TANK))
    truth = simulate_tank(TANK) | {name: formula(TANK) for name, formula in FORMULAS.items()}
    assert set(row) == {"feasible"} | {n + end for n in truth.keys() - {"cost"} for end in ("", "_low", "_high")}
    for name in truth.keys() - {"cost"}:
        assert row[f"{name}_low"] <= row[name] <= row[f"{name}_high"]
        assert row[name] == pytest.approx(truth[name], rel=0.1)


@pytest.mark.slow
def test_the_intervals_hold_the_truth_near_the_front():
    problem, rng, hits = get_problem("welded_beam"), np.random.default_rng(0), []
    for seed in range(8):  # One run's share of hits varies by about 0.07.
        res = minimize(problem, DualityMOPSO.expensive(), ("n_eval", 48), seed=seed)
        X = rng.choice(res.X, 100) + 0.05 * (problem.xu - problem.xl) * rng.normal(size=(100, 4))
        X = X.clip(problem.xl, problem.xu)
        rows, (F, G) = explain(res).predict(X), problem.evaluate(X)
        for name, truth in (("f1", F[:, 0]), ("g1", G[:, 0]), ("g4", G[:, 3])):
            low, _, high = columns(rows, name)
            hits.append((low <= truth) & (truth <= high))
    assert np.mean(hits) > 0.8


def test_on_a_noisy_table_the_interval_is_for_one_new_measurement(journal):
    def measured(t):
        return 3 * t + rng.normal(0, 0.2, len(t))

    rng, problem = np.random.default_rng(0), line(None, minimize=["y"], limits={"y": (1.5, None)})
    record(problem, pd.DataFrame({"t": (t := rng.random(60)), "y": measured(t)}), journal=journal)
    t = np.linspace(0, 1, 401)
    rows = explain(journal).predict(t[:, None])
    low, middle, high = columns(rows, "y")
    assert np.abs(middle - 3 * t).mean() < 0.1
    assert 0.85 < np.mean((low <= (new := measured(t))) & (new <= high)) < 0.995
    assert [rows[i]["feasible"] for i in (0, 200, 400)] == pytest.approx([0, 0.5, 1], abs=0.2)


@pytest.mark.parametrize("is_noisy", [False, True])
def test_an_unsure_model_gives_a_wide_interval_but_no_absurd_forecast(is_noisy, journal):
    """The results cover only the first tenth of the range. A model of their logarithms alone forecasts over 1e19."""
    t = np.linspace(0, 0.1, 40)
    y = np.exp(40 * t + 0.3 * (np.random.default_rng(0).normal(size=40) if is_noisy else np.sin(100 * t)))
    record(line(None, minimize=["y"]), pd.DataFrame({"t": t, "y": y}), journal=journal)
    low, middle, high = columns(explain(journal).predict([[0.9]]), "y")
    assert low <= middle <= 2 * y.max()
    assert low < np.exp(40 * 0.9) < high


def test_an_exact_formula_is_forecast_far_beyond_the_results(journal):
    problem, t = NamedProblem(vars={"t": Real(bounds=(0.01, 1))}, minimize=["y"]), np.linspace(0.5, 1, 20)
    record(problem, pd.DataFrame({"t": t, "y": t**-3}), journal=journal)
    assert explain(journal).predict([[0.01]])[0]["y"] == pytest.approx(1e6, rel=1e-3)


def test_importances_are_the_total_effects_worked_out_by_hand():
    """The variances of 2a and of b are 4/12 and 1/12, and that of the choice's step of 1 is 1/4."""

    def simulate(x):
        return {"y": 2 * x["a"] + x["b"] + (x["kind"] == "p"), "z": 7}

    variables = dict.fromkeys(["a", "b", "idle"], Real(bounds=(0, 1))) | {"kind": Choice(options=["p", "q"])}
    problem = NamedProblem(
        simulate, vars=variables, formulas={"w": lambda x: x["b"]}, minimize=["y", "w"], limits={"z": (0, 9)}
    )
    importance = explain(run(problem, DualityMOPSO(30), 1)).importance
    assert importance["y"] == pytest.approx({"a": 4 / 8, "b": 1 / 8, "idle": 0, "kind": 3 / 8}, abs=0.02)
    assert importance["w"] == {"a": 0, "b": 1, "idle": 0, "kind": 0}
    assert set(importance["z"].values()) == {0}


def test_a_region_that_fails_is_not_feasible():
    problem = Disc(lambda x, out: out.update(F=np.where(x[:, 2:] > 0.6, np.nan, out["F"])), n_ieq_constr=0)
    rows = explain(run(problem, DualityMOPSO(60), 1)).predict([[0.5, 0.5, 0.2], [0.5, 0.5, 0.9]])
    assert rows[0]["feasible"] > 0.7 > 0.3 > rows[1]["feasible"]


def test_too_few_results_an_opaque_space_and_a_bad_design_are_refused():
    with pytest.raises(ValueError, match="need 5 results for each output, and 'f1' has 3"):
        explain(run(Disc(), DualityMOPSO(3), 1)).predict([0.5, 0.5, 0.5])
    problem, options = KINDS["permutation"]
    with pytest.raises(ValueError, match="not permutations"):
        _ = explain(run(problem(), DualityMOPSO(10, **options), 2)).importance
    report = explain(run(Disc(), DualityMOPSO(10), 1))
    with pytest.raises(ValueError, match="each design needs 3 values"):
        report.predict([0.5, 0.5])
    with pytest.raises(ValueError, match="column 'x2': it is blank"):
        report.predict([0.5, np.nan, 0.5])
    with pytest.warns(UserWarning, match="Outside the bounds: 1 design"):
        assert len(report.predict([[0.5, 0.5, 0.5], [0.5, 0.5, 1.5]])) == 2


@pytest.mark.parametrize(("error", "factor"), [(0.1, 2 ** (2 / 7)), (1.645 * 8, 8 ** (5 / 7) * 2 ** (2 / 7))])
def test_tests_of_the_forecasts_move_the_factor_from_its_prior(error, factor):
    calibration = Calibration()
    calibration.add(0, np.append(np.full(150, error), np.nan))
    assert (calibration.factor(0), calibration.factor(1)) == pytest.approx((factor, 2), rel=1e-3)
