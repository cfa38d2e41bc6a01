"""Deciding the fate of each row of a table, before anything is written.

A row goes through three questions, and the first that has an answer decides. Does its number name an evaluation? Do its
cells equal a stored result? Is its design that of a pending suggestion? Otherwise it is new. docs/laboratory.md has the
same rules as a table.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from ..._base.evaluation import SUGGEST, SUGGESTED, VOID, WITHDRAWN, Cell, Evaluation
from ..._base.values import Value
from ..._base.words import listed
from ..._optimiser.interface import REPEAT
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Row
from . import remarks
from .corrections import Corrector
from .matching import Reading, design_key, is_same, nearest_suggestions
from .numbering import Numbering
from .parts import joined
from .recognition import TOO_MANY_FOR_CHANCE, by_design, holds_means, labels_in, means_of, recognised, unclear_target
from .remarks import Remark
from .results import Result, before_corrections, revised
from .rounding import Precision, is_rewritten, is_rounding


class Kind(Enum):
    NEW = auto()
    ANSWER = auto()  # The row is the result of a suggestion.
    COMPLETION = auto()  # It adds cells to a stored result or to a pending suggestion.
    CORRECTION = auto()
    ALREADY_STORED = auto()
    LEFT_OUT = auto()


@dataclass(frozen=True)
class Fate:
    """What becomes of a row. `entry` is the evaluation to write, or None if the journal stays as it is."""

    kind: Kind
    entry: Evaluation | None = None


class Decision:
    """The `fates` of a table's rows, and the `remarks` for the user. Doubt raises a ValueError.

    The journal is not changed. `is_file` says that the table is a file, and `is_known` that this very file has been
    recorded before.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        journal: Journal,
        translator: Translator,
        *,
        replace: bool,
        is_file: bool,
        is_known: bool,
    ) -> None:
        self.rows, self.journal, self.translator, self.replace = rows, journal, translator, replace
        self.is_file, self.is_known = is_file, is_known
        self.numbering, self.precision = Numbering(journal, translator, replace=replace), Precision(rows)
        self.fates: dict[int, Fate] = {}
        self.remarks: list[Remark] = []
        self.open: dict[int, Result] = {}  # These rows have no fate yet.
        self.taken: set[int] = set()  # A row has claimed the entries with these numbers.
        self.to_correct: dict[int, tuple[Row, Evaluation]] = {}
        self.equal: dict[int, Evaluation] = {}  # These rows were taken for a result because their readings are equal.
        self.named = self.numbering.entries(rows)

        self._by_number()
        found = recognised(self.open, self._unclaimed(), self.precision, translator, len(self.taken))
        repeated = {i: (self.open.pop(i), state) for i, state in found.repeated.items()}
        if replace:
            self._claim_by_cells(repeated, is_rounded=found.is_rounded)
        self._by_suggestion(found.resembling)
        if replace:
            self._correct()
        else:
            self._settle_repeats(repeated, found.edited)
            self._remark_on_equal_readings()
        self.fates = dict(sorted(self.fates.items()))

    # ---- 1. The row's number names an evaluation ----

    def _by_number(self) -> None:
        translator, asked = self.translator, self.translator.asked_outputs
        rows = joined(self.rows, {i: entry.number for i, entry in enumerate(self.named) if entry}, asked)
        self.fates |= {i: Fate(Kind.COMPLETION) for i in range(len(self.rows)) if i not in rows}
        designs: dict[int, dict[str, Cell]] = {}  # A second row with the same number is a replicate of the first.
        uses = Counter(entry.number for i in rows if (entry := self.named[i]))
        n_results = Counter(map(self._key, self._results if self.replace and uses.total() > len(uses) else []))
        for i in sorted(rows, key=lambda i: rows[i].outputs.keys().isdisjoint(asked)):
            if (entry := self.named[i]) is None:
                self.open[i] = Result.of(rows[i], translator)
                continue
            is_first, is_pending = entry.number not in designs, entry.status in (SUGGESTED, WITHDRAWN)
            row = rows[i].about(designs.get(entry.number) or entry.variables | entry.notes.settings)
            designs.setdefault(entry.number, row.variables)
            if self.replace and uses[entry.number] > 1 and n_results[self._key(entry)] > 1:
                self.open[i] = Result.of(row, translator)  # These are replicates, which only their cells tell apart.
                continue
            if self.replace and (row.is_void or not is_pending):
                if not is_first:
                    raise ValueError(
                        f"{row.place} corrects evaluation {entry.number}, as an earlier row does. Give it once"
                    )
                self._claim_for_correction(i, row, entry)
                continue
            result = Result.of(row, translator)
            if is_first and is_pending:
                self._answer(i, result, entry, keeps_settings=True)
            elif is_first and (state := self._state_with_its_outputs(result, entry)):
                self._merge(i, result, state)
                self._remark_on_other_cells(result, state, remarks.OTHER_CELLS)
                if not (row.is_bare or entry.notes.source == SUGGEST):
                    self._note_equal_reading(i, result, state)
            elif result.is_blank:
                self.fates[i] = Fate(Kind.ALREADY_STORED)
            else:  # It is a new measurement of the design. Unless it is on a sheet, its number may be the user's own.
                is_ours = row.is_bare or entry.notes.source == SUGGEST
                self.open[i] = result if is_ours else Result.of(rows[i], translator)
        self.open = dict(sorted(self.open.items()))

    def _state_with_its_outputs(self, result: Result, entry: Evaluation) -> Evaluation | None:
        """Return the entry, as it is or as it was before a correction, if its asked outputs agree with the row's."""
        for state in (entry, *before_corrections(entry, self.translator)):
            known = Reading.of(state, self.translator).outputs
            conflicts = {*_differing(result.reading, known), *result.reading.failed & known.keys()}
            if state.is_result and conflicts.isdisjoint(self.translator.asked_outputs):
                return state
        return None

    def _remark_on_other_cells(self, result: Result, state: Evaluation, advice: str) -> None:
        row, given, known = result.row, result.reading.outputs, Reading.of(state, self.translator).outputs
        if len(self.rows) > 1 or not row.is_typed:
            differing = _differing(result.reading, known)
        else:  # No spreadsheet has rewritten a date here.
            differing = [name for name in given if name in known and not is_same(given[name], known[name])]
        differing = [
            name
            for name in differing
            if not (is_rounding(given[name], known[name]) or self.precision.is_cut(name, given[name], known[name]))
        ]
        is_as_stored = all(
            is_rounding(cell, state.variables[name]) or self.precision.is_cut(name, cell, state.variables[name])
            for name, cell in row.variables.items()
        )
        if not (is_as_stored or nearest_suggestions([row.variables], [state], self.translator)):
            differing.append("the variables")
        if differing:
            said = f"evaluation {state.number} has a result already, and keeps its stored values of {listed(differing)}"
            self.remarks.append(Remark(f"{row.place}: {said}.", advice))

    # ---- 2. The row's cells equal a stored result ----

    def _claim_by_cells(self, repeated: dict[int, tuple[Result, Evaluation]], *, is_rounded: bool) -> None:
        """Let each row correct the result that it equals, or else the one result that is left of its design."""
        for i, (result, state) in repeated.items():
            twins = [e for e in self._results if self._key(e) == self._key(state)] if len(self.rows) == 1 else []
            if sum(entry.is_result for entry in twins) > 1:  # The row equals one, and may be meant to correct another.
                raise unclear_target(result.row, twins, self.translator)
            self._claim_for_correction(i, result.row, self.journal.entries[state.number])
        rounded_to = self.precision if is_rounded else None
        for i, entry in by_design(self.open, self._unclaimed(), rounded_to, self.translator).items():
            self._claim_for_correction(i, self.open.pop(i).row, entry)

    def _settle_repeats(self, repeated: dict[int, tuple[Result, Evaluation]], edited: set[int]) -> None:
        """Merge each row into the result that it equals, or store it as a new measurement of a pending design.

        It is no new measurement if the table shows itself to be an old or a growing one: by being a known file, by
        holding stored rows whose designs are not pending, or by repeating a sample's label.
        """
        suggestions = {i: self._suggestion_for(result, old) for i, (result, old) in repeated.items()}
        labels = labels_in(self._results, self.translator) if repeated else {}
        cells = (item for result, _ in repeated.values() for item in result.row.outputs.items())
        has_old_labels = any(str(value) in labels.get(name, ()) for name, value in cells)
        is_old = self.is_known or has_old_labels or None in suggestions.values()
        for i, (result, old) in repeated.items():
            if (suggestion := suggestions[i]) is not None and not is_old:
                self._answer(i, result, suggestion)
                continue
            self._merge(i, result, old)
            if i in edited:
                self._remark_on_other_cells(result, old, remarks.EDITED)
            said = f"{result.row.place} equals evaluation {old.number}, and was not stored again."
            if suggestion is not None and self._key(suggestion) == self._key(old):
                advice = (
                    f"answers the pending evaluation {suggestion.number}, put that number in a column {self._title!r}"
                )
                self.remarks.append(Remark(f"{said} If it is a new measurement that {advice}."))
            elif self.journal.entries[old.number].status == VOID and len(repeated) == 1 and not self.is_known:
                self.remarks.append(Remark(said, remarks.IS_VOID))
            else:
                self._note_equal_reading(i, result, old)

    def _note_equal_reading(self, i: int, result: Result, old: Evaluation) -> None:
        if self.journal.settings.get("noisy") and not (result.is_blank or result.row.bookkeeping or self.is_known):
            known = self.translator.measurements(old)
            if all(name in known for name in self.translator.asked_outputs if name in result.row.outputs):
                self.equal[i] = old

    def _remark_on_equal_readings(self) -> None:
        """Under noise, point out the rows that may be new measurements, unless the table is clearly an old one."""
        if not self.equal:
            return
        new = {i: fate.entry for i, fate in self.fates.items() if fate.entry and fate.kind is Kind.NEW}
        is_a_second_block = not {*map(self._key, new.values())}.isdisjoint(map(self._key, self._unclaimed()))
        readings = {repr([old.variables, old.values]) for old in self.equal.values()}
        holds_all = not self._unclaimed() and len(self._results) >= (2 if self.is_file else TOO_MANY_FOR_CHANCE)
        latest = {repr([e.variables, e.values]) for e in self.journal.evaluations()[-1:] if e.notes.origin == REPEAT}
        if is_a_second_block or not (holds_all or len(readings) >= TOO_MANY_FOR_CHANCE or readings == latest):
            stored_anew = {repr(self.rows[i].cells) for i in new}
            self.remarks += [
                Remark(
                    f"{self.rows[i].place} equals evaluation {old.number}, and was not stored again.",
                    remarks.MAY_BE_A_REPEAT,
                )
                for i, old in sorted(self.equal.items())
                if repr(self.rows[i].cells) not in stored_anew
            ]

    def _suggestion_for(self, result: Result, old: Evaluation) -> Evaluation | None:
        """Claim and return a pending suggestion that the row may answer, although it equals the evaluation `old`."""
        if result.row.bookkeeping or result.is_blank or not self._suggested:
            return None
        known = Reading.of(old, self.translator)
        if not (result.reading.outputs.keys() - known.outputs.keys()).isdisjoint(self.translator.asked_outputs):
            return None  # The row completes that evaluation.
        # A design that is only similar must have been suggested after `old`, and the row must look rounded. Otherwise a
        # row that is given twice would count twice.
        is_rounded = not result.row.is_precise and result.reading.design == known.design
        pending = [
            e
            for e in self._pending()
            if self._key(e) == known.design or (is_rounded and e.notes.started > old.notes.finished)
        ]
        suggestion = nearest_suggestions([result.row.variables], pending, self.translator).get(0)
        self.taken |= {suggestion.number} if suggestion else set()
        return suggestion

    # ---- 3. The row answers a pending suggestion, or is new ----

    def _by_suggestion(self, resembling: dict[int, Evaluation]) -> None:
        places = sorted(self.open, key=lambda i: self.open[i].is_blank)
        found = nearest_suggestions([self.open[i].row.variables for i in places], self._pending(), self.translator)
        for k, i in enumerate(places):
            result = self.open.pop(i)
            if result.row.is_void:
                raise ValueError(
                    f"{result.row.place} is void, but no evaluation has its design. Give the evaluation's number"
                )
            if k in found:
                self._answer(i, result, found[k])
            elif result.row.number is None and holds_means(result.row, self._means):
                said = f"{result.row.place} was left out, because it holds the means of the numbered rows."
                self.fates[i] = Fate(Kind.LEFT_OUT)
                self.remarks.append(Remark(said, remarks.MAY_BE_AN_EXPERIMENT))
            else:
                self._check_is_new(i, result, resembling.get(i))
                self.fates[i] = Fate(Kind.NEW, result.entry)

    def _check_is_new(self, i: int, result: Result, resembled: Evaluation | None) -> None:
        """Refuse a row that may be no new experiment, or note what else it may be."""
        row = result.row
        namesake = None if self.named[i] else self.numbering.entry_with_number(row)
        if row.label and self._sheet:
            raise ValueError(
                f"{row.place} has {row.label!r} where the other rows have an evaluation's number. If it is an "
                "experiment of your own, clear that cell. Otherwise delete the row."
            )
        if self.replace and row.number is not None and not self.named[i]:
            is_among_ours = any(e and e.number == r.number for r, e in zip(self.rows, self.named, strict=True))
            if namesake and namesake.is_result and (is_among_ours or not self.to_correct):
                raise ValueError(
                    f"{row.place} has the number {row.number}, but does not agree with that evaluation. If it is a new "
                    "experiment, remove the number. To replace all of that evaluation, record the row by itself."
                )
        if resembled and not (self.journal.settings.get("noisy") and self._key(resembled) == result.reading.design):
            said = f"{row.place} was stored as new, but it may be evaluation {resembled.number}, rounded or edited."
            self.remarks.append(Remark(said, remarks.MAY_BE_STORED))
        elif namesake and namesake.status == SUGGESTED and not (row.bookkeeping or result.is_blank):
            said = f"{row.place} was stored as new. Its design is far from the one that was suggested as evaluation"
            self.remarks.append(Remark(f"{said} {row.number}, so it does not answer that.", remarks.MAY_BE_AN_ANSWER))
        elif self.replace and not (row.bookkeeping or self.named[i]):
            said = f"{row.place} corrects nothing, because no stored result has its design."
            self.remarks.append(Remark(said, remarks.CORRECTS_NOTHING))

    @cached_property
    def _sheet(self) -> list[Row]:
        """The rows whose numbers are those of suggestions."""
        return [row for row, e in zip(self.rows, self.named, strict=True) if e and e.notes.source == SUGGEST]

    @cached_property
    def _means(self) -> dict[str, float]:
        return means_of(self._sheet, self.translator)

    # ---- The fates ----

    def _answer(self, i: int, result: Result, suggestion: Evaluation, *, keeps_settings: bool = False) -> None:
        """Give a suggestion its result.

        A blank row leaves its suggestion pending. With `keeps_settings`, its variables are noted for the later answer.
        """
        given, entry = result.entry, suggestion
        self.taken.add(entry.number)
        if not result.is_blank:
            outcome = {name: getattr(given, name) for name in ("status", "variables", "values", "error")}
            entry = replace(entry, **outcome).noting(finished=given.notes.finished, settings={})
        elif keeps_settings and self._key(given) != self._key(entry):
            entry = entry.noting(settings=given.variables)
        has_comma = entry.notes.has_decimal_comma or given.notes.has_decimal_comma
        entry = revised(entry.noting(has_decimal_comma=has_comma), self.translator, given.outputs)
        self._change(i, Kind.COMPLETION if result.is_blank else Kind.ANSWER, entry)

    def _merge(self, i: int, result: Result, state: Evaluation) -> None:
        """Add a row's missing cells to a result. The row may equal an earlier `state`, but undoes no correction."""
        stored = self.journal.entries[state.number]
        self.taken.add(stored.number)
        merged = result.merged_into(stored, self.translator, may_fail=state is stored) if stored.is_result else stored
        self._change(i, Kind.COMPLETION, merged)

    def _claim_for_correction(self, i: int, row: Row, entry: Evaluation) -> None:
        self.taken.add(entry.number)
        self.to_correct[i] = row, entry

    def _correct(self) -> None:
        is_typed = len(self.rows) == 1 and self.rows[0].is_typed
        corrector = Corrector(self.to_correct.values(), self.precision, self.translator, is_typed=is_typed)
        for i, (row, entry) in self.to_correct.items():
            corrected, said = corrector.corrected(entry, row)
            self._change(i, Kind.CORRECTION, corrected)
            self.remarks += said
            has_outputs = not row.outputs.keys().isdisjoint(self.translator.asked_outputs)
            if len(self.rows) == 1 and has_outputs and not row.is_bare and self.numbering.disagrees(row, entry):
                self.remarks.append(
                    Remark(f"{row.place} has replaced both the design and the outputs of evaluation {entry.number}.")
                )

    def _change(self, i: int, kind: Kind, entry: Evaluation) -> None:
        is_changed = entry != self.journal.entries[entry.number]
        self.fates[i] = Fate(kind, entry) if is_changed else Fate(Kind.ALREADY_STORED)

    def _unclaimed(self) -> list[Evaluation]:
        return [entry for entry in self._results if entry.number not in self.taken]

    def _pending(self) -> list[Evaluation]:
        return [entry for entry in self._suggested if entry.number not in self.taken]

    @cached_property
    def _suggested(self) -> list[Evaluation]:
        return self.journal.having(SUGGESTED)

    @cached_property
    def _results(self) -> list[Evaluation]:
        return self.journal.evaluations() + self.journal.having(VOID)

    @property
    def _title(self) -> str:
        return self.translator.description.number_title

    def _key(self, entry: Evaluation) -> tuple[object, ...]:
        return design_key(entry.variables, self.translator)


def _differing(reading: Reading, known: dict[str, Value]) -> list[str]:
    """Name the row's outputs that differ from the `known` ones by more than a spreadsheet would change them."""
    given = reading.outputs
    return [n for n in given if n in known and not (is_same(given[n], known[n]) or is_rewritten(given[n], known[n]))]
