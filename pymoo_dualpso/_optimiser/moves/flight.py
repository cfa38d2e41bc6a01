"""The paper's flight: a particle keeps some of its velocity, and is pulled toward its personal best and its leader."""

import numpy as np

from ..._base.geometry.points import join
from ..paper.step2_leaders import orbit_units
from ..paper.step3_velocity import velocity
from .move import DirectMove, MoveContext


class Flight(DirectMove):
    name = "flight"
    weight = 1.5
    coarse_weight = 0.25

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        particles, settings = context.swarms.particles, context.settings
        x, v, best = particles.position.U[particle], particles.velocity[particle], particles.best.U[particle]
        leader = self.leaders(context, particle, scout)
        return x + velocity(v, x, best, leader, w=settings.w, c1=settings.c1, c2=settings.c2, rng=context.rng)  # eq. 3

    def leaders(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """Return the position of each particle's leader. A scout is led as an infeasible particle is."""
        settings, survivors = context.settings, context.swarms.survivors
        position, infeasible = context.swarms.particles.position, context.swarms.infeasible_repository
        crowding = np.append(survivors.crowding[: survivors.n_front], settings.infeasible_update.crowding(infeasible))
        if len(crowding) == 0:  # Both repositories are empty, so the best point that there is leads.
            infeasible, crowding = survivors.points[:1], np.array([np.inf])
        members = join(survivors.front, infeasible)
        chosen = settings.leader_selection.do(
            position.F[particle],
            position.feasible[particle] & ~scout,
            members=members,
            crowding=crowding,
            orbit=orbit_units(self.known_objectives(context), settings.gravity),
            leader_prob=settings.leader_prob,
            random_state=context.rng,
        )
        chosen = np.asarray(chosen)
        are_indices = chosen.shape == particle.shape and chosen.dtype.kind in "iu"
        if not (are_indices and 0 <= chosen.min() <= chosen.max() < len(members)):
            raise ValueError(
                f"{type(settings.leader_selection).__name__}.do must return {len(particle)} indices from 0 to "
                f"{len(members) - 1}, got {chosen!r}"
            )
        return members.U[chosen]

    def known_objectives(self, context: MoveContext) -> np.ndarray:
        """The objectives over the paper's "known search space". Our reading: the particles and both repositories."""
        swarms = context.swarms
        return np.concatenate([swarms.particles.position.F, swarms.survivors.front.F, swarms.infeasible_repository.F])
