"""The paper's move: a particle flies toward its personal best and its leader."""

import numpy as np

from .._geometry.points import join
from .._geometry.scaling import extent
from .move import DirectMove, Scene


class Flight(DirectMove):
    name = "flight"
    weight = 0.5
    discrete_weight = 0.5
    mutation = 0.1
    mutation_when_alike = 0.9

    def is_usable(self, scene: Scene) -> bool:
        return scene.space.kind != "opaque"

    def propose(self, scene: Scene, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        swarm, settings = scene.swarms.particles, scene.settings
        return fly(
            swarm.position.U[particle],
            swarm.velocity[particle],
            swarm.best.U[particle],
            leaders(scene, particle, scout),
            w=settings.w,
            c1=settings.c1,
            c2=settings.c2,
            rng=scene.rng,
        )


def fly(
    x: np.ndarray,
    v: np.ndarray,
    best: np.ndarray,
    leader: np.ndarray,
    *,
    w: float,
    c1: float,
    c2: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Eqs. 2 and 3, with one pair of random factors for each particle."""
    r1, r2 = rng.random((2, len(x), 1))
    return x + (w * v + c1 * r1 * (best - x) + c2 * r2 * (leader - x))


def leaders(scene: Scene, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
    """The position of each particle's leader, a member of R_F or R_I (sections 6.1 and 7.1)."""
    settings, pool = scene.settings, scene.swarms.pool
    position = scene.swarms.particles.position
    others = scene.swarms.infeasible_repository
    crowding = np.concatenate([pool.crowding[: pool.n_front], settings.infeasible_update.crowding(others)])
    if len(crowding) == 0:
        others = pool.points[:1]
        crowding = np.array([np.inf])
    members = join(pool.front, others)
    known = pool.front.F if pool.n_front > 1 else np.concatenate([position.F, pool.front.F])
    chosen = settings.leader_selection.do(
        position.F[particle],
        position.feasible[particle] & ~scout,
        members=members,
        crowding=crowding,
        orbit=settings.gravity * extent(known)[1],
        leader_prob=settings.leader_prob,
        random_state=scene.rng,
    )
    chosen = np.asarray(chosen)
    if chosen.shape != particle.shape or chosen.dtype.kind not in "iu" or chosen.max() >= len(members):
        raise ValueError(
            f"{type(settings.leader_selection).__name__}.do must return {len(particle)} indices below "
            f"{len(members)}, got {chosen!r}"
        )
    return members.U[chosen]
