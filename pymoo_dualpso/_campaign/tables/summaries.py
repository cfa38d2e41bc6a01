"""Finding the rows that people add below their experiments, such as a mean or a total."""

import math
import re
import statistics
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from ..._base.words import folded
from .cells import evaluation_number, readings
from .table import Table

_WORDS = (
    r"mean|average|avg|median|sum|total|variance|r?sd|sem|(st|std|standard)\.? ?(dev(iation)?|err(or)?)"
    "|mittelwert|durchschnitt|summe|gesamt|moyenne|somme|promedio|ø|平均|合計|合计"
)
_VAGUE_WORDS = "min(imum)?|max(imum)?|media|count|range|std|se|cv"  # These are also units, settings and labels.
_STARTS_A_LABEL = re.compile(rf"((grand|overall|sub) ?)?({_WORDS})s?\b")
_IS_IN_A_LABEL = re.compile(rf"\b({_WORDS}|{_VAGUE_WORDS})s?\b")
_STATISTICS = (statistics.fmean, statistics.median, math.fsum, statistics.stdev, statistics.pstdev, min, max)
_MOST_CHECKED = 20  # A word that more rows hold is a value of its column.


def summary_rows(table: Table, known: Mapping[int, Collection[str]], number_title: str) -> dict[int, str]:
    """Return the label of each row that sums up others, by the row's index.

    `known` gives the index of each of the problem's columns, with the folded labels of its options. A word such as
    "Mean" is enough in one of these columns, or at the start of the row. In a further column it may be a remark, so
    there the row's numbers must be a statistic of the other rows too.
    """
    rows = [cells for _, cells in table.rows]
    numbered = [j for j in known if folded(table.header[j]) == folded(number_title)]
    measured = [j for j in known if j not in numbered and not known[j]]
    sure: dict[int, str] = {}
    possible: dict[int, str] = {}
    for j in range(len(table.header)):
        texts = {row[j] for row in rows if isinstance(row[j], str) and re.search(r"[^\W\d_eE]", row[j])}
        words = {text for text in texts if _IS_IN_A_LABEL.search(folded(text)) and folded(text) not in known.get(j, ())}
        labels = {i: row[j] for i, row in enumerate(rows) if isinstance(row[j], str) and row[j] in words}
        stand_out = 4 * len(labels) <= len(rows) or len(words) == len(labels) < len(rows)
        for i, label in labels.items():
            has_a_number = any(evaluation_number(rows[i][k]) is not None for k in numbered)
            if has_a_number or all(_number(rows[i][k]) is None for k in measured):
                continue  # The row is an experiment, or it gives the units.
            is_sure = j in known or (j == 0 and stand_out and _STARTS_A_LABEL.match(folded(label)))
            (sure if is_sure else possible).setdefault(i, label)
    if 0 < len(possible) <= _MOST_CHECKED:
        others = [row for i, row in enumerate(rows) if i not in sure and i not in possible]
        sure |= {i: label for i, label in possible.items() if _is_a_statistic(rows[i], others, measured)}
    return dict(sorted(sure.items()))


def _is_a_statistic(row: Sequence[Any], others: Sequence[Sequence[Any]], columns: list[int]) -> bool:
    """Whether each of the row's numbers is the same statistic of its column, to about two digits."""
    pairs = [
        (given, [value for other in others if (value := _number(other[j])) is not None])
        for j in columns
        if (given := _number(row[j])) is not None
    ]
    return any(
        all(len(values) > 1 and math.isclose(statistic(values), given, rel_tol=0.02) for given, values in pairs)
        for statistic in _STATISTICS
    )


def _number(cell: object) -> float | None:
    found = (float(cell),) if isinstance(cell, Real) else readings(cell) if isinstance(cell, str) else ()
    return next((number for number in found if number is not None and math.isfinite(number)), None)
