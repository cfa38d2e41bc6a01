"""What `record` tells the user about single rows, and the advice that goes with each kind of remark."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..tables.rows import MOST_NAMED

OUTDATED = "If the earlier value is right after all, record it in a dict of its own, with replace=True."
FEWER_DIGITS = "To store a shorter value, record it in a dict of its own, with replace=True."
OTHER_CELLS = "To change them, pass replace=True. For a new measurement, remove the number."
EDITED = "To change them, pass replace=True. If the row is a new measurement, record it by itself."
OTHER_SAMPLE = "If it is a new sample, put the old values back with replace=True, and record the row without."
CORRECTS_NOTHING = "Such a row is recorded as usual. To correct a variable, give the evaluation's number."
IS_VOID = "That result is void. To bring it back, pass its number and replace=True."
MAY_BE_A_REPEAT = "If it is a new measurement, record it in one table together with the earlier row."
MAY_BE_STORED = 'If it is the same experiment, discard the new evaluation: record "void" for it, with replace=True.'
MAY_BE_AN_ANSWER = "If it was made in place of that suggestion, withdraw the suggestion."
MAY_BE_AN_EXPERIMENT = "If it is an experiment, record it by itself."


@dataclass(frozen=True)
class Remark:
    """A sentence about one row. The `advice` is given once for all the rows that share it."""

    text: str
    advice: str = ""


def warnings_from(remarks: Iterable[Remark]) -> Iterator[str]:
    """Yield one warning for each kind of remark."""
    by_advice = defaultdict(list)
    for remark in remarks:
        by_advice[remark.advice].append(remark.text)
    for advice, texts in by_advice.items():
        rest = [f"The same holds for {len(texts) - MOST_NAMED} more."] if len(texts) > MOST_NAMED else []
        yield "\n".join([*texts[:MOST_NAMED], *rest, advice]).rstrip()
