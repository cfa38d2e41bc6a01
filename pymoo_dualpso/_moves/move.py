"""What a move is, and what it may look at."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._geometry.points import Points
from .._geometry.space import Space
from .._slopes.slopes import Slopes
from .._swarms.parents import Parents
from .._swarms.settings import Settings
from .._swarms.swarms import Swarms
from .near_misses import NearMisses


@dataclass(frozen=True)
class MoveContext:
    """The search as one generation's moves find it."""

    swarms: Swarms
    parents: Parents
    near_misses: NearMisses
    slopes: Slopes
    space: Space
    settings: Settings
    rng: np.random.Generator
    is_stalled: bool
    has_slopes: bool  # False if no variable is continuous, or if the constraints say only pass or fail.


@dataclass
class Move:
    """One way to propose positions. A subclass's fields are its memory, which checkpoints keep."""

    name: ClassVar[str]
    weight: ClassVar[float]  # Its part of the evaluations that do not go by success, ...
    discrete_weight: ClassVar[float] = 1  # ... and the same where there are no slopes.
    breeds: ClassVar[bool] = False  # Whether the user's operators take its place.
    is_always_at_hand: ClassVar[bool] = True  # False if it waits for something, such as a stall.

    def is_usable(self, context: MoveContext) -> bool:
        return self.name in context.settings.extensions and context.space.kind != "opaque"

    def weight_now(self, context: MoveContext) -> float:
        return self.weight if context.has_slopes else self.discrete_weight

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms) -> None:
        """Take the particles' evaluated `copies`, of which this move has made those marked `own`."""

    def observe(self, swarms: Swarms, settings: Settings) -> None:
        """Update the move's memory, after a batch has changed the swarms."""


class DirectMove(Move, ABC):
    """A move that computes positions from other positions."""

    @abstractmethod
    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """A position for each particle, shape (n, d). It may lie outside the unit cube."""


class ModelMove(Move, ABC):
    """A move that chooses evaluated points, from which `model_step` goes on along the slopes.

    A particle repeats it from its latest copy for as long as each step halves the violation.
    """

    descends: ClassVar[bool]  # Whether the first step goes downhill, as well as onto the constraints.
    is_always_at_hand = False

    def is_usable(self, context: MoveContext) -> bool:
        return super().is_usable(context) and len(context.slopes.recent) > 1 and context.has_slopes

    @abstractmethod
    def starts(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> "Starts":
        """Where each particle sets out from."""


@dataclass(frozen=True)
class Starts:
    """Evaluated points, and the violation below which the step from each counts as progress."""

    U: np.ndarray
    individuals: np.ndarray
    goal: np.ndarray


def one_of(values: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """A random one of the `values` for each of `n` particles, shape (n, 1)."""
    return values[(rng.random((n, 1)) * len(values)).astype(int)]
