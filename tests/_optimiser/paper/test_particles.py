"""Acceptance, personal bests and migration, worked out by hand."""

import numpy as np
import pytest
from helpers import points

from pymoo_dualpso._optimiser.paper.step1_split import Particles
from pymoo_dualpso._optimiser.paper.step4_acceptance import replaces_best
from pymoo_dualpso._optimiser.swarms.survivors import Survivors
from pymoo_dualpso._optimiser.swarms.swarms import Swarms


def moved(particle, copy, best=None, scout=False, to=0.5):
    """A swarm of one after a flight from 0.2 to 0.5. Points are (f1, f2, violation); the front is (2, 2)."""
    position, best = (points([p[:2]], [p[2:]], [[0.2]]) for p in (particle, best or particle))
    swarm = Particles(position, best, np.zeros((1, 1)))
    swarms = Swarms(swarm, Survivors(points([[2, 2]]), 1, None, None), None, None)
    swarms.move(np.array([0]), points([copy[:2]], [copy[2:]], [[to]]), np.array([scout]), np.random.default_rng(0))
    return swarm, swarms.migrations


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


@pytest.mark.parametrize("copy", [[0, 0, 1], [3, 3, 0]], ids=["infeasible", "dominated"])
def test_a_scout_takes_any_move(copy):
    assert moved([2, 2, 0], copy, scout=True)[0].position.U.item() == 0.5


@pytest.mark.parametrize("bound", [0, 1])
def test_a_particle_loses_its_speed_at_a_bound(bound):
    assert moved([2, 2, 0], [1, 1, 0], to=bound)[0].velocity.item() == 0


@pytest.mark.parametrize(("best", "new", "replaced"), [(0, 1, False), (1, 0, True)])
def test_a_feasible_personal_best_beats_an_infeasible_one(best, new, replaced):
    best, new = (points([[-violation] * 2] * 50, [[violation]] * 50) for violation in (best, new))
    assert set(replaces_best(best, new, np.random.default_rng(0)).tolist()) == {replaced}


@pytest.mark.parametrize("copy", [[0, 0, 1], [3, 3, 0]], ids=["infeasible", "dominated"])
def test_a_particle_stays_where_it_is_but_takes_its_dropped_copys_velocity(copy):
    swarm = moved([2, 2, 0], copy)[0]
    assert (swarm.position.U.item(), swarm.velocity.item()) == pytest.approx((0.2, 0.3))


def test_a_new_particle_is_at_rest():
    swarm = moved([2, 2, 0], [1, 1, 0])[0]
    swarm.add(points([[5, 5]], U=[[0.7]]))
    assert swarm.velocity[1].item() == 0
