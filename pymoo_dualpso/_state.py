"""Everything that a run has learnt, and how a batch of evaluations changes it."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from . import _bridge, _shares
from ._bridge import Batch
from ._knobs import K
from ._memory import NO_TICKET
from ._moves import FLIGHT
from ._points import Points, distinct, join
from ._pool import Pool, chosen, refill
from ._model import Recent
from ._trials import Trials
from . import _pareto
from ._records import Log, Tally
from ._settings import Settings
from ._space import Space
from ._swarm import Swarm


def tickets_for(particle: np.ndarray, move: np.ndarray, scout: np.ndarray) -> np.ndarray:
    """One number that says whose point this is and how it was made, so that `tell` needs no order."""
    return particle * 32 + move * 2 + scout


def read_tickets(tickets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return tickets // 32, tickets % 32 // 2, tickets % 2 == 1


@dataclass
class State:
    """The two swarms, R_F (the head of `pool`), R_I, and the records that steer the moves."""

    n_ieq: int
    typical: np.ndarray  # Each constraint's median violation in the first batch that violated it, else 0.
    swarm: Swarm
    pool: Pool
    infeasible_repository: Points
    recent: Recent
    trials: Trials
    success: np.ndarray
    tally: Tally
    log: Log
    turn: int = 0  # The particle that moves next.
    migrations: int = 0
    steady: bool = True
    warned: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, batch: Batch, space: Space, settings: Settings) -> "State":
        """An empty state with the shapes of the first batch."""
        d, m, none = len(space.step), batch.V.shape[1], np.zeros(0)
        whole = none.astype(int)
        nobody = Points(np.zeros((0, d)), batch.F[:0], batch.V[:0], none, none, none > 0, whole, batch.individuals[:0])
        return cls(
            n_ieq=batch.n_ieq,
            typical=np.zeros(m),
            swarm=Swarm(nobody, nobody, np.zeros((0, d))),
            pool=Pool(nobody, 0, whole, none),
            infeasible_repository=nobody,
            recent=Recent.empty(d, batch.F.shape[1] + batch.C.shape[1]),
            trials=Trials.empty(settings.pop_size, d),
            success=_shares.new_record(),
            tally=Tally.empty(m),
            log=Log([]),
        )

    def absorb(self, batch: Batch, U: np.ndarray, tickets: np.ndarray, settings: Settings, rng: np.random.Generator) -> None:
        """Accept, migrate, and update the repositories."""
        valid = np.flatnonzero(~batch.failed)
        serial = self.tally.n_told + np.arange(len(U))
        violation = self._scaled(batch.V, ~batch.feasible & ~batch.failed)
        new = Points(U, batch.F, batch.V, batch.CV, violation, batch.feasible, serial, batch.individuals)
        new = new[valid] if len(valid) < len(U) else new
        self.tally.add(batch)
        self.steady &= batch.steady
        if modelling := not settings.extensions.isdisjoint(("projection", "descent")):
            self.recent.add(new.U, np.hstack([batch.F, batch.C])[valid])

        particle, move, scout = read_tickets(tickets)
        ours = (tickets != NO_TICKET) & (particle < len(self.swarm))
        old = self.pool.points.F[: self.pool.n_front]
        strangers = self._move_particles(new, ours[valid], particle[valid], move[valid], scout[valid], settings, rng)
        self._update_repositories(new, strangers, settings, rng)
        if "projection" in settings.extensions:
            rows = np.flatnonzero(ours[valid])
            c = new[rows]
            promising = ~c.feasible & ~_pareto.dominated_by(c.F + K("slack", 0), self.pool.front.F)
            self.trials.note(particle[valid][rows], move[valid][rows], c, promising)

        if "adaptation" in settings.extensions:
            credit = self._credit(serial)
            inn = np.flatnonzero(credit == 1)
            if len(inn) and len(old) and (K("cfill") is not None):
                F = batch.F[inn]
                gap = (old[None] - F[:, None]) / _pareto.extent(self.pool.points.F)[1]
                depth = gap.min(axis=2).max(axis=1)
                eps = gap.max(axis=2).min(axis=1).clip(0)
                beats = depth >= 0
                credit[inn] = K("cfill") + K("cdom", 0) * beats + K("ceps", 0) * eps / (eps.mean() + 1e-300) + K("cdepth", 0) * depth.clip(0) / (depth.clip(0).mean() + 1e-300)
            self.success = _shares.recorded(self.success, scout[ours], move[ours], credit[ours], settings.pop_size)
        feasible = int(np.count_nonzero(self.swarm.position.feasible))
        self.log.add(feasible, len(self.swarm) - feasible, self.migrations, int(scout[ours].sum()), move[ours])

    def _move_particles(
        self,
        new: Points,
        ours: np.ndarray,
        particle: np.ndarray,
        move: np.ndarray,
        scout: np.ndarray,
        settings: Settings,
        rng: np.random.Generator,
    ) -> Points:
        """Each particle moves at most once. Other points fill a short swarm, and are returned."""
        rows = np.flatnonzero(ours)
        rows = rows[np.unique(particle[rows], return_index=True)[1]]
        front = self.pool.points.F[: self.pool.n_front]
        flew = move[rows] == FLIGHT
        self.migrations = self.swarm.move(particle[rows], new[rows], flew=flew, scout=scout[rows], front=front, rng=rng)
        if len(rows) == len(new):
            return new[:0]
        strangers = new[np.delete(np.arange(len(new)), rows)]
        if (room := settings.pop_size - len(self.swarm)) > 0:
            self.swarm.add(strangers[:room])
        return strangers

    def _update_repositories(self, new: Points, strangers: Points, settings: Settings, rng: np.random.Generator) -> None:
        pool, old = self.pool, self.infeasible_repository
        # The paper offers the particles' positions. The extensions offer every evaluated point.
        if "guides" in settings.extensions:
            candidates = join(pool.points, new)
        else:
            candidates = distinct(join(pool.points[: max(pool.n_front, 1)], self.swarm.position, strangers))
        if "scouts" in settings.extensions:
            offered = join(old, new[~new.feasible])
        else:
            offered = distinct(join(old, self.swarm.position, strangers))
        if not self.steady:  # A member of one repository may belong to the other by now.
            candidates = offered = distinct(join(candidates, offered))
        if offered.feasible.any():
            offered = offered[~offered.feasible]

        self.pool = refill(
            candidates, pool.front, settings.feasible_update, settings.feasible_capacity, settings.pop_size, rng
        )
        kept = chosen(settings.infeasible_update, offered, settings.infeasible_capacity, self.pool.front, rng)
        self.infeasible_repository = offered[kept]

    def _credit(self, serial: np.ndarray) -> np.ndarray:
        """What each new point earned: 1 in R_F, 0.2 elsewhere in the pool, and 0.1 in R_I."""
        credit = np.zeros(len(serial))
        members = self.pool.points.serial
        places = (self.infeasible_repository.serial, K("cri", 0.1)), (members, K("cpool", 0.2)), (members[: self.pool.n_front], 1.0)
        for place, value in places:
            credit[place[place >= serial[0]] - serial[0]] = value
        return credit

    def _scaled(self, V: np.ndarray, infeasible: np.ndarray) -> np.ndarray:
        """Total violations that do not depend on the constraints' units."""
        total, V = np.zeros(len(V)), V[infeasible]
        unknown = np.flatnonzero((self.typical == 0) & V.any(axis=0))
        if len(unknown):
            values = V[:, unknown]
            ordinary = (values > 0) & (values < np.inf)
            middle = np.maximum(ordinary.sum(axis=0) - 1, 0) // 2
            median = np.sort(np.where(ordinary, values, np.inf), axis=0)[middle, np.arange(len(unknown))]
            self.typical[unknown] = np.where(median < np.inf, median, 0)
        with np.errstate(over="ignore"):
            total[infeasible] = (V / np.where(self.typical > 0, self.typical, 1)).sum(axis=1)
        return total

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.append(topic)
            warnings.warn(message, stacklevel=3)

    def review_feasibility(self) -> None:
        """Ask the individuals again, whose tolerance a constraint wrapper has moved."""

        def reviewed(points: Points) -> Points:
            feasible = _bridge.verdicts(points.individuals)
            return replace(points, feasible=feasible, violation=self._scaled(points.V, ~feasible))

        self.swarm.position, self.swarm.best = reviewed(self.swarm.position), reviewed(self.swarm.best)
        self.pool = replace(self.pool, points=reviewed(self.pool.points))
        self.infeasible_repository = reviewed(self.infeasible_repository)
