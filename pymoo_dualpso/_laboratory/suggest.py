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
    """Return the next `n` designs to try, each a dict of the variables, and note them in the journal as pending.

    Parameters
    ----------
    problem, algorithm, journal, amend
        As in `run_campaign`. The problem is not evaluated.
    n
        How many designs to return. If too few new designs can be found, there are fewer, with a warning.
    seed
        The same seed and the same journal give the same designs. The default is the algorithm's seed if it has one, and
        otherwise the journal's stored seed.
    withdraw
        Pending designs whose results will never come. New designs keep away from a pending design until it is
        withdrawn.
    """
    check_count("n", n)
    path = Path(journal)
    if seed is None and getattr(algorithm, "seed", None) is None:
        seed = secrets.randbits(32)
        with suppress(OSError, ValueError):  # If the file is unusable, `journals.writing` raises the error below.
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
            raise ValueError(f"withdraw= holds a design that is not pending: {missing[0]}")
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
