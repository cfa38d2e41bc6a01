"""Campaigns whose evaluations happen elsewhere: `suggest` hands designs out, and `record` takes results in."""

import math
import os
import secrets
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .._campaign.campaign import check_count
from .._campaign.session import Session
from .._journal import journal as journals
from .._journal.amending import align
from .._journal.description import at_its_bound
from .._journal.entries import ERROR, OK, RECORD, SUGGEST, SUGGESTED, WITHDRAWN, Entry
from .._journal.journal import Journal
from .._journal.translator import Translator
from .._named.problem import NamedProblem
from .._pymoo.breeding import Breeding
from .._pymoo.ledger import traced
from .._pymoo.variables import declared_space
from .._words import counted
from ..algorithm import DualityMOPSO
from .rows import Row, rows_of


def record(
    problem: Problem,
    results: Any,
    *,
    journal: str | os.PathLike[str],
    amend: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> int:
    """Store results in a journal, and return how many of them were new. If a row is refused, none is stored.

    A row that stands for a design of `suggest`, rounded or not, answers it. Other rows cost nothing of `n_eval`.

    Parameters
    ----------
    problem
        A `NamedProblem`; or any problem, whose columns are then named as in its report.
    results
        The path of a CSV file, a DataFrame, or dicts. Columns are matched by name. A row needs every variable, and
        may lack outputs. The word "failed" in place of an output marks a failure.
    journal
        An SQLite file: a new one, or one of the same problem.
    amend
        As in `run_campaign`.
    encoding, decimal
        A file's encoding, and its decimal mark, "." or ",". They are needed only if an error asks for them.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")
    translator = _translator(problem)
    entries = [_entry(row, translator) for row in rows_of(results, translator, encoding, decimal)]
    with journals.writing(Path(journal)) as book:
        align(book, translator, amend=amend)
        new = _merge_known(entries, book, translator)
        points = [translator.point(entry) for entry in new]
        answered = _answered(points, book, translator)
        n_new = 0
        for row, entry in enumerate(new):
            if row in answered and not _has_results(entry, translator):
                continue  # It is still out.
            if row in answered:
                kept = {
                    name: getattr(answered[row], name) for name in ("source", "started", "asked", "ticket", "number")
                }
                entry = replace(entry, **kept)
            book.put(entry)
            n_new += 1
        if not book.save():
            book.commit()
    if points and (n_outside := int(translator.space.is_outside(np.array(points)).sum())):
        warnings.warn(
            f"Outside the bounds: {counted(n_outside, 'row')}. Such rows are learnt from, and kept off the front.",
            stacklevel=2,
        )
    return n_new


def suggest(
    problem: Problem,
    algorithm: DualityMOPSO,
    *,
    n: int = 1,
    journal: str | os.PathLike[str],
    seed: int | None = None,
    amend: bool = False,
    withdraw: Iterable[Mapping[str, Any]] = (),
) -> list[dict[str, Any]]:
    """The next `n` designs to try, each a dict of the variables. The journal notes that they are out.

    Parameters
    ----------
    problem, algorithm, journal, amend
        As in `run_campaign`. The problem is not evaluated.
    n
        How many designs. There are fewer, with a warning, only if no more new ones exist.
    seed
        With the journal, it decides the designs. By default the journal keeps one.
    withdraw
        Earlier designs whose results will never come. Until then, new designs keep away from them.
    """
    check_count("n", n)
    path = Path(journal)
    if seed is None and getattr(algorithm, "seed", None) is None:
        seed = secrets.randbits(32)
        with suppress(OSError, ValueError):  # What is wrong with the file is said below.
            seed = journals.read(path).settings.get("seed", seed)
    session = Session(problem, algorithm, None, seed)
    translator = session.translator
    abandoned = [
        translator.description.point(row.cells, translator.space)
        for row in rows_of(list(withdraw), translator, needs_outputs=False)
    ]
    with journals.writing(path) as book:
        align(book, translator, amend=amend)
        answered = _answered(abandoned, book, translator)
        if missing := [x for row, x in enumerate(abandoned) if row not in answered]:
            raise ValueError(f"withdraw= holds a design that is not out: {missing[0]}")
        for entry in answered.values():
            book.put(replace(entry, status=WITHDRAWN))
        book.set(seed=int(session.algorithm.seed))

        designs = session.resume(book)
        session.algorithm.withdraw(designs[n:])
        while len(designs) < n and (asked := session.ask(n - len(designs))):
            designs += asked
        for design in designs[:n]:
            book.put(translator.attempt(design, SUGGESTED, SUGGEST, time.time()))
        if not book.save():
            book.commit()
    if len(designs) < n:
        warnings.warn(f"Only {len(designs)} of the {n} designs could be found that are new.", stacklevel=2)
    names = translator.description.names
    return [dict(d.X) if isinstance(d.X, dict) else dict(zip(names, d.X.tolist(), strict=True)) for d in designs[:n]]


def _translator(problem: Problem) -> Translator:
    return Translator.of(problem, declared_space(problem, Breeding.of(DualityMOPSO().setup(problem))))


def _entry(row: Row, translator: Translator) -> Entry:
    description, now = translator.description, time.time()
    outputs, values = dict(row.outputs), list(row.cells)
    if not isinstance(translator.problem, NamedProblem):
        values += [outputs.pop(name, None) for name in description.outputs]
    status, error = (ERROR, "It was recorded as failed") if row.has_failed else (OK, None)
    asked = translator.digest(description.point(row.cells, translator.space))
    if row.has_failed:
        outputs, values = {}, row.cells + [None] * (len(values) - len(row.cells))
    return translator.restated(Entry(status, values, RECORD, error, now, now, asked, extra=outputs))


def _measured(entry: Entry, translator: Translator) -> dict[str, Any]:
    """The outputs that the entry holds, and that no formula gives."""
    problem = translator.problem
    if isinstance(problem, NamedProblem):
        return {name: entry.extra[name] for name in problem.simulated_outputs if entry.extra.get(name) is not None}
    pairs = zip(translator.description.outputs, entry.values[len(translator.description.variables) :], strict=True)
    return {name: value for name, value in pairs if value is not None}


def _has_results(entry: Entry, translator: Translator) -> bool:
    return entry.status != OK or bool(_measured(entry, translator))


def _merge_known(entries: list[Entry], journal: Journal, translator: Translator) -> list[Entry]:
    """The entries that the journal lacks. One that repeats a stored row only adds the outputs which that one lacked."""

    def key(entry: Entry) -> tuple[object, ...]:
        cells = map(at_its_bound, entry.values, translator.description.variables)
        return tuple(f"{cell:.12g}" if isinstance(cell, float | int) else cell for cell in cells)

    def agrees(old: Entry, entry: Entry) -> bool:
        before, now = _measured(old, translator), _measured(entry, translator)
        if old.status != OK or entry.status != OK:
            return not (before or now)
        return all(math.isclose(before[name], now[name], rel_tol=1e-12) for name in before.keys() & now.keys())

    stored = defaultdict(list)
    for entry in journal.evaluations():
        stored[key(entry)].append(entry)
    new: list[Entry] = []
    for entry in entries:
        alike = stored[key(entry)]
        old = next((old for old in alike if agrees(old, entry)), None)
        if old is None:
            new.append(entry)
            continue
        alike.remove(old)
        values = [mine if mine is not None else theirs for mine, theirs in zip(old.values, entry.values, strict=True)]
        if old.status == OK and (values != old.values or entry.extra.keys() - old.extra.keys()):
            merged = replace(old, values=values, extra=entry.extra | old.extra, status=entry.status, error=entry.error)
            journal.put(merged)
    return new


def _answered(points: list[Any], journal: Journal, translator: Translator) -> dict[int, Entry]:
    """For those of the points that stand for a design which is out, its entry."""
    out = journal.having(SUGGESTED)
    if not (out and points):
        return {}
    places = traced(np.array(points), np.array([translator.point(entry) for entry in out]), translator.space)
    return {row: out[place] for row, place in places.items()}
