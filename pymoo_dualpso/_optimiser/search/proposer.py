"""One generation's moves: which particle makes which move, and the positions that result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..moves import MOVES
from ..moves.move import DirectMove, Move, MoveContext, SlopeMove
from ..slopes.near_misses import IDLE, PROGRESS
from ..swarms.parents import Parents
from .origins import N_MOVE_NUMBERS, Assignments
from .shares import COARSE, FINE, Success

# For each move's number, whether the move steps along slopes.
USES_SLOPES = np.array([issubclass(MOVES.get(number, Move), SlopeMove) for number in range(N_MOVE_NUMBERS)])
_LEAST_TO_BREED = 4  # If at least this many particles move, the user's operators make at least one of the points.


@dataclass(frozen=True)
class Proposal:
    """New positions `U` in the unit cube, with their `origins`.

    Points that the user's own operators are to make have no position yet. They are listed in `to_breed`, and are bred
    from the `parents`.
    """

    U: np.ndarray
    origins: np.ndarray
    to_breed: Assignments | None = None
    parents: Parents | None = None

    def __len__(self) -> int:
        return len(self.U) + len(self.to_breed or ())

    @classmethod
    def at(cls, U: np.ndarray, origin: int) -> "Proposal":
        """Positions that all have the same origin."""
        return cls(U, np.full(len(U), origin))


def by_number(moves: Mapping[int, Move], value: Callable[[Move], float]) -> np.ndarray:
    """Make a table of each move's `value`, indexed by the move's number. Unused numbers get 0."""
    return np.array([number in moves and value(moves[number]) for number in range(N_MOVE_NUMBERS)])


class Proposer:
    """Assigns one generation's `moves` to the particles, and carries them out."""

    def __init__(self, moves: Mapping[int, Move], success: Success, context: MoveContext) -> None:
        self.moves = moves
        self.success = success
        self.context = context
        self.policy = COARSE if context.is_coarse else FINE

    def propose(self, particle: np.ndarray, *, breeds: bool) -> Proposal:
        """Propose a point for each particle. With `breeds`, recombination is left to the user's operators."""
        assignments = self.assign(particle)
        if not breeds:
            return Proposal(self.positions(assignments), assignments.origins)
        is_breeding = by_number(self.moves, lambda move: move.breeds and move.is_usable(self.context))
        if is_breeding.any() and not is_breeding[assignments.move].any() and len(particle) >= _LEAST_TO_BREED:
            # A move may rest for several generations, and then a short run would never call the user's operators.
            assignments.move[self.context.near_misses.is_under_way(particle).argmin()] = is_breeding.argmax()
        is_bred = is_breeding[assignments.move]
        own = assignments[~is_bred]
        return Proposal(self.positions(own), own.origins, assignments[is_bred], self.context.parents)

    def assign(self, particle: np.ndarray) -> Assignments:
        """Choose a move for each particle, and make the particles with the highest indices in the swarm the scouts.

        A particle keeps a move along slopes that is under way, unless such moves exceed `Slopes.n_affordable`.
        """
        context = self.context
        scout = particle >= len(context.swarms.particles) - self._n_scouts()
        weight = by_number(self.moves, lambda move: move.is_usable(context) and move.weight_now(context))
        under_way = context.near_misses.is_under_way(particle)
        move = np.where(under_way, context.near_misses.status[particle], self._draw(weight, scout))

        if context.slopes.is_costly:  # Only some particles may fit slopes, and the others draw again.
            queue = np.lexsort((context.rng.random(len(particle)), ~under_way))
            places = context.slopes.n_affordable(len(particle), context.rng)
            turned_away = queue[USES_SLOPES[move[queue]]][places:]
            move[turned_away] = self._draw(weight * ~USES_SLOPES, scout[turned_away])
        return Assignments(particle, move, scout)

    def positions(self, assignments: Assignments) -> np.ndarray:
        """Carry out the moves, and return the position of each particle's copy."""
        context = self.context
        U = np.empty((len(assignments), len(context.space.step)))
        for number, move in self.moves.items():
            rows = (assignments.move == number).nonzero()[0]
            if len(rows) and isinstance(move, DirectMove):
                U[rows] = move.propose(context, assignments.particle[rows], assignments.scout[rows])
        rows = USES_SLOPES[assignments.move].nonzero()[0]
        if len(rows):
            U[rows] = self._steps_along_slopes(assignments[rows])
        return U

    def _n_scouts(self) -> int:
        swarms = self.context.swarms
        if "scouts" not in self.context.settings.extensions or len(swarms.infeasible_repository) == 0:
            return 0
        return round(len(swarms.particles) * self.policy.scout_share(self.success))

    def _draw(self, weight: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng, has_equalities = self.context.rng, self.context.slopes.has_equalities
        return self.policy.draw_moves(self.success, weight, USES_SLOPES, scout, rng, has_equalities=has_equalities)

    def _steps_along_slopes(self, assignments: Assignments) -> np.ndarray:
        """Return the new positions of the particles that move along slopes.

        A particle whose move is under way steps from its latest copy. The others start where their move says.
        """
        near_misses, particle = self.context.near_misses, assignments.particle
        is_starting = near_misses.status[particle] != assignments.move
        x, individuals = near_misses.U[particle], near_misses.individuals[particle]
        goal = PROGRESS * near_misses.violation[particle]
        descends = np.zeros(len(assignments), dtype=bool)
        for number, move in self.moves.items():
            if isinstance(move, SlopeMove) and (rows := is_starting & (assignments.move == number)).any():
                starts = move.starts(self.context, particle[rows], assignments.scout[rows])
                x[rows], individuals[rows], goal[rows] = starts.U, starts.individuals, starts.goal
                descends[rows] = move.descends
        near_misses.goal[particle] = goal
        near_misses.status[particle] = IDLE
        return self.context.slopes.step(x, individuals, descends, self.context.rng)
