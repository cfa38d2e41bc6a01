"""Writing files safely."""

import pytest

from pymoo_dualpso._reports.files import write_atomically, write_csv


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    write_atomically(path := tmp_path / "front.csv", "old")
    with pytest.raises(UnicodeEncodeError):
        write_atomically(path, "new \ud800")
    assert path.read_text() == "old"


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=a", "b"], [[" -x", -1.5]])
    assert (tmp_path / "a.csv").read_text().splitlines() == ["'=a,b", "' -x,-1.5"]
