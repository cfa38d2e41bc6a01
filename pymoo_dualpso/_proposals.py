"""Who makes which move, from which guides."""

import warnings
from collections.abc import Callable

import numpy as np

from . import _model_moves, _moves, _pareto, _shares
from ._trials import PROMISING
from ._knobs import K
from ._moves import DESCENT, FLIGHT, LOCAL_STEP, MOVES, PROJECTION, RECOMBINATION, WIDE_STEP
from ._neighbours import nearest
from ._points import join
from ._settings import Settings
from ._space import Space
from ._state import State

_MUTATION_CHANCE = np.array(K("mut", [0.15, 1.0, 0.3, 0.0, 0.0, 0.0]))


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
        size = len(state.swarm)
        particle = (state.turn + np.arange(n)) % size
        state.turn = (state.turn + n) % size
        scouting = "scouts" in extensions and len(state.infeasible_repository)
        scout = particle >= size - round(size * _shares.scout_share(state.success) * bool(scouting))
        usable = np.array([move == "flight" or move in extensions for move in MOVES])
        usable[PROJECTION] &= (state.trials.status == PROMISING).any()
        usable[PROJECTION:] &= len(state.recent) > 1 and not self.space.step.all()
        if self.space.kind == "opaque":
            usable = np.arange(len(MOVES)) == RECOMBINATION
        limits = _shares.move_shares(state.success, usable).cumsum(axis=1)[scout.astype(int)]
        move = (self.rng.random((n, 1)) * limits[:, -1:] >= limits[:, :-1]).sum(axis=1)
        status = state.trials.status[particle]
        return particle, np.where(status >= 0, status, move), scout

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
            if len(rows := np.flatnonzero(move == kind)):
                U[rows] = maker(particle[rows], scout[rows])
        if len(rows := np.flatnonzero(move >= PROJECTION)):
            U[rows] = self._model_step(particle[rows], move[rows], scout[rows])
        if "mutation" in self.settings.extensions:
            U = _moves.mutate(U, _MUTATION_CHANCE[move], self.space, self.rng)
        return U

    def _draw(self, scout: np.ndarray, count: int) -> np.ndarray:
        """`count` random guides for each particle, from its own group."""
        main, scouts = map(len, self.groups)
        return (self.rng.random((count, len(scout))) * np.where(scout, scouts, main)).astype(int) + scout * main

    def _winners(self, scout: np.ndarray) -> np.ndarray:
        """Binary tournaments. Guides are ordered best first, so the lower index wins."""
        return self._draw(scout, K("tour", 2)).min(axis=0)

    def _flight(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        state, settings = self.state, self.settings
        swarm, front, others = state.swarm, state.pool.front, state.infeasible_repository
        if len(front) + len(others) == 0:
            others = state.pool.points[:1]
        members = join(front, others)
        crowding = state.pool.crowding[: len(front)]
        known = np.concatenate([swarm.position.F, front.F])
        if K("known") == "front" and len(front) > 1:
            known = front.F
        if K("known") == "feasible" and len(front) > 1:
            known = np.concatenate([swarm.position.F[swarm.position.feasible], front.F])
        leader = settings.leader_selection.do(
            swarm.position.F[particle],
            swarm.position.feasible[particle] & ~scout,
            members=members,
            crowding=np.concatenate([crowding, settings.infeasible_update.crowding(others)]),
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
        mate = scout ^ ((self.rng.random(len(scout)) < K("cross", 0)) & (len(self.groups[1]) > 0))
        return _moves.recombine(self.guides[self._winners(scout)], self.guides[self._winners(mate)], self.rng)

    def _local_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        base = self._bases(scout)
        a, b = np.empty((2, len(base)), dtype=int)
        for group, rows, start in zip(self.groups, (~scout, scout), (0, len(self.groups[0])), strict=True):
            if rows.any():
                F = _pareto.normalised(group.F)
                near = start + nearest(F[base[rows] - start], F, K("near", 10))
                pair = self.rng.random(near.shape).argsort(axis=1)[:, [0, -1]]
                a[rows], b[rows] = near[np.arange(len(near)), pair.T]
        return _moves.local_step(self.guides[base], self.guides[a], self.guides[b], self.rng)

    def _wide_step(self, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        a, b = self.guides[self._draw(scout, 2)]
        b = np.where(self.rng.random((len(b), 1)) < K("pb", 0.3), self.state.swarm.best.U[particle], b)
        return _moves.wide_step(self.guides[self._winners(scout)], a, b, self.rng)

    def _model_step(self, particle: np.ndarray, move: np.ndarray, scout: np.ndarray) -> np.ndarray:
        trials = self.state.trials
        source = trials.sources(particle, move, self.rng)
        x, individuals, descends = trials.U[source], trials.individuals[source], source < 0
        base = self._bases(scout[descends])
        x[descends] = self.guides[base]
        individuals[descends] = np.concatenate([group.individuals for group in self.groups])[base]
        return _model_moves.model_step(x, individuals, descends, self.state, self.space, self.rng)

    def _bases(self, scout: np.ndarray) -> np.ndarray:
        """Tournament winners, and now and then the guide that is best in one objective."""
        main, scouts = self.groups
        ends = main.F[: self.state.pool.n_front or None].argmin(axis=0)
        ends = np.array([ends, scouts.F.argmin(axis=0) + len(main) if len(scouts) else ends])
        end = ends[scout.astype(int), self.rng.integers(ends.shape[1], size=len(scout))]
        return np.where(self.rng.random(len(scout)) < K("ext", 0), end, self._winners(scout))
