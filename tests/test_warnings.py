"""The tests themselves turn our code's use of anything deprecated into a failure."""

import sqlite3
import warnings

import pytest

from pymoo_dualpso._campaign.journal import journal as journals


@pytest.mark.parametrize("category", [DeprecationWarning, PendingDeprecationWarning])
def test_a_deprecated_call_in_our_code_is_an_error(category, journal, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", lambda *args, **kwargs: warnings.warn("outdated", category, stacklevel=2))
    with pytest.raises(category, match="outdated"), journals.writing(journal):
        pass
