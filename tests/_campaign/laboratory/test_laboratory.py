"""`record` and `suggest`, and tables as people save them."""

import codecs

import numpy as np
import pandas as pd
import pytest
from campaigns import in_a_thread, line, table
from helpers import Disc, volumes
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from vessels import FORMULAS, simulate_tank, tank

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest
from pymoo_dualpso._campaign.laboratory import matching

pytestmark = pytest.mark.filterwarnings("ignore:No feasible point")
CLEAN = "radius,height,wall,shell,volume,stress\n1.5,4.25,0.02,steel,30.04,154.7\n0.5,2,0.005,résine,1.571,1500.5\n"
ROWS = [
    {"radius": 1.5, "height": 4.25, "wall": 0.02, "shell": "steel", "volume": 30.04, "stress": 154.7},
    {"radius": 0.5, "height": 2, "wall": 0.005, "shell": "résine", "volume": 1.571, "stress": 1500.5},
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def french():
    return tank(None, variables={"shell": Choice(options=["steel", "résine"])})


def recorded(source, journal, **options):
    if isinstance(source, str | bytes):
        (path := journal.with_name("old.csv")).write_bytes(source.encode() if isinstance(source, str) else source)
        source = path
    return record(french(), source, journal=journal, **options)


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(CLEAN, id="clean"),
        pytest.param(ROWS, id="dicts"),
        pytest.param(pd.DataFrame(ROWS), id="DataFrame"),
        pytest.param(pd.DataFrame(ROWS).set_index("shell"), id="indexed DataFrame"),
        pytest.param(codecs.BOM_UTF8 + CLEAN.replace("\n", "\r\n").encode(), id="Excel"),
        pytest.param(CLEAN.replace(",", "\t").encode("utf-16"), id="UTF-16 with tabs"),
        pytest.param(CLEAN.encode("utf-16-be"), id="UTF-16 without a mark"),
        pytest.param(EUROPEAN.encode("cp1252"), id="cp1252 with decimal commas"),
        pytest.param("sep=;\n" + EUROPEAN.replace("1500", "1.500"), id="grouped digits"),
        pytest.param(CLEAN.replace("1500.5", '"1,500.5"'), id="quoted"),
        pytest.param(CLEAN.upper().replace(",", " , "), id="case and spaces"),
        pytest.param("Runs of May,,\n\n" + CLEAN.replace("\n", "\r,,,,,\r\r"), id="title and blank rows"),
        pytest.param(CLEAN.replace("stress\n", "stress\nm,[m],(mm),-,10^-3 m3,[10 1/m2]\n"), id="a row of units"),
    ],
)
def test_a_table_in_any_form_gives_the_same_rows_and_only_once(source, journal):
    assert (recorded(source, journal), recorded(CLEAN, journal)) == (2, 0)
    rows = table(journal)[["x1", "x2", "x3", "x4", "f2", "g1"]].to_numpy().tolist()
    assert rows == [[1.5, 4.25, 0.02, "steel", -30.04, 154.7 - 400], [0.5, 2, 0.005, "résine", -1.571, 1100.5]]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (CLEAN.replace("1.571", "1.5 l"), r"old\.csv, line 3, column 'volume': '1\.5 l' is not a number"),
        ("Title\n\n" + CLEAN.replace("steel", "stel"), "line 4, column 'shell'.*did you mean 'steel'"),
        (CLEAN.replace("1.5,4.25,0.02,steel,30.04,154.7", "1 m,4 m,2 cm,,30 l,9 Pa"), "line 2, column 'radius'"),
        (CLEAN.replace("0.005", "0.004"), "line 3, column 'wall'.*not an option"),
        (CLEAN.replace("0.5,2", "0.5,"), "line 3, column 'height': it is blank"),
        (CLEAN.replace("0.5,2", "0.5,0"), "'0' is not above 0"),
        (CLEAN.replace("154.7", "154,7"), "line 2 has 7 cells"),
        (CLEAN.replace("radius", "raduis"), "no column 'radius'. If the column 'raduis' holds it"),
        (CLEAN.replace("stress", "stress (MPa)"), r"no column 'stress'. If the column 'stress \(MPa\)'"),
        (CLEAN.replace("volume", "stress"), "no single column for 'stress'"),
        ("radius;height;wall;shell;volume\n1;2;0.02;steel;1,500\n", "line 2, column 'volume'"),
        (EUROPEAN.replace("154,7", "154.7"), "line 2, column 'stress'.*decimal mark ','"),
        (CLEAN.replace("steel", '"steel'), "never closed"),
        (CLEAN.encode("mac_roman"), "pass encoding="),
        (b"PK\3\4", "workbook"),
        ("", "no column 'radius'"),
        ([ROWS[0], ROWS[1] | {"radius": np.inf}], "row 1, column 'radius': inf is not finite"),
        ([1, 2], "must be the path"),
    ],
)
def test_a_bad_row_is_refused_by_its_place_and_nothing_is_stored(source, message, journal):
    with pytest.raises((TypeError, ValueError), match=message):
        recorded(source, journal)
    assert not journal.exists()


def test_what_is_ambiguous_is_left_to_the_user(journal):
    problem = tank(None, variables={"wall": Integer(bounds=(1, 9)), "coated": Binary()})
    (path := journal.with_name("a.csv")).write_text("radius;height;wall;shell;coated;volume\n1;2;3;steel;TRUE;1,500\n")
    with pytest.raises(ValueError, match=r"may be 1500 or 1\.5\. Pass decimal="):
        record(problem, path, journal=journal)
    record(problem, path, journal=journal, decimal=",")
    assert table(journal)[["x5", "f2"]].to_numpy().tolist() == [[1, -1.5]]
    assert recorded(CLEAN.encode("mac_roman"), journal.with_name("b"), encoding="mac_roman") == 2


def test_the_limit_on_size(journal, monkeypatch):
    monkeypatch.setattr("pymoo_dualpso._campaign.tables.table.MOST_ROWS", 1)
    with pytest.raises(ValueError, match="2 rows, and the limit is 1"):
        recorded(CLEAN, journal)


def test_recorded_rows_are_on_the_front_and_cost_nothing_and_may_lack_outputs(journal):
    best = {"radius": 1.0, "height": 2.0, "wall": 0.002, "shell": "resin", "volume": 1e3, "stress": 1, "Who": "A"}
    lacking = best | {"radius": 0.9, "stress": None}
    with pytest.warns(UserWarning, match="Outside the bounds: 1 row"):
        record(tank(), [best, lacking, best | {"radius": 0.1, "height": 0.5}], journal=journal)
    res = in_a_thread(problem := tank(), journal, 10, DualityMOPSO.expensive())
    assert (len(problem.calls), explain(res).n_eval, explain(res).n_failed) == (10, 13, 0)
    assert [member.X["radius"] for member in res.opt if member.get("Who") == "A"] == [1]
    assert record(tank(), [lacking | {"stress": 2}], journal=journal) == 0
    assert in_a_thread(tank(), journal, 10).opt.get("stress").min() == 2


def test_a_plain_problem_goes_by_the_names_of_its_report(journal):
    record(Disc(), [{"x1": 0.5, "x2": 0.6, "x3": 0, "f1": -1, "f2": -1, "g1": 0}], journal=journal)
    assert in_a_thread(Disc(), journal, 5).F.tolist() == [[-1, -1]]
    assert set(suggest(Disc(), DualityMOPSO(), journal=journal)[0]) == {"x1", "x2", "x3"}


def made(design):
    return design | simulate_tank(design) | {name: round(design[name], 2) for name in ("radius", "height")}


@pytest.mark.parametrize(
    ("make", "runs"), [(DualityMOPSO.expensive, 1), (lambda: DualityMOPSO(8), 7)], ids=["expensive", "default"]
)
@pytest.mark.slow
def test_a_laboratory(make, runs, tmp_path):
    """So few evaluations of the default vary widely, so it is judged by the median of several runs."""
    assert np.median([a_laboratory(make, tmp_path / f"{seed}.sqlite", seed) for seed in range(1, runs + 1)]) > 0.6


def a_laboratory(make, journal, seed):
    """Run a loop with late and rounded results, and return its hypervolume beside that of a plain campaign."""
    rng, out, seen = np.random.default_rng(0), [], []
    for _ in range(9):
        designs = suggest(tank(None), make(), n=4, journal=journal, seed=seed)
        assert all(1 <= FORMULAS["slenderness"](x) <= 8 for x in designs)
        seen += designs
        out = list(rng.permutation(out + designs))
        record(tank(None), [made(x) for x in out[2:]], journal=journal)
        out = out[:2]
    assert len({str(x) for x in seen}) == 36
    assert table(journal).source.tolist() == ["suggest"] * 34
    assert table(journal, "attempts").status.tolist() == ["suggested"] * 2

    suggest(tank(None), make(), journal=journal, withdraw=out[:1])
    record(tank(None), [made(out[1]) | {"stress": "failed"}], journal=journal)
    assert sorted(table(journal, "attempts").status) == ["suggested", "withdrawn"]
    res = in_a_thread(problem := tank(), journal, 37, make())
    assert (len(problem.calls), explain(res).n_failed) == (2, 1)
    return volumes(res.F, in_a_thread(tank(), journal.with_suffix(".b"), 37, seed=seed).F)[0]


@pytest.mark.slow
def test_designs_that_are_still_out_are_not_suggested_again(journal):
    problem = Disc(xu=1, vtype=int)
    designs = [x for _ in range(2) for x in suggest(problem, DualityMOPSO.expensive(), n=3, journal=journal)]
    with pytest.warns(UserWarning, match="Only 2 of the 3"):
        designs += suggest(problem, DualityMOPSO.expensive(), n=3, journal=journal)
    assert len({tuple(x.values()) for x in designs}) == 8


def test_a_row_without_results_leaves_its_design_out(journal):
    designs = suggest(tank(None), DualityMOPSO.expensive(), n=2, journal=journal)
    assert record(tank(None), [made(designs[0]), designs[1]], journal=journal) == 1
    with pytest.raises(ValueError, match="not pending"):
        suggest(tank(None), DualityMOPSO.expensive(), journal=journal, withdraw=designs)
    assert table(journal, "attempts").status.tolist() == ["suggested"]


def test_replicates_are_not_each_compared_with_all_others(journal, monkeypatch):
    compared = []
    monkeypatch.setattr(matching, "_is_same", lambda *pair: compared.append(pair) or True)
    for first in (0, 100):
        record(line(), [{"t": 0.5, "y": first + i, "z": 1} for i in range(200)], journal=journal)
    assert (len(table(journal)), len(compared)) == (300, 200)


def test_an_asked_output_without_a_column_gets_a_warning(journal):
    with pytest.warns(UserWarning, match=r"no column 'a \(kg\)'.*If the column 'a' holds it"):
        record(line(minimize=["y", "a (kg)"]), {"t": 0.5, "y": 1, "a": 2}, journal=journal)


def test_a_target_of_zero_in_small_units_gets_a_warning(journal):
    with pytest.warns(UserWarning, match="The limit z = 0 rules nothing out"):
        record(line(limits={"z": (0, 0)}), [{"t": t, "y": t, "z": 1e-9 * t} for t in (0.1, 0.5, 0.9)], journal=journal)


def blend(total=(100, 100), most=60):
    variables = {"a": Real(bounds=(0, most)), "b": Real(bounds=(0, 100))}
    return NamedProblem(
        vars=variables, formulas={"sum": lambda x: x["a"] + x["b"]}, maximize="y", limits={"sum": total}
    )


@pytest.mark.filterwarnings("ignore:Outside the bounds")
@pytest.mark.parametrize(
    ("rows", "said", "mended"),
    [
        (
            [(30.1, 70, 1244), (20, 79.89, 700)],
            "2 rows only just miss the limit on 'sum' by up to 0.11. Evaluation 4 has y = 1244, while the best "
            "feasible row has 852. To accept such rows, change the limit on 'sum' to (99.88, 100.11), and pass "
            "amend=True.",
            {"total": (99.88, 100.11)},
        ),
        ([(60.25, 39.75, 1244)], "change the bounds of 'a' to (0.0, 60.26)", {"most": 60.26}),
    ],
)
def test_better_rows_that_only_just_miss_are_pointed_out(rows, said, mended, journal):
    rows = [(50, 50, 852), (40, 60, 600), (10, 10, 1300), *rows]
    with pytest.warns(UserWarning, match="only just") as caught:
        record(blend(), [dict(zip("aby", row, strict=True)) for row in rows], journal=journal)
    assert said in str(caught[-1].message)
    assert said in str(explain(journal))
    record(blend(**mended), [], journal=journal, amend=True)
    assert (explain(journal).objectives[0][2], "only just" in str(explain(journal))) == (1244, False)


@pytest.mark.filterwarnings("error::UserWarning")
def test_near_misses_that_are_no_better_are_not_mentioned(journal):
    record(blend(), [{"a": 50, "b": 50, "y": 852}, {"a": 30.1, "b": 70, "y": 800}], journal=journal)
    assert "only just" not in str(explain(journal))


@pytest.mark.parametrize("records_first", [False, True])
def test_a_problem_that_is_whole_by_its_operators_alone_has_one_journal(records_first, journal):
    problem, old = Disc(xu=9), {"x1": 1, "x2": 2, "x3": 3, "f1": 1, "f2": 1, "g1": -1}
    assert record(problem, [old] if records_first else [], journal=journal) == records_first
    algorithm = DualityMOPSO(4, sampling=IntegerRandomSampling(), repair=RoundingRepair())
    designs = suggest(problem, algorithm, n=2, journal=journal, seed=1)
    assert record(problem, [old | design for design in designs], journal=journal) == 2
    assert explain(journal).pending == []
