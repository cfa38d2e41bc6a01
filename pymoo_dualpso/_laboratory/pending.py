"""Matching designs to the suggestions that have no result yet."""

from typing import Any

import numpy as np

from .._journal.entries import SUGGESTED, Entry
from .._journal.journal import Journal
from .._journal.translator import Translator
from .._run.ledger import match_points


def pending_suggestions(points: list[Any], journal: Journal, translator: Translator) -> dict[int, Entry]:
    """Match points to the journal's pending suggestions, and return a dict from a point's index to its suggestion.

    A point matches a suggestion that it equals, or that it could be a rounding of.
    """
    pending = journal.having(SUGGESTED)
    if not (pending and points):
        return {}
    places = match_points(np.array(points), np.array([translator.point(entry) for entry in pending]), translator.space)
    return {row: pending[place] for row, place in places.items()}
