import numpy as np
import pytest

from pymoo_dualpso._optimiser.surrogates.failures import log_chance_to_succeed

KNOWN = np.linspace(0, 1, 11)[:, None]


def test_a_position_inside_a_region_of_failures_is_feared():
    rejected = np.array([1, 1, 1, 1, np.nan, -1, -1, -1, -1, -1, -1])
    chance = np.exp(log_chance_to_succeed(np.array([[0.15], [0.45]]), KNOWN, rejected))
    assert chance == pytest.approx([(0.05 / 0.35) ** 2, 1])


@pytest.mark.parametrize("failed", [[], [3], [1, 4, 8], range(11)])
def test_failures_that_form_no_region_say_nothing(failed):
    rejected = np.where(np.isin(np.arange(11), failed), 1, -1)
    assert not log_chance_to_succeed(KNOWN + 0.01, KNOWN, rejected).any()
