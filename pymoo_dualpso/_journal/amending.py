"""Checking that a journal belongs to the problem of this call, and adapting the journal to a changed problem."""

import math
from dataclasses import replace

from .._named.problem import NamedProblem
from .._words import listed, say
from .entries import OK, SUGGESTED, Entry
from .journal import Journal
from .translator import Translator
from .values import number_in


def align(journal: Journal, translator: Translator, *, amend: bool) -> None:
    """Begin the journal if it is new, and otherwise check that it belongs to the translator's problem.

    A changed problem raises a ValueError, unless `amend` is set and the journal can follow every change. A journal
    without results or pending suggestions accepts any problem.
    """
    now = translator.description
    if not journal.settings:
        journal.restate(now, ())
        return
    before = journal.description
    stored = [_reordered(entry, before.names, now.names) for entry in journal.entries.values()]
    if not journal.evaluations() and not journal.having(SUGGESTED):  # No result ties the journal to its problem yet.
        if before != now:
            journal.restate(now, stored)
        return
    changes = list(before.changes(now))
    if impossible := [text for text, is_possible in changes if not is_possible]:
        raise ValueError(f"{journal.path} is the journal of another problem: {impossible[0]}. Choose another file")

    entries = list(map(translator.restated, stored))
    texts = [text for text, _ in changes] + _changed_outputs(stored, entries, translator)
    if texts and not amend:
        raise ValueError(
            f"{journal.path} is the journal of another problem: {listed(texts, 3)}. "
            "Pass amend=True to go on with the results so far, or choose another file"
        )
    pairs = zip(stored, entries, strict=True)
    if before != now or any((old.values, old.outputs) != (new.values, new.outputs) for old, new in pairs):
        journal.restate(now, entries)
    else:  # Nothing that a reader sees has changed, so the file is left as it is.
        journal.entries |= {entry.number: entry for entry in entries}
    if texts:
        lines = [text.replace(" there and ", " before, and ").replace(" here", " now") for text in texts]
        say("\n  ".join([f"Amended {journal.path}:", *lines]))


def _reordered(entry: Entry, before: list[str], now: list[str]) -> Entry:
    """Return the entry with its variables moved from the order `before` to the order `now`.

    If the two lists hold different names, or the entry has too few values, the entry is returned unchanged.
    """
    if before == now or sorted(before) != sorted(now) or len(entry.values) < len(now):
        return entry
    return replace(entry, values=[entry.values[before.index(name)] for name in now] + entry.values[len(now) :])


def _changed_outputs(stored: list[Entry], restated: list[Entry], translator: Translator) -> list[str]:
    """Describe each output whose values in the journal would change because a formula was added, edited or removed."""
    if not isinstance(translator.problem, NamedProblem):
        return []
    pairs = [(old.outputs, new.outputs) for old, new in zip(stored, restated, strict=True) if old.status == OK]
    texts = []
    for name in translator.problem.formulas:
        numbers = [(number_in(old.get(name)), number_in(new.get(name))) for old, new in pairs]
        if any(not math.isnan(old + new) and not _is_close(old, new) for old, new in numbers):
            texts.append(f"the formula {name!r} gives other values")
    for name in translator.problem.simulated_outputs:
        numbers = [(number_in(old.get(name)), number_in(new.get(name))) for old, new in pairs]
        if any(not math.isnan(old) and not _is_close(old, new) for old, new in numbers):
            texts.append(f"{name!r} is a formula there and a measured output here")
    return texts


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-300)
