"""The warnings of `record` about rows that it has stored: likely typos and failures, and rows kept off the front."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..._base.evaluation import OK, SUGGESTED, WITHDRAWN, Cell, Evaluation
from ..._base.values import number_in
from ..._base.words import counted, listed
from ..._named.description import Variable
from ..._named.near_misses import just_missed
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import MOST_NAMED
from .matching import design_key
from .typos import disagreements, slips

_TO_CORRECT = (
    "If the value is right, ignore this. To correct it, record a row with the evaluation's number and the right value, "
    'and pass replace=True. To discard a whole result, do the same with "void" as the value.'
)
_A_FAILURE = re.compile(
    r"^(fail|error|abort|crash|timeout|invalid)($|\s*[:(,;!.])"
    r"|(?<!no )(?<!not )\b(failed|failure|aborted|crashed|diverged)\b",
    re.IGNORECASE,
)
_TO_UNDO = " If a new result was meant to correct an earlier one, discard the new one, and correct the earlier one."


def doubts(
    changed: Sequence[Evaluation],
    before: dict[int, Evaluation],
    journal: Journal,
    translator: Translator,
) -> Iterator[str]:
    """Yield warnings about the entries that a call has `changed`. `before` has the entries before the call."""
    yield from _called_failures(changed, before, translator)
    changed = [entry for entry in changed if entry.is_result]
    if not changed:
        return
    new = [entry for entry in changed if entry.number not in before or not before[entry.number].is_result]
    yield from _outside(new, translator)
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
    U, typos, is_any_repeated = _positions(results, translator), [], False
    for name, y in outputs.items():
        reasons = slips(U, y, is_new[name]) | dict.fromkeys(
            np.flatnonzero(np.isinf(y) & is_new[name]).tolist(), "no measurement is infinite"
        )
        for row, other in disagreements(y, is_new[name], designs, is_noisy):
            reasons[row] = f"evaluation {results[other].number} of the same design has {y[other]:g}"
            is_any_repeated = True
        typos += _phrases(name, y, reasons, results)
    if typos:
        advice = _TO_CORRECT + _TO_UNDO if is_any_repeated else _TO_CORRECT
        yield f"Check for a typo: {listed(typos, MOST_NAMED, '; ')}. All values are stored. {advice}"
    if translator.named:
        yield from translator.named.question.too_small_to_test(outputs)
    if not is_noisy:  # Under noise only the report can tell, because it has the estimates.
        yield from filter(None, [just_missed(results, translator.description, among=numbers)])


def far_values(results: Sequence[Evaluation], translator: Translator, among: Collection[int]) -> str:
    """Return sentences on values far outside all others, in the `results` whose numbers are `among` those given."""
    is_suspect = np.array([entry.number in among for entry in results], dtype=bool)
    U = _positions(results, translator)
    typos = [
        phrase
        for name, y in _outputs(results, translator).items()
        for phrase in _phrases(name, y, slips(U, y, is_suspect), results)
    ]
    return f"The front may rest on a typo: {listed(typos, separator='; ')}. {_TO_CORRECT}" if typos else ""


def _outside(new: Sequence[Evaluation], translator: Translator) -> Iterator[str]:
    """Yield a warning that names the evaluations outside the bounds, each with the variables that put it there."""
    is_outside = translator.space.is_outside(np.array(list(map(translator.point, new)))) if new else np.zeros(0)
    outside = [entry for entry, is_out in zip(new, is_outside, strict=True) if is_out]
    phrases = [
        f"evaluation {entry.number} has "
        + " and ".join(filter(None, (_excess(v, entry.variables[v.name]) for v in translator.description.variables)))
        for entry in outside
    ]
    if phrases:
        yield (
            f"Outside the bounds: {counted(len(phrases), 'row')} ({listed(phrases, MOST_NAMED, '; ')}). Such rows are "
            "learnt from, and kept off the front."
        )


def _excess(variable: Variable, cell: Cell) -> str:
    """Say how a value breaks its variable's bounds or options, or return "" if it does not."""
    if not variable.bounds:
        return "" if cell in (variable.options or ()) else f"{variable.name} = {cell!r}, which is no option any more"
    (lower, upper), value = variable.bounds, float(variable.at_its_bound(cell))
    side = f"below {lower:.12g}" if value < lower else f"above {upper:.12g}" if value > upper else ""
    return side and f"{variable.name} = {value:.12g}, which is {side}"


def _called_failures(
    changed: Sequence[Evaluation], before: dict[int, Evaluation], translator: Translator
) -> Iterator[str]:
    """Yield a warning about evaluations of which a column of the user's own says that they have failed."""
    phrases = [
        f"evaluation {entry.number} has {name} = {value!r}"
        for entry in changed
        for name, value in entry.outputs.items()
        if entry.status in (OK, SUGGESTED) and isinstance(value, str) and name not in translator.asked_outputs
        if _A_FAILURE.search(value)
        and not ((old := before.get(entry.number)) and old.is_result and old.outputs.get(name) == value)
    ]
    if phrases:
        yield (
            f"Not stored as failed, although {listed(phrases, MOST_NAMED, '; ')}. If an experiment has failed, write "
            '"failed" in place of an output, and record the row again with replace=True.'
        )


def _positions(results: Sequence[Evaluation], translator: Translator) -> np.ndarray:
    return translator.space.encode(np.array(list(map(translator.point, results)))) if results else np.zeros((0, 0))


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
