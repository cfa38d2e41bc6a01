"""A journal that follows a changed question."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from campaigns import in_a_thread, table
from discrete import Strut
from helpers import Disc
from pymoo.core.variable import Choice, Real
from vessels import FORMULAS, simulate_tank, tank

from pymoo_dualpso import DualityMOPSO, LogReal, Ordered, explain

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


def run(problem, journal, n_eval=40, **options):
    return in_a_thread(problem, journal, n_eval, DualityMOPSO(20, feasible_capacity=99), **options)


@pytest.mark.parametrize(
    ("changes", "said", "holds"),
    [
        (
            {"limits": {"stress": (None, 150), "slenderness": (1, 8)}},
            "limit on 'stress'",
            lambda m: m.get("stress") <= 150,
        ),
        ({"limits": {"cost": (2, 4)}}, "limit on 'cost'", lambda m: 2 <= m.get("cost") <= 4),
        ({"minimize": ["cost", "stress"]}, "minimize", lambda m: m.F[1] == m.get("stress")),
        ({"variables": {"radius": Real(bounds=(0.2, 1))}}, "'radius' has the bounds", lambda m: m.X["radius"] <= 1),
        ({"variables": {"radius": LogReal(bounds=(0.1, 9))}}, "'radius' has the kind", lambda m: m.X["radius"] <= 2),
        ({"variables": {"shell": Choice(options=["glass", "steel"])}}, "options", lambda m: m.X["shell"] == "steel"),
        ({"variables": {"wall": Ordered(options=[0.02, 0.01, 0.002])}}, "options", lambda m: m.X["wall"] != 0.005),
        ({"formulas": FORMULAS | {"mass": lambda x: x["radius"]}}, "formula 'mass'", lambda m: m.F[0] == m.X["radius"]),
    ],
)
def test_a_changed_question_is_followed_and_changing_back_restores_the_front(changes, said, holds, journal, capsys):
    first = run(tank(), journal)
    before = journal.read_bytes()
    with pytest.raises(ValueError, match=f"{said}.*amend=True"):
        run(tank(**changes), journal)
    assert journal.read_bytes() == before

    res = run(problem := tank(**changes), journal, amend=True)
    assert said in capsys.readouterr().err
    assert all(map(holds, res.opt))
    assert (problem.calls, explain(res).n_eval, explain(res).n_failed) == ([], 40, 0)
    assert set(res.F[:, 0]) <= set(table(journal).f1)
    assert sorted(run(tank(), journal, amend=True).F.tolist()) == sorted(first.F.tolist())


def test_designs_without_a_new_output_are_learnt_from_and_stay_off_the_front(journal):
    in_a_thread(tank(), journal, 16, DualityMOPSO.expensive())
    problem = tank(lambda x: simulate_tank(x) | {"sway": x["height"]}, limits={"sway": (None, 5), "stress": (0, 400)})
    res = in_a_thread(problem, journal, 24, DualityMOPSO.expensive(), amend=True)
    training = res.algorithm._dualpso_run.planner.models.training
    assert all(x in problem.calls for x in res.X)
    assert (len(problem.calls), explain(res).n_failed) == (8, 0)
    assert (np.isfinite(training.Y[:, 1]).sum(), set(training.Y[:, -1])) == (24, {-1})


def test_variables_in_another_order(journal):
    first = run(tank(), journal)
    problem = tank()
    problem.vars = dict(reversed(problem.vars.items()))
    assert sorted(run(problem, journal, amend=True).F.tolist()) == sorted(first.F.tolist())
    assert set(table(journal).x1) == {"steel", "resin"}


def test_a_plain_problems_bounds(journal):
    run(Disc(), journal)
    res = run(problem := Disc(xl=np.array([0, 0, 0.3]), xu=np.array([2, 1, 1])), journal, 60, amend=True)
    assert len(problem.seen) == 20
    assert res.X[:, 2].min() >= 0.3


def test_a_journal_of_format_1_is_amended_and_keeps_every_row(tmp_path):
    journal = Path(shutil.copy(Path(__file__).parents[2] / "data" / "journal-1.sqlite", tmp_path))
    before, problem = table(journal), Strut()
    problem.vars["material"] = Choice(options=["titanium", "steel"])
    res = run(problem, journal, 30, amend=True)
    assert table(journal)[:20][before.columns].equals(before)
    assert table(journal).number.tolist() == list(range(1, 31))
    assert {x["material"] for x in res.X} <= {"titanium", "steel"}


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (tank(), tank(variables={"depth": Real(bounds=(0, 1))}), "n_var is 4 there and 5 here"),
        (Disc(), Disc(n_obj=3), "n_obj"),
    ],
)
def test_what_cannot_be_followed_is_refused_all_the_same(first, second, cause, journal):
    run(first, journal, 5)
    with pytest.raises(ValueError, match=f"{cause}.*Choose another file"):
        run(second, journal, amend=True)
