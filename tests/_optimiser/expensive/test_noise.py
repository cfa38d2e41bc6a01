"""`expensive(noisy=True)`, and the warning without it."""

import pickle
import warnings

import numpy as np
import pytest
from campaigns import in_a_thread, table
from helpers import Disc, started
from pymoo.core.variable import Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

expensive = DualityMOPSO.expensive
SIGMA = 0.03


class Noisy(Disc):
    def __init__(self, **options):
        super().__init__(**options)
        self.rng = np.random.default_rng(0)

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out.update(F=self.rng.normal(out["F"], SIGMA), G=self.rng.normal(out["G"], SIGMA))


def test_the_result_holds_estimates_of_designs_that_are_probably_feasible():
    res = minimize(problem := Noisy(), expensive(noisy=True), ("n_eval", 60), seed=1)
    F, G = Disc().evaluate(res.X)
    assert len(res.X) > 10
    assert {tuple(x) for x in res.X} <= {tuple(x) for x in problem.seen}
    assert np.sqrt(np.mean((res.F - F) ** 2)) < SIGMA / 2 < np.sqrt(np.mean((res.opt.get("F_measured") - F) ** 2))
    assert SIGMA / 20 < np.median(res.opt.get("F_std")) < SIGMA / 2
    assert (G > 0).mean() <= 0.15
    assert (res.G + 1.64 * res.opt.get("G_std") < 0).all()
    assert "+-" in str(explain(res))


@pytest.mark.slow
def test_a_limit_on_the_objectives_leaves_only_a_corner():
    def simulate(x):
        return {"a": rng.normal(x["t"] + x["u"], SIGMA), "b": rng.normal(1 - x["t"] + x["u"], SIGMA)}

    rng, variables = np.random.default_rng(0), dict.fromkeys("tu", Real(bounds=(0, 1)))
    problem = NamedProblem(simulate, vars=variables, minimize=["a", "b"], limits={"a": (None, 0.3), "b": (None, 0.85)})
    widths = []
    for seed in range(3):
        res = minimize(problem, expensive(noisy=True), ("n_eval", 50), seed=seed)
        t, u = np.array([list(x.values()) for x in res.X]).T
        widths.append(np.ptp(t))
        assert np.mean((t + u <= 0.3) & (1 - t + u <= 0.85)) > 0.85
        assert np.array_equal(res.opt.get("a"), res.F[:, 0])
        assert np.array_equal(res.opt.get("a_measured"), res.opt.get("F_measured")[:, 0])
    assert np.median(widths) > 0.1


@pytest.mark.slow
def test_a_small_space_is_run_again_and_the_journal_remembers_the_noise(journal):
    in_a_thread(Noisy(xu=1, vtype=int), journal, 14, expensive(noisy=True))
    res = in_a_thread(Noisy(xu=1, vtype=int), journal, 24, expensive())
    assert (len(table(journal)), table(journal).asked.nunique()) == (24, 8)
    assert {(0, 1, 0), (1, 0, 0)} <= set(map(tuple, res.X)) <= {(0, 1, 0), (1, 0, 0), (1, 1, 0)}  # It ties with both.
    assert (res.opt.get("F_std") > 0).all()
    assert "+-" in str(explain(journal))


@pytest.mark.slow
def test_suggest_repeats_designs_too(journal):
    problem = Noisy(xu=1, vtype=int)
    for _ in range(4):
        designs = suggest(problem, expensive(noisy=True), n=4, journal=journal, seed=1)
        values = np.hstack(problem.evaluate(np.array([list(x.values()) for x in designs])))
        rows = [x | dict(zip(["f1", "f2", "g1"], row, strict=True)) for x, row in zip(designs, values, strict=True)]
        record(problem, rows, journal=journal)
    assert table(journal).source.tolist() == ["suggest"] * 16


def test_a_noisy_run_resumes_bit_for_bit():
    algorithm = started(expensive(noisy=True), Noisy(), 4)
    resumed = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(resumed.ask().get("X"), algorithm.ask().get("X"))


def test_without_the_option_it_warns_once_and_keeps_the_measured_values():
    with pytest.warns(UserWarning, match=r"expensive\(noisy=True\)") as caught:
        res = minimize(problem := Noisy(), expensive(), ("n_eval", 44), seed=1)
    assert (len(caught), len(problem.seen)) == (1, 44)
    assert np.sqrt(np.mean((res.F - Disc().evaluate(res.X)[0]) ** 2)) > SIGMA / 2


@pytest.mark.parametrize(
    "problem",
    [Disc(), Disc(lambda x, out: out.update(F=out["F"] + 0.05 * np.sin(900 * x[:, 1:]))), get_problem("ctp4")],
    ids=["smooth", "rippled", "ctp4"],
)
def test_a_problem_without_noise_gets_no_warning(problem):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*noisy")
        assert explain(minimize(problem, expensive(), ("n_eval", 44), seed=1)).n_eval == 44


def test_the_default_says_whose_option_it_is():
    with pytest.raises(TypeError, match=r"option of DualityMOPSO\.expensive"):
        DualityMOPSO(noisy=True)


@pytest.mark.slow
@pytest.mark.parametrize("n_eval", [12, 40])
def test_the_stated_uncertainty_holds_the_truth(n_eval):
    """With few results, a model without any noise often fits best, and would claim to be exact."""
    truth, errors = get_problem("bnh"), []
    for seed in range(6):
        problem, rng = get_problem("bnh"), np.random.default_rng(seed)
        problem.callback = lambda X, out, rng=rng: out.update(F=rng.normal(np.sqrt(out["F"] + 1), 0.2))
        res = minimize(problem, DualityMOPSO.expensive(noisy=True), ("n_eval", n_eval), seed=seed)
        errors += np.abs((res.F - np.sqrt(truth.evaluate(res.X)[0] + 1)) / res.opt.get("F_std")).ravel().tolist()
    assert 0.8 < np.mean(np.array(errors) < 1.645) < 0.99
    assert max(errors) < 6
