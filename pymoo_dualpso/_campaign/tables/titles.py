"""The titles by which a file's header is told from the lines above it, and a worksheet from the others."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..._base.words import folded

MOST_LINES_ABOVE = 50


@dataclass(frozen=True)
class Titles:
    """The titles of a problem's columns: that of the evaluation's `number`, the `variables` and the `outputs`."""

    number: str
    variables: list[str]
    outputs: list[str]

    def count_in(self, cells: Iterable[object]) -> int:
        """Return how many of the titles the cells hold. The line that holds the most is a file's header."""
        return len({*map(folded, [self.number, *self.variables, *self.outputs])}.intersection(map(folded, cells)))

    def are_enough_in(self, cells: Iterable[object]) -> bool:
        """Whether the cells hold every variable's title, or that of the number and that of an output."""
        found = set(map(folded, cells))
        is_numbered = folded(self.number) in found and not found.isdisjoint(map(folded, self.outputs))
        return is_numbered or found.issuperset(map(folded, self.variables))
