"""One row of a journal: an evaluation, or an attempt at one."""

from dataclasses import dataclass, field
from typing import Any

from ..._optimiser.search.origins import NO_ORIGIN
from .description import Cell
from .values import Value

# The statuses of evaluations.
OK, ERROR, DIED, TIMEOUT = "ok", "error", "died", "timeout"

# The statuses of attempts. An attempt is not a result, and does not count against `n_eval`.
STARTED = "started"
SUGGESTED = "suggested"
WITHDRAWN = "withdrawn"
VOID = "void"  # The user has declared the result invalid.
OUTAGE = "outage"  # The run failed while the simulator was down.
CHECK = "check"  # A design that had worked was run again, to see whether the simulator is down.
RETRIED = "retried"  # The run failed, and a later evaluation of the same design has taken its place.
LOST = "lost"  # The run failed or was cut off, and its design may not be the cause.

RUN, SUGGEST, RECORD = "run", "suggest", "record"  # The sources of entries, one for each function that writes them.

FAILED = "failed"  # A named problem's entry holds this in place of each output that was recorded as failed.
RECORDED_AS_FAILED = "It was recorded as failed"
SETTINGS = "dualpso_settings"  # Among a pending design's outputs: the variables as a blank row of its sheet has them.
DECIMAL_COMMA = "dualpso_decimal_comma"  # Among the outputs, it says that a text such as "1,250" has a decimal comma.


@dataclass(frozen=True)
class Entry:
    """An evaluation, or an attempt at one.

    Attributes
    ----------
    values
        X and, once there is a result, F, G and H, with None for NaN.
    asked
        A digest of the X that was sent to the simulator or the laboratory.
    origin
        Which particle and move, or which kind of pick, has made the design.
    measured
        The outputs by name, as the simulator or the table gave them. An amend never changes them.
    derived
        What a `NamedProblem`'s question adds: the formulas' values, and numbers read from outputs that are text.
    earlier
        The values that `record` has replaced, oldest first. Each item is a dict with the time under "replaced", and
        with the old "variables", "outputs", "status" and "error" where these have changed. An item that stems from
        ``replace=True`` also has "corrected".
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
        """Whether the entry counts against `n_eval`. A recorded row counts only if it answers a suggestion."""
        return self.is_evaluation and self.source != RECORD


Change = Entry | dict[str, Any]  # A new state of one entry, or new values of some of the journal's settings.
