"""Pickled runs."""

import copy
import gzip
import pickle
import pickletools
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import dill
import matplotlib.pyplot as plt
import numpy as np
import pytest
from discrete import KINDS
from helpers import OLD_PYMOO, Disc, evaluated, needs_new_pymoo, run, started
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination

from pymoo_dualpso import DualityMOPSO, explain
from pymoo_dualpso._optimiser.checkpoints import checkpoint
from pymoo_dualpso._optimiser.checkpoints.upgrades import UPGRADES
from pymoo_dualpso._optimiser.run import ledger
from pymoo_dualpso.plots import plot_convergence, plot_progress


def went_on(algorithm, n_gen=5):
    if OLD_PYMOO and isinstance(algorithm, NSGA2):
        pytest.skip("NSGA2 does not resume bit for bit before 0.6.1.6")
    for _ in range(n_gen):
        algorithm.next()
    return str(algorithm.pop.get("X").tolist())


@pytest.mark.parametrize("n_gen", [0, 1, 6])
@pytest.mark.parametrize("module", [pickle, dill])
def test_a_run_resumes_bit_for_bit(anyone, module, n_gen):
    algorithm = started(anyone(20), get_problem("osy"), n_gen)
    resumed, copied = module.loads(module.dumps(algorithm)), copy.deepcopy(algorithm)
    assert went_on(resumed) == went_on(copied) == went_on(algorithm)


@needs_new_pymoo
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_variable_resumes(kind):
    problem, options = KINDS[kind]
    algorithm = started(DualityMOPSO(20, **options), problem())
    assert went_on(pickle.loads(pickle.dumps(algorithm))) == went_on(algorithm)


@pytest.mark.parametrize("n_gen", [0, 4])
def test_resuming_between_ask_and_tell(anyone, n_gen):
    algorithm = started(anyone(20), get_problem("osy"), n_gen)
    pop = algorithm.ask()
    resumed = pickle.loads(pickle.dumps(algorithm))
    resumed.tell(evaluated(resumed, pop.get("X")))
    algorithm.tell(evaluated(algorithm, pop))
    assert went_on(resumed) == went_on(algorithm)


def test_a_finished_run_is_extended_twice(anyone):
    res = run(Disc(), anyone(20), 4)
    for n_gen in (8, 12):
        algorithm = pickle.loads(pickle.dumps(res.algorithm))
        algorithm.termination = get_termination("n_gen", n_gen)
        res = minimize(algorithm.problem, algorithm, copy_algorithm=False)
    assert np.array_equal(res.X, run(Disc(), anyone(20), 12).X)


def test_a_checkpoint_names_no_private_class_or_module(ours):
    res = run(get_problem("bnh"), ours(20), 80, save_history=True, verbose=True)
    texts = {argument for _, argument, _ in pickletools.genops(pickle.dumps(res)) if isinstance(argument, str)}
    assert {text for text in texts if "pymoo_dualpso" in text} == {"pymoo_dualpso.algorithm", "pymoo_dualpso.output"}


def stored(name):
    return pickle.loads(gzip.decompress((Path(__file__).parents[2] / "data" / name).read_bytes()))


@needs_new_pymoo
def test_a_checkpoint_of_format_2_opens_whole():
    """The file holds the three configurations on TNK, each with a batch that was asked for. Never write it again."""
    for algorithm, front, n_eval, pending in stored("checkpoint-2.pkl.gz"):
        assert algorithm.result().F.tolist() == front
        assert explain(algorithm).n_eval == n_eval
        algorithm.tell(evaluated(algorithm, pending))
        went_on(algorithm, 2)
        assert algorithm.evaluator.n_eval == explain(algorithm).n_eval == n_eval + 3 * len(pending)


@pytest.mark.parametrize("version", [1, *(pytest.param(v, marks=needs_new_pymoo) for v in (2, 3, 4, 5))])
def test_the_published_algorithm_in_an_older_checkpoint_gains_no_extension(version):
    (default, *_), (paper, *_) = stored(f"checkpoint-{version}.pkl.gz")[:2]
    assert (default.without, set(paper.without)) == ((), set(DualityMOPSO.paper().without))


def test_a_checkpoint_of_format_1_opens_whole():
    """The file holds the default and paper() after 6 generations of 12 on OSY. Never write it again."""
    for algorithm, front, pending in stored("checkpoint-1.pkl.gz"):
        assert algorithm.result().F.tolist() == front
        assert explain(algorithm).n_eval == 72
        algorithm.tell(evaluated(algorithm, pending))
        went_on(algorithm)
        assert algorithm.evaluator.n_eval == explain(algorithm).n_eval == 144
        assert algorithm.result().F[:, 0].min() <= np.min(front, axis=0)[0]


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT", 99)
        data = pickle.dumps(started(DualityMOPSO(10)))
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        pickle.loads(data)


def test_an_entry_of_the_history_goes_on_from_its_population(anyone):
    entry = run(Disc(), anyone(10), 4, save_history=True).history[1]
    before = entry.pop.get("X")
    assert len(entry.ask()) == 10
    assert np.array_equal(entry.pop.get("X"), before)


@pytest.mark.slow
def test_history_takes_less_memory_than_nsga2s():
    def peak(make):
        run(get_problem("osy"), make(30), 2)  # Whichever comes first would otherwise pay for pymoo's lazy imports.
        tracemalloc.start()
        run(get_problem("osy"), make(30), 40, save_history=True)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(DualityMOPSO) < peak(NSGA2)


@pytest.mark.slow
def test_a_long_run_stays_bounded(monkeypatch):
    monkeypatch.setattr(ledger, "MOST_KEYS", 200)
    monkeypatch.setattr("pymoo_dualpso._optimiser.run.run._MOST_SAMPLED", 50)
    monkeypatch.setattr("pymoo_dualpso._optimiser.search.history._MOST_TOTALS", 16)
    algorithm = started(DualityMOPSO(20), get_problem("osy"), 60)
    size = len(pickle.dumps(algorithm))
    went_on(algorithm, 300)
    assert len(pickle.dumps(algorithm)) < 1.2 * size
    assert algorithm._dualpso_run.search.history.counts()[:, 0].sum() == 360


def test_the_manual_lists_every_key_of_the_format():
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    for name, keys in checkpoint.LAYOUT.values():
        (row,) = [line for line in page.splitlines() if line.startswith(f"| {name} |")]
        assert [key for key in keys.split() if f"`{key}`" not in row] == []


@pytest.mark.parametrize("kind", checkpoint.LAYOUT, ids=lambda kind: kind.__name__)
def test_the_order_of_the_fields_does_not_change_what_a_key_holds(kind, monkeypatch):
    def pairs():
        return [(key, field.name) for key, field in checkpoint._keyed_fields(kind)]

    before = pairs()
    monkeypatch.setattr(kind, "__dataclass_fields__", dict(reversed(kind.__dataclass_fields__.items())))
    assert pairs() == before


def test_a_field_without_a_key_is_not_silently_dropped(monkeypatch):
    monkeypatch.setitem(checkpoint.LAYOUT, checkpoint.Stall, ("stall", "front violation is_stalled"))
    with pytest.raises(TypeError, match=r"fields of Stall differ in \['looked_at'\]"):
        pickle.dumps(started(DualityMOPSO(10)))


def test_a_field_may_have_another_name_than_its_key():
    algorithm = started(DualityMOPSO(10))
    assert "snapshot" not in algorithm.__getstate__()["run"]
    assert np.array_equal(copy.deepcopy(algorithm)._dualpso_run.snapshot.values, algorithm._dualpso_run.snapshot.values)


@needs_new_pymoo
def test_the_points_that_an_older_checkpoint_knew_are_still_known():
    for algorithm, *_ in stored("checkpoint-2.pkl.gz"):
        run = algorithm._dualpso_run
        assert run.ledger.remember(np.array([algorithm.opt[0].X, [0.123, 0.456]]), run.space).tolist() == [False, True]


@needs_new_pymoo
def test_a_checkpoint_of_format_3_opens_whole(monkeypatch):
    """The three configurations and a noisy run on TNK, each with a running batch. Never write it again."""
    monkeypatch.setattr(
        "pymoo_dualpso._optimiser.expensive.noise.LIKELY", 0.85
    )  # The stored noisy front was chosen by this rule.
    for algorithm, front, n_eval, pending in stored("checkpoint-3.pkl.gz"):
        # A noisy front is estimated again on opening, and its last bits depend on the machine's BLAS.
        assert np.allclose(algorithm.result().F, front, rtol=1e-12 * bool(algorithm.noisy), atol=0)
        assert (len(algorithm.result().F), explain(algorithm).n_eval) == (len(front), n_eval)
        assert np.array_equal(algorithm._dualpso_run.ledger.pending_points(), pending)
        algorithm.tell(evaluated(algorithm, pending))
        went_on(algorithm, 2)
        assert algorithm.evaluator.n_eval == explain(algorithm).n_eval == n_eval + 3 * len(pending)


@needs_new_pymoo
@pytest.mark.parametrize("version", [4, 5, 6])
def test_a_checkpoint_of_a_later_format_opens_whole(version):
    """The three configurations on TNK, each with a pending batch. Never write it again."""
    for algorithm, front, n_eval, pending in stored(f"checkpoint-{version}.pkl.gz"):
        assert (algorithm.result().F.tolist(), explain(algorithm).n_eval) == (front, n_eval)
        assert np.array_equal(algorithm._dualpso_run.ledger.pending_points(), pending)
        algorithm.tell(evaluated(algorithm, pending))
        went_on(algorithm, 2)
        assert algorithm.evaluator.n_eval == explain(algorithm).n_eval == n_eval + 3 * len(pending)


@needs_new_pymoo
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_checkpoints_history_can_still_be_drawn(version):
    for algorithm, *_ in stored(f"checkpoint-{version}.pkl.gz"):
        n_gen = algorithm._dualpso_run.search.history.counts()[:, 0].sum()
        went_on(algorithm, 2)
        assert plot_progress(algorithm)[0].lines[0].get_xdata()[-1] == n_gen + 2 > 2
        assert plot_convergence(algorithm).lines[0].get_xdata()[-1] == explain(algorithm).n_eval
        plt.close("all")


def test_a_model_with_a_ridge_in_an_older_checkpoint_gives_way_to_the_next_best():
    ridged, plain = ({"kernel": {"ridge": ridge}} for ridge in (np.ones(2), None))
    fitter = {"specs": {0: [ridged, plain], 1: [ridged]}, "tuned": {"0 plain": plain, "0 plain ridge": ridged}}
    upgraded = UPGRADES[4]({"run": {"planner": {"models": {"fitter": fitter}}}})
    assert upgraded["run"]["planner"]["models"]["fitter"] == {"specs": {0: plain}, "tuned": {"0 plain": plain}}


@needs_new_pymoo
def test_a_checkpoint_of_a_named_problem_opens_whole():
    """The three configurations and a noisy run, each with a pending batch, from fdfc334. Never write it again."""
    for algorithm, front, n_eval, pending in stored("checkpoint-5-named.pkl.gz"):
        rounding = 1e-9 if algorithm.noisy else 0  # A noisy front is estimated again, with this machine's rounding.
        assert algorithm.result().F == pytest.approx(np.array(front), rel=rounding, abs=0)
        assert explain(algorithm).n_eval == n_eval
        assert set(algorithm.opt.get("batch")) == {"007"}
        algorithm.tell(evaluated(algorithm, pending))
        went_on(algorithm, 2)
        assert algorithm.evaluator.n_eval == explain(algorithm).n_eval == n_eval + 3 * len(pending)


@needs_new_pymoo
def test_a_pickled_result_of_a_named_problem_opens_with_its_history():
    """A run of the default and a noisy run, from fdfc334. Never write it again."""
    for res, front, history in stored("result-5-named.pkl.gz"):
        assert (res.F.tolist(), [entry.pop.get("F").tolist() for entry in res.history]) == (front, history)
        assert [name for name, *_ in explain(res).objectives] == ["mass", "volume"]
        assert ("+-" in str(explain(res))) == bool(res.algorithm.noisy)
        assert res.problem.evaluate(res.X[0], return_as_dictionary=True)["batch"] == "007"


@pytest.mark.parametrize("module", ["_points", "_geometry.points", "operators"])
def test_the_points_that_a_users_operator_has_kept_open_in_a_new_process(module):
    code = f"import pickle; print(pickle.loads(b'cpymoo_dualpso.{module}\\nPoints\\n.'))"
    assert "pymoo_dualpso.operators.Points" in subprocess.check_output([sys.executable, "-c", code], text=True)


class WithOwnState(DualityMOPSO):
    def __getstate__(self):
        return vars(self).copy()

    def __setstate__(self, state):
        vars(self).update(state)


@needs_new_pymoo
@pytest.mark.parametrize("make", [WithOwnState, WithOwnState.expensive])
def test_a_subclass_with_its_own_state_stores_the_run_in_the_stable_format(make):
    algorithm = started(make(8), get_problem("tnk"), 2)
    stored = pickle.dumps(algorithm)
    assert b"pymoo_dualpso._" not in stored
    assert went_on(pickle.loads(stored), 1) == went_on(algorithm, 1)


class WithLock(DualityMOPSO):
    def __getstate__(self):
        state = super().__getstate__()
        state["attributes"].pop("lock", None)
        return state


@needs_new_pymoo
def test_a_subclass_finds_its_attributes_where_the_format_of_a_checkpoint_has_them():
    algorithm = started(WithLock(8), get_problem("tnk"), 2)
    algorithm.lock = threading.Lock()
    stored = pickle.dumps(algorithm)
    assert b"pymoo_dualpso._" not in stored
    assert went_on(pickle.loads(stored), 1) == went_on(algorithm, 1)
    assert hasattr(algorithm, "lock")
