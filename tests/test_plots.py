"""The plots."""

import matplotlib.pyplot as plt
import pytest
from helpers import Disc, run
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO
from pymoo_dualpso.plots import plot_front, plot_progress


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_plot_front_shows_the_four_populations(ours):
    res, ax = run(Disc(), ours(30), 3), plt.subplots()[1]
    assert plot_front(res, ax) is ax
    a = res.algorithm
    pops = a.infeasible_repository, a.infeasible_swarm, a.feasible_swarm, a.feasible_repository
    assert [drawn.get_offsets().tolist() for drawn in ax.collections] == [pop.get("F").tolist() for pop in pops]


def test_plot_front_with_other_numbers_of_objectives():
    assert plot_front(run(get_problem("g1"), DualityMOPSO(20), 20)).get_ylabel() == "constraint violation"
    res = run(get_problem("dtlz2"), DualityMOPSO(20), 2)
    assert plot_front(res, objectives=(2, 0)).get_xlabel() == "f3"
    with pytest.raises(ValueError, match="below n_obj=3"):
        plot_front(res, objectives=(0, 3))


@pytest.mark.parametrize("n_gen", [1, 8])
def test_plot_progress_needs_no_history(ours, n_gen):
    sizes = []
    res = run(Disc(), ours(30), n_gen, callback=lambda a: sizes.append((len(a.feasible_swarm), a.n_migrations)))
    top, bottom = plot_progress(res)
    assert list(zip(top.lines[0].get_ydata(), top.lines[2].get_ydata(), strict=True)) == sizes
    assert "flight" in bottom.get_legend_handles_labels()[1]
