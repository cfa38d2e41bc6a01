"""report.html in a real browser."""

import shutil

import numpy as np
import pytest
from campaigns import in_a_thread
from helpers import Disc, impossible, run
from playwright.sync_api import sync_playwright
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from vessels import tank

from pymoo_dualpso import DualityMOPSO, LogReal, NamedProblem, explain, record

pytestmark = [
    pytest.mark.skipif(shutil.which("chromium") is None, reason="Chromium is not installed"),
    pytest.mark.filterwarnings("ignore:No feasible point"),
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    """It opens a result's page, which must raise no error and fetch nothing."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 1500}, offline=True), []
    page.set_default_timeout(120_000)
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url.startswith(("file:", "blob:", "data:")) or trouble.append(request))

    def open_page(result):
        page.goto(explain(result).to_html(tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    page.close()
    assert trouble == []


def column(page, name):
    headings = [text.rstrip(" ▲▼") for text in page.locator("#table th").all_inner_texts()]
    return page.locator(f"#table td:nth-child({headings.index(name) + 1})").all_inner_texts()


def test_pointing_filtering_and_sorting(opened):
    res = run(tank(), DualityMOPSO(30), 10)
    page = opened(res)
    volumes = np.sort(res.opt.get("volume"))
    assert page.text_content("#scatter .ytitle") == "volume (higher is better)"
    assert page.evaluate("document.getElementById('scatter').layout.yaxis.type") == "log"
    assert "balanced" in page.inner_text("#design h3")

    points = [point.bounding_box() for point in page.locator("#scatter .trace").nth(-2).locator(".point").all()]
    top = min(points, key=lambda box: box["y"])
    page.mouse.move(top["x"] + top["width"] / 2, top["y"] + top["height"] / 2, steps=3)
    page.wait_for_function("document.querySelector('#design h3').textContent.includes('highest volume')")
    best = res.opt[res.F[:, 1].argmin()]
    shown = dict(row.split("\t") for row in page.locator("#design tr").all_inner_texts())
    assert (shown["shell"], float(shown["stress"])) == (best.X["shell"], pytest.approx(best.get("stress"), rel=1e-5))

    axis = page.locator("#parallel .y-axis", has_text="volume").locator(".axis-brush .background").bounding_box()
    page.mouse.move(x := axis["x"] + axis["width"] / 2, axis["y"] + axis["height"] / 3)
    page.mouse.down()
    page.mouse.move(x, axis["y"] - 5, steps=5)
    page.mouse.up()
    page.wait_for_function(f"document.querySelectorAll('#table tbody tr').length < {len(volumes)}")
    for _ in range(2):
        page.locator("#table th", has_text="volume").click()
    kept = list(map(float, column(page, "volume")))
    assert 0 < len(kept) < len(volumes)
    assert kept == pytest.approx(volumes[::-1][: len(kept)], rel=1e-5)
    opacities = page.evaluate("document.getElementById('scatter').data.at(-2).marker.opacity")
    assert opacities.count(1) == len(kept)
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
    assert f"ValueError: {evil}" in page.inner_text("#findings")
    assert set(column(page, "note")) == {evil}


def test_noise_shows_as_uncertainties(opened):
    rng = np.random.default_rng(0)
    problem = Disc(lambda x, out: out.update(F=rng.normal(out["F"], 0.03)))
    page = opened(minimize(problem, DualityMOPSO.expensive(noisy=True), ("n_eval", 30), seed=1))
    assert "±" in page.inner_text("#design")
    assert "measured" in page.inner_text("#design")
    assert page.locator("#scatter .errorbar").count() > 3


def test_without_a_front_and_with_one_objective(opened):
    assert "Nearest misses" in opened(run(Disc(impossible, n_ieq_constr=3), DualityMOPSO(9), 2)).inner_text("#findings")
    problem = Disc(lambda x, out: out.update(F=x[:, :1]), n_obj=1)
    assert opened(run(problem, DualityMOPSO(9), 2)).text_content("#scatter .xtitle") == "evaluation"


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
