"""Replaying a journal into an algorithm, so that the reports can treat a campaign like any other run."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.termination import NoTermination

from .._base import locks
from .._base.words import counted, duration
from .._campaign.journal import journal as journals
from .._campaign.journal.entries import CHECK, OK, OUTAGE, RUN, SUGGESTED, VOID, Entry
from .._campaign.journal.translator import Translator
from .._campaign.laboratory.doubts import far_values
from .._campaign.laboratory.near_misses import just_missed
from .._campaign.session import replay
from .._optimiser.adapters.variables import space_of
from ..algorithm import DualityMOPSO


@dataclass(frozen=True)
class Replayed:
    """A journal's evaluations, and an `algorithm` that was told them as `individuals`, one for each entry.

    `state` holds sentences that describe the state of the campaign, and `pending` is as in `Explanation`.
    """

    state: list[str]
    entries: list[Entry]
    individuals: list[Individual]
    algorithm: DualityMOPSO
    translator: Translator
    pending: list[dict[str, Any]]

    @classmethod
    def of(cls, path: Path) -> "Replayed":
        journal = journals.read(path)
        description, entries = journal.description, journal.evaluations()
        problem = description.shell()
        problem._stored_formulas = frozenset(name for e in entries for name in e.derived if name not in e.measured)
        space = space_of(problem, "mixed" if description.has_vars else description.variables[0]["kind"])
        translator = Translator(problem, space, description)
        entries = [translator.with_todays_tolerance(entry) for entry in entries]
        individuals = list(map(translator.individual, entries))
        # Nothing is going to be asked, so the moves that would keep data for their fits are off.
        options = {"n_offsprings": 1, "feasible_capacity": len(entries) or 1, "without": ("projection", "descent")}
        is_noisy = journal.settings.get("noisy")
        algorithm = DualityMOPSO.expensive(noisy=True, **options) if is_noisy else DualityMOPSO(100, **options)  # type: ignore[arg-type]
        algorithm.setup(problem, termination=NoTermination(), seed=0, return_least_infeasible=True)
        algorithm.data["journal"] = str(path)
        # The first batch shows each constraint's usual size, so it should hold about the points of the first sample.
        replay(algorithm, individuals, first=min(2 * len(description.variables) + 3, len(entries) // 4))
        if entries and is_noisy:
            algorithm.result()  # Under noise, asking for the result computes the designs' estimates.
        return cls(_state(journal), entries, individuals, algorithm, translator, pending_designs(journal))

    def doubts(self, front: Collection[int]) -> list[str]:
        """Return sentences on recorded results: likely typos, and designs that just miss a limit or bound.

        `front` holds the numbers of the front's evaluations. A typo elsewhere matters only under noise, where every
        result goes into the estimates.
        """
        results = [entry for entry in self.entries if entry.status == OK]
        recorded = {entry.number for entry in results if entry.source != RUN}
        return [
            far_values(results, self.translator, among=recorded if self.algorithm.noisy else recorded & set(front)),
            just_missed(results, self.translator.description, among=recorded),
        ]


def pending_designs(journal: journals.Journal) -> list[dict[str, Any]]:
    description = journal.description
    entries = sorted(journal.having(SUGGESTED), key=lambda entry: entry.number)
    return [{description.number_title: entry.number, **description.readable(entry.values)} for entry in entries]


def _state(journal: journals.Journal) -> list[str]:
    entries, n_eval = journal.evaluations(), journal.settings.get("n_eval")
    n_charged = sum(entry.is_charged for entry in entries)
    parts = []
    if n_eval is not None:
        word = "finished" if n_charged >= n_eval else journal.settings.get("ending") or "stopped"
        word = "running" if locks.state_of(journal.path) == locks.IN_USE else word
        parts.append(f"{word}, {n_charged} of {counted(n_eval, 'evaluation')}")
    counts = {
        "{} suggested and measured": n_charged * (n_eval is None),
        "{} recorded without a suggestion": len(entries) - n_charged,
        "{} pending": len(journal.having(SUGGESTED)),
        "{} void": len(journal.having(VOID)),
        "{} not counted, because the simulator was down": len(journal.having(OUTAGE)),
        "{} run again to check that the simulator still works, and not counted": len(journal.having(CHECK)),
    }
    parts += [text.format(count) for text, count in counts.items() if count]
    seconds = [entry.finished - entry.started for entry in entries if entry.source == RUN]
    timing = [f"An evaluation takes {duration(float(np.median(seconds)))} (median)."] if seconds else []
    return [f"{journal.path}: {'; '.join(parts) or 'empty'}", *timing]
