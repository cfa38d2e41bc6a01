"""Guides, mutation, near misses, and the list of moves."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import CUBE, Disc, points, proposer, run, started

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._base.geometry.dominance import strength
from pymoo_dualpso._optimiser.moves import MOVES
from pymoo_dualpso._optimiser.moves.approach import Approach
from pymoo_dualpso._optimiser.moves.covariance import Covariance, Gaussian
from pymoo_dualpso._optimiser.moves.escape import Escape, Probe
from pymoo_dualpso._optimiser.moves.move import DirectMove
from pymoo_dualpso._optimiser.moves.recombination import mutate, recombine
from pymoo_dualpso._optimiser.moves.wide_step import WideStep
from pymoo_dualpso._optimiser.search.proposer import USES_SLOPES
from pymoo_dualpso._optimiser.search.stall import Stall
from pymoo_dualpso._optimiser.slopes.near_misses import IDLE, PROMISING, NearMisses
from pymoo_dualpso._optimiser.swarms.survivors import Survivors


def test_a_new_move_needs_only_its_class_and_a_line(monkeypatch):
    class Centre(DirectMove):
        name, weight = "centre", 5

        def is_usable(self, context):
            return True

        def propose(self, context, particle, scout):
            return np.column_stack([context.rng.random((len(particle), 2)), np.full(len(particle), 0.5)])

    monkeypatch.setattr("pymoo_dualpso._optimiser.search.search.MOVES", MOVES | {15: Centre})
    res = run(problem := Disc(), DualityMOPSO(30), 40)
    assert sum(x[2] == 0.5 for x in problem.seen) > 50
    assert np.median(np.linalg.norm(res.F, axis=1)) < 0.72


def test_guides_come_from_a_particles_own_repository_and_favour_the_best():
    parents = proposer(started(DualityMOPSO(100), n_gen=1)).context.parents
    scout = np.arange(2000) % 2 == 1
    for chosen in (parents.sparse(scout), parents.strong(scout), *parents.random(scout, 2)):
        assert np.array_equal(chosen >= len(parents.main), scout)
    assert parents.sparse(scout)[~scout].mean() < 0.4 * len(parents.main)
    dominated = strength(parents.main.F) * parents.main.feasible
    assert dominated[parents.strong(scout)[~scout]].mean() > 1.5 * dominated.mean()


def test_mutation_changes_one_variable_and_leaves_a_bound_inward():
    U = np.tile([0, 0.5, 1], (300, 1))
    mutants = mutate(U, np.arange(300) % 2, CUBE, np.random.default_rng(0))
    assert (mutants != U).sum(axis=1).tolist() == [0, 1] * 150
    assert 0 <= mutants.min() <= mutants.max() <= 1


def test_only_copies_ahead_of_the_front_are_projected_and_only_progress_goes_on():
    near_misses, front = NearMisses.idle(5, 1), np.array([[1.0, 2], [2, 1]])
    near_misses.goal[:] = 2
    copies = points([[0, 0]] * 4 + [[3, 3]], V=[[0], [1], [1], [3], [1]])
    near_misses.note(np.arange(5), np.full(5, 4), np.arange(5) != 1, copies, front)
    assert near_misses.status.tolist() == [IDLE, PROMISING, 4, PROMISING, IDLE]


def test_recombination_keeps_half_of_the_first_parent_and_takes_a_quarter_from_near_the_second():
    child = recombine(np.zeros((500, 40)), np.ones((500, 40)), np.random.default_rng(0))
    assert (child > 0.5).mean() == pytest.approx(0.25, abs=0.02)
    assert np.isin(child, [0, 1]).all(axis=1).mean() == pytest.approx(0.7, abs=0.06)
    assert np.quantile(np.abs(child - (child > 0.5)), 0.99) < 0.1


def test_recombination_spreads_as_its_distribution_index_says():
    a, b = np.zeros((100_000, 1)), np.ones((100_000, 1))
    spread = np.abs(2 * recombine(a, b, np.random.default_rng(0)) - 1)
    assert (spread[spread != 1] < 0.9).mean() == pytest.approx(0.9**16 / 2, rel=0.05)


def test_a_wide_step_adds_half_or_all_of_a_difference_and_redraws_few_variables():
    n = 2000
    U = np.array([[0.5] * 10, [0.4] * 10, [0.2] * 10])
    parents = SimpleNamespace(
        U=U, strong=lambda _: np.zeros(n, int), random=lambda *_: np.repeat([[1], [2]], n, axis=1)
    )
    swarms = SimpleNamespace(particles=SimpleNamespace(best=SimpleNamespace(U=U)))
    context = SimpleNamespace(parents=parents, swarms=swarms, rng=np.random.default_rng(0))
    moved = WideStep().propose(context, np.full(n, 2), np.zeros(n, bool)).round(9)
    assert (~np.isin(moved, [0.5, 0.6, 0.7])).sum() / n == pytest.approx(0.3, abs=0.05)
    assert (moved == 0.6).mean() == pytest.approx((moved == 0.7).mean(), abs=0.05)


def test_with_many_variables_and_an_equality_few_particles_make_a_local_fit():
    problem = Disc(lambda x, out: out.update(H=x[:, 2] - 0.5), n_var=400, n_eq_constr=1)
    maker = proposer(started(DualityMOPSO(100), problem))
    assert USES_SLOPES[maker.assign(np.arange(100)).move].sum() <= 5


@pytest.mark.parametrize(
    ("shift", "violations", "is_stalled"),
    [(0.01, (0, 0), False), (1e-5, (0, 0), True), (0, (1, 0.9), False), (0, (1, 0.999), True), (0, (1, 0), False)],
)
def test_a_stall_is_a_front_or_a_least_violation_that_has_hardly_moved(shift, violations, is_stalled):
    stall = Stall()
    for look, violation in enumerate(violations):
        members = points(np.eye(2) - look * shift, [[violation]] * 2)
        stall.observe(
            SimpleNamespace(survivors=Survivors(members, 2 * (violation == 0), None, None), n_points=100 + 100 * look),
            10,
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
    assert ((U[:, None] != context.parents.U).sum(axis=2).min(axis=1) == 1).all()
    assert np.mean(~np.isin(U[:, 2], context.parents.U[:, 2])) > 0.6


@pytest.mark.parametrize(("grade", "has_slopes"), [(np.positive, True), (lambda G: 1.0 * (G > 0), False)])
def test_constraints_that_say_only_pass_or_fail_have_no_slopes(grade, has_slopes):
    problem = Disc(lambda x, out: out.update(G=grade(out["G"])))
    assert proposer(started(DualityMOPSO(20), problem)).context.has_slopes == has_slopes


def test_violations_that_relatives_have_inherited_do_not_look_like_pass_or_fail():
    swarms = started(DualityMOPSO(20))._dualpso_run.search.swarms
    swarms.infeasible_repository = points(np.zeros((20, 2)), V=[[swarms.typical[0] / 7]] * 20)
    assert not swarms.is_pass_or_fail


def test_after_its_jump_a_probe_finds_the_bottom_of_the_basin():
    def height(x):
        return 3 * (x - 0.4) - np.cos(20 * np.pi * x) + 1

    probe = Probe(np.array([0.4]), 0, np.zeros(1), target=0.53)
    while (verdict := probe.take(probe.target, height(probe.target))) == "goes on":
        pass
    assert (verdict, probe.target, len(probe.tried)) == (
        "bottom",
        pytest.approx(0.5, abs=0.002),
        pytest.approx(5, abs=2),
    )


@pytest.mark.parametrize("bottom", [0.4, 0.6], ids=["back where it began", "no ridge on the way"])
def test_a_probe_in_one_basin_finds_no_other(bottom):
    probe = Probe(np.array([0.4]), 0, np.zeros(1), target=0.53)
    while (verdict := probe.take(probe.target, (probe.target - bottom) ** 2 - (0.4 - bottom) ** 2)) == "goes on":
        pass
    assert verdict == "lost"


def test_escape_goes_downhill_remembers_the_distance_and_gets_credit():
    """The basins of the last variable lie 0.1 apart, and each is lower than the one above it."""
    context, escape, one = proposer(started(DualityMOPSO(20))).context, Escape(), np.zeros(1, dtype=int)

    def objectives(x):
        return np.full(2, x - np.cos(20 * np.pi * x))

    escape.waiting = [Probe(np.array([0.5, 0.5, 0.4]), 2, np.append(0, objectives(0.4)), target=0.28)]
    while escape.waiting:
        U = escape.propose(context, one, one > 0)
        escape.learn(one, points([objectives(U[0, 2])], U=U), one == 0, context.swarms, context.settings)
    assert escape.distances == pytest.approx([0.1], abs=0.003)
    assert (escape.is_usable(context), escape.weight_now(context)) == (True, 10)
    escape.propose(context, np.arange(200), np.zeros(200, dtype=bool))
    assert (
        0.35
        < np.mean([abs(probe.jump) == pytest.approx(escape.distances[0]) for probe in escape.pending.values()])
        < 0.7
    )


def test_escape_is_tried_early_without_a_stall():
    context = proposer(started(DualityMOPSO(20))).context
    context.swarms.n_points = 35 * 20
    assert Escape().is_usable(context)


def test_the_gaussian_learns_a_narrow_askew_valley():
    rng, gaussian = np.random.default_rng(0), Gaussian.around(np.ones(5), np.full(5, 0.1))
    stretch = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(1, 1000, 5)
    for _ in range(130):
        U = gaussian.sample(20, rng)
        gaussian.update(U[np.linalg.norm(U @ stretch, axis=1).argsort()])
    assert np.abs(gaussian.mean).max() < 1e-6


def test_the_strategy_runs_once_from_the_best_guide_and_again_only_after_a_stall():
    algorithm = started(DualityMOPSO(40), n_gen=14)
    move = algorithm._dualpso_run.search.moves[8]
    assert (move.name, move.n_runs) == ("covariance", 0)
    while not move.n_runs:
        algorithm.next()
    assert move.gaussian.mean[2] < 0.2
    while move.gaussian is not None:
        algorithm.next()
    context = proposer(algorithm).context
    assert algorithm.n_gen < 100
    assert [move.is_usable(replace(context, is_stalled=stall)) for stall in (False, True)] == [False, True]


@pytest.mark.parametrize(("n_var", "is_usable"), [(20, [True, True]), (21, [False, True])])
def test_with_many_variables_the_strategys_first_run_waits_for_a_stall(n_var, is_usable):
    context = proposer(started(DualityMOPSO(20), Disc(n_var=n_var))).context
    context.swarms.n_points = 100 * 20
    assert [Covariance().is_usable(replace(context, is_stalled=stall)) for stall in (False, True)] == is_usable
