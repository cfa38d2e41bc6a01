"""Leaving a local front: one variable of a parent jumps, and a line search finds the bottom of the basin it lands in.

A jump alone would only succeed if it hit the very bottom of a better basin. Basins tend to be evenly spaced, so a
distance that has led from one bottom to another is tried again, in any variable.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._base.geometry.points import Points
from ..._base.geometry.scaling import extent
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .move import DirectMove, MoveContext

# All of these were tuned.
_EARLY_GENERATIONS = range(30, 42)  # In these generations, the move is tried even if the search has not stalled.
_GENERATIONS_AFTER_SUCCESS = 20  # The move stays in use for this many generations after it has found a lower basin.
_WEIGHT_AFTER_SUCCESS = 10
_LOWER = 0.02  # A basin counts as lower if its bottom lies below the parent by this part of the front's range.
_SETTLED = 0.02  # Variables in which the parents differ by less than this are the most likely to jump.
_DECADES = (-1.5, -0.5)  # The length of a new jump is 10 to a power in this range.
_ANYWHERE = 0.3  # The chance that a new jump goes to a uniformly random value instead.
_FIRST_STEP = 0.2  # The first step of the line search is this part of the jump's length.
_LONGEST_STEP = 0.02  # The first step is at most this long. A target may also pass a bound by this much.
_GROWTH = 1.6  # While the line search goes downhill, each step is this many times as long as the one before.
_MOST_TRIES = 9
_ENOUGH = 0.05  # A bottom is found when the next step promises to gain less than this part of the best height.
_REMEMBERED = 30  # This many of the latest distances between bottoms are remembered.
_REPEATED = 0.6  # The chance that a jump repeats a remembered distance.


@dataclass
class Probe:
    """A line search along one `column`, from a parent at `U` whose violation and objectives are `values`.

    `tried` holds a pair (place, height) for each evaluation so far. The place is the column's value, and the height is
    how much worse the result was than the parent. `target` is the place to evaluate next.
    """

    U: np.ndarray
    column: int
    values: np.ndarray
    target: float
    tried: list[tuple[float, float]] = field(default_factory=list)

    @property
    def jump(self) -> float:
        """The signed distance from the parent to the current `target`, along the `column`."""
        return self.target - self.U[self.column]

    def take(self, place: float, height: float) -> str:
        """Record the `height` at a `place`, and choose the next `target`.

        Return "goes on" if the target should be evaluated, "bottom" if the bottom of another basin has been found, and
        "lost" if the line search gives up.
        """
        self.tried = sorted([*self.tried, (place, height)])
        x, y = zip(*self.tried, strict=True)
        best, start = y.index(min(y)), self.U[self.column]
        if len(set(x)) < len(x) or len(x) > _MOST_TRIES:
            return "lost"
        if len(x) == 1:
            self.target = place + min(max(_FIRST_STEP * self.jump, -_LONGEST_STEP), _LONGEST_STEP)
        elif best in (0, len(x) - 1):
            self.target = x[best] + _GROWTH * (x[best] - x[1 if best == 0 else -2])
        else:  # The lowest point of the parabola through the best place and its neighbours.
            (a, b, c), (fa, fb, fc) = x[best - 1 : best + 2], y[best - 1 : best + 2]
            slope = (fb - fa) / (b - a)
            bend = ((fc - fb) / (c - b) - slope) / (c - a)
            self.target = (a + b) / 2 - slope / (2 * bend) if bend > 0 else b
            is_refined = x[0] < place < x[-1] or abs(self.target - b) < 1e-3 * (c - a)
            if is_refined and bend * (self.target - b) ** 2 <= _ENOUGH * abs(fb):
                is_past_a_ridge = any(h > max(fb, 0) for p, h in self.tried if min(start, b) < p < max(start, b))
                return "bottom" if is_past_a_ridge else "lost"
        is_back = (self.target - start) * (x[best] - start) <= 0
        return "lost" if is_back or not -_LONGEST_STEP < self.target < 1 + _LONGEST_STEP else "goes on"


@dataclass
class Escape(DirectMove):
    """Runs many line searches at once. Each particle that makes this move evaluates the next target of one `Probe`."""

    name = "escape"
    weight = 4
    is_always_usable = False

    waiting: list[Probe] = field(default_factory=list)
    pending: dict[int, Probe] = field(default_factory=dict)  # The probes with a pending point, by particle.
    distances: list[float] = field(default_factory=list)
    succeeded_at: int | None = None  # The count of evaluations when a probe last found a lower basin.

    def is_usable(self, context: MoveContext) -> bool:
        is_early = context.swarms.n_points // context.settings.pop_size in _EARLY_GENERATIONS
        is_due = context.is_stalled or is_early or self._has_succeeded_lately(context)
        return super().is_usable(context) and is_due and context.has_slopes

    def weight_now(self, context: MoveContext) -> float:
        return _WEIGHT_AFTER_SUCCESS if self._has_succeeded_lately(context) else super().weight_now(context)

    def _has_succeeded_lately(self, context: MoveContext) -> bool:
        return (
            self.succeeded_at is not None
            and context.swarms.n_points < self.succeeded_at + _GENERATIONS_AFTER_SUCCESS * context.settings.pop_size
        )

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        probes = self.waiting[: len(particle)]
        del self.waiting[: len(particle)]
        probes += self._jumps(context, scout[len(probes) :])
        self.pending.update(zip(particle.tolist(), probes, strict=True))
        U = np.array([probe.U for probe in probes])
        U[np.arange(len(U)), [probe.column for probe in probes]] = [probe.target for probe in probes]
        return U

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms, settings: Settings) -> None:
        """Give each probe the height of its copy, and queue the probes that go on.

        The height is the copy's scaled sum of the objectives minus the parent's sum, whatever the constraints say.
        While there is no front, the violation takes the place of the sum.
        """
        if not own.any():
            return
        front = swarms.survivors.front.F
        weights = np.append(0, 1 / extent(front)[1]) if len(front) else np.eye(1 + front.shape[1])[0]
        heights = np.column_stack([copies.violation, copies.F])[own] @ weights
        for carrier, U, height in zip(particle[own].tolist(), copies.U[own], heights.tolist(), strict=True):
            if (probe := self.pending.pop(carrier, None)) is None:
                continue
            verdict = probe.take(float(U[probe.column]), height - float(probe.values @ weights))
            if verdict == "goes on":
                self.waiting.append(probe)
            elif verdict == "bottom":
                self.distances = [*self.distances[1 - _REMEMBERED :], abs(probe.jump)]
                if min(height for _, height in probe.tried) < -_LOWER:
                    self.succeeded_at = swarms.n_points

    def _jumps(self, context: MoveContext, scout: np.ndarray) -> list[Probe]:
        """Start a new probe for each entry of `scout`, by choosing a parent, a variable and the target of the jump."""
        parents, rng, n = context.parents, context.rng, len(scout)
        bases = parents.strong(scout)
        chance = 1 / (parents.main.U.std(axis=0) + _SETTLED)
        columns = rng.choice(len(chance), n, p=chance / chance.sum())
        is_repeated = (rng.random(n) < _REPEATED) & bool(self.distances)
        known = rng.choice(self.distances or [0.0], (2, n)).min(axis=0)
        lengths = np.where(is_repeated, known, 10 ** rng.uniform(*_DECADES, n))
        nearby = parents.U[bases, columns] + rng.choice([-1, 1], n) * lengths
        is_anywhere = (~is_repeated & (rng.random(n) < _ANYWHERE)) | (nearby < 0) | (nearby > 1)
        targets = np.where(is_anywhere, rng.random(n), nearby)
        values = np.vstack([np.column_stack([group.violation, group.F]) for group in (parents.main, parents.scouts)])
        return list(map(Probe, parents.U[bases], columns.tolist(), values[bases], targets.tolist()))
