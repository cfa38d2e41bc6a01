"""Subclasses that override NSGA2's hooks, with or without calling them."""

import copy
import threading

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
    gap,
    members,
    objectives,
    points,
    rows,
    run,
    started,
    survivors,
)
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.population import Population
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_dualpso import DualityMOPSO, explain

# ---- Subclasses ----


def test_a_subclass_has_its_own_constructor_and_sets_attributes_first(breeder):
    class Mine(breeder):
        def __init__(self, config, repair=None):
            self.config, self.record = config, []
            super().__init__(config["size"], mutation=Stamp(), save_history=True)
            self.repair = repair  # None, where pymoo had put an object.

    res = minimize(Bowl(), Mine({"size": 8}), ("n_gen", 4), seed=1)
    assert res.problem.sizes == [8] * 4
    assert MARK in np.vstack(res.problem.batches)
    assert [(type(entry), entry.config) for entry in res.history] == [(Mine, {"size": 8})] * 4


@pytest.mark.parametrize("name", ["_repair", "_prepare", "_config", "_settings", "_budget", "_run", "_next_batch"])
def test_a_subclass_may_give_its_helpers_ordinary_private_names(breeder, name):
    def helper(self, pop):
        return Pin().do(self.problem, pop)

    class Mine(breeder):
        def _infill(self):
            return getattr(self, name)(super()._infill())

    setattr(Mine, name, helper)
    assert set(run(Mine(pop_size=SIZE)).problem.batches[-1][:, -1]) == {MARK}


def test_a_subclass_swaps_an_operator_in_its_setup_hooks(breeder):
    class Mine(breeder):
        def setup(self, problem, **kwargs):
            self.probability = 1.0
            return super().setup(problem, **kwargs)

        def _setup(self, problem, **kwargs):
            super()._setup(problem, **kwargs)
            if isinstance(self.mating.mutation, PM):
                self.mating.mutation = Stamp(prob=self.probability)

    assert MARK in np.vstack(run(Mine(pop_size=SIZE)).problem.batches)


def test_a_subclass_makes_its_own_first_sample_of_booleans(breeder):
    class Bits(Bowl):
        def _evaluate(self, X, out, *args, **kwargs):
            self.batches.append(X.copy())
            out["F"] = np.column_stack([X.sum(axis=1), ~X @ np.arange(1, 21)])

    first = np.random.default_rng(0).random((SIZE, 20)) < 0.5

    class Mine(breeder):
        def _initialize_infill(self):
            return Population.new(X=first.copy())

    res = run(Mine(pop_size=SIZE, crossover=TwoPointCrossover(), mutation=BitflipMutation()), Bits(n_var=20))
    assert rows(res.problem.batches[0]) == rows(first)
    assert [X.dtype for X in res.problem.batches] == [bool] * 4
    assert members(res.pop) - rows(first)


def test_a_subclass_moves_and_tags_the_points_that_it_is_handed(breeder):
    class Mine(breeder):
        def moved(self, pop):
            for individual in pop:
                individual.X = np.append(individual.X[:-1], MARK)
                individual.set("born", self.n_gen)
            return pop

        def _initialize_infill(self):
            return self.moved(super()._initialize_infill())

        def _infill(self):
            return self.moved(super()._infill())

    res = run(Mine(pop_size=SIZE))
    assert set(res.pop.get("X")[:, -1]) == {MARK}
    assert all(tuple(member.X) in rows(res.problem.batches[member.get("born") - 1]) for member in res.pop)
    assert res.pop.get("born").max() > 1


def test_a_subclass_keeps_a_few_offspring_and_adds_its_own(breeder):
    own = np.array([[MARK, 0.3, 0.3, 0.3]])

    class Mine(breeder):
        def _infill(self):
            few = Population.merge(super()._infill()[:2], super()._infill()[:2])
            return Population.merge(Population.new(X=own), few) if self.n_gen == 3 else few

    res = run(Mine(pop_size=SIZE))
    assert res.problem.sizes == [SIZE, 4, 5, 4]
    assert rows(own) <= rows(res.X)


def test_a_subclass_shortens_the_last_generation_to_meet_its_budget(breeder):
    class Mine(breeder):
        def _infill(self):
            usual = self.n_offsprings
            self.n_offsprings = min(usual, 29 - self.evaluator.n_eval)
            try:
                return super()._infill()
            finally:
                self.n_offsprings = usual

    assert minimize(Bowl(), Mine(pop_size=SIZE), ("n_eval", 29), seed=1).problem.sizes == [SIZE, SIZE, 5]


def test_a_subclass_passes_the_infills_by_position_and_drops_the_keywords(breeder):
    class Mine(breeder):
        def _initialize_advance(self, infills=None, **kwargs):
            super()._initialize_advance(infills)

        def _advance(self, infills=None, **kwargs):
            super()._advance(infills)

    np.testing.assert_array_equal(run(Mine(pop_size=SIZE)).X, run(breeder(pop_size=SIZE)).X)


def test_the_hooks_of_a_subclass_need_take_no_keywords(breeder):
    class Mine(breeder):
        def _advance(self, infills=None):
            return super()._advance(infills=infills)

    np.testing.assert_array_equal(run(Mine(pop_size=SIZE)).X, run(breeder(pop_size=SIZE)).X)


def test_a_mixin_counts_each_batch_once(breeder):
    class Counting:
        counts = ()

        def _initialize_advance(self, infills=None, **kwargs):
            self.counts += (("first", len(infills)),)
            super()._initialize_advance(infills=infills, **kwargs)

        def _advance(self, infills=None, **kwargs):
            self.counts += (("later", len(infills)),)
            super()._advance(infills=infills, **kwargs)

    class Mine(Counting, breeder):
        pass

    assert run(Mine(pop_size=SIZE, n_offsprings=5), n_gen=3).algorithm.counts == (("first", SIZE), *[("later", 5)] * 2)


def test_a_subclass_adds_evaluated_points_to_the_infills(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(infills=Population.merge(infills, champion()) if self.n_gen == 2 else infills, **kwargs)

    assert rows(run(Mine(pop_size=SIZE)).X) == members(champion())


@pytest.mark.uses_generator
def test_a_subclass_sets_the_population_by_its_own_survival(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            merged = Population.merge(self.pop, infills)
            self.pop = RankAndCrowding().do(self.problem, merged, n_survive=SIZE, random_state=self.random_state)
            self.kept = members(self.pop)

    res = run(Mine(pop_size=SIZE), n_gen=8)
    assert members(res.pop) == res.algorithm.kept
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0])) / 2


def test_the_population_and_its_ranks_are_current_when_the_base_advance_returns(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(infills=infills, **kwargs)
            self.seen = members(self.pop), members(self.pop[self.pop.get("rank") == 0])

    res = run(Mine(pop_size=SIZE))
    assert res.algorithm.seen == (members(res.pop), members(res.opt))


def test_a_subclass_replaces_a_member_after_the_base_advance(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(infills=infills, **kwargs)
            if self.n_gen == 2:
                self.pop[[3]] = champion()
                self.pop = RankAndCrowding().do(self.problem, self.pop, n_survive=SIZE)

    assert rows(run(Mine(pop_size=SIZE), n_gen=2).X) == members(champion())
    assert rows(run(Mine(pop_size=SIZE), n_gen=4).X) == members(champion())


def test_a_subclass_grows_its_population(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            self.pop_size, self.n_offsprings = self.pop_size + 2, self.n_offsprings + 1
            return super()._advance(infills, **kwargs)

    res = run(Mine(pop_size=SIZE))
    assert res.problem.sizes == [SIZE, SIZE, SIZE + 1, SIZE + 2]
    assert len(res.pop) == SIZE + 6


@pytest.mark.uses_generator
def test_a_subclass_asks_for_nothing_and_runs_the_whole_generation_in_advance(breeder):
    class Mine(breeder):
        def _infill(self):
            return None

        def _advance(self, **kwargs):
            off = self.evaluator.eval(self.problem, children(self, self.pop, self.n_offsprings))
            self.pop = survivors(self, Population.merge(self.pop, off), self.pop_size)

    res = run(Mine(pop_size=SIZE), n_gen=8)
    assert res.problem.sizes == [SIZE] * 8
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0])) / 2


def test_a_subclass_adds_a_point_just_before_the_generation_is_reported(breeder):
    class Mine(breeder):
        def _post_advance(self):
            if self.n_gen == 2:
                merged = Population.merge(self.pop, champion())
                self.pop = RankAndCrowding().do(self.problem, merged, n_survive=SIZE)
            super()._post_advance()

    reported = []
    run(Mine(pop_size=SIZE), callback=lambda algorithm: reported.append(members(algorithm.opt) == members(champion())))
    assert reported == [False, True, True, True]


def test_a_subclass_chooses_the_optimum_itself(breeder):
    class Mine(breeder):
        def _set_optimum(self, **kwargs):
            self.opt = self.pop[[np.argmin(self.pop.get("F")[:, 0])]]

    res = run(Mine(pop_size=SIZE), n_gen=6)
    assert list(res.F[:, 0]) == [objectives(np.vstack(res.problem.batches))[:, 0].min()]
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0]))


def test_a_subclass_stops_in_next_and_reads_the_population_in_finalize(breeder):
    class Mine(breeder):
        def next(self):
            if self.evaluator.n_eval < 2 * SIZE:
                return super().next()
            self.termination.terminate()
            self.termination.update(self)
            return self.finalize()

        def finalize(self):
            self.last = members(self.pop)
            return super().finalize()

    res = run(Mine(pop_size=SIZE), n_gen=9)
    assert res.problem.sizes == [SIZE] * 2
    assert res.algorithm.last == members(res.pop)


def test_a_test_patches_the_base_hook_and_calls_its_override_without_setup(breeder, monkeypatch):
    class Mine(breeder):
        def _infill(self):
            return "exhausted" if super()._infill() is None else "bred"

    monkeypatch.setattr(breeder, "_infill", lambda self: None)
    assert Mine(pop_size=SIZE)._infill() == "exhausted"


def test_a_subclass_of_the_epsilon_wrapper_sets_its_own_tolerance(breeder):
    class Lenient(AdaptiveEpsilonConstraintHandling):
        def _adapt_constraint_handling(self, config, **kwargs):
            config["cv_eps"] = 10.0

        _adapt = _adapt_constraint_handling  # The hook's name in the oldest pymoo that we allow.

    strict = run(breeder(pop_size=SIZE), Bowl(n_ieq_constr=1), n_gen=25)
    lenient = run(Lenient(breeder(pop_size=SIZE)), Bowl(n_ieq_constr=1), n_gen=25)
    assert strict.pop.get("X")[:, 0].min() >= 0.6 > lenient.pop.get("X")[:, 0].min()


def test_points_that_a_subclass_has_evaluated_itself_are_not_evaluated_again(breeder):
    class Mine(breeder):
        def _infill(self):
            return self.evaluator.eval(self.problem, super()._infill())

    assert run(Mine(pop_size=SIZE)).problem.sizes == [SIZE] * 4


def test_a_subclass_evaluates_the_points_that_it_is_told(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(self.evaluator.eval(self.problem, infills[:3]))

    algorithm = started(Mine(pop_size=SIZE), 1)
    algorithm.tell(algorithm.ask())
    assert algorithm.problem.sizes == [SIZE, 3]


def test_points_that_a_subclass_screens_out_use_no_budget():
    class Mine(DualityMOPSO):
        def _infill(self):
            return super()._infill()[:1]

    algorithm = Mine.expensive(SIZE).setup(Bowl(), termination=("n_eval", SIZE + 5), seed=1)
    while algorithm.has_next():
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, algorithm.ask()))
    assert algorithm.problem.sizes == [SIZE] + [1] * 5


@pytest.mark.parametrize("configuration", ["__call__", "paper", "expensive"])
def test_the_swarms_learn_from_every_evaluation_under_a_subclasses_own_survival(configuration):
    class Mine(DualityMOPSO):
        def _advance(self, infills=None, **kwargs):
            self.pop = survivors(self, Population.merge(self.pop, infills))

    res = run(getattr(Mine, configuration)(SIZE), n_gen=6)
    assert explain(res).n_eval == sum(res.problem.sizes)
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0]))
    assert members(res.algorithm.feasible_repository) == members(res.opt)


@pytest.mark.uses_generator
def test_a_subclass_chooses_its_generator_in_setup(breeder):
    class Fixed(breeder):
        def _setup(self, problem, **kwargs):
            self.random_state = np.random.default_rng(7)

    first, second = (minimize(Bowl(), Fixed(SIZE), ("n_gen", 2), seed=seed).X for seed in (1, 2))
    np.testing.assert_array_equal(first, second)


def test_a_test_sets_the_problem_and_calls_a_hook_without_setup(breeder):
    algorithm = breeder(SIZE)
    algorithm.problem = Bowl()
    algorithm.pop = evaluated(algorithm._initialize_infill().get("X"))
    algorithm._advance(infills=champion())
    assert len(algorithm.pop) == SIZE
    assert members(champion()) <= members(algorithm.pop)


@pytest.mark.parametrize("restores", [False, True])
def test_a_subclass_leaves_an_attribute_out_of_its_copies(breeder, restores):
    class Locking(breeder):
        def __getstate__(self):
            return {name: value for name, value in vars(self).items() if name != "lock"}

    class Restoring(Locking):
        def __setstate__(self, state):
            self.__dict__.update(state, lock=threading.Lock())

    algorithm = (Restoring if restores else Locking)(SIZE)
    algorithm.lock = threading.Lock()
    history = run(algorithm, save_history=True).history
    assert [hasattr(each, "lock") for each in (*history, copy.deepcopy(algorithm))] == [restores] * 5


@pytest.mark.parametrize("n_empty", [1, 2, 4])
def test_a_subclass_rejects_every_point_of_the_first_generations(breeder, n_empty):
    class Gated(breeder):
        def _initialize_advance(self, infills=None, **kwargs):
            super()._initialize_advance(infills[:0], **kwargs)

        def _infill(self):
            return super()._infill() if len(self.pop) else Population.new(X=points(seed=self.n_gen))

        def _advance(self, infills=None, **kwargs):
            super()._advance(infills if self.n_gen > n_empty else infills[:0], **kwargs)

        def _set_optimum(self):
            if len(self.pop):
                super()._set_optimum()

    res = run(Gated(SIZE))
    assert res.problem.sizes == [SIZE] * 4
    assert len(res.pop) == (SIZE if n_empty < 4 else 0)
    assert not members(res.pop) & rows(np.vstack(res.problem.batches[:n_empty]))


@pytest.mark.parametrize("name", ["sampling", "selection", "crossover", "mutation"])
@pytest.mark.parametrize("how", ["set before", "set after", "method"])
def test_a_subclass_has_its_own_use_for_the_name_of_an_operator(breeder, name, how):
    class Mine(breeder):
        def __init__(self):
            if how == "set before":
                setattr(self, name, "mine")
            super().__init__(SIZE, points(), mutation=Stamp())
            if how == "set after":
                setattr(self, name, "mine")

    if how == "method":
        setattr(Mine, name, lambda self: "mine")
    res = minimize(Bowl(), Mine(), ("n_gen", 4), seed=1)
    held = getattr(res.algorithm, name)
    assert (held() if how == "method" else held) == "mine"
    assert rows(res.problem.batches[0]) == rows(points())
    assert MARK in np.vstack(res.problem.batches)


def test_an_operator_that_a_subclass_sets_before_the_constructor_stays_its_own(breeder):
    class Mine(breeder):
        def __init__(self):
            self.mutation = Stamp()
            super().__init__(SIZE)

    res = minimize(Bowl(), Mine(), ("n_gen", 4), seed=1)
    assert isinstance(res.algorithm.mutation, Stamp)
    assert MARK not in np.vstack(res.problem.batches)


def test_a_batch_that_a_subclass_has_emptied_stays_a_population(breeder):
    sizes = []

    class Choosy(breeder):
        def _infill(self):
            return super()._infill()[: 0 if self.n_gen == 3 else SIZE]

        def _advance(self, infills=None, **kwargs):
            sizes.append((len(infills), len(self.off)))
            super()._advance(infills, **kwargs)

    assert len(run(Choosy(SIZE, archive=MultiObjectiveArchive()), save_history=True).pop) == SIZE
    assert sizes == [(SIZE, SIZE), (0, 0), (SIZE, SIZE)]


@pytest.mark.parametrize("hooks", [["__setstate__"], ["__getstate__"], ["__getstate__", "__setstate__"]], ids="".join)
def test_the_copying_hooks_of_a_subclass_see_its_attributes(breeder, hooks):
    def get(self):
        state = dict(getattr(super(Mine, self), "__getstate__", self.__dict__.copy)())
        del state["note"]
        return state | {"note": "copied"}

    def put(self, state):
        self.__dict__.update(state, note="copied")

    Mine = type("Mine", (breeder,), {name: get if name == "__getstate__" else put for name in hooks})
    algorithm = started(Mine(SIZE, save_history=True))
    algorithm.note = "original"
    algorithm.next()
    other = copy.deepcopy(algorithm)
    other.next()
    assert (other.note, other.history[0].note, other.problem.sizes) == ("copied", "copied", [SIZE] * 2)


def test_a_placeholder_of_a_subclass_leaves_the_given_operator_in_place(breeder):
    class Mine(breeder):
        def __init__(self):
            super().__init__(SIZE, points(), mutation=Stamp())
            self.sampling = self.mutation = None

    batches = run(Mine()).problem.batches
    assert rows(batches[0]) == rows(points())
    assert MARK in np.vstack(batches)


def test_a_subclass_that_empties_pop_keeps_only_the_offspring(breeder):
    class Comma(breeder):
        def _advance(self, infills=None, **kwargs):
            self.pop = Population.empty()
            super()._advance(infills, **kwargs)

    res = run(Comma(SIZE), n_gen=6)
    assert members(res.pop) == rows(res.problem.batches[-1])


@pytest.mark.parametrize("name", ["pop_size", "n_offsprings", "survival", "repair", "mating", "eliminate_duplicates"])
def test_a_subclass_makes_a_member_a_property(breeder, name):
    member = property(lambda self: self.hidden, lambda self, value: setattr(self, "hidden", value))
    res = run(type("Mine", (breeder,), {name: member})(SIZE, repair=Pin()), save_history=True)
    assert res.problem.sizes == [SIZE] * 4
    assert set(np.vstack(res.problem.batches)[:, -1]) == {MARK}


@pytest.mark.filterwarnings("ignore:The attribute")
@pytest.mark.parametrize("is_set_first", [False, True])
@pytest.mark.parametrize(("name", "value"), [("w", (0.7, 0.3)), ("w", 0.7), ("c1", "cost"), ("gravity", -9.81)])
def test_a_subclass_has_its_own_use_for_a_name_of_the_flight(breeder, name, value, is_set_first):
    class Mine(breeder):
        def __init__(self):
            if is_set_first:
                setattr(self, name, value)
            super().__init__(SIZE)
            if not is_set_first:
                setattr(self, name, value)

    res = run(Mine(), n_gen=8)
    assert getattr(res.algorithm, name) == value
    assert gap(res.pop) < gap(evaluated(res.problem.batches[0]))


def test_an_option_of_the_flight_that_a_subclass_passes_on_is_checked_and_used():
    class Mine(DualityMOPSO):
        def __init__(self, w):
            self.w = "mine"
            super().__init__(SIZE, w=w)

    np.testing.assert_array_equal(run(Mine(0.9), n_gen=8).X, run(DualityMOPSO(SIZE, w=0.9), n_gen=8).X)
    with pytest.raises(ValueError, match="w must be between 0 and 1"):
        Mine(9)
    with pytest.warns(UserWarning, match="The attribute w is left to your subclass.*w=0.4.*must be a number"):
        run(Mine(0.4))
