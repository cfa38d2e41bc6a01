"""Asking for points in `DualityMOPSO.expensive()`: few at a time, and never more than the budget."""

import math
from collections.abc import Callable

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.core.variable import Choice
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from .._expensive.planner import EXPLORATION, ORDINARY, SAMPLE, Planner
from .._geometry.space import Space
from .._moves.proposer import Proposer
from .._search.search import Search
from .._search.tickets import NO_TICKET
from .._swarms.batch import Batch
from .._swarms.settings import Settings
from .asking import Order
from .individuals import population

BATCH = 4
BUDGET = 200
FRONT = 1000
LEAST_PARTICLES = 20
_ASKED_AT = "dualpso_asked_at"  # A problem may replace X, so a point carries the position that it was asked at.


def budget_of(termination: Termination) -> float:
    """The evaluations after which the termination ends a run in any case."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return math.inf if termination.n_max_evals is None else termination.n_max_evals
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(budget_of, parts), default=math.inf)


def sample_size(problem: Problem, budget: float) -> int:
    """Enough points for a trend with squares, but at most half of the budget. Each option of a choice counts."""
    variables = getattr(problem, "vars", None) or {}
    options = [len(variable.options) for variable in variables.values() if isinstance(variable, Choice)]
    size = 2 * (max(problem.n_var, 1) - len(options) + sum(options)) + 3
    return int(max(min(size, budget / 2), 1))


def room(planner: Planner, budget: float, n_eval: int, wanted: int) -> int:
    """How many of the `wanted` points the budget allows. Under ask and tell, pymoo's count `n_eval` may stay 0."""
    spent = max(n_eval + len(planner.pending), planner.n_asked)
    return int(max(min(wanted, budget - spent), 0))


def refuse_opaque(space: Space, X: np.ndarray) -> None:
    if space.kind == "opaque":
        is_permutation = X.dtype.kind in "iu" and all(len(set(x)) == len(x) for x in X.tolist())
        what = "permutations" if is_permutation else "custom objects, or points that only your own operators can move"
        raise ValueError(f"DualityMOPSO.expensive() cannot model {what}: use DualityMOPSO()")


class Plan:
    """Fills an order, and tells the planner where each point came from."""

    def __init__(self, order: Order, planner: Planner) -> None:
        self.order = order
        self.planner = planner

    def add_sample(self, sample: Population, room: int) -> None:
        self.order.add_sample(sample)
        members = self.order.individuals
        costs = np.array([not member.evaluated for member in members])
        self.order.individuals = [m for m, fits in zip(members, ~costs | (costs.cumsum() <= room), strict=True) if fits]
        self._note(0, SAMPLE)

    def add_batch(self, n: int, search: Search, proposer: Callable[[], Proposer], settings: Settings) -> None:
        """The models' picks and some ordinary moves. What these leave open goes to exploration."""
        order, planner = self.order, self.planner
        if planner.can_model:
            moves = len(search.swarms.particles) > 0 and "ordinary_moves" in settings.extensions
            n_ordinary = planner.n_ordinary(n, order.rng) if moves else 0
            if n_ordinary:
                maker = proposer()
                order.add_moves(maker, maker.assign(search.take_turns(n_ordinary)))
                self._note(0, ORDINARY)
            if len(order) < n:
                picks = planner.plan(n - len(order), order.space, search.swarms, settings, self._repaired, order.rng)
                for origin, U in picks.items():
                    self._add(U, origin)
        self.add_exploration(n - len(order))

    def add_exploration(self, n: int) -> None:
        order = self.order
        full = len(order) + n
        if n:
            self._add(self.planner.explore(n, order.space, order.rng), EXPLORATION)
            first = len(order)
            order.add_random(full - first)
            self._note(first, EXPLORATION)

    def _add(self, U: np.ndarray, origin: int) -> None:
        first = len(self.order)
        if len(U):
            self.order.add_positions(U, np.full(len(U), NO_TICKET))
            self._note(first, origin)

    def _note(self, first: int, origin: int) -> None:
        asked = [member for member in self.order.individuals[first:] if not member.evaluated]
        if asked:
            U = self.order.space.encode(population(asked).get("X"))
            self.planner.note_asked(U, origin)
            for member, u in zip(asked, U, strict=True):
                member.data[_ASKED_AT] = u

    def _repaired(self, U: np.ndarray) -> np.ndarray:
        order = self.order
        if not order.breeding.repairs:
            return U
        return order.space.encode(order.breeding.repaired(order.space.decode(U, order.rng)))


def asked_at(batch: Batch) -> np.ndarray:
    """The position at which each point was asked for, or else the one that it has."""
    noted = [individual.data.pop(_ASKED_AT, u) for individual, u in zip(batch.individuals, batch.U, strict=True)]
    return np.array([a if a.shape == u.shape else u for a, u in zip(noted, batch.U, strict=True)])
