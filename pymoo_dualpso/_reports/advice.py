"""Which designs to look at, and what to do next."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from .._base.geometry.dominance import non_dominated
from .._base.geometry.hypervolume import hypervolume
from .._base.geometry.scaling import extent, normalised
from .._base.words import listed, written
from .._optimiser.search.search import Search
from .designs import FAILED, INCOMPLETE, Column, Designs

_LATEST = 0.25  # The gain in this last fraction of a run shows whether the front is still growing.
_GROWING = 0.01  # The front is still growing if that gain is more than this share of its hypervolume.
_MOST_OF = 0.9  # A variable's bound is mentioned if at least this fraction of the front's designs is on it.
_SAME = 0.02  # Values within this fraction of a variable's range count as the same.
_REACHED = 1e-3  # Half of the front must be within this fraction of the range of a bound for that to be mentioned.
_VARIED = 1.5  # A variable whose values differ by this factor is not constant, however wide its range is.
_FEW_EVALUATIONS = 30
_LEAST_FAILURES = 3
_LEAST_EVALUATIONS = 4  # With fewer evaluations, there is no last quarter.
_CLEAR = 0.5  # A condition is reported only if the failure rate is this much higher where it holds than elsewhere.


def short_list(designs: Designs) -> list[tuple[str, int]]:
    """Return (label, row) pairs: the best design in each objective, and then a balanced design.

    The balanced design is the member of the front whose worst scaled objective is best.
    """
    front = designs.front
    if len(front) == 0:
        return []
    F = normalised(designs.F[front])
    words = {"minimize": "lowest", "maximize": "highest"}
    best = [
        (f"{words[column.role]} {column.name}", int(front[np.lexsort((F.sum(axis=1), f))[0]]))
        for column, f in zip(designs.objectives, F.T, strict=True)
    ]
    return [*best, ("balanced", int(front[F.max(axis=1).argmin()]))]


def hypervolume_shares(search: Search) -> tuple[np.ndarray, np.ndarray]:
    """Return some counts of evaluations, and the front's hypervolume after each as a share of the latest."""
    moments = [
        moment for moment in search.history.fronts(search.tally.n_told, search.swarms.survivors) if len(moment[2])
    ]
    return np.array([count for count, *_ in moments]), _shares([F for *_, F in moments])


def latest_gain(designs: Designs, search: Search) -> float:
    """Return the share of the front's hypervolume that the last quarter of the evaluations has added.

    If the `designs` are only a sample of a long run, the share is interpolated in the run's history.
    """
    n = search.tally.n_told
    if len(designs.numbers) < n:
        return max(1 - float(np.interp((1 - _LATEST) * n, *hypervolume_shares(search), left=0)), 0)
    rows = designs.feasible
    earlier = rows[rows < math.ceil((1 - _LATEST) * n)]
    if len(earlier) == 0:
        return 1.0
    if designs.F.shape[1] == 1:  # The first value may be absurd, so the gain is also held against the values' size.
        first, before, best = designs.F[rows[0], 0], designs.F[earlier].min(), designs.F[rows].min()
        return float((before - best) / min(first - best, max(abs(before), abs(best)))) if best < before else 0.0
    fronts = [F[non_dominated(F)] for F in (designs.F[rows[:1]], designs.F[earlier], designs.F[rows])]
    return max(1 - float(_shares(fronts)[1]), 0)


def _shares(fronts: list[np.ndarray]) -> np.ndarray:
    low, width = extent(fronts[-1] if len(fronts[-1]) > 1 else np.vstack(fronts))
    volumes = np.array([hypervolume((F - low) / width) for F in fronts])
    return volumes / (volumes[-1] or 1)


def next_steps(designs: Designs, search: Search) -> Iterator[str]:
    """Yield sentences on whether the front is still growing, and on the values that the variables take along it."""
    front, gain = designs.front, latest_gain(designs, search)
    if len(designs.numbers) < _LEAST_EVALUATIONS:
        yield "There are too few evaluations to say whether more would pay."
    elif len(designs.objectives) > 1:
        verdict = "is still growing, so more evaluations should pay" if gain > _GROWING else "has stopped growing"
        yield f"The front {verdict}: the last quarter of the evaluations added {gain:.1%} to its hypervolume."
    else:
        verdict = "is still improving, so more evaluations should pay" if gain > _GROWING else "has stopped improving"
        yield f"The best value {verdict}. Evaluation {min(designs.numbers[row] for row in front)} first reached it."
    if gain <= _GROWING and _LEAST_EVALUATIONS <= len(designs.numbers) < _FEW_EVALUATIONS:
        yield f"After only {len(designs.numbers)} evaluations, that may well be chance."
    for column in designs.variables:
        if column.spec.get("kind") in ("choice", "ordered", "binary") and len(front) > 1:
            counts = Counter(column.values[row] for row in front).most_common()
            shares = [f"{value} ({_percent(count, len(front))})" for value, count in counts]
            yield f"On the front, {column.name} is {listed(shares)}."
    found = defaultdict(list)
    for sentence, name in filter(None, (_settled(column, designs) for column in designs.variables)):
        found[sentence].append(name)
    yield from (f"{sentence}: {listed(names, 20)}." for sentence, names in sorted(found.items(), reverse=True))


def _percent(count: int, total: int) -> str:
    """Write a share in whole percent, without rounding it to 0% or 100%."""
    return f"{np.clip(count / total, 0.01, 0.99) if count < total else 1:.0%}"


def _settled(column: Column, designs: Designs) -> tuple[str, str] | None:
    """If a variable is on a bound or constant along the front, return the sentence that lists it, and its item."""
    front, spec = designs.front, column.spec
    if (place := _parts_of_range(column, front)) is None:
        return None
    where = "all along the front" if len(front) > 1 else "in the best design"
    for side, end in (("lower", 0), ("upper", 1)):
        count = int(np.sum(abs(place - end) < _SAME / 2))
        # Within wide bounds, values that drive the whole trade-off may all be near one end, but they do not reach it.
        if count < _MOST_OF * len(front) or np.median(abs(place - end)) > _REACHED:
            continue
        where, note = (where, "") if count == len(front) else ("on most of the front", f", {count} of {len(front)}")
        bound = spec["bounds"][end] if "bounds" in spec else spec["options"][-end]
        # Few quantities can go below zero, or above 100%.
        if (bound == 0 and end == 0) or (bound == 100 and end == 1 and "%" in column.name):
            return f"As far as it can go {where}", f"{column.name} ({written(bound)}{note})"
        return f"On a bound {where}, where a wider one may pay", f"{column.name} ({side}{note})"
    count = int(np.sum(abs(place - np.median(place)) < _SAME))
    if len(front) <= 2 or "bounds" not in spec:
        return None
    low, high = np.quantile(column.numbers[front], [0.05, 0.95])
    if np.ptp(np.quantile(place, [0.05, 0.95])) < _SAME and not (low > 0 and high > _VARIED * low):
        note = f" (in {count} of {len(front)} designs)" * (count < len(front))
        return (
            "Constant along the front",
            f"{column.name} = {written(float(np.median(column.numbers[front])), 4)}{note}",
        )
    return None


def where_it_fails(designs: Designs) -> Iterator[str]:
    """Yield a sentence on the condition on a single variable that best separates the failures from the rest.

    The sentence says so if no condition is clear. Nothing is yielded if very few evaluations failed, or all did.
    """
    has_failed = np.isin(designs.states, [FAILED, INCOMPLETE]) & ~designs.is_waiting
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
            yield f"{column.name} is below {written(middle, 4)}", cut, int(below[cut - 1])
            yield f"{column.name} is above {written(middle, 4)}", n - cut, int(below[-1] - below[cut - 1])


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
