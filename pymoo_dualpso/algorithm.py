"""DualityMOPSO, as a pymoo algorithm."""

import copy
import copyreg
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
from pymoo.core.initialization import Initialization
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

from ._named.description import given_names
from ._optimiser.adapters import members, options, reading
from ._optimiser.adapters.breeding import Breeding
from ._optimiser.adapters.individuals import as_points, as_population
from ._optimiser.adapters.shortcuts import QuickPopulation
from ._optimiser.checkpoints import checkpoint
from ._optimiser.run.diagnosis import no_feasible_point
from ._optimiser.run.first_sample import first_sample
from ._optimiser.run.ledger import ORIGIN
from ._optimiser.run.link import Link, RefusedBatch
from ._optimiser.run.run import Run
from ._optimiser.run.surrogate_planner import LARGEST_BATCH, SurrogatePlanner
from ._optimiser.search.origins import NO_ORIGIN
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
        A pymoo survival that chooses the population. If `feasible_capacity` is given, it only cuts the front down.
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
        "projection", "descent", "escape", "approach", "covariance", "reset", "redraw", "exchange", "adaptation",
        "hypervolume"; and in `expensive`, "logarithms", "tuning", "chaining", "unfolding", "jumps".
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
    sampling: Sampling | Population | np.ndarray | Sequence[Any] | None
    selection: Selection | None
    crossover: Crossover | None
    mutation: Mutation | None
    initialization: Initialization | None = None
    advance_after_initial_infill = True  # Whether the user's survival also sees the first sample.
    noisy: bool | None = None
    # Our private attributes have a prefix, so that they do not clash with those of a subclass.
    _dualpso_uses_models = False  # True for `expensive()`.
    _dualpso_is_off_untold = False  # True from the start of `advance` until the run has seen that call's points.
    _dualpso_unused: tuple[str, ...] = ()  # The user's operators and options that a warning has named as unused.

    def __init__(
        self,
        pop_size: int = 100,
        sampling: Sampling | Population | np.ndarray | Sequence[Any] | None = members.IN_SIGNATURE["sampling"],
        selection: Selection | None = members.IN_SIGNATURE["selection"],
        crossover: Crossover | None = members.IN_SIGNATURE["crossover"],
        mutation: Mutation | None = members.IN_SIGNATURE["mutation"],
        survival: Survival | None = members.IN_SIGNATURE["survival"],
        output: Output | None = None,
        *,
        n_offsprings: int | None = None,
        repair: Repair | None = None,
        mating: InfillCriterion | None = None,
        eliminate_duplicates: bool | DuplicateElimination = True,
        w: float = options.FLIGHT["w"],
        c1: float = options.FLIGHT["c1"],
        c2: float = options.FLIGHT["c2"],
        gravity: float = options.FLIGHT["gravity"],
        leader_prob: float = options.FLIGHT["leader_prob"],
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
        earlier = vars(self).copy()  # What a subclass has set before calling this constructor.
        self.pop_size, self.n_offsprings = pop_size, n_offsprings
        self.__dict__.update(sampling=as_points(sampling), selection=selection, crossover=crossover, mutation=mutation)
        self.survival, self.repair, self.eliminate_duplicates = survival, repair, eliminate_duplicates
        self.mating = mating  # After its operators: pymoo names a hyperparameter after the last member that holds it.
        self.w, self.c1, self.c2, self.gravity, self.leader_prob = w, c1, c2, gravity, leader_prob
        self.feasible_capacity, self.infeasible_capacity = feasible_capacity, infeasible_capacity
        self.leader_selection = leader_selection
        self.feasible_update, self.infeasible_update = feasible_update, infeasible_update
        self.without = options.switched_off(without)
        self.tournament_type = members.TOURNAMENT_TYPE  # NSGA2's `binary_tournament` reads it.
        options.check(members.attributes_of(self))
        self.mating = members.as_the_users(mating)
        members.build_defaults(self)
        members.complete(self)
        options.warn_of_unused(self)
        options.give_back(self, earlier)

        self.feasible_swarm, self.infeasible_swarm = Population(), Population()
        self.feasible_repository, self.infeasible_repository = Population(), Population()
        self.n_migrations = 0
        self._dualpso_run: Run | None = None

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
        options.check(options.to_check(algorithm), LARGEST_BATCH)
        algorithm._dualpso_uses_models, algorithm.noisy = True, noisy
        options.warn_of_unused(algorithm)
        algorithm.pop_size = pop_size  # type: ignore[assignment]  # None, until the problem is known.
        return algorithm

    # ---- The algorithm, in the order of the paper's section 5 ----

    def _initialize(self) -> None:
        # Check the options again, because `setup` writes its keywords onto the object.
        options.check(options.to_check(self), LARGEST_BATCH if self._dualpso_uses_models else options.MOST_POINTS)
        self.without = options.switched_off(self.without)
        options.check_size(members.attributes_of(self), self.problem)
        given_names(self.problem)  # Refuse wrong names before the run, not after it.
        if Link(self).has_results and not self._dualpso_uses_models:  # A script has cleared `is_initialized`.
            self._dualpso_run = None
        super()._initialize()
        members.complete(self)
        self.n_offsprings = self.n_offsprings or self.pop_size  # From now on, it no longer follows `pop_size`.

    def _initialize_infill(self) -> Population | None:
        """Start the run, and return the first sample, from which the swarms are formed."""
        earlier = self._dualpso_run
        if earlier is not None and earlier.planner and earlier.ledger.pending:  # `expensive()` adds to its sample.
            return Link(self).ask()
        breeding = Breeding.of(self, for_sample=True)
        sample, run = first_sample(self.pop_size, breeding, Link(self).new_planner())
        if earlier is not None:
            run.ledger = earlier.ledger
            if isinstance(breeding.sampling, np.ndarray):  # A second `ask` hands out the user's points again.
                run.ledger.forget(sample.get("X"), run.space)
        self._dualpso_run = run
        return run.ask_for_sample(sample, breeding, Link(self).budget())

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        """Split the evaluated first sample into the feasible and the infeasible swarm, and fill R_F and R_I."""
        Link(self).start(as_population(self.pop if infills is None else infills), **kwargs)

    def _infill(self) -> Population | None:
        """Return the next batch to evaluate.

        By default the particles take turns, and each proposes a new point, led by a member of R_F or R_I.
        """
        link = Link(self)
        link.catch_up()
        batch = link.ask()
        options.warn_of_unused(self)
        return batch

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        """Let each particle accept or drop the point it proposed, and perhaps migrate. Update R_F, R_I and `pop`."""
        Link(self).advance(as_population(infills), **kwargs)

    def _set_optimum(self, **kwargs: Any) -> None:
        """Set `opt` to the front of `pop` or, if no member is feasible, to the least infeasible member."""
        link = Link(self)
        link.follow_hooks()
        self.opt = link.optimum()

    # ---- pymoo's interface, made safe against bad batches and interruptions ----

    @property
    def n_offsprings(self) -> int:
        """The number of evaluations in each generation after the first. It is `pop_size`, unless it has been set."""
        given: int | None = vars(self)["n_offsprings"]
        return self.pop_size if given is None else given

    @n_offsprings.setter
    def n_offsprings(self, value: int | None) -> None:
        self.__dict__["n_offsprings"] = value

    def setup(self, problem: Problem, verbose: bool | None = None, progress: bool = False, **kwargs: Any) -> Any:
        """Prepare a run. If `verbose` is not given here, the value given to the constructor is kept."""
        self.random_state = None
        super().setup(problem, verbose=self.verbose if verbose is None else verbose, progress=progress, **kwargs)
        if self.pop_size is None and self._dualpso_uses_models:
            self.pop_size = SurrogatePlanner.sample_size(problem, Link(self).budget().total)
        members.complete(self)
        return self

    def infill(self) -> Population | None:
        """Return the points to evaluate next, or None if no new point can be found or the budget has no room."""
        n_earlier = 0 if self._dualpso_run is None else self._dualpso_run.ledger.n_numbered
        infills = super().infill()
        infills = None if infills is None else as_population(infills).view(Population)
        if self._dualpso_run is not None:
            self._dualpso_run.ledger.cancel_others(n_earlier, as_population(infills).tolist(), self._dualpso_run.space)
        return infills

    def next(self) -> None:
        """Run one generation. If the evaluation raises an exception, the run stays consistent and can be continued.

        Any points that are still pending from `ask` or `reserve` are withdrawn first.
        """
        if (run := self._dualpso_run) is not None:
            run.ledger.withdraw(run.ledger.pending)  # Points of an earlier `ask` will never be told.
        infills = self.infill()
        if infills is not None:
            # If all points are new, pymoo's own evaluator need not look for evaluated ones, which it does slowly.
            all_new = type(self.evaluator) is Evaluator and not any(member.evaluated for member in infills.tolist())
            hints = {"skip_already_evaluated": False} if all_new else {}
            try:
                self.evaluator.eval(self.problem, infills.view(QuickPopulation), algorithm=self, **hints)
            except BaseException:
                if (run := self._dualpso_run) is not None:
                    run.ledger.withdraw(run.ledger.pending)
                    run.ledger.forget(infills.get("X"), run.space)
                raise
        self.advance(infills=infills)

    def reserve(self, points: Population | Iterable[Individual] | Individual) -> None:
        """Mark points that did not come from `ask` as pending, because they are being evaluated elsewhere.

        The algorithm plans around these points, and does not ask for them.
        """
        pending = as_population(points).tolist()
        if self._dualpso_run is None:
            raise RuntimeError("call ask or tell before reserve")
        if pending:
            self._dualpso_run.ledger.remember(reading.positions(pending, self.problem), self._dualpso_run.space)
            self._dualpso_run.ledger.start(pending, [member.data.get(ORIGIN, NO_ORIGIN) for member in pending])

    def withdraw(self, points: Population | Iterable[Individual] | Individual) -> None:
        """Take back points from `ask` that will never be evaluated. They use no budget and are not asked for again."""
        asked, run = as_population(points).tolist(), self._dualpso_run
        numbers = [None] * len(asked) if run is None else run.ledger.find(asked, run.space)
        if None in numbers:
            raise ValueError(f"point {numbers.index(None)} is not pending: it was not asked for, or was told already")
        if run is not None:
            run.ledger.withdraw(numbers)

    def advance(self, infills: Population | Iterable[Individual] | Individual | None = None, **kwargs: Any) -> Any:
        """Take evaluated points, in any order and from any source. A batch that is refused changes nothing."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before tell")
        pop = as_population(infills)
        if len(pop) == 0 and not self.is_initialized:
            return None
        if self.start_time is None and not self.is_initialized:  # `tell` was called before any `ask`.
            self._initialize()
        before = vars(self).copy()
        self._dualpso_is_off_untold = True
        try:
            return super().advance(None if infills is None else pop, **kwargs)
        except RefusedBatch:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise

    def result(self) -> Result:
        """Return the front found so far. If no point is feasible, `X` is None, and the first such call warns."""
        has_begun = self._dualpso_run is not None and self.is_initialized and not Link(self).is_empty
        run = Link(self).catch_up() if has_begun else None
        if run is not None and self.opt is None:  # The first generation was interrupted at its very end.
            self._set_optimum()
        res = super().result()
        if "result" not in vars(self):  # A function that wraps this method would keep the result from being pickled.
            res.algorithm = self
        if run is not None and len(run.started.swarms.survivors.points) == 0:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        if run is not None and res.opt is None:
            run.warn_once("infeasible", no_feasible_point(run, self.problem))
        return res

    def __getstate__(self) -> dict[str, Any]:
        """Return a checkpoint. A subclass that has its own way to be copied expects the plain attributes instead."""
        cls = type(self)
        if cls.__getstate__ is not DualityMOPSO.__getstate__ or cls.__setstate__ is not DualityMOPSO.__setstate__:
            return checkpoint.PlainState(vars(self))
        return checkpoint.pack({"_dualpso_uses_models": self._dualpso_uses_models, **vars(self)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_attributes_in(state))
        members.complete(self)  # An older checkpoint lacks some.

    def __deepcopy__(self, memo: dict[int, Any]) -> "DualityMOPSO":
        """Return a full copy, or a light copy without the run if pymoo is making an entry of the history."""
        other = memo[id(self)] = type(self).__new__(type(self))
        if self.history is None and self._dualpso_run is not None:  # pymoo is making an entry of the history.
            light = type(self).__new__(type(self))
            light.__dict__.update(vars(self), _dualpso_run=None)
            other.__setstate__(checkpoint.for_history(_attributes_in(light.__getstate__()), memo))
        else:
            other.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return other


def _stored_run(packed: dict[str, Any]) -> Run:
    """Rebuild a run that was pickled by itself. Pickles name this function, so it must keep its name and place."""
    return checkpoint.unpack(packed)["_dualpso_run"]


# The state of a subclass may hold the run itself, which is then stored in the format of a checkpoint too.
copyreg.pickle(Run, lambda run: (_stored_run, (checkpoint.pack_alone(run),)))


def _attributes_in(state: dict[str, Any]) -> dict[str, Any]:
    """Unpack a checkpoint. For a subclass, `__getstate__` may have returned the plain attributes instead."""
    return state if "_dualpso_run" in state else checkpoint.unpack(state)
