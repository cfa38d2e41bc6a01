"""Cells that are no plain numbers, and the messages about them."""

import pandas as pd
import pytest
from campaigns import line, stored, table

from pymoo_dualpso import record

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def recorded(text, journal, problem=None, **options):
    (path := journal.with_name("a.csv")).write_text(text, encoding="utf-8")
    return record(problem or line(), path, journal=journal, **options)


@pytest.mark.parametrize(("n_rows", "n_named"), [(2, 4), (15, 20)])
def test_one_refusal_lists_every_bad_cell_up_to_twenty(n_rows, n_named, journal):
    with pytest.raises(ValueError, match=f"has {2 * n_rows} cells that cannot be read") as refusal:
        recorded("t,y,z\n0,1,1\n" + "1 m,1,2 kg\n" * n_rows, journal)
    assert str(refusal.value).count("is not a number") == n_named
    assert "line 4, column 't'" in str(refusal.value)
    assert "line 4, column 'z'" in str(refusal.value)


@pytest.mark.parametrize("cell", ["<0.5", "< 0.5", ">99.9", "n.d.", "ND", "<LOD"])
def test_a_reading_beyond_a_limit_is_told_what_to_write(cell, journal):
    with pytest.raises(ValueError, match=r"Write the number that should stand for it.*leave the cell blank") as refusal:
        recorded(f"t,y,z\n0.5,{cell},1\n", journal)
    assert "decimal" not in str(refusal.value)


def test_a_percentage_needs_a_column_of_percentages(journal):
    with pytest.raises(ValueError, match=r"'55%' may mean 55 or 0\.55"):
        recorded("t,y,z\n0.5,55%,1\n", journal)
    recorded("t;y (%);loss %\n1;55%;3%\n0;41,5 %;4,5%\n", journal, line(minimize="y (%)"))
    assert [(row["y (%)"], row["loss %"]) for row in stored(journal)] == [(55, 3), (41.5, 4.5)]


def test_an_infinite_reading_is_named(journal):
    with pytest.warns(UserWarning, match="evaluation 2 has z = inf"):
        assert recorded("t,y,z\n0.5,1,1\n0.6,1,inf\n", journal) == 2


def test_a_row_outside_the_bounds_is_named_with_its_variable(journal):
    said = r"2 rows \(evaluation 2 has t = 1.5, which is above 1; evaluation 3 has t = -2, which is below 0\)"
    with pytest.warns(UserWarning, match=said) as caught:
        recorded("t,y,z\n0.5,1,1\n1.5,2,2\n-2,3,3\n", journal)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t;y;z;cost\n0;1;1;950,5\n1;1;1;1.200\n0;1;1;1.350,25\n", {}),
        ("t;y;z;cost\n0.1;1;1;950,5\n1;1;1;1.200\n0;1;1;1.350,25\n", {}),
        ('t,y,z,cost\n0,1,1,950.5\n1,1,1,"1,200"\n0,1,1,"1,350.25"\n', {}),
        ("t;y;z;cost\n0;1;1;950,500\n1;1;1;1.200\n0;1;1;1350,250\n", {"decimal": ","}),
    ],
)
@pytest.mark.parametrize("as_a_frame", [False, True])
def test_a_further_column_settles_its_own_decimal_mark(text, options, as_a_frame, journal):
    (source := journal.with_name("a.csv")).write_text(text)
    source = pd.read_csv(source, sep=text[1], dtype={"cost": str}) if as_a_frame else source
    assert [record(line(), source, journal=journal, **options) for _ in range(2)] == [3, 0]
    record(line(minimize=["cost"]), [], journal=journal, amend=True)
    assert table(journal).f1.tolist() == [950.5, 1200, 1350.25]


def test_a_further_column_that_nothing_settles_is_left_to_the_user(journal):
    with pytest.raises(ValueError, match=r"column 'cost': '1.200' may be 1.2 or 1200. Pass decimal="):
        recorded("t;y;z;cost\n0;1;1;950\n1;1;1;1.200\n", journal)
