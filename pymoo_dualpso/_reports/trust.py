"""The importances that the page shows, each with a verdict on how far it can be trusted."""

from collections.abc import Collection

import numpy as np

from .._base.words import listed
from .._optimiser.interface import Results
from .designs import Designs
from .importance import importance, left_out_forecasts, tied_variables, unvaried_variables
from .quantities import Quantity

_MOST_MODELLED = 8  # The page shows the importances of at most this many outputs.
_TRUSTED, _ROUGH = 0.8, 0.4  # The parts of an output's variance that its surrogate must forecast, for these verdicts.
_LEAST_TESTS = 8  # Fewer results that were left out allow no verdict.


def importances(designs: Designs, matter: Collection[int]) -> dict[str, object]:
    """Return the importances and their tests, and a note on what is left out. The limits that `matter` come early."""
    source = designs.source
    if source.space.kind == "opaque":
        return {"note": "This is left out, because no model can be fitted to permutations or objects.", "outputs": []}
    results, limits, variables = source.results(), designs.limits, source.description.names
    ordered = [*source.description.question.objectives, *(limits[i] for i in sorted(matter)), *limits]
    varying = {each.name for each in designs.quantities if each.name not in variables and _varies(each)}
    wanted = list(dict.fromkeys(column.output for column in ordered if column.output in varying))
    names, caveats = wanted[:_MOST_MODELLED], _caveats(results, variables)
    tests = left_out_forecasts(results.of_outputs(names))
    verdicts = {name: _verdict(name, results, tests.get(name), caveats) for name in names}
    shares = importance(source, results.of_outputs([name for name in names if verdicts[name][1]]))
    outputs = [
        {"name": name, "verdict": verdict}
        | ({"shares": list(shares[name].values())} if fits else {})
        | ({"tests": tests[name].tolist()} if fits and name in tests else {})
        for name, (verdict, fits) in verdicts.items()
    ]
    note = f"These are {len(names)} of the {len(wanted)} outputs. In Python, explain(...).importance has them all."
    return {"note": note if len(wanted) > len(names) else "", "outputs": outputs}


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
    return f"{trust}: the model explained {'over ' if explained > 0.99 else ''}{evidence}.{caveats}", True


def _caveats(results: Results, names: list[str]) -> str:
    """Return sentences on the variables about which even a good model can say nothing."""
    sentences = ""
    if tied := tied_variables(results, names):
        sentences += f" But the results cannot tell the effects of {listed(tied)} apart, because these vary together."
    if unvaried := unvaried_variables(results, names):
        sentences += f" The effect of {listed(unvaried)} is unknown, because all results have the same value of it."
    return sentences


def _varies(column: Quantity) -> bool:
    """Whether the column has values that differ by more than rounding errors."""
    known = column.numbers[np.isfinite(column.numbers)]
    return len(known) == 1 or (len(known) > 1 and bool(np.ptp(known) > 1e-6 * np.abs(known).max()))
