"""The `report` command: the state of a campaign, from its journal alone."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .._base.files import write_atomically
from .._base.words import last_line, printable
from .._reports.explain import Explanation, explain_journal
from .._reports.journals import Replayed
from .._reports.tables import csv_tables
from .pictures import pictures

_MOST_CAUSES = 5


def report(path: Path, out: Path | None) -> None:
    """Print the state of the campaign whose journal is at `path`, and write the report's files to `out` if given.

    The files are written before the text is printed, so that a reader who closes the pipe early cannot prevent them.
    A file that cannot be written keeps neither the other files nor the text back. Its error is raised last.
    """
    replayed = Replayed.of(path)
    lines = list(replayed.state)
    causes = Counter(f"{entry.status}: {last_line(entry.error)}" for entry in replayed.entries if entry.error)
    lines += [f"{count} x {cause:.150}" for cause, count in causes.most_common(_MOST_CAUSES)]
    if replayed.entries or replayed.pending:
        explanation = explain_journal(replayed)
        lines += ["", str(explanation)]
    written, errors = [], []
    if replayed.entries and out is not None:
        for name, write in _writers(replayed, explanation, path.name).items():
            try:
                write(out / name)
                written.append(name)
            except PermissionError as error:
                errors.append(str(error))
    if written:
        *others, last = written
        lines += ["", f"Wrote {', '.join(others)} and {last} to {out}" if others else f"Wrote {last} to {out}"]
    print(printable("\n".join(lines)), flush=True)
    if errors:
        raise PermissionError("; ".join(errors))


def _writers(replayed: Replayed, explanation: Explanation, title: str) -> dict[str, Callable[[Path], object]]:
    """Return the name of each of the report's files, with a function that writes that file to a path."""
    tables = csv_tables(replayed, explanation._designs)
    figures = pictures(replayed.algorithm, title, explanation._designs)
    return {
        "report.html": explanation.to_html,
        **{name: partial(write_atomically, text=text) for name, text in tables.items()},
        **{name: figure.savefig for name, figure in figures.items()},
    }
