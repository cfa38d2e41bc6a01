"""Which variables matter for each output, and how far that answer can be trusted."""

import math
from collections.abc import Collection

import numpy as np
from scipy.stats import qmc

from .._base.geometry.neighbours import spread_out
from .._base.words import listed
from .._optimiser.interface import Models, Results
from .designs import Designs
from .quantities import Quantity
from .source import Source

_MOST_RESULTS = 200  # The surrogates are fitted to at most this many results, spread over the space.
_SAMPLES = 1024  # The number of random designs from which the shares are estimated. It is halved for many variables.
_MOST_FORECASTS = 40_000
_TIED = 0.995  # A variable is tied to the others if a linear fit by those explains this part of its variance.
_COVERED = 0.5  # A variable's effect is unknown if the results span less than this part of its range.
_FOLDS = 4  # To test the surrogates, one result in this many is left out.
_ENOUGH_TESTS = 40  # Other results are left out in turn until there are this many tests.
_MOST_MODELLED = 8  # The page shows the importances of at most this many outputs.
_GOOD, _ROUGH = 0.8, 0.4  # The parts of an output's variance that its surrogate must forecast, for these verdicts.
_LEAST_TESTS = 8  # Fewer results that were left out allow no verdict.


def importance(source: Source, results: Results) -> dict[str, dict[str, float]]:
    """Return each output's total-effect indices (Sobol, 2001), by Jansen's estimator (1999), scaled to sum to 1."""
    models, space = Models(_spread_out(results), with_uncertainty=False), results.space
    names, formulas = source.description.names, source.formulas
    d, rng = len(space.step), np.random.default_rng(0)
    n = min(_SAMPLES, 2 ** max(int(math.log2(_MOST_FORECASTS / d)), 7))
    A, B = (U * (1 + space.step) - space.step / 2 for U in np.hsplit(qmc.Sobol(2 * d, seed=rng).random(n), 2))

    def outputs(U: np.ndarray) -> dict[str, np.ndarray]:
        U = space.on_grid(U)
        free = source.free_outputs(space.decode(U, rng)) if formulas else {}
        return models.means(U) | {name: free[name] for name in formulas}

    base = outputs(A)
    effects = np.zeros((len(base), len(names)))
    for variable in np.unique(space.owner) if base else ():
        changed = outputs(np.where(space.owner == variable, B, A))
        changes = np.array([changed[name] - base[name] for name in base])
        effects[:, variable] = np.sum(changes**2, axis=1, where=np.isfinite(changes))
    shares = effects / np.maximum(effects.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return {name: dict(zip(names, row.tolist(), strict=True)) for name, row in zip(base, shares, strict=True)}


def left_out_forecasts(results: Results) -> dict[str, np.ndarray]:
    """Return, for each modelled output, two rows: measured values, and their forecasts from the other results.

    The surrogates are chosen and fitted without the results that they forecast, and without replicates of those. An
    output has no entry if too few results would be left.
    """
    results = _spread_out(results)
    known = results.training
    design = np.unique(known.U, axis=0, return_inverse=True)[1].ravel()
    fold = np.random.default_rng(0).permutation(design.max() + 1)[design] % _FOLDS
    pairs: dict[str, list[np.ndarray]] = {}
    for k in range(min(_FOLDS, math.ceil(_ENOUGH_TESTS * _FOLDS / len(known)))):
        rest, rows = results.of_rows(np.flatnonzero(fold != k)), np.flatnonzero(fold == k)
        rest = rest.of_outputs([name for name in rest.places if rest.n_known(name) >= rest.n_needed])
        if rest.places and len(rows):
            for name, forecasts in Models(rest, with_uncertainty=False).means(known.U[rows]).items():
                measured = results.sources[rest.places[name]].in_own_units(known.Y[rows, rest.places[name]])
                pairs.setdefault(name, []).append(np.array([measured, forecasts])[:, np.isfinite(measured + forecasts)])
    return {name: np.hstack(parts) for name, parts in pairs.items()}


def tied_variables(results: Results, names: list[str]) -> list[str]:
    """Return the numeric variables whose values in the results follow from the other variables', as in a mixture.

    The results cannot show which of these variables has an effect.
    """
    space, U = results.space, _spread_out(results).training.U
    axes = np.flatnonzero(~space.is_choice & (U.std(axis=0) > 0))
    if len(axes) < 2 or len(U) < len(axes) + _FOLDS:
        return []
    # The diagonal of the inverse correlation matrix is 1 / (1 - R^2), where R^2 is the fit by the other variables.
    inflation = np.linalg.inv(np.corrcoef(U[:, axes].T) + 1e-9 * np.eye(len(axes))).diagonal()
    return [names[variable] for variable in space.owner[axes[inflation > 1 / (1 - _TIED)]]]


def unexplored_variables(results: Results, names: list[str]) -> list[str]:
    """Return the variables that could vary, but whose values in the results span only a small part of their range."""
    space = results.space
    is_covered = np.bincount(space.owner, np.ptp(results.training.U, axis=0) >= _COVERED) > 0
    could_vary = np.bincount(space.owner, np.where(space.is_choice, 0.5, 1)) >= 1
    return [names[variable] for variable in np.flatnonzero(could_vary & ~is_covered)]


def _spread_out(results: Results) -> Results:
    """Return at most `_MOST_RESULTS` of the results, far from each other, and complete ones if there are enough."""
    known = results.training
    if len(known) <= _MOST_RESULTS:
        return results
    is_known = ~np.isnan(known.Y[:, list(results.places.values())])
    rows = np.flatnonzero(is_known.all(axis=1))
    rows = rows if len(rows) >= _MOST_RESULTS / 2 else np.flatnonzero(is_known.any(axis=1))
    # The furthest points alone would all lie on the bounds, so they are chosen from a random sample.
    rows = np.random.default_rng(0).permutation(rows)[: 10 * _MOST_RESULTS]
    return results.of_rows(np.sort(rows[spread_out(known.U[rows], known.U[:0], _MOST_RESULTS)]))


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
    """Return a sentence on what an output's importances rest on, and whether they are worth showing."""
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
    fit = "well" if explained >= _GOOD else "only roughly"
    return (
        f"Where the results lie, the model fits {fit}: it explained {'over ' if explained > 0.99 else ''}{evidence}. "
        f"The bars also rest on its forecasts elsewhere, which are untested.{caveats}"
    ), True


def _caveats(results: Results, names: list[str]) -> str:
    """Return sentences on the variables about which even a good model can say nothing."""
    sentences = ""
    if tied := tied_variables(results, names):
        sentences += f" The results cannot tell the effects of {listed(tied)} apart, because these vary together."
    if unexplored := unexplored_variables(results, names):
        sentences += (
            f" The effect of {listed(unexplored)} is unknown, because the results span under half of the range."
        )
    return sentences


def _varies(column: Quantity) -> bool:
    """Whether the column has values that differ by more than rounding errors."""
    known = column.numbers[np.isfinite(column.numbers)]
    return len(known) == 1 or (len(known) > 1 and bool(np.ptp(known) > 1e-6 * np.abs(known).max()))
