"""moocore misranks infinite values with three objectives, so none may reach it, whether directly or through pymoo."""

import moocore
import numpy as np
import pytest
from helpers import Disc, run
from pymoo.util.nds import non_dominated_sorting

from pymoo_dualpso import DualityMOPSO, explain
from pymoo_dualpso.study import Woldesenbet

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")


@pytest.fixture
def sent(monkeypatch):
    """The tables that moocore has got."""

    def watched(function):
        return lambda F, **options: tables.append(np.array(F)) or function(F, **options)

    tables = []
    for name in ("pareto_rank", "hv_contributions", "hypervolume"):
        monkeypatch.setattr(moocore, name, watched(getattr(moocore, name)))
    monkeypatch.setattr(non_dominated_sorting, "pareto_rank", moocore.pareto_rank, raising=False)
    return tables


def infinite_above(limit, infinity):
    def change(x, out):
        out["F"] = np.column_stack([out["F"], np.where(x[:, 2] > limit, infinity, 2 - x[:, 0] - x[:, 1])])

    return Disc(change, n_obj=3)


@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
@pytest.mark.parametrize("make", [DualityMOPSO, DualityMOPSO.paper, DualityMOPSO.expensive, Woldesenbet])
def test_in_a_run_and_its_report(make, infinity, sent):
    res = run(infinite_above(0.5, infinity), algorithm := make(20), 3)
    if isinstance(algorithm, DualityMOPSO):
        assert explain(res).n_failed > 0
    assert np.isfinite(res.F).all()
    assert np.isfinite(np.concatenate([table.ravel() for table in sent])).all()


@pytest.mark.parametrize("make", [DualityMOPSO, Woldesenbet])
def test_in_a_run_without_any_finite_result(make, sent):
    assert len(run(infinite_above(-1, np.inf), make(20), 3, return_least_infeasible=True).opt) == 1
    assert all(np.isfinite(table).all() for table in sent)
