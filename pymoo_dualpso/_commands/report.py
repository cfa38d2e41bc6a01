"""The `report` command: the state of a campaign, from its journal alone."""

from collections import Counter
from pathlib import Path

from .._reports.explain import explain_journal
from .._reports.journals import Replayed
from .._reports.tables import write_tables
from .._words import last_line, printable
from .pictures import save_pictures

_MOST_CAUSES = 5


def report(path: Path, out: Path | None) -> None:
    """Print the state of the campaign whose journal is at `path`, and write the report's files to `out` if given.

    The files are written before the text is printed, so that a reader who closes the pipe early cannot prevent them.
    """
    replayed = Replayed.of(path)
    lines = list(replayed.state)
    causes = Counter(f"{entry.status}: {last_line(entry.error)}" for entry in replayed.entries if entry.error)
    lines += [f"{count} x {cause:.150}" for cause, count in causes.most_common(_MOST_CAUSES)]
    if replayed.entries or replayed.pending:
        explanation = explain_journal(replayed)
        lines += ["", str(explanation)]
    if replayed.entries and out is not None:
        write_tables(replayed, explanation._designs, out)
        explanation.to_html(out / "report.html")
        save_pictures(replayed.algorithm, out, path.name, explanation._designs)
        lines += ["", f"Wrote report.html, evaluations.csv, front.csv, front.png and convergence.png to {out}"]
    print(printable("\n".join(lines)), flush=True)
