"""report.html in a real browser."""

import csv
import io
import shutil
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from campaigns import in_a_thread
from helpers import Disc, impossible, run
from playwright.sync_api import expect, sync_playwright
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from vessels import tank

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, explain, record, suggest
from pymoo_dualpso._base.files import csv_text

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(shutil.which("chromium") is None, reason="Chromium is not installed"),
    pytest.mark.filterwarnings("ignore:No feasible point"),
]


WEBGL = {True: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"], False: ["--disable-3d-apis"]}


@pytest.fixture(scope="module")
def browsers():
    """It gives a browser with or without WebGL."""
    with sync_playwright() as driver:

        @cache
        def browser(has_webgl):
            flags = [*WEBGL[has_webgl], "--host-resolver-rules=MAP * ~NOTFOUND"]
            return driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)

        yield browser


@pytest.fixture
def opened(browsers, tmp_path):
    """It opens a result's page, which must raise no error and fetch nothing.

    WebGL is emulated here, and slow, so only the tests of what it draws ask for it.
    """
    pages, trouble = [], []

    def open_page(result, has_webgl=False):
        pages.append(page := browsers(has_webgl).new_page(viewport={"width": 1300, "height": 1500}, offline=True))
        page.set_default_timeout(40_000)
        page.on("pageerror", trouble.append)
        page.on("request", lambda sent: sent.url.startswith(("file:", "blob:", "data:")) or trouble.append(sent))
        page.goto(explain(result).to_html(tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


def legend(page):
    pairs = (text.rstrip(")").split(" (") for text in page.locator("#scatter .legendtext").all_text_contents())
    return {pair[0]: int(pair[1]) for pair in pairs if len(pair) > 1}


def card(page):
    """The card's values by name, each with its notes."""
    rows = (row.split("\t") for row in page.locator("#design tr").all_inner_texts())
    return {name: " | ".join(value.strip().splitlines()) for name, value in rows}


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Tab")


def drag_to_the_top(page, name, part):
    axis = page.locator("#parallel .y-axis", has_text=name).locator(".axis-brush .background").bounding_box()
    page.mouse.move(x := axis["x"] + axis["width"] / 2, axis["y"] + part * axis["height"])
    page.mouse.down()
    page.mouse.move(x, axis["y"] - 5, steps=5)
    page.mouse.up()
    page.wait_for_selector("#changed")


def column(page, name):
    headings = [text.rstrip(" ▲▼") for text in page.locator("#table th").all_inner_texts()]
    return page.locator(f"#table td:nth-child({headings.index(name) + 1})").all_inner_texts()


def axis_types(page):
    return [page.evaluate(f"document.getElementById('scatter').layout.{axis}axis.type") for axis in "xy"]


def downloaded(page, what):
    with page.expect_download() as download:
        page.get_by_label(f"Download: {what}").last.click()
    return download.value.path().read_bytes().decode()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def test_pointing_filtering_and_sorting(opened):
    res = run(tank(), DualityMOPSO(30, feasible_capacity=300), 10)
    page = opened(res, has_webgl=True)
    volumes = np.sort(res.opt.get("volume"))
    assert page.text_content("#scatter .ytitle") == "volume (higher is better)"
    assert "balanced" in page.inner_text("#design h3")

    points = [point.bounding_box() for point in page.locator("#scatter .trace").nth(-2).locator(".point").all()]
    top = min(points, key=lambda box: box["y"])
    page.mouse.move(top["x"] + top["width"] / 2, top["y"] + top["height"] / 2, steps=3)
    page.wait_for_function("document.querySelector('#design h3').textContent.includes('highest volume')")
    best = res.opt[res.F[:, 1].argmin()]
    shown = card(page)
    assert (shown["shell"], float(shown["stress"].split()[0])) == (
        best.X["shell"],
        pytest.approx(best.get("stress"), rel=1e-5),
    )

    drag_to_the_top(page, "volume", 1 / 4)
    for _ in range(2):
        page.locator("#table th", has_text="volume").click()
    kept = list(map(float, column(page, "volume")))
    assert 0 < len(kept) < len(volumes)
    assert kept == pytest.approx(volumes[::-1][: len(kept)], rel=1e-5)
    assert legend(page)["front"] == len(kept)
    page.click("#reset")
    assert len(column(page, "volume")) == len(volumes)


def test_names_and_errors_stay_text(opened, journal):

    evil = "</script><b id=evil>$x$ &amp; <img src=x onerror=evil()>"

    def simulate(x):
        if x["a"] > 0.8:
            raise ValueError(evil)
        return {evil: x["a"], "b": 1 - x["a"], "note": evil}

    variables = {"a": Real(bounds=(0, 1)), "<i>c": Choice(options=["<b>d", evil])}
    in_a_thread(NamedProblem(simulate, vars=variables, minimize=[evil, "b"]), journal, 30)
    page = opened(journal, has_webgl=True)
    assert page.locator("#evil, img").count() == 0
    assert page.text_content("#scatter .xtitle").startswith(evil)
    assert "<i>c" in page.locator("#parallel .axis-title").all_text_contents()
    assert "<b>d \u2013" in page.locator("#parallel .mark").all_text_contents()
    page.select_option("#x", "<i>c")
    assert "<b>d" in page.locator("#scatter .xtick").all_text_contents()
    assert f"ValueError: {evil}" in page.inner_text("#findings")
    assert set(column(page, "note")) == {evil}


def test_noise_shows_as_uncertainties(opened):
    rng = np.random.default_rng(0)
    problem = Disc(lambda x, out: out.update(F=rng.normal(out["F"], 0.03)))
    page = opened(minimize(problem, DualityMOPSO.expensive(noisy=True), ("n_eval", 30), seed=1))
    assert "±" in page.inner_text("#design")
    assert "measured" in page.inner_text("#design")
    assert page.locator("#scatter .errorbar").count() > 3
    assert all(
        words in page.inner_text("#summary") for words in ("are estimates", "After ± comes", "noise that was found")
    )
    assert f"{legend(page)['front'] + legend(page)['other feasible']} feasible" in page.inner_text("#summary")
    page.select_option("#among", "all evaluations")
    assert ["±" in text for text in column(page, "f1")] == [True] * 30
    before = legend(page)
    type_in(page, "most f1", "99")
    assert legend(page) == before


def test_without_a_front_and_with_one_objective(opened):
    assert "Nearest misses" in opened(run(Disc(impossible, n_ieq_constr=3), DualityMOPSO(9), 2)).inner_text("#findings")
    problem = Disc(lambda x, out: out.update(F=x[:, :1]), n_obj=1)
    page = opened(res := run(problem, DualityMOPSO(9), 4))
    assert page.text_content("#scatter .xtitle") == "evaluation"
    progress = page.evaluate("document.getElementById('scatter').data[0].y")
    assert (progress == sorted(progress, reverse=True), progress[-1]) == (True, pytest.approx(res.F.min()))
    assert len(column(page, "f1")) == explain(res).n_feasible > 3


def test_a_third_objective_is_a_colour(opened):
    res = run(Disc(lambda x, out: out.update(F=x), n_obj=3), DualityMOPSO(20), 3)
    page = opened(res)
    assert page.text_content("#scatter .cbtitle") == "f3"
    colours = page.evaluate("document.getElementById('scatter').data.at(-2).marker.color")
    assert len(set(colours)) > 1


@pytest.fixture
def amplifiers(journal):
    """The third design is behind the front, and the best of those with a large margin."""
    problem = NamedProblem(
        vars={"L": Real(bounds=(1, 4))}, minimize="power", maximize="speed", limits={"margin": (70, None)}
    )
    rows = [
        (1, 3.5e-7, 82e6, 88),
        (2, 4.85845e-5, 158139700, 70.1),
        (2.5, 6e-5, 105e6, 90),
        (3, 5e-5, 171e6, 60),
        (4.5, 7e-5, 190e6, 89),
        (3.5, 9e-3, 10e6, 75),
    ]
    with pytest.warns(UserWarning, match="Outside the bounds|typo"):
        record(
            problem, [dict(zip(["L", "power", "speed", "margin"], row, strict=True)) for row in rows], journal=journal
        )
    suggest(problem, DualityMOPSO(), journal=journal, seed=1)
    return journal


@pytest.mark.parametrize("has_webgl", [True, False])
def test_typed_ranges_compute_the_front_again(has_webgl, opened, amplifiers):
    page = opened(amplifiers, has_webgl)
    assert (page.is_visible("#parallel"), page.is_visible("#no-webgl")) == (has_webgl, not has_webgl)
    assert axis_types(page) == ["log", "linear"]
    page.get_by_role("button", name="highest speed").click()
    assert card(page) == {"power": "4.85845e-05", "speed": "1.5814e+08", "L": "2", "margin": "70.1 | at the limit ≥ 70"}
    assert (column(page, "power")[0], "Pending designs" in page.inner_text("#findings")) == ("3.5e-07", True)

    for label, text, front in [("least margin", "80", "13"), ("least margin", "60", "124"), ("most L", "5", "1245")]:
        type_in(page, label, text)
        assert column(page, "evaluation") == list(front)
        assert page.inner_text("#design h3").startswith(f"Evaluation {front[-1]}: highest speed")
        assert (legend(page)["front"], sum(legend(page).values())) == (len(front), 6)
    type_in(page, "least margin", "99")
    assert page.inner_text("#design h3") == "No design meets your ranges"
    type_in(page, "least margin", "a lot")
    assert page.locator("#ranges input:invalid").count() == 1

    page.click("#reset")
    page.select_option("#among", "all evaluations")
    page.locator("#table tbody tr", has_text="1.71e+08").click()
    assert (card(page)["margin"], page.inner_text("#design h3")) == ("60 | breaks ≥ 70", "Evaluation 4: infeasible")
    page.select_option("#y", "margin")
    assert page.locator("#scatter .shape-label-text").all_text_contents() == ["limit 70"]


def test_a_dragged_range_computes_the_front_again_and_moves_the_card(opened, amplifiers):
    page = opened(amplifiers, has_webgl=True)
    assert "limit 70 \u2013" in page.locator("#parallel .mark").all_text_contents()
    page.locator("#table tbody tr", has_text="1.5814e+08").click()
    drag_to_the_top(page, "margin", 1 / 2)
    assert column(page, "speed") == ["8.2e+07", "1.05e+08"]
    assert page.evaluate("[...dragged.values()][0][0][0]") == pytest.approx(80, abs=0.2)  # It has snapped to no tick.
    assert page.inner_text("#design h3").startswith("Evaluation 3: highest speed")
    type_in(page, "most L", "5")
    assert column(page, "evaluation") == ["1", "3", "5"]


def test_points_outside_the_axes_are_counted_and_can_be_shown(opened, journal):
    rows = [{"t": i / 9, "a": i, "b": 4 - i} for i in range(5)] + [{"t": 1, "a": 9, "b": 3}, {"t": 0.9, "a": 1}]
    record(NamedProblem(vars={"t": Real(bounds=(0, 1))}, minimize=["a", "b"]), rows, journal=journal)
    page = opened(journal)
    assert (
        page.inner_text("#hidden")
        == "1 of 7 evaluations lies outside these axes. 1 cannot be drawn, for lack of a value."
    )
    page.click("#frame")
    assert page.inner_text("#hidden") == "1 cannot be drawn, for lack of a value."
    assert "too few results to test a model" in page.inner_text("#importance")


def test_importances_come_with_a_test_and_a_verdict(opened, journal):
    rng, variables = np.random.default_rng(0), dict.fromkeys("abc", Real(bounds=(0, 1)))
    rows = [{"a": a, "b": b, "c": c, "y": 2 * a + b, "luck": luck} for a, b, c, luck in rng.random((40, 4)).tolist()]
    record(NamedProblem(vars=variables, minimize=["y", "luck"]), rows, journal=journal)
    good, bad = opened(journal).locator("#importance section").all()
    assert [line.split() for line in good.locator("tr").all_inner_texts()] == [["a", "80%"], ["b", "20%"], ["c", "0%"]]
    verdict = good.locator("p").inner_text()
    assert verdict.startswith("Where the results lie, the model fits well: it explained over 99%")
    assert verdict.endswith("The bars also rest on its forecasts elsewhere, which are untested.")
    assert good.locator(".point").count() == 40
    assert ("no model fits" in bad.inner_text(), bad.locator("tr").count()) == (True, 0)

    mixed = [row | {"b": 0.5, "c": 1 - row["a"], "y": row["a"]} for row in rows]
    record(NamedProblem(vars=variables, minimize="y"), mixed, journal=journal.with_name("b"))
    text = opened(journal.with_name("b")).inner_text("#importance")
    assert ("cannot tell the effects of a, c apart" in text, "The effect of b is unknown" in text) == (True, True)


def test_a_journal_with_only_pending_designs_has_a_page(opened, journal):
    suggest(tank(), DualityMOPSO(), n=2, journal=journal)
    page = opened(journal)
    assert (page.is_visible("#explore"), page.locator("#findings tr").count()) == (False, 3)


@pytest.mark.parametrize(("n_rows", "n_columns"), [(20_000, 2), (300, 100)], ids=["long", "wide"])
def test_large_campaigns(n_rows, n_columns, opened, journal):
    names = [[f"{letter}{i}" for i in range(n_columns)] for letter in "vc"]
    variables, limits = dict.fromkeys(names[0], LogReal(bounds=(1e-3, 1))), dict.fromkeys(names[1], (None, 0.999))
    problem = NamedProblem(vars=variables, minimize=["a", "b"], limits=limits)
    table = np.random.default_rng(0).uniform(1e-3, 1, (n_rows, 2 * n_columns + 2)).tolist()
    record(problem, [dict(zip([*names[0], *names[1], "a", "b"], row, strict=True)) for row in table], journal=journal)
    page = opened(journal, has_webgl=True)
    page.select_option("#among", "all evaluations")
    assert page.inner_text("#count").startswith(f"{n_rows} of {n_rows} designs")
    assert len(column(page, "a")) == 300
    assert page.locator("#parallel .y-axis").count() == min(2 * n_columns + 2, 12)
    assert page.locator("#design tr").count() == 2 * n_columns + 2


LONG = "peak temperature of the outer casing (°C), worst case"
TEXTS = ["=A1", ' +a, "b"', "two\nlines", "N,N-dimethylformamide (anhydrous)"]


@pytest.fixture
def awkward(journal):
    """The recorded rows, which are all on the front. Their names are long, or those of the page's own columns."""
    thickness = "wall_thickness_of_the_inner_vessel_in_mm"
    variables = {"state": Choice(options=TEXTS), "state_": Real(bounds=(-1, 0)), thickness: Real(bounds=(0, 1))}
    rows = [
        {"state": TEXTS[i % 4], "state_": -a, thickness: b, LONG: 300 + i + a, "@cost": 1e7 * (9 - i + b)}
        | {"third": 1e-7 * a, "evaluation": a * b, "remark": "-see the log"}
        for i, (a, b) in enumerate(np.random.default_rng(0).random((8, 2)).tolist())
    ]
    record(NamedProblem(vars=variables, minimize=[LONG, "@cost", "third"]), rows, journal=journal)
    return rows


def test_csv_has_all_digits_and_the_users_names_and_no_formula(opened, journal, awkward):
    page = opened(journal)
    text = downloaded(page, "The listed designs")
    assert text.startswith("\ufeffevaluation number,state__,")
    expected = [{"evaluation number": i + 1, "state__": "front"} | row for i, row in enumerate(awkward)]
    expected = rows_of(csv_text(list(expected[0]), [list(row.values()) for row in expected]))
    for found, row in zip(rows_of(text), expected, strict=True):
        assert float(found.pop("third")) == float(row.pop("third"))  # Python writes e-08, and JavaScript e-8.
        assert found == row
    assert rows_of(text)[0]["state"] == "'=A1"

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_label("Evaluation 2", exact=True).click()
    page.get_by_label("Copy: This design").first.click()
    page.get_by_text("Copied 1 design.").wait_for()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert rows_of(copied) == rows_of(downloaded(page, "This design")) == rows_of(text)[1:2]

    page.evaluate("() => { navigator.clipboard.writeText = () => Promise.reject(); }")
    page.get_by_label("Copy: The listed designs").click()
    page.get_by_text("Download the file instead").wait_for()


def test_csv_has_the_rows_that_the_table_has_no_room_for(opened):
    page = opened(run(Disc(), DualityMOPSO(40), 9))
    page.select_option("#among", "all evaluations")
    listed = [row["evaluation"] for row in rows_of(downloaded(page, "The listed designs"))]
    assert (len(listed), listed[:300]) == (360, column(page, "evaluation"))


def test_a_noisy_design_has_its_readings_in_the_csv_and_meets_its_printed_value(opened):
    rng = np.random.default_rng(0)
    problem = Disc(lambda x, out: out.update(F=rng.normal(out["F"], 0.03)))
    page = opened(minimize(problem, DualityMOPSO.expensive(noisy=True), ("n_eval", 30), seed=1))
    (row,) = rows_of(downloaded(page, "This design"))
    value, _, error, _, _, measured = card(page)["f1"].split()
    exported = [float(row[f"f1{suffix}"]) for suffix in ("", " (uncertainty)", " (measured)")]
    assert exported == pytest.approx([float(value), float(error), float(measured)], abs=float(error) / 10)
    type_in(page, "most f1", value)
    assert column(page, "evaluation")[-1] == row["evaluation"]


def test_the_only_short_list_follows_the_ranges(opened, amplifiers):
    page = opened(amplifiers)
    type_in(page, "least margin", "80")
    (table,) = page.locator("table", has=page.locator("th", has_text="balanced")).all()
    lines = [line.split("\t") for line in table.locator("tr").all_inner_texts()]
    assert [line[2] for line in lines] == ["highest speed", "3", "6e-05", "1.05e+08", "2.5", "90"]


def test_an_axis_is_logarithmic_where_that_helps_and_can_be_switched(opened, journal):
    near_zero = [1e-60, 1e-33, 1e-17, *np.linspace(0.1, 1, 9).tolist()]
    rows = [{"t": i / 11, "a": a, "b": 10 ** (-i / 2), "even": i + 1e-4} for i, a in enumerate(near_zero)]
    record(NamedProblem(vars={"t": Real(bounds=(0, 1))}, minimize=["a", "b"]), rows, journal=journal)
    page = opened(journal, has_webgl=True)
    assert axis_types(page) == ["linear", "log"]
    page.select_option("#x", "even")
    assert axis_types(page) == ["linear", "log"]
    assert "0.0001 \u2013" in page.locator("#parallel .mark").all_text_contents()
    page.get_by_label("Up: log").uncheck()
    assert (axis_types(page), page.get_by_label("log b").is_checked()) == (["linear", "linear"], False)
    page.locator("#parallel .mark", has_text="0.0001").wait_for(state="detached")
    page.select_option("#x", "t")
    page.get_by_label("log t").check()
    assert (axis_types(page), page.get_by_label("Across: log").is_checked()) == (["log", "linear"], True)
    assert page.inner_text("#hidden").startswith("1 cannot be drawn, because a logarithmic axis")


def test_the_first_click_after_typing_counts(opened, amplifiers):
    page = opened(amplifiers)
    page.get_by_label("least margin").fill("60")
    page.get_by_role("button", name="highest speed").click(delay=50)
    assert page.inner_text("#design h3") == "Evaluation 4: highest speed"
    page.get_by_label("most L").fill("5")
    page.locator("#table tbody tr", has_text="3.5e-07").click(delay=50)
    assert page.inner_text("#design h3").startswith("Evaluation 1:")


def test_after_back_the_form_shows_what_is_applied(opened, journal, awkward):
    page = opened(journal)
    form = "[...document.querySelectorAll('input, select')].map(input => [input.value, input.checked])"
    before = page.evaluate(form)
    type_in(page, f"most {LONG}", "305")
    page.get_by_label("=A1").uncheck()
    page.select_option("#among", "all evaluations")
    page.select_option("#x", "third")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
    assert (page.evaluate(form), page.is_visible("#changed")) == (before, False)


def test_a_lower_end_above_the_upper_gets_a_message(opened, amplifiers):
    page = opened(amplifiers)
    type_in(page, "most margin", "60")
    assert page.get_by_text("The lower end is above the upper end").is_visible()
    assert (column(page, "evaluation"), page.is_visible("#changed")) == (["1", "2"], False)
    type_in(page, "least margin", "50")
    assert (column(page, "evaluation"), page.locator("#ranges input:invalid").count()) == (["4"], 0)
    assert not page.get_by_text("The lower end is above").is_visible()


def test_a_dragged_range_shows_the_numbers_that_it_applies(opened, amplifiers):
    page = opened(amplifiers, has_webgl=True)
    drag_to_the_top(page, "margin", 1 / 3)
    low = page.evaluate("[...dragged.values()][0][0][0]")
    assert low == round(low, 2) == pytest.approx(83.3, abs=0.3)
    assert page.inner_text("#in-force") == f"2 designs within your ranges: margin ≥ {low:g}."
    assert page.text_content("#parallel .mark.dragged") == f"{low:g} \u2013"


def test_a_design_meets_its_printed_values(opened, journal, awkward):
    page = opened(journal)
    for number, text in enumerate(column(page, "@cost")[:4], 1):
        for ends in [(text, ""), ("", text), (text, text)]:
            type_in(page, "least @cost", ends[0])
            type_in(page, "most @cost", ends[1])
            assert str(number) in column(page, "evaluation number")


def test_rounding_does_not_loosen_an_end_that_was_left_alone(opened, journal):
    problem = NamedProblem(vars={"t": Real(bounds=(0, 1))}, minimize="a", limits={"load": (None, 400)})
    record(problem, [{"t": 0, "a": 1, "load": 400.0001}, {"t": 1, "a": 2, "load": 300}], journal=journal)
    page = opened(journal)
    type_in(page, "least load", "10")
    assert column(page, "evaluation") == ["2"]


def test_typing_digit_by_digit_keeps_the_chosen_design(opened, amplifiers):
    page = opened(amplifiers)
    page.select_option("#among", "all feasible designs")
    page.locator("#table tbody tr", has_text="1.05e+08").click()
    page.get_by_label("most margin").press_sequentially("95")
    page.get_by_label("most speed").press_sequentially("2e8")
    assert page.inner_text("#design h3") == "Evaluation 3: other feasible"


def test_a_row_shows_its_state_and_a_click_shows_its_card(opened, amplifiers):
    page = opened(amplifiers)
    page.set_viewport_size({"width": 1300, "height": 600})
    page.select_option("#among", "all evaluations")
    assert column(page, "state") == [
        "front",
        "front",
        "infeasible",
        "other feasible",
        "outside the bounds",
        "other feasible",
    ]
    row = page.locator("#table tbody tr", has_text="1.71e+08")
    row.click()
    assert row.get_by_role("radio").is_checked()
    expect(page.locator("#listed-design h3")).to_have_text("Evaluation 4: infeasible")
    expect(page.locator("#listed-design")).to_be_in_viewport()
    type_in(page, "least margin", "80")
    page.locator("#table th", has_text="state").click()
    assert column(page, "state")[:4] == ["front", "front", "outside your ranges", "outside your ranges"]


def test_sorting_and_choosing_by_keyboard(opened, amplifiers):
    page = opened(amplifiers)
    page.select_option("#among", "all evaluations")
    page.focus("#among")
    for key in ["Tab", "Enter", "Enter"]:
        page.keyboard.press(key)
    assert column(page, "evaluation") == list("654321")
    assert page.inner_text("#table th[aria-sort=descending]") == "evaluation ▼"
    for key in ["Tab"] * page.locator("#table th").count() + ["ArrowUp"] * 2:
        page.keyboard.press(key)
    assert page.inner_text("#design h3") == "Evaluation 3: other feasible"


def edges(page, selector):
    """The left, right, top and bottom of each visible match."""
    boxes = page.eval_on_selector_all(selector, "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())")
    return [(box["left"], box["right"], box["top"], box["bottom"]) for box in boxes if box["width"]]


def test_nothing_overlaps_at_400_pixels(opened, journal, awkward):
    page = opened(journal, has_webgl=True)
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("document.querySelector('#scatter svg').clientWidth < 400")
    in_the_plot = "#scatter :is(.xtitle, .ytitle, .cbtitle, .legend, .annotation-text, .modebar)"
    for selector in (in_the_plot, "#parallel :is(.axis-title, .mark)", "#ranges input"):
        for a, b in combinations(edges(page, selector), 2):
            assert min(a[1], b[1]) <= max(a[0], b[0]) or min(a[3], b[3]) <= max(a[2], b[2]), selector
    assert all(0 <= left < right <= 400 for left, right, *_ in edges(page, f"{in_the_plot}, #ranges input"))
    assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_nothing_is_clipped_in_print(opened, journal, awkward):
    page = opened(journal, has_webgl=True)
    before = edges(page, "#scatter svg, table")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    ((left, right, *_),) = edges(page, "body")
    assert right - left <= 718  # This is the width of A4 within margins of 1 cm.
    assert all(box[1] <= right + 1 for box in edges(page, ".main-svg, table"))
    is_clipped = "node => getComputedStyle(node).overflow !== 'visible' && node.scrollWidth + node.scrollHeight > "
    is_clipped += "node.clientWidth + node.clientHeight + 2"
    assert page.eval_on_selector_all("div, td, th", f"nodes => nodes.filter({is_clipped}).length") == 0
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="screen")
    assert edges(page, "#scatter svg, table") == before


def test_a_range_that_excludes_nothing_keeps_the_front_of_a_sample(opened, monkeypatch):
    monkeypatch.setattr("pymoo_dualpso._optimiser.run.run._MOST_SAMPLED", 200)
    page = opened(res := run(get_problem("carside"), DualityMOPSO(20), 20))
    assert "only a sample" in page.inner_text("#summary")
    type_in(page, "most f1", "999")
    assert legend(page)["front"] == page.evaluate("frontOf(selection.kept).length") == explain(res).n_front > 20


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_label_hides_no_design_of_the_front(sense, opened, journal):
    question = {"minimize": ["a", "b"]} if sense == "minimize" else {"minimize": "a", "maximize": "b"}
    rows = [{"t": t, "a": t, "b": -t if sense == "minimize" else t} for t in np.linspace(0, 1, 40).tolist()]
    record(NamedProblem(vars={"t": Real(bounds=(0, 1))}, **question), rows, journal=journal)
    page = opened(journal)
    ((left, right, top, bottom),) = edges(page, "#scatter .annotation-text-g")
    assert not any(left < x < right and top < y < bottom for x, _, y, _ in edges(page, "#scatter .point"))


def test_the_saved_picture_labels_the_chosen_design(opened, amplifiers):
    page = opened(amplifiers)
    page.get_by_role("button", name="highest speed").click()
    picture = page.evaluate("Plotly.toImage('scatter', { format: 'svg' }).then(decodeURIComponent)")
    assert "Evaluation 2: highest speed" in picture
    ((left, right, top, bottom),) = edges(page, "#scatter .trace:last-child .point")
    ((*sides, _, label_bottom),) = edges(page, "#scatter .annotation-text-g")
    tip = min(sides, key=lambda side: abs(side - left))  # The label may lean to either side.
    assert (abs(tip - (left + right) / 2) < 40, abs(label_bottom - (top + bottom) / 2) < 80) == (True, True)
    page.hover("#scatter")
    with page.expect_download() as download:
        page.locator("#scatter .modebar-btn").last.click()
    assert download.value.suggested_filename == "designs.png"
