import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from invframe.survey import run_project

NAME = '<script>alert(1)</script> $\\x$ & "Ø"'


@pytest.fixture(scope="module")
def report(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    run_project(demo, output=folder, settings={"wells.0.name": NAME})
    return folder / "report.html"


def test_the_page_is_whole_and_names_stay_text(report):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, pairs: tags.append((tag, dict(pairs))),
        texts.append,
    )
    parser.feed(report.read_text(encoding="utf-8"))
    assert NAME in texts
    assert not {"script", "link"} & {tag for tag, _ in tags}
    assert [pairs["src"][:14] for tag, pairs in tags if tag == "img"] == ["data:image/png"] * 10
    assert "At 3 blind wells" in "".join(texts[:20])


def test_chromium_loads_it(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += [f"--user-data-dir={tmp_path}", *["--no-sandbox"] * (os.getuid() == 0)]
    page = subprocess.run(
        [browser, *flags, "--dump-dom", report.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert re.findall("<h2>(Well ties|Blind wells|Uncertainty|Settings)", page) == [
        "Well ties",
        "Blind wells",
        "Uncertainty",
        "Settings",
    ]
    assert "<script" not in re.sub(r'alt="[^"]*"', "", page)
