"""`suggest`, which hands out designs whose evaluations happen elsewhere."""

import os
import secrets
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from .._campaign.campaign import check_count
from .._campaign.session import Session
from .._journal import journal as journals
from .._journal.amending import align
from .._journal.entries import SUGGEST, SUGGESTED, WITHDRAWN
from ..algorithm import DualityMOPSO
from .pending import pending_suggestions
from .rows import rows_of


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
    with journals.writing(path, is_brief=True) as book:
        align(book, translator, amend=amend)
        answered = pending_suggestions(abandoned, book, translator)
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
        book.save_or_raise()
    if len(designs) < n:
        warnings.warn(f"Only {len(designs)} of the {n} designs could be found that are new.", stacklevel=2)
    names = translator.description.names
    return [dict(d.X) if isinstance(d.X, dict) else dict(zip(names, d.X.tolist(), strict=True)) for d in designs[:n]]
