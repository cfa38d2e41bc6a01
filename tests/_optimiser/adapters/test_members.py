"""Scripts that read, call and replace NSGA2's members."""

import copy
import inspect
import pickle
import time
from functools import reduce

import numpy as np
import pytest
from habits import (
    MARK,
    SIZE,
    Bowl,
    Pin,
    Stamp,
    champion,
    children,
    evaluated,
    members,
    objectives,
    points,
    rows,
    run,
    started,
    survivors,
)
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.infill import InfillCriterion
from pymoo.core.initialization import Initialization
from pymoo.core.parameters import flatten, get_params
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy.spatial.distance import pdist

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso.operators import GravityLeaders

# ---- The initialization ----


def test_an_assigned_initialization_gives_the_first_sample(breeder):
    algorithm = breeder(pop_size=SIZE)
    assert hasattr(algorithm, "initialization")
    algorithm.initialization = Initialization(
        points(), repair=algorithm.repair, eliminate_duplicates=algorithm.eliminate_duplicates
    )
    assert rows(run(algorithm).problem.batches[0]) == rows(points())


@pytest.mark.parametrize("when", ["before setup", "after setup"])
@pytest.mark.parametrize("form", ["array", "population"])
def test_the_sampling_of_the_initialization_can_be_set(breeder, when, form):
    algorithm = breeder(pop_size=SIZE)
    if when == "after setup":
        started(algorithm)
    saved = points() if form == "array" else Population.new(X=points(), F=objectives(points()))
    algorithm.initialization.sampling = saved
    if when == "before setup":
        started(algorithm)
    algorithm.next()
    assert members(algorithm.pop) == rows(points())


def test_the_initialization_can_be_called_and_applies_the_repair(breeder):
    X = breeder(pop_size=SIZE, repair=Pin()).initialization.do(Bowl(), 5).get("X")
    assert len(rows(X)) == 5
    assert (X[:, -1] == MARK).all()


@pytest.mark.uses_generator
def test_a_callback_restarts_the_population_with_the_algorithms_sampling(breeder):
    fresh = []

    def restart(algorithm):
        if algorithm.n_gen == 2:
            new = algorithm.initialization.sampling(algorithm.problem, SIZE, random_state=algorithm.random_state)
            algorithm.evaluator.eval(algorithm.problem, new, algorithm=algorithm)
            algorithm.pop = survivors(algorithm, new)
            fresh.append(new)

    res = run(breeder(pop_size=SIZE), n_gen=3, callback=restart)
    assert members(res.pop) <= members(fresh[0]) | rows(res.problem.batches[-1])
    assert members(res.pop) & members(fresh[0])


# ---- The members as tools ----


@pytest.mark.uses_generator
def test_the_default_members_merge_two_islands(breeder):
    one = started(breeder(pop_size=SIZE), 2)
    merged = Population.merge(Population.merge(one.pop, champion()), copy.deepcopy(one.pop))
    unique = one.eliminate_duplicates.do(merged)
    assert len(unique) == SIZE + 1
    assert members(one.repair.do(one.problem, unique)) == members(merged)
    kept = survivors(one, unique, 5)
    assert len(kept) == 5
    assert members(kept[kept.get("rank") == 0]) == members(champion())


def test_the_survival_is_called_only_for_the_ranks_that_it_writes(breeder):
    algorithm, pop = started(breeder(pop_size=SIZE)), evaluated(points())
    algorithm.survival.do(algorithm.problem, pop, algorithm=algorithm)
    assert list(pop.get("rank")) == list(NonDominatedSorting().do(pop.get("F"), return_rank=True)[1])


@pytest.mark.uses_generator
def test_survival_and_mating_breed_a_generation_of_an_algorithm_that_never_runs(breeder):
    algorithm, X = started(breeder(pop_size=SIZE, repair=Pin())), points(low=0.8, high=0.82)
    parents = survivors(algorithm, Population.new(X=X, F=objectives(X)))
    new = children(algorithm, parents, 7).get("X")
    assert len(rows(new) - rows(X)) == 7
    assert (new[:, -1] == MARK).all()
    assert np.median(new[:, :-1]) == pytest.approx(0.81, abs=0.05)


@pytest.mark.uses_generator
def test_the_default_mating_makes_no_duplicates(breeder):
    algorithm = started(breeder(pop_size=SIZE), 1)
    assert len(members(children(algorithm, algorithm.pop, 100)) - members(algorithm.pop)) == 100


@pytest.mark.uses_generator
def test_a_subclass_calls_selection_crossover_and_mutation_one_by_one(breeder):
    class Mine(breeder):
        def _infill(self):
            mating, draw = self.mating, {"random_state": self.random_state, "algorithm": self}
            pairs = mating.selection.do(self.problem, self.pop, 3, mating.crossover.n_parents, to_pop=False, **draw)
            assert pairs.shape == (3, 2)
            return mating.mutation(self.problem, mating.crossover(self.problem, self.pop[pairs], **draw), **draw)

    res = run(Mine(pop_size=SIZE), n_gen=6)
    assert res.problem.sizes == [SIZE] + [6] * 5
    assert members(res.pop) - rows(res.problem.batches[0])


def test_the_given_operators_are_found_where_pymoo_keeps_them(breeder):
    sampling, crossover, mutation, repair, survival = LHS(), SBX(eta=7), PM(eta=9), Pin(), RankAndCrowding()
    algorithm = breeder(SIZE, sampling, crossover=crossover, mutation=mutation, repair=repair, survival=survival)
    assert algorithm.initialization.sampling is sampling
    assert algorithm.mating.crossover is crossover
    assert algorithm.mating.mutation is mutation
    assert algorithm.repair is algorithm.mating.repair is algorithm.initialization.repair is repair
    assert algorithm.survival is survival


def test_the_defaults_can_be_read_before_setup(breeder):
    algorithm = breeder(pop_size=SIZE)
    assert algorithm.n_offsprings == SIZE
    assert algorithm.pop is None
    assert algorithm.survival.filter_infeasible
    assert algorithm.mating.selection.pressure == 2
    assert algorithm.mating.crossover.prob.value == 0.9
    assert algorithm.mating.crossover.eta.value > 0
    assert algorithm.mating.mutation.eta.value > 0


@pytest.mark.parametrize(("flag", "kind"), [(True, DefaultDuplicateElimination), (False, NoDuplicateElimination)])
def test_the_flag_for_duplicates_becomes_pymoos_object(breeder, flag, kind):
    algorithm = breeder(pop_size=SIZE, eliminate_duplicates=flag)
    assert isinstance(algorithm.eliminate_duplicates, kind)
    assert isinstance(algorithm.mating.eliminate_duplicates, kind)
    assert flag or type(algorithm.eliminate_duplicates) is kind


def test_a_callback_reads_each_evaluated_batch_from_off(breeder):
    seen = []
    res = run(breeder(pop_size=SIZE), callback=lambda algorithm: seen.append(algorithm.off.get("F")))
    for F, X in zip(seen, res.problem.batches, strict=True):
        np.testing.assert_allclose(F, objectives(X))


def test_a_stand_in_for_minimize_puts_any_object_in_pop(breeder):
    algorithm, stand_in = breeder(pop_size=SIZE), {"F": [[1.0, 2.0]]}
    algorithm.n_gen, algorithm.pop = 7, stand_in
    assert algorithm.pop is stand_in
    assert algorithm.n_iter == 7


# ---- Members that are replaced ----


def test_a_mutation_that_a_callback_puts_into_the_mating_is_used_from_then_on(breeder):
    def swap(algorithm):
        if algorithm.n_gen == 2:
            algorithm.mating.mutation = Stamp()

    batches = run(breeder(pop_size=SIZE), n_gen=6, callback=swap).problem.batches
    assert MARK not in np.vstack(batches[:2])
    assert MARK in np.vstack(batches[2:])


def test_a_probability_that_is_set_between_generations_is_obeyed(breeder):
    algorithm = started(breeder(pop_size=SIZE, crossover=SBX(), mutation=Stamp(prob=0.0)), 3)
    assert MARK not in np.vstack(algorithm.problem.batches)
    algorithm.mating.mutation.prob, algorithm.mating.crossover.prob = 1.0, 0.5
    algorithm.run()
    assert MARK in np.vstack(algorithm.problem.batches)


def test_the_repair_of_the_mating_is_swapped_in_each_generation(breeder):
    algorithm = started(breeder(pop_size=SIZE))
    for value in (0.11, 0.22, 0.33):
        algorithm.mating.repair = Pin(value)
        algorithm.next()
    first, second, third = (set(X[:, -1]) for X in algorithm.problem.batches)
    assert 0.11 not in first  # The first sample is not bred.
    assert (second, third) == ({0.22}, {0.33})


def test_the_repair_of_the_initialization_applies_to_the_first_sample(breeder):
    algorithm = breeder(pop_size=SIZE)
    algorithm.initialization.repair = Pin()
    assert set(run(algorithm).problem.batches[0][:, -1]) == {MARK}


def test_an_assigned_mating_wraps_the_default_one(breeder):
    class Wrapper(InfillCriterion):
        def __init__(self, inner):
            super().__init__(repair=inner.repair, eliminate_duplicates=inner.eliminate_duplicates)
            self.inner = inner

        def _do(self, problem, pop, n_offsprings, **kwargs):
            return Pin().do(problem, self.inner.do(problem, pop, n_offsprings, **kwargs))

    algorithm = breeder(pop_size=SIZE)
    algorithm.mating = Wrapper(algorithm.mating)
    assert MARK in np.vstack(run(algorithm).problem.batches[1:])


def test_a_subclass_wraps_the_default_survival_when_it_initializes(breeder):
    class Wrapper(Survival):
        def __init__(self, inner):
            super().__init__()
            self.inner, self.calls = inner, 0

        def _do(self, problem, pop, **kwargs):
            self.calls += 1
            return self.inner._do(problem, pop, **kwargs)

    class Mine(breeder):
        def _initialize(self):
            super()._initialize()
            self.survival = Wrapper(self.survival)

    res = run(Mine(pop_size=SIZE))
    assert res.algorithm.survival.calls >= 4
    assert len(res.pop) == SIZE


def test_a_recording_survival_sees_each_batch_and_its_choice_is_the_population(breeder):
    class Recording(RankAndCrowding):
        offered = chosen = None

        def do(self, problem, pop, *args, **kwargs):
            kept = super().do(problem, pop, *args, **kwargs)
            self.offered, self.chosen = members(pop), members(kept)
            return kept

    algorithm = started(breeder(pop_size=SIZE, survival=Recording()))
    for _ in range(3):
        algorithm.next()
        assert algorithm.survival.chosen == members(algorithm.pop)
        assert algorithm.survival.offered >= members(algorithm.off)


def test_a_survival_with_its_own_ranks_decides_the_optimum(breeder):
    class Largest(Survival):
        def _do(self, problem, pop, n_survive=None, **kwargs):
            kept = pop[np.argsort(-pop.get("X")[:, 1])[:n_survive]]
            return kept.set("rank", np.arange(len(kept)), "crowding", np.ones(len(kept)))

    res = run(breeder(pop_size=SIZE, survival=Largest()))
    assert list(res.X[:, 1]) == [np.vstack(res.problem.batches)[:, 1].max()]


def test_the_tournament_type_decides_the_default_selection(breeder):
    algorithm = started(breeder(pop_size=SIZE))
    pop = Population.new(X=points(2), F=np.array([[0.0, 0.0], [1.0, 1.0]]), rank=[1, 0], crowding=[1.0, 1.0])
    winners = []
    for kind in ("comp_by_dom_and_crowding", "comp_by_rank_and_crowding"):
        algorithm.tournament_type = kind
        winners.append(algorithm.mating.selection.func_comp(pop, np.array([[0, 1]]), algorithm=algorithm).item())
    assert winners == [0, 1]


def test_an_assigned_evaluator_works_in_slices_and_edits_the_values(breeder):
    class Sliced(Evaluator):
        def _eval(self, problem, pop, evaluate_values_of, **kwargs):
            for start in range(0, len(pop), 4):
                super()._eval(problem, pop[start : start + 4], evaluate_values_of, **kwargs)
            pop.set("F", pop.get("F") + 100)

    algorithm = breeder(pop_size=SIZE)
    algorithm.evaluator = Sliced()
    res = run(algorithm)
    assert res.problem.sizes == [4] * 12
    np.testing.assert_allclose(res.F, objectives(res.X) + 100)


def test_a_callback_wraps_the_result_method_of_the_instance(breeder):
    stored = []

    def hook(algorithm):
        if algorithm.n_gen == 1:
            inner = algorithm.result

            def result():
                res = inner()
                stored.append(pickle.dumps(res))
                return res

            algorithm.result = result

    res = run(breeder(pop_size=SIZE), callback=hook)
    np.testing.assert_array_equal(pickle.loads(stored[-1]).F, res.F)


def test_the_number_of_offspring_is_set_before_each_ask(breeder):
    algorithm = started(breeder(pop_size=SIZE), 1)
    for n in (5, 1, 20):
        algorithm.n_offsprings = n
        algorithm.next()
    assert algorithm.problem.sizes == [SIZE, 5, 1, 20]
    assert len(algorithm.pop) == SIZE


# ---- Every member, in every configuration ----

CONFIGURATIONS = pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive])


def kind(value):
    """The base class that pymoo's core has for the value, or else a builtin kind."""
    core = [base for base in type(value).__mro__ if base.__module__.startswith("pymoo.core")]
    return core[-1] if core else "function" if callable(value) else type(value)


@CONFIGURATIONS
@pytest.mark.parametrize("generations", [None, 0, 2], ids=["constructed", "set up", "running"])
def test_every_public_member_of_nsga2_exists_with_the_same_kind_of_value(make, generations):
    theirs, ours = (each(SIZE) if generations is None else started(each(SIZE), generations) for each in (NSGA2, make))
    if generations is None:
        ours.termination = theirs.termination  # `expensive` holds a tuple until `setup`, as NSGA2 may.
    for path in ((), ("initialization",), ("mating",)):
        their_part, our_part = (reduce(getattr, path, algorithm) for algorithm in (theirs, ours))
        for name in dir(their_part):
            if not name.startswith("_"):
                assert kind(getattr(our_part, name)) == kind(getattr(their_part, name)), (path, name)


def test_every_hook_of_nsga2_exists_and_needs_no_further_argument():
    for name, hook in inspect.getmembers(NSGA2, inspect.isfunction):
        if not name.startswith("__"):
            parameters = inspect.signature(hook).parameters.values()
            named = {p.name: None for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD}
            required = {p.name: None for p in parameters if p.name in named and p.default is p.empty}
            for arguments in (named, required):
                inspect.signature(getattr(DualityMOPSO, name)).bind(**arguments)
    assert DualityMOPSO._advance is not NSGA2._advance


def test_defaults_that_are_only_used_or_copied_leave_the_search_as_it_is():
    def use(algorithm):
        pop = algorithm.initialization.do(algorithm.problem, 5)
        algorithm.eliminate_duplicates.do(algorithm.repair.do(algorithm.problem, pop))
        algorithm.survival.do(algorithm.problem, copy.deepcopy(algorithm.pop), n_survive=3)
        algorithm.survival = copy.deepcopy(algorithm.survival)

    used = run(pickle.loads(pickle.dumps(DualityMOPSO(SIZE))), n_gen=12, callback=use)
    np.testing.assert_array_equal(used.X, run(DualityMOPSO(SIZE), n_gen=12).X)


@CONFIGURATIONS
def test_a_replaced_initialization_and_repair_are_obeyed_in_every_configuration(make):
    algorithm = make(SIZE)
    algorithm.initialization, algorithm.repair = Initialization(points()), Pin()
    first, second = run(algorithm, n_gen=2).problem.batches
    assert rows(first) == rows(points())
    assert set(second[:, -1]) == {MARK}


@CONFIGURATIONS
def test_a_population_that_is_put_back_goes_on_in_every_configuration(make):
    algorithm = started(make(SIZE), n_gen=5)
    algorithm.pop = Population.merge(evaluated(points()), champion())
    algorithm.is_initialized, algorithm.n_gen, algorithm.start_time = True, 2, time.time()
    assert rows(algorithm.run().X) == members(champion())
    assert algorithm.problem.sizes == [algorithm.n_offsprings] * 4


def test_an_initialization_with_its_own_method_is_called(breeder):
    class Marked(Initialization):
        def do(self, problem, n_samples, **kwargs):
            return Pin().do(problem, super().do(problem, n_samples, **kwargs))

    algorithm = breeder(SIZE)
    algorithm.initialization = Marked(points())
    assert set(run(algorithm).problem.batches[0][:, -1]) == {MARK}


def test_an_edit_of_the_default_rule_for_duplicates_is_obeyed(breeder):
    algorithm = breeder(SIZE, eliminate_duplicates=True)
    algorithm.eliminate_duplicates.epsilon = 0.2
    assert min(pdist(X).min() for X in run(algorithm, n_gen=6).problem.batches) > 0.2


def test_a_changed_tournament_type_reaches_the_selection(breeder):
    algorithm = breeder(SIZE)
    algorithm.tournament_type = "no such type"
    with pytest.raises(Exception, match="Unknown tournament type"):
        run(algorithm, n_gen=10)


@pytest.mark.parametrize("make", [DualityMOPSO.paper, DualityMOPSO.expensive])
@pytest.mark.parametrize("when", ["passed", "assigned"])
def test_a_configuration_that_does_not_breed_warns_once_of_a_mutation(make, when):
    def script():
        algorithm = make(SIZE, mutation=PM() if when == "passed" else None)
        algorithm.mating.mutation = PM(eta=3)
        run(algorithm, n_gen=3)

    with pytest.warns(UserWarning, match="mutation not used to make points") as caught:
        script()
    assert len(caught) == 1


# ---- Operators that work on individuals, and not only on X ----


@pytest.mark.parametrize("name", ["crossover", "mutation", "repair", "mating"])
def test_what_an_operator_sets_on_a_point_reaches_the_callback(breeder, name):
    operator = {"crossover": SBX(), "mutation": PM(), "repair": Pin(), "mating": NSGA2().mating}[name]
    plain, marks = operator.do, []

    def do(*args, **kwargs):
        pop = plain(*args, **kwargs)
        pop.set("made_by", name)
        return pop

    operator.do = do
    run(breeder(SIZE, **{name: operator}), callback=lambda algorithm: marks.append(algorithm.off.get("made_by")))
    assert name in marks[-1].tolist()


def test_a_repair_may_drop_points(breeder):
    class Sieve(Pin):
        def do(self, problem, pop, algorithm=None, **kwargs):
            return pop[pop.get("X")[:, 0] > 0.3] if algorithm.is_initialized else pop

    problem = run(breeder(SIZE, repair=Sieve())).problem
    assert problem.sizes == [SIZE] * 4
    assert np.vstack(problem.batches[1:])[:, 0].min() > 0.3


@pytest.mark.parametrize("form", [lambda pop: pop, copy.deepcopy], ids=["same", "rebuilt"])
def test_a_rule_for_duplicates_needs_only_a_do_that_returns_the_new_points(breeder, form):
    class Rule:
        def do(self, pop, *others, **kwargs):
            return form(pop[pop.get("X")[:, 0] > 0.3])

    assert np.vstack(run(breeder(SIZE, eliminate_duplicates=Rule())).problem.batches)[:, 0].min() > 0.3


@pytest.mark.uses_generator
def test_a_mating_makes_one_child_for_each_member(breeder):
    class OneEach(InfillCriterion):
        def _do(self, problem, pop, n_offsprings, random_state=None, **kwargs):
            return Population.new(X=pop.get("X") * random_state.uniform(0.5, 1, (n_offsprings, 1)))

    assert run(breeder(SIZE, mating=OneEach()), Bowl(n_ieq_constr=1), 8).problem.sizes == [SIZE] * 8


def test_a_selection_chooses_from_the_whole_population(breeder):
    offered = []

    class Watching(RandomSelection):
        def _do(self, problem, pop, *args, algorithm=None, **kwargs):
            offered.append(pop.tolist() == algorithm.pop.tolist())
            return super()._do(problem, pop, *args, **kwargs)

    run(breeder(40, selection=Watching()), Bowl(n_ieq_constr=1), 20)
    assert set(offered) == {True}


@pytest.mark.parametrize("path", ["survival", "mating", "mating.crossover"])
@pytest.mark.parametrize("how", ["method", "class"])
def test_a_default_that_a_script_has_patched_is_called(breeder, path, how):
    algorithm, calls = copy.deepcopy(breeder(SIZE)), []  # NSGA2's defaults are shared by all its instances.
    operator = reduce(getattr, path.split("."), algorithm)

    class Recording(type(operator)):
        def do(self, *args, **kwargs):
            calls.append(path)
            return super().do(*args, **kwargs)

    if how == "class":
        operator.__class__ = Recording
    else:
        twin = copy.copy(operator)
        twin.__class__ = Recording
        operator.do = twin.do
    run(algorithm)
    assert calls


def test_expensive_warns_of_a_leader_selection():
    with pytest.warns(UserWarning, match="leader_selection not used"):
        DualityMOPSO.expensive(leader_selection=GravityLeaders())


def test_the_users_mutation_is_called_in_every_generation(breeder):
    generations = set()

    class Counted(PM):
        def _do(self, problem, X, algorithm, **kwargs):
            generations.add(algorithm.n_gen)
            return super()._do(problem, X, **kwargs)

    run(breeder(4, mutation=Counted()), n_gen=20)
    assert generations == set(range(2, 21))


def test_the_output_prints_for_an_algorithm_that_wraps_this_one(breeder, capsys):
    run(GA(SIZE, output=breeder().output, survival=RankAndCrowding(), selection=RandomSelection()), verbose=True)
    table = capsys.readouterr().out
    assert "n_nds" in table
    assert "migrations" not in table


@pytest.mark.parametrize("name", ["sampling", "selection", "crossover", "mutation", "survival"])
def test_the_signature_holds_default_operators_for_a_framework_to_instrument(breeder, name):
    operator, calls = copy.deepcopy(inspect.signature(breeder).parameters[name].default), []

    class Recorded(type(operator)):
        def _do(self, *args, **kwargs):
            calls.append(name)
            return super()._do(*args, **kwargs)

    operator.__class__ = Recorded
    run(breeder(SIZE, **{name: operator}))
    assert calls


def test_the_defaults_that_the_signature_holds_are_not_shared_between_algorithms():
    first, second = DualityMOPSO(), DualityMOPSO()
    assert first.mating.crossover is not second.mating.crossover
    assert first.survival is not second.survival


@pytest.mark.parametrize("name", ["sampling", "selection", "crossover", "mutation"])
def test_a_callback_that_is_guarded_by_hasattr_tunes_an_operator(breeder, name):
    def tune(algorithm):
        if hasattr(algorithm, name):
            getattr(algorithm, name).eta = 5.0
            assert getattr(algorithm.initialization if name == "sampling" else algorithm.mating, name).eta == 5.0

    assert run(breeder(SIZE), callback=tune).problem.sizes == [SIZE] * 4


def test_the_hyperparameters_of_given_operators_are_named_after_the_mating(breeder):
    names = flatten(get_params(breeder(crossover=SBX(), mutation=PM())))
    assert {"mating.crossover.eta", "mating.mutation.eta"} <= names.keys()


def test_a_survival_gets_the_parents_in_their_order_and_then_the_offspring(breeder):
    orders = []

    class Shuffling(RankAndCrowding):
        def do(self, problem, pop, *args, algorithm=None, **kwargs):
            if algorithm.is_initialized:
                orders.append(pop.tolist() == [*algorithm.pop, *algorithm.off])
            return super().do(problem, pop, *args, **kwargs)[::-1]

    run(breeder(SIZE, survival=Shuffling()), Bowl(n_ieq_constr=1))
    assert orders == [True] * 3
