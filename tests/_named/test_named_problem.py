"""A problem that is stated by name, and its formulas."""

import math
import pickle

import numpy as np
import pytest
from campaigns import campaign, in_a_thread
from helpers import needs_new_pymoo, run
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Binary, Choice, Integer, Real
from vessels import FORMULAS, VARIABLES, alloy, named, simulate_tank, tank

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, Ordered
from pymoo_dualpso.study import run_study

every = pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])
DESIGN = {"radius": 1.0, "height": 4.0, "wall": 0.02, "shell": "steel"}
pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def test_f_g_and_h_follow_from_the_outputs():
    problem = tank(limits={"stress": (None, 400), "slenderness": (1, 8), "cost": (4, 4), "volume": (10, np.inf)})
    F, G, H = problem.evaluate(DESIGN)
    assert [*F, *G, *H] == pytest.approx([0.08, -4 * np.pi, -300, -3, -4, 10 - 4 * np.pi, 1])
    assert problem.constraint_names == [
        "stress <= 400",
        "slenderness >= 1",
        "slenderness <= 8",
        "volume >= 10",
        "cost = 4",
    ]


def check(res, problem):
    assert len(res.X) > 1
    assert np.array_equal(res.opt.get("volume"), -res.F[:, 1])
    assert res.opt.get("cost").tolist() == [simulate_tank(x)["cost"] for x in res.X]
    assert res.opt.get("stress").max() <= 400
    assert all(1 <= FORMULAS["slenderness"](x) <= 8 for x in problem.calls)
    assert {(type(x["wall"]), type(x["shell"])) for x in problem.calls} <= {(float, str)}


@every
def test_every_configuration_runs_it_and_wastes_no_evaluation(make):
    res = run(problem := tank(), make(12), 5)
    check(res, problem)
    assert len(problem.calls) == res.algorithm.evaluator.n_eval


@needs_new_pymoo
def test_so_does_pymoos_own_algorithm():
    check(run(problem := tank(), MixedVariableGA(20, survival=RankAndCrowding()), 8), problem)


def test_and_a_campaign_on_workers(journal):
    check(campaign(problem := tank(), journal, 24), problem)


@needs_new_pymoo
def test_and_a_study(tmp_path):
    assert "NSGA2" in run_study(problem := tank(), tmp_path, runs=1, pop_size=12, n_gen=3, progress=False).read_text()
    assert all(1 <= FORMULAS["slenderness"](x) <= 8 for x in problem.calls)


def test_a_simulator_may_ask_for_the_evaluations_number(journal):
    problem = NamedProblem(lambda x, evaluation: {"n": evaluation}, vars=VARIABLES, maximize="n", minimize="radius")
    assert in_a_thread(problem, journal, 5).opt.get("n").max() == 5


def test_a_logreal_is_sampled_by_decades_and_keeps_to_its_bounds():
    problem = named(lambda x: {"a": x["h"]}, {}, vars={"h": LogReal(bounds=(1e-3, 1e3))}, minimize="a", maximize="h")
    run(problem, DualityMOPSO(300), 8)
    heights = np.array([x["h"] for x in problem.calls])
    assert np.median(np.log10(heights[:300])) == pytest.approx(0, abs=0.5)
    assert 1e-3 <= heights.min() < heights.max() <= 1e3
    assert np.median(np.log10(pickle.loads(pickle.dumps(problem.vars["h"])).sample(2000))) == pytest.approx(0, abs=0.5)


def test_an_ordered_variable_has_one_axis_and_gives_the_option_itself():
    pipes = [("DN", size) for size in range(30)]
    problem = named(lambda x: {"a": abs(x["pipe"][1] - 17)}, {}, vars={"pipe": Ordered(options=pipes)}, minimize="a")
    res = run(problem, DualityMOPSO.expensive(n_offsprings=1), 7)
    assert res.X["pipe"] is pipes[17]


@every
@pytest.mark.parametrize(
    ("variable", "formula", "limit"),
    [
        (Real(bounds=(0, 1)), lambda x: sum((v - 0.3) ** 2 for v in x.values()), (None, 0.01)),
        (Real(bounds=(0, 1)), lambda x: sum(x.values()), (1, 1)),
        (LogReal(bounds=(0.01, 100)), lambda x: np.prod(list(x.values())), (5, 5)),
        (Integer(bounds=(0, 20)), lambda x: sum(x.values()), (12, 12)),
        (Ordered(options=[1, 2, 5, 10, 20, 50, 100]), lambda x: sum(x.values()), (None, 12)),
        (Choice(options=range(6)), lambda x: len(set(x.values())), (None, 2)),
    ],
    ids=["ball", "mixture", "product", "integers", "catalogue", "choices"],
)
def test_no_forbidden_design_is_simulated_even_where_nearly_all_are(make, variable, formula, limit):
    def simulate(x):
        return {"a": x["x0"] + x["x2"], "b": x["x1"] - x["x0"]}

    variables = {f"x{i}": variable for i in range(5)}
    problem = named(simulate, {"rule": formula}, vars=variables, minimize=["a", "b"], limits={"rule": limit})
    res = run(problem, make(12), 3)
    assert len(problem.calls) == res.algorithm.evaluator.n_eval >= 20
    assert all((limit[0] or 0) - 1e-4 <= formula(x) <= limit[1] + 1e-4 for x in problem.calls)
    assert len({str(x) for x in problem.calls[:12]}) > 9


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"slenderness": (600, None)}, "Never met: slenderness >= 600"),
        ({"height": (50, None), "slenderness": (None, 8)}, "Never met.*(height >= 50|slenderness <= 8)"),
    ],
)
def test_limits_that_no_design_meets_are_named(limits, cause):
    with pytest.raises(ValueError, match=cause):
        run(problem := tank(limits=limits), DualityMOPSO(10))
    assert problem.calls == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Two evaluations")  # Rounding in an equality is no noise.
def test_expensive_has_no_model_of_a_formula():
    runs = [run(alloy(), DualityMOPSO.expensive(), 5, seed) for seed in range(3)]
    assert all(sorted(res.algorithm._dualpso_run.planner.models.fitter.specs) == [1, 2] for res in runs)
    assert np.mean([len(res.F) for res in runs]) > 8


def test_a_formula_that_is_undefined_forbids_the_design():
    formulas = {"root": lambda x: math.sqrt(x["a"] - 0.5)}
    problem = named(dict, formulas, vars={"a": Real(bounds=(0, 1))}, minimize="a", limits={"root": (0, None)})
    run(problem, DualityMOPSO(10), 3)
    assert min(x["a"] for x in problem.calls) > 0.5


def test_outputs_of_any_kind_stay_with_their_designs():
    def simulate(x):
        return {"a": x["n"], "H": 2.0 * x["n"], "log": f"run {x['n']}", "curve": np.ones(x["n"])} | (
            {"odd": 1} if x["b"] else {}
        )

    variables = {"n": Integer(bounds=(1, 9)), "b": Binary()}
    pop = run(NamedProblem(simulate, vars=variables, minimize="a"), DualityMOPSO(10), 1).pop
    for member in pop:
        assert (member.get("log"), member.get("H_"), len(member.get("curve"))) == (
            f"run {member.X['n']}",
            2 * member.X["n"],
            member.X["n"],
        )
        assert np.isnan(member.get("odd")) != member.X["b"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tank(maximize=["volme"]), "no output 'volme'; did you mean 'volume'"),
        (lambda: tank(limits={"slendernes": (1, 8)}), "no output 'slendernes'; did you mean 'slenderness'"),
        (lambda: tank(lambda x: {"volume": 1, "Stress": 2}), "no output 'stress'; did you mean 'Stress'"),
        (lambda: tank(lambda x: {"volume": x["raduis"]}), "no variable 'raduis'; did you mean 'radius'"),
        (lambda: tank(formulas=FORMULAS | {"mass": lambda x: x["wal"]}), "no variable 'wal'; did you mean 'wall'"),
        (lambda: tank(lambda x: {"volume": [1, 2], "stress": 1}), "'volume' must be one number"),
        (lambda: NamedProblem(lambda x: (1, 2), vars=VARIABLES, minimize="a"), "must return a dict"),
        (lambda: tank(None), "no simulate function"),
        (lambda: tank(minimise=["mass"]), "no option 'minimise'; did you mean 'minimize'"),
        (lambda: tank(minimize=[], maximize=[]), "no objective"),
        (lambda: tank(minimize=["volume"]), "an objective twice"),
        (lambda: tank(limits={"stress": 400}), r"must be \(lower, upper\)"),
        (lambda: tank(limits={"stress": (5, 4)}), "cannot be met"),
        (lambda: tank(minimize="cv"), "pymoo uses the name 'cv'"),
        (lambda: tank(variables={"depth": (0, 1)}), "vars must map names to variables"),
        (lambda: tank(variables={"mass": Binary()}), "a variable and of a formula"),
        (lambda: LogReal(bounds=(0, 1)), "bounds above 0"),
        (lambda: Ordered(options=[]), "needs its options"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises((KeyError, TypeError, ValueError), match=message):
        run(build(), DualityMOPSO(5), 1)
