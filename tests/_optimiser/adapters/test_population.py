"""Scripts for which `algorithm.pop` is the whole state: they edit it, put it back, or write their own loop."""

import copy
import pickle
import time

import numpy as np
import pytest
from habits import (
    SIZE,
    Bowl,
    champion,
    evaluated,
    gap,
    members,
    objectives,
    points,
    rows,
    run,
    started,
)
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.problems.many import DTLZ2
from pymoo.termination import get_termination
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pymoo_dualpso import DualityMOPSO

# ---- The population is edited ----


def test_a_point_is_merged_in_between_generations_and_the_optimum_is_set_by_hand(breeder):
    algorithm, best = started(breeder(pop_size=SIZE), 2), champion()
    algorithm.pop = RankAndCrowding().do(algorithm.problem, Population.merge(algorithm.pop, best), n_survive=SIZE)
    algorithm._set_optimum()
    assert any(member is best[0] for member in algorithm.pop)
    assert members(algorithm.opt) == members(best)
    assert rows(algorithm.run().X) == members(best)


def test_a_callback_puts_a_copy_of_an_elite_into_a_slot(breeder):
    def insert(algorithm):
        if algorithm.n_gen == 2:
            algorithm.pop[-1] = copy.deepcopy(champion().set("rank", 0, "crowding", np.inf)[0])

    assert rows(run(breeder(pop_size=SIZE), callback=insert).X) == members(champion())


def test_members_whose_genes_are_rewritten_in_place_are_the_next_parents(breeder):
    algorithm = started(breeder(pop_size=SIZE), 2)
    for member, x in zip(algorithm.pop, points(low=0.9, high=0.91), strict=True):
        member.set("X", x)
    assert np.median(algorithm.ask().get("X")) == pytest.approx(0.905, abs=0.05)


def test_a_subclass_rewrites_the_objectives_of_the_population_before_it_breeds(breeder):
    class Mine(breeder):
        def _infill(self):
            self.pop.set("F", self.pop.get("F") + 100)  # Every parent now loses to every child.
            return super()._infill()

    res = run(Mine(pop_size=SIZE))
    assert members(res.pop) == rows(res.problem.batches[-1])


def test_a_subclass_rewrites_the_constraints_of_the_population_before_it_breeds(breeder):
    class Mine(breeder):
        def _infill(self):
            for member in self.pop:
                member.G, member.CV = np.array([5.0]), None
            return super()._infill()

    res = run(Mine(pop_size=SIZE), Bowl(n_ieq_constr=1))
    assert members(res.pop) == rows(res.problem.batches[-1])


def test_a_subclass_evaluates_its_front_again_and_counts_on_the_individuals(breeder):
    class Mine(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(infills=infills, **kwargs)
            front = self.pop[self.pop.get("rank") == 0]
            self.evaluator.eval(self.problem, front, algorithm=self, skip_already_evaluated=False)
            for member in front:
                member.visits = getattr(member, "visits", 0) + 1

    res = run(Mine(pop_size=SIZE))
    assert all(getattr(member, "visits", 0) >= 1 for member in res.opt)
    assert max(member.visits for member in res.opt) > 1


@pytest.mark.parametrize("edit", [lambda pop: Population.merge(pop, evaluated(points(seed=5))), lambda pop: pop[:2:-1]])
def test_asking_and_reading_the_result_leave_an_edited_population_as_it_is(breeder, edit):
    algorithm = started(breeder(SIZE), 2)
    algorithm.pop = edit(algorithm.pop)
    algorithm.pop.set("rank", 0, "crowding", 1.0)
    edited = algorithm.pop.tolist()
    assert algorithm.result().pop.tolist() == edited
    algorithm.ask()
    assert algorithm.pop.tolist() == edited


def test_an_enlarged_population_does_not_enlarge_a_front_whose_capacity_was_given():
    algorithm = started(DualityMOPSO(SIZE, feasible_capacity=3), 5)
    algorithm.pop = Population.merge(algorithm.pop, evaluated(points(seed=5)))
    assert len(algorithm.result().X) == 3


def test_a_population_that_a_subclass_has_cut_gains_only_the_offspring(breeder):
    class Culling(breeder):
        def _advance(self, infills=None, **kwargs):
            self.parents = self.pop = self.pop[:3] if self.n_gen == 20 else self.pop
            super()._advance(infills, **kwargs)

    res = run(Culling(SIZE, n_offsprings=4), Bowl(n_ieq_constr=1), n_gen=20)
    assert members(res.pop) == members(res.algorithm.parents) | rows(res.problem.batches[-1])


def test_the_first_population_holds_all_of_a_large_sample_with_the_best_first(anyone):
    sample = points(5 * SIZE)
    first, second = run(anyone(SIZE, sample), Bowl(n_ieq_constr=1), n_gen=2, save_history=True).history
    assert (members(first.pop), len(second.pop)) == (rows(sample), SIZE)
    assert (np.diff(first.pop.get("CV")[:, 0]) >= 0).all()
    feasible = first.pop[first.pop.get("feas")]
    np.testing.assert_array_equal(feasible.get("rank"), np.sort(feasible.get("rank")))
    np.testing.assert_array_equal(feasible.get("rank"), NonDominatedSorting().do(feasible.get("F"), True)[1])


# ---- Restarts, and loops written by hand ----


def test_a_saved_population_is_put_back_and_the_run_goes_on(breeder):
    saved = pickle.loads(pickle.dumps(run(breeder(pop_size=SIZE)).pop))
    before, algorithm = gap(saved), started(breeder(pop_size=SIZE), n_gen=8)
    algorithm.pop, algorithm.is_initialized, algorithm.n_gen, algorithm.start_time = saved, True, 5, time.time()
    res = algorithm.run()
    assert res.problem.sizes == [SIZE] * 4
    assert members(res.pop) <= members(saved) | rows(np.vstack(res.problem.batches))
    assert gap(res.pop) < before


@pytest.mark.uses_generator
def test_a_run_is_rebuilt_from_arrays_counters_and_the_state_of_the_generator(breeder):
    old = started(breeder(pop_size=SIZE), 3)
    state = old.random_state.bit_generator.state

    def resume():
        new = started(breeder(pop_size=SIZE), n_gen=5)
        new.pop = Population.new(**{key: old.pop.get(key) for key in ("X", "F", "rank", "crowding")})
        new.is_initialized, new.n_iter, new.start_time, new.evaluator.n_eval = True, 4, time.time(), 3 * SIZE
        new.random_state.bit_generator.state = state
        new._set_optimum()
        assert members(new.opt) == members(old.opt)
        res = new.run()
        assert new.evaluator.n_eval == 5 * SIZE
        return res.X

    np.testing.assert_array_equal(resume(), resume())


def test_a_script_calls_the_first_advance_hook_itself(breeder):
    algorithm, pop = started(breeder(pop_size=SIZE), n_gen=3), Population.merge(evaluated(points(11)), champion())
    algorithm.pop, algorithm.n_iter, algorithm.start_time = pop, 2, time.time()
    algorithm._initialize_advance(infills=pop)
    algorithm.is_initialized = True
    algorithm._set_optimum()
    assert members(algorithm.opt) == members(champion())
    assert rows(algorithm.run().X) == members(champion())
    assert algorithm.problem.sizes == [SIZE] * 2


def test_a_checkpoint_is_given_a_new_problem_size_and_termination(breeder):
    algorithm = pickle.loads(pickle.dumps(run(breeder(pop_size=SIZE)).algorithm))
    algorithm.problem, algorithm.pop_size, algorithm.termination = Bowl(), 8, get_termination("n_gen", 6)
    res = algorithm.run()
    assert res.problem.sizes == [SIZE] * 2
    assert len(res.pop) == 8


@pytest.mark.uses_generator
def test_a_history_is_replayed_by_tell_alone_with_a_new_generator(breeder):
    def replay(seed):
        algorithm = started(breeder(pop_size=SIZE))
        for X in (points(seed=1), points(seed=2)):
            algorithm.tell(infills=Population.new(X=X, F=objectives(X)))
        assert members(algorithm.pop) & rows(points(seed=1))
        assert members(algorithm.pop) & rows(points(seed=2))
        algorithm.random_state = np.random.default_rng(seed)
        return members(copy.deepcopy(algorithm).ask())

    assert replay(5) == replay(5) != replay(6)


def test_individuals_that_hold_plain_lists_are_told(breeder):
    algorithm, told = started(breeder(pop_size=SIZE)), [Individual() for _ in range(SIZE)]
    for individual, x, f in zip(told, points(), objectives(points()), strict=True):
        individual._X, individual._F = list(x), f
    algorithm.tell(infills=Population(told))
    assert members(algorithm.pop) == rows(points())
    assert len(members(algorithm.ask()) - rows(points())) == SIZE


def test_failed_points_are_left_out_before_tell(breeder):
    algorithm, told = started(breeder(pop_size=SIZE), n_gen=4), set()
    while algorithm.has_next():
        kept = Population()
        for individual in algorithm.evaluator.eval(algorithm.problem, algorithm.ask())[::3]:
            kept = Population.merge(kept, individual)
        algorithm.tell(infills=kept)
        told |= members(kept)
    assert members(algorithm.opt) <= members(algorithm.pop) <= told
    assert len(algorithm.pop) == SIZE


def test_a_loop_sets_the_population_and_ends_each_generation_without_advance(breeder):
    algorithm, calls = started(breeder(pop_size=SIZE)), []
    algorithm.callback = lambda algorithm: calls.append(members(algorithm.pop))
    for _ in range(3):
        off = algorithm.evaluator.eval(algorithm.problem, algorithm.infill())
        kept = RankAndCrowding().do(algorithm.problem, Population.merge(algorithm.pop, off), n_survive=SIZE)
        algorithm.pop, algorithm.off = kept, off
        algorithm._post_advance()
        assert calls[-1] == members(kept)
    assert rows(algorithm.result().X) == members(kept[kept.get("rank") == 0])


# ---- The algorithm is used again ----


def test_an_algorithm_that_is_set_up_again_repeats_a_fresh_run(breeder):
    algorithm = started(breeder(SIZE), 3)
    first, algorithm.is_initialized = algorithm.problem.batches, False
    assert np.array_equal(started(algorithm, 3).problem.batches, first)


@pytest.mark.parametrize("hook", ["callback", "_advance"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(Bowl(), Bowl(n_ieq_constr=1)), (Bowl(n_ieq_constr=1), Bowl()), (Bowl(), Bowl(n_var=3)), (Bowl(), DTLZ2(4))],
    ids=["constrained", "unconstrained", "variables", "objectives"],
)
def test_a_second_stage_has_a_problem_of_other_sizes(breeder, before, after, hook):
    def switch(algorithm):
        if algorithm.n_gen == 3:
            problem = algorithm.problem = copy.deepcopy(after)
            pop = Population.new(X=algorithm.pop.get("X")[:, : problem.n_var])
            algorithm.pop = algorithm.survival.do(problem, algorithm.evaluator.eval(problem, pop))

    class Staged(breeder):
        def _advance(self, infills=None, **kwargs):
            super()._advance(infills, **kwargs)
            switch(self)

    algorithm = Staged(SIZE) if hook == "_advance" else breeder(SIZE, callback=switch)
    res = run(algorithm, copy.deepcopy(before), n_gen=6)
    assert (len(res.pop), algorithm.evaluator.n_eval) == (SIZE, 7 * SIZE)
    assert np.allclose(res.F, copy.deepcopy(after).evaluate(res.X, return_values_of=["F"]))
    assert res.G.shape[1] == after.n_ieq_constr
