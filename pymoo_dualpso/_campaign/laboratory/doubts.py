"""The warnings of `record` about rows that it has stored: likely typos, and rows that cannot reach the front."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..._base.evaluation import OK, SUGGESTED, WITHDRAWN, Evaluation
from ..._base.values import number_in
from ..._base.words import counted, listed
from ..._named.near_misses import just_missed
from ..journal.journal import Journal
from ..journal.translator import Translator
from .matching import design_key

_FAR = 3  # A value is far outside the others if the gap to them is this many times their range.
_LEAST_OTHERS = 4  # Fewer values than this have no range to speak of.
_SAME = 1e-3  # Without noise, two results of one design agree if they differ by less than this part of their size.
_NOISE = 6  # Under noise, they may differ by this many times the usual difference, or by half of the output's range.
_TO_CORRECT = (
    "If the value is right, ignore this. To correct it, record a row with the evaluation's number and the right value, "
    'and pass replace=True. To discard a whole result, do the same with "void" as the value.'
)
_TO_UNDO = " If a new result was meant to correct an earlier one, discard the new one, and correct the earlier one."


def doubts(
    changed: Sequence[Evaluation],
    before: dict[int, Evaluation],
    journal: Journal,
    translator: Translator,
) -> Iterator[str]:
    """Yield warnings about the entries that a call has `changed`. `before` has the entries before the call."""
    changed = [entry for entry in changed if entry.is_result]
    if not changed:
        return
    new = [entry for entry in changed if entry.number not in before or not before[entry.number].is_result]
    if new and (n_outside := int(translator.space.is_outside(np.array(list(map(translator.point, new)))).sum())):
        yield f"Outside the bounds: {counted(n_outside, 'row')}. Such rows are learnt from, and kept off the front."
    if strays := list(_strays(new, before, translator)):
        yield (
            f"The design that was recorded as evaluation {listed(strays)} is far from the one that was suggested. It "
            "has been stored as you gave it. Check the row's number and its variables."
        )

    results, numbers = [entry for entry in journal.evaluations() if entry.status == OK], {e.number for e in changed}
    outputs = _outputs(results, translator)
    # A value is new unless the journal had it before the call.
    is_changed = np.array([entry.number in numbers for entry in results], dtype=bool)
    former = _outputs([before.get(entry.number) if entry.number in numbers else None for entry in results], translator)
    is_new = {name: is_changed & (former[name] != y) for name, y in outputs.items()}
    designs = [design_key(entry.variables, translator) for entry in results]
    is_noisy = bool(journal.settings.get("noisy"))
    typos, is_any_repeated = [], False
    for name, y in outputs.items():
        reasons = dict(_far_outside(y, is_new[name]))
        for row, other in _disagreements(y, is_new[name], designs, is_noisy):
            reasons[row] = f"evaluation {results[other].number} of the same design has {y[other]:g}"
            is_any_repeated = True
        typos += _phrases(name, y, reasons, results)
    if typos:
        advice = _TO_CORRECT + _TO_UNDO if is_any_repeated else _TO_CORRECT
        yield f"Check for a typo: {listed(typos, separator='; ')}. All values are stored. {advice}"
    if translator.named:
        yield from translator.named.question.too_small_to_test(outputs)
    if not is_noisy:  # Under noise only the report can tell, because it has the estimates.
        yield from filter(None, [just_missed(results, translator.description, among=numbers)])


def far_values(results: Sequence[Evaluation], translator: Translator, among: Collection[int]) -> str:
    """Return sentences on values far outside all others, in the `results` whose numbers are `among` those given."""
    is_suspect = np.array([entry.number in among for entry in results], dtype=bool)
    typos = [
        phrase
        for name, y in _outputs(results, translator).items()
        for phrase in _phrases(name, y, dict(_far_outside(y, is_suspect)), results)
    ]
    return f"The front may rest on a typo: {listed(typos, separator='; ')}. {_TO_CORRECT}" if typos else ""


def _outputs(entries: Sequence[Evaluation | None], translator: Translator) -> dict[str, np.ndarray]:
    """Return the entries' values of each asked output, with NaN where there is no value or no entry."""
    rows = [translator.measurements(entry) if entry else {} for entry in entries]
    return {name: np.array([number_in(row.get(name)) for row in rows]) for name in translator.asked_outputs}


def _phrases(name: str, y: np.ndarray, reasons: dict[int, str], results: Sequence[Evaluation]) -> list[str]:
    """Return a phrase for each doubted value among the `results`' values `y`. `reasons` says why, by index."""
    return [f"evaluation {results[row].number} has {name} = {y[row]:g}, but {reasons[row]}" for row in sorted(reasons)]


def _strays(new: Sequence[Evaluation], before: dict[int, Evaluation], translator: Translator) -> Iterator[int]:
    """Yield the numbers of the answers that differ from their suggestions by more than any rounding would explain."""
    for entry in new:
        if entry.number in before and before[entry.number].status in (SUGGESTED, WITHDRAWN):
            asked, made = translator.space.encode(
                np.array([translator.point(e) for e in (before[entry.number], entry)])
            )
            if np.abs(asked - made).max() > 0.5 + 1e-9:
                yield entry.number


def _far_outside(y: np.ndarray, is_new: np.ndarray) -> Iterator[tuple[int, str]]:
    """Yield each new value's index if a wide gap separates it from most values, with a phrase on the range of those."""
    for side in (1, -1):
        order = np.flatnonzero(np.isfinite(y))
        order = order[np.argsort(side * y[order])]
        values = side * y[order]
        for cut in range(len(order) - 1, max(_LEAST_OTHERS, math.ceil(len(order) / 2)) - 1, -1):
            if not is_new[order[cut]]:
                break
            spread = values[cut - 1] - values[0] or abs(values[0]) or math.inf
            if values[cut] - values[cut - 1] > _FAR * spread:
                others = y[order[:cut]]
                reason = f"the others lie from {others.min():g} to {others.max():g}"
                yield from ((int(row), reason) for row in order[cut:])
                break


def _disagreements(
    y: np.ndarray, is_new: np.ndarray, designs: Sequence[object], is_noisy: bool
) -> Iterator[tuple[int, int]]:
    """Yield the index of each new value that disagrees with the earlier results of its design, and the index of one.

    Some difference is expected if the campaign `is_noisy`, if replicates arrive together, or if stored replicates
    differ already.
    """
    by_design = defaultdict(list)
    for row in np.flatnonzero(np.isfinite(y)).tolist():
        by_design[designs[row]].append(row)
    groups = [np.array(rows) for rows in by_design.values() if len(rows) > 1]
    if not groups:
        return
    known, differences = y[np.isfinite(y)], np.concatenate([np.abs(np.diff(y[rows])) for rows in groups])
    noise = (np.ptp(known) if len(known) >= _LEAST_OTHERS else np.abs(known).max()) / 2
    noise = max(noise, _NOISE * float(np.median(differences)) * (len(differences) >= _LEAST_OTHERS))
    for rows in groups:
        stored = rows[~is_new[rows]]
        earlier = stored if len(stored) else rows[:1]
        is_exact = not is_noisy and len(stored) and np.ptp(y[stored]) == 0
        ends = earlier[[y[earlier].argmin(), y[earlier].argmax()]]
        for row in rows[is_new[rows]]:
            miss = y[row] - np.clip(y[row], *y[ends])
            if abs(miss) > (_SAME * abs(y[ends[0]]) if is_exact else noise):
                yield int(row), int(ends[int(miss > 0)])
