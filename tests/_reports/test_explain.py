"""The report on the constraints."""

import numpy as np
import pytest
from helpers import Disc, impossible, run, started
from pymoo.algorithms.moo.nsga2 import NSGA2

from pymoo_dualpso import DualityMOPSO, explain


def test_explain_a_problem_without_a_solution(ours):
    algorithm = started(ours(20), problem := Disc(impossible, n_ieq_constr=3), 10)
    report, first = explain(algorithm), np.array(problem.seen)[:, 0]
    assert (report.n_eval, report.n_feasible, report.n_failed) == (200, 0, 0)
    assert [c.met for c in report.constraints] == [(first <= 0.3).mean(), (first >= 0.7).mean(), 1]
    assert report.conflicts == (("G[0]", "G[1]"),)
    assert report.nearest_misses.get("CV") == pytest.approx(np.full((5, 1), 0.4))
    assert all(word in str(report) for word in ("Never met together", "Nearest misses", "always"))
    assert "<td>g3 (G[2])</td>" in report._repr_html_()
    assert len(problem.seen) == 200


def test_explain_tells_binding_constraints_from_slack_ones():
    def slack(x, out):
        out["G"] = np.column_stack([out["G"], x[:, 2] - 0.8])

    active, idle = explain(run(Disc(slack, n_ieq_constr=2), DualityMOPSO(30), 60)).constraints
    assert active.binding > 0.5
    assert idle.binding == 0


def test_explain_stays_short_for_many_constraints():
    problem = Disc(lambda x, out: out.update(G=x[:, :1] + np.linspace(-1, 0.5, 300)), n_ieq_constr=300)
    report = explain(started(DualityMOPSO(20), problem))
    assert len(str(report).splitlines()) < 40
    assert str(report).splitlines()[-6].split()[0] == "g300"  # The nearest misses show the limits that they miss most.
    assert report.constraints[-1].least_violation == pytest.approx(0.5 + min(x[0] for x in problem.seen))


def test_explain_refuses_what_is_not_a_run_of_ours():
    with pytest.raises(TypeError, match="got NSGA2"):
        explain(run(Disc(), NSGA2(10), 1))
    with pytest.raises(ValueError, match="has not run yet"):
        explain(DualityMOPSO())


def two_constraints(**names):
    return Disc(lambda x, out: out.update(G=np.column_stack([out["G"], x[:, 2] - 0.8])), n_ieq_constr=2, **names)


@pytest.mark.parametrize(("algorithm", "n_gen"), [(DualityMOPSO(30), 40), (DualityMOPSO.expensive(), 8)])
def test_after_a_success_it_shows_the_front_and_what_binds_by_name(algorithm, n_gen):
    problem = two_constraints(objective_names=["mass", "cost"], constraint_names=["stress", "<b>size"])
    res = run(problem, algorithm, n_gen)
    report = explain(res)
    assert report.objectives[1] == ("cost", res.F[:, 1].min(), res.F[:, 1].max())
    assert [line.split()[0] for line in str(report).splitlines() if line.startswith("  ")][-1] == "stress"
    assert str(report).endswith("With room to spare: <b>size.")
    assert "<b>size" not in report._repr_html_()
    assert "Nearest misses" not in str(report)


def test_names_may_be_attributes_and_reach_the_warning():
    problem = Disc(impossible, n_ieq_constr=3)
    problem.constraint_names = ("thin", "thick", "any")
    with pytest.warns(UserWarning, match="Never met together: thin and thick"):
        run(problem, DualityMOPSO(20))


def test_one_of_a_thing_has_no_plural():
    lines = str(explain(run(Disc(n_ieq_constr=0), DualityMOPSO(1), 1))).splitlines()
    assert lines[:3] == ["1 evaluation: 1 feasible, 0 failed.", "", "1 point on the front"]
