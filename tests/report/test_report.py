import base64
import io
import os
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from invframe import report as plots
from invframe.report.colours import Scale, facies_colours, round_ticks
from invframe.report.pictures import Budget, figure_address
from invframe.report.tie import correlation_by_lag
from invframe.survey import Survey, load_project, open_output, run_project, write_demo

NAME = '<script>alert(1)</script> $\\x$ & "Ø" 井, with a name that goes on and on and on and on'
TITLE = "</title><b>North & South"
FACIES = "</style><i>$gas$"
BYTES_PER_CHARACTER = 0.75  # in base 64


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    project = write_demo(folder, (8, 40), 250, facies=True, flaws="moveout,gain", seed=2)
    settings = {
        "name": TITLE,
        "wells.0.name": NAME,
        "wells.0.tops_well": "Alder-1",
        "facies.names.3": FACIES,
        "facies.sweeps": 100,
    }
    run_project(project, settings=settings)
    return folder / "output/report.html"


def pixels(address):
    return np.array(Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))))


def test_the_page_is_whole_and_names_stay_text(report):
    tags = []
    texts = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, pairs: tags.append((tag, dict(pairs)))
    parser.handle_data = texts.append
    parser.feed(report.read_text(encoding="utf-8"))
    assert {NAME, TITLE, FACIES, "Confusion matrix", "Top upper"} <= set(texts)
    assert not {"script", "link", "i"} & {tag for tag, _ in tags}
    images = [attributes for tag, attributes in tags if tag == "img"]
    assert all(image["src"].startswith("data:image/") for image in images)
    descriptions = {image["alt"] for image in images}
    assert {"The gain", "The alignment's shifts", f"The tie at {NAME}"} <= descriptions


@pytest.fixture
def page(report):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: faults.append(request.url))
        page.goto(report.as_uri())
        yield page
    assert [own for own in faults if not own.startswith("data:")] == [report.as_uri()]


def test_a_browser_switches_between_what_the_volumes_hold(page, report):
    dataset = open_output(report.parent)
    assert page.title() == TITLE
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    shown = page.locator(".section .frame > img:visible")
    switches = page.locator(".section label[for^=section-layer]").all()
    seen = {}
    for switch in switches:
        switch.click()
        assert shown.count() == page.locator(".section .bar:visible").count() == 1
        assert shown.evaluate("image => image.naturalWidth") == 40
        seen[shown.get_attribute("alt")] = pixels(shown.get_attribute("src"))
    assert len(seen) == len(switches) == 26
    assert shown.bounding_box()["width"] > 0.85 * page.viewport_size["width"]
    for title, volume in {"Vs": "vs", f"Facies: {FACIES}": "facies_3"}.items():
        line = dataset[volume].sel(inline=1004).values
        assert np.corrcoef(seen[title].T.ravel(), line.ravel())[0, 1] > 0.99

    page.locator(".section label", has_text="Birch-2").click()
    assert "Inline 1001" in page.locator(".section .caption:visible").inner_text()
    assert page.locator(".section .log img:visible").count() == 1
    page.locator(".section label", has_text="alert").click()
    name = page.locator(".section .frame span:visible", has_text="alert").bounding_box()
    caption = page.locator(".section .caption:visible").bounding_box()
    assert name["x"] >= 0
    assert name["y"] >= caption["y"] + caption["height"]

    page.locator(".map label", has_text=FACIES).click()
    gas = pixels(page.locator(".map .frame > img:visible").get_attribute("src"))
    assert np.mean(gas > 64) > 0.1
    page.locator(".map label", has_text="lower_horizon").click()
    assert "Along lower_horizon" in page.locator(".map .caption:visible").inner_text()


@given(st.floats(-1e7, 1e7), st.floats(0, 1e7))
def test_ticks_are_round_and_hold_the_range(low, width):
    ticks = round_ticks(low, low + width, steps=7)
    slack = 1e-6 * (ticks[-1] - ticks[0])
    assert ticks[0] - slack <= low <= low + width <= ticks[-1] + slack
    assert f"{ticks[1] - ticks[0]:.2e}"[:4] in ("1.00", "2.00", "5.00")


def test_facies_have_their_usual_colours_and_no_two_share_one():
    colours = facies_colours(["Gas sand", "brine sand", "tight sand", *["other"] * 20])
    assert colours[:2] == ["#d62728", "#f2d24b"]
    assert len(set(colours)) == 23


@pytest.mark.parametrize("scale", [Scale.between("", "turbo", 0, 3), Scale.of_facies("abc")])
def test_the_noisiest_images_keep_to_their_budget(scale):
    values = np.random.default_rng(0).integers(0, 3, (400, 500)).astype(float)
    budget = Budget(30_000, images=3)
    addresses = [budget.address(values, scale) for _ in range(3)]
    assert 10_000 < BYTES_PER_CHARACTER * sum(map(len, addresses)) < 30_100


@pytest.fixture(scope="module")
def calibration(demo):
    return Survey(load_project(demo)).calibrate()


def test_a_figure_keeps_to_its_budget(calibration):
    address = figure_address(lambda: plots.plot_tie(calibration), allowance=50_000)
    assert BYTES_PER_CHARACTER * len(address) < 50_100


def test_the_correlation_peaks_at_the_shift_that_is_missing(calibration):
    tie = calibration.ties[0]
    late = replace(tie, site=replace(tie.site, data=np.roll(tie.site.data, 3, axis=1)))
    lags = np.arange(-6, 7)
    assert correlation_by_lag(tie, lags)[6] == pytest.approx(tie.correlation)
    assert lags[correlation_by_lag(late, lags).argmax()] == 3


def test_the_plots_draw_from_bare_records():
    noise = np.random.default_rng(0).normal(0, 0.1, (4, 3, 30))
    model = np.log([3000, 1500, 2300])[:, None] + noise
    section = plots.Section(
        times=0.004 * np.arange(30),
        numbers=np.arange(4),
        model=model,
        std=model / 100,
        data=model,
        residual=model,
    )
    maps = plots.Maps(
        time=1.0, inlines=np.arange(4), crosslines=np.arange(30), model=model.swapaxes(1, 2)
    )
    assert len(plots.plot_sections(section).axes) == 6
    assert len(plots.plot_uncertainty(section).axes) == 3
    assert len(plots.plot_residuals(section).axes) == 2
    assert len(plots.plot_crossplot(section).axes) == 1
    assert len(plots.plot_gather(section).axes) == 8
    assert len(plots.plot_maps(maps).axes) == 5
