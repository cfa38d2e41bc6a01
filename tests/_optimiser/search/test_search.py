"""What a batch does to a search, on arrays alone."""

import numpy as np
import pytest
from helpers import batch, rows, search_after, settings

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._optimiser.paper.step1_split import violations
from pymoo_dualpso._optimiser.search.history import EvenSample, History
from pymoo_dualpso._optimiser.search.origins import Assignments

START = batch([[0.1], [0.2], [0.3]], [[2, 2], [3, 3], [1, 5]], [[0], [0], [1]])


def tell(search, algorithm, copies, particle, move):
    origins = Assignments(np.array(particle), np.array(move), np.zeros(len(move), dtype=bool)).origins
    search.absorb(copies, origins, settings(algorithm), np.random.default_rng(0))


def test_an_origin_gives_its_assignment_back():
    assignments = Assignments(np.array([0, 999_999]), np.array([15, 0]), np.array([False, True]))
    np.testing.assert_equal(vars(Assignments.of(assignments.origins)), vars(assignments))


@pytest.mark.parametrize(("make", "front"), [(DualityMOPSO.paper, {(2, 2)}), (DualityMOPSO, {(2, 2), (2.5, 2.5)})])
def test_the_paper_offers_only_the_particles_positions_to_r_f(make, front):
    """Particle 0 drops its dominated copy, which only the default keeps, behind the front."""
    search = search_after(START, algorithm := make(3))
    tell(search, algorithm, batch([[0.5]], [[2.5, 2.5]], [[0]]), [0], [0])
    assert rows(search.swarms.survivors.points.F) - {(3, 3), (1, 5)} == front


def test_a_move_earns_by_where_its_point_ends_up():
    search = search_after(START, algorithm := DualityMOPSO(4))
    search.swarms.fill(search.swarms.particles.position, 4)
    copies = batch([[0.4], [0.5], [0.6], [0.7]], [[1, 1], [1.5, 1.5], [0, 0], [9, 9]], [[0], [0], [1], [1]])
    tell(search, algorithm, copies, range(4), range(4))
    assert search.success.credit[0, :4].tolist() == [1, 0.2, 0.1, 0]


def test_a_particle_moves_once_in_a_batch():
    search = search_after(START, algorithm := DualityMOPSO(3))
    tell(search, algorithm, batch([[0.5], [0.6]], [[1, 2], [2, 1]], [[0], [0]]), [1, 1], [0, 0])
    assert search.swarms.particles.position.U[:, 0].tolist() == [0.1, 0.5, 0.3]
    assert rows(search.swarms.survivors.front.F) == {(1, 2), (2, 1)}


def test_the_particles_take_turns():
    search = search_after(START, DualityMOPSO(3))
    assert [search.next_particles(2).tolist() for _ in range(2)] == [[0, 1], [2, 0]]


def test_violations_count_in_units_of_their_typical_size():
    first = batch([[0.1]] * 3, [[0, 0]] * 3, [[1e6, 0], [0, 1e-3], [1e6, 2e-3]])
    assert search_after(first, DualityMOPSO(3)).swarms.particles.position.violation.tolist() == [1, 1, 3]


def test_the_violation_vector_is_equation_10():
    assert violations(np.array([[-1, 2, -3, 0.25]]), 2, 0, 0.5).tolist() == [[0, 2, 2.5, 0]]


def test_a_constraint_that_is_met_does_not_lower_its_typical_violation():
    first = batch([[0.1]] * 3, [[0, 0]] * 3, [[0, 1], [0, 1], [8, 1]])
    assert search_after(first, DualityMOPSO(3)).swarms.typical.tolist() == [8, 1]


def test_a_full_history_keeps_its_sums_over_longer_stretches(monkeypatch):
    monkeypatch.setattr("pymoo_dualpso._optimiser.search.history._MOST_TOTALS", 4)
    history, swarms = History(), search_after(START, DualityMOPSO(3)).swarms
    for swarms.migrations in range(8):
        history.add(swarms, Assignments.of(np.zeros(0, dtype=int)), 3)
    assert history.counts()[:, [0, 3]].tolist() == [[1, 0], [2, 3], [2, 7], [2, 11], [1, 7]]


@pytest.mark.parametrize("step", [1, 3, 20])
def test_an_even_sample_does_not_depend_on_the_size_of_the_batches(step):
    sample = EvenSample()
    for start in range(0, 60, step):
        sample.extend(list(range(start, start + step)), 10)
    assert sample.members == list(range(0, 60, 8))
