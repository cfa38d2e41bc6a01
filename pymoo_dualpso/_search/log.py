"""A record of each generation, for the plots. It does not grow without bound."""

from dataclasses import dataclass

import numpy as np

_MOST_ROWS = 2048
COUNTS = ("generations", "feasible", "infeasible", "migrations", "scouts")


@dataclass
class Log:
    """Sums over `stride` generations in each row. A full log merges its rows in pairs.

    The columns are the `COUNTS`, and then the evaluations of each move.
    """

    rows: list[list[int]]
    stride: int = 1

    def add(self, feasible: int, infeasible: int, migrations: int, scouts: int, by_move: np.ndarray) -> None:
        row = [1, feasible, infeasible, migrations, scouts, *by_move.tolist()]
        if self.rows and self.rows[-1][0] < self.stride:
            self.rows[-1] = [a + b for a, b in zip(self.rows[-1], row, strict=True)]
            return
        if len(self.rows) == _MOST_ROWS:
            self.rows = np.reshape(self.rows, (_MOST_ROWS // 2, 2, -1)).sum(axis=1).tolist()
            self.stride *= 2
        self.rows.append(row)
