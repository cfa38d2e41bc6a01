"""Leaders and repositories: the paper's rules worked out by hand, and naive versions."""

import numpy as np
import pytest
from helpers import naive_front, points, rows, seeds, sizes, tables
from hypothesis import given

from pymoo_dualpso._base.geometry.points import join
from pymoo_dualpso._base.geometry.truncation import crowding
from pymoo_dualpso.operators import CrowdingUpdate, GravityLeaders, HypervolumeUpdate, ScoutUpdate, ViolationUpdate

# Both ranges are 10. The inner members' crowding distances are 0.3 + 0.4, 0.5 + 0.6 and 0.7 + 0.6.
R_F = points([[0, 10], [2, 8], [3, 6], [7, 2], [10, 0]])
# In violation space, members 0 and 3 are the extremes, and 2 is the most isolated of the others.
R_I = points([[50, 50]] * 4, V=[[0, 9], [1, 8], [2, 7], [9, 0]])


def leaders(f, *, feasible, front=R_F, others=R_I, leader_prob=0.5, orbit=1):
    """Every leader that 200 particles at `f` get. An orbit's radius is sqrt(n_obj)."""
    chosen = GravityLeaders().do(
        np.tile(np.array(f, dtype=float), (200, 1)),
        np.full(200, feasible),
        members=join(points(front.F, np.zeros((len(front), 2))), others),
        crowding=np.concatenate([crowding(front.F), ViolationUpdate().crowding(others)]),
        orbit=np.full(len(f), orbit),
        leader_prob=leader_prob,
        random_state=np.random.default_rng(0),
    )
    return set(chosen.tolist())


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


def test_the_least_crowding_distance_leaves_r_f():
    assert CrowdingUpdate().do(R_F, 3, front=R_F, random_state=None).tolist() == [0, 2, 4]


def test_a_member_of_r_f_is_not_its_own_leader():
    """With orbits of 2, the radius is 2.83. Members 1 and 2 are 2.24 apart, and 0 and 1 are 2.83."""
    assert leaders(R_F.F[2], feasible=True, leader_prob=1, orbit=2) == {1}
    assert leaders(R_F.F[0], feasible=True, leader_prob=1, orbit=2.1) == {1}
    assert leaders(R_F.F[1], feasible=True, leader_prob=1) == {3}


@pytest.mark.parametrize("update", [CrowdingUpdate(), ViolationUpdate()])
def test_crowded_members_leave_one_by_one(update):
    """The inner gaps are 4, 2.1, 2.9 and 5.9. Once 4 has left they are 4.1, 4.9 and 5.9, so 2 leaves and not 4.1."""
    x = np.array([0, 2, 4, 4.1, 6.9, 10])
    members = points(np.column_stack([x, 10 - x]), np.column_stack([x, 10 - x]))
    assert x[update.do(members, 4, front=R_F, random_state=None)].tolist() == [0, 4.1, 6.9, 10]


@given(seeds, sizes, sizes)
def test_leaving_together_gives_what_leaving_one_by_one_does(seed, capacity, n_obj):
    F, kept = np.random.default_rng(seed).random((30, 1 + n_obj % 3)), np.arange(30)
    while len(kept) > capacity:
        kept = np.delete(kept, crowding(F[kept]).argmin())
    assert CrowdingUpdate().do(points(F), capacity, front=None, random_state=None).tolist() == kept.tolist()


def test_r_i_is_non_dominated_in_the_violation_vector():
    candidates = points([[0, 0]] * 4, V=[[1, 1], [0, 100], [1, 2], [np.inf, 0]])
    assert ViolationUpdate().do(candidates, 9, front=R_F, random_state=None).tolist() == [0, 1, 3]


def violations(n, seed):
    return np.random.default_rng(seed).choice([0, 0, 0, 1, 2], (n, 2))


@given(tables, sizes)
def test_the_papers_r_i_is_the_front_of_the_violations(V, capacity):
    kept = ViolationUpdate().do(points(np.zeros((len(V), 2)), V), capacity, front=None, random_state=None)
    assert rows(V[kept]) <= naive_front(V)
    assert len(kept) == min(capacity, len(naive_front(V)))


@given(tables, sizes, seeds)
def test_scouts_are_the_points_that_the_front_does_not_dominate(table, capacity, seed):
    front, F = table[:2], table[2:]
    open_ = [i for i, f in enumerate(F) if not any((b <= f).all() and (b < f).any() for b in front)]
    kept = ScoutUpdate().do(points(F, violations(len(F), seed) + 1), capacity, front=points(front), random_state=None)
    assert set(kept) <= set(open_)
    assert len(set(kept)) == len(kept) == min(capacity, len(open_))


@pytest.mark.parametrize(("offset", "expected"), [(0.99, {2}), (1.01, {3})])
def test_an_orbits_radius_is_the_root_of_the_number_of_objectives(offset, expected):
    front, others = points(np.tile(R_F.F, 2)), points(np.tile(R_I.F, 2), R_I.V)
    assert leaders(front.F[2] + offset, feasible=True, front=front, others=others, leader_prob=1) == expected


def test_r_i_keeps_the_boldest_point_and_the_least_violating():
    candidates = points([[0, 0], [1, 1], [1, 1], [1, 1]], V=[[9], [3], [1], [2]])
    assert ScoutUpdate().do(candidates, 2, front=points([[5, 5]]), random_state=None).tolist() == [2, 0]


def test_gravity_distances_are_in_units_of_the_orbit():
    assert leaders([3.4, 6.4], feasible=True, leader_prob=1, orbit=0.5) == {2}
    assert leaders([3.6, 6.6], feasible=True, leader_prob=1, orbit=0.5) == {3}


def test_the_papers_crowding_distance_is_debs_whatever_the_values():
    front = points([[0, 9], [1, 6], [2, 3], [4, 2], [1e9, 1]])
    assert CrowdingUpdate().crowding(front)[1:3] == pytest.approx([6 / 8, 4 / 8])
    assert HypervolumeUpdate().crowding(front)[1:3] == pytest.approx([6 / 8 + 2 / 4, 4 / 8 + 3 / 4])


def test_r_i_keeps_a_foothold_in_a_region_that_the_front_does_not_cover():
    """The crowd by the front's edge violates less, and the crowd beside the foothold is better in the objectives."""
    edge = [[1 - k * 1e-5, 9 - 1e-4 + k * 1e-6] for k in range(30)]
    beside = [[8 - 0.001 * k, 0.5 + 0.001 * k] for k in range(30)]
    candidates = points([*edge, *beside, [8.1, 0.53]], V=[[1e-6]] * 30 + [[5]] * 30 + [[0.1]])
    assert 60 in ScoutUpdate().do(candidates, 8, front=points([[0, 10], [1, 9]]), random_state=None)
