"""Writing files safely."""

import pytest

from pymoo_dualpso._base.files import write_atomically, write_csv


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    write_atomically(path := tmp_path / "front.csv", "old")
    with pytest.raises(UnicodeEncodeError):
        write_atomically(path, "new \ud800")
    assert path.read_text() == "old"


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=a", "b"], [[" -x", -1.5]])
    assert (tmp_path / "a.csv").read_text().splitlines() == ["'=a,b", "' -x,-1.5"]


def test_the_text_is_on_the_disk_before_it_takes_the_name(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr("os.fsync", lambda _: seen.append({p.suffix: p.read_text() for p in tmp_path.iterdir()}))
    write_atomically(tmp_path / "a.csv", "new")
    assert seen == [{".tmp": "new"}, {".csv": "new"}]
