"""Checking that a journal belongs to the problem of this call, and adapting the journal to a changed problem."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..._base.evaluation import OK, RECORD, SUGGESTED, VOID, Cell, Evaluation
from ..._base.geometry.space import place_of
from ..._base.values import number_in, storable
from ..._base.words import folded, listed, say
from ..._named.description import Description, Variable
from ..._named.question import Question
from .journal import Journal
from .translator import Translator

# An amend may change a variable's kind within one of these pairs, because the stored values keep their meaning.
_KIN = ({"real", "log"}, {"choice", "ordered"})


def align(journal: Journal, translator: Translator, *, amend: bool) -> None:
    """Begin the journal if it is new, and otherwise check that it belongs to the translator's problem.

    A changed problem raises a ValueError, unless `amend` is set and the journal can follow every change. A journal
    without results or pending suggestions accepts any problem.
    """
    now = translator.description
    if not journal.evaluations() and not journal.having(SUGGESTED, VOID):  # No result ties the journal to a problem.
        if not journal.settings or journal.description != now:
            journal.restate(now, list(journal.entries.values()))
        return
    before, stored, texts = _with_new_variables(journal, translator)
    if _awaits_its_kind(journal, now):
        before = replace(before, variables=now.variables)
    changes = list(_changes(before, now))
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
    is_seen = any((old.values, old.current_outputs) != (new.values, new.current_outputs) for old, new in pairs)
    if is_seen or journal.description != now:
        journal.restate(now, entries)
    else:  # Nothing that a reader sees has changed, so the file is left as it is.
        journal.entries |= {entry.number: entry for entry in entries}
    if texts:
        lines = [text.replace(" there and ", " before, and ").replace(" here", " now") for text in texts]
        say("\n  ".join([f"Amended {journal.path}:", *lines]))


def _awaits_its_kind(journal: Journal, now: Description) -> bool:
    """Whether the journal has real variables only because `record`, which knows no operators, has begun it.

    A plain problem's variables may be integers by its sampling alone. The recorded designs must be whole then.
    """
    as_real = [replace(variable, kind="real") for variable in now.variables]
    if now.has_vars or now.variables == as_real or journal.description.variables != as_real:
        return False
    return all(
        entry.notes.source == RECORD and not any(v.unmet_need(float(entry.variables[v.name])) for v in now.variables)
        for entry in journal.entries.values()
    )


def _changes(there: Description, here: Description) -> Iterator[tuple[str, bool]]:
    """Yield each difference between the journal's problem and the caller's, and whether an amend can follow it."""
    if (there.stated is None) != (here.stated is None):
        yield f"it is a NamedProblem {'there' if there.stated else 'here'} only", False
    for key, label in zip("XFGH", ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr"), strict=True):
        if there.sizes[key] != here.sizes[key] and (key == "X" or not (there.stated and here.stated)):
            yield f"{label} is {there.sizes[key]} there and {here.sizes[key]} here", False
    variables = here.variables
    if there.names != here.names and sorted(there.names) == sorted(here.names):
        yield "the variables have another order", True
        variables = [variables[here.names.index(name)] for name in there.names]
    for before, now in zip(there.variables, variables, strict=False):
        for key, old, new in zip(vars(before), vars(before).values(), vars(now).values(), strict=True):
            text = f"variable {before.name!r} has the {key} {old!r} there and {new!r} here"
            if old != new and key == "options" and "option 1" in [*(old or ())[:1], *(new or ())[:1]]:
                yield f"{text}, and they have no names", False
            elif old != new:
                yield text, key in ("bounds", "options") or (key == "kind" and {old, new} in _KIN)
    if there.stated and here.stated:
        yield from ((text, True) for text in _other_question(there.stated, here.stated))
        return
    for key in ("objective_names", "constraint_names"):
        names, others = getattr(there, key), getattr(here, key)
        if names and others and names != others:
            yield f"the {key} are {names} there and {others} here", False


def _other_question(before: Question, now: Question) -> Iterator[str]:
    """Yield a text for each difference between two questions' objectives and limits."""
    for key in ("minimize", "maximize"):
        if getattr(before, key) != getattr(now, key):
            yield f"{key} is {getattr(before, key)} there and {getattr(now, key)} here"
    for name in before.limits | now.limits:
        there, here = (tuple(question.limits.get(name, ())) or "missing" for question in (before, now))
        if there != here:
            yield f"the limit on {name!r} is {there} there and {here} here"


def _with_new_variables(journal: Journal, translator: Translator) -> tuple[Description, list[Evaluation], list[str]]:
    """Return the journal's description and entries with the problem's new variables added, and a text on each of these.

    A new variable's `value` says what it was in the earlier runs. A run that has recorded a column of that name keeps
    its own value.
    """
    before, now = journal.description, translator.description
    entries = list(journal.entries.values())
    texts: list[str] = []
    if not (before.has_vars and now.has_vars and set(before.names) < set(now.names)):
        return before, entries, texts
    for variable, (key, _, options) in zip(now.variables, translator.space.variables, strict=True):
        if (name := variable.name) in before.names:
            continue
        value = translator.problem.vars[key].value
        if (usual := _as_cell(value, variable, options)) is None:
            cause = "" if value is None else f", which cannot be {value!r}"
            raise ValueError(
                f"To add the variable {name!r}, give it the value= that it had in the earlier runs{cause}. Without "
                f"that, {journal.path} is the journal of another problem: n_var is "
                f"{len(journal.description.variables)} there and {len(now.variables)} here. Choose another file then"
            )
        cells = [_recorded_cell(entry, variable, options, usual, journal) for entry in entries]
        entries = [replace(e, variables=e.variables | {name: cell}) for e, cell in zip(entries, cells, strict=True)]
        before = replace(before, variables=[*before.variables, variable])
        exception = "" if set(cells) <= {usual} else ", except where they have a column of that name"
        texts.append(f"the variable {name!r} is new, and was {value!r} in the earlier runs{exception}")
    return before, entries, texts


def _recorded_cell(entry: Evaluation, variable: Variable, options: list[Any], usual: Cell, journal: Journal) -> Cell:
    """Return the value that an evaluation has in a further column with a new variable's name, or else the `usual`."""
    value = {folded(name): value for name, value in entry.outputs.items()}.get(folded(variable.name))
    if value is None:
        return usual
    number = number_in(value, "," if entry.notes.has_decimal_comma else None)
    alike = [label for label in variable.options or () if label == number or folded(label) == folded(value)]
    cell = _as_cell(value if options else number, variable, options)
    if cell is None and not alike:
        raise ValueError(
            f"evaluation {entry.number} of {journal.path} has {value!r} in a column {variable.name!r}, which the new "
            "variable of that name cannot be. Correct that value, or give the variable another name"
        )
    return alike[0] if cell is None else cell


def _as_cell(value: Any, variable: Variable, options: list[Any]) -> Cell | None:
    """Return a value as the journal stores it, or None if the variable cannot have the value."""
    if variable.options:
        return variable.options[place] if value is not None and (place := place_of(value, options)) >= 0 else None
    number = number_in(storable(value))
    return None if variable.unmet_need(number) else number


def _changed_outputs(stored: list[Evaluation], restated: list[Evaluation], translator: Translator) -> list[str]:
    """Describe each output whose values in the journal would change because a formula was added, edited or removed."""
    pairs = [(a.current_outputs, b.current_outputs) for a, b in zip(stored, restated, strict=True) if a.status == OK]
    texts = []
    for name in translator.formulas:
        numbers = [(number_in(old.get(name)), number_in(new.get(name))) for old, new in pairs]
        if any(not math.isnan(old + new) and not _is_close(old, new) for old, new in numbers):
            texts.append(f"the formula {name!r} gives other values")
    for name in translator.asked_outputs:
        numbers = [(number_in(old.get(name)), number_in(new.get(name))) for old, new in pairs]
        if any(not math.isnan(old) and not _is_close(old, new) for old, new in numbers):
            texts.append(f"{name!r} is a formula there and a measured output here")
    return texts


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-300)
