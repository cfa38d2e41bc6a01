"""The one record of an evaluation, which the journal, the laboratory, the reports and the plots all use."""

from dataclasses import dataclass, field, replace
from typing import Any

from .values import Value

Cell = float | int | str  # A variable's value: a number, or the label of an option.

# The statuses of results.
OK, ERROR, DIED, TIMEOUT = RESULTS = "ok", "error", "died", "timeout"

# The statuses of attempts. An attempt is not a result, and does not count against `n_eval`.
STARTED = "started"
SUGGESTED = "suggested"
WITHDRAWN = "withdrawn"
VOID = "void"  # The user has declared the result invalid.
OUTAGE = "outage"  # The run failed while the simulator was down.
CHECK = "check"  # A design that had worked was run again, to see whether the simulator is down.
RETRIED = "retried"  # The run failed, and a later evaluation of the same design has taken its place.
LOST = "lost"  # The run failed or was cut off, and its design may not be the cause.

RUN, SUGGEST, RECORD = "run", "suggest", "record"  # The sources of evaluations, one for each function that makes them.

FAILED = "failed"  # A named problem's evaluation holds this in place of each output that was recorded as failed.
RECORDED_AS_FAILED = "It was recorded as failed"
NOT_MEASURED = "not measured: "  # A report puts this before the outputs that were never measured for a design.


@dataclass(frozen=True)
class Notes:
    """Our own bookkeeping on an evaluation. It shares no name with the user's variables and outputs.

    Attributes
    ----------
    asked
        A digest of the design that was sent to the simulator or the laboratory.
    origin
        Which particle and move, or which kind of pick, has made the design.
    id
        The place of the result in the order of arrival, or 0 if there is no result yet.
    derived
        What a `NamedProblem`'s question adds: the formulas' values, and numbers read from outputs that are text.
    earlier
        The values that `record` has replaced, oldest first, as docs/formats.md describes them.
    has_decimal_comma
        Whether an output such as the text "1,250" has a decimal comma.
    settings
        For a pending design, its variables as a blank row of its sheet has given them.
    """

    source: str = RUN
    started: float = 0.0
    finished: float = 0.0
    asked: str = ""
    origin: int = -1
    id: int = 0
    derived: dict[str, Value] = field(default_factory=dict)
    earlier: list[dict[str, Any]] = field(default_factory=list)
    has_decimal_comma: bool = False
    settings: dict[str, Cell] = field(default_factory=dict)


@dataclass(frozen=True)
class Evaluation:
    """One evaluation of a design, or an attempt at one. Its `number` is 0 until a journal or a run gives it one.

    `outputs` are by name, as the simulator or the table gave them, and an amend never changes them. Once there is a
    result, `values` holds F, G and H, with None for NaN.
    """

    status: str
    variables: dict[str, Cell]
    values: list[float | None] = field(default_factory=list)
    outputs: dict[str, Value] = field(default_factory=dict)
    error: str | None = None
    number: int = 0
    notes: Notes = field(default_factory=Notes)

    def noting(self, **notes: Any) -> "Evaluation":
        """Return the evaluation with some of its notes replaced."""
        return replace(self, notes=replace(self.notes, **notes))

    @property
    def current_outputs(self) -> dict[str, Value]:
        """The outputs under the problem's current question, in which a formula overrules a measurement."""
        return self.outputs | self.notes.derived

    @property
    def is_result(self) -> bool:
        return self.status in RESULTS

    @property
    def is_charged(self) -> bool:
        """Whether the evaluation counts against `n_eval`. A recorded row counts only if it answers a suggestion."""
        return self.is_result and self.notes.source != RECORD
