"""The `report` command: the state of a campaign, from its journal alone."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from .._base.files import write_atomically
from .._base.words import last_line, printable
from .._reports.explain import Explanation, explained, source_of
from .._reports.tables import csv_tables
from ..plots import plot_convergence, plot_front

_MOST_CAUSES = 5


def report(path: Path, out: Path | None) -> None:
    """Print the state of the campaign whose journal is at `path`, and write the report's files to `out` if given.

    The files are written before the text is printed, so that a reader who closes the pipe early cannot prevent them.
    A file that cannot be written keeps neither the other files nor the text back. Its error is raised last.
    """
    source = source_of(path)
    lines, explanation = list(source.title), explained(source)
    causes = Counter(f"{entry.status}: {last_line(entry.error)}" for entry in source.evaluations if entry.error)
    lines += [f"{count} x {cause:.150}" for cause, count in causes.most_common(_MOST_CAUSES)]
    if source.evaluations or source.pending:
        lines += ["", str(explanation)]
    written, errors = [], []
    if (designs := explanation._designs) and out is not None:
        writers: dict[str, Callable[[Path], object]] = {
            "report.html": explanation.to_html,
            **{name: partial(write_atomically, text=text) for name, text in csv_tables(designs).items()},
            **{name: figure.savefig for name, figure in pictures(explanation, path.name, swarms=False).items()},
        }
        for name, write in writers.items():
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


def pictures(report: Explanation, title: str, *, swarms: bool) -> dict[str, Figure]:
    """Draw the pictures that the commands write, and return them by the names of their files."""
    front, convergence = Figure(layout="constrained"), Figure(layout="constrained")
    ax = front.add_subplot(projection="3d" if report._source.description.n_obj == 3 else None)
    plot_front(report, ax, swarms=swarms).set_title(title, parse_math=False)
    plot_convergence(report, convergence.add_subplot()).set_title(title, parse_math=False)
    return {"front.png": front, "convergence.png": convergence}
