"""Keeping an algorithm's `pop` and its run in step.

NSGA2's whole state is `pop`, so scripts and subclasses write to it at will. Here `pop` is the truth as well: before the
run is used, it takes in whatever has happened to `pop`, and a `pop` without a run starts one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.util.optimum import filter_optimum

from ..._base.geometry.space import Space
from ..adapters import members, reading, variables
from ..adapters.breeding import Breeding
from ..adapters.individuals import as_population, feasibility_of, population, worst_point, write_ranks
from ..adapters.options import settings_of
from ..paper.step6_repositories import feasible_ranks
from ..search.search import Search
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from .diagnosis import too_small_to_test
from .edits import Snapshot
from .ledger import Budget, limit_of
from .run import Run
from .surrogate_planner import LEAST_PARTICLES, SurrogatePlanner


class RefusedBatch(ValueError):
    """The points that were told cannot be read. The run has not changed."""


@dataclass(frozen=True)
class Link:
    """The work behind the hooks of one `algorithm`. This object is made on demand and never stored.

    It is not part of the algorithm's class, so that a subclass is free to choose the names of its own helpers.
    """

    algorithm: Any

    @property
    def run(self) -> Run:
        """The run, for callers that know that it has begun."""
        return self.algorithm._dualpso_run

    @property
    def has_results(self) -> bool:
        return self.algorithm._dualpso_run is not None and self.run.search is not None

    @property
    def is_empty(self) -> bool:
        """Whether neither the run nor `pop` holds an evaluated point."""
        return not self.has_results and len(as_population(self.algorithm.pop)) == 0

    @cached_property
    def settings(self) -> Settings:
        return settings_of(self.algorithm, LEAST_PARTICLES if self.algorithm._dualpso_uses_models else 1)

    def new_planner(self) -> SurrogatePlanner | None:
        return SurrogatePlanner() if self.algorithm._dualpso_uses_models else None

    def budget(self) -> Budget:
        return Budget(limit_of(self.algorithm.termination, "n_max_evals"), self.algorithm.evaluator.n_eval)

    # ---- From the run to the algorithm ----

    def ask(self) -> Population | None:
        """Return the next batch, or None if there is none. That may end the run."""
        algorithm = self.algorithm
        batch = self.run.ask(algorithm.n_offsprings, Breeding.of(algorithm), self.settings, self.budget())
        if batch is None:
            self._end_if_finished(is_exhausted=True)
        return batch

    def publish(self, told: Sequence[Individual] = ()) -> None:
        """Set `pop` to the run's survivors. If there is room, failed points of `pop` and of `told` follow them."""
        survivors = self.run.started.swarms.survivors
        individuals = survivors.points.individuals
        earlier = self.algorithm.pop
        pop = self._filled_with_failures(population(individuals), self.algorithm.pop_size, [earlier, told])
        if len(individuals) == 0:  # pymoo's terminations need a point even while no evaluation is usable.
            pop = population([worst_point((pop if len(pop) else earlier)[0]), *pop[1:]])
        self.algorithm.pop = pop
        write_ranks(individuals, survivors.rank, survivors.crowding)
        self._show_swarms()

    def _filled_with_failures(self, pop: Population, size: int, sources: list[Sequence[Individual]]) -> Population:
        """Fill `pop` up to `size` with failed points, so that it is as long as NSGA2's. No move uses them."""
        if (room := size - len(pop)) <= 0:
            return pop
        kept = set(pop.tolist())
        others = list(dict.fromkeys(member for source in sources for member in source if member not in kept))
        if not others:
            return pop
        batch = reading.read(np.asarray(population(others)), self.algorithm.problem, self.run.space)
        return population([*pop, *batch.individuals[batch.failed][:room]])

    def optimum(self) -> Population:
        """Return the feasible members of rank 0, or else the least infeasible member.

        These are R_F, unless the user's survival or a subclass has ranked the population in its own way.
        """
        swarms, pop = self.run.started.swarms, self.algorithm.pop
        survivors = swarms.survivors
        individuals = survivors.points.individuals
        if len(individuals) == 0:
            return pop[:1]
        if not swarms.is_feasibility_final:
            return filter_optimum(population(individuals), least_infeasible=True)
        best = [member for member in individuals[: len(survivors.rank)].tolist() if member.data.get("rank") == 0]
        return population(best or individuals[: max(survivors.n_front, 1)])

    def _show_swarms(self) -> None:
        """Write the attributes that a user may read, and remember the population in order to notice edits."""
        algorithm, swarms = self.algorithm, self.run.started.swarms
        algorithm.feasible_swarm, algorithm.infeasible_swarm = map(population, swarms.particles.split())
        algorithm.feasible_repository = population(swarms.survivors.front.individuals)
        algorithm.infeasible_repository = population(swarms.infeasible_repository.individuals)
        algorithm.n_migrations = swarms.migrations
        self.run.snapshot = Snapshot.of(algorithm.pop, algorithm.problem)

    def _end_if_finished(self, *, is_exhausted: bool) -> None:
        """End the run if an ask has found no point, which `is_exhausted` says.

        `expensive()` also ends at its budget, but waits for its pending points. For each told result that has matched
        no pending point, it waits for one fewer.
        """
        ledger, is_over = self.run.ledger, is_exhausted
        if self.run.planner:
            is_over = (is_over or self.budget().room(ledger, 1) == 0) and len(ledger.pending) <= ledger.n_unclaimed
        if is_over:
            self.algorithm.termination.force_termination = True

    # ---- Evaluations that reach the run through our hooks ----

    def start(self, first: Population, **kwargs: object) -> None:
        """Form the swarms and the population from the `first` evaluations. `kwargs` are for the user's survival."""
        if len(first) == 0:  # A subclass has rejected them all. The search starts with the first points that it keeps.
            self.algorithm.pop = first
            return
        usable = self._begin_with(first)
        self.algorithm.pop = first
        if self.algorithm.advance_after_initial_infill and self._has_own_survival:
            self._choose_survivors(usable, len(first), (), kwargs)
            return
        self.publish()
        if len(first) > len(self.algorithm.pop) and usable:
            self._append_rest_of(first, usable)

    def _append_rest_of(self, first: Population, usable: list[Individual]) -> None:
        """Put the rest of a large first sample behind the survivors, as NSGA2 cuts `pop` only a generation later.

        These points get their ranks, but no move starts from them.
        """
        pop = self.algorithm.pop
        batch = reading.read(np.asarray(population(usable)), self.algorithm.problem, self.run.space)
        rank = np.zeros(len(batch), dtype=int)
        rank[batch.feasible] = np.maximum(feasible_ranks(batch.F[batch.feasible]), 1)
        shown = set(pop.tolist())
        rest = np.array([row for row in np.lexsort((rank, batch.CV)) if usable[row] not in shown], dtype=int)
        ranked = rest[batch.feasible[rest]]
        write_ranks(batch.individuals[ranked], rank[ranked], np.zeros(len(ranked)))
        self.algorithm.pop = self._filled_with_failures(
            population([*pop, *batch.individuals[rest]]), len(first), [first]
        )
        self._show_swarms()

    def advance(self, told: Population, **kwargs: object) -> None:
        """Take the evaluations of a later generation, and choose the population. `kwargs` are as in `start`."""
        self.algorithm._dualpso_is_off_untold = False
        self._drop_outdated_run()
        if self.is_empty:
            self.start(told, **kwargs)
            return
        if not self.has_results:
            self.follow_hooks()
        space = self.run.space
        batch = self._read(told, space) if len(told) else None
        self._follow_script(told=told.tolist())
        if batch is None:
            self.run.started.swarms.migrations = self.algorithm.n_migrations = 0
            return
        if len(as_population(self.algorithm.pop)) == 0:  # A subclass lets no parent survive.
            self.run.restart([], self.algorithm.problem, self.settings, self.algorithm.random_state, forget=False)
        if not self._has_own_survival:
            self._absorb(batch, space)
            self.publish(told)
            return
        alive = set(self.run.started.swarms.survivors.points.individuals.tolist())
        parents = [member for member in as_population(self.algorithm.pop).tolist() if member in alive]
        usable = self._absorb(batch, space)
        self._choose_survivors(list(dict.fromkeys(parents + usable)), self.algorithm.pop_size, told, kwargs)

    def _begin_with(self, first: Population) -> list[Individual]:
        """Start a new search from the evaluated points `first`, and return the usable ones."""
        algorithm = self.algorithm
        if len(first) == 0:
            raise RuntimeError("the algorithm has no population: tell it evaluated points, or put some in pop")
        run = algorithm._dualpso_run
        if run is None:
            try:
                X = reading.positions(first, algorithm.problem)
                declared = variables.sampled_space(algorithm.problem, X, Breeding.of(algorithm))
                run = Run.around(X, declared, self.new_planner())
            except ValueError as error:
                raise RefusedBatch(*error.args) from error
        batch = self._read(first, run.space)
        run.search, run.snapshot = Search.start(batch), None
        algorithm._dualpso_run, algorithm._dualpso_is_off_untold = run, False
        return self._absorb(batch, run.space)

    def _read(self, told: Population, space: Space) -> Batch:
        try:
            return reading.read(np.asarray(told), self.algorithm.problem, space)
        except ValueError as error:
            raise RefusedBatch(*error.args) from error

    def _absorb(self, batch: Batch, read_in: Space) -> list[Individual]:
        """Hand the run a `batch` that was `read_in` a space, and return the individuals that are usable."""
        run, problem, rng, settings = self.run, self.algorithm.problem, self.algorithm.random_state, self.settings
        run.make_room(batch, problem, settings, rng)
        if run.space is not read_in:
            batch = reading.read(batch.individuals, problem, run.space)
        usable = run.absorb(batch, partial(Breeding.of, self.algorithm), settings, rng)
        if "tolerance" not in run.warned and (message := too_small_to_test(run, problem)):
            run.warn_once("tolerance", message)
        self._end_if_finished(is_exhausted=False)
        return usable

    @property
    def _has_own_survival(self) -> bool:
        """Whether the user's survival chooses the population. With a `feasible_capacity`, it only cuts the front."""
        return self.algorithm.feasible_capacity is None and members.chosen(self.algorithm.survival) is not None

    def _choose_survivors(
        self, candidates: list[Individual], size: int, told: Sequence[Individual], kwargs: dict[str, object]
    ) -> None:
        """Set `pop` to the `candidates` that the user's survival chooses."""
        algorithm = self.algorithm
        if not candidates:
            self.publish(told)
            return
        context = {"algorithm": algorithm, "random_state": algorithm.random_state}
        chosen = algorithm.survival.do(algorithm.problem, population(candidates), n_survive=size, **context, **kwargs)
        algorithm.pop = self._filled_with_failures(as_population(chosen), size, [algorithm.pop, told])
        self._keep_only_pop(has_stale_ranks=False)

    # ---- What has happened to `pop` behind our back ----

    def catch_up(self) -> Run:
        """Return the run, after it has taken in all changes. Under noise, the swarms restart from new estimates."""
        algorithm = self.algorithm
        self._drop_outdated_run()
        if algorithm._dualpso_is_off_untold or not self.has_results:
            self.follow_hooks()
        has_changed = self._follow_script(looks_at_x=True)
        run, settings = self.run, self.settings
        estimated = []
        if run.planner and settings.noisy:
            estimated = run.planner.estimates(run.started.swarms, run.space, algorithm.problem, settings)
        if estimated:
            run.restart(estimated, algorithm.problem, settings, np.random.default_rng(0), forget=True)
            self.publish()
        if has_changed or estimated:
            algorithm._set_optimum()
        return run

    def follow_hooks(self) -> None:
        """Accept `pop` as a subclass's hooks have left it, and leave it as it is.

        Such hooks choose the population in every generation, so the swarms go on and only the survivors change. If the
        hooks have not called ours, the run also learns from the evaluations in `off`.
        """
        algorithm, problem = self.algorithm, self.algorithm.problem
        self._drop_outdated_run()
        if not self.has_results:
            self._begin_with(as_population(algorithm.pop))
            self._keep_only_pop(has_stale_ranks=False)
            return
        run, untold = self.run, []
        if algorithm._dualpso_is_off_untold:
            algorithm._dualpso_is_off_untold = False
            untold = [member for member in as_population(algorithm.off) if reading.has_values(member, problem)]
        elif run.snapshot is not None and run.snapshot.lists(algorithm.pop) and not members.is_subclassed(algorithm):
            return  # Comparing the values takes time, and the next use of the run does it anyway.
        edits = None if run.snapshot is None else run.snapshot.edits(algorithm.pop, problem)
        if untold:
            self._absorb(self._read(population(untold), run.space), run.space)
        if edits is not None:
            known = as_population(algorithm.off).tolist()
            run.learn_from(edits.besides(known), problem, self.settings, algorithm.random_state)
        if untold or edits is not None:
            self._keep_only_pop(has_stale_ranks=edits is not None and bool(edits.changed))

    def _drop_outdated_run(self) -> None:
        """Drop the run if `pop` has been evaluated on a problem of other sizes. A new run then starts from `pop`."""
        problem = self.algorithm.problem
        if self.has_results and not self.run.has_the_sizes_of(problem):
            pop = as_population(self.algorithm.pop)
            if len(pop) and reading.has_values(pop[0], problem):
                self.algorithm._dualpso_run = None

    def _keep_only_pop(self, *, has_stale_ranks: bool, told: Sequence[Individual] = ()) -> None:
        """Make `pop` the run's survivors. Its ranks stay as they are, unless they are stale or some are missing.

        Members that are also in `told` are left out, because the run is about to absorb them.
        """
        algorithm, arriving = self.algorithm, set(told)
        chosen = [member for member in as_population(algorithm.pop).tolist() if member not in arriving]
        settings = replace(self.settings, feasible_capacity=algorithm.feasible_capacity or len(chosen))
        self.run.keep_only(chosen, algorithm.problem, settings, algorithm.random_state)
        survivors = self.run.started.swarms.survivors
        feasible = survivors.points.individuals[: len(survivors.rank)]
        if has_stale_ranks or any(member.data.get("rank") is None for member in feasible.tolist()):
            write_ranks(feasible, survivors.rank, survivors.crowding)
        self._show_swarms()

    def _follow_script(self, *, told: Sequence[Individual] = (), looks_at_x: bool = False) -> bool:
        """Apply what a callback or a script has done between generations to `pop`, the bounds or the tolerance.

        Return whether `pop` has changed. Only new parents need `looks_at_x`, which notices members that were moved.
        """
        algorithm, run = self.algorithm, self.run
        problem, settings, rng = algorithm.problem, self.settings, algorithm.random_state
        moved = run.moved_survivors(problem) if looks_at_x else []
        edits = None if run.snapshot is None else run.snapshot.edits(algorithm.pop, problem, moved)
        if edits is not None:
            run.take_in(edits, told, problem, settings, rng)
            self._keep_only_pop(has_stale_ranks=True, told=told)
        if has_new_space := run.follow_bounds(problem, settings, rng):
            self.publish()
        if not run.started.swarms.is_feasibility_final:
            run.started.swarms.review_feasibility(feasibility_of)
        return edits is not None or has_new_space
