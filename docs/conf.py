"""Sphinx settings."""

project = "invframe"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "code"
exclude_patterns = ["_build"]
myst_heading_anchors = 2
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True


def _keep_bars(app, what, name, thing, options, lines):
    """In the docstrings' equations, bars are magnitudes and not substitutions."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def setup(app):
    """Connect the docstring filter."""
    app.connect("autodoc-process-docstring", _keep_bars)
