"""Integers, bits, `vars=`, permutations and objects."""

import numpy as np
import pytest
from discrete import KINDS, MATERIALS, Knapsack, Stock, Strut, Tour, Word, compare
from helpers import Disc, evaluated, run, started, volumes
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.variable import Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.problems import get_problem
from scipy.spatial.distance import pdist

from pymoo_dualpso import DualityMOPSO


def asked(problem, algorithm, n_gen=10):
    seen = []
    evaluator = Evaluator(callback=lambda pop: seen.extend(pop.get("X")))
    run(problem, algorithm, n_gen, evaluator=evaluator, copy_algorithm=False)
    return seen


VALID = {
    "integer": lambda x: x.dtype.kind == "i" and 0 <= x.min() <= x.max() <= 20,
    "binary": lambda x: x.dtype == bool,
    "mixed": lambda x: (
        x["material"] in MATERIALS and x["ribs"] in range(9) and x["hollow"] in (0, 1) and 0.1 <= x["width"] <= 4
    ),
    "permutation": lambda x: sorted(x) == list(range(15)),
    "object": lambda x: len(x[0]) == 16,
}


@pytest.mark.parametrize("kind", KINDS)
def test_nsga2s_operators_give_valid_and_new_points(kind):
    problem, options = KINDS[kind]
    seen = asked(problem(), algorithm := DualityMOPSO(20, **options), n_gen=40)  # A feasible tour is rare.
    assert all(map(VALID[kind], seen))
    assert len({str(x) for x in seen}) == 800
    assert len(algorithm.feasible_swarm) + len(algorithm.infeasible_swarm) == 20
    assert len(algorithm.feasible_repository) > 0
    assert len(algorithm.infeasible_repository) > 0


@pytest.mark.parametrize(("kind", "problem"), [("integer", Stock), ("binary", Knapsack), ("mixed", Strut)])
def test_no_operators_are_needed(ours, kind, problem):
    seen = asked(problem(), ours(40))
    assert len(seen) == 400
    assert all(map(VALID[kind], seen))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_front_is_no_worse_than_nsga2s(kind):
    ours, theirs = compare(kind, range(21 if kind == "binary" else 5))  # The knapsack's runs vary most.
    assert ours > theirs - 0.03


def test_slopes_also_guide_a_search_of_few_discrete_variables():
    """The knapsack has 60 items, so a local fit would be affordable. But it would see only steps."""
    options = (), ("descent", "projection")
    fronts = [run(Knapsack(), DualityMOPSO(40, without=parts), 20, seed).F for parts in options for seed in range(3)]
    with_slopes, without = np.median(volumes(*fronts).reshape(2, -1), axis=1)
    assert with_slopes > without + 0.1


def test_bits_in_a_problem_that_declares_floats(breeder):
    assert run(get_problem("zdt5"), breeder(20, **KINDS["binary"][1])).X.dtype == bool


def test_a_choice_has_no_order():
    space = run(Strut(), DualityMOPSO(10), 1).algorithm._dualpso_run.space
    X = [{"material": material, "ribs": 1, "hollow": True, "width": 1, "height": 1} for material in MATERIALS]
    assert np.ptp(pdist(space.encode(np.array(X)))) == 0


def test_a_small_space_is_used_up_and_ends_the_run():
    res = run(problem := Disc(xu=2, vtype=int), DualityMOPSO(10), 1000)
    assert len(problem.seen) == len(np.unique(problem.seen, axis=0)) == 27
    assert sorted(res.X.tolist()) == [[0, 1, 0], [1, 0, 0]]
    assert res.algorithm.ask() is None


@pytest.mark.parametrize(
    ("kind", "problem", "advice"), [("permutation", Tour, "OrderCrossover"), ("object", Word, "own")]
)
def test_what_cannot_be_flown_through_needs_operators(kind, problem, advice):
    sampling = KINDS[kind][1]["sampling"]
    with pytest.raises(ValueError, match=f"pass .*{advice}"):
        run(problem(), DualityMOPSO(10, sampling=sampling))
    with pytest.raises(ValueError, match="cannot fly"):
        run(problem(), DualityMOPSO.paper(10, sampling=sampling))


def test_an_object_problem_without_any_operator_says_what_to_pass():
    with pytest.raises(ValueError, match="sampling=, crossover= and mutation="):
        run(Word(), DualityMOPSO(10))


@pytest.mark.parametrize("variable", [Real(), Real(bounds=(0, np.inf)), Integer(bounds=(3, 1))])
def test_bad_bounds_name_the_variable(variable):
    problem = Strut()
    problem.vars["width"] = variable
    with pytest.raises(ValueError, match="variable 'width' has"):
        run(problem, DualityMOPSO(10))


WHOLE = np.array([[0, 1, 2], [2, 0, 1], [1, 2, 0]])  # They even look like permutations.


@pytest.mark.parametrize(
    "sampling",
    [WHOLE, Population.new(X=WHOLE), lambda *args, **kwargs: Population.new(X=WHOLE[:2])],
    ids=["array", "population", "operator"],
)
def test_whole_numbers_in_a_sample_do_not_make_a_problem_integer(breeder, sampling):
    res = run(Disc(xu=2.0), breeder(20, sampling), 20)
    assert len(res.X) > 2
    assert (res.X % 1).any()


def test_nor_do_whole_numbers_that_are_told():
    algorithm = started(DualityMOPSO(20), Disc(xu=2.0), 0)
    algorithm.tell(evaluated(algorithm, WHOLE))
    assert (algorithm.ask().get("X") % 1).any()


@pytest.mark.parametrize(
    "options", [{"sampling": IntegerRandomSampling()}, {"mutation": PM(vtype=int)}], ids=["sampling", "mutation"]
)
def test_an_operator_for_integers_does(options):
    assert run(Disc(xu=9.0), DualityMOPSO(20, **options), 3).pop.get("X").dtype.kind == "i"


@pytest.mark.parametrize(("kind", "problem"), [("integer", Stock), ("binary", Knapsack)])
@pytest.mark.parametrize("options", [{"crossover": SBX(), "mutation": PM()}, {"sampling": LHS()}], ids=["SBX", "LHS"])
@pytest.mark.filterwarnings("ignore:No feasible point")
def test_vtype_is_obeyed_with_operators_for_reals(kind, problem, options):
    seen = asked(problem(), DualityMOPSO(20, **options))
    assert len({str(x) for x in seen}) == 200
    assert all(map(VALID[kind], seen))
