"""One row of a journal: an evaluation, or an attempt at one."""

from dataclasses import dataclass, field
from typing import Any

from .._moves.proposer import NO_TICKET
from .description import Cell

# The statuses of evaluations.
OK, ERROR, DIED, TIMEOUT = "ok", "error", "died", "timeout"

# The statuses of attempts, which are no results and cost nothing.
STARTED = "started"
SUGGESTED = "suggested"
WITHDRAWN = "withdrawn"
OUTAGE = "outage"  # It failed while the simulator was down.
CHECK = "check"  # A design that had worked was run again, to see whether the simulator is down.
RETRIED = "retried"  # It failed, and a later evaluation of the same design has taken its place.
LOST = "lost"  # It was ended by something that may have nothing to do with its design.

RUN, SUGGEST, RECORD = "run", "suggest", "record"  # Where an entry comes from.


@dataclass(frozen=True)
class Entry:
    """An evaluation, or an attempt at one.

    `values` are X and, in an evaluation, F, G and H, with None for NaN. `extra` holds the other outputs. `asked` is a
    digest of the X that was sent. The journal gives it its `number` at its start, and its `id` when its result arrives.
    """

    status: str
    values: list[Cell]
    source: str = RUN
    error: str | None = None
    started: float = 0.0
    finished: float = 0.0
    asked: str = ""
    ticket: int = NO_TICKET
    extra: dict[str, Any] = field(default_factory=dict)
    number: int = 0
    id: int = 0

    @property
    def is_evaluation(self) -> bool:
        return self.status in (OK, ERROR, DIED, TIMEOUT)

    @property
    def is_charged(self) -> bool:
        """Whether it counts against `n_eval`."""
        return self.is_evaluation and self.source != RECORD
