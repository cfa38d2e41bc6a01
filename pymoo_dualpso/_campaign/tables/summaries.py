"""Finding the rows that people add below their experiments, such as a mean or a total."""

import re
from collections.abc import Collection, Mapping

from ..._base.words import folded
from .table import Table

_MEAN = "mean|average|avg|median|sum|total|mittelwert|durchschnitt|summe|moyenne|somme|media|promedio|ø|平均|合計|合计"
_SPREAD = r"min(imum)?|max(imum)?|count|range|variance|r?sd|sem?|cv|(st|std|standard)\.? ?(dev(iation)?|err(or)?)|std"
_AROUND = r"((grand|overall|sub) ?)?({})s?\.?( of .*| value| ?[(:±].*)?"
_NAMES_A_MEAN = re.compile(_AROUND.format(_MEAN))
_NAMES_A_SUMMARY = re.compile(_AROUND.format(f"{_MEAN}|{_SPREAD}"))


def summary_rows(table: Table, known: Mapping[int, Collection[str]]) -> dict[int, str]:
    """Return the label of each row that sums up others, by the row's index.

    `known` gives the index of each of the problem's columns, with the folded labels of its options. A further column
    may use words such as "min" and "max" as values. So its words count only if one of them names a mean or a total, and
    if they are rare or each stands once.
    """
    found: dict[int, str] = {}
    for column in range(len(table.header)):
        cells = [row[column] for _, row in table.rows]
        texts = {cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit()}
        words = {t for t in texts if _NAMES_A_SUMMARY.fullmatch(folded(t)) and folded(t) not in known.get(column, ())}
        labels = {i: cell for i, cell in enumerate(cells) if isinstance(cell, str) and cell in words}
        stand_out = 4 * len(labels) <= len(cells) or len(words) == len(labels) < len(cells)
        if column in known or (stand_out and any(_NAMES_A_MEAN.fullmatch(folded(word)) for word in words)):
            found = labels | found
    return dict(sorted(found.items()))
