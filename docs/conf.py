"""Sphinx settings."""

import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))  # for figure_scraper

project = "invframe"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
default_role = "code"
exclude_patterns = ["_build"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # a word in a type, such as "times", can name two members
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"(run_all|layered_problems)\.py$",
    "subsection_order": ["../examples/papers", "../examples/extending"],
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("figure_scraper.named_figures", "matplotlib"),
    "capture_repr": (),
    "write_computation_times": False,
    "download_all_examples": False,
    "remove_config_comments": True,
}


def _keep_symbols(app, what, name, thing, options, lines):
    """In docstrings, bars are magnitudes and a star unpacks a shape. Neither is markup."""
    for k, line in enumerate(lines):
        if "``" not in line and not line.lstrip().startswith(">>>"):
            lines[k] = line.replace(", *", r", \*").replace("|", r"\|")


def _link_to_the_gallery(app, name, source):
    """A page links to an example's script, which works in a checkout. Here that has a page."""
    text = source[0].replace("](../examples)", "](gallery/index.rst)")
    source[0] = re.sub(r"\]\(\.\./examples/([\w/]+)\.py\)", r"](gallery/\1.rst)", text)


def setup(app):
    """Connect the filters."""
    app.connect("autodoc-process-docstring", _keep_symbols)
    app.connect("source-read", _link_to_the_gallery)
