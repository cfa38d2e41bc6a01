"""The progress bar, or plain lines where the output is no terminal."""

import sys
import time

import numpy as np
from pymoo.core.individual import Individual
from tqdm import tqdm

from .._geometry.dominance import non_dominated
from .._reports.words import duration

_LINES = 20
_LONGEST_SILENCE = 600  # Seconds after which a result gets a line in any case.


class Meter:
    def __init__(self, total: int, n_obj: int, earlier: list[Individual], *, is_shown: bool) -> None:
        self.total = total
        self.is_shown = is_shown
        self.n_done = self.n_failed = 0
        self.front = np.zeros((0, n_obj))
        self._count(earlier)
        self.n_earlier = self.n_done
        self.began = self.printed_at = time.monotonic()
        self.bar = None
        if is_shown and sys.stderr.isatty():
            self.bar = tqdm(total=total, initial=self.n_done, bar_format="{bar:20} {desc}", desc=self._line())
        elif is_shown:
            print(self._line(), file=sys.stderr, flush=True)

    def add(self, individual: Individual) -> None:
        self._count([individual])
        if self.bar is not None:
            self.bar.set_description_str(self._line(), refresh=False)
            self.bar.update()
            return
        is_due = self.n_done % max(self.total // _LINES, 1) == 0 or self.n_done == self.total
        if self.is_shown and (is_due or time.monotonic() > self.printed_at + _LONGEST_SILENCE):
            print(self._line(), file=sys.stderr, flush=True)
            self.printed_at = time.monotonic()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

    def _count(self, individuals: list[Individual]) -> None:
        feasible = []
        for individual in individuals:
            G, H, config = individual.G, individual.H, individual.config
            excess = np.concatenate([G - config["cv_ieq"]["eps"], np.abs(H) - config["cv_eq"]["eps"]])
            if np.isfinite(individual.F).all() and not np.isnan(excess).any():
                feasible += [individual.F] * bool(individual.feas)
            else:
                self.n_failed += not ((excess > 0) & (excess < np.inf)).any()
        self.n_done += len(individuals)
        F = np.vstack([self.front, *feasible])
        self.front = F[non_dominated(F)]

    def _line(self) -> str:
        line = f"{self.n_done}/{self.total} evaluations, {self.n_failed} failed, {len(self.front)} on the front"
        if self.n_earlier < self.n_done < self.total:
            each = (time.monotonic() - self.began) / (self.n_done - self.n_earlier)
            line += f", about {duration(each * (self.total - self.n_done))} left"
        return line
