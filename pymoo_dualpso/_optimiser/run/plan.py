"""Deciding what to evaluate next. `plan_moves` serves `DualityMOPSO()` and `paper()`."""

from dataclasses import dataclass, field

from pymoo.core.individual import Individual

from ..._base.geometry.space import Space
from ..adapters.breeding import Breeding
from ..search.origins import NO_ORIGIN
from ..search.proposer import Proposal
from ..search.search import Search
from ..slopes.slopes import Source
from ..swarms.settings import Settings
from .ledger import Budget, Ledger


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


def plan_moves(request: Request) -> Plan:
    """Let the next particles each propose a point.

    Good designs from outside the bounds (the hints) are tried at the nearest place inside. While the swarm is short of
    particles, some places are left for random points, which become new particles.
    """
    search, settings, breeding = request.search, request.settings, request.breeding
    hints = search.take_hints(request.n)
    n_open = request.n - len(hints)
    n_moves = n_open - search.n_newcomers(n_open, settings.pop_size)
    moves = search.propose(
        n_moves, request.space, request.source, settings, breeding.rng, breeds=breeding.replaces_recombination
    )
    return Plan(request.n, [Proposal.at(hints, NO_ORIGIN), moves])
