"""Deciding what each recorded row is: the answer to a suggestion, a row that the journal has already, or a new one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..._base.evaluation import SUGGESTED, VOID, WITHDRAWN, Cell, Evaluation
from ..._base.words import listed
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Row
from .matching import Reading, design_key, is_same, is_shortened, nearest_suggestions, numbered_entries, repeats
from .results import Result, before_corrections, revised


@dataclass
class Intake:
    """Works out what a table's rows change in a journal, without changing the journal.

    `new` gets the answers and the new rows by their place in the table, and `merged` the stored evaluations that have
    gained something. `taken` has the numbers of the entries that a row has claimed. `warnings` says, by kind, what was
    not stored although the user may have meant it to be.
    """

    journal: Journal
    translator: Translator
    taken: set[int] = field(default_factory=set)
    new: dict[int, Evaluation] = field(default_factory=dict)
    merged: list[Evaluation] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)

    def add(self, rows: Sequence[Row], *, is_known_file: bool) -> None:
        """Take a table's rows. `is_known_file` says that this very file has been recorded before."""
        results = self._settle_by_number(rows)
        stored = [e for e in self.journal.evaluations() + self.journal.having(VOID) if e.number not in self.taken]
        matches = self._repeats(results, stored)
        fresh = sorted((i for i in results if i not in matches), key=lambda i: results[i].is_blank)
        found = nearest_suggestions([results[i].row.variables for i in fresh], self._pending(), self.translator)
        for place, i in enumerate(fresh):
            self._store(i, results[i], found.get(place))
        self._settle_repeats(results, matches, is_known_file=is_known_file)

    # ---- Rows with a number ----

    def _settle_by_number(self, rows: Sequence[Row]) -> dict[int, Result]:
        """Deal with the rows whose numbers say what they are, and return the other rows by their place."""
        translator, entries, rest = self.translator, numbered_entries(rows, self.journal, self.translator), {}
        designs: dict[int, dict[str, Cell]] = {}  # A second row with the same number is a replicate of the first.
        for i in sorted(range(len(rows)), key=lambda i: rows[i].outputs.keys().isdisjoint(translator.asked_outputs)):
            if (entry := entries[i]) is None:
                rest[i] = Result.of(rows[i], translator)
                continue
            row = rows[i].about(designs.get(entry.number) or entry.variables | entry.notes.settings)
            result, is_first = Result.of(row, translator), not (entry.number in designs or entry.number in self.taken)
            designs.setdefault(entry.number, row.variables)
            if is_first and entry.status in (SUGGESTED, WITHDRAWN):
                self._store(i, result, entry, keeps_settings=True)
            elif not (is_first and self._is_known(result, entry)) and not result.is_blank:
                rest[i] = result
        return dict(sorted(rest.items()))

    def _is_known(self, result: Result, entry: Evaluation) -> bool:
        """Merge a row into the result with the row's number and return True, unless their asked outputs disagree.

        Other cells may differ, because a spreadsheet rewrites dates and cuts digits. Those keep their stored values.
        """
        translator, asked, given = self.translator, self.translator.asked_outputs, result.reading.outputs
        for state in (entry, *before_corrections(entry, translator)):
            known = Reading.of(state, translator).outputs
            differing = [
                n for n in given if n in known and not (is_same(given[n], known[n]) or is_shortened(given[n], known[n]))
            ]
            if state.is_result and {*differing, *result.reading.failed & known.keys()}.isdisjoint(asked):
                break
        else:
            return False
        self.taken.add(entry.number)
        self._merge(result, state)
        if result.entry.notes.asked != entry.notes.asked and not nearest_suggestions(
            [result.row.variables], [state], translator
        ):
            differing.append("the variables")
        if differing:
            self.warnings["other cells"] = (
                f"{result.row.place}: evaluation {entry.number} has a result already, and keeps its stored values of "
                f"{listed(differing)}. To change them, pass replace=True. For a new measurement, remove the number."
            )
        return True

    # ---- Rows that equal a stored evaluation ----

    def _repeats(self, results: dict[int, Result], stored: list[Evaluation]) -> dict[int, Evaluation]:
        """Return the stored evaluation that each row repeats, as it is now or as it was before a correction."""
        states = [entry for entry in stored if entry.is_result]
        states += [old for entry in stored for old in before_corrections(entry, self.translator) if old.is_result]
        known, places = [Reading.of(entry, self.translator) for entry in states], list(results)
        found = repeats([result.reading for result in results.values()], known, self.translator.asked_outputs)
        return {places[i]: states[j] for i, j in sorted(found.items())}

    def _settle_repeats(
        self, results: dict[int, Result], matches: dict[int, Evaluation], *, is_known_file: bool
    ) -> None:
        """Merge each row into the evaluation that it equals, or store it as a new measurement of a pending design.

        It is no new measurement if the table shows itself to be an old or a growing one: by being a known file, by
        holding stored rows whose designs are not pending, or by repeating a sample's label.
        """
        suggestions = {i: self._suggestion_for(results[i], old) for i, old in matches.items()}
        is_old = is_known_file or None in suggestions.values() or any(self._has_its_label(results[i]) for i in matches)
        for i, old in matches.items():
            if (suggestion := suggestions[i]) is not None and not is_old:
                self._store(i, results[i], suggestion)
                continue
            self._merge(results[i], old)
            said = f"{results[i].row.place} equals evaluation {old.number}, and was not stored again."
            if suggestion is not None and self._key(suggestion) == self._key(old):
                self.warnings["repeat"] = (
                    f"{said} If it is a new measurement that answers the pending evaluation {suggestion.number}, put "
                    f"that number in a column {self.translator.description.number_title!r}."
                )
            elif self.journal.entries[old.number].status == VOID and len(matches) == 1 and not is_known_file:
                self.warnings["void"] = (
                    f"{said} That result is void. To bring it back, pass its number and replace=True."
                )

    def _suggestion_for(self, result: Result, old: Evaluation) -> Evaluation | None:
        """Claim and return a pending suggestion that the row may answer, although it equals the evaluation `old`."""
        if result.row.bookkeeping or result.is_blank or not self._suggested:
            return None
        known = Reading.of(old, self.translator)
        if not (result.reading.outputs.keys() - known.outputs.keys()).isdisjoint(self.translator.asked_outputs):
            return None  # The row completes that evaluation.
        # A design that is only similar must have been suggested after `old`, and the row must look rounded. Otherwise a
        # row that is given twice would count twice.
        is_rounded = not result.row.is_precise
        pending = [
            e
            for e in self._pending()
            if self._key(e) == known.design or (is_rounded and e.notes.started > old.notes.finished)
        ]
        suggestion = nearest_suggestions([result.row.variables], pending, self.translator).get(0)
        self.taken |= {suggestion.number} if suggestion else set()
        return suggestion

    def _has_its_label(self, result: Result) -> bool:
        """Whether the row has a further column whose value is stored, and no two stored results share a value of it."""
        for name in result.row.outputs.keys() - set(self.translator.asked_outputs):
            labels = [str(entry.outputs[name]) for entry in self.journal.evaluations() if name in entry.outputs]
            if len(set(labels)) == len(labels) > 1 and str(result.row.outputs[name]) in labels:
                return True
        return False

    # ---- Changes ----

    def _store(
        self, place: int, result: Result, suggestion: Evaluation | None, *, keeps_settings: bool = False
    ) -> None:
        """Enter a new row, or the answer to a suggestion.

        A blank row leaves its suggestion pending. With `keeps_settings`, its variables are noted for the later answer.
        """
        entry, translator = result.entry, self.translator
        if suggestion is not None:
            self.taken.add(suggestion.number)
            if not result.is_blank:
                outcome = {name: getattr(entry, name) for name in ("status", "variables", "values", "error")}
                suggestion = replace(suggestion, **outcome).noting(finished=entry.notes.finished, settings={})
            elif keeps_settings and self._key(entry) != self._key(suggestion):
                suggestion = suggestion.noting(settings=entry.variables)
            has_comma = suggestion.notes.has_decimal_comma or entry.notes.has_decimal_comma
            entry = revised(suggestion.noting(has_decimal_comma=has_comma), translator, entry.outputs)
        if entry != self.journal.entries.get(entry.number):
            self.new[place] = entry

    def _merge(self, result: Result, state: Evaluation) -> None:
        """Merge a row into a stored evaluation. The row may equal an earlier `state`, but undoes no correction."""
        stored = self.journal.entries[state.number]
        if (
            stored.is_result
            and (merged := result.merged_into(stored, self.translator, may_fail=state is stored)) != stored
        ):
            self.merged.append(merged)

    def _pending(self) -> list[Evaluation]:
        return [entry for entry in self._suggested if entry.number not in self.taken]

    @cached_property
    def _suggested(self) -> list[Evaluation]:
        return self.journal.having(SUGGESTED)

    def _key(self, entry: Evaluation) -> tuple[object, ...]:
        return design_key(entry.variables, self.translator)
