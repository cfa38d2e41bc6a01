"""Writing report.html, a single file that holds the data, Plotly and the page's own script."""

import json
import math
from importlib.resources import files
from pathlib import Path

import numpy as np
from plotly.offline import get_plotlyjs

from .._words import printable
from .designs import FEASIBLE, FRONT, STATES, Column, Designs
from .files import write_atomically


def write_page(
    path: Path,
    title: list[str],
    sections: list[tuple[str, list[list[str]]]],
    designs: Designs,
    picks: list[tuple[str, int]],
    n_eval: int,
) -> None:
    """Write the page to `path`. The user's text is embedded as JSON, and the script never inserts it as HTML."""
    good = np.flatnonzero(np.isin(designs.states, [FRONT, FEASIBLE]))
    rows = designs.front if len(designs.front) > 2 else good if len(good) else np.arange(len(designs.states))
    data = {
        "title": list(map(printable, title)),
        "sections": [[printable(text), [list(map(printable, row)) for row in table]] for text, table in sections],
        "nEval": n_eval,
        "stateNames": STATES,
        "states": [STATES.index(state) for state in designs.states],
        "numbers": designs.numbers,
        "causes": designs.causes,
        "picks": picks,
        "columns": [_column(column, rows) for column in designs.columns],
    }
    here = files(__package__)
    head, rest = (here / "page.html").read_text(encoding="utf-8").split("<!-- scripts -->")
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = [
        f'<script type="application/json" id="data">{text}</script>',
        f"<script>{get_plotlyjs()}</script>",
        f"<script>{(here / 'page.js').read_text(encoding='utf-8')}</script>",
    ]
    write_atomically(path, "".join([head, *scripts, rest]))


def _column(column: Column, rows: np.ndarray) -> dict[str, object]:
    """Return a column as JSON data for the page. The values in `rows` decide whether its axis is logarithmic.

    For a column that is not numeric, "options" lists the distinct values in their order on the axis.
    """
    values = list(map(_plain, column.values))
    is_numeric = "options" not in column.spec and not any(isinstance(value, str) for value in values)
    listed = [*map(_plain, column.spec.get("options", ())), *(value for value in values if value is not None)]
    return {
        "name": column.name,
        "role": column.role,
        "values": values,
        "options": None if is_numeric else list(dict.fromkeys(listed)),
        "isLog": is_numeric and column.is_logarithmic(rows),
        "errors": column.errors and list(map(_plain, column.errors)),
        "measured": column.measured and list(map(_plain, column.measured)),
    }


def _plain(value: object) -> object:
    """Convert a value for the page: a float to 7 digits or None, and a bool or a very long integer to text."""
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    is_too_long = isinstance(value, int) and abs(value) > 2**53  # JavaScript would round it.
    return str(value) if isinstance(value, bool) or is_too_long else value
