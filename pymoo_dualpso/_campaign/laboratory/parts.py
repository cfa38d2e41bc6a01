"""Joining the rows of one table that give different outputs of the same evaluation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..._base.words import unused
from ..tables.rows import Row


def joined(rows: Sequence[Row], numbers: Mapping[int, int], asked: list[str]) -> dict[int, Row]:
    """Return the rows by their index, with each that only adds outputs to an earlier one joined to that one.

    `numbers` has the evaluation that a row names. Rows that give the same outputs again stay apart, as replicates.
    """
    whole: dict[int, Row] = {}
    by_outputs: dict[int, dict[frozenset[str], list[int]]] = defaultdict(lambda: defaultdict(list))

    def given(row: Row) -> frozenset[str]:
        return row.failed.union(row.outputs).intersection(asked)

    for i, row in enumerate(rows):
        if i not in numbers or row.is_void or not (names := given(row)):
            whole[i] = row
            continue
        groups = by_outputs[numbers[i]]
        lacking = [j for shape, places in groups.items() if not names <= shape for j in places]
        partners = [j for j in lacking if _agree(whole[j], row, asked)]
        if len(partners) > 1:
            raise ValueError(
                f"{row.place} adds an output to evaluation {numbers[i]}, which the table has measured more than once. "
                "Put the outputs that belong together in one row."
            )
        place = partners[0] if partners else i
        if partners:
            groups[given(whole[place])].remove(place)
        whole[place] = _sum(whole[place], row) if partners else row
        groups[given(whole[place])].append(place)
    return whole


def _agree(one: Row, other: Row, asked: list[str]) -> bool:
    """Whether two rows give no variable and no asked output different values."""
    first, second = ({**row.cells, **dict.fromkeys(row.failed)} for row in (one, other))
    return all(first[name] == second[name] for name in (*one.variables, *asked) if name in first and name in second)


def _sum(one: Row, other: Row) -> Row:
    """Return one row with the cells of both. If a further column differs, its second value gets a name of its own."""
    outputs = dict(one.outputs)
    for name, value in other.outputs.items():
        outputs[name if outputs.get(name, value) == value else unused(name, outputs | other.outputs)] = value
    return replace(
        one,
        variables=one.variables | other.variables,
        outputs=outputs,
        is_bare=one.is_bare and other.is_bare,
        failed=one.failed | other.failed,
        has_decimal_comma=one.has_decimal_comma or other.has_decimal_comma,
    )
