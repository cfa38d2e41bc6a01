"""Writing report.html, a single file that holds the data, Plotly and the page's own scripts from `assets`."""

import json
import math
from collections.abc import Collection
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from .._base.files import write_atomically
from .._base.words import printable
from .._named.description import Variable, number_title
from .._optimiser.interface import SAFETY
from . import advice
from .designs import STATES, Designs
from .importance import importances
from .limits import MARGIN, nearness
from .quantities import Quantity
from .sections import Section

# In the order in which they are loaded.
_SCRIPTS = (
    *("data", "format", "scales", "limits", "selection", "card", "picks", "scatter", "ranges", "parallel", "table"),
    *("csv", "importance", "print", "main"),
)
_NO_DESIGNS: dict[str, object] = {
    key: [] for key in ("states", "complete", "numbers", "causes", "picks", "columns")
} | {
    "numberTitle": "evaluation",
    "importance": {"note": "This is left out, because there is no result yet.", "outputs": []},
}


def write_page(
    path: Path, title: list[str], text: list[Section], designs: Designs | None, matter: Collection[int]
) -> None:
    """Write the page. `matter` holds the constraints that bind or have a price. Without results, `designs` is None.

    The user's text is embedded as JSON, and the scripts never insert it as HTML.
    """
    data = {
        "title": list(map(printable, title)),
        "sections": [[printable(line), [list(map(printable, row)) for row in table]] for line, table in text],
        "stateNames": STATES,
        "safety": SAFETY,
        "margin": MARGIN,
        **(_data(designs, matter) if designs else _NO_DESIGNS),
    }
    assets = files(__package__) / "assets"
    head, rest = (assets / "page.html").read_text(encoding="utf-8").split("<!-- scripts -->")
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    code = [get_plotlyjs(), *((assets / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)]
    scripts = [
        f'<script type="application/json" id="data">{embedded}</script>',
        *(f"<script>{c}</script>" for c in code),
    ]
    write_atomically(path, "".join([head, *scripts, rest]))


def _data(designs: Designs, matter: Collection[int]) -> dict[str, object]:
    limits = _limits(designs, matter)
    return {
        "numberTitle": number_title([quantity.name for quantity in designs.quantities]),
        "states": [STATES.index(state) for state in designs.states],
        "complete": [int(not cause) for cause in designs.causes],
        "numbers": designs.numbers,
        "causes": designs.causes,
        "picks": advice.short_list(designs),
        "columns": [_column(quantity) | {"limit": limits.get(quantity.name)} for quantity in designs.quantities],
        "importance": importances(designs, matter),
    }


def _limits(designs: Designs, matter: Collection[int]) -> dict[str, dict[str, Any]]:
    """Return each limited column's ends, the slack up to which each end is touched, and the rows that break one."""
    limits: dict[str, dict[str, Any]] = {}
    near = nearness(designs).tolist()
    for i, source in enumerate(designs.limits):
        blank = {"ends": [None, None], "near": [0, 0], "brokenBy": [], "matters": False}
        limit = limits.setdefault(source.output, blank)
        for side in (0, 1) if i >= len(near) else (int(source.sign > 0),):
            limit["ends"][side] = source.offset
            limit["near"][side] = _plain(near[i]) if i < len(near) else None
        limit["brokenBy"] += np.flatnonzero(designs.excess[:, i] > 0).tolist()
        limit["matters"] |= i in matter
    return limits


def _column(column: Quantity) -> dict[str, object]:
    """Return a column as JSON data for the page.

    For a column that is not numeric, "options" lists the distinct values in their order on the axis. The first
    "nOptions" of them are the problem's own.
    """
    values = list(map(_plain, column.values))
    variable = column.variable or Variable(column.name, "real")
    is_numeric = not (variable.options or any(isinstance(value, str) for value in values))
    own = ["False", "True"] if variable.kind == "binary" else list(map(_plain, variable.options or ()))
    options = list(dict.fromkeys([*own, *(value for value in values if value is not None)]))
    return {
        "name": column.name,
        "role": column.role,
        "values": values,
        "isWhole": not any(isinstance(value, float) for value in values),
        "options": None if is_numeric else options,
        "nOptions": len(own) or len(options),
        "bounds": list(map(_plain, variable.bounds)) if is_numeric and variable.bounds else None,
        "isLogVariable": variable.kind == "log",
        "errors": column.errors and list(map(_plain, column.errors)),
        "measured": column.measured and list(map(_plain, column.measured)),
    }


def _plain(value: object) -> object:
    """Convert a value for the page: a float that is not finite to None, and a bool or a very long integer to text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    is_too_long = isinstance(value, int) and abs(value) > 2**53  # JavaScript would round it.
    return str(value) if isinstance(value, bool) or is_too_long else value
