"""Checking that a journal belongs to the problem of this call, and adapting the journal to a changed problem."""

import math
from dataclasses import replace
from typing import Any

from ..._base.geometry.space import place_of
from ..._base.words import folded, listed, say
from ..._named.problem import NamedProblem
from .description import Cell, Description, unmet_need
from .entries import DECIMAL_COMMA, OK, SUGGESTED, VOID, Entry
from .journal import Journal
from .translator import Translator
from .values import number_in, storable


def align(journal: Journal, translator: Translator, *, amend: bool) -> None:
    """Begin the journal if it is new, and otherwise check that it belongs to the translator's problem.

    A changed problem raises a ValueError, unless `amend` is set and the journal can follow every change. A journal
    without results or pending suggestions accepts any problem.
    """
    now = translator.description
    if not journal.settings:
        journal.restate(now, ())
        return
    if not journal.evaluations() and not journal.having(SUGGESTED, VOID):  # No result ties the journal to a problem.
        if (before := journal.description) != now:
            journal.restate(now, [_reordered(entry, before.names, now.names) for entry in journal.entries.values()])
        return
    before, stored, texts = _with_new_variables(journal, translator)
    stored = [_reordered(entry, before.names, now.names) for entry in stored]
    changes = list(before.changes(now))
    if impossible := [text for text, is_possible in changes if not is_possible]:
        raise ValueError(f"{journal.path} is the journal of another problem: {impossible[0]}. Choose another file")

    entries = list(map(translator.restated, stored))
    texts += [text for text, _ in changes] + _changed_outputs(stored, entries, translator)
    if texts and not amend:
        raise ValueError(
            f"{journal.path} is the journal of another problem: {listed(texts, 3)}. "
            "Pass amend=True to go on with the results so far, or choose another file"
        )
    pairs = zip(stored, entries, strict=True)
    if journal.description != now or any((old.values, old.outputs) != (new.values, new.outputs) for old, new in pairs):
        journal.restate(now, entries)
    else:  # Nothing that a reader sees has changed, so the file is left as it is.
        journal.entries |= {entry.number: entry for entry in entries}
    if texts:
        lines = [text.replace(" there and ", " before, and ").replace(" here", " now") for text in texts]
        say("\n  ".join([f"Amended {journal.path}:", *lines]))


def _with_new_variables(journal: Journal, translator: Translator) -> tuple[Description, list[Entry], list[str]]:
    """Return the journal's description and entries with the problem's new variables added, and a text on each of these.

    A new variable's `value` says what it was in the earlier runs. A run that has recorded a column of that name keeps
    its own value.
    """
    before, now = journal.description, translator.description
    entries = list(journal.entries.values())
    texts: list[str] = []
    if not (before.has_vars and now.has_vars and set(before.names) < set(now.names)):
        return before, entries, texts
    for spec, (key, _, options) in zip(now.variables, translator.space.variables, strict=True):
        if (name := spec["name"]) in before.names:
            continue
        value, n = translator.problem.vars[key].value, len(before.variables)
        if (usual := _as_cell(value, spec, options)) is None:
            cause = "" if value is None else f", which cannot be {value!r}"
            raise ValueError(
                f"To add the variable {name!r}, give it the value= that it had in the earlier runs{cause}. Without "
                f"that, {journal.path} is the journal of another problem: n_var is "
                f"{len(journal.description.variables)} there and {len(now.variables)} here. Choose another file then"
            )
        own = [_recorded_cell(entry, spec, options, journal) for entry in entries]
        entries = [
            replace(entry, values=[*entry.values[:n], usual if cell is None else cell, *entry.values[n:]])
            for entry, cell in zip(entries, own, strict=True)
        ]
        before = replace(before, variables=[*before.variables, spec])
        exception = (
            ", except where they have a column of that name" if any(cell not in (None, usual) for cell in own) else ""
        )
        texts.append(f"the variable {name!r} is new, and was {value!r} in the earlier runs{exception}")
    return before, entries, texts


def _recorded_cell(entry: Entry, spec: dict[str, Any], options: list[Any], journal: Journal) -> Cell:
    """Return the value that an entry has in a further column with the new variable's name, or None if it has none."""
    value = {folded(name): value for name, value in entry.measured.items()}.get(folded(spec["name"]))
    if value is None:
        return None
    number = number_in(value, "," if DECIMAL_COMMA in entry.measured else None)
    alike = [label for label in spec.get("options", ()) if label == number or folded(label) == folded(value)]
    cell = _as_cell(value if options else number, spec, options)
    if cell is None and not alike:
        raise ValueError(
            f"evaluation {entry.number} of {journal.path} has {value!r} in a column {spec['name']!r}, which the new "
            "variable of that name cannot be. Correct that value, or give the variable another name"
        )
    return alike[0] if cell is None else cell


def _as_cell(value: Any, spec: dict[str, Any], options: list[Any]) -> Cell:
    """Return a value of the variable `spec` as the journal stores it, or None if the variable cannot have the value."""
    if options:
        return spec["options"][place] if value is not None and (place := place_of(value, options)) >= 0 else None
    number = number_in(storable(value))
    return None if unmet_need(number, spec) else number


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
