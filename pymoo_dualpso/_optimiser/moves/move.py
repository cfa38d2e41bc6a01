"""The base classes of the moves, and what a move may look at.

`propose` and `starts` take `particle`, the indices of the particles that make the move, and `scout`, which tells for
each of these particles whether it is a scout (see `Parents`). In `learn`, `particle` lists the particles of all moves.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._base.geometry.points import Points
from ..._base.geometry.space import Space
from ..slopes.near_misses import NearMisses
from ..slopes.slopes import Slopes
from ..swarms.parents import Parents
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms


@dataclass(frozen=True)
class MoveContext:
    """The state of the search, as one generation's moves find it."""

    swarms: Swarms
    parents: Parents
    near_misses: NearMisses
    slopes: Slopes
    space: Space
    settings: Settings
    rng: np.random.Generator
    is_stalled: bool
    has_slopes: bool  # False if no variable is continuous, or if the constraints say only pass or fail.
    is_coarse: bool  # True if shifting all variables a little is of little use. `Search.proposer` says when.


@dataclass
class Move:
    """One way to propose positions. A subclass's dataclass fields are its memory, which checkpoints keep.

    A fixed part of the evaluations is shared among the usable moves in proportion to their `weight`, and the rest by
    their recent success. In a coarse search, `coarse_weight` is used instead. All weights were tuned.
    """

    name: ClassVar[str]
    weight: ClassVar[float]
    coarse_weight: ClassVar[float] = 1
    breeds: ClassVar[bool] = False  # Whether the user's crossover and mutation, if there are any, replace this move.
    is_always_usable: ClassVar[bool] = True  # False if the move waits for something, such as a stall.

    def is_usable(self, context: MoveContext) -> bool:
        """Whether the move can be made in this generation."""
        return self.name in context.settings.extensions and context.space.kind != "opaque"

    def weight_now(self, context: MoveContext) -> float:
        """The move's weight in this generation."""
        return self.coarse_weight if context.is_coarse else self.weight

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms, settings: Settings) -> None:
        """Learn from the particles' evaluated `copies`. This move has made those for which `own` is True."""


class DirectMove(Move, ABC):
    """A move that computes new positions from known positions."""

    @abstractmethod
    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """Return a position for each particle, with the shape (n, d). It may lie outside the unit cube."""


class ChoiceMove(DirectMove, ABC):
    """A move for variables that stand for choices, whether they are declared so or are decoded by the problem.

    Shifting such a variable a little changes nothing, and shifting all of them changes too much. So these moves change
    some variables by a lot, and copy the others exactly. Only a coarse search makes them.
    """

    weight = 0
    is_always_usable = False


@dataclass(frozen=True)
class Starts:
    """The evaluated points from which a `SlopeMove` steps. A step is progress if its violation is below `goal`."""

    U: np.ndarray
    individuals: np.ndarray
    goal: np.ndarray


class SlopeMove(Move, ABC):
    """A move that chooses evaluated points, from which `Slopes.step` goes on along the gradients.

    If the resulting copy is a near miss whose violation is below `Starts.goal`, the particle next steps from that copy
    onto the constraints, without descending. The particle goes on while each step halves the violation and yields
    another near miss. These further steps need the extension "projection".
    """

    descends: ClassVar[bool]  # Whether the first step goes down the objectives, as well as onto the constraints.
    is_always_usable = False

    def is_usable(self, context: MoveContext) -> bool:
        if not super().is_usable(context) or len(context.slopes.recent) < 2:
            return False
        # The shared fit averages over steps, so it also serves a problem whose variables are all discrete.
        return context.has_slopes or (context.slopes.shares_one_fit and not context.swarms.is_pass_or_fail)

    @abstractmethod
    def starts(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> Starts:
        """Choose the point from which each particle steps."""


def one_of(values: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw one of the `values` for each of `n` particles. The result has the shape (n, 1)."""
    return values[(rng.random((n, 1)) * len(values)).astype(int)]


def some_variables(shape: tuple[int, ...], count: np.ndarray | float, rng: np.random.Generator) -> np.ndarray:
    """Return a random mask of this `shape` (n, d), with about `count` marks in each row, and at least one."""
    draw = rng.random(shape)
    return draw <= np.maximum(count / shape[1], draw.min(axis=1, keepdims=True))
