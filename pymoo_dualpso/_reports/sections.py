"""The text of a report, as sections that can be printed, shown in a notebook, or put on the page."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base.words import counted, listed, written
from .._optimiser.interface import LIKELY, missed
from . import advice
from .designs import OUTSIDE, Designs
from .limits import ConstraintReport
from .prices import Price
from .quantities import Quantity, as_text

Section = tuple[str, list[list[str]]]  # A sentence or a title, and a table with its header.
_ENOUGH_FOR_NOISE = 20  # With fewer results, the estimate of the noise is only a rough guide.
_MOST_LINES = 20
_MOST_LISTED = 5  # The number of designs in the short list, and of causes of failure.


def summary(designs: Designs) -> Iterator[Section]:
    """Yield the counts of the evaluations, and under noise what the report's figures are."""
    tally = designs.tally
    parts = [f"{tally.n_feasible} feasible", f"{tally.n_failed} failed"]
    if tally.n_incomplete:
        parts.append(f"{tally.n_incomplete} without all outputs")
    if n_outside := np.count_nonzero(designs.states == OUTSIDE):
        parts.append(f"{n_outside} outside the bounds")
    yield f"{counted(tally.n_told, 'evaluation')}: {', '.join(parts)}.", []
    if noisy := [column for column in designs.quantities if column.errors is not None]:
        noise = listed((f"{written(column.noise, 2)} in {column.name}" for column in noisy), _MOST_LINES)
        lines = [
            "The results are noisy, so the figures here are estimates that a model has made from all results.",
            "After +- comes the estimate's standard deviation. The true value should be within twice that distance.",
            f"The noise that was found in one measurement has a standard deviation of about {noise}.",
            f"A design counts as feasible if it meets the limits with a chance of at least {LIKELY:.1%}.",
            "So a design can count as breaking a limit although its measurement has just met it.",
        ]
        if tally.n_told < _ENOUGH_FOR_NOISE:
            lines.append("With so few results, the noise may be larger than was found, and so may the errors.")
        yield "\n".join(lines), []


def the_front(designs: Designs) -> Iterator[Section]:
    """Yield the front's extent and its short list. With one objective, yield the best few designs."""
    front = designs.front
    if len(designs.objectives) == 1:
        (objective,), tie = designs.objectives, f"{len(front)} designs tie for it" if len(front) > 1 else ""
        best = f"The best {objective.name} is {objective.cell(front[0])}"
        yield f"{best}, {f'and {tie}' if tie else f'in evaluation {designs.numbers[front[0]]}'}.", []
        ranked = designs.feasible[np.argsort(designs.F[designs.feasible, 0], kind="stable")]
        first_of_each: dict[object, int] = {}
        for row in ranked[: _MOST_LINES**2].tolist():
            first_of_each.setdefault(tuple(column.values[row] for column in designs.variables), row)
        yield "The best designs", _side_by_side(list(first_of_each.values())[:_MOST_LISTED], designs)
        return
    ranges = [[c.name, *(written(end(c.numbers[front])) for end in (np.min, np.max))] for c in designs.objectives]
    yield f"{counted(len(front), 'point')} on the front", [["objective", "from", "to"], *ranges[:_MOST_LINES]]
    picks = advice.short_list(designs)
    labels, rows = zip(*picks[:-1][:_MOST_LISTED], picks[-1], strict=True)
    yield "Short list", [["", *labels], *_side_by_side(rows, designs)]
    for column, (label, row) in zip(designs.objectives, picks, strict=False):
        if ties := [
            designs.numbers[other] for other in front if other != row and column.values[other] == column.values[row]
        ]:
            yield f"Evaluation {designs.numbers[row]} shares the {label} with evaluation {listed(ties)}.", []


def _side_by_side(rows: Sequence[int], designs: Designs) -> list[list[str]]:
    """Return a table with a column for each of the `rows`, and a line for each objective, variable and limit."""
    table = [["evaluation", *(str(designs.numbers[row]) for row in rows)]]
    for columns in (designs.objectives, designs.variables, designs.having("limit")):
        table += [[column.name, *map(column.cell, rows)] for column in columns[:_MOST_LINES]]
        if len(columns) > _MOST_LINES:
            table.append([f"({len(columns) - _MOST_LINES} more)", *[""] * len(rows)])
    return table


def the_limits(
    constraints: Sequence[ConstraintReport], prices: dict[int, list[Price]], designs: Designs
) -> Iterator[Section]:
    """Yield which limits bind, what relaxing each would buy, and which do not hold the front back."""
    names = [c.name for c in constraints]
    for i, source in enumerate(designs.limits[: len(names)]):
        if re.fullmatch(r"[GH]\[\d+\]", names[i]):  # The tables count an unnamed problem's constraints from 1.
            names[i] = f"{source.output} ({names[i]})"
    if binding := sorted(
        ((c.binding, name, c.met) for c, name in zip(constraints, names, strict=True) if c.binding),
        key=lambda each: -each[0],
    ):
        rows = [[name, f"{100 * share:.3g}% of the front", _percent(met)] for share, name, met in binding]
        yield _table("Constraints that bind", ["name", "designs at or near the limit", "evaluations that met it"], rows)
    if prices:
        most = max(_MOST_LINES // len(prices), 1)  # So that every limit gets a line.
        rows = [[names[i], p.relaxed_to, p.gain, str(p.number)] for i, own in prices.items() for p in own[:most]]
        title = "What relaxing a limit would buy, judged by the evaluations that break only that limit"
        yield _table(title, ["limit", "relaxed to", "would improve", "by evaluation"], rows)
    if slack := [names[i] for i, c in enumerate(constraints) if c.binding == 0 and i not in prices]:
        yield f"With room to spare: {listed(slack)}.", []


def in_the_way(
    constraints: Sequence[ConstraintReport], conflicts: Sequence[tuple[str, str]], designs: Designs
) -> Iterator[Section]:
    """Yield the sections for a run without a front, which say what keeps the designs from being feasible."""
    if constraints:
        ordered = sorted(constraints, key=lambda c: c.met)
        rows = [[c.name, _percent(c.met), _least_violation(c)] for c in ordered]
        yield _table("Constraints", ["name", "met", "least violation"], rows)
    if conflicts:
        yield _table("Never met together", ["one", "other"], list(map(list, conflicts)))
    if len(misses := designs.tally.misses):
        names = [c.name for c in constraints]
        rows = [[written(miss.CV[0], 4), missed(miss, names), as_text(miss.X)] for miss in misses]
        yield _table("Nearest misses", ["violation", "misses", "design"], rows)


def _least_violation(constraint: ConstraintReport) -> str:
    if constraint.met > 0:
        return ""
    return written(constraint.least_violation, 4) if np.isfinite(constraint.least_violation) else "no value yet"


def the_failures(designs: Designs) -> Iterator[Section]:
    """Yield each cause of a failure, or of an output that the simulator did not give, and the first failed designs."""
    if causes := Counter(filter(None, np.array(designs.causes, dtype=object)[~designs.is_waiting])).most_common():
        title = "What failed, in a sample" if designs.source.is_sample else "What failed"
        yield _table(title, ["times", "cause"], [[str(n), f"{cause:.150}"] for cause, n in causes], _MOST_LISTED)
        yield from ((sentence, []) for sentence in advice.where_it_fails(designs))
    if failed := np.flatnonzero(designs.batch.failed)[:_MOST_LISTED].tolist():
        rows = [[str(designs.numbers[row]), _cells(designs.variables, row)] for row in failed]
        yield _table("First failed evaluations", ["evaluation", "design"], rows)


def _cells(quantities: Sequence[Quantity], row: int) -> str:
    return as_text({each.name: each.values[row] for each in quantities[:_MOST_LINES]})


def waiting(designs: Designs) -> Iterator[Section]:
    """Yield the evaluations that wait for an output."""
    waiting = defaultdict(list)
    for row in np.flatnonzero(designs.is_waiting):
        waiting[designs.causes[row].partition(": ")[2]].append(designs.numbers[row])
    if waiting:
        rows = [[outputs, listed(numbers, _MOST_LINES)] for outputs, numbers in waiting.items()]
        yield _table("Waiting for an output", ["output to record", "evaluation numbers"], rows)


def pending(designs: list[dict[str, Any]]) -> Iterator[Section]:
    if designs:
        names = list(designs[0])[:_MOST_LINES]
        rows = [["" if design[name] is None else as_text(design[name]) for name in names] for design in designs]
        yield _table("Pending designs", names, rows, 5 * _MOST_LINES)


def _table(title: str, header: list[str], rows: list[list[str]], most: int = _MOST_LINES) -> Section:
    """Return a section with the first rows. If some are left out, the title gets a note such as "(20 of 35)"."""
    return f"{title} ({most} of {len(rows)})" if len(rows) > most else title, [header, *rows[:most]]


def _percent(part: float) -> str:
    return "never" if part == 0 else "always" if part == 1 else f"{min(100 * part, 99.9):.3g}%"
