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
    needs_an_output: bool

    def count_in(self, cells: Iterable[object]) -> int:
        """Return how many of the titles the cells hold. The line that holds the most is a file's header."""
        return len({*map(folded, [self.number, *self.variables, *self.outputs])}.intersection(map(folded, cells)))

    def are_enough_in(self, cells: Iterable[object]) -> bool:
        """Whether the cells hold every variable's title or the number's, and an output's title where one is needed."""
        found = set(map(folded, cells))
        has_an_output = not found.isdisjoint(map(folded, self.outputs))
        if found.issuperset(map(folded, self.variables)):
            return has_an_output or not (self.needs_an_output and self.outputs)
        return has_an_output and folded(self.number) in found
