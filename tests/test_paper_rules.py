"""The paper's rules on tiny swarms, worked out by hand."""

import numpy as np
import pytest
from helpers import points

from pymoo_dualpso._moves import fly
from pymoo_dualpso._pareto import crowding
from pymoo_dualpso._points import join
from pymoo_dualpso._swarm import Swarm, replaces_best
from pymoo_dualpso.operators import CrowdingUpdate, GravityLeaders, ViolationUpdate

# Both ranges are 10. The inner members' crowding distances are 0.3 + 0.4, 0.5 + 0.6 and 0.7 + 0.6.
R_F = points([[0, 10], [2, 8], [3, 6], [7, 2], [10, 0]])
# In violation space, members 0 and 3 are the extremes, and 2 is the most isolated of the others.
R_I = points([[50, 50]] * 4, V=[[0, 9], [1, 8], [2, 7], [9, 0]])


def leaders(f, *, feasible, front=R_F, others=R_I, leader_prob=0.5):
    """Every leader that 200 particles at `f` get. An orbit's radius is sqrt(2)."""
    chosen = GravityLeaders().do(
        np.tile(np.array(f, dtype=float), (200, 1)),
        np.full(200, feasible),
        members=join(points(front.F, np.zeros((len(front), 2))), others),
        crowding=np.concatenate([crowding(front.F), ViolationUpdate().crowding(others)]),
        orbit=np.ones(2),
        leader_prob=leader_prob,
        random_state=np.random.default_rng(0),
    )
    return set(chosen.tolist())


def test_crowding_distance():
    assert crowding(R_F.F) == pytest.approx([np.inf, 0.7, 1.1, 1.3, np.inf])


@pytest.mark.parametrize(
    ("f", "leader_prob", "expected"),
    [
        pytest.param([0.5, 10.5], 0.5, {0}, id="rule 1: in an extreme's orbit"),
        pytest.param([1, 9], 1, {0}, id="rule 1 wins on the rim of two orbits"),
        pytest.param([3.5, 6.5], 0.5, {2, 3}, id="rule 2: the nearest or the most isolated"),
        pytest.param([3.5, 6.5], 1, {2}, id="rule 2 with probability 1"),
        pytest.param([3.5, 6.5], 0, {3}, id="rule 2 with probability 0"),
        pytest.param([4.01, 7], 1, {3}, id="rule 3: just outside the orbit"),
    ],
)
def test_leader_of_a_feasible_particle(f, leader_prob, expected):
    assert leaders(f, feasible=True, leader_prob=leader_prob) == expected


def test_a_front_of_extremes_alone_leads_with_any_of_them():
    assert leaders([5, 5], feasible=True, front=R_F[np.array([0, 4])]) == {0, 1}


def test_leader_replacement_takes_the_nearest_member_of_the_front():
    assert leaders([2.4, 7.1], feasible=False) == {1}
    assert leaders([9.5, -0.5], feasible=False) == {4}


def test_other_infeasible_particles_follow_extremes_and_the_most_isolated_of_r_i():
    assert leaders([0, 0], feasible=False) == {5, 7, 8}
    assert leaders([0, 0], feasible=False, front=R_F[:0]) == {0, 2, 3}


def test_flight_is_equations_2_and_3():
    r1, r2 = np.random.default_rng(3).random(2)
    x, v, best, leader = (np.array([[value]]) for value in (0.5, 0.1, 0.7, 0.2))
    new = fly(x, v, best, leader, w=0.4, c1=1, c2=2, rng=np.random.default_rng(3))
    assert new.item() == pytest.approx(0.5 + 0.04 + 0.2 * r1 - 0.6 * r2)


def moved(particle, copy, best=None):
    """A swarm of one after a flight from 0.2 to 0.5. Points are (f1, f2, violation); the front is (2, 2)."""
    position, best = (points([p[:2]], [p[2:]], [[0.2]]) for p in (particle, best or particle))
    swarm = Swarm(position, best, np.zeros((1, 1)))
    copies, front, rng = points([copy[:2]], [copy[2:]], [[0.5]]), np.array([[2.0, 2.0]]), np.random.default_rng(0)
    return swarm, swarm.move(np.array([0]), copies, scout=np.array([False]), front=front, rng=rng)


@pytest.mark.parametrize(
    ("particle", "copy", "taken"),
    [
        pytest.param([2, 2, 0], [0, 0, 1], False, id="infeasible copy of a non-dominated particle"),
        pytest.param([3, 3, 0], [0, 0, 1], False, id="infeasible copy of a dominated particle"),
        pytest.param([2, 2, 0], [1, 1, 0], True, id="copy dominates"),
        pytest.param([2, 2, 0], [1, 3, 0], True, id="neither dominates"),
        pytest.param([2, 2, 0], [3, 3, 0], False, id="non-dominated particle dominates its copy"),
        pytest.param([3, 3, 0], [4, 4, 0], True, id="dominated particle dominates its copy"),
        pytest.param([0, 0, 1], [9, 9, 5], True, id="an infeasible particle takes any move"),
    ],
)
def test_acceptance(particle, copy, taken):
    swarm, migrations = moved(particle, copy)
    assert swarm.position.U.item() == (0.5 if taken else 0.2)
    assert migrations == 0


def test_migration_makes_the_new_position_the_personal_best():
    swarm, migrations = moved([0, 0, 1], [9, 9, 0])
    assert migrations == 1
    assert swarm.position.feasible.all()
    assert swarm.best.F.tolist() == [[9, 9]]
    assert swarm.velocity.item() == pytest.approx(0.3)


def test_a_dropped_copy_is_no_personal_best():
    assert moved([2, 2, 0], [3, 3, 0], best=[4, 4, 0])[0].best.F.tolist() == [[4, 4]]


@pytest.mark.parametrize(
    ("best", "new", "outcomes"),
    [
        ([2, 2, 0, 0], [1, 2, 0, 0], {True}),
        ([2, 2, 0, 0], [3, 2, 0, 0], {False}),
        ([2, 2, 0, 0], [1, 3, 0, 0], {True, False}),
        ([0, 0, 2, 2], [9, 9, 1, 2], {True}),
        ([9, 9, 2, 2], [0, 0, 3, 2], {False}),
        pytest.param([0, 0, 2, 2], [0, 0, 0, 100], {True, False}, id="violations are a vector, not a sum"),
    ],
)
def test_personal_best_in_both_spaces(best, new, outcomes):
    best, new = (points([p[:2]] * 50, [p[2:]] * 50) for p in (best, new))
    assert set(replaces_best(best, new, np.random.default_rng(0)).tolist()) == outcomes


def test_the_least_crowding_distance_leaves_r_f():
    assert CrowdingUpdate().do(R_F, 3, front=R_F, random_state=None).tolist() == [0, 3, 4]


def test_r_i_is_non_dominated_in_the_violation_vector():
    candidates = points([[0, 0]] * 4, V=[[1, 1], [0, 100], [1, 2], [np.inf, 0]])
    assert ViolationUpdate().do(candidates, 9, front=R_F, random_state=None).tolist() == [0, 1, 3]
