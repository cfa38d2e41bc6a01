"""What relaxing a limit would buy, on problems whose true price is known."""

import itertools
import re

import numpy as np
import pytest
from helpers import Disc
from pymoo.core.variable import Real
from pymoo.optimize import minimize

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings(
    "ignore:No feasible point", "ignore:.*only just miss", "ignore:Check for a typo"
)


def prices(report):
    """The lines of the table of prices, each with single spaces."""
    table = str(report).partition("What relaxing")[2].split("\n\n")[0]
    return [" ".join(line.split()) for line in table.splitlines()[2:]]


def sphere(n_obj, price, noise=0.0, seed=0):
    """The front is a part of a sphere, whose radius of 1 shrinks by `price` for each unit that the limit is relaxed."""
    rng = np.random.default_rng(seed)

    def simulate(x):
        angles = np.array([x[f"a{i}"] for i in range(n_obj - 1)]) * np.pi / 2
        radius = 1 + (x["q"] - 0.5) ** 2 + price * (1 - x["s"])
        f = radius * np.append(1, np.cumprod(np.cos(angles))) * np.append(np.sin(angles), 1)
        return {f"f{i}": rng.normal(f[i], noise) for i in range(n_obj)} | {"load": rng.normal(x["s"], noise)}

    variables = dict.fromkeys([*(f"a{i}" for i in range(n_obj - 1)), "q"], Real(bounds=(0, 1)))
    objectives = [f"f{i}" for i in range(n_obj)]
    return NamedProblem(
        simulate, vars=variables | {"s": Real(bounds=(0, 2))}, minimize=objectives, limits={"load": (None, 1)}
    )


@pytest.mark.parametrize(("pop_size", "n_eval"), [(8, 24), (20, 200), (50, 2000)])
@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_a_limit_that_affects_nothing_has_no_price(n_obj, pop_size, n_eval):
    for seed in range(2):
        assert prices(explain(minimize(sphere(n_obj, 0), DualityMOPSO(pop_size), ("n_eval", n_eval), seed=seed))) == []


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_nor_has_it_under_noise(n_obj, journal):
    problem = sphere(n_obj, 0, noise=0.03)
    designs = suggest(problem, DualityMOPSO.expensive(40, noisy=True), n=40, journal=journal, seed=1)
    record(problem, [x | problem.simulate(x) for x in designs], journal=journal)
    assert prices(explain(journal)) == []


@pytest.mark.parametrize(("n_obj", "n_eval"), [(2, 1000), (3, 3000), pytest.param(5, 8000, marks=pytest.mark.slow)])
def test_a_true_price_is_found_and_not_overstated(n_obj, n_eval):
    (line,) = prices(explain(minimize(sphere(n_obj, 0.5), DualityMOPSO(50), ("n_eval", n_eval), seed=1)))
    relaxed_to, percent = map(float, re.match(r"load <= 1 <= (\S+) .* by at least (\S+)%", line).groups())
    assert 1 < relaxed_to <= 1.25
    assert 0.1 < percent / 100 / (0.5 * (relaxed_to - 1)) < 1


@pytest.mark.parametrize("price", [0, 0.5])
@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_a_few_evaluations_on_both_sides_of_a_limit_show_its_true_price(n_obj, noise, price, journal):
    """Each design is run with three loads, of which the last breaks the limit."""
    problem, rng = sphere(n_obj, price, noise), np.random.default_rng(0)
    designs = [{name: rng.uniform(0.3, 0.7) for name in problem.vars} for _ in range(15)]
    designs = [x | {"s": s} for x in designs for s in (0.7, 0.98, 1.18)]
    record(problem, [x | problem.simulate(x) for x in designs], journal=journal)
    lines = prices(report := explain(journal, noisy=noise > 0))
    assert bool(lines) == bool(price)
    for line in lines:
        relaxed_to, percent, number = re.match(r"load <= 1 <= (\S+) .* by at least (\S+)% .* (\d+)$", line).groups()
        *F, _ = sphere(n_obj, price).simulate(designs[int(number) - 1]).values()
        width = np.array([high - low for _, low, high in report.objectives])
        # At a load of 0.98 the sphere is larger. The true price is the equal step in all objectives that reaches it.
        radius = np.linalg.norm(F) + 0.2 * price
        true = np.roots([width @ width, 2 * width @ F, np.dot(F, F) - radius**2]).max()
        assert float(relaxed_to) == pytest.approx(1.18, abs=0.02)
        assert 0.1 * true < float(percent) / 100 < true


def test_a_front_that_lags_behind_its_limit_does_not_raise_the_price(journal):
    """The last row beats the front by 0.175, but only 0.1 of that comes from going beyond the limit."""
    variables = {"t": Real(bounds=(0, 1)), "s": Real(bounds=(0, 2))}
    problem = NamedProblem(vars=variables, minimize=["a", "b"], limits={"load": (None, 1)})
    grid = [*itertools.product([0, 0.25, 0.5, 0.75, 1], [0.5, 0.85]), (0.5, 1.2)]
    record(problem, [{"t": t, "s": s, "a": t - s / 2, "b": -t - s / 2, "load": s} for t, s in grid], journal=journal)
    (line,) = prices(explain(journal))
    assert float(re.search(r"by at least (\S+)%", line)[1]) == pytest.approx(10, abs=0.15)


def test_the_price_of_an_objectives_best_value_is_in_the_users_signs(journal):
    """The speed grows with x, and the margin falls with it. The gain has a limit too, but depends on y alone."""
    problem = NamedProblem(
        vars=dict.fromkeys("xy", Real(bounds=(0, 100))),
        maximize="speed",
        limits={"margin": (70, None), "gain": (60, None)},
    )
    grid = itertools.product([10, 20, 30, 33, 45, 90], [55, 80, 90])
    record(problem, [{"x": x, "y": y, "speed": 2 * x, "margin": 100 - x, "gain": y} for x, y in grid], journal=journal)
    assert [line.rpartition(" ")[0] for line in prices(explain(journal))] == [
        "margin >= 70 >= 67 the best speed from 60 to 66",
        "margin >= 70 >= 55 the best speed from 60 to 90",
    ]
    assert str(explain(journal)).endswith("With room to spare: gain >= 60.")


def test_a_plain_problems_equality_is_priced_too(journal):
    rows = [{"x1": x, "f1": 5 - 8 * x, "g1": -1, "h1": x - 0.25} for x in (0, 0.125, 0.25, 0.28125, 0.5, 0.75, 1)]
    record(Disc(n_var=1, n_obj=1, n_eq_constr=1), rows, journal=journal)
    assert prices(explain(journal)) == ["h1 (H[0]) 0 +- 0.032 the best f1 from 3 to 2.75 4"]


def test_a_vast_relaxation_is_no_price(journal):
    problem = NamedProblem(vars={"x": Real(bounds=(0, 1))}, maximize="y", limits={"leak": (None, 0.003)})
    record(problem, [{"x": x, "y": x, "leak": x} for x in (0, 0.001, 0.002, 0.003, 0.4, 0.7, 1)], journal=journal)
    assert prices(explain(journal)) == []
