"""Keeping an evenly spaced part of a sequence that grows without end."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass
class EvenSample(Generic[T]):
    """The `members` are every `stride`th of the `n_seen` items, beginning with the first."""

    members: list[T] = field(default_factory=list)
    stride: int = 1
    n_seen: int = 0

    def extend(self, items: Sequence[T], most: int) -> None:
        """Take the next items. Whenever there would be more than `most` members, every second one is dropped."""
        self.members += items[-self.n_seen % self.stride :: self.stride]
        self.n_seen += len(items)
        while len(self.members) > most:
            self.members, self.stride = self.members[::2], 2 * self.stride
