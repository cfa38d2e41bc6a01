"""Making a journal fit the problem of this call, or refusing to."""

import math
from dataclasses import replace

from .._named.question import as_number
from .._words import listed, say
from .entries import SUGGESTED, Entry
from .journal import Journal
from .translator import Translator


def align(journal: Journal, translator: Translator, *, amend: bool) -> None:
    """Begin the journal, or check that it is this problem's. With `amend`, it follows what has changed."""
    now = translator.description
    if not journal.evaluations() and not journal.having(SUGGESTED):  # There is nothing to lose.
        if not journal.settings or journal.description != now:
            journal.restate(now, ())
        return
    before = journal.description
    changes = list(before.changes(now))
    if impossible := [text for text, is_possible in changes if not is_possible]:
        raise ValueError(f"{journal.path} is the journal of another problem: {impossible[0]}. Choose another file")

    order = [before.names.index(name) for name in now.names]
    stored = [
        replace(e, values=[e.values[i] for i in order] + e.values[len(order) :])
        for e in journal.entries.values()
        if e.is_evaluation or e.status == SUGGESTED
    ]
    entries = list(map(translator.restated, stored))
    texts = [text for text, _ in changes] + _other_formulas(stored, entries, translator)
    if texts and not amend:
        raise ValueError(
            f"{journal.path} is the journal of another problem: {listed(texts, 3)}. "
            "Pass amend=True to go on with the results so far, or choose another file"
        )
    if texts or before != now or any(a.values != b.values for a, b in zip(stored, entries, strict=True)):
        journal.restate(now, entries)
    else:
        journal.entries |= {entry.number: entry for entry in entries}  # A formula may be new.
    if texts:
        lines = [text.replace(" there and ", " before, and ").replace(" here", " now") for text in texts]
        say("\n  ".join([f"Amended {journal.path}:", *lines]))


def _other_formulas(stored: list[Entry], restated: list[Entry], translator: Translator) -> list[str]:
    texts = []
    for name in getattr(translator.problem, "formulas", ()) if translator.description.question else ():
        pairs = ([as_number(entry.extra.get(name)) for entry in pair] for pair in zip(stored, restated, strict=True))
        if any(not math.isnan(a + b) and not math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-300) for a, b in pairs):
            texts.append(f"the formula {name!r} gives other values")
    return texts
