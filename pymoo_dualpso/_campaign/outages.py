"""Telling a simulator that is down from designs that fail.

A failure is held back until an evaluation that began after it has succeeded. After a streak, a design that has worked
is run again. If that fails too there is an outage, and the failures were not their designs' fault.
"""

import math
import time
from bisect import bisect
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

from pymoo.core.individual import Individual

from .._journal.entries import DIED, ERROR, Entry
from .._swarms.batch import Batch

_LEAST_STREAK = 3
_UNLIKELY = 0.02  # A streak is checked once it is this unlikely, at the rate of failures so far.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 300  # Seconds between two checks in an outage.
_TYPOS = 8  # So many errors of a typo's kind, before any result, mean a fault in the script; ...
_HOPELESS = (
    64  # ... or so many of any kind. A sound simulator that fails on 80% of the box does that once in a million.
)


@dataclass(frozen=True)
class Failure:
    """A failed evaluation whose cause may be an outage.

    `last_number` is that of the latest evaluation to have begun when this one ended. It `is_told` if the algorithm has
    been told of it already.
    """

    individual: Individual
    entry: Entry
    verdict: Batch
    last_number: int
    is_typo: bool
    is_told: bool = False


class OutageWatch:
    """`witness` is the latest design that has worked. `down_since` is None unless there is an outage."""

    def __init__(self, witness: Individual | None, n_results: int, n_failed: int, patience: float) -> None:
        self.witness, self.n_results, self.n_failed, self.patience = witness, n_results, n_failed, patience
        self.held: list[Failure] = []
        self.successes: deque[int] = deque(maxlen=1000)
        self.down_since: float | None = None
        self.cause = ""
        self.up_since_number = 0
        self.next_check = 0.0
        self.first_to_fail: Counter[Individual] = Counter()

    def is_in_an_outage(self, number: int) -> bool:
        """Whether the evaluation with this number has run during one."""
        return self.down_since is not None or number < self.up_since_number

    def is_to_blame(self, individual: Individual) -> bool:
        """Whether two outages have begun with this design. It may be what brings the simulator down."""
        return self.first_to_fail[individual] >= 2

    def succeeded(self, individual: Individual, number: int) -> list[Failure]:
        """Note a success, and release the failures that it shows to be their designs'."""
        self.witness = individual
        self.successes.append(number)
        self.n_results += 1
        return self.release(number)

    def release(self, number: float = math.inf) -> list[Failure]:
        """The failures that had ended before the evaluation with this number began."""
        released = [failure for failure in self.held if failure.last_number < number]
        self.held = self.held[len(released) :]
        self.n_failed += len(released)
        self.n_results += len(released)
        return released

    def needs_a_check(self, running: Iterable[int], *, is_at_the_end: bool) -> bool:
        """Whether so many evaluations in a row have failed that no more should start before a check."""
        if self.down_since is not None:
            return True
        if self.witness is None or len(self.held) < _LEAST_STREAK:
            return False
        others = sorted([*running, *self.successes])
        streak = max(Counter(bisect(others, failure.entry.number) for failure in self.held).values())
        rate = (self.n_failed + 1) / (self.n_results + 3)
        return streak >= (_LEAST_STREAK if is_at_the_end else max(_LEAST_STREAK, math.log(_UNLIKELY) / math.log(rate)))

    def check_passed(self, number: int) -> list[Failure]:
        if self.down_since is not None:
            self.down_since, self.up_since_number = None, number
        return self.release(number)

    def check_failed(self, cause: str) -> list[Failure]:
        """Begin the outage or go on with it. Return the failures that it excuses."""
        now = time.monotonic()
        if self.down_since is None:
            self.down_since = now
            self.first_to_fail.update(failure.individual for failure in self.held[:1])
        pause = min(max(now - self.down_since, _FIRST_PAUSE), _LONGEST_PAUSE)
        self.next_check = min(now + pause, self.down_since + self.patience)
        self.cause = cause
        excused, self.held = self.held, []
        return excused

    @property
    def has_given_up(self) -> bool:
        return self.down_since is not None and time.monotonic() >= self.down_since + self.patience

    @property
    def has_only_raised(self) -> bool:
        """Whether nothing has ever worked, and there is nothing but exceptions and deaths."""
        is_fresh = self.witness is None and bool(self.held)
        return is_fresh and all(failure.entry.status in (ERROR, DIED) for failure in self.held)

    @property
    def suspects_the_script(self) -> bool:
        return self.has_only_raised and len(self.held) >= (_TYPOS if all(f.is_typo for f in self.held) else _HOPELESS)
