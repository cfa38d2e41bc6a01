"""What only a journal gives to a report: its evaluations, the state of its campaign, and doubts about recorded rows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base import locks
from .._base.evaluation import CHECK, OK, OUTAGE, RUN, SUGGESTED, VOID, Evaluation
from .._base.values import without_nan
from .._base.words import counted, duration
from .._campaign.journal import journal as journals
from .._campaign.journal.translator import Translator
from .._campaign.laboratory.doubts import far_values
from .._named.description import Description
from .._named.near_misses import just_missed
from .._optimiser.interface import space_of
from .designs import Designs
from .source import Source


def source_of_journal(path: Path) -> Source:
    journal = journals.read(path)
    description = journal.description
    problem = description.shell()
    space = space_of(problem, "mixed" if description.has_vars else description.variables[0].kind)  # type: ignore[arg-type]
    results = sorted(journal.evaluations(), key=lambda entry: entry.number)
    results = [_with_todays_tolerance(entry, description) for entry in results]
    individuals = list(map(Translator.of(problem, space).individual, results))
    suggested = sorted(journal.having(SUGGESTED), key=lambda entry: entry.number)
    pending = [{description.number_title: each.number, **description.readable(each.variables)} for each in suggested]
    is_noisy = bool(journal.settings.get("noisy"))
    return Source(problem, space, description, results, individuals, _state(journal), pending, is_noisy)


def doubts(designs: Designs) -> list[str]:
    """Return sentences on recorded results: likely typos, and designs that just miss a bound or an equality.

    A typo off the front matters only under noise, where every result goes into the estimates. Designs that break an
    inequality are left to the prices, which check that the limit is the cause of a gain.
    """
    source = designs.source
    results = [entry for entry in source.evaluations if entry.status == OK]
    recorded = {entry.number for entry in results if entry.notes.source != RUN}
    suspects = recorded if source.is_noisy else recorded & {designs.numbers[row] for row in designs.front}
    typos = far_values(results, Translator.of(source.problem, source.space), among=suspects)
    # A noisy equality is left out too, because no wider limit would make an estimate sure.
    is_left_out = designs.spread[:, designs.F.shape[1] :] > 0
    is_left_out[:, : designs.batch.n_ieq] = True
    rows = np.flatnonzero(~((designs.excess > 0) & is_left_out).any(axis=1))
    values = np.hstack([designs.F, designs.batch.C]).tolist()
    judged = [replace(source.evaluations[row], values=without_nan(values[row])) for row in rows]
    return [typos, just_missed(judged, source.description, among=recorded)]


def _with_todays_tolerance(entry: Evaluation, description: Description) -> Evaluation:
    """Return the result with H computed again from its stored outputs. Journal formats 1 and 2 did not scale H."""
    if not (description.stated and description.n_eq_constr and entry.status == OK):
        return entry
    H = without_nan(column.value(entry.current_outputs | entry.variables) for column in description.stated.equalities)
    return replace(entry, values=entry.values[: -len(H)] + H)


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
    seconds = [entry.notes.finished - entry.notes.started for entry in entries if entry.notes.source == RUN]
    timing = [f"An evaluation takes {duration(float(np.median(seconds)))} (median)."] if seconds else []
    return [f"{journal.path}: {'; '.join(parts) or 'empty'}", *timing]
