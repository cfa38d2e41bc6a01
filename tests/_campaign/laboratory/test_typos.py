"""The warning about typos is quiet on clean tables, and catches a slipped decimal point."""

import itertools

import numpy as np
import pytest
from pymoo.core.variable import Real

from pymoo_dualpso import NamedProblem, record
from pymoo_dualpso._campaign.laboratory.typos import slips

FACTORIAL = np.array(list(itertools.product([0.0, 1.0], repeat=3)))


def clean_table(kind, rng):
    U = rng.random((rng.integers(10, 41), rng.integers(1, 5)))
    U = np.tile(FACTORIAL, (rng.integers(1, 3), 1)) if kind in ("two clusters", "one corner") else U
    trend, noise = U @ rng.normal(size=U.shape[1]), rng.normal(size=len(U))
    outputs = {
        "linear": 100 + 15 * trend + 2 * noise,
        "uniform": 100 * rng.random(len(U)),
        "log-normal": np.exp(noise),
        "exponential trend": np.exp(2.5 * trend + 0.05 * noise),
        "power law": np.prod((0.1 + U) ** rng.integers(-3, 4, U.shape[1]), axis=1) * (1 + 0.01 * noise),
        "two clusters": 20 + 90 * U[:, 0] + 3 * trend + 0.5 * noise,
        "one corner": 110 - 90 * U.prod(axis=1) + 3 * trend + 0.5 * noise,
    }
    return U, outputs[kind]


@pytest.mark.parametrize(
    "kind", ["linear", "uniform", "log-normal", "exponential trend", "power law", "two clusters", "one corner"]
)
def test_clean_tables_are_seldom_doubted(kind):
    rng = np.random.default_rng(0)
    tables = [clean_table(kind, rng) for _ in range(500)]
    assert np.mean([not slips(U, y, np.ones(len(y), dtype=bool)) for U, y in tables]) >= 0.98


@pytest.mark.parametrize("kind", ["linear", "two clusters"])
@pytest.mark.parametrize("factor", [0.1, 10, 1000])
def test_a_slipped_decimal_point_is_caught_and_nothing_else(kind, factor):
    rng, found = np.random.default_rng(0), []
    for U, y in (clean_table(kind, rng) for _ in range(200)):
        y[row := rng.integers(len(y))] *= factor
        found.append(list(slips(U, y, np.ones(len(y), dtype=bool))) == [row])
    assert np.mean(found) >= 0.8


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_factorial_table_is_doubted_only_where_it_has_a_typo(journal):
    problem = NamedProblem(vars={name: Real(bounds=(0, 1)) for name in "abc"}, minimize="heat")
    rows = [{"a": a, "b": b, "c": c, "heat": 20 + 90 * a + 4 * b + 6 * c} for a, b, c in FACTORIAL]
    assert record(problem, rows, journal=journal) == 8
    rows[1]["heat"] = 260
    with pytest.warns(
        UserWarning, match="typo: evaluation 2 has heat = 260, but the trend of the others gives about 26 "
    ):
        record(problem, rows, journal=journal.with_name("other"))
