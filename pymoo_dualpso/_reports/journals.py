"""A journal as a run that the reports can read, and as CSV files."""

from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.termination import NoTermination

from .._campaign.session import replay
from .._journal import journal as journals
from .._journal import locks
from .._journal.entries import CHECK, OUTAGE, RUN, SUGGESTED, Entry
from .._journal.translator import Translator
from .._pymoo.variables import space_of
from .._words import counted, duration, printable
from ..algorithm import DualityMOPSO
from .designs import FEASIBLE, FRONT, Designs
from .files import write_csv

_BOOKKEEPING = ("feasible", "status", "started", "seconds", "error")


@dataclass(frozen=True)
class Replayed:
    """`state` are sentences on the campaign. The `algorithm` was told the `individuals`, one for each entry."""

    state: list[str]
    entries: list[Entry]
    individuals: list[Individual]
    algorithm: DualityMOPSO

    @classmethod
    def of(cls, path: Path) -> "Replayed":
        journal = journals.read(path)
        description, entries = journal.description, journal.evaluations()
        problem = description.shell()
        space = space_of(problem, "mixed" if description.has_vars else description.variables[0]["kind"])
        individuals = list(map(Translator(problem, space, description).individual, entries))
        options = {"n_offsprings": 1, "feasible_capacity": len(entries) or 1, "without": ("projection", "descent")}
        is_noisy = journal.settings.get("noisy")
        algorithm = DualityMOPSO.expensive(noisy=True, **options) if is_noisy else DualityMOPSO(100, **options)  # type: ignore[arg-type]
        algorithm.setup(problem, termination=NoTermination(), seed=0, return_least_infeasible=True)
        algorithm.data["journal"] = str(path)
        replay(algorithm, individuals, first=min(2 * len(description.variables) + 3, len(entries) // 4))
        if entries and is_noisy:
            algorithm.result()  # Under noise, this makes the estimates.
        return cls(_state(journal), entries, individuals, algorithm)

    def write_tables(self, designs: Designs, folder: Path) -> None:
        """Write evaluations.csv and front.csv, with one line for each design."""
        columns: dict[str, list] = {}
        for column in designs.columns:
            parts = {"": column.values, " (uncertainty)": column.errors, " (measured)": column.measured}
            for suffix, values in parts.items():
                name = column.name + suffix
                while name in (*columns, "evaluation", *_BOOKKEEPING):
                    name += " (variable)" if column.role == "variable" else " (output)"
                columns |= {} if values is None else {name: values}
        by_number = {entry.number: entry for entry in self.entries}
        rows = []
        for row, number in enumerate(designs.numbers):
            entry, is_feasible = by_number[number], designs.states[row] in (FRONT, FEASIBLE)
            started = datetime.fromtimestamp(entry.started, timezone.utc).isoformat(timespec="seconds")
            notes = (
                is_feasible,
                entry.status,
                started,
                round(entry.finished - entry.started, 3),
                entry.error or designs.causes[row],
            )
            rows.append(
                [_in_one_line(cell) for cell in (number, *(values[row] for values in columns.values()), *notes)]
            )
        header = [str(_in_one_line(name)) for name in ("evaluation", *columns, *_BOOKKEEPING)]
        write_csv(folder / "evaluations.csv", header, rows)
        write_csv(folder / "front.csv", header, [rows[row] for row in designs.front])


def _in_one_line(cell: object) -> object:
    return " | ".join(line.strip() for line in printable(cell).splitlines()) if isinstance(cell, str) else cell


def _state(journal: journals.Journal) -> list[str]:
    entries, n_eval = journal.evaluations(), journal.settings.get("n_eval")
    n_charged = sum(entry.is_charged for entry in entries)
    parts = []
    if n_eval is not None:
        word = "finished" if n_charged >= n_eval else journal.settings.get("ending") or "stopped"
        word = "running" if locks.state_of(journal.path) == locks.IN_USE else word
        parts.append(f"{word}, {n_charged} of {counted(n_eval, 'evaluation')}")
    counts = {
        "{} from suggest": n_charged * (n_eval is None),
        "{} recorded": len(entries) - n_charged,
        "{} still out": len(journal.having(SUGGESTED)),
        "{} not charged, for outages and checks on them": len(journal.having(OUTAGE, CHECK)),
    }
    parts += [text.format(count) for text, count in counts.items() if count]
    seconds = [entry.finished - entry.started for entry in entries if entry.source == RUN]
    timing = [f"An evaluation takes {duration(float(np.median(seconds)))} (median)."] if seconds else []
    return [f"{journal.path}: {'; '.join(parts) or 'empty'}", *timing]
