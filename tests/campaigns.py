"""What the tests of campaigns share."""

import json
import os
import sqlite3
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
from pymoo.core.variable import Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, run_campaign
from pymoo_dualpso._base.files import write_atomically
from pymoo_dualpso._reports.tables import csv_tables


def campaign(problem, journal, n_eval, algorithm=None, **options):
    options = {"seed": 1, "progress": False, **options}
    return run_campaign(problem, algorithm or DualityMOPSO(8), n_eval=n_eval, journal=journal, **options)


def in_a_thread(problem, journal, n_eval, algorithm=None, **options):
    """A campaign on the very `problem` that is passed, one evaluation at a time."""
    with ThreadPoolExecutor(1) as executor:
        return campaign(problem, journal, n_eval, algorithm, executor=executor, workers=1, **options)


def table(journal, name="evaluations"):
    with closing(sqlite3.connect(journal, timeout=30)) as connection:
        return pd.read_sql(f"SELECT * FROM {name}", connection)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def are_gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, pids))


def launch(folder, code, *arguments, **options):
    """Start a user's script in the folder."""
    (folder / "script.py").write_text(textwrap.dedent(code))
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
    return subprocess.Popen(
        [sys.executable, "script.py", *arguments], cwd=folder, env=environment, text=True, **options
    )


def line(simulate=lambda x: {"y": x["t"], "z": 1 - x["t"]}, **question):
    """A named problem with one variable, whose designs are all on the front."""
    return NamedProblem(simulate, **{"vars": {"t": Real(bounds=(0, 1))}, "minimize": ["y", "z"], **question})


def stored(journal):
    """The variable, the measured outputs and the status of each evaluation of a `line`, read with SQLite alone."""
    return [{"t": row.x1, **json.loads(row.extra), "status": row.status} for row in table(journal).itertuples()]


def exported(journal):
    """Write the report's tables, and return the path of evaluations.csv."""
    for name, text in csv_tables(explain(journal)._designs).items():
        write_atomically(journal.parent / "out" / name, text)
    return journal.parent / "out" / "evaluations.csv"
