"""Who makes which move, from which guides."""

from collections.abc import Callable

import numpy as np

from . import _model_moves, _moves, _pareto, _shares
from ._guides import Guides
from ._moves import FLIGHT, LOCAL_STEP, MOVES, PROJECTION, RECOMBINATION, WIDE_STEP
from ._neighbours import nearest
from ._points import join
from ._settings import Settings
from ._space import Space
from ._state import State
from ._trials import PROMISING

# The chance of a mutation after each of the moves, and what is added when the guides have become alike: by then
# flight and the wide step have no differences left to explore with.
_MUTATION = np.array([0.1, 0.5, 0.2, 0, 0, 0])
_MORE_MUTATION = np.array([0.9, 0, 0, 0.7, 0, 0])
_ALIKE = 0.002
_NEAR = 10  # The local step takes its difference from this many nearest guides.
_FROM_PERSONAL_BEST = 0.3


class Proposer:
    """Makes one generation's moves."""

    def __init__(self, state: State, space: Space, settings: Settings, rng: np.random.Generator) -> None:
        self.state, self.space, self.settings, self.rng = state, space, settings, rng
        self.guides = Guides(state, settings, rng, discrete=space.is_discrete)

    def assign(self, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The next `n` particles in turn, the move of each, and whether it scouts."""
        state, extensions = self.state, self.settings.extensions
        size, policy = len(state.swarm), _shares.DISCRETE if self.space.is_discrete else _shares.CONTINUOUS
        particle = (state.turn + np.arange(n)) % size
        state.turn = (state.turn + n) % size
        scouting = "scouts" in extensions and len(state.infeasible_repository) > 0
        scout = particle >= size - (round(size * policy.scout_share(state.success)) if scouting else 0)

        usable = np.array([move == "flight" or move in extensions for move in MOVES])
        usable[PROJECTION] &= (state.trials.status == PROMISING).any()
        usable[PROJECTION:] &= len(state.recent) > 1 and not self.space.is_discrete
        if self.space.kind == "opaque":
            usable = np.arange(len(MOVES)) == RECOMBINATION
        move, status = policy.draw_moves(state.success, usable, scout, self.rng), state.trials.status[particle]
        move = np.where(status >= 0, status, move)

        affordable = _model_moves.affordable_share(state, self.space)
        if affordable < 1:  # Particles that are under way come first.
            queue = np.lexsort((self.rng.random(n), status < 0))
            turned_away = queue[move[queue] >= PROJECTION][int(n * affordable + self.rng.random()) :]
            usable[PROJECTION:] = False
            move[turned_away] = policy.draw_moves(state.success, usable, scout[turned_away], self.rng)
        return particle, move, scout

    def positions(self, particle: np.ndarray, move: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """The new position of each particle's copy."""
        makers: dict[int, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
            FLIGHT: self._flight,
            RECOMBINATION: self._recombination,
            LOCAL_STEP: self._local_step,
            WIDE_STEP: self._wide_step,
        }
        U = np.empty((len(particle), self.guides.U.shape[1]))
        for kind, maker in makers.items():
            if len(rows := (move == kind).nonzero()[0]):
                U[rows] = maker(particle[rows], scout[rows])
        if len(rows := (move >= PROJECTION).nonzero()[0]):
            U[rows] = self._model_step(particle[rows], move[rows], scout[rows])
        if "mutation" in self.settings.extensions:
            guides = self.guides.main.U
            alike = np.count_nonzero(np.abs(guides[1:] - guides[:-1]) < _ALIKE) / guides.size
            U = _moves.mutate(U, (_MUTATION + alike * _MORE_MUTATION)[move], self.space, self.rng)
        return U

    def _flight(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        state, settings = self.state, self.settings
        swarm, front, others = state.swarm, state.pool.front, state.infeasible_repository
        crowding = np.concatenate([state.pool.crowding[: len(front)], settings.infeasible_update.crowding(others)])
        if len(crowding) == 0:
            others, crowding = state.pool.points[:1], np.array([np.inf])
        members = join(front, others)
        known = front.F if len(front) > 1 else np.concatenate([swarm.position.F, front.F])
        leader = settings.leader_selection.do(
            swarm.position.F[particle],
            swarm.position.feasible[particle] & ~scout,
            members=members,
            crowding=crowding,
            orbit=settings.gravity * _pareto.extent(known)[1],
            leader_prob=settings.leader_prob,
            random_state=self.rng,
        )
        leader = np.asarray(leader)
        if leader.shape != particle.shape or leader.dtype.kind not in "iu" or leader.max() >= len(members):
            raise ValueError(
                f"{type(settings.leader_selection).__name__}.do must return {len(particle)} indices below "
                f"{len(members)}, got {leader!r}"
            )
        x, v, best = swarm.position.U[particle], swarm.velocity[particle], swarm.best.U[particle]
        return _moves.fly(x, v, best, members.U[leader], w=settings.w, c1=settings.c1, c2=settings.c2, rng=self.rng)

    def _recombination(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        a, b = self.guides.U[self.guides.strong(np.concatenate([scout, scout])).reshape(2, -1)]
        return _moves.recombine(a, b, self.rng)

    def _local_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        base = self.guides.sparse(scout)
        F = _pareto.normalised(np.concatenate([self.guides.main.F, self.guides.scouts.F]))
        F[len(self.guides.main) :] += 10  # Keeps each group's neighbours within it.
        near = nearest(F[base], F, _NEAR)
        # Two different neighbours: the second lies some places after the first, around the ring.
        first, second = self.rng.random((2, len(base))) * [[near.shape[1]], [near.shape[1] - 1]]
        places = np.array([first, first.astype(int) + 1 + second]).astype(int) % near.shape[1]
        a, b = self.guides.U[near[np.arange(len(base)), places]]
        return _moves.local_step(self.guides.U[base], a, b, self.rng)

    def _wide_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        a, b = self.guides.U[self.guides.random(scout, 2)]
        b = np.where(self.rng.random((len(b), 1)) < _FROM_PERSONAL_BEST, self.state.swarm.best.U[particle], b)
        return _moves.wide_step(self.guides.U[self.guides.strong(scout)], a, b, self.rng)

    def _model_step(self, particle: np.ndarray, move: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """Projection starts from a particle's latest copy, and descent from a guide."""
        trials = self.state.trials
        source = trials.sources(particle, move, self.rng)
        x, individuals, descends = trials.U[source], trials.individuals[source], source < 0
        base = self.guides.sparse(scout[descends])
        x[descends] = self.guides.U[base]
        individuals[descends] = self.guides.individuals[base]
        return _model_moves.model_step(x, individuals, descends, self.state, self.space, self.rng)
