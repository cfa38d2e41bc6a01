"""The text of a report, as sections that can be printed, shown in a notebook, or put on the page."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base.words import counted, listed, written
from .._optimiser.interface import LIKELY
from . import advice
from .designs import OUTSIDE, UNSURE, Designs
from .limits import MARGIN, ConstraintReport, nearness, with_room_to_spare
from .prices import Price
from .quantities import as_text

Section = tuple[str, list[list[str]]]  # A sentence or a title, and a table with its header.
_ENOUGH_FOR_NOISE = 20  # With fewer results, the estimate of the noise is only a rough guide.
_MOST_LINES = 20
_MOST_LISTED = 5  # The number of designs in the short list, and of causes of failure.


def summary(designs: Designs) -> Section:
    """Return the counts of the evaluations, and what the report's figures are if they are a sample or noisy."""
    tally, source = designs.tally, designs.source
    counts = {"without all outputs": tally.n_incomplete}
    if not source.is_sample:
        counts |= {state: int(np.count_nonzero(designs.states == state)) for state in (UNSURE, OUTSIDE)}
    parts = [f"{tally.n_feasible} feasible", f"{tally.n_failed} failed"]
    parts += [f"{count} {what}" for what, count in counts.items() if count]
    lines = [f"{counted(tally.n_told, 'evaluation')}: {', '.join(parts)}."]
    if not source.is_sample and (last := max(designs.numbers)) > tally.n_told:
        lines.append(f"Their numbers go up to {last}, because designs that do not count here have numbers too.")
    if source.is_sample:
        kept = f"The run has kept only a sample of {len(designs.numbers)}"
        if len(designs.front):
            lines += [f"{kept}, and the front here is the best of these.", "Others may beat some of its designs."]
        else:
            lines.append(f"{kept}, and the designs here are from that sample.")
        lines.append("The counts above, and how often a limit was met, are as the whole run has measured them.")
    return "\n".join(lines + _on_noise(designs) if source.is_noisy else lines), []


def _on_noise(designs: Designs) -> list[str]:
    noisy = [column for column in designs.quantities if column.errors is not None]
    if not noisy:
        return ["The figures here are as measured, because a model has found no noise or has too few results."]
    noise = listed((f"{written(column.noise, 2)} in {column.name}" for column in noisy), _MOST_LINES)
    lines = [
        "The results are noisy, so their values here are estimates that a model has made from all of them.",
        "After +- comes the estimate's standard deviation. The true value is usually within twice that distance.",
        f"By that model, the noise that was found in one measurement has a standard deviation of about {noise}.",
        "The model cannot tell noise from what it has not learnt yet, so the true noise may be smaller.",
    ]
    if designs.spread[:, designs.F.shape[1] :].any():
        lines += [
            f"A design counts as feasible if it meets the limits with a chance of at least {LIKELY:.1%}.",
            f"One whose estimate is nearer to a limit than that allows, on either side, is {UNSURE}.",
        ]
    if designs.tally.n_told < _ENOUGH_FOR_NOISE:
        lines.append("With so few results, the noise may also be larger than was found, and so may the errors.")
    return lines


def the_front(designs: Designs) -> Iterator[Section]:
    """Yield the front's extent and its short list. With one objective, yield the best few designs."""
    front = designs.front
    if len(designs.objectives) == 1:
        (objective,), tie = designs.objectives, f"{len(front)} designs tie for it" if len(front) > 1 else ""
        best = f"The best {objective.name} is {objective.cell(front[0])}"
        yield f"{best}, {f'and {tie}' if tie else f'in evaluation {designs.numbers[front[0]]}'}.", []
        ranked = designs.feasible[np.argsort(designs.F[designs.feasible, 0], kind="stable")]
        yield "The best designs", _side_by_side(designs.distinct(ranked)[:_MOST_LISTED].tolist(), designs)
        return
    ranges = [[c.name, *map(c.cell, front[c.numbers[front].argsort()[[0, -1]]])] for c in designs.objectives]
    yield f"{counted(len(front), 'point')} on the front", [["objective", "from", "to"], *ranges[:_MOST_LINES]]
    picks = advice.short_list(designs)
    labels, rows = zip(*picks[:-1][:_MOST_LISTED], picks[-1], strict=True)
    yield "Short list", [["", *labels], *_side_by_side(rows, designs)]
    if len(front) > 2:
        yield "The balanced design is the one whose worst objective is best, with each scaled to its range above.", []
    for is_best, (label, row) in zip(advice.are_best(designs).T, picks, strict=False):
        ties = [designs.numbers[each] for each in front[is_best] if each != row]
        if ties:
            others = f"{'evaluations' if len(ties) > 1 else 'evaluation'} {listed(sorted(ties))}"
            yield f"Evaluation {designs.numbers[row]} shares the {label} with {others}.", []


def _side_by_side(rows: Sequence[int], designs: Designs) -> list[list[str]]:
    """Return a table with a column for each of the `rows`, and a line for each objective, variable and limit.

    If there are too many limits to list, only the few that these rows miss most are shown.
    """
    limits, most_limits = designs.having("limit"), _MOST_LINES
    if len(limits) > _MOST_LINES:
        missed = designs.excess[list(rows)].sum(axis=0).tolist()
        by_output: dict[str, float] = defaultdict(float)
        for limit, excess in zip(designs.limits, missed, strict=False):
            by_output[limit.output] += excess
        limits, most_limits = sorted(limits, key=lambda column: -by_output[column.name]), _MOST_LISTED
    table = [["evaluation", *(str(designs.numbers[row]) for row in rows)]]
    for columns, most in ((designs.objectives, _MOST_LINES), (designs.variables, _MOST_LINES), (limits, most_limits)):
        lines = [[column.name, *map(column.cell, rows)] for column in columns[:most]]
        table += [line for line in lines if line not in table[1:]]  # A variable can be an objective too.
        if len(columns) > most:
            table.append([f"({len(columns) - most} more)", *[""] * len(rows)])
    return table


def the_limits(
    constraints: Sequence[ConstraintReport], prices: dict[int, list[Price]], designs: Designs
) -> Iterator[Section]:
    """Yield which limits the front lies near, what relaxing each would buy, and which do not hold the front back."""
    names, near = _names(constraints, designs), nearness(designs)
    rows = []
    for i, constraint in sorted(enumerate(constraints), key=lambda pair: -(pair[1].binding or 0)):
        if constraint.binding:
            within = written(near[i]) if i < len(near) and np.isfinite(near[i]) else ""
            if within and designs.spread[:, designs.F.shape[1] + i].any():
                within += f" plus {MARGIN} times the design's +-"
            n_near = round(constraint.binding * len(designs.front))
            rows.append([names[i], f"{n_near} of {len(designs.front)}", within, _met(i, designs)])
    if rows:
        title = "Limits near the front, which may or may not hold it back"
        yield _table(title, ["name", "front designs near it", "near is within", "met"], rows)
    if seldom := [i for i, constraint in enumerate(constraints) if constraint.met < 0.5 and not constraint.binding]:
        said = listed((f"{names[i]} was met {_met(i, designs)}" for i in seldom), _MOST_LINES, "; ")
        yield f"Broken by most evaluations: {said}.", []
    if prices:
        most = max(_MOST_LINES // len(prices), 1)  # So that every limit gets a line.
        rows = [[names[i], p.relaxed_to, p.gain, str(p.number)] for i, own in prices.items() for p in own[:most]]
        title = "What relaxing a limit would buy, judged by the evaluations that break only that limit"
        yield _table(title, ["limit", "relaxed to", "would improve", "by evaluation"], rows)
    if spare := [names[i] for i in with_room_to_spare(designs)]:
        yield f"With room to spare: {listed(spare, _MOST_LINES)}.", []


def in_the_way(
    constraints: Sequence[ConstraintReport], conflicts: Sequence[tuple[str, str]], designs: Designs
) -> Iterator[Section]:
    """Yield the sections for a run without a front, which say what keeps the designs from being feasible."""
    names, rows = _names(constraints, designs), []
    for i, constraint in sorted(enumerate(constraints), key=lambda pair: pair[1].met):
        least = constraint.least_violation * (designs.limits[i].unit if designs.limits else 1)
        violation = written(least, 4) if np.isfinite(least) else "no value yet"
        rows.append([names[i], _met(i, designs), violation if least else ""])
    if rows:
        yield _table("Constraints", ["name", "met", "least violation"], rows)
    if conflicts and not designs.is_unsure.any():
        yield _table("Never met together", ["one", "other"], list(map(list, conflicts)))
    if misses := designs.nearest_misses.tolist():
        header, *lines = _side_by_side(misses, designs)
        totals = [UNSURE if designs.states[row] == UNSURE else written(designs.batch.CV[row], 4) for row in misses]
        title = "Nearest misses, by the sum of their violations, whatever the units of the limits"
        yield title, [header, ["total violation", *totals], *lines]


def _names(constraints: Sequence[ConstraintReport], designs: Designs) -> list[str]:
    """Return the constraints' names. An unnamed one also gets the name of its column, which is counted from 1."""
    names = [constraint.name for constraint in constraints]
    for i, column in enumerate(designs.limits[: len(names)]):
        if re.fullmatch(r"[GH]\[\d+\]", names[i]):
            names[i] = f"{column.output} ({names[i]})"
    return names


def _met(limit: int, designs: Designs) -> str:
    """Say how many of the evaluations that have not failed have met a limit."""
    tally = designs.tally
    met, n = tally.met[limit], tally.n_told - tally.n_failed
    text = f"in {met} of {n}"
    if designs.spread.any() and not designs.source.is_sample and designs.is_unsure[:, limit : limit + 1].any():
        return f"{text}, and {designs.is_unsure[:, limit].sum()} more {UNSURE}"
    return "never" if met == 0 else "always" if met == n else text


def the_failures(designs: Designs) -> Iterator[Section]:
    """Yield each cause of a failure, or of an output that the simulator did not give, and the first failed designs."""
    if causes := Counter(filter(None, np.array(designs.causes, dtype=object)[~designs.is_waiting])).most_common():
        title = "What failed, in a sample" if designs.source.is_sample else "What failed"
        yield _table(title, ["times", "cause"], [[str(n), f"{cause:.150}"] for cause, n in causes], _MOST_LISTED)
        if sentence := advice.where_it_fails(designs):
            yield sentence, []
    if failed := np.flatnonzero(designs.batch.failed)[:_MOST_LISTED].tolist():
        rows = [
            [str(designs.numbers[row]), as_text({v.name: v.values[row] for v in designs.variables})] for row in failed
        ]
        yield _table("First failed evaluations", ["evaluation", "design"], rows)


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
