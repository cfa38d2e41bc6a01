"""`record`, which stores the results of evaluations that have happened elsewhere."""

import hashlib
import os
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from ..._base.words import warn
from ..._optimiser.interface import declared_space_of, space_of
from ...algorithm import DualityMOPSO
from ..journal import journal as journals
from ..journal.amending import align
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Reader, Row
from .doubts import doubts
from .fates import Decision, Kind
from .remarks import warnings_from


def record(
    problem: Problem,
    results: Any,
    *,
    journal: str | os.PathLike[str],
    replace: bool = False,
    amend: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> int:
    """Store results in a journal. If a row is refused, none is stored.

    The call returns how many evaluations it has added or corrected. A row that only supplies a missing output of a
    stored evaluation is stored too, but not counted.

    A row answers the pending suggestion whose number it has in a column "evaluation", if their designs agree. Without
    that column, it answers a suggestion that its design equals or is a rounding of. Other rows do not count against the
    `n_eval` of `run_campaign`. A row that is stored already, even with more digits, is not stored again. Warnings name
    the rows that were left out, and the values that look like typos.

    Parameters
    ----------
    problem
        A `NamedProblem`, or any other problem. For another problem, name the columns as its report does.
    results
        The path of a CSV file or an .xlsx workbook, a DataFrame, or dicts. Columns are matched by name. A row needs
        every variable or an evaluation's number, and may lack outputs. The word "failed" in place of an output marks
        a failure.
    journal
        The path of an SQLite file: a new file, or a journal of the same problem.
    replace
        Whether rows correct the stored evaluations that they name. Only the cells that a row gives are changed, and the
        journal keeps the old values. The word "void" in place of an output takes the whole result back.
    amend
        As in `run_campaign`.
    encoding, decimal
        A CSV file's encoding, and its decimal mark, "." or ",". They are needed only if an error asks for them.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")

    def read(book: Journal | None) -> tuple[Translator, list[Row]]:
        translator = _translator(problem, book)
        reader = Reader(results, translator, book.entries.values() if book else (), encoding, decimal, has_results=True)
        return translator, reader.corrections() if replace else reader.results()

    early = None if Path(journal).exists() else read(None)  # A table that is refused must not leave a new file behind.
    with journals.writing(Path(journal), is_brief=True) as book:
        (translator, rows), fingerprint = early or read(book), _fingerprint(results)
        align(book, translator, amend=amend)
        files, before = book.settings.get("files", []), dict(book.entries)
        decision = Decision(
            rows, book, translator, replace=replace, is_file=bool(fingerprint), is_known=fingerprint in files
        )
        written = [(fate.kind, book.put(fate.entry)) for fate in decision.fates.values() if fate.entry]
        count = sum(kind in (Kind.NEW, Kind.ANSWER, Kind.CORRECTION) for kind, _ in written)
        if count and fingerprint and fingerprint not in files:
            book.set(files=[*files, fingerprint])
        book.save_or_raise()
    for message in (*warnings_from(decision.remarks), *doubts([e for _, e in written], before, book, translator)):
        warn(message)
    return count


def _translator(problem: Problem, journal: Journal | None) -> Translator:
    """Describe the problem as it declares itself, or with the integers that a sampling has made of its variables."""
    space = declared_space_of(DualityMOPSO().setup(problem))
    if space.kind == "real" and journal and journal.settings and not journal.description.has_vars:
        space = space_of(problem, journal.description.variables[0].kind)  # type: ignore[arg-type]
    return Translator.of(problem, space)


def _fingerprint(results: Any) -> str:
    """Return a digest of a file's name and content, by which the file is recognised later. Other tables give ""."""
    if not isinstance(results, str | os.PathLike):
        return ""
    path = Path(results)
    return hashlib.blake2b(os.fsencode(path.name) + b"/" + path.read_bytes(), digest_size=8).hexdigest()
