"""The flight, as published and with inertia."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import Disc, points, proposer, started

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._optimiser.moves.flight import Flight
from pymoo_dualpso._optimiser.moves.inertia import InertialFlight
from pymoo_dualpso.operators import LeaderSelection


class First(LeaderSelection):
    def do(self, F, feasible, *, members, orbit, **kwargs):
        self.orbit, self.leader = orbit, members.U[0]
        return np.zeros(len(F), dtype=int)


def context_of(make, **options):
    return proposer(started(make(20, leader_selection=First(), **options), Disc(n_var=5))).context


def test_the_papers_flight_is_equations_2_and_3():
    context = context_of(DualityMOPSO.paper, w=0.3, c1=1.5, c2=0.5)
    swarm, state = context.swarms.particles, context.rng.bit_generator.state
    new = Flight().propose(context, np.arange(20), np.zeros(20, dtype=bool))
    context.rng.bit_generator.state = state
    r1, r2 = context.rng.random((2, 20, 1))
    x, leader = swarm.position.U, context.settings.leader_selection.leader
    assert swarm.velocity.any()
    assert new == pytest.approx(x + 0.3 * swarm.velocity + 1.5 * r1 * (swarm.best.U - x) + 0.5 * r2 * (leader - x))


def test_the_papers_orbits_span_the_known_space_and_not_just_the_front():
    context = context_of(DualityMOPSO.paper, gravity=0.2)
    context.swarms.particles.position.F[:2] = [[-5, 0], [95, 1000]]
    context.swarms.infeasible_repository = points([[0, -1000]], [[1]], np.zeros((1, 5)))
    Flight().propose(context, np.arange(20), np.zeros(20, dtype=bool))
    assert context.settings.leader_selection.orbit == pytest.approx([20, 400])


def test_with_inertia_it_goes_on_the_parents_drift_and_is_pulled_along_the_front():
    context = context_of(DualityMOPSO)
    now = np.column_stack([np.linspace(0, 1, 20), np.full((20, 4), 0.5)])
    context.parents.U[:20] = context.parents.main.U[:] = now
    way = np.array([0, 0.01, -0.02, 0, 0])
    flight = InertialFlight(trail=[(now - way, now[:0]), (now, now[:0])])
    new = flight.propose(context, np.arange(200) % 20, np.zeros(200, dtype=bool))
    strides = (new[:, 1] - 0.5) / way[1]
    assert new[:, 1:] == pytest.approx(0.5 + strides[:, None] * way[1:])
    assert (strides.min(), strides.max()) == pytest.approx((0.5, 4), rel=0.1)
    assert 0.5 < np.mean(np.abs(new[:, :1] - now[:, 0]).min(axis=1) > 1e-9) < 0.8


@pytest.mark.parametrize(("is_stalled", "share"), [(False, 0), (True, 0.3)])
def test_after_a_stall_some_flights_set_out_from_their_leaders(is_stalled, share):
    context = replace(context_of(DualityMOPSO, w=0), is_stalled=is_stalled)
    context.parents.U = context.parents.U + 0.001
    new = InertialFlight(trail=[(context.parents.U, context.parents.U)] * 2).propose(
        context, np.arange(400) % 20, np.zeros(400, dtype=bool)
    )
    assert (new == context.settings.leader_selection.leader).all(axis=1).mean() == pytest.approx(share, abs=0.07)
