"""A progress bar on a terminal, and plain lines elsewhere. A closed stream never ends a campaign."""

import sys
import time
from contextlib import suppress

import numpy as np
from tqdm import tqdm

from ..._base.geometry.dominance import non_dominated
from ..._base.words import CLOSED_STREAM, duration, say
from ..._optimiser.interface import Batch

_LINES = 20  # Without a terminal, a campaign prints about this many lines of progress.
_LONGEST_SILENCE = 600  # After this many seconds without a line, the next result prints one.


class ProgressBar:
    """Shows the number of evaluations, failures and points on the front, and the time that is left.

    A resumed campaign starts from `n_done` evaluations, and from the front and the failures of the `earlier` results.
    """

    def __init__(self, total: int, n_done: int, earlier: Batch | None, *, is_shown: bool) -> None:
        self.total, self.is_shown = total, is_shown
        self.n_done = self.n_earlier = n_done
        self.n_failed = 0
        self.front: list[np.ndarray] = []
        if earlier is not None:
            self._count(earlier)
        self.began = self.printed_at = time.monotonic()
        self.bar = None
        with suppress(*CLOSED_STREAM):
            if is_shown and sys.stderr.isatty():
                self.bar = tqdm(total=total, initial=n_done, bar_format="{bar:20} {desc}", desc=self._line())
        if self.bar is None:
            self.say(self._line())

    def add(self, result: Batch) -> None:
        self._count(result)
        self.n_done += 1
        is_due = self.n_done % max(self.total // _LINES, 1) == 0 or self.n_done == self.total
        if self.bar is not None:
            with suppress(*CLOSED_STREAM):
                self.bar.set_description_str(self._line(), refresh=False)
                self.bar.update()
        elif is_due or time.monotonic() > self.printed_at + _LONGEST_SILENCE:
            self.say(self._line())

    def say(self, text: str) -> None:
        if self.is_shown:
            say(text if self.bar is None else f"\n{text}")
            self.printed_at = time.monotonic()

    def close(self) -> None:
        with suppress(*CLOSED_STREAM):
            if self.bar is not None:
                self.bar.close()

    def _count(self, results: Batch) -> None:
        self.n_failed += int(results.failed.sum())
        F = np.vstack([*self.front, results.F[results.feasible]])
        self.front = list(F[non_dominated(F)])

    def _line(self) -> str:
        line = f"{self.n_done}/{self.total} evaluations, {self.n_failed} failed, {len(self.front)} on the front"
        if self.n_earlier < self.n_done < self.total:
            each = (time.monotonic() - self.began) / (self.n_done - self.n_earlier)
            line += f", about {duration(each * (self.total - self.n_done))} left"
        return line
