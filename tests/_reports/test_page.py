"""report.html in a real browser."""

import shutil
from functools import cache

import numpy as np
import pytest
from campaigns import in_a_thread
from helpers import Disc, impossible, run
from playwright.sync_api import sync_playwright
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from vessels import tank

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, explain, record, suggest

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
    """It opens a result's page, which must raise no error and fetch nothing."""
    pages, trouble = [], []

    def open_page(result, has_webgl=True):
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


def test_pointing_filtering_and_sorting(opened):
    res = run(tank(), DualityMOPSO(30, feasible_capacity=300), 10)
    page = opened(res)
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
    page = opened(journal)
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
    types = [page.evaluate(f"document.getElementById('scatter').layout.{axis}axis.type") for axis in "xy"]
    assert types == ["log", "linear"]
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
    page = opened(amplifiers)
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
    good, bad = opened(journal, False).locator("#importance section").all()
    assert [line.split() for line in good.locator("tr").all_inner_texts()] == [["a", "80%"], ["b", "20%"], ["c", "0%"]]
    assert good.locator("p").inner_text().startswith("You can trust these bars: the model explained over 99%")
    assert good.locator(".point").count() == 40
    assert ("no model fits" in bad.inner_text(), bad.locator("tr").count()) == (True, 0)

    mixed = [row | {"b": 0.5, "c": 1 - row["a"], "y": row["a"]} for row in rows]
    record(NamedProblem(vars=variables, minimize="y"), mixed, journal=journal.with_name("b"))
    text = opened(journal.with_name("b"), False).inner_text("#importance")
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
    page = opened(journal)
    page.select_option("#among", "all evaluations")
    assert page.inner_text("#count").startswith(f"{n_rows} of {n_rows} designs")
    assert len(column(page, "a")) == 300
    assert page.locator("#parallel .y-axis").count() == min(2 * n_columns + 2, 12)
    assert page.locator("#design tr").count() == 2 * n_columns + 2
