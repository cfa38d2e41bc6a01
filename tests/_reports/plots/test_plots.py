"""The plots."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from campaigns import line
from helpers import Disc, impossible, run
from pymoo.problems import get_problem

from pymoo_dualpso import DualityMOPSO, explain, record
from pymoo_dualpso.plots import plot_convergence, plot_front, plot_progress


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


def labels(ax):
    return [label.partition(" (")[0] for label in ax.get_legend_handles_labels()[1]]


def test_a_report_gets_swarms_only_on_request():
    report = explain(res := run(Disc(), DualityMOPSO(10), 10))
    assert labels(plot_front(report)) == labels(plot_front(res, swarms=False)) == ["infeasible", "feasible", "front"]
    assert labels(plot_front(report, swarms=True)) == labels(plot_front(res))
    assert labels(plot_front(res)) == [
        "infeasible repository",
        "infeasible swarm",
        "feasible swarm",
        "feasible repository",
    ]


@pytest.fixture
def recorded(journal):
    rows = [{"t": t / 4, "cost": t, "mass": -t, "$gain$": 10 * t} for t in range(5)] + [{"t": 0.1, "cost": 9}]
    record(line(minimize=["cost", "mass"], maximize="$gain$"), rows, journal=journal)
    return journal


@pytest.mark.parametrize(
    ("highlight", "label", "place"),
    [
        ("balanced", "balanced (evaluation 3)", [20, 2]),
        ("highest $gain$", "highest $gain$ (evaluation 5)", [40, 4]),
        (2, "evaluation 2", [10, 1]),
    ],
)
def test_a_journal_is_drawn_by_names_in_the_users_signs_with_a_design_marked(highlight, label, place, recorded):
    ax = plot_front(str(recorded), objectives=["$gain$", "cost"], highlight=highlight)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$gain$", "cost")
    last = ax.get_legend().get_texts()[-1]
    assert (last.get_text(), last.get_parse_math(), ax.xaxis.label.get_parse_math()) == (label, False, False)
    assert ax.collections[-1].get_offsets().tolist() == [place]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": ["cost", "size"]}, r"names \['cost', 'mass'"),
        ({"objectives": "cost"}, "two or more"),
        ({"highlight": "best"}, "'lowest cost'.*'balanced'"),
        ({"highlight": 99}, "number of one of the report's evaluations"),
        ({"highlight": 6}, "no value for an objective"),
        ({"swarms": True}, "a journal holds evaluations and no swarms"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, message, recorded):
    with pytest.raises(ValueError, match=message):
        plot_front(recorded, **options)
    assert plt.get_fignums() == []


def test_under_noise_the_convergence_follows_the_estimates():
    rng = np.random.default_rng(0)
    problem = Disc(lambda x, out: out.update(F=rng.normal(x[:, :1], 0.1)), n_var=2, n_obj=1, n_ieq_constr=0)
    report = explain(run(problem, DualityMOPSO(10), 3), noisy=True)
    assert plot_convergence(report).lines[0].get_ydata()[-1] == report.front[0]["f1"]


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


def test_the_view_frames_the_front():
    res = run(get_problem("welded_beam"), DualityMOPSO(40), 30)
    ax = plot_front(res)
    for limits, values in zip((ax.get_xlim(), ax.get_ylim()), res.F.T, strict=True):
        assert limits[0] < values.min() < values.max() < limits[1]
        assert np.ptp(values) > 0.75 * np.ptp(limits)


def test_three_objectives_are_drawn_in_3d_unless_the_axes_are_flat():
    res = run(get_problem("dtlz2"), DualityMOPSO(20), 2)
    assert plot_front(res).get_zlabel() == "f3"
    assert plot_front(res, plt.subplots()[1]).get_ylabel() == "f2"


def test_more_objectives_are_parallel_coordinates_with_names_that_stay_text():
    problem = get_problem("dtlz2", n_obj=4)
    problem.objective_names = ["a", r"$\frac{$", "c", "d"]
    res = run(problem, DualityMOPSO(20), 2)
    ax = plot_front(res)
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_xticklabels()] == problem.objective_names
    heights = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert heights == pytest.approx((res.F - res.F.min(axis=0)) / np.ptp(res.F, axis=0))


def test_convergence_shows_the_violation_and_then_the_hypervolume():
    def corner(x, out):
        out["G"] = np.linalg.norm(x - 0.5, axis=1) - 0.03

    least = []
    res = run(Disc(corner), DualityMOPSO(10), 40, callback=lambda a: least.append(a.opt.get("CV").min()))
    volume, violation = (ax.lines[0] for ax in plot_convergence(res).figure.axes)
    assert violation.get_ydata().tolist() == [cv for cv in least if cv > 0]
    assert [*violation.get_xdata(), *volume.get_xdata()] == list(range(10, 410, 10))
    assert volume.get_ydata()[0] < 0.9 < volume.get_ydata()[-1] == 1


def test_convergence_of_a_long_run_and_of_one_objective():
    res = run(get_problem("sphere"), DualityMOPSO(5), 300)
    counts, values = plot_convergence(res).lines[0].get_data()
    assert 30 < len(counts) <= 65
    assert np.diff(counts).max() < 1500 / 20
    assert (counts[-1], values[-1]) == (1500, res.F[0])


@pytest.mark.filterwarnings("ignore:No feasible point")
@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.expensive])
@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
@pytest.mark.parametrize("F", [1, np.nan], ids=["infeasible", "skipped"])
def test_every_plot_copes_without_a_front(make, n_obj, F):
    def change(x, out):
        impossible(x, out)
        out["F"] = np.tile(F * x[:, :1], n_obj)

    res = run(Disc(change, n_obj=n_obj, n_ieq_constr=3), make(8), 2)
    for ax in (plot_front(res), plot_progress(res)[1], convergence := plot_convergence(res)):
        ax.figure.canvas.draw()
    assert convergence.get_ylabel() == "least violation"
