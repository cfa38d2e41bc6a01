"""Telling which evaluation a row's number names.

A column "evaluation" may hold the journal's numbers, those of another journal, or the user's own. So a number names an
evaluation only if the row agrees with that evaluation, and the table's other rows agree with theirs.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..._base.evaluation import SUGGEST, SUGGESTED, VOID, WITHDRAWN, Cell, Evaluation
from ..._base.values import Value
from ..._base.words import listed
from ..._named.description import Variable
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.cells import evaluation_number
from ..tables.rows import Row
from .matching import design_key
from .results import before_corrections
from .rounding import is_rounding

_NEAR = 0.25 + 1e-9  # A dial with only three positions is off by at most this part of its range.
_MOST_NAMESAKES = 100  # A row is compared with this many of the latest results that the user has numbered alike.


@dataclass(frozen=True)
class Fit:
    """How well a row agrees with the `entry`. Of its variables and asked outputs, `n_equal` have the stored value.

    `vote` says how far the row shows that the table's numbers name such entries. It is 2 if the row has the design, 1
    if that is likely, 0 if half of its cells agree, and below 0 if the row is about something else.
    """

    entry: Evaluation
    n_equal: int
    vote: int


class Numbering:
    """Finds the entry that each row names. With `replace`, the rows are corrections of those entries."""

    def __init__(self, journal: Journal, translator: Translator, *, replace: bool = False) -> None:
        self.journal, self.translator, self.replace = journal, translator, replace
        self.pending = {design_key(entry.variables, translator): entry.number for entry in journal.having(SUGGESTED)}

    def entries(self, rows: Sequence[Row]) -> list[Evaluation | None]:
        """Return the entry that each row names, or None for a row that must be matched by its cells."""
        numbered = {i: row for i, row in enumerate(rows) if row.number is not None}
        fits = {i: self._fit(row, entry) for i, row in numbered.items() if (entry := self.entry_with_number(row))}
        own = self._by_own_numbers(numbered, fits)
        moved = self._renumbered(numbered) if self.replace and len(rows) > 1 else set()
        # A row that lacks a variable, or that corrects only variables, has too little to check its number against.
        has_outputs = any(row.failed or row.is_void or self._outputs(row) for row in numbered.values())
        trusted = {i for i, row in numbered.items() if row.is_bare or (self.replace and not has_outputs)} - own.keys()
        if len(rows) == 1 and rows[0].is_typed and not own and self._is_taken_at_its_word(rows[0], fits.get(0)):
            trusted = {0}
        votes = {i: -2 if i in own or i in moved else fits[i].vote if i in fits else -0.5 for i in numbered}
        are_ours = sum(votes[i] for i in numbered.keys() - trusted) > 0
        witnesses = [i for i in numbered if rows[i].variables and not (self.replace and i in trusted)]
        are_others = len(rows) > 1 and sum(votes[i] for i in witnesses) < 0
        for i in (i for i in sorted(trusted) if i not in fits or are_others):
            raise self._unknown(rows[i], exists=i in fits)
        found = {i: fit.entry for i, fit in fits.items() if i in trusted or (are_ours and votes[i] >= 0)}
        found |= {i: entry for i, entry in own.items() if self.replace or rows[i].is_bare}
        return [found.get(i) for i in range(len(rows))]

    def entry_with_number(self, row: Row) -> Evaluation | None:
        """Return the suggestion or the result that has the row's number in the journal, whatever its design."""
        entry = self.journal.entries.get(row.number or 0)
        return entry if entry and (entry.is_result or entry.status in (SUGGESTED, WITHDRAWN, VOID)) else None

    def disagrees(self, row: Row, entry: Evaluation) -> bool:
        return self._fit(row, entry).vote < 0

    def _unknown(self, row: Row, *, exists: bool) -> ValueError:
        """Return the error for a row that depends on its number, which names nothing."""
        cause = "the table's numbers are not those of {}" if exists else f"{{}} has no evaluation {row.number}"
        lacking = [repr(name) for name in self.translator.description.names if name not in row.variables]
        more = f", so the row needs a value for {listed(lacking)}" if lacking and row.variables else ""
        return ValueError(f"{row.place}: {cause.format(self.journal.path)}{more}")

    def _is_taken_at_its_word(self, row: Row, fit: Fit | None) -> bool:
        """Tell whether the number of a single dict counts in any case, since someone has typed it on purpose."""
        if row.number is None or row.bookkeeping or fit is None:
            return self.replace and row.number is not None and not row.bookkeeping
        if not self.replace:
            return fit.entry.notes.source == SUGGEST and not self._is_another_suggestion(row)
        designs = (design_key(entry.variables, self.translator) for entry in self.journal.evaluations())
        if fit.vote < 0 and not row.is_bare and (row.is_void or self._outputs(row)) and self._key(row) in designs:
            raise ValueError(
                f"{row.place} has the number {row.number}, but the design of another evaluation. Give the number and "
                "the cells to change, or the design without a number."
            )
        return True

    def _by_own_numbers(self, rows: dict[int, Row], fits: dict[int, Fit]) -> dict[int, Evaluation]:
        """Return the results that were recorded with the rows' numbers, if they beat the journal's `fits`."""
        titles = {row.number_title for row in rows.values() if row.number_title}
        namesakes: dict[int | None, list[Evaluation]] = defaultdict(list)
        for entry, title in ((entry, title) for title in titles for entry in self.journal.evaluations()):
            if (number := evaluation_number(entry.outputs.get(title))) not in (None, entry.number):
                namesakes[number].append(entry)
        own = {
            i: max((self._fit(row, entry) for entry in namesakes[row.number][-_MOST_NAMESAKES:]), key=_quality)
            for i, row in rows.items()
            if row.variables and row.number in namesakes
        }
        own = {i: fit for i, fit in own.items() if fit.vote > 0}
        rivals = {i: fit for i, fit in fits.items() if fit.entry.status not in (SUGGESTED, WITHDRAWN)}
        lead = sum(fit.n_equal - (rivals[i].n_equal if i in rivals else -1) for i, fit in own.items())
        both = [i for i in own if i in rivals and rivals[i].vote > 0]
        if self.replace and both and (lead == 0 or (lead > 0 and len(rows) == 1)):
            row, number = rows[both[0]], own[both[0]].entry.number
            raise ValueError(
                f"{row.place} may correct evaluation {row.number}, or evaluation {number}, which was recorded with "
                f"{row.number} as a number of your own. Record only the cells to change, with the journal's number."
            )
        return {i: fit.entry for i, fit in own.items()} if lead > 0 else {}

    def _renumbered(self, rows: dict[int, Row]) -> set[int]:
        """Return the rows that differ from the result with their number, and equal one that no other row stands for."""
        asked = self.translator.asked_outputs

        def content(variables: dict[str, Cell], outputs: dict[str, Value]) -> tuple[object, ...]:
            return *design_key(variables, self.translator), *map(outputs.get, asked)

        stored = {e.number: content(e.variables, self.translator.measurements(e)) for e in self.journal.evaluations()}
        given = {i: content(row.variables, row.outputs) for i, row in rows.items() if not row.is_bare}
        unchanged = {rows[i].number for i in given if given[i] == stored.get(rows[i].number or 0)}
        free = {cells for number, cells in stored.items() if number not in unchanged}
        return {i for i in given if given[i] in free and rows[i].number in stored and rows[i].number not in unchanged}

    def _fit(self, row: Row, entry: Evaluation) -> Fit:
        """Compare the row with the entry as it is now and as it was before each correction, and return the best fit."""
        if self._is_another_suggestion(row) or (row.bookkeeping and entry.status in (SUGGESTED, WITHDRAWN)):
            return Fit(entry, 0, -2)
        states = (entry, *before_corrections(entry, self.translator))
        return max((self._fit_of_state(row, entry, state) for state in states), key=_quality)

    def _fit_of_state(self, row: Row, entry: Evaluation, state: Evaluation) -> Fit:
        design, known = state.variables | state.notes.settings, self.translator.measurements(state)
        variables = [v for v in self.translator.description.variables if v.name in row.variables]
        same = [_is_at(v, row.variables[v.name], design[v.name]) for v in variables]
        outputs = [is_rounding(row.outputs[name], known[name]) for name in self._outputs(row) if name in known]
        n_equal = sum(same) + sum(outputs)
        has_half = 2 * n_equal >= len(same) + len(outputs)
        if all(same):
            return Fit(entry, n_equal, 2)
        is_on_a_sheet = entry.notes.source == SUGGEST and not row.bookkeeping
        is_near = is_on_a_sheet and all(_is_near(v, row.variables[v.name], design[v.name]) for v in variables)
        is_likely = is_near or (is_on_a_sheet and has_half) or (self.replace and bool(outputs) and all(outputs))
        return Fit(entry, n_equal, 1 if is_likely else 0 if has_half else -1)

    def _is_another_suggestion(self, row: Row) -> bool:
        """Whether the row has, to many digits, the design of a pending suggestion with another number."""
        is_copied = bool(self.pending) and row.is_precise and not row.is_bare and not row.bookkeeping
        if not is_copied or (key := self._key(row)) not in self.pending:
            return False
        entry = self.entry_with_number(row)
        return entry is None or design_key(entry.variables, self.translator) != key

    def _outputs(self, row: Row) -> list[str]:
        return [name for name in self.translator.asked_outputs if name in row.outputs]

    def _key(self, row: Row) -> tuple[object, ...]:
        return design_key(row.variables, self.translator)


def _quality(fit: Fit) -> tuple[int, int]:
    return fit.n_equal, fit.vote


def _is_at(variable: Variable, given: Cell, stored: Cell) -> bool:
    return given == stored if variable.options else is_rounding(given, variable.at_its_bound(stored))


def _is_near(variable: Variable, given: Cell, stored: Cell) -> bool:
    if not variable.bounds:
        return given == stored
    if any(math.isclose(float(given), factor * float(stored), rel_tol=0.02) for factor in (0.1, 10)):
        return True  # The decimal point has slipped.
    scale = math.log if variable.kind == "log" else float
    one, other, lower, upper = (scale(float(value)) for value in (given, stored, *variable.bounds))
    return abs(one - other) <= _NEAR * (upper - lower)
