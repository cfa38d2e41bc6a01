"""The `report` command: the state of a campaign, from its journal alone."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from .._base.files import write_atomically
from .._base.words import last_line, printable
from .._reports.designs import Designs
from .._reports.explain import explained, source_of
from .._reports.plots.convergence import draw_convergence
from .._reports.plots.front import draw_front
from .._reports.tables import csv_tables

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
            **{name: figure.savefig for name, figure in pictures(designs, path.name).items()},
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


def pictures(designs: Designs, title: str) -> dict[str, Figure]:
    """Draw the pictures that the commands write, and return them by the names of their files."""
    front, convergence = Figure(layout="constrained"), Figure(layout="constrained")
    ax = front.add_subplot(projection="3d" if designs.F.shape[1] == 3 else None)
    draw_front(designs, ax, None, swarms=designs.source.run is not None).set_title(title, parse_math=False)
    draw_convergence(designs, convergence.add_subplot()).set_title(title, parse_math=False)
    return {"front.png": front, "convergence.png": convergence}
