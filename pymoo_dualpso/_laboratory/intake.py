"""Deciding what each recorded row is: the answer to a suggestion, a row that the journal has already, or a new one."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._journal.entries import ERROR, FAILED, OK, RECORD, RECORDED_AS_FAILED, SUGGEST, SUGGESTED, VOID, WITHDRAWN, Entry
from .._journal.journal import Journal
from .._journal.translator import Translator
from .._journal.values import Value, number_in
from .._named.problem import NamedProblem
from .exports import Fate
from .matching import Reading, design_key, is_shortened, repeats
from .pending import nearest_suggestions, numbered_entry
from .rows import Row

_OPEN = (SUGGESTED, WITHDRAWN)  # A row can answer an entry that has one of these statuses.


@dataclass(frozen=True)
class Result:
    """A table's `row`, as a new `entry` without a number, and as the `reading` by which it is compared."""

    row: Row
    entry: Entry
    reading: Reading

    @classmethod
    def of(cls, row: Row, translator: Translator) -> "Result":
        description = translator.description
        fate = row.fate or Fate(OK, None, None, 0)
        status, error = (ERROR, RECORDED_AS_FAILED) if row.failed else (fate.status, fate.error)
        started = time.time() if fate.started is None else fate.started
        values = row.cells + [None] * (len(description.columns) - len(row.cells))
        asked = translator.digest(description.point(row.cells, translator.space))
        entry = translator.restated(Entry(status, values, RECORD, error, started, started + fate.seconds, asked))
        outputs = row.outputs
        if row.fate is not None:  # A report's table shows the formulas too, and nobody has measured those.
            outputs = {
                name: value
                for name, value in outputs.items()
                if not math.isclose(number_in(value), number_in(entry.derived.get(name)), rel_tol=1e-9)
            }
        entry = translator.with_measurements(entry, outputs | failure_marks(row, translator))
        lacking = frozenset() if entry.status == OK else frozenset(translator.asked_outputs).difference(row.outputs)
        return cls(row, entry, Reading.of(entry, translator, row.failed or lacking))


def failure_marks(row: Row, translator: Translator) -> dict[str, Value]:
    """Return a dict with `FAILED` for each output that the row marks as failed, if the problem is a `NamedProblem`.

    A named problem's question may change, so its entries must remember which outputs have failed.
    """
    return dict.fromkeys(row.failed, FAILED) if isinstance(translator.problem, NamedProblem) else {}


@dataclass
class Intake:
    """Works out what a table's rows change in a journal, without changing the journal.

    `new` gets the answers and the new rows by their place in the table, and `merged` the stored evaluations that have
    gained something. `taken` has the numbers of the entries that a row has claimed. `overlooked` gets a pair for each
    row that was taken for a stored evaluation, although it could also answer a pending suggestion.
    """

    journal: Journal
    translator: Translator
    taken: set[int] = field(default_factory=set)
    new: dict[int, Entry] = field(default_factory=dict)
    merged: list[Entry] = field(default_factory=list)
    overlooked: list[tuple[Entry, Entry]] = field(default_factory=list)

    def add(self, rows: Sequence[Row], *, is_known_file: bool) -> None:
        """Take a table's rows. `is_known_file` says that this very file has been recorded before."""
        results = self._settle_by_number(rows)
        stored = [e for e in self.journal.evaluations() + self.journal.having(VOID) if e.number not in self.taken]
        matches = self._repeats(results, stored)
        fresh = [i for i in results if i not in matches]
        fresh.sort(key=lambda i: not self._has_result(results[i]))  # Rows with results choose their suggestions first.
        found = nearest_suggestions([results[i].row.cells for i in fresh], self._pending(), self.translator)
        for place, i in enumerate(fresh):
            self._store(i, results[i], found.get(place))

        # A row that equals a stored evaluation may still be a new measurement, if its design is pending. That holds
        # unless the table shows itself to be an old one, or a growing one, by holding other stored rows too.
        equal = {i: self._suggestion_for(results[i], old) for i, old in matches.items()}
        is_old = is_known_file or None in equal.values()
        for i, old in matches.items():
            if (suggestion := equal[i]) is not None and not is_old:
                self._store(i, results[i], suggestion)
                continue
            self._merge(results[i], old)
            if suggestion is not None and self._key(suggestion) == self._key(old):
                self.overlooked.append((old, suggestion))

    def _settle_by_number(self, rows: Sequence[Row]) -> dict[int, Result]:
        """Deal with the rows whose numbers say what they are, and return the other rows by their place."""
        rest = {}
        for i in sorted(range(len(rows)), key=lambda i: not rows[i].outputs.keys() & self.translator.asked_outputs):
            result, entry = self._identified(rows[i])
            if entry is not None and entry.status in _OPEN and entry.number not in self.taken:
                self._store(i, result, entry)
            elif entry is not None and entry.number not in self.taken and (same := self._repeats({i: result}, [entry])):
                self.taken.add(entry.number)
                self._merge(result, same[i])
            elif entry is None or self._has_result(result):
                rest[i] = result
        return dict(sorted(rest.items()))

    def _identified(self, row: Row) -> tuple[Result, Entry | None]:
        """Return the row as a result, and the entry that its number names.

        The entry is None if the number is not one of this journal's. That is so in a report's table, which may come
        from another journal. It is also so if the row has another design than the result of that number, or has exactly
        the design of another suggestion.
        """
        translator = self.translator
        entry = None if row.fate and None not in row.cells else numbered_entry(row, self.journal)
        if entry is None:
            return Result.of(row, translator), None
        design = translator.design(entry)
        own = row.about(design, translator.description.number_title)
        if entry.status not in _OPEN:
            own = replace(own, cells=[b if is_shortened(a, b) else a for a, b in zip(own.cells, design, strict=True)])
        result = Result.of(own, translator)
        if result.reading.design in map(self._key, [entry, *translator.before_corrections(entry)]):
            return result, entry
        if entry.status in _OPEN and result.reading.design not in map(self._key, self._pending()):
            return result, entry  # The suggestion was rounded.
        if entry.source == SUGGEST and not self._has_result(result):
            return result, entry  # A blank row of a sheet has been answered elsewhere.
        return Result.of(replace(row, cells=own.cells), translator), None

    def _repeats(self, results: dict[int, Result], stored: list[Entry]) -> dict[int, Entry]:
        """Return the stored evaluation that each row repeats, as it is now or as it was before a correction."""
        states = [entry for entry in stored if entry.is_evaluation]
        states += [old for entry in stored for old in self.translator.before_corrections(entry) if old.is_evaluation]
        known, places = [Reading.of(entry, self.translator) for entry in states], list(results)
        found = repeats([result.reading for result in results.values()], known, self.translator.asked_outputs)
        return {places[i]: states[j] for i, j in sorted(found.items())}

    def _suggestion_for(self, result: Result, old: Entry) -> Entry | None:
        """Claim and return a pending suggestion that the row may answer, although it equals the evaluation `old`."""
        known, asked = Reading.of(old, self.translator), self.translator.asked_outputs
        completes_it = not (result.reading.outputs.keys() - known.outputs.keys()).isdisjoint(asked)
        if result.row.fate or completes_it or not self._has_result(result):
            return None
        # A similar design that was pending when `old` arrived is not enough, or a row given twice would count twice.
        pending = [e for e in self._pending() if e.started > old.finished or self._key(e) == known.design]
        suggestion = nearest_suggestions([result.row.cells], pending, self.translator).get(0)
        self.taken |= {suggestion.number} if suggestion else set()
        return suggestion

    def _store(self, place: int, result: Result, suggestion: Entry | None) -> None:
        """Enter a new row, or the answer to a suggestion. A row without any result leaves its suggestion pending."""
        entry = result.entry
        if suggestion is not None:
            self.taken.add(suggestion.number)
            if self._has_result(result):
                outcome = {name: getattr(entry, name) for name in ("status", "values", "error", "finished")}
                suggestion = replace(suggestion, **outcome)
            entry = self.translator.with_measurements(suggestion, entry.measured)
        if entry != self.journal.entries.get(entry.number):
            self.new[place] = entry

    def _merge(self, result: Result, old: Entry) -> None:
        """Add the outputs that a stored evaluation lacks, unless the row repeats what has since been corrected.

        A failed row also marks the evaluation as failed. A row with the last missing output marks it as successful.
        """
        if old is not self.journal.entries[old.number]:
            return
        translator, entry, asked = self.translator, result.entry, self.translator.asked_outputs
        known = Reading.of(old, translator).outputs
        added = {name: value for name, value in translator.measurements(entry).items() if name not in known}
        verdict = {}
        if entry.status != OK and old.status == OK:
            added, verdict = (
                added | failure_marks(result.row, translator),
                {"status": entry.status, "error": entry.error},
            )
        elif entry.status == OK and added.keys() & asked and set(asked) <= {*added, *known}:
            verdict = {"status": OK, "error": None}
        if (merged := translator.with_measurements(old, added, **verdict)) != old:
            self.merged.append(merged)

    def _has_result(self, result: Result) -> bool:
        """Whether the row has failed or holds an asked output. If no output is asked for, every row has a result."""
        asked = self.translator.asked_outputs
        return result.entry.status != OK or not asked or not result.reading.outputs.keys().isdisjoint(asked)

    def _pending(self) -> list[Entry]:
        return [entry for entry in self._suggested if entry.number not in self.taken]

    @cached_property
    def _suggested(self) -> list[Entry]:
        return self.journal.having(SUGGESTED)

    def _key(self, entry: Entry) -> tuple[object, ...]:
        return design_key(entry.values, self.translator)
