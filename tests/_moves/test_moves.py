"""Guides, mutation, near misses, and the list of moves."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import CUBE, Disc, points, proposer, run, started

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._geometry.dominance import strength
from pymoo_dualpso._moves import MOVES
from pymoo_dualpso._moves.approach import Approach
from pymoo_dualpso._moves.escape import Escape, Probe
from pymoo_dualpso._moves.move import DirectMove
from pymoo_dualpso._moves.mutation import mutate
from pymoo_dualpso._moves.recombination import recombine
from pymoo_dualpso._moves.stall import Stall
from pymoo_dualpso._moves.trials import IDLE, PROMISING, Trials
from pymoo_dualpso._swarms.pool import Pool


def test_a_new_move_needs_only_its_class_and_a_line(monkeypatch):
    class Centre(DirectMove):
        name, weight = "centre", 5

        def is_usable(self, context):
            return True

        def propose(self, context, particle, scout):
            return np.column_stack([context.rng.random((len(particle), 2)), np.full(len(particle), 0.5)])

    monkeypatch.setattr("pymoo_dualpso._search.search.MOVES", (Centre, *MOVES[::-1]))
    res = run(problem := Disc(), DualityMOPSO(30), 40)
    assert sum(x[2] == 0.5 for x in problem.seen) > 50
    assert np.median(np.linalg.norm(res.F, axis=1)) < 0.72


def test_guides_come_from_a_particles_own_repository_and_favour_the_best():
    guides = proposer(started(DualityMOPSO(100), n_gen=1)).context.guides
    scout = np.arange(2000) % 2 == 1
    for chosen in (guides.sparse(scout), guides.strong(scout), *guides.random(scout, 2)):
        assert np.array_equal(chosen >= len(guides.main), scout)
    assert guides.sparse(scout)[~scout].mean() < 0.4 * len(guides.main)
    dominated = strength(guides.main.F) * guides.main.feasible
    assert dominated[guides.strong(scout)[~scout]].mean() > 1.5 * dominated.mean()


def test_mutation_changes_one_variable_and_leaves_a_bound_inward():
    U = np.tile([0, 0.5, 1], (300, 1))
    mutants = mutate(U, np.arange(300) % 2, CUBE, np.random.default_rng(0))
    assert (mutants != U).sum(axis=1).tolist() == [0, 1] * 150
    assert 0 <= mutants.min() <= mutants.max() <= 1


def test_only_copies_ahead_of_the_front_are_projected_and_only_progress_goes_on():
    trials, front = Trials.idle(5, 1), np.array([[1.0, 2], [2, 1]])
    trials.goal[:] = 2
    copies = points([[0, 0]] * 4 + [[3, 3]], V=[[0], [1], [1], [3], [1]])
    trials.note(np.arange(5), np.full(5, 4), np.arange(5) != 1, copies, front)
    assert trials.status.tolist() == [IDLE, PROMISING, 4, PROMISING, IDLE]


def test_recombination_keeps_half_of_the_first_parent_and_takes_a_quarter_from_near_the_second():
    child = recombine(np.zeros((500, 40)), np.ones((500, 40)), np.random.default_rng(0))
    assert (child > 0.5).mean() == pytest.approx(0.25, abs=0.02)
    assert np.isin(child, [0, 1]).all(axis=1).mean() == pytest.approx(0.7, abs=0.06)
    assert np.quantile(np.abs(child - (child > 0.5)), 0.99) < 0.1


def test_mutation_grows_when_the_guides_are_alike():
    maker = proposer(started(DualityMOPSO(20)))
    apart = maker._mutation_chances()
    maker.context.guides.main.U[:] = 0.5
    assert (maker._mutation_chances() - apart).max() > 0.3


def test_with_many_variables_few_particles_use_a_model():
    maker = proposer(started(DualityMOPSO(100), Disc(n_var=400)))
    assert maker.uses_model[maker.assign(np.arange(100)).move].sum() <= 5


@pytest.mark.parametrize(
    ("shift", "violations", "is_stalled"),
    [(0.01, (0, 0), False), (1e-5, (0, 0), True), (0, (1, 0.9), False), (0, (1, 0.999), True), (0, (1, 0), False)],
)
def test_a_stall_is_a_front_or_a_least_violation_that_has_hardly_moved(shift, violations, is_stalled):
    stall = Stall()
    for look, violation in enumerate(violations):
        members = points(np.eye(2) - look * shift, [[violation]] * 2)
        stall.observe(
            SimpleNamespace(pool=Pool(members, 2 * (violation == 0), None, None), n_points=100 + 100 * look), 10
        )
    assert stall.is_stalled == is_stalled


def test_escape_and_approach_wait_for_a_stall():
    context = proposer(started(DualityMOPSO(20))).context
    for move in (Escape(), Approach()):
        assert not move.is_usable(context)
        assert move.is_usable(replace(context, is_stalled=True))


def test_an_escape_changes_one_variable_and_mostly_a_settled_one():
    context = proposer(started(DualityMOPSO(20), n_gen=60)).context
    U = Escape().propose(context, np.zeros(300, dtype=int), np.zeros(300, dtype=bool))
    assert ((U[:, None] != context.guides.U).sum(axis=2).min(axis=1) == 1).all()
    assert np.mean(~np.isin(U[:, 2], context.guides.U[:, 2])) > 0.6


@pytest.mark.parametrize(("grade", "has_slopes"), [(np.positive, True), (lambda G: 1.0 * (G > 0), False)])
def test_constraints_that_say_only_pass_or_fail_have_no_slopes(grade, has_slopes):
    problem = Disc(lambda x, out: out.update(G=grade(out["G"])))
    assert proposer(started(DualityMOPSO(20), problem)).context.has_slopes == has_slopes


def test_after_its_jump_a_probe_finds_the_bottom_of_the_basin():
    probe = Probe(np.array([0.53]), column=0, origin=0.4, step=0.026)
    while probe.goes_on:
        U = probe.next_position()
        probe.take(U, -np.cos(20 * np.pi * U), np.ones(1))
    assert probe.U[0] == pytest.approx(0.5, abs=0.002)
