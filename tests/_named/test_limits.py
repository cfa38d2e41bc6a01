"""Designs on a bound, limits that switch ingredients on and off, mixtures, and equalities in small units."""

import math
import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from scipy.spatial.distance import pdist

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
CONFIGURATIONS = {
    "default": (partial(DualityMOPSO, 12), 180),
    "paper": (partial(DualityMOPSO.paper, 12), 180),
    "expensive": (DualityMOPSO.expensive, 24),
}
everywhere = pytest.mark.parametrize("configuration", CONFIGURATIONS)


def designs_of(configuration, simulate, **problem):
    """All the designs that a short run evaluates."""
    seen, (make, n_eval) = [], CONFIGURATIONS[configuration]
    minimize(NamedProblem(lambda x: seen.append(x) or simulate(x), **problem), make(), ("n_eval", n_eval), seed=1)
    return seen


@everywhere
def test_designs_land_exactly_on_bounds(configuration):
    variables = {"a": Real(bounds=(0, 100)), "b": Real(bounds=(20, 600)), "c": LogReal(bounds=(0.003, 1 / 3))}
    seen = designs_of(
        configuration, lambda x: {"y": x["a"] / 100 - x["b"] / 600 + math.log(x["c"])}, vars=variables, minimize="y"
    )
    for name, best in {"a": 0, "b": 600, "c": 0.003}.items():
        assert any(x[name] == best for x in seen)
        assert not any(0 < abs(x[name] - best) < 1e-14 * (best or 1) for x in seen)


@everywhere
@pytest.mark.parametrize("limit", [(None, 0), (0, 0)])
def test_a_dose_only_if_there_is_an_additive(configuration, limit):
    seen = designs_of(
        configuration,
        lambda x: {"y": x["heat"] + (x["additive"] != "none") * (1 + (x["dose"] - 2) ** 2)},
        vars={"additive": Choice(options=["none", "salt"]), "dose": Real(bounds=(0, 5)), "heat": Real(bounds=(0, 1))},
        formulas={"idle dose": lambda x: x["dose"] * (x["additive"] == "none")},
        minimize="y",
        limits={"idle dose": limit},
    )
    assert {x["dose"] for x in seen if x["additive"] == "none"} == {0}


@everywhere
@pytest.mark.parametrize(("names", "most", "total"), [("ab", 1, (None, 9)), ("abcdef", 2, (1, 1))])
@pytest.mark.slow
def test_at_most_k_ingredients(configuration, names, most, total):
    seen = designs_of(
        configuration,
        lambda x: {"y": (x["a"] - 0.3) ** 2 + (x["b"] - 0.7) ** 2},
        vars=dict.fromkeys(names, Real(bounds=(0, 1))),
        formulas={"count": lambda x: sum(x[v] > 0 for v in names), "total": lambda x: sum(x.values())},
        minimize="y",
        limits={"count": (None, most), "total": total},
    )
    used = [frozenset(name for name in names if x[name] > 0) for x in seen]
    assert len(seen) == CONFIGURATIONS[configuration][1]
    assert max(map(len, used)) == most
    assert frozenset().union(*used) == set(names)


def test_a_simulator_that_is_undefined_on_a_bound_does_not_end_the_run():
    problem = NamedProblem(lambda x: {"y": x["a"] + 0.01 / x["a"]}, vars={"a": Real(bounds=(0, 1))}, minimize="y")
    with pytest.warns(UserWarning, match="ZeroDivisionError.* with a exactly on a bound"):
        res = minimize(problem, DualityMOPSO(10), ("n_gen", 20), seed=1)
    assert res.F[0] == pytest.approx(0.2, rel=1e-3)
    with pytest.raises(ZeroDivisionError):
        problem.evaluate({"a": 0})
    problem.simulate = lambda x: 1 / 0
    with pytest.raises(ZeroDivisionError):
        minimize(problem, DualityMOPSO(10), ("n_gen", 2), seed=1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", [DualityMOPSO.expensive, DualityMOPSO], ids=["expensive", "default"])
def test_the_first_mixtures_are_spread_out(make, seed, journal):
    problem = NamedProblem(
        vars=dict.fromkeys("abc", Real(bounds=(0, 1))),
        formulas={"total": lambda x: sum(x.values())},
        maximize="y",
        limits={"total": (1, 1)},
    )
    parts = np.array([list(x.values()) for x in suggest(problem, make(), n=4, journal=journal, seed=seed)])
    assert parts.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert not ((parts > 0) & (parts < 1e-6)).any()
    assert pdist(parts).min() > 0.2
    assert pdist(parts).max() > 0.7


def test_a_formula_that_reads_an_output_is_told_what_to_do():
    problem = NamedProblem(vars={"a": Real(bounds=(0, 1))}, formulas={"m": lambda x: 2 * x["stress"]}, minimize="m")
    with pytest.raises(KeyError, match=r"formula 'm'.*no variable 'stress'.*compute 'm' in simulate"):
        problem.evaluate({"a": 0.5})


def capacitor(target, **more):
    limits = {"C": (target, target)}
    return NamedProblem(
        **{"simulate": lambda x: {"C": 1e-10 * x["a"]}} | more,
        vars={"a": Real(bounds=(0, 1))},
        minimize="a",
        limits=limits,
    )


@pytest.mark.parametrize("more", [{}, {"simulate": None, "formulas": {"C": lambda x: 1e-10 * x["a"]}}])
def test_an_equality_in_small_units_is_a_real_limit(more):
    res = minimize(capacitor(47e-12, **more), DualityMOPSO(10), ("n_gen", 20), seed=1)
    assert res.opt.get("C") == pytest.approx(47e-12, rel=1.001e-4, abs=0)


def test_a_journal_with_unscaled_equalities_is_judged_anew(journal):
    record(capacitor(47e-12), [{"a": a, "C": 1e-10 * a} for a in (0.01, 0.2, 0.47, 0.9)], journal=journal)
    with closing(sqlite3.connect(journal)) as connection, connection:
        connection.execute("UPDATE evaluations SET h1 = h1 * 47e-12")
    report = explain(journal)
    assert (report.n_feasible, report.objectives) == (1, (("a", 0.47, 0.47),))
    assert report.predict({"a": 0.7})[0]["C"] == pytest.approx(7e-11, rel=1e-3, abs=0)


@pytest.mark.parametrize("more", [{}, {"simulate": None, "formulas": {"C": lambda x: 1e-10 * x["a"]}}])
def test_a_target_of_zero_in_small_units_gets_a_warning(more):
    with pytest.warns(UserWarning, match="The limit C = 0 rules nothing out"):
        minimize(capacitor(0, **more), DualityMOPSO(10), ("n_gen", 2), seed=1)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("key", ["simulate", "formulas"])
@pytest.mark.slow
def test_a_target_of_zero_in_ordinary_units_gets_none(key):
    more = {"simulate": lambda x: {"C": x["a"] - 0.5}, "formulas": {"C": lambda x: x["a"] - 0.5}}
    res = minimize(capacitor(0, **{key: more[key]}), DualityMOPSO(10), ("n_gen", 10), seed=1)
    assert res.F == pytest.approx(0.5, abs=2e-4)
