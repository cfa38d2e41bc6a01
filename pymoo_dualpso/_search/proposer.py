"""One generation's moves: who makes which, and where it leads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._moves.move import DirectMove, ModelMove, Move, MoveContext
from .._moves.near_misses import IDLE, PROGRESS
from .._swarms.parents import Parents
from .origins import Assignments
from .shares import CONTINUOUS, DISCRETE, Success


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


def uses_model(moves: Sequence[Move]) -> np.ndarray:
    return np.array([isinstance(move, ModelMove) for move in moves])


class Proposer:
    """Makes the `moves`, each known by its place among them."""

    def __init__(self, moves: Sequence[Move], success: Success, context: MoveContext) -> None:
        self.moves = moves
        self.success = success
        self.context = context
        self.policy = CONTINUOUS if context.has_slopes else DISCRETE
        self.uses_model = uses_model(moves)

    def propose(self, particle: np.ndarray, *, breeds: bool) -> Proposal:
        """Propose a point for each particle. If the user's operators make the recombination move, it `breeds`."""
        assignments = self.assign(particle)
        is_bred = np.array([breeds and move.breeds for move in self.moves])[assignments.move]
        own = assignments[~is_bred] if breeds else assignments
        return Proposal(
            self.positions(own), own.origins, assignments[is_bred] if breeds else None, self.context.parents
        )

    def assign(self, particle: np.ndarray) -> Assignments:
        """Choose the scouts, and a move for each particle. One that is under way keeps its move."""
        context = self.context
        scout = particle >= len(context.swarms.particles) - self._n_scouts()
        weight = np.array([move.is_usable(context) and move.weight_now(context) for move in self.moves])
        under_way = context.near_misses.is_under_way(particle)
        move = np.where(under_way, context.near_misses.status[particle], self._draw(weight, scout))

        affordable = context.slopes.affordable_share
        if affordable < 1:
            queue = np.lexsort((context.rng.random(len(particle)), ~under_way))
            places = int(len(particle) * affordable + context.rng.random())
            turned_away = queue[self.uses_model[move[queue]]][places:]
            move[turned_away] = self._draw(weight * ~self.uses_model, scout[turned_away])
        return Assignments(particle, move, scout)

    def positions(self, assignments: Assignments) -> np.ndarray:
        """The new position of each particle's copy."""
        context = self.context
        U = np.empty((len(assignments), len(context.space.step)))
        for number, move in enumerate(self.moves):
            rows = np.flatnonzero(assignments.move == number)
            if len(rows) and isinstance(move, DirectMove):
                U[rows] = move.propose(context, assignments.particle[rows], assignments.scout[rows])
        rows = np.flatnonzero(self.uses_model[assignments.move])
        if len(rows):
            U[rows] = self._model_steps(assignments[rows])
        return U

    def _n_scouts(self) -> int:
        swarms = self.context.swarms
        if "scouts" not in self.context.settings.extensions or len(swarms.infeasible_repository) == 0:
            return 0
        return round(len(swarms.particles) * self.policy.scout_share(self.success))

    def _draw(self, weight: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng, has_equalities = self.context.rng, self.context.slopes.has_equalities
        return self.policy.draw_moves(self.moves, self.success, weight, scout, rng, has_equalities=has_equalities)

    def _model_steps(self, assignments: Assignments) -> np.ndarray:
        """A particle that is under way goes on from its latest copy. The others start where their move says."""
        near_misses = self.context.near_misses
        fresh = near_misses.status[assignments.particle] != assignments.move
        x = near_misses.U[assignments.particle]
        individuals = near_misses.individuals[assignments.particle]
        goal = PROGRESS * near_misses.violation[assignments.particle]
        descends = np.zeros(len(assignments), dtype=bool)
        for number, move in enumerate(self.moves):
            if isinstance(move, ModelMove) and (fresh & (assignments.move == number)).any():
                rows = fresh & (assignments.move == number)
                starts = move.starts(self.context, assignments.particle[rows], assignments.scout[rows])
                x[rows] = starts.U
                individuals[rows] = starts.individuals
                goal[rows] = starts.goal
                descends[rows] = move.descends
        near_misses.goal[assignments.particle] = goal
        near_misses.status[assignments.particle] = IDLE
        return self.context.slopes.model_step(x, individuals, descends, self.context.rng)
