"""The evaluations of a run, for the reports: all of a short run, and an even sample of a long one."""

from dataclasses import dataclass, field

from pymoo.core.individual import Individual

from .._pymoo.individuals import EVALUATION_NOTE
from .._swarms.batch import Batch

MOST_POINTS = 4000
_MOST_VALUES = 1_000_000


@dataclass
class EvenSample:
    """Every `stride`th of the `n_seen` evaluations."""

    members: list[Individual] = field(default_factory=list)
    stride: int = 1
    n_seen: int = 0

    def add(self, batch: Batch) -> None:
        """Each point gets its number, unless a journal has given it one."""
        members = batch.individuals.tolist()
        for number, member in enumerate(members, self.n_seen + 1):
            member.data.setdefault(EVALUATION_NOTE, number)
        self.members += members[-self.n_seen % self.stride :: self.stride]
        self.n_seen += len(members)
        width = batch.U.shape[1] + batch.F.shape[1] + batch.C.shape[1]
        while len(self.members) > min(MOST_POINTS, _MOST_VALUES // width + 1):
            self.members, self.stride = self.members[::2], 2 * self.stride
