"""Who makes which move, from which guides."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from . import _model_moves, _moves, _pareto, _shares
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
_BY_ROOM = 0.25
_ROOM_AT_AN_END = 0.5  # The finite crowding distances add up to about 2 for each objective.
_FROM_PERSONAL_BEST = 0.3


class Proposer:
    """Makes one generation's moves. The guides are the pool for the main swarm, and R_I for the scouts."""

    def __init__(self, state: State, space: Space, settings: Settings, rng: np.random.Generator) -> None:
        self.state, self.space, self.settings, self.rng = state, space, settings, rng
        pool, scouts = state.pool, state.infeasible_repository
        main = pool.points if "guides" in settings.extensions or not pool.n_front else pool.front
        self.groups = main, scouts
        self.guides = np.concatenate([main.U, scouts.U])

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
        U = np.empty((len(particle), self.guides.shape[1]))
        for kind, maker in makers.items():
            if len(rows := (move == kind).nonzero()[0]):
                U[rows] = maker(particle[rows], scout[rows])
        if len(rows := (move >= PROJECTION).nonzero()[0]):
            U[rows] = self._model_step(particle[rows], move[rows], scout[rows])
        if "mutation" in self.settings.extensions:
            guides = self.groups[0].U
            alike = np.count_nonzero(np.abs(guides[1:] - guides[:-1]) < _ALIKE) / guides.size
            U = _moves.mutate(U, (_MUTATION + alike * _MORE_MUTATION)[move], self.space, self.rng)
        return U

    def parents(self, scout: bool, shape: tuple[int, int]) -> np.ndarray:
        """Individuals for the user's crossover."""
        rows = np.full(shape[0] * shape[1], scout)
        chosen = np.where(self.rng.random(len(rows)) < 0.5, self._sparse(rows), self._strong(rows)).reshape(shape)
        return self.groups[scout].individuals[chosen - scout * len(self.groups[0])]

    # ---- The moves ----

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
        a, b = self.guides[self._strong(np.concatenate([scout, scout])).reshape(2, -1)]
        return _moves.recombine(a, b, self.rng)

    def _local_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        base, F = self._sparse(scout), _pareto.normalised(np.concatenate([group.F for group in self.groups]))
        F[len(self.groups[0]) :] += 10  # Keeps each group's neighbours within it.
        near = nearest(F[base], F, _NEAR)
        first, second = self.rng.random((2, len(base))) * [[near.shape[1]], [near.shape[1] - 1]]
        places = np.array([first, first.astype(int) + 1 + second]).astype(int) % near.shape[1]
        a, b = self.guides[near[np.arange(len(base)), places]]
        return _moves.local_step(self.guides[base], a, b, self.rng)

    def _wide_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        a, b = self.guides[self._draw(scout, 2)]
        b = np.where(self.rng.random((len(b), 1)) < _FROM_PERSONAL_BEST, self.state.swarm.best.U[particle], b)
        return _moves.wide_step(self.guides[self._strong(scout)], a, b, self.rng)

    def _model_step(self, particle: np.ndarray, move: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """Projection starts from a particle's latest copy, and descent from a guide."""
        trials = self.state.trials
        source = trials.sources(particle, move, self.rng)
        x, individuals, descends = trials.U[source], trials.individuals[source], source < 0
        base = self._sparse(scout[descends])
        x[descends] = self.guides[base]
        individuals[descends] = np.concatenate([group.individuals for group in self.groups])[base]
        return _model_moves.model_step(x, individuals, descends, self.state, self.space, self.rng)

    # ---- Choosing guides, each particle from its own group. A group is ordered by rank, then sparseness ----

    def _draw(self, scout: np.ndarray, count: int) -> np.ndarray:
        main, scouts = map(len, self.groups)
        return (self.rng.random((count, len(scout))) * np.where(scout, scouts, main)).astype(int) + scout * main

    def _sparse(self, scout: np.ndarray) -> np.ndarray:
        """To spread the front: the earlier of two guides, or a member of R_F drawn by the room around it."""
        base, draw, pool = self._draw(scout, 2).min(axis=0), self.rng.random(len(scout)) / _BY_ROOM, self.state.pool
        if pool.n_front == 0:
            return base
        room = np.minimum(pool.crowding[: pool.n_front], _ROOM_AT_AN_END).cumsum()
        return np.where(scout | (draw >= 1), base, room.searchsorted(draw * room[-1]))

    def _strong(self, scout: np.ndarray) -> np.ndarray:
        """To advance the front: of up to four guides, the one that dominates most. Small swarms need more variety."""
        count = 4 if self.space.is_discrete else min(max(self.settings.pop_size // 33, 2), 4)
        drawn = np.sort(self._draw(scout, count), axis=0)
        return drawn[self._strength[drawn].argmax(axis=0), np.arange(len(scout))]

    @cached_property
    def _strength(self) -> np.ndarray:
        main, scouts = self.groups
        settled = self.state.pool.n_front == len(main)
        return np.concatenate(
            [np.zeros(len(main)) if settled else _pareto.strength(main.F), _pareto.strength(scouts.F)]
        )
