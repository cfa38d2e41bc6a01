"""Moving the particles, by which some migrate from the infeasible swarm to the feasible one (section 7)."""

import numpy as np

from ..._base.geometry.points import Points, overwrite
from .step1_split import Particles
from .step3_velocity import velocity_after
from .step4_acceptance import replaces_best


def move(particles: Particles, rows: np.ndarray, copies: Points, accepted: np.ndarray, rng: np.random.Generator) -> int:
    """Move the particles in these `rows` to their `accepted` copies, and return how many particles migrated.

    The velocities and personal bests are updated too. A particle belongs to a swarm by its position, so an infeasible
    particle migrates by moving to a feasible copy. That copy always becomes the particle's personal best.
    """
    migrated = ~particles.position.feasible[rows] & copies.feasible
    improved = accepted & replaces_best(particles.best[rows], copies, rng)
    particles.velocity[rows] = velocity_after(particles.position.U[rows], copies.U)
    overwrite(particles.position, rows, copies, accepted)
    overwrite(particles.best, rows, copies, improved | migrated)
    return int(np.count_nonzero(migrated))
