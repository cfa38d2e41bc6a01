"""Everything that a run has learnt, and how a batch of evaluations changes it."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from . import _bridge, _shares
from ._bridge import Batch
from ._memory import NO_TICKET, read_tickets
from ._model import Recent
from ._points import Points, distinct, join
from ._pool import Pool, chosen, refill
from ._records import Log, Tally
from ._settings import Settings
from ._space import Space
from ._swarm import Swarm
from ._trials import Trials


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
    gradients: bool = False  # Whether the problem has supplied any.
    warned: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, batch: Batch, space: Space) -> "State":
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
            trials=Trials.idle(0, d),
            success=_shares.new_record(),
            tally=Tally.empty(m),
            log=Log([]),
        )

    def absorb(
        self, batch: Batch, U: np.ndarray, tickets: np.ndarray, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Accept, migrate, and update the repositories."""
        serial = self.tally.n_told + np.arange(len(U))
        violation = self._scaled(batch.V, ~batch.feasible & ~batch.failed)
        told = Points(U, batch.F, batch.V, batch.CV, violation, batch.feasible, serial, batch.individuals)
        valid = (~batch.failed).nonzero()[0] if batch.failed.any() else slice(None)
        self.tally.add(batch)
        self.steady &= batch.steady
        self.gradients |= _bridge.has_gradients(batch.individuals[-1])

        # Each particle moves at most once. Other points are strangers, which fill a short swarm.
        particle, move, scout = read_tickets(tickets)
        ours = (tickets != NO_TICKET) & (particle < len(self.swarm))
        rows = (ours & ~batch.failed).nonzero()[0]
        if not (particle[1:] > particle[:-1]).all():
            rows = rows[np.unique(particle[rows], return_index=True)[1]]
        copies, strangers = told[rows], told[:0]
        self.migrations = self.swarm.move(particle[rows], copies, scout=scout[rows], front=self.pool.front.F, rng=rng)
        if len(rows) < len(told):
            strangers = told[np.setdiff1d(np.arange(len(told))[valid], rows)]
            if len(joining := strangers[: max(settings.pop_size - len(self.swarm), 0)]):
                self.swarm.add(joining)
                self.trials.add(len(joining))
        self._update_repositories(told[valid], strangers, settings, rng)

        if not settings.extensions.isdisjoint(("projection", "descent")):
            self.recent.add(U[valid], np.concatenate([batch.F, batch.C], axis=1)[valid])
        if "projection" in settings.extensions:
            self.trials.note(particle[rows], move[rows], copies, self.pool.front.F)
        if "adaptation" in settings.extensions:
            credit = self._credit(serial)
            self.success = _shares.recorded(self.success, scout[ours], move[ours], credit[ours], settings.pop_size)
        feasible = int(np.count_nonzero(self.swarm.position.feasible))
        self.log.add(feasible, len(self.swarm) - feasible, self.migrations, int(scout[ours].sum()), move[ours])

    def _update_repositories(
        self, new: Points, strangers: Points, settings: Settings, rng: np.random.Generator
    ) -> None:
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
        for place, value in ((self.infeasible_repository, 0.1), (self.pool.points, 0.2), (self.pool.front, 1.0)):
            credit[place.serial[place.serial >= serial[0]] - serial[0]] = value
        return credit

    def _scaled(self, V: np.ndarray, infeasible: np.ndarray) -> np.ndarray:
        """Total violations that do not depend on the constraints' units."""
        total, V = np.zeros(len(V)), V[infeasible]
        if not self.typical.all() and len(unknown := ((self.typical == 0) & V.any(axis=0)).nonzero()[0]):
            values = V[:, unknown]
            ordinary = (values > 0) & (values < np.inf)
            middle = np.maximum(ordinary.sum(axis=0) - 1, 0) // 2
            median = np.sort(np.where(ordinary, values, np.inf), axis=0)[middle, np.arange(len(unknown))]
            self.typical[unknown] = np.where(median < np.inf, median, 0)
        with np.errstate(over="ignore"):
            total[infeasible] = (V / np.where(self.typical > 0, self.typical, 1)).sum(axis=1)
        return total

    def review_feasibility(self) -> None:
        """Ask the individuals again, whose tolerance a constraint wrapper has moved."""

        def reviewed(points: Points) -> Points:
            feasible = _bridge.verdicts(points.individuals)
            return replace(points, feasible=feasible, violation=self._scaled(points.V, ~feasible))

        self.swarm.position, self.swarm.best = reviewed(self.swarm.position), reviewed(self.swarm.best)
        self.pool = replace(self.pool, points=reviewed(self.pool.points))
        self.infeasible_repository = reviewed(self.infeasible_repository)

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.append(topic)
            warnings.warn(message, stacklevel=3)
