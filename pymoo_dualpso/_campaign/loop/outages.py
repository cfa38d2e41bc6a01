"""Telling a simulator that is down from designs that fail.

A failure is held, which means that it is not yet blamed on its design, until an evaluation that began after the failure
has succeeded. After a streak of failures, we run a check: a design that has worked, the witness, is evaluated again. If
the check fails too, there is an outage, and the held failures were not their designs' fault.
"""

import math
import time
from bisect import bisect
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

from pymoo.core.individual import Individual

from ..._base.evaluation import DIED, ERROR, Evaluation
from ..._optimiser.interface import Batch

_LEAST_STREAK = 3  # The fewest failures in a row that lead to a check.
_UNLIKELY = 0.02  # A streak leads to a check once its probability, at the failure rate so far, is this low.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 300  # Seconds between two checks in an outage.
# We blame the user's script if, before any success, this many errors occur and all of them look like typos.
_TYPOS = 8
# We blame the user's script if, before any success, this many errors of any kind occur. A sound simulator that fails
# on 80% of all designs begins that badly less than once in a million campaigns.
_HOPELESS = 64


@dataclass(frozen=True)
class Failure:
    """A failed evaluation whose cause may be an outage.

    `last_number` is the number of the latest evaluation that had begun when this one ended. `is_told` is True if the
    failure has already been passed on to the algorithm.
    """

    individual: Individual
    entry: Evaluation
    verdict: Batch
    last_number: int
    is_typo: bool
    is_told: bool = False


class OutageWatch:
    """Holds failures until their cause is known, and decides when to run a check.

    `witness` is the latest design that has worked. `down_since` is the time at which the current outage was found, or
    None if there is no outage.
    """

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
        """Whether there is an outage now, or the evaluation with this number began before the last outage ended."""
        return self.down_since is not None or number < self.up_since_number

    def is_to_blame(self, individual: Individual) -> bool:
        """Whether two outages have begun with this design, which may therefore be what brings the simulator down."""
        return self.first_to_fail[individual] >= 2

    def succeeded(self, individual: Individual, number: int) -> list[Failure]:
        """Note a success, and return the held failures that can now be blamed on their designs."""
        self.witness = individual
        self.successes.append(number)
        self.n_results += 1
        return self.release(number)

    def release(self, number: float = math.inf) -> list[Failure]:
        """Stop holding the failures that had ended before the evaluation with this number began, and return them."""
        released = [failure for failure in self.held if failure.last_number < number]
        self.held = self.held[len(released) :]
        self.n_failed += len(released)
        self.n_results += len(released)
        return released

    def needs_a_check(self, running: Iterable[int], *, is_at_the_end: bool) -> bool:
        """Whether only a check may start now, because there is an outage or too many evaluations in a row have failed.

        `running` holds the numbers of the evaluations under way, each of which breaks a streak as a success does.
        `is_at_the_end` says that no other point is left to start, and then `_LEAST_STREAK` failures are enough.
        """
        if self.down_since is not None:
            return True
        if self.witness is None or len(self.held) < _LEAST_STREAK:
            return False
        others = sorted([*running, *self.successes])
        streak = max(Counter(bisect(others, failure.entry.number) for failure in self.held).values())
        rate = (self.n_failed + 1) / (self.n_results + 3)
        return streak >= (_LEAST_STREAK if is_at_the_end else max(_LEAST_STREAK, math.log(_UNLIKELY) / math.log(rate)))

    def check_passed(self, number: int) -> list[Failure]:
        """End the outage if there is one, and return the held failures that can now be blamed on their designs."""
        if self.down_since is not None:
            self.down_since, self.up_since_number = None, number
        return self.release(number)

    def check_failed(self, cause: str) -> list[Failure]:
        """Begin or continue an outage, and schedule the next check. Return the held failures, which are excused."""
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
        """Whether no design has worked yet, and failures are held that are all exceptions or dead workers."""
        is_fresh = self.witness is None and bool(self.held)
        return is_fresh and all(failure.entry.status in (ERROR, DIED) for failure in self.held)

    @property
    def suspects_the_script(self) -> bool:
        """Whether so many evaluations have raised or died, before any success, that the user's code seems broken."""
        return self.has_only_raised and len(self.held) >= (_TYPOS if all(f.is_typo for f in self.held) else _HOPELESS)
