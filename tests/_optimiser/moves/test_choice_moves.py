"""The moves for variables that stand for choices, and when a search makes them."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import Disc, proposer, started

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso._commands.benchmarks.decoded_problems import FaultTests, PaintShop, Pipes
from pymoo_dualpso._optimiser.moves.exchange import Exchange
from pymoo_dualpso._optimiser.moves.redraw import Redraw
from pymoo_dualpso._optimiser.moves.reset import Reset

N = 1000
PARENT = np.random.default_rng(0).uniform(0.1, 0.9, 40)


def children(move, *parents):
    rng = np.random.default_rng(1)
    group = SimpleNamespace(
        U=np.array(parents), sparse_or_strong=lambda scout: rng.integers(len(parents), size=len(scout))
    )
    return move().propose(SimpleNamespace(parents=group, rng=rng), np.arange(N), np.zeros(N, dtype=bool))


def test_a_reset_gives_a_few_or_many_variables_one_value():
    U = children(Reset, PARENT)
    values = [set(child[child != PARENT]) for child in U]
    assert max(map(len, values)) == 1
    assert {0, 1} < set.union(*values) <= {0, 1, *PARENT}
    few, many = np.quantile((U != PARENT).sum(axis=1), [0.1, 0.9])
    assert few == 1
    assert many > 12


def test_a_redraw_copies_both_parents_exactly_but_for_a_variable_or_two():
    U = children(Redraw, np.full(40, 0.2), np.full(40, 0.4))
    new = ~np.isin(U, [0.2, 0.4])
    assert new.sum(axis=1).min() == 1
    assert new.sum(axis=1).mean() < 1.5
    assert np.mean((U == 0.2).any(axis=1) & (U == 0.4).any(axis=1)) == pytest.approx(0.45, abs=0.05)
    assert np.mean(U[new] == 1) == pytest.approx(0.3, abs=0.05)


def test_an_exchange_swaps_two_values_that_differ():
    parent = 1.0 * (np.arange(40) < 3)
    U = children(Exchange, parent)
    assert ((U != parent).sum(axis=1) == 2).all()
    assert (U.sum(axis=1) == 3).all()


def fails_in_a_third(x, out):
    out["F"] = np.where(x[:, 2:] < 0.3, 1e20, out["F"])


@pytest.mark.parametrize(
    ("problem", "is_coarse"),
    [
        (Disc(), False),
        (Disc(fails_in_a_third), False),
        (Disc(n_var=100), True),
        (Disc(vtype=int, xu=50), True),
        (FaultTests(), True),
        (Pipes(), True),
        (PaintShop(), True),
    ],
    ids=["smooth", "placeholders", "many variables", "integers", "threshold", "int", "argsort"],
)
def test_only_a_search_on_steps_or_in_many_variables_makes_these_moves(problem, is_coarse):
    algorithm = started(DualityMOPSO(40), problem, n_gen=30)
    assert proposer(algorithm).context.is_coarse == is_coarse
    assert algorithm._dualpso_run.search.success.tries[:, 9:13].any() == is_coarse
