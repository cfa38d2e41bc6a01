"""One row of a journal: an evaluation, or an attempt at one."""

from dataclasses import dataclass, field
from typing import Any

from .._search.origins import NO_ORIGIN
from .description import Cell
from .values import Value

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

    Attributes
    ----------
    values
        X and, once there is a result, F, G and H, with None for NaN.
    asked
        A digest of the X that was sent to the simulator or the laboratory.
    measured
        The outputs by name, as the simulator or the table gave them. A changed question never writes to these.
    derived
        What a `NamedProblem`'s question adds: the formulas' values, and numbers read from outputs that are text.
    earlier
        The outputs that `record` has replaced, oldest first, each time as ``{"replaced": time, "outputs": {...}}``.
    number, id
        The journal gives an entry its number when it starts, and its id when its result arrives.
    """

    status: str
    values: list[Cell]
    source: str = RUN
    error: str | None = None
    started: float = 0.0
    finished: float = 0.0
    asked: str = ""
    origin: int = NO_ORIGIN
    measured: dict[str, Value] = field(default_factory=dict)
    derived: dict[str, Value] = field(default_factory=dict)
    earlier: list[dict[str, Any]] = field(default_factory=list)
    number: int = 0
    id: int = 0

    @property
    def outputs(self) -> dict[str, Value]:
        """The outputs by name under the journal's current question."""
        return self.measured | self.derived

    @property
    def is_evaluation(self) -> bool:
        return self.status in (OK, ERROR, DIED, TIMEOUT)

    @property
    def is_charged(self) -> bool:
        """Whether it counts against `n_eval`."""
        return self.is_evaluation and self.source != RECORD


Change = Entry | dict[str, Any]  # A new state of one entry, or new values of some of the journal's settings.
