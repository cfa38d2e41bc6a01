"""The benchmark's soak test: a campaign must finish with correct results despite seeded faults and kills."""

import ctypes
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from pymoo.core.problem import ElementwiseProblem

from ..._campaign.journal import journal as journals
from ..._campaign.loop.campaign import run_campaign
from ..._campaign.workers import guardian
from ...algorithm import DualityMOPSO

SEEDS, EVALUATIONS, BLOWS = range(2), 150, 6
_FAULTS = {None: 0.86, "raise": 0.03, "move and raise": 0.03, "nan": 0.03, "crash": 0.03, "hang": 0.02}
_OUTAGE_EVERY, _OUTAGE_LENGTH = 60, 7  # Of every 60 evaluation numbers, 7 in a row fail as in an outage.
_TIMEOUT = 1.5
_LONGEST = 900  # Seconds after which a soak counts as stuck.
_WORKERLESS = 30  # Seconds after which a cluster counts as dead.
_TAG = "PYMOO_DUALPSO_SOAK"


class Faulty(ElementwiseProblem):
    """A problem whose evaluations fail in various ways, as decided by the seed and the evaluation's number.

    It stores the design in an attribute, as careless code does, so evaluations that share an instance would mix up.
    """

    def __init__(self, seed: int, *, hangs: bool) -> None:
        super().__init__(n_var=3, n_obj=2, xl=0.0, xu=1.0, requires_kwargs=True)
        self.seed, self.hangs = seed, hangs

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, evaluation: int, **kwargs: Any) -> None:
        self.design = x
        time.sleep(0.05)
        fault = np.random.default_rng([self.seed, evaluation]).choice(np.array(list(_FAULTS)), p=list(_FAULTS.values()))
        if (evaluation + _OUTAGE_EVERY * 2 // 3) % _OUTAGE_EVERY < _OUTAGE_LENGTH:
            raise RuntimeError("no licence")
        if fault == "move and raise":
            os.chdir(tempfile.gettempdir())
        if fault in ("raise", "move and raise"):
            raise ArithmeticError("the mesh is tangled")
        if fault == "crash":
            os._exit(1)
        if fault == "hang" and self.hangs:
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=True)
            ctypes.PyDLL(None).sleep(300)  # This call hangs while holding the GIL.
        out["F"] = objectives(self.design) * (np.nan if fault == "nan" else 1)
        out["seen"] = evaluation


def objectives(x: np.ndarray) -> np.ndarray:
    return np.array([x[0] + x[2], 1 - x[0] + x[1]])


@dataclass(frozen=True)
class Verdict:
    """The outcome of a soak test.

    `n_calls` counts the starts of the campaign, and `n_uncharged` the journal's attempts. `n_wrong` counts the rows
    that hold another evaluation's values or number, and `n_left` the processes that outlived the campaign.
    """

    statuses: Counter[str]
    n_calls: int
    n_uncharged: int
    n_wrong: int
    n_left: int


def table() -> None:
    """Run the soak test for each seed, on our workers and on Dask if installed, and print a Markdown table."""
    print("\n| Soak | Seed | Calls | Rows | Of them ok | Uncharged attempts | Wrong rows | Processes left |")
    print("|---" * 8 + "|")
    for on_dask in (False, True) if find_spec("distributed") else (False,):
        for seed in SEEDS:
            v = soak(seed, EVALUATIONS, BLOWS, on_dask=on_dask)
            cells = seed, v.n_calls, v.statuses.total(), v.statuses["ok"], v.n_uncharged, v.n_wrong, v.n_left
            print(f"| {'Dask' if on_dask else 'Our workers'} | {' | '.join(map(str, cells))} |", flush=True)


def soak(seed: int, n_eval: int, n_blows: int, *, on_dask: bool) -> Verdict:
    """Restart a campaign in a subprocess until it finishes, and disturb it up to `n_blows` times on the way."""
    rng, tag, deadline = np.random.default_rng(seed), uuid.uuid4().hex, time.monotonic() + _LONGEST
    blows = list(zip(np.sort(rng.integers(1, n_eval, n_blows)), rng.permutation(n_blows) % 4, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.sqlite"
        code = f"from {__name__} import _campaign; _campaign({str(path)!r}, {seed}, {n_eval}, {on_dask})"
        n_calls, exit_code = 0, 1
        while exit_code != 0 and time.monotonic() < deadline:
            n_calls += 1
            call = psutil.Popen([sys.executable, "-c", code], env={**os.environ, _TAG: tag}, stderr=subprocess.DEVNULL)
            while call.poll() is None and time.monotonic() < deadline:
                time.sleep(0.2)
                with suppress(OSError, ValueError, psutil.Error):
                    if blows and len(journals.read(path).evaluations()) >= blows[0][0]:
                        _strike(blows.pop(0)[1], call, path, rng)
            with suppress(psutil.Error):
                call.kill()
            exit_code = call.wait()
        journal = journals.read(path)
    rows = journal.evaluations()
    good = [row for row in rows if row.status == "ok" and row.values[0] is not None]
    is_right = [
        np.array_equal(objectives(np.array([*r.variables.values()])), np.array(r.values))
        and r.outputs["seen"] == r.number
        for r in good
    ]
    statuses = Counter(row.status for row in rows)
    return Verdict(statuses, n_calls, len(journal.entries) - len(rows), is_right.count(False), _leftover_processes(tag))


def _strike(kind: int, call: psutil.Process, path: Path, rng: np.random.Generator) -> None:
    """Disturb the campaign: 0 kills it, 1 terminates it and its workers, 2 kills a worker, 3 holds a read lock."""
    workers = [
        child for child in call.children() if guardian.MARK in child.environ() or "spawn" in str(child.cmdline())
    ]
    if kind == 0:
        call.kill()
    elif kind == 1:  # A cluster's job scheduler ends a job in this way.
        for process in [*workers, call]:
            process.send_signal(signal.SIGTERM)
    elif kind == 2 and workers:
        workers[rng.integers(len(workers))].kill()
    else:
        with closing(sqlite3.connect(path)) as reader:
            unfinished = reader.execute("SELECT * FROM campaign")
            time.sleep(2)
            unfinished.close()


def _exit_with_the_cluster(client: Any) -> None:
    """Exit this process if the Dask cluster has had no worker for a while, so that a restart gets a new cluster.

    Dask does not always replace a worker that has died.
    """
    seen_at = time.monotonic()
    with suppress(Exception):  # The client has closed.
        while time.monotonic() < seen_at + _WORKERLESS:
            time.sleep(1)
            seen_at = time.monotonic() if client.nthreads() else seen_at
        os._exit(1)


def _campaign(path: str, seed: int, n_eval: int, on_dask: bool) -> None:
    with ExitStack() as stack:
        options: dict[str, Any] = {"workers": 2, "timeout": _TIMEOUT}
        if on_dask:
            sizes = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            client = stack.enter_context(import_module("distributed").Client(**sizes))
            threading.Thread(target=_exit_with_the_cluster, args=[client], daemon=True).start()
            options = {"executor": client.get_executor()}
        run_campaign(
            Faulty(seed, hangs=not on_dask), DualityMOPSO(8), n_eval=n_eval, journal=path, seed=seed, **options
        )


def _leftover_processes(tag: str) -> int:
    """Wait up to ten seconds for the processes with this tag in their environment to end, and count those left."""
    deadline = time.monotonic() + 10
    while True:
        found = [p for p in psutil.process_iter(["environ"]) if (p.info["environ"] or {}).get(_TAG) == tag]
        if not found or time.monotonic() > deadline:
            return len(found)
        time.sleep(0.1)
