"""DualityMOPSO, as a pymoo algorithm."""

import copy
import inspect
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.display.output import Output
from pymoo.util.optimum import filter_optimum

from ._checkpoints import checkpoint
from ._pymoo import mating as matings
from ._pymoo import options, reading, variables
from ._pymoo.breeding import Breeding
from ._pymoo.individuals import as_population, feasibility_of, population, worst_point, write_ranks
from ._pymoo.names import given_names
from ._pymoo.settings import settings_of
from ._pymoo.shortcuts import QuickPopulation
from ._run.budget import Budget, limit_of
from ._run.diagnosis import no_feasible_point, too_small_to_test
from ._run.edits import Snapshot
from ._run.first_sample import first_sample
from ._run.ledger import ORIGIN
from ._run.planner import Planner
from ._run.run import Run
from ._run.surrogate_planner import SurrogatePlanner
from ._search.origins import NO_ORIGIN
from ._search.search import Search
from ._swarms.batch import Batch
from ._swarms.settings import Settings
from .operators import LeaderSelection, RepositoryUpdate
from .output import DualityOutput

__all__ = ["DualityMOPSO"]


class DualityMOPSO(Algorithm):
    """A two-swarm optimiser for constrained multi-objective problems, which takes NSGA2's arguments.

    Feasible particles move in objective space and infeasible ones in constraint space. A particle that becomes feasible
    migrates to the feasible swarm (Ebrahim Sorkhabi, Deljavan Amiri and Khanteymoori, Soft Computing, 2016). The best
    feasible points are kept in the repository R_F, also called the front, and the best infeasible points in R_I.

    This constructor adds extensions to the published algorithm. `DualityMOPSO.paper` leaves the extensions out, and
    `DualityMOPSO.expensive` adds surrogate models.

    Parameters
    ----------
    pop_size
        The number of particles, and the default of `n_offsprings` and of both capacities.
    sampling
        The initial points: an operator, an array, a list, or a population, evaluated or not. Uniform by default.
    selection, crossover, mutation, mating
        pymoo operators for the recombination move. A repair inside one of them applies to the points of every move.
    survival
        A pymoo survival that cuts the front down to `feasible_capacity`.
    output
        The columns of ``verbose=True``.
    n_offsprings
        The number of evaluations in each generation after the first.
    repair
        A pymoo repair that is applied to every new point, the initial ones included.
    eliminate_duplicates
        Whether to keep a point from being evaluated twice. A pymoo `DuplicateElimination` applies in addition.
    w, c1, c2
        The weights in the velocity equation (eq. 2): inertia, and the pulls toward the personal best and the leader.
    gravity
        The size of the orbit around each member of R_F, as a fraction of each objective's range (the paper's a).
    leader_prob
        The chance that a feasible particle follows the member of R_F whose orbit the particle is in, rather than the
        most isolated member.
    feasible_capacity, infeasible_capacity
        The largest sizes of R_F, which is the result, and of R_I.
    leader_selection, feasible_update, infeasible_update
        Replacements for the parts in `pymoo_dualpso.operators`.
    without
        Parts to switch off: "flight", "scouts", "guides", "inertia", "recombination", "local_step", "wide_step",
        "projection", "descent", "escape", "approach", "covariance", "reset", "redraw", "exchange", "reversal",
        "adaptation", "hypervolume"; and in `expensive`, "logarithms", "tuning", "chaining", "unfolding", "jumps".
        docs/default.md and docs/expensive.md say what each part does.
    **kwargs
        The options of pymoo's `Algorithm`, such as `termination`, `callback`, `seed` and `archive`.

    Attributes
    ----------
    feasible_swarm, infeasible_swarm : Population
        The particles' positions.
    feasible_repository, infeasible_repository : Population
        R_F and R_I.
    n_migrations : int
        The number of particles that became feasible in the last generation.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> minimize(get_problem("bnh"), DualityMOPSO(pop_size=20), ("n_gen", 10), seed=1).F.shape
    (20, 2)
    """

    pop: Population
    noisy: bool | None = None
    _planner: type[Planner] = Planner

    def __init__(
        self,
        pop_size: int = 100,
        sampling: Sampling | Population | np.ndarray | Sequence[Any] | None = None,
        selection: Selection | None = None,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
        survival: Survival | None = None,
        output: Output | None = None,
        *,
        n_offsprings: int | None = None,
        repair: Repair | None = None,
        mating: InfillCriterion | None = None,
        eliminate_duplicates: bool | DuplicateElimination = True,
        w: float = 0.4,
        c1: float = 1.0,
        c2: float = 2.0,
        gravity: float = 0.1,
        leader_prob: float = 0.8,
        feasible_capacity: int | None = None,
        infeasible_capacity: int | None = None,
        leader_selection: LeaderSelection | None = None,
        feasible_update: RepositoryUpdate | None = None,
        infeasible_update: RepositoryUpdate | None = None,
        without: str | Iterable[str] = (),
        **kwargs: Any,
    ) -> None:
        kwargs = options.own_keywords(kwargs, inspect.signature(DualityMOPSO).parameters if kwargs else ())
        super().__init__(output=DualityOutput() if output is None else output, **kwargs)
        if kwargs.get("termination") is None:
            self.termination = DefaultMultiObjectiveTermination()  # As NSGA2, even for one objective.
        self.pop_size, self.n_offsprings, self.sampling = pop_size, n_offsprings, options.as_points(sampling)
        self.selection, self.crossover, self.mutation, self.mating = selection, crossover, mutation, mating
        self.survival, self.repair, self.eliminate_duplicates = survival, repair, eliminate_duplicates
        self.w, self.c1, self.c2, self.gravity, self.leader_prob = w, c1, c2, gravity, leader_prob
        self.feasible_capacity, self.infeasible_capacity = feasible_capacity, infeasible_capacity
        self.leader_selection = leader_selection
        self.feasible_update, self.infeasible_update = feasible_update, infeasible_update
        self.without = options.switched_off(without)
        self.tournament_type = "comp_by_dom_and_crowding"  # NSGA2's `binary_tournament` reads it.
        options.check(vars(self))
        options.warn_of_unused(vars(self), self.without)
        self.mating = matings.current(matings.as_the_users(mating), vars(self))

        self.feasible_swarm, self.infeasible_swarm = Population(), Population()
        self.feasible_repository, self.infeasible_repository = Population(), Population()
        self.n_migrations = 0
        self._run: Run | None = None

    @classmethod
    def paper(cls, pop_size: int = 200, *args: Any, **kwargs: Any) -> "DualityMOPSO":
        """Create the published algorithm, without any extension. This method takes the constructor's options."""
        without = dict.fromkeys((*options.EXTENSIONS, "mutation", *options.switched_off(kwargs.get("without", ()))))
        return cls(pop_size, *args, **{"eliminate_duplicates": False, **kwargs, "without": without})

    @classmethod
    def expensive(
        cls, pop_size: int | None = None, *args: Any, noisy: bool | None = None, **kwargs: Any
    ) -> "DualityMOPSO":
        """Create the algorithm for budgets of hundreds of evaluations.

        The swarms search surrogate models, and only the most promising points are evaluated.

        This method takes the constructor's options. `pop_size` is the first sample's size. The default is about
        ``n_var + 3``, or up to 12 for a few variables, and at most half the budget. `n_offsprings` is the size of each
        later batch, 4 by default. The run never exceeds an ``n_eval`` budget, which is 200 if there is no termination.
        The front keeps up to 1,000 points.

        With ``noisy=True``, the surrogates learn each output's noise, and the result holds estimates in place of the
        measured values. If `noisy` is not given, it is off, unless a campaign's journal records that it was on.
        """
        if not isinstance(noisy, bool | np.bool_ | None):
            raise TypeError(f"noisy must be True or False, got {noisy!r}")
        defaults = {"n_offsprings": 4, "feasible_capacity": 1000, "termination": ("n_eval", 200)}
        kwargs |= {name: value for name, value in defaults.items() if kwargs.get(name) is None}
        algorithm = cls(1 if pop_size is None else pop_size, *args, **kwargs)
        options.check(vars(algorithm), SurrogatePlanner.largest_batch)
        algorithm._planner, algorithm.noisy = SurrogatePlanner, noisy
        algorithm.pop_size = pop_size  # type: ignore[assignment]  # None, until the problem is known.
        return algorithm

    # ---- The algorithm, in the order of the paper's section 5 ----

    def _initialize(self) -> None:
        self.sampling = options.as_points(self.sampling)
        options.check(vars(self), self._planner.largest_batch)  # `setup` writes its keywords onto the object.
        self.without = options.switched_off(self.without)
        options.check_size(vars(self), self.problem)
        given_names(self.problem)  # Refuse wrong names before the run, not after it.
        super()._initialize()
        self.n_offsprings = self.n_offsprings or self.pop_size

    def _initialize_infill(self) -> Population | None:
        """Start the run, and return the first sample, from which the swarms are formed."""
        earlier = self._run
        if earlier is not None and earlier.planner.is_sampling(earlier.ledger):
            return self._next_batch(earlier, self._settings())
        breeding = Breeding.of(self)
        sample, run = first_sample(self.pop_size, breeding, self._planner())
        if earlier is not None:
            run.ledger = earlier.ledger
            if isinstance(self.sampling, np.ndarray):  # A second `ask` hands out the user's points again.
                run.ledger.forget(sample.get("X"), run.space)
        self._run = run
        return run.ask_for_sample(sample, breeding, self._budget())

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        """Split the evaluated first sample into the feasible and the infeasible swarm, and fill R_F and R_I."""
        self._current_run().search = Search.start(kwargs["batch"])
        # Call our own `_advance`: pymoo's wrappers override that hook, and do not expect a call during initialisation.
        DualityMOPSO._advance(self, infills, **kwargs)

    def _infill(self) -> Population | None:
        """Return the next batch to evaluate, as the run's planner chooses it.

        By default the particles take turns, and each proposes a new point, led by a member of R_F or R_I.
        """
        settings = self._settings()
        return self._next_batch(self._with_estimates(settings), settings)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        """Let each particle accept or drop the point it proposed, and perhaps migrate. Then update R_F and R_I."""
        batch: Batch | None = kwargs["batch"]
        space, settings = self._current_run().space, self._settings()
        run = self._with_edits(settings, told=() if batch is None else batch.individuals.tolist())
        if batch is None:
            run.started.swarms.migrations = 0
            return
        run.make_room(batch, self.problem, settings, self.random_state)
        # Read the batch again if the space has changed, or if a wrapper sets a tolerance only inside this hook.
        if not batch.is_feasibility_final or run.space is not space:
            batch = reading.read(batch.individuals, self.problem, run.space)
        run.absorb(batch, settings, self.random_state)
        if "tolerance" not in run.warned and (message := too_small_to_test(run, self.problem)):
            run.warn_once("tolerance", message)
        self._end_if_finished(run, is_exhausted=False)

    def _set_optimum(self) -> None:
        """Set `pop` to the survivors, and `opt` to R_F or, if no point is feasible, to the least infeasible point."""
        search = self._current_run().started
        survivors = search.swarms.survivors
        # pymoo's terminations need a point even while no evaluation is usable.
        self.pop = population(survivors.points.individuals if len(survivors.points) else [worst_point(self.pop[0])])
        self._show_swarms()
        if search.swarms.is_feasibility_final:
            self.opt = self.pop[: max(survivors.n_front, 1)]
        else:
            self.opt = filter_optimum(self.pop, least_infeasible=True)

    # ---- Helpers for the hooks above ----

    def _current_run(self) -> Run:
        if self._run is None:
            raise RuntimeError("an entry of the history is a record, and cannot run on; resume from a checkpoint")
        return self._run

    def _next_batch(self, run: Run, settings: Settings) -> Population | None:
        batch = run.ask(self.n_offsprings or self.pop_size, Breeding.of(self), settings, self._budget())
        if batch is None:
            self._end_if_finished(run, is_exhausted=True)
        return batch

    def _end_if_finished(self, run: Run, *, is_exhausted: bool) -> None:
        if run.planner.is_finished(run.ledger, self._budget(), is_exhausted=is_exhausted):
            self.termination.force_termination = True

    def _show_swarms(self) -> None:
        """Write the attributes that a user may read, and remember the population in order to notice edits."""
        run = self._current_run()
        swarms = run.started.swarms
        survivors = swarms.survivors
        self.feasible_swarm, self.infeasible_swarm = map(population, swarms.particles.split())
        self.feasible_repository = population(survivors.front.individuals)
        self.infeasible_repository = population(swarms.infeasible_repository.individuals)
        self.n_migrations = swarms.migrations
        write_ranks(survivors.points.individuals, survivors.rank, survivors.crowding)
        run.snapshot = Snapshot.of(self.pop, self.problem)

    def _with_edits(self, settings: Settings, told: Sequence[Individual] = ()) -> Run:
        """Return the run, after applying any outside changes to `pop`, the bounds or the feasibility tolerance."""
        run = self._current_run()
        edits = None if run.snapshot is None else run.snapshot.edits(self.pop, self.problem)
        if edits is not None:
            run.take_in(edits, told, self.problem, settings, self.random_state)
        if run.follow_bounds(self.problem, settings, self.random_state) or edits is not None:
            self._set_optimum()
        if not run.started.swarms.is_feasibility_final:
            run.started.swarms.review_feasibility(feasibility_of)
        return run

    def _with_estimates(self, settings: Settings) -> Run:
        """Return the run as `_with_edits` does. Under noise, also restart the swarms from the latest estimates."""
        run = self._with_edits(settings)
        if members := run.planner.estimates(run.started.swarms, run.space, self.problem, settings):
            run.restart(members, self.problem, settings, np.random.default_rng(0), forget=True)
            self._set_optimum()
        return run

    def _settings(self) -> Settings:
        return settings_of(self, self._planner.least_particles)

    def _budget(self) -> Budget:
        return Budget(limit_of(self.termination, "n_max_evals"), self.evaluator.n_eval)

    # ---- pymoo's interface, made safe against bad batches and interruptions ----

    def setup(self, problem: Problem, verbose: bool | None = None, progress: bool = False, **kwargs: Any) -> Any:
        """Prepare a run. If `verbose` is not given here, the value given to the constructor is kept."""
        super().setup(problem, verbose=self.verbose if verbose is None else verbose, progress=progress, **kwargs)
        if self.pop_size is None:
            self.pop_size = self._planner().sample_size(problem, self._budget().total)
        self.random_state = np.random.default_rng(self.seed)  # pymoo before 0.6.1.6 does not create a generator.
        return self

    def infill(self) -> Population | None:
        """Return the points to evaluate next, or None if no new point can be found or the budget has no room."""
        infills = super().infill()
        return None if infills is None else infills.view(Population)

    def next(self) -> None:
        """Run one generation. If the evaluation raises an exception, the run stays consistent and can be continued.

        Any points that are still pending from `ask` or `reserve` are withdrawn first.
        """
        if self._run is not None:
            self._run.ledger.withdraw(self._run.ledger.pending)  # Points of an earlier `ask` will never be told.
        infills = self.infill()
        if infills is not None:
            # Later batches are all new, so pymoo's own evaluator need not look for evaluated points in them.
            all_new = self.is_initialized and type(self.evaluator) is Evaluator
            hints = {"skip_already_evaluated": False} if all_new else {}
            try:
                self.evaluator.eval(self.problem, infills.view(QuickPopulation), algorithm=self, **hints)
            except BaseException:
                run = self._current_run()
                run.ledger.withdraw(run.ledger.pending)
                run.ledger.forget(infills.get("X"), run.space)
                raise
        self.advance(infills=infills)

    def reserve(self, points: Population | Iterable[Individual] | Individual) -> None:
        """Mark points that did not come from `ask` as pending, because they are being evaluated elsewhere.

        The algorithm plans around these points, and does not ask for them.
        """
        members = as_population(points).tolist()
        if self._run is None:
            raise RuntimeError("call ask or tell before reserve")
        if members:
            self._run.ledger.remember(reading.positions(members, self.problem), self._run.space)
            self._run.ledger.start(members, [member.data.get(ORIGIN, NO_ORIGIN) for member in members])

    def withdraw(self, points: Population | Iterable[Individual] | Individual) -> None:
        """Take back points from `ask` that will never be evaluated. They use no budget and are not asked for again."""
        members, run = as_population(points).tolist(), self._run
        numbers = [None] * len(members) if run is None else run.ledger.find(members, run.space)
        if None in numbers:
            raise ValueError(f"point {numbers.index(None)} is not pending: it was not asked for, or was told already")
        if run is not None:
            run.ledger.withdraw(numbers)

    def advance(self, infills: Population | Iterable[Individual] | Individual | None = None, **kwargs: Any) -> Any:
        """Take evaluated points, in any order and from any source. A batch that is refused changes nothing."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before tell")
        pop = as_population(infills)
        if len(pop) == 0:
            return super().advance(None, batch=None, **kwargs) if self.is_initialized else None
        run = self._run
        if run is None:
            X = reading.positions(pop, self.problem)
            declared = variables.sampled_space(self.problem, X, Breeding.of(self))
            run = Run.around(X, declared, self._planner())
        batch = reading.read(np.asarray(pop), self.problem, run.space)
        if self.start_time is None:  # `tell` was called before any `ask`.
            self._initialize()
        if not self.is_initialized:
            self._run = run
        return super().advance(pop, batch=batch, **kwargs)

    def result(self) -> Result:
        """Return the front found so far. If no point is feasible, `X` is None, and the first such call warns."""
        run = self._with_estimates(self._settings()) if self._run is not None and self.is_initialized else None
        if run is not None and self.opt is None:  # The first generation was interrupted at its very end.
            self._set_optimum()
        res = super().result()
        res.algorithm = self
        if run is not None and len(run.started.swarms.survivors.points) == 0:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        if run is not None and res.opt is None:
            run.warn_once("infeasible", no_feasible_point(run, self.problem))
        return res

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.pack({"_planner": self._planner, **vars(self)})

    def __setstate__(self, packed: dict[str, Any]) -> None:
        self.__dict__.update(checkpoint.unpack(packed))
        if self.mating is None:  # A checkpoint of format 1 has a mating only if the user passed one.
            self.mating = matings.current(None, vars(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "DualityMOPSO":
        """Return a full copy, or a light copy that cannot resume if pymoo is making an entry of the history."""
        other = memo[id(self)] = type(self).__new__(type(self))
        if self.history is None and self._run is not None:  # pymoo is making an entry of the history.
            other.__dict__.update(checkpoint.for_history(self.__dict__, memo))
        else:
            other.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return other
