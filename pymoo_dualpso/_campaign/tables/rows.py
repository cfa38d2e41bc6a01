"""Converting a table's cells to a problem's variables and outputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..._base.words import folded
from ..journal.description import Cell
from ..journal.entries import DECIMAL_COMMA
from ..journal.translator import Translator
from ..journal.values import Value, number_in, parsed
from . import columns
from .cells import (
    could_be_a_unit,
    evaluation_number,
    is_blank,
    is_bracketed,
    looks_typed,
    number,
    option,
    says_failed,
    says_void,
    variable,
)
from .exports import Fate, without_bookkeeping
from .table import Table, table_of, warn_of_guess

# What a table is read as. Only "results" need an output. All but "designs" may give a number in place of the variables.
Purpose = Literal["results", "corrections", "withdrawals", "designs"]


@dataclass(frozen=True)
class Row:
    """One row of a table. `place` says where it is, for messages.

    `cells` holds the variables in the form that a journal stores, with None for one that is not given. `outputs` holds
    the outputs that have a value, and `failed` names the outputs that the row marks as failed. `number` is the
    evaluation that the row claims to be. Only a row from a report's table has a `fate`.
    """

    place: str
    cells: list[Cell]
    outputs: dict[str, Value]
    failed: frozenset[str] = frozenset()
    is_void: bool = False
    number: int | None = None
    fate: Fate | None = None

    @property
    def is_precise(self) -> bool:
        """Whether a variable has more digits than a person would type, so that the design was copied."""
        return any(isinstance(cell, float) and not looks_typed(cell) for cell in self.cells)

    def about(self, design: list[Cell], number_title: str) -> "Row":
        """Return the row once its number has led to a stored `design`, which fills in the missing variables.

        Until then the number is among the outputs, because it may be a numbering of the user's own.
        """
        cells = [stored if given is None else given for given, stored in zip(self.cells, design, strict=True)]
        return replace(self, cells=cells, outputs={k: v for k, v in self.outputs.items() if folded(k) != number_title})


def rows_of(
    source: Any,
    translator: Translator,
    purpose: Purpose,
    encoding: str | None = None,
    decimal: str | None = None,
    former_options: Callable[[str], list[Cell]] = lambda name: [],
) -> list[Row]:
    """Read all rows of a CSV file, a DataFrame or dicts. A bad cell raises a ValueError with its line and column.

    `former_options` gives the labels that a variable has in the journal, which an amend may have dropped since.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    description = translator.description
    names, asked = description.names, translator.asked_outputs
    table, fates = without_bookkeeping(table_of(source, [description.number_title, *names, *asked], encoding))
    if not table.rows and table.delimiter is None:
        return []
    places = columns.places_of(table, names + asked)
    titles = [folded(title) for title in table.header]
    numbered = titles.index(description.number_title) if description.number_title in titles else None
    has_numbers = purpose != "designs" and (numbered is not None or fates is not None)
    lacks_all = purpose == "results" and places.keys().isdisjoint(asked)
    needed = names * (not has_numbers) + asked * lacks_all
    columns.require(table, places, needed, names + asked * (purpose in ("results", "corrections")))
    columns.refuse_bare_titles(table, places, names + asked * (purpose == "corrections"))

    reader = _Reader.of(columns.rectangular(table), translator, places, former_options, decimal)
    further = columns.further_columns(reader.table, places, reader.mark)
    fates = fates and fates[len(fates) - len(reader.table.rows) :]
    rows = []
    for i, (place, cells) in enumerate(reader.table.rows):
        fate = fates[i] if fates else None
        claimed = fate.number if fate else None if numbered is None else evaluation_number(cells[numbered])
        row = Row(f"{table.name}, {place}", [], {}, is_void=bool(fate and fate.is_void), number=claimed, fate=fate)
        row = reader.with_variables(row, cells, may_lack_some=has_numbers and claimed is not None)
        if purpose in ("results", "corrections"):
            row = reader.with_outputs(
                row, cells, {k: values[i] for k, values in further.items() if values[i] is not None}
            )
        elif purpose == "withdrawals":  # It only matters whether there is a result, even one that cannot be read.
            filled = [name for name in asked if name in places and not is_blank(cells[places[name]])]
            row = replace(row, outputs={name: str(cells[places[name]]) for name in filled})
        if row.is_void and purpose == "results":
            raise ValueError(f'{row.place} says "void". To take a result back, pass replace=True')
        rows.append(row)
    warn_of_guess(table, [*further, *(v for row in rows for v in row.outputs.values() if isinstance(v, str))])
    if purpose == "results" and rows:  # A row that is known by its number alone may well bring just one output.
        columns.warn_of_missing(table, places, asked, only_if_similar=places.keys().isdisjoint(names))
    return rows


def _holds_units(cells: list[Any], specs: list[dict[str, Any]], places: dict[str, int]) -> bool:
    """Whether a row gives the columns' units. It must have no value, and nothing that may be a misspelt option."""
    choices = [cells[places[spec["name"]]] for spec in specs if "options" in spec and spec["name"] in places]
    has_a_numeric_variable = any("bounds" in spec and spec["name"] in places for spec in specs)
    labels = {folded(label) for spec in specs for label in spec.get("options", ())}
    return (
        all(map(could_be_a_unit, cells))
        and not all(is_blank(cells[place]) for place in places.values())
        and all(is_blank(c) or is_bracketed(c) or (has_a_numeric_variable and folded(c) not in labels) for c in choices)
    )


@dataclass(frozen=True)
class _Reader:
    """Reads the cells of one table. `places` has the column of each name, and `mark` is the decimal mark."""

    table: Table
    translator: Translator
    places: dict[str, int]
    former_options: Callable[[str], list[Cell]]
    mark: str = "."

    @classmethod
    def of(
        cls,
        table: Table,
        translator: Translator,
        places: dict[str, int],
        former_options: Callable[[str], list[Cell]],
        mark: str | None,
    ) -> "_Reader":
        """Prepare to read the table: drop a row of units under the header, and find the decimal mark."""
        specs = translator.description.variables
        wordy = {spec["name"] for spec in specs if any(isinstance(label, str) for label in spec.get("options", ()))}
        numeric = [place for name, place in places.items() if name not in wordy]
        if table.rows and (len(table.rows) > 1 or table.delimiter) and _holds_units(table.rows[0][1], specs, places):
            table = replace(table, rows=table.rows[1:])
        return cls(table, translator, places, former_options, mark or columns.decimal_mark(table, numeric))

    def with_variables(self, row: Row, cells: list[Any], *, may_lack_some: bool) -> Row:
        specs, values = self.translator.description.variables, []
        all_options = [options for *_, options in self.translator.space.variables] or [[]] * len(specs)
        for spec, options in zip(specs, all_options, strict=True):
            name = spec["name"]
            cell = cells[self.places[name]] if name in self.places else None
            try:
                value = None if name not in self.places else variable(cell, spec, options, self.mark)
            except ValueError as error:
                value = option(cell, former := self.former_options(name) if options else [], former, self.mark)
                if value is None:
                    raise self._error(row, name, error) from None
            if value is None and options and cell not in (None, ""):  # A dropped option may look blank, as "none" does.
                value = option(cell, former := self.former_options(name), former, self.mark)
            if value is None and not may_lack_some:
                cause = "it is blank" if name in self.places else "the table lacks this column"
                raise self._error(row, name, f"{cause}, and a row needs every variable or an evaluation's number")
            values.append(value)
        return replace(row, cells=values)

    def with_outputs(self, row: Row, cells: list[Any], further: dict[str, Value]) -> Row:
        """Return the row with the outputs that the problem asks for, and with the `further` ones."""
        outputs = dict(further)
        texts = [value for value in further.values() if isinstance(value, str) and parsed(value, ",") is not None]
        if self.mark == "," and any(number_in(text, ",") != number_in(text) for text in texts):
            outputs[DECIMAL_COMMA] = True
        given = {name: cells[self.places[name]] for name in self.translator.asked_outputs if name in self.places}
        if any(map(says_void, given.values())):
            return replace(row, outputs=outputs, is_void=True)
        failed = frozenset(name for name, cell in given.items() if says_failed(cell))
        for name in (name for name, cell in given.items() if name not in failed and not is_blank(cell)):
            try:
                outputs[name] = number(given[name], self.mark)
            except ValueError as error:
                if not failed:  # Beside a failure, a cell may well hold a remark.
                    raise self._error(row, name, error) from None
                outputs[f"{name} (remark)"] = str(given[name])
        return replace(row, outputs=outputs, failed=failed)

    def _error(self, row: Row, name: str, cause: object) -> ValueError:
        title = self.table.header[self.places[name]] if name in self.places else name
        hint = " If letters look wrong, pass encoding=." * self.table.is_guessed
        return ValueError(f"{row.place}, column {title!r}: {cause}{hint}")
