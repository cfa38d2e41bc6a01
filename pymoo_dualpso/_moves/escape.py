"""Leaving a local front: once the search has stalled, one variable of a guide jumps, and then finds its way down.

A jump alone would have to hit the very bottom of a better basin to count. With the steps after it, the basin will do.
"""

from dataclasses import dataclass, field

import numpy as np

from .._geometry.points import Points
from .._geometry.scaling import extent
from .._swarms.swarms import Swarms
from .move import DirectMove, MoveContext

_SETTLED = 0.02  # Variables in which the guides differ by less than this are the most likely to jump.
_DECADES = (-1.5, -0.5)  # Of a jump's length. Some jumps go anywhere instead.
_ANYWHERE = 0.3
_FIRST_STEP = 0.2  # Of the jump's length, ...
_LONGEST_STEP = 0.03  # ... up to this.
_TURN = -0.55  # What a step is multiplied by after it has failed.
_FAILURES = 6


@dataclass
class Probe:
    """A search along one `column`, which began at `origin`. `values` are the violation and objectives at `U`."""

    U: np.ndarray
    column: int
    origin: float
    step: float
    values: np.ndarray | None = None
    failures: int = 0

    def next_position(self) -> np.ndarray:
        U = self.U.copy()
        U[self.column] += 0 if self.values is None else self.step
        return U

    def take(self, U: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        if self.values is None or values @ weights < self.values @ weights:
            self.U = U
            self.values = values
        else:
            self.step *= _TURN
            self.failures += 1

    @property
    def goes_on(self) -> bool:
        """Until it has found the bottom, or is back where it came from."""
        return self.failures < _FAILURES and abs(self.U[self.column] - self.origin) > 2 * abs(self.step)


@dataclass
class Escape(DirectMove):
    name = "escape"
    weight = 5
    discrete_weight = 10
    is_always_at_hand = False

    waiting: list[Probe] = field(default_factory=list)
    out: dict[int, Probe] = field(default_factory=dict)  # By the particle that carries it.

    def is_usable(self, context: MoveContext) -> bool:
        return super().is_usable(context) and context.is_stalled and not context.space.is_discrete

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        if not context.has_slopes:  # Then there is no way down to find.
            self.waiting.clear()
        probes = self.waiting[: len(particle)]
        del self.waiting[: len(particle)]
        probes += _jumps(context, scout[len(probes) :])
        self.out.update(zip(particle.tolist(), probes, strict=True))
        return np.array([probe.next_position() for probe in probes])

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms) -> None:
        """A probe goes down the objectives, whatever the constraints; or while there is no front, the violation."""
        if not own.any():
            return
        front = swarms.pool.front.F
        weights = np.append(0, 1 / extent(front)[1]) if len(front) else np.eye(1 + front.shape[1])[0]
        values = np.column_stack([copies.violation, copies.F])[own].clip(max=1e200)
        for carrier, U, found in zip(particle[own].tolist(), copies.U[own], values, strict=True):
            probe = self.out.pop(carrier, None)
            if probe is not None:
                probe.take(U, found, weights)
                self.waiting += [probe] * bool(probe.goes_on)


def _jumps(context: MoveContext, scout: np.ndarray) -> list[Probe]:
    guides, rng = context.guides, context.rng
    n = len(scout)
    U = guides.U[guides.strong(scout)]
    chance = 1 / (guides.main.U.std(axis=0) + _SETTLED)
    columns = rng.choice(len(chance), n, p=chance / chance.sum())
    origins = U[np.arange(n), columns]
    nearby = origins + rng.choice([-1, 1], n) * 10 ** rng.uniform(*_DECADES, n)
    targets = np.where((rng.random(n) < _ANYWHERE) | (nearby < 0) | (nearby > 1), rng.random(n), nearby)
    U[np.arange(n), columns] = targets
    steps = (_FIRST_STEP * (targets - origins)).clip(-_LONGEST_STEP, _LONGEST_STEP)
    return list(map(Probe, U, columns.tolist(), origins.tolist(), steps.tolist()))
