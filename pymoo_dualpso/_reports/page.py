"""Writing report.html, a single file that holds the data, Plotly and the page's own scripts from `assets`."""

import json
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from .._base.files import write_atomically
from .._base.words import listed, printable
from .._optimiser.surrogates.calibration import SAFETY
from . import advice
from .designs import FAILED, STATES, Column, Designs
from .importance import importance, left_out_forecasts, tied_variables, unvaried_variables
from .limits import MARGIN
from .models import Results
from .sections import Section

# In the order in which they are loaded.
_SCRIPTS = (
    *("data", "format", "scales", "limits", "selection", "card", "picks", "scatter", "ranges", "parallel", "table"),
    *("csv", "importance", "print", "main"),
)
_MOST_MODELLED = 8  # The page shows the importances of at most this many outputs.
_TRUSTED, _ROUGH = 0.8, 0.4  # The parts of an output's variance that its surrogate must forecast, for these verdicts.
_LEAST_TESTS = 8  # Fewer results that were left out allow no verdict.


@dataclass(frozen=True)
class Page:
    """All that the page shows.

    `nearness` is the slack up to which a design touches each inequality, and `matter` holds the constraints that bind
    or have a price. `results` makes what the surrogates are fitted to.
    """

    title: list[str]
    sections: list[Section]
    designs: Designs
    n_eval: int
    nearness: np.ndarray
    matter: Collection[int]
    results: Callable[[], Results]

    def write(self, path: Path) -> None:
        """Write the page. The user's text is embedded as JSON, and the scripts never insert it as HTML."""
        assets = files(__package__) / "assets"
        head, rest = (assets / "page.html").read_text(encoding="utf-8").split("<!-- scripts -->")
        text = json.dumps(self._data(), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        code = [get_plotlyjs(), *((assets / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)]
        scripts = [
            f'<script type="application/json" id="data">{text}</script>',
            *(f"<script>{c}</script>" for c in code),
        ]
        write_atomically(path, "".join([head, *scripts, rest]))

    def _data(self) -> dict[str, object]:
        designs = self.designs
        limits = self._limits()
        is_complete = (designs.states != FAILED) & np.array([not cause for cause in designs.causes], dtype=bool)
        return {
            "title": list(map(printable, self.title)),
            "sections": [
                [printable(text), [list(map(printable, row)) for row in table]] for text, table in self.sections
            ],
            "nLeading": 1 + any(column.errors is not None for column in designs.columns),  # Counts, and noise.
            "nEval": self.n_eval,
            "stateNames": STATES,
            "states": [STATES.index(state) for state in designs.states],
            "complete": is_complete.astype(int).tolist(),
            "numbers": designs.numbers,
            "causes": designs.causes,
            "picks": advice.short_list(designs),
            "safety": SAFETY,
            "margin": MARGIN,
            "columns": [_column(column) | {"limit": limits.get(column.name)} for column in designs.columns],
            "importance": self._importance(),
        }

    def _limits(self) -> dict[str, dict[str, Any]]:
        """Return each limited column's ends, the slack up to which each end is touched, and the rows that break one."""
        designs = self.designs
        limits: dict[str, dict[str, Any]] = {}
        for i, source in enumerate(designs.sources[len(designs.objectives) :]):
            blank = {"ends": [None, None], "near": [0, 0], "brokenBy": [], "matters": False}
            limit = limits.setdefault(source.output, blank)
            for side in (0, 1) if i >= designs.n_ieq else (int(source.sign > 0),):
                limit["ends"][side] = source.offset
                limit["near"][side] = _plain(float(self.nearness[i])) if i < designs.n_ieq else None
            limit["brokenBy"] += np.flatnonzero(designs.excess[:, i] > 0).tolist()
            limit["matters"] |= i in self.matter
        return limits

    def _importance(self) -> dict[str, object]:
        """Return the importances and their tests, first of the objectives, and a note on what is left out."""
        try:
            results = self.results()
        except ValueError:
            cause = (
                "there is no result yet" if self.n_eval == 0 else "no model can be fitted to permutations or objects"
            )
            return {"note": f"This is left out, because {cause}.", "outputs": []}
        designs, n_obj = self.designs, len(self.designs.objectives)
        ordered = [
            *designs.sources[:n_obj],
            *(designs.sources[n_obj + i] for i in sorted(self.matter)),
            *designs.sources,
        ]
        varying = {column.name for column in designs.objectives + designs.outputs if _varies(column)}
        varying -= {column.name for column in designs.variables if column.name not in results.places}
        wanted = list(dict.fromkeys(source.output for source in ordered if source.output in varying))
        names, caveats = wanted[:_MOST_MODELLED], _caveats(results)
        tests = left_out_forecasts(results.of_outputs(names))
        verdicts = {name: _verdict(name, results, tests.get(name), caveats) for name in names}
        shares = importance(results.of_outputs([name for name in names if verdicts[name][1]]))
        outputs = [
            {"name": name, "verdict": verdict}
            | ({"shares": list(map(_plain, shares[name].values()))} if fits else {})
            | ({"tests": [list(map(_plain, row)) for row in tests[name].tolist()]} if fits and name in tests else {})
            for name, (verdict, fits) in verdicts.items()
        ]
        note = f"These are {len(names)} of the {len(wanted)} outputs. In Python, explain(...).importance has them all."
        return {"note": note * (len(wanted) > len(names)), "outputs": outputs}


def _verdict(name: str, results: Results, tests: np.ndarray | None, caveats: str) -> tuple[str, bool]:
    """Return a sentence on whether an output's importances can be trusted, and whether they are worth showing."""
    if name not in results.places:
        return "This is a formula, so its bars need no model.", True
    if tests is None or tests.shape[1] < _LEAST_TESTS:
        return "This is left out, because there are too few results to test a model.", False
    measured, forecast = tests
    if np.ptp(measured) == 0:
        return "This is left out, because the results that were used to test a model are all the same.", False
    explained = 1 - np.mean((forecast - measured) ** 2) / measured.var()
    evidence = f"{min(max(explained, 0), 0.99):.0%} of the variation in {len(measured)} results that it had not seen"
    if explained < _ROUGH:
        return f"This is left out, because no model fits: the best one explained only {evidence}.", False
    trust = "You can trust these bars" if explained >= _TRUSTED else "Take these bars as a rough guide"
    return f"{trust}: the model explained {'over ' * int(explained > 0.99)}{evidence}.{caveats}", True


def _caveats(results: Results) -> str:
    """Return sentences on the variables about which even a good model can say nothing."""
    sentences = ""
    if tied := tied_variables(results):
        sentences += f" But the results cannot tell the effects of {listed(tied)} apart, because these vary together."
    if unvaried := unvaried_variables(results):
        sentences += f" The effect of {listed(unvaried)} is unknown, because all results have the same value of it."
    return sentences


def _varies(column: Column) -> bool:
    """Whether the column has values that differ by more than rounding errors."""
    known = column.numbers[np.isfinite(column.numbers)]
    return len(known) == 1 or (len(known) > 1 and bool(np.ptp(known) > 1e-6 * np.abs(known).max()))


def _column(column: Column) -> dict[str, object]:
    """Return a column as JSON data for the page.

    For a column that is not numeric, "options" lists the distinct values in their order on the axis. The first
    "nOptions" of them are the problem's own.
    """
    values = list(map(_plain, column.values))
    is_numeric = "options" not in column.spec and not any(isinstance(value, str) for value in values)
    own = (
        ["False", "True"] if column.spec.get("kind") == "binary" else list(map(_plain, column.spec.get("options", ())))
    )
    options = list(dict.fromkeys([*own, *(value for value in values if value is not None)]))
    return {
        "name": column.name,
        "role": column.role,
        "values": values,
        "isWhole": not any(isinstance(value, float) for value in values),
        "options": None if is_numeric else options,
        "nOptions": len(own) or len(options),
        "bounds": list(map(_plain, column.spec["bounds"])) if is_numeric and "bounds" in column.spec else None,
        "isLogVariable": column.spec.get("kind") == "log",
        "errors": column.errors and list(map(_plain, column.errors)),
        "measured": column.measured and list(map(_plain, column.measured)),
    }


def _plain(value: object) -> object:
    """Convert a value for the page: a float that is not finite to None, and a bool or a very long integer to text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    is_too_long = isinstance(value, int) and abs(value) > 2**53  # JavaScript would round it.
    return str(value) if isinstance(value, bool) or is_too_long else value
