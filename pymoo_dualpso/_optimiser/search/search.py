"""One generation after another: the swarms propose, and learn from the evaluations."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._base.geometry.dominance import dominated_by, non_dominated
from ..._base.geometry.points import Points
from ..._base.geometry.space import Space
from ..moves import MOVES
from ..moves.move import Move, MoveContext, SlopeMove
from ..slopes.near_misses import NearMisses
from ..slopes.recent import Recent
from ..slopes.slopes import Slopes, Source
from ..swarms.batch import Batch
from ..swarms.parents import Parents
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .history import History, Tally
from .origins import NO_ORIGIN, Assignments
from .proposer import USES_SLOPES, Proposal, Proposer
from .shares import Success, at_new_positions, credit_for, repeat_known
from .stall import Stall


@dataclass
class Search:
    """Everything that a search has learnt. `moves` maps each move's number to the move."""

    swarms: Swarms
    near_misses: NearMisses
    recent: Recent
    tally: Tally
    n_ieq: int
    moves: dict[int, Move] = field(default_factory=lambda: {number: kind() for number, kind in MOVES.items()})
    success: Success = field(default_factory=Success)
    history: History = field(default_factory=History)
    stall: Stall = field(default_factory=Stall)
    next_particle: int = 0
    has_gradients: bool = False
    hints: list[np.ndarray] = field(default_factory=list)  # Good ineligible positions, to try within the bounds.

    @classmethod
    def empty(cls, d: int, n_obj: int, n_ieq: int, n_constr: int, n_violations: int) -> "Search":
        """A search in `d` dimensions that knows no point yet. The violation vector has `n_violations` entries."""
        return cls(
            swarms=Swarms.empty(d, n_obj, n_violations),
            near_misses=NearMisses.idle(0, d),
            recent=Recent.empty(d, n_obj + n_constr),
            tally=Tally.empty(n_violations),
            n_ieq=n_ieq,
        )

    @classmethod
    def start(cls, like: Batch) -> "Search":
        """An empty search for evaluations of the same shape as this batch's."""
        return cls.empty(like.U.shape[1], like.F.shape[1], like.n_ieq, like.C.shape[1], like.V.shape[1])

    @property
    def n_obj(self) -> int:
        return self.swarms.survivors.points.F.shape[1]

    def restarted(self, d: int, *, forget: bool) -> "Search":
        """Return a search in `d` dimensions with empty swarms and fresh moves.

        The new search shares this search's `tally`, `history` and `success`. The recent evaluations, from which slopes
        are fitted, are shared too unless `forget` is set.
        """
        swarms = Swarms.empty(d, self.n_obj, len(self.swarms.typical))
        swarms.n_points = self.swarms.n_points
        recent = Recent.empty(d, self.recent.Y.shape[1]) if forget else self.recent
        moves = {number: type(move)() for number, move in self.moves.items()}
        return replace(
            self,
            swarms=swarms,
            moves=moves,
            near_misses=NearMisses.idle(0, d),
            recent=recent,
            stall=Stall(),
            next_particle=0,
            hints=[],
        )

    def n_newcomers(self, n: int, pop_size: int) -> int:
        """How many of `n` new points should be random, to fill a swarm that failures or a small sample left short.

        The result is `n` if there is no particle yet, and otherwise at most half of `n`, rounded up.
        """
        size = len(self.swarms.particles)
        return min(max(pop_size - size, 0), (n + 1) // 2) if size else n

    def take_hints(self, n: int) -> np.ndarray:
        """Remove and return the oldest `hints`, enough to fill at most half of a batch of `n` points."""
        taken, self.hints = self.hints[: n // 2], self.hints[n // 2 :]
        return np.array(taken)

    def next_particles(self, n: int) -> np.ndarray:
        """Return the indices of the `n` particles that move next. The particles move in rotation."""
        size = len(self.swarms.particles)
        particle = (self.next_particle + np.arange(n)) % size
        self.next_particle = (self.next_particle + n) % size
        return particle

    def propose(
        self,
        n: int,
        space: Space,
        source: Source,
        settings: Settings,
        rng: np.random.Generator,
        *,
        breeds: bool = False,
    ) -> Proposal:
        """Let the next `n` particles each propose a point. With `breeds`, the user's operators do the recombination."""
        if n == 0 or len(self.swarms.particles) == 0:
            return Proposal.at(np.zeros((0, len(space.step))), NO_ORIGIN)
        return self.proposer(space, source, settings, rng).propose(self.next_particles(n), breeds=breeds)

    def proposer(self, space: Space, source: Source, settings: Settings, rng: np.random.Generator) -> Proposer:
        """Prepare one generation's moves.

        The search is coarse if there are no slopes, if the outputs change in steps, or if the variables are so many
        that no local fit can guide a short step.
        """
        self.near_misses.grow_to(len(self.swarms.particles))
        slopes = Slopes(self.recent, source, space, self.n_obj, self.n_ieq, self.tally.spread, self.has_gradients)
        has_slopes = not space.is_discrete and not self.swarms.is_pass_or_fail
        is_coarse = not has_slopes or self.success.shows_steps or slopes.shares_one_fit
        parents = Parents(self.swarms, settings, rng, is_coarse=is_coarse)
        signs = self.stall.is_stalled, has_slopes, is_coarse
        context = MoveContext(self.swarms, parents, self.near_misses, slopes, space, settings, rng, *signs)
        return Proposer(self.moves, self.success, context)

    def absorb(self, batch: Batch, origins: np.ndarray, settings: Settings, rng: np.random.Generator) -> None:
        """Learn from an evaluated `batch`, whose points have these `origins`.

        The particles accept or drop their copies, the repositories are updated, and each move gets credit for its
        points.
        """
        told = self.swarms.points_of(batch)
        self.tally.add(batch)
        assignments, usable = Assignments.of(origins), batch.usable
        ours = (origins >= 0) & (assignments.particle < len(self.swarms.particles))
        rows = _first_for_each(assignments.particle, ours & usable)
        moved = assignments[rows]
        copies = told if len(rows) == len(told) else told[rows]
        is_unassigned = usable.copy()
        is_unassigned[rows] = False
        unassigned = told[is_unassigned]

        adapts, old_front = "adaptation" in settings.extensions, self.swarms.survivors.front.F
        is_repeat = repeat_known(told, self.swarms) if adapts else np.zeros(len(told), dtype=bool)
        n_repeats = int(np.count_nonzero(at_new_positions(told, is_repeat & ours, self.swarms)))
        self.swarms.move(moved.particle, copies, moved.scout, rng)
        self.swarms.fill(unassigned, settings.pop_size)
        self.swarms.update_repositories(told if usable.all() else told[usable], unassigned, settings, rng)

        if batch.ineligible.any():
            good = np.flatnonzero(batch.ineligible & (batch.CV == 0) & np.isfinite(batch.F).all(axis=1))
            good = good[non_dominated(batch.F[good])]
            self.hints = [*self.hints, *batch.U[good[~dominated_by(batch.F[good], self.swarms.survivors.front.F)]]]
            self.hints = self.hints[-settings.pop_size :]
        self._keep_for_slopes(batch, settings)
        self._remember(moved, copies, settings)
        asked = assignments[ours]
        if adapts:
            credit = np.where(is_repeat, 0, credit_for(told, self.swarms, old_front))
            self.success.record(asked.scout, asked.move, credit[ours], n_repeats, settings.pop_size)
        self.history.add(self.swarms, asked, self.tally.n_told)

    def adopt(self, batch: Batch, settings: Settings, rng: np.random.Generator) -> None:
        """Add the points of `batch` as unassigned points, without counting a generation or adding to the tally."""
        unassigned = self.swarms.points_of(batch)[batch.usable]
        self.swarms.fill(unassigned, settings.pop_size)
        self.swarms.update_repositories(unassigned, unassigned, settings, rng)
        self._keep_for_slopes(batch, settings)

    def _keep_for_slopes(self, batch: Batch, settings: Settings) -> None:
        self.has_gradients |= batch.has_gradients
        if any(isinstance(move, SlopeMove) and move.name in settings.extensions for move in self.moves.values()):
            valid = batch[~batch.failed] if batch.failed.any() else batch
            self.recent.add(valid.U, np.concatenate([valid.F, valid.C], axis=1))

    def _remember(self, moved: Assignments, copies: Points, settings: Settings) -> None:
        """Update the near misses, the stall detector and each move's own memory with the evaluated `copies`."""
        self.near_misses.grow_to(len(self.swarms.particles))
        if "projection" in settings.extensions:
            by_slopes = USES_SLOPES[moved.move]
            self.near_misses.note(moved.particle, moved.move, by_slopes, copies, self.swarms.survivors.front.F)
        self.stall.observe(self.swarms, settings.pop_size)
        for number, move in self.moves.items():
            move.learn(moved.particle, copies, moved.move == number, self.swarms, settings)


def _first_for_each(particle: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return the row of each particle's first copy, among the rows for which `among` is True.

    A particle moves only once in a batch, so its other copies count as unassigned points.
    """
    rows = np.flatnonzero(among)
    return np.sort(rows[np.unique(particle[rows], return_index=True)[1]])
