"""`suggest`, which hands out designs whose evaluations happen elsewhere."""

import os
import secrets
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.evaluation import SUGGEST, SUGGESTED, WITHDRAWN, Evaluation
from ..._optimiser.interface import ORIGIN, REPEAT
from ...algorithm import DualityMOPSO
from ..journal import journal as journals
from ..journal.amending import align
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..loop.campaign import check_count
from ..session import Session
from ..tables import sheets
from ..tables.rows import Reader, Row
from .matching import nearest_suggestions
from .numbering import Numbering

_SAME = 1e-8  # Designs whose variables all agree to this part of their size are the same in any laboratory.
_MOST_REJECTIONS = 10  # The search ends once it has offered this many known designs for each design that is wanted.


def suggest(
    problem: Problem,
    algorithm: DualityMOPSO,
    *,
    n: int = 1,
    journal: str | os.PathLike[str],
    seed: int | None = None,
    amend: bool = False,
    withdraw: Any = (),
    sheet: str | os.PathLike[str] | None = None,
) -> list[dict[str, Any]]:
    """Return the next `n` designs to try, each a dict of the variables, and note them in the journal as pending.

    Parameters
    ----------
    problem, algorithm, journal, amend
        As in `run_campaign`. The problem is not evaluated.
    n
        How many designs to return. If too few new designs can be found, there are fewer, with a warning. It may be 0
        in a call that only withdraws designs.
    seed
        The same seed and the same journal give the same designs. The default is the algorithm's seed if it has one, and
        otherwise the journal's stored seed.
    withdraw
        Pending designs whose results will never come: evaluation numbers, or whatever `record` takes. New designs keep
        away from a pending design until it is withdrawn.
    sheet
        The path of a new file for the designs: a workbook if it ends in .xlsx, and otherwise a CSV file. It gets their
        evaluation numbers, and an empty column for each output. Fill it in, and pass it to `record`. An existing file
        is never overwritten.
    """
    path = Path(journal)
    if sheet is not None:
        sheets.check_is_free(Path(sheet))
    if seed is None and getattr(algorithm, "seed", None) is None:
        seed = secrets.randbits(32)
        with suppress(OSError, ValueError):  # If the file is unusable, `journals.writing` raises the error below.
            seed = journals.read(path).settings.get("seed", seed)
    session = Session(problem, algorithm, None, seed)
    translator = session.translator
    if n != 0 or not path.exists():
        check_count("n", n)
    with journals.writing(path, is_brief=True) as book:
        if not (abandoned := _rows_to_withdraw(withdraw, translator, book)):
            check_count("n", n)
        align(book, translator, amend=amend)
        for entry in _suggestions(abandoned, book, translator, is_a_sheet=_is_a_table(withdraw)):
            book.put(replace(entry, status=WITHDRAWN))
        book.set(seed=int(session.algorithm.seed))
        now = time.time()
        entries = [
            replace(translator.attempt(design, SUGGESTED, SUGGEST, now), number=number)
            for number, design in enumerate(_new_designs(n, session, book), book.last_number + 1)
        ]
        with nullcontext() if sheet is None else sheets.written(Path(sheet), entries, translator):
            for entry in entries:
                book.put(entry)
            book.save_or_raise()
    if len(entries) < n:
        warnings.warn(f"Only {len(entries)} of the {n} designs could be found that are new.", stacklevel=2)
    points = map(translator.point, entries)
    return [
        x if isinstance(x, dict) else dict(zip(translator.description.names, x.tolist(), strict=True)) for x in points
    ]


def _new_designs(n: int, session: Session, journal: Journal) -> list[Individual]:
    """Return up to `n` designs that differ from all evaluated and pending ones, unless noise calls for a repeat."""
    translator, asked = session.translator, session.resume(journal)
    description, space = translator.description, translator.space
    session.algorithm.withdraw(asked[n:])
    asked, points = asked[:n], [translator.point(e) for e in journal.evaluations() + journal.having(SUGGESTED)]
    known = space.identities(np.array(points)) if points else np.zeros((0, len(description.variables)))
    kinds = np.array([variable.kind for variable in description.variables])
    designs: list[Individual] = []
    n_rejected = 0
    while (
        len(designs) < n
        and n_rejected < _MOST_REJECTIONS * n
        and (asked := asked or session.driver.ask(n - len(designs)))
    ):
        design = asked.pop(0)
        x = space.identities(np.array([design.X]))[0]
        size = np.where(kinds == "log", x, np.abs(np.vstack([known, x])).max(axis=0) * (kinds == "real"))
        if design.data.get(ORIGIN) != REPEAT and (np.abs(known - x) <= _SAME * size).all(axis=1).any():
            session.algorithm.withdraw(design)
            n_rejected += 1
        else:
            designs.append(design)
            known = np.vstack([known, x])
    for design in designs:  # A plain problem's designs stay a hair inside the bounds, which no laboratory needs.
        design.X = description.point(description.readable(description.design(design.X, space)), space)
    return designs


def _is_a_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "columns")


def _rows_to_withdraw(withdraw: Any, translator: Translator, journal: Journal) -> list[Row]:
    """Read `withdraw=`, which may be a table, or hold dicts and evaluation numbers, or be a single one of those."""
    if not _is_a_table(withdraw):
        items = list(withdraw) if isinstance(withdraw, Iterable) and not isinstance(withdraw, Mapping) else [withdraw]
        title = translator.description.number_title
        withdraw = [{title: item} if isinstance(item, Integral) and int(item) > 0 else item for item in items]
        if wrong := [item for item in withdraw if not isinstance(item, Mapping)]:
            raise TypeError(f"withdraw= takes evaluation numbers, dicts, a DataFrame or a file, got {wrong[0]!r:.80}")
    return Reader(withdraw, translator, journal.entries.values()).withdrawals()


def _suggestions(rows: list[Row], journal: Journal, translator: Translator, *, is_a_sheet: bool) -> list[Evaluation]:
    """Return the pending suggestions that the rows stand for. A row that is not pending raises a ValueError.

    If the table `is_a_sheet`, rows that hold a result or whose number is no longer pending are passed over.
    """
    found, bare = {}, []
    for row, entry in zip(rows, Numbering(journal, translator).entries(rows), strict=True):
        if is_a_sheet and (row.outputs or (entry and entry.status != SUGGESTED)):
            continue
        if entry is None:
            bare.append(row)
        elif entry.status == SUGGESTED:
            found[entry.number] = entry
        else:
            raise ValueError(f"withdraw= holds evaluation {entry.number}, which is not pending")
    pending = [entry for entry in journal.having(SUGGESTED) if entry.number not in found]
    nearest = nearest_suggestions([row.variables for row in bare], pending, translator)
    for row in (row for i, row in enumerate(bare) if i not in nearest):
        design = translator.description.readable(row.variables)
        raise ValueError(f"withdraw= holds a design that is not pending, in {row.place}: {design}")
    return [*found.values(), *nearest.values()]
