"""Telling from its cells alone which stored result a row is about."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..._base.evaluation import Evaluation
from ..._base.words import listed
from ..journal.translator import Translator
from ..tables.rows import Row
from .matching import Reading, design_key, repeats
from .results import Result, before_corrections
from .rounding import SURE_DIGITS, Precision, candidates, is_rounding, n_telling_digits, rounded_repeats

TOO_MANY_FOR_CHANCE = 3  # So many different readings do not all come out the same when they are measured again.


@dataclass(frozen=True)
class Recognised:
    """The stored result that a row has `repeated`, or is `resembling` without proof, by the row's index.

    A result may be in a state that a correction has replaced. `is_rounded` says that the table has lost digits.
    """

    repeated: dict[int, Evaluation] = field(default_factory=dict)
    resembling: dict[int, Evaluation] = field(default_factory=dict)
    is_rounded: bool = False
    edited: set[int] = field(default_factory=set)  # These rows differ from their results in a further column.


def recognised(
    results: Mapping[int, Result],
    stored: Sequence[Evaluation],
    precision: Precision,
    translator: Translator,
    n_named: int,
) -> Recognised:
    """Match rows to the `stored` results that they equal, perhaps with fewer digits or an edited further column.

    One such row may agree by chance. So it takes many digits, or a table that is mostly stored. `n_named` counts the
    table's other rows, which their numbers have shown to be stored.
    """
    places = [i for i, result in results.items() if not result.row.is_void]
    if not places:
        return Recognised()
    states = [entry for entry in stored if entry.is_result]
    states += [old for entry in stored for old in before_corrections(entry, translator) if old.is_result]
    given, known = [results[i].reading for i in places], [Reading.of(state, translator) for state in states]
    found = repeats(given, known, translator.asked_outputs)

    rows_left, states_left = sorted({*range(len(given))} - {*found}), sorted({*range(len(known))} - {*found.values()})
    pairs = rounded_repeats([given[i] for i in rows_left], [known[j] for j in states_left], precision, translator)
    rounded, edited = ({rows_left[i]: states_left[j] for i, j in each.items()} for each in pairs)
    matched = found | rounded | edited
    # A row that has the design of a result, but not its readings, is a sign of a second block of experiments.
    designs_left = {known[j].design for j in {*range(len(known))} - {*matched.values()}}
    n_remeasured = sum(given[i].design in designs_left for i in range(len(given)) if i not in matched)

    def is_a_copy(n_stored: int, least: int) -> bool:
        return n_named + n_stored >= max(least, 2 * n_remeasured, (n_named + min(len(given), len(stored))) / 2)

    readings = {repr([known[j].design, *map(known[j].outputs.get, translator.asked_outputs)]) for j in matched.values()}
    is_sure = is_a_copy(len(found) + len(rounded), 2) or (
        len(readings) >= TOO_MANY_FOR_CHANCE and is_a_copy(len(matched), 0)
    )
    if is_sure:
        found = matched
    found |= {i: j for i, j in rounded.items() if n_telling_digits(given[i], known[j]) >= SURE_DIGITS}
    return Recognised(
        {places[i]: states[j] for i, j in sorted(found.items())},
        {places[i]: states[j] for i, j in matched.items() if i not in found},
        is_sure and bool(rounded or edited),
        {places[i] for i in edited},
    )


def by_design(
    results: Mapping[int, Result], stored: Sequence[Evaluation], rounded_to: Precision | None, translator: Translator
) -> dict[int, Evaluation]:
    """Return the one stored result that has a row's design, by the row's index. Doubt raises a ValueError."""
    rows_of, entries_of = defaultdict(list), defaultdict(list)
    for entry in stored:
        entries_of[design_key(entry.variables, translator)].append(entry)
    for i, result in results.items():
        rows_of[result.reading.design].append(i)
    if rounded_to is not None:
        given, known = [result.reading for result in results.values()], [Reading.of(e, translator) for e in stored]
        for i, places in candidates(given, known, rounded_to, translator, []):
            entries_of[given[i].design] = [stored[j] for j in places()]
    found: dict[int, Evaluation] = {}
    for design, indices in rows_of.items():
        entries = [entry for entry in entries_of[design] if entry.is_result] or entries_of[design][-1:]
        if entries and (len(indices), len(entries)) != (1, 1):
            raise unclear_target(results[indices[0]].row, entries, translator)
        found |= dict(zip(indices, entries, strict=False))
    return found


def unclear_target(row: Row, entries: Iterable[Evaluation], translator: Translator) -> ValueError:
    return ValueError(
        f"{row.place} does not say which result it replaces. Its design is that of evaluation "
        f"{listed(entry.number for entry in entries)}: put the number in a column "
        f"{translator.description.number_title!r}"
    )


def labels_in(stored: Sequence[Evaluation], translator: Translator) -> dict[str, set[str]]:
    """Return the values of each further column in which no two results share a value, such as a sample's name."""
    columns = defaultdict(list)
    for name, value in (item for entry in stored for item in entry.outputs.items()):
        if name not in translator.asked_outputs:
            columns[name].append(str(value))
    return {name: set(texts) for name, texts in columns.items() if len(set(texts)) == len(texts) > 1}


def means_of(rows: Sequence[Row], translator: Translator) -> dict[str, float]:
    """Return the mean of each numeric variable and asked output that two or more of the rows give."""
    names = [variable.name for variable in translator.description.variables if variable.bounds]
    cells = [row.cells for row in rows]
    columns = {n: [v for row in cells if isinstance(v := row.get(n), float)] for n in names + translator.asked_outputs}
    return {name: sum(values) / len(values) for name, values in columns.items() if len(values) > 1}


def holds_means(row: Row, means: dict[str, float]) -> bool:
    cells = row.cells
    has_an_output = not row.outputs.keys().isdisjoint(means)
    return has_an_output and all(is_rounding(cells[name], mean) for name, mean in means.items() if name in cells)
