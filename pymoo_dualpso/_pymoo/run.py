"""What a run holds besides its options."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from pymoo.core.problem import Problem

from .._geometry.space import Space
from .._search.search import Search
from .._search.tickets import NO_TICKET
from .._swarms.batch import Batch
from .individuals import take_tickets
from .reading import positions
from .seen import Seen, keys_of


@dataclass
class Run:
    """It begins with the first `ask` or `tell`, and its `search` with the first results."""

    space: Space
    seen: Seen = field(default_factory=Seen)
    search: Search | None = None
    warned: list[str] = field(default_factory=list)

    def tickets_of(self, batch: Batch, problem: Problem) -> np.ndarray:
        """Each point's ticket, handed out once. A point that was rebuilt from its X is recognised."""
        tickets = take_tickets(batch.individuals)
        bare = tickets == NO_TICKET
        if bare.any():
            tickets[bare] = self.seen.redeem(keys_of(positions(batch.individuals[bare], problem), self.space))
        return tickets

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.append(topic)
            warnings.warn(message, stacklevel=3)
