"""The form in which X reaches the problem, and awkward numbers."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from habits import SIZE, Bowl, Pin, evaluated, gap, objectives, points, rows, run
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Integer, Real
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS

from pymoo_dualpso import DualityMOPSO, run_campaign
from pymoo_dualpso.operators import LeaderSelection

# ---- The form of X, and awkward numbers ----


class Table(Bowl):
    """The genes are indices into a table, though the problem does not say so."""

    def __init__(self):
        super().__init__(xl=0, xu=19)

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out["F"] = objectives(np.linspace(0, 1, 20)[X])


class Draw(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        return random_state.integers(20, size=(n_samples, 4))


@pytest.mark.parametrize("options", [{}, {"sampling": LHS()}, {"sampling": Draw()}], ids=["none", "real", "whole"])
@pytest.mark.uses_generator
def test_the_integers_of_a_repair_reach_the_problem(breeder, options):
    class Whole(Repair):
        def _do(self, problem, X, **kwargs):
            return np.rint(X).astype(int)

    res = run(breeder(pop_size=SIZE, repair=Whole(), **options), Table())
    assert [X.dtype.kind for X in (*res.problem.batches, res.X)] == ["i"] * 5


@pytest.mark.uses_generator
def test_the_integers_of_a_sampling_and_its_operators_reach_the_problem(breeder):
    class Redraw(Mutation):
        def _do(self, problem, X, random_state=None, **kwargs):
            return np.where(random_state.random(X.shape) < 0.3, random_state.integers(20, size=X.shape), X)

    res = run(breeder(pop_size=SIZE, sampling=Draw(), crossover=TwoPointCrossover(), mutation=Redraw()), Table())
    assert [X.dtype.kind for X in (*res.problem.batches, res.X)] == ["i"] * 5


@pytest.mark.uses_generator
def test_the_integers_of_a_sampling_reach_the_problem_in_the_first_sample(breeder):
    assert run(breeder(pop_size=SIZE, sampling=Draw()), Table(), n_gen=1).problem.batches[0].dtype.kind == "i"


def test_starting_points_that_happen_to_be_whole_make_no_integer_problem(breeder):
    X = np.vstack(run(breeder(pop_size=SIZE, sampling=np.rint(points() * 9)), Bowl(xu=9.0)).problem.batches)
    assert (X != np.rint(X)).any()


def test_a_problem_with_named_variables_and_array_bounds_is_given_a_matrix(breeder):
    problem = Bowl()
    problem.vars = {name: Real(bounds=(0, 1)) for name in "abcd"}
    res = run(breeder(pop_size=SIZE), problem)
    assert [(X.shape, X.dtype) for X in problem.batches] == [((SIZE, 4), float)] * 4
    np.testing.assert_allclose(res.F, objectives(res.X))


@pytest.mark.parametrize("is_drawn", [False, True], ids=["operator", "population"])
def test_the_numpy_scalars_of_a_mixed_sampling_reach_the_problem(breeder, is_drawn):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            a, n, on = (x[name].item() for name in ("a", "n", "on"))
            out["F"] = [a + on, n - a]

    problem = Mixed(vars={"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 9)), "on": Binary()}, n_obj=2)
    rule = MixedVariableDuplicateElimination()
    mating = MixedVariableMating(eliminate_duplicates=rule)
    sampling = MixedVariableSampling()(problem, SIZE) if is_drawn else MixedVariableSampling()
    res = run(breeder(SIZE, sampling, mating=mating, eliminate_duplicates=rule), problem)
    assert res.algorithm.evaluator.n_eval == 4 * SIZE


def test_starting_points_with_nan_in_place_of_results_are_evaluated(breeder):
    start = Population.new(X=points(), F=np.full((SIZE, 2), np.nan))
    res = run(breeder(SIZE, start), n_gen=1)
    np.testing.assert_allclose(res.pop.get("F"), objectives(res.pop.get("X")))


def test_members_of_an_earlier_run_are_evaluated_again_once_their_marks_are_cleared(breeder):
    start = run(breeder(SIZE)).pop
    for member in start:
        member.F = member.F + 1
        member.evaluated.clear()
    res = run(breeder(SIZE, start), n_gen=1)
    np.testing.assert_allclose(res.pop.get("F"), objectives(res.pop.get("X")))


@pytest.mark.uses_generator
def test_infinite_bounds_work_with_the_users_sampling_and_operators(breeder):
    class Jitter(Mutation):
        def _do(self, problem, X, random_state=None, **kwargs):
            return X + random_state.normal(0, 0.1, X.shape)

    algorithm = breeder(pop_size=SIZE, sampling=points(), crossover=TwoPointCrossover(), mutation=Jitter())
    res = run(algorithm, Bowl(xl=-np.inf, xu=np.inf), n_gen=8)
    assert np.isfinite(np.vstack(res.problem.batches)).all()
    assert gap(res.pop) < gap(evaluated(points()))


def test_the_largest_float_as_a_penalty_raises_no_warning(breeder):
    class Penalised(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.where(X[:, 1:2] > 0.5, sys.float_info.max, objectives(X))

    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        res = run(breeder(pop_size=SIZE), Penalised(), n_gen=8)
    assert res.F.max() < 10


def test_a_leader_selection_that_returns_a_negative_index_is_refused():
    """NSGA2 has no leaders, so this test is ours alone."""

    class Nobody(LeaderSelection):
        def do(self, F, feasible, **kwargs):
            return np.full(len(F), -1)

    with pytest.raises((ValueError, IndexError), match=r"(?i)leader|Nobody"):
        run(DualityMOPSO.paper(pop_size=SIZE, leader_selection=Nobody()))


class RoundedPM(PM):
    def _do(self, problem, X, **kwargs):
        return np.rint(super()._do(problem, X, **kwargs)).astype(int)


def test_whole_starting_points_stay_whole_if_the_mutation_keeps_them_so(breeder):
    start = np.random.default_rng(0).integers(20, size=(SIZE, 4))
    res = run(breeder(SIZE, start, mutation=RoundedPM(prob=1.0)), Table())
    assert [X.dtype.kind for X in res.problem.batches] == ["i"] * 4


def test_whole_starting_points_and_a_repair_that_does_not_round_make_no_integer_problem(breeder):
    class Clip(Repair):
        def _do(self, problem, X, **kwargs):
            return X.clip(1, 8)

    start = np.random.default_rng(0).integers(9, size=(SIZE, 4))
    assert (np.vstack(run(breeder(SIZE, start, repair=Clip()), Bowl(xu=9.0)).problem.batches) % 1).any()


@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])
def test_infinite_bounds_work_as_vast_ones_do(make):
    infinite, vast = (run(make(SIZE, points()), Bowl(xl=-bound, xu=bound)).X for bound in (np.inf, 1e20))
    np.testing.assert_array_equal(infinite, vast)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])
@pytest.mark.parametrize("keys", ["F", "G", "FG"])
def test_the_largest_float_overflows_in_no_output_and_no_configuration(make, keys):
    class Penalised(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            out.update(F=objectives(X), G=X[:, :2] - 0.9)
            out.update({key: np.where(X[:, 3:] > 0.5, sys.float_info.max, out[key]) for key in keys})

    assert run(make(SIZE), Penalised(n_ieq_constr=2)).X[:, 3].max() <= 0.5


def test_the_first_batch_holds_only_what_the_users_own_sampling_has_made(breeder):
    class TwoDesigns(Sampling):
        def _do(self, problem, n_samples, **kwargs):
            return np.resize(points(2), (n_samples, 4))

    res = run(breeder(SIZE, TwoDesigns()))
    assert rows(res.problem.batches[0]) == rows(points(2))
    assert len(res.pop) == SIZE


class Tours(Sampling):
    """Orders of the first three genes, written into an array of floats. The last gene is real."""

    def _do(self, problem, n_samples, **kwargs):
        rng = np.random.default_rng(0)
        return np.array([[*rng.permutation(3), rng.random()] for _ in range(n_samples)])


class Turn(Mutation):
    def _do(self, problem, X, **kwargs):
        return np.column_stack([X[:, [1, 2, 0]], np.random.default_rng().random(len(X))])


class Keep(Crossover):
    def _do(self, problem, X, **kwargs):
        return X.copy()


TOURING = {"sampling": Tours(), "crossover": Keep(2, 2), "mutation": Turn()}


def test_whole_floats_from_the_users_own_operators_keep_their_structure(breeder):
    X = np.vstack(run(breeder(SIZE, **TOURING), Bowl(xu=2.0)).problem.batches)
    assert (len(X), X.dtype) == (4 * SIZE, float)
    assert (np.sort(X[:, :3]) == [0, 1, 2]).all()


def test_whole_floats_are_still_taken_by_expensive():
    with pytest.warns(UserWarning, match="not used to make points"):
        algorithm = DualityMOPSO.expensive(6, **TOURING)
    assert run(algorithm, Bowl(xu=2.0), n_gen=2).problem.sizes == [6, 4]


def test_whole_floats_are_still_taken_by_a_campaign(journal):
    for n_eval in (3, 5):
        problem, algorithm = Bowl(xu=2.0), DualityMOPSO(3, **TOURING)
        with ThreadPoolExecutor(1) as executor:
            options = {"executor": executor, "workers": 1, "seed": 1, "progress": False}
            res = run_campaign(problem, algorithm, journal=journal, n_eval=n_eval, **options)
    assert sum(problem.sizes) == 2
    assert res.X.dtype == float


def test_numbers_in_an_array_of_objects_need_no_operators(breeder):
    res = run(breeder(SIZE, points().astype(object)), n_gen=8)
    assert res.problem.sizes == [SIZE] * 8
    assert gap(res.pop) < gap(evaluated(points()))


def test_bounds_are_only_placeholders_if_the_users_own_operators_do_not_keep_to_them(breeder):
    class Far(Sampling):
        def _do(self, problem, n_samples, **kwargs):
            return points(n_samples, 5, 9)

    class Shrink(Mutation):
        def _do(self, problem, X, **kwargs):
            return 5 + 0.9 * (X - 5)

    res = run(breeder(SIZE, Far(), crossover=TwoPointCrossover(), mutation=Shrink()), n_gen=8)
    assert 5 < res.X.min() < res.X.max() < 9
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0]))


class ThreeOfTwenty(Sampling):
    def _do(self, problem, n_samples, **kwargs):
        return np.random.default_rng(0).permuted(np.tile(np.arange(20) < 3, (n_samples, 1)), axis=1)


class Rolling(BitflipMutation):
    def _do(self, problem, X, **kwargs):
        return np.roll(X, np.random.default_rng().integers(20), axis=1)


class Subset(Bowl):
    def __init__(self):
        super().__init__(n_var=20, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out["F"] = X @ np.random.default_rng(0).random((20, 2))


def picking_three(make, size):
    return make(size, ThreeOfTwenty(), crossover=TwoPointCrossover(prob=0.0), mutation=Rolling())


def test_a_subclass_of_pymoos_operator_keeps_the_structure_of_the_users_sample(breeder):
    X = np.vstack(run(picking_three(breeder, SIZE), Subset()).problem.batches)
    assert X.sum(axis=1).tolist() == [3] * 4 * SIZE


def test_such_a_subclass_is_still_taken_by_a_campaign(journal):
    for n_eval in (4, 9):
        with ThreadPoolExecutor(1) as executor:
            options = {"executor": executor, "workers": 1, "seed": 1, "progress": False}
            run_campaign(problem := Subset(), picking_three(DualityMOPSO, 3), journal=journal, n_eval=n_eval, **options)
    assert np.vstack(problem.batches).sum(axis=1).tolist() == [3] * 5


class Percentages(Repair):
    def _do(self, problem, X, **kwargs):
        return 100 * X / X.sum(axis=1, keepdims=True)


class PercentagesForNSGA2(Percentages):
    """NSGA2's mutation can turn a value outside the bounds into NaN. Our moves must do without this help."""

    def _do(self, problem, X, **kwargs):
        return super()._do(problem, np.nan_to_num(X, nan=1))


@pytest.mark.filterwarnings("error::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("options", [{}, {"sampling": points()}], ids=["drawn", "given"])
def test_the_points_of_a_repair_that_leaves_the_bounds_are_returned(anyone, options):
    repair = PercentagesForNSGA2() if anyone is NSGA2 else Percentages()
    res = run(anyone(SIZE, repair=repair, **options), n_gen=2)
    assert len(res.pop) == SIZE
    np.testing.assert_allclose(res.X.sum(axis=1), 100)


def test_a_repair_that_keeps_to_the_bounds_does_not_excuse_a_start_outside_them():
    start = np.vstack([[-5, 0.3, 0.3, 0.3], points()])
    with pytest.warns(UserWarning, match="Starting point 0 has -5"):
        assert run(DualityMOPSO(SIZE, start, repair=Pin())).X.min() >= 0
