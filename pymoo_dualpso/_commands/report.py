"""The `report` command: the state of a campaign, from its journal alone."""

import math
from collections import Counter
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
from pymoo.core.termination import NoTermination

from .._campaign import journal as journals
from .._campaign import locks
from .._campaign.description import Description as Outline
from .._campaign.entries import Entry, Translator
from .._campaign.session import replay
from .._pymoo.variables import space_of
from .._reports.explain import explain
from .._reports.files import write_csv
from .._words import counted, duration
from ..algorithm import DualityMOPSO
from .pictures import save_pictures

_MOST_CAUSES = 5
_MOST_EXTRA_VALUES = 100  # A larger output is left out of the tables.


def report(path: Path, out: Path | None) -> None:
    journal = journals.read(path)
    outline, entries, n_eval = journal.description, journal.evaluations(), journal.settings["n_eval"]
    state = "running" if locks.state_of(path) == locks.IN_USE else "finished" if len(entries) >= n_eval else "stopped"
    print(f"{path}: {state}, {len(entries)} of {counted(n_eval, 'evaluation')}")
    if not entries:
        return
    print(f"An evaluation takes {duration(float(np.median([e.finished - e.started for e in entries])))} (median).")
    causes = Counter(f"{entry.status}: {entry.error.strip().splitlines()[-1]}" for entry in entries if entry.error)
    for cause, count in causes.most_common(_MOST_CAUSES):
        print(f"{count} x {cause:.150}")

    algorithm, front = _replayed(outline, entries)
    print(f"\n{explain(algorithm)}")
    if out is not None:
        header, rows = _table(outline, entries)
        write_csv(out / "evaluations.csv", header, rows)
        write_csv(out / "front.csv", header, [rows[i] for i in front])
        save_pictures(algorithm, out, path.name)
        print(f"\nWrote evaluations.csv, front.csv, front.png and convergence.png to {out}")


def _replayed(outline: Outline, entries: list[Entry]) -> tuple[DualityMOPSO, list[int]]:
    """An algorithm that was told the entries, and the places of its front among them, by the first objective."""
    problem = outline.shell()
    space = space_of(problem, "mixed" if outline.has_vars else outline.variables[0]["kind"])
    individuals = list(map(Translator(problem, space, outline).individual, entries))
    algorithm = DualityMOPSO(n_offsprings=1, feasible_capacity=len(entries), without=("projection", "descent"))
    algorithm.setup(problem, termination=NoTermination(), seed=0)
    replay(algorithm, individuals, first=min(2 * len(outline.variables) + 3, len(entries) // 4))
    place = {individual: i for i, individual in enumerate(individuals)}
    front = sorted(algorithm.feasible_repository, key=lambda individual: individual.F[0])
    return algorithm, [place[individual] for individual in front]


def _table(outline: Outline, entries: list[Entry]) -> tuple[list[str], list[list[object]]]:
    extras = [_flattened(entry.extra) for entry in entries]
    names = list(dict.fromkeys(name for extra in extras for name in extra))
    rows: list[list[object]] = []
    for number, (entry, extra) in enumerate(zip(entries, extras, strict=True), 1):
        started = datetime.fromtimestamp(entry.started, timezone.utc).isoformat(timespec="seconds")
        seconds = round(entry.finished - entry.started, 3)
        rows.append([number, *entry.values, *map(extra.get, names), entry.status, started, seconds, entry.error])
    return ["evaluation", *outline.names, *outline.outputs, *names, "status", "started", "seconds", "error"], rows


def _flattened(extra: dict[str, object]) -> dict[str, float | None]:
    cells = {}
    for key, value in extra.items():
        numbers = np.ravel(np.array(value, dtype=float)).tolist()
        for i, number in enumerate(numbers if len(numbers) <= _MOST_EXTRA_VALUES else ()):
            cells[key if len(numbers) == 1 else f"{key}[{i}]"] = None if math.isnan(number) else number
    return cells
