"""The flight: a particle keeps some of its way, and is pulled toward its personal best and its leader.

In the paper, its way is its own last step, which the pulls soon drown. With the extension "inertia" it is the way
that the guides have come over several generations. That averages out their noise, and points along a valley.
"""

from dataclasses import dataclass, field

import numpy as np

from .._geometry.neighbours import nearest
from .._geometry.points import join
from .._paper.step2_leaders import orbit_units
from .._paper.step3_velocity import velocity
from .._swarms.settings import Settings
from .._swarms.swarms import Swarms
from .move import DirectMove, MoveContext

# All of these were tuned, on valleys and the suites of the study.
_GENERATIONS = 12
_MOST_REMEMBERED = 128  # Guides of each generation.
_AGES = 2  # The past generations that one generation's flights look back to.
_SHORTEST_STRIDE = 1.25  # Times `w`: the multiple of its way that a particle goes on, ...
_STRIDES = 8  # ... or up to this many times that.
_STEERED = 0.7  # The part of the flights that the pulls steer along the front.
_WIDE = 2  # A variable runs along the front if the guides spread this many times wider in it.
_SETTLED = 20  # A variable has settled if they spread this many times less in it than in the widest.


@dataclass
class Flight(DirectMove):
    name = "flight"
    weight = 1.5
    discrete_weight = 0.5

    trail: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # The main guides and the scouts'.
    noted_at: int = 0

    def observe(self, swarms: Swarms, settings: Settings) -> None:
        if "inertia" in settings.extensions and swarms.n_points >= self.noted_at + settings.pop_size:
            groups = swarms.survivors.points.U, swarms.infeasible_repository.U
            main, scouts = (U[:: len(U) // (_MOST_REMEMBERED + 1) + 1].copy() for U in groups)
            self.trail = [*self.trail[1 - _GENERATIONS :], (main, scouts)]
            self.noted_at = swarms.n_points

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        swarm, settings, rng = context.swarms.particles, context.settings, context.rng
        best = swarm.best.U[particle]
        if len(self.trail) < 2 or "inertia" not in settings.extensions:
            x, leader = swarm.position.U[particle], leaders(context, particle, scout)
            v = swarm.velocity[particle]
            return x + velocity(v, x, best, leader, w=settings.w, c1=settings.c1, c2=settings.c2, rng=rng)

        # Once the front has stopped advancing, unsteered flights set out from the leaders: its ends and its gaps.
        steered = rng.random((len(particle), 1)) < _STEERED
        x = context.parents.U[context.parents.strong(scout)]
        groups = [
            (np.flatnonzero(scout == i), parents.U)
            for i, parents in enumerate((context.parents.main, context.parents.scouts))
        ]
        is_pulled = np.zeros(x.shape, dtype=bool)
        for rows, parents in groups:
            if len(rows):
                is_pulled[rows] = steered[rows] & _are_wide(parents.std(axis=0))
        leader = leaders(context, particle, scout) if context.is_stalled or is_pulled.any() else x
        x = np.where(context.is_stalled & ~steered, leader, x)
        way = np.zeros_like(x)
        for group, (rows, parents) in enumerate(groups):
            if len(rows):
                way[rows] = self._ways(x[rows], parents, group, rng)
        stride = _SHORTEST_STRIDE * _STRIDES ** rng.random((len(particle), 1))
        return x + np.where(is_pulled, _pull(x, best, leader, settings, rng), settings.w * stride * way)

    def _ways(self, x: np.ndarray, parents: np.ndarray, group: int, rng: np.random.Generator) -> np.ndarray:
        """For each start, the shift of the guides' mean, or the step to it from the nearest guide of the past."""
        ways = np.zeros_like(x)
        for first, age in enumerate(rng.integers(len(self.trail) - 1, size=min(_AGES, len(x)))):
            past = self.trail[age][group]
            if len(past):
                own = _step_from_nearest(x[first::_AGES], past)
                shift = parents.mean(axis=0) - past.mean(axis=0)
                ways[first::_AGES] = np.where(rng.random((len(own), 1)) < 0.5, shift, own)
        return ways


def _are_wide(spread: np.ndarray) -> np.ndarray:
    """Wider than is usual; or the widest, if another variable has settled."""
    ordered = np.sort(spread)
    return (spread > _WIDE * ordered[len(ordered) // 2]) | ((spread == ordered[-1]) & (spread > _SETTLED * ordered[0]))


def _step_from_nearest(x: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The step to each point from the nearest of the `others` that is not the point itself."""
    steps = x[:, None] - others[nearest(x, others, 2)]
    lengths = np.einsum("nkd,nkd->nk", steps, steps)
    return steps[np.arange(len(x)), np.where(lengths > 0, lengths, np.inf).argmin(axis=1)]


def _pull(
    x: np.ndarray, best: np.ndarray, leader: np.ndarray, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    r1, r2 = rng.random((2, len(x), 1))
    return settings.c1 * r1 * (best - x) + settings.c2 * r2 * (leader - x)


def leaders(context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
    """The position of each particle's leader, a member of R_F or R_I (sections 6.1 and 7.1)."""
    settings, survivors = context.settings, context.swarms.survivors
    position = context.swarms.particles.position
    others = context.swarms.infeasible_repository
    crowding = np.concatenate([survivors.crowding[: survivors.n_front], settings.infeasible_update.crowding(others)])
    if len(crowding) == 0:
        others = survivors.points[:1]
        crowding = np.array([np.inf])
    members = join(survivors.front, others)
    chosen = settings.leader_selection.do(
        position.F[particle],
        position.feasible[particle] & ~scout,
        members=members,
        crowding=crowding,
        orbit=orbit_units(_known(context.swarms, settings), settings.gravity),
        leader_prob=settings.leader_prob,
        random_state=context.rng,
    )
    chosen = np.asarray(chosen)
    if chosen.shape != particle.shape or chosen.dtype.kind not in "iu" or chosen.max() >= len(members):
        raise ValueError(
            f"{type(settings.leader_selection).__name__}.do must return {len(particle)} indices below "
            f"{len(members)}, got {chosen!r}"
        )
    return members.U[chosen]


def _known(swarms: Swarms, settings: Settings) -> np.ndarray:
    if "inertia" in settings.extensions and swarms.survivors.n_front > 1:
        return swarms.survivors.front.F
    return np.concatenate([swarms.particles.position.F, swarms.survivors.front.F, swarms.infeasible_repository.F])
