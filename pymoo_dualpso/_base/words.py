"""Small helpers for wording and printing messages, and for comparing names."""

import difflib
import math
import re
import sys
import traceback
import unicodedata
import warnings
from collections.abc import Container, Iterable
from contextlib import suppress

CLOSED_STREAM = OSError, ValueError, AttributeError  # Raised when standard error is a broken pipe, closed, or None.
# In a table of estimates, the titles of the columns beside an output add these endings to the output's name.
UNCERTAINTY, MEASURED = " (uncertainty)", " (measured)"


def say(text: str) -> None:
    """Print a line on standard error. A closed stream is ignored, so that a message can never end a run."""
    with suppress(*CLOSED_STREAM):
        sys.stderr.write(f"{printable(text)}\n")
        sys.stderr.flush()


def warn(message: str) -> None:
    """Give a warning that points at the user's call, however deep in the package it arises."""
    package, frames = __name__.partition(".")[0], traceback.walk_stack(sys._getframe())
    is_ours = [frame.f_globals.get("__name__", "").partition(".")[0] == package for frame, _ in frames]
    warnings.warn(message, stacklevel=[*is_ours, False].index(False) + 1)


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def closest(word: object, known: Iterable[object], cutoff: float = 0.6) -> object | None:
    """Return the `known` word that is most like `word`, or None if none is close."""
    by_text = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), list(by_text), n=1, cutoff=cutoff)
    return by_text[close[0]] if close else None


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return "; did you mean ...?" with the `known` word that is most like `word`, or "" if none is close."""
    found = closest(word, known)
    return "" if found is None else f"; did you mean {found!r}?"


def listed(names: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    texts = list(map(str, names))
    return separator.join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def printable(text: str) -> str:
    """Return the text without a terminal's escape codes and other control characters. Line breaks are kept."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", text))


def last_line(text: str) -> str:
    """Return the last line of a text. In a traceback, that line usually names the exception."""
    return (printable(text).strip().splitlines() or [""])[-1]


def folded(name: object) -> str:
    """Normalise a name for comparison.

    Case is ignored, and any run of spaces and underscores counts as one space. A leading apostrophe, which keeps a
    spreadsheet from running a text as a formula, is removed.
    """
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", str(name)).casefold()).strip().lstrip("'")


def unused(name: str, taken: Container[str]) -> str:
    """Return the name with as many underscores added as it takes to differ from the `taken` names.

    This is the rule by which our names yield to the user's, wherever both share a dict or a table.
    """
    return unused(f"{name}_", taken) if name in taken else name


def written(number: float, digits: int = 6) -> str:
    """Write a number as all reports do: rounded to some digits, with an exponent below 0.0001 and from a million on."""
    return f"{float(f'{number:.{digits}g}') + 0.0:.{max(digits, 6)}g}"


def digits_for(number: float, difference: float) -> int:
    """Return how many digits of a number reach down to the second digit of a `difference` or an uncertainty."""
    if not (0 < difference < math.inf and 0 < abs(number) < math.inf):
        return 2
    return min(max(math.floor(math.log10(abs(number))) - math.floor(math.log10(difference)) + 2, 1), 12)
