"""Draw the manual's pictures again: python docs/make_pictures.py.

It follows both tutorials, and needs the test extra and Chromium. marmousi.png needs that model's
file, so it comes from examples/marmousi_section.py instead.
"""

import io
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

from invframe.io import SegyFile
from invframe.survey import open_output, run_project, write_demo

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests/helpers"))

from manual import follow  # noqa: E402

WIDTH = 1200
# The numbers of a colour bar hang below their element, by so many pixels.
OVERHANG = 22


def keep(name, content):
    """A palette makes a picture several times smaller."""
    picture = Image.open(io.BytesIO(content)).convert("RGB")
    palette = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    palette.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def draw_the_demo():
    """An inline through the gas: the far stack, and two of the volumes."""
    inline = 1008
    summary = run_project(write_demo("demo"), settings={"output.report": False})
    volumes = open_output(summary["folder"]).sel(inline=inline)
    far = SegyFile("demo/far.sgy")
    stack = volumes.ip.copy(data=far.read()[far.headers()["inline"] == inline])
    sections = {
        "The far stack": (stack / abs(stack).max(), {"cmap": "RdBu_r", "vmax": 0.6}),
        "Inverted Ip (km/s · g/cm³)": (volumes.ip / 1e6, {"cmap": "turbo", "vmin": 6, "vmax": 10}),
        "Inverted Vp/Vs": (volumes.vp / volumes.vs, {"cmap": "turbo", "vmin": 1.5, "vmax": 2.2}),
    }
    figure = Figure((12, 2.8), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, (title, (values, style)) in zip(panels, sections.items(), strict=True):
        values.plot.imshow(ax=panel, y="time", yincrease=False, cbar_kwargs={"label": ""}, **style)
        panel.set(title=title, xlabel="Crossline", ylabel="")
    panels[0].set_ylabel("Time (s)")
    figure.savefig("demo.png", dpi=100)


def photograph_the_report(page):
    """The parts that the interpreter's tutorial shows."""
    page.goto(Path("survey/output/report.html").resolve().as_uri())
    top = page.locator(".verdict").bounding_box()["y"]
    bottom = page.locator("nav").bounding_box()["y"]
    opening = {"x": 0, "y": top - 5, "width": WIDTH, "height": bottom - top}
    keep("verdict", page.screenshot(clip=opening, full_page=True))

    figures = {
        "good_tie": "The tie at Alder-1",
        "bad_tie": "The tie at Cedar-3",
        "blind_well": "Inverted and measured logs at Dogwood-4",
    }
    for name, description in figures.items():
        keep(name, page.get_by_alt_text(description).screenshot())

    sections = page.locator(".viewer.section")
    sections.locator("label", has_text="Dogwood-4").first.click()
    for name, layer in {"section": "Vp/Vs", "gas": "gas sand"}.items():
        sections.locator("label", has_text=layer).first.click()
        page.evaluate("scrollTo(0, 0)")  # so that the box is measured from the page's top
        box = sections.bounding_box()
        box["height"] += OVERHANG
        keep(name, page.screenshot(clip=box, full_page=True))


with TemporaryDirectory() as folder, chdir(folder):
    draw_the_demo()
    follow(DOCS / "first-optimizer.md")
    for path in Path().glob("*.png"):
        keep(path.stem, path.read_bytes())
    shutil.rmtree("demo")

    follow(DOCS / "first-inversion.md", commands=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        photograph_the_report(browser.new_page(viewport={"width": WIDTH, "height": 900}))
