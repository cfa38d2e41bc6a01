"""Which designs to look at, and what to do next."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from pymoo.decomposition.asf import ASF

from .._geometry.hypervolume import hypervolume
from .._geometry.scaling import extent, normalised
from .._search.search import Search
from .._words import listed
from .designs import FAILED, INCOMPLETE, Column, Designs

_LATEST = 0.25  # The gain in this last fraction of a run shows whether the front is still growing.
_GROWING = 0.01  # The front is still growing if that gain is more than this share of its hypervolume.
_ALL_ALONG = 0.9  # A variable is on a bound "all along the front" if this fraction of the front's designs is there.
_SAME = 0.02  # Values within this fraction of a variable's range count as the same.
_LEAST_FAILURES = 3
_CLEAR = 0.5  # A condition is reported only if the failure rate is this much higher where it holds than elsewhere.


def short_list(designs: Designs) -> list[tuple[str, int]]:
    """Return (label, row) pairs: the best design in each objective, and then a balanced design.

    The balanced design is the member of the front whose worst scaled objective is best. With a single objective, there
    is no balanced design.
    """
    front = designs.front
    if len(front) == 0:
        return []
    F = normalised(np.array([designs.individuals[row].F for row in front], dtype=float))
    words = {"minimize": "lowest", "maximize": "highest"}
    best = [
        (f"{words[column.role]} {column.name}", int(front[np.lexsort((F.sum(axis=1), f))[0]]))
        for column, f in zip(designs.objectives, F.T, strict=True)
    ]
    balanced = int(front[ASF().do(F, np.ones(F.shape[1])).argmin()])
    return best + [("balanced", balanced)] * (F.shape[1] > 1)


def hypervolume_shares(search: Search) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the history of the front's hypervolume, as (counts, shares, gain).

    `shares` holds the hypervolume after each of the `counts` of evaluations, as a share of the latest hypervolume.
    `gain` is the share that the last quarter of the evaluations added.
    """
    moments = [
        moment for moment in search.history.fronts(search.tally.n_told, search.swarms.survivors) if len(moment[2])
    ]
    counts, fronts = np.array([count for count, *_ in moments]), [F for *_, F in moments]
    low, width = extent(fronts[-1] if len(fronts[-1]) > 1 else np.vstack(fronts))
    volumes = np.array([hypervolume((F - low) / width) for F in fronts])
    shares = volumes / (volumes[-1] or 1)
    return counts, shares, 1 - float(np.interp((1 - _LATEST) * counts[-1], counts, shares, left=0))


def next_steps(designs: Designs, search: Search) -> Iterator[str]:
    """Yield sentences on whether the front is still growing, and on the values that the variables take along it."""
    front = designs.front
    if len(front) == 0:
        return
    gain = max(hypervolume_shares(search)[2], 0)
    verdict = "is still growing, so more evaluations should pay" if gain > _GROWING else "has stopped growing"
    yield f"The front {verdict}: the last quarter of the evaluations added {gain:.1%} to it."
    pressed, constant = [], []
    for column in designs.variables:
        values = [column.values[row] for row in front]
        if column.spec.get("kind") in ("choice", "ordered", "binary") and len(front) > 1:
            shares = [f"{value} ({count / len(front):.0%})" for value, count in Counter(values).most_common()]
            yield f"On the front, {column.name} is {listed(shares)}."
        if (place := _parts_of_range(column, front)) is None:
            continue
        sides = [
            side for side, end in (("lower", 0), ("upper", 1)) if np.mean(abs(place - end) < _SAME / 2) >= _ALL_ALONG
        ]
        if sides:
            pressed.append(f"{column.name} ({sides[0]})")
        elif len(front) > 2 and np.ptp(np.quantile(place, [0.05, 0.95])) < _SAME and "bounds" in column.spec:
            constant.append(f"{column.name} = {np.median(values):.4g}")
    if pressed:
        yield f"On a bound all along the front, where a wider one may pay: {listed(pressed, 20)}."
    if constant:
        yield f"Constant along the front: {listed(constant, 20)}."


def where_it_fails(designs: Designs) -> Iterator[str]:
    """Yield a sentence on the condition on a single variable that best separates the failures from the rest.

    The sentence says so if no condition is clear. Nothing is yielded if very few evaluations failed, or all did.
    """
    has_failed = np.isin(designs.states, [FAILED, INCOMPLETE])
    n, n_failed = len(has_failed), int(has_failed.sum())
    if n_failed < _LEAST_FAILURES or n_failed == n:
        return
    best, words = 0.0, ""
    for column in designs.variables:
        for text, size, inside in _conditions(column, has_failed):
            rate, elsewhere = inside / size, (n_failed - inside) / (n - size)
            score = (rate - elsewhere) ** 2 * size * (n - size) / n / has_failed.var()  # Pearson's chi-squared
            if rate - elsewhere > _CLEAR and score > max(best, 2 * np.log(100 * len(designs.variables))):
                best = score
                words = f"Where {text}, {inside} of {size} failed, and elsewhere {n_failed - inside} of {n - size}."
    yield words or "No single variable tells the failures from the rest."


def _conditions(column: Column, has_failed: np.ndarray) -> Iterator[tuple[str, int, int]]:
    """Yield conditions on one variable, each as (text, evaluations that meet it, failures among these)."""
    if "options" in column.spec:
        sizes, failures = Counter(column.values), Counter(np.array(column.values, dtype=object)[has_failed])
        yield from ((f"{column.name} is {o}", size, failures[o]) for o, size in sizes.items() if size < len(has_failed))
    elif "bounds" in column.spec:
        order = column.numbers.argsort()
        x, below, n = column.numbers[order], has_failed[order].cumsum(), len(order)
        cuts = np.flatnonzero(np.diff(x) > 0) + 1
        if len(cuts):
            cut = int(cuts[((below[cuts - 1] - cuts * below[-1] / n) ** 2 / (cuts * (n - cuts))).argmax()])
            middle = (x[cut - 1] + x[cut]) / 2
            yield f"{column.name} is below {middle:.4g}", cut, int(below[cut - 1])
            yield f"{column.name} is above {middle:.4g}", n - cut, int(below[-1] - below[cut - 1])


def _parts_of_range(column: Column, rows: np.ndarray) -> np.ndarray | None:
    """Return a variable's values in `rows` as fractions of its range, or None if the variable has no range."""
    spec = column.spec
    if spec.get("kind") == "ordered" and len(options := spec["options"]) > 1:
        return np.array([options.index(column.values[r]) if column.values[r] in options else np.nan for r in rows]) / (
            len(options) - 1
        )
    if spec.get("kind") not in ("real", "log", "integer") or spec["bounds"][0] == spec["bounds"][1]:
        return None
    scale = np.log if spec["kind"] == "log" else np.positive
    low, high = scale(spec["bounds"])
    return (scale(column.numbers[rows]) / 2 - low / 2) / (high / 2 - low / 2)
