"""The columns of `verbose=True`."""

from typing import Any

from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput

__all__ = ["DualityOutput"]


class DualityOutput(MultiObjectiveOutput):
    """Shows pymoo's usual columns, then the sizes of both swarms and the number of migrations in this generation.

    An algorithm that wraps ours may borrow this output. It has no swarms, and gets only the usual columns.
    """

    def initialize(self, algorithm: Any) -> None:
        super().initialize(algorithm)
        names = ("feasible", "infeasible", "migrations") if hasattr(algorithm, "feasible_swarm") else ()
        self.swarm_columns = [Column(name, width=10) for name in names]
        self.columns += self.swarm_columns

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        if not self.swarm_columns:
            return
        values = len(algorithm.feasible_swarm), len(algorithm.infeasible_swarm), algorithm.n_migrations
        for column, value in zip(self.swarm_columns, values, strict=True):
            column.set(value)
