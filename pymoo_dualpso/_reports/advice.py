"""Which designs to look at, and what to do next."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._base.geometry.scaling import normalised
from .._base.words import digits_for, listed, written
from .._named.description import Variable
from .._optimiser.interface import hidden_equalities
from .designs import FAILED, INCOMPLETE, Designs
from .progress import latest_gain
from .quantities import Quantity, as_text

_GROWING = 0.01  # The front is still growing if that gain is more than this share of its hypervolume.
_ROUNDING_ERROR = 1e-12  # Values of an objective tie if they differ by this part of the spread of its better half.
_MOST_OF = 0.7  # A variable's bound is mentioned if at least this fraction of the front's designs is on it.
_SAME = 0.02  # Values within this fraction of a variable's range count as the same.
_VARIED = 1.5  # A variable whose values differ by this factor is not constant, however wide its range is.
_FEW_TRIES = 10  # An option was barely tried if it has fewer evaluations than this,
_FAVOURED = 3  # and another option has at least this many times as many.
_MOST_NAMED = 20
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
        (f"{words[column.role]} {column.name}", int(front[is_best][F[is_best].sum(axis=1).argmin()]))
        for column, is_best in zip(designs.objectives, are_best(designs).T, strict=True)
    ]
    return [*best, ("balanced", int(front[F.max(axis=1).argmin()]))]


def are_best(designs: Designs) -> np.ndarray:
    """Tell for each design of the front and each objective whether it has the best value, up to rounding errors."""
    F = designs.F[designs.front]
    return F <= F.min(axis=0) + _ROUNDING_ERROR * np.ptp(np.quantile(F, [0, 0.5], axis=0), axis=0)


def what_to_do(designs: Designs, constraints: list[str]) -> Iterator[str]:
    """Yield the report's advice, given the names of the `constraints`. A sentence may be empty."""
    source, batch = designs.source, designs.batch
    if len(designs.front):
        yield from _growth(designs)
    else:
        yield hidden_equalities(designs.tally, batch.C[:, : batch.n_ieq], constraints)
    yield from islice(filter(None, (_options(column, designs) for column in designs.variables)), _MOST_NAMED)
    if len(designs.front):
        yield from _settled_variables(designs)
    if source.run is None:
        from .journals import doubts

        yield from doubts(designs)
    if question := source.description.stated:
        free = {*source.formulas, *source.description.names}
        yield from question.too_small_to_test({q.name: q.numbers for q in designs.quantities if q.name not in free})


def _growth(designs: Designs) -> Iterator[str]:
    """Yield sentences on whether the front is still growing."""
    n, gain = designs.tally.n_told, latest_gain(designs)
    if n < _LEAST_EVALUATIONS:
        yield "There are too few evaluations to say whether more would pay."
        return
    if gain <= _GROWING and n < _FEW_EVALUATIONS:
        little = "little" if gain > 0 else "nothing"
        yield f"The last quarter of the evaluations added {little}, but {n} are too few to say that more would not pay."
        return
    verdict = "has almost stopped {}" if gain > 0 else "has stopped {}"
    if gain > _GROWING:
        verdict = "is still {}, so more evaluations may pay"
    if len(designs.objectives) > 1:
        added = f"the last quarter of the evaluations added {gain:.1%} of its hypervolume"
        whose = ", as far as the designs that the algorithm returns show" if designs.source.is_sample else ""
        yield f"The front {verdict.format('growing')}{whose}: {added}."
    else:
        first = (
            "" if designs.source.is_sample else f" Evaluation {designs.numbers[min(designs.front)]} first reached it."
        )
        yield f"The best value {verdict.format('improving')}.{first}"


def _options(column: Quantity, designs: Designs) -> str:
    """Return sentences on which of a variable's options are on the front, and which were barely tried."""
    variable, front, sentences = column.variable, designs.front, []
    if variable is None or variable.kind not in ("choice", "ordered", "binary"):
        return ""
    if len(front) > 1:
        counts = Counter(column.values[row] for row in front).most_common()
        shares = [f"{as_text(value)} ({_percent(count, len(front))})" for value, count in counts]
        sentences.append(f"On the front, {column.name} is {listed(shares)}.")
    # An ordered option is like its neighbours, so it need not be tried. A sample does not show what was tried.
    if variable.kind != "ordered" and not designs.source.is_sample:
        tries, options = Counter(column.values), variable.options or [False, True]
        favourite = max(options, key=tries.__getitem__)
        rare = [each for each in options if tries[each] < _FEW_TRIES and _FAVOURED * tries[each] <= tries[favourite]]
        if rare and tries[favourite] >= _FAVOURED:
            others = listed((f"{as_text(each)} ({tries[each]})" for each in rare), _MOST_NAMED)
            sentences.append(
                f"{tries[favourite]} of the {len(column.values)} evaluations went to {column.name} = "
                f"{as_text(favourite)}, and other options were barely tried: {others}. "
                "Try these before you rule them out."
            )
    return " ".join(sentences)


def _settled_variables(designs: Designs) -> Iterator[str]:
    """Yield sentences on the variables that are on a bound or constant along the front."""
    found = defaultdict(list)
    for column, variable in zip(designs.variables, designs.source.description.variables, strict=True):
        if settled := _settled(column, variable, designs.front):
            found[settled[0]].append(settled[1])
    for sentence, items in sorted(found.items(), reverse=True):
        yield f"{sentence}: {listed(items, _MOST_NAMED)}."


def _percent(count: int, total: int) -> str:
    """Write a share in whole percent, without rounding it to 0% or 100%."""
    return f"{np.clip(count / total, 0.01, 0.99) if count < total else 1:.0%}"


def _settled(column: Quantity, variable: Variable, front: np.ndarray) -> tuple[str, str] | None:
    """If a variable is on a bound or constant along the front, return the sentence that lists it, and its item."""
    if variable.bounds is None or (place := _parts_of_range(column, variable, front)) is None:
        return None
    where = "all along the front" if len(front) > 1 else "in the best design"
    for side, end in (("lower", 0), ("upper", 1)):
        bound = variable.bounds[end]
        count = sum(column.values[row] == bound for row in front)
        if count < _MOST_OF * len(front):
            continue
        where, note = (where, "") if count == len(front) else ("on most of the front", f", {count} of {len(front)}")
        # Few quantities can go below zero, or above 100%.
        if (bound == 0 and end == 0) or (bound == 100 and end == 1 and "%" in column.name):
            return f"As far as it can go {where}", f"{column.name} ({as_text(bound)}{note})"
        return f"On a bound {where}, where a wider one may pay", f"{column.name} ({side}{note})"
    if len(front) <= 2:
        return None
    values = column.numbers[front]
    low, high = np.quantile(values, [0.05, 0.95], method="nearest")
    if np.ptp(np.quantile(place, [0.05, 0.95], method="nearest")) >= _SAME or (low > 0 and high > _VARIED * low):
        return None
    digits = max(digits_for(high, high - low), 4)
    least, most = written(low, digits), written(high, digits)
    shown = np.array([float(written(value, digits)) for value in values])  # The count is of the range as it is printed.
    count = np.count_nonzero((float(least) <= shown) & (shown <= float(most)))
    note = f"from {least} to {most} in {count} of {len(front)} designs"
    item = f"{column.name} = {written(np.median(values), digits)}"
    return "Constant along the front", f"{item} ({note})" if np.ptp(values) else item


def where_it_fails(designs: Designs) -> str:
    """Return a sentence on the condition on one variable that best separates the failures, or "" if none is clear."""
    has_failed = np.isin(designs.states, [FAILED, INCOMPLETE]) & ~designs.is_waiting
    n, n_failed = len(has_failed), int(has_failed.sum())
    if n_failed < _LEAST_FAILURES or n_failed == n:
        return ""
    verb = "failed" if designs.batch.failed[has_failed].all() else "failed or lack an output"
    best, words = 2 * np.log(100 * len(designs.variables)), ""  # A lower score may be chance.
    for column in designs.variables:
        for text, size, inside in _conditions(column, has_failed):
            rate, elsewhere = inside / size, (n_failed - inside) / (n - size)
            score = (rate - elsewhere) ** 2 * size * (n - size) / n / has_failed.var()  # Pearson's chi-squared
            if rate - elsewhere > _CLEAR and score > best:
                best = score
                words = f"Where {text}, {inside} of {size} {verb}, and elsewhere {n_failed - inside} of {n - size}."
    return words


def _conditions(column: Quantity, has_failed: np.ndarray) -> Iterator[tuple[str, int, int]]:
    """Yield conditions on one variable, each as (text, evaluations that meet it, failures among these)."""
    if column.variable and column.variable.options:
        sizes, failures = Counter(column.values), Counter(np.array(column.values, dtype=object)[has_failed])
        yield from ((f"{column.name} is {o}", size, failures[o]) for o, size in sizes.items() if size < len(has_failed))
    elif column.variable and column.variable.bounds:
        order = column.numbers.argsort()
        x, below, n = column.numbers[order], has_failed[order].cumsum(), len(order)
        cuts = np.flatnonzero(np.diff(x) > 0) + 1
        if len(cuts):
            cut = int(cuts[((below[cuts - 1] - cuts * below[-1] / n) ** 2 / (cuts * (n - cuts))).argmax()])
            middle = written((x[cut - 1] + x[cut]) / 2, max(digits_for(x[cut], x[cut] - x[cut - 1]), 4))
            yield f"{column.name} is below {middle}", cut, int(below[cut - 1])
            yield f"{column.name} is above {middle}", n - cut, int(below[-1] - below[cut - 1])


def _parts_of_range(column: Quantity, variable: Variable, rows: np.ndarray) -> np.ndarray | None:
    """Return a variable's values in feasible `rows` as fractions of its range, or None if it has no range."""
    if variable.kind == "binary" or variable.bounds is None or variable.bounds[0] == variable.bounds[1]:
        return None
    scale = np.log if variable.kind == "log" else np.positive
    low, high = scale(variable.bounds)
    return (scale(column.numbers[rows]) / 2 - low / 2) / (high / 2 - low / 2)
