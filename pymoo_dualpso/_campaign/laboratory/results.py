"""A table's row as a result that the journal can store, by itself or merged into a stored one."""

import math
import time
from dataclasses import dataclass

from ..._named.problem import NamedProblem
from ..journal.entries import ERROR, FAILED, OK, RECORD, RECORDED_AS_FAILED, Entry
from ..journal.translator import Translator
from ..journal.values import Value, number_in
from ..tables.exports import Fate
from ..tables.rows import Row
from .matching import Reading


@dataclass(frozen=True)
class Result:
    """A table's `row`, as a new `entry` without a number, and as the `reading` by which it is compared.

    The row `is_blank` if it has not failed and holds none of the outputs that the problem asks for.
    """

    row: Row
    entry: Entry
    reading: Reading
    is_blank: bool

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
        reading, wanted = Reading.of(entry, translator, row.failed or lacking), translator.asked_outputs
        return cls(
            row, entry, reading, entry.status == OK and bool(wanted) and reading.outputs.keys().isdisjoint(wanted)
        )

    def merged_into(self, stored: Entry, translator: Translator, *, may_fail: bool) -> Entry:
        """Return the `stored` evaluation with the outputs added that it lacks and this row has.

        The last missing output marks the evaluation as successful. If it `may_fail`, a failed row marks it as failed.
        """
        entry, asked, known = self.entry, translator.asked_outputs, Reading.of(stored, translator).outputs
        added = {name: value for name, value in translator.measurements(entry).items() if name not in known}
        if may_fail and entry.status != OK and stored.status == OK:
            added |= failure_marks(self.row, translator)
            return translator.with_measurements(stored, added, status=entry.status, error=entry.error)
        if entry.status == OK and added.keys() & asked and set(asked) <= {*added, *known}:
            return translator.with_measurements(stored, added, status=OK, error=None)
        return translator.with_measurements(stored, added)


def failure_marks(row: Row, translator: Translator) -> dict[str, Value]:
    """Return a dict with `FAILED` for each output that the row marks as failed, if the problem is a `NamedProblem`.

    A named problem's question may change, so its entries must remember which outputs have failed.
    """
    return dict.fromkeys(row.failed, FAILED) if isinstance(translator.problem, NamedProblem) else {}
