"""`RunView`, which is what the reports and the plots may read of a run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from ..._base.geometry.space import Space
from ..adapters.individuals import NOISE_NOTE
from ..expensive.model_search import ORIGINS
from ..search.history import COUNTS, Front, Tally
from .run import Run


@dataclass(frozen=True)
class RunView:
    """A run that has results, and its `algorithm`, whose public attributes may be read too."""

    algorithm: Any
    _run: Run

    @property
    def space(self) -> Space:
        return self._run.declared

    @property
    def tally(self) -> Tally:
        """Counts over all of the run's evaluations, including those that it has not kept."""
        return self._run.started.tally

    def evaluated(self) -> list[Individual]:
        """Return the evaluations that the run has kept, as they were measured. A long run keeps only a sample."""
        run, search = self._run, self._run.started
        modelled = run.planner and run.planner.models.training
        kept = [*run.sample.members, *search.swarms.survivors.points.individuals, *search.tally.failures]
        kept += list(search.tally.misses)
        kept += list(modelled.individuals) if modelled and self.algorithm.noisy else []
        return [member for member in dict.fromkeys(kept or self.algorithm.pop) if NOISE_NOTE not in member.data]

    def pending(self) -> list[Any]:
        """Return the points that were asked for, and have no result yet."""
        return [x for x, _ in self._run.ledger.pending.values()]

    def fronts(self) -> list[Front]:
        """Return the front after evenly spaced generations, and as it is now."""
        search = self._run.started
        return search.history.fronts(search.tally.n_told, search.swarms.survivors)

    def counts(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return sums over each stretch of generations: the history's `COUNTS`, and the evaluations of each move."""
        search = self._run.started
        table = search.history.counts().T
        by_move = {move.name: table[len(COUNTS) + number] for number, move in search.moves.items()}
        return dict(zip(COUNTS, table, strict=False)), by_move

    def origins(self) -> dict[str, np.ndarray] | None:
        """For `expensive()`, return a mask of the results for each kind of pick. Other runs give None."""
        if self._run.planner is None:
            return None
        return {name: np.array(self._run.planner.models.origins) == -1 - i for i, name in enumerate(ORIGINS)}
