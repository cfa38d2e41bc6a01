"""The planner, which decides what to evaluate next. `Planner` itself serves `DualityMOPSO()` and `paper()`."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..._base.geometry.space import Space
from ..adapters.breeding import Breeding
from ..adapters.options import MOST_POINTS
from ..search.origins import NO_ORIGIN
from ..search.proposer import Proposal
from ..search.search import Search
from ..slopes.slopes import Source
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .budget import Budget
from .ledger import Ledger


@dataclass(frozen=True)
class Request:
    """An ask for up to `n` points, with all that a planner may look at. `source` gives the problem's gradients."""

    n: int
    search: Search
    space: Space
    ledger: Ledger
    budget: Budget
    settings: Settings
    breeding: Breeding
    source: Source

    def moves(self, n: int) -> Proposal:
        """Let the next `n` particles each propose a point."""
        breeding = self.breeding
        return self.search.propose(
            n, self.space, self.source, self.settings, breeding.rng, breeds=breeding.replaces_recombination
        )


@dataclass
class Plan:
    """A planner's answer to a `Request`. The batch should have `size` points.

    The batch is made of the `proposals` and the `repeats`, which are individuals whose designs are evaluated again.
    Random points with the origin `filler` take the places that are left. If no new design can be found for a place, one
    of the `spare` individuals is evaluated again.
    """

    size: int
    proposals: list[Proposal] = field(default_factory=list)
    repeats: list[Individual] = field(default_factory=list)
    spare: list[Individual] = field(default_factory=list)
    filler: int = NO_ORIGIN

    @property
    def n_open(self) -> int:
        """How many of the batch's places are not planned yet."""
        return max(self.size - sum(map(len, self.proposals)) - len(self.repeats), 0)


@dataclass
class Planner:
    """Lets the particles move one after another. This class has no state; `SurrogatePlanner` overrides its methods."""

    name: ClassVar[str] = "swarms"
    breeds: ClassVar[bool] = True  # Whether the user's crossover and mutation can make points.
    least_particles: ClassVar[int] = 1
    largest_batch: ClassVar[int] = MOST_POINTS

    # ---- The first sample ----

    def sample_size(self, problem: Problem, budget: float) -> int | None:
        """Choose the size of the first sample when `pop_size` is None, which only `SurrogatePlanner` supports."""
        return None

    def draw(self, space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the first sample, if the user gives none."""
        return space.sample(size, rng)

    def check(self, space: Space, X: np.ndarray) -> None:
        """Raise an error if this planner cannot search the space. `X` holds some points of the space."""

    def is_sampling(self, ledger: Ledger) -> bool:
        """Whether a second `ask` before any result adds to the first sample. If not, that `ask` draws a new sample."""
        return False

    def room_for_sample(self, sample: Population, space: Space, ledger: Ledger, budget: Budget) -> int:
        """How many points of the first sample may be evaluated."""
        return len(sample)

    # ---- Later batches ----

    def plan(self, request: Request) -> Plan:
        """Decide what to evaluate next: mostly the particles' moves.

        Good designs from outside the bounds (the hints) are tried at the nearest place inside. While the swarm is short
        of particles, some places are left for random points, which become new particles.
        """
        hints = request.search.take_hints(request.n)
        n_open = request.n - len(hints)
        n_random = request.search.n_newcomers(n_open, request.settings.pop_size)
        return Plan(request.n, [Proposal.at(hints, NO_ORIGIN), request.moves(n_open - n_random)])

    def is_finished(self, ledger: Ledger, budget: Budget, *, is_exhausted: bool) -> bool:
        """Whether the run must end, whatever the termination says. `is_exhausted` means that an ask found no point."""
        return is_exhausted

    def shows_noise(self, batch: Batch, settings: Settings) -> bool:
        """Whether the batch repeats a known design with other values, although the user has declared no noise."""
        return False

    def learn(self, batch: Batch, origins: np.ndarray | None, settings: Settings) -> None:
        """Learn from evaluations that the swarms have just taken.

        `origins` is None if the points were not told, but come from an edit of `algorithm.pop` or from a restart.
        """

    def estimates(self, swarms: Swarms, space: Space, problem: Problem, settings: Settings) -> list[Individual]:
        """Under noise, return all designs with new estimates of their values. The swarms then restart from these."""
        return []

    def estimates_of_all(self, swarms: Swarms, space: Space, problem: Problem, settings: Settings) -> list[Individual]:
        """Under noise, return each complete evaluation with its design's latest estimates. The run is not changed."""
        return []

    def drop_stale(self, fresh: Batch) -> None:
        """Forget what is out of date after the problem has changed. `fresh` holds evaluations of the new problem."""

    def space_for(self, space: Space, arriving: np.ndarray) -> Space:
        """Return the `space`, with any further axes that are needed to learn from known and `arriving` individuals."""
        return space

    def move_to(self, space: Space) -> None:
        """Follow a change of the space."""
