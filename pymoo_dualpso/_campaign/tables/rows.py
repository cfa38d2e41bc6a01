"""Reading a table as results, as corrections, as withdrawals or as designs of a problem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..._base.evaluation import Cell, Evaluation
from ..._base.values import Value
from ..._base.words import folded, listed, warn
from ..._named.description import Variable
from ..journal.translator import Translator
from . import cells, columns
from .exports import Bookkeeping, without_bookkeeping
from .summaries import summary_rows
from .table import Table, table_of, warn_of_guess
from .titles import Titles

MOST_NAMED = 20  # A message names at most this many rows or cells.


@dataclass(frozen=True)
class Row:
    """One row of a table. `place` says where it is, for messages.

    `variables` and `outputs` hold what the row gives, and `failed` names the outputs that it marks as failed. The row
    `is_bare` if it lacks a variable. `number` is the evaluation that the row claims to be. It may be a numbering of the
    user's own, so it is also among the outputs, under its `number_title`. `label` is a text that stands in the number's
    place. Only a report's table has `bookkeeping`.
    """

    place: str
    variables: dict[str, Cell]
    outputs: dict[str, Value]
    is_bare: bool = False
    number: int | None = None
    number_title: str | None = None
    label: str | None = None
    bookkeeping: Bookkeeping | None = None
    failed: frozenset[str] = frozenset()
    is_void: bool = False
    has_decimal_comma: bool = False
    is_typed: bool = False  # Whether the row is a dict.

    @property
    def cells(self) -> dict[str, Value]:
        return {**self.outputs, **self.variables}

    @property
    def is_precise(self) -> bool:
        """Whether a variable has more digits than a person would type, so that the design was copied."""
        return any(isinstance(cell, float) and not cells.looks_typed(cell) for cell in self.variables.values())

    def about(self, design: dict[str, Cell]) -> "Row":
        """Return the row once its number has led to a stored `design`, which fills in the missing variables."""
        outputs = {name: value for name, value in self.outputs.items() if name != self.number_title}
        return replace(self, variables=design | self.variables, outputs=outputs)


class Reader:
    """Reads the rows of a file, a DataFrame or dicts. One ValueError lists the bad cells, with their rows and columns.

    The designs of the `stored` evaluations may have options that an amend has dropped since, and a row may use those.
    `left_out` holds a phrase for each row or cell that was passed over. If the table `has_results`, a worksheet
    without any output is not the one that is meant.
    """

    def __init__(
        self,
        source: Any,
        translator: Translator,
        stored: Iterable[Evaluation] = (),
        encoding: str | None = None,
        decimal: str | None = None,
        *,
        has_results: bool = False,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
        description = translator.description
        self.variables, self.names, self.asked = description.variables, description.names, translator.asked_outputs
        self.options = {str(name): options for name, _, options in translator.space.variables if options}
        self.former = {name: [*{e.variables[name]: 0 for e in stored if name in e.variables}] for name in self.options}
        self.left_out: list[str] = []
        self.bad_cells: list[str] = []
        table = table_of(source, Titles(description.number_title, self.names, self.asked, has_results), encoding)
        table = self._without_summaries(columns.rectangular(table), description.number_title)
        table, self.bookkeeping = without_bookkeeping(table)
        self.places = places = columns.places_of(table, self.names + self.asked)
        if table.rows and (len(table.rows) > 1 or table.is_file) and self._holds_units(table.rows[0][1]):
            table, self.bookkeeping = replace(table, rows=table.rows[1:]), self.bookkeeping and self.bookkeeping[1:]
        titles = [None if i in places.values() else folded(title) for i, title in enumerate(table.header)]
        is_numbered = self.bookkeeping is None and folded(description.number_title) in titles
        self.numbered = titles.index(folded(description.number_title)) if is_numbered else None
        wordy = {v.name for v in self.variables if any(isinstance(label, str) for label in v.options or ())}
        self.table, self.decimal = table, decimal
        self.shown_mark = decimal or columns.decimal_mark(table, [i for name, i in places.items() if name not in wordy])
        self.mark = self.shown_mark or "."

    def results(self) -> list[Row]:
        """Read new results, which need a column for at least one of the outputs that the problem asks for."""
        lacks_all = self.places.keys().isdisjoint(self.asked)
        self._require(self._needed_variables() + (self.asked if lacks_all else []), self.asked)
        rows = self._checked(self._with_outputs())
        for row in (row for row in rows if row.is_void):
            raise ValueError(f'{row.place} says "void". To take a result back, pass replace=True')
        if rows:  # A row that is known by its number alone may well bring just one output.
            is_bare = self.places.keys().isdisjoint(self.names)
            columns.warn_of_missing(self.table, self.places, self.asked, only_if_similar=is_bare)
        return rows

    def corrections(self) -> list[Row]:
        self._require(self._needed_variables(), self.asked)
        columns.refuse_bare_titles(self.table, self.places, self.asked)
        return self._checked(self._with_outputs())

    def withdrawals(self) -> list[Row]:
        """Read rows of which it only matters whether they have a result, even one that cannot be read."""
        self._require(self._needed_variables(), [])
        return self._checked(
            replace(row, outputs={name: str(cell) for name, cell in self._asked(line) if not cells.is_blank(cell)})
            for row, line in self._rows(may_be_bare=True)
        )

    def designs(self) -> list[dict[str, Cell]]:
        self._require(self.names, [])
        return [row.variables for row in self._checked(row for row, _ in self._rows(may_be_bare=False))]

    def _checked(self, rows: Iterable[Row]) -> list[Row]:
        """Return all the rows, and warn of what was left out. If some of their cells are bad, raise a ValueError."""
        rows = list(rows)
        if bad := self.bad_cells:
            count = f"{self.table.name} has {len(bad)} cells that cannot be read:\n" if len(bad) > 1 else ""
            rest = f"\nThese are the first {MOST_NAMED} of them." if len(bad) > MOST_NAMED else ""
            raise ValueError(count + "\n".join(bad[:MOST_NAMED]) + rest + self.table.encoding_hint)
        if self.left_out:
            warn(f"Left out of {self.table.name}: {listed(self.left_out, MOST_NAMED, '; ')}.")
        return rows

    def _without_summaries(self, table: Table, number_title: str) -> Table:
        labels = {
            folded(v.name): set(map(folded, [*v.options, *self.former[v.name]])) for v in self.variables if v.options
        }
        ours = set(map(folded, [number_title, *self.names, *self.asked]))
        known = {i: labels.get(folded(title), set()) for i, title in enumerate(table.header) if folded(title) in ours}
        found = summary_rows(table, known, number_title)
        self.left_out += [
            f"{table.rows[i][0]}, because {label!r} marks it as a summary (remove that word if it is none)"
            for i, label in found.items()
        ]
        return replace(table, rows=[row for i, row in enumerate(table.rows) if i not in found])

    def _needed_variables(self) -> list[str]:
        return self.names if self.numbered is None and self.bookkeeping is None else []

    def _require(self, needed: list[str], outputs: list[str]) -> None:
        if self.table.rows or self.table.is_file:
            columns.require(self.table, self.places, needed, self.names + outputs)
            columns.refuse_bare_titles(self.table, self.places, self.names)

    def _holds_units(self, line: list[Any]) -> bool:
        """Whether a row gives the columns' units. It must have no value, and nothing that may be a misspelt option."""
        given = [variable for variable in self.variables if variable.name in self.places]
        labels = {folded(label) for variable in given for label in variable.options or ()}
        has_a_numeric_variable = any(variable.bounds for variable in given)
        return (
            all(map(cells.could_be_a_unit, line))
            and not all(cells.is_blank(line[place]) for place in self.places.values())
            and all(
                cells.is_blank(c) or cells.is_bracketed(c) or (has_a_numeric_variable and folded(c) not in labels)
                for c in (line[self.places[variable.name]] for variable in given if variable.options)
            )
        )

    def _rows(self, *, may_be_bare: bool) -> Iterator[tuple[Row, list[Any]]]:
        """Yield each row with its number and its variables, and the cells of its line."""
        title = None if self.numbered is None else self.table.header[self.numbered]
        for i, (where, line) in enumerate(self.table.rows):
            place, notes = f"{self.table.name}, {where}", self.bookkeeping[i] if self.bookkeeping else None
            claim = notes.number if notes else None if self.numbered is None else line[self.numbered]
            if isinstance(claim, cells.Unreadable):
                self._refuse(place, title or "evaluation", claim.cause)
            number, design = cells.evaluation_number(claim), {}
            for variable in self.variables:
                name = variable.name
                try:
                    value = self._variable(variable, line[self.places[name]]) if name in self.places else None
                except ValueError as error:
                    self._refuse(place, name, error)
                    continue
                if value is not None:
                    design[name] = value
                elif number is None or not may_be_bare:
                    cause = "it is blank" if name in self.places else "the table lacks this column"
                    self._refuse(place, name, f"{cause}, and a row needs every variable or an evaluation's number")
            label = None if number is not None or cells.is_blank(claim) else str(claim)
            is_bare = len(design) < len(self.names)
            yield Row(place, design, {}, is_bare, number, title, label, notes, is_typed=self.table.is_typed), line

    def _variable(self, variable: Variable, cell: Any) -> Cell | None:
        if variable.options:  # A dropped option may look blank, as "none" does.
            former = self.former[variable.name]
            for labels, options in ((variable.options, self.options[variable.name]), (former, former)):
                if (label := cells.option(cell, labels, options, self.mark)) is not None:
                    return label
        return cells.variable(cell, variable, self.mark)

    def _with_outputs(self) -> list[Row]:
        """Return the rows with the outputs that the problem asks for, and with the further ones."""
        further, rows = columns.further_columns(self.table, self.places, self.shown_mark, self.decimal), []
        for i, (row, line) in enumerate(self._rows(may_be_bare=True)):
            outputs = {name: values[i] for name, values in further.items() if values[i] is not None}
            texts = [value for value in outputs.values() if isinstance(value, str)]
            has_comma = self.mark == "," and any(map(cells.is_ambiguous, texts))
            given = dict(self._asked(line))
            is_void = any(map(cells.says_void, given.values()))
            failed = frozenset(name for name, cell in given.items() if cells.says_failed(cell) and not is_void)
            for name in (name for name, c in given.items() if not (is_void or name in failed or cells.is_blank(c))):
                try:
                    outputs[name] = cells.number(given[name], self.mark, name)
                except ValueError as error:
                    if not failed:
                        self._refuse(row.place, name, error)
                    elif not isinstance(given[name], cells.Unreadable):  # Beside a failure, a cell may hold a remark.
                        outputs[f"{name} (remark)"] = str(given[name])
            for j, cell in enumerate(line):
                if isinstance(cell, cells.Unreadable):
                    self.left_out.append(
                        f"{self.table.rows[i][0]}, column {self.table.header[j]!r}, because {cell.cause}"
                    )
            is_void = is_void or bool(row.bookkeeping and row.bookkeeping.is_void)
            rows.append(replace(row, outputs=outputs, failed=failed, is_void=is_void, has_decimal_comma=has_comma))
        warn_of_guess(self.table, [*further, *(v for row in rows for v in row.outputs.values() if isinstance(v, str))])
        return rows

    def _asked(self, line: list[Any]) -> Iterator[tuple[str, Any]]:
        return ((name, line[self.places[name]]) for name in self.asked if name in self.places)

    def _refuse(self, place: str, name: str, cause: object) -> None:
        title = self.table.header[self.places[name]] if name in self.places else name
        self.bad_cells.append(f"{place}, column {title!r}: {cause}" + ("" if str(cause).endswith("?") else "."))
