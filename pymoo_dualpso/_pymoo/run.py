"""What a run holds besides its options, and how it follows changes to the population and the bounds."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._expensive.planner import Planner
from .._geometry.space import Space
from .._geometry.window import first_window, widened
from .._moves.proposer import Proposer
from .._search.search import Search
from .._search.tickets import NO_TICKET
from .._swarms.batch import Batch
from .._swarms.settings import Settings
from . import costly, reading, variables
from .edits import Edits, Shown
from .individuals import population, take_tickets
from .seen import Seen, keys_of
from .source import IndividualSource


@dataclass
class Run:
    """It begins with the first `ask` or `tell`, and its `search` with the first results.

    `space` is where the search moves: the `declared` space, or a window of it if that is vast.
    """

    declared: Space
    space: Space
    seen: Seen = field(default_factory=Seen)
    search: Search | None = None
    planner: Planner | None = None  # Only in a run on models.
    shown: Shown | None = None
    warned: list[str] = field(default_factory=list)

    @classmethod
    def around(cls, X: np.ndarray, declared: Space, *, on_models: bool) -> "Run":
        space = first_window(declared, X)
        if not on_models:
            return cls(declared, space)
        costly.refuse_opaque(space, X)
        return cls(declared, space, planner=Planner.start(len(space.step)))

    @property
    def running(self) -> Search:
        assert self.search is not None
        return self.search

    def tickets_of(self, batch: Batch, problem: Problem) -> np.ndarray:
        """Each point's ticket, handed out once. A point that was rebuilt from its X is recognised."""
        tickets = take_tickets(batch.individuals)
        bare = tickets == NO_TICKET
        if bare.any():
            tickets[bare] = self.seen.redeem(self._keys(batch.individuals[bare], problem))
        return tickets

    def absorb(self, batch: Batch, problem: Problem, settings: Settings, rng: np.random.Generator) -> None:
        reading.write_back(batch)
        self.running.absorb(batch, self.tickets_of(batch, problem), settings, rng)
        if self.planner is not None:
            self.planner.learn(batch, costly.asked_at(batch), self.running.swarms)

    def proposer(self, settings: Settings, rng: np.random.Generator) -> Proposer:
        source = IndividualSource(self.running.swarms.pool.points.individuals, self.warn_once)
        return self.running.proposer(self.space, source, settings, rng)

    def give_up(self, X: np.ndarray) -> None:
        """These points will not be told, and may be asked for again."""
        self.seen.forget(keys_of(X, self.space))
        if self.planner is not None:
            self.planner.abandon_pending()

    def take_in(
        self, edits: Edits, told: Sequence[Individual], problem: Problem, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Go on from the edited population. Its changed members that are being `told` again arrive that way."""
        search = self.running
        if edits.added:
            added = self._read(edits.added, problem)
            is_new = self.seen.claim(self._keys(edits.added, problem), [NO_TICKET] * len(added))
            search.tally.add(added[is_new])
            if not edits.changed and not edits.n_removed:
                self._adopt(added, settings, rng)
                return
        members = edits.members
        if edits.changes_the_problem:
            self.seen = Seen()
            if self.planner is not None and self.planner.archive is not None:
                self.planner.archive.drop_stale(self._read(members, problem))
        else:
            shown = set() if self.shown is None else set(self.shown.individuals)
            others = [other for other in search.swarms.infeasible_repository.individuals if other not in shown]
            arriving = set(told)
            members = [member for member in dict.fromkeys(members + others) if member not in arriving] or members
        self._restart(members, problem, settings, rng, forget=edits.changes_the_problem)

    def follow_bounds(self, problem: Problem, settings: Settings, rng: np.random.Generator) -> bool:
        """Move to the problem's bounds as they are now, or to a wider window. Tell whether anything has changed."""
        pool = self.running.swarms.pool
        if self.space.kind == "opaque" or len(pool.points) == 0:
            return False
        declared = variables.current_space(problem, self.declared.kind)
        if declared.equals(self.declared) and declared.equals(self.space):
            return False
        members = [member for member in pool.points.individuals if declared.can_encode(member.X)]
        best = population(members[: max(pool.n_front, 1)]).get("X")
        if not declared.equals(self.declared):
            space = first_window(declared, best) if members else declared
        else:
            space = widened(self.space, declared, best)
            if space.equals(self.space):
                return False
        self.declared = declared
        self.space = space
        self.seen = Seen()
        if self.planner is not None:
            self.planner = self.planner.moved(self._positions, len(space.step))
        self._restart(members, problem, settings, rng, forget=True)
        return True

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.append(topic)
            warnings.warn(message, stacklevel=3)

    def _restart(
        self, members: list[Individual], problem: Problem, settings: Settings, rng: np.random.Generator, *, forget: bool
    ) -> None:
        batch = self._read(members, problem) if members else None
        self.search = self.running.restarted(len(self.space.step), forget=forget)
        if batch is not None:
            self.seen.note(self._keys(members, problem), [NO_TICKET] * len(members))
            self._adopt(batch, settings, rng)

    def _adopt(self, batch: Batch, settings: Settings, rng: np.random.Generator) -> None:
        self.running.adopt(batch, settings, rng)
        if self.planner is not None:
            self.planner.keep(batch)

    def _positions(self, individuals: np.ndarray) -> np.ndarray:
        """NaN for a point whose choice is no longer an option."""
        U = np.full((len(individuals), len(self.space.step)), np.nan)
        valid = np.array([self.space.can_encode(individual.X) for individual in individuals])
        if valid.any():
            U[valid] = self.space.encode(population(individuals[valid]).get("X"))
        return U

    def _read(self, members: list[Individual], problem: Problem) -> Batch:
        try:
            batch = reading.read(np.asarray(population(members)), problem, self.space)
        except ValueError as error:
            raise ValueError(f"algorithm.pop was edited, and cannot be taken in: {error}") from error
        reading.write_back(batch)
        return batch

    def _keys(self, individuals: Sequence[Individual] | np.ndarray, problem: Problem) -> list[int]:
        return keys_of(reading.positions(individuals, problem), self.space)
