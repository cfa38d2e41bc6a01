"""What a run holds besides its options, and how it follows changes to the population and the bounds."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..._base.geometry.points import join
from ..._base.geometry.space import Space
from ..._base.geometry.window import first_window, widened
from ..adapters import reading, variables
from ..adapters.breeding import Breeding
from ..adapters.individuals import EVALUATION_NOTE, population
from ..adapters.reading import IndividualSource
from ..search.history import EvenSample
from ..search.origins import NO_ORIGIN, Assignments
from ..search.search import Search
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from .builder import BatchBuilder
from .edits import Edits, Snapshot
from .ledger import Budget, Ledger
from .plan import Request, plan_moves
from .surrogate_planner import SurrogatePlanner

# For its reports, a run keeps a sample of its evaluations.
_MOST_SAMPLED = 4000  # The largest number of evaluations in the sample.
_MOST_SAMPLED_VALUES = 1_000_000  # The largest number of variables, objectives and constraint values in the sample.
_ROUNDING_ERROR = 1e-12  # A position in the unit cube that has changed by less than this has not been moved.


@dataclass
class Run:
    """The state of one run. A run begins with the first `ask` or `tell`, and `search` is None until the first results.

    `space` is where the search moves. It is the `declared` space, or a smaller window if the declared bounds are vast.

    `sample` is a selection of all the evaluations so far, which is kept for reports. It is not the first sample.
    Only a run of `expensive()` has a `planner`.
    """

    declared: Space
    space: Space
    planner: SurrogatePlanner | None
    ledger: Ledger = field(default_factory=Ledger)
    search: Search | None = None
    snapshot: Snapshot | None = None
    warned: list[str] = field(default_factory=list)
    sample: EvenSample[Individual] = field(default_factory=EvenSample)

    @classmethod
    def around(cls, X: np.ndarray, declared: Space, planner: SurrogatePlanner | None) -> "Run":
        """Start a run in the `declared` space. Vast bounds are narrowed to a window around the points `X`."""
        if planner:
            planner.check(declared, X)
        return cls(declared, first_window(declared, X), planner)

    @property
    def started(self) -> Search:
        """The run's `search`, for callers that know that the first results have arrived."""
        assert self.search is not None
        return self.search

    def has_the_sizes_of(self, problem: Problem) -> bool:
        """Tell whether the results so far have as many variables, objectives and constraints as the problem has now."""
        search = self.started
        n_var = problem.n_var if self.declared.kind in ("mixed", "opaque") else len(self.declared.lower)
        n_eq = search.recent.Y.shape[1] - search.n_obj - search.n_ieq
        declared = problem.n_var, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        return (n_var, search.n_obj, search.n_ieq, n_eq) == declared

    def ask_for_sample(self, sample: Population, breeding: Breeding, budget: Budget) -> Population | None:
        """Make the first batch out of a sample."""
        room = self.planner.room_for_sample(sample, self.space, self.ledger, budget) if self.planner else len(sample)
        return BatchBuilder(breeding, self.space, self.ledger).from_sample(sample, room)

    def ask(self, n: int, breeding: Breeding, settings: Settings, budget: Budget) -> Population | None:
        """Make a batch of up to `n` points: first a plan, which the builder then carries out."""
        # While the first sample is pending there is no search yet, and the planner gets an empty one.
        search = self.search or Search.empty(len(self.space.step), breeding.problem.n_obj, 0, 0, 1)
        source = IndividualSource(search.swarms.survivors.points.individuals, self.warn_once)
        request = Request(n, search, self.space, self.ledger, budget, settings, breeding, source)
        plan = self.planner.plan(request) if self.planner else plan_moves(request)
        return BatchBuilder(breeding, self.space, self.ledger).from_plan(plan)

    def absorb(
        self, batch: Batch, breeding: Callable[[], Breeding], settings: Settings, rng: np.random.Generator
    ) -> list[Individual]:
        """Enter evaluations in the ledger, and hand them to the swarms and the planner. Return the usable ones.

        `breeding` collects the user's operators, which most batches do not need.
        """
        origins, were_pending = self.ledger.finish(batch.individuals.tolist(), self.space)
        given = np.flatnonzero(~were_pending | (origins == NO_ORIGIN))
        if len(given):  # Points from our moves need no check: they were valid when they were asked for.
            outside = np.zeros(len(batch), dtype=bool)
            outside[given] = breeding().break_the_bounds(population(batch.individuals[given]).get("X"), self.declared)
            batch = batch.with_ineligible(outside)
        for particle in Assignments.of(origins[~were_pending & (origins >= 0)]).particle[-1:]:
            # A journal is being replayed, so the next assignment goes to the particle after the journal's last one.
            self.started.next_particle = int(particle) + 1
        reading.write_back(batch)
        self._number(batch)
        self.started.absorb(batch, origins, settings, rng)
        if self.planner and not settings.noisy and self.planner.models.shows_noise(batch):
            self.warn_once(
                "noise",
                "Two evaluations of the same design have given different values, so the front may hold designs that "
                "were only lucky. For a noisy problem, use DualityMOPSO.expensive(noisy=True).",
            )
        if self.planner:
            self.planner.learn(batch, origins, settings)
        return list(batch.individuals[batch.usable])

    def moved_survivors(self, problem: Problem) -> list[Individual]:
        """Return the survivors whose X has been rewritten since they were read."""
        points = self.started.swarms.survivors.points
        if self.space.kind == "opaque" or len(points) == 0:  # The user's operators read X itself.
            return []
        shift = self.space.encode(reading.positions(points.individuals, problem)) - points.U
        return list(points.individuals[np.einsum("nd,nd->n", shift, shift) > _ROUNDING_ERROR**2])

    def learn_from(self, edits: Edits, problem: Problem, settings: Settings, rng: np.random.Generator) -> None:
        """Take in the new and the changed members, as `take_in` does. Removed members alone cause no restart."""
        if edits.changed or edits.changes_the_problem:
            self.take_in(edits, (), problem, settings, rng)
        elif edits.added:
            self.take_in(replace(edits, n_removed=0), (), problem, settings, rng)

    def keep_only(
        self, members: list[Individual], problem: Problem, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Make the usable `members` the survivors. The particles, R_I and all that the moves have learnt stay."""
        swarms = self.started.swarms
        held = join(swarms.survivors.points, swarms.particles.position, swarms.infeasible_repository)
        row_of = {individual: row for row, individual in enumerate(held.individuals.tolist())}
        members = list(dict.fromkeys(members))
        points = held[np.array([row_of[member] for member in members if member in row_of], dtype=int)]
        if others := [member for member in members if member not in row_of]:
            batch = self._read(others, problem)
            points = join(points, swarms.points_of(batch)[batch.usable])
        if len(points):
            swarms.set_survivors(points, settings, rng)

    def take_in(
        self, edits: Edits, told: Sequence[Individual], problem: Problem, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Continue the search from a population that the user has edited.

        If members were only added, they join the swarms. Any other edit restarts the swarms from the edited population.
        Members that are also in `told` are normally left out of the restart, because `absorb` is about to add them.
        """
        search = self.started
        if edits.added:
            added = self._read(edits.added, problem)
            new = added[self.ledger.remember(population(edits.added).get("X"), self.space)]
            search.tally.add(new)
            self._number(new)
            if not edits.changed and not edits.n_removed:
                self._adopt(added, settings, rng)
                return
        members = edits.members
        if edits.changes_the_problem:
            self.ledger.forget(None, self.space)
            self.ledger.remember(population(members).get("X"), self.space)
            self.sample.members = []  # Their values belong to the problem as it was.
            if self.planner and self.planner.models.training is not None:
                self.planner.models.training.drop_stale(self._read(members, problem))
        else:
            shown = set() if self.snapshot is None else set(self.snapshot.individuals)
            others = [other for other in search.swarms.infeasible_repository.individuals if other not in shown]
            arriving = set(told)
            members = [member for member in dict.fromkeys(members + others) if member not in arriving] or members
        self.restart(members, problem, settings, rng, forget=edits.changes_the_problem)

    def follow_bounds(self, problem: Problem, settings: Settings, rng: np.random.Generator) -> bool:
        """Adapt `space` if the problem's bounds have changed, or if the best points are near an edge of the window.

        Return whether the space has changed. If so, the swarms have been restarted from the survivors.
        """
        if self.space.kind == "opaque":
            return False
        declared = variables.current_space(problem, self.declared)
        if declared is self.declared and declared.equals(self.space):
            return False
        survivors = self.started.swarms.survivors
        members = population(survivors.points.individuals)
        members = members[declared.has_options(members.get("X"))]
        best = members[: max(survivors.n_front, 1)].get("X")
        if declared is not self.declared:
            space = first_window(declared, best) if len(best) else declared
        else:
            space = widened(self.space, declared, best) if len(best) else self.space
            if space.equals(self.space):
                return False
        self.declared = declared
        space = self.planner.space_for(space, members[:0]) if self.planner else space
        self._move_to(space, members.tolist(), problem, settings, rng)
        return True

    def make_room(self, batch: Batch, problem: Problem, settings: Settings, rng: np.random.Generator) -> None:
        """Add any axes to `space` that the planner needs in order to learn from the `batch`."""
        if self.planner and (space := self.planner.space_for(self.space, batch.individuals)) is not self.space:
            self._move_to(space, self.started.swarms.survivors.points.individuals.tolist(), problem, settings, rng)

    def _move_to(
        self, space: Space, members: list[Individual], problem: Problem, settings: Settings, rng: np.random.Generator
    ) -> None:
        self.space = space
        if self.planner:
            self.planner.move_to(space)
        self.restart(members, problem, settings, rng, forget=True)

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.append(topic)
            warnings.warn(message, stacklevel=3)

    def restart(
        self, members: list[Individual], problem: Problem, settings: Settings, rng: np.random.Generator, *, forget: bool
    ) -> None:
        """Rebuild the swarms from `members`. With `forget`, also drop the evaluations that slopes are fitted to."""
        batch = self._read(members, problem) if members else None
        self.search = self.started.restarted(len(self.space.step), forget=forget)
        if batch is not None:
            self._adopt(batch, settings, rng)

    def _number(self, batch: Batch) -> None:
        """Number the evaluations that a journal has not numbered already, and offer the whole batch to `sample`."""
        members = batch.individuals.tolist()
        for number, member in enumerate(members, self.sample.n_seen + 1):
            member.data.setdefault(EVALUATION_NOTE, number)
        width = batch.U.shape[1] + batch.F.shape[1] + batch.C.shape[1]
        self.sample.extend(members, min(_MOST_SAMPLED, _MOST_SAMPLED_VALUES // width + 1))

    def _adopt(self, batch: Batch, settings: Settings, rng: np.random.Generator) -> None:
        """Hand points from an edit or a restart to the swarms and the planner. Unlike `absorb`, skip the ledger."""
        self.started.adopt(batch, settings, rng)
        if self.planner:
            self.planner.learn(batch, None, settings)

    def _read(self, members: list[Individual], problem: Problem) -> Batch:
        try:
            batch = reading.read(np.asarray(population(members)), problem, self.space)
        except ValueError as error:
            raise ValueError(f"algorithm.pop was edited, and cannot be taken in: {error}") from error
        reading.write_back(batch)
        return batch
