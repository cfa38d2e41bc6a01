"""`record`, which stores the results of evaluations that have happened elsewhere."""

import hashlib
import os
import warnings
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from ..._optimiser.interface import declared_space_of, space_of
from ...algorithm import DualityMOPSO
from ..journal import journal as journals
from ..journal.amending import align
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Reader, Row
from .corrections import corrections
from .doubts import doubts
from .intake import Intake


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

    A row answers the pending suggestion whose number it has in a column "evaluation". Without that column, it answers a
    suggestion that its design equals or is a rounding of. Other rows do not count against the `n_eval` of
    `run_campaign`. A warning names any evaluation whose value looks like a typo.

    Parameters
    ----------
    problem
        A `NamedProblem`, or any other problem. For another problem, name the columns as its report does.
    results
        The path of a CSV file, a DataFrame, or dicts. Columns are matched by name. A row needs every variable or
        an evaluation's number, and may lack outputs. The word "failed" in place of an output marks a failure.
    journal
        The path of an SQLite file: a new file, or a journal of the same problem.
    replace
        Whether rows correct the stored evaluations that they name. Only the cells that a row gives are changed, and the
        journal keeps the old values. The word "void" in place of an output takes the whole result back.
    amend
        As in `run_campaign`.
    encoding, decimal
        A file's encoding, and its decimal mark, "." or ",". They are needed only if an error asks for them.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")

    def read(book: Journal | None) -> tuple[Translator, list[Row]]:
        translator = _translator(problem, book)
        reader = Reader(results, translator, book.entries.values() if book else (), encoding, decimal)
        return translator, reader.corrections() if replace else reader.results()

    early = None if Path(journal).exists() else read(None)  # A table that is refused must not leave a new file behind.
    with journals.writing(Path(journal), is_brief=True) as book:
        (translator, rows), fingerprint = early or read(book), _fingerprint(results)
        align(book, translator, amend=amend)
        corrected, rows = corrections(rows, book, translator) if replace else ({}, rows)
        files = book.settings.get("files", [])
        intake = Intake(book, translator, taken=set(corrected))
        intake.add(rows, is_known_file=fingerprint in files)

        before = dict(book.entries)
        changed = [book.put(entry) for entry in corrected.values() if entry != before[entry.number]]
        merged = list(map(book.put, intake.merged))
        new = [entry for _, given in sorted(intake.new.items()) if (entry := book.put(given)).is_result]
        if new and fingerprint and fingerprint not in files:
            book.set(files=[*files, fingerprint])
        book.save_or_raise()
    for message in (*intake.warnings.values(), *doubts(changed + merged + new, before, book, translator)):
        warnings.warn(message, stacklevel=2)
    return len(changed) + len(new)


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
