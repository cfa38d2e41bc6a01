"""Who makes which move."""

from operator import attrgetter

import numpy as np
import pytest
from helpers import proposer, started

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._optimiser.moves import MOVES
from pymoo_dualpso._optimiser.moves.move import ChoiceMove
from pymoo_dualpso._optimiser.search.origins import N_MOVE_NUMBERS
from pymoo_dualpso._optimiser.search.proposer import USES_SLOPES, by_number
from pymoo_dualpso._optimiser.search.shares import COARSE, FINE, Success

NUMBERS = np.arange(N_MOVE_NUMBERS)
WEIGHTS = {FINE: "weight", COARSE: "coarse_weight"}
FINE_MOVES = [number for number, move in MOVES.items() if not issubclass(move, ChoiceMove)]


def record(credit):
    """A hundred tries of each move in each swarm, with the given credit."""
    return Success(np.broadcast_to(credit, (2, len(NUMBERS))).astype(float), np.full((2, len(NUMBERS)), 100.0))


def drawn(success, usable=True, policy=FINE):
    moves, rng = {number: kind() for number, kind in MOVES.items()}, np.random.default_rng(0)
    weight, scout = usable * by_number(moves, attrgetter(WEIGHTS[policy])), np.zeros(50, dtype=bool)
    draws = [policy.draw_moves(success, weight, USES_SLOPES, scout, rng) for _ in range(200)]
    return np.bincount(np.concatenate(draws), minlength=len(NUMBERS)) / 10_000


@pytest.mark.parametrize(("policy", "moves"), [(FINE, FINE_MOVES), (COARSE, list(MOVES))], ids=["fine", "coarse"])
def test_success_earns_a_move_more_evaluations_and_the_others_keep_some(policy, moves):
    for winner in moves:
        shares = drawn(record(50 * (NUMBERS == winner)), policy=policy)
        assert shares[winner] > 0.45
        assert np.flatnonzero(shares).tolist() == moves


def test_an_unusable_move_is_never_drawn():
    assert drawn(record(50), NUMBERS != 1)[1] == 0


@pytest.mark.parametrize(("main", "scouts", "share"), [(30, 20, 0.4), (50, 0, 0.2), (0, 50, 0.5)])
def test_the_scouts_share_follows_their_success(main, scouts, share):
    assert FINE.scout_share(record([[main], [scouts]])) == pytest.approx(share, abs=1e-3)


def test_the_record_fades():
    success = record(10)
    success.record(np.array([True, False]), np.array([1, 2]), np.array([1, 0.2]), n_repeats=1, size=2)
    assert success.repeats == 1
    assert success.credit[:, :3] == pytest.approx(np.array([[9, 9, 9.2], [9, 10, 9]]))
    assert success.tries[:, :3] == pytest.approx(np.array([[90, 90, 91], [90, 91, 90]]))


@pytest.mark.parametrize(("scouts_credit", "n_scouts"), [(0, 8), (50, 20)])
def test_the_last_particles_scout(scouts_credit, n_scouts):
    maker = proposer(started(DualityMOPSO(40)))
    maker.success = record([[10], [scouts_credit]])
    assert maker.assign(np.arange(40)).scout.tolist() == [False] * (40 - n_scouts) + [True] * n_scouts
